#![doc = include_str!("../README.md")]

mod detection;
mod filter;
mod observer;
mod refit;
mod rules;
mod track;
mod tracker;

#[doc(hidden)]
pub use observer::Sightings;
pub use observer::{Observation, Observer};
pub use subpulse::Error;
pub use track::{Point, Track};
pub use tracker::Tracker;
