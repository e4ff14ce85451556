//! Planes kept at a byte a part, to be read again between their cells.

use num_complex::Complex32;

use super::Plane;
use crate::direct::{bin_twist, nearest};
use crate::simd::vectorised;

/// The counts of a cell of size 1. Rounding then adds 0.3% to its power, and a part wraps around at 16.
const COUNTS: f32 = 8.0;
/// The points in a row at which powers are taken. The nearest loses 0.1 dB on average.
const POINTS: usize = 4;
/// Adding this leaves the nearest whole number in a float's low bits.
const NO_FRACTION: f32 = (3 << 22) as f32;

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
    /// Laid out as a [`Plane`] is.
    parts: Vec<i8>,
    rows: usize,
    width: usize,
    lanes: usize,
    /// For each point: the weights of the row below it and of the next.
    weights: [(f32, Complex32); POINTS],
}

/// Calls a function that is generic over the lanes, with the processor's best instructions.
macro_rules! with_lanes {
    ($lanes:expr, $function:ident($($argument:expr),*)) => {
        vectorised(
            #[inline(always)]
            || match $lanes {
                16 => $function::<16>($($argument),*),
                8 => $function::<8>($($argument),*),
                4 => $function::<4>($($argument),*),
                _ => $function::<1>($($argument),*),
            },
        )
    };
}

impl PackedPlanes {
    fn plane_length(&self) -> usize {
        2 * self.rows.next_multiple_of(self.lanes) * self.width
    }

    /// The columns that are kept.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Keeps one column of a plane for each of `scales`, times that, as plane `index` of `count`.
    pub fn store(&mut self, (index, count): (usize, usize), plane: &Plane, scales: &[f32]) {
        (self.rows, self.width, self.lanes) = (plane.rows(), scales.len(), plane.lanes());
        let length = self.plane_length();
        if self.parts.len() < count * length {
            self.parts = vec![0; count * length];
        }
        // A tone between two bins shows in each as it is near to it.
        self.weights = std::array::from_fn(|point| {
            let fraction = point as f32 / POINTS as f32;
            let scale = (COUNTS * fraction.hypot(1.0 - fraction)).recip();
            ((1.0 - fraction) * scale, bin_twist(self.rows) * fraction * scale)
        });
        let packed =
            self.parts[index * length..][..length].chunks_exact_mut(2 * self.lanes * self.width);
        for ((_, group), packed) in plane.groups(0..self.width).zip(packed) {
            with_lanes!(self.lanes, pack(group, scales, packed));
        }
    }

    /// Adds to each of `sums` the power of the sum of `terms` at a row that may lie between two. The
    /// rows start at `first`, are `step` apart, and wrap around. `column` is working memory.
    ///
    /// # Panics
    /// If a term is not in the planes.
    pub fn add_powers(
        &self,
        terms: &[Term],
        (first, step): (f64, f64),
        column: &mut Vec<f32>,
        sums: &mut [f32],
    ) {
        with_lanes!(self.lanes, add_powers(self, terms, (first, step), column, sums));
    }

    /// Sets one group of rows of the sum of `terms`, in its real and its imaginary parts.
    #[inline(always)]
    fn sum_group<const LANES: usize>(
        &self,
        terms: &[Term],
        group: usize,
        re: &mut [f32],
        im: &mut [f32],
    ) {
        let (cells, groups) =
            (self.parts.as_chunks::<LANES>().0.as_chunks::<2>().0, self.rows.div_ceil(LANES));
        let [mut sum_re, mut sum_im] = [[0.0; LANES]; 2];
        for &Term { plane, column, weight } in terms {
            let cell = &cells[(plane * groups + group) * self.width + column];
            let (mut re, mut im) = ([0.0; LANES], [0.0; LANES]);
            for lane in 0..LANES {
                re[lane] = f32::from(cell[0][lane]);
            }
            for lane in 0..LANES {
                im[lane] = f32::from(cell[1][lane]);
            }
            for lane in 0..LANES {
                sum_re[lane] += weight.re * re[lane] - weight.im * im[lane];
            }
            for lane in 0..LANES {
                sum_im[lane] += weight.re * im[lane] + weight.im * re[lane];
            }
        }
        (re.as_chunks_mut().0[group], im.as_chunks_mut().0[group]) = (sum_re, sum_im);
    }
}

#[inline(always)]
fn pack<const LANES: usize>(group: &[f32], scales: &[f32], packed: &mut [i8]) {
    let cells = group.as_chunks::<LANES>().0.as_chunks::<2>().0;
    let packed = packed.as_chunks_mut::<LANES>().0.as_chunks_mut::<2>().0;
    for ((cell, packed), scale) in cells.iter().zip(packed).zip(scales) {
        let (cell, scale, mut bytes) = (*cell, COUNTS * scale, [[0; LANES]; 2]);
        for (byte, part) in bytes.as_flattened_mut().iter_mut().zip(cell.as_flattened()) {
            *byte = (part * scale + NO_FRACTION).to_bits() as i8;
        }
        *packed = bytes;
    }
}

