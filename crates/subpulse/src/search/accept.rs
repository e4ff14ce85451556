//! The best-first search for a dwell's targets.
//!
//! Hits, quickly scored trials and fitted motions wait in one queue, each ranked by the most that
//! it could score. A resolved fit at the head therefore beats all rivals, and is cancelled.

use std::collections::BinaryHeap;

use super::decide::decide;
use super::found::{Decision, Found, Kind, State};
use super::misplaced::rows_early;
use super::queue::{Candidate, Stage};
use super::settle::ask_refits;
use crate::cancel::{Detail, blank_clipped, blank_leakage, cancel};
use crate::estimate::Fit;
use crate::model::{Motion, Plan};
use crate::residual::{Beam, Look, Residual};
use crate::scan::foreseen::Foreseen;
use crate::scan::hits::hiding_score;
use crate::scan::scanner::{Hit, Scanned};
use crate::scan::stored::Stored;
use crate::scan::trials::{self, Pruning, Trials};
use crate::scan::{exhaustive, sums};
use crate::tuning::{
    BEST_TRIALS, FAINT_HIT, HIT_MARGIN, HIT_SLACK, MARGINAL, MOST_TARGETS, SEARCH_SHARE, SEEN,
    SHAPED, SIDELOBES, TRIAL_SLACK, WEAK_HIT,
};
use crate::{Error, aim};

pub(super) struct Search<'a> {
    plan: &'a Plan,
    pub(super) found: Vec<Found>,
    pub(super) highlights: Vec<Found>,
    queue: BinaryHeap<Candidate>,
    /// Every motion that has been cancelled, in order, with its score if its pulses add up.
    cancelled: Vec<(Motion, Option<f64>)>,
    /// The starts of the fits made since the last cancellation.
    tried: Vec<Motion>,
    foreseen: Foreseen,
    /// For each scanned beam: the blocks whose samples have changed too much for their hits to stand.
    stale: Vec<bool>,
    /// Nothing below this is judged in this round.
    floor: f64,
    /// The number of cancellations when this round began.
    round_start: Option<usize>,
    rounds: usize,
    has_summed: bool,
    has_blanked_leakage: bool,
    /// Some candidates were never examined.
    pub(super) is_cut: bool,
    /// Something was seen that is neither noise nor a point.
    pub(super) is_uneven: bool,
    /// The rows by which the bursts come early.
    pub(super) rows_early: Option<usize>,
    /// It ends at the best fit, and leaves that at the head of the queue.
    pub(super) only_fits: bool,
}

impl<'a> Search<'a> {
    pub(super) fn new(plan: &'a Plan) -> Self {
        let (found, highlights, queue, cancelled, tried) = Default::default();
        Self {
            plan,
            found,
            highlights,
            queue,
            cancelled,
            tried,
            foreseen: Foreseen::default(),
            stale: vec![true; plan.beams() * plan.scan.blocks().len()],
            floor: 0.0,
            round_start: None,
            rounds: 0,
            has_summed: false,
            has_blanked_leakage: false,
            is_cut: false,
            is_uneven: false,
            rows_early: None,
            only_fits: false,
        }
    }

    /// The blocks to scan for another round, if the last one changed anything and left work.
    pub(super) fn next_round(&mut self, residual: &Residual<'_>) -> Option<Vec<bool>> {
        let count = self.cancelled.len();
        let has_work = self.stale.contains(&true) || !self.queue.is_empty();
        if self.round_start.replace(count) == Some(count) || !has_work || self.runs_out(residual) {
            return None;
        }
        (self.floor, self.rounds) = (0.0, self.rounds + 1);
        self.is_cut &= !self.stale.contains(&true);
        let fresh = vec![false; self.stale.len()];
        Some(std::mem::replace(&mut self.stale, fresh))
    }

    pub(super) fn is_first_round(&self) -> bool {
        self.rounds == 1
    }

    /// Whether this is the first time that the planes of all blocks stand, with work left to add them.
    pub(super) fn takes_sums(&mut self, residual: &Residual<'_>) -> bool {
        self.plan.lattice.is_some()
            && self.plan.sky.is_none()
            && !self.stale.contains(&true)
            && !self.runs_out(residual)
            && !std::mem::replace(&mut self.has_summed, true)
    }

    pub(super) fn enqueue_sums(
        &mut self,
        residual: &mut Residual<'_>,
        (stored, sums): (&Stored, &mut sums::Buffers),
        trials: &mut trials::Buffers,
    ) -> Result<(), Error> {
        let Some(lattice) = &self.plan.lattice else { return Ok(()) };
        for (motion, score) in sums::faint_trials(residual, (lattice, stored), sums, trials)? {
            self.push_trial(residual, motion, score);
        }
        Ok(())
    }

