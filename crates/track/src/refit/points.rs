//! A fit's states, at as many instants as its echoes can show.

use subpulse::compress::Complex64;

use super::Fit;
use super::pulses::{Heard, groups};
use crate::Point;
use crate::rules::Rules;

/// A point stands for so many pulses that they score about this.
const POINT_SCORE: f64 = 10.0;
const MOST_IN_DWELL: usize = 32;
/// Pulses that score less together are a gap in the track.
const SEEN: f64 = 2.0;

pub(super) fn points(fit: &Fit<'_>, rules: &Rules) -> Vec<Point> {
    let snr = fit.heard.iter().map(|one| one.power).sum::<f64>() / fit.heard.len() as f64;
    let mut points = Vec::new();
    for dwell in fit.heard.chunk_by(|a, b| std::ptr::eq(a.pulse.dwell, b.pulse.dwell)) {
        let most = if rules.radar.bursts().len() > 1 { 1 } else { MOST_IN_DWELL };
        let count = (dwell.len() / ((POINT_SCORE / snr).ceil() as usize).max(1)).clamp(1, most);
        let parts = (0..count)
            .map(|part| &dwell[part * dwell.len() / count..(part + 1) * dwell.len() / count]);
        points.extend(parts.filter_map(|heard| point(fit, heard)));
    }
    points
}

fn point(fit: &Fit<'_>, heard: &[Heard<'_>]) -> Option<Point> {
    let (count, mut score) = (heard.len() as f64, 0.0);
    for together in
        groups(heard).flat_map(|group| group.chunks(if fit.is_coherent { group.len() } else { 1 }))
    {
        let mean = |of: &dyn Fn(&Heard<'_>) -> f64| {
            together.iter().map(of).sum::<f64>() / together.len() as f64
        };
        let sum: Complex64 = together.iter().map(|one| one.reading.value()).sum();
        score +=
            (sum.norm_sqr() / together.len() as f64 - 1.0) * mean(&|one| one.reading.disturbance());
    }
    let time_s = heard.iter().map(|one| one.time_s).sum::<f64>() / count;
    let sigma = |order: usize| {
        let row = fit.motion.basis(time_s, order);
        row.dot(&(fit.covariance * row)).max(0.0).sqrt()
    };
    (score > SEEN).then(|| Point {
        time_s,
        state: fit.motion.state(time_s),
        sigmas: [0, 1, 2].map(sigma),
        snr_db: 10.0 * (score / count).log10(),
    })
}
