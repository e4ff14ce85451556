//! Finds the clutter of each stretch of range, from the covariance of its pulses.
//!
//! A strong target has a covariance too, and must not be filtered out as its own clutter. What
//! tells them apart is that clutter stands still, or reaches farther than one pulse is long.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{narrow, widen};

use super::filter::{Block, ClutterFilter};
use crate::rows::Rows;

/// Longer bursts are filtered in blocks of at most this many pulses, as the cost grows with its cube.
const MOST_PULSES: usize = 32;
/// The fewest columns in a segment. With three of them a covariance of 16 pulses loses under 1 dB.
const FEWEST_COLUMNS: usize = 32;
/// Returns at rest vary over a block as a polynomial of at most this degree.
const STILL_DEGREE: usize = 3;
/// A direction holds clutter if its power passes the noise's by this many standard errors.
const SIGNIFICANT: f64 = 3.5;
/// Clutter is nulled this much deeper than to the noise, since compression gathers it from the
/// pulse's band alone.
const NULL_DEPTH: f64 = 3.0;
/// Clutter keeps at least this share of its power along a stretch. What a point has there is a leak
/// from other clutter.
const EXTENDED_SHARE: f64 = 0.03;
/// A return stands still if each polynomial holds less than this share of the one before: within a
/// fifth of a Doppler bin of zero.
const STILL_FALL: f64 = 0.15;

type Matrix = DMatrix<Complex64>;
type Vector = DVector<Complex64>;

/// Adds the blocks of one burst, whose pulses have these times, to a filter.
pub(crate) fn adapt(
    filter: &mut ClutterFilter,
    rows: &Rows<'_>,
    pulses: Range<usize>,
    times_s: &[f64],
    taps: usize,
) {
    let count = pulses.len().div_ceil(MOST_PULSES);
    for index in 0..count {
        let block = pulses.start + index * pulses.len() / count
            ..pulses.start + (index + 1) * pulses.len() / count;
        let used: Vec<usize> =
            rows.used.iter().copied().filter(|row| block.contains(row)).collect();
        let segment = (taps / 3).max(FEWEST_COLUMNS).max(2 * used.len());
        let gate = Gate::new(rows, &used, segment, taps);
        let still = polynomials(&used.iter().map(|&pulse| times_s[pulse]).collect::<Vec<_>>());
        let vectors = (0..gate.segments.len()).map(|segment| {
            let mut all = Vec::new();
            for vector in gate.vectors(segment, &still) {
                let first = all.len();
                all.resize(first + block.len(), Complex32::ZERO);
                used.iter()
                    .zip(&vector)
                    .for_each(|(pulse, &weight)| all[first + pulse - block.start] = narrow(weight));
            }
            all.resize(all.len().max(block.len()), Complex32::ZERO);
            all
        });
        filter.push(Block { vectors: vectors.collect(), pulses: block, segment });
    }
}

/// Orthonormal polynomials in time, as columns, from the constant up.
fn polynomials(times_s: &[f64]) -> Matrix {
    let (Some(first_s), Some(last_s)) = (times_s.first(), times_s.last()) else {
        return Matrix::zeros(0, 0);
    };
    let place =
        |pulse: usize| (times_s[pulse] - first_s) / (last_s - first_s).max(f64::MIN_POSITIVE) - 0.5;
    let degrees = (STILL_DEGREE + 1).min(times_s.len().div_ceil(2));
    Matrix::from_fn(times_s.len(), degrees, |pulse, degree| place(pulse).powi(degree as i32).into())
        .qr()
        .q()
}

/// The sums of products of each segment of the gate, with the number of columns in them.
struct Gate {
    segments: Vec<(Matrix, f64)>,
    /// The most segments that one point's echo can touch.
    point: usize,
}

