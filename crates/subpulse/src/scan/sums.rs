//! Adds the bursts' stored planes in power at every range and speed, for the targets that are too
//! faint to give a hit in any one burst.
//!
//! Three scores follow each other, each truer than the last and asked of far fewer motions: the sum
//! of the nearest cells, the sum between the cells, and the samples' own.

use subpulse_compress::PackedPlanes;
use subpulse_detect::{RowSums, parabolic_peak};

use super::stored::{OFFSETS, Reading, Stored, offset_hz};
use super::trials;
use crate::Error;
use crate::model::{Lattice, Motion, Plan, work};
use crate::residual::Residual;
use crate::tuning::{MOST_SAMPLED_SUMS, MOST_SUMS, SCAN_LOSS};

/// The columns that are added at a time, so that their rows stay in cache.
const CACHED_COLUMNS: usize = 2048;
/// The cells of so many sums are fetched from memory together.
const FETCHED_SUMS: usize = 4;

#[derive(Debug, Default)]
pub(crate) struct Buffers {
    row_sums: RowSums,
    peaks: Vec<Sum>,
    readings: Vec<Reading>,
}

/// The sum of the cells that are nearest to a motion.
#[derive(Debug, Clone, Copy)]
struct Sum {
    speed: usize,
    column: usize,
    /// Those of the column before, its own, and the next.
    beside: [u32; 3],
    /// A bit for each burst that has no powers there.
    is_loud: u32,
}

/// A motion with each burst's score between the cells.
struct Candidate {
    motion: Motion,
    scores: Vec<f32>,
    total: f32,
}

/// Each burst's stored powers.
struct Powers<'a> {
    lattice: &'a Lattice,
    of_burst: Vec<&'a [u8]>,
}

/// The motions that the stored planes promise, each with its trial's score on the samples.
pub(crate) fn faint_trials(
    residual: &mut Residual<'_>,
    (lattice, stored): (&Lattice, &Stored),
    buffers: &mut Buffers,
    trials: &mut trials::Buffers,
) -> Result<Vec<(Motion, f64)>, Error> {
    let plan = residual.plan();
    let powers =
        Powers { lattice, of_burst: stored.planes.iter().map(PackedPlanes::powers).collect() };
    powers.find_peaks(plan, buffers);
    residual.spend(work::of_sums(lattice, &plan.scan));
    residual.spend(buffers.peaks.len() as f64 * work::of_stored(lattice));
    let mut candidates = Vec::new();
    for sums in buffers.peaks.chunks(FETCHED_SUMS) {
        buffers.readings.clear();
        let mut motions = [Motion::default(); FETCHED_SUMS];
        for (motion, &sum) in motions.iter_mut().zip(sums) {
            *motion = powers.locate((plan, stored), sum, &mut buffers.readings);
        }
        let located = motions.into_iter().zip(buffers.readings.chunks(lattice.bursts()));
        candidates.extend(located.filter_map(|one| interpolate(plan, stored, one)));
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

impl Powers<'_> {
    /// For each burst: the cell of a speed and a column, between the two beside it.
    fn cells(&self, speed: usize, column: usize) -> impl Iterator<Item = &[u8]> {
        let starts = self.lattice.starts(speed..speed + 1).iter().zip(&self.of_burst);
        starts.map(move |(&start, powers)| &powers[start as usize + column - 1..][..3])
    }

    fn sums(&self, speed: usize, column: usize) -> [u32; 3] {
        let add = |sums: [u32; 3], cells: &[u8]| {
            [0, 1, 2].map(|side| sums[side] + u32::from(cells[side]))
        };
        self.cells(speed, column).fold([0; 3], add)
    }

    /// `None` if a sum at the next speed or column is higher. Of equal ones the last counts.
    fn peak(&self, speed: usize, column: usize) -> Option<Sum> {
        let beside @ [before, own, after] = self.sums(speed, column);
        let highest = |speed: usize| self.sums(speed, column).into_iter().fold(0, u32::max);
        let is_peak = before <= own
            && after < own
            && (speed == 0 || highest(speed - 1) <= own)
            && (speed + 1 == self.lattice.speeds() || highest(speed + 1) < own);
        let bit = |(place, cells): (usize, &[u8])| u32::from(cells == [0; 3]) << place;
        is_peak.then(|| Sum {
            speed,
            column,
            beside,
            is_loud: self.cells(speed, column).enumerate().map(bit).sum(),
        })
    }

    /// Where the peaks are too many, more is asked.
    fn find_peaks(&self, plan: &Plan, Buffers { row_sums, peaks, .. }: &mut Buffers) {
        let (lattice, mut least) =
            (self.lattice, (plan.thresholds.summed * PackedPlanes::POWER_COUNTS) as u8);
        peaks.clear();
        for first in (0..lattice.columns()).step_by(CACHED_COLUMNS) {
            let length = CACHED_COLUMNS.min(lattice.columns() - first);
            let terms = Vec::from_iter(self.of_burst.iter().map(|powers| &powers[first..]));
            let starts = lattice.starts(0..lattice.speeds());
            row_sums.find((&terms, starts), (length, least), &mut |speed, column, counts| {
                if counts >= least && column < length && peaks.len() < MOST_SUMS {
                    peaks.extend(self.peak(speed, first + column));
                }
                if peaks.len() == MOST_SUMS && least < u8::MAX {
                    least = least.saturating_add(4);
                    peaks.retain(|sum| sum.beside[1] >= least.into());
                }
            });
        }
    }

    /// A sum's motion. Appends where that lies in each burst.
    fn locate(
        &self,
        (plan, stored): (&Plan, &Stored),
        sum: Sum,
        readings: &mut Vec<Reading>,
    ) -> Motion {
        let beside = sum.beside.map(|counts| (counts as f32).sqrt());
        let column =
            sum.column as f64 + parabolic_peak(&beside, 1).map_or(1.0, |peak| peak.position());
        let motion = Motion {
            lag: plan.scan.lag(&plan.scan.lags(), column),
            doppler_hz: self.lattice.doppler_hz(sum.speed),
            rate_hz_per_s: 0.0,
        };
        // A loud stretch has no powers, and its parts may have overflowed.
        readings.extend((0..self.of_burst.len()).map(|place| match sum.is_loud >> place & 1 {
            0 => stored.reading(plan, place, motion),
            _ => Reading::default(),
        }));
        motion
    }
}

/// The best motion near one, if that still promises enough.
fn interpolate(
    plan: &Plan,
    stored: &Stored,
    (motion, readings): (Motion, &[Reading]),
) -> Option<Candidate> {
    let powers =
        || readings.iter().enumerate().map(|(place, reading)| stored.powers(place, reading));
    let totals =
        powers().fold([0.0; OFFSETS], |totals, own| std::array::from_fn(|n| totals[n] + own[n]));
    let offset =
        (0..OFFSETS).fold(0, |best, one| if totals[one] > totals[best] { one } else { best });
    (f64::from(totals[offset]) > plan.thresholds.interpolated).then(|| Candidate {
        motion: Motion { doppler_hz: motion.doppler_hz + offset_hz(plan, offset), ..motion },
        scores: powers().map(|burst| burst[offset]).collect(),
        total: totals[offset],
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
        if score + SCAN_LOSS * expected + (left as f64) < plan.thresholds.trial {
            return Ok(None);
        }
    }
    Ok(Some(score))
}
