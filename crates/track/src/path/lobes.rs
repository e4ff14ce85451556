//! The directions of a track's detections, and which of them belong to one path.

use serde::{Deserialize, Serialize};
use subpulse::Sighting;
use subpulse::array::vector::{Vector, angle_rad, dot, length, plus, scaled};

use crate::detection::Detection;
use crate::rules::{CROSSING_SPEEDS, GATE, Rules};

/// The log of the odds against a detection's having no lobe on its track's path.
const MISSED: f64 = GATE / 2.0;

/// A vector, and the axes of its error.
pub(super) type Uncertain = (Vector, [Vector; 2]);

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Directions {
    /// Likeliest first, each with the log of the first one's odds against it.
    pub(super) lobes: Vec<(Uncertain, f64)>,
    /// The first one's change a second.
    pub(super) turning: Option<Uncertain>,
    pub(super) fits_none: bool,
}

impl Directions {
    pub(crate) fn new(sighting: &Sighting) -> Self {
        let Some(located) = &sighting.located else { return Self::default() };
        let lobes = located
            .lobes()
            .iter()
            .map(|lobe| ((lobe.direction().unit(), lobe.errors_rad()), -lobe.odds().ln()));
        Self {
            lobes: lobes.collect(),
            turning: sighting.turning,
            fits_none: !located.has_direction(),
        }
    }
}

/// Along its wider axis.
fn sigma((_, errors): &Uncertain) -> f64 {
    length(errors[0]).max(length(errors[1]))
}

/// Whether no lobe of one could have moved to a lobe of the other.
pub(crate) fn are_apart(one: &Detection, other: &Detection, rules: &Rules) -> bool {
    let crossed_rad = CROSSING_SPEEDS * rules.max_speed_mps * (one.time_s - other.time_s).abs()
        / one.seen_m.0.max(rules.cell_m);
    let is_near = |own: &Uncertain| {
        let mut theirs = other.directions.lobes.iter().map(|lobe| &lobe.0);
        theirs.any(|theirs| {
            angle_rad(own.0, theirs.0) < crossed_rad + GATE.sqrt() * sigma(own).hypot(sigma(theirs))
        })
    };
    !one.directions.lobes.is_empty() && !one.directions.lobes.iter().any(|lobe| is_near(&lobe.0))
}

/// A Kalman filter over position and velocity, whose errors are the same along each axis.
#[derive(Clone, Copy)]
struct Flight {
    time_s: f64,
    state: [Vector; 2],
    /// Of the position, of both, and of the velocity.
    covariance: [f64; 3],
}

impl Flight {
    fn at(self, time_s: f64, rules: &Rules) -> Self {
        let (step, [place, both, speed]) = (time_s - self.time_s, self.covariance);
        let pushed = (rules.max_acceleration_mps2 * step).powi(2);
        Self {
            time_s,
            state: [plus(self.state[0], step, self.state[1]), self.state[1]],
            covariance: [
                place + step * (2.0 * both + step * (speed + pushed / 4.0)),
                both + step * (speed + pushed / 2.0),
                speed + pushed,
            ],
        }
    }

    /// With a lobe at this range, and half the chi-square of that across the line of sight.
    fn updated(self, lobe: &Uncertain, range_m: f64) -> (Self, f64) {
        let (surprise, [place, both, speed]) =
            (plus(scaled(lobe.0, range_m), -1.0, self.state[0]), self.covariance);
        let variance = place + (range_m * sigma(lobe)).powi(2);
        let state = [
            plus(self.state[0], place / variance, surprise),
            plus(self.state[1], both / variance, surprise),
        ];
        let covariance = [
            place - place * place / variance,
            both - place * both / variance,
            speed - both * both / variance,
        ];
        (Self { state, covariance, ..self }, dot(surprise, surprise) / (2.0 * variance))
    }
}

/// Each detection's lobe on the likeliest path, if it has one, and the odds of all other paths against that.
pub(super) fn settle(
    detections: &[Detection],
    ranges_m: &[f64],
    rules: &Rules,
) -> (Vec<Option<usize>>, f64) {
    let has_lobes = |place: &usize| !detections[*place].directions.lobes.is_empty();
    let strongest = (0..detections.len())
        .filter(has_lobes)
        .max_by(|&a, &b| detections[a].score.total_cmp(&detections[b].score));
    let Some(seed) = strongest else { return (Vec::new(), 0.0) };
    let follow = |(first, (lobe, behind)): (usize, &(Uncertain, f64))| {
        let (mut chosen, mut cost) = (vec![None; detections.len()], *behind);
        chosen[seed] = Some(first);
        let start = Flight {
            time_s: detections[seed].time_s,
            state: [scaled(lobe.0, ranges_m[seed]), [0.0; 3]],
            covariance: [
                (ranges_m[seed] * sigma(lobe)).powi(2),
                0.0,
                (CROSSING_SPEEDS * rules.max_speed_mps).powi(2),
            ],
        };
        for side in [Vec::from_iter(seed + 1..detections.len()), Vec::from_iter((0..seed).rev())] {
            let mut flight = start;
            for place in side.into_iter().filter(has_lobes) {
                let expected = flight.at(detections[place].time_s, rules);
                let options = detections[place].directions.lobes.iter().enumerate().map(
                    |(index, (lobe, behind))| {
                        let (flight, misfit) = expected.updated(lobe, ranges_m[place]);
                        (index, flight, misfit, misfit + behind)
                    },
                );
                let best = options.filter(|one| one.2 < MISSED).min_by(|a, b| a.3.total_cmp(&b.3));
                cost += best.map_or(2.0 * MISSED, |best| best.3);
                (chosen[place], flight) =
                    best.map_or((None, flight), |best| (Some(best.0), best.1));
            }
        }
        (chosen, cost)
    };
    let mut paths =
        Vec::from_iter(detections[seed].directions.lobes.iter().enumerate().map(follow));
    paths.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (chosen, cost) = paths.remove(0);
    (chosen, paths.iter().map(|other| (cost - other.1).exp()).sum())
}
