use crate::error::{Error, count, positive, require};
use crate::limits;

/// Pulses sent at one rate and integrated coherently.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Burst {
    prf_hz: f64,
    pulses: usize,
    waveform: Option<usize>,
}

impl Burst {
    /// `pulses` pulses at `prf_hz` a second.
    pub fn new(prf_hz: f64, pulses: usize) -> Result<Self, Error> {
        positive("prf_hz", prf_hz)?;
        count("pulses", pulses, limits::PULSES)?;
        Ok(Self { prf_hz, pulses, waveform: None })
    }

    /// Sends the radar's waveform number `index` on every pulse, instead of each in turn.
    #[must_use]
    pub fn with_waveform(self, index: usize) -> Self {
        Self { waveform: Some(index), ..self }
    }

    /// The pulse repetition frequency.
    pub fn prf_hz(&self) -> f64 {
        self.prf_hz
    }

    /// The number of pulses.
    pub fn pulses(&self) -> usize {
        self.pulses
    }

    /// The burst's own waveform, if it has one.
    pub fn waveform(&self) -> Option<usize> {
        self.waveform
    }

    /// The time from the first pulse to the first pulse of the next burst.
    pub fn duration_s(&self) -> f64 {
        self.pulses as f64 / self.prf_hz
    }
}

/// What is stored of each pulse interval: one row of samples a pulse.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gate {
    samples: usize,
    delay_s: f64,
}

impl Gate {
    /// `samples` samples, the first of them `delay_s` seconds after the start of the pulse.
    pub fn new(samples: usize, delay_s: f64) -> Result<Self, Error> {
        count("samples", samples, limits::GATE_SAMPLES)?;
        require(delay_s.abs() <= 1e6, "delay_s", delay_s, "finite, within ±1e6 s")?;
        Ok(Self { samples, delay_s })
    }

    /// The length of a row.
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// The time from the start of the pulse to the row's first sample.
    pub fn delay_s(&self) -> f64 {
        self.delay_s
    }
}
