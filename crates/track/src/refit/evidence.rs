//! What the pulses' phases and envelopes say of a motion.

use std::f64::consts::TAU;

use subpulse::compress::Complex64;

use super::motion::{Equations, Motion, SLIP, TOP_DEGREE};
use super::pulses::{Heard, groups, weighted_sum};
use crate::rules::Rules;

/// Each degree past 2 needs so many pulses.
const PULSES_A_DEGREE: usize = 6;

pub(super) fn top_degree(heard: &[Heard<'_>]) -> usize {
    (1 + heard.len() / PULSES_A_DEGREE).clamp(2, TOP_DEGREE)
}

/// Adds the phases, each group with an offset of its own.
pub(super) fn with_phases(
    known: Equations,
    heard: &[Heard<'_>],
    motion: &Motion,
    rules: &Rules,
) -> Equations {
    let (mut all, mut misfit, mut freedom) = (Equations::default(), 0.0, 0.0);
    for group in groups(heard) {
        let weight: f64 = group.iter().map(|one| one.amplitude().powi(2)).sum();
        if weight == 0.0 {
            continue;
        }
        let along = Complex64::cis(-weighted_sum(group).arg());
        let row = |one: &Heard<'_>| motion.basis(one.time_s, 0) * (TAU * rules.turns_per_m());
        let mean = group
            .iter()
            .map(|one| row(one) * (one.amplitude().powi(2) / weight))
            .sum::<super::motion::Vector>();
        for one in group.iter().filter(|one| one.power > 0.0) {
            let across = (one.reading.value() * along).im;
            let mut row = row(one) - mean;
            row[0] = 0.0;
            all.add(row, (across / one.amplitude(), (2.0 * one.power).sqrt().recip()));
            (misfit, freedom) = (misfit + 2.0 * across * across, freedom + 1.0);
        }
        freedom -= 1.0;
    }
    // Real targets scatter more than noise makes them, which no polynomial takes away.
    let degree = top_degree(heard);
    let explained = Equations::prior(motion, rules)
        .with(&all, 1.0)
        .solve(motion, degree, false)
        .map_or(0.0, |step| step.gain.max(0.0));
    known.with(&all, ((misfit - explained) / (freedom - degree as f64).max(1.0)).max(1.0))
}

/// Adds where each echo lies, and Doppler inside it.
pub(super) fn with_envelopes(
    known: Equations,
    heard: &[Heard<'_>],
    motion: &Motion,
    rules: &Rules,
) -> Equations {
    let (mut all, mut misfit, mut expected) = (Equations::default(), 0.0, 0.0);
    for one in heard.iter().filter(|one| one.power > 0.0) {
        let [mut by_range, mut by_rate] = [0, 1].map(|order| motion.basis(one.time_s, order));
        (by_range[SLIP], by_rate[SLIP]) = (one.time_s - motion.origin_s, 1.0);
        let [range_slope, rate_slope] =
            one.reading.slopes().map(|slope| 2.0 * (one.echo.conj() * slope).re);
        let [of_range, of_rate, joint] =
            one.reading.information().map(|information| information * one.power);
        all.slope += by_range * range_slope + by_rate * rate_slope;
        all.information += (by_range * of_range + by_rate * joint) * by_range.transpose()
            + (by_rate * of_rate + by_range * joint) * by_rate.transpose();
        let share = one.power / one.echo.norm_sqr();
        misfit += share * (range_slope.powi(2) / of_range + rate_slope.powi(2) / of_rate);
        expected += 2.0 * share * share;
    }
    let explained = Equations::prior(motion, rules)
        .with(&all, 1.0)
        .solve(motion, 2, true)
        .map_or(0.0, |step| step.gain.max(0.0));
    known.with(&all, ((misfit - explained) / (expected - 3.0).max(1.0)).max(1.0))
}

/// The score of the echoes added in phase within each group, less what noise gives it.
pub(super) fn coherent_score(heard: &[Heard<'_>]) -> f64 {
    let of_group = |group: &[Heard<'_>]| {
        let weight: f64 = group.iter().map(|one| one.amplitude().powi(2)).sum();
        if weight > 0.0 { weighted_sum(group).norm_sqr() / weight - 1.0 } else { 0.0 }
    };
    groups(heard).map(of_group).sum()
}

/// The same with each pulse on its own.
pub(super) fn summed_score(heard: &[Heard<'_>]) -> f64 {
    heard.iter().map(|one| one.reading.value().norm_sqr() - 1.0).sum()
}
