//! The pulses around a track, and what they hold along a motion.

use std::collections::VecDeque;
use std::ops::Range;

use subpulse::compress::Complex64;
use subpulse::{Reading, Trajectory};

use super::motion::Motion;
use crate::Observation;
use crate::rules::Rules;

/// Shorter bursts say little of speed alone, and are joined where the next follows without a seam.
const FEWEST_IN_BURST: usize = 6;
const JOINED: usize = 12;
/// An echo's amplitude is taken from so many pulses that their sum has this score.
const AMPLITUDE_SCORE: f64 = 20.0;

/// Another track, as its detections place it.
#[derive(Debug)]
pub(crate) struct Neighbour {
    pub(super) motion: Motion,
    pub(super) sent_s: Range<f64>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Pulse<'a> {
    pub(super) dwell: &'a Observation,
    pub(super) row: usize,
    pub(super) sent_s: f64,
    /// The pulses of a group have one phase. None is assumed from one group to the next.
    pub(super) group: usize,
    /// The tracks whose echoes are taken out before it is read.
    stronger: &'a [Neighbour],
}

impl Pulse<'_> {
    /// When its wave meets a target, and the target's trajectory around then, on its dwell's clock.
    fn meeting(&self, motion: &Motion, rules: &Rules) -> (f64, Trajectory) {
        let meet = |time_s: f64| {
            self.sent_s + motion.state(time_s)[0] / rules.radar.propagation_speed_mps()
        };
        let time_s = meet(meet(self.sent_s));
        let [range_m, rate_mps, acceleration_mps2] = motion.state(time_s);
        (
            time_s,
            Trajectory::new(range_m, rate_mps, acceleration_mps2)
                .after(self.dwell.start_s - time_s),
        )
    }
}

/// Those in use that were sent in this time.
pub(super) fn pulses_in<'a>(
    held: &'a VecDeque<Observation>,
    sent_s: Range<f64>,
    stronger: &'a [Neighbour],
    rules: &Rules,
) -> Vec<Pulse<'a>> {
    let (schedule, mut pulses) = (rules.radar.schedule(), Vec::<Pulse<'a>>::new());
    let (mut group, mut in_group, mut end_s) = (0, 0, f64::MIN);
    for dwell in held.iter().filter(|dwell| {
        dwell.start_s < sent_s.end && dwell.start_s + schedule.duration_s() > sent_s.start
    }) {
        for (index, burst) in rules.radar.bursts().iter().enumerate() {
            let rows: Vec<usize> =
                dwell.clean.pulses().filter(|row| schedule.pulses(index).contains(row)).collect();
            let start_s = dwell.start_s + schedule.times_s()[schedule.pulses(index).start];
            let is_seamless = rules
                .interval_s
                .is_some_and(|interval_s| (start_s - end_s).abs() < 1e-3 * interval_s);
            if !is_seamless || rows.len() >= FEWEST_IN_BURST || in_group >= JOINED {
                (group, in_group) = (group + 1, 0);
            }
            (in_group, end_s) =
                (in_group + rows.len(), start_s + burst.duration_s() - burst.gap_s());
            let all = rows.into_iter().map(|row| Pulse {
                dwell,
                row,
                sent_s: dwell.start_s + schedule.times_s()[row],
                group,
                stronger,
            });
            pulses.extend(all.filter(|pulse| sent_s.contains(&pulse.sent_s)));
        }
    }
    pulses
}

/// One pulse along a motion.
#[derive(Debug, Clone, Copy)]
pub(super) struct Heard<'a> {
    pub(super) pulse: Pulse<'a>,
    /// When the wave met the target.
    pub(super) time_s: f64,
    pub(super) reading: Reading,
    /// The echo's amplitude and phase here, from the nearest pulses, and its power less their noise.
    pub(super) echo: Complex64,
    pub(super) power: f64,
}

/// Reads the pulses whose echo meets samples. `snr` is that of a pulse, or `None` if each has its own phase.
pub(super) fn listen<'a>(
    pulses: &[Pulse<'a>],
    motion: &Motion,
    snr: Option<f64>,
    rules: &Rules,
) -> Vec<Heard<'a>> {
    read(pulses, motion, (snr, false), rules)
}

/// The same, with the slopes that a fit of the envelopes needs.
pub(super) fn listen_closely<'a>(
    pulses: &[Pulse<'a>],
    motion: &Motion,
    snr: Option<f64>,
    rules: &Rules,
) -> Vec<Heard<'a>> {
    read(pulses, motion, (snr, true), rules)
}

fn read<'a>(
    pulses: &[Pulse<'a>],
    motion: &Motion,
    (snr, has_slopes): (Option<f64>, bool),
    rules: &Rules,
) -> Vec<Heard<'a>> {
    let hear = |&pulse: &Pulse<'a>| {
        let (time_s, trajectory) = pulse.meeting(motion, rules);
        let others = pulse.stronger.iter().filter(|other| other.sent_s.contains(&pulse.sent_s));
        let others: Vec<_> = others.map(|other| pulse.meeting(&other.motion, rules).1).collect();
        let reading = pulse.dwell.clean.read(pulse.row, &trajectory, &others, has_slopes)?;
        Some(Heard { pulse, time_s, reading, echo: Complex64::ZERO, power: 0.0 })
    };
    let mut heard: Vec<Heard<'a>> = pulses.iter().filter_map(hear).collect();
    let wanted = snr.map_or(1, |snr| (AMPLITUDE_SCORE / snr).ceil() as usize);
    for group in heard.chunk_by_mut(|a, b| a.pulse.group == b.pulse.group) {
        let (count, mut sums) = (wanted.clamp(1, group.len()), vec![Complex64::ZERO]);
        group.iter().for_each(|one| sums.push(sums[sums.len() - 1] + one.reading.value()));
        for (index, one) in group.iter_mut().enumerate() {
            let first = index.saturating_sub(count / 2).min(sums.len() - 1 - count);
            one.echo = (sums[first + count] - sums[first]) / count as f64;
            one.power = one.echo.norm_sqr() - (count as f64).recip();
        }
    }
    heard
}

pub(super) fn groups<'a, 'b>(heard: &'a [Heard<'b>]) -> impl Iterator<Item = &'a [Heard<'b>]> {
    heard.chunk_by(|a, b| a.pulse.group == b.pulse.group)
}

impl Heard<'_> {
    pub(super) fn amplitude(&self) -> f64 {
        self.power.max(0.0).sqrt()
    }
}

/// A group's outputs, each weighed by the echo's amplitude.
pub(super) fn weighted_sum(group: &[Heard<'_>]) -> Complex64 {
    group.iter().map(|one| one.reading.value() * one.amplitude()).sum()
}
