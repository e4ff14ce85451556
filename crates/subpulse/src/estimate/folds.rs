//! Chooses among a peak's folds and motions, and says how sure the choice is.
//!
//! A fit at a wrong fold, or one that lacks an acceleration, still explains a burst or two. So all
//! else that those bursts could stand for is tried, and each is judged by its score less the log of
//! how unlikely it was beforehand.

use std::ops::RangeInclusive;

use subpulse_detect::parabolic_peak;

use super::fit::{Fit, Ridge};
use crate::Error;
use crate::extract::extract_own_lag;
use crate::model::{Motion, Plan, work};
use crate::residual::Residual;
use crate::scan::columns::{Column, FromSamples};
use crate::scan::scanner::Hit;
use crate::scan::trials::{self, Pruning, Trials};
use crate::select::PhaseScatter;
use crate::tuning::{
    BEYOND_SPAN, BORNE_OUT, FUTILE_RIVALS, HIT_MARGIN, MODEL_ERROR, MOST_RIVALS, NOT_SLOWEST,
    RATE_STEP, RIVAL_REACH, SETTLING_SHARE, SURE_ODDS, TRIAL_SLACK, UNASKED_ACCELERATION,
};

/// The trials around one burst's peak take at most this share of a dwell's work. Past that,
/// accelerations are tried less widely.
const TRIALS_SHARE: f64 = 0.02;

#[derive(Debug, Clone)]
pub(crate) struct Resolved {
    pub(crate) fit: Fit,
    /// How likely all other folds together are, against this one.
    pub(crate) rival_odds: f64,
    /// The likeliest of those, as steady echoes.
    pub(crate) rivals: Vec<Fit>,
    /// The same fold with the other motion, steady or accelerating, and its odds against this one.
    pub(crate) other_motion: Option<(Motion, f64)>,
    pub(crate) scatter: PhaseScatter,
    /// With one PRF: the shift that the envelope alone suggests.
    pub(crate) coarse_hz: Option<f64>,
    /// No rival comes near but those that the pulse times cannot tell from it.
    pub(crate) is_firm: bool,
}

impl Resolved {
    /// A fit that has no rivals worth trying.
    pub(crate) fn as_it_is(residual: &mut Residual<'_>, fit: Fit) -> Self {
        Self {
            scatter: phase_scatter(residual, &fit),
            fit,
            rival_odds: 0.0,
            rivals: Vec::new(),
            other_motion: None,
            coarse_hz: None,
            is_firm: true,
        }
    }

    /// What else lies in its cells, at this power over the noise's, blurs the evidence as noise does.
    pub(crate) fn blur(&mut self, disturbance: f64) {
        let blur = (disturbance / self.scatter.over(self.fit.noise())).max(1.0);
        self.rival_odds = self.rival_odds.max(self.rival_odds.powf(blur.recip()));
    }
}

fn phase_scatter(residual: &mut Residual<'_>, fit: &Fit) -> PhaseScatter {
    let noises: Vec<f64> = fit.looks.iter().map(|look| look.noise).collect();
    PhaseScatter::new(&extract_own_lag(residual, fit), &noises, 1 + usize::from(fit.accelerates))
}

/// Distinct explanations of the same echoes.
struct Hypotheses<'a> {
    plan: &'a Plan,
    fits: Vec<Fit>,
    /// The score that counts as one unit of evidence: more than 1 where no model fits within noise.
    unit: f64,
    /// The echo has lines or a width, so its rivals will be weighed anew, and none is futile.
    is_unsteady: bool,
    /// The degrees of freedom of that unit, where it is an estimate.
    freedom: Option<f64>,
    /// The work limit cut it short.
    is_cut: bool,
}

/// `unsteadiness` is the score by which the echo's own gain moves a steady fit; 0 if none is known.
pub(crate) fn resolve(
    residual: &mut Residual<'_>,
    buffers: &mut trials::Buffers,
    start: Fit,
    unsteadiness: f64,
) -> Result<Resolved, Error> {
    let mut resolved = residual
        .holding_noise(start.motion, |residual| compare(residual, buffers, start, unsteadiness))?;
    resolved.fit.reweigh(residual);
    Ok(resolved)
}

