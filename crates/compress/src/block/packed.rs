//! Planes kept at a byte a part, to be read again as powers, or between their cells.

use std::f64::consts::PI;
use std::hint::black_box;
use std::ops::Range;

use num_complex::Complex32;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::Plane;
use crate::direct::{narrow, nearest, turn};
use crate::simd::{dispatch, lanes, vectorised};

/// The counts of a cell of size 1. Rounding then adds 0.3% to its power. Past a size of 16, a cell
/// and the three beside it are lost.
const COUNTS: f32 = 8.0;
/// The columns whose real, or imaginary, parts share a word.
const QUAD: usize = 4;
/// Between rows, a value is made of the four nearest, which loses 0.25 dB on average.
const TAPS: usize = 4;
/// Those for places that span up to two rows.
const READ_ROWS: usize = TAPS + 2;
/// The places from one row to the next that have weights of their own.
const POINTS: usize = 8;
/// Adding this leaves a value's nearest count in a float's low bits.
const NO_FRACTION: f32 = (3 << 22) as f32 / COUNTS;

/// A column of one of the planes, and its weight in a sum of columns.
#[derive(Debug, Clone, Copy, Default)]
pub struct Term {
    /// The index that it was stored under.
    pub plane: usize,
    /// Counted from 0.
    pub column: usize,
    /// What its cells are multiplied by.
    pub weight: Complex32,
}

/// Planes of one shape whose cells have a power of about 1, and whose rows are the bins of a DFT.
#[derive(Debug, Default)]
pub struct PackedPlanes {
    /// The real parts and the imaginary ones, as `[plane, group of rows, quad of columns, lane]`.
    parts: [Vec<u32>; 2],
    lanes: usize,
    rows: usize,
    width: usize,
    /// For each point: those of the row before the one below it, and of the next three.
    weights: [[Complex32; TAPS]; POINTS],
}

impl PackedPlanes {
    /// What [`write_powers`](Self::write_powers) makes of a power of 1. It rounds down.
    pub const POWER_COUNTS: f64 = 4.0;

    /// Makes room for so many planes of this shape, and leaves their values undefined.
    pub fn reshape(&mut self, planes: usize, rows: usize, width: usize) {
        if rows != self.rows {
            self.weights =
                std::array::from_fn(|point| row_weights(rows, point as f64 / POINTS as f64));
        }
        (self.rows, self.width) = (rows, width);
        let length = planes * rows.next_multiple_of(lanes()) * width.div_ceil(QUAD);
        if self.parts[0].len() < length {
            self.parts = [vec![0; length], vec![0; length]];
        }
    }

    /// The columns that are kept.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The words of the group that starts at a row.
    #[inline]
    fn group(&self, plane: usize, row: usize) -> Range<usize> {
        let (rows, quads) =
            ((self.rows + self.lanes - 1) & !(self.lanes - 1), self.width.div_ceil(QUAD));
        (plane * rows + row) * quads..(plane * rows + row + self.lanes) * quads
    }

    /// Keeps `strip` as the rows of a plane from `first_row` on, each column times its scale. All
    /// strips must have the same lanes.
    ///
    /// # Panics
    /// If it does not fit there.
    pub fn store(&mut self, (plane, first_row): (usize, usize), strip: &Plane, scales: &[f32]) {
        self.lanes = strip.lanes();
        for (first, cells) in strip.groups(0..self.width) {
            let group = self.group(plane, first_row + first);
            let pack = Pack {
                cells,
                scales,
                parts: self.parts.each_mut().map(|part| &mut part[group.clone()]),
            };
            if self.lanes == 1 { pack.with_simd(pulp::Scalar) } else { dispatch(pack) }
        }
    }

    /// Writes the powers of a plane to rows that lie `stride` apart. Up to three zeros follow each.
    ///
    /// # Panics
    /// If the plane was not stored, or `powers` is too short.
    pub fn write_powers(&self, plane: usize, powers: &mut [u8], stride: usize) {
        let words = |first| self.parts.each_ref().map(|part| &part[self.group(plane, first)]);
        vectorised(
            #[inline(always)]
            || {
                for first in (0..self.rows).step_by(self.lanes) {
                    let rows =
                        (&mut powers[first * stride..], stride, self.lanes.min(self.rows - first));
                    match self.lanes {
                        16 => write_group::<16>(words(first), rows),
                        8 => write_group::<8>(words(first), rows),
                        4 => write_group::<4>(words(first), rows),
                        _ => write_group::<1>(words(first), rows),
                    }
                }
            },
        );
    }

