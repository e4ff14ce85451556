/// Why a radar could not be analysed or designed.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside its range.
    #[error("{name} is {value:?}, but must be {expected}")]
    #[non_exhaustive]
    OutOfRange {
        /// The parameter.
        name: &'static str,
        /// What was given.
        value: f64,
        /// What is allowed.
        expected: String,
    },
    /// No set of so few PRFs tells all the speeds apart.
    #[error(
        "with bursts = {bursts}, no PRFs for this range tell apart all speeds up to \
         {max_speed_mps} m/s; use more bursts, or lower the speed, range or carrier"
    )]
    #[non_exhaustive]
    TooFewBursts {
        /// How many bursts were tried.
        bursts: usize,
        /// The goal's top speed.
        max_speed_mps: f64,
    },
    /// The goal asks for a radar beyond the limits of its description.
    #[error(transparent)]
    Radar(#[from] subpulse::radar::Error),
    /// The receiver cannot process this radar.
    #[error(transparent)]
    Receiver(#[from] subpulse::Error),
    /// The pulse cannot be made or sampled.
    #[error(transparent)]
    Waveform(#[from] subpulse::waveform::Error),
    /// The pulse cannot be compressed.
    #[error(transparent)]
    Compress(#[from] subpulse::compress::Error),
    /// The speeds span too many folds of the PRFs.
    #[error(transparent)]
    Ccrt(#[from] subpulse::ccrt::Error),
    /// A probability is out of range.
    #[error(transparent)]
    Theory(#[from] subpulse::theory::Error),
}

pub(crate) fn require(
    holds: bool,
    name: &'static str,
    value: f64,
    expected: impl std::fmt::Display,
) -> Result<(), Error> {
    holds.then_some(()).ok_or_else(|| Error::OutOfRange {
        name,
        value,
        expected: expected.to_string(),
    })
}

/// The range keeps every product and ratio of a few parameters finite.
pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64, Error> {
    require((1e-6..=1e15).contains(&value), name, value, "from 1e-6 to 1e15").map(|()| value)
}
