//! The inner loops, with their instruction set chosen at run time.

use std::ops::Range;

use num_complex::{Complex32, Complex64};
use pulp::{Arch, Simd, WithSimd};

pub(crate) fn narrow(value: Complex64) -> Complex32 {
    Complex32::new(value.re as f32, value.im as f32)
}

pub(crate) fn widen(value: Complex32) -> Complex64 {
    Complex64::new(value.re.into(), value.im.into())
}

/// `exp(j2π turns)`.
pub(crate) fn turn(turns: f64) -> Complex64 {
    Complex64::cis(std::f64::consts::TAU * turns)
}

/// Where `length` samples placed at `start` meet a row: as indices of the row, and of themselves.
pub(crate) fn overlap(row: usize, start: isize, length: usize) -> (Range<usize>, Range<usize>) {
    let (first, end) = (start.max(0), (start + length as isize).min(row as isize));
    if first >= end {
        return (0..0, 0..0);
    }
    (first as usize..end as usize, (first - start) as usize..(end - start) as usize)
}

/// `Σ row[start + n] · conj(echo[n])`, over the part of the echo that lies in the row.
pub(crate) fn correlate(row: &[Complex32], start: isize, echo: &[Complex32]) -> Complex32 {
    struct Dot<'a>(&'a [Complex32], &'a [Complex32]);
    impl WithSimd for Dot<'_> {
        type Output = Complex32;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> Complex32 {
            let ((row, row_rest), (echo, echo_rest)) =
                (S::as_simd_c32s(self.0), S::as_simd_c32s(self.1));
            let ((row_fours, row), (echo_fours, echo)) =
                (row.as_chunks::<4>(), echo.as_chunks::<4>());
            // Four sums hide the latency of the multiply-add.
            let mut sums = [simd.splat_c32s(Complex32::ZERO); 4];
            for (row, echo) in row_fours.iter().zip(echo_fours) {
                for lane in 0..4 {
                    sums[lane] = simd.conj_mul_add_e_c32s(echo[lane], row[lane], sums[lane]);
                }
            }
            let mut sum =
                simd.add_c32s(simd.add_c32s(sums[0], sums[1]), simd.add_c32s(sums[2], sums[3]));
            for (&row, &echo) in row.iter().zip(echo) {
                sum = simd.conj_mul_add_e_c32s(echo, row, sum);
            }
            let rest = row_rest.iter().zip(echo_rest).map(|(row, echo)| row * echo.conj());
            simd.reduce_sum_c32s(sum) + rest.sum::<Complex32>()
        }
    }
    let (in_row, in_echo) = overlap(row.len(), start, echo.len());
    Arch::new().dispatch(Dot(&row[in_row], &echo[in_echo]))
}

pub(crate) fn energy(samples: &[Complex32]) -> f64 {
    correlate(samples, 0, samples).re.into()
}

/// `row[start + n] += gain · echo[n]`, over the part of the echo that lies in the row.
pub(crate) fn accumulate(row: &mut [Complex32], start: isize, echo: &[Complex32], gain: Complex32) {
    struct Add<'a>(&'a mut [Complex32], &'a [Complex32], Complex32);
    impl WithSimd for Add<'_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let ((row, row_rest), (echo, echo_rest)) =
                (S::as_mut_simd_c32s(self.0), S::as_simd_c32s(self.1));
            let gain = simd.splat_c32s(self.2);
            for (row, &echo) in row.iter_mut().zip(echo) {
                *row = simd.mul_add_e_c32s(gain, echo, *row);
            }
            row_rest.iter_mut().zip(echo_rest).for_each(|(row, echo)| *row += self.2 * echo);
        }
    }
    let (in_row, in_echo) = overlap(row.len(), start, echo.len());
    Arch::new().dispatch(Add(&mut row[in_row], &echo[in_echo], gain));
}

