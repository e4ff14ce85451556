//! Several values at once, when nothing says which remainders belong together.

use std::cmp::Reverse;

use crate::Unfolded;
use crate::search::{Fit, Rival, Search, Tooth, mean};

pub(crate) fn unfold(search: &Search, tolerance: f64, min_votes: usize) -> Vec<Unfolded> {
    let mut fits = Vec::new();
    search.sweep(|teeth| {
        let teeth = &teeth[..search.votes(teeth, tolerance)];
        if teeth.len() >= min_votes.max(1) {
            fits.push(Fit { teeth: teeth.into(), misfit: search.misfit(teeth) });
        }
    });
    rank(search, &mut fits);
    let judge = |fit| {
        let rival = weakest_rival(search, fit);
        Unfolded::new(search, fit, rival, Rival::misfit_of(rival) <= tolerance + search.slack)
    };
    let mut found: Vec<Unfolded> = select(search, &fits).into_iter().map(judge).collect();
    found.sort_by(|a, b| a.value().total_cmp(&b.value()));
    found
}

/// One `start` for each remainder.
fn by_remainder<T: Clone>(search: &Search, start: T) -> Vec<Vec<T>> {
    search.remainders.iter().map(|list| vec![start.clone(); list.len()]).collect()
}

/// Most votes first. Among equals, a fit that alone explains some remainder cannot be a ghost and
/// goes first; then the closest.
fn rank(search: &Search, fits: &mut [Fit]) {
    fits.sort_by(|a, b| b.teeth.len().cmp(&a.teeth.len()).then(a.misfit.total_cmp(&b.misfit)));
    let mut first_claims = by_remainder(search, None);
    let mut contested = by_remainder(search, false);
    for fit in fits.iter() {
        for tooth in &fit.teeth {
            let claim = (fit.teeth.len(), tooth.value);
            let (votes, value) = *first_claims[tooth.index][tooth.slot].get_or_insert(claim);
            contested[tooth.index][tooth.slot] |=
                votes == fit.teeth.len() && !search.is_at(tooth, value);
        }
    }
    fits.sort_by_cached_key(|fit| {
        (Reverse(fit.teeth.len()), fit.teeth.iter().all(|t| contested[t.index][t.slot]))
    });
}

fn select<'f>(search: &Search, ranked: &'f [Fit]) -> Vec<&'f Fit> {
    // Where each remainder has been unfolded to. Two values may fold onto one remainder.
    let mut uses: Vec<Vec<Vec<f64>>> = by_remainder(search, Vec::new());
    let mut selected = Vec::new();
    for equals in ranked.chunk_by(|a, b| a.teeth.len() == b.teeth.len()) {
        let votes = equals[0].teeth.len();
        for needed in (votes.div_ceil(2)..=votes).rev() {
            for fit in equals {
                let unused = fit.teeth.iter().filter(|t| uses[t.index][t.slot].is_empty()).count();
                let taken = |t: &Tooth| uses[t.index][t.slot].iter().any(|&at| search.is_at(t, at));
                if unused >= needed && !fit.teeth.iter().any(taken) {
                    fit.teeth.iter().for_each(|t| uses[t.index][t.slot].push(t.value));
                    selected.push(fit);
                }
            }
        }
    }
    selected
}

/// The best other explanation of whichever remainder of `fit` is hardest to explain otherwise.
fn weakest_rival(search: &Search, fit: &Fit) -> Option<Rival> {
    let rivals = fit.teeth.iter().map(|tooth| rival_for(search, tooth, fit.teeth.len()));
    rivals.max_by(|a, b| Rival::misfit_of(*a).total_cmp(&Rival::misfit_of(*b))).flatten()
}

/// The best fit of `votes` teeth that unfolds the remainder of `own` to somewhere else.
fn rival_for(search: &Search, own: &Tooth, votes: usize) -> Option<Rival> {
    let mut pinned = search.clone();
    pinned.remainders[own.index] = vec![search.remainders[own.index][own.slot]];
    let mut best = None;
    pinned.sweep(|teeth| {
        let Some(place) = teeth.iter().position(|tooth| tooth.index == own.index) else { return };
        let reach = &teeth[..votes.max(place + 1)];
        let misfit = pinned.misfit(reach);
        if misfit < Rival::misfit_of(best) && !pinned.is_at(&teeth[place], own.value) {
            best = Some(Rival { value: mean(reach), misfit });
        }
    });
    best
}
