//! Where pictures go.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};
use subpulse_plot::{Figure, Format};

use crate::output::Destination;

/// For `--plot`: refuses a name that ends in neither `.png` nor `.svg`.
pub(crate) fn path_parser() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| Format::from_path(&path).map(|_| path))
}

/// Opened before the work, so that a place that cannot be written wastes no long run.
pub(crate) struct PictureFile {
    pub(crate) file: Destination,
    format: Format,
}

impl PictureFile {
    pub(crate) fn create(path: &Path, inputs: &[&Path]) -> anyhow::Result<Self> {
        Ok(Self { format: Format::from_path(path)?, file: Destination::create(path, inputs)? })
    }

    pub(crate) fn if_named(path: Option<&Path>, inputs: &[&Path]) -> anyhow::Result<Option<Self>> {
        path.map(|path| Self::create(path, inputs)).transpose()
    }

    pub(crate) fn finish(mut self, figure: &Figure) -> anyhow::Result<()> {
        self.file.write_all(&figure.render(self.format)?)?;
        self.file.commit()
    }
}
