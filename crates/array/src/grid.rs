//! An array's shape in wavelengths, and the directions at which its field of view is sampled.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::vector::{Vector, across, angle_rad, cross, dot, frame, length, plus, scaled, unit};
use crate::{AntennaArray, Error};

/// Neighbouring directions differ by this rms phase, in radians...
const STEP_RAD: f64 = 0.63;
/// ...so the nearest keeps this share of a peak.
pub(crate) const KEPT_SHARE: f64 = 0.78;
/// Antennas are on a line if none is off it by more than this phase: a hundredth of a wavelength.
const ON_A_LINE_RAD: f64 = 0.063;
/// Channels × directions, which take 8 bytes each.
const MOST_VALUES: f64 = (1 << 24) as f64;

#[derive(Debug, Clone)]
pub(crate) struct Geometry {
    /// From the antennas' centre, in radians of phase.
    pub(crate) places: Vec<Vector>,
    pub(crate) middle: Vector,
    pub(crate) reach_rad: f64,
    pub(crate) step_rad: f64,
    /// Of antennas on a line: its direction, and that across it towards the middle. A cone's direction
    /// nearest to the middle lies in the half-plane that they span.
    line: Option<[Vector; 2]>,
    /// Level antennas cannot tell above from below, so only the middle's side is searched: 1 or -1. Else 0.
    side: f64,
}

impl Geometry {
    pub(crate) fn new(array: &AntennaArray, wavelength_m: f64) -> Self {
        let (all, middle) = (array.positions_m(), array.middle().unit());
        let centre =
            all.iter().fold([0.0; 3], |sum, &one| plus(sum, (all.len() as f64).recip(), one));
        let places = Vec::from_iter(
            all.iter().map(|&one| scaled(plus(one, -1.0, centre), TAU / wavelength_m)),
        );
        let farthest = |beside: &[Vector]| {
            let left =
                places.iter().map(|&one| beside.iter().fold(one, |left, &axis| across(left, axis)));
            left.max_by(|a, b| length(*a).total_cmp(&length(*b))).unwrap_or_default()
        };
        let long = unit(farthest(&[]));
        let wide = farthest(&[long]);
        let thick = farthest(&[long, unit(wide)]);
        let is_line = length(wide) < ON_A_LINE_RAD.min(0.1 * length(farthest(&[])));
        let is_level = !is_line
            && cross(long, unit(wide))[2].abs() > 0.95
            && length(thick) < 0.2 * length(wide);
        let towards = if length(cross(long, middle)) > 1e-9 { middle } else { frame(long)[1] };

        // The widest spread is the highest eigenvalue of the places' covariance.
        let spread =
            |axis: Vector| places.iter().fold([0.0; 3], |sum, &one| plus(sum, dot(one, axis), one));
        let widest = (0..30).fold(plus(long, 0.5, unit(wide)), |axis, _| spread(unit(axis)));
        let (rms, reach_rad) =
            ((length(widest) / all.len() as f64).sqrt(), array.max_off_axis_deg().to_radians());
        Self {
            step_rad: reach_rad / (reach_rad / (STEP_RAD / rms).min(0.15)).ceil(),
            line: is_line.then(|| [long, unit(across(towards, long))]),
            side: if is_level { 1f64.copysign(middle[2]) } else { 0.0 },
            places,
            middle,
            reach_rad,
        }
    }

    pub(crate) fn is_line(&self) -> bool {
        self.line.is_some()
    }

    pub(crate) fn steering(&self, towards: Vector) -> Vec<Complex64> {
        self.places.iter().map(|&place| Complex64::cis(dot(place, towards))).collect()
    }

    /// The ways in which a direction can move. For a line the second is zero.
    pub(crate) fn tangents(&self, towards: Vector) -> [Vector; 2] {
        self.line.map_or_else(
            || frame(towards),
            |[long, aside]| [cross(cross(long, aside), towards), [0.0; 3]],
        )
    }

    /// A direction itself, or its mirror image if that is the one that is searched.
    pub(crate) fn on_its_side(&self, towards: Vector) -> Vector {
        let normal = self.line.map_or([0.0, 0.0, self.side], |[_, aside]| aside);
        plus(towards, -2.0 * dot(towards, normal).min(0.0), normal)
    }

    /// How far outside the field of view; negative inside it.
    pub(crate) fn outside_rad(&self, towards: Vector) -> f64 {
        angle_rad(towards, self.middle) - self.reach_rad
    }

    /// At this angle from the middle, and so many turns around it.
    pub(crate) fn off_middle(&self, off_rad: f64, turns: f64) -> Vector {
        let [first, second] = self.tangents(self.middle);
        let aside = plus(scaled(first, (TAU * turns).cos()), (TAU * turns).sin(), second);
        unit(plus(scaled(self.middle, off_rad.cos()), off_rad.sin(), aside))
    }

    /// Whether a direction of the field of view is the one that stands for all that look like it.
    pub(crate) fn is_searched(&self, towards: Vector) -> bool {
        angle_rad(towards, self.on_its_side(towards)) < 1e-9
    }

    /// In rings about the middle, which comes first.
    pub(crate) fn grid(&self) -> Result<Vec<Vector>, Error> {
        let rings = (self.reach_rad / self.step_rad).round();
        let directions = match self.line {
            Some(_) => 2.0 * rings,
            None => 4.0 * PI * ((self.reach_rad / 2.0).sin() / self.step_rad).powi(2),
        };
        let limit = MOST_VALUES / self.places.len() as f64;
        if directions > limit {
            return Err(Error::TooManyDirections {
                directions: directions as u64,
                limit: limit as u64,
            });
        }
        let ring = |ring: u32| {
            let off_rad = f64::from(ring) * self.step_rad;
            let count = match self.line {
                Some(_) => 1 + u32::from(ring > 0),
                None => ((TAU * off_rad.sin() / self.step_rad).ceil() as u32).max(1),
            };
            (0..count)
                .map(move |place| self.off_middle(off_rad, f64::from(place) / f64::from(count)))
        };
        Ok((0..=rings as u32).flat_map(ring).filter(|&one| self.is_searched(one)).collect())
    }

    /// The size of a grid's cell, in lengths over which the rms phase changes by a turn.
    pub(crate) fn cell_size(&self, towards: Vector) -> f64 {
        let [first, second] = self.tangents(towards);
        let mean = |one: Vector, other: Vector| {
            self.places.iter().map(|&place| dot(place, one) * dot(place, other)).sum::<f64>()
                / self.places.len() as f64
                * (self.step_rad / TAU).powi(2)
        };
        let beside = if self.is_line() { 1.0 } else { mean(second, second) };
        (mean(first, first) * beside - mean(first, second).powi(2)).max(0.0).sqrt()
    }
}
