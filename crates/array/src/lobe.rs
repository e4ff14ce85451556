//! The peaks of the score over the field of view.

use num_complex::Complex64;

use crate::sky::Field;
use crate::vector::{Vector, add, angle_rad, dot, inner, length, normalise, plus, scaled, unit};
use crate::{Direction, Response};

/// Limits on work: the grid's directions that are compared, and the peaks that are climbed.
const MOST_CANDIDATES: usize = 400;
const MOST_CLIMBED: usize = 24;
const MOST_STEPS: usize = 12;

/// A direction that fits better than all near it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lobe {
    pub(crate) towards: Vector,
    pub(crate) score: f64,
    /// The axes of its error, each as long as its standard error in radians. A line's second is zero.
    pub(crate) errors: [Vector; 2],
    /// The log of the likeliest lobe's odds against it.
    pub(crate) behind: f64,
}

impl Lobe {
    /// Its peak.
    pub fn direction(&self) -> Direction {
        Direction::towards(self.towards)
    }

    /// The rms angle to the true direction, if this lobe is right.
    pub fn sigma_deg(&self) -> f64 {
        length(self.errors[0]).hypot(length(self.errors[1])).to_degrees()
    }

    /// How likely it is, against the likeliest.
    pub fn odds(&self) -> f64 {
        (-self.behind).exp()
    }

    /// The axes of its error, each as long as its standard error in radians. A line's second is zero.
    #[doc(hidden)]
    pub fn errors_rad(&self) -> [[f64; 3]; 2] {
        self.errors
    }

    /// The variance of its error along a vector.
    fn variance(&self, along: Vector) -> f64 {
        self.errors.iter().map(|&error| dot(error, along).powi(2)).sum()
    }
}

/// What the whitened channels hold of a wave from one direction, and how that changes with it.
pub(crate) struct Wave {
    /// Of power 1.
    pub(crate) values: Vec<Complex64>,
    /// The principal axes of its change, and each one's slope for a radian. No slope has a part along `values`.
    pub(crate) tangents: [Vector; 2],
    pub(crate) slopes: [Vec<Complex64>; 2],
}

impl Field {
    pub(crate) fn wave(&self, response: &Response, towards: Vector) -> Wave {
        let (steering, [first, second]) =
            (self.geometry.steering(towards), self.geometry.tangents(towards));
        let mut values = steering.clone();
        response.apply(&mut values);
        let factor = normalise(&mut values);
        let slope = |tangent: Vector| {
            let turned = steering.iter().zip(&self.geometry.places);
            let mut slope = Vec::from_iter(
                turned.map(|(one, &place)| one * Complex64::I * (factor * dot(place, tangent))),
            );
            response.apply(&mut slope);
            let along = inner(&values, &slope);
            add(&mut slope, -along, &values);
            slope
        };
        let (one, other) = (slope(first), slope(second));
        let apart = inner(&one, &one).re - inner(&other, &other).re;
        let (sin, cos) = ((2.0 * inner(&one, &other).re).atan2(apart) / 2.0).sin_cos();
        let axes = [(cos, sin), (-sin, cos)];
        Wave {
            tangents: axes.map(|(a, b)| plus(scaled(first, a), b, second)),
            slopes: axes.map(|(a, b)| {
                one.iter().zip(&other).map(|(one, other)| one * a + other * b).collect()
            }),
            values,
        }
    }

