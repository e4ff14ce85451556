//! The maximum-likelihood motion, from a starting point near its peak.

use num_complex::Complex64;
use subpulse_compress::direct::turn;
use subpulse_detect::parabolic_peak;

use crate::model::{Information, Motion};
use crate::residual::{Look, Output, Residual};
use crate::tuning::{COARSE_FIT, CONVERGED};

/// Turning one output counts as so many samples when the work is cut into pieces.
const TURN_SAMPLES: usize = 32;

/// A motion with what the bursts hold of it.
#[derive(Debug, Clone)]
pub(crate) struct Fit {
    pub(crate) motion: Motion,
    /// Whether the rate is fitted. If not, it is zero.
    pub(crate) accelerates: bool,
    pub(crate) looks: Vec<Look>,
    /// The sum over bursts of power over noise.
    pub(crate) score: f64,
    /// Its last pass gained so little that another would gain nothing to speak of.
    pub(crate) has_converged: bool,
}

/// Walks uphill from 0, where the function is `here`, in steps of `step`, and returns the vertex
/// of the parabola through the last three points.
pub(crate) fn climb(mut function: impl FnMut(f64) -> f64, mut here: f64, step: f64) -> f64 {
    let (mut at, mut below, mut above) = (0.0, function(-step), function(step));
    for _ in 0..24 {
        if above > here && above >= below {
            at += step;
            (below, here, above) = (here, above, function(at + step));
        } else if below > here {
            at -= step;
            (below, here, above) = (function(at - step), below, here);
        } else {
            break;
        }
    }
    at + step * parabolic_peak(&[below, here, above], 1).map_or(0.0, |peak| peak.position() - 1.0)
}

impl Fit {
    pub(crate) fn measured(residual: &mut Residual<'_>, motion: Motion, accelerates: bool) -> Self {
        let mut looks = Vec::new();
        let score = residual.measure(motion, &mut looks);
        Self { motion, accelerates, looks, score, has_converged: false }
    }

    /// Fits from `start`, and gives up early on what cannot become a target.
    pub(crate) fn new(residual: &mut Residual<'_>, start: Motion) -> Self {
        let plan = residual.plan();
        let accelerates = start.rate_hz_per_s != 0.0 || plan.coverage.searches_acceleration();
        let mut fit = residual.holding_noise(start, |residual| {
            let mut fit = Self::measured(residual, start, accelerates);
            for scale in [1.0, 0.4] {
                let before = fit.score;
                fit.refine(residual, scale);
                fit.climb_aliases(residual, scale, plan.coverage.span_hz);
                fit.has_converged =
                    scale < 1.0 && fit.score - before < CONVERGED && fit.score < COARSE_FIT;
                if fit.score < 0.9 * plan.thresholds.target {
                    break;
                }
            }
            fit
        });
        fit.reweigh(residual);
        fit
    }

    /// Scores it against the noise as that is now measured.
    pub(crate) fn reweigh(&mut self, residual: &Residual<'_>) {
        let layout = residual.layout();
        for (burst, look) in layout.bursts.iter().zip(&mut self.looks) {
            look.noise = residual.noise(burst, layout.after(self.motion, burst.middle_s));
        }
        self.score = self.looks.iter().map(Look::snr).sum();
    }

    /// The mean over its bursts.
    pub(crate) fn noise(&self) -> f64 {
        self.looks.iter().map(|look| look.noise).sum::<f64>() / self.looks.len() as f64
    }

    fn remeasure(&mut self, residual: &mut Residual<'_>, motion: Motion) {
        (self.motion, self.score) = (motion, residual.measure(motion, &mut self.looks));
    }

    /// What the echoes say of the motion, with each burst's score as `weigh` gives it.
    pub(crate) fn information(
        &self,
        residual: &Residual<'_>,
        weigh: impl Fn(&Look) -> f64,
    ) -> Information {
        let (layout, mut information) = (residual.layout(), Information::default());
        for (burst, look) in
            layout.bursts.iter().zip(&self.looks).filter(|(_, look)| look.kept > 0.0)
        {
            information.add_burst(layout, residual.pulses(burst), weigh(look));
        }
        information
    }

