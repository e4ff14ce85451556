#![doc = include_str!("../README.md")]

mod ambiguity;
mod band_limited;
mod codes;
mod error;
mod fft;
mod waveform;
mod window;

pub use ambiguity::Ambiguity;
pub use band_limited::BandLimited;
pub use codes::Polyphase;
pub use error::{Error, MAX_TAPS};
pub use num_complex::Complex64;
pub use waveform::{Shape, Sweep, Waveform};
pub use window::Window;
