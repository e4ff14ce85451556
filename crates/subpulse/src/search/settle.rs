//! Fits each target again with all the others removed, and drops those that the others explain.

use super::fit::Fit;
use super::found::{Found, State};
use super::resolve::resolve;
use super::subtract::{restore, subtract};
use super::trials;
use super::vet::Evidence;
use crate::Error;
use crate::model::{Layout, Track};
use crate::residual::Residual;
use crate::tuning::{MOST_PASSES, STIRRED};

/// Marks the targets that share samples with a track as to be fitted again. Says if there are any.
pub(super) fn stir(layout: &Layout, found: &mut [Found], track: Track) -> bool {
    let reach = layout.reach(track);
    let near = found.iter_mut().filter(|other| reach.contains(&other.fit().track.lag));
    near.map(|other| other.state = State::Stirred).count() > 0
}

pub(super) fn settle(
    residual: &mut Residual<'_>,
    buffers: &mut trials::Buffers,
    found: &mut Vec<Found>,
) -> Result<(), Error> {
    for _ in 0..MOST_PASSES {
        // Each target in turn leaves the front of the list, and rejoins at the back.
        for _ in 0..found.len() {
            let target = found.remove(0);
            let settled = if target.state == State::Settled {
                Some(target)
            } else {
                refit(residual, buffers, target, found)?
            };
            found.extend(settled);
        }
        if found.iter().all(|target| target.state == State::Settled) {
            break;
        }
    }
    Ok(())
}

fn refit(
    residual: &mut Residual<'_>,
    buffers: &mut trials::Buffers,
    target: Found,
    others: &mut [Found],
) -> Result<Option<Found>, Error> {
    let before = target.fit().track;
    restore(residual, before, &target.removals);
    if target.state == State::Unshaped {
        return Ok(Some(Found {
            removals: subtract(residual, target.fit(), true)?,
            state: State::Settled,
            ..target
        }));
    }
    let start = Fit::measured(residual, before, target.fit().accelerates);
    let score_before = start.score;
    let resolved = resolve(residual, buffers, start)?;
    let kept = Evidence::new(residual, &resolved.fit, others)?.is_target();
    let removals = if kept { subtract(residual, &resolved.fit, true)? } else { Vec::new() };
    let newly_shaped = removals
        .iter()
        .zip(&target.removals)
        .any(|(now, then)| now.is_shaped() && !then.is_shaped());
    if !kept || newly_shaped || (resolved.fit.score - score_before).abs() > STIRRED {
        stir(residual.layout(), others, before);
    }
    Ok(kept.then_some(Found { resolved, removals, state: State::Settled }))
}