    /// The lag's standard error as the pulses themselves show it: the scatter of their slopes over the
    /// score's curvature. Unlike the bound, it holds where a filter has rounded the echo's edges.
    pub(crate) fn scattered_lag(&self, residual: &mut Residual<'_>) -> f64 {
        let (layout, mut variance, mut bend) = (residual.layout(), 0.0, 0.0);
        let step = 0.1 * layout.cell;
        for (burst, look) in
            layout.bursts.iter().zip(&self.looks).filter(|(_, look)| look.kept > 0.0)
        {
            let [(before, early), (after, late)] = [-step, step].map(|offset| {
                let power = residual
                    .look(Motion { lag: self.motion.lag + offset, ..self.motion }, burst)
                    .power;
                (power, residual.outputs(burst).to_vec())
            });
            // Each pulse's share of a look's score, which has no phase.
            let share = |outputs: &[Output]| {
                let sum: Complex64 = outputs.iter().map(|output| output.value).sum();
                Vec::from_iter(outputs.iter().map(|output| (sum.conj() * output.value).re))
            };
            let scale = step * look.energy * look.kept * look.noise;
            variance += share(&early)
                .iter()
                .zip(share(&late))
                .map(|(early, late)| ((late - early) / scale).powi(2))
                .sum::<f64>();
            bend += (2.0 * look.power - before - after) / (look.noise * step * step);
        }
        (variance.sqrt() / bend.max(f64::MIN_POSITIVE)).min(layout.cell / self.score.sqrt())
    }

    /// One pass over shift, rate and lag. This must be the motion that was measured last, and is
    /// that again afterwards. `scale` shrinks the steps, which makes each parabola truer.
    pub(crate) fn refine(&mut self, residual: &mut Residual<'_>, scale: f64) {
        let layout = residual.layout();
        let (motion, here) = if layout.has_slow_time() {
            self.refine_phase(residual, scale)
        } else {
            (self.motion, self.score)
        };
        let beyond = layout.cell
            + if layout.unfolds_range() { 2.0 * layout.longest_taps as f64 } else { 0.0 };
        let searched = layout.ranges.lags.start - layout.cell..layout.ranges.lags.end + beyond;
        let score = |offset: f64| match motion.lag + offset {
            lag if searched.contains(&lag) => {
                residual.measure(Motion { lag, ..motion }, &mut self.looks)
            }
            _ => f64::NEG_INFINITY,
        };
        let lag = motion.lag + climb(score, here, 0.3 * scale * layout.cell);
        self.remeasure(residual, Motion { lag, ..motion });
    }

    /// The best shift and rate at this lag, and their score.
    pub(super) fn refine_phase(&self, residual: &mut Residual<'_>, scale: f64) -> (Motion, f64) {
        let plan = residual.plan();
        let information =
            self.accelerates.then(|| self.information(residual, |look| look.snr() / self.score));
        // What a clutter filter keeps of an echo changes with its shift, and has to be measured.
        let (is_exact, mut looks) = (residual.is_filtered() && scale < 1.0, Vec::new());
        let mut score = |shift_hz: f64, rate: f64| {
            let motion = self.moved(shift_hz, rate);
            if motion.rate_hz_per_s.abs() > 2.0 * plan.coverage.tried_rate_hz_per_s {
                f64::NEG_INFINITY
            } else if is_exact {
                residual.measure(motion, &mut looks)
            } else {
                self.turned_score(residual, shift_hz, rate)
            }
        };
        let mut shift_hz =
            climb(|shift_hz| score(shift_hz, 0.0), self.score, 0.15 * scale * plan.layout.bin_hz());
        let (mut here, mut rate) = (score(shift_hz, 0.0), 0.0);
        if let Some(information) = information.filter(|information| information.of_rate() > 0.0) {
            // A step loses as much as one of the shift does: 7% at full scale.
            let (step, ridge_s) =
                (scale * (0.14 / information.of_rate()).sqrt(), information.ridge_s());
            rate = climb(|rate| score(shift_hz + ridge_s * rate, rate), here, step);
            shift_hz += ridge_s * rate;
            here = score(shift_hz, rate);
        }
        (self.moved(shift_hz, rate), here)
    }

