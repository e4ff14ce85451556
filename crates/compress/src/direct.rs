//! Compression at one lag by direct sums, for those who know where to look.
//!
//! The instruction set is chosen at run time. An echo is placed in a row by the index of its first
//! sample, which may lie outside: only the part that overlaps the row counts.
//!
//! ```
//! use subpulse_compress::{Complex32, direct};
//! let (echo, mut row) = ([Complex32::I; 4], [Complex32::ZERO; 10]);
//! direct::accumulate(&mut row, 8, &echo, Complex32::new(3.0, 0.0));
//! assert_eq!(direct::correlate(&row, 8, &echo), Complex32::new(6.0, 0.0));
//! ```

use std::ops::Range;
use std::sync::LazyLock;

use num_complex::{Complex32, Complex64};
use pulp::bytemuck::cast;
use pulp::{Simd, WithSimd};

use crate::simd::{dispatch, prefetch};

/// Rounds to single precision.
#[inline]
pub fn narrow(value: Complex64) -> Complex32 {
    Complex32::new(value.re as f32, value.im as f32)
}

/// Takes to double precision.
#[inline]
pub fn widen(value: Complex32) -> Complex64 {
    Complex64::new(value.re.into(), value.im.into())
}

/// Adding this pushes a value's fraction out, and leaves the nearest whole number in the low bits.
const NO_FRACTION: f64 = (3u64 << 51) as f64;

/// The nearest whole number to a value within ±2⁵¹. `f64::round` is a library call in portable builds.
#[inline]
pub fn nearest(value: f64) -> f64 {
    (value + NO_FRACTION) - NO_FRACTION
}

/// The same number modulo 2³², in the low bits: an index into a table that repeats.
#[inline]
pub fn nearest_bits(value: f64) -> usize {
    (value + NO_FRACTION).to_bits() as usize
}

/// `exp(j2π turns)` to within 1e-9, several times sooner than a sine and a cosine.
#[inline]
pub fn turn(turns: f64) -> Complex64 {
    // The series is taken at a quarter of the angle, where it is short, and then squared twice.
    let angle = (turns - nearest(turns)) * std::f64::consts::FRAC_PI_2;
    let square = angle * angle;
    let series = |divisors: [f64; 5]| {
        divisors.iter().fold(1.0, |inner, divisor| 1.0 - square * divisor.recip() * inner)
    };
    let quarter = Complex64::new(
        series([90.0, 56.0, 30.0, 12.0, 2.0]),
        angle * series([110.0, 72.0, 42.0, 20.0, 6.0]),
    );
    let half = quarter * quarter;
    half * half
}

/// `exp(j2π turns)` to within 0.004, from a table: enough to add up a trial's phases.
#[inline]
pub fn rough_turn(turns: f64) -> Complex32 {
    const STEPS: usize = 1024;
    static TABLE: LazyLock<[Complex32; STEPS]> =
        LazyLock::new(|| std::array::from_fn(|step| narrow(turn(step as f64 / STEPS as f64))));
    TABLE[nearest_bits(turns * STEPS as f64) % STEPS]
}

/// Lines the phase of a DFT's bin up with that of the bin below, for a tone between the two.
pub fn bin_twist(bins: usize) -> Complex32 {
    narrow(turn((bins as f64 - 1.0) / (2.0 * bins as f64)))
}

/// `output[n] = first · exp(j2π cycles n)`.
pub fn fill_tone(output: &mut [Complex32], first: Complex64, cycles: f64) {
    struct Fill<'a>(&'a mut [Complex32], [Complex32; 8], Complex64, Complex64);
    impl WithSimd for Fill<'_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let Self(output, eight, mut start, stride) = self;
            let (chunks, rest) = output.as_chunks_mut::<8>();
            for values in chunks {
                let gain = simd.splat_c32s(narrow(start));
                for (value, &step) in
                    S::as_mut_simd_c32s(values).0.iter_mut().zip(S::as_simd_c32s(&eight).0)
                {
                    *value = simd.mul_e_c32s(step, gain);
                }
                start *= stride;
            }
            rest.iter_mut().zip(eight).for_each(|(output, value)| *output = value * narrow(start));
        }
    }
    // Eight at a time, since each step of one long product would wait for the last.
    let step = turn(cycles);
    let (two, one) = (step * step, narrow(step));
    let (four, first_four) = (two * two, [Complex32::ONE, one, narrow(two), narrow(two) * one]);
    let eight =
        std::array::from_fn(
            |n| if n < 4 { first_four[n] } else { first_four[n - 4] * narrow(four) },
        );
    dispatch(Fill(output, eight, first, four * four));
}

