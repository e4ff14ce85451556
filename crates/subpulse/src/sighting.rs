//! An echo as a tracker needs it: measurements whose errors are independent, each at its own time.

#![allow(missing_docs, reason = "it is hidden, and its names carry their units")]

use num_complex::{Complex32, Complex64};
use subpulse_array::Located;
use subpulse_compress::direct::narrow;
use subpulse_radar::Trajectory;

use crate::Target;
use crate::model::{Information, Motion};
use crate::residual::Residual;
use crate::search::{Found, Kind};
use crate::tuning::UNASKED_ACCELERATION;

/// A value and its standard error.
pub type Measured = (f64, f64);

/// What the phase from pulse to pulse says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Speed {
    /// When its error is independent of the acceleration's.
    pub time_s: f64,
    pub rate_mps: Measured,
    pub acceleration_mps2: Option<Measured>,
    /// It is sure, but for folds that the pulse times cannot tell apart.
    pub is_firm: bool,
}

/// Times are those at which the wave meets the target, from the dwell's first pulse.
#[derive(Debug, Clone, PartialEq)]
pub struct Sighting {
    pub target: Target,
    /// Its power lies around this time.
    pub time_s: f64,
    /// Its range then, plus `coupling_s` times its range rate.
    pub seen_m: Measured,
    pub coupling_s: f64,
    /// The error of that which comes from its shape.
    pub shape_sigma_m: f64,
    /// From its walk and Doppler inside its pulses, and so with no folds.
    pub coarse_rate_mps: Option<Measured>,
    pub speed: Option<Speed>,
    /// Over all its pulses.
    pub score: f64,
    /// The power of all else in its cells, over the noise's.
    pub disturbance: f64,
    /// Each pulse's number, and its output along `path`. Noise has the power 1 there.
    pub outputs: Vec<(usize, Complex32)>,
    pub path: Trajectory,
    /// Those outputs have one phase.
    pub is_steady: bool,
    /// With an array: its directions at `time_s`, and what each channel recorded of it, in any scale.
    pub located: Option<Located>,
    pub recorded: Vec<Complex64>,
    /// The likeliest direction's change a second, with the axes of its error.
    pub turning: Option<([f64; 3], [[f64; 3]; 2])>,
}