    fn runs_out(&mut self, residual: &Residual<'_>) -> bool {
        let is_out = residual.has_spent(SEARCH_SHARE) || self.found.len() >= MOST_TARGETS;
        self.is_cut |= is_out;
        is_out
    }

    /// Puts the hits of the blocks that were `scanned` in the place of all that waited there.
    pub(super) fn enqueue(
        &mut self,
        residual: &mut Residual<'_>,
        found: Scanned,
        scanned: &[bool],
    ) -> Result<(), Error> {
        let beam = residual.beam().scanned;
        self.queue.retain(|candidate| {
            candidate.beam.scanned != beam || !scanned[self.plan.scan.block_of(candidate.lag())]
        });
        found.hits.into_iter().for_each(|hit| self.push_hit(residual, hit));
        (self.is_cut, self.is_uneven) =
            (self.is_cut || found.is_cut, self.is_uneven || found.is_uneven);
        if found.is_broken_off {
            self.stale.fill(true);
            self.round_start = None;
        }
        self.tried.clear();
        if self.plan.is_exhaustive && scanned.contains(&true) {
            exhaustive::peaks(residual)?
                .into_iter()
                .for_each(|(motion, score)| self.push_trial(residual, motion, score));
        }
        Ok(())
    }

    /// The best fit that waits, with the beam on it.
    pub(super) fn best_fit(self, residual: &mut Residual<'_>) -> Option<Fit> {
        let best =
            self.queue.into_iter().filter(|one| matches!(one.stage, Stage::Fitted(_))).max()?;
        residual.steer(&best.beam);
        if let Stage::Fitted(fit) = best.stage { Some(fit) } else { None }
    }

    /// The targets against the noise that they leave, strongest first.
    pub(super) fn finish(mut self, residual: &mut Residual<'_>) -> Result<Vec<Found>, Error> {
        for Found { decision: Decision { resolved, kind, beam, aim, .. }, .. } in &mut self.found {
            residual.steer(beam);
            let fit = &mut resolved.fit;
            let before = fit.score;
            fit.reweigh(residual);
            if let Some((aim, sky)) = aim.as_mut().zip(self.plan.sky.as_ref()) {
                aim.reweigh(residual, sky, fit)?;
            }
            if let Kind::Incoherent(score) = kind {
                *score *= fit.score / before.max(f64::MIN_POSITIVE);
            }
        }
        self.found.sort_by(|a, b| b.strength().total_cmp(&a.strength()));
        Ok(self.found)
    }

    fn push(&mut self, residual: &Residual<'_>, bound: f64, stage: Stage) {
        self.queue.push(Candidate {
            bound,
            stage,
            beam: residual.beam().clone(),
            seen: self.cancelled.len(),
        });
    }

    fn push_hit(&mut self, residual: &Residual<'_>, hit: Hit) {
        let layout = &self.plan.layout;
        let share = layout.bursts[hit.burst].pulses.len() as f64 / layout.times_s.len() as f64;
        // Weak hits tie, and so go in order of range, which keeps their samples in cache.
        let power = hit.power.max(WEAK_HIT * self.plan.thresholds.hit);
        self.push(residual, HIT_SLACK * power / share, Stage::Hit(hit));
    }

    fn push_trial(&mut self, residual: &Residual<'_>, motion: Motion, score: f64) {
        if score >= self.plan.thresholds.trial {
            self.push(residual, TRIAL_SLACK * score, Stage::Trial(motion));
        }
    }

    /// Takes each candidate in turn to its next stage, until none is left above the floor.
    pub(super) fn accept_targets(
        &mut self,
        residual: &mut Residual<'_>,
        buffers: &mut trials::Buffers,
    ) -> Result<(), Error> {
        let (plan, layout) = (self.plan, &self.plan.layout);
        while self.queue.peek().is_some_and(|candidate| {
            candidate.bound >= self.floor
                && !(self.only_fits && matches!(candidate.stage, Stage::Fitted(_)))
        }) && !self.runs_out(residual)
        {
            let Some(candidate) = self.queue.pop() else { break };
            // The next scan will judge a faint hit afresh, without the sidelobes.
            if let Stage::Hit(hit) = &candidate.stage
                && hit.power < FAINT_HIT * plan.thresholds.hit
                && self.stale[candidate.beam.scanned * plan.scan.blocks().len()
                    + plan.scan.block_of(hit.lag)]
            {
                continue;
            }
            residual.steer(&candidate.beam);
            if self.cancelled[candidate.seen..].iter().any(|&echo| self.touches(echo, &candidate)) {
                self.rescore(residual, buffers, candidate.stage)?;
                continue;
            }
            match candidate.stage {
                Stage::Hit(hit) => self.try_hit(residual, buffers, hit)?,
                Stage::Trial(start)
                    if self.tried.iter().any(|&tried| layout.is_same(tried, start)) => {}
                Stage::Trial(start) if !aim::at_trial(residual, start) => {}
                Stage::Trial(start) => {
                    self.tried.push(start);
                    let mut fit = Fit::new(residual, start);
                    // Direction and motion each move the other's best.
                    if plan.sky.is_some()
                        && fit.score < MARGINAL * plan.thresholds.target
                        && aim::at_trial(residual, fit.motion)
                    {
                        fit = Fit::new(residual, fit.motion);
                    }
                    // Selection measures the noise more truly, and may find it a little lower.
                    if fit.score > plan.thresholds.target / TRIAL_SLACK.sqrt() {
                        self.push(residual, fit.score, Stage::Fitted(fit));
                    }
                }
                Stage::Fitted(fit) => {
                    let is_strong = fit.score > 2.0 * plan.thresholds.target;
                    match decide(residual, buffers, fit, &self.found)? {
                        Some(one) if one.kind == Kind::Highlight => {
                            self.keep_highlight(residual, one)
                        }
                        Some(one) => self.accept(residual, one)?,
                        None => self.is_uneven |= is_strong,
                    }
                }
            }
        }
        self.foreseen = Foreseen::default();
        Ok(())
    }

