//! One HDF5 file. The library allocates what a header claims, so each claim is checked here first.

use std::fmt::Display;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rust_hdf5::swmr::SwmrFileReader;
use rust_hdf5::{
    ByteOrder, DatatypeMessage, FileLocking, H5Dataset, H5File, H5Group, LinkClass, StorageLayout,
};

use tempfile::TempPath;

use super::complex;
use super::slabs::Slabs;
use crate::error::{Error, Result, check_limit};
use crate::formats::is_iq_pair;
use crate::storage::{Datatype, Kind, Scalar, element_count};
use crate::{limits, text};

/// Deflate, shuffle, Fletcher's checksum and LZF.
const FILTERS: [u16; 4] = [1, 2, 3, 32000];
/// Deflate shrinks nothing by more.
const BEST_RATIO: u64 = 1032;
/// A dataset may be this much larger than its file explains, for chunks that were never written.
const UNWRITTEN_BYTES: u64 = 64 << 20;

/// Runs a call of the library, which may panic on a damaged file.
fn guarded<T, E: Display>(
    call: impl FnOnce() -> std::result::Result<T, E>,
) -> std::result::Result<T, String> {
    let result =
        catch_unwind(AssertUnwindSafe(call)).map_err(|_| "it contradicts itself".to_owned());
    let result = result.and_then(|result| {
        result.map_err(|cause| {
            text::printable(&String::from_iter(cause.to_string().chars().take(160)))
        })
    });
    result.map_err(|cause| {
        format!("it is damaged or truncated, or no HDF5 file ({cause}); copy it again")
    })
}

pub(in crate::formats) struct File {
    path: PathBuf,
    /// What is read in its place.
    copy: Option<Arc<TempPath>>,
    size: u64,
    file: H5File,
}

#[derive(Clone)]
pub(in crate::formats) struct Dataset {
    path: PathBuf,
    copy: Option<Arc<TempPath>>,
    file_size: u64,
    pub(in crate::formats) name: String,
    pub(in crate::formats) shape: Vec<u64>,
    chunk: Vec<u64>,
    is_filtered: bool,
    /// The type of its elements, or what it is instead.
    pub(in crate::formats) datatype: std::result::Result<Datatype, String>,
}

impl File {
    /// Takes no lock, so that a file that is still being recorded can be read.
    pub(in crate::formats) fn open(path: &Path) -> Result<Self> {
        let metadata = path.metadata().map_err(|cause| Error::read(path, cause))?;
        if !metadata.is_file() {
            return Err(Error::content(path, "an HDF5 file must be a plain file"));
        }
        let file = guarded(|| H5File::options().no_locking().open(path))
            .map_err(|problem| Error::content(path, problem))?;
        Ok(Self { path: path.into(), copy: None, size: metadata.len(), file })
    }

    /// The same, able to read the complex type of HDF5 2.0 if it has that.
    pub(super) fn with_complex(self) -> Result<Self> {
        let is_complex = |name: &String| {
            let reason = guarded(|| self.file.root_group().unreadable_reason(name)).ok().flatten();
            reason.is_some_and(|reason| reason.contains(complex::UNKNOWN_TO_LIBRARY))
        };
        if !self.dataset_names()?.iter().any(is_complex) {
            return Ok(self);
        }
        let copy = complex::readable_copy(&self.path)?;
        Ok(Self { file: Self::open(&copy)?.file, copy: Some(Arc::new(copy)), ..self })
    }

    /// Those that the file holds itself.
    pub(in crate::formats) fn dataset_names(&self) -> Result<Vec<String>> {
        let names = guarded(|| self.file.dataset_names())
            .map_err(|problem| Error::content(&self.path, problem))?;
        check_limit(&self.path, "the number of datasets", names.len() as u64, limits::ENTRIES)?;
        Ok(names)
    }

