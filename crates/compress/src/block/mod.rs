//! The fastest way through a bank of filters: several rows at once, one to each SIMD lane.

mod bank;
mod lane_fft;
mod plane;

pub use self::bank::BlockBank;
pub use self::plane::Plane;
