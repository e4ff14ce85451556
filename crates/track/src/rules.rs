//! What tracking takes from the radar and its settings, and every number that steers it.

use subpulse::{Processing, Radar, Receiver};

/// A track ends after so many dwells or pulses without a detection, whichever take longer. A
/// meteor takes about that long through a null of the beam.
const GAP: (f64, f64) = (3.0, 48.0);
/// It is looked for so far beyond its first and last detections, where it was too faint for one.
const MARGIN: (f64, f64) = (1.0, 16.0);
/// One fit spans at most about this much. A longer track is fitted in pieces that overlap.
const WINDOW: (f64, f64) = (12.0, 384.0);
/// Unless one is given, the top acceleration is taken to reach the top speed in this time.
const SPRINT_S: f64 = 1.0;
/// An acceleration lasts for about so many dwells, or this time if that is longer.
const STEADY: (f64, f64) = (10.0, 0.3);
/// A track must score this much more than one dwell's target: noise then gives one in about a
/// hundred thousand dwells, even after the refit has searched on.
const OVER_A_TARGET: f64 = 12.0;
/// The threshold of a target, where single pulses are all that there is.
const USUAL_THRESHOLD: f64 = 20.0;

/// A detection belongs to a track within this chi-square, which loses one in 3000.
pub(crate) const GATE: f64 = 16.0;
/// Real targets are not points, so no range is trusted to less than this share of a cell.
pub(crate) const RANGE_FLOOR: f64 = 0.15;
/// Past this, the weakest are given up.
pub(crate) const MOST_LIVE: usize = 512;
/// The stronger tracks that are taken out of a track's samples. Each takes a little of its echo too.
pub(crate) const MOST_NEIGHBOURS: usize = 4;
/// A longer track is given in parts, so that memory stays bounded.
pub(crate) const MOST_POINTS: usize = 10_000;
/// The samples that are held for refits, unless four dwells take more.
pub(crate) const MOST_HELD_BYTES: u64 = 96 << 20;
/// As for a target, a fold is sure if all its rivals together are less than this likely.
pub(crate) const SURE_ODDS: f64 = 0.01;

#[derive(Debug, Clone)]
pub(crate) struct Rules {
    pub(crate) radar: Radar,
    pub(crate) max_speed_mps: f64,
    pub(crate) max_acceleration_mps2: f64,
    /// How fast the variance of an acceleration grows, in (m/s²)² a second.
    pub(crate) wander: f64,
    /// Of the radar's one PRF, if it has one.
    pub(crate) interval_s: Option<f64>,
    /// The speed after which several PRFs all see the same again.
    pub(crate) common_alias_mps: Option<f64>,
    /// Only a dwell's own targets can say which fold is right.
    pub(crate) needs_sure_target: bool,
    pub(crate) needed_score: f64,
    pub(crate) gap_s: f64,
    pub(crate) margin_s: f64,
    pub(crate) window_s: f64,
}

impl Rules {
    pub(crate) fn new(
        radar: &Radar,
        processing: &Processing,
        receiver: Option<&Receiver>,
        max_speed_mps: f64,
    ) -> Self {
        let (schedule, dwell_s) = (radar.schedule(), radar.dwell_duration_s());
        let time_s = |(dwells, pulses): (f64, f64)| {
            dwell_s * dwells.max(pulses / radar.pulses_per_dwell() as f64)
        };
        let first_s = schedule.intervals_s(0);
        let has_one_prf = first_s.len() == 1
            && (0..radar.bursts().len()).all(|burst| schedule.intervals_s(burst) == first_s);
        let max_acceleration_mps2 =
            processing.max_acceleration_mps2().unwrap_or(max_speed_mps / SPRINT_S);
        let common_alias_mps =
            receiver.and_then(Receiver::alias_speed_mps).filter(|_| !has_one_prf);
        let passes_interval = |range_m: f64| radar.landing(0, radar.lag(range_m)).0 > 0;
        Self {
            radar: radar.clone(),
            max_speed_mps,
            max_acceleration_mps2,
            wander: max_acceleration_mps2.powi(2) / (STEADY.0 * dwell_s).max(STEADY.1),
            interval_s: has_one_prf.then_some(first_s[0]),
            common_alias_mps,
            needs_sure_target: !has_one_prf && common_alias_mps.is_none()
                || processing.max_range_m().is_some_and(passes_interval),
            needed_score: receiver.map_or(USUAL_THRESHOLD, Receiver::threshold) + OVER_A_TARGET,
            gap_s: time_s(GAP),
            margin_s: time_s(MARGIN),
            window_s: time_s(WINDOW),
        }
    }

    /// The carrier's turns for each metre of range.
    pub(crate) fn turns_per_m(&self) -> f64 {
        self.radar.doppler_hz(1.0)
    }
}
