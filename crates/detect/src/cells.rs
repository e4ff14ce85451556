//! The passes over every cell of a block, with their instruction set chosen at run time.

use num_complex::Complex32;
use pulp::{Simd, WithSimd, bytemuck};
use subpulse_compress::Plane;
use subpulse_compress::simd::{dispatch, vectorised};

#[inline(always)]
fn add_clipped<S: Simd>(
    simd: S,
    sum: S::f32s,
    ([re, im], weight): ([S::f32s; 2], f32),
    ceiling: S::f32s,
) -> S::f32s {
    let power = simd.mul_add_e_f32s(re, re, simd.mul_f32s(im, im));
    simd.add_f32s(sum, simd.min_f32s(simd.mul_f32s(power, simd.splat_f32s(weight)), ceiling))
}

#[inline(always)]
fn over<S: Simd>(simd: S, [re, im]: [S::f32s; 2], threshold: f32) -> S::f32s {
    simd.mul_add_e_f32s(re, re, simd.mul_add_e_f32s(im, im, simd.splat_f32s(-threshold)))
}

/// A bit for each.
#[inline(always)]
fn positive_lanes<S: Simd>(simd: S, values: S::f32s) -> u32 {
    let above = simd.greater_than_f32s(values, simd.splat_f32s(0.0));
    let above = [simd.select_u32s(above, simd.splat_u32s(!0), simd.splat_u32s(0))];
    // As whole words, the test of all lanes compiles to one instruction.
    let words: &[u32] = bytemuck::cast_slice(&above);
    if words.iter().fold(0, |any, word| any | word) == 0 {
        return 0;
    }
    (0..).zip(words).fold(0, |lanes, (lane, word)| lanes | word & 1 << lane)
}

#[inline(always)]
fn push_hits<S: Simd>(
    simd: S,
    (cells, thresholds): (&[[S::f32s; 2]], &[f32]),
    (row, first): (usize, usize),
    hits: &mut Vec<(usize, usize)>,
) {
    for (column, (&cell, &threshold)) in (first..).zip(cells.iter().zip(thresholds)) {
        let mut lanes = positive_lanes(simd, over(simd, cell, threshold));
        while lanes != 0 {
            hits.push((row + lanes.trailing_zeros() as usize, column));
            lanes &= lanes - 1;
        }
    }
}

/// Lists the `(row, column)` of each cell whose power is above its column's threshold.
/// Thresholds start at column `first`, and none is negative.
pub(crate) fn find_above(
    plane: &Plane,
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
            let (fours, limits) = (cells.as_chunks::<4>().0, thresholds.as_chunks::<4>().0);
            for (index, (cells, limits)) in fours.iter().zip(limits).enumerate() {
                let mut excess = simd.splat_f32s(0.0);
                for column in 0..4 {
                    excess = simd.max_f32s(excess, over(simd, cells[column], limits[column]));
                }
                if positive_lanes(simd, excess) != 0 {
                    push_hits(simd, (cells, limits), (row, first + 4 * index), hits);
                }
            }
            let done = 4 * fours.len();
            push_hits(simd, (&cells[done..], &thresholds[done..]), (row, first + done), hits);
        }
    }
    hits.clear();
    for (row, group) in plane.groups(first..first + thresholds.len()) {
        if plane.lanes() == 1 {
            find_in_row(bytemuck::cast_slice(group), thresholds, |column| {
                hits.push((row, first + column))
            });
        } else {
            dispatch(Find(group, thresholds, (row, first), hits));
        }
    }
}

fn find_in_row(cells: &[Complex32], thresholds: &[f32], mut hit: impl FnMut(usize)) {
    const CHUNK: usize = 16;
    let (chunks, rest) = cells.as_chunks::<CHUNK>();
    let mut check = |cells: &[Complex32], first: usize| {
        let pairs = (first..).zip(cells.iter().zip(&thresholds[first..]));
        pairs.filter(|(_, (cell, limit))| cell.norm_sqr() > **limit).for_each(|pair| hit(pair.0));
    };
    vectorised(
        #[inline(always)]
        || {
            let limits = thresholds.as_chunks::<CHUNK>().0;
            for (index, (cells, limits)) in chunks.iter().zip(limits).enumerate() {
                // No early exit, so that the test compiles to a few vector instructions.
                let mut any = false;
                for lane in 0..CHUNK {
                    any |= cells[lane].norm_sqr() > limits[lane];
                }
                if any {
                    check(cells, index * CHUNK);
                }
            }
        },
    );
    check(rest, chunks.len() * CHUNK);
}

