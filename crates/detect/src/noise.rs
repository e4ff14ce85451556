//! The noise level, measured where the targets are not.

use std::f64::consts::LN_2;
use std::ops::Range;

use subpulse_compress::Plane;
use subpulse_compress::simd::vectorised;

use crate::cells::clipped_power;

/// Powers are clipped at this multiple of a first guess, so that echoes hardly count.
const CLIP: f64 = 3.0;
/// Segments agree if they lie within this many standard errors: all but one in 2000 of noise's do.
const AGREEING: f64 = 3.5;

/// The middle one of some values, which are reordered; 0 if there are none.
pub fn median(values: &mut [f64]) -> f64 {
    if values.is_empty() {
        0.0
    } else {
        *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
    }
}

/// The median of `N` weighted powers from all over some columns of a plane.
fn sampled_median<const N: usize>(
    plane: &Plane,
    rows: Range<usize>,
    first: usize,
    weights: &[f32],
) -> f64 {
    let sample: [i32; N] = std::array::from_fn(|index| {
        let (row, column) =
            (rows.start + index * 13 % N * rows.len() / N, index * weights.len() / N);
        (plane.at(row, first + column).norm_sqr() * weights[column]).to_bits() as i32
    });
    // Powers are in the order of their bits. Counting has no branch to mispredict, as selecting has.
    let median = vectorised(
        #[inline(always)]
        || {
            let mut below = [0; N];
            for other in sample {
                for index in 0..N {
                    below[index] += i32::from(other < sample[index]);
                }
            }
            let mut median = 0;
            for index in 0..N {
                median = median.max(if below[index] <= N as i32 / 2 { sample[index] } else { 0 });
            }
            median
        },
    );
    f32::from_bits(median as u32).into()
}

fn is_inside(plane: &Plane, first: usize, weights: &[f32]) -> bool {
    plane.rows() > 0 && !weights.is_empty() && first.saturating_add(weights.len()) <= plane.width()
}

/// The mean power of complex Gaussian noise in a plane, hardly moved by echoes in a few cells.
///
/// It is taken from some `rows`, and the columns from `first` on, each with its power times its
/// weight. Only the share `noisy` of those rows holds noise: less than 1, if some have been filtered
/// out. Gives 0 if the cells are not in the plane.
pub fn noise_level(
    plane: &Plane,
    rows: Range<usize>,
    first: usize,
    weights: &[f32],
    noisy: f64,
) -> f64 {
    // Rows are taken in whole groups.
    let rows = rows.start / plane.lanes() * plane.lanes()
        ..rows.end.min(plane.rows()).next_multiple_of(plane.lanes()).min(plane.rows());
    if rows.is_empty() || !is_inside(plane, first, weights) {
        return 0.0;
    }
    let ceiling = CLIP * sampled_median::<32>(plane, rows.clone(), first, weights) / LN_2;
    let groups = plane.groups(first..first + weights.len()).filter(|(row, _)| rows.contains(row));
    let sums =
        groups.map(|(_, group)| clipped_power(group, plane.lanes(), weights, ceiling as f32));
    let clipped = sums.map(f64::from).sum::<f64>() / (noisy * (rows.len() * weights.len()) as f64);
    if !clipped.is_normal() {
        return 0.0;
    }
    // Clipping leaves `level (1 - exp(-ceiling / level))`.
    let mut level = clipped;
    for _ in 0..8 {
        let before = level;
        level = clipped / (1.0 - (-ceiling / before).exp());
        if level < 1.01 * before {
            break;
        }
    }
    level
}

/// As [`noise_level`], for cells whose power is the sum of `terms` independent ones.
pub fn summed_noise_level(plane: &Plane, first: usize, weights: &[f32], terms: usize) -> f64 {
    if !is_inside(plane, first, weights) {
        return 0.0;
    }
    let median = sampled_median::<127>(plane, 0..plane.rows(), first, weights);
    median * terms as f64 / summed_threshold(LN_2, terms)
}

/// What the sum of `terms` noise powers of mean 1 passes as seldom as a single one passes `single`.
///
/// ```
/// // One power passes 6.9 once in 1000 times, and the sum of four passes 13.06 as often.
/// assert!((subpulse_detect::summed_threshold(1000f64.ln(), 4) - 13.062).abs() < 1e-3);
/// ```
pub fn summed_threshold(single: f64, terms: usize) -> f64 {
    if terms <= 1 {
        return single;
    }
    let count = terms as f64;
    let ln_factorial: f64 = (2..terms).map(|k| (k as f64).ln()).sum();
    let mut level = count + single + (2.0 * count * single).sqrt();
    // Newton's method on the log of the tail, whose slope is minus the density over the tail.
    for _ in 0..8 {
        let tail_over_density = (1..terms).fold(1.0, |sum, k| 1.0 + sum * k as f64 / level);
        let ln_density = (count - 1.0) * level.ln() - level - ln_factorial;
        level += (ln_density + tail_over_density.ln() + single) * tail_over_density;
    }
    level
}

