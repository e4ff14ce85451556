//! The best-first search for a dwell's targets.
//!
//! Seeds, quickly scored trials and fitted tracks wait in one queue, each ranked by the most that
//! it could score. A resolved fit at the head therefore beats all rivals, and is subtracted.

use std::collections::BinaryHeap;

use super::exhaustive;
use super::fit::Fit;
use super::found::{Found, Kind, State};
use super::judge::judge;
use super::misplaced::rows_early;
use super::queue::{Candidate, Stage};
use super::resolve::Resolved;
use super::seeds::{Scanned, Seed, hiding_score};
use super::settle::stir;
use super::stored::Stored;
use super::subtract::{Detail, blank_clipped, subtract};
use super::trials::{self, Pruning, Trials};
use crate::Error;
use crate::model::{Plan, Track};
use crate::residual::Residual;
use crate::tuning::{
    BEST_TRIALS, FAINT_SEED, MOST_TARGETS, SEARCH_SHARE, SEED_MARGIN, SEED_SLACK, SEEN, SIDELOBES,
    STRONG, TRIAL_SLACK, WEAK_SEED,
};

pub(super) struct Search<'a> {
    plan: &'a Plan,
    pub(super) found: Vec<Found>,
    pub(super) highlights: Vec<Found>,
    queue: BinaryHeap<Candidate>,
    /// Every track that has been subtracted, in order.
    subtracted: Vec<Track>,
    /// The starts of the fits made since the last subtraction.
    tried: Vec<Track>,
    /// The blocks of the scan whose samples have changed too much for their seeds to stand.
    stale: Vec<bool>,
    /// Nothing below this is judged in this round.
    floor: f64,
    /// The number of subtractions when this round began.
    round_start: Option<usize>,
    rounds: usize,
    /// Some candidates were never examined.
    pub(super) is_cut: bool,
    /// Something was seen that is neither noise nor a point.
    pub(super) is_uneven: bool,
    /// The rows by which the bursts come early.
    pub(super) rows_early: Option<usize>,
}

impl<'a> Search<'a> {
    pub(super) fn new(plan: &'a Plan) -> Self {
        let (found, highlights, queue, subtracted, tried) = Default::default();
        Self {
            plan,
            found,
            highlights,
            queue,
            subtracted,
            tried,
            stale: vec![true; plan.scan.blocks().len()],
            floor: 0.0,
            round_start: None,
            rounds: 0,
            is_cut: false,
            is_uneven: false,
            rows_early: None,
        }
    }

    /// The blocks to scan for another round, if the last one changed anything and left work.
    pub(super) fn next_round(&mut self, residual: &Residual<'_>) -> Option<Vec<bool>> {
        let count = self.subtracted.len();
        let has_work = self.stale.contains(&true) || !self.queue.is_empty();
        if self.round_start.replace(count) == Some(count) || !has_work || self.runs_out(residual) {
            return None;
        }
        (self.floor, self.rounds) = (0.0, self.rounds + 1);
        Some(std::mem::replace(&mut self.stale, vec![false; self.plan.scan.blocks().len()]))
    }

    pub(super) fn is_first_round(&self) -> bool {
        self.rounds == 1
    }

    fn runs_out(&mut self, residual: &Residual<'_>) -> bool {
        let is_out = residual.has_spent(SEARCH_SHARE) || self.found.len() >= MOST_TARGETS;
        self.is_cut |= is_out;
        is_out
    }

    /// Puts the seeds of the blocks that were `scanned` in the place of all that waited there.
    pub(super) fn enqueue(
        &mut self,
        residual: &mut Residual<'_>,
        found: Scanned,
        scanned: &[bool],
    ) -> Result<(), Error> {
        self.queue.retain(|candidate| !scanned[self.plan.scan.block_of(candidate.lag())]);
        found.seeds.into_iter().for_each(|seed| self.push_seed(seed));
        if scanned.contains(&true) {
            (self.is_cut, self.is_uneven) = (found.is_cut, self.is_uneven || found.is_uneven);
        }
        if found.is_broken_off {
            self.stale.fill(true);
            self.round_start = None;
        }
        self.tried.clear();
        if self.plan.is_exhaustive && scanned.contains(&true) {
            exhaustive::peaks(residual)?
                .into_iter()
                .for_each(|(track, score)| self.push_trial(track, score));
        }
        Ok(())
    }

