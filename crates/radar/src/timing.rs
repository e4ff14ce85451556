use crate::error::{Error, count, positive, require};
use crate::limits;

/// A list of intervals that repeats within this many is cut to one round; a longer search is slow.
const LONGEST_REPEAT: usize = 256;

/// Pulses sent at one rate and integrated coherently.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Burst {
    prf_hz: f64,
    pulses: usize,
    waveform: Option<usize>,
    gap_s: f64,
}

impl Burst {
    /// `pulses` pulses at `prf_hz` a second.
    pub fn new(prf_hz: f64, pulses: usize) -> Result<Self, Error> {
        positive("prf_hz", prf_hz)?;
        count("pulses", pulses, limits::PULSES)?;
        Ok(Self { prf_hz, pulses, waveform: None, gap_s: 0.0 })
    }

    /// Sends the radar's waveform number `index` on every pulse, instead of each in turn.
    #[must_use]
    pub fn with_waveform(self, index: usize) -> Self {
        Self { waveform: Some(index), ..self }
    }

    /// Adds silence after the burst's last interval. Default: none.
    pub fn with_gap_s(self, gap_s: f64) -> Result<Self, Error> {
        require((0.0..=1e9).contains(&gap_s), "gap_s", gap_s, "from 0 to 1e9")?;
        Ok(Self { gap_s, ..self })
    }

    /// The silence after the burst's last interval.
    pub fn gap_s(&self) -> f64 {
        self.gap_s
    }

    /// The pulse repetition frequency; for a [`Stagger`], its mean.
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
        self.pulses as f64 / self.prf_hz + self.gap_s
    }

    /// The width of a Doppler bin, `prf_hz / pulses`.
    pub fn bin_hz(&self) -> f64 {
        self.prf_hz / self.pulses as f64
    }
}

/// A burst whose intervals take turns, starting afresh with its first pulse.
#[derive(Debug, Clone, PartialEq)]
pub struct Stagger {
    burst: Burst,
    intervals_s: Vec<f64>,
}

impl Stagger {
    /// `pulses` pulses, each followed by the next of `intervals_s`.
    ///
    /// Fails unless there are from one to `pulses` intervals, all positive.
    pub fn new(intervals_s: &[f64], pulses: usize) -> Result<Self, Error> {
        count("pulses", pulses, limits::PULSES)?;
        count("the length of intervals_s", intervals_s.len(), pulses)?;
        intervals_s.iter().try_for_each(|&value| positive("a value of intervals_s", value))?;
        let sent = || intervals_s.iter().cycle().take(pulses);
        let repeats_after = |&cycle: &usize| sent().skip(cycle).zip(sent()).all(|(a, b)| a == b);
        let cycle = (1..intervals_s.len().min(LONGEST_REPEAT))
            .find(repeats_after)
            .unwrap_or(intervals_s.len());
        if cycle == 1 {
            return Ok(Burst::new(intervals_s[0].recip(), pulses)?.into());
        }
        let burst = Burst::new(pulses as f64 / sent().sum::<f64>(), pulses)?;
        Ok(Self { burst, intervals_s: intervals_s[..cycle].to_vec() })
    }

    /// As [`Burst::with_waveform`].
    #[must_use]
    pub fn with_waveform(self, index: usize) -> Self {
        Self { burst: self.burst.with_waveform(index), ..self }
    }

    /// As [`Burst::with_gap_s`].
    pub fn with_gap_s(self, gap_s: f64) -> Result<Self, Error> {
        Ok(Self { burst: self.burst.with_gap_s(gap_s)?, ..self })
    }

    pub(crate) fn with_waveforms_in_turn(self) -> Self {
        Self { burst: Burst { waveform: None, ..self.burst }, ..self }
    }

    pub(crate) fn burst(&self) -> Burst {
        self.burst
    }

    pub(crate) fn intervals_s(&self) -> &[f64] {
        &self.intervals_s
    }

    pub(crate) fn shortest_interval_s(&self) -> f64 {
        self.intervals_s.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// Each pulse's time from the first. Whole cycles are multiplied out, so errors do not add up.
    pub(crate) fn offsets_s(&self) -> impl Iterator<Item = f64> {
        let mut cycle_s = 0.0;
        let mut within_s = Vec::new();
        for interval_s in &self.intervals_s {
            within_s.push(cycle_s);
            cycle_s += interval_s;
        }
        (0..self.burst.pulses).map(move |pulse| match within_s.len() {
            1 => pulse as f64 / self.burst.prf_hz,
            cycle => (pulse / cycle) as f64 * cycle_s + within_s[pulse % cycle],
        })
    }
}

impl From<Burst> for Stagger {
    /// The stagger of one interval.
    fn from(burst: Burst) -> Self {
        Self { burst, intervals_s: vec![burst.prf_hz.recip()] }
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
