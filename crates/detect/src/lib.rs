#![doc = include_str!("../README.md")]

mod cells;
mod cfar;
mod crowds;
mod error;
mod factor;
mod finder;
mod noise;
mod peak;
mod refine;
mod sums;

pub use cfar::{Cfar, Scratch};
pub use error::Error;
pub use finder::PeakFinder;
pub use noise::{NoiseMap, median, noise_level, summed_noise_level, summed_threshold};
pub use num_complex::Complex;
pub use peak::{Peak, dft_peak, parabolic_peak};
pub use refine::{BlockPeak, Spacing};
#[doc(hidden)]
pub use sums::{RowSums, STRETCH};
