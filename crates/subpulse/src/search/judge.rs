//! What a fitted peak is: a target, an echo of another kind, or nothing.

use subpulse_radar::Clutter;

use super::fit::Fit;
use super::found::{Found, Kind};
use super::resolve::{Resolved, resolve};
use super::trials;
use super::vet::Evidence;
use crate::Error;
use crate::residual::Residual;
use crate::tuning::{FLASH_SHARE, STILL_BINS, WEAKER_IMAGE};

/// Resolves a fit and says what it is, beside the `others` that have been subtracted. `None` if
/// it is noise, a part of something spread, or what those have left.
pub(super) fn judge(
    residual: &mut Residual<'_>,
    buffers: &mut trials::Buffers,
    fit: Fit,
    others: &[Found],
) -> Result<Option<(Resolved, Kind)>, Error> {
    // A point whose pulses do not add up may only be out of focus, which resolving mends.
    let first = Evidence::new(residual, &fit, others)?;
    if !first.adds_up() && !first.is_a_point() {
        return Ok(None);
    }
    // Neither of these has a fold to find. Where the scan follows walk, a wrong fold is lone too.
    let walks = residual.plan().scan.grids().any(|grid| grid.paths() > 1);
    if !first.adds_up() && is_flash(&fit.pulse_scores(residual)) {
        let (fit, _) = fit.in_power(residual);
        return Ok(Some((Resolved::as_it_is(residual, fit), Kind::Flash)));
    } else if first.adds_up() && first.is_lone() && !walks {
        return Ok(Some((Resolved::as_it_is(residual, fit), Kind::Unresolved)));
    }
    let mut resolved = resolve(residual, buffers, fit)?;
    let evidence = Evidence::new(residual, &resolved.fit, others)?;
    let kind = if evidence.adds_up() {
        evidence.across_bursts()
    } else if evidence.is_a_point() {
        let (fit, scores) = resolved.fit.in_power(residual);
        let score = scores.iter().sum::<f64>().max(resolved.fit.score);
        // With one PRF, what does add up still gives the folded speed.
        if !residual.plan().coverage.has_one_prf {
            resolved.fit = fit;
        }
        Some(if is_flash(&scores) { Kind::Flash } else { Kind::Incoherent(score) })
    } else {
        None
    };
    let is_unwanted = is_still(residual, &resolved.fit)
        || others.iter().any(|other| is_image(residual, &resolved.fit, other));
    Ok(kind.map(|kind| (resolved, if is_unwanted { Kind::Unwanted } else { kind })))
}

/// `scores` are those of an echo's pulses, highest first.
fn is_flash(scores: &[f64]) -> bool {
    scores.len() >= 10
        && scores[..scores.len() / 10].iter().sum::<f64>()
            > FLASH_SHARE * scores.iter().sum::<f64>()
}

/// Whether it is a return at rest that the adaptive filter was too faint to see.
fn is_still(residual: &Residual<'_>, fit: &Fit) -> bool {
    residual.plan().clutter == Clutter::Adaptive
        && fit.track.doppler_hz.abs() < STILL_BINS * residual.layout().bin_hz()
}

/// Where I and Q are out of balance, a real-valued pulse's echo comes again at the opposite speed.
fn is_image(residual: &Residual<'_>, fit: &Fit, other: &Found) -> bool {
    let (layout, theirs) = (residual.layout(), other.fit().track);
    // The image walks with the echo, not against it, so its own track crosses theirs somewhere.
    let walked = (layout.walk_per_hz * theirs.doppler_hz * layout.radar().dwell_duration_s()).abs();
    fit.score < WEAKER_IMAGE * other.strength()
        && (fit.track.lag - theirs.lag).abs() < layout.cell + walked
        && (fit.track.doppler_hz + theirs.doppler_hz).abs() < 0.5 * layout.bin_hz()
}