/// The sum of `min(power · weight, ceiling)` over one group of a plane with this many lanes.
pub(crate) fn clipped_power(group: &[f32], lanes: usize, weights: &[f32], ceiling: f32) -> f32 {
    struct Sum<'a>(&'a [f32], &'a [f32], f32);
    impl WithSimd for Sum<'_> {
        type Output = f32;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f32 {
            let (mut sums, ceiling) = ([simd.splat_f32s(0.0); 4], simd.splat_f32s(self.2));
            let cells = S::as_simd_f32s(self.0).0.as_chunks::<2>().0;
            let ((fours, rest), (weights, last)) =
                (cells.as_chunks::<4>(), self.1.as_chunks::<4>());
            for (cells, weights) in fours.iter().zip(weights) {
                for index in 0..4 {
                    sums[index] =
                        add_clipped(simd, sums[index], (cells[index], weights[index]), ceiling);
                }
            }
            let mut sum =
                simd.add_f32s(simd.add_f32s(sums[0], sums[1]), simd.add_f32s(sums[2], sums[3]));
            for (&cell, &weight) in rest.iter().zip(last) {
                sum = add_clipped(simd, sum, (cell, weight), ceiling);
            }
            simd.reduce_sum_f32s(sum)
        }
    }
    if lanes > 1 {
        return dispatch(Sum(group, weights, ceiling));
    }
    let mut sums = [0.0; 8];
    for (cells, weights) in
        bytemuck::cast_slice::<_, Complex32>(group).chunks(8).zip(weights.chunks(8))
    {
        for ((sum, cell), weight) in sums.iter_mut().zip(cells).zip(weights) {
            let power = cell.norm_sqr() * weight;
            *sum += if power < ceiling { power } else { ceiling };
        }
    }
    sums.iter().sum()
}

#[cfg(test)]
pub(crate) mod tests {
    use subpulse_compress::{BlockBank, Complex64, Replicas};

    use super::*;

    /// A plane in the layout that a bank would give it.
    pub(crate) fn plane_of(
        rows: usize,
        width: usize,
        mut cell: impl FnMut(usize, usize) -> Complex32,
    ) -> Plane {
        let mut plane = Plane::default();
        BlockBank::new(&Replicas::matched(&[Complex64::ONE]).unwrap(), rows, width, width)
            .unwrap()
            .shape(&mut plane);
        let columns: Vec<_> =
            (0..rows * width).map(|index| cell(index % rows, index / rows)).collect();
        plane.set_columns(&columns, |column| column);
        plane
    }

    #[test]
    fn vector_passes_equal_plain_ones() {
        let cell = |row: usize, column: usize| {
            Complex32::new((row * column % 5) as f32, (column % 3) as f32)
        };
        let limits: Vec<f32> = (0..55).map(|column| 6.5 + (column % 4) as f32).collect();
        for rows in [1, 2, 8, 19] {
            let plane = plane_of(rows, 64, cell);
            let cells = || (0..rows).flat_map(|row| (0..55).map(move |index| (row, index)));
            let power = |(row, index): (usize, usize)| cell(row, 2 + index).norm_sqr();
            let mut hits = Vec::new();
            find_above(&plane, 2, &limits, &mut hits);
            hits.sort_unstable();
            let plain =
                cells().filter(|&at| power(at) > limits[at.1]).map(|(row, index)| (row, 2 + index));
            assert_eq!(hits, plain.collect::<Vec<_>>());
            let clipped = |(_, group)| clipped_power(group, plane.lanes(), &limits, 50.0);
            let plain: f32 = cells().map(|at| (power(at) * limits[at.1]).min(50.0)).sum();
            assert_eq!(plane.groups(2..57).map(clipped).sum::<f32>(), plain);
        }
    }
}
