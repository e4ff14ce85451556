#![doc = include_str!("../README.md")]

mod bank;
mod block;
mod compressor;
mod dft;
mod error;
mod helpers;
mod real;
mod replicas;

#[doc(hidden)]
pub mod delay;
#[doc(hidden)]
pub mod direct;
pub mod literal;
#[doc(hidden)]
pub mod simd;

pub use bank::FilterBank;
#[doc(hidden)]
pub use bank::keep_band;
pub use block::Plane;
#[doc(hidden)]
pub use block::{BlockBank, DopplerSpectra, Limits, PackedPlanes, PackedShape, Slope, Term};
pub use compressor::Compressor;
pub use dft::{Dft, Scratch};
pub use error::Error;
#[doc(hidden)]
pub use helpers::Helpers;
pub use num_complex::{Complex, Complex32, Complex64};
pub use real::Real;
pub use replicas::{Replicas, signed_bins};
