//! The inner loops, with their instruction set chosen at run time.

use std::ops::Range;

use num_complex::{Complex32, Complex64};
use pulp::bytemuck::cast;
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

/// [`correlate`] for each of `rows`. Four at a time share the echo, and wait for memory together.
pub(crate) fn correlate_rows(
    rows: &[Complex32],
    start: isize,
    echo: &[Complex32],
    outputs: &mut [Complex32],
) {
    struct Dots<'a>(&'a [Complex32], usize, &'a [Complex32], &'a mut [Complex32]);
    impl WithSimd for Dots<'_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let Self(rows, gate, echo, outputs) = self;
            let length = echo.len();
            let (echo, echo_rest) = S::as_simd_c32s(echo);
            for (first, outputs) in (0..).step_by(4).zip(outputs.chunks_mut(4)) {
                let mut four = [(echo, echo_rest); 4];
                for (row, parts) in four.iter_mut().enumerate() {
                    *parts = S::as_simd_c32s(
                        &rows[(first + row.min(outputs.len() - 1)) * gate..][..length],
                    );
                }
                // Each lane's product is one half of a real or an imaginary part.
                let mut sums = [[simd.splat_f32s(0.0); 2]; 4];
                for (index, &taps) in echo.iter().enumerate() {
                    let turned = simd.swap_re_im_c32s(simd.conj_c32s(taps));
                    for ([re, im], (row, _)) in sums.iter_mut().zip(&four) {
                        *re = simd.mul_add_e_f32s(cast(row[index]), cast(taps), *re);
                        *im = simd.mul_add_e_f32s(cast(row[index]), cast(turned), *im);
                    }
                }
                for ((output, [re, im]), (_, rest)) in outputs.iter_mut().zip(sums).zip(four) {
                    *output = Complex32::new(simd.reduce_sum_f32s(re), simd.reduce_sum_f32s(im));
                    rest.iter().zip(echo_rest).for_each(|(row, echo)| *output += row * echo.conj());
                }
            }
        }
    }
    let gate = rows.len() / outputs.len();
    // Without vectors there are no pairs of lanes to put the two parts in.
    if outputs.len() == 1 || matches!(Arch::new(), Arch::Scalar) {
        let pairs = outputs.iter_mut().zip(rows.chunks_exact(gate));
        return pairs.for_each(|(output, row)| *output = correlate(row, start, echo));
    }
    let (in_row, in_echo) = overlap(gate, start, echo.len());
    Arch::new().dispatch(Dots(&rows[in_row.start..], gate, &echo[in_echo], outputs));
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
            let fraction = simd.splat_f32s(self.2);
            let inputs = before.iter().zip(after).zip(carrier);
            for (output, ((&before, &after), &carrier)) in
                S::as_mut_simd_c32s(self.0).0.iter_mut().zip(inputs)
            {
                let change = cast(simd.sub_c32s(after, before));
                let shape = cast(simd.mul_add_e_f32s(fraction, change, cast(before)));
                *output = simd.mul_e_c32s(shape, carrier);
            }
        }
    }
    debug_assert!(output.len().is_multiple_of(8));
    if matches!(Arch::new(), Arch::Scalar) {
        for (index, output) in output.iter_mut().enumerate() {
            *output = (before[index] + (after[index] - before[index]) * fraction) * carrier[index];
        }
        return;
    }
    Arch::new().dispatch(Blend(output, [before, after, carrier], fraction));
}

/// Calls `hit` with the index of each cell whose power is above its threshold.
pub(crate) fn find_above(cells: &[Complex32], thresholds: &[f32], mut hit: impl FnMut(usize)) {
    const CHUNK: usize = 16;
    let (chunks, rest) = cells.as_chunks::<CHUNK>();
    let mut check = |cells: &[Complex32], first: usize| {
        let pairs = (first..).zip(cells.iter().zip(&thresholds[first..]));
        pairs.filter(|(_, (cell, limit))| cell.norm_sqr() > **limit).for_each(|pair| hit(pair.0));
    };
    Arch::new().dispatch(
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

/// `Σ min(power · weight, ceiling)`, over as many cells as there are weights.
pub(crate) fn clipped_power(cells: &[Complex32], weights: &[f32], ceiling: f32) -> f32 {
    let mut sums = [0.0; 8];
    for (cells, weights) in cells.chunks(8).zip(weights.chunks(8)) {
        for ((sum, cell), weight) in sums.iter_mut().zip(cells).zip(weights) {
            let power = cell.norm_sqr() * weight;
            *sum += if power < ceiling { power } else { ceiling };
        }
    }
    sums.iter().sum()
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
            // Each row has a phase of its own, so that a mix-up of rows shows.
            let phases = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0].map(Complex32::cis);
            let rows: Vec<_> =
                phases.iter().flat_map(|phase| row.iter().map(move |x| x * phase)).collect();
            let mut outputs = [Complex32::ONE; 6];
            correlate_rows(&rows, start, &echo, &mut outputs);
            assert!(
                outputs.iter().zip(phases).all(|(sum, phase)| (sum - plain * phase).norm() < 1e-4)
            );
            let mut sums = row.clone();
            accumulate(&mut sums, start, &echo, gain);
            assert!((0..60).all(|n| (sums[n] - row[n] - gain * placed(n)).norm() < 1e-5));
        }
        let thresholds: Vec<f32> = (0..60).map(|n| if n % 7 == 3 { 0.5 } else { 9.0 }).collect();
        let mut hits = Vec::new();
        find_above(&row, &thresholds, |index| hits.push(index));
        assert_eq!(hits, (3..60).step_by(7).collect::<Vec<_>>());
    }
}
