//! What a delay and a Doppler shift make of a filtered pulse.

use std::cell::RefCell;

use subpulse_compress::direct::{correlate, fill_tone, widen};
use subpulse_compress::{Complex32, Complex64};
use subpulse_waveform::Waveform;

use super::shape::{Ridge, Template};
use crate::Error;

/// The power that a filter may keep of an echo at the edge of its band, if it is to be widened.
const RIDGE_GAIN: f64 = 0.8;

impl Template {
    /// `scale` is common to a radar's waveforms, so that they keep their relative strength.
    pub(super) fn new(waveform: &Waveform, sample_rate_hz: f64, scale: f64) -> Result<Self, Error> {
        let mut template = Self::tabulate(waveform, sample_rate_hz, (scale, 0.0))?;
        let response = Response::new(&template);
        let cell = response.half_power_width();
        (template.cell, template.moments, template.ridge) =
            (cell, response.moments(), response.ridge(cell, sample_rate_hz));
        Ok(template)
    }
}

/// The ambiguity function of a filtered pulse, at any delay.
struct Response<'a> {
    pulse: &'a Template,
    taps: usize,
    /// A carrier, the echo on it, a carrier at rest, and the filter on that.
    signals: RefCell<[Vec<Complex32>; 4]>,
}

impl<'a> Response<'a> {
    fn new(pulse: &'a Template) -> Self {
        let signals = std::array::from_fn(|_| vec![Complex32::ONE; pulse.length(1.0)]);
        Self { pulse, taps: pulse.taps(), signals: RefCell::new(signals) }
    }

    /// The filter's relative power `lag` samples late, for an echo shifted by `cycles` a pulse.
    fn gain(&self, lag: f64, cycles: f64) -> f64 {
        let [carrier, echo, still, filter] = &mut *self.signals.borrow_mut();
        fill_tone(carrier, Complex64::ONE, cycles / self.taps as f64);
        let (start, echo_energy) = self.pulse.render(0.0, 1.0, carrier, echo);
        let (filter_start, filter_energy) = self.pulse.render(lag, 1.0, still, filter);
        f64::from(correlate(echo, filter_start - start, filter).norm_sqr())
            / (echo_energy * filter_energy)
    }

    /// The variances of the pulse's frequency and of its time, and their covariance, in samples.
    fn moments(&self) -> [f64; 3] {
        const STEP: f64 = 1.0 / 16.0;
        let (mut energy, mut means, mut squares) = (0.0, [0.0; 2], [0.0; 3]);
        for n in 0..self.taps + 2 * Template::RINGING {
            let at = n as f64 - Template::RINGING as f64;
            let (value, time) = (widen(self.pulse.at(at)), at - self.taps as f64 / 2.0);
            let slope = widen(self.pulse.at(at + STEP) - self.pulse.at(at - STEP))
                / (2.0 * STEP * std::f64::consts::TAU);
            let (power, frequency) = (value.norm_sqr(), (slope * value.conj()).im);
            energy += power;
            means = [means[0] + frequency, means[1] + time * power];
            squares = [
                squares[0] + slope.norm_sqr(),
                squares[1] + time * time * power,
                squares[2] + time * frequency,
            ];
        }
        let [frequency, time] = means.map(|sum| sum / energy);
        let products = [frequency * frequency, time * time, time * frequency];
        std::array::from_fn(|index| squares[index] / energy - products[index])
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
