//! A dwell's target or a single pulse's echo, as a measurement of a track.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use subpulse::{CleanDwell, Echo, Target, Trajectory};

use crate::rules::{RANGE_FLOOR, Rules};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Detection {
    pub(crate) time_s: f64,
    /// When its pulses were sent.
    pub(crate) sent_s: Range<f64>,
    /// The range plus `coupling_s` times the range rate, and its standard error.
    pub(crate) seen_m: (f64, f64),
    pub(crate) coupling_s: f64,
    /// One that has no folds, and its standard error.
    pub(crate) rate_mps: Option<(f64, f64)>,
    /// A target's own motion at `time_s`, whose fold may be wrong.
    motion: Option<[f64; 3]>,
    pub(crate) is_sure: bool,
    pub(crate) score: f64,
    pub(crate) pulses: usize,
}

impl Detection {
    /// Times count from the dwell's first pulse.
    pub(crate) fn of_target(target: &Target, clean: &CleanDwell, rules: &Rules) -> Self {
        let (radar, pulses) = (&rules.radar, clean.pulses().count().max(1));
        let mean = |of: &dyn Fn(usize) -> f64| clean.pulses().map(of).sum::<f64>() / pulses as f64;
        let time_s = mean(&|pulse| radar.schedule().times_s()[pulse])
            + target.range_m() / radar.propagation_speed_mps();
        let (coupling_s, acceleration_mps2) =
            (mean(&|pulse| clean.coupling_s(pulse)), target.acceleration_mps2().unwrap_or(0.0));
        let motion = Trajectory::new(target.range_m(), target.range_rate_mps(), acceleration_mps2)
            .after(time_s);
        let coarse = target.coarse_range_rate_mps().zip(target.coarse_range_rate_sigma_mps());
        // With one PRF even a sure fold is left to the whole track.
        let rate_mps = match rules.interval_s {
            Some(_) => {
                coarse.map(|(rate_mps, sigma)| (rate_mps + acceleration_mps2 * time_s, sigma))
            }
            None => (!target.is_ambiguous())
                .then(|| (motion.range_rate_mps(), target.range_rate_sigma_mps())),
        };
        Self {
            time_s,
            sent_s: 0.0..radar.dwell_duration_s(),
            seen_m: (
                motion.range_m() + coupling_s * motion.range_rate_mps(),
                target.range_sigma_m().hypot(RANGE_FLOOR * clean.cell_m()),
            ),
            coupling_s,
            rate_mps: rate_mps.map(widened),
            motion: Some([motion.range_m(), motion.range_rate_mps(), motion.acceleration_mps2()]),
            is_sure: !target.is_ambiguous(),
            score: radar.bursts().len() as f64 * 10f64.powf(target.snr_db() / 10.0),
            pulses,
        }
    }

    pub(crate) fn of_echo(echo: &Echo, pulse: usize, clean: &CleanDwell, rules: &Rules) -> Self {
        let (radar, score) = (&rules.radar, 10f64.powf(echo.snr_db() / 10.0));
        let (sent_s, rate_mps) = (
            radar.schedule().times_s()[pulse],
            echo.range_rate_mps().zip(echo.range_rate_sigma_mps()),
        );
        Self {
            time_s: sent_s
                + if rate_mps.is_some() {
                    0.0
                } else {
                    echo.range_m() / radar.propagation_speed_mps()
                },
            sent_s: sent_s..sent_s + radar.schedule().shortest_interval_s() / 2.0,
            seen_m: (echo.range_m(), clean.cell_m() * (0.7 / score.sqrt()).hypot(RANGE_FLOOR)),
            coupling_s: if rate_mps.is_some() { 0.0 } else { clean.coupling_s(pulse) },
            rate_mps: rate_mps.map(widened).map(|(rate_mps, sigma)| {
                // A strong pulse's shift is still off by some hundredths of a cycle over its length.
                let cycle_mps =
                    radar.range_rate_mps(-radar.sample_rate_hz() / radar.longest_taps() as f64);
                (rate_mps, sigma.hypot(0.03 * cycle_mps))
            }),
            motion: None,
            is_sure: false,
            score,
            pulses: 1,
        }
    }

    pub(crate) fn motion(&self) -> Option<Trajectory> {
        self.motion.map(|[range_m, rate_mps, acceleration_mps2]| {
            Trajectory::new(range_m, rate_mps, acceleration_mps2)
        })
    }

    pub(crate) fn later_by(self, time_s: f64) -> Self {
        Self {
            time_s: self.time_s + time_s,
            sent_s: self.sent_s.start + time_s..self.sent_s.end + time_s,
            ..self
        }
    }
}

/// A target and its own pulses' echoes tell of the same samples, so each counts half.
fn widened((value, sigma): (f64, f64)) -> (f64, f64) {
    (value, std::f64::consts::SQRT_2 * sigma)
}