/// Multiplies by a tone of so many `cycles` a sample, whose phase starts at `turns`.
pub fn shift(samples: &mut [Complex32], turns: f64, cycles: f64) {
    const BLOCK: usize = 512;
    if (turns, cycles) == (0.0, 0.0) {
        return;
    }
    let mut tone = [Complex32::ZERO; BLOCK];
    for (index, block) in samples.chunks_mut(BLOCK).enumerate() {
        fill_tone(&mut tone[..block.len()], turn(turns + cycles * (index * BLOCK) as f64), cycles);
        block.iter_mut().zip(&tone).for_each(|(sample, tone)| *sample *= tone);
    }
}

/// `product[n] = one[n] · other[n]`, as far as all three reach.
pub fn multiply(one: &[Complex32], other: &[Complex32], product: &mut [Complex32]) {
    let length = product.len().min(one.len()).min(other.len());
    crate::real::multiply(&one[..length], &other[..length], &mut product[..length]);
}

/// Where `length` samples placed at `start` meet a row: as indices of the row, and of themselves.
#[inline]
pub fn overlap(row: usize, start: isize, length: usize) -> (Range<usize>, Range<usize>) {
    let (first, end) = (start.max(0), start.saturating_add_unsigned(length).min(row as isize));
    if first >= end {
        return (0..0, 0..0);
    }
    (first as usize..end as usize, (first - start) as usize..(end - start) as usize)
}

/// `Σ row[start + n] · conj(echo[n])`, over the part of the echo that lies in the row.
pub fn correlate(row: &[Complex32], start: isize, echo: &[Complex32]) -> Complex32 {
    struct Dot<'a>(&'a [Complex32], &'a [Complex32]);
    impl WithSimd for Dot<'_> {
        type Output = Complex32;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> Complex32 {
            if S::F32_LANES == 1 {
                return self.0.iter().zip(self.1).map(|(row, echo)| row * echo.conj()).sum();
            }
            let ((row, row_rest), (echo, echo_rest)) =
                (S::as_simd_c32s(self.0), S::as_simd_c32s(self.1));
            let ((row_pairs, row), (echo_pairs, echo)) =
                (row.as_chunks::<2>(), echo.as_chunks::<2>());
            // Each lane's product is one half of a real or an imaginary part. Four sums hide the latency.
            let mut sums = [[simd.splat_f32s(0.0); 2]; 2];
            for (row, echo) in row_pairs.iter().zip(echo_pairs) {
                add_products(simd, &mut sums[0], row[0], echo[0]);
                add_products(simd, &mut sums[1], row[1], echo[1]);
            }
            for (&row, &echo) in row.iter().zip(echo) {
                add_products(simd, &mut sums[0], row, echo);
            }
            let (along, across) =
                (simd.add_f32s(sums[0][0], sums[1][0]), simd.add_f32s(sums[0][1], sums[1][1]));
            let across = simd.reduce_sum_c32s(cast(across));
            let rest = row_rest.iter().zip(echo_rest).map(|(row, echo)| row * echo.conj());
            Complex32::new(simd.reduce_sum_f32s(along), across.im - across.re)
                + rest.sum::<Complex32>()
        }
    }
    let (in_row, in_echo) = overlap(row.len(), start, echo.len());
    dispatch(Dot(&row[in_row], &echo[in_echo]))
}

#[inline(always)]
fn add_products<S: Simd>(simd: S, [along, across]: &mut [S::f32s; 2], row: S::c32s, echo: S::c32s) {
    *along = simd.mul_add_e_f32s(cast(row), cast(echo), *along);
    *across = simd.mul_add_e_f32s(cast(row), cast(simd.swap_re_im_c32s(echo)), *across);
}

/// Asks for some samples to be brought into cache. The processor foresees a long run by itself, but not
/// where the next row's starts. Any place may be given.
#[inline(always)]
pub fn ask_for(samples: &[Complex32], start: usize, length: usize) {
    const LINE: usize = 8;
    const FORESEEN: usize = 16 * LINE;
    for offset in (0..length.min(FORESEEN) + LINE - 1).step_by(LINE) {
        prefetch(samples.as_ptr().wrapping_add(start.wrapping_add(offset)));
    }
}

