//! Fits a track to the samples. The detections say where it is to within a range cell and a fold or
//! two. The phase from pulse to pulse then gives its speed, and the envelopes the fold.

mod evidence;
mod lock;
mod motion;
mod points;
mod pulses;

use std::collections::VecDeque;
use std::ops::Range;

use subpulse::compress::Complex64;

use self::evidence::{coherent_score, summed_score, top_degree, with_envelopes, with_phases};
use self::motion::{Equations, Matrix, Motion, SLIP, Step, Vector};
pub(crate) use self::pulses::Neighbour;
use self::pulses::{Heard, Pulse, groups, listen, listen_closely, pulses_in};
use crate::detection::Detection;
use crate::rules::{Rules, SURE_ODDS};
use crate::{Observation, Track};

/// Phases count if they add up at least this share of the echoes' power.
const COHERENT_SHARE: f64 = 0.6;
/// A parabola and a phase can be laid through the highlights of fewer pulses.
const FEWEST_PULSES: f64 = 4.5;
/// The single pulses that make a track without any dwell's target.
const FEWEST_ECHOES: usize = 3;
/// The range cells that show whether a track is one of many, and the share of it that its own
/// sidelobes may put there.
const BESIDE: ([f64; 6], f64) = ([-6.0, -4.0, -2.0, 2.0, 4.0, 6.0], 0.03);
/// Noise puts the median of those cells above this level less than once in 1000 times.
const AMID_OTHERS: f64 = 3.0;
/// A fold in doubt is taken to be the slowest unless the walk is this many standard errors from rest:
/// trails are far more common than slow meteors.
const AT_REST: f64 = 5.0;
/// Without phases, the pulses must stand this far above all else in their samples, on average.
const INCOHERENT_SNR: f64 = 6.0;
/// A track ends where its pulses fall below this share of their mean power, or below this power.
const EDGE: (f64, f64) = (0.25, 3.0);

struct Fit<'a> {
    motion: Motion,
    covariance: Matrix,
    heard: Vec<Heard<'a>>,
    is_coherent: bool,
    /// How likely all other folds together are, against this one.
    rival_odds: f64,
}

impl Neighbour {
    pub(crate) fn new(detections: &[&Detection], rules: &Rules) -> Option<Self> {
        let (motion, _) = through(detections, anchor(detections)?, rules)?;
        Some(Self { motion, sent_s: widened(detected_s(detections), rules) })
    }
}

/// Where the echo is surest to be: amid its single pulses, or else in its strongest dwell. `None` for
/// too few pulses, since any highlight or sidelobe gives a couple.
fn anchor<'a>(detections: &[&'a Detection]) -> Option<&'a Detection> {
    let mut echoes: Vec<&Detection> =
        detections.iter().copied().filter(|one| one.motion().is_none()).collect();
    if echoes.len() < FEWEST_ECHOES {
        return strongest_target(detections);
    }
    echoes.sort_by(|a, b| b.score.total_cmp(&a.score));
    echoes.truncate(echoes.len().div_ceil(2).max(FEWEST_ECHOES));
    echoes.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    Some(echoes[echoes.len() / 2])
}

fn strongest_target<'a>(detections: &[&'a Detection]) -> Option<&'a Detection> {
    detections
        .iter()
        .copied()
        .filter(|one| one.motion().is_some())
        .max_by(|a, b| a.score.total_cmp(&b.score))
}

fn detected_s(detections: &[&Detection]) -> Range<f64> {
    detections.iter().fold(f64::MAX..f64::MIN, |all, one| {
        all.start.min(one.sent_s.start)..all.end.max(one.sent_s.end)
    })
}

fn widened(sent_s: Range<f64>, rules: &Rules) -> Range<f64> {
    sent_s.start - rules.margin_s..sent_s.end + rules.margin_s
}

/// `None` if the samples do not bear the detections out once the `stronger` tracks are taken out of
/// them, as they do not bear out a sidelobe of one.
pub(crate) fn refit(
    detections: &[&Detection],
    stronger: &[Neighbour],
    held: &VecDeque<Observation>,
    rules: &Rules,
) -> Option<Track> {
    // 1. A motion through the detections.
    let (best, detected_s) = (anchor(detections)?, detected_s(detections));
    let (coarse, step) = through(detections, best, rules)?;
    let around = pulses_in(held, widened(detected_s.clone(), rules), stronger, rules);
    let core = within(&around, detected_s.clone());
    let (snr, alias_mps) = (best.score / best.pulses as f64, alias_mps(&around, rules));

    // 2. Its phase, unless sure targets at several PRFs have it already.
    let is_sure = detections.iter().any(|one| one.is_sure);
    let own = strongest_target(detections)
        .and_then(|target| Some(target.motion()?.after(best.time_s - target.time_s)));
    let locked = if is_sure && rules.interval_s.is_none() {
        coarse
    } else {
        lock::lock(core, (coarse, &step), (best, own), alias_mps, rules)
    };

    // 3. The best fit, over all the pulses that hold the echo: with their phases, or else without.
    let fit = |motion: Motion, snr: Option<f64>| {
        let first = Fit::new(core, motion, snr, alias_mps, rules)?;
        let extent_s =
            extent_s(&listen(&around, &first.motion, first.snr(), rules), &first, &detected_s)?;
        Fit::new(within(&around, extent_s), first.motion, first.snr(), alias_mps, rules)
    };
    let fit = fit(locked, Some(snr)).filter(|fit| fit.stands(alias_mps, rules)).or_else(|| {
        fit(coarse, None)
            .filter(|_| detections.len() >= FEWEST_ECHOES)
            .filter(|fit| fit.stands(alias_mps, rules))
    })?;
    let is_ambiguous = fit.rival_odds > SURE_ODDS || rules.needs_sure_target && !is_sure;
    Some(Track { points: points::points(&fit, rules), is_ambiguous, is_coherent: fit.is_coherent })
}