    /// Whether cancelling an echo may have changed a candidate's score by a tenth of the noise.
    fn touches(&self, (motion, score): (Motion, Option<f64>), candidate: &Candidate) -> bool {
        let layout = &self.plan.layout;
        let is_in_other_bins = |hit: &Hit| {
            let ((own_hz, fold_hz), burst) = (hit.folds_hz?, &layout.bursts[hit.burst]);
            let folds = (layout.after(motion, burst.middle_s).doppler_hz - own_hz) / fold_hz;
            // Off its own path and rate, an echo spreads over the bins that it crosses.
            let crossed = (layout.walk_per_hz * folds * fold_hz).abs()
                + (motion.rate_hz_per_s - hit.rate_hz_per_s).abs() / burst.bin_hz;
            Some((folds - folds.round()).abs() * fold_hz > burst.bin_hz * score?.sqrt() + crossed)
        };
        layout.meets(motion, candidate.lag())
            && !matches!(&candidate.stage, Stage::Hit(hit) if is_in_other_bins(hit) == Some(true))
    }

    /// Only a return that stands still has highlights to report, and a clutter filter leaves none.
    fn keep_highlight(&mut self, residual: &Residual<'_>, decision: Decision) {
        let layout = &self.plan.layout;
        self.is_uneven = true;
        let is_new = !self.highlights.iter().any(|known| known.adjoins(layout, decision.fit()));
        if is_new && layout.has_slow_time() && !residual.is_filtered() {
            self.highlights.push(Found { decision, removals: Vec::new(), state: State::Fixed });
        }
    }

    /// A weak hit is seldom a target, so the samples will still be the same for those behind it.
    fn foresee(&mut self, residual: &mut Residual<'_>, hit: Hit) -> Result<(), Error> {
        let is_weak = hit.power <= WEAK_HIT * self.plan.thresholds.hit;
        if !is_weak || !Foreseen::pays(&self.plan.layout) || self.foreseen.has(&hit) {
            return Ok(());
        }
        let mut taken = Vec::new();
        let behind = std::iter::from_fn(|| {
            taken.push(self.queue.pop()?);
            if let Stage::Hit(hit) = taken.last()?.stage { Some(hit) } else { None }
        });
        self.foreseen = Foreseen::new(residual, [hit].into_iter().chain(behind))?;
        self.queue.extend(taken);
        Ok(())
    }

