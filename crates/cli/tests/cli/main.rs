//! The crate's tests, as one program: each program is compiled and linked anew.

mod antennas;
mod check;
mod common;
mod demo;
mod docs;
mod formats;
#[cfg(unix)]
mod live;
mod montecarlo;
mod pictures;
mod plan;
mod process;
mod recordings;
mod released;
mod theory;
mod track;
mod unfold;
