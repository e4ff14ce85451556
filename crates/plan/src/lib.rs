#![doc = include_str!("../README.md")]

mod analysis;
mod blind;
mod design;
mod error;
mod goal;
mod loss;
mod prfs;
mod pulse;
mod round;
mod zones;

pub use analysis::Analysis;
pub use blind::BlindSpeeds;
pub use error::Error;
pub use goal::{Goal, Modulation};
pub use loss::DopplerLoss;
pub use subpulse::theory::Swerling;
pub use subpulse::{Processing, Radar};
pub use zones::BlindZones;
