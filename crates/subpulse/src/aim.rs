//! Points an array's beam at an echo. With one channel there is nothing to do.

use num_complex::Complex64;
use subpulse_array::vector::{add, inner, power};
use subpulse_array::{Drift, Located, Sky};

use crate::Error;
use crate::estimate::Fit;
use crate::model::Motion;
use crate::residual::Residual;
use crate::select::Gain;
use crate::tuning::{CROSSING_SPEEDS, TRIAL_SLACK};

/// What the channels hold of an echo.
#[derive(Debug, Clone)]
pub(crate) struct Aim {
    pub(crate) located: Located,
    pub(crate) drift: Drift,
    /// Its power lies around this time.
    pub(crate) mean_s: f64,
    /// They are scaled for this noise.
    snapshots: Vec<Complex64>,
    noise: f64,
}

/// How an echo's pulses are added.
#[derive(Clone, Copy)]
pub(crate) enum Adding<'a> {
    Steady,
    Gained(&'a Gain),
    /// Its phase does not carry from one to the next.
    NotAtAll,
}

/// Some pulses added in each channel. Noise has the power 1 in `values`.
struct Snapshot {
    values: Vec<Complex64>,
    mean_s: f64,
    /// The same sum with each pulse's time from that mean, and the power of noise in it.
    moments: Vec<Complex64>,
    spread_s2: f64,
}

/// `kept` is what the clutter filter leaves of each burst.
fn snapshots(
    residual: &mut Residual<'_>,
    motion: Motion,
    kept: impl Fn(usize) -> f64,
    adding: Adding<'_>,
) -> Vec<Snapshot> {
    let (layout, mut all) = (residual.layout(), Vec::new());
    for (place, burst) in layout.bursts.iter().enumerate().filter(|one| kept(one.0) > 0.0) {
        let noise = kept(place) * residual.noise(burst, layout.after(motion, burst.middle_s));
        let mut gains = vec![Complex64::ONE; burst.pulses.len()];
        if let Adding::Gained(gain) = adding
            && let Some(own) =
                gain.series.iter().find(|one| one.burst == place && !gain.is_steady())
        {
            own.pulses.iter().zip(&own.gains).for_each(|(&pulse, &gain)| gains[pulse] = gain);
        }
        let outputs = residual.channel_outputs(motion, burst);
        for together in outputs.chunks(if let Adding::NotAtAll = adding { 1 } else { usize::MAX }) {
            let pulses = together
                .iter()
                .map(|one| (one, gains[one.pulse - burst.pulses.start], layout.times_s[one.pulse]));
            let sum = |of: &dyn Fn(f64) -> f64| {
                pulses
                    .clone()
                    .map(|(one, gain, time_s)| one.energy * gain.norm_sqr() * of(time_s))
                    .sum::<f64>()
            };
            let (energy, zeros) = (sum(&|_| 1.0), vec![Complex64::ZERO; together[0].values.len()]);
            let (mean_s, scale) = (sum(&|time_s| time_s) / energy, (energy * noise).sqrt().recip());
            let spread_s2 = sum(&|time_s| (time_s - mean_s).powi(2)) / energy;
            let mut own = Snapshot { values: zeros.clone(), mean_s, moments: zeros, spread_s2 };
            for (one, gain, time_s) in pulses.clone() {
                add(&mut own.values, gain.conj() * scale, &one.values);
                add(&mut own.moments, gain.conj() * (scale * (time_s - mean_s)), &one.values);
            }
            all.extend((power(&own.values) < 1e24).then_some(own));
        }
    }
    all
}

fn end_to_end(snapshots: &[Snapshot]) -> Vec<Complex64> {
    snapshots.iter().flat_map(|one| one.values.iter().copied()).collect()
}

