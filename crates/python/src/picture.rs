//! A figure that can be rendered and saved.

use std::io::Write;
use std::path::PathBuf;

use pyo3::prelude::*;
use subpulse_io::OutputFile;
use subpulse_plot::Format;

use crate::calls::raised;

#[pyclass(frozen, module = "subpulse._native")]
pub(crate) struct Figure(pub(crate) subpulse_plot::Figure);

#[pymethods]
impl Figure {
    fn render(&self, py: Python<'_>, as_svg: bool) -> PyResult<Vec<u8>> {
        py.detach(|| self.0.render(if as_svg { Format::Svg } else { Format::Png })).map_err(raised)
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let save = || {
            let bytes = self.0.render(Format::from_path(&path)?)?;
            let mut file = OutputFile::create(&path, &[])?;
            file.write_all(&bytes)?;
            anyhow::Ok(file.commit()?)
        };
        py.detach(save).map_err(raised)
    }
}