/// [`correlate`] for each of `rows`, of which there is one to an output. Four at a time share the echo, and wait for memory together.
pub fn correlate_rows(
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
    let Some(gate @ 1..) = rows.len().checked_div(outputs.len()) else {
        return outputs.fill(Complex32::ZERO);
    };
    // Without vectors there are no pairs of lanes to put the two parts in.
    if outputs.len() == 1 || crate::simd::lanes() == 1 {
        let pairs = outputs.iter_mut().zip(rows.chunks_exact(gate));
        return pairs.for_each(|(output, row)| *output = correlate(row, start, echo));
    }
    let (in_row, in_echo) = overlap(gate, start, echo.len());
    dispatch(Dots(&rows[in_row.start..], gate, &echo[in_echo], outputs));
}

/// Appends [`correlate`] at `count` starts that are `step` apart. `padded` is working memory.
pub fn correlate_lags(
    (row, start): (&[Complex32], isize),
    echo: &[Complex32],
    (count, step): (usize, usize),
    (outputs, padded): (&mut Vec<Complex32>, &mut Vec<Complex32>),
) {
    /// Two sums for each fill the registers.
    const VECTORS: usize = 5;
    struct Lags<'a>(&'a [Complex32], &'a [Complex32], usize, &'a mut Vec<Complex32>);
    impl WithSimd for Lags<'_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let (Self(row, echo, end, outputs), width) = (self, VECTORS * S::C32_LANES);
            for first in (0..end - outputs.len()).step_by(width) {
                let mut sums = [[simd.splat_f32s(0.0); VECTORS]; 2];
                for (tap, lags) in echo.iter().zip(row[first..].windows(width)) {
                    let (re, im) = (simd.splat_f32s(tap.re), simd.splat_f32s(tap.im));
                    for (index, &lags) in S::as_simd_c32s(lags).0.iter().enumerate() {
                        sums[0][index] = simd.mul_add_e_f32s(cast(lags), re, sums[0][index]);
                        sums[1][index] = simd.mul_add_e_f32s(cast(lags), im, sums[1][index]);
                    }
                }
                let (re, im) = pulp::bytemuck::cast_slice::<_, Complex32>(&sums).split_at(width);
                let joined = re.iter().zip(im).map(|(re, im)| re + Complex32::new(im.im, -im.re));
                outputs.extend(joined.take(end - outputs.len()));
            }
        }
    }
    if step > 1 || count < VECTORS || crate::simd::lanes() == 1 {
        let starts = (0..count).map(|lag| start + (lag * step) as isize);
        return outputs.extend(starts.map(|start| correlate(row, start, echo)));
    }
    let length = echo.len() + count + VECTORS * crate::simd::lanes() / 2;
    let (in_row, in_window) = overlap(row.len(), start, length);
    if in_row.len() < length {
        padded.clear();
        padded.resize(length, Complex32::ZERO);
        padded[in_window].copy_from_slice(&row[in_row.clone()]);
    }
    let window = if in_row.len() < length { padded } else { &row[in_row] };
    dispatch(Lags(window, echo, outputs.len() + count, outputs));
}

/// `Σ |samples[n]|²`.
pub fn energy(samples: &[Complex32]) -> f64 {
    struct Squares<'a>(&'a [f32]);
    impl WithSimd for Squares<'_> {
        type Output = f32;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f32 {
            let (vectors, rest) = S::as_simd_f32s(self.0);
            let ((fours, vectors), mut sums) =
                (vectors.as_chunks::<4>(), [simd.splat_f32s(0.0); 4]);
            for four in fours {
                for index in 0..4 {
                    sums[index] = simd.mul_add_e_f32s(four[index], four[index], sums[index]);
                }
            }
            let mut sum =
                simd.add_f32s(simd.add_f32s(sums[0], sums[1]), simd.add_f32s(sums[2], sums[3]));
            for &parts in vectors {
                sum = simd.mul_add_e_f32s(parts, parts, sum);
            }
            simd.reduce_sum_f32s(sum) + rest.iter().map(|part| part * part).sum::<f32>()
        }
    }
    dispatch(Squares(pulp::bytemuck::cast_slice(samples))).into()
}

/// `row[start + n] += gain · echo[n]`, over the part of the echo that lies in the row.
pub fn accumulate(row: &mut [Complex32], start: isize, echo: &[Complex32], gain: Complex32) {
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
    dispatch(Add(&mut row[in_row], &echo[in_echo], gain));
}
