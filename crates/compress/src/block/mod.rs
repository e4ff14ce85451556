//! The fastest way through a bank of filters: several rows at once, one to each SIMD lane.

mod bank;
mod lane_fft;
mod packed;
mod plane;
mod shear;

pub use self::bank::BlockBank;
pub use self::packed::{Limits, PackedPlanes, PackedShape, Term};
pub use self::plane::Plane;
pub use self::shear::{DopplerSpectra, Slope};
