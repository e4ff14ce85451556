//! How well a dwell's strongest echo fits the radar's description.
#![allow(missing_docs, reason = "it is hidden, and its names carry their units")]

use crate::Measured;
use crate::estimate::Fit;
use crate::residual::Residual;
use crate::tuning::MODEL_SIGMA_CELLS;

/// Of the mean power.
const NEGLIGIBLE: f64 = 1e-12;

/// The best motion's echo, whatever kind of echo it is.
#[derive(Debug, Clone, Copy)]
pub struct Glimpse {
    /// What its pulses explain together of a burst's energy. A single wild sample has no share in that.
    pub share: f64,
    /// Its score over the threshold.
    pub strength: f64,
    /// In the middle of the dwell.
    pub range_m: Measured,
    pub range_rate_mps: f64,
    /// It is at rest, at no range.
    pub is_leakage: bool,
}

impl Glimpse {
    pub(crate) fn new(residual: &mut Residual<'_>, fit: &Fit, is_leakage: bool) -> Self {
        let layout = residual.layout();
        let share = |burst| {
            let power = residual.look(fit.motion, burst).power;
            let outputs = residual.outputs(burst).iter();
            let (own, model) = outputs
                .fold((0.0, 0.0), |all, one| (all.0 + one.value.norm_sqr(), all.1 + one.energy));
            let alone = if layout.has_slow_time() { own / model } else { 0.0 };
            let energy: f64 =
                residual.rows(burst).iter().map(|sample| f64::from(sample.norm_sqr())).sum();
            // Beside a few wild samples the others vanish, and then little energy is left to explain.
            let rows = residual.rows(burst);
            let counting = rows
                .iter()
                .filter(|sample| {
                    f64::from(sample.norm_sqr()) > NEGLIGIBLE * energy / rows.len() as f64
                })
                .count();
            ((power - alone) / energy).max(0.0) * counting as f64 / rows.len() as f64
        };
        let share = layout.bursts.iter().map(share).sum::<f64>() / layout.bursts.len() as f64;

        let then = layout.trajectory(fit.motion).after(layout.middle_s);
        let cell_m = layout.resolution * layout.radar().range_step_m();
        Self {
            share,
            strength: fit.score / residual.plan().thresholds.target,
            range_m: (then.range_m(), cell_m * (0.5 / fit.score.sqrt()).hypot(MODEL_SIGMA_CELLS)),
            range_rate_mps: then.range_rate_mps(),
            is_leakage,
        }
    }
}
