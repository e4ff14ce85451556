//! What a Doppler shift inside the pulse costs.

use std::f64::consts::TAU;

use subpulse::compress::{Complex64, literal, signed_bins};
use subpulse::radar::{Radar, Waveform};
use subpulse::waveform::Ambiguity;

use crate::error::{Error, require};

/// The loss of peak power at one speed, in dB against a target at rest, for the longest waveform.
///
/// A loss is capped at 100 dB: at a whole number of cycles a pulse it would be infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DopplerLoss {
    matched_db: f64,
    matched_peak_db: f64,
    subpulse_db: f64,
}

impl DopplerLoss {
    pub(crate) fn new(radar: &Radar, subpulses: usize, range_rate_mps: f64) -> Result<Self, Error> {
        let rate_hz = radar.sample_rate_hz();
        let fastest_mps = radar.range_rate_mps(-0.5 * rate_hz);
        let expected = format_args!("within ±{fastest_mps:.0}, whose Doppler the samples can hold");
        require(range_rate_mps.abs() <= fastest_mps, "speed_mps", range_rate_mps, expected)?;

        let doppler_hz = radar.doppler_hz(range_rate_mps);
        let waveform = longest_waveform(radar);
        let replica = waveform.sample(rate_hz)?;
        let turn = |n: usize| Complex64::cis(TAU * doppler_hz * n as f64 / rate_hz);
        let echo: Vec<_> = replica.iter().enumerate().map(|(n, sample)| sample * turn(n)).collect();
        let parts = literal::compress_subpulses(&echo, &replica, subpulses)?;
        let energy: f64 = replica.iter().map(Complex64::norm_sqr).sum();
        let bin_power = |bin: i64| {
            let turn = |n: usize| Complex64::cis(-TAU * bin as f64 * n as f64 / subpulses as f64);
            let sum: Complex64 = parts.iter().enumerate().map(|(n, part)| part * turn(n)).sum();
            sum.norm_sqr() / energy
        };
        let any_range = Ambiguity::new(waveform, rate_hz, &[doppler_hz])?;
        let loss_db = |power: f64| 10.0 * power.clamp(1e-10, 1.0).recip().log10();
        Ok(Self {
            matched_db: loss_db(bin_power(0)),
            matched_peak_db: loss_db(any_range.power().iter().copied().fold(0.0, f64::max)),
            subpulse_db: loss_db(signed_bins(subpulses).map(bin_power).fold(0.0, f64::max)),
        })
    }

    /// Of the plain matched filter, at the true range.
    pub fn matched_db(&self) -> f64 {
        self.matched_db
    }

    /// Of the plain matched filter, at whichever range it is highest. A sweep's peak moves and
    /// survives; what is left of a code's is a sidelobe.
    pub fn matched_peak_db(&self) -> f64 {
        self.matched_peak_db
    }

    /// Of the best subpulse bin, at the true range.
    pub fn subpulse_db(&self) -> f64 {
        self.subpulse_db
    }
}

pub(crate) fn longest_waveform(radar: &Radar) -> &Waveform {
    let all = radar.waveforms();
    all.iter().fold(&all[0], |longest, w| if w.width_s() > longest.width_s() { w } else { longest })
}
