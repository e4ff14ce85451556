//! FFTs of several rows at once, one row to each SIMD lane.
//!
//! This is about twice as fast as a general FFT of one row after another: nothing is
//! shuffled between lanes, and since the spectrum is only filtered, it is never put in order.

use std::f32::consts::FRAC_1_SQRT_2;

use num_complex::Complex32;
use pulp::Simd;

use crate::direct::{narrow, turn};

/// One sample of each row: the real parts, then the imaginary ones.
pub(super) type Cell<S> = [<S as Simd>::f32s; 2];

/// Passes over no more cells than this are run together, while those are in the nearest cache.
const CACHED_CELLS: usize = 256;

#[derive(Debug, Clone)]
struct Pass {
    radix: usize,
    /// Of the transforms that this pass splits.
    length: usize,
    /// `radix - 1` for each butterfly.
    twiddles: Vec<Complex32>,
}

#[derive(Debug, Clone)]
pub(super) struct LaneFft {
    /// Longest first. The last pass, which needs no twiddles, is not listed.
    passes: Vec<Pass>,
    last_radix: usize,
}

impl LaneFft {
    /// Lengths are 3, 4 or 5 times a power of two, and at least 16.
    pub(super) fn new(length: usize) -> Option<Self> {
        let odd = length >> length.trailing_zeros().min(usize::BITS - 1);
        if length < 16 || odd > 5 {
            return None;
        }
        let (mut passes, mut length) = (Vec::new(), length);
        // Radix 8 spills registers, and pays only where it saves a whole pass.
        let even = |length: usize| if length.ilog2().is_multiple_of(3) { 8 } else { 4 };
        let mut radix = if odd == 1 { even(length) } else { odd };
        while length > 8 {
            let twiddle = |index: usize| {
                let power = index / (radix - 1) * (index % (radix - 1) + 1);
                narrow(turn(-(power as f64) / length as f64))
            };
            let twiddles = (0..length / radix * (radix - 1)).map(twiddle).collect();
            passes.push(Pass { radix, length, twiddles });
            (length, radix) = (length / radix, even(length / radix));
        }
        Some(Self { passes, last_radix: length })
    }

    /// The frequency bin that `forward` leaves at `place`.
    pub(super) fn bin_at(&self, mut place: usize) -> usize {
        let (mut bin, mut weight) = (0, 1);
        for pass in &self.passes {
            let part = pass.length / pass.radix;
            bin += place / part * weight;
            (place, weight) = (place % part, weight * pass.radix);
        }
        bin + place * weight
    }

    /// The passes over long stretches, those over short ones, and the length of the latter.
    fn split(&self) -> (&[Pass], &[Pass], usize) {
        let (long, short) =
            self.passes.split_at(self.passes.partition_point(|pass| pass.length > CACHED_CELLS));
        (long, short, short.first().map_or(self.last_radix, |pass| pass.length))
    }

    #[inline(always)]
    pub(super) fn forward<S: Simd>(&self, simd: S, cells: &mut [Cell<S>]) {
        for pass in &self.passes {
            pass.run::<S, false>(simd, cells);
        }
        match self.last_radix {
            4 => cells.as_chunks_mut::<4>().0.iter_mut().for_each(
                #[inline(always)]
                |cells| butterfly(simd, cells),
            ),
            _ => cells.as_chunks_mut::<8>().0.iter_mut().for_each(
                #[inline(always)]
                |cells| butterfly(simd, cells),
            ),
        }
    }

    /// The unscaled inverse transform of `spectrum · response`, both in the order of `bin_at`.
    #[inline(always)]
    pub(super) fn filter<S: Simd>(
        &self,
        simd: S,
        spectrum: &[Cell<S>],
        response: &[Complex32],
        output: &mut [Cell<S>],
    ) {
        let stretch = self.stretch();
        let inputs = spectrum.chunks_exact(stretch).zip(response.chunks_exact(stretch));
        for (input, output) in inputs.zip(output.chunks_exact_mut(stretch)) {
            self.filter_stretch(
                simd,
                input,
                #[inline(always)]
                |cell| *cell,
                output,
            );
        }
        self.finish(simd, output);
    }

    /// The cells that are filtered on their own, before [`finish`](Self::finish) joins them.
    pub(super) fn stretch(&self) -> usize {
        self.split().2
    }

