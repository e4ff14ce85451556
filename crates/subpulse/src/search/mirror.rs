//! Signs that I and Q are misread, so that an echo's speed may have the wrong sign.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::estimate::Fit;
use crate::model::{BurstLayout, Motion};
use crate::residual::{Look, Residual};
use crate::select::Selection;
use crate::tuning::{LEFT_BY_MODEL, MIRROR_SHARE, SEEN, SURE_SIGN};

pub(super) fn is_suspect(residual: &mut Residual<'_>, fit: &Fit, selection: &Selection) -> bool {
    let is_point = selection.response.extent_cells.is_none();
    selection.gain.is_steady()
        && residual.layout().has_slow_time()
        && (has_twin(residual, fit)
            || is_point && walks_backwards(residual, fit, selection.disturbance))
}

/// Whether every burst that can tell holds about as much at the opposite shift.
fn has_twin(residual: &mut Residual<'_>, fit: &Fit) -> bool {
    let layout = residual.layout();
    let Motion { doppler_hz, rate_hz_per_s, .. } = fit.motion;
    let opposite = Motion { doppler_hz: -doppler_hz, rate_hz_per_s: -rate_hz_per_s, ..fit.motion };
    let can_tell = |(burst, look): &(&BurstLayout, &Look)| {
        let times_s = &layout.times_s[burst.pulses.clone()];
        let turned = |&time_s: &f64| {
            Complex64::cis(2.0 * TAU * time_s * layout.after(fit.motion, time_s / 2.0).doppler_hz)
        };
        let folded = times_s.iter().map(turned).sum::<Complex64>() / times_s.len() as f64;
        MIRROR_SHARE * look.snr() > SEEN && folded.norm_sqr() < MIRROR_SHARE / 8.0
    };
    let mut telling = layout.bursts.iter().zip(&fit.looks).filter(can_tell).peekable();
    telling.peek().is_some()
        && telling.all(|(burst, look)| {
            let [own, its] =
                [fit.motion, opposite].map(|motion| layout.after(motion, burst.middle_s).lag);
            let mut share = |shift: f64| {
                residual
                    .look(Motion { lag: opposite.lag + own - its + shift, ..opposite }, burst)
                    .power
                    / look.power
            };
            // Where I and Q are of different instants, the two lie up to a sample apart.
            let middle = share(0.0);

            middle > MIRROR_SHARE / 4.0
                && [-1.2, -0.6, 0.6, 1.2].into_iter().map(share).fold(middle, f64::max)
                    > MIRROR_SHARE
        })
}

/// Whether the bursts hold clearly more along the opposite walk, at the same Doppler shift.
fn walks_backwards(residual: &mut Residual<'_>, fit: &Fit, disturbance: f64) -> bool {
    let layout = residual.layout();
    let walked = |burst: &BurstLayout| {
        layout.after(fit.motion, burst.middle_s).lag - layout.after(fit.motion, layout.middle_s).lag
    };
    let needed = fit.score + SURE_SIGN * disturbance.max(1.0) + LEFT_BY_MODEL * fit.score;
    // Over less of a cell, the whole echo cannot gain that much.
    let is_far = layout.bursts.iter().any(|burst| walked(burst).abs() > 0.1 * layout.cell);
    is_far
        && residual.holding_noise(fit.motion, |residual| {
            let score = |burst| {
                residual
                    .look(Motion { lag: fit.motion.lag - 2.0 * walked(burst), ..fit.motion }, burst)
                    .snr()
            };
            layout.bursts.iter().map(score).sum::<f64>() > needed
        })
}
