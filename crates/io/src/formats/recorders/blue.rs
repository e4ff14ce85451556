//! MIDAS BLUE: a header of 512 bytes, the samples, and keywords in an extended header.

use super::{Fields, after, leading_number};
use crate::error::Result;
use crate::formats::{Contents, StatedRate};
use crate::storage::{Bytes, Datatype, Kind, Scalar};
use crate::{Utc, text};

const BLOCK_BYTES: u64 = 512;
const FROM_1950_TO_1970_S: f64 = 631_152_000.0;
const IN_SECONDS: u64 = 1;

pub(in crate::formats) fn is_marked(head: &[u8]) -> bool {
    head.starts_with(b"BLUEEEEI") || head.starts_with(b"BLUEIEEE")
}

fn scalar(letter: u8, big_endian: bool) -> Option<Scalar> {
    let (kind, size) = match letter {
        b'B' => (Kind::Signed, 1),
        b'I' => (Kind::Signed, 2),
        b'L' => (Kind::Signed, 4),
        b'X' => (Kind::Signed, 8),
        b'O' => (Kind::Unsigned, 1),
        b'U' => (Kind::Unsigned, 2),
        b'V' => (Kind::Unsigned, 4),
        b'F' => (Kind::Float, 4),
        b'D' => (Kind::Float, 8),
        _ => return None,
    };
    Scalar::new(kind, size, big_endian)
}

pub(in crate::formats) fn open(bytes: &Bytes) -> Result<Contents> {
    let header = bytes.exact(0, BLOCK_BYTES)?;
    let fields = Fields { bytes: &header, big_endian: &header[4..8] == b"IEEE" };
    let (kind, complex) = (fields.whole(48, 4), header[52] == b'C');
    let is_known = matches!(kind / 1000, 1 | 2) && (complex || header[52] == b'S');
    let Some(scalar) = scalar(header[53], &header[8..12] == b"IEEE").filter(|_| is_known) else {
        let format = text::excerpt(&String::from_utf8_lossy(&header[52..54]));
        return Err(bytes.invalid(format!(
            "a BLUE file of type {kind} and format {format} is not read; use type 1000 or 2000, with scalar or complex numbers"
        )));
    };
    let is_detached = fields.whole(12, 4) != 0;
    let data =
        if is_detached { Bytes::open(&bytes.path().with_extension("det"))? } else { bytes.clone() };
    let [start, size] = [32, 40].map(|at| fields.double(at));
    let least_start = if is_detached { 0.0 } else { BLOCK_BYTES as f64 };
    if !(start >= least_start && size >= 0.0 && (start + size).fract() == 0.0) {
        return Err(bytes.invalid(format!(
            "its BLUE header is damaged: it has {size} bytes of data at byte {start}; copy it again"
        )));
    }
    let (keywords_at, keyword_bytes) = (fields.whole(24, 4) * BLOCK_BYTES, fields.whole(28, 4));
    // A recorder that was stopped has not written the size.
    let (samples, cut) = if size == 0.0 && keyword_bytes == 0 {
        (data.from(start as u64), None)
    } else {
        data.claimed(start as u64, size as u64)?
    };
    let keywords = match cut.is_none() && keyword_bytes > 0 && !bytes.is_pipe() {
        true => bytes.exact(keywords_at, keyword_bytes)?,
        false => Vec::new(),
    };
    let tuning_hz = keyword(Fields { bytes: &keywords, ..fields }, b"RF_FREQ");
    let is_timed = fields.whole(272, 4) == IN_SECONDS;
    let (time_s, finer_s) =
        (fields.double(56), after(&header[164..256], b"TC_PREC=").and_then(leading_number));
    let start = Utc::from_posix(time_s - FROM_1950_TO_1970_S).and_then(|time| {
        time.after(finer_s.unwrap_or(0.0) + if is_timed { fields.double(256) } else { 0.0 })
    });
    Ok(Contents {
        files: Vec::from_iter(is_detached.then(|| data.path().into())),
        // A step of 1 is what a writer leaves that was not told the rate.
        sample_rate: StatedRate::of_header(fields.double(264).recip(), 0.0)
            .filter(|rate| is_timed && rate.hz != 1.0),
        tunings_hz: Vec::from_iter(tuning_hz.map(|hz| (0, hz))),
        tuning_name: "RF_FREQ",
        times: Vec::from_iter(start.map(|time| (0, time))),
        cut,
        ..Contents::interleaved("MIDAS BLUE", samples, Datatype { complex, scalar }, 1)
    })
}

/// Each keyword has its whole length, that of all but its value, that of its name, and its type. Its
/// value and its name follow.
fn keyword(mut rest: Fields, name: &[u8]) -> Option<f64> {
    loop {
        let [whole, other, named] =
            [(0, 4), (4, 2), (6, 1)].map(|(at, size)| rest.whole(at, size) as usize);
        let (record, later) = rest.bytes.split_at_checked(whole).filter(|_| whole >= 8)?;
        let (value, tail) = record[8..].split_at_checked(whole.checked_sub(other)?)?;
        if tail.get(..named) == Some(name) {
            let number = Fields { bytes: value, ..rest };
            return match record[7] {
                b'A' => leading_number(value),
                b'D' => Some(number.double(0)),
                b'F' => Some(f32::from_bits(number.whole(0, 4) as u32).into()),
                b'L' | b'X' => Some(number.whole(0, value.len().min(8)) as f64),
                _ => None,
            };
        }
        rest.bytes = later;
    }
}
