//! Cramér-Rao bounds, as standard deviations, for an echo of unknown phase in white Gaussian noise.
//! Every SNR here is the one after coherent integration: echo energy over noise density.

use std::f64::consts::TAU;

use crate::error::{Error, out_of_range, positive, snr_power};

/// Time and frequency bound each other in the same way.
fn conjugate_bound(snr_db: f64, rms_extent: f64) -> Result<f64, Error> {
    Ok(1.0 / (TAU * rms_extent * (2.0 * snr_power(snr_db)?).sqrt()))
}

/// The least standard deviation, in Hz, of a frequency measured from an echo whose energy has the
/// rms spread `rms_duration_s` in time: `1 / (2π t_rms √(2 SNR))`.
///
/// A flat pulse of width τ has `t_rms = τ / √12`. The bound is reached only at high SNR.
///
/// ```
/// let one_pulse_hz = subpulse_theory::frequency_bound_hz(20.0, 25e-6 / 12f64.sqrt())?;
/// assert!((one_pulse_hz - 1559.4).abs() < 0.1);
/// # Ok::<(), subpulse_theory::Error>(())
/// ```
pub fn frequency_bound_hz(snr_db: f64, rms_duration_s: f64) -> Result<f64, Error> {
    conjugate_bound(snr_db, positive("rms_duration_s", rms_duration_s)?)
}

/// The least standard deviation, in Hz, of the Doppler shift measured from one burst whose
/// integrated SNR is `snr_db`: `PRF / 2π · √(6 / (SNR (M² - 1)))`.
///
/// Valid from 2 pulses. Inverse variances of independent bursts add.
///
/// ```
/// assert!((subpulse_theory::doppler_bound_hz(20.0, 7, 700.0)? - 3.939).abs() < 1e-3);
/// # Ok::<(), subpulse_theory::Error>(())
/// ```
pub fn doppler_bound_hz(snr_db: f64, pulses: usize, prf_hz: f64) -> Result<f64, Error> {
    let pulses = pulses as f64;
    if pulses < 2.0 {
        return Err(out_of_range("pulses", pulses, "at least 2"));
    }
    conjugate_bound(snr_db, ((pulses * pulses - 1.0) / 12.0).sqrt() / positive("prf_hz", prf_hz)?)
}

/// The least standard deviation, in metres, of a range measured at known Doppler shift:
/// `c / (4π B_rms √(2 SNR))`.
///
/// A flat spectrum of width B, as an LFM pulse nearly has, has `B_rms = B / √12`.
///
/// ```
/// let bound_m = subpulse_theory::range_bound_m(20.0, 2e6 / 12f64.sqrt(), 299_792_458.0)?;
/// assert!((bound_m - 2.922).abs() < 1e-3);
/// # Ok::<(), subpulse_theory::Error>(())
/// ```
pub fn range_bound_m(
    snr_db: f64,
    rms_bandwidth_hz: f64,
    propagation_speed_mps: f64,
) -> Result<f64, Error> {
    let delay_s = conjugate_bound(snr_db, positive("rms_bandwidth_hz", rms_bandwidth_hz)?)?;
    Ok(0.5 * positive("propagation_speed_mps", propagation_speed_mps)? * delay_s)
}
