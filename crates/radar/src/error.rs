/// Why a description is not that of a possible radar.
///
/// Parameters are named as their keys in a radar file, and indices start at 0.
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
        expected: String,
    },
    /// A waveform does not suit the sample rate.
    #[error("waveform {index}: {cause}")]
    #[non_exhaustive]
    Waveform {
        /// Which waveform.
        index: usize,
        /// What is wrong with it.
        cause: subpulse_waveform::Error,
    },
    /// A pulse has not ended when the next one starts.
    #[error(
        "width_s = {width_s} is longer than the pulse interval of burst {burst}, which is {} s \
         at prf_hz = {prf_hz}; shorten the pulse or lower the PRF",
        1.0 / prf_hz
    )]
    #[non_exhaustive]
    PulseTooLong {
        /// Which burst.
        burst: usize,
        /// The pulse's width.
        width_s: f64,
        /// The burst's rate.
        prf_hz: f64,
    },
}

pub(crate) fn require(
    holds: bool,
    name: &'static str,
    value: f64,
    expected: impl std::fmt::Display,
) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::OutOfRange { name, value, expected: expected.to_string() })
    }
}

/// Far wider than any physical value, and narrow enough that no product of a few overflows.
pub(crate) fn positive(name: &'static str, value: f64) -> Result<(), Error> {
    require((1e-9..=1e18).contains(&value), name, value, "positive, from 1e-9 to 1e18")
}

pub(crate) fn count(name: &'static str, value: usize, most: usize) -> Result<(), Error> {
    require((1..=most).contains(&value), name, value as f64, format_args!("from 1 to {most}"))
}
