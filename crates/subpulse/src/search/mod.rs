//! From one dwell's samples to its targets.

mod accept;
mod columns;
mod doubt;
pub(crate) mod exhaustive;
mod fit;
mod found;
mod judge;
mod levels;
mod misplaced;
mod own_noise;
mod queue;
mod quiet;
mod resolve;
mod seeds;
mod settle;
mod shape;
mod spread;
mod stored;
mod subtract;
mod trials;
mod unsteady;
mod vet;

use ndarray::ArrayView2;
use num_complex::Complex32;
use subpulse_condition::{Note, NoteKind};

use self::accept::Search;
pub(crate) use self::found::{Found, Kind};
pub(crate) use self::quiet::quiet_level;
use crate::Error;
use crate::model::Plan;
use crate::residual::{Residual, Store};
use crate::tuning::SEARCH_SHARE;

/// A receiver's working memory, for one thread. Reusing it saves allocating for every dwell.
///
/// It grows to fit on first use and suits any receiver. What it holds never changes a result.
#[derive(Debug, Default)]
pub struct Workspace {
    store: Store,
    seeds: seeds::Buffers,
    stored: stored::Stored,
    trials: trials::Buffers,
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
    // 1. Check the samples, and clean a copy of them.
    let mut residual = Residual::load(plan, &mut workspace.store, samples, first_pulse)?;
    let mut search = Search::new(plan);
    while let Some(stale) = search.next_round(&residual) {
        // 2. Compress and scan them, measure their noise, and take seeds from the peaks.
        let mut seeds = seeds::scan(
            &mut residual,
            (&mut workspace.seeds, &mut workspace.stored),
            &stale,
            search.is_first_round(),
        )?;
        seeds.seeds.retain(|&seed| {
            trials::Trials::of_seed(plan, seed).are_promising(
                &residual,
                &workspace.stored,
                &mut workspace.trials,
            )
        });
        search.enqueue(&mut residual, seeds, &stale)?;
        // 3. Score, fit, resolve, vet and subtract, best first, down to the strongest's sidelobes.
        search.accept_targets(&mut residual, &workspace.stored, &mut workspace.trials)?;
        // 4. Fit each again without its neighbours. The next round scans where they hid others.
        settle::settle(&mut residual, &mut workspace.trials, &mut search.found)?;
    }
    // 5. Say which targets are in doubt, and what is left that is not noise.
    let highlights = std::mem::take(&mut search.highlights);
    let (is_uneven, rows_early, is_cut, mut found) = (
        search.is_uneven,
        search.rows_early,
        search.is_cut || residual.has_spent(SEARCH_SHARE),
        search.finish(&residual),
    );
    doubt::doubt_by_products(&residual, &mut found);
    let mut notes =
        if is_uneven { spread::note_spread(&mut residual, &mut found) } else { Vec::new() };
    spread::add_highlights(&residual, highlights, &notes, &mut found);
    notes.extend(is_cut.then(|| Note::new(NoteKind::WorkLimit)));
    if let Some(rows) = rows_early {
        found.iter_mut().for_each(|one| one.resolved.rival_odds = one.resolved.rival_odds.max(1.0));
        notes.push(Note::new(NoteKind::Timing).with("missing_pulses", rows as f64));
    }
    Ok((Outcome { found, notes }, residual))
}

/// As [`run`], but with all that was found put back: the cleaned samples, beside the noise level
/// that is left without their targets.
pub(crate) fn calibrate<'a>(
    plan: &'a Plan,
    samples: ArrayView2<'_, Complex32>,
    first_pulse: u64,
    workspace: &'a mut Workspace,
) -> Result<(Outcome, Residual<'a>), Error> {
    let (outcome, mut residual) = run(plan, samples, first_pulse, workspace)?;
    let work = residual.work();
    if !outcome.found.is_empty() {
        residual.reload(samples, first_pulse)?;
        residual.spend(work.saturating_sub(residual.work()) as f64);
    }
    Ok((outcome, residual))
}