impl Gate {
    fn new(rows: &Rows<'_>, used: &[usize], segment: usize, taps: usize) -> Self {
        // A blank in one pulse would pass for a direction of its own, so its column is left out.
        let mut is_whole = vec![true; rows.gate];
        used.iter()
            .flat_map(|&row| rows.blanks.of_row(row))
            .for_each(|blank| is_whole[blank.clone()].fill(false));
        let of_segment = |(index, is_whole): (usize, &[bool])| {
            let (mut sums, mut start, mut count) =
                (Matrix::zeros(used.len(), used.len()), index * segment, 0);
            for run in is_whole.chunk_by(|a, b| a == b) {
                let part = |pulse: usize| &rows.row(used[pulse])[start..start + run.len()];
                for row in (0..used.len()).filter(|_| run[0]) {
                    (0..=row)
                        .for_each(|column| sums[(row, column)] += product(part(row), part(column)));
                }
                (start, count) = (start + run.len(), count + if run[0] { run.len() } else { 0 });
            }
            (
                Matrix::from_fn(used.len(), used.len(), |row, column| {
                    if row >= column { sums[(row, column)] } else { sums[(column, row)].conj() }
                }),
                count as f64,
            )
        };
        // The filter's ringing and the walk of a burst lengthen an echo a little.
        Self {
            segments: is_whole.chunks(segment).enumerate().map(of_segment).collect(),
            point: (taps + taps / 8 + 8).div_ceil(segment) + 1,
        }
    }

    /// The mean covariance of some segments, and its number of columns.
    fn mean(&self, segments: impl Iterator<Item = usize>) -> (Matrix, f64) {
        let size = self.segments[0].0.nrows();
        let parts = segments.filter_map(|segment| self.segments.get(segment));
        let (sum, count) = parts
            .fold((Matrix::zeros(size, size), 0.0), |all, one| (all.0 + &one.0, all.1 + one.1));
        (sum.unscale(count.max(1.0)), count)
    }

    /// A direction's power in a segment; `None` if too much of that is blank to tell.
    fn power(&self, segment: usize, direction: &Vector) -> Option<f64> {
        let (sums, count) = &self.segments[segment];
        (*count >= (FEWEST_COLUMNS / 4) as f64)
            .then(|| direction.dotc(&(sums * direction)).re / count)
    }

    /// The highest power that a direction keeps all along some stretch through a segment that is
    /// longer than a point's echo.
    fn extended_power(&self, segment: usize, direction: &Vector) -> f64 {
        let near =
            segment.saturating_sub(self.point)..self.segments.len().min(segment + self.point + 1);
        let powers: Vec<f64> =
            near.map(|other| self.power(other, direction).unwrap_or(f64::INFINITY)).collect();
        let lowest = powers
            .windows(self.point + 1)
            .map(|stretch| stretch.iter().copied().fold(f64::INFINITY, f64::min));
        lowest.filter(|power| power.is_finite()).fold(0.0, f64::max)
    }

