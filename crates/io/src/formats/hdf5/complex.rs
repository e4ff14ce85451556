//! The complex type of HDF5 2.0, which the library does not know. In a copy of the file, each such type
//! is replaced by an opaque one of its size, whose tag names the samples' type.

use std::fs;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use rust_hdf5::format::checksum::checksum_metadata;
use tempfile::{NamedTempFile, TempPath};

use crate::error::{Error, Result, check_limit};
use crate::limits;
use crate::storage::Bytes;

/// How the library says that it met the type.
pub(super) const UNKNOWN_TO_LIBRARY: &str = "datatype class 11";
/// An object's header is searched for this far on each side of its type.
const REACH: usize = 1 << 12;
const BLOCK_BYTES: usize = 1 << 20;

/// The opaque type for a message that starts as that of a complex number of two floats.
fn replacement(message: &[u8]) -> Option<Vec<u8>> {
    let &[0x5b, 1, 0, 0, size @ (8 | 16), 0, 0, 0, 0x11, order @ (0x20 | 0x21), ..] = message
    else {
        return None;
    };
    let tag = format!("cf{}_{}e\0", 4 * size, if order == 0x20 { 'l' } else { 'b' });
    Some([&[0x15, 8, 0, 0, size, 0, 0, 0], tag.as_bytes()].concat())
}

/// Writes it `at` a place among some bytes of the file, and mends the checksum of a header that has one.
fn replace(bytes: &mut [u8], at: usize, message: &[u8]) {
    let start = bytes[..at].windows(4).rposition(|mark| mark == b"OHDR" || mark == b"OCHK");
    let checksum = |bytes: &[u8], start: usize, end: usize| {
        checksum_metadata(&bytes[start..end]).to_le_bytes()
    };
    let end = start.and_then(|start| {
        (at..bytes.len() - 3).find(|&end| bytes[end..end + 4] == checksum(bytes, start, end))
    });
    bytes[at..][..message.len()].copy_from_slice(message);
    if let Some((start, end)) = start.zip(end) {
        let mended = checksum(bytes, start, end);
        bytes[end..end + 4].copy_from_slice(&mended);
    }
}

pub(super) fn readable_copy(path: &Path) -> Result<TempPath> {
    let failed = |cause: io::Error| {
        Error::content(path, format!("no room to copy it ({cause}); set TMPDIR to a larger disk"))
    };
    let original = Bytes::open(path)?;
    let size = original.len().unwrap_or(u64::MAX);
    check_limit(
        path,
        "the size of a file with HDF5's own complex type (save records of two numbers)",
        size,
        limits::UNPACKED_BYTES,
    )?;
    let mut copy = NamedTempFile::new().map_err(failed)?;
    fs::copy(path, copy.path()).map_err(failed)?;
    let (copied, mut count) = (Bytes::open(copy.path())?, 0);
    for first in (0..size).step_by(BLOCK_BYTES) {
        let block = original.from(first).head(BLOCK_BYTES + 15)?;
        for (at, message) in (first..)
            .zip(block.windows(16))
            .filter_map(|(at, bytes)| Some((at, replacement(bytes)?)))
        {
            count += 1;
            check_limit(path, "the number of complex datasets", count, limits::CHANNELS)?;
            let start = at.saturating_sub(REACH as u64);
            let mut around = copied.from(start).head(2 * REACH)?;
            replace(&mut around, (at - start) as usize, &message);
            copy.seek(SeekFrom::Start(start))
                .and_then(|_| copy.write_all(&around))
                .map_err(failed)?;
        }
    }
    Ok(copy.into_temp_path())
}
