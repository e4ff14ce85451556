//! SigMF: a dataset of samples, and JSON metadata beside it or with it in an archive.

mod locate;
mod meta;

use std::io::Read;

use sha2::{Digest, Sha512};

pub(super) use self::locate::{open_archive, open_described, open_pair};
use self::meta::Meta;

use super::{Contents, StatedRate};
use crate::ReadOptions;
use crate::error::{Error, Result, check_limit};
use crate::limits;
use crate::storage::{Bytes, Datatype};

pub(crate) const META_SUFFIX: &str = ".sigmf-meta";
pub(crate) const DATA_SUFFIX: &str = ".sigmf-data";
/// The key of our extension that holds the radar file's text.
pub(crate) const RADAR_KEY: &str = "subpulse:radar";

fn contents(meta: Meta, data: &Bytes, options: &ReadOptions) -> Result<Contents> {
    let (global, path) = (&meta.global, &meta.path);
    let stated = |e: Error| Error::content(path, format!("core:datatype: {e}"));
    let datatype: Datatype = global.datatype.parse().map_err(stated)?;
    if let Some(given) = options.datatype.filter(|given| *given != datatype) {
        return Err(Error::content(
            path,
            format!(
                "core:datatype is {datatype}, but <datatype> is {given}; leave out the flag or correct the file"
            ),
        ));
    }
    let channels = global.channels.map_or(1, |channels| channels.0);
    check_limit(path, "core:num_channels", channels, limits::CHANNELS)?;
    if channels == 0 {
        return Err(Error::content(path, "core:num_channels is 0, but must be at least 1"));
    }
    let mut warnings = meta.warnings(datatype);
    match &global.sha512 {
        Some(expected) if options.verify => verify(data, expected)?,
        None if options.verify => warnings.push("there is no core:sha512 to verify".into()),
        _ => {}
    }
    let frame_size = channels * datatype.size();
    let samples = samples_only(&meta, data, frame_size)?;
    if global.radar.is_none() {
        warnings.extend(super::wrong_type(&samples, datatype, "correct core:datatype", options)?);
    }
    let tunings_hz =
        meta.captures().filter_map(|(start, c)| Some((start, c.frequency_hz?))).collect();
    let stream_indices = meta.stream_indices();
    let mut times = Vec::new();
    for (start, capture) in meta.captures().filter(|(_, capture)| !capture.datetime.is_null()) {
        match capture.datetime.as_str().unwrap_or_default().parse() {
            Ok(time) => times.push((start, time)),
            Err(cause) if warnings.len() < 8 => {
                warnings.push(format!("core:datetime at sample {start} is ignored: {cause}"))
            }
            Err(_) => {}
        }
    }
    Ok(Contents {
        times,
        sample_rate: global.sample_rate_hz.map(|hz| StatedRate {
            hz,
            key: "core:sample_rate",
            rounding_hz: 0.0,
        }),
        tunings_hz,
        tuning_name: "core:frequency",
        radar_text: meta.global.radar,
        stream_indices,
        index_name: "core:global_index",
        warnings,
        ..Contents::interleaved("SigMF", samples, datatype, channels)
    })
}

/// The dataset without the header of each capture and without the trailing bytes.
fn samples_only(meta: &Meta, data: &Bytes, frame_size: u64) -> Result<Bytes> {
    let trailing = meta.global.trailing_bytes.0;
    let headers = meta.captures().filter(|(_, capture)| capture.header_bytes.0 > 0);
    let headers: Vec<_> = headers.map(|(start, capture)| (start, capture.header_bytes.0)).collect();
    let Some(len) = data.len() else {
        if trailing > 0 || !headers.is_empty() {
            return Err(data.invalid("a dataset with header or trailing bytes cannot be a pipe"));
        }
        return Ok(data.clone());
    };
    let last_start = meta.captures().last().map_or(0, |(start, _)| start);
    let other_bytes = headers.iter().fold(trailing, |sum, &(_, size)| sum.saturating_add(size));
    data.window(0, other_bytes.saturating_add(last_start.saturating_mul(frame_size)))?;
    let (mut pieces, mut position, mut sample) = (Vec::new(), 0, 0);
    for (start, header_size) in headers {
        let size = (start - sample) * frame_size;
        pieces.push(data.window(position, size)?);
        (position, sample) = (position + size + header_size, start);
    }
    pieces.push(data.window(position, len - trailing - position)?);
    Ok(data.joined(pieces))
}

pub(crate) fn hex(digest: Sha512) -> String {
    digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

fn verify(data: &Bytes, expected: &str) -> Result<()> {
    if data.is_pipe() {
        return Err(data.invalid("the checksum of a pipe cannot be verified; leave out <verify>"));
    }
    let (mut reader, mut digest, mut chunk) =
        (data.reader(u64::MAX), Sha512::new(), vec![0; 1 << 18]);
    while let count @ 1.. = reader.read(&mut chunk).map_err(|e| Error::read(data.path(), e))? {
        digest.update(&chunk[..count]);
    }
    let found = hex(digest);
    if found.eq_ignore_ascii_case(expected.trim()) {
        return Ok(());
    }
    let expected = crate::text::printable(&expected.chars().take(16).collect::<String>());
    Err(data.invalid(format!(
        "its checksum starts {}, but core:sha512 starts {expected}; the samples are damaged or were changed, so copy them again",
        &found[..16]
    )))
}
