//! `subpulse._native`, which the Python package beside it wraps.
//!
//! Keywords go through the command's own parser, and results come back as its CSV and JSON lines. So
//! the two take the same settings, refuse the same mistakes and give the same digits.

mod array;
mod calls;
mod demo;
mod jobs;
mod keywords;
mod picture;
mod probabilities;
mod radar;
mod sliced;
mod unfolding;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        calls::Messages,
        demo::{demo, scenes},
        jobs::{Job, Stream, check, summary_warning},
        picture::Figure,
        probabilities::{Points, Trials},
        radar::{Radar, plan},
        unfolding::{solve_congruences, unfold},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const DEFAULT_SCENE: &str = subpulse_present::demo::DEFAULT_SCENE;

    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| subpulse_cli::main(arguments))
    }
}