impl Sighting {
    pub(crate) fn new(residual: &Residual<'_>, found: &Found) -> Self {
        let (layout, fit, gain) = (residual.layout(), found.fit(), &found.selection.gain);
        let (radar, is_coherent) = (layout.radar(), !matches!(found.kind, Kind::Incoherent(_)));

        // 1. An echo may fill only a part of the dwell, so each pulse counts by its own power.
        let (mut outputs, mut information, mut sums) =
            (Vec::new(), Information::default(), (0.0, 0.0));
        for series in &gain.series {
            let (burst, look) = (&layout.bursts[series.burst], &fit.looks[series.burst]);
            let (first, scale) = (outputs.len(), (found.noises[series.burst] / look.noise).sqrt());
            outputs.extend(
                series
                    .pulses
                    .iter()
                    .zip(&series.outputs)
                    .map(|(pulse, output)| (burst.pulses.start + pulse, narrow(output * scale))),
            );
            let powers = outputs[first..]
                .iter()
                .map(|&(pulse, output)| (pulse, f64::from(output.norm_sqr())));
            let total: f64 = powers.clone().map(|one| one.1).sum();
            let score =
                if is_coherent { look.snr() - 1.0 } else { total - series.pulses.len() as f64 };
            let scores = powers.map(|(pulse, power)| (pulse, power / total * score.max(1e-3)));
            let with_template = |(pulse, score)| Some((pulse, residual.template_of(pulse)?, score));
            information.add_pulses(layout, scores.clone().filter_map(with_template));
            sums = scores.fold(sums, |sums, (pulse, score)| {
                (sums.0 + score * layout.times_s[pulse], sums.1 + score)
            });
        }
        let mean_s = if sums.1 > 0.0 { sums.0 / sums.1 } else { 0.0 };

        // 2. The states along the envelope's ridge, at a time from the middle of the dwell.
        let (body_hz, ridge) =
            (found.place_body(&mut information), information.ridge_samples_per_hz());
        let state = |shift_hz: f64, time_s: f64| {
            let motion = Motion {
                lag: fit.motion.lag + ridge * shift_hz,
                doppler_hz: fit.motion.doppler_hz + shift_hz,
                ..fit.motion
            };
            let (path, sent_s) = (layout.trajectory(motion), layout.middle_s + time_s);
            let met =
                |time_s: f64| sent_s + path.after(time_s).range_m() / radar.propagation_speed_mps();
            let met_s = met(met(met(sent_s)));
            (met_s, path.after(met_s))
        };
        let ((time_s, then), (_, faster)) = (state(0.0, mean_s), state(layout.bin_hz(), mean_s));
        let mps_per_hz = (faster.range_rate_mps() - then.range_rate_mps()) / layout.bin_hz();
        let coupling_s = (then.range_m()
            - faster.after(time_s - state(layout.bin_hz(), mean_s).0).range_m())
            / (mps_per_hz * layout.bin_hz());
        let (disturbance, mps_per_hz) = (found.selection.disturbance.max(1.0), mps_per_hz.abs());
        let lag_sigma =
            information.envelope[(0, 0)].sqrt().recip().max(found.least_lag_sigma(layout));
        let coarse_hz = if layout.has_slow_time() {
            found.resolved.coarse_hz
        } else {
            Some(fit.motion.doppler_hz)
        };
        let coarse_sigma_hz = (disturbance / information.of_coarse_shift()).sqrt();
        // A steady fit says that any acceleration is too small to have won.
        let sigmas = if fit.accelerates { 1.0 } else { (2.0 * UNASKED_ACCELERATION).sqrt() };
        let is_tried = fit.accelerates || found.resolved.other_motion.is_some();
        let speed = |sigma_hz: f64| {
            let (time_s, then) = state(body_hz, -information.ridge_s());
            Speed {
                time_s,
                rate_mps: (then.range_rate_mps(), mps_per_hz * sigma_hz),
                acceleration_mps2: (is_tried && information.of_rate() > 0.0).then(|| {
                    (then.acceleration_mps2(), sigmas * mps_per_hz / information.of_rate().sqrt())
                }),
                is_firm: found.resolved.is_firm,
            }
        };
        Self {
            target: Target::new(residual, found),
            time_s,
            seen_m: (
                then.range_m() + coupling_s * then.range_rate_mps(),
                lag_sigma.min(layout.cell) * radar.range_step_m(),
            ),
            coupling_s,
            shape_sigma_m: found.shape_sigma_cells() * layout.resolution * radar.range_step_m(),
            coarse_rate_mps: coarse_hz
                .filter(|_| coarse_sigma_hz < residual.plan().coverage.span_hz / 3.0)
                .map(|hz| {
                    (
                        state(hz - fit.motion.doppler_hz, mean_s).1.range_rate_mps(),
                        mps_per_hz * coarse_sigma_hz,
                    )
                }),
            speed: Some(information.phase[(1, 1)].sqrt().recip())
                .filter(|sigma_hz| is_coherent && *sigma_hz < layout.bin_hz())
                .map(speed),
            score: found.strength(),
            disturbance,
            outputs,
            path: layout.trajectory(fit.motion),
            is_steady: is_coherent && gain.is_steady(),
            located: found.aim.as_ref().map(|aim| aim.located.clone()),
            recorded: residual.whitening().recorded(found.beam.signature()),
            turning: found.aim.as_ref().and_then(|aim| aim.drift.rate),
        }
    }

    /// Of a receiver that gives no more than its targets.
    pub(crate) fn of_target(target: Target, radar: &subpulse_radar::Radar) -> Self {
        let path = Trajectory::new(target.range_m(), target.range_rate_mps(), 0.0);
        let (time_s, rate_mps) = (
            radar.dwell_duration_s() / 2.0,
            (target.range_rate_mps(), target.range_rate_sigma_mps()),
        );
        Self {
            time_s,
            seen_m: (path.after(time_s).range_m(), target.range_sigma_m()),
            coupling_s: 0.0,
            shape_sigma_m: 0.0,
            coarse_rate_mps: target.coarse_range_rate_mps,
            speed: Some(Speed { time_s, rate_mps, acceleration_mps2: None, is_firm: true }),
            score: radar.bursts().len() as f64 * 10f64.powf(target.snr_db() / 10.0),
            disturbance: 1.0,
            outputs: Vec::new(),
            path,
            is_steady: false,
            located: None,
            recorded: Vec::new(),
            turning: None,
            target,
        }
    }
}