fn compare(
    residual: &mut Residual<'_>,
    buffers: &mut trials::Buffers,
    start: Fit,
    unsteadiness: f64,
) -> Result<Resolved, Error> {
    let plan = residual.plan();
    let mut hypotheses = Hypotheses {
        plan,
        unit: 1.0 + MODEL_ERROR * start.score + unsteadiness,
        is_unsteady: unsteadiness > 0.0,
        fits: Vec::new(),
        freedom: None,
        is_cut: false,
    };
    if start.has_converged {
        hypotheses.fits.push(Fit::measured(residual, start.motion, start.accelerates));
    } else {
        hypotheses.enter(residual, start);
    }
    if !plan.layout.has_slow_time() {
        return Ok(Resolved::as_it_is(residual, hypotheses.fits.swap_remove(0)));
    }

    // 1. Other folds and accelerations, and again from a winner that is much better.
    for _ in 0..3 {
        let before = hypotheses.highest().clone();
        hypotheses.try_folds(residual, buffers, &before)?;
        if hypotheses.is_cut || hypotheses.highest().score < TRIAL_SLACK * before.score {
            break;
        }
    }
    // 2. The winner with and without an acceleration, and the unit of evidence.
    let slight = hypotheses.try_other_motion(residual);
    let highest = hypotheses.highest().clone();
    let scatter = phase_scatter(residual, &highest);
    hypotheses.unit = scatter.over(highest.noise()).max(unsteadiness) + MODEL_ERROR * highest.score;
    hypotheses.freedom = Some(scatter.freedom).filter(|_| scatter.over(highest.noise()) > 1.0);
    hypotheses.fits.extend(slight);
    // 3. Its aliases.
    let coarse_hz =
        if plan.coverage.has_aliases() { hypotheses.try_aliases(residual) } else { None };

    let fit = hypotheses.winner().clone();
    let odds = |rival: &Fit| (hypotheses.merit(rival) - hypotheses.merit(&fit)).exp();
    let is_other_motion =
        |other: &&Fit| other.accelerates != fit.accelerates && hypotheses.is_same_fold(other, &fit);
    let other_motion =
        hypotheses.fits.iter().find(is_other_motion).map(|other| (other.motion, odds(other)));
    let rival_odds = if hypotheses.is_cut { 1.0 } else { hypotheses.rival_odds() };
    let is_rival = |other: &&Fit| {
        !hypotheses.is_same_fold(other, &fit) && odds(other) > SURE_ODDS / MOST_RIVALS as f64
    };
    let mut rivals: Vec<Fit> =
        hypotheses.fits.iter().filter(is_rival).filter(|_| !hypotheses.is_cut).cloned().collect();
    rivals.sort_unstable_by(|a, b| b.score.total_cmp(&a.score));
    let is_alias = |rival: &Fit| plan.is_same_or_alias(rival.motion, fit.motion);
    Ok(Resolved {
        is_firm: !hypotheses.is_cut
            && rivals.iter().filter(|rival| !is_alias(rival)).map(odds).sum::<f64>() < SURE_ODDS,
        rivals,
        scatter: if fit.motion == highest.motion { scatter } else { phase_scatter(residual, &fit) },
        fit,
        rival_odds,
        other_motion,
        coarse_hz,
    })
}

/// The log of how unlikely a motion was before the samples were seen.
pub(crate) fn penalty(plan: &Plan, motion: Motion) -> f64 {
    let coverage = &plan.coverage;
    let unless = |likely: bool, penalty: f64| if likely { 0.0 } else { penalty };
    let bin_hz = plan.layout.bin_hz();
    let asked_rate = if coverage.searches_acceleration() {
        TRIAL_SLACK * coverage.searched_rate_hz_per_s + bin_hz * bin_hz
    } else {
        0.0
    };
    unless(motion.doppler_hz.abs() <= coverage.span_hz + bin_hz, BEYOND_SPAN)
        + unless(motion.rate_hz_per_s.abs() <= asked_rate, UNASKED_ACCELERATION)
        + unless(
            !coverage.folded || motion.doppler_hz.abs() <= coverage.alias_hz / 2.0,
            NOT_SLOWEST,
        )
}

