//! A Kalman filter over range, range rate and acceleration, which says where a track's next detection may be.

use nalgebra::{Matrix3, Vector3};

use crate::detection::Detection;
use crate::rules::Rules;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Filter {
    pub(crate) time_s: f64,
    pub(crate) state: Vector3<f64>,
    pub(crate) covariance: Matrix3<f64>,
}

/// How well a detection suits a track.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Misfit {
    pub(crate) chi_square: f64,
    /// That plus the log of the gate's share of all ranges and speeds, by which a track that knows its
    /// place is preferred.
    pub(crate) cost: f64,
}

impl Filter {
    pub(crate) fn new(first: &Detection, rules: &Rules) -> Self {
        let anywhere_m = 100.0 * rules.cell_m + 10.0 * rules.max_speed_mps * first.coupling_s.abs();
        let spreads =
            Vector3::new(anywhere_m, rules.max_speed_mps / 2.0, rules.max_acceleration_mps2 / 2.0);
        let covariance = Matrix3::from_diagonal(&spreads.component_mul(&spreads));
        Self { time_s: first.time_s, state: Vector3::new(first.seen_m.0, 0.0, 0.0), covariance }
            .updated(first, rules)
            .0
    }

    /// Carried to a time, which may be a little earlier. The jerk is white noise.
    pub(crate) fn at(&self, time_s: f64, rules: &Rules) -> Self {
        let step = time_s - self.time_s;
        let carry = Matrix3::new(1.0, step, step * step / 2.0, 0.0, 1.0, step, 0.0, 0.0, 1.0);
        let reach = Vector3::new(step * step / 2.0, step, 1.0);
        let wander =
            Matrix3::from_fn(|row, column| reach[row] * reach[column] / (5 - row - column) as f64);
        let covariance =
            carry * self.covariance * carry.transpose() + wander * (rules.wander * step.abs());
        Self { time_s, state: carry * self.state, covariance }
    }

    /// How far its range and range rate are from those of another at the same time.
    pub(crate) fn chi_square_to(&self, other: &Self) -> f64 {
        let (apart, covariance) =
            ((self.state - other.state).xy(), self.covariance + other.covariance);
        covariance
            .fixed_view::<2, 2>(0, 0)
            .try_inverse()
            .map_or(f64::INFINITY, |inverse| apart.dot(&(inverse * apart)))
    }

    pub(crate) fn updated(&self, detection: &Detection, rules: &Rules) -> (Self, Misfit) {
        let (mut filter, mut misfit) = (self.at(detection.time_s, rules), Misfit::default());
        let (seen_m, coarse_mps) = detection.loosely(rules);
        // With one PRF even a sure fold is left to the whole track.
        let unfolded = detection.speeds.first().filter(|speed| {
            rules.interval_s.is_none()
                && speed.is_firm
                && (rules.alias_mps.is_infinite() || detection.sure.is_some())
        });
        let (rate_row, rate_mps) = match unfolded {
            Some(speed) => (
                Vector3::new(0.0, 1.0, speed.time_s - detection.time_s),
                Some((speed.rate_mps.0, 2.0 * speed.rate_mps.1)),
            ),
            None => (Vector3::y(), coarse_mps),
        };
        let measured = [
            (Vector3::new(1.0, detection.coupling_s, 0.0), Some(seen_m), rules.cell_m),
            (rate_row, rate_mps, rules.max_speed_mps),
        ];
        for (row, (value, sigma), room) in
            measured.into_iter().filter_map(|(row, measured, room)| Some((row, measured?, room)))
        {
            let spread = filter.covariance * row;
            let (variance, surprise) =
                (row.dot(&spread).max(0.0) + sigma * sigma, value - row.dot(&filter.state));
            filter.state += spread * (surprise / variance);
            filter.covariance -= spread * spread.transpose() / variance;
            misfit.chi_square += surprise * surprise / variance;
            misfit.cost += surprise * surprise / variance + (variance / (room * room)).ln();
        }
        (filter, misfit)
    }
}