#[inline(always)]
fn add_powers<const LANES: usize>(
    planes: &PackedPlanes,
    terms: &[Term],
    (first, step): (f64, f64),
    column: &mut Vec<f32>,
    sums: &mut [f32],
) {
    let (rows, groups) = (planes.rows, planes.rows.div_ceil(LANES));
    // As shares of all rows, in 32 bits, places wrap around by themselves.
    let share = |rows_on: f64| {
        let turns = rows_on / rows as f64;
        ((turns - nearest(turns)) * (1u64 << 32) as f64) as i64 as u32
    };
    let (mut place, step) = (share(first), share(step));
    // A row past the last repeats the first.
    let stride = (groups + 1) * LANES;
    if column.len() < (2 + POINTS) * stride {
        column.resize((2 + POINTS) * stride, 0.0);
    }
    let (re, rest) = column.split_at_mut(stride);
    let (im, powers) = rest.split_at_mut(stride);
    // The place is moved by half a point, so that cutting it off rounds.
    place = place.wrapping_add(((1u64 << 31) / (POINTS * rows) as u64) as u32);
    let nearest_point = |place: u32| ((u64::from(place) * (POINTS * rows) as u64) >> 32) as usize;
    if 3 * sums.len() < groups {
        for sum in sums {
            let (below, point) = (nearest_point(place) / POINTS, nearest_point(place) % POINTS);
            let above = if below + 1 == rows { 0 } else { below + 1 };
            planes.sum_group::<LANES>(terms, below / LANES, re, im);
            if above / LANES != below / LANES {
                planes.sum_group::<LANES>(terms, above / LANES, re, im);
            }
            let (own, next) = planes.weights[point];
            *sum += (Complex32::new(re[below], im[below]) * own
                + Complex32::new(re[above], im[above]) * next)
                .norm_sqr();
            place = place.wrapping_add(step);
        }
        return;
    }
    // Asking for all cache lines at once lets the waits for them overlap.
    let first_part = |term: &Term, group: usize| {
        planes.parts[2 * LANES * ((term.plane * groups + group) * planes.width + term.column)]
    };
    std::hint::black_box(
        terms
            .iter()
            .fold(0, |all, term| (0..groups).fold(all, |all, group| all ^ first_part(term, group))),
    );
    for group in 0..groups {
        planes.sum_group::<LANES>(terms, group, re, im);
    }
    (re[rows], im[rows]) = (re[0], im[0]);
    for first in (0..groups).map(|group| group * LANES) {
        let lanes = |parts: &[f32], first: usize| -> [f32; LANES] {
            *parts[first..].first_chunk().expect("a spare group follows")
        };
        let ([re, next_re], [im, next_im]) =
            ([lanes(re, first), lanes(re, first + 1)], [lanes(im, first), lanes(im, first + 1)]);
        for (point, &(own, next)) in planes.weights.iter().enumerate() {
            let mut power = [0.0; LANES];
            for lane in 0..LANES {
                let re = own * re[lane] + next.re * next_re[lane] - next.im * next_im[lane];
                let im = own * im[lane] + next.re * next_im[lane] + next.im * next_re[lane];
                power[lane] = re * re + im * im;
            }
            powers[point * stride + first..][..LANES].copy_from_slice(&power);
        }
    }
    for sum in sums {
        let point = nearest_point(place);
        *sum += powers[point % POINTS * stride + point / POINTS];
        place = place.wrapping_add(step);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::direct::{narrow, turn};

    /// A tone of power 9 between any two bins, through both the dense and the sparse reading.
    #[test]
    fn a_tone_is_read_between_rows_to_within_a_decibel() {
        for (rows, asked) in [(7, 40), (32, 40), (100, 1)] {
            for row in [0.0, 2.3, 4.5, rows as f64 - 0.4] {
                let bin = |k: usize| {
                    (0..rows)
                        .map(|n| turn((row - k as f64) * n as f64 / rows as f64))
                        .sum::<num_complex::Complex64>()
                };
                let mut plane = Plane::default();
                plane.reshape(rows, 3, crate::simd::lanes());
                plane.clear_columns(0..3);
                plane.set_columns(&(0..rows).map(|k| narrow(bin(k))).collect::<Vec<_>>(), |_| 1);
                let (mut packed, mut sums) = (PackedPlanes::default(), vec![0.0; asked]);
                packed.store((1, 2), &plane, &[3.0 / rows as f32; 3]);
                let terms = [Term { plane: 1, column: 1, weight: Complex32::I }];
                packed.add_powers(
                    &terms,
                    (row - 5.0 * rows as f64, rows as f64 / 2.0),
                    &mut Vec::new(),
                    &mut sums,
                );
                assert!((7.0..9.4).contains(&sums[0]), "{rows}, {row}: {sums:?}");
                assert!(sums.iter().skip(1).step_by(2).all(|&opposite| opposite < 0.5), "{sums:?}");
            }
        }
    }
}
