//! All of the crate's tests. Unit tests would compile RustFFT's kernels a second time.

mod against_literal;
mod block_bank;
mod direct;
mod packed_planes;
