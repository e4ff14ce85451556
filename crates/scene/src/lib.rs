#![doc = include_str!("../README.md")]

mod echo;
mod modulation;
mod scene;
mod sender;
mod stream;
mod target;

pub use modulation::Modulation;
pub use scene::{Motion, Scene};
pub use subpulse_radar as radar;
pub use target::Target;

/// Why a scene could not be built or simulated.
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
    /// A radar with no gate has intervals that are too long to simulate whole.
    #[error("too large to simulate without a [gate]: {0}")]
    TooLong(subpulse_radar::Error),
    /// A pulse could not be filtered.
    #[error(transparent)]
    Waveform(#[from] subpulse_waveform::Error),
}

fn require(
    holds: bool,
    name: &'static str,
    value: f64,
    expected: &'static str,
) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::OutOfRange { name, value, expected }) }
}
