//! Where the leakage that is followed puts each pulse of a dwell.

use std::f64::consts::{LN_2, TAU};

use subpulse_radar::Radar;

use super::cutter::Place;
use super::follower::{Follower, Mark};
use super::stream::Stream;
use super::survey::Intervals;

/// A pulse's place, and whether it was found there.
type Placed = (Place, bool);

#[derive(Debug, Clone)]
pub(super) struct Lock {
    pub(super) follower: Follower,
    /// The follower's number for the first pulse of dwell 0.
    pub(super) first_pulse: u64,
    pub(super) intervals: Intervals,
    /// A pulse that is off by more samples than this has slipped.
    pub(super) usual_slip: f64,
}

impl Lock {
    /// Each pulse's place and whether it was found, and the samples that were lost among them.
    pub(super) fn places<S: Stream>(
        &mut self,
        stream: &mut S,
        first: u64,
        pulses: usize,
    ) -> Result<(Vec<Placed>, f64), S::Error> {
        let (follower, first) = (&mut self.follower, self.first_pulse + first);
        let end = first + pulses as u64;
        // Dwells that are passed over are followed too, so that a piece equals its part of the whole.
        while follower.settled <= end {
            follower.settle(stream, follower.settled)?;
            follower.marks.drain(..follower.marks.partition_point(|mark| mark.pulse < first));
        }
        let own = |mark: &&Mark| (first..end).contains(&mark.pulse);
        let mut marks: Vec<Mark> = follower.marks.iter().filter(own).copied().collect();
        let slip =
            marks.iter().map(|mark| mark.slip).filter(|slip| slip.abs() > self.usual_slip).sum();

        // Noise moves the phase by this much, and the place by as many range cells.
        let variance = (follower.level.floor / follower.level.leakage).powi(2) / (2.0 * LN_2);
        let cell = follower.leakage.cell(follower.cycle.waveform);
        smooth(&follower.radar, &mut marks, variance * cell * cell, |mark| &mut mark.position);
        smooth(&follower.radar, &mut marks, 2.0 * variance / (TAU * TAU), |mark| &mut mark.turns);

        let place = |pulse: u64| {
            let found = marks.binary_search_by_key(&pulse, |mark| mark.pulse).ok();
            let next = || follower.marks.iter().find(|mark| mark.pulse > pulse).copied();
            let mark = found.map_or_else(
                || next().unwrap_or_else(|| follower.expected(pulse)),
                |index| marks[index],
            );
            (
                Place { position: mark.position, turns: mark.turns, cycles: mark.cycles },
                found.is_some(),
            )
        };
        Ok(((first..end).map(place).collect(), slip))
    }
}

/// Draws a value of the marks towards a straight line in time, by as much of their scatter about
/// it as noise of this `variance` explains.
fn smooth(radar: &Radar, marks: &mut [Mark], variance: f64, value: fn(&mut Mark) -> &mut f64) {
    let [first, _, _, _, ..] = marks else { return };
    let (origin, level, count) = (first.pulse, *value(first), marks.len() as f64);
    let mut points: Vec<[f64; 2]> = marks
        .iter_mut()
        .map(|mark| [radar.samples_between(origin, mark.pulse), *value(mark) - level])
        .collect();
    let means = [0, 1].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / count);
    points.iter_mut().for_each(|point| *point = [point[0] - means[0], point[1] - means[1]]);
    let slope = points.iter().map(|[x, y]| x * y).sum::<f64>()
        / points.iter().map(|[x, _]| x * x).sum::<f64>();
    let errors = points.iter().map(|[x, y]| y - slope * x);
    let share = (variance * (count - 2.0) / errors.clone().map(|error| error * error).sum::<f64>())
        .min(1.0);
    marks.iter_mut().zip(errors).for_each(|(mark, error)| *value(mark) -= share * error);
}
