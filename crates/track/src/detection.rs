//! What the receiver measured of one echo in one dwell.

use std::f64::consts::TAU;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use subpulse::{Complex32, Measured, Note, NoteKind, Reason, Sighting, Step};

use crate::path::Directions;
use crate::rules::Rules;

/// A part holds so many pulses that they score about this.
const PART_SCORE: f64 = 10.0;
/// The most parts of a dwell of one burst, and of each burst of several.
const MOST_PARTS: (usize, usize) = (32, 4);
/// From this score on, a single pulse's phase seldom slips.
const PHASE_SCORE: f64 = 5.0;
/// The reasons for doubt that a track takes over from its detections.
pub(crate) const DOUBTS: [Reason; 7] = [
    Reason::RangeFold,
    Reason::Acceleration,
    Reason::Incoherent,
    Reason::FewBursts,
    Reason::ByProduct,
    Reason::Timing,
    Reason::Mirror,
];

/// Times are those at which the wave meets the target, unless they say otherwise.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Detection {
    pub(crate) dwell: u64,
    pub(crate) time_s: f64,
    /// When its pulses were sent.
    pub(crate) sent_s: Range<f64>,
    /// The range plus `coupling_s` times the range rate.
    pub(crate) seen_m: Measured,
    pub(crate) coupling_s: f64,
    /// The error of that which no averaging takes away.
    pub(crate) shape_sigma_m: f64,
    /// A range rate that has no folds.
    pub(crate) coarse_mps: Option<Measured>,
    pub(crate) speeds: Vec<Speed>,
    /// A single pulse's phase in turns, which gives a speed with the next pulse's.
    pub(crate) turns: Option<Measured>,
    pub(crate) parts: Vec<Part>,
    pub(crate) score: f64,
    /// Its range, range rate and SNR as `process` reports them, if it is sure there.
    pub(crate) sure: Option<[f64; 3]>,
    /// For each of [`DOUBTS`].
    pub(crate) doubts: [bool; DOUBTS.len()],
    /// It may be a scatterer of a spread return.
    pub(crate) is_amid_spread: bool,
    pub(crate) modulation_hz: Option<Measured>,
    pub(crate) extent_m: Option<f64>,
    pub(crate) directions: Directions,
}

/// From the phase from pulse to pulse, and so perhaps off by whole aliases.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Speed {
    pub(crate) time_s: f64,
    pub(crate) rate_mps: Measured,
    pub(crate) acceleration_mps2: Option<Measured>,
    /// Nothing but its alias is in doubt.
    pub(crate) is_firm: bool,
}

/// Some of its pulses.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Part {
    pub(crate) sent_s: f64,
    pub(crate) pulses: f64,
    /// Without what noise gives.
    pub(crate) score: f64,
}

impl Speed {
    /// From the phases of two pulses, each with its time; `None` unless they were sent one after the other.
    pub(crate) fn of_pair(
        (first_s, first): (f64, Measured),
        (next_s, next): (f64, Measured),
        rules: &Rules,
    ) -> Option<Self> {
        let interval_s = rules
            .interval_s
            .filter(|interval_s| ((next_s - first_s) / interval_s - 1.0).abs() < 0.1)?;
        let mps = |turns: f64| rules.radar.range_rate_mps(turns / interval_s);
        Some(Self {
            time_s: first_s.midpoint(next_s),
            rate_mps: (
                rules.refolded(0.0, mps((next.0 - first.0).fract())),
                mps(-first.1.hypot(next.1)),
            ),
            acceleration_mps2: None,
            is_firm: false,
        })
    }
}

impl Detection {
    /// Times count from the first pulse that the receiver was given. `notes` are those of the same pulses.
    pub(crate) fn new(sighting: &Sighting, (dwell, notes): (u64, &[Note]), rules: &Rules) -> Self {
        let (target, radar) = (&sighting.target, &rules.radar);
        let sure = (!target.is_ambiguous() && !rules.is_by_pulse)
            .then(|| [target.range_m(), target.range_rate_mps(), target.snr_db()]);
        let reach_m = radar.longest_taps() as f64 * radar.range_step_m() / 2.0;
        let is_around = |note: &Note| {
            let edges_m = note.value("min_range_m").zip(note.value("max_range_m"));
            edges_m.is_some_and(|(near_m, far_m)| {
                (near_m - reach_m..far_m + reach_m).contains(&sighting.seen_m.0)
            })
        };
        let is_in_note = notes.iter().filter(|note| note.kind() == NoteKind::Spread).any(is_around);
        let phases = phases(sighting, rules);
        let own = sighting.speed.map(|speed| Speed {
            time_s: speed.time_s,
            rate_mps: speed.rate_mps,
            acceleration_mps2: speed.acceleration_mps2,
            is_firm: speed.is_firm,
        });
        // An acceleration that was not searched for leaves a dwell incoherent, but not two of its pulses.
        let pairs =
            phases.chunks_exact(2).filter_map(|pair| Speed::of_pair(pair[0], pair[1], rules));
        Self {
            dwell,
            time_s: sighting.time_s,
            sent_s: 0.0..if rules.is_by_pulse {
                radar.schedule().shortest_interval_s() / 2.0
            } else {
                radar.dwell_duration_s()
            },
            seen_m: sighting.seen_m,
            coupling_s: sighting.coupling_s,
            shape_sigma_m: sighting.shape_sigma_m,
            coarse_mps: sighting.coarse_rate_mps,
            speeds: own.into_iter().chain(pairs.take(MOST_PARTS.0)).collect(),
            turns: phases.first().filter(|_| rules.is_by_pulse).map(|phase| phase.1),
            parts: parts(sighting, rules),
            score: sighting.score,
            sure,
            doubts: DOUBTS.map(|reason| {
                target.reasons().contains(&reason)
                    && (reason != Reason::Incoherent || rules.interval_s.is_none())
            }),
            is_amid_spread: target.reasons().contains(&Reason::Spread)
                || is_in_note && sure.is_none(),
            modulation_hz: target.modulation_hz().zip(target.modulation_sigma_hz()),
            extent_m: target.extent_m(),
            directions: Directions::new(sighting),
        }
    }

