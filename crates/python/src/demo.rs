//! The built-in scenes.

use pyo3::prelude::*;
use subpulse_drive::Stop;
use subpulse_present::demo::{BuiltIn, Demo, SCENES};

use crate::calls::{Messages, interruptibly};
use crate::picture::Figure;

/// The name and summary of each.
#[pyfunction]
pub(crate) fn scenes() -> Vec<(&'static str, &'static str)> {
    SCENES.iter().map(|scene| (scene.name, scene.summary())).collect()
}

/// The targets beside the truth as CSV, and the picture.
#[pyfunction]
pub(crate) fn demo(
    py: Python<'_>,
    name: String,
    seed: u64,
    messages: Messages,
) -> PyResult<(String, Figure)> {
    interruptibly(py, Stop::default(), move |_| {
        let demo = Demo::run(BuiltIn::named(&name)?, seed, &messages)?;
        Ok((demo.csv()?, Figure(demo.figure)))
    })
}
