//! Filters across the pulses of a burst, which may change along the gate.

mod estimate;
mod filter;

pub(crate) use self::estimate::adapt;
pub use self::filter::{ClutterFilter, Projection};
