//! A block of samples, spectra or filter outputs, with a row for each pulse or Doppler bin.

use num_complex::Complex32;
use pulp::{Arch, Simd, WithSimd, bytemuck};

use crate::engine::kernels::{clipped_power, find_above};

const CACHE_LINE_FLOATS: usize = 16;

/// Rows are stored in groups of `lanes`. Each column of a group holds its rows' real parts, then
/// their imaginary parts; with one lane, that is an ordinary array of complex numbers.
#[derive(Debug, Default)]
pub(super) struct Plane {
    storage: Vec<f32>,
    /// Where the first cache line starts.
    offset: usize,
    rows: usize,
    width: usize,
    lanes: usize,
}

impl Plane {
    /// Leaves the values undefined. `lanes` is 1 or the processor's own count.
    pub(super) fn reshape(&mut self, rows: usize, width: usize, lanes: usize) {
        (self.rows, self.width, self.lanes) = (rows, width, lanes);
        self.storage.resize(self.storage.len().max(self.length() + CACHE_LINE_FLOATS), 0.0);
        self.offset = self.storage.as_ptr().addr().wrapping_neg() / 4 % CACHE_LINE_FLOATS;
    }

    fn length(&self) -> usize {
        2 * self.rows.next_multiple_of(self.lanes) * self.width
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn floats(&self) -> &[f32] {
        &self.storage[self.offset..][..self.length()]
    }

    pub(super) fn floats_mut(&mut self) -> &mut [f32] {
        let length = self.length();
        &mut self.storage[self.offset..][..length]
    }

    /// Of a plane with one lane.
    pub(super) fn complex(&self) -> &[Complex32] {
        bytemuck::cast_slice(self.floats())
    }

    pub(super) fn complex_mut(&mut self) -> &mut [Complex32] {
        bytemuck::cast_slice_mut(self.floats_mut())
    }

    pub(super) fn at(&self, row: usize, column: usize) -> Complex32 {
        let lane = row & (self.lanes - 1);
        let index = self.offset + 2 * ((row - lane) * self.width + column * self.lanes) + lane;
        Complex32::new(self.storage[index], self.storage[index + self.lanes])
    }

    /// Each group's first row, and its columns from `first` on.
    fn groups(&self, first: usize) -> impl Iterator<Item = (usize, &[f32])> {
        let groups = self.floats().chunks_exact(2 * self.lanes * self.width);
        (0..).step_by(self.lanes).zip(groups.map(move |group| &group[2 * self.lanes * first..]))
    }

    /// Lists the `(row, column)` of each cell whose power is above its column's threshold.
    /// Thresholds start at column `first`, and none is negative.
    pub(super) fn find_above(
        &self,
        first: usize,
        thresholds: &[f32],
        hits: &mut Vec<(usize, usize)>,
    ) {
        struct Find<'a>(&'a [f32], &'a [f32], (usize, usize), &'a mut Vec<(usize, usize)>);
        impl WithSimd for Find<'_> {
            type Output = ();

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                let Self(group, thresholds, (row, first), hits) = self;
                let cells = S::as_simd_f32s(group).0.as_chunks::<2>().0;
                for (column, (&cell, &threshold)) in cells.iter().zip(thresholds).enumerate() {
                    let above =
                        simd.greater_than_f32s(power(simd, cell), simd.splat_f32s(threshold));
                    let above = [simd.select_u32s(above, simd.splat_u32s(!0), simd.splat_u32s(0))];
                    // As whole words, the test of all lanes compiles to one instruction.
                    let words: &[u32] = bytemuck::cast_slice(&above);
                    if words.iter().fold(0, |any, word| any | word) != 0 {
                        let lanes = (row..).zip(words).filter(|(_, word)| **word != 0);
                        hits.extend(lanes.map(|(row, _)| (row, first + column)));
                    }
                }
            }
        }
        hits.clear();
        for (row, group) in self.groups(first) {
            if self.lanes == 1 {
                let cells = &bytemuck::cast_slice(group)[..thresholds.len()];
                find_above(cells, thresholds, |column| hits.push((row, first + column)));
            } else {
                Arch::new().dispatch(Find(group, thresholds, (row, first), hits));
            }
        }
    }

    /// The sum of `min(power · weight, ceiling)` over all rows. Weights start at column `first`.
    pub(super) fn clipped_power(&self, first: usize, weights: &[f32], ceiling: f32) -> f64 {
        struct Sum<'a>(&'a [f32], &'a [f32], f32);
        impl WithSimd for Sum<'_> {
            type Output = f32;

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) -> f32 {
                let (mut sum, ceiling) = (simd.splat_f32s(0.0), simd.splat_f32s(self.2));
                let cells = S::as_simd_f32s(self.0).0.as_chunks::<2>().0;
                for (&cell, &weight) in cells.iter().zip(self.1) {
                    let weighted = simd.mul_f32s(power(simd, cell), simd.splat_f32s(weight));
                    sum = simd.add_f32s(sum, simd.min_f32s(weighted, ceiling));
                }
                simd.reduce_sum_f32s(sum)
            }
        }
        let sum = |(_, group): (usize, &[f32])| match self.lanes {
            1 => clipped_power(bytemuck::cast_slice(group), weights, ceiling),
            _ => Arch::new().dispatch(Sum(group, weights, ceiling)),
        };
        self.groups(first).map(sum).map(f64::from).sum()
    }
}

#[inline(always)]
fn power<S: Simd>(simd: S, [re, im]: [S::f32s; 2]) -> S::f32s {
    simd.mul_add_e_f32s(re, re, simd.mul_f32s(im, im))
}
