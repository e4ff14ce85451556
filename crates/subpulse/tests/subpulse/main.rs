//! The crate's tests, as one program: each program is compiled and linked anew.

mod arrays;
mod common;
mod detection;
mod far;
mod flights;
mod motion;
mod objects;
mod radars;
mod random_radars;
mod samples;
mod single_pulses;
mod streams;
mod troubles;
