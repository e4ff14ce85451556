//! The paper's rule, largest cell wins, at the range gate where the target is known to be.

use subpulse::Complex32;
use subpulse::cube::{CubePlan, DopplerCube};
use subpulse::ndarray::{Array1, ArrayView2, Axis};
use subpulse::scene::Scene;

use super::Trials;
use crate::error::{Error, require};
use crate::{Estimate, Estimates};

/// How often each rule picked the bin nearest to the target's true Doppler shift, in one burst.
///
/// The SNRs are power ratios: the echo's power in the right cell, after every loss, over the noise's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct GateScore {
    branches: Estimates,
    plane: Estimate,
    snrs: [f64; 3],
}

impl GateScore {
    /// The five events of the paper's two branches. The pulse branch is the DFT of the matched
    /// filter's M outputs; the subpulse branch is the DFT of the first pulse's N subpulses.
    pub fn branches(&self) -> Estimates {
        self.branches
    }

    /// That the largest cell of the whole M × N plane, after the 2-D DFT, is the right one.
    pub fn plane(&self) -> Estimate {
        self.plane
    }

    /// The SNR in the pulse branch.
    pub fn pulse_snr(&self) -> f64 {
        self.snrs[0]
    }

    /// The SNR in the subpulse branch.
    pub fn subpulse_snr(&self) -> f64 {
        self.snrs[1]
    }

    /// The SNR in the plane.
    pub fn plane_snr(&self) -> f64 {
        self.snrs[2]
    }
}

/// The cells among which one rule chooses, and which of them is right.
struct Choice {
    cells: Array1<Complex32>,
    right: usize,
}

impl Choice {
    fn power(&self) -> f64 {
        self.cells[self.right].norm_sqr().into()
    }

    fn is_right(&self) -> bool {
        let right = self.cells[self.right].norm_sqr();
        self.cells.iter().filter(|cell| cell.norm_sqr() >= right).count() == 1
    }
}

impl Trials {
    /// Scores one burst at the target's own range gate. There must be exactly one target.
    pub fn at_known_gate(&self, burst: usize) -> Result<GateScore, Error> {
        let targets = self.targets.len();
        require(targets == 1, "the number of targets", targets as f64, "exactly 1")?;
        let plan = CubePlan::<f32>::new(&self.radar, &self.processing)?;
        let choices = |samples: ArrayView2<'_, Complex32>| {
            self.choices(&plan.cube(samples, 0, burst)?, burst)
        };
        // Noise has no preferred phase, so one echo serves every trial.
        let echo = self.scene().with_noise_power(0.0)?.dwell(self.seed, 0)?;
        let snrs = choices(echo.view())?.map(|choice| choice.power());
        let noise = Scene::new(self.radar.clone());
        let counts = self.count(4, |dwell| {
            let samples = noise.dwell(self.seed, dwell)? + &echo;
            let [pulse, subpulse, plane] = choices(samples.view())?.map(|choice| choice.is_right());
            Ok([pulse && subpulse, !pulse && !subpulse, pulse, plane].map(u64::from).into())
        })?;
        let events = [counts[0], counts[1], counts[2], self.dwells - counts[2]];
        let branches = Estimates::from_counts(self.dwells, events.map(|count| count as f64));
        Ok(GateScore { branches, plane: Estimate::from_hits(counts[3], self.dwells)?, snrs })
    }

    /// The pulse branch, the subpulse branch and the plane.
    fn choices(&self, cube: &DopplerCube, burst: usize) -> Result<[Choice; 3], Error> {
        let (radar, target) = (&self.radar, &self.targets[0]);
        let rows = radar.burst_pulses(burst).unwrap_or_default();
        let middle_s = radar.pulse_time_s(rows.start.midpoint(rows.end) as u64);
        let range_m = target.range_m() + target.range_rate_mps() * middle_s;
        let (gate, (subpulses, pulses, gates)) = (radar.lag(range_m).round(), cube.cells().dim());
        require((0.0..gates as f64).contains(&gate), "range_m", range_m, "inside the gate")?;

        let doppler_hz = radar.doppler_hz(target.range_rate_mps());
        let pulse_bin = nearest_bin(cube.axes().doppler_hz(), doppler_hz);
        let subpulse_bin = nearest_bin(cube.axes().subpulse_doppler_hz(), doppler_hz);
        let plane = cube.cells().index_axis_move(Axis(2), gate as usize);
        // Summing the pulse bins undoes their DFT at the first pulse.
        let first_pulse = plane.sum_axis(Axis(1)) / (pulses as f32).sqrt();
        Ok([
            Choice { cells: plane.row(subpulses / 2).to_owned(), right: pulse_bin },
            Choice { cells: first_pulse, right: subpulse_bin },
            Choice {
                cells: plane.iter().copied().collect(),
                right: subpulse_bin * pulses + pulse_bin,
            },
        ])
    }
}

/// The index on an evenly spaced DFT axis into which `doppler_hz` folds.
fn nearest_bin(axis_hz: &[f64], doppler_hz: f64) -> usize {
    let [first_hz, second_hz, ..] = *axis_hz else { return 0 };
    ((doppler_hz - first_hz) / (second_hz - first_hz)).round().rem_euclid(axis_hz.len() as f64)
        as usize
}
