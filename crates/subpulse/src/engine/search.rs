//! The best-first search for a dwell's targets.
//!
//! Seeds, quickly scored folds and fitted tracks wait in one queue, each ranked by the most that
//! it could score. A fitted track at the head therefore beats all rivals, and is subtracted.

use std::collections::BinaryHeap;

use ndarray::ArrayView2;
use num_complex::Complex32;

use super::budget::Budget;
use super::candidate::{Candidate, Stage};
use super::dwell::Dwell;
use super::fit::Fit;
use super::folds::{self, QUICK_SLACK, best_folds};
use super::found::Found;
use super::layout::Track;
use super::scan::{Seed, scan};
use super::subtract::STRONG;
use super::{Engine, Workspace};
use crate::Error;

/// The most targets in a dwell.
pub(crate) const MAX_TARGETS: usize = 1024;
/// A target may score this many times what one seed predicts.
const SEED_SLACK: f64 = 2.5;
/// Nearly all the seeds that noise gives are under this multiple of their threshold.
const WEAK_SEED: f64 = 1.3;
/// Beside a strong target, seeds under this multiple of their threshold wait for the next scan.
const FAINT_SEED: f64 = 4.0;
/// Below this share of a strong target, nothing is judged until the samples are scanned again.
const SIDELOBES: f64 = 0.03;

pub(super) struct Search<'a> {
    pub(super) dwell: Dwell<'a>,
    pub(super) folds: &'a mut folds::Buffers,
    pub(super) found: Vec<Found>,
    queue: BinaryHeap<Candidate>,
    /// Every track that has been subtracted, in order.
    subtracted: Vec<Track>,
    /// The starts of the fits made since the last subtraction.
    tried: Vec<Track>,
}

impl Engine {
    /// The samples as given, beside the noise level that is left once their targets are removed.
    pub(crate) fn calibrated<'a>(
        &'a self,
        samples: ArrayView2<'_, Complex32>,
        first_pulse: u64,
        workspace: &'a mut Workspace,
    ) -> Result<(Vec<Found>, Dwell<'a>), Error> {
        let found = self.search(samples, first_pulse, workspace)?;
        Ok((found, Dwell::load(self, &mut workspace.dwell, samples, first_pulse)?))
    }

    /// The targets of one dwell, strongest first.
    pub(crate) fn search(
        &self,
        samples: ArrayView2<'_, Complex32>,
        first_pulse: u64,
        workspace: &mut Workspace,
    ) -> Result<Vec<Found>, Error> {
        let dwell = Dwell::load(self, &mut workspace.dwell, samples, first_pulse)?;

        let (found, queue, subtracted, tried) = Default::default();
        let mut search =
            Search { dwell, folds: &mut workspace.folds, found, queue, subtracted, tried };
        let mut stale = vec![true; self.scan.blocks()];
        while search.subtracted.len() < 2 * MAX_TARGETS {
            let blocks = stale.iter().filter(|&&stale| stale).count();
            if blocks > 0 {
                search.queue.retain(|candidate| !stale[self.scan.block_of(candidate.lag())]);
                let seeds = scan(&mut search.dwell, &mut workspace.scan, &stale)?;
                search.enqueue(seeds)?;
            }
            let before = search.subtracted.len();
            stale = search.accept_targets()?;
            search.settle()?;
            if search.subtracted.len() == before
                || (!stale.contains(&true) && search.queue.is_empty())
            {
                break;
            }
        }
        let Search { dwell, mut found, .. } = search;
        for target in &mut found {
            target.noise = (0..self.layout.bursts.len())
                .map(|burst| dwell.noise(target.fit.track, burst))
                .collect();
            target.fit.score = target.burst_snrs().iter().sum();
        }
        found.sort_by(|a, b| b.fit.score.total_cmp(&a.fit.score));
        Ok(found)
    }
}

