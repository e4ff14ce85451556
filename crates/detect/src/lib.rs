#![doc = include_str!("../README.md")]

mod cfar;
mod error;
mod factor;
mod peak;

pub use cfar::{Cfar, Scratch};
pub use error::Error;
pub use num_complex::Complex;
pub use peak::{Peak, dft_peak, parabolic_peak};
