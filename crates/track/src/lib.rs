#![doc = include_str!("../README.md")]

mod candidate;
mod detection;
mod filter;
mod modulation;
mod observer;
mod path;
mod points;
mod rules;
mod smooth;
mod track;
mod tracker;

#[doc(hidden)]
pub use observer::Sightings;
pub use observer::{Observation, Observer};
pub use path::Velocity;
pub use subpulse::{Error, Reason};
pub use track::{Point, Track};
pub use tracker::{Tracker, Untracked};
