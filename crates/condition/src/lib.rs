#![doc = include_str!("../README.md")]

mod align;
mod blanks;
mod channels;
mod clipping;
mod clutter;
mod conditioner;
mod error;
mod fill;
mod impulses;
mod note;
mod offset;
mod rows;
mod tones;
mod tuning;
mod whitening;

pub use align::{Aligner, Alignment, Cut, Intervals, Stream};
pub use blanks::Blanks;
pub use clutter::{ClutterFilter, Projection};
pub use conditioner::{Conditioned, Conditioner};
pub use error::Error;
pub use note::{Note, NoteKind};
pub use num_complex::Complex32;
pub use subpulse_radar as radar;
pub use tuning::Tuner;
#[doc(hidden)]
pub use whitening::Whitening;
