use std::ops::Range;

use num_complex::Complex32;
use pulp::{Simd, WithSimd, bytemuck};

use crate::simd::dispatch;

const CACHE_LINE_FLOATS: usize = 16;

/// A block of samples, spectra or filter outputs, laid out for the vectors of the processor.
///
/// Rows are stored in groups of [`lanes`](Self::lanes). Each column of a group holds its rows' real
/// parts, then their imaginary parts; with one lane, that is an ordinary array of complex numbers.
/// Like a slice, a plane panics on an index outside it.
#[derive(Debug)]
pub struct Plane {
    storage: Vec<f32>,
    /// Where the first cache line starts.
    offset: usize,
    rows: usize,
    width: usize,
    lanes: usize,
}

impl Default for Plane {
    fn default() -> Self {
        Self { storage: Vec::new(), offset: 0, rows: 0, width: 0, lanes: 1 }
    }
}

impl Plane {
    /// Gives the plane one lane and this shape, and returns its rows to be filled.
    pub fn as_rows(&mut self, rows: usize, width: usize) -> &mut [Complex32] {
        self.reshape(rows, width, 1);
        self.complex_mut()
    }

    /// Leaves the values undefined. `lanes` is 1 or the processor's own count.
    #[doc(hidden)]
    pub fn reshape(&mut self, rows: usize, width: usize, lanes: usize) {
        (self.rows, self.width, self.lanes) = (rows, width, lanes);
        self.storage.resize(self.storage.len().max(self.length() + CACHE_LINE_FLOATS), 0.0);
        self.offset = self.storage.as_ptr().addr().wrapping_neg() / 4 % CACHE_LINE_FLOATS;
    }

    fn length(&self) -> usize {
        2 * self.rows.next_multiple_of(self.lanes) * self.width
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The rows in a group: 1, or as many as the processor's vectors hold.
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    /// One cell.
    #[inline]
    pub fn at(&self, row: usize, column: usize) -> Complex32 {
        let lane = row & (self.lanes - 1);
        let index = self.offset + 2 * ((row - lane) * self.width + column * self.lanes) + lane;
        Complex32::new(self.storage[index], self.storage[index + self.lanes])
    }

    /// Each group's first row, and its values in these columns. Spare lanes hold zeros.
    pub fn groups(&self, columns: Range<usize>) -> impl Iterator<Item = (usize, &[f32])> {
        let cell = 2 * self.lanes;
        let groups = self.floats().chunks_exact((cell * self.width).max(1));
        (0..)
            .step_by(self.lanes)
            .zip(groups.map(move |group| &group[cell * columns.start..cell * columns.end]))
    }

    /// Sets these columns to zero.
    pub fn clear_columns(&mut self, columns: Range<usize>) {
        let (cell, width) = (2 * self.lanes, self.width);
        for group in self.floats_mut().chunks_exact_mut((cell * width).max(1)) {
            group[cell * columns.start..cell * columns.end].fill(0.0);
        }
    }

    pub(super) fn clear_spare_lanes(&mut self) {
        let (lanes, used, length) =
            (self.lanes, self.rows % self.lanes, 2 * self.lanes * self.width);
        if let Some(last) = self.floats_mut().rchunks_exact_mut(length).next().filter(|_| used > 0)
        {
            last.chunks_exact_mut(lanes).for_each(|part| part[used..].fill(0.0));
        }
    }

    /// Stores the whole columns that lie end to end in `tile`, each where `place` puts its index.
    pub fn set_columns(&mut self, tile: &[Complex32], place: impl Fn(usize) -> usize) {
        let (rows, width) = (self.rows, self.width);
        if self.lanes > 1 {
            return dispatch(Spread { tile, rows, width, place, floats: self.floats_mut() });
        }
        for (row, cells) in self.complex_mut().chunks_exact_mut(width.max(1)).enumerate() {
            let values = tile.iter().skip(row).step_by(rows).enumerate();
            values.for_each(|(column, &value)| cells[place(column)] = value);
        }
    }

    /// The same with `matrix` times each of the first `columns` columns of rows that lie `stride` apart.
    /// Both planes have the processor's lanes.
    #[doc(hidden)]
    pub fn set_products(
        &mut self,
        matrix: &Self,
        (rows, stride): (&[Complex32], usize),
        columns: usize,
        place: impl Fn(usize) -> usize,
    ) {
        dispatch(Products { matrix, rows, stride, columns, place, plane: self });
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
}

/// Spreads each of a tile's columns over the lanes.
struct Spread<'a, Place> {
    tile: &'a [Complex32],
    rows: usize,
    width: usize,
    place: Place,
    floats: &'a mut [f32],
}

impl<Place: Fn(usize) -> usize> WithSimd for Spread<'_, Place> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let lanes = S::F32_LANES;
        for first in (0..self.rows).step_by(lanes) {
            let group = &mut self.floats[2 * first * self.width..][..2 * lanes * self.width];
            for (index, column) in self.tile.chunks_exact(self.rows).enumerate() {
                let cell = &mut group[2 * lanes * (self.place)(index)..][..2 * lanes];
                let mut split = [0.0; 32];
                if let Some(values) = column.get(first..first + lanes) {
                    for lane in 0..lanes {
                        (split[lane], split[lanes + lane]) = (values[lane].re, values[lane].im);
                    }
                    cell.copy_from_slice(&split[..2 * lanes]);
                } else {
                    cell.fill(0.0);
                    for (lane, value) in column[first..].iter().enumerate() {
                        (cell[lane], cell[lanes + lane]) = (value.re, value.im);
                    }
                }
            }
        }
    }
}

struct Products<'a, Place> {
    matrix: &'a Plane,
    rows: &'a [Complex32],
    stride: usize,
    columns: usize,
    place: Place,
    plane: &'a mut Plane,
}

impl<Place: Fn(usize) -> usize> WithSimd for Products<'_, Place> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { matrix, rows, stride, columns, place, plane } = self;
        let (width, weights) = (plane.width, S::as_simd_f32s(matrix.floats()).0.as_chunks::<2>().0);
        let cells = S::as_mut_simd_f32s(plane.floats_mut()).0.as_chunks_mut::<2>().0;
        for (weights, cells) in
            weights.chunks_exact(matrix.width).zip(cells.chunks_exact_mut(width))
        {
            // Four at a time hide the latency of the sums.
            for first in (0..columns / 4).map(|four| 4 * four) {
                let sums = products::<S, 4>(simd, weights, (&rows[first..], stride));
                (0..4).for_each(|index| cells[place(first + index)] = sums[index]);
            }
            for column in columns / 4 * 4..columns {
                [cells[place(column)]] = products(simd, weights, (&rows[column..], stride));
            }
        }
    }
}

#[inline(always)]
fn products<S: Simd, const COLUMNS: usize>(
    simd: S,
    weights: &[[S::f32s; 2]],
    (rows, stride): (&[Complex32], usize),
) -> [[S::f32s; 2]; COLUMNS] {
    let mut sums = [[simd.splat_f32s(0.0); 2]; COLUMNS];
    for (row, &[cos, sin]) in weights.iter().enumerate() {
        let values = &rows[row * stride..][..COLUMNS];
        for (sum, value) in sums.iter_mut().zip(values) {
            let (re, im) = (simd.splat_f32s(value.re), simd.splat_f32s(value.im));
            sum[0] = simd.negate_mul_add_e_f32s(im, sin, simd.mul_add_e_f32s(re, cos, sum[0]));
            sum[1] = simd.mul_add_e_f32s(im, cos, simd.mul_add_e_f32s(re, sin, sum[1]));
        }
    }
    sums
}
