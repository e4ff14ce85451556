//! Where a recording comes from, so that it can be opened in several ways.

use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

use super::Recording;
use crate::error::Result;
use crate::storage::Bytes;
use crate::{ReadOptions, formats, text};

/// A file or a folder, or the bytes of a `.npy` file from elsewhere.
#[doc(hidden)]
#[derive(Clone)]
pub struct Origin {
    path: PathBuf,
    array: Option<Bytes>,
}

impl std::fmt::Debug for Origin {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "Origin({:?})", self.path)
    }
}

impl Origin {
    /// What [`ReadOptions::open`] takes.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self { path: path.as_ref().into(), array: None }
    }

    /// What [`ReadOptions::open_npy`] takes.
    pub fn npy(name: &str, bytes: impl Read + Seek + Send + 'static) -> Result<Self> {
        Ok(Self { path: name.into(), array: Some(Bytes::of_reader(name.as_ref(), bytes)?) })
    }

    /// The name that messages use for it.
    pub fn path(&self) -> &Path {
        text::shown(&self.path)
    }

    /// Whether it can be read only once.
    pub fn is_pipe(&self) -> bool {
        let is_special = self.path.metadata().is_ok_and(|kind| !kind.is_file() && !kind.is_dir());
        self.array.is_none() && (text::is_stdin(&self.path) || is_special)
    }

    /// Reads its header. Fails as [`ReadOptions::open`] does.
    pub fn open(&self, options: &ReadOptions) -> Result<Recording> {
        let contents = match &self.array {
            Some(bytes) => formats::open_npy(bytes, options)?,
            None => formats::open(&self.path, options)?,
        };
        Ok(Recording {
            path: self.path().into(),
            origin: self.clone(),
            contents,
            options: options.clone(),
        })
    }
}