/// `output = (before + fraction · (after - before)) · carrier`. Lengths are multiples of 8.
pub(crate) fn blend(
    output: &mut [Complex32],
    [before, after, carrier]: [&[Complex32]; 3],
    fraction: f32,
) {
    struct Blend<'a>(&'a mut [Complex32], [&'a [Complex32]; 3], f32);
    impl WithSimd for Blend<'_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let [before, after, carrier] = self.1.map(|input| S::as_simd_c32s(input).0);
            let fraction = simd.splat_c32s(self.2.into());
            let inputs = before.iter().zip(after).zip(carrier);
            for (output, ((&before, &after), &carrier)) in
                S::as_mut_simd_c32s(self.0).0.iter_mut().zip(inputs)
            {
                let shape = simd.mul_add_e_c32s(fraction, simd.sub_c32s(after, before), before);
                *output = simd.mul_e_c32s(shape, carrier);
            }
        }
    }
    debug_assert!(output.len().is_multiple_of(8));
    Arch::new().dispatch(Blend(output, [before, after, carrier], fraction));
}

/// Appends to `hits` the index of each cell whose power is above its threshold.
pub(crate) fn find_above(cells: &[Complex32], thresholds: &[f32], hits: &mut Vec<usize>) {
    const CHUNK: usize = 16;
    let above = |(cell, &threshold): (&Complex32, &f32)| cell.norm_sqr() > threshold;
    Arch::new().dispatch(
        #[inline(always)]
        || {
            let chunks = cells.as_chunks::<CHUNK>().0.iter().zip(thresholds.as_chunks::<CHUNK>().0);
            for (index, (cells, thresholds)) in chunks.enumerate() {
                // No early exit, so that the test compiles to a few vector instructions.
                if cells.iter().zip(thresholds).fold(false, |any, pair| any | above(pair)) {
                    let found = (0..CHUNK).filter(|&lane| above((&cells[lane], &thresholds[lane])));
                    hits.extend(found.map(|lane| index * CHUNK + lane));
                }
            }
        },
    );
    let rest = cells.len() - cells.len() % CHUNK..cells.len();
    hits.extend(rest.filter(|&index| above((&cells[index], &thresholds[index]))));
}

/// `sums += min(power · weights, ceiling)`, cell by cell.
pub(crate) fn add_clipped_power(
    sums: &mut [f32],
    cells: &[Complex32],
    weights: &[f32],
    ceiling: f32,
) {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for ((sum, cell), weight) in sums.iter_mut().zip(cells).zip(weights) {
                let power = cell.norm_sqr() * weight;
                *sum += if power < ceiling { power } else { ceiling };
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ramp(length: usize, rate: f32) -> Vec<Complex32> {
        (0..length).map(|n| Complex32::from_polar(1.0 + n as f32 / 50.0, rate * n as f32)).collect()
    }

    #[test]
    fn vector_loops_equal_plain_ones_at_every_overlap() {
        let (row, echo, gain) = (ramp(60, 0.7), ramp(39, -0.3), Complex32::new(0.5, -2.0));
        for start in -45..65 {
            let placed =
                |n: usize| usize::try_from(n as isize - start).ok().and_then(|n| echo.get(n));
            let placed = |n: usize| placed(n).copied().unwrap_or_default();
            let plain: Complex32 = (0..60).map(|n| row[n] * placed(n).conj()).sum();
            assert!((correlate(&row, start, &echo) - plain).norm() < 1e-4);
            let mut sums = row.clone();
            accumulate(&mut sums, start, &echo, gain);
            assert!((0..60).all(|n| (sums[n] - row[n] - gain * placed(n)).norm() < 1e-5));
        }
        let thresholds: Vec<f32> = (0..60).map(|n| if n % 7 == 3 { 0.5 } else { 9.0 }).collect();
        let mut hits = Vec::new();
        find_above(&row, &thresholds, &mut hits);
        assert_eq!(hits, (3..60).step_by(7).collect::<Vec<_>>());
    }
}
