//! Telling formats apart, and what all of them yield.

mod archive;
mod mat;
pub(crate) mod npy;
pub(crate) mod sigmf;
mod wav;

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::storage::{Array, Bytes, Datatype, Parts};
use crate::{ReadOptions, text};

/// What a file says about its samples.
#[derive(Default)]
pub(crate) struct Contents {
    pub(crate) format: &'static str,
    /// Every file that is read.
    pub(crate) files: Vec<PathBuf>,
    pub(crate) variables: Vec<Variable>,
    /// Whether the format has no notion of a stream, so that a real array may be anything.
    pub(crate) holds_arrays: bool,
    pub(crate) samples_down_columns: bool,
    pub(crate) channels: Channels,
    pub(crate) sample_rate: Option<StatedRate>,
    pub(crate) sigmf: Option<sigmf::Extras>,
    /// Stored samples whose time is stated, in order.
    pub(crate) times: Vec<(u64, crate::Utc)>,
    pub(crate) warnings: Vec<String>,
}

#[derive(Clone, Copy, Default)]
pub(crate) enum Channels {
    #[default]
    One,
    /// Interleaved, and independent unless the user says otherwise.
    Separate(u64),
    /// Interleaved real channels that are I and Q in turn.
    Pairs(u64),
}

#[derive(Clone, Copy)]
pub(crate) struct StatedRate {
    pub(crate) hz: f64,
    pub(crate) key: &'static str,
    /// How far the format's own rounding can move it.
    pub(crate) rounding_hz: f64,
}

/// A named array, which is opened only if it is chosen.
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) shape: Vec<u64>,
    /// The type of the samples, or what the variable is instead.
    pub(crate) datatype: std::result::Result<Datatype, String>,
    pub(crate) open: Box<dyn Fn() -> Result<Array> + Send>,
}

impl Variable {
    /// An array that is open already, and has no name.
    fn of(array: Array) -> Self {
        let (shape, datatype) = (array.shape.clone(), Ok(array.parts.datatype()));
        Self { name: String::new(), shape, datatype, open: Box::new(move || Ok(array.clone())) }
    }

    fn unreadable(file: &Bytes, name: String, what: String) -> Self {
        let problem = format!("\"{name}\" is {what}; save the samples as a plain numeric array");
        let file = file.clone();
        Self {
            name,
            shape: Vec::new(),
            datatype: Err(what),
            open: Box::new(move || Err(file.invalid(&problem))),
        }
    }
}

/// A path's last extension, in lower case.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Contents> {
    let named_type = options.datatype.or_else(|| extension(path).parse().ok());
    if let Some(contents) = sigmf::open_pair(path, options)? {
        return Ok(contents);
    }
    let bytes = Bytes::open(path)?;
    let head = bytes.head(512)?;
    if head.is_empty() {
        return Err(bytes.invalid("it is empty, and so holds no samples"));
    }
    let mut contents =
        match (Signature::of(&head, &extension(path), named_type.is_some()), named_type) {
            (Some(signature), _) => signature.open(&bytes, &head, options)?,
            (None, Some(datatype)) => raw(bytes, datatype),
            (None, None) => {
                return sigmf::open_described(path, options)?.ok_or_else(|| unknown(&bytes));
            }
        };
    contents.files.push(path.into());
    Ok(contents)
}

#[derive(Clone, Copy)]
enum Signature {
    Npy,
    Wav,
    Mat,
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
                    "MATLAB files and archives cannot be read from a pipe; give the file by name",
                ));
            }
            Self::Mat => mat::open(bytes, head)?,
            Self::Archive(packing) => archive::open(bytes, packing, options)?,
        };
        if options.datatype.is_some() && contents.sigmf.is_none() {
            let format = contents.format;
            return Err(bytes.invalid(format!(
                "a {format} file states its own sample type; leave out --datatype"
            )));
        }
        Ok(contents)
    }
}

fn raw(bytes: Bytes, datatype: Datatype) -> Contents {
    let variables = vec![Variable::of(Array::stream(Parts::packed(bytes, datatype)))];
    Contents { format: "raw IQ", variables, ..Contents::default() }
}

fn unknown(bytes: &Bytes) -> crate::Error {
    let hint = match extension(bytes.path()).as_str() {
        "toml" => "this looks like a radar file, which goes after --radar; name a recording".into(),
        "h5" | "hdf5" => "HDF5 is not read; save the array as .npy".into(),
        "sigmf-data" => "its .sigmf-meta file is missing; put that beside it, or name the sample type with --datatype".into(),
        _ => format!(
            "the format{} is not known; for raw samples name their type, as in --datatype cf32_le",
            bytes.path().extension().map_or(String::new(), |e| format!(" of .{} files", text::excerpt(&e.to_string_lossy())))
        ),
    };
    bytes.invalid(hint)
}
