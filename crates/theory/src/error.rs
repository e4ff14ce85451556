use std::ops::RangeInclusive;

/// Why a value could not be computed.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter lies outside the range in which the result is known to be right.
    #[error("{name} is {}, but must be {allowed}", readable(*value))]
    #[non_exhaustive]
    OutOfRange {
        /// The parameter.
        name: &'static str,
        /// Its value.
        value: f64,
        /// What it may be, in words.
        allowed: String,
    },
    /// No SNR in the valid range gives the requested probability of detection.
    #[error(
        "no SNR gives a pd of {}: over the valid SNRs it runs from {} to {}",
        readable(*pd), readable(*lowest), readable(*highest)
    )]
    #[non_exhaustive]
    Unreachable {
        /// The requested probability.
        pd: f64,
        /// The probability at the lowest SNR.
        lowest: f64,
        /// The probability at the highest SNR.
        highest: f64,
    },
    /// A numerical method did not reach its tolerance.
    #[error("{method} did not converge, so no value is given")]
    #[non_exhaustive]
    Unconverged {
        /// The method that gave up.
        method: &'static str,
    },
}

/// Plain notation, unless that would run to a long row of zeros.
fn readable(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

pub(crate) fn out_of_range(name: &'static str, value: f64, allowed: impl Into<String>) -> Error {
    Error::OutOfRange { name, value, allowed: allowed.into() }
}

pub(crate) fn within(
    name: &'static str,
    value: f64,
    range: RangeInclusive<f64>,
) -> Result<f64, Error> {
    if range.contains(&value) {
        return Ok(value);
    }
    let allowed = format!("from {} to {}", readable(*range.start()), readable(*range.end()));
    Err(out_of_range(name, value, allowed))
}

pub(crate) fn count(name: &'static str, value: usize, most: usize) -> Result<usize, Error> {
    within(name, value as f64, 1.0..=most as f64).map(|_| value)
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64, Error> {
    let valid = value > 0.0 && value.is_finite();
    if valid { Ok(value) } else { Err(out_of_range(name, value, "positive and finite")) }
}

/// A probability other than 0 and 1.
pub(crate) fn uncertain(name: &'static str, value: f64) -> Result<f64, Error> {
    let valid = value > 0.0 && value < 1.0;
    if valid { Ok(value) } else { Err(out_of_range(name, value, "above 0 and below 1")) }
}

/// The power ratio of an SNR between -300 and 300 dB.
pub(crate) fn snr_power(snr_db: f64) -> Result<f64, Error> {
    within("snr_db", snr_db, -300.0..=300.0).map(crate::power_from_db)
}