    /// The vectors of a segment's filter.
    fn vectors(&self, segment: usize, still: &Matrix) -> Vec<Vector> {
        let pulses = still.nrows();
        if pulses < 2 {
            return Vec::new();
        }

        // Where blanks leave too few columns, the covariance would show no noise at all.
        let around = |side: usize| self.mean(segment.saturating_sub(side)..=segment + side);
        let enough =
            (1..self.segments.len()).map(around).find(|mean| mean.1 >= 2.0 * pulses as f64);
        let (own, columns) = enough.unwrap_or_else(|| around(self.segments.len()));
        let mut values: Vec<f64> = own.symmetric_eigenvalues().iter().copied().collect();
        values.sort_by(f64::total_cmp);
        // The eigenvalues of noise alone spread about its power by the Marchenko-Pastur law.
        let spread = (pulses as f64 / columns.max(2.0 * pulses as f64)).sqrt();
        // Single-precision samples hold nothing 130 dB below their clutter.
        let noise = (values[pulses / 4] / (1.0 - 0.8 * spread))
            .max(1e-13 * values[pulses - 1])
            .max(f64::MIN_POSITIVE);
        let least = noise * (1.0 + SIGNIFICANT / (FEWEST_COLUMNS as f64).sqrt());
        let local = |direction: &Vector| {
            self.power(segment, direction).unwrap_or_else(|| direction.dotc(&(&own * direction)).re)
        };
        let mut directions: Vec<Vector> = Vec::new();
        let add_extended = |directions: &mut Vec<Vector>, covariance: &Matrix, share: f64| {
            let strongest =
                strongest_beside(covariance, directions, noise * (1.0 + spread).powi(2));
            let is_extended = |direction: &Vector| {
                self.extended_power(segment, direction)
                    > least.max(share * direction.dotc(&(covariance * direction)).re)
            };
            directions.extend(strongest.into_iter().filter(is_extended));
        };

        // 1. What the neighbours hold, beyond the reach of a target in this segment.
        let guard = self.point - 1;
        add_extended(
            &mut directions,
            &self
                .mean((1..=3).flat_map(|apart| {
                    [segment.wrapping_sub(guard + apart), segment + guard + apart]
                }))
                .0,
            0.0,
        );
        // 2. What stands still, however small it is.
        let powers: Vec<f64> =
            still.column_iter().map(|polynomial| local(&polynomial.into_owned())).collect();
        let falls = |degree: &usize| {
            powers
                .get((*degree).max(1))
                .is_none_or(|&power| power < least + STILL_FALL * powers[(*degree).max(1) - 1])
        };
        for degree in (0..powers.len()).take_while(falls) {
            let beside =
                directions.iter().fold(still.column(degree).into_owned(), |rest, taken| {
                    &rest - taken * taken.dotc(&rest)
                });
            directions.extend(beside.try_normalize(1e-6).filter(|direction| {
                beside.norm_squared() * powers[degree] > least / 4.0 && local(direction) > least
            }));
        }
        // 3. What only the segment's surroundings hold: smaller patches, and changes along the gate.
        add_extended(&mut directions, &own, EXTENDED_SHARE);
        directions.truncate(pulses - 1);
        if directions.is_empty() {
            return directions;
        }

        // 4. Within all those directions, the inverse of the covariance here.
        let span = Matrix::from_columns(&directions);
        let here = (self.mean([segment].into_iter()).0 + &own).unscale(2.0);
        let Some(eigen) =
            (span.adjoint() * here * &span).try_symmetric_eigen(f64::EPSILON, 100 * pulses)
        else {
            return directions;
        };
        let removed =
            |power: f64| 1.0 - (1.0 + NULL_DEPTH * (power / noise - 1.0).max(0.0)).recip();
        eigen
            .eigenvectors
            .column_iter()
            .zip(&eigen.eigenvalues)
            .map(|(vector, &power)| (&span * vector).scale(removed(power).sqrt()))
            .collect()
    }
}

/// Strong clutter needs more digits than a single-precision sum of products has.
fn product(one: &[Complex32], other: &[Complex32]) -> Complex64 {
    one.iter().zip(other).map(|(&one, &other)| widen(one) * widen(other).conj()).sum()
}

/// The eigenvectors with more than `least` power of a covariance without some directions, strongest first.
fn strongest_beside(covariance: &Matrix, taken: &[Vector], least: f64) -> Vec<Vector> {
    let size = covariance.nrows();
    let beside = taken.iter().fold(Matrix::identity(size, size), |rest, direction| {
        rest - direction * direction.adjoint()
    });
    let Some(eigen) =
        (&beside * covariance * &beside).try_symmetric_eigen(f64::EPSILON, 100 * size)
    else {
        return Vec::new();
    };
    let mut order: Vec<usize> =
        (0..size).filter(|&index| eigen.eigenvalues[index] > least).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    order.into_iter().map(|index| eigen.eigenvectors.column(index).into_owned()).collect()
}
