//! Scores, in all bursts, every shift and rate that a peak in one burst could stand for.
//!
//! This takes the place of the Chinese remainder theorem, for any pulse times.

use std::ops::{Range, RangeInclusive};

use super::columns::{Cells, Column, FromSamples};
use super::scanner::Hit;
use crate::Error;
use crate::model::{BurstLayout, Layout, Motion, Plan, work};
use crate::residual::Residual;
use crate::tuning::{BIN_STEP, RATE_STEP, RIVAL_CELL, RIVAL_REACH, SHARED_BAND, TRIAL_SLACK};

#[derive(Debug, Default)]
pub(crate) struct Buffers {
    /// The fold and rate of each trial that may still score enough, grouped by shared cells.
    alive: Vec<(u32, u32)>,
    /// Theirs, for each offset.
    scores: Vec<f32>,
    column: Column,
    /// For each rate of a cell: which of its spectra is in focus, if that is of use.
    spectra: Vec<Option<usize>>,
}

/// When a trial is given up.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pruning {
    /// The fitted score that is of interest.
    pub(crate) needed: f64,
    /// The most that a burst is expected to add.
    pub(crate) hoped: f64,
}

/// A lattice of motions: folds, small offsets around each, and rates.
#[derive(Debug)]
pub(crate) struct Trials<'a> {
    layout: &'a Layout,
    hit: Hit,
    /// In the middle of the hit's burst.
    first_hz: f64,
    fold_hz: f64,
    folds: u32,
    offset_hz: f64,
    /// Offsets to each side.
    side: usize,
    first_rate: f64,
    rate_step: f64,
    rates: u32,
    /// The share of the usual width of the range cells that trials share.
    cell_share: f64,
}

impl Hit {
    /// The motion that the hit implies if its true shift and rate are these.
    pub(crate) fn motion(&self, layout: &Layout, doppler_hz: f64, rate_hz_per_s: f64) -> Motion {
        let burst = &layout.bursts[self.burst];
        let lag = self.lag - burst.samples_per_hz * (doppler_hz - self.filter_hz);
        layout.after(Motion { lag, doppler_hz, rate_hz_per_s }, -burst.middle_s)
    }

    /// The fold that is nearest to the coarse shift.
    pub(crate) fn nearest_motion(&self, layout: &Layout) -> Motion {
        self.motion(
            layout,
            self.folds_hz.map_or(self.filter_hz, |(nearest_hz, _)| nearest_hz),
            self.rate_hz_per_s,
        )
    }
}

impl<'a> Trials<'a> {
    /// What a hit of the scan can stand for.
    pub(crate) fn of_hit(plan: &'a Plan, hit: Hit) -> Self {
        let (grid, burst) = (plan.grid(hit.burst), &plan.layout.bursts[hit.burst]);
        // Between close filters a faint peak is placed to a quarter of a step; orthogonal ones do better.
        let steps = if grid.filter_step_hz() < burst.band_hz { 0.7 } else { 0.55 };
        let reach_hz = (steps * grid.filter_step_hz()).max(burst.period_hz / 2.0);
        let (span_hz, most) =
            (plan.coverage.span_hz + burst.bin_hz, plan.coverage.searched_rate_hz_per_s);
        let shifts_hz =
            (hit.filter_hz - reach_hz).max(-span_hz)..=(hit.filter_hz + reach_hz).min(span_hz);
        let rate_reach = 0.8 * grid.rate_step_hz_per_s();
        let rates = (hit.rate_hz_per_s - rate_reach).max(-most)
            ..=(hit.rate_hz_per_s + rate_reach).min(most);
        let all = Self::new(&plan.layout, hit, shifts_hz.clone(), rates.clone());
        // Aliases that share their cells score alike, and the fit climbs to the best of them.
        let (middle_hz, half_hz) = (
            hit.filter_hz.max(*shifts_hz.start()).min(*shifts_hz.end()),
            plan.coverage.alias_hz / 2.0,
        );
        let shares = |burst| all.sharing(burst, (1.0, 0.0), all.folds) == all.folds;
        if hit.folds_hz.is_none() && half_hz < reach_hz && plan.layout.bursts.iter().all(shares) {
            return Self::new(&plan.layout, hit, middle_hz - half_hz..=middle_hz + half_hz, rates);
        }
        all
    }

