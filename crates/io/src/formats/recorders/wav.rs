//! WAV, with its big-endian (RIFX) and large (RF64) forms.

use super::frames::{Frame, Framed, Framing, Headers};
use super::{Fields, after, leading_number};
use crate::error::{Result, check_limit};
use crate::formats::{Channels, Contents, StatedRate};
use crate::storage::{Bytes, Datatype, Kind, Scalar, unsigned};
use crate::{ReadOptions, Utc, limits};

const PCM: u64 = 1;
const FLOAT: u64 = 3;
const EXTENSIBLE: u64 = 0xfffe;
/// A writer that cannot seek back leaves a size of zero, or one within this of 2 or 4 GiB.
const NEAR_A_LIMIT: u64 = 1 << 17;
/// A size wraps around after this.
const WRAP: u64 = 1 << 32;

/// The chunks after the samples that are searched for more, and for a description.
const LATER_CHUNKS: usize = 8;

#[derive(Clone, Copy)]
struct SampleFormat {
    scalar: Scalar,
    channels: u64,
    rate_hz: f64,
}

pub(in crate::formats) fn open(bytes: &Bytes, options: &ReadOptions) -> Result<Contents> {
    let riff = bytes.head(12)?;
    let big_endian = match (riff.get(..4), riff.get(8..)) {
        (Some(b"RIFF" | b"RF64" | b"BW64"), Some(b"WAVE")) => false,
        (Some(b"RIFX"), Some(b"WAVE")) => true,
        _ => return Err(bytes.invalid("it has no WAV header; if it holds raw samples, rename it to end in their type, such as .cs16")),
    };
    let (mut position, mut format, mut large_size) = (12, None, None);
    let (mut radio, mut is_framed) = (Radio::default(), false);
    for _ in 0..limits::ENTRIES {
        let chunk = bytes.exact(position, 8)?;
        let size = unsigned(&chunk[4..], big_endian);
        position += 8;
        match &chunk[..4] {
            b"ds64" => large_size = Some(unsigned(&bytes.exact(position + 8, 8)?, false)),
            b"auxi" => radio = Radio::of(&bytes.exact(position, size)?),
            b"kiwi" => is_framed = true,
            b"fmt " => {
                format =
                    Some(sample_format(bytes, &bytes.exact(position, size.min(40))?, big_endian)?)
            }
            b"data" => {
                let Some(format) = format else { break };
                let size = large_size.filter(|&large| large > 0 && large < 1 << 62).unwrap_or(size);
                let mut later = position + size + size % 2;
                for _ in 0..if bytes.is_pipe() { 0 } else { LATER_CHUNKS } {
                    let Ok(chunk) = bytes.exact(later, 8) else { break };
                    let size = unsigned(&chunk[4..], big_endian);
                    is_framed |= chunk.starts_with(b"data");
                    if chunk.starts_with(b"auxi")
                        && let Ok(auxi) = bytes.exact(later + 8, size)
                    {
                        radio = Radio::of(&auxi);
                    }
                    later += 8 + size + size % 2;
                }
                if is_framed {
                    let (framing, first_header) = (Chunks { big_endian }, position - 8);
                    let (datatype, channels) = (format.datatype(), format.channels);
                    return Framed {
                        framing,
                        headers: bytes.clone(),
                        first_header,
                        data: bytes.clone(),
                        datatype,
                        channels,
                    }
                    .open(options, move |samples| contents(samples, format, radio));
                }
                let claimed = (8 + unsigned(&riff[4..8], big_endian)).saturating_sub(position);
                let (size, warning) = data_size(&bytes.from(position), size, claimed, big_endian)?;
                let (samples, cut) = size.map_or(Ok((bytes.from(position), None)), |size| {
                    bytes.claimed(position, size)
                })?;
                return Ok(Contents {
                    warnings: Vec::from_iter(warning),
                    cut,
                    ..contents(samples, format, radio)
                });
            }
            _ => {}
        }
        position += size + size % 2;
    }
    Err(bytes.invalid("its WAV header is damaged: no format chunk followed by a data chunk"))
}

/// The bytes of samples among the `rest` of a file, unless all are. Its header says `size` of `claimed`.
fn data_size(
    rest: &Bytes,
    size: u64,
    claimed: u64,
    big_endian: bool,
) -> Result<(Option<u64>, Option<String>)> {
    let is_unknown = size == 0
        || [WRAP / 2, WRAP].iter().any(|limit| limit.abs_diff(size) <= NEAR_A_LIMIT) && size < WRAP;
    let Some(len) = rest.len().filter(|&len| len >= size && !rest.is_pipe()) else {
        return Ok(((!is_unknown).then_some(size), None));
    };
    let size = size + (len - size) / WRAP * WRAP;
    // What follows the samples is padding, chunks that the header allows for, or a chunk or tag added later.
    let (after, next) = (len - size, rest.from(size + size % 2).head(8)?);
    let is_counted = !is_unknown
        && claimed > size % WRAP + 1
        && (claimed % WRAP == len % WRAP || claimed < 1 << 30 && claimed > len);
    let is_chunk = next.len() == 8
        && next[..4].iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b' ')
        && unsigned(&next[4..], big_endian) + 8 <= after;
    if size > 0
        && (after < 8
            || is_counted
            || is_chunk
            || next.starts_with(b"ID3")
            || after <= 129 && next.starts_with(b"TAG"))
    {
        return Ok((Some(size), None));
    }
    let warning = format!(
        "its header says {size} bytes of samples, but {len} follow; the recorder was probably stopped before it could update the header, so all are read"
    );
    Ok((None, (!is_unknown).then_some(warning)))
}