    /// Gauss-Newton steps, which are halved where they gain nothing. It may end a little outside the field.
    pub(crate) fn climb(
        &self,
        response: &Response,
        snapshots: &[Complex64],
        start: Vector,
    ) -> Lobe {
        let (geometry, mut towards) = (&self.geometry, start);
        let (mut best, mut step) =
            (Lobe { towards, score: -1.0, errors: [[0.0; 3]; 2], behind: 0.0 }, [0.0; 3]);
        for _ in 0..MOST_STEPS {
            let (wave, mut score, mut rises) = (self.wave(response, towards), 0.0, [0.0; 2]);
            for snapshot in snapshots.chunks_exact(wave.values.len()) {
                let amplitude = inner(&wave.values, snapshot);
                score += amplitude.norm_sqr();
                for (rise, slope) in rises.iter_mut().zip(&wave.slopes) {
                    *rise += 2.0 * (amplitude.conj() * inner(slope, snapshot)).re;
                }
            }
            if score > best.score && geometry.outside_rad(towards) < 2.0 * geometry.step_rad {
                // No error is wider than the field of view.
                let variances = [0, 1].map(|axis| {
                    let slope = &wave.slopes[axis];
                    (2.0 * score * inner(slope, slope).re + 3.0 / geometry.reach_rad.powi(2))
                        .recip()
                });
                let errors = [0, 1].map(|axis| scaled(wave.tangents[axis], variances[axis].sqrt()));
                let moves = [0, 1].map(|axis| rises[axis] * variances[axis]);
                best = Lobe { towards, score, errors, behind: 0.0 };
                if moves[0] * rises[0] + moves[1] * rises[1] < 1e-3 {
                    break;
                }
                let [first, second] =
                    moves.map(|rad| rad.clamp(-geometry.step_rad, geometry.step_rad));
                step = plus(scaled(wave.tangents[0], first), second, wave.tangents[1]);
            } else {
                step = scaled(step, 0.4);
            }
            towards = geometry.on_its_side(unit(plus(best.towards, 1.0, step)));
        }
        best
    }

    /// The highest peak that the grid shows, if that may reach `needed`.
    pub(crate) fn highest(
        &self,
        response: &Response,
        snapshots: &[Complex64],
        needed: f64,
    ) -> Option<Lobe> {
        let scores = self.scores(response, snapshots);
        let best = (0..scores.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b]))?;
        Self::may_reach(scores[best], needed)
            .then(|| self.climb(response, snapshots, self.grid[best]))
    }

    /// The peaks that come within `reach` of the highest, and some more, highest first. There is at least one.
    pub(crate) fn lobes(
        &self,
        response: &Response,
        snapshots: &[Complex64],
        reach: f64,
    ) -> Vec<Lobe> {
        let scores = self.scores(response, snapshots);
        let needed = (f64::from(scores.iter().copied().fold(0.0, f32::max)) - reach).max(0.0);
        let mut high = Vec::from_iter(
            (0..scores.len()).filter(|&place| Self::may_reach(scores[place], needed)),
        );
        high.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
        high.truncate(MOST_CANDIDATES);
        let near = (1.5 * self.geometry.step_rad).cos();
        let is_peak = |&(rank, &place): &(usize, &usize)| {
            high[..rank].iter().all(|&higher| dot(self.grid[higher], self.grid[place]) < near)
        };
        let peaks =
            high.iter().enumerate().filter(is_peak).take(MOST_CLIMBED).map(|(_, &place)| place);
        let starts = peaks.chain(high.is_empty().then_some(0));
        let mut climbed =
            Vec::from_iter(starts.map(|place| self.climb(response, snapshots, self.grid[place])));
        climbed.sort_by(|a, b| self.inside_score(b).total_cmp(&self.inside_score(a)));
        let mut lobes: Vec<Lobe> = Vec::new();
        for lobe in climbed {
            let is_same = |other: &Lobe| {
                let (apart_rad, along) = (
                    angle_rad(other.towards, lobe.towards),
                    unit(plus(lobe.towards, -1.0, other.towards)),
                );
                apart_rad < self.geometry.step_rad
                    || apart_rad.powi(2) < 4.0 * other.variance(along)
            };
            if !lobes.iter().any(is_same) {
                lobes.push(lobe);
            }
        }
        lobes
    }

    /// A lobe's highest score inside the field of view.
    pub(crate) fn inside_score(&self, lobe: &Lobe) -> f64 {
        let outside_rad = self.geometry.outside_rad(lobe.towards).max(0.0);
        let outward = unit(crate::vector::across(self.geometry.middle, lobe.towards));
        lobe.score - outside_rad.powi(2) / (2.0 * lobe.variance(outward)).max(f64::MIN_POSITIVE)
    }
}