    /// The hit's folds within `shifts_hz`, or all shifts there if it has no fine one.
    pub(crate) fn new(
        layout: &'a Layout,
        hit: Hit,
        shifts_hz: RangeInclusive<f64>,
        rates: RangeInclusive<f64>,
    ) -> Self {
        let (own, bin_hz) = (&layout.bursts[hit.burst], layout.bin_hz());
        let offset_hz = BIN_STEP * bin_hz;
        let (anchor_hz, fold_hz, side) = match hit.folds_hz {
            Some((anchor_hz, step_hz)) => {
                (anchor_hz, step_hz, ((own.bin_hz / bin_hz).round() as usize).clamp(1, 32))
            }
            None => (0.0, 3.0 * offset_hz, 1),
        };
        let slack = if hit.folds_hz.is_some() { 0.0 } else { 0.5 };
        let first = ((shifts_hz.start() - anchor_hz) / fold_hz - slack).ceil();
        let last = ((shifts_hz.end() - anchor_hz) / fold_hz + slack).floor();
        // A step of rate moves the farthest burst's shift by about one offset to each side.
        let by_shift = layout
            .bursts
            .iter()
            .map(|burst| 1.5 * BIN_STEP * burst.bin_hz / (burst.middle_s - own.middle_s).abs());
        let rate_step = by_shift.fold(RATE_STEP * bin_hz * bin_hz, f64::min);
        let [first_rate, last_rate] =
            [rates.start(), rates.end()].map(|rate| (rate / rate_step).round());
        Self {
            layout,
            hit,
            first_hz: anchor_hz + first * fold_hz,
            fold_hz,
            folds: (last - first + 1.0) as u32,
            offset_hz,
            side,
            first_rate,
            rate_step,
            rates: (last_rate - first_rate + 1.0) as u32,
            cell_share: 1.0,
        }
    }

    /// Compresses enough range cells for the scores to be compared with a fit's.
    pub(crate) fn for_rivals(self) -> Self {
        Self { cell_share: RIVAL_CELL, ..self }
    }

    fn offsets(&self) -> usize {
        2 * self.side + 1
    }

    pub(crate) fn count(&self) -> f64 {
        f64::from(self.folds) * f64::from(self.rates) * self.offsets() as f64
    }

    fn motion(&self, fold: f64, rate: f64) -> Motion {
        self.hit.motion(
            self.layout,
            self.first_hz + fold * self.fold_hz,
            (self.first_rate + rate) * self.rate_step,
        )
    }

    /// How many of `count` trials, each a step of fold and of rate from the last, can share one
    /// compressed range cell of a burst.
    fn sharing(&self, burst: &BurstLayout, (fold, rate): (f64, f64), count: u32) -> u32 {
        let layout = self.layout;
        let [from, to] = [self.motion(0.0, 0.0), self.motion(fold, rate)]
            .map(|motion| layout.after(motion, burst.middle_s));
        let shifted_hz =
            (to.doppler_hz - from.doppler_hz).abs() + rate * self.rate_step / burst.bin_hz;
        let moved =
            (to.lag - from.lag + burst.samples_per_hz * (to.doppler_hz - from.doppler_hz)).abs();
        let walked =
            layout.walk_per_hz.abs() * (to.doppler_hz - from.doppler_hz).abs() / burst.bin_hz;
        let curved =
            layout.walk_per_hz.abs() * rate * self.rate_step / (8.0 * burst.bin_hz * burst.bin_hz);
        let cells = (moved.max(walked / 2.0).max(curved) / layout.cell)
            .max(shifted_hz / (SHARED_BAND * burst.band_hz));
        count
            .div_ceil(((cells / self.cell_share * f64::from(count)) as u32).saturating_add(1))
            .max(1)
    }

    /// The places of the bursts, in the order of scoring. The nearest in time come first, since there
    /// the trials lie in the fewest range cells, and last the hit's own, which tells the least.
    fn places(&self) -> impl Iterator<Item = usize> + use<> {
        let (count, own) = (self.layout.bursts.len(), self.hit.burst);
        let near = (1..count).flat_map(move |apart| [own.wrapping_sub(apart), own + apart]);
        near.filter(move |&place| place < count).chain([own])
    }

    /// The motion of the cell that these folds and rates share, in the middle of a burst.
    fn cell(&self, burst: &BurstLayout, folds: Range<u32>, rates: Range<u32>) -> Motion {
        let [fold, rate] = [folds, rates].map(|span| f64::from(span.start + span.end - 1) / 2.0);
        self.layout.after(self.motion(fold, rate), burst.middle_s)
    }

    /// The cells that are scored before any trial is given up, each with its burst's place. They
    /// are only told where there is one rate.
    pub(crate) fn first_cells(&self) -> impl Iterator<Item = (usize, Motion)> {
        self.places().take(usize::from(self.rates == 1)).flat_map(move |place| {
            let burst = &self.layout.bursts[place];
            let sharing = self.sharing(burst, (1.0, 0.0), self.folds);
            (0..self.folds).step_by(sharing as usize).map(move |first| {
                (place, self.cell(burst, first..self.folds.min(first + sharing), 0..1))
            })
        })
    }

