//! An array that Python reads in slices, as the file that `numpy.save` would make of it.

use std::io::{self, Read, Seek, SeekFrom};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

pub(crate) struct SlicedFile(pub(crate) Py<PyAny>);

impl subpulse_present::recording::Array for SlicedFile {}

impl Read for SlicedFile {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = Python::attach(|py| {
            PyResult::Ok(self.0.call_method1(py, "read", (out.len(),))?.extract(py)?)
        });
        let bytes: PyBackedBytes = read.map_err(|error| io::Error::other(error.to_string()))?;
        (&bytes[..]).read(out)
    }
}

impl Seek for SlicedFile {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let step_and_whence = match target {
            SeekFrom::Start(position) => (i128::from(position), 0),
            SeekFrom::Current(step) => (step.into(), 1),
            SeekFrom::End(step) => (step.into(), 2),
        };
        Python::attach(|py| self.0.call_method1(py, "seek", step_and_whence)?.extract::<u64>(py))
            .map_err(|error| io::Error::other(error.to_string()))
    }
}