/// Steers from the beam in which a trial was scored to its best direction. Says whether it may be a target there.
pub(crate) fn at_trial(residual: &mut Residual<'_>, motion: Motion) -> bool {
    let plan = residual.plan();
    let Some(sky) = &plan.sky else { return true };
    let all = snapshots(residual, motion, |_| 1.0, Adding::Steady);
    // The trial loses to its grid, and again because the best motion in its beam is not the echo's own.
    let (values, slack) = (end_to_end(&all), TRIAL_SLACK * TRIAL_SLACK * plan.filter_slack());
    // The other channels' noise is seldom two standard errors under its mean.
    let others = (all.len() * residual.whitening().response().live().saturating_sub(1)) as f64;
    if all.is_empty()
        || power(&values) - others + 2.0 * others.sqrt() < plan.thresholds.of_all_channels / slack
    {
        return false;
    }
    residual.spend((sky.grid_values() * all.len()) as f64);
    let signature =
        sky.aim(residual.whitening().response(), &values, plan.thresholds.target / slack);
    signature.map(|signature| residual.steer(&residual.beam_along(signature))).is_some()
}

impl Aim {
    /// Finds an echo's direction, and steers there. `None` with one channel, or if no burst sees it.
    pub(crate) fn new(
        residual: &mut Residual<'_>,
        fit: &Fit,
        adding: Adding<'_>,
    ) -> Result<Option<Self>, Error> {
        let (plan, layout) = (residual.plan(), residual.layout());
        let Some(sky) = &plan.sky else { return Ok(None) };
        let mut all = snapshots(residual, fit.motion, |place| fit.looks[place].kept, adding);
        if all.is_empty() {
            return Ok(None);
        }
        let response = residual.whitening().response();
        let mut located = sky.locate(response, &end_to_end(&all))?;

        // The least-squares change of its signature with time, within the snapshots and between them.
        let amplitudes =
            Vec::from_iter(all.iter().map(|one| inner(located.signature(), &one.values)));
        let score = power(&amplitudes).max(f64::MIN_POSITIVE);
        let mean_s: f64 = all
            .iter()
            .zip(&amplitudes)
            .map(|(one, size)| one.mean_s * size.norm_sqr() / score)
            .sum();
        let (mut slope, mut information) =
            (vec![Complex64::ZERO; sky.channels()], f64::MIN_POSITIVE);
        for (one, amplitude) in all.iter().zip(&amplitudes) {
            add(&mut slope, amplitude.conj(), &one.moments);
            add(&mut slope, amplitude.conj() * (one.mean_s - mean_s), &one.values);
            information += amplitude.norm_sqr() * (one.spread_s2 + (one.mean_s - mean_s).powi(2));
        }
        slope.iter_mut().for_each(|value| *value /= information);
        let range_m = layout.radar().range_m(fit.motion.lag).max(layout.radar().range_step_m());
        let most_rad_per_s = CROSSING_SPEEDS * plan.coverage.max_speed_mps / range_m;
        let drift = match layout.has_slow_time() && information > 1e-100 {
            true => sky.drift(response, &located, (&slope, information.recip()), most_rad_per_s),
            false => Drift::default(),
        };
        if all.len() > 1 && !drift.change.is_empty() {
            for (one, amplitude) in all.iter_mut().zip(&amplitudes) {
                add(&mut one.values, amplitude * (mean_s - one.mean_s), &drift.change);
            }
            located = sky.locate(response, &end_to_end(&all))?;
        }

        residual.spend((2 * sky.grid_values() * all.len() + 2000 * sky.channels()) as f64);
        let (beam, noise) = (residual.beam_along(located.signature().into()), noise(residual, fit));
        residual.steer(&beam);
        Ok(Some(Self { located, drift, mean_s, snapshots: end_to_end(&all), noise }))
    }

    /// Weighs its lobes against the noise as that is now measured.
    pub(crate) fn reweigh(
        &mut self,
        residual: &Residual<'_>,
        sky: &Sky,
        fit: &Fit,
    ) -> Result<(), Error> {
        let scale = (self.noise / noise(residual, fit)).sqrt();
        if (1e-3..0.99).contains(&scale) || (1.01..1e3).contains(&scale) {
            self.snapshots.iter_mut().for_each(|value| *value *= scale);
            self.located = sky.locate(residual.whitening().response(), &self.snapshots)?;
            self.drift
                .rate
                .iter_mut()
                .flat_map(|rate| rate.1.as_flattened_mut())
                .for_each(|error| *error /= scale);
        }
        Ok(())
    }
}

fn noise(residual: &Residual<'_>, fit: &Fit) -> f64 {
    let layout = residual.layout();
    layout
        .bursts
        .iter()
        .map(|burst| residual.noise(burst, layout.after(fit.motion, burst.middle_s)))
        .sum()
}