    /// The targets against the noise that they leave, strongest first.
    pub(super) fn finish(mut self, residual: &Residual<'_>) -> Vec<Found> {
        for Found { resolved: Resolved { fit, .. }, kind, .. } in &mut self.found {
            let before = fit.score;
            fit.reweigh(residual);
            if let Kind::Incoherent(score) = kind {
                *score *= fit.score / before.max(f64::MIN_POSITIVE);
            }
        }
        self.found.sort_by(|a, b| b.strength().total_cmp(&a.strength()));
        self.found
    }

    fn push(&mut self, bound: f64, stage: Stage) {
        self.queue.push(Candidate { bound, stage, seen: self.subtracted.len() });
    }

    fn push_seed(&mut self, seed: Seed) {
        let layout = &self.plan.layout;
        let share = layout.bursts[seed.burst].pulses.len() as f64 / layout.times_s.len() as f64;
        // Weak seeds tie, and so go in order of range, which keeps their samples in cache.
        let power = seed.power.max(WEAK_SEED * self.plan.thresholds.seed);
        self.push(SEED_SLACK * power / share, Stage::Seed(seed));
    }

    fn push_trial(&mut self, track: Track, score: f64) {
        if score >= self.plan.thresholds.trial {
            self.push(TRIAL_SLACK * score, Stage::Trial(track));
        }
    }

    /// Takes each candidate in turn to its next stage, until none is left above the floor.
    pub(super) fn accept_targets(
        &mut self,
        residual: &mut Residual<'_>,
        stored: &Stored,
        buffers: &mut trials::Buffers,
    ) -> Result<(), Error> {
        let (plan, layout) = (self.plan, &self.plan.layout);
        while self.queue.peek().is_some_and(|candidate| candidate.bound >= self.floor)
            && !self.runs_out(residual)
        {
            let Some(candidate) = self.queue.pop() else { break };
            // The next scan will judge a faint seed afresh, without the sidelobes.
            if let Stage::Seed(seed) = &candidate.stage
                && seed.power < FAINT_SEED * plan.thresholds.seed
                && self.stale[plan.scan.block_of(seed.lag)]
            {
                continue;
            }
            if self.subtracted[candidate.seen..]
                .iter()
                .any(|&track| layout.meets(track, candidate.lag()))
            {
                self.rescore(residual, buffers, candidate.stage)?;
                continue;
            }
            match candidate.stage {
                Stage::Seed(seed) => self.try_seed(residual, stored, buffers, seed)?,
                Stage::Trial(start)
                    if self.tried.iter().any(|&tried| layout.is_same(tried, start)) => {}
                Stage::Trial(start) => {
                    self.tried.push(start);
                    let fit = Fit::new(residual, start);
                    // Vetting measures the noise more truly, and may find it a little lower.
                    if fit.score > plan.thresholds.target / TRIAL_SLACK.sqrt() {
                        self.push(fit.score, Stage::Fitted(fit));
                    }
                }
                Stage::Fitted(fit) => {
                    let is_strong = fit.score > 2.0 * plan.thresholds.target;
                    match judge(residual, buffers, fit, &self.found)? {
                        Some((resolved, Kind::Highlight)) => self.keep_highlight(resolved),
                        Some((resolved, kind)) => self.accept(residual, resolved, kind)?,
                        None => self.is_uneven |= is_strong,
                    }
                }
            }
        }
        Ok(())
    }

    fn keep_highlight(&mut self, resolved: Resolved) {
        self.is_uneven = true;
        if !self.highlights.iter().any(|known| known.adjoins(&self.plan.layout, &resolved.fit)) {
            self.highlights.push(Found {
                resolved,
                kind: Kind::Highlight,
                removals: Vec::new(),
                state: State::Fixed,
            });
        }
    }