    /// Scores all trials.
    pub(crate) fn score(
        &self,
        residual: &mut Residual<'_>,
        cells: &impl Cells,
        buffers: &mut Buffers,
        pruning: Pruning,
    ) -> Result<(), Error> {
        let sharing =
            |burst| if self.rates > 1 { self.sharing(burst, (0.0, 1.0), self.rates) } else { 1 };
        let group = self.layout.bursts.iter().map(sharing).min().unwrap_or(1);
        buffers.alive.clear();
        for first in (0..self.rates).step_by(group as usize) {
            let rates = first..self.rates.min(first + group);
            if group == 1 {
                buffers.alive.extend((0..self.folds).map(|fold| (fold, first)));
            } else {
                (0..self.folds)
                    .for_each(|fold| buffers.alive.extend(rates.clone().map(|rate| (fold, rate))));
            }
        }
        self.score_alive(residual, cells, buffers, (pruning, group))
    }

    /// Burst by burst. So many rates as a `group` share cells.
    fn score_alive(
        &self,
        residual: &mut Residual<'_>,
        cells: &impl Cells,
        buffers: &mut Buffers,
        (pruning, group): (Pruning, u32),
    ) -> Result<(), Error> {
        buffers.scores.clear();
        buffers.scores.resize(buffers.alive.len() * self.offsets(), 0.0);
        for (left, place) in (0..self.layout.bursts.len()).rev().zip(self.places()) {
            let needed = (pruning.needed - left as f64 * pruning.hoped) / TRIAL_SLACK;
            self.add_burst(residual, cells, buffers, (place, group), needed as f32)?;
            if needed > 0.0 {
                buffers.keep_above(needed as f32, self.offsets());
            }
            if buffers.alive.is_empty() {
                break;
            }
        }
        Ok(())
    }

    fn add_burst(
        &self,
        residual: &mut Residual<'_>,
        cells: &impl Cells,
        buffers: &mut Buffers,
        (place, group): (usize, u32),
        needed: f32,
    ) -> Result<(), Error> {
        let Buffers { alive, scores, column, spectra, .. } = buffers;
        let (burst, slow_time) = (&self.layout.bursts[place], &residual.plan().slow_times[place]);
        let later_s = burst.middle_s - self.layout.bursts[self.hit.burst].middle_s;
        let (sharing, offsets, mut start) =
            (self.sharing(burst, (1.0, 0.0), self.folds), self.offsets(), 0);
        while let Some(&(first, rate)) = alive.get(start) {
            let rates = rate / group * group..self.rates.min((rate / group + 1) * group);
            let end = start
                + alive[start..]
                    .partition_point(|&(fold, rate)| rate < rates.end && fold - first < sharing);
            let then = self.cell(burst, first..alive[end - 1].0 + 1, rates.clone());
            if self.layout.is_eclipsed(burst, then.lag) {
                start = end;
                continue;
            }
            let compressed = column.load(cells, residual, burst, then);
            let noise = if self.hit.heeds_raised {
                residual.raised_noise(burst, then)
            } else {
                residual.noise(burst, then)
            };
            let scale = (compressed.noise_gain * noise).recip() as f32;
            let (trials, sums) = (&alive[start..end], &mut scores[start * offsets..end * offsets]);
            start = end;
            // No phases make more of the outputs than their sizes add up to.
            if group > 1 && first_above(sums, needed - scale * column.bound()).is_none() {
                continue;
            }
            // A shift off the cell's own also walks off it, which turns the outputs a little more.
            let slope = self.layout.stretch(then.doppler_hz).recip();
            let lowest_hz = self.first_hz - self.side as f64 * self.offset_hz - then.doppler_hz;
            let cell_hz = then.doppler_hz - compressed.removed.doppler_hz;
            residual.spend(sums.len() as f64 * work::of_lookup(self.layout, burst.index));
            let rate_of = |rate: u32| (self.first_rate + f64::from(rate)) * self.rate_step;
            let start_hz = |&(fold, rate): &(u32, u32)| {
                cell_hz
                    + slope * (lowest_hz + rate_of(rate) * later_s + f64::from(fold) * self.fold_hz)
            };
            // For each rate: its spectrum, unless no shift there could keep a trial alive.
            let lacking = if group > 1 {
                needed - sums.iter().fold(0.0, |top: f32, &sum| if sum > top { sum } else { top })
            } else {
                0.0
            };
            spectra.clear();
            for rate in rates.clone() {
                let focused = column.focus(residual, place, rate_of(rate))?;
                spectra.push(Some(focused).filter(|&focused| {
                    lacking <= 0.0
                        || scale * slow_time.most_power(column.spectrum(focused)) >= lacking
                }));
            }
            if spectra.iter().all(Option::is_none) {
                continue;
            }
            let spectrum = |rate: u32| {
                spectra[(rate - rates.start) as usize]
                    .map_or(&[][..], |focused| column.spectrum(focused))
            };
            let runs = trials.iter().map(|trial| (spectrum(trial.1), start_hz(trial)));
            slow_time.add_powers(runs, (offsets, self.offset_hz), scale, sums);
        }
        Ok(())
    }

