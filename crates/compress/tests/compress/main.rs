//! The crate's tests, as one program: each program is compiled and linked anew.

mod against_literal;
mod block_bank;
mod direct;
mod packed_planes;
