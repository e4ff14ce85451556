//! From a fitted peak to an echo of a known kind, or to nothing.

use subpulse_radar::Clutter;

use super::found::{Decision, Found, Kind};
use crate::aim::{Adding, Aim};
use crate::estimate::{Fit, Resolved, resolve, resolve_by_gain};
use crate::extract::{extract, extract_own_lag};
use crate::model::Motion;
use crate::residual::Residual;
use crate::scan::trials;
use crate::select::{Class, Selection, is_flash, select, steady_gain};
use crate::tuning::{FADE, MARGINAL, SURE_ODDS};
use crate::{Error, background};

/// `others` are the echoes that have been cancelled. `None` if it is noise, a part of something
/// spread, or what those have left.
pub(super) fn decide(
    residual: &mut Residual<'_>,
    buffers: &mut trials::Buffers,
    fit: Fit,
    others: &[Found],
) -> Result<Option<Decision>, Error> {
    // 1. What is there? Some kinds have no fold to find.
    let fit = match Aim::new(residual, &fit, Adding::Steady)? {
        Some(_) => Fit {
            has_converged: fit.has_converged,
            ..Fit::measured(residual, fit.motion, fit.accelerates)
        },
        None => fit,
    };
    let first = examine(residual, &fit, others)?;
    let first_class = first.class;
    if first_class == Class::Nothing {
        return Ok(None);
    } else if let Some(kind) = kind_without_fold(residual, &fit, first_class) {
        let fit = if kind == Kind::Flash { fit.in_power(residual).0 } else { fit };
        let resolved = Resolved::as_it_is(residual, fit);
        return Decision::new(residual, resolved, kind, first).map(Some);
    }

    // 2. Which fold and motion, and what is there at the best? An echo may only have been out of focus.
    let mut resolved = resolve(residual, buffers, fit.clone(), 0.0)?;
    let mut selection = if resolved.fit.motion == fit.motion {
        first
    } else {
        examine(residual, &resolved.fit, others)?
    };
    if resolve_by_gain(residual, buffers, &mut resolved, &selection)? {
        selection = examine(residual, &resolved.fit, others)?;
    }
    resolved.blur(selection.disturbance);

    // 3. What is it, then?
    let kind = match (selection.class, first_class) {
        _ if resolved.rival_odds > SURE_ODDS && may_be_clutter(residual, &resolved.fit) => {
            return Ok(None);
        }
        (Class::Coherent | Class::InFewBursts, _) => Kind::Target,
        (Class::InOneBurst | Class::Lone, _) => Kind::Unresolved,
        (Class::Incoherent | Class::Flash, _) | (_, Class::Incoherent) => {
            refit_in_power(residual, &fit, &mut resolved, &mut selection)
        }
        (Class::Nothing | Class::Highlight, _) => return Ok(None),
    };
    let kind = if is_outside(residual, &resolved.fit) { Kind::Unwanted } else { kind };
    Decision::new(residual, resolved, kind, selection).map(Some)
}

fn examine(residual: &mut Residual<'_>, fit: &Fit, others: &[Found]) -> Result<Selection, Error> {
    let (patch, windows) = extract(residual, fit);
    let around = background::measure(residual, (fit, &patch, &windows), others)?;
    let selection = select(&patch, &around);
    residual.spend(selection.gain.work);
    Ok(selection)
}

fn kind_without_fold(residual: &mut Residual<'_>, fit: &Fit, class: Class) -> Option<Kind> {
    match class {
        _ if is_leakage(residual, fit) => Some(Kind::Leakage),
        Class::Highlight => Some(Kind::Highlight),
        Class::Flash => Some(Kind::Flash),
        Class::Lone if !residual.layout().unfolds_range() && !may_have_walked(residual, fit) => {
            Some(Kind::Unresolved)
        }
        _ => None,
    }
}

/// Whether it stands still within a cell of no range at all.
pub(super) fn is_leakage(residual: &Residual<'_>, fit: &Fit) -> bool {
    let (layout, motion) = (residual.layout(), fit.motion);
    let width_hz = if layout.has_slow_time() { layout.bin_hz() } else { layout.pulse_cycle_hz() };
    let cells = (layout.apparent_lag(motion, &layout.bursts[0], 0.0) - layout.radar().lag(0.0))
        / layout.resolution;
    let aliases_hz = if layout.has_slow_time() {
        residual.plan().coverage.whole_aliases_hz(motion.doppler_hz)
    } else {
        0.0
    };
    let folded_hz = motion.doppler_hz - if aliases_hz.is_finite() { aliases_hz } else { 0.0 };
    (-1.0..0.5).contains(&cells) && folded_hz.abs() < width_hz / 2.0
}

/// Whether it lies outside the ranges that were asked for.
fn is_outside(residual: &Residual<'_>, fit: &Fit) -> bool {
    let layout = residual.layout();
    layout.trajectory(fit.motion).range_m() < 0.0
        || layout.after(fit.motion, layout.times_s[0]).lag > layout.ranges.top_lag
}

/// Fits a point whose pulses do not add up by their powers, from its `first` fit or the resolved one.
fn refit_in_power(
    residual: &mut Residual<'_>,
    first: &Fit,
    resolved: &mut Resolved,
    selection: &mut Selection,
) -> Kind {
    // Resolving trusts phases, and may have led away from such an echo.
    let [one, other] = [first, &resolved.fit]
        .map(|start| residual.holding_noise(start.motion, |residual| start.in_power(residual)));
    let sum = |scores: &[f64]| scores.iter().sum::<f64>();
    let (mut in_power, scores) = if sum(&one.1) > sum(&other.1) { one } else { other };
    let (score, coverage) = (sum(&scores).max(resolved.fit.score), &residual.plan().coverage);
    // With one PRF, what does add up still gives the folded speed.
    if coverage.has_one_prf {
        let folded_hz = resolved.fit.motion.doppler_hz;
        let doppler_hz =
            folded_hz + coverage.whole_aliases_hz(in_power.motion.doppler_hz - folded_hz);
        resolved.coarse_hz = Some(in_power.motion.doppler_hz);
        in_power = Fit::measured(residual, Motion { doppler_hz, ..in_power.motion }, false);
    }
    resolved.fit = in_power;
    let patch = extract_own_lag(residual, &resolved.fit);
    (selection.gain, selection.noise_share) = (steady_gain(&patch), 1.0);
    if is_flash(&patch) { Kind::Flash } else { Kind::Incoherent(score) }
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
            let motion =
                Motion { lag: fit.motion.lag + f64::from(step) * layout.cell / 2.0, ..fit.motion };
            residual.pulse_scores(motion, next).sum::<f64>() > FADE * power(&top)
        })
}

/// Whether it is faint, and lies where the adaptive filter has taken out far more.
fn may_be_clutter(residual: &Residual<'_>, fit: &Fit) -> bool {
    let (plan, layout, lag) = (residual.plan(), residual.layout(), fit.motion.lag);
    let columns = lag as usize..lag as usize + layout.longest_taps;
    fit.score < MARGINAL * plan.thresholds.target
        && plan.clutter == Clutter::Adaptive
        && residual.conditioned().filter().removed_pulses(0..layout.times_s.len(), columns) > 1.0
}
