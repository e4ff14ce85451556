//! What the receiver expects an echo of one waveform to look like.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};
use subpulse_waveform::{BandLimited, Waveform};

use super::kernels::{blend, energy, narrow, turn};
use crate::Error;

/// Delays a sample in the table.
pub(super) const PHASES: usize = 32;
/// Samples of the filter's ringing kept on each side of the pulse.
pub(super) const RINGING: usize = 6;
/// The receiver's own filter is unknown. This one is typical, and strong echoes correct it.
const PASSBAND: f64 = 0.84;
/// The power that a filter may keep of an echo at the edge of its band, if it is to be widened.
const RIDGE_GAIN: f64 = 0.8;

/// A Doppler shift that moves the matched filter's peak instead of destroying it, as in a sweep.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Ridge {
    /// How far the peak moves.
    pub(crate) samples_per_hz: f64,
    /// The shift up to which one filter serves.
    pub(crate) reach_hz: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct PulseModel {
    pub(crate) taps: usize,
    /// Of a rendered echo: the pulse and its ringing.
    pub(crate) length: usize,
    /// `PHASES + 1` rows of `length`, each delayed by another `1 / PHASES` of a sample.
    table: Vec<Complex32>,
    energies: Vec<f64>,
    /// The filtered pulse at whole samples from its start to its end.
    pub(crate) replica: Vec<Complex64>,
    /// The compressed pulse's width at half power, in samples: one resolution cell.
    pub(crate) cell: f64,
    /// In cycles a sample.
    pub(crate) rms_bandwidth: f64,
    pub(crate) ridge: Option<Ridge>,
}

impl PulseModel {
    /// `scale` is common to a radar's waveforms, so that they keep their relative strength.
    pub(crate) fn new(waveform: &Waveform, sample_rate_hz: f64, scale: f64) -> Result<Self, Error> {
        let taps = waveform.taps(sample_rate_hz)?;
        let pulse = BandLimited::new(waveform, sample_rate_hz, PASSBAND, 0.0)?;
        let length = (taps + 2 * RINGING).next_multiple_of(8);
        let entry = |index: usize| {
            let time =
                (index % length) as f64 - RINGING as f64 - (index / length) as f64 / PHASES as f64;
            // Fading out keeps the echo continuous as its start passes a whole sample.
            let inside = (time + RINGING as f64).min((taps + RINGING - 1) as f64 - time);
            narrow(pulse.at(time) * scale * (inside / 2.0).clamp(0.0, 1.0))
        };
        let table: Vec<_> = (0..(PHASES + 1) * length).map(entry).collect();
        let response = Response { pulse: &pulse, taps };
        let cell = response.half_power_width();
        let step = 0.05;
        Ok(Self {
            taps,
            length,
            energies: table.chunks_exact(length).map(energy).collect(),
            table,
            replica: (0..=taps).map(|n| pulse.at(n as f64)).collect(),
            cell,
            rms_bandwidth: (1.0 - response.gain(step, 0.0)).max(1e-12).sqrt() / (TAU * step),
            ridge: response.ridge(cell, sample_rate_hz),
        })
    }

    /// How many neighbouring outputs of the matched filter count as one.
    pub(crate) fn correlated_samples(&self) -> f64 {
        (1.13 * self.cell).max(1.0)
    }

    /// Writes the echo that starts at `lag`, times `carrier`, to the front of `echo`.
    /// Returns the gate sample of its first value, and its energy.
    pub(crate) fn render(
        &self,
        lag: f64,
        carrier: &[Complex32],
        echo: &mut [Complex32],
    ) -> (isize, f64) {
        let position = (lag * PHASES as f64).clamp(-1e15, 1e15);
        let step = position as i64 - i64::from(position < 0.0);
        let (whole, phase) =
            (step.div_euclid(PHASES as i64), step.rem_euclid(PHASES as i64) as usize);
        let row = |phase: usize| &self.table[phase * self.length..][..self.length];
        let inputs = [row(phase), row(phase + 1), &carrier[..self.length]];
        let fraction = position - step as f64;
        blend(&mut echo[..self.length], inputs, fraction as f32);
        let energy =
            self.energies[phase] + fraction * (self.energies[phase + 1] - self.energies[phase]);
        (whole as isize - RINGING as isize, energy)
    }
}

/// The ambiguity function of a filtered pulse, at any delay.
struct Response<'a> {
    pulse: &'a BandLimited,
    taps: usize,
}

impl Response<'_> {
    /// The filter's relative power `lag` samples late, for an echo shifted by `cycles` a pulse.
    fn gain(&self, lag: f64, cycles: f64) -> f64 {
        let margin = BandLimited::TAIL as f64 + lag.abs().ceil();
        let step = turn(cycles / self.taps as f64);
        let (mut shift, mut sum, mut energies) = (Complex64::ONE, Complex64::ZERO, (0.0, 0.0));
        for n in 0..self.taps + 2 * margin as usize {
            let time = n as f64 - margin;
            let (echo, filter) = (self.pulse.at(time), self.pulse.at(time - lag));
            sum += echo * shift * filter.conj();
            energies = (energies.0 + echo.norm_sqr(), energies.1 + filter.norm_sqr());
            shift *= step;
        }
        sum.norm_sqr() / (energies.0 * energies.1)
    }

    fn half_power_width(&self) -> f64 {
        let mut half_width = 0.4;
        while self.gain(half_width, 0.0) > 0.5 && half_width < self.taps as f64 {
            half_width *= 1.5;
        }
        let (mut inside, mut outside) = (half_width / 1.5, half_width);
        for _ in 0..5 {
            let middle = (inside + outside) / 2.0;
            *(if self.gain(middle, 0.0) > 0.5 { &mut inside } else { &mut outside }) = middle;
        }
        inside + outside
    }

    /// The best `(lag, gain)` within `steps` of `step` around `near`.
    fn peak(&self, cycles: f64, near: f64, step: f64, steps: i32) -> (f64, f64) {
        let lags = (-steps..=steps).map(|index| near + step * f64::from(index));
        let gains = lags.map(|lag| (lag, self.gain(lag, cycles)));
        gains.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((near, 0.0))
    }

    /// Found by trial, so that a sweep is known for one however it was described.
    fn ridge(&self, cell: f64, sample_rate_hz: f64) -> Option<Ridge> {
        let (rough, gain) = self.peak(1.0, 0.0, cell / 6.0, 12);
        if gain < 0.6 {
            return None;
        }
        let mut samples_per_cycle = self.peak(1.0, rough, cell / 36.0, 3).0;
        // Stepped sweeps (Frank, P4) fade between whole cycles, and so get a filter for each.
        let mut reach = 0.5;
        let trials = [0.5, 1.0, 1.5].into_iter().chain((0..30).map(|step| 2.0 * 1.4f64.powi(step)));
        for cycles in trials.take_while(|&cycles| cycles < self.taps as f64 / 2.0) {
            let (lag, gain) = self.peak(cycles, samples_per_cycle * cycles, cell / 16.0, 3);
            if gain < RIDGE_GAIN {
                break;
            }
            if cycles > 1.0 {
                (samples_per_cycle, reach) = (lag / cycles, cycles);
            }
        }
        let cycle_hz = sample_rate_hz / self.taps as f64;
        Some(Ridge { samples_per_hz: samples_per_cycle / cycle_hz, reach_hz: reach * cycle_hz })
    }
}
