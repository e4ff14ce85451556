//! Compares the folds of an echo that has lines or a width, each with its own best gain.

use super::fit::Fit;
use super::folds::{Resolved, penalty, resolve};
use crate::Error;
use crate::extract::extract_own_lag;
use crate::model::Motion;
use crate::residual::Residual;
use crate::scan::trials;
use crate::select::{Gain, Selection, select_gain};
use crate::tuning::{MODEL_ERROR, MOST_RIVALS, SURE_ODDS};

/// `resolved` compared them as if the echo were steady, and `own` was selected at its winner. Says
/// whether another motion has won.
pub(crate) fn resolve_by_gain(
    residual: &mut Residual<'_>,
    buffers: &mut trials::Buffers,
    resolved: &mut Resolved,
    own: &Selection,
) -> Result<bool, Error> {
    let (steady, unsteadiness) = (resolved.fit.motion, own.gain.unsteadiness * own.noise_share);
    // A width moves each burst's peak, so more folds come near than white scatter would bring.
    if unsteadiness > 2.0 * resolved.scatter.over(resolved.fit.noise()) {
        let start = Fit { has_converged: true, ..resolved.fit.clone() };
        *resolved = resolve(residual, buffers, start, unsteadiness)?;
    }
    if !own.gain.is_steady() && resolved.rival_odds > SURE_ODDS && !resolved.rivals.is_empty() {
        weigh_rivals(residual, resolved, (steady, own));
    }
    if !own.gain.is_steady() && resolved.fit.motion == steady {
        weigh_acceleration(residual, resolved, own);
    }
    Ok(resolved.fit.motion != steady)
}

/// A line that folds onto the body's passes for an acceleration in a steady fit, but not beside the lines.
fn weigh_acceleration(residual: &mut Residual<'_>, resolved: &mut Resolved, own: &Selection) {
    let Some((motion, _)) = resolved.other_motion.filter(|_| resolved.fit.accelerates) else {
        return;
    };
    let without = Fit::measured(residual, motion, false);
    let gained =
        (own.gain.evidence - gain_at(residual, &without, own).evidence) / unit(resolved, own);
    if gained < penalty(residual.plan(), resolved.fit.motion) - penalty(residual.plan(), motion) {
        (resolved.fit, resolved.other_motion) = (without, None);
    }
}

/// The best gain of another fit, against the noise of `own`.
fn gain_at(residual: &mut Residual<'_>, fit: &Fit, own: &Selection) -> Gain {
    let gain = select_gain(&extract_own_lag(residual, fit).against(own.noise_share));
    residual.spend(gain.work);
    gain
}

/// Of evidence.
fn unit(resolved: &Resolved, own: &Selection) -> f64 {
    1.0 + MODEL_ERROR * resolved.fit.score / own.noise_share
}

/// Those that put the body where the winner does are no rivals.
fn weigh_rivals(
    residual: &mut Residual<'_>,
    resolved: &mut Resolved,
    (motion, own): (Motion, &Selection),
) {
    let (plan, unit) = (residual.plan(), unit(resolved, own));
    let is_own_line = |rival: &Fit| {
        own.gain.lines_hz.iter().any(|hz| {
            (motion.doppler_hz + hz - rival.motion.doppler_hz).abs() < plan.layout.bin_hz() / 2.0
        })
    };
    let rivals = resolved
        .rivals
        .drain(..)
        .filter(|rival| rival.motion == motion || !is_own_line(rival))
        .take(MOST_RIVALS / 2);
    let mut all = Vec::new();
    for fit in std::iter::once(resolved.fit.clone()).chain(rivals) {
        let other = (fit.motion != motion).then(|| gain_at(residual, &fit, own));
        let gain = other.as_ref().unwrap_or(&own.gain);
        let body = Motion {
            doppler_hz: fit.motion.doppler_hz + gain.body_hz.map_or(0.0, |body| body.0),
            ..fit.motion
        };
        all.push((gain.evidence / unit - penalty(plan, body), body.doppler_hz, fit));
    }
    let best =
        (0..all.len()).fold(0, |best, one| if all[one].0 > all[best].0 { one } else { best });
    let (evidence, body_hz, fit) = all.swap_remove(best);
    let others = all.iter().filter(|other| (other.1 - body_hz).abs() > plan.layout.bin_hz());
    (resolved.rival_odds, resolved.fit) =
        (others.map(|other| (other.0 - evidence).exp()).sum(), fit);
    resolved.is_firm |= resolved.rival_odds < SURE_ODDS;
}