fn sample_format(bytes: &Bytes, chunk: &[u8], big_endian: bool) -> Result<SampleFormat> {
    let field = |at, size| Fields { bytes: chunk, big_endian }.whole(at, size);
    // Big-endian writers disagree on which of the first four bytes of the GUID holds the encoding.
    let in_guid =
        match (24..28).map(|at| field(at, 1)).filter(|&byte| byte > 0).collect::<Vec<_>>()[..] {
            [only] => only,
            _ => field(24, 2),
        };
    let encoding = if field(0, 2) == EXTENSIBLE { in_guid } else { field(0, 2) };
    let (channels, frame_size, bits) = (field(2, 2), field(12, 2), field(14, 2));
    check_limit(bytes.path(), "the number of channels", channels, limits::CHANNELS)?;
    let size = bits.div_ceil(8);
    let kind = match (encoding, size) {
        (PCM, 1) => Some(Kind::Unsigned),
        (PCM, _) => Some(Kind::Signed),
        (FLOAT, 4 | 8) => Some(Kind::Float),
        _ => None,
    };
    let scalar = kind.and_then(|kind| Scalar::new(kind, size as usize, big_endian));
    match scalar.filter(|_| channels > 0 && frame_size == channels * size) {
        Some(scalar) => Ok(SampleFormat { scalar, channels, rate_hz: field(4, 4) as f64 }),
        None => Err(bytes.invalid(format!(
            "WAV encoding {encoding} with {channels} channels of {bits} bits in frames of \
             {frame_size} bytes is not read; save it as PCM or floating point"
        ))),
    }
}

impl SampleFormat {
    fn datatype(&self) -> Datatype {
        Datatype { complex: false, scalar: self.scalar }
    }
}

fn contents(samples: Bytes, format: SampleFormat, radio: Radio) -> Contents {
    Contents {
        channels: Channels::Pairs(format.channels),
        sample_rate: Some(StatedRate {
            hz: format.rate_hz,
            key: "the WAV header's sample rate",
            rounding_hz: 0.999,
        }),
        tunings_hz: Vec::from_iter(radio.tuning_hz.map(|hz| (0, hz))),
        tuning_name: "the centre frequency of its auxi chunk",
        times: Vec::from_iter(radio.start.map(|time| (0, time))),
        ..Contents::interleaved("WAV", samples, format.datatype(), format.channels)
    }
}

/// What an `auxi` chunk says.
#[derive(Clone, Copy, Default)]
struct Radio {
    tuning_hz: Option<f64>,
    start: Option<Utc>,
}

impl Radio {
    /// It holds the start and the stop as Windows stores times, and then the tuning; or else XML in UTF-16.
    fn of(chunk: &[u8]) -> Self {
        if chunk.starts_with(b"<\0") || chunk.starts_with(b"\xff\xfe") {
            let text = Vec::from_iter(chunk.iter().step_by(2).copied());
            let number = |key: &[u8]| after(&text, key).and_then(leading_number);
            return Self {
                tuning_hz: number(b"RadioCenterFreq=\""),
                start: number(b"UTCSeconds=\"").and_then(Utc::from_posix),
            };
        }
        let fields = Fields { bytes: chunk, big_endian: false };
        let [year, month, _, day, hour, minute, second, milli] =
            std::array::from_fn(|k| fields.whole(2 * k, 2));
        let start =
            format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}")
                .parse::<Utc>();
        Self { tuning_hz: start.is_ok().then(|| fields.whole(32, 4) as f64), start: start.ok() }
    }
}

/// Many `data` chunks. A KiwiSDR puts the time within the GPS week before each.
#[derive(Clone)]
struct Chunks {
    big_endian: bool,
}

impl Framing for Chunks {
    fn frame(&self, headers: &mut Headers, mut at: u64, _: u64, _: f64) -> Result<Option<Frame>> {
        const KIWI_BYTES: usize = 18;
        let mut stamp = None;
        if headers.get(at, 8)? == b"kiwi\x0a\0\0\0" {
            let fields = Fields { bytes: headers.get(at, KIWI_BYTES)?, big_endian: false };
            stamp = Some((fields.whole(10, 4), fields.whole(14, 4) as f64 * 1e-9))
                .filter(|stamp| stamp.0 > 0);
            at += KIWI_BYTES as u64;
        }
        let chunk = headers.get(at, 8)?;
        if chunk.is_empty() || chunk.starts_with(b"ID3") || chunk.starts_with(b"TAG") {
            return Ok(None);
        }
        if chunk.len() < 8
            || !chunk[..4].iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b' ')
        {
            return Err(headers.damaged(at, "a WAV chunk"));
        }
        let (start, size) = (at + 8, unsigned(&chunk[4..], self.big_endian));
        let payload = start..start + if chunk.starts_with(b"data") { size } else { 0 };
        Ok(Some(Frame { payload, next: start + size + size % 2, stamp, ..Frame::default() }))
    }

    /// Its clock is not the sample clock, it loses only whole chunks, and its week starts anew.
    fn lost(&self, late: f64, samples: u64) -> f64 {
        (late / samples.max(1) as f64).round().max(0.0) * samples as f64
    }
}
