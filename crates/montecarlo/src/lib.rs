#![doc = include_str!("../README.md")]

mod error;
mod estimate;
mod experiment;
mod plain;
mod rare;
mod shard;
mod split;
mod streams;
mod tally;
#[cfg(feature = "waveform")]
pub mod waveform;

pub use error::Error;
pub use estimate::{Estimate, Estimates};
pub use experiment::{Experiment, Sampling};
pub use shard::Shard;
pub use split::Part;
pub use subpulse_theory as theory;