    /// Each scored motion that is alive, in the middle of the dwell, with its score.
    pub(crate) fn scored(&self, buffers: &Buffers) -> impl Iterator<Item = (Motion, f64)> {
        let trials = buffers.alive.iter().zip(buffers.scores.chunks_exact(self.offsets()));
        trials.flat_map(move |(&(fold, rate), scores)| {
            let motion = self.motion(fold.into(), rate.into());
            scores.iter().enumerate().map(move |(offset, &score)| {
                let doppler_hz =
                    motion.doppler_hz + (offset as f64 - self.side as f64) * self.offset_hz;
                (Motion { doppler_hz, ..motion }, f64::from(score))
            })
        })
    }

    /// The same with only the best of each trial's offsets.
    pub(crate) fn coarsely_scored(&self, buffers: &Buffers) -> impl Iterator<Item = (Motion, f64)> {
        let trials = buffers.alive.iter().zip(buffers.scores.chunks_exact(self.offsets()));
        trials.map(|(&(fold, rate), scores)| {
            let best = scores.iter().fold(0.0, |top, &score| if score > top { score } else { top });
            (self.motion(fold.into(), rate.into()), f64::from(best))
        })
    }

    /// Up to `count` distinct peaks that could be the best once fitted, highest first, each less
    /// its `penalty`. Of a peak's aliases only one is given.
    pub(crate) fn best(
        &self,
        plan: &Plan,
        buffers: &Buffers,
        count: usize,
        penalty: impl Fn(Motion) -> f64,
    ) -> Vec<(Motion, f64)> {
        let top = f64::from(buffers.scores.iter().copied().fold(0.0, f32::max));
        let promising = self
            .scored(buffers)
            .filter(|&(_, score)| score * TRIAL_SLACK * plan.filter_slack() > top - RIVAL_REACH);
        let mut ranked: Vec<_> =
            promising.map(|(motion, score)| (motion, score - penalty(motion))).collect();
        // Aliases that share a cell score alike, and the one at the hit's own coarse shift is best.
        let off_hz = |motion: Motion| (motion.doppler_hz - self.hit.filter_hz).abs();
        ranked
            .sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(off_hz(a.0).total_cmp(&off_hz(b.0))));
        let mut best: Vec<(Motion, f64)> = Vec::new();
        for (motion, score) in ranked {
            if best.len() == count {
                break;
            }
            if !best.iter().any(|&(other, _)| plan.is_same_or_alias(motion, other)) {
                best.push((motion, score));
            }
        }
        best
    }
}

/// Most trials fall short, and are passed over eight at a time.
fn first_above(scores: &[f32], needed: f32) -> Option<usize> {
    let is_low =
        |eight: &&[f32; 8]| !eight.iter().fold(false, |any, &score| any | (score >= needed));
    let low = 8 * scores.as_chunks().0.iter().take_while(is_low).count();
    Some(low + scores[low..].iter().position(|&score| score >= needed)?)
}

impl Buffers {
    /// A motion's score in one burst, as a trial would have it.
    pub(crate) fn score_in(
        &mut self,
        residual: &mut Residual<'_>,
        place: usize,
        motion: Motion,
    ) -> Result<f64, Error> {
        let (plan, burst) = (residual.plan(), &residual.layout().bursts[place]);
        let then = plan.layout.after(motion, burst.middle_s);
        let compressed = self.column.load(&FromSamples, residual, burst, then);
        let focused = self.column.focus(residual, place, then.rate_hz_per_s)?;
        let spectrum = self.column.spectrum(focused);
        let power =
            plan.slow_times[place].power(spectrum, then.doppler_hz - compressed.removed.doppler_hz);
        Ok(f64::from(power) / (compressed.noise_gain * residual.noise(burst, then)))
    }

    fn keep_above(&mut self, needed: f32, offsets: usize) {
        let (mut kept, mut next) = (0, 0);
        while let Some(high) = first_above(&self.scores[next * offsets..], needed) {
            let trial = next + high / offsets;
            self.alive[kept] = self.alive[trial];
            if kept < trial {
                self.scores.copy_within(trial * offsets..(trial + 1) * offsets, kept * offsets);
            }
            (kept, next) = (kept + 1, trial + 1);
        }
        self.alive.truncate(kept);
        self.scores.truncate(kept * offsets);
    }
}
