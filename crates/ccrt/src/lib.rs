#![doc = include_str!("../README.md")]

mod error;
mod moduli;
mod search;
mod several;
mod unfolded;
mod unfolder;

pub use error::Error;
pub use moduli::{Congruence, Moduli};
pub use unfolded::Unfolded;
pub use unfolder::Unfolder;
