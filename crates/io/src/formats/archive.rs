//! Zip and tar archives, which hold NumPy arrays or SigMF recordings.

use flate2::bufread::MultiGzDecoder;
use lzma_rust2::XzReader;
use zip::{CompressionMethod, ZipArchive};

use super::member::{Member, damaged};
use super::{Contents, npy, sigmf};
use crate::error::{Result, check_limit};
use crate::storage::Bytes;
use crate::{ReadOptions, limits, text};

const XZ_MEMORY_KIB: u32 = 256 << 10;

#[derive(Clone, Copy)]
pub(super) enum Packing {
    Zip,
    Tar,
    Gzip,
    Xz,
}

pub(super) fn open(bytes: &Bytes, packing: Packing, options: &ReadOptions) -> Result<Contents> {
    let mut members = match packing {
        Packing::Zip => zip_members(bytes)?,
        Packing::Tar => tar_members(bytes)?,
        Packing::Gzip => packed_tar_members(&bytes.unpacked(MultiGzDecoder::new))?,
        Packing::Xz => packed_tar_members(
            &bytes.unpacked(|packed| XzReader::new_mem_limit(packed, true, XZ_MEMORY_KIB)),
        )?,
    };
    // macOS adds a "._" twin of every file.
    members.retain(|member| {
        !member.name.rsplit('/').next().is_some_and(|name| name.starts_with("._"))
    });
    if options.verify {
        members.iter().try_for_each(Member::verify)?;
    }
    if let Some(contents) = sigmf::open_archive(bytes, &members, options)? {
        return Ok(contents);
    }
    let arrays = members.into_iter().filter_map(|member| {
        let name = text::excerpt(member.name.strip_suffix(".npy")?);
        Some(npy::variable(name, move || member.open()))
    });
    let variables: Vec<_> = arrays.collect::<Result<_>>()?;
    if variables.is_empty() {
        return Err(bytes.invalid("the archive holds no .sigmf-meta file and no .npy array; unpack it and name the recording"));
    }
    Ok(Contents { format: "NumPy archive", variables, holds_arrays: true, ..Contents::default() })
}

fn check_count(bytes: &Bytes, count: usize) -> Result<()> {
    check_limit(bytes.path(), "the number of members", count as u64, limits::ENTRIES)
}

fn zip_members(bytes: &Bytes) -> Result<Vec<Member>> {
    let mut zip =
        ZipArchive::new(bytes.reader(limits::METADATA_BYTES)).map_err(|e| damaged(bytes, e))?;
    let count = zip.len();
    check_count(bytes, count)?;
    let member = |index| {
        let file = zip.by_index_raw(index).map_err(|e| damaged(bytes, e))?;
        let name = file.name().map_err(|e| damaged(bytes, e))?.into_owned();
        let deflated = file.compression() == CompressionMethod::DEFLATE;
        if file.encrypted() || !deflated && file.compression() != CompressionMethod::STORE {
            let name = text::excerpt(&name);
            return Err(bytes.invalid(format!(
                "\"{name}\" is encrypted or packed by another method than deflate; unpack it first"
            )));
        }
        let start = file.data_start().ok_or_else(|| damaged(bytes, "a member has no data"))?;
        let stored = bytes.window(start, file.compressed_size())?;
        Ok(Member { name, stored, size: file.size(), deflated, crc32: Some(file.crc32()) })
    };
    (0..count).map(member).collect()
}

fn packed_tar_members(bytes: &Bytes) -> Result<Vec<Member>> {
    if bytes.head(262)?.get(257..) != Some(b"ustar") {
        return Err(bytes.invalid("it is compressed, but no SigMF archive; unpack it, or pipe it in with - as the recording"));
    }
    tar_members(bytes)
}

fn tar_members(bytes: &Bytes) -> Result<Vec<Member>> {
    let mut tar = tar::Archive::new(bytes.reader(limits::METADATA_BYTES));
    let mut members = Vec::new();
    for (index, entry) in tar.entries_with_seek().map_err(|e| damaged(bytes, e))?.enumerate() {
        check_count(bytes, index + 1)?;
        let entry = entry.map_err(|e| damaged(bytes, e))?;
        let stored = bytes.window(entry.raw_file_position(), entry.size())?;
        if entry.header().entry_type().is_file() {
            let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
            members.push(Member { name, stored, size: entry.size(), deflated: false, crc32: None });
        }
    }
    Ok(members)
}
