//! A radar as the search sees it: pulse models, and the timing of each burst.

use std::ops::Range;

use num_complex::Complex64;
use subpulse_radar::{Radar, Waveform};

use super::pulse::{PHASES, PulseModel, RINGING};
use crate::Error;

/// One target's motion through a dwell.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Track {
    /// The gate sample at which the echo starts, at the middle of the dwell. There its error is
    /// independent of the speed's.
    pub(crate) lag: f64,
    pub(crate) doppler_hz: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct BurstLayout {
    pub(crate) pulses: Range<usize>,
    pub(crate) prf_hz: f64,
    /// From the middle of the dwell to the middle of this burst.
    pub(crate) middle_s: f64,
    /// The pulse models that the burst can carry, in rising order.
    pub(crate) models: Vec<usize>,
    /// The Doppler band that one filter covers.
    pub(crate) filter_spacing_hz: f64,
    /// Range-Doppler coupling; zero if Doppler does not move the peak.
    pub(crate) samples_per_hz: f64,
}

impl BurstLayout {
    pub(crate) fn bin_hz(&self) -> f64 {
        self.prf_hz / self.pulses.len() as f64
    }

    /// From the middle of the dwell to the burst's pulse number `index`.
    pub(crate) fn time_s(&self, index: usize) -> f64 {
        self.middle_s + (index as f64 - (self.pulses.len() - 1) as f64 / 2.0) / self.prf_hz
    }

    /// The standard deviation of the pulses' times.
    pub(crate) fn rms_duration_s(&self) -> f64 {
        ((self.pulses.len().pow(2) - 1) as f64 / 12.0).sqrt() / self.prf_hz
    }

    pub(crate) fn fold_hz(&self, doppler_hz: f64) -> f64 {
        doppler_hz - self.prf_hz * (doppler_hz / self.prf_hz).round()
    }

    /// The share of a tone's power that the burst's DFT passes `offset_hz` away from it.
    pub(crate) fn leakage(&self, offset_hz: f64) -> f64 {
        let (angle, pulses) = (
            std::f64::consts::PI * self.fold_hz(offset_hz) / self.prf_hz,
            self.pulses.len() as f64,
        );
        if angle.abs() < 1e-9 {
            1.0
        } else {
            ((pulses * angle).sin() / (pulses * angle.sin())).powi(2)
        }
    }

