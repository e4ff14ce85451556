use crate::Shard;

/// Why trials could not be set up or merged.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside its range.
    #[error("{name} is {value}, but must be {allowed}")]
    #[non_exhaustive]
    OutOfRange {
        /// The parameter.
        name: &'static str,
        /// Its value.
        value: f64,
        /// What it may be, in words.
        allowed: &'static str,
    },
    /// Text that does not name a shard.
    #[error("{text:?} is no shard: write I/N with I from 0 to N - 1, such as 0/4")]
    #[non_exhaustive]
    BadShard {
        /// What was given.
        text: String,
    },
    /// Text that is not a [`Part`](crate::Part).
    #[error("the sums of a shard are damaged, or were written by a later version")]
    BadPart,
    /// A part comes from other parameters, or was changed.
    #[error("shard {shard} was changed, or comes from a run with other parameters")]
    #[non_exhaustive]
    ForeignPart {
        /// The part's shard.
        shard: Shard,
    },
    /// A shard is needed, and absent.
    #[error("shard {shard} is missing")]
    #[non_exhaustive]
    MissingShard {
        /// The first one that is absent.
        shard: Shard,
    },
    /// A shard repeats trials that others cover.
    #[error("shard {shard} is given twice, or is of another split than the rest")]
    #[non_exhaustive]
    OverlappingShard {
        /// The shard too many.
        shard: Shard,
    },
    /// A scene could not be simulated.
    #[cfg(feature = "waveform")]
    #[error(transparent)]
    Scene(#[from] subpulse::scene::Error),
    /// A Doppler cube could not be made.
    #[cfg(feature = "waveform")]
    #[error(transparent)]
    Cube(#[from] subpulse::cube::Error),
    /// The receiver could not be planned or run.
    #[cfg(feature = "waveform")]
    #[error(transparent)]
    Receiver(#[from] subpulse::Error),
}

pub(crate) fn require(
    valid: bool,
    name: &'static str,
    value: f64,
    allowed: &'static str,
) -> Result<(), Error> {
    if valid { Ok(()) } else { Err(Error::OutOfRange { name, value, allowed }) }
}
