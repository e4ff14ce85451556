//! Adds the bursts' stored planes in power at every range and speed, for the targets that are too
//! faint to give a hit in any one burst.
//!
//! Three scores follow each other, each truer than the last and asked of far fewer motions: the sum
//! of the nearest cells, the sum between the cells, and the samples' own.

use subpulse_compress::PackedPlanes;
use subpulse_detect::{RowSums, STRETCH, blank_loud, parabolic_peak};

use super::stored::{OFFSETS, Stored, offset_hz};
use super::trials;
use crate::Error;
use crate::model::{Lattice, Motion, Plan, Run, work};
use crate::residual::Residual;
use crate::tuning::{CLEAR_HIT, CROWDED_MEAN, MOST_SAMPLED_SUMS, MOST_SUMS, STORED_SLACK};

/// The columns that are added at a time, so that their rows stay in cache.
const CACHED_COLUMNS: usize = 2048;

#[derive(Debug, Default)]
pub(crate) struct Buffers {
    /// Laid out as the [`Lattice`] says.
    powers: Vec<u8>,
    row_sums: RowSums,
    high: Vec<Sum>,
}

/// The sum of the cells that are nearest to a motion.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Sum {
    speed: usize,
    column: usize,
    counts: u8,
}

/// A motion with each burst's score between the cells.
struct Candidate {
    motion: Motion,
    scores: Vec<f32>,
    total: f32,
}

fn counts(power: f64) -> u8 {
    (power * PackedPlanes::POWER_COUNTS) as u8
}

/// The motions that the stored planes promise, each with its trial's score on the samples.
pub(crate) fn faint_trials(
    residual: &mut Residual<'_>,
    (lattice, stored): (&Lattice, &Stored),
    buffers: &mut Buffers,
    trials: &mut trials::Buffers,
) -> Result<Vec<(Motion, f64)>, Error> {
    let (plan, mut candidates) = (residual.plan(), Vec::new());
    buffers.powers.clear();
    buffers.powers.resize(lattice.origins[lattice.bursts()], 0);
    let mut written = vec![None; lattice.bursts()];
    residual.spend(work::of_sums(lattice, &plan.scan));
    for run in &lattice.runs {
        for (place, &filter) in run.filters.iter().enumerate() {
            if written[place].replace(filter) != Some(filter) {
                buffers.write_powers(plan, (lattice, stored), place, filter);
            }
        }
        buffers.find_high(plan, lattice, run);
        residual.spend(buffers.high.len() as f64 * work::of_stored(lattice));
        let peaks = (0..buffers.high.len()).filter(|&index| is_peak(&buffers.high, index));
        candidates.extend(
            peaks.filter_map(|index| {
                buffers.interpolate(plan, (lattice, stored), buffers.high[index])
            }),
        );
    }
    candidates.sort_by(|a, b| b.total.total_cmp(&a.total));
    let mut scored = Vec::new();
    for candidate in candidates.iter().take(MOST_SAMPLED_SUMS) {
        scored.extend(
            score_on_samples(residual, trials, candidate)?.map(|score| (candidate.motion, score)),
        );
    }
    Ok(scored)
}

impl Buffers {
    /// Echoes that give hits, and returns that fill a stretch of a row, would pass at most speeds
    /// that touch them. They are left out.
    fn write_powers(
        &mut self,
        plan: &Plan,
        (lattice, stored): (&Lattice, &Stored),
        place: usize,
        filter: usize,
    ) {
        let (rows, mut first) =
            (&mut self.powers[lattice.origins[place] - 1..lattice.origins[place + 1] - 1], 0);
        // A block's first and last columns are those of its neighbours, or lie outside the gate.
        for planes in &stored.planes[place] {
            planes.write_powers(filter, &mut rows[first..], lattice.stride);
            first += planes.width() - 2;
        }
        for row in rows.chunks_exact_mut(lattice.stride) {
            (row[0], row[1 + lattice.columns]) = (0, 0);
            blank_loud(
                &mut row[1..=lattice.columns.next_multiple_of(STRETCH)],
                counts(CLEAR_HIT * plan.thresholds.hit),
                counts(CROWDED_MEAN),
            );
        }
    }

