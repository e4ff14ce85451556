//! A dwell's samples while they are cleaned.

use std::ops::Range;

use num_complex::Complex32;
use subpulse_compress::simd::vectorised;

use crate::Blanks;

/// Powers are judged over this many samples at a time.
pub(crate) const CHUNK: usize = 8;

pub(crate) struct Rows<'a> {
    pub(crate) samples: &'a mut [Complex32],
    pub(crate) gate: usize,
    /// The rows that hold a pulse in use.
    pub(crate) used: Vec<usize>,
    pub(crate) blanks: &'a mut Blanks,
}

impl<'a> Rows<'a> {
    /// `used` has a value for each row.
    pub(crate) fn new(samples: &'a mut [Complex32], used: &[bool], blanks: &'a mut Blanks) -> Self {
        let gate = samples.len() / used.len();
        Self { samples, gate, used: (0..used.len()).filter(|&row| used[row]).collect(), blanks }
    }

    pub(crate) fn row(&self, row: usize) -> &[Complex32] {
        &self.samples[row * self.gate..][..self.gate]
    }

    pub(crate) fn row_mut(&mut self, row: usize) -> &mut [Complex32] {
        &mut self.samples[row * self.gate..][..self.gate]
    }

    pub(crate) fn blank(&mut self, row: usize, columns: Range<usize>) {
        self.row_mut(row)[columns.clone()].fill(Complex32::ZERO);
        self.blanks.insert(row, columns);
    }

    /// Up to `count` of the rows in use, from all over the dwell. An odd stride keeps them from
    /// all carrying one of two waveforms.
    pub(crate) fn some(&self, count: usize) -> impl Iterator<Item = usize> + Clone {
        self.used.iter().copied().step_by(self.used.len().div_ceil(count).max(1) | 1)
    }
}

/// Appends the mean power of each chunk of a row. The last may be short.
pub(crate) fn push_chunk_powers(row: &[Complex32], powers: &mut Vec<f32>) {
    let first = powers.len();
    powers.resize(first + row.len().div_ceil(CHUNK), 0.0);
    survey(row, &mut powers[first..]);
}

/// Sets those powers, and says whether a value may repeat throughout a chunk's length.
pub(crate) fn survey(row: &[Complex32], powers: &mut [f32]) -> bool {
    const TILE: usize = 32;
    vectorised(
        #[inline(always)]
        || {
            // Each loop is flat and of unknown length, as the compiler needs them to be for vectors.
            let (mut repeats, mut sizes, mut halves) =
                (false, [0.0; CHUNK * TILE], [0.0; CHUNK * TILE / 2]);
            for (samples, powers) in row.chunks(CHUNK * TILE).zip(powers.chunks_mut(TILE)) {
                for (size, sample) in sizes.iter_mut().zip(samples) {
                    *size = sample.re * sample.re + sample.im * sample.im;
                }
                for (size, next) in sizes.iter().zip(&sizes[1..samples.len()]) {
                    repeats |= size == next;
                }
                let length = samples.len().next_multiple_of(CHUNK);
                sizes[samples.len()..length].fill(0.0);
                add_pairs(&sizes[..length], &mut halves, 1.0);
                add_pairs(&halves[..length / 2], &mut sizes, 1.0);
                add_pairs(&sizes[..length / 4], powers, (CHUNK as f32).recip());
            }
            repeats
        },
    )
}

#[inline(always)]
fn add_pairs(values: &[f32], sums: &mut [f32], scale: f32) {
    for (sum, pair) in sums.iter_mut().zip(values.as_chunks::<2>().0) {
        *sum = (pair[0] + pair[1]) * scale;
    }
}

/// The highest of some powers, which are in the order of their bits; 0 if there are none.
pub(crate) fn highest(powers: &[f32]) -> f32 {
    let bits = vectorised(
        #[inline(always)]
        || {
            let mut highest = 0;
            for power in powers {
                highest = power.to_bits().max(highest);
            }
            highest
        },
    );
    f32::from_bits(bits)
}

/// The value that this share of the positive ones lie below; 0 if there are none. Reorders them.
pub(crate) fn quantile(values: &mut Vec<f32>, share: f32) -> f32 {
    values.retain(|&value| value > 0.0);
    let index = (values.len() as f32 * share) as usize;
    // Positive floats are in the order of their bits.
    if index < values.len() {
        *values.select_nth_unstable_by_key(index, |value| value.to_bits()).1
    } else {
        0.0
    }
}
