//! A curve's states, at as many instants as its echoes can show.

use crate::Point;
use crate::detection::{Detection, Part};
use crate::path::Path;
use crate::rules::Rules;
use crate::smooth::Curve;

/// Pulses that score less together are a gap in the track.
const SEEN: f64 = 2.0;
/// A track ends where its pulses fall below this share of their mean power, or below this power.
const EDGE: (f64, f64) = (0.25, 3.0);

/// Each point with the time at which its pulses were sent.
pub(crate) fn points(detections: &[Detection], curve: &Curve, rules: &Rules) -> Vec<(f64, Point)> {
    let mut parts: Vec<Part> = match rules.radar.bursts().len() {
        1 => detections.iter().flat_map(|one| one.parts.iter().copied()).collect(),
        _ => detections.iter().map(whole).collect(),
    };
    let of_first = detections
        .first()
        .filter(|_| rules.radar.bursts().len() == 1)
        .map_or(0, |one| one.parts.len());
    let of_last = detections
        .last()
        .filter(|_| rules.radar.bursts().len() == 1)
        .map_or(0, |one| one.parts.len());
    let mean = parts.iter().map(|part| part.score).sum::<f64>()
        / parts.iter().map(|part| part.pulses).sum::<f64>();
    let edge = (EDGE.0 * mean).min(EDGE.1);
    parts.truncate(parts.len() - empty(parts.iter().rev().take(of_last), edge));
    parts.drain(..empty(parts.iter().take(of_first), edge));

    let mut shapes_m: Vec<f64> = detections.iter().map(|one| one.shape_sigma_m).collect();
    let shape_m = subpulse::detect::median(&mut shapes_m);
    let path = Path::new(detections, curve, rules);
    let point = |part: &Part| {
        let meet =
            |time_s: f64| part.sent_s + curve.at(time_s, 0).0 / rules.radar.propagation_speed_mps();
        let time_s = meet(meet(part.sent_s));
        let [range, rate, acceleration] = [0, 1, 2].map(|order| curve.at(time_s, order));
        let (bearing, velocity) = path.as_ref().map(|path| path.at(time_s, curve)).unzip();
        let point = Point {
            time_s,
            bearing,
            velocity: velocity.flatten(),
            state: [range.0.max(0.0), rate.0, acceleration.0],
            sigmas: [range.1.hypot(shape_m), rate.1, acceleration.1],
            snr_db: 10.0 * (part.score / part.pulses).log10(),
        };
        (part.sent_s, point)
    };
    parts.iter().filter(|part| part.score > SEEN).map(point).collect()
}

fn whole(detection: &Detection) -> Part {
    let pulses: f64 = detection.parts.iter().map(|part| part.pulses).sum();
    let sent_s = detection.parts.iter().map(|part| part.sent_s * part.pulses / pulses).sum();
    Part { sent_s, pulses, score: detection.score }
}

/// How many of a track's outermost parts came before or after its echo: those whose powers fall short
/// of an edge's by the most together. One is always left.
fn empty<'a>(parts: impl ExactSizeIterator<Item = &'a Part>, edge: f64) -> usize {
    let (most, mut sum, mut best) = (parts.len().saturating_sub(1), 0.0, (0.0, 0));
    for (count, part) in (1..=most).zip(parts) {
        sum += edge - (part.score / part.pulses).min(5.0 * edge);
        best = if sum > best.0 { (sum, count) } else { best };
    }
    best.1
}