    fn try_hit(
        &mut self,
        residual: &mut Residual<'_>,
        buffers: &mut trials::Buffers,
        hit: Hit,
    ) -> Result<(), Error> {
        let plan = self.plan;
        if !plan.layout.has_slow_time() {
            self.push_trial(residual, hit.nearest_motion(&plan.layout), hit.power);
            return Ok(());
        }
        self.foresee(residual, hit)?;
        let (trials, pruning) = (
            Trials::of_hit(plan, hit),
            Pruning { needed: plan.thresholds.in_beam, hoped: HIT_MARGIN * hit.power },
        );
        trials.score(residual, &self.foreseen, buffers, pruning)?;
        let best = trials.best(plan, buffers, BEST_TRIALS, |_| 0.0);
        // One that is sure to pass the threshold will be resolved, which tries all the others.
        let count =
            if best.first().is_some_and(|&(_, score)| score > TRIAL_SLACK * plan.thresholds.target)
            {
                1
            } else {
                BEST_TRIALS
            };
        best.into_iter()
            .take(count)
            .for_each(|(motion, score)| self.push_trial(residual, motion, score));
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
            // Trains that were added in power have no one motion to look along.
            Stage::Hit(hit) if plan.grid(hit.burst).trains() > 1 => {
                self.push_hit(
                    residual,
                    Hit { power: hit.power.min(WEAK_HIT * plan.thresholds.hit), ..hit },
                );
            }
            Stage::Hit(hit) => {
                let power =
                    buffers.score_in(residual, hit.burst, hit.nearest_motion(&plan.layout))?;
                // Interpolation flatters a peak, so less is asked of the exact value.
                if power * TRIAL_SLACK > plan.thresholds.hit {
                    self.push_hit(residual, Hit { power, ..hit });
                }
            }
            Stage::Trial(motion) | Stage::Fitted(Fit { motion, .. }) => {
                let score = residual.measure(motion, &mut Vec::new());
                self.push_trial(residual, motion, score);
            }
        }
        Ok(())
    }

    fn accept(&mut self, residual: &mut Residual<'_>, mut decision: Decision) -> Result<(), Error> {
        let (scan, fit, kind, strength) =
            (&self.plan.scan, decision.fit(), decision.kind, decision.strength());
        if kind == Kind::Leakage && !self.has_blanked_leakage && blank_leakage(residual, fit) {
            (self.has_blanked_leakage, self.round_start, self.floor) = (true, None, f64::INFINITY);
            self.stale.fill(true);
            return Ok(());
        }
        if self.cancelled.is_empty() {
            let of_lines = if decision.selection.gain.unexplained < crate::tuning::LEFT_BY_MODEL {
                strength
            } else {
                0.0
            };
            self.rows_early = rows_early(residual, fit, of_lines)?;
        }
        let (is_coherent, selection) = (kind.detail() == Detail::Shaped, &decision.selection);
        let is_final = !is_coherent || kind == Kind::Unresolved;
        let removals =
            cancel(residual, &decision, if is_final { kind.detail() } else { Detail::Plain });
        let is_clipped = blank_clipped(residual, fit, strength);
        let layout = &self.plan.layout;
        // Late echoes from the burst before can line up, and add as so many pulses of a burst do.
        let are_late_echoes_seen = layout.unfolds_range()
            && kind != Kind::Unresolved
            && layout.bursts.iter().zip(&fit.looks).any(|(burst, look)| {
                let share =
                    layout.fold(burst, fit.motion.lag).max(1) as f64 / burst.pulses.len() as f64;
                look.snr() * strength / fit.score * share * share > SEEN
            });
        if are_late_echoes_seen {
            residual.blank_late_echoes(fit.motion);
        }
        // The echoes in the same samples spoil a scan together.
        let beside = self.cancelled[self.round_start.unwrap_or(self.cancelled.len())..].iter();
        let beside = beside.filter(|other| layout.meets(other.0, fit.motion.lag));
        let together = 1.0 + beside.filter_map(|other| other.1).sum::<f64>() / fit.score;
        let hides_in = |beam: &Beam| {
            let share = together * decision.beam.overlap(beam);
            let is_hiding =
                |(burst, look): (_, &Look)| share * look.snr() > hiding_score(layout, burst);
            !is_coherent || is_clipped || layout.bursts.iter().zip(&fit.looks).any(is_hiding)
        };
        let spoiled = Vec::from_iter(
            (0..self.plan.beams()).filter(|&beam| hides_in(&residual.scanned_beam(beam))),
        );
        let hides = !spoiled.is_empty();
        if hides {
            // An array's sums need all the planes of one beam.
            let reach = if layout.unfolds_range()
                || self.plan.sky.is_some() && self.plan.lattice.is_some()
            {
                f64::MIN..f64::MAX
            } else {
                layout.reach(fit.motion)
            };
            for beam in spoiled {
                self.stale[beam * scan.blocks().len()..]
                    [scan.block_of(reach.start)..=scan.block_of(reach.end)]
                    .fill(true);
            }
            self.floor = self.floor.max(SIDELOBES * fit.score);
        }
        let state = match (
            ask_refits(&self.plan.layout, &mut self.found, fit.motion),
            // Its shape matters only where the samples will be scanned again.
            (hides || self.is_uneven)
                && (selection.response.ripple_cells > 0.0
                    || fit.looks.iter().any(|look| look.snr() * strength > SHAPED * fit.score)),
        ) {
            _ if is_final || is_clipped => State::Fixed,
            (true, _) => State::NeedsRefit,
            (false, true) => State::Unshaped,
            (false, false) => State::Settled,
        };
        self.foreseen = Foreseen::default();
        self.cancelled
            .push((fit.motion, (is_coherent && selection.gain.is_steady()).then_some(fit.score)));
        self.tried.clear();
        decision.is_clipped = is_clipped;
        self.found.push(Found { decision, removals, state });
        Ok(())
    }
}
