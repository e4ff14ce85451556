//! The crate's tests, as one program: each program is compiled and linked anew.

mod cfar;
mod peak;