    fn moved(&self, shift_hz: f64, rate: f64) -> Motion {
        Motion {
            doppler_hz: self.motion.doppler_hz + shift_hz,
            rate_hz_per_s: self.motion.rate_hz_per_s + rate,
            ..self.motion
        }
    }

    /// The score of the outputs measured last, with their phases moved by a shift and a rate.
    fn turned_score(&self, residual: &Residual<'_>, shift_hz: f64, rate: f64) -> f64 {
        let layout = residual.layout();
        let seen = layout.bursts.iter().zip(&self.looks).filter(|(_, look)| look.kept > 0.0);
        let scores = seen.map(|(burst, look)| {
            let (outputs, times_s) =
                (residual.outputs(burst), &layout.times_s[burst.pulses.clone()]);
            let (helpers, piece) = residual.helpers().for_pulses(outputs.len(), TURN_SAMPLES);
            let turned = |(outputs, times_s): (&[Output], &[f64])| {
                let seen = outputs.iter().zip(times_s).filter(|(output, _)| output.energy > 0.0);
                seen.map(|(output, time_s)| {
                    output.value * turn(-(shift_hz + rate * time_s / 2.0) * time_s)
                })
                .sum::<Complex64>()
            };
            helpers.sum(outputs.chunks(piece).zip(times_s.chunks(piece)), turned).norm_sqr()
                / (look.energy * look.kept * look.noise)
        });
        scores.sum()
    }

    /// Moves to the best of the shifts within `±top_hz` that the pulse times cannot tell apart, by
    /// Doppler inside the pulse and by range walk. For a single pulse those are all shifts.
    pub(crate) fn climb_aliases(&mut self, residual: &mut Residual<'_>, scale: f64, top_hz: f64) {
        let (layout, coverage) = (residual.layout(), &residual.plan().coverage);
        let is_lone_sweep = !layout.has_slow_time() && layout.bursts[0].is_coupled();
        if coverage.alias_hz > 2.0 * top_hz || is_lone_sweep {
            return;
        }
        let ridge = Ridge::new(residual, self, scale);
        let (top_hz, mut looks) = (
            top_hz + if layout.has_slow_time() { layout.bin_hz() } else { 2.0 * ridge.step_hz },
            Vec::new(),
        );
        let score = |offset_hz: f64| match ridge.motion(offset_hz) {
            motion if motion.doppler_hz.abs() <= top_hz => residual.measure(motion, &mut looks),
            _ => f64::NEG_INFINITY,
        };
        let offset_hz = coverage.whole_aliases_hz(climb(score, self.score, ridge.step_hz));
        self.remeasure(residual, ridge.motion(offset_hz));
    }

