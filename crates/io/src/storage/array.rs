//! Stored arrays, and reading their samples in the order in which they are stored.

use num_complex::Complex32;

use super::{Bytes, Datatype, Kind, Scalar, unsigned};
use crate::error::Result;

/// Bytes decoded at a time: few enough to stay in cache.
const CHUNK_BYTES: u64 = 1 << 17;

/// One number in each frame of `step` bytes, `offset` bytes into it.
#[derive(Clone)]
pub(crate) struct Plane {
    pub(crate) bytes: Bytes,
    pub(crate) scalar: Scalar,
    pub(crate) offset: u64,
    pub(crate) step: u64,
}

impl Plane {
    pub(crate) fn packed(bytes: Bytes, scalar: Scalar) -> Self {
        Self { bytes, scalar, offset: 0, step: scalar.size as u64 }
    }

    /// Decodes `width` neighbouring numbers of each frame into `out`, from its part `part` on.
    fn read(
        &self,
        first: u64,
        out: &mut [Complex32],
        part: usize,
        width: usize,
        scratch: &mut Vec<u8>,
    ) -> Result<usize> {
        let (step, size) = (self.step as usize, self.scalar.size);
        let mut done = 0;
        for chunk in out.chunks_mut((CHUNK_BYTES / self.step).max(1) as usize) {
            scratch.resize(chunk.len() * step, 0);
            let position = first.saturating_add(done as u64).saturating_mul(self.step);
            let count = self.bytes.read_at(position, scratch)? / step;
            done += count;
            if count > 0 {
                let stored = &scratch[self.offset as usize..count * step];
                let values: &mut [f32] = bytemuck::cast_slice_mut(&mut chunk[..count]);
                if width == 2 && step == 2 * size {
                    self.scalar.decode(stored, size, values, 1);
                } else {
                    for k in 0..width {
                        self.scalar.decode(&stored[k * size..], step, &mut values[part + k..], 2);
                    }
                }
            }
            if count < chunk.len() {
                break;
            }
        }
        Ok(done)
    }
}

/// Where the I and Q of each sample are.
#[derive(Clone)]
pub(crate) enum Parts {
    Real(Plane),
    /// Q follows I directly.
    Paired(Plane),
    Split(Plane, Plane),
    /// Of one or more channels that are stored alike.
    Sum(Vec<Parts>),
    /// Such channels side by side. They count as one sample, which has a value for each.
    Each(Vec<Parts>),
}

impl Parts {
    pub(crate) fn packed(bytes: Bytes, datatype: Datatype) -> Self {
        let plane = Plane { step: datatype.size(), ..Plane::packed(bytes, datatype.scalar) };
        if datatype.complex { Self::Paired(plane) } else { Self::Real(plane) }
    }

    /// The plane of I.
    pub(crate) fn plane(&self) -> &Plane {
        match self {
            Self::Real(plane) | Self::Paired(plane) | Self::Split(plane, _) => plane,
            Self::Sum(channels) | Self::Each(channels) => channels[0].plane(),
        }
    }

    pub(crate) fn planes_mut(&mut self) -> Vec<&mut Plane> {
        match self {
            Self::Real(plane) | Self::Paired(plane) => vec![plane],
            Self::Split(i, q) => vec![i, q],
            Self::Sum(channels) | Self::Each(channels) => {
                channels.iter_mut().flat_map(Self::planes_mut).collect()
            }
        }
    }

    pub(crate) fn datatype(&self) -> Datatype {
        match self {
            Self::Sum(channels) | Self::Each(channels) => channels[0].datatype(),
            _ => Datatype { complex: !matches!(self, Self::Real(_)), scalar: self.plane().scalar },
        }
    }

    /// A wide unsigned type that holds a converter's small counts is not centred on its own middle,
    /// from where 32 bits of floating point could not tell them apart.
    pub(crate) fn keep_small_counts(&mut self) -> Result<()> {
        let Scalar { size, big_endian, full_scale, .. } = self.plane().scalar;
        if full_scale == Some((Kind::Unsigned, size)) && size >= 4 {
            let head = self.plane().bytes.head(1 << 12)?;
            if head.chunks_exact(size).all(|word| unsigned(word, big_endian) >> (8 * size - 8) == 0)
            {
                self.planes_mut()
                    .into_iter()
                    .for_each(|plane| plane.scalar.full_scale = Some((Kind::Signed, size)));
            }
        }
        Ok(())
    }

    /// The values of each sample.
    pub(crate) fn channels(&self) -> usize {
        if let Self::Each(channels) = self { channels.len() } else { 1 }
    }

    /// Channels that are stored side by side, as one stream of values.
    fn as_one_stream(channels: &[Self]) -> Option<Self> {
        let (first, datatype) = (channels[0].plane(), channels[0].datatype());
        let is_in_place = |(index, channel): (u64, &Self)| match channel {
            Self::Real(plane) | Self::Paired(plane) => {
                let place = (index * datatype.size(), channels.len() as u64 * datatype.size());
                plane.bytes.is_same(&first.bytes) && (plane.offset, plane.step) == place
            }
            _ => false,
        };
        (0..).zip(channels).all(is_in_place).then(|| Self::packed(first.bytes.clone(), datatype))
    }

