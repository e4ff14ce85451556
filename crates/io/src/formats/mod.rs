//! Telling formats apart.

mod archive;
mod contents;
mod digital_rf;
mod hdf5;
mod mat;
mod member;
pub(crate) mod npy;
pub(crate) mod raw;
mod recorders;
pub(crate) mod sigmf;

use std::path::Path;

pub(crate) use self::contents::{Channels, Contents, StatedRate, Variable};
use self::recorders::{blue, gnu_radio, sdriq, vita49, wav};
use crate::error::Result;
use crate::storage::{Bytes, Datatype, JUDGED_BYTES, likelier_type};
use crate::text::extension;
use crate::{ReadOptions, text};

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Contents> {
    let contents = open_by_content(path, options)?;
    if let Some(option) = options.of_raw_files().filter(|_| contents.format != raw::FORMAT) {
        let problem =
            format!("a {} file states its own layout; leave out <{option}>", contents.format);
        return Err(crate::Error::content(path, problem));
    }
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
    let is_raw = options.header_bytes.is_some();
    if !is_raw && let Some(contents) = gnu_radio::open_detached(path, options)? {
        return stating_its_type(contents, path, options);
    }
    let bytes = Bytes::open(path)?;
    let head = bytes.head(512)?;
    if head.is_empty() {
        return Err(bytes.invalid("it is empty, and so holds no samples"));
    }
    // A live stream of little-endian samples does not wait to be searched for packets.
    let may_be_packets =
        !bytes.is_pipe() || named_type.is_none_or(|datatype| datatype.scalar.big_endian);
    let signature = Signature::of(&head, &extension(path), named_type.is_some()).or_else(|| {
        may_be_packets
            .then(|| vita49::byte_order(&bytes))?
            .map(|big_endian| Signature::Vita49 { big_endian })
    });
    let mut contents = match (signature, named_type) {
        (_, Some(datatype)) if is_raw => raw::open(&bytes, datatype, options)?,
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
    Blue,
    Sdriq,
    GnuRadio,
    Vita49 { big_endian: bool },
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
            _ if at(0, hdf5::MAGIC) => Self::Hdf5,
            _ if blue::is_marked(head) => Self::Blue,
            _ if sdriq::is_marked(head) => Self::Sdriq,
            _ if gnu_radio::is_marked(head) => Self::GnuRadio,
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
            "sdriq" => Self::Sdriq,
            "vrt" => Self::Vita49 { big_endian: true },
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
            Self::Wav => wav::open(bytes, options)?,
            Self::Blue => blue::open(bytes)?,
            Self::Sdriq => sdriq::open(bytes)?,
            Self::GnuRadio => gnu_radio::open(bytes, bytes, options)?,
            Self::Vita49 { big_endian } => vita49::open(bytes, big_endian, options)?,
            _ if bytes.is_pipe() => {
                return Err(bytes.invalid(
                    "HDF5 files, MATLAB files and archives cannot be read from a pipe; give the file by name",
                ));
            }
            Self::Mat => mat::open(bytes, head)?,
            Self::Hdf5 => hdf5::open(bytes, false)?,
            Self::Archive(packing) => archive::open(bytes, packing, options)?,
        };
        stating_its_type(contents, bytes.path(), options)
    }
}

fn stating_its_type(contents: Contents, path: &Path, options: &ReadOptions) -> Result<Contents> {
    let is_stated = |given: Datatype| {
        contents
            .variables
            .iter()
            .any(|one| one.datatype.as_ref().is_ok_and(|own| own.to_string() == given.to_string()))
    };
    if options.datatype.is_some_and(|given| !is_stated(given)) {
        let problem =
            format!("a {} file states its own sample type; leave out <datatype>", contents.format);
        return Err(crate::Error::content(path, problem));
    }
    Ok(contents)
}

/// A warning if the first samples look like those of another type. A live stream does not wait for it.
fn wrong_type(
    samples: &Bytes,
    stated: Datatype,
    remedy: &str,
    options: &ReadOptions,
) -> Result<Option<String>> {
    let head = if samples.is_pipe() || options.is_trial {
        Vec::new()
    } else {
        samples.head(JUDGED_BYTES)?
    };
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