    fn try_seed(
        &mut self,
        residual: &mut Residual<'_>,
        stored: &Stored,
        buffers: &mut trials::Buffers,
        seed: Seed,
    ) -> Result<(), Error> {
        let plan = self.plan;
        if !plan.layout.has_slow_time() {
            self.push_trial(seed.nearest_track(&plan.layout), seed.power);
            return Ok(());
        }
        let (trials, pruning) = (
            Trials::of_seed(plan, seed),
            Pruning { needed: plan.thresholds.target, hoped: SEED_MARGIN * seed.power },
        );
        trials.score_promising(residual, stored, buffers, pruning)?;
        let best = trials.best(plan, buffers, BEST_TRIALS, |_| 0.0);
        // One that is sure to pass the threshold will be resolved, which tries all the others.
        let count =
            if best.first().is_some_and(|&(_, score)| score > TRIAL_SLACK * plan.thresholds.target)
            {
                1
            } else {
                BEST_TRIALS
            };
        best.into_iter().take(count).for_each(|(track, score)| self.push_trial(track, score));
        Ok(())
    }

    /// Scores again a candidate whose samples have changed.
    fn rescore(
        &mut self,
        residual: &mut Residual<'_>,
        buffers: &mut trials::Buffers,
        stage: Stage,
    ) -> Result<(), Error> {
        let plan = self.plan;
        match stage {
            // Trains that were added in power have no one track to look along.
            Stage::Seed(seed) if plan.grid(seed.burst).trains() > 1 => {
                self.push_seed(Seed {
                    power: seed.power.min(WEAK_SEED * plan.thresholds.seed),
                    ..seed
                });
            }
            Stage::Seed(seed) => {
                let power =
                    buffers.score_in(residual, seed.burst, seed.nearest_track(&plan.layout))?;
                // Interpolation flatters a peak, so less is asked of the exact value.
                if power * TRIAL_SLACK > plan.thresholds.seed {
                    self.push_seed(Seed { power, ..seed });
                }
            }
            Stage::Trial(track) | Stage::Fitted(Fit { track, .. }) => {
                self.push_trial(track, residual.measure(track, &mut Vec::new()))
            }
        }
        Ok(())
    }

    fn accept(
        &mut self,
        residual: &mut Residual<'_>,
        resolved: Resolved,
        kind: Kind,
    ) -> Result<(), Error> {
        let (scan, fit) = (&self.plan.scan, &resolved.fit);
        if self.subtracted.is_empty() {
            self.rows_early = rows_early(residual, fit)?;
        }
        let strength = if let Kind::Incoherent(score) = kind { score } else { fit.score };
        let is_coherent = Detail::fullest(kind) == Detail::Shaped;
        // The plain model first: a fitted shape could swallow a neighbour that is not yet found.
        let is_final = !is_coherent || kind == Kind::Unresolved;
        let removals =
            subtract(residual, fit, if is_final { Detail::fullest(kind) } else { Detail::Plain })?;
        let is_clipped = blank_clipped(residual, fit, strength);
        let layout = &self.plan.layout;
        // Late echoes from the burst before can line up, and add as so many pulses of a burst do.
        let are_strays_seen = layout.unfolds_range()
            && kind != Kind::Unresolved
            && layout.bursts.iter().zip(&fit.looks).any(|(burst, look)| {
                let share =
                    layout.fold(burst, fit.track.lag).max(1) as f64 / burst.pulses.len() as f64;
                look.snr() * strength / fit.score * share * share > SEEN
            });
        if are_strays_seen {
            residual.blank_strays(fit.track);
        }
        if !is_coherent
            || is_clipped
            || layout
                .bursts
                .iter()
                .zip(&fit.looks)
                .any(|(burst, look)| look.snr() > hiding_score(layout, burst))
        {
            let reach = if layout.unfolds_range() {
                layout.ranges.lags.start..f64::MAX
            } else {
                layout.reach(fit.track)
            };
            self.stale[scan.block_of(reach.start)..=scan.block_of(reach.end)].fill(true);
            self.floor = self.floor.max(SIDELOBES * fit.score);
        }
        let state = match (
            stir(&self.plan.layout, &mut self.found, fit.track),
            fit.looks.iter().any(|look| look.snr() > STRONG),
        ) {
            _ if is_final || is_clipped => State::Fixed,
            (true, _) => State::Stirred,
            (false, true) => State::Unshaped,
            (false, false) => State::Settled,
        };
        self.subtracted.push(fit.track);
        self.tried.clear();
        self.found.push(Found { resolved, kind, removals, state });
        Ok(())
    }
}
