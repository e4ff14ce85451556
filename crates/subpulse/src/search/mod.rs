//! From one dwell's samples to its targets.

mod accept;
mod budget;
mod columns;
pub(crate) mod exhaustive;
mod fit;
mod found;
mod queue;
mod quiet;
mod resolve;
mod seeds;
mod settle;
mod subtract;
mod trials;
mod unsteady;
mod vet;

use ndarray::ArrayView2;
use num_complex::Complex32;

use self::accept::Search;
pub(crate) use self::found::Found;
use crate::Error;
use crate::model::Plan;
use crate::residual::{Residual, Store};

/// A receiver's working memory, for one thread. Reusing it saves allocating for every dwell.
///
/// It grows to fit on first use and suits any receiver. What it holds never changes a result.
#[derive(Debug, Default)]
pub struct Workspace {
    store: Store,
    seeds: seeds::Buffers,
    trials: trials::Buffers,
}

/// A dwell's steps, in order. Returns its targets, strongest first, and what they leave.
pub(crate) fn run<'a>(
    plan: &'a Plan,
    samples: ArrayView2<'_, Complex32>,
    first_pulse: u64,
    workspace: &'a mut Workspace,
) -> Result<(Vec<Found>, Residual<'a>), Error> {
    // 1. Check and copy the samples.
    let mut residual = Residual::load(plan, &mut workspace.store, samples, first_pulse)?;
    let mut search = Search::new(plan);
    while let Some(stale) = search.next_round() {
        // 2. Compress and scan them, measure their noise, and take seeds from the peaks.
        let seeds = seeds::scan(&mut residual, &mut workspace.seeds, &stale)?;
        search.enqueue(&mut residual, seeds, &stale)?;
        // 3. Score, fit, resolve, vet and subtract, best first, down to the strongest's sidelobes.
        search.accept_targets(&mut residual, &mut workspace.trials)?;
        // 4. Fit each again without its neighbours. The next round scans where they hid others.
        settle::settle(&mut residual, &mut workspace.trials, &mut search.found)?;
    }
    Ok((search.finish(&residual), residual))
}

/// As [`run`], but returns the samples as given, beside the noise level that the targets leave.
pub(crate) fn calibrate<'a>(
    plan: &'a Plan,
    samples: ArrayView2<'_, Complex32>,
    first_pulse: u64,
    workspace: &'a mut Workspace,
) -> Result<(Vec<Found>, Residual<'a>), Error> {
    let (found, _) = run(plan, samples, first_pulse, workspace)?;
    Ok((found, Residual::load(plan, &mut workspace.store, samples, first_pulse)?))
}
