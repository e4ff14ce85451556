//! Range as a polynomial in time, and its fit by least squares.

use nalgebra::{SMatrix, SVector};

use crate::rules::Rules;

/// A meteor's deceleration grows about exponentially, which this degree follows over a factor of 30.
pub(super) const TOP_DEGREE: usize = 6;
/// The unknown after the polynomial's: a speed that the envelope has and the phase has not.
pub(super) const SLIP: usize = TOP_DEGREE + 1;
/// A further degree must gain this chi-square, as noise does once in 400 fits.
const DEGREE_GAIN: f64 = 9.0;

pub(super) type Vector = SVector<f64, { SLIP + 1 }>;
pub(super) type Matrix = SMatrix<f64, { SLIP + 1 }, { SLIP + 1 }>;

#[derive(Debug, Clone, Copy)]
pub(super) struct Motion {
    pub(super) origin_s: f64,
    /// Of the powers of the time from the origin. The slip's is always 0.
    pub(super) terms: Vector,
}

impl Motion {
    /// What each term adds to the range's derivative of this order.
    pub(super) fn basis(&self, time_s: f64, order: usize) -> Vector {
        Vector::from_fn(|power, _| match power.checked_sub(order).filter(|_| power != SLIP) {
            Some(left) => {
                (left + 1..=power).product::<usize>() as f64
                    * (time_s - self.origin_s).powi(left as i32)
            }
            None => 0.0,
        })
    }

    /// Range, range rate and acceleration.
    pub(super) fn state(&self, time_s: f64) -> [f64; 3] {
        let (time_s, terms) = (time_s - self.origin_s, self.terms.iter().take(SLIP).rev());
        terms.fold([0.0; 3], |[range, rate, acceleration], term| {
            [range * time_s + term, rate * time_s + range, acceleration * time_s + 2.0 * rate]
        })
    }
}

/// Fisher's information on a change of the terms, and the slope of the log-likelihood.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Equations {
    pub(super) information: Matrix,
    pub(super) slope: Vector,
}

/// A change of the terms.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    pub(super) change: Vector,
    pub(super) covariance: Matrix,
    /// The chi-square that it takes away.
    pub(super) gain: f64,
}

impl Equations {
    /// Adds a measurement of `row · change`.
    pub(super) fn add(&mut self, row: Vector, (value, sigma): (f64, f64)) {
        self.information += row * row.transpose() / (sigma * sigma);
        self.slope += row * (value / (sigma * sigma));
    }

    /// Adds others, whose errors are `scatter` times as large in power as they say.
    pub(super) fn with(self, other: &Self, scatter: f64) -> Self {
        Self {
            information: self.information + other.information / scatter,
            slope: self.slope + other.slope / scatter,
        }
    }

    /// What is known of any target: loose bounds, which only matter where nothing else is.
    pub(super) fn prior(motion: &Motion, rules: &Rules) -> Self {
        let mut prior = Self::default();
        prior.add(
            Vector::ith(0, 1.0),
            (0.0, 1e3 * rules.radar.range_step_m() * rules.radar.gate().samples() as f64),
        );
        prior.add(Vector::ith(1, 1.0), (-motion.terms[1], 2.0 * rules.max_speed_mps));
        prior.add(Vector::ith(2, 2.0), (-2.0 * motion.terms[2], rules.max_acceleration_mps2));
        prior.add(Vector::ith(SLIP, 1.0), (0.0, 2.0 * rules.max_speed_mps));
        prior
    }

    /// The best change that leaves a motion no term past `degree`.
    pub(super) fn solve(&self, motion: &Motion, degree: usize, can_slip: bool) -> Option<Step> {
        let is_free = |term: usize| term <= degree || term == SLIP && can_slip;
        let dropped =
            Vector::from_fn(|term, _| if is_free(term) { 0.0 } else { -motion.terms[term] });
        // Scaled to a diagonal of ones, since the terms' units differ by many powers of ten.
        let scale = Matrix::from_diagonal(&Vector::from_fn(|term, _| {
            if is_free(term) && self.information[(term, term)] > 0.0 {
                self.information[(term, term)].sqrt().recip()
            } else {
                0.0
            }
        }));
        let mut scaled = scale * self.information * scale;
        scaled.fill_diagonal(1.0 + 1e-14);
        let covariance = scale * scaled.cholesky()?.inverse() * scale;
        let change = dropped + covariance * (self.slope - self.information * dropped);
        let gain = change.dot(&(2.0 * self.slope - self.information * change));
        gain.is_finite().then_some(Step { change, covariance, gain })
    }

    /// The same at the lowest degree, from 2 to `top`, that the measurements allow.
    pub(super) fn solve_simply(&self, motion: &Motion, top: usize, can_slip: bool) -> Option<Step> {
        let steps = (2..=top.clamp(2, TOP_DEGREE)).filter_map(|degree| {
            self.solve(motion, degree, can_slip)
                .map(|step| (step.gain - DEGREE_GAIN * degree as f64, step))
        });
        steps.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, step)| step)
    }
}
