//! Maximum-likelihood delay and Doppler, from a starting point near the peak.

use num_complex::Complex64;

use super::dwell::{Dwell, Look};
use super::kernels::turn;
use super::layout::Track;

/// A track with what the bursts hold of it.
#[derive(Debug, Clone)]
pub(crate) struct Fit {
    pub(crate) track: Track,
    pub(crate) looks: Vec<Look>,
    /// The sum over bursts of power over noise.
    pub(crate) score: f64,
}

/// Walks uphill from 0, where the function is `here`, in steps of `step`, and returns the vertex
/// of the parabola through the last three points.
fn climb(mut function: impl FnMut(f64) -> f64, mut here: f64, step: f64) -> f64 {
    let (mut at, mut below, mut above) = (0.0, function(-step), function(step));
    for _ in 0..24 {
        if above > here && above >= below {
            at += step;
            (below, here, above) = (here, above, function(at + step));
        } else if below > here {
            at -= step;
            (below, here, above) = (function(at - step), below, here);
        } else {
            let curvature = 2.0 * here - below - above;
            return if curvature.is_normal() {
                at + 0.5 * step * (above - below) / curvature
            } else {
                at
            };
        }
    }
    at
}

impl Dwell<'_> {
    pub(super) fn measured(&mut self, track: Track) -> Fit {
        let mut looks = Vec::new();
        let score = self.measure(track, &mut looks);
        Fit { track, looks, score }
    }

    /// Fits from `start`, and gives up early on what cannot become a target.
    pub(super) fn fit(&mut self, start: Track) -> Fit {
        let mut fit = self.measured(start);
        self.refine(&mut fit, 1.0);
        if fit.score > 0.9 * self.engine.thresholds.target {
            self.refine(&mut fit, 0.4);
        }
        fit
    }

    /// One pass over each coordinate. `fit` must be the track that was measured last.
    /// `scale` shrinks the steps, which makes each parabola truer.
    pub(super) fn refine(&mut self, fit: &mut Fit, scale: f64) {
        let layout = self.layout();
        let (mut track, mut here) = (fit.track, fit.score);
        if layout.has_slow_time() {
            let offset_hz = climb(
                |offset_hz| self.turned_score(fit, offset_hz),
                here,
                0.15 * scale * layout.bin_hz(),
            );
            here = self.turned_score(fit, offset_hz);
            track.doppler_hz += offset_hz;
        }
        let lags = layout.lags();
        let searched = lags.start as f64 - layout.cell..lags.end as f64 + layout.cell;
        let mut score = |track: Track| {
            if searched.contains(&track.lag) {
                self.measure(track, &mut fit.looks)
            } else {
                f64::NEG_INFINITY
            }
        };
        track.lag += climb(
            |offset| score(Track { lag: track.lag + offset, ..track }),
            here,
            0.3 * scale * layout.cell,
        );
        (fit.track, fit.score) = (track, self.measure(track, &mut fit.looks));
        self.refine_inside_pulse(fit, scale);
    }

    /// The score at a nearby shift, which only turns each pulse's output.
    fn turned_score(&self, fit: &Fit, offset_hz: f64) -> f64 {
        let bursts = self.layout().bursts.iter().zip(&fit.looks).enumerate();
        let scores =
            bursts.filter(|(_, (_, look))| look.kept > 0.0).map(|(index, (burst, look))| {
                let step = turn(offset_hz / burst.prf_hz);
                let outputs = &self.buffers.outputs[burst.pulses.clone()];
                let sum = outputs.iter().fold(Complex64::ZERO, |sum, output| sum * step + output);
                let kept = self.kept(burst, fit.track.doppler_hz + offset_hz);
                if kept > 0.0 {
                    sum.norm_sqr() / (look.energy * kept * self.noise(fit.track, index))
                } else {
                    0.0
                }
            });
        scores.sum()
    }

    /// Chooses among the shifts that the PRFs cannot tell apart, by Doppler inside the pulse and
    /// by range walk. For a single pulse those are all shifts.
    fn refine_inside_pulse(&mut self, fit: &mut Fit, scale: f64) {
        let (layout, coverage) = (self.layout(), self.engine.coverage);
        let burst = &layout.bursts[0];
        let lone_sweep = !layout.has_slow_time() && burst.is_coupled();
        if coverage.alias_hz > 2.0 * coverage.span_hz || lone_sweep {
            return;
        }
        let whole_aliases = |hz: f64| {
            if coverage.alias_hz > 0.0 {
                (hz / coverage.alias_hz).round() * coverage.alias_hz
            } else {
                hz
            }
        };
        let step_hz =
            whole_aliases((0.2 * scale * burst.filter_spacing_hz).min(coverage.span_hz / 2.0))
                .max(coverage.alias_hz);
        let start = fit.track;
        let limit_hz = coverage.span_hz + 2.0 * step_hz;
        let mut looks = Vec::new();
        let score = |offset_hz: f64| {
            let track = self.along_ridge(start, offset_hz);
            if track.doppler_hz.abs() <= limit_hz {
                self.measure(track, &mut looks)
            } else {
                f64::NEG_INFINITY
            }
        };
        let offset_hz = whole_aliases(climb(score, fit.score, step_hz));
        *fit = self.measured(self.along_ridge(start, offset_hz));
    }

    /// The track at another shift that the matched filter sees in the same place.
    pub(super) fn along_ridge(&self, track: Track, offset_hz: f64) -> Track {
        let bursts = &self.layout().bursts;
        let coupling =
            bursts.iter().map(|burst| burst.samples_per_hz).sum::<f64>() / bursts.len() as f64;
        Track { lag: track.lag - coupling * offset_hz, doppler_hz: track.doppler_hz + offset_hz }
    }
}
