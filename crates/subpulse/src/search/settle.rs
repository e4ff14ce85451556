//! Fits each target again with all the others removed, and drops those that the others explain.

use super::fit::Fit;
use super::found::{Found, Kind, State};
use super::judge::judge;
use super::subtract::{Detail, restore, subtract};
use super::trials;
use crate::Error;
use crate::model::{Layout, Track};
use crate::residual::Residual;
use crate::tuning::{MOST_PASSES, SETTLING_SHARE, STIRRED};

/// Marks the targets that share samples with a track as to be fitted again. Says if there are any.
pub(super) fn stir(layout: &Layout, found: &mut [Found], track: Track) -> bool {
    let mut is_any = false;
    for other in found.iter_mut().filter(|other| layout.meets(track, other.fit().track.lag)) {
        if other.state != State::Fixed {
            other.state = State::Stirred;
        }
        is_any = true;
    }
    is_any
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
            let stands = target.stands() || residual.has_spent(SETTLING_SHARE);
            let settled =
                if stands { Some(target) } else { refit(residual, buffers, target, found)? };
            found.extend(settled);
        }
        if found.iter().all(|target| target.stands()) {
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
        let removals = subtract(residual, target.fit(), Detail::Shaped)?;
        return Ok(Some(Found { removals, state: State::Settled, ..target }));
    }
    let start = Fit::measured(residual, before, target.fit().accelerates);
    let score_before = start.score;
    let Some((resolved, kind)) =
        judge(residual, buffers, start, others)?.filter(|(_, kind)| *kind != Kind::Highlight)
    else {
        stir(residual.layout(), others, before);
        return Ok(None);
    };
    let removals = subtract(residual, &resolved.fit, kind.detail())?;
    let newly_shaped = removals
        .iter()
        .zip(&target.removals)
        .any(|(now, then)| now.is_shaped() && !then.is_shaped());
    if newly_shaped || (resolved.fit.score - score_before).abs() > STIRRED + 1e-3 * score_before {
        stir(residual.layout(), others, before);
    }
    Ok(Some(Found { resolved, kind, removals, state: State::Settled }))
}