    /// The first part of [`filter`](Self::filter), for one stretch whose cells are `read` from their sources.
    #[inline(always)]
    pub(super) fn filter_stretch<S: Simd, Source>(
        &self,
        simd: S,
        input: (&[Source], &[Complex32]),
        read: impl Fn(&Source) -> Cell<S>,
        output: &mut [Cell<S>],
    ) {
        match self.last_radix {
            4 => first_inverse_pass::<S, _, 4>(simd, input, read, output),
            _ => first_inverse_pass::<S, _, 8>(simd, input, read, output),
        }
        for pass in self.split().1.iter().rev() {
            pass.run::<S, true>(simd, output);
        }
    }

    #[inline(always)]
    pub(super) fn finish<S: Simd>(&self, simd: S, cells: &mut [Cell<S>]) {
        for pass in self.split().0.iter().rev() {
            pass.run::<S, true>(simd, cells);
        }
    }
}

impl Pass {
    #[inline(always)]
    fn run<S: Simd, const INVERSE: bool>(&self, simd: S, cells: &mut [Cell<S>]) {
        match self.radix {
            3 => self.run_radix::<S, INVERSE, 3>(simd, cells),
            4 => self.run_radix::<S, INVERSE, 4>(simd, cells),
            5 => self.run_radix::<S, INVERSE, 5>(simd, cells),
            _ => self.run_radix::<S, INVERSE, 8>(simd, cells),
        }
    }

    /// The inverse takes the same steps backwards, with real and imaginary parts exchanged.
    #[inline(always)]
    fn run_radix<S: Simd, const INVERSE: bool, const RADIX: usize>(
        &self,
        simd: S,
        cells: &mut [Cell<S>],
    ) {
        let count = self.length / RADIX;
        for mut rest in cells.chunks_exact_mut(self.length) {
            let parts: [&mut [Cell<S>]; RADIX] = std::array::from_fn(|_| {
                let (part, later) = std::mem::take(&mut rest).split_at_mut(count);
                rest = later;
                part
            });
            for (index, twiddles) in (0..count).zip(self.twiddles.chunks_exact(RADIX - 1)) {
                let mut values = [parts[0][index]; RADIX];
                for leg in 0..RADIX {
                    values[leg] = if INVERSE { swap(parts[leg][index]) } else { parts[leg][index] };
                }
                if !INVERSE {
                    butterfly(simd, &mut values);
                }
                for leg in 1..RADIX {
                    values[leg] = times(simd, values[leg], twiddles[leg - 1]);
                }
                if INVERSE {
                    butterfly(simd, &mut values);
                }
                for leg in 0..RADIX {
                    parts[leg][index] = if INVERSE { swap(values[leg]) } else { values[leg] };
                }
            }
        }
    }
}

#[inline(always)]
fn first_inverse_pass<S: Simd, Source, const RADIX: usize>(
    simd: S,
    (sources, response): (&[Source], &[Complex32]),
    read: impl Fn(&Source) -> Cell<S>,
    output: &mut [Cell<S>],
) {
    let inputs = sources.as_chunks::<RADIX>().0.iter().zip(response.as_chunks::<RADIX>().0);
    for ((sources, response), output) in inputs.zip(output.as_chunks_mut::<RADIX>().0) {
        let mut values = *output;
        for leg in 0..RADIX {
            values[leg] = swap(times(simd, read(&sources[leg]), response[leg]));
        }
        butterfly(simd, &mut values);
        for leg in 0..RADIX {
            output[leg] = swap(values[leg]);
        }
    }
}

#[inline(always)]
fn swap<T>([re, im]: [T; 2]) -> [T; 2] {
    [im, re]
}

#[inline(always)]
fn times<S: Simd>(simd: S, [re, im]: Cell<S>, factor: Complex32) -> Cell<S> {
    let (cos, sin) = (simd.splat_f32s(factor.re), simd.splat_f32s(factor.im));
    [
        simd.negate_mul_add_e_f32s(im, sin, simd.mul_f32s(re, cos)),
        simd.mul_add_e_f32s(re, sin, simd.mul_f32s(im, cos)),
    ]
}

