#![doc = include_str!("../README.md")]

mod bank;
mod block;
mod compressor;
mod dft;
mod error;
mod real;
mod replicas;

pub mod delay;
pub mod direct;
pub mod literal;

pub use bank::FilterBank;
#[doc(hidden)]
pub use bank::keep_band;
pub use block::{BlockBank, Plane};
pub use compressor::Compressor;
pub use dft::{Dft, Scratch};
pub use error::Error;
pub use num_complex::{Complex, Complex32, Complex64};
pub use real::Real;
pub use replicas::{Replicas, signed_bins};