impl Search<'_> {
    fn enqueue(&mut self, seeds: Vec<Seed>) -> Result<(), Error> {
        seeds.into_iter().for_each(|seed| self.push_seed(seed));
        self.tried.clear();
        if let Some(exhaustive) = &self.dwell.engine.exhaustive {
            for (track, score) in exhaustive.peaks(&self.dwell)? {
                self.push_fold(track, score);
            }
        }
        Ok(())
    }

    fn push(&mut self, bound: f64, stage: Stage) {
        self.queue.push(Candidate { bound, stage, seen: self.subtracted.len() });
    }

    fn push_seed(&mut self, seed: Seed) {
        let layout = self.dwell.layout();
        let share =
            layout.bursts[seed.burst].pulses.len() as f64 / layout.radar.pulses_per_dwell() as f64;
        // Weak seeds tie, and so go in order of range, which keeps their samples in cache.
        let power = seed.power.max(WEAK_SEED * self.dwell.engine.thresholds.seed);
        self.push(SEED_SLACK * power / share, Stage::Seed(seed));
    }

    fn push_fold(&mut self, track: Track, score: f64) {
        if score >= self.dwell.engine.thresholds.fold {
            self.push(QUICK_SLACK * score, Stage::Fold(track));
        }
    }

    /// Works through the queue, and returns which blocks must be scanned again.
    fn accept_targets(&mut self) -> Result<Vec<bool>, Error> {
        let (engine, layout) = (self.dwell.engine, self.dwell.layout());
        let mut stale = vec![false; engine.scan.blocks()];
        let (mut floor, mut budget) = (0.0, Budget::new(engine));
        while self.queue.peek().is_some_and(|candidate| candidate.bound >= floor) {
            let Some(candidate) = self.queue.pop() else { break };
            // The next scan will judge a faint seed afresh, without the sidelobes.
            if let Stage::Seed(seed) = &candidate.stage
                && seed.power < FAINT_SEED * engine.thresholds.seed
                && stale[engine.scan.block_of(seed.lag)]
            {
                continue;
            }
            let since = &self.subtracted[candidate.seen..];
            if since.iter().any(|&track| layout.reach(track).contains(&candidate.lag())) {
                self.rescore(candidate.stage);
                continue;
            }
            match candidate.stage {
                Stage::Seed(seed) if budget.spend_seed(seed.lag) => {
                    for (track, score) in best_folds(&mut self.dwell, self.folds, &seed)? {
                        self.push_fold(track, score);
                    }
                }
                Stage::Fold(start)
                    if !self.tried.iter().any(|&tried| self.is_same(tried, start))
                        && budget.spend_fit(start.lag) =>
                {
                    self.tried.push(start);
                    let fit = self.dwell.fit(start);
                    self.push(fit.score, Stage::Fitted(fit));
                }
                Stage::Fitted(fit)
                    if self.found.len() < MAX_TARGETS
                        && self.dwell.is_target(&fit, &self.found)? =>
                {
                    let reach = layout.reach(fit.track);
                    budget.refill(&reach);
                    if self.hides_others(&fit) {
                        stale[engine.scan.block_of(reach.start)..=engine.scan.block_of(reach.end)]
                            .fill(true);
                        floor = f64::max(floor, SIDELOBES * fit.score);
                    }
                    self.accept(fit);
                }
                _ => {}
            }
        }
        Ok(stale)
    }

    /// Scores again a candidate whose samples have changed.
    fn rescore(&mut self, stage: Stage) {
        let layout = self.dwell.layout();
        match stage {
            Stage::Seed(seed) => {
                let track = seed.nearest_track(layout);
                let power = self.dwell.look(track, &layout.bursts[seed.burst]).power
                    / self.dwell.noise(track, seed.burst);
                // Interpolation flatters a peak, so less is asked of the exact value.
                if power > 0.8 * self.dwell.engine.thresholds.seed {
                    self.push_seed(Seed { power, ..seed });
                }
            }
            Stage::Fold(track) | Stage::Fitted(Fit { track, .. }) => {
                let score = self.dwell.measured(track).score;
                self.push_fold(track, score);
            }
        }
    }

    /// Whether two tracks lie on one peak.
    pub(super) fn is_same(&self, one: Track, other: Track) -> bool {
        let layout = self.dwell.layout();
        let width_hz =
            if layout.has_slow_time() { layout.bin_hz() } else { layout.pulse_cycle_hz() };
        (one.doppler_hz - other.doppler_hz).abs() < 0.6 * width_hz
            && (one.lag - other.lag).abs() < 0.8 * layout.cell
    }

    /// Whether a target's sidelobes spoiled the scan, or its estimate of the noise.
    fn hides_others(&self, fit: &Fit) -> bool {
        let layout = self.dwell.layout();
        layout.bursts.iter().zip(&fit.looks).enumerate().any(|(index, (burst, look))| {
            let snr = look.power / self.dwell.noise(fit.track, index);
            snr > 5.0 * STRONG
                || snr > 0.15 * (layout.main_model(burst).taps * burst.pulses.len()) as f64
        })
    }

    fn accept(&mut self, fit: Fit) {
        // The plain model first: a fitted shape could swallow a neighbour that is not yet found.
        let removals = self.dwell.subtract(&fit, false);
        let reach = self.dwell.layout().reach(fit.track);
        self.found
            .iter_mut()
            .for_each(|other| other.settled &= !reach.contains(&other.fit.track.lag));
        self.subtracted.push(fit.track);
        self.tried.clear();
        self.found.push(Found::new(fit, removals));
    }
}