    /// Each soft link and each link to another file, by its path.
    pub(super) fn links(&self) -> Vec<(String, LinkClass)> {
        let (mut groups, mut links) = (vec![(self.file.root_group(), String::new())], Vec::new());
        for _ in 0..limits::ENTRIES {
            let Some((group, prefix)): Option<(H5Group, String)> = groups.pop() else { break };
            let inner = group.group_names().unwrap_or_default();
            for name in group.link_names().unwrap_or_default() {
                match group.link_class(&name) {
                    Ok(link @ (LinkClass::External { .. } | LinkClass::Soft { .. })) => {
                        links.push((format!("{prefix}{name}"), link))
                    }
                    Ok(LinkClass::Hard)
                        if inner.contains(&name)
                            && prefix.matches('/').count() < limits::NESTING as usize =>
                    {
                        groups.extend(
                            group
                                .group(&name)
                                .ok()
                                .map(|group| (group, format!("{prefix}{name}/"))),
                        );
                    }
                    _ => {}
                }
            }
        }
        links
    }

    /// The values of a short dataset.
    pub(in crate::formats) fn numbers(&self, name: &str) -> Option<Vec<f64>> {
        let stored = guarded(|| self.file.dataset(name)).ok()?;
        let is_short = element_count(&stored.shape().ok()?) <= limits::CHANNELS;
        is_short.then(|| guarded(|| stored.read_numeric_as::<f64>()).ok())?
    }

    /// A number among the attributes of a dataset, or else of the root group.
    pub(in crate::formats) fn number(&self, dataset: Option<&str>, name: &str) -> Option<f64> {
        let attribute = guarded(|| match dataset {
            Some(dataset) => self.file.dataset(dataset)?.attr(name),
            None => self.file.attr(name),
        });
        let attribute = attribute.ok()?;
        let whole = guarded(|| attribute.read_numeric_as::<u64>())
            .ok()
            .and_then(|all| Some(*all.first()? as f64));
        whole.or_else(|| guarded(|| attribute.read_numeric_as::<f64>()).ok()?.first().copied())
    }

    /// MATLAB stores a sparse matrix as a group of its values and their places.
    pub(super) fn is_sparse(&self, group: &str) -> bool {
        let names = guarded(|| self.file.root_group().group(group)?.attr_names());
        names.is_ok_and(|names| names.iter().any(|name| name == "MATLAB_sparse"))
    }

    pub(super) fn text_of(&self, dataset: &str, name: &str) -> Option<String> {
        guarded(|| self.file.dataset(dataset)?.attr(name)?.read_string()).ok()
    }

    /// `name` must be one of [`dataset_names`](Self::dataset_names): another may lead out of the file.
    pub(in crate::formats) fn dataset(&self, name: &str) -> Dataset {
        let mut dataset = Dataset {
            path: self.path.clone(),
            copy: self.copy.clone(),
            file_size: self.size,
            name: name.into(),
            shape: Vec::new(),
            chunk: Vec::new(),
            is_filtered: false,
            datatype: Err(String::new()),
        };
        let reason = guarded(|| self.file.root_group().unreadable_reason(name)).ok().flatten();
        let described = guarded(|| dataset.describe(&self.file.dataset(name)?));
        let unreadable = |reason: String| {
            format!("damaged, or of a kind that is not read ({})", text::printable(&reason))
        };
        dataset.datatype =
            described.unwrap_or_else(|_| Err(reason.map_or("damaged".into(), unreadable)));
        dataset
    }
}

impl Dataset {
    fn describe(
        &mut self,
        stored: &H5Dataset,
    ) -> rust_hdf5::Result<std::result::Result<Datatype, String>> {
        self.shape = stored.shape()?;
        self.chunk = stored.chunk_dims().unwrap_or(vec![1; self.shape.len()]);
        let filters = stored.filters()?;
        self.is_filtered = !filters.is_empty();
        Ok(
            if stored.storage_layout()? == StorageLayout::Virtual
                || !stored.external_files()?.is_empty()
            {
                Err("stored in other files, which are never opened unasked".into())
            } else if let Some(filter) = filters.iter().find(|filter| !FILTERS.contains(&filter.id))
            {
                Err(format!("packed by HDF5 filter {}, not by gzip or LZF", filter.id))
            } else if self.chunk.len() != self.shape.len() || self.chunk.contains(&0) {
                Err("damaged".into())
            } else {
                let datatype =
                    datatype(&stored.datatype()?).ok_or("neither numbers nor pairs of I and Q");
                datatype
                    .and_then(|datatype| {
                        if self.shape.is_empty() { Err("a single value") } else { Ok(datatype) }
                    })
                    .map_err(Into::into)
            },
        )
    }