    pub(crate) fn is_coupled(&self) -> bool {
        self.samples_per_hz != 0.0
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Layout {
    pub(crate) radar: Radar,
    pub(crate) models: Vec<PulseModel>,
    /// Equal waveforms share a model.
    model_of_waveform: Vec<usize>,
    pub(crate) bursts: Vec<BurstLayout>,
    /// From the dwell's first pulse to the mean time of all its pulses.
    pub(crate) middle_s: f64,
    /// The longest rendered echo.
    pub(crate) echo_length: usize,
    /// The finest resolution cell, in samples.
    pub(crate) cell: f64,
}

impl Layout {
    pub(crate) fn new(radar: &Radar) -> Result<Self, Error> {
        let (models, model_of_waveform) = pulse_models(radar)?;
        let pulses = radar.pulses_per_dwell();
        let middle_s =
            (0..pulses as u64).map(|pulse| radar.pulse_time_s(pulse)).sum::<f64>() / pulses as f64;
        let mut layout = Self {
            radar: radar.clone(),
            echo_length: models.iter().map(|model| model.length).max().unwrap_or(0),
            cell: models.iter().map(|model| model.cell).fold(f64::MAX, f64::min),
            models,
            model_of_waveform,
            bursts: Vec::new(),
            middle_s,
        };
        layout.bursts = (0..radar.bursts().len()).map(|burst| layout.burst_layout(burst)).collect();
        Ok(layout)
    }

    fn burst_layout(&self, index: usize) -> BurstLayout {
        let (radar, burst) = (&self.radar, self.radar.bursts()[index]);
        let pulses = radar.burst_pulses(index).unwrap_or_default();
        let repeats = radar.pulses_per_dwell().is_multiple_of(radar.waveforms().len());
        let mut models: Vec<usize> = if repeats || burst.waveform().is_some() {
            pulses.clone().map(|pulse| self.model_index(pulse as u64)).collect()
        } else {
            self.model_of_waveform.clone()
        };
        models.sort_unstable();
        models.dedup();
        let taps = models.iter().map(|&model| self.models[model].taps).max().unwrap_or(1);
        let ridge = if let [only] = models[..] { self.models[only].ridge } else { None };
        let (first_s, last_s) =
            (radar.pulse_time_s(pulses.start as u64), radar.pulse_time_s(pulses.end as u64 - 1));
        BurstLayout {
            pulses,
            prf_hz: burst.prf_hz(),
            middle_s: (first_s + last_s) / 2.0 - self.middle_s,
            models,
            filter_spacing_hz: ridge
                .map_or(radar.sample_rate_hz() / taps as f64, |ridge| 2.0 * ridge.reach_hz),
            samples_per_hz: ridge.map_or(0.0, |ridge| ridge.samples_per_hz),
        }
    }

    /// The model of a pulse, counted from the recording's first.
    pub(crate) fn model_index(&self, pulse: u64) -> usize {
        self.model_of_waveform[self.radar.waveform_index(pulse)]
    }

    /// A burst's longest pulse, which stands for all of them where they differ.
    pub(crate) fn main_model(&self, burst: &BurstLayout) -> &PulseModel {
        let longest = burst.models.iter().max_by_key(|&&model| self.models[model].taps);
        &self.models[longest.copied().unwrap_or(0)]
    }

    pub(crate) fn gate_samples(&self) -> usize {
        self.radar.gate().samples()
    }

    /// The lags that are searched: those with at least half of the pulse in the gate.
    pub(crate) fn lags(&self) -> Range<isize> {
        let half = (self.radar.longest_taps() / 2) as isize;
        -half..self.gate_samples() as isize - half
    }

    /// Range walk in samples a second.
    pub(crate) fn walk_rate(&self, doppler_hz: f64) -> f64 {
        -doppler_hz * self.radar.sample_rate_hz() / self.radar.carrier_hz()
    }

    pub(crate) fn lag_at(&self, track: Track, time_s: f64) -> f64 {
        track.lag + self.walk_rate(track.doppler_hz) * time_s
    }

    /// Where a filter tuned to `filter_hz` sees the track in the middle of a burst.
    pub(crate) fn apparent_lag(&self, track: Track, burst: &BurstLayout, filter_hz: f64) -> f64 {
        self.lag_at(track, burst.middle_s) + burst.samples_per_hz * (track.doppler_hz - filter_hz)
    }

    /// The lags within which another echo shares samples with this track's.
    pub(crate) fn reach(&self, track: Track) -> Range<f64> {
        let walk = (self.walk_rate(track.doppler_hz) * self.radar.dwell_duration_s()).abs();
        let distance = self.echo_length as f64 + walk;
        track.lag - distance..track.lag + distance
    }

    /// The narrowest Doppler bin of any burst.
    pub(crate) fn bin_hz(&self) -> f64 {
        self.bursts.iter().map(BurstLayout::bin_hz).fold(f64::MAX, f64::min)
    }

    /// One cycle of Doppler across the longest pulse.
    pub(crate) fn pulse_cycle_hz(&self) -> f64 {
        self.radar.sample_rate_hz() / self.radar.longest_taps() as f64
    }

    pub(crate) fn has_slow_time(&self) -> bool {
        self.bursts.iter().any(|burst| burst.pulses.len() > 1)
    }
}

/// The bytes in the tables of these waveforms' models.
pub(crate) fn table_bytes<'a>(
    waveforms: impl Iterator<Item = &'a Waveform>,
    sample_rate_hz: f64,
) -> f64 {
    let length =
        |waveform: &Waveform| waveform.width_s() * sample_rate_hz + (2 * RINGING + 8) as f64;
    waveforms.map(|waveform| length(waveform) * (8 * PHASES + 24) as f64).sum()
}

fn pulse_models(radar: &Radar) -> Result<(Vec<PulseModel>, Vec<usize>), Error> {
    let rate_hz = radar.sample_rate_hz();
    let (mut distinct, mut model_of_waveform) = (Vec::<&Waveform>::new(), Vec::new());
    for waveform in radar.waveforms() {
        let known = distinct.iter().position(|&other| other == waveform);
        model_of_waveform.push(known.unwrap_or(distinct.len()));
        distinct.extend(known.is_none().then_some(waveform));
    }
    super::check_memory(table_bytes(distinct.iter().copied(), rate_hz))?;
    let mut energy = 0.0;
    for waveform in &distinct {
        energy += waveform.sample(rate_hz)?.iter().map(Complex64::norm_sqr).sum::<f64>();
    }
    let scale = (distinct.len() as f64 / energy).sqrt();
    let models = distinct.iter().map(|waveform| PulseModel::new(waveform, rate_hz, scale));
    Ok((models.collect::<Result<_, _>>()?, model_of_waveform))
}