    pub(crate) fn later_by(mut self, time_s: f64) -> Self {
        self.speeds.iter_mut().for_each(|speed| speed.time_s += time_s);
        self.parts.iter_mut().for_each(|part| part.sent_s += time_s);
        Self {
            time_s: self.time_s + time_s,
            sent_s: self.sent_s.start + time_s..self.sent_s.end + time_s,
            ..self
        }
    }

    /// `None` unless its dwell was sure of its speed.
    pub(crate) fn step(&self) -> Option<Step> {
        let range_m = (self.seen_m.0, self.seen_m.1.hypot(self.shape_sigma_m));
        Some(Step { time_s: self.time_s, range_m, range_rate_mps: self.sure?[1] })
    }

    /// Its range and coarse range rate, with errors that allow for a real target.
    pub(crate) fn loosely(&self, rules: &Rules) -> (Measured, Option<Measured>) {
        let coarse_mps =
            self.coarse_mps.map(|(rate_mps, sigma)| (rate_mps, sigma.hypot(rules.floors.1)));
        ((self.seen_m.0, self.seen_m.1.hypot(self.shape_sigma_m).hypot(rules.floors.0)), coarse_mps)
    }
}

/// The time and phase of each strong pulse, where the receiver has no speed from them.
fn phases(sighting: &Sighting, rules: &Rules) -> Vec<(f64, Measured)> {
    let radar = &rules.radar;
    let phase = |&(pulse, output): &(usize, Complex32)| {
        let score = Some(f64::from(output.norm_sqr())).filter(|&score| score > PHASE_SCORE)?;
        let sent_s = radar.schedule().times_s()[pulse]
            + radar.longest_taps() as f64 / (2.0 * radar.sample_rate_hz());
        let turns = radar.arrival(&sighting.path, sent_s)?.turns() + f64::from(output.arg()) / TAU;
        let time_s = sent_s + sighting.path.after(sent_s).range_m() / radar.propagation_speed_mps();
        Some((time_s, (turns, (2.0 * score).sqrt().recip() / TAU)))
    };
    sighting.outputs.iter().filter(|_| sighting.speed.is_none()).filter_map(phase).collect()
}

fn parts(sighting: &Sighting, rules: &Rules) -> Vec<Part> {
    let (schedule, outputs) = (rules.radar.schedule(), &sighting.outputs);
    if outputs.is_empty() {
        let pulses = rules.radar.pulses_per_dwell() as f64;
        return vec![Part {
            sent_s: schedule.times_s().iter().sum::<f64>() / pulses,
            pulses,
            score: sighting.score,
        }];
    }
    let each = (PART_SCORE * outputs.len() as f64 / sighting.score).ceil().max(1.0) as usize;
    let most = if rules.radar.bursts().len() > 1 { MOST_PARTS.1 } else { MOST_PARTS.0 };
    let part = |outputs: &[(usize, Complex32)]| {
        let (pulses, values) = (outputs.len() as f64, outputs.iter().map(|one| one.1));
        let score = match sighting.is_steady {
            true => f64::from(values.sum::<Complex32>().norm_sqr()) / pulses - 1.0,
            false => values.map(|value| f64::from(value.norm_sqr()) - 1.0).sum(),
        };
        Part {
            sent_s: outputs.iter().map(|one| schedule.times_s()[one.0]).sum::<f64>() / pulses,
            pulses,
            score,
        }
    };
    let mut all = Vec::new();
    for burst in outputs.chunk_by(|a, b| schedule.burst(a.0 as u64) == schedule.burst(b.0 as u64)) {
        let count = (burst.len() / each).clamp(1, most);
        all.extend((0..count).map(|index| {
            part(&burst[index * burst.len() / count..(index + 1) * burst.len() / count])
        }));
    }
    all
}
