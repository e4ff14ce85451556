#![doc = include_str!("../README.md")]

mod axes;
mod datacube;
mod doppler_cube;
mod plan;

pub use axes::Axes;
pub use datacube::Datacube;
pub use doppler_cube::DopplerCube;
pub use ndarray;
pub use plan::CubePlan;
pub use subpulse_compress::{Complex, Complex32, Complex64, Real};
pub use subpulse_radar as radar;

/// Why a cube could not be made.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The samples are not one dwell of the radar.
    #[error(
        "the samples are {rows} × {columns}, but a dwell is {pulses} pulses × {samples} samples"
    )]
    #[non_exhaustive]
    Shape {
        /// The rows given.
        rows: usize,
        /// The columns given.
        columns: usize,
        /// The pulses of a dwell.
        pulses: usize,
        /// The samples of the gate.
        samples: usize,
    },
    /// The radar has no such burst.
    #[error("there is no burst {burst}: the radar has {bursts}, counted from 0")]
    #[non_exhaustive]
    NoSuchBurst {
        /// The burst asked for.
        burst: usize,
        /// How many there are.
        bursts: usize,
    },
    /// A burst's cube would pass 2²⁶ cells.
    #[error(
        "a cube of {cells} cells is over the limit of 2^26; use fewer subpulses, pulses or samples"
    )]
    #[non_exhaustive]
    TooLarge {
        /// Subpulses × pulses × range cells.
        cells: u64,
    },
    /// The settings do not suit the radar.
    #[error(transparent)]
    Radar(#[from] subpulse_radar::Error),
    /// A filter could not be planned.
    #[error(transparent)]
    Compress(#[from] subpulse_compress::Error),
}
