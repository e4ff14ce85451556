//! What a fitted peak is: a target, an echo of another kind, or nothing.

use subpulse_radar::Clutter;

use super::fit::Fit;
use super::found::{Found, Kind};
use super::resolve::{Resolved, resolve};
use super::trials;
use super::unsteady::Strays;
use super::vet::Evidence;
use crate::Error;
use crate::model::Track;
use crate::residual::Residual;
use crate::tuning::{FADE, FLASH_SHARE, MARGINAL, STILL_BINS, SURE_ODDS, WEAKER_IMAGE};

/// Resolves a fit and says what it is, beside the `others` that have been subtracted. `None` if
/// it is noise, a part of something spread, or what those have left.
pub(super) fn judge(
    residual: &mut Residual<'_>,
    buffers: &mut trials::Buffers,
    fit: Fit,
    others: &[Found],
) -> Result<Option<(Resolved, Kind)>, Error> {
    // A point whose pulses do not add up may only be out of focus, which resolving corrects.
    let first = Evidence::new(residual, &fit, others)?;
    if !first.adds_up() && !first.is_a_point() {
        let is_highlight =
            first.is_highlight() && residual.layout().has_slow_time() && !residual.is_filtered();
        return Ok(is_highlight.then(|| {
            (Resolved { rival_odds: 1.0, ..Resolved::as_it_is(residual, fit) }, Kind::Highlight)
        }));
    }
    // Neither of these has a fold to find.
    if !first.adds_up() && is_flash(&fit.pulse_scores(residual)) {
        let (fit, _) = fit.in_power(residual);
        return Ok(Some((Resolved::as_it_is(residual, fit), Kind::Flash)));
    } else if first.adds_up()
        && first.is_lone()
        && !residual.layout().unfolds_range()
        && !may_have_walked(residual, &fit)
    {
        return Ok(Some((Resolved::as_it_is(residual, fit), Kind::Unresolved)));
    }
    let mut resolved =
        residual.holding_noise(fit.track, |residual| resolve(residual, buffers, fit.clone()))?;
    resolved.fit.reweigh(residual);
    let (first_is_a_point, has_moved) =
        (first.is_a_point() && !first.adds_up(), resolved.fit.track != fit.track);
    let evidence = if has_moved { Evidence::new(residual, &resolved.fit, others)? } else { first };
    // What else lies in its cells blurs the evidence for its fold, as noise does.
    let blur = (evidence.disturbance() / resolved.scatter.over_noise(&resolved.fit)).max(1.0);
    resolved.rival_odds = resolved.rival_odds.max(resolved.rival_odds.powf(blur.recip()));
    if resolved.rival_odds > SURE_ODDS && may_be_left_over(residual, &resolved.fit, others) {
        return Ok(None);
    }
    let kind = if evidence.adds_up() {
        evidence.across_bursts()
    } else if evidence.is_a_point() || first_is_a_point {
        Some(refit_in_power(residual, &fit, &mut resolved))
    } else {
        None
    };
    let layout = residual.layout();
    let is_unwanted = layout.after(resolved.fit.track, layout.times_s[0]).lag
        > layout.ranges.top_lag
        || is_still(residual, &resolved.fit)
        || others.iter().any(|other| is_image(residual, &resolved.fit, other));
    Ok(kind.map(|kind| (resolved, if is_unwanted { Kind::Unwanted } else { kind })))
}

/// Fits a point whose pulses do not add up by their powers, from its `first` fit or the resolved one.
fn refit_in_power(residual: &mut Residual<'_>, first: &Fit, resolved: &mut Resolved) -> Kind {
    // Resolving trusts phases, and may have led away from such an echo.
    let [one, other] = [first, &resolved.fit]
        .map(|start| residual.holding_noise(start.track, |residual| start.in_power(residual)));
    let sum = |scores: &[f64]| scores.iter().sum::<f64>();
    let (mut in_power, scores) = if sum(&one.1) > sum(&other.1) { one } else { other };
    let (score, coverage) = (sum(&scores).max(resolved.fit.score), &residual.plan().coverage);
    // With one PRF, what does add up still gives the folded speed.
    if coverage.has_one_prf {
        let folded_hz = resolved.fit.track.doppler_hz;
        let doppler_hz =
            folded_hz + coverage.whole_aliases_hz(in_power.track.doppler_hz - folded_hz);
        resolved.coarse_hz = Some(in_power.track.doppler_hz);
        in_power = Fit::measured(residual, Track { doppler_hz, ..in_power.track }, false);
    }
    resolved.fit = in_power;
    if is_flash(&scores) { Kind::Flash } else { Kind::Incoherent(score) }
}

/// Whether the next burst holds a lone echo at a range to which some other fold would take it.
fn may_have_walked(residual: &mut Residual<'_>, fit: &Fit) -> bool {
    let (plan, layout) = (residual.plan(), residual.layout());
    let power = |place: &usize| fit.looks[*place].snr();
    let top = (0..fit.looks.len()).max_by(|a, b| power(a).total_cmp(&power(b))).unwrap_or(0);
    let Some(next) = layout.bursts.get(top + 1).or(layout.bursts[..top].last()) else {
        return false;
    };
    let apart_s = (next.middle_s - layout.bursts[top].middle_s).abs();
    let side = (4.0 * plan.coverage.span_hz * layout.walk_per_hz.abs() * apart_s / layout.cell)
        .ceil() as i32;
    // Where the scan itself follows walk, a wrong fold leaves the cell within one burst.
    plan.scan.grids().any(|grid| grid.paths() > 1)
        || (-side..=side).any(|step| {
            let track =
                Track { lag: fit.track.lag + f64::from(step) * layout.cell / 2.0, ..fit.track };
            let look = residual.look(track, next);
            Strays::new(residual, track, next).score_of_cell(&look) > FADE * power(&top)
        })
}

/// Whether it is faint, and lies where far more has been taken out: an echo's cell, or clutter.
fn may_be_left_over(residual: &Residual<'_>, fit: &Fit, others: &[Found]) -> bool {
    let (plan, layout, lag) = (residual.plan(), residual.layout(), fit.track.lag);
    let is_over = |other: &Found| other.dwarfs(fit) && other.adjoins(layout, fit);
    let columns = lag as usize..lag as usize + layout.longest_taps;
    let removed =
        || residual.conditioned().filter().removed_pulses(0..layout.times_s.len(), columns);
    fit.score < MARGINAL * plan.thresholds.target
        && (others.iter().any(is_over) || plan.clutter == Clutter::Adaptive && removed() > 1.0)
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
