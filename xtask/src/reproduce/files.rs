//! The generated files, against what is on disk.

use std::io::ErrorKind;
use std::path::Path;
use std::{fs, io};

use anyhow::{Context, Result};

use super::compare;
use super::data::Data;

/// Each folder and extension whose files all come from studies.
const GENERATED: [(&str, &str); 2] = [("data", ".json"), ("docs/figures", ".svg")];
/// Timings belong to a machine, so `cargo xtask bench` keeps this one.
const TIMINGS: &str = "data/bench.json";

pub(super) enum File {
    Data(Data),
    Page { path: String, text: String },
}

impl File {
    pub(super) fn page(path: &str, text: String) -> Self {
        Self::Page { path: path.to_owned(), text }
    }

    pub(super) fn figure(name: &str, svg: String) -> Self {
        Self::page(&format!("docs/figures/{name}.svg"), svg)
    }

    pub(super) fn path(&self) -> String {
        match self {
            Self::Data(data) => data.path(),
            Self::Page { path, .. } => path.clone(),
        }
    }

    /// Why the file under `root` is not this one, if it is not.
    pub(super) fn fault(&self, root: &Path) -> Option<String> {
        let fault = match (fs::read_to_string(root.join(self.path())), self) {
            (Err(error), _) if error.kind() == ErrorKind::NotFound => "missing".to_owned(),
            (Err(error), _) => error.to_string(),
            (Ok(stored), Self::Data(data)) => data.difference(&stored)?,
            (Ok(stored), Self::Page { text, .. }) => compare::difference(&stored, text)?,
        };
        Some(format!("{}: {fault}", self.path()))
    }

    pub(super) fn write(&self, root: &Path) -> Result<()> {
        let path = root.join(self.path());
        fs::create_dir_all(path.parent().unwrap_or(root))
            .and_then(|()| match self {
                Self::Data(data) => fs::write(&path, data.text()),
                Self::Page { text, .. } => fs::write(&path, text),
            })
            .with_context(|| format!("cannot write {}", path.display()))
    }
}

/// A message for each file that looks generated but that no study makes.
pub(super) fn strays(root: &Path, groups: &[Vec<File>]) -> io::Result<Vec<String>> {
    let known: Vec<_> = groups.iter().flatten().map(File::path).chain([TIMINGS.into()]).collect();
    let mut strays = Vec::new();
    for (folder, extension) in GENERATED.into_iter().filter(|(at, _)| root.join(at).is_dir()) {
        for entry in fs::read_dir(root.join(folder))? {
            let path = format!("{folder}/{}", entry?.file_name().display());
            if path.ends_with(extension) && !known.contains(&path) {
                strays.push(format!("{path}: no study makes this file; delete or move it"));
            }
        }
    }
    strays.sort();
    Ok(strays)
}
