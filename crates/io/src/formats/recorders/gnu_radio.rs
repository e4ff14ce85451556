//! GNU Radio's File Meta Sink: segments of samples, each described by serialised dictionaries that
//! come before it, or in a `.hdr` file beside the samples.

use std::path::Path;

use super::frames::{Frame, Framed, Framing, Headers};
use super::{Fields, after};
use crate::error::{Result, check_limit};
use crate::formats::{Contents, StatedRate};
use crate::storage::{Bytes, Datatype, Kind, Scalar};
use crate::text::extension;
use crate::{ReadOptions, Utc, limits};

/// The dictionary that every header starts with.
const FIXED_BYTES: usize = 149;
/// An earlier time counts from when the radio was switched on.
const EARLIEST_DATE_S: u64 = 100_000_000;
const SYMBOL: u8 = 2;

/// The tag and the bytes of the value under a key.
fn value<'a>(header: &'a [u8], key: &str) -> Option<(u8, Fields<'a>)> {
    let (&tag, bytes) =
        after(header, &[&[SYMBOL, 0, key.len() as u8], key.as_bytes()].concat())?.split_first()?;
    Some((tag, Fields { bytes, big_endian: true }))
}

fn number(header: &[u8], key: &str) -> Option<f64> {
    match value(header, key)? {
        (3, fields) => Some(fields.whole(0, 4) as f64),
        (4, fields) => Some(fields.double(0)),
        (11 | 13, fields) => Some(fields.whole(0, 8) as f64),
        _ => None,
    }
}

pub(in crate::formats) fn is_marked(head: &[u8]) -> bool {
    let fixed = &head[..head.len().min(FIXED_BYTES)];
    matches!(fixed, [7 | 9, 7, SYMBOL, ..])
        && ["strt", "bytes", "rx_rate"].iter().all(|key| number(fixed, key).is_some())
}

#[derive(Clone)]
struct Segments {
    data_bytes: Option<u64>,
    is_detached: bool,
    /// The first header's rate, type and size, which no other may change.
    kept: [Option<f64>; 3],
    has_dates: bool,
}

fn layout(header: &[u8]) -> [Option<f64>; 3] {
    ["rx_rate", "type", "size"].map(|key| number(header, key))
}

fn stamp(header: &[u8]) -> Option<(u64, f64)> {
    // A tuple of two, each behind its own tag.
    value(header, "rx_time").map(|(_, tuple)| (tuple.whole(5, 8), tuple.double(14)))
}

impl Framing for Segments {
    fn frame(&self, headers: &mut Headers, at: u64, stored: u64, _: f64) -> Result<Option<Frame>> {
        let rest_of = |start: u64| start..self.data_bytes.unwrap_or(1 << 62).max(start);
        let fixed = headers.get(at, FIXED_BYTES)?;
        if fixed.is_empty() {
            // A flowgraph that was killed has not counted its last samples.
            let payload = rest_of(stored);
            return Ok((self.is_detached && !payload.is_empty()).then(|| Frame {
                payload,
                next: at,
                ..Frame::default()
            }));
        }
        let [length, size] = ["strt", "bytes"].map(|key| number(fixed, key).unwrap_or(0.0) as u64);
        if fixed.len() < FIXED_BYTES
            || !is_marked(fixed)
            || !(FIXED_BYTES as u64..=limits::METADATA_BYTES).contains(&length)
            || size >= 1 << 60
        {
            return Err(headers.damaged(at, "a GNU Radio header"));
        }
        let header = headers.get(at, length as usize)?;
        let stamp = stamp(header).filter(|stamp| (stamp.0 >= EARLIEST_DATE_S) == self.has_dates);
        let (tuning_hz, is_alike) = (number(header, "rx_freq"), layout(header) == self.kept);
        if header.len() < length as usize {
            return Err(headers.damaged(at, "a GNU Radio header"));
        }
        if !is_alike {
            return Err(headers
                .bytes
                .invalid(format!("its rate or its type changes in the header at byte {at}")));
        }
        let (start, end) = (if self.is_detached { stored } else { at + length }, at + length);
        let is_uncounted =
            size == 0 && !self.is_detached && !is_marked(headers.get(end, FIXED_BYTES)?);
        let payload = if is_uncounted { rest_of(start) } else { start..start + size };
        Ok(Some(Frame {
            next: if self.is_detached { end } else { payload.end },
            payload,
            stamp,
            count: None,
            tuning_hz,
        }))
    }

    fn utc(&self, (seconds, fraction_s): (u64, f64)) -> Option<Utc> {
        Utc::from_posix(seconds as f64).filter(|_| self.has_dates)?.after(fraction_s)
    }
}

/// Opens `path` if it is a detached header, or has one beside it.
pub(in crate::formats) fn open_detached(
    path: &Path,
    options: &ReadOptions,
) -> Result<Option<Contents>> {
    let (header, data) = match extension(path).as_str() {
        "hdr" => (path.to_owned(), path.with_extension("")),
        _ => (path.with_added_extension("hdr"), path.to_owned()),
    };
    let headers = header.is_file().then(|| Bytes::open(&header)).transpose()?;
    match headers {
        Some(headers) if is_marked(&headers.head(FIXED_BYTES)?) => Ok(Some(Contents {
            files: vec![header, data.clone()],
            ..open(&headers, &Bytes::open(&data)?, options)?
        })),
        _ => Ok(None),
    }
}

pub(in crate::formats) fn open(
    headers: &Bytes,
    data: &Bytes,
    options: &ReadOptions,
) -> Result<Contents> {
    let header = headers.exact(0, FIXED_BYTES as u64)?;
    let kept @ [rate_hz, code, item_bytes] = layout(&header);
    let (kind, size) = match code.map(|code| code as u64) {
        Some(0) => (Kind::Signed, 1),
        Some(1) => (Kind::Signed, 2),
        Some(2 | 3) => (Kind::Signed, 4),
        Some(4) => (Kind::Signed, 8),
        Some(5) => (Kind::Float, 4),
        Some(6) => (Kind::Float, 8),
        _ => (Kind::Float, 0),
    };
    let (complex, item_bytes) =
        (value(&header, "cplx").is_some_and(|(tag, _)| tag == 0), item_bytes.unwrap_or(0.0) as u64);
    let datatype = Scalar::new(kind, size, false).map(|scalar| Datatype { complex, scalar });
    let Some(datatype) =
        datatype.filter(|one| item_bytes > 0 && item_bytes.is_multiple_of(one.size()))
    else {
        return Err(headers.invalid("its GNU Radio header has a type that does not fit its item size; correct the File Meta Sink"));
    };
    let channels = item_bytes / datatype.size();
    check_limit(data.path(), "the number of channels", channels, limits::CHANNELS)?;
    let has_dates = stamp(&header).is_some_and(|stamp| stamp.0 >= EARLIEST_DATE_S);
    let framing =
        Segments { data_bytes: data.len(), is_detached: !headers.is_same(data), kept, has_dates };
    let describe = move |samples| Contents {
        sample_rate: rate_hz.and_then(|hz| StatedRate::of_header(hz, 0.0)),
        tuning_name: "rx_freq",
        ..Contents::interleaved("GNU Radio", samples, datatype, channels)
    };
    Framed {
        framing,
        headers: headers.clone(),
        first_header: 0,
        data: data.clone(),
        datatype,
        channels,
    }
    .open(options, describe)
}