fn within<'a, 'b>(pulses: &'a [Pulse<'b>], sent_s: Range<f64>) -> &'a [Pulse<'b>] {
    let [first, end] = [sent_s.start, sent_s.end]
        .map(|time_s| pulses.partition_point(|pulse| pulse.sent_s < time_s));
    &pulses[first..end]
}

fn through(detections: &[&Detection], best: &Detection, rules: &Rules) -> Option<(Motion, Step)> {
    let start = Motion { origin_s: best.time_s, terms: Vector::ith(0, best.seen_m.0) };
    let mut equations = Equations::prior(&start, rules);
    for one in detections {
        let [by_range, by_rate] = [0, 1].map(|order| start.basis(one.time_s, order));
        equations
            .add(by_range + by_rate * one.coupling_s, (one.seen_m.0 - best.seen_m.0, one.seen_m.1));
        one.rate_mps.into_iter().for_each(|measured| equations.add(by_rate, measured));
    }
    // A lone target has an acceleration of its own, or none to speak of.
    if let Some(own) = best.motion().filter(|_| {
        detections.iter().filter(|one| one.motion().is_some()).count() == 1
            && rules.interval_s.is_none()
    }) {
        equations.add(
            Vector::ith(2, 2.0),
            (own.acceleration_mps2(), 1e-2 * rules.max_acceleration_mps2),
        );
    }
    let step = equations.solve_simply(&start, detections.len().div_ceil(2), false)?;
    Some((Motion { terms: start.terms + step.change, ..start }, step))
}

