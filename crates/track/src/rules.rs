//! What tracking takes from the radar and its settings, and every number that steers it.

use subpulse::{Processing, Radar, Receiver};

/// A lone detection waits so many dwells or pulses for another, whichever take longer...
const GAP: (f64, f64) = (3.0, 48.0);
/// ...and a track of several so many times as long, which takes a meteor through a null of the beam.
pub(crate) const FADE_GAPS: f64 = 3.0;
/// One fit spans at most about this much, as a limit on work. A longer track is fitted in pieces that overlap.
const WINDOW: (f64, f64) = (48.0, 384.0);
/// Unless one is given, the top acceleration is taken to reach the top speed in this time.
const SPRINT_S: f64 = 1.0;
/// An acceleration lasts for about so many dwells, or this time if that is longer.
const STEADY: (f64, f64) = (10.0, 0.3);
/// The threshold of an echo, where single pulses are all that there is.
const USUAL_THRESHOLD: f64 = 20.0;
/// A track's detections must pass their threshold by this much together. Noise gives a target in about
/// one dwell of 100, and then a track in one of ten million.
pub(crate) const OVER_A_TARGET: f64 = 12.0;
/// Each detection after the first counts as much again as the log of those 100.
pub(crate) const FURTHER_DETECTION: f64 = 4.6;
/// Any sidelobe or scatterer gives a couple of single pulses' echoes.
pub(crate) const FEWEST_ECHOES: usize = 4;

/// A detection belongs to a track within this chi-square, which loses one in 3000.
pub(crate) const GATE: f64 = 16.0;
/// Real targets are not points. In joining detections, no range is trusted to less than this share of
/// a cell, and no shift inside a pulse to less than this share of a cycle over it.
const RANGE_FLOOR: f64 = 0.15;
const SHIFT_FLOOR: f64 = 0.03;
/// A target is expected to cross the beam within this multiple of the top range rate.
pub(crate) const CROSSING_SPEEDS: f64 = 3.0;
/// The scatterers of one trail lie within about so many range cells of its middle.
pub(crate) const TRAIL_CELLS: f64 = 5.0;
/// Limits on memory: past these the weakest tracks are given up, and a track is given in parts.
pub(crate) const MOST_LIVE: usize = 512;
pub(crate) const MOST_POINTS: usize = 10_000;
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
    /// The speed after which the pulse times see the same again; infinite if there is none to fear.
    pub(crate) alias_mps: f64,
    /// Only a dwell's own targets can say which fold is right.
    pub(crate) needs_sure_target: bool,
    /// The dwells are single pulses.
    pub(crate) is_by_pulse: bool,
    pub(crate) threshold: f64,
    pub(crate) cell_m: f64,
    /// Of a range, and of a range rate from Doppler inside the pulse.
    pub(crate) floors: (f64, f64),
    pub(crate) gap_s: f64,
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
        let interval_s = (first_s.len() == 1
            && (0..radar.bursts().len()).all(|burst| schedule.intervals_s(burst) == first_s))
        .then_some(first_s[0]);
        let max_acceleration_mps2 = processing
            .max_acceleration_mps2()
            .filter(|&most| most > 0.0)
            .unwrap_or(max_speed_mps / SPRINT_S);
        let of_pulses = || interval_s.map(|interval_s| radar.range_rate_mps(-interval_s.recip()));
        let alias_mps =
            receiver.map_or_else(of_pulses, Receiver::alias_speed_mps).unwrap_or(f64::INFINITY);
        let passes_interval = |range_m: f64| radar.landing(0, radar.lag(range_m)).0 > 0;
        let widest_hz = radar.waveforms().iter().map(|one| one.bandwidth_hz()).fold(0.0, f64::max);
        let cell_m = (radar.propagation_speed_mps() / (2.0 * widest_hz)).max(radar.range_step_m());
        let cycle_mps = radar.range_rate_mps(-radar.sample_rate_hz() / radar.longest_taps() as f64);
        Self {
            radar: radar.clone(),
            max_speed_mps,
            max_acceleration_mps2,
            wander: max_acceleration_mps2.powi(2) / (STEADY.0 * dwell_s).max(STEADY.1),
            interval_s,
            alias_mps,
            needs_sure_target: receiver.is_some()
                && (interval_s.is_none() && alias_mps.is_infinite()
                    || processing.max_range_m().is_some_and(passes_interval)),
            is_by_pulse: receiver.is_none(),
            threshold: receiver.map_or(USUAL_THRESHOLD, Receiver::threshold),
            cell_m,
            floors: (RANGE_FLOOR * cell_m, SHIFT_FLOOR * cycle_mps),
            gap_s: time_s(GAP),
            window_s: time_s(WINDOW),
        }
    }

    /// The range rate that turns the phase as one does, and `folds_mps` more. Pulses see `v c / (c − v)`.
    pub(crate) fn refolded(&self, rate_mps: f64, folds_mps: f64) -> f64 {
        let wave_mps = self.radar.propagation_speed_mps();
        let seen_mps = rate_mps * wave_mps / (wave_mps - rate_mps) + folds_mps;
        seen_mps * wave_mps / (wave_mps + seen_mps)
    }
}