    /// The power of the sum of `terms` at rows that may lie between two. They start at `first`,
    /// are `step` apart, and wrap around.
    ///
    /// # Panics
    /// If a term is not in the planes, or the places fall or span more than two rows.
    pub fn powers_at<const N: usize>(&self, terms: &[Term], (first, step): (f64, f64)) -> [f32; N] {
        let points: [i64; N] = std::array::from_fn(|index| {
            nearest((first + index as f64 * step) * POINTS as f64) as i64
        });
        let below = |point: i64| point.div_euclid(POINTS as i64);
        let (lowest, mut places) = (below(points[0]), [0; READ_ROWS]);
        let mut row = (lowest - 1).rem_euclid(self.rows as i64) as usize;
        for place in &mut places {
            let lane = row & (self.lanes - 1);
            *place = QUAD * (self.group(0, row - lane).start + lane);
            row = if row + 1 == self.rows { 0 } else { row + 1 };
        }
        let [re, im] = self.parts.each_ref().map(|part| cast_slice::<u32, i8>(part));
        let first = |term: &Term| {
            QUAD * (self.group(term.plane, 0).start + term.column / QUAD * self.lanes)
                + term.column % QUAD
        };
        // The cells are seldom in cache. Asking for all at once lets the waits overlap.
        let ends = |first: usize| {
            [places[0], places[READ_ROWS - 1]]
                .iter()
                .fold(0, |all, place| all ^ re[first + place] ^ im[first + place])
        };
        black_box(terms.iter().map(first).fold(0, |all, first| all ^ ends(first)));

        let mut sums = [Complex32::ZERO; READ_ROWS];
        for term in terms {
            let (re, im) = (&re[first(term)..], &im[first(term)..]);
            for (sum, place) in sums.iter_mut().zip(places) {
                *sum += Complex32::new(re[place].into(), im[place].into()) * term.weight;
            }
        }
        let mut powers = [0.0; N];
        for (power, point) in powers.iter_mut().zip(points) {
            let weights = &self.weights[point.rem_euclid(POINTS as i64) as usize];
            let near = sums[(below(point) - lowest) as usize..][..TAPS].iter().zip(weights);
            *power = near.map(|(sum, weight)| sum * weight).sum::<Complex32>().norm_sqr();
        }
        powers
    }
}

/// The filter for a tone that lies `fraction` past a row. Noise keeps its power in it.
fn row_weights(rows: usize, fraction: f64) -> [Complex32; TAPS] {
    let (count, first_tap) = (rows as f64, usize::from(rows < TAPS));
    let weights: [_; TAPS] = std::array::from_fn(|tap| {
        let apart = fraction + 1.0 - tap as f64 + 1e-9;
        let is_distinct = (first_tap..first_tap + rows).contains(&tap);
        let size = if is_distinct { (PI * apart).sin() / (PI * apart / count).sin() } else { 0.0 };
        turn(-apart * (count - 1.0) / (2.0 * count)) * size
    });
    let size = weights.iter().map(|weight| weight.norm_sqr()).sum::<f64>().sqrt();
    weights.map(|weight| narrow(weight / size) / COUNTS)
}

/// Rounds one group of a plane.
struct Pack<'a> {
    cells: &'a [f32],
    scales: &'a [f32],
    parts: [&'a mut [u32]; 2],
}

impl WithSimd for Pack<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (cells, [re, im]) = (S::as_simd_f32s(self.cells).0.as_chunks::<2>().0, self.parts);
        let ((quads, last), (scales, last_scales)) =
            (cells.as_chunks::<QUAD>(), self.scales[..cells.len()].as_chunks::<QUAD>());
        let (re, im) = (S::as_mut_simd_u32s(re).0, S::as_mut_simd_u32s(im).0);
        for (((quad, scales), re), im) in quads.iter().zip(scales).zip(&mut *re).zip(&mut *im) {
            [*re, *im] = pack(simd, quad, scales);
        }
        if !last.is_empty() {
            [re[quads.len()], im[quads.len()]] = pack(simd, last, last_scales);
        }
    }
}

/// The words of up to four columns.
#[inline(always)]
fn pack<S: Simd>(simd: S, cells: &[[S::f32s; 2]], scales: &[f32]) -> [S::u32s; 2] {
    // Counts are added to 128, so that none borrows from the next byte.
    const MIDDLE: u32 = 0x8080_8080;
    let mut words = [simd.splat_u32s(MIDDLE); 2];
    for (column, (cell, &scale)) in cells.iter().zip(scales).enumerate() {
        let mut unit = [0; QUAD];
        unit[column] = 1;
        for part in 0..2 {
            let rounded = simd.mul_add_e_f32s(
                cell[part],
                simd.splat_f32s(scale),
                simd.splat_f32s(NO_FRACTION),
            );
            let counts = simd.sub_u32s(
                simd.transmute_u32s_f32s(rounded),
                simd.splat_u32s(NO_FRACTION.to_bits()),
            );
            words[part] = simd.add_u32s(
                words[part],
                simd.mul_u32s(counts, simd.splat_u32s(u32::from_ne_bytes(unit))),
            );
        }
    }
    [
        simd.xor_u32s(words[0], simd.splat_u32s(MIDDLE)),
        simd.xor_u32s(words[1], simd.splat_u32s(MIDDLE)),
    ]
}

/// Writes the powers of the first `count` lanes of a group to rows.
#[inline(always)]
fn write_group<const LANES: usize>(
    [re, im]: [&[u32]; 2],
    (rows, stride, count): (&mut [u8], usize, usize),
) {
    const DIVISOR: u16 = (COUNTS as f64 * COUNTS as f64 / PackedPlanes::POWER_COUNTS) as u16;
    const QUADS: usize = 64;
    let mut tile = [[[0; QUAD]; LANES]; QUADS];
    for (index, (re, im)) in re.chunks(LANES * QUADS).zip(im.chunks(LANES * QUADS)).enumerate() {
        let square = |part: &i8| (i16::from(*part) * i16::from(*part)) as u16;
        for ((power, re), im) in cast_slice_mut::<_, u8>(tile.as_flattened_mut())
            .iter_mut()
            .zip(cast_slice(re))
            .zip(cast_slice(im))
        {
            *power = (square(re).wrapping_add(square(im)) / DIVISOR).min(255) as u8;
        }
        for lane in 0..count.min(LANES) {
            let row = &mut rows[lane * stride + index * QUADS * QUAD..][..re.len() / LANES * QUAD];
            row.as_chunks_mut::<QUAD>()
                .0
                .iter_mut()
                .zip(&tile)
                .for_each(|(quad, all)| *quad = all[lane]);
        }
    }
}
