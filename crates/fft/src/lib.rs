//! RustFFT's plans, compiled once for the subpulse crates. Nothing here is stable.
#![doc(hidden)]

use std::sync::Arc;

use rustfft::{Fft, FftDirection, FftPlanner};

#[inline(never)]
pub fn plan_single(length: usize, direction: FftDirection) -> Arc<dyn Fft<f32>> {
    FftPlanner::new().plan_fft(length, direction)
}

#[inline(never)]
pub fn plan_double(length: usize, direction: FftDirection) -> Arc<dyn Fft<f64>> {
    FftPlanner::new().plan_fft(length, direction)
}
