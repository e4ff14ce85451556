//! Telling formats apart.

mod archive;
mod contents;
mod digital_rf;
mod hdf5;
mod mat;
mod member;
pub(crate) mod npy;
mod raw;
pub(crate) mod sigmf;
mod wav;

use std::path::Path;

pub(crate) use self::contents::{Channels, Contents, StatedRate, Variable};
use crate::error::Result;
use crate::storage::{Bytes, Datatype, JUDGED_BYTES, likelier_type};
use crate::text::extension;
use crate::{ReadOptions, text};

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Contents> {
    let mut contents = open_by_content(path, options)?;
    if let Some(option) = options.of_raw_files().filter(|_| contents.format != raw::FORMAT) {
        let problem =
            format!("a {} file states its own layout; leave out <{option}>", contents.format);
        return Err(crate::Error::content(path, problem));
    }
    // Zero stands for "baseband" or "unknown" in many recorders.
    contents.tunings_hz.retain(|&(_, hz)| hz != 0.0);
    contents.tunings_hz.dedup_by_key(|&mut (_, hz)| hz);
    Ok(contents)
}

fn open_by_content(path: &Path, options: &ReadOptions) -> Result<Contents> {
    let named_type = options.datatype.or_else(|| extension(path).parse().ok());
    if let Some(contents) = sigmf::open_pair(path, options)? {
        return Ok(contents);
    }
    if let Some(contents) = digital_rf::open(path, options)? {
        return Ok(contents);
    }
    if path.is_dir() {
        return Err(crate::Error::content(
            path,
            "it is a folder, and none of Digital RF; name a recording in it",
        ));
    }
    let bytes = Bytes::open(path)?;
    let head = bytes.head(512)?;
    if head.is_empty() {
        return Err(bytes.invalid("it is empty, and so holds no samples"));
    }
    let mut contents =
        match (Signature::of(&head, &extension(path), named_type.is_some()), named_type) {
            (_, Some(datatype)) if options.header_bytes.is_some() => {
                raw::open(&bytes, datatype, options)?
            }
            (Some(signature), _) => signature.open(&bytes, &head, options)?,
            (None, _) if hdf5::has_signature(&bytes)? => {
                Signature::Hdf5.open(&bytes, &head, options)?
            }
            (None, Some(datatype)) => raw::open(&bytes, datatype, options)?,
            (None, None) => {
                return sigmf::open_described(path, options)?.ok_or_else(|| unknown(&bytes));
            }
        };
    contents.files.push(path.into());
    Ok(contents)
}

pub(crate) fn open_npy(bytes: &Bytes, options: &ReadOptions) -> Result<Contents> {
    match options.of_raw_files() {
        Some(option) => {
            Err(bytes.invalid(format!("an array has its own layout; leave out <{option}>")))
        }
        None => Signature::Npy.open(bytes, &[], options),
    }
}

#[derive(Clone, Copy)]
enum Signature {
    Npy,
    Wav,
    Mat,
    Hdf5,
    Archive(archive::Packing),
}

impl Signature {
    /// What the first bytes prove, or else what the extension promises.
    fn of(head: &[u8], extension: &str, may_be_raw: bool) -> Option<Self> {
        use archive::Packing::{Gzip, Tar, Xz, Zip};
        let at =
            |offset: usize, magic: &[u8]| head.get(offset..).is_some_and(|h| h.starts_with(magic));
        Some(match extension {
            _ if at(0, npy::MAGIC) => Self::Npy,
            _ if at(8, b"WAVE") => Self::Wav,
            _ if at(0, b"MATLAB") => Self::Mat,
            _ if at(0, b"PK\x03\x04") && (!may_be_raw || matches!(extension, "npz" | "zip")) => {
                Self::Archive(Zip)
            }
            _ if at(257, b"ustar") => Self::Archive(Tar),
            _ if at(0, b"\xfd7zXZ\0") => Self::Archive(Xz),
            // Three bytes could well be samples.
            _ if at(0, b"\x1f\x8b\x08") && (!may_be_raw || extension == "gz") => {
                Self::Archive(Gzip)
            }
            "npy" => Self::Npy,
            "wav" => Self::Wav,
            "mat" => Self::Mat,
            "h5" | "hdf5" | "hdf" if !may_be_raw => Self::Hdf5,
            "npz" | "zip" => Self::Archive(Zip),
            "sigmf" => Self::Archive(Tar),
            _ => return None,
        })
    }

    fn open(self, bytes: &Bytes, head: &[u8], options: &ReadOptions) -> Result<Contents> {
        let contents = match self {
            Self::Npy => npy::open(bytes)?,
            Self::Wav => wav::open(bytes)?,
            _ if bytes.is_pipe() => {
                return Err(bytes.invalid(
                    "HDF5 files, MATLAB files and archives cannot be read from a pipe; give the file by name",
                ));
            }
            Self::Mat => mat::open(bytes, head)?,
            Self::Hdf5 => hdf5::open(bytes, false)?,
            Self::Archive(packing) => archive::open(bytes, packing, options)?,
        };
        let is_stated = |given| contents.variables.iter().any(|one| one.datatype == Ok(given));
        if options.datatype.is_some_and(|given| !is_stated(given)) {
            let format = contents.format;
            return Err(bytes.invalid(format!(
                "a {format} file states its own sample type; leave out <datatype>"
            )));
        }
        Ok(contents)
    }
}

/// A warning if the first samples look like those of another type. A live stream does not wait for it.
fn wrong_type(samples: &Bytes, stated: Datatype, remedy: &str) -> Result<Option<String>> {
    let head = if samples.is_pipe() { Vec::new() } else { samples.head(JUDGED_BYTES)? };
    Ok(likelier_type(&head, stated).map(|likely| {
        format!(
            "its samples are said to be {stated}, but look like {likely}; if they are, {remedy}"
        )
    }))
}

/// Whether the two fields of a record are I and Q, by their names.
fn is_iq_pair(first: &str, second: &str) -> bool {
    ["i q", "r i", "re im", "real imag", "real imaginary"]
        .contains(&format!("{first} {second}").to_lowercase().as_str())
}

fn unknown(bytes: &Bytes) -> crate::Error {
    let hint = match extension(bytes.path()).as_str() {
        "toml" => "this looks like a radar file, not a recording; name the recording first".into(),

        "sigmf-data" => "its .sigmf-meta file is missing; put that beside it, or name the sample type with <datatype>".into(),
        _ => format!(
            "the format{} is not known; for raw samples name their type, as in <datatype> cf32_le",
            bytes.path().extension().map_or(String::new(), |e| format!(" of .{} files", text::excerpt(&e.to_string_lossy())))
        ),
    };
    bytes.invalid(hint)
}