/// The noise power along one axis, from estimates in segments of equal length.
#[derive(Debug, Default, Clone)]
pub struct NoiseMap {
    start: f64,
    segment_length: f64,
    measured: Vec<f64>,
    levels: Vec<f64>,
}

impl NoiseMap {
    /// Lays out the segments from `start` on, and returns their own estimates to be set.
    pub fn segments(&mut self, start: f64, segment_length: f64, count: usize) -> &mut [f64] {
        (self.start, self.segment_length) = (start, segment_length);
        self.measured.resize(count, 0.0);
        &mut self.measured
    }

    /// Pools the segments that agree within `scatter`, their relative standard error. Where they
    /// do not, a segment takes the highest level around it, since a step may lie anywhere inside.
    pub fn pool(&mut self, scatter: f64) {
        self.levels.clone_from(&self.measured);
        let typical = median(&mut self.levels);
        let agree = |levels: &[f64]| {
            let (sum, count) = (levels.iter().sum::<f64>(), levels.len() as f64);
            (sum - count * typical).abs() <= AGREEING * scatter * typical * count.sqrt()
        };
        let agreeing = || self.measured.iter().filter(|&&level| agree(&[level]));
        let pooled = agreeing().sum::<f64>() / agreeing().count() as f64;
        let highest = |levels: &[f64]| levels.iter().copied().fold(0.0, f64::max);
        // Blanked samples hold only rounding errors, and must not look like a quiet sky.
        let least = (1e-4 * typical).max(1e-9 * highest(&self.measured)).max(1e-30);
        for (index, level) in self.levels.iter_mut().enumerate() {
            let around =
                &self.measured[index.saturating_sub(1)..self.measured.len().min(index + 2)];
            let is_even = agree(around) && around.chunks(1).all(agree);
            *level = if is_even { pooled } else { highest(around) }.max(least);
        }
    }

    /// Whether all pooled levels are within a quarter of each other.
    pub fn is_even(&self) -> bool {
        let lowest = self.levels.iter().copied().fold(f64::INFINITY, f64::min);
        self.levels.iter().all(|&level| level <= 1.25 * lowest)
    }

    /// The pooled level at a place, which runs straight from one segment's middle to the next one's.
    /// It is infinite before [`pool`](Self::pool).
    #[inline]
    pub fn at(&self, place: f64) -> f64 {
        let position = ((place - self.start) / self.segment_length - 0.5).max(0.0);
        match self.levels.get(position as usize..) {
            Some([below, above, ..]) => {
                below + (position - position as usize as f64) * (above - below)
            }
            _ => self.levels.last().copied().unwrap_or(f64::INFINITY),
        }
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex32;
    use rand::SeedableRng;
    use rand_distr::{Distribution, StandardNormal};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::cells::tests::plane_of;

    #[test]
    fn levels_are_unbiased_and_ignore_a_few_echoes() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut noise = || {
            Complex32::new(StandardNormal.sample(&mut random), StandardNormal.sample(&mut random))
        };
        let (mut plain, mut summed) = (0.0, 0.0);
        for _ in 0..200 {
            let plane = plane_of(16, 128, |row, column| {
                noise() * if (row, column % 32) == (3, 0) { 1e3 } else { 1.0 }
            });
            plain += noise_level(&plane, 0..16, 0, &[1.0; 128], 1.0) / 200.0;
            let plane = plane_of(2, 128, |_, _| {
                (0..5).map(|_| noise().norm_sqr()).sum::<f32>().sqrt().into()
            });
            summed += summed_noise_level(&plane, 0, &[1.0; 128], 5) / 200.0;
        }
        assert!(
            (plain / 2.0 - 1.0).abs() < 0.015 && (summed / 10.0 - 1.0).abs() < 0.015,
            "{plain} {summed}"
        );
    }

    #[test]
    fn even_noise_is_pooled_and_a_step_is_kept() {
        let mut map = NoiseMap::default();
        map.segments(0.0, 10.0, 7).copy_from_slice(&[0.9, 1.1, 1.0, 1.0, 1.0, 9.0, 9.0]);
        map.pool(0.1);
        assert_eq!([-5.0, 15.0, 45.0, 99.0].map(|place| map.at(place)), [1.0, 1.0, 9.0, 9.0]);
    }

    #[test]
    fn a_sum_of_many_powers_has_the_gaussian_threshold() {
        // Three standard deviations, with the first correction for skew.
        let expected = 1e4 + 3.0 * 100.0 + (9.0 - 1.0) / 3.0;
        assert!((summed_threshold(-0.001_349_898f64.ln(), 10_000) - expected).abs() < 0.05);
    }
}
