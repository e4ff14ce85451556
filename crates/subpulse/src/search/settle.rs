//! Fits each target again with all the others removed, and drops those that the others explain.

use super::decide::decide;
use super::found::{Found, Kind, State};
use crate::Error;
use crate::cancel::{Detail, cancel, restore};
use crate::estimate::Fit;
use crate::model::{Layout, Motion};
use crate::residual::Residual;
use crate::scan::trials;
use crate::tuning::{MOST_PASSES, REFIT_GAIN, SETTLING_SHARE};

/// Marks the targets that share samples with a motion as to be fitted again. Says if there are any.
pub(super) fn ask_refits(layout: &Layout, found: &mut [Found], motion: Motion) -> bool {
    let mut is_any = false;
    for other in found.iter_mut().filter(|other| layout.meets(motion, other.fit().motion.lag)) {
        if other.state != State::Fixed {
            other.state = State::NeedsRefit;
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
    let before = target.fit().motion;
    restore(residual, &target, &target.removals);
    if target.state == State::Unshaped {
        let removals = cancel(residual, &target, Detail::Shaped);
        return Ok(Some(Found { removals, state: State::Settled, ..target }));
    }
    let start = Fit::measured(residual, before, target.fit().accelerates);
    let score_before = start.score;
    let Some(mut decision) =
        decide(residual, buffers, start, others)?.filter(|one| one.kind != Kind::Highlight)
    else {
        ask_refits(residual.layout(), others, before);
        return Ok(None);
    };
    // Its mirror image may have been cancelled since.
    if target.reasons.has(crate::Reason::Mirror) {
        decision.reasons.add(crate::Reason::Mirror);
    }
    let removals = cancel(residual, &decision, decision.kind.detail());
    let newly_shaped = removals
        .iter()
        .zip(&target.removals)
        .any(|(now, then)| now.is_shaped() && !then.is_shaped());
    if newly_shaped
        || (decision.fit().score - score_before).abs() > REFIT_GAIN + 1e-3 * score_before
    {
        ask_refits(residual.layout(), others, before);
    }
    Ok(Some(Found { decision, removals, state: State::Settled }))
}
