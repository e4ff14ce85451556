#![doc = include_str!("../README.md")]

mod axes;
mod datacube;
mod doppler_cube;
mod error;
mod plan;
mod scan;
mod slow_time;
mod template;

pub use axes::Axes;
pub use datacube::Datacube;
pub use doppler_cube::DopplerCube;
pub use error::Error;
#[doc(hidden)]
pub use error::MOST_BYTES;
pub use ndarray;
pub use plan::CubePlan;
pub use scan::{Grid, Scan, ScanScratch, Slice};
pub use slow_time::SlowTime;
pub use subpulse_compress::{Complex, Complex32, Complex64, Real};
pub use subpulse_radar as radar;
pub use template::{BurstResponse, Template, Templates};