    /// Leaves a run's high sums in order. Where they are too many, more is asked.
    fn find_high(&mut self, plan: &Plan, lattice: &Lattice, run: &Run) {
        let (Self { powers, row_sums, high }, bursts) = (self, lattice.bursts());
        let most = MOST_SUMS * run.speeds.len() / lattice.speeds() + 64;
        // Each burst's power was rounded down.
        let mut least =
            counts(plan.thresholds.summed - 0.5 * (bursts - 1) as f64 / PackedPlanes::POWER_COUNTS);
        high.clear();
        for first in (0..lattice.columns).step_by(CACHED_COLUMNS) {
            let length = CACHED_COLUMNS.min(lattice.columns - first);
            row_sums.find(
                &powers[first..],
                (lattice.starts(run.speeds.clone()), bursts),
                (length, least),
                |line, column, counts| {
                    if counts >= least && column < length && high.len() < most {
                        high.push(Sum {
                            speed: run.speeds.start + line,
                            column: first + column,
                            counts,
                        });
                    }
                    if high.len() == most && least < u8::MAX {
                        least = least.saturating_add(4);
                        high.retain(|sum| sum.counts >= least);
                    }
                },
            );
        }
        high.sort_unstable();
    }

    /// The best motion near a sum, if that still candidates enough.
    fn interpolate(
        &self,
        plan: &Plan,
        (lattice, stored): (&Lattice, &Stored),
        sum: Sum,
    ) -> Option<Candidate> {
        let starts = lattice.starts(sum.speed..sum.speed + 1);
        let cell = |start: &u32, side: usize| self.powers[*start as usize + sum.column + side - 1];
        let beside = [0, 1, 2].map(|side| {
            starts.iter().map(|start| f32::from(cell(start, side))).sum::<f32>().sqrt()
        });
        let column =
            sum.column as f64 + parabolic_peak(&beside, 1).map_or(1.0, |peak| peak.position());
        let motion = Motion {
            lag: plan.scan.lag(&plan.scan.lags(), column),
            doppler_hz: lattice.doppler_hz(sum.speed),
            rate_hz_per_s: 0.0,
        };

        let of_burst = |(place, start)| match cell(start, 1) {
            0 => [0.0; OFFSETS],
            _ => stored.powers(plan, place, motion),
        };
        let powers: Vec<_> = starts.iter().enumerate().map(of_burst).collect();
        let totals = (0..OFFSETS)
            .map(|offset| (offset, powers.iter().map(|burst| burst[offset]).sum::<f32>()));
        let (offset, total) = totals.max_by(|a, b| a.1.total_cmp(&b.1))?;
        (f64::from(total) > plan.thresholds.interpolated).then(|| Candidate {
            motion: Motion { doppler_hz: motion.doppler_hz + offset_hz(plan, offset), ..motion },
            scores: powers.iter().map(|burst| burst[offset]).collect(),
            total,
        })
    }
}

/// Whether no sum at the next speed or column is higher. `sums` are in order.
fn is_peak(sums: &[Sum], index: usize) -> bool {
    let own = sums[index];
    let beats = |other: &Sum| {
        other.column.abs_diff(own.column) <= 1 && (other.counts, other) > (own.counts, &own)
    };
    (own.speed.saturating_sub(1)..=own.speed + 1).all(|speed| {
        let first =
            sums.partition_point(|other| (other.speed, other.column + 1) < (speed, own.column));
        !sums[first..].iter().take(3).filter(|other| other.speed == speed).any(beats)
    })
}

/// Burst by burst, strongest first, as long as the others could still make up the rest.
fn score_on_samples(
    residual: &mut Residual<'_>,
    trials: &mut trials::Buffers,
    candidate: &Candidate,
) -> Result<Option<f64>, Error> {
    let (plan, mut places) = (residual.plan(), Vec::from_iter(0..candidate.scores.len()));
    places.sort_by(|&a, &b| candidate.scores[b].total_cmp(&candidate.scores[a]));
    let (mut score, mut expected) = (0.0, f64::from(candidate.total));
    for (left, place) in (0..places.len()).rev().zip(places) {
        let burst = &plan.layout.bursts[place];
        let then = plan.layout.after(candidate.motion, burst.middle_s);
        score += trials.score_in(residual, place, candidate.motion)? * residual.noise(burst, then)
            / residual.raised_noise(burst, then);
        expected -= f64::from(candidate.scores[place]);
        if score + STORED_SLACK * expected + (left as f64) < plan.thresholds.trial {
            return Ok(None);
        }
    }
    Ok(Some(score))
}
