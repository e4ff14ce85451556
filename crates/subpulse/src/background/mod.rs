//! What else lies in a candidate's cells: noise, other returns, and what cancelled echoes leave.

mod own_noise;
mod remainder;
pub(crate) mod spread;

use num_complex::Complex64;

use self::own_noise::OwnNoise;
use self::remainder::{correlation, expected_remainder};
use crate::Error;
use crate::estimate::Fit;
use crate::extract::Window;
use crate::residual::Residual;
use crate::search::Found;
use crate::select::{Background, BurstPatch, Level, Patch, Surroundings};
use crate::tuning::{
    LEFT_IN_OTHER_BEAMS, LEVEL_MARGIN, MARGINAL, PATCH_CELLS, POINT_SHARE, TRIAL_SLACK,
};

/// The range cells nearest to a peak hold its own skirt.
const SKIRT_CELLS: f64 = 2.0;

/// `others` are the echoes that have been cancelled.
pub(crate) fn measure(
    residual: &mut Residual<'_>,
    (fit, patch, windows): (&Fit, &Patch, &[Window]),
    others: &[Found],
) -> Result<Surroundings, Error> {
    let (plan, layout) = (residual.plan(), residual.layout());
    let near: Vec<_> =
        others.iter().filter(|other| layout.meets(fit.motion, other.fit().motion.lag)).collect();
    let headroom = |residual: &Residual<'_>, place: usize| {
        residual
            .burst_noise(&layout.bursts[place])
            .headroom(plan.grid(place), fit.motion.doppler_hz)
    };

    // 1. The cells beside it.
    let beside: Vec<_> =
        patch.bursts.iter().map(|burst| level_beside(burst, patch.lag_step)).collect();
    let mut bursts = Vec::new();
    for (place, (beside, look)) in Level::clear_ones(&beside).zip(&fit.looks).enumerate() {
        // 2. Other signals in its samples and Doppler bin, and what each cancelled echo leaves.
        let (burst, window) = (&layout.bursts[place], &windows[place]);
        let noise =
            look.noise * headroom(residual, place) * (1.0 + 3.0 / window.values.max(1.0).sqrt());
        // Unlike noise, a sidelobe repeats in every burst.
        let gain = if layout.bursts.len() > 1 { 2.0 } else { 1.0 }
            * layout.template(burst).correlated_samples();
        let (mut added, mut own) = (gain * (window.unexplained - noise).max(0.0), 1.0f64);
        let mut fitted_parts = 0;
        for other in &near {
            fitted_parts += other.removals[place].parts();
            let overlap = residual.beam().overlap(&other.beam);
            added += overlap.max(LEFT_IN_OTHER_BEAMS)
                * expected_remainder(residual, (fit.motion, place), other);
            own = own.min(
                1.0 - overlap * correlation(residual, burst, [fit.motion, other.fit().motion]),
            );
        }
        // Each part that was fitted to those took a share of this echo, which at worst lies all beside it.
        let values = (burst.pulses.len() * layout.template(burst).taps()) as f64;
        let scattered = look.snr() * (fitted_parts as f64 / values).min(1.0) / (2.0 * PATCH_CELLS);
        bursts.push(Background {
            noise: Level { over_noise: 1.0, freedom: 1e12 },
            smoothness: 0.0,
            added: added / look.noise,
            beside: LEVEL_MARGIN * (beside - scattered).max(0.0),
            own,
            sensitivity: look.energy * look.kept / look.noise,
        });
    }

    // 3. Its own noise, where the decision hangs on that. It takes long, and is seldom much under the scan's.
    let threshold = plan.thresholds.target;
    let scores = bursts
        .iter()
        .zip(&fit.looks)
        .map(|(one, look)| one.score(look.snr(), (1.0 + one.added).max(one.beside)));
    if scores.sum::<f64>() > threshold / TRIAL_SLACK {
        for (place, (one, look)) in bursts.iter_mut().zip(&fit.looks).enumerate() {
            if look.kept > 0.0 && fit.score < MARGINAL * threshold * headroom(residual, place) {
                let at = (fit.motion, &layout.bursts[place]);
                let own = OwnNoise::measure(residual, at, look, windows[place].amplitude)?;
                one.noise = Level { over_noise: own.level / look.noise, freedom: own.values };
                one.smoothness = own.smoothness;
            }
        }
    }

    let (mut matched, mut held) = (0.0, 0.0);
    for series in patch.series() {
        let (window, look) = (&windows[series.burst], &fit.looks[series.burst]);
        matched += series.score * look.noise;
        held += window.energy - window.samples * look.noise;
    }
    let is_left_over =
        near.iter().any(|other| other.strength() > fit.score && other.adjoins(layout, fit));
    Ok(Surroundings {
        bursts,
        is_compact: !is_left_over && matched > POINT_SHARE * held,
        threshold,
    })
}

/// The level of the echo's own Doppler bin in the range cells around it, without a point's sidelobes.
fn level_beside(burst: &BurstPatch, lag_step: f64) -> Level {
    let (middle, mut cells) = (burst.side(), Vec::new());
    let (nearest, step) =
        ((SKIRT_CELLS / lag_step).ceil() as usize, (0.75 / lag_step).ceil() as usize);
    for channel in 0..burst.channels() {
        let profile = burst.profile(channel, &vec![Complex64::ONE; burst.pulses.len()]).0;
        let lags =
            (nearest..=middle).step_by(step).flat_map(|apart| [middle - apart, middle + apart]);
        let inside = lags.filter(|lag| burst.lags_inside.contains(lag));
        cells.extend(
            inside.map(|lag| (profile[lag] - profile[middle] * burst.point[lag]).norm_sqr()),
        );
    }
    Level::of_cells(cells)
}
