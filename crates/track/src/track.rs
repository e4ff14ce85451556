use subpulse::{Bearing, Measured, Reason};

use crate::Velocity;

/// A track's fitted state at one instant: that at which the wave meets the target.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    pub(crate) time_s: f64,
    /// Range, range rate and acceleration.
    pub(crate) state: [f64; 3],
    pub(crate) sigmas: [f64; 3],
    pub(crate) snr_db: f64,
    pub(crate) bearing: Option<Bearing>,
    pub(crate) velocity: Option<Velocity>,
}

impl Point {
    /// From the recording's first pulse.
    pub fn time_s(&self) -> f64 {
        self.time_s
    }

    /// The range.
    pub fn range_m(&self) -> f64 {
        self.state[0]
    }

    /// Positive when receding.
    pub fn range_rate_mps(&self) -> f64 {
        self.state[1]
    }

    /// The range rate's change a second.
    pub fn acceleration_mps2(&self) -> f64 {
        self.state[2]
    }

    /// The range's standard error, if the fold is right.
    pub fn range_sigma_m(&self) -> f64 {
        self.sigmas[0]
    }

    /// The range rate's standard error, if the fold is right.
    pub fn range_rate_sigma_mps(&self) -> f64 {
        self.sigmas[1]
    }

    /// The acceleration's standard error.
    pub fn acceleration_sigma_mps2(&self) -> f64 {
        self.sigmas[2]
    }

    /// The SNR of one compressed pulse, on average over the pulses of this point.
    pub fn snr_db(&self) -> f64 {
        self.snr_db
    }

    /// With an array: its direction. The whole path has settled the lobe, or is in doubt of it.
    pub fn bearing(&self) -> Option<Bearing> {
        self.bearing
    }

    /// With an array: east, north and up from its origin.
    pub fn position_m(&self) -> Option<[f64; 3]> {
        Some(self.bearing?.direction().unit().map(|part| part * self.range_m()))
    }

    /// With an array whose antennas are not on one line: its true velocity.
    pub fn velocity(&self) -> Option<Velocity> {
        self.velocity
    }
}

/// One target, from its first echo to its last.
#[derive(Debug, Clone, PartialEq)]
pub struct Track {
    pub(crate) points: Vec<Point>,
    pub(crate) number: Option<u64>,
    pub(crate) reasons: Vec<Reason>,
    pub(crate) is_coherent: bool,
    pub(crate) modulation_hz: Option<Measured>,
    pub(crate) extent_m: Option<f64>,
}

impl Track {
    pub(crate) fn empty() -> Self {
        Self {
            points: Vec::new(),
            number: None,
            reasons: Vec::new(),
            is_coherent: true,
            modulation_hz: None,
            extent_m: None,
        }
    }

    #[doc(hidden)]
    pub fn add_reason(&mut self, reason: Reason) {
        if !self.reasons.contains(&reason) {
            self.reasons.push(reason);
        }
    }

    /// A tracker numbers its tracks from 0 as it gives them. One of more than 10,000 points comes in
    /// parts, which share a number.
    pub fn number(&self) -> u64 {
        self.number.unwrap_or_default()
    }

    /// In order of time; at least one. They come from one smooth fit, so their errors are not independent.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The point that is nearest to the middle of its time.
    pub fn middle(&self) -> &Point {
        let middle_s = self.points[0].time_s.midpoint(self.points[self.points.len() - 1].time_s);
        let apart_s = |point: &Point| (point.time_s - middle_s).abs();
        self.points.iter().fold(&self.points[0], |best, point| {
            if apart_s(point) < apart_s(best) { point } else { best }
        })
    }

    /// The highest [SNR](Point::snr_db) of its points.
    pub fn peak_snr_db(&self) -> f64 {
        self.points.iter().map(Point::snr_db).fold(f64::MIN, f64::max)
    }

    /// Whether its speed or range is in doubt, or that it is a target at all: see [`reasons`](Self::reasons).
    pub fn is_ambiguous(&self) -> bool {
        !self.reasons.is_empty()
    }

    /// Why it is [ambiguous](Self::is_ambiguous); none if it is sure.
    pub fn reasons(&self) -> &[Reason] {
        &self.reasons
    }

    /// The spacing of its echo's lines, or the rate at which its strength swings if that is too slow
    /// for a dwell to show.
    pub fn modulation_hz(&self) -> Option<f64> {
        self.modulation_hz.map(|(value, _)| value)
    }

    /// That rate's standard error.
    pub fn modulation_sigma_hz(&self) -> Option<f64> {
        self.modulation_hz.map(|(_, sigma)| sigma)
    }

    /// The median of its dwells' [extents](subpulse::Target::extent_m), if most have one.
    pub fn extent_m(&self) -> Option<f64> {
        self.extent_m
    }

    /// Whether the phase from pulse to pulse was followed through most of its echo. If not, the speed
    /// comes from the walk in range and Doppler inside the pulse, and its standard error is larger.
    pub fn is_coherent(&self) -> bool {
        self.is_coherent
    }
}
