//! Finding a recording's two halves from the name of either, their stem, or an archive.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use super::{DATA_SUFFIX, META_SUFFIX, Meta, contents};
use crate::error::{Error, Result};
use crate::formats::Contents;
use crate::formats::member::Member;
use crate::storage::Bytes;
use crate::text::extension;
use crate::{ReadOptions, limits, text};

/// Metadata files that are opened in search of one that names a dataset.
const MOST_SEARCHED: usize = 256;

/// The files in `path`'s folder, sorted.
fn neighbours(path: &Path) -> Vec<PathBuf> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let entries = fs::read_dir(folder.unwrap_or(Path::new("."))).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| path.with_file_name(entry.file_name())).collect();
    paths.sort();
    paths
}

/// The file named `stem` and then `suffix`, the latter in any letter case.
fn with_suffix(stem: &Path, suffix: &str) -> Option<PathBuf> {
    let exact = stem.with_added_extension(&suffix[1..]);
    let matches =
        |path: &PathBuf| extension(path) == suffix[1..] && path.file_stem() == stem.file_name();
    if exact.exists() { Some(exact) } else { neighbours(stem).into_iter().find(matches) }
}

fn read_meta(path: &Path) -> Result<Meta> {
    Meta::parse(path, &text::read(path, limits::METADATA_BYTES)?)
}

/// Opens `path` if it is a recording's metadata, its dataset or their stem.
pub(crate) fn open_pair(path: &Path, options: &ReadOptions) -> Result<Option<Contents>> {
    if text::is_stdin(path) {
        return Ok(None);
    }
    if extension(path) == META_SUFFIX[1..] {
        return open(read_meta(path)?, None, options).map(Some);
    }
    if !path.exists() || path.is_dir() {
        if let Some(meta) = with_suffix(path, META_SUFFIX) {
            return open(read_meta(&meta)?, None, options).map(Some);
        }
        let other =
            [".sigmf", DATA_SUFFIX].into_iter().find_map(|suffix| with_suffix(path, suffix));
        return other
            .filter(|other| other.is_file())
            .map(|other| crate::formats::open(&other, options))
            .transpose();
    }
    let beside = with_suffix(&path.with_extension(""), META_SUFFIX);
    if extension(path) == DATA_SUFFIX[1..]
        && let Some(meta) = &beside
    {
        return open(read_meta(meta)?, Some(path), options).map(Some);
    }
    open_naming(
        path,
        beside.into_iter().chain([path.with_added_extension(&META_SUFFIX[1..])]),
        options,
    )
}

/// Opens a file of unknown format if any metadata in its folder names it as its dataset.
pub(crate) fn open_described(path: &Path, options: &ReadOptions) -> Result<Option<Contents>> {
    let metas = neighbours(path).into_iter().filter(|other| extension(other) == META_SUFFIX[1..]);
    open_naming(path, metas.take(MOST_SEARCHED), options)
}

fn open_naming(
    data: &Path,
    metas: impl Iterator<Item = PathBuf>,
    options: &ReadOptions,
) -> Result<Option<Contents>> {
    let mut metas = metas.filter(|path| path.is_file()).filter_map(|path| read_meta(&path).ok());
    let meta =
        metas.find(|meta| meta.global.dataset.as_deref().map(OsStr::new) == data.file_name());
    meta.map(|meta| open(meta, Some(data), options)).transpose()
}

fn open(meta: Meta, given_data: Option<&Path>, options: &ReadOptions) -> Result<Contents> {
    let stem = meta.path.with_extension("");
    let data = match (given_data, dataset_name(&meta)?) {
        (Some(given), _) => given.to_owned(),
        (None, Some(name)) => meta.path.with_file_name(name),
        (None, None) => with_suffix(&stem, DATA_SUFFIX)
            .unwrap_or_else(|| stem.with_added_extension(&DATA_SUFFIX[1..])),
    };
    if !data.exists() {
        return Err(missing_dataset(&meta, &data.to_string_lossy()));
    }
    let files = vec![meta.path.clone(), data.clone()];
    Ok(Contents { files, ..contents(meta, &Bytes::open(&data)?, options)? })
}

fn dataset_name(meta: &Meta) -> Result<Option<&str>> {
    match meta.global.dataset.as_deref() {
        Some(name) if name.contains(['/', '\\']) || matches!(name, "" | "-" | "." | "..") => {
            let name = text::excerpt(name);
            Err(Error::content(
                &meta.path,
                format!(
                    "core:dataset is \"{name}\", but must be the bare name of a file in the same folder"
                ),
            ))
        }
        name => Ok(name),
    }
}

fn missing_dataset(meta: &Meta, name: &str) -> Error {
    let why = if meta.global.metadata_only { " (core:metadata_only is true)" } else { "" };
    Error::content(
        &meta.path,
        format!(
            "its dataset {} is missing{why}; put it beside the metadata",
            text::printable(name)
        ),
    )
}

fn without_suffix<'a>(name: &'a str, suffix: &str) -> Option<&'a str> {
    let (stem, end) = name.split_at_checked(name.len().checked_sub(suffix.len())?)?;
    end.eq_ignore_ascii_case(suffix).then_some(stem)
}

/// Opens the archive's one recording, or the one that the options name.
pub(in crate::formats) fn open_archive(
    archive: &Bytes,
    members: &[Member],
    options: &ReadOptions,
) -> Result<Option<Contents>> {
    let recordings: Vec<_> =
        members.iter().filter_map(|m| Some((without_suffix(&m.name, META_SUFFIX)?, m))).collect();
    let is_wanted = |stem: &str| {
        options
            .variable
            .as_deref()
            .is_none_or(|name| name == stem || Some(name) == stem.rsplit('/').next())
    };
    let (stem, member) =
        match recordings.iter().filter(|(stem, _)| is_wanted(stem)).collect::<Vec<_>>()[..] {
            [&only] => only,
            _ if recordings.is_empty() => return Ok(None),
            _ => {
                let names = text::listed(recordings.iter().map(|(stem, _)| text::excerpt(stem)));
                return Err(Error::unclear(
                    archive.path(),
                    format!("choose one of its recordings with <variable>: {names}"),
                ));
            }
        };
    let json = member.open()?;
    json.unpack()?;
    let meta = Meta::parse(
        archive.path(),
        &text::decode(archive.path(), &json.exact(0, json.len().unwrap_or(0))?)?,
    )?;
    let folder = &stem[..stem.rfind('/').map_or(0, |slash| slash + 1)];
    let named = dataset_name(&meta)?.map(|name| format!("{folder}{name}"));
    let data = members.iter().find(|m| Some(&m.name) == named.as_ref());
    let data = data
        .or_else(|| members.iter().find(|m| without_suffix(&m.name, DATA_SUFFIX) == Some(stem)));
    let data = data
        .ok_or_else(|| missing_dataset(&meta, &named.unwrap_or(format!("{stem}{DATA_SUFFIX}"))))?;
    let mut contents =
        Contents { format: "SigMF archive", ..contents(meta, &data.open()?, options)? };
    contents.variables[0].name = options.variable.clone().unwrap_or_default();
    Ok(Some(contents))
}
