//! Finds the phase of a track's strongest pulses, and follows it outwards.

use std::ops::Range;

use subpulse::Trajectory;
use subpulse::compress::Complex32;
use subpulse::compress::direct::{narrow, rough_turn};

use super::evidence::{top_degree, with_phases};
use super::motion::{Equations, Motion, Step};
use super::pulses::{Pulse, groups, listen};
use crate::detection::Detection;
use crate::rules::Rules;

/// The first pulses are so many that they score this, which fixes an acceleration well enough to go on.
const FIRST_SCORE: f64 = 150.0;
const FEWEST_FIRST: usize = 10;
/// Past so many, or three dwells, the acceleration's own change would spoil the search.
const MOST_FIRST: usize = 24;
/// The most products in the search.
const MOST_PRODUCTS: f64 = 3e6;
/// Each step takes in this many times as much, over which the last fit is still within a bin.
const GROWTH: f64 = 1.5;

/// `coarse` is the fit to the detections, of which `best` lies at its origin. `own` is a target's
/// motion there, which stands in for a search that would take too long.
pub(super) fn lock(
    pulses: &[Pulse<'_>],
    (coarse, step): (Motion, &Step),
    (best, own): (&Detection, Option<Trajectory>),
    alias_mps: f64,
    rules: &Rules,
) -> Motion {
    let snr = best.score / best.pulses as f64;
    let in_dwell = pulses.first().map_or(0, |pulse| pulse.dwell.clean.pulses().count());
    let mut count =
        ((FIRST_SCORE / snr) as usize).clamp(FEWEST_FIRST, MOST_FIRST.max(3 * in_dwell));
    let middle =
        pulses.partition_point(|pulse| pulse.sent_s < best.sent_s.start.midpoint(best.sent_s.end));
    let around = |count: usize| -> Range<usize> {
        let first = middle.saturating_sub(count / 2).min(pulses.len().saturating_sub(count));
        first..pulses.len().min(first + count)
    };
    let mut motion = search(&pulses[around(count)], (coarse, step), own, alias_mps, rules);
    loop {
        for _ in 0..2 {
            let heard = listen(&pulses[around(count)], &motion, Some(snr), rules);
            let equations = with_phases(Equations::prior(&motion, rules), &heard, &motion, rules);
            motion.terms += equations
                .solve_simply(&motion, top_degree(&heard), false)
                .map(|step| step.change)
                .unwrap_or_default();
        }
        if count >= pulses.len() {
            return motion;
        }
        count = (count as f64 * GROWTH) as usize;
    }
}

/// The speed and acceleration, of those that the detections allow, at which some pulses add up best.
fn search(
    pulses: &[Pulse<'_>],
    (coarse, step): (Motion, &Step),
    own: Option<Trajectory>,
    alias_mps: f64,
    rules: &Rules,
) -> Motion {
    let (mut motion, turns_per_m) = (coarse, rules.turns_per_m());
    motion.terms.rows_mut(3, super::motion::TOP_DEGREE - 2).fill(0.0);
    let length_s = |pulses: &[Pulse<'_>]| {
        pulses.last().zip(pulses.first()).map_or(0.0, |(last, first)| last.sent_s - first.sent_s)
    };
    let coherent_s = pulses.chunk_by(|a, b| a.group == b.group).map(length_s).fold(0.0, f64::max);
    if coherent_s == 0.0 {
        return motion;
    }
    // Quarter bins of speed, and accelerations that move the ends by as much.
    let speed_step = 0.25 / (turns_per_m.abs() * coherent_s);
    let steps = [speed_step, 3.0 * speed_step / length_s(pulses)];
    let reach = [
        (4.0 * step.covariance[(1, 1)].sqrt()).min(alias_mps / 2.0),
        (8.0 * step.covariance[(2, 2)].sqrt()).min(1.2 * rules.max_acceleration_mps2),
    ];
    let mut sides = [0, 1].map(|axis| (reach[axis] / steps[axis]).ceil() + 2.0);
    let excess = 4.0 * sides[0] * sides[1] * pulses.len() as f64 / MOST_PRODUCTS;
    if let Some(own) = own.filter(|_| excess > 1.0) {
        let folds_mps = if alias_mps.is_finite() {
            ((motion.terms[1] - own.range_rate_mps()) / alias_mps).round() * alias_mps
        } else {
            0.0
        };
        (motion.terms[1], motion.terms[2], sides) =
            (own.range_rate_mps() + folds_mps, own.acceleration_mps2() / 2.0, [4.0, 16.0]);
    } else if excess > 1.0 {
        sides = sides.map(|side| (side / excess.sqrt()).ceil().min(1e3));
    }
    let heard = listen(pulses, &motion, None, rules);
    let score = |[speed, acceleration]: [f64; 2]| {
        let of_group = |group: &[super::pulses::Heard<'_>]| {
            let turned = group.iter().map(|one| {
                let time_s = one.time_s - motion.origin_s;
                narrow(one.reading.value())
                    * rough_turn(-turns_per_m * (speed + acceleration * time_s / 2.0) * time_s)
            });
            turned.sum::<Complex32>().norm_sqr() / group.len() as f32
        };
        groups(&heard).map(of_group).sum::<f32>()
    };
    let along = |axis: usize| {
        (-sides[axis] as i32..=sides[axis] as i32).map(move |index| f64::from(index) * steps[axis])
    };
    let trials = along(1).flat_map(|acceleration| along(0).map(move |speed| [speed, acceleration]));
    if let Some((_, [speed, acceleration])) =
        trials.map(|trial| (score(trial), trial)).max_by(|a, b| a.0.total_cmp(&b.0))
    {
        motion.terms[1] += speed;
        motion.terms[2] += acceleration / 2.0;
    }
    motion
}
