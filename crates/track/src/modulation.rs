//! How fast a tracked object turns, and how long it is, from all of its track.

use std::f64::consts::TAU;

use nalgebra::{Matrix4, Vector4};
use subpulse::Measured;
use subpulse::compress::Complex64;
use subpulse::detect::{median, parabolic_peak};

use crate::detection::Detection;

/// Limits on memory and work. Past them, each value stands for twice as many.
const MOST_LEVELS: usize = 2048;
const MOST_DETECTIONS: usize = 1024;
/// Fewer swings than this are not told from a pass through the beam.
const FEWEST_CYCLES: f64 = 2.5;
/// The trend and the sinusoid take seven.
const FEWEST_LEVELS: f64 = 12.0;
/// A swing must be this share of the amplitude, and explain this share of what the trend leaves.
const LEAST_DEPTH: f64 = 0.1;
const LEAST_EXPLAINED: f64 = 0.4;
/// An echo that fades at random from dwell to dwell passes for one that turns this seldom.
const FALSE_RATE: f64 = 1e-3;

#[derive(Debug, Clone, Default)]
pub(crate) struct Signature {
    /// The rate and the extent of some detections, evenly chosen.
    seen: Vec<(Option<Measured>, Option<f64>)>,
    detections: usize,
    /// The sums of some parts' times and amplitudes, with their number.
    levels: Vec<[f64; 3]>,
    halvings: u32,
    /// From before the last halving, which may have averaged the swing away.
    earlier_hz: Option<Measured>,
}

impl Signature {
    pub(crate) fn add(&mut self, detection: &Detection) {
        if self.seen.len() == MOST_DETECTIONS {
            self.seen = self.seen.iter().copied().step_by(2).collect();
        }
        let step = (self.detections / MOST_DETECTIONS + 1).next_power_of_two();
        self.seen.extend(
            self.detections
                .is_multiple_of(step)
                .then_some((detection.modulation_hz, detection.extent_m)),
        );
        self.detections += 1;
        for part in &detection.parts {
            if self.levels.last().is_none_or(|last| last[2] >= 2f64.powi(self.halvings as i32)) {
                self.make_room();
                self.levels.push([0.0; 3]);
            }
            let more = [part.sent_s, (part.score / part.pulses).max(0.0).sqrt(), 1.0];
            self.levels
                .last_mut()
                .into_iter()
                .flatten()
                .zip(more)
                .for_each(|(sum, more)| *sum += more);
        }
    }

    fn make_room(&mut self) {
        if self.levels.len() == MOST_LEVELS {
            self.earlier_hz = self.swing_hz();
            self.levels = self
                .levels
                .chunks_exact(2)
                .map(|pair| [0, 1, 2].map(|sum| pair[0][sum] + pair[1][sum]))
                .collect();
            self.halvings += 1;
        }
    }

    /// The median, if most detections have one.
    pub(crate) fn extent_m(&self) -> Option<f64> {
        let mut extents_m: Vec<f64> = self.seen.iter().filter_map(|one| one.1).collect();
        (2 * extents_m.len() > self.seen.len()).then(|| median(&mut extents_m))
    }

    pub(crate) fn modulation_hz(&self) -> Option<Measured> {
        self.of_lines_hz().or_else(|| self.swing_hz())
    }

    /// The weighted mean of the dwells' own rates, where a quarter of them agree on one.
    fn of_lines_hz(&self) -> Option<Measured> {
        let rates = || self.seen.iter().filter_map(|one| one.0);
        let middle_hz = median(&mut Vec::from_iter(rates().map(|rate| rate.0)));
        let agreeing = || {
            rates().filter(|(hz, sigma)| (hz - middle_hz).abs() < 5.0 * sigma + 0.01 * middle_hz)
        };
        let sum = |of: &dyn Fn(f64) -> f64| {
            agreeing().map(|(hz, sigma)| of(hz) / (sigma * sigma)).sum::<f64>()
        };
        let (count, mean_hz) = (agreeing().count(), sum(&|hz| hz) / sum(&|_| 1.0));
        let scatter = (sum(&|hz| (hz - mean_hz).powi(2)) / (count as f64 - 1.0).max(1.0)).max(1.0);
        (4 * count >= self.seen.len() && count >= self.seen.len().clamp(1, 2))
            .then(|| (mean_hz, (scatter / sum(&|_| 1.0)).sqrt()))
    }

    /// The rate of a sinusoid fitted to the amplitudes, about a cubic trend.
    fn swing_hz(&self) -> Option<Measured> {
        self.fitted_swing_hz().or(self.earlier_hz)
    }

    fn fitted_swing_hz(&self) -> Option<Measured> {
        let levels: Vec<(f64, f64)> =
            self.levels.iter().map(|one| (one[0] / one[2], one[1] / one[2])).collect();
        let (first_s, count) = (levels.first()?.0, levels.len() as f64);
        let span_s = Some(levels.last()?.0 - first_s).filter(|&span_s| span_s > 0.0)?;
        let places: Vec<f64> = levels.iter().map(|one| (one.0 - first_s) / span_s - 0.5).collect();
        let row = |place: f64| Vector4::from_fn(|degree, _| place.powi(degree as i32));
        let normal: Matrix4<f64> =
            places.iter().map(|&place| row(place) * row(place).transpose()).sum();
        let trend = normal.cholesky()?.solve(
            &places
                .iter()
                .zip(&levels)
                .map(|(&place, one)| row(place) * one.1)
                .sum::<Vector4<f64>>(),
        );

        // The periodogram of what the trend leaves, at four points a cycle over the span.
        let left =
            places.iter().zip(&levels).map(|(&place, one)| (place, one.1 - row(place).dot(&trend)));
        let variance = left.clone().map(|one| one.1 * one.1).sum::<f64>() / count;
        let mut turned: Vec<_> = left
            .map(|(place, value)| (Complex64::from(value), Complex64::cis(-TAU * place / 4.0)))
            .collect();
        let mut next = |_| {
            let power = turned.iter().map(|one| one.0).sum::<Complex64>().norm_sqr();
            turned.iter_mut().for_each(|(value, step)| *value *= *step);
            4.0 * power / (count * count)
        };
        let squares: Vec<f64> = (0..2 * levels.len()).map(&mut next).collect();
        let highest = (0..squares.len()).max_by(|&a, &b| squares[a].total_cmp(&squares[b]))?;
        let peak = parabolic_peak(&squares, highest).ok()?;

        let (cycles, explained) =
            (peak.position() / 4.0, (peak.height() / 2.0 / variance).min(1.0));
        let independent = count.min((self.detections as f64).max(4.0 * cycles));
        let chance = independent * (1.0 - explained).powf((independent - 6.0) / 2.0);
        let is_deep = peak.height().sqrt()
            > LEAST_DEPTH * levels.iter().map(|one| one.1).sum::<f64>() / count;
        // The trend takes a little of a few cycles, which moves their peak.
        let sigma_cycles =
            (3.0 * (1.0 - explained) / (explained * count)).sqrt().hypot(0.5 / cycles)
                / std::f64::consts::PI;
        (cycles > FEWEST_CYCLES
            && explained > LEAST_EXPLAINED
            && chance < FALSE_RATE
            && independent >= FEWEST_LEVELS
            && is_deep)
            .then(|| (cycles / span_s, sigma_cycles / span_s))
    }
}
