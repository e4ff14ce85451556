//! WAV, with its big-endian (RIFX) and large (RF64) forms.

use super::{Channels, Contents, StatedRate, Variable};
use crate::error::{Result, check_limit};
use crate::limits;
use crate::storage::{Array, Bytes, Kind, Parts, Plane, Scalar, unsigned};

const PCM: u64 = 1;
const FLOAT: u64 = 3;
const EXTENSIBLE: u64 = 0xfffe;
/// A writer that cannot seek back leaves a size of zero, or one near the largest.
const UNKNOWN_SIZES: [u64; 4] = [0, 0x7fff_f000, 0x7fff_ffff, 0xffff_ffff];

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
                return Ok(contents(data(bytes, position, large_size.unwrap_or(size))?, &format));
            }
            _ => {}
        }
        position += size + size % 2;
    }
    Err(bytes.invalid("its WAV header is damaged: no format chunk followed by a data chunk"))
}

fn data(bytes: &Bytes, position: u64, size: u64) -> Result<Bytes> {
    match bytes.window(position, size) {
        // A file that does hold so much has a true size, perhaps with more chunks after it.
        Ok(data) if size > 0 && !bytes.is_pipe() => Ok(data),
        _ if UNKNOWN_SIZES.contains(&size) => Ok(bytes.from(position)),
        data => data,
    }
}

fn sample_format(bytes: &Bytes, chunk: &[u8], big_endian: bool) -> Result<SampleFormat> {
    let field =
        |at: usize, size: usize| chunk.get(at..at + size).map_or(0, |f| unsigned(f, big_endian));
    let encoding = if field(0, 2) == EXTENSIBLE { field(24, 2) } else { field(0, 2) };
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
