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

impl Rows<'_> {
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
    let (chunks, rest) = pulp::bytemuck::cast_slice::<_, f32>(row).as_chunks::<{ 2 * CHUNK }>();
    let first = powers.len();
    powers.resize(first + chunks.len(), 0.0);
    vectorised(
        #[inline(always)]
        || {
            for (power, chunk) in powers[first..].iter_mut().zip(chunks) {
                let halves: [f32; CHUNK] = std::array::from_fn(|lane| {
                    chunk[lane] * chunk[lane] + chunk[lane + CHUNK] * chunk[lane + CHUNK]
                });
                let quarters: [f32; 4] =
                    std::array::from_fn(|lane| halves[lane] + halves[lane + 4]);
                *power = ((quarters[0] + quarters[2]) + (quarters[1] + quarters[3])) / CHUNK as f32;
            }
        },
    );
    if !rest.is_empty() {
        powers.push(rest.iter().map(|part| part * part).sum::<f32>() / CHUNK as f32);
    }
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
