//! A track in space. Its range has a fit of its own, so this one gives only what lies across the line of sight.

mod lobes;

use subpulse::array::vector::{Vector, across, dot, frame, length, plus, scaled, unit};
use subpulse::{Bearing, Direction};

pub(crate) use self::lobes::{Directions, are_apart};
use self::lobes::{Uncertain, settle};
use crate::detection::Detection;
use crate::rules::{Rules, SURE_ODDS};
use crate::smooth::{Curve, coordinate};

/// How fast a target flies along its path, and from where it comes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Velocity {
    vector_mps: Vector,
    /// Along the path, and across it towards the radiant's azimuth and elevation.
    sigmas_mps: [f64; 3],
}

impl Velocity {
    /// East, north and up.
    pub fn vector_mps(&self) -> [f64; 3] {
        self.vector_mps
    }

    /// Along its path.
    pub fn speed_mps(&self) -> f64 {
        length(self.vector_mps)
    }

    /// That speed's standard error, if the lobe is right.
    pub fn speed_sigma_mps(&self) -> f64 {
        self.sigmas_mps[0]
    }

    /// The direction from which it comes, as observed: the Earth's pull and rotation are not taken out.
    pub fn radiant(&self) -> Direction {
        Direction::towards(scaled(self.vector_mps, -1.0))
    }

    /// The standard error of that direction's azimuth, up to 180°.
    pub fn radiant_azimuth_sigma_deg(&self) -> f64 {
        (self.sigmas_mps[1] / self.vector_mps[0].hypot(self.vector_mps[1])).to_degrees().min(180.0)
    }

    /// The same of its elevation, up to 90°.
    pub fn radiant_elevation_sigma_deg(&self) -> f64 {
        (self.sigmas_mps[2] / self.speed_mps()).to_degrees().min(90.0)
    }
}

pub(crate) struct Path {
    /// The fit along each of three axes.
    axes: [(Vector, Curve); 3],
    is_ambiguous: bool,
    /// Antennas on a line, or a single direction, give no velocity.
    has_velocity: bool,
}

impl Path {
    /// `None` if no detection has a direction.
    pub(crate) fn new(detections: &[Detection], range: &Curve, rules: &Rules) -> Option<Self> {
        if detections.iter().all(|one| one.directions.lobes.is_empty()) {
            return None;
        }
        let ranges_m = Vec::from_iter(
            detections.iter().map(|one| range.at(one.time_s, 0).0.max(rules.cell_m)),
        );
        let (chosen, rival_odds) = settle(detections, &ranges_m, rules);
        let taken = detections
            .iter()
            .zip(&ranges_m)
            .zip(chosen)
            .filter_map(|((one, range_m), lobe)| Some((one, *range_m, lobe?)));
        let taken = Vec::from_iter(taken);

        // Each one's place, and its velocity where the dwell itself shows that.
        let mut measured: Vec<(f64, usize, Uncertain)> = Vec::new();
        for &(one, range_m, lobe) in &taken {
            let (towards, errors) = one.directions.lobes[lobe].0;
            measured.push((
                one.time_s,
                0,
                (scaled(towards, range_m), errors.map(|error| scaled(error, range_m))),
            ));
            if let Some((rate, errors)) = one.directions.turning.filter(|_| lobe == 0) {
                let velocity_mps = plus(scaled(towards, range.at(one.time_s, 1).0), range_m, rate);
                measured.push((
                    one.time_s,
                    1,
                    (velocity_mps, errors.map(|error| scaled(error, range_m))),
                ));
            }
        }
        let &(strongest, _, lobe) = taken.iter().max_by(|a, b| a.0.score.total_cmp(&b.0.score))?;
        let (towards, errors) = strongest.directions.lobes[lobe].0;
        let is_line = length(errors[0]).min(length(errors[1])) == 0.0;
        let [first, second] = if is_line { frame(towards) } else { errors.map(unit) };
        let fit = |axis: Vector| {
            let along = |&(time_s, order, (vector, errors)): &(f64, usize, Uncertain)| {
                // A direction has no error along itself, but the range has.
                let least =
                    range.at(time_s, order).1.max(0.1 * length(errors[0]).min(length(errors[1])));
                (
                    time_s,
                    order,
                    (
                        dot(vector, axis),
                        dot(errors[0], axis).hypot(dot(errors[1], axis)).max(least),
                    ),
                )
            };
            Some((axis, coordinate(range, &Vec::from_iter(measured.iter().map(along)))?))
        };
        let fitting: f64 =
            taken.iter().filter(|one| !one.0.directions.fits_none).map(|one| one.0.score).sum();
        Some(Self {
            axes: [fit(first)?, fit(second)?, fit(towards)?],
            is_ambiguous: rival_odds > SURE_ODDS
                || 2.0 * fitting < detections.iter().map(|one| one.score).sum(),
            has_velocity: !is_line && measured.len() > 1,
        })
    }

    /// `range` is the fit that it was made with.
    pub(crate) fn at(&self, time_s: f64, range: &Curve) -> (Bearing, Option<Velocity>) {
        let state = |order: usize| {
            let parts = self.axes.each_ref().map(|(axis, curve)| (*axis, curve.at(time_s, order)));
            let sum =
                parts.iter().fold([0.0; 3], |sum, (axis, (value, _))| plus(sum, *value, *axis));
            (sum, parts.map(|(axis, (_, sigma))| scaled(axis, sigma)))
        };
        let ((place_m, errors_m), (moving_mps, errors_mps)) = (state(0), state(1));
        let (towards, (rate_mps, rate_sigma_mps)) = (unit(place_m), range.at(time_s, 1));
        let aside_m = length(errors_m.map(|error| length(across(error, towards))));
        let bearing = Bearing::new(
            Direction::towards(towards),
            aside_m.atan2(length(place_m)).to_degrees(),
            self.is_ambiguous,
        );

        let vector_mps = plus(across(moving_mps, towards), rate_mps, towards);
        let radiant = Direction::towards(scaled(vector_mps, -1.0));
        let sigma = |along: Vector| {
            length(errors_mps.map(|error| dot(across(error, towards), along)))
                .hypot(rate_sigma_mps * dot(towards, along))
        };
        let sigmas_mps = [radiant.unit(), radiant.tangents()[0], radiant.tangents()[1]].map(sigma);
        (bearing, self.has_velocity.then_some(Velocity { vector_mps, sigmas_mps }))
    }
}
