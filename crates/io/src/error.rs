use std::io;
use std::path::{Path, PathBuf};

use crate::message::{Message, printable};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why a file could not be read or written. Each message names the file, the place and the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system could not open or read a file.
    #[error("cannot read {}", shown(path))]
    #[non_exhaustive]
    Read {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
    /// Output could not be written. An [`OutputFile`](crate::OutputFile) puts its name in the message.
    #[error("{0}")]
    Write(io::Error),
    /// The output would replace one of the inputs.
    #[error("{} would overwrite the input {}; choose another name", shown(path), shown(input))]
    #[non_exhaustive]
    OverwritesInput {
        /// The output.
        path: PathBuf,
        /// The input that is the same file.
        input: PathBuf,
    },
    /// A line of a text file is wrong.
    #[error("{}, line {line}: {problem}", shown(path))]
    #[non_exhaustive]
    Line {
        /// The file.
        path: PathBuf,
        /// The line, counted from 1.
        line: usize,
        /// What is wrong, and the remedy.
        problem: String,
    },
    /// A file is damaged, does not fit the radar, or is of a kind that cannot be read.
    #[error("{}: {problem}", shown(path))]
    #[non_exhaustive]
    Content {
        /// The file.
        path: PathBuf,
        /// What is wrong, and the remedy.
        problem: String,
        /// The same, with the options that it names.
        message: Message,
    },
    /// A file holds several arrays or channels, and none was chosen.
    #[error("{}: {choices}", shown(path))]
    #[non_exhaustive]
    Unclear {
        /// The file.
        path: PathBuf,
        /// What there is, and how to choose.
        choices: String,
        /// The same, with the options that it names.
        message: Message,
    },
    /// A recording contradicts the radar description.
    #[error(
        "{}: {stated_as} is {stated}, but the radar file's {key} is {expected}; correct whichever is wrong",
        shown(path)
    )]
    #[non_exhaustive]
    Mismatch {
        /// The recording.
        path: PathBuf,
        /// What the recording calls the quantity.
        stated_as: String,
        /// The recording's value.
        stated: f64,
        /// The radar file's key.
        key: &'static str,
        /// The radar file's value.
        expected: f64,
    },
    /// A buffer is not the size of a dwell.
    #[error("the buffer holds {given} samples, but a dwell has {expected}")]
    #[non_exhaustive]
    BufferLength {
        /// The buffer's length.
        given: usize,
        /// Pulses × gate samples.
        expected: usize,
    },
    /// A stream could not be cut into pulses.
    #[error(transparent)]
    Align(#[from] subpulse_condition::Error),
    /// A scene could not be simulated.
    #[error(transparent)]
    Scene(#[from] subpulse_scene::Error),
    /// A file asks for more than a stated limit.
    #[error("{}: {what} is {value}, above the limit of {limit}", shown(path))]
    #[non_exhaustive]
    Limit {
        /// The file.
        path: PathBuf,
        /// The limited quantity.
        what: &'static str,
        /// What the file asks for.
        value: u64,
        /// The most that is allowed.
        limit: u64,
    },
    /// A name given as an option is not known.
    #[error("unknown {what} \"{value}\"; use {known}")]
    #[non_exhaustive]
    UnknownName {
        /// What the name should have named.
        what: &'static str,
        /// The name.
        value: String,
        /// The names that are known.
        known: &'static str,
    },
}

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

impl Error {
    /// The text of the error, with each option that it names as `spell` gives it: see [`Message::spelt`].
    ///
    /// ```
    /// let error = subpulse_io::Recording::open("README.md").unwrap_err();
    /// assert!(error.spelt(|option| format!("--{option}")).contains("--datatype cf32_le"));
    /// ```
    pub fn spelt(&self, spell: impl Fn(&str) -> String) -> String {
        match self {
            Self::Content { path, message, .. } | Self::Unclear { path, message, .. } => {
                message.clone().about(path).spelt(spell)
            }
            other => other.to_string(),
        }
    }

    pub(crate) fn read(path: &Path, source: io::Error) -> Self {
        Self::Read { path: path.into(), source }
    }

    pub(crate) fn line(path: &Path, line: usize, problem: impl Into<String>) -> Self {
        Self::Line { path: path.into(), line, problem: problem.into() }
    }

    pub(crate) fn unclear(path: &Path, choices: String) -> Self {
        let message = Message::new(&choices);
        Self::Unclear { path: path.into(), choices: message.to_string(), message }
    }

    pub(crate) fn content(path: &Path, problem: impl Into<String>) -> Self {
        let message = Message::new(&problem.into());
        Self::Content { path: path.into(), problem: message.to_string(), message }
    }
}

pub(crate) fn check_limit(path: &Path, what: &'static str, value: u64, limit: u64) -> Result<()> {
    if value > limit { Err(Error::Limit { path: path.into(), what, value, limit }) } else { Ok(()) }
}