    /// The number of whole samples, and the bytes after the last.
    pub(crate) fn len(&self) -> Option<(u64, u64)> {
        let Plane { bytes, step, .. } = self.plane();
        bytes.len().map(|len| (len / step, len % step))
    }

    /// Fills as much of `out` as there are samples for, from sample `first` on. Gives their number.
    pub(crate) fn read(
        &self,
        first: u64,
        out: &mut [Complex32],
        scratch: &mut Vec<u8>,
    ) -> Result<usize> {
        match self {
            Self::Paired(plane) if plane.step == 8 && plane.scalar.is_native_f32() => {
                Ok(plane.bytes.read_at(first.saturating_mul(8), bytemuck::cast_slice_mut(out))? / 8)
            }
            Self::Paired(plane) => plane.read(first, out, 0, 2, scratch),
            Self::Sum(channels) => {
                let (mut count, mut more) = (channels[0].read(first, out, scratch)?, out.to_vec());
                for channel in &channels[1..] {
                    count = count.min(channel.read(first, &mut more, scratch)?);
                    out.iter_mut().zip(&more).for_each(|(sum, sample)| *sum += sample);
                }
                Ok(count)
            }
            Self::Each(channels) => {
                let count = channels.len();
                if let Some(stream) = Self::as_one_stream(channels) {
                    return Ok(
                        stream.read(first.saturating_mul(count as u64), out, scratch)? / count
                    );
                }
                let (mut own, mut read) = (vec![Complex32::ZERO; out.len() / count], usize::MAX);
                for (index, channel) in channels.iter().enumerate() {
                    read = read.min(channel.read(first, &mut own, scratch)?);
                    out.chunks_exact_mut(count).zip(&own).for_each(|(all, own)| all[index] = *own);
                }
                Ok(read)
            }
            Self::Split(i, q) => {
                Ok(i.read(first, out, 0, 1, scratch)?.min(q.read(first, out, 1, 1, scratch)?))
            }
            Self::Real(plane) => {
                out.fill(Complex32::ZERO);
                plane.read(first, out, 0, 1, scratch)
            }
        }
    }
}

/// The first or last axis that is longer than one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum End {
    First,
    Last,
}

/// Samples with a shape. A stream of samples has no axes.
#[derive(Clone)]
pub(crate) struct Array {
    pub(crate) shape: Vec<u64>,
    pub(crate) column_major: bool,
    pub(crate) parts: Parts,
}

impl Array {
    pub(crate) fn stream(parts: Parts) -> Self {
        Self { shape: Vec::new(), column_major: false, parts }
    }

    pub(crate) fn bytes(&self) -> &Bytes {
        &self.parts.plane().bytes
    }

    /// The samples at one index of an axis at an end, without that axis. There must be two axes.
    pub(crate) fn slice(&self, end: End, index: u64) -> Result<Self> {
        let (mut shape, mut parts) = (squeezed(&self.shape), self.parts.clone());
        let count = shape.remove(if end == End::First { 0 } else { shape.len() - 1 });
        for plane in parts.planes_mut() {
            if (end == End::Last) != self.column_major {
                (plane.offset, plane.step) =
                    (plane.offset + index * plane.step, count * plane.step);
            } else {
                let size = element_count(&shape) * plane.step;
                plane.bytes = plane.bytes.window(index * size, size)?;
            }
        }
        Ok(Self { shape, parts, column_major: self.column_major })
    }

    /// Makes complex samples of a real array's axis of I and Q, if it has one.
    pub(crate) fn with_iq_axis_joined(self) -> Result<Self> {
        let Parts::Real(plane) = &self.parts else { return Ok(self) };
        let Some((shape, is_last)) = iq_axis(&self.shape) else { return Ok(self) };
        let parts = if is_last != self.column_major {
            Parts::Paired(Plane { step: 2 * plane.step, ..plane.clone() })
        } else {
            let size = element_count(&shape) * plane.step;
            let half = |start| {
                plane.bytes.window(start, size).map(|bytes| Plane::packed(bytes, plane.scalar))
            };
            Parts::Split(half(0)?, half(size)?)
        };
        Ok(Self { shape, parts, ..self })
    }
}

/// Saturates, so that an absurd shape fails the comparison with the file's size.
pub(crate) fn element_count(shape: &[u64]) -> u64 {
    shape.iter().fold(1, |count, &len| count.saturating_mul(len))
}

/// The shape without its axes of length one.
pub(crate) fn squeezed(shape: &[u64]) -> Vec<u64> {
    shape.iter().copied().filter(|&len| len != 1).collect()
}

pub(crate) fn shape_text(shape: &[u64]) -> String {
    shape.iter().map(u64::to_string).collect::<Vec<_>>().join(" × ")
}

/// If a real array's shape has an axis of I and Q: the other axes, and whether it is the last.
pub(crate) fn iq_axis(shape: &[u64]) -> Option<(Vec<u64>, bool)> {
    match &squeezed(shape)[..] {
        [rest @ .., 2] if !rest.is_empty() => Some((rest.to_vec(), true)),
        [2, count] => Some((vec![*count], false)),
        _ => None,
    }
}
