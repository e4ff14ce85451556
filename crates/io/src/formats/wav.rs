//! WAV, with its big-endian (RIFX) and large (RF64) forms.

use super::{Channels, Contents, StatedRate, Variable};
use crate::error::{Result, check_limit};
use crate::limits;
use crate::storage::{Array, Bytes, Kind, Parts, Plane, Scalar, unsigned};

const PCM: u64 = 1;
const FLOAT: u64 = 3;
const EXTENSIBLE: u64 = 0xfffe;
/// A writer that cannot seek back leaves a size of zero, or one within this of 2 or 4 GiB.
const NEAR_A_LIMIT: u64 = 1 << 17;
/// A size wraps around after this.
const WRAP: u64 = 1 << 32;

struct SampleFormat {
    scalar: Scalar,
    channels: u64,
    rate_hz: f64,
}

pub(super) fn open(bytes: &Bytes) -> Result<Contents> {
    let riff = bytes.head(12)?;
    let big_endian = match (riff.get(..4), riff.get(8..)) {
        (Some(b"RIFF" | b"RF64" | b"BW64"), Some(b"WAVE")) => false,
        (Some(b"RIFX"), Some(b"WAVE")) => true,
        _ => return Err(bytes.invalid("it has no WAV header; if it holds raw samples, rename it to end in their type, such as .cs16")),
    };
    let (mut position, mut format, mut large_size) = (12, None, None);
    for _ in 0..limits::ENTRIES {
        let chunk = bytes.exact(position, 8)?;
        let size = unsigned(&chunk[4..], big_endian);
        position += 8;
        match &chunk[..4] {
            b"ds64" => large_size = Some(unsigned(&bytes.exact(position + 8, 8)?, false)),
            b"fmt " => {
                format =
                    Some(sample_format(bytes, &bytes.exact(position, size.min(40))?, big_endian)?)
            }
            b"data" => {
                let Some(format) = format else { break };
                let size = large_size.filter(|&large| large > 0 && large < 1 << 62).unwrap_or(size);
                let claimed_end = 8 + unsigned(&riff[4..8], big_endian);
                let (data, warning) = data(
                    &bytes.from(position),
                    size,
                    claimed_end.saturating_sub(position),
                    big_endian,
                )?;
                return Ok(Contents {
                    warnings: warning.into_iter().collect(),
                    ..contents(data, &format)
                });
            }
            _ => {}
        }
        position += size + size % 2;
    }
    Err(bytes.invalid("its WAV header is damaged: no format chunk followed by a data chunk"))
}

/// The samples among the `rest` of a file, whose header says that they are `size` bytes of `claimed`.
fn data(
    rest: &Bytes,
    size: u64,
    claimed: u64,
    big_endian: bool,
) -> Result<(Bytes, Option<String>)> {
    let is_unknown = size == 0
        || [WRAP / 2, WRAP].iter().any(|limit| limit.abs_diff(size) <= NEAR_A_LIMIT) && size < WRAP;
    let Some(len) = rest.len().filter(|&len| len >= size && !rest.is_pipe()) else {
        return Ok((if is_unknown { rest.clone() } else { rest.window(0, size)? }, None));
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
        return Ok((rest.window(0, size)?, None));
    }
    let warning = format!(
        "its header says {size} bytes of samples, but {len} follow; the recorder was probably stopped before it could update the header, so all are read"
    );
    Ok((rest.clone(), (!is_unknown).then_some(warning)))
}

fn sample_format(bytes: &Bytes, chunk: &[u8], big_endian: bool) -> Result<SampleFormat> {
    let field =
        |at: usize, size: usize| chunk.get(at..at + size).map_or(0, |f| unsigned(f, big_endian));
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

fn contents(data: Bytes, format: &SampleFormat) -> Contents {
    let plane = Plane {
        step: format.channels * format.scalar.size as u64,
        ..Plane::packed(data, format.scalar)
    };
    Contents {
        format: "WAV",
        variables: vec![Variable::of(Array::stream(Parts::Real(plane)))],
        channels: Channels::Pairs(format.channels),
        sample_rate: Some(StatedRate {
            hz: format.rate_hz,
            key: "the WAV header's sample rate",
            rounding_hz: 0.999,
        }),
        ..Contents::default()
    }
}
