use std::f64::consts::TAU;

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;

use crate::error::{Error, finite, require};
use crate::fft;
use crate::waveform::Waveform;

const MAX_CELLS: usize = 1 << 26;

/// The matched filter's power against delay and Doppler, relative to its peak.
#[derive(Debug, Clone)]
pub struct Ambiguity {
    power: Array2<f64>,
    delay_s: Vec<f64>,
    doppler_hz: Vec<f64>,
}

impl Ambiguity {
    /// Evaluates `|Σ s[n + lag] exp(j2π f (n + lag) / rate) s*[n]|² / E²` at every whole-sample
    /// lag, for each Doppler shift `f` in hertz. At most 2²⁶ cells.
    pub fn new(
        waveform: &Waveform,
        sample_rate_hz: f64,
        doppler_hz: &[f64],
    ) -> Result<Self, Error> {
        let replica = waveform.sample(sample_rate_hz)?;
        doppler_hz.iter().try_for_each(|&shift| finite("doppler_hz", shift))?;
        let (taps, lags) = (replica.len(), 2 * replica.len() - 1);
        let cells = lags.saturating_mul(doppler_hz.len());
        require(cells <= MAX_CELLS, "delays × Doppler shifts", cells as f64, "at most 2^26")?;

        let length = lags.next_power_of_two();
        let spectrum = |shift_hz: f64| {
            let mut buffer = vec![Complex64::ZERO; length];
            for (n, sample) in replica.iter().enumerate() {
                buffer[n] = sample * Complex64::cis(TAU * shift_hz * n as f64 / sample_rate_hz);
            }
            fft::forward(&mut buffer);
            buffer
        };
        let filter = spectrum(0.0);
        let peak: f64 = filter.iter().map(Complex64::norm_sqr).sum();
        let mut power = Array2::zeros((doppler_hz.len(), lags));
        for (mut row, &shift_hz) in power.rows_mut().into_iter().zip(doppler_hz) {
            let mut echo = spectrum(shift_hz);
            echo.iter_mut().zip(&filter).for_each(|(bin, filter)| *bin *= filter.conj() / peak);
            fft::inverse(&mut echo);
            echo.rotate_right(taps - 1);
            row.iter_mut().zip(&echo).for_each(|(cell, value)| *cell = value.norm_sqr());
        }
        let delay_s =
            (0..lags).map(|lag| (lag as f64 - (taps - 1) as f64) / sample_rate_hz).collect();
        Ok(Self { power, delay_s, doppler_hz: doppler_hz.to_vec() })
    }

    /// Power ratios from 0 to 1, indexed `[Doppler, delay]`.
    pub fn power(&self) -> ArrayView2<'_, f64> {
        self.power.view()
    }

    /// Each column's delay: where the filter answers, relative to the echo's true start.
    pub fn delay_s(&self) -> &[f64] {
        &self.delay_s
    }

    /// Each row's Doppler shift, positive when closing.
    pub fn doppler_hz(&self) -> &[f64] {
        &self.doppler_hz
    }
}