/// `base + gain · value`.
#[inline(always)]
fn plus_scaled<S: Simd>(simd: S, base: Cell<S>, gain: f32, value: Cell<S>) -> Cell<S> {
    let gain = simd.splat_f32s(gain);
    [simd.mul_add_e_f32s(gain, value[0], base[0]), simd.mul_add_e_f32s(gain, value[1], base[1])]
}

#[inline(always)]
fn scaled<S: Simd>(simd: S, gain: f32, value: Cell<S>) -> Cell<S> {
    let gain = simd.splat_f32s(gain);
    [simd.mul_f32s(gain, value[0]), simd.mul_f32s(gain, value[1])]
}

/// `(a + b, a - b)`.
#[inline(always)]
fn both_ways<S: Simd>(simd: S, a: Cell<S>, b: Cell<S>) -> (Cell<S>, Cell<S>) {
    (
        [simd.add_f32s(a[0], b[0]), simd.add_f32s(a[1], b[1])],
        [simd.sub_f32s(a[0], b[0]), simd.sub_f32s(a[1], b[1])],
    )
}

/// `(a - j b, a + j b)`.
#[inline(always)]
fn both_turns<S: Simd>(simd: S, a: Cell<S>, b: Cell<S>) -> (Cell<S>, Cell<S>) {
    let (sum, difference) = both_ways(simd, a, swap(b));
    ([sum[0], difference[1]], [difference[0], sum[1]])
}

#[inline(always)]
fn four_points<S: Simd>(simd: S, [a, b, c, d]: [Cell<S>; 4]) -> [Cell<S>; 4] {
    let ((even, even_gap), (odd, odd_gap)) = (both_ways(simd, a, c), both_ways(simd, b, d));
    let ((x0, x2), (x1, x3)) = (both_ways(simd, even, odd), both_turns(simd, even_gap, odd_gap));
    [x0, x1, x2, x3]
}

/// The forward DFT of 3, 4, 5 or 8 points, in place.
#[inline(always)]
fn butterfly<S: Simd>(simd: S, x: &mut [Cell<S>]) {
    match *x {
        [a, b, c] => {
            let (sum, gap) = both_ways(simd, b, c);
            x[0] = both_ways(simd, a, sum).0;
            let sine = scaled(simd, 0.866_025_4, gap);
            (x[1], x[2]) = both_turns(simd, plus_scaled(simd, a, -0.5, sum), sine);
        }
        [a, b, c, d] => x.copy_from_slice(&four_points(simd, [a, b, c, d])),
        [a, b, c, d, e] => {
            // Of one fifth and two fifths of a turn.
            let (cos, sin) = ([0.309_017, -0.809_017], [0.951_056_54, 0.587_785_24]);
            let ((near, near_gap), (far, far_gap)) = (both_ways(simd, b, e), both_ways(simd, c, d));
            x[0] = both_ways(simd, a, both_ways(simd, near, far).0).0;
            let cosines = plus_scaled(simd, plus_scaled(simd, a, cos[0], near), cos[1], far);
            let sines = plus_scaled(simd, scaled(simd, sin[0], near_gap), sin[1], far_gap);
            (x[1], x[4]) = both_turns(simd, cosines, sines);
            let cosines = plus_scaled(simd, plus_scaled(simd, a, cos[1], near), cos[0], far);
            let sines = plus_scaled(simd, scaled(simd, sin[1], near_gap), -sin[0], far_gap);
            (x[2], x[3]) = both_turns(simd, cosines, sines);
        }
        [a, b, c, d, e, f, g, h] => {
            let (even, odd) = (four_points(simd, [a, c, e, g]), four_points(simd, [b, d, f, h]));
            (x[0], x[4]) = both_ways(simd, even[0], odd[0]);
            (x[2], x[6]) = both_turns(simd, even[2], odd[2]);
            let (first, third) =
                (both_turns(simd, odd[1], odd[1]), both_turns(simd, odd[3], odd[3]));
            x[1] = plus_scaled(simd, even[1], FRAC_1_SQRT_2, first.0);
            x[5] = plus_scaled(simd, even[1], -FRAC_1_SQRT_2, first.0);
            x[3] = plus_scaled(simd, even[3], -FRAC_1_SQRT_2, third.1);
            x[7] = plus_scaled(simd, even[3], FRAC_1_SQRT_2, third.1);
        }
        _ => unreachable!("no pass has radix {}", x.len()),
    }
}