/// The speed after which these pulses' phases are the same again; infinite if there is none to fear.
fn alias_mps(pulses: &[Pulse<'_>], rules: &Rules) -> f64 {
    let Some(interval_s) = rules.interval_s else {
        return rules.common_alias_mps.unwrap_or(f64::INFINITY);
    };
    let pairs = pulses.windows(2).filter(|pair| pair[0].group == pair[1].group);
    let mut common = 0;
    for mut steps in
        pairs.map(|pair| ((pair[1].sent_s - pair[0].sent_s) / interval_s).round() as u64)
    {
        while steps > 0 {
            (common, steps) = (steps, common % steps);
        }
    }
    (rules.turns_per_m().abs() * interval_s * common as f64).recip()
}

/// The sending times of the pulses that hold the echo: the stretch whose powers pass an edge's by the
/// most. A fade between detections counts little against it.
fn extent_s(around: &[Heard<'_>], fit: &Fit<'_>, detected_s: &Range<f64>) -> Option<Range<f64>> {
    let edge = (EDGE.0 * fit.mean_power()).min(EDGE.1);
    let (mut sum, mut first_s, mut best) = (0.0, f64::MIN, (0.0, None));
    for one in around {
        let excess = one.power.min(5.0 * edge) - edge;
        if sum <= 0.0 {
            (sum, first_s) = (0.0, one.pulse.sent_s);
        }
        sum += if excess < 0.0 && detected_s.contains(&one.pulse.sent_s) {
            excess / 4.0
        } else {
            excess
        };
        if sum > best.0 {
            best = (sum, Some(first_s..one.pulse.sent_s.next_up()));
        }
    }
    best.1
}

impl<'a> Fit<'a> {
    /// Newton's method from a motion that is near. `snr` is that of a pulse, or `None` to leave phases out.
    fn new(
        pulses: &[Pulse<'a>],
        mut motion: Motion,
        snr: Option<f64>,
        alias_mps: f64,
        rules: &Rules,
    ) -> Option<Self> {
        let (mut covariance, mut rival_odds) = (Matrix::zeros(), 0.0);
        let can_slip = snr.is_some() && alias_mps.is_finite();
        for _ in 0..6 {
            let heard = listen_closely(pulses, &motion, snr, rules);
            let mut equations =
                with_envelopes(Equations::prior(&motion, rules), &heard, &motion, rules);
            if snr.is_some() {
                equations = with_phases(equations, &heard, &motion, rules);
            }
            let mut step = equations.solve_simply(&motion, top_degree(&heard), can_slip)?;
            // The envelopes may differ from the phases by whole aliases only.
            if can_slip {
                let (slip, spread) = (step.change[SLIP], step.covariance.column(SLIP).into_owned());
                let whole = (slip / alias_mps).round() * alias_mps;
                let odds = |folds: i32| {
                    (((slip - whole).powi(2)
                        - (slip - whole - f64::from(folds) * alias_mps).powi(2))
                        / (2.0 * spread[SLIP]))
                        .exp()
                };
                rival_odds = [-2, -1, 1, 2].map(odds).iter().sum();
                let rate_mps = motion.terms[1] + step.change[1];
                let may_drift = rival_odds > SURE_ODDS
                    && (rate_mps + slip).powi(2) < AT_REST.powi(2) * spread[SLIP];
                let whole =
                    if may_drift { -(rate_mps / alias_mps).round() * alias_mps } else { whole };
                step.change += spread * ((whole - slip) / spread[SLIP]);
                step.covariance -= spread * spread.transpose() / spread[SLIP];
                step.change[1] += std::mem::take(&mut step.change[SLIP]);
            }
            (motion.terms, covariance) = (motion.terms + step.change, step.covariance);
            if (0..SLIP).all(|term| step.change[term].powi(2) <= 0.1 * covariance[(term, term)]) {
                break;
            }
        }
        let heard = listen(pulses, &motion, snr, rules);
        (!heard.is_empty()).then_some(Self {
            motion,
            covariance,
            heard,
            is_coherent: snr.is_some(),
            rival_odds,
        })
    }

    fn mean_power(&self) -> f64 {
        (self.heard.iter().map(|one| one.power).sum::<f64>() / self.heard.len() as f64).max(1e-3)
    }

    fn snr(&self) -> Option<f64> {
        self.is_coherent.then(|| self.mean_power())
    }

    /// Whether it is one point's echo, and neither noise nor the highlights of something spread.
    fn stands(&self, alias_mps: f64, rules: &Rules) -> bool {
        let (count, summed) = (self.heard.len() as f64, summed_score(&self.heard));
        // Roots of powers, so that a bright peak does not hide the faint pulses around it.
        let sizes = self.heard.iter().map(|one| one.amplitude());
        let pulses =
            sizes.clone().sum::<f64>().powi(2) / sizes.map(|size| size * size).sum::<f64>();
        let score = if self.is_coherent { coherent_score(&self.heard) } else { summed };
        let is_strong = |level: f64| match self.is_coherent {
            true => {
                score / level > rules.needed_score
                    && score > COHERENT_SHARE * (summed - 3.0 * count.sqrt())
            }
            false => score / level > (2.0 * rules.needed_score).max(INCOHERENT_SNR * count),
        };
        let [_, rate_mps, acceleration_mps2] =
            self.motion.state(self.heard[self.heard.len() / 2].time_s);
        let is_plausible = rate_mps.abs() < 2.0 * rules.max_speed_mps
            && acceleration_mps2.abs() < 3.0 * rules.max_acceleration_mps2;
        // Without phases, nothing tells a point from a drifting highlight.
        let is_amid_spread = |one: &&Heard<'_>| {
            one.pulse.dwell.is_amid_spread(self.motion.state(one.time_s)[0], &rules.radar)
        };
        let is_apart = self.is_coherent
            || 3.0 * (self.heard.iter().filter(is_amid_spread).count() as f64) < count;
        if !(is_apart && is_plausible && pulses > FEWEST_PULSES && is_strong(1.0)) {
            return false;
        }
        // Returns beside it at its own folded speed bend its envelope alike in every pulse, and can
        // put a highlight of theirs at any fold. Only the slowest is believed.
        let level = self.level_beside(score, rules);
        is_strong(level) && (level < AMID_OTHERS || rate_mps.abs() < alias_mps / 2.0)
    }

    /// What the same motion gives a few range cells away, over what noise would; at least 1.
    fn level_beside(&self, own_score: f64, rules: &Rules) -> f64 {
        let pulses: Vec<Pulse<'_>> = self.heard.iter().map(|one| one.pulse).collect();
        let level = |cells: f64| {
            let terms = self.motion.terms + Vector::ith(0, cells * pulses[0].dwell.clean.cell_m());
            let heard = listen(&pulses, &Motion { terms, ..self.motion }, None, rules);
            let sums = groups(&heard)
                .flat_map(|group| group.chunks(if self.is_coherent { group.len() } else { 1 }));
            let power = |together: &[Heard<'_>]| {
                together.iter().map(|one| one.reading.value()).sum::<Complex64>().norm_sqr()
                    / together.len() as f64
            };
            let (sum, count) =
                sums.map(power).fold((0.0, 0.0), |(sum, count), power| (sum + power, count + 1.0));
            (count > 0.0).then(|| (sum - BESIDE.1 * own_score) / count)
        };
        subpulse::detect::median(&mut BESIDE.0.into_iter().filter_map(level).collect::<Vec<_>>())
            .max(1.0)
    }
}
