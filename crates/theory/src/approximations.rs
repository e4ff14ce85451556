//! The two hand formulas for required SNR. [`crate::Detector`] gives the exact value.

use crate::error::{Error, count, within};
use crate::{Swerling, db_from_power};

/// Albersheim's estimate of the SNR a pulse, in dB, that a steady target needs with a linear
/// detector and noncoherent integration.
///
/// `SNR = -5 log₁₀ N + (6.2 + 4.54 / √(N + 0.44)) log₁₀(A + 0.12 A B + 1.7 B)`, with
/// `A = ln(0.62 / rate)` and `B = ln(pd / (1 - pd))`.
///
/// Valid for `pd` from 0.1 to 0.9, rates from 1e-7 to 1e-3 and 1 to 8096 pulses.
///
/// ```
/// let snr_db = subpulse_theory::albersheim_snr_db(0.9, 1e-6, 1)?;
/// assert!((snr_db - 13.11).abs() < 0.01);
/// # Ok::<(), subpulse_theory::Error>(())
/// ```
pub fn albersheim_snr_db(pd: f64, false_alarm_rate: f64, pulses: usize) -> Result<f64, Error> {
    let pd = within("pd", pd, 0.1..=0.9)?;
    let a = (0.62 / within("false_alarm_rate", false_alarm_rate, 1e-7..=1e-3)?).ln();
    let b = (pd / (1.0 - pd)).ln();
    let n = count("pulses", pulses, 8096)? as f64;
    Ok(-5.0 * n.log10() + (6.2 + 4.54 / (n + 0.44).sqrt()) * (a + 0.12 * a * b + 1.7 * b).log10())
}

/// Shnidman's estimate of the SNR a pulse, in dB, that a Swerling target needs with a square-law
/// detector and noncoherent integration.
///
/// `SNR = C η (η + 2 √(N/2 + α - 1/4)) / N`, where η follows from the two probabilities, α is 1/4
/// from 40 pulses on and otherwise 0, and C is a fitted fluctuation loss.
///
/// Valid for `pd` from 0.1 to 0.99, rates from 1e-9 to 1e-3 and 1 to 100 pulses.
///
/// ```
/// use subpulse_theory::{Swerling, shnidman_snr_db};
///
/// assert!((shnidman_snr_db(0.9, 1e-6, 10, Swerling::Two)? - 6.1583).abs() < 5e-5);
/// # Ok::<(), subpulse_theory::Error>(())
/// ```
pub fn shnidman_snr_db(
    pd: f64,
    false_alarm_rate: f64,
    pulses: usize,
    swerling: Swerling,
) -> Result<f64, Error> {
    let pd = within("pd", pd, 0.1..=0.99)?;
    let rate = within("false_alarm_rate", false_alarm_rate, 1e-9..=1e-3)?;
    let n = count("pulses", pulses, 100)? as f64;
    let deviate = |p: f64| (-0.8 * (4.0 * p * (1.0 - p)).ln()).max(0.0).sqrt();
    let eta = deviate(rate) + deviate(pd).copysign(pd - 0.5);
    let alpha = if pulses < 40 { 0.0 } else { 0.25 };
    let steady = eta * (eta + 2.0 * (0.5 * n + alpha - 0.25).sqrt());
    let mut loss_db = ((17.7006 * pd - 18.4496) * pd + 14.5339) * pd - 3.525;
    if pd > 0.872 {
        loss_db += (27.31 * pd - 25.14).exp()
            + (pd - 0.8) * (0.7 * (1e-5 / rate).ln() + (2.0 * n - 20.0) / 80.0);
    }
    Ok(db_from_power(steady / n) + swerling.gamma_shape(pulses).map_or(0.0, |k| loss_db / k))
}
