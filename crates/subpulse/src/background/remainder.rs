//! What a cancelled echo is expected to leave at other motions.

use std::f64::consts::PI;

use num_complex::Complex64;
use subpulse_compress::direct::{correlate, energy, turn};

use crate::model::{BurstLayout, Motion};
use crate::residual::Residual;
use crate::search::Found;
use crate::tuning::{LEFT_ANYWHERE, LEFT_BY_MODEL, LEFT_BY_SHAPE, RIPPLE_CELLS, RIPPLE_SHARE};

/// The share of the power of an echo at `other`, with these gains, that passes the slow-time filter of `motion`.
fn leakage(
    residual: &Residual<'_>,
    burst: &BurstLayout,
    [motion, other]: [Motion; 2],
    gains: &[Complex64],
) -> f64 {
    let (apart_hz, apart_hz_per_s) =
        (other.doppler_hz - motion.doppler_hz, other.rate_hz_per_s - motion.rate_hz_per_s);
    let (mut sum, mut power, mut count) = (Complex64::ZERO, 0.0, 0.0);
    for (pulse, _) in residual.pulses(burst) {
        let (time_s, gain) = (
            residual.layout().times_s[pulse],
            gains.get(pulse - burst.pulses.start).unwrap_or(&Complex64::ONE),
        );
        sum += gain * turn((apart_hz + apart_hz_per_s * time_s / 2.0) * time_s);
        (power, count) = (power + gain.norm_sqr(), count + 1.0);
    }
    sum.norm_sqr() / (power * count).max(f64::MIN_POSITIVE)
}

/// The power that cancelling `other` is expected to leave in a motion's cell, in the burst at `place`.
pub(crate) fn expected_remainder(
    residual: &Residual<'_>,
    (motion, place): (Motion, usize),
    other: &Found,
) -> f64 {
    let layout = residual.layout();
    let (burst, theirs, removal) =
        (&layout.bursts[place], other.fit().motion, &other.removals[place]);
    let apart =
        (layout.apparent_lag(motion, burst, 0.0) - layout.apparent_lag(theirs, burst, 0.0)).abs();
    let outside_body = apart - other.selection.response.body_cells * layout.resolution;
    let of_filter = LEFT_BY_MODEL / (outside_body / layout.template(burst).cell()).max(1.0).powi(3);
    let of_ripple = if apart < RIPPLE_CELLS * layout.resolution { RIPPLE_SHARE } else { 0.0 };
    let share = if removal.is_shaped() { of_filter.min(LEFT_BY_SHAPE) } else { of_filter }
        .max(if removal.has_response { 0.0 } else { of_ripple });
    let inside_pulse =
        (2.0 / (PI * (motion.doppler_hz - theirs.doppler_hz) / burst.band_hz).powi(2)).min(1.0);
    let passed = inside_pulse * leakage(residual, burst, [motion, theirs], removal.gains());
    other.fit().looks[place].power * other.strength() / other.fit().score.max(f64::MIN_POSITIVE)
        * (share * passed + LEFT_ANYWHERE)
}

/// The squared correlation of two motions in one burst: the share that either could explain.
pub(crate) fn correlation(
    residual: &mut Residual<'_>,
    burst: &BurstLayout,
    [motion, other]: [Motion; 2],
) -> f64 {
    let leakage = leakage(residual, burst, [motion, other], &[]);
    let middle =
        residual.pulses(burst).nth(residual.pulses(burst).count() / 2).filter(|_| leakage > 0.1);
    let Some((middle, _)) = middle else { return 0.0 };
    let (mut theirs, mut start, mut fast) = (Vec::new(), 0, 0.0);
    residual.each_echo(other, middle..middle + 1, |echo, _| {
        (theirs, start) = (echo.samples.to_vec(), echo.start)
    });
    residual.each_echo(motion, middle..middle + 1, |echo, _| {
        let product = f64::from(correlate(&theirs, echo.start - start, echo.samples).norm_sqr());
        fast = product / (energy(&theirs) * energy(echo.samples));
    });
    if fast.is_finite() { (leakage * fast).min(1.0) } else { 0.0 }
}
