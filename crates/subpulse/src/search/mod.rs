//! From one dwell's samples to its targets.

mod accept;
mod by_products;
mod decide;
mod found;
mod mirror;
mod misplaced;
mod queue;
mod settle;

use ndarray::ArrayView2;
use num_complex::Complex32;
use subpulse_compress::Helpers;
use subpulse_condition::{Note, NoteKind};

use self::accept::Search;
pub(crate) use self::found::{Decision, Found, Kind};
use crate::background::spread;
use crate::estimate::resolve;
use crate::model::Plan;
use crate::residual::{Residual, Store};
use crate::scan::{hits, scanner, stored, sums, trials};
use crate::tuning::SEARCH_SHARE;
use crate::{Error, Glimpse, Reason};

/// A receiver's working memory, for one thread. Reusing it saves allocating for every dwell.
///
/// It grows to fit on first use and suits any receiver. What it holds never changes a result.
#[derive(Debug, Default)]
pub struct Workspace {
    store: Store,
    scan: scanner::Buffers,
    stored: stored::Stored,
    sums: sums::Buffers,
    trials: trials::Buffers,
    helpers: Helpers,
}

impl Workspace {
    /// One with which each dwell is shared among the threads of the current rayon pool. Results are
    /// the same. It is for large dwells that come alone: whole dwells are shared out with less waste.
    pub fn parallel() -> Self {
        Self { helpers: Helpers::Pool, ..Self::default() }
    }
}

/// What the search made of a dwell.
pub(crate) struct Outcome {
    /// Strongest first.
    pub(crate) found: Vec<Found>,
    /// On what it could not explain.
    pub(crate) notes: Vec<Note>,
}

/// A dwell's steps, in order. Returns what was found, and what that leaves of the samples.
pub(crate) fn run<'a>(
    plan: &'a Plan,
    samples: ArrayView2<'_, Complex32>,
    first_pulse: u64,
    workspace: &'a mut Workspace,
) -> Result<(Outcome, Residual<'a>), Error> {
    let Workspace { store, scan, stored, sums, trials, helpers } = workspace;
    // 1. Check the samples, and clean a copy of them.
    let mut residual = Residual::load((plan, *helpers), store, samples, first_pulse)?;
    let mut search = Search::new(plan);
    while let Some(stale) = search.next_round(&residual) {
        // 2. Compress and scan them, measure their noise, and take the peaks as hits.
        for (beam, stale) in stale.chunks(plan.scan.blocks().len()).enumerate() {
            if beam == 0 || stale.contains(&true) {
                residual.steer(&residual.scanned_beam(beam));
                let hits =
                    hits::scan(&mut residual, (scan, stored), stale, search.is_first_round())?;
                search.enqueue(&mut residual, hits, stale)?;
            }
            // The next beam's planes take the place of this one's.
            if plan.sky.is_some() && stale.contains(&true) {
                search.enqueue_sums(&mut residual, (stored, sums), trials)?;
            }
        }
        // 3. Score, fit, decide and cancel, best first, down to the strongest's sidelobes.
        search.accept_targets(&mut residual, trials)?;
        // 4. Once no strong echo spoils the planes, do the same with what their sums show.
        if search.takes_sums(&residual) {
            search.enqueue_sums(&mut residual, (stored, sums), trials)?;
            search.accept_targets(&mut residual, trials)?;
        }
        // 5. Fit each again without its neighbours. The next round scans where they hid others.
        settle::settle(&mut residual, trials, &mut search.found)?;
    }
    // 6. Say which targets are in doubt, and what is left that is not noise.
    let highlights = std::mem::take(&mut search.highlights);
    let (is_uneven, rows_early, is_cut, mut found) = (
        search.is_uneven,
        search.rows_early,
        search.is_cut || residual.has_spent(SEARCH_SHARE),
        search.finish(&mut residual)?,
    );
    by_products::mark(plan, &mut found);
    let mut notes = if is_uneven {
        residual.steer_to_loudest();
        spread::note_spread(&mut residual, &mut found)
    } else {
        Vec::new()
    };
    spread::add_highlights(&residual, highlights, &notes, &mut found);
    notes.extend(is_cut.then(|| Note::new(NoteKind::WorkLimit)));
    if let Some(rows) = rows_early {
        found.iter_mut().for_each(|one| one.reasons.add(Reason::Timing));
        notes.push(Note::new(NoteKind::Timing).with("missing_pulses", rows as f64));
    }
    Ok((Outcome { found, notes }, residual))
}

/// The first steps of [`run`], as far as the best motion.
pub(crate) fn glimpse(
    plan: &Plan,
    samples: ArrayView2<'_, Complex32>,
    first_pulse: u64,
    workspace: &mut Workspace,
) -> Result<Option<Glimpse>, Error> {
    let Workspace { store, scan, stored, trials, helpers, .. } = workspace;
    let mut residual = Residual::load((plan, *helpers), store, samples, first_pulse)?;
    let (mut search, all) = (Search::new(plan), vec![true; plan.scan.blocks().len()]);
    search.only_fits = true;
    for beam in 0..plan.beams() {
        residual.steer(&residual.scanned_beam(beam));
        let hits = hits::scan(&mut residual, (scan, stored), &all, true)?;
        search.enqueue(&mut residual, hits, &all)?;
    }
    search.accept_targets(&mut residual, trials)?;
    let Some(mut fit) = search.best_fit(&mut residual) else { return Ok(None) };
    let is_leakage = decide::is_leakage(&residual, &fit);
    if !is_leakage {
        fit = resolve(&mut residual, trials, fit, 0.0)?.fit;
    }
    Ok(Some(Glimpse::new(&mut residual, &fit, is_leakage)))
}

/// As [`run`], but with all that was found put back: the cleaned samples, beside the noise level
/// that is left without their targets. An array's beam is on the strongest.
pub(crate) fn calibrate<'a>(
    plan: &'a Plan,
    samples: ArrayView2<'_, Complex32>,
    first_pulse: u64,
    workspace: &'a mut Workspace,
) -> Result<(Outcome, Residual<'a>), Error> {
    let (outcome, mut residual) = run(plan, samples, first_pulse, workspace)?;
    let work = residual.work();
    if let Some(strongest) = outcome.found.first() {
        residual.reload(samples, first_pulse)?;
        residual.steer(&strongest.beam);
        residual.spend(work.saturating_sub(residual.work()) as f64);
    }
    Ok((outcome, residual))
}