    /// The motion along which the pulses hold the most power, whatever their phases, and their
    /// scores, highest first.
    pub(crate) fn in_power(&self, residual: &mut Residual<'_>) -> (Self, Vec<f64>) {
        let (layout, top_hz) =
            (residual.layout(), residual.plan().coverage.span_hz.max(self.motion.doppler_hz.abs()));
        let score =
            |residual: &mut Residual<'_>, motion: Motion| match motion.doppler_hz.abs() <= top_hz {
                true => Self {
                    motion,
                    accelerates: false,
                    looks: Vec::new(),
                    score: 0.0,
                    has_converged: false,
                }
                .pulse_scores(residual)
                .iter()
                .sum(),
                false => f64::NEG_INFINITY,
            };
        let (mut ridge, mut motion) =
            (Ridge::new(residual, self, 1.0), Motion { rate_hz_per_s: 0.0, ..self.motion });
        for scale in [1.0, 0.3] {
            ridge.start = motion;
            let here = score(residual, motion);
            motion = ridge.motion(climb(
                |offset_hz| score(residual, ridge.motion(offset_hz)),
                here,
                scale * ridge.fine_step_hz,
            ));
            let here = score(residual, motion);
            motion.lag += climb(
                |offset| score(residual, Motion { lag: motion.lag + offset, ..motion }),
                here,
                0.3 * scale * layout.cell,
            );
        }
        let fit = Self::measured(residual, motion, false);
        let scores = fit.pulse_scores(residual);
        (fit, scores)
    }

    /// Each pulse's power over the noise's, less the noise's own, highest first.
    pub(crate) fn pulse_scores(&self, residual: &mut Residual<'_>) -> Vec<f64> {
        let mut scores = Vec::new();
        for burst in &residual.layout().bursts {
            scores.extend(residual.pulse_scores(self.motion, burst));
        }
        scores.sort_by(|a, b| b.total_cmp(a));
        scores
    }

    /// The shift that the envelope alone suggests, between the aliases too.
    pub(crate) fn coarse_hz(&self, residual: &mut Residual<'_>) -> f64 {
        let (coverage, ridge) = (&residual.plan().coverage, Ridge::new(residual, self, 0.4));
        let top_hz = coverage.span_hz.max(self.motion.doppler_hz.abs()) + ridge.step_hz;
        let score = |offset_hz: f64| match ridge.motion(offset_hz) {
            motion if motion.doppler_hz.abs() <= top_hz => {
                Self::measured(residual, motion, false).turned_score(residual, -offset_hz, 0.0)
            }
            _ => f64::NEG_INFINITY,
        };
        self.motion.doppler_hz + climb(score, self.score, ridge.fine_step_hz)
    }
}

/// The line of shifts and lags along which a fit's envelope changes least.
pub(crate) struct Ridge {
    start: Motion,
    samples_per_hz: f64,
    /// What an alias is of its nominal shift: the walk that it adds turns the echo too.
    stretch: f64,
    /// A step that loses 13% at full scale, or less where the envelope says little.
    fine_step_hz: f64,
    /// The same in whole aliases.
    step_hz: f64,
}

impl Ridge {
    pub(crate) fn new(residual: &Residual<'_>, fit: &Fit, scale: f64) -> Self {
        let (coverage, information) =
            (&residual.plan().coverage, fit.information(residual, |look| look.snr() / fit.score));
        let fine_step_hz =
            (scale * (0.26 / information.of_coarse_shift()).sqrt()).min(coverage.span_hz / 2.0);
        Self {
            start: fit.motion,
            samples_per_hz: information.ridge_samples_per_hz(),
            stretch: residual.layout().stretch(fit.motion.doppler_hz),
            fine_step_hz,
            step_hz: coverage.whole_aliases_hz(fine_step_hz).max(coverage.alias_hz),
        }
    }

    pub(crate) fn motion(&self, offset_hz: f64) -> Motion {
        Motion {
            lag: self.start.lag + self.samples_per_hz * offset_hz,
            doppler_hz: self.start.doppler_hz + offset_hz * self.stretch,
            ..self.start
        }
    }
}

#[cfg(test)]
mod tests {
    use super::climb;

    #[test]
    fn a_climb_finds_the_vertex_and_stops_at_a_wall() {
        let parabola = |x: f64| 5.0 - (x - 3.7).powi(2);
        assert!((climb(parabola, parabola(0.0), 0.5) - 3.7).abs() < 1e-9);
        let walled = |x: f64| if x > 2.2 { f64::NEG_INFINITY } else { parabola(x) };
        assert_eq!(climb(walled, walled(0.0), 0.5), 2.0);
    }
}