    /// Its size, if that is within what its file can hold.
    pub(in crate::formats) fn checked_bytes(&self) -> Result<(Datatype, u64)> {
        let name = text::excerpt(&self.name);
        let datatype = self.datatype.clone().map_err(|what| {
            Error::content(
                &self.path,
                format!("\"{name}\" is {what}; save the samples as a plain numeric array"),
            )
        })?;
        let bytes = |shape: &[u64]| element_count(shape).saturating_mul(datatype.size());
        check_limit(&self.path, "the number of axes", self.shape.len() as u64, limits::AXES)?;
        check_limit(
            &self.path,
            "the size of a chunk in bytes",
            bytes(&self.chunk),
            limits::CHUNK_BYTES,
        )?;
        let room = self.file_size.saturating_mul(if self.is_filtered { BEST_RATIO } else { 1 });
        if bytes(&self.shape) > room.saturating_add(UNWRITTEN_BYTES) {
            let problem = format!(
                "the file is shorter than its header claims: {} bytes cannot hold the {} of \"{name}\"; it is damaged, or was never filled",
                self.file_size,
                bytes(&self.shape)
            );
            return Err(Error::content(&self.path, problem));
        }
        Ok((datatype, bytes(&self.shape)))
    }

    pub(in crate::formats) fn open(&self) -> Result<Slabs> {
        let (datatype, _) = self.checked_bytes()?;
        if self.shape.contains(&0) {
            return Err(Error::content(&self.path, "it is empty: it holds no samples"));
        }
        // Only this reader gives a box as it is stored, whatever its type and byte order.
        let stored = self.copy.as_deref().map_or(&*self.path, |copy| copy);
        let reader = guarded(|| SwmrFileReader::open_with_locking(stored, FileLocking::Disabled));
        let (mut reader, name) =
            (reader.map_err(|problem| Error::content(&self.path, problem))?, self.name.clone());
        reader.set_metadata_read_attempts(std::num::NonZeroU32::MIN);
        let read = move |first: &[u64], lengths: &[u64]| {
            guarded(|| reader.read_slice_raw(&name, first, lengths)).map_err(io::Error::other)
        };
        Ok(Slabs::new(Box::new(read), self.shape.clone(), &self.chunk, datatype.size()))
    }
}

fn scalar(stored: &DatatypeMessage) -> Option<Scalar> {
    let (kind, size, order) = match *stored {
        DatatypeMessage::FixedPoint {
            size,
            byte_order,
            signed,
            bit_offset: 0,
            bit_precision,
            ..
        } if u32::from(bit_precision) == size.saturating_mul(8) => {
            (if signed { Kind::Signed } else { Kind::Unsigned }, size, byte_order)
        }
        DatatypeMessage::FloatingPoint { size, byte_order, mantissa_size, .. }
            if [(2, 10), (4, 23), (8, 52)].contains(&(size, mantissa_size)) =>
        {
            (Kind::Float, size, byte_order)
        }
        _ => return None,
    };
    Scalar::new(kind, size as usize, order == ByteOrder::BigEndian)
}

fn datatype(stored: &DatatypeMessage) -> Option<Datatype> {
    if let DatatypeMessage::Opaque { size, tag } = stored {
        return tag.parse().ok().filter(|named: &Datatype| named.size() == u64::from(*size));
    }
    let DatatypeMessage::Compound { size, members } = stored else {
        return scalar(stored).map(|scalar| Datatype { complex: false, scalar });
    };
    let [i, q] = &members[..] else { return None };
    let scalar =
        scalar(&i.datatype).filter(|_| i.datatype == q.datatype && is_iq_pair(&i.name, &q.name))?;
    let part = scalar.size as u32;
    ([i.offset, q.offset, *size] == [0, part, 2 * part])
        .then_some(Datatype { complex: true, scalar })
}
