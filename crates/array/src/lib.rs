#![doc = include_str!("../README.md")]

mod array;
mod beams;
mod direction;
mod drift;
mod error;
mod grid;
mod lobe;
mod locate;
mod pattern;
mod response;
mod site;
mod sky;
#[doc(hidden)]
pub mod vector;

pub use array::{AntennaArray, MOST_CHANNELS};
pub use direction::{Bearing, Direction};
#[doc(hidden)]
pub use drift::Drift;
pub use error::Error;
pub use lobe::Lobe;
pub use locate::Located;
pub use num_complex::Complex64;
pub use response::Response;
pub use site::Site;
pub use sky::Sky;
