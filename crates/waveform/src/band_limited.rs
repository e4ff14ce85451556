use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::error::{Error, finite, require};
use crate::fft;
use crate::waveform::{Shape, Waveform};

/// Points a sample in the table. Linear interpolation between them errs by under -60 dB.
const OVERSAMPLING: usize = 32;

/// A pulse after the receiver's low-pass filter, which can be read between samples.
///
/// An echo never starts exactly on a sample, and an unfiltered chip edge would snap it to one.
#[derive(Debug, Clone)]
pub struct BandLimited {
    /// Starts `TAIL` samples before the pulse.
    table: Vec<Complex64>,
}

impl BandLimited {
    /// The filter's ringing is kept for this many samples on each side of the pulse.
    pub const TAIL: usize = 32;

    /// Shifts `waveform` by `doppler_hz`, with zero phase at its start, and filters it.
    ///
    /// The filter is flat over the fraction `passband` (0.1 to 0.95) of the sampled band, and falls
    /// as a raised cosine to zero at half the sample rate. A sampled waveform has been through its
    /// receiver already: it is only interpolated, and keeps its values at whole samples.
    pub fn new(
        waveform: &Waveform,
        sample_rate_hz: f64,
        passband: f64,
        doppler_hz: f64,
    ) -> Result<Self, Error> {
        let taps = waveform.taps(sample_rate_hz)?;
        require((0.1..=0.95).contains(&passband), "passband", passband, "from 0.1 to 0.95")?;
        finite("doppler_hz", doppler_hz)?;
        let kept = (taps + 1 + 2 * Self::TAIL) * OVERSAMPLING;
        let mut table = vec![Complex64::ZERO; kept.next_power_of_two()];
        let pulse = &mut table[Self::TAIL * OVERSAMPLING..];
        let step_s = 1.0 / (sample_rate_hz * OVERSAMPLING as f64);
        let shift = |time_s: f64| Complex64::cis(TAU * doppler_hz * time_s);
        let (flat_to, zero_from, delay) = if let Shape::Sampled { samples, .. } = waveform.shape() {
            for (n, sample) in samples.iter().enumerate() {
                pulse[n * OVERSAMPLING] =
                    sample * shift(n as f64 / sample_rate_hz) * OVERSAMPLING as f64;
            }
            (0.46, 0.54, 0.0)
        } else {
            // Each point stands for the step after it, so it is taken at that step's middle.
            let steps = (waveform.width_s() / step_s).round() as usize;
            let (mut turned, turn) = (shift(0.5 * step_s), shift(step_s));
            for (step, value) in pulse[..steps].iter_mut().enumerate() {
                (*value, turned) =
                    (waveform.at((step as f64 + 0.5) * step_s) * turned, turned * turn);
            }
            (passband / 2.0, 0.5, 0.5 / OVERSAMPLING as f64)
        };
        low_pass(&mut table, flat_to, zero_from, delay);
        table.truncate(kept);
        Ok(Self { table })
    }

    /// The value `samples` sample intervals after the pulse's start; zero beyond the tails.
    pub fn at(&self, samples: f64) -> Complex64 {
        let position = (samples + Self::TAIL as f64) * OVERSAMPLING as f64;
        if !(0.0..(self.table.len() - 1) as f64).contains(&position) {
            return Complex64::ZERO;
        }
        let index = position as usize;
        let (before, after) = (self.table[index], self.table[index + 1]);
        before + (after - before) * (position - index as f64)
    }
}

/// Filters in place and delays by `delay` samples. Frequencies are in cycles a sample.
fn low_pass(table: &mut [Complex64], flat_to: f64, zero_from: f64, delay: f64) {
    let length = table.len();
    fft::forward(table);
    for (bin, value) in table.iter_mut().enumerate() {
        let signed = if bin < length / 2 { bin as f64 } else { bin as f64 - length as f64 };
        let frequency = signed * OVERSAMPLING as f64 / length as f64;
        let fall = ((frequency.abs() - flat_to) / (zero_from - flat_to)).max(0.0);
        *value *= if fall < 1.0 {
            let gain = 0.5 * (1.0 + (PI * fall).cos()) / length as f64;
            Complex64::from_polar(gain, -TAU * frequency * delay)
        } else {
            Complex64::ZERO
        };
    }
    fft::inverse(table);
}