impl Hypotheses<'_> {
    fn merit(&self, fit: &Fit) -> f64 {
        let behind = (self.highest().score - fit.score) / self.unit;
        // Against a unit that is itself estimated, a shortfall is as likely as Student's t says.
        let behind = self
            .freedom
            .map_or(behind, |freedom| (freedom + 1.0) / 2.0 * (2.0 * behind / freedom).ln_1p());
        -behind - penalty(self.plan, fit.motion)
    }

    fn best_by(&self, key: impl Fn(&Fit) -> f64) -> &Fit {
        self.fits
            .iter()
            .fold(&self.fits[0], |best, fit| if key(fit) > key(best) { fit } else { best })
    }

    fn highest(&self) -> &Fit {
        self.best_by(|fit| fit.score)
    }

    fn winner(&self) -> &Fit {
        self.best_by(|fit| self.merit(fit))
    }

    /// Whether two fits differ at most in whether they accelerate.
    fn is_same_fold(&self, one: &Fit, other: &Fit) -> bool {
        let layout = &self.plan.layout;
        let is_near = (one.motion.doppler_hz - other.motion.doppler_hz).abs() < layout.bin_hz()
            && layout.reach(one.motion).contains(&other.motion.lag);
        layout.is_same(one.motion, other.motion)
            || (is_near && one.accelerates != other.accelerates)
    }

    fn has(&self, motion: Motion, accelerates: bool) -> bool {
        self.fits.iter().any(|fit| {
            fit.accelerates == accelerates && self.plan.layout.is_same(fit.motion, motion)
        })
    }

    /// Polishes a fit until that gains nothing, and keeps the better one of each peak.
    fn enter(&mut self, residual: &mut Residual<'_>, fit: Fit) {
        let mut fit = Fit::measured(residual, fit.motion, fit.accelerates);
        let highest = self.fits.iter().map(|fit| fit.score).fold(0.0, f64::max);
        for _ in 0..4 {
            let before = fit.score;
            fit.refine(residual, 0.2);
            let gain = fit.score - before;
            if gain < 0.1 * self.unit
                || fit.score + 3.0 * gain < highest - 2.0 * RIVAL_REACH * self.unit
            {
                break;
            }
        }
        let is_twin = |other: &&mut Fit| {
            other.accelerates == fit.accelerates
                && self.plan.layout.is_same(other.motion, fit.motion)
        };
        match self.fits.iter_mut().find(is_twin) {
            Some(twin) if twin.score < fit.score => *twin = fit,
            Some(_) => {}
            None => self.fits.push(fit),
        }
    }

    /// Scores all that the two best bursts of a fit could stand for, and fits the best.
    fn try_folds(
        &mut self,
        residual: &mut Residual<'_>,
        buffers: &mut trials::Buffers,
        own: &Fit,
    ) -> Result<(), Error> {
        let (plan, bursts) = (self.plan, &self.plan.layout.bursts);
        let mut places: Vec<usize> =
            (0..bursts.len()).filter(|&place| bursts[place].is_pulsed()).collect();
        places.sort_by(|&a, &b| own.looks[b].power.total_cmp(&own.looks[a].power));
        let strongest = own.looks.iter().map(|look| look.snr()).fold(0.0, f64::max);
        // Where every burst bears the fit out, none is far out of focus, and a rival needs the best one's peak.
        let least = (RIVAL_REACH * self.unit).max(BORNE_OUT * strongest);
        let is_borne_out = own.looks.iter().all(|look| look.snr() > least);
        for (rank, &place) in places.iter().take(if is_borne_out { 1 } else { 2 }).enumerate() {
            let (hit, rates) = focus(residual, own.motion, place, places.len() == 1)?;
            let is_searched = plan.coverage.searches_acceleration();
            let accelerating = (is_searched || rank == 0 && rates != (0.0..=0.0)).then_some(rates);
            let motions: Vec<_> =
                (!is_searched).then_some(0.0..=0.0).into_iter().chain(accelerating).collect();
            let hits =
                plan.layout.range_folds(&bursts[place], hit.lag).map(|lag| Hit { lag, ..hit });
            for (hit, rates) in
                hits.flat_map(|hit| motions.iter().map(move |rates| (hit, rates.clone())))
            {
                // A burst that is out of focus in this fit can hold several times what it now shows.
                let pruning = Pruning {
                    needed: (self.highest().score - RIVAL_REACH * self.unit) / plan.filter_slack(),
                    hoped: if is_borne_out { 1.0 } else { 2.0 } * HIT_MARGIN * strongest,
                };
                if self.runs_out(residual) {
                    return Ok(());
                }
                let trials = around(plan, hit, rates).for_rivals();
                trials.score(residual, &FromSamples, buffers, pruning)?;
                let mut futile = 0;
                for (start, _) in trials
                    .best(plan, buffers, MOST_RIVALS, |motion| penalty(plan, motion) * self.unit)
                {
                    let before = self.highest().score;
                    self.try_start(residual, start);
                    futile = if self.highest().score > before + RIVAL_REACH * self.unit {
                        0
                    } else {
                        futile + 1
                    };
                    if futile >= FUTILE_RIVALS
                        && !self.is_unsteady
                        && self.rival_odds() > 10.0 * SURE_ODDS
                    {
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// How likely all other folds together are, against the winner.
    fn rival_odds(&self) -> f64 {
        let winner = self.winner();
        let rivals = self.fits.iter().filter(|other| !self.is_same_fold(other, winner));
        rivals.map(|rival| (self.merit(rival) - self.merit(winner)).exp()).sum()
    }

    fn runs_out(&mut self, residual: &Residual<'_>) -> bool {
        self.is_cut |= residual.has_spent(SETTLING_SHARE);
        self.is_cut
    }

    fn try_start(&mut self, residual: &mut Residual<'_>, start: Motion) {
        let accelerates = start.rate_hz_per_s != 0.0 || self.plan.coverage.searches_acceleration();
        let is_known = |fit: &Fit| {
            fit.accelerates == accelerates && self.plan.is_same_or_alias(fit.motion, start)
        };
        if !self.fits.iter().any(is_known) && !self.runs_out(residual) {
            let rival = Fit::new(residual, start);
            if rival.score * 1.1 > self.highest().score - RIVAL_REACH * self.unit {
                self.enter(residual, rival);
            }
        }
    }

    /// Enters the best fit with an acceleration if it has none, or without. One that cannot win is given back.
    fn try_other_motion(&mut self, residual: &mut Residual<'_>) -> Option<Fit> {
        let (coverage, highest) = (&self.plan.coverage, self.highest());
        if coverage.searches_acceleration() || coverage.tried_rate_hz_per_s == 0.0 {
            return None;
        }
        let (motion, accelerates) =
            (Motion { rate_hz_per_s: 0.0, ..highest.motion }, !highest.accelerates);
        if !self.has(motion, accelerates) {
            let other = Fit::measured(residual, motion, accelerates);
            let (motion, score) = other.refine_phase(residual, 0.4);
            // A slight acceleration moves no echo, and cannot win.
            if accelerates && score - other.score < UNASKED_ACCELERATION / 2.0 {
                return Some(Fit { motion, score, ..other });
            }
            self.enter(residual, Fit { motion, ..other });
        }
        None
    }

    /// Enters the aliases that could win or cast doubt. Returns the coarse shift, with one PRF.
    fn try_aliases(&mut self, residual: &mut Residual<'_>) -> Option<f64> {
        let (coverage, winner) = (&self.plan.coverage, self.winner());
        let mut likeliest = Fit::measured(residual, winner.motion, winner.accelerates);
        likeliest.climb_aliases(residual, 0.4, coverage.limit_hz);
        let (ridge, own_hz) = (Ridge::new(residual, &likeliest, 1.0), likeliest.motion.doppler_hz);
        let coarse_hz = coverage.has_one_prf.then(|| likeliest.coarse_hz(residual));
        let aliases_to = |doppler_hz: f64| (doppler_hz - own_hz) / coverage.alias_hz;
        let nearest_inside = 0f64
            .max(aliases_to(-coverage.span_hz).ceil())
            .min(aliases_to(coverage.span_hz).floor());
        let slowest = if coverage.folded { aliases_to(0.0).round() } else { 0.0 };
        for aliases in
            [0.0, -1.0, 1.0, nearest_inside, nearest_inside - 1.0, nearest_inside + 1.0, slowest]
        {
            let motion = ridge.motion(aliases * coverage.alias_hz);
            if motion.doppler_hz.abs() <= coverage.limit_hz
                && !self.has(motion, likeliest.accelerates)
            {
                self.enter(residual, Fit { motion, ..likeliest.clone() });
            }
        }
        coarse_hz
    }
}

/// A motion's peak as one burst alone sees it, and the rates at which that burst stays in focus.
/// Where the burst is alone or has holes, its own sidelobes are rivals too, so nothing is narrowed.
fn focus(
    residual: &mut Residual<'_>,
    motion: Motion,
    place: usize,
    is_alone: bool,
) -> Result<(Hit, RangeInclusive<f64>), Error> {
    let (plan, layout) = (residual.plan(), residual.layout());
    let (burst, most) = (&layout.bursts[place], plan.coverage.tried_rate_hz_per_s);
    let then = layout.after(motion, burst.middle_s);
    let mut hit = Hit { burst: place, lag: then.lag, filter_hz: then.doppler_hz, ..Hit::default() };

    if layout.templates.is_partial() || (is_alone && burst.is_even) {
        return Ok((hit, -most..=most));
    }
    let (mut column, step) = (Column::default(), RATE_STEP * burst.bin_hz * burst.bin_hz);
    let compressed = column.load(&FromSamples, residual, burst, then);
    let (side, mut peaks) = ((most / step).ceil() as i32, Vec::new());
    for rate in -side..=side {
        let focused = column.focus(residual, place, f64::from(rate) * step)?;
        let spectrum = column.spectrum(focused);
        // An echo that is out of focus spreads over as many bins as its shift crosses.
        let points = 4 + (4.0 * (f64::from(rate) * step - then.rate_hz_per_s).abs() / step) as i32;
        let shifts_hz =
            (-points..=points).map(|point| then.doppler_hz + f64::from(point) * burst.bin_hz / 4.0);
        let power = |doppler_hz: f64| {
            plan.slow_times[place].power(spectrum, doppler_hz - compressed.removed.doppler_hz)
        };
        peaks.push(
            shifts_hz
                .map(|doppler_hz| (power(doppler_hz), doppler_hz))
                .fold((0.0, 0.0), |a, b| if b.0 >= a.0 { b } else { a }),
        );
    }
    let powers: Vec<f32> = peaks.iter().map(|peak| peak.0).collect();
    let best = (0..powers.len())
        .fold(0, |best, rate| if powers[rate] > powers[best] { rate } else { best });
    hit.folds_hz = Some((peaks[best].1, burst.period_hz * layout.stretch(then.doppler_hz)));
    let Ok(peak) = parabolic_peak(&powers, best) else { return Ok((hit, -most..=most)) };
    // What else is in the cell disturbs the focus as noise does.
    let level = (column.energy() - peak.height() / residual.pulses(burst).count() as f64)
        / compressed.noise_gain;
    let snr = peak.height() / (compressed.noise_gain * level.max(residual.noise(burst, then)));
    // One step out of focus loses 22%, and the spectra are taken at whole steps.
    let reach = ((RIVAL_REACH / (0.22 * snr)).sqrt() + 0.25) * step;
    let offset = compressed.removed.rate_hz_per_s / step;
    let middle = (peak.position() - f64::from(side) + offset - offset.round()) * step;
    Ok((hit, (middle - reach).clamp(-most, most)..=(middle + reach).clamp(-most, most)))
}

/// The folds of a hit that its filter passes, at these rates.
fn around(plan: &Plan, hit: Hit, rates: RangeInclusive<f64>) -> Trials<'_> {
    let (layout, coverage, burst) = (&plan.layout, &plan.coverage, &plan.layout.bursts[hit.burst]);
    let reach_hz = burst
        .band_hz
        .min(2.0 * plan.grid(hit.burst).filter_step_hz())
        .max(burst.period_hz)
        .min(coverage.alias_hz / 2.0);
    let top_hz =
        coverage.limit_hz.min(1.5 * coverage.span_hz).max(hit.filter_hz.abs() + burst.period_hz);
    let shifts_hz =
        (hit.filter_hz - reach_hz).max(-top_hz)..=(hit.filter_hz + reach_hz).min(top_hz);
    let (middle, half) =
        (rates.start().midpoint(*rates.end()), (rates.end() - rates.start()) / 2.0);
    let within = |share: f64| {
        Trials::new(layout, hit, shifts_hz.clone(), middle - share * half..=middle + share * half)
    };
    let each: f64 = layout.bursts.iter().map(|burst| work::of_lookup(layout, burst.index)).sum();
    within((TRIALS_SHARE * plan.work_limit / (each * within(1.0).count())).min(1.0))
}
