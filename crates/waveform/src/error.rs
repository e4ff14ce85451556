/// The longest pulse, in samples or chips.
pub const MAX_TAPS: usize = 1 << 17;

/// Why a pulse could not be built or sampled.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside its range.
    #[error("{name} is {value}, but must be {expected}")]
    #[non_exhaustive]
    OutOfRange {
        /// The parameter.
        name: &'static str,
        /// What was given.
        value: f64,
        /// What is allowed.
        expected: &'static str,
    },
    /// The sample rate is too low to hold the pulse.
    #[error(
        "the pulse needs {needed_hz} samples a second (its bandwidth or chip rate), \
         but sample_rate_hz is {sample_rate_hz}"
    )]
    #[non_exhaustive]
    Undersampled {
        /// The sweep's bandwidth, or the code's chip rate.
        needed_hz: f64,
        /// What was given.
        sample_rate_hz: f64,
    },
    /// A sampled pulse was asked for at another rate than its own.
    #[error("the pulse was sampled at {own_hz} Hz, but sample_rate_hz is {sample_rate_hz}")]
    #[non_exhaustive]
    RateMismatch {
        /// The rate of the stored samples.
        own_hz: f64,
        /// What was given.
        sample_rate_hz: f64,
    },
    /// The pulse is shorter than one sample, or longer than [`MAX_TAPS`].
    #[error(
        "width_s = {width_s} at sample_rate_hz = {sample_rate_hz} is {} samples, \
         but a pulse must have 1 to {}",
        width_s * sample_rate_hz,
        MAX_TAPS
    )]
    #[non_exhaustive]
    Length {
        /// The pulse's width.
        width_s: f64,
        /// What was given.
        sample_rate_hz: f64,
    },
}

pub(crate) fn require(
    holds: bool,
    name: &'static str,
    value: f64,
    expected: &'static str,
) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::OutOfRange { name, value, expected }) }
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<(), Error> {
    require(value > 0.0 && value.is_finite(), name, value, "positive and finite")
}

pub(crate) fn finite(name: &'static str, value: f64) -> Result<(), Error> {
    require(value.is_finite(), name, value, "finite")
}

pub(crate) fn chip_count(name: &'static str, count: usize) -> Result<(), Error> {
    require((1..=MAX_TAPS).contains(&count), name, count as f64, "from 1 to 131072")
}
