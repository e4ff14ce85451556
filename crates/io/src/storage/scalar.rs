//! One stored real number.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Float,
    Signed,
    Unsigned,
}

/// How a real number is stored, and whether integers stand for fractions of full scale.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scalar {
    pub(crate) kind: Kind,
    pub(crate) size: usize,
    pub(crate) big_endian: bool,
    /// The kind and size of the integer whose full scale becomes 1, or `None` to keep the value.
    pub(crate) full_scale: Option<(Kind, usize)>,
}

/// The unsigned integer of up to eight bytes.
#[inline(always)]
pub(crate) fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let mut word = [0; 8];
    if big_endian {
        word[8 - bytes.len()..].copy_from_slice(bytes);
        u64::from_be_bytes(word)
    } else {
        word[..bytes.len()].copy_from_slice(bytes);
        u64::from_le_bytes(word)
    }
}

impl Scalar {
    pub(crate) fn new(kind: Kind, size: usize, big_endian: bool) -> Option<Self> {
        let known = match kind {
            Kind::Float => matches!(size, 2 | 4 | 8),
            _ => matches!(size, 1..=4 | 8),
        };
        let full_scale = (kind != Kind::Float).then_some((kind, size));
        known.then_some(Self { kind, size, big_endian: big_endian && size > 1, full_scale })
    }

    /// Whether a number is what recorders put where they have no sample: NaN, or the lowest integer.
    pub(crate) fn is_fill(&self, word: &[u8]) -> bool {
        let mut value = [0.0];
        match self.kind {
            Kind::Float => self.decode(word, self.size, &mut value, 1),
            Kind::Signed => return unsigned(word, self.big_endian) == 1 << (8 * self.size - 1),
            Kind::Unsigned => return unsigned(word, self.big_endian) == 0,
        }
        value[0].is_nan()
    }

    /// The bytes of such a number.
    pub(crate) fn fill(&self) -> Vec<u8> {
        let mut word = vec![if self.kind == Kind::Float { 0xff } else { 0 }; self.size];
        word[if self.big_endian { 0 } else { self.size - 1 }] |=
            u8::from(self.kind == Kind::Signed) << 7;
        word
    }

    pub(crate) fn is_native_f32(&self) -> bool {
        (self.kind, self.size, self.big_endian) == (Kind::Float, 4, cfg!(target_endian = "big"))
    }

    /// Decodes the number at the start of every `step` bytes into every `out_step`-th of `out`.
    pub(crate) fn decode(&self, bytes: &[u8], step: usize, out: &mut [f32], out_step: usize) {
        let decode = match self.size {
            1 => Self::decode_sized::<1>,
            2 => Self::decode_sized::<2>,
            3 => Self::decode_sized::<3>,
            4 => Self::decode_sized::<4>,
            _ => Self::decode_sized::<8>,
        };
        decode(self, bytes, step, out, out_step);
    }

    fn decode_sized<const SIZE: usize>(
        &self,
        bytes: &[u8],
        step: usize,
        out: &mut [f32],
        out_step: usize,
    ) {
        let half_range = self.full_scale.map_or(1.0, |(_, size)| 2f32.powi(8 * size as i32 - 1));
        let centre = match self.full_scale {
            Some((Kind::Unsigned, size)) => 1_u64 << (8 * size - 1),
            _ => 0,
        };
        let (scale, unused_bits) = (half_range.recip(), 64 - 8 * SIZE);
        let words = Words::<SIZE> { bytes, step, big_endian: self.big_endian, out, out_step };
        match (self.kind, SIZE) {
            (Kind::Float, 2) => words.convert(|word| half_to_f32(word as u16)),
            (Kind::Float, 4) => words.convert(|word| f32::from_bits(word as u32)),
            (Kind::Float, _) => words.convert(|word| f64::from_bits(word) as f32),
            (Kind::Signed, ..=4) => words.convert(|word| {
                ((word << unused_bits) as i64 >> unused_bits) as i32 as f32 * scale
            }),
            _ => words.convert(|word| word.wrapping_sub(centre) as i64 as f32 * scale),
        }
    }
}

struct Words<'a, const SIZE: usize> {
    bytes: &'a [u8],
    step: usize,
    big_endian: bool,
    out: &'a mut [f32],
    out_step: usize,
}

impl<const SIZE: usize> Words<'_, SIZE> {
    fn convert(self, value_of: impl Fn(u64) -> f32) {
        // Packed little-endian input is the usual case, and only a fixed stride vectorises.
        if (self.step, self.out_step, self.big_endian) == (SIZE, 1, false) {
            for (out, word) in self.out.iter_mut().zip(self.bytes.as_chunks::<SIZE>().0) {
                *out = value_of(unsigned(word, false));
            }
        } else {
            for (out, word) in
                self.out.iter_mut().step_by(self.out_step).zip(self.bytes.chunks(self.step))
            {
                *out = value_of(unsigned(&word[..SIZE], self.big_endian));
            }
        }
    }
}

fn half_to_f32(bits: u16) -> f32 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 0x1f), f32::from(bits & 0x3ff));
    let size = match exponent {
        0 => fraction * 2f32.powi(-24),
        31 if fraction == 0.0 => f32::INFINITY,
        31 => f32::NAN,
        _ => (1024.0 + fraction) * 2f32.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -size } else { size }
}
