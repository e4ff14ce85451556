//! The paper's receiver: a peak in each burst's cube, and the classic Chinese remainder theorem.

use ndarray::{Array3, ArrayView2, Axis, s};
use num_complex::Complex32;
use subpulse_ccrt::Moduli;
use subpulse_cube::CubePlan;
use subpulse_detect::Cfar;
use subpulse_radar::Processing;

use crate::error::check_finite;
use crate::model::{Motion, Plan};
use crate::residual::{check_shape, rescale};
use crate::{Error, Target};

/// CFAR training cells on each side, where the gate has room.
const TRAINING: usize = 128;

#[derive(Debug, Clone)]
pub(crate) struct Classic {
    cubes: CubePlan,
    moduli: Moduli,
    cfar: Cfar,
    /// The longest burst, in which targets are detected.
    lead: usize,
}

/// A cell of one burst's cube.
#[derive(Debug, Clone, Copy)]
struct Cell {
    subpulse: usize,
    row: usize,
    lag: usize,
    power: f64,
}

impl Classic {
    pub(crate) fn new(plan: &Plan, processing: &Processing) -> Result<Self, Error> {
        let (layout, radar) = (&plan.layout, plan.layout.radar());
        if radar.array().is_some() {
            return Err(Error::Unsuitable { reason: "method = \"classic\" knows only one channel; choose one, or use the default method".into() });
        }
        let is_staggered =
            (0..radar.bursts().len()).any(|burst| radar.schedule().intervals_s(burst).len() > 1);
        if is_staggered
            || layout.templates.is_partial()
            || plan.coverage.searches_acceleration()
            || processing.unfold()
            || layout.unfolds_range()
            || radar.recorded_pulse().is_some()
        {
            let reason = "method = \"classic\" knows only constant speeds and evenly spaced pulses, all in use, \
                          a described pulse, ranges in the gate, and only the PRFs' folds; use the default method";
            return Err(Error::Unsuitable { reason: reason.into() });
        }
        let pulses: Vec<u64> =
            layout.bursts.iter().map(|burst| burst.pulses.len() as u64).collect();
        let widths_hz: Vec<f64> = layout.bursts.iter().map(|burst| burst.bin_hz).collect();
        let moduli = Moduli::new(&pulses)?;
        // A difference in width adds up over the span, and must stay well under one bin there.
        let drift = |width_hz: &f64| {
            (width_hz / widths_hz[0] - 1.0).abs() * plan.coverage.span_hz / widths_hz[0]
        };
        if !moduli.are_coprime() || widths_hz.iter().any(|width_hz| drift(width_hz) > 0.1) {
            let reason = format!(
                "method = \"classic\" needs coprime pulse counts and one bin width prf_hz / pulses, \
                 but the counts are {pulses:?} and the widths {widths_hz:.2?} Hz; use the default method"
            );
            return Err(Error::Unsuitable { reason });
        }
        let lead = (0..pulses.len()).max_by_key(|&burst| pulses[burst]).unwrap_or(0);
        let lags = layout.gate_samples() - radar.longest_taps() + 1;
        let guard = (2.0 * layout.cell).ceil() as usize;
        let training = ((lags - 1) / 2).saturating_sub(guard).min(TRAINING);
        if training < 4 {
            let reason = format!(
                "method = \"classic\" needs {} range cells for its CFAR, but the gate has {lags}; use the default method",
                2 * (guard + 4) + 1
            );
            return Err(Error::Unsuitable { reason });
        }
        let cells = (processing.subpulses_for(radar)? * lags) as f64 * pulses[lead] as f64;
        let rate = (processing.false_targets_per_dwell() / cells).min(0.01);
        let cfar = Cfar::cell_averaging(training, rate)?.with_guard(guard);
        Ok(Self { cubes: CubePlan::new(radar, processing)?, moduli, cfar, lead })
    }

    pub(crate) fn process(
        &self,
        plan: &Plan,
        samples: ArrayView2<'_, Complex32>,
        dwell: u64,
    ) -> Result<Vec<Target>, Error> {
        let radar = plan.layout.radar();
        check_shape(radar, samples)?;
        let mut samples = samples.as_standard_layout().into_owned();
        check_finite(
            samples.as_slice().unwrap_or_default(),
            samples.ncols(),
            radar.first_pulse(dwell),
        )?;
        rescale(samples.as_slice_mut().unwrap_or_default());
        let power = |burst| Ok(self.cubes.cube(samples.view(), dwell, burst)?.power());
        let cubes = (0..plan.layout.bursts.len()).map(power).collect::<Result<Vec<_>, Error>>()?;
        let (mut targets, mut taken) = (Vec::new(), Vec::<usize>::new());
        for (peak, noise) in self.detect(&cubes[self.lead])? {
            // The remainders carry no labels, so echoes that overlap cannot be told apart.
            if taken.iter().all(|lag| lag.abs_diff(peak.lag) >= plan.layout.echo_length) {
                taken.push(peak.lag);
                targets.extend(self.unfold(plan, &cubes, peak, noise)?);
            }
        }
        Ok(targets)
    }

    /// The cells that pass the CFAR, strongest first, each with its noise level.
    fn detect(&self, cube: &Array3<f64>) -> Result<Vec<(Cell, f64)>, Error> {
        let mut peaks = Vec::new();
        let (mut thresholds, mut scratch) = (vec![0.0; cube.len_of(Axis(2))], Default::default());
        for (index, line) in
            cube.as_slice().unwrap_or_default().chunks_exact(thresholds.len()).enumerate()
        {
            self.cfar.thresholds_into(line, &mut thresholds, &mut scratch)?;
            let (subpulse, row) = (index / cube.len_of(Axis(1)), index % cube.len_of(Axis(1)));
            let crossings = line
                .iter()
                .zip(&thresholds)
                .enumerate()
                .filter(|(_, (power, threshold))| power > threshold);
            peaks.extend(crossings.map(|(lag, (&power, threshold))| {
                (Cell { subpulse, row, lag, power }, threshold / self.cfar.factor())
            }));
        }
        peaks.sort_by(|a, b| b.0.power.total_cmp(&a.0.power));
        Ok(peaks)
    }

    /// Takes each burst's strongest bin near the peak, and solves the bin numbers.
    fn unfold(
        &self,
        plan: &Plan,
        cubes: &[Array3<f64>],
        peak: Cell,
        noise: f64,
    ) -> Result<Option<Target>, Error> {
        let (layout, coverage) = (&plan.layout, plan.coverage);
        let (radar, lead) = (layout.radar(), &layout.bursts[self.lead]);
        let (mut residues, mut power) = (Vec::new(), 0.0);
        for (burst, cube) in layout.bursts.iter().zip(cubes) {
            let walk = (layout.walk_per_hz * coverage.span_hz * (burst.middle_s - lead.middle_s))
                .abs()
                .round() as usize;
            let lags = peak.lag.saturating_sub(walk)
                ..cube.len_of(Axis(2)).min(peak.lag.saturating_add(walk) + 1);
            let near = cube.slice(s![peak.subpulse, .., lags]);
            let best = near.indexed_iter().max_by(|a, b| a.1.total_cmp(b.1));
            let (row, strongest) = best.map_or((peak.row, 0.0), |((row, _), &power)| (row, power));
            let pulses = burst.pulses.len() as i128;
            residues.push((row as i128 - pulses / 2).rem_euclid(pulses));
            power += strongest / cubes.len() as f64;
        }
        let doppler_hz = self.moduli.solve(&residues)?.signed() as f64 * lead.bin_hz;
        let subpulse_bin = peak.subpulse as f64 - (cubes[0].len_of(Axis(0)) / 2) as f64;
        let filter_hz = subpulse_bin * layout.pulse_cycle_hz();
        // A code's subpulse bin is a coarse check. A sweep peaks in every bin.
        let agrees = lead.is_coupled() || (doppler_hz - filter_hz).abs() <= layout.pulse_cycle_hz();
        if !coverage.folded && (!agrees || doppler_hz.abs() > coverage.span_hz + lead.bin_hz) {
            return Ok(None);
        }
        let moved =
            layout.apparent_lag(Motion { doppler_hz, ..Motion::default() }, lead, filter_hz);
        let motion = Motion { lag: peak.lag as f64 - moved, doppler_hz, rate_hz_per_s: 0.0 };
        Ok(Some(Target {
            range_m: layout.trajectory(motion).range_m(),
            range_rate_mps: radar.range_rate_mps(doppler_hz),
            doppler_hz,
            snr_db: 10.0 * (power / noise.max(1e-12 * power)).log10(),
            range_sigma_m: radar.range_step_m() / 12f64.sqrt(),
            range_rate_sigma_mps: radar.range_rate_mps(-lead.bin_hz) / 12f64.sqrt(),
            bursts: (0..cubes.len()).collect(),
            reasons: Vec::from_iter(coverage.folded.then_some(crate::Reason::Folded)),
            modulation_hz: None,
            extent_m: None,
            bearing: None,
            coarse_range_rate_mps: (coverage.folded && !lead.is_coupled()).then(|| {
                (
                    radar.range_rate_mps(filter_hz),
                    radar.range_rate_mps(-layout.pulse_cycle_hz()) / 12f64.sqrt(),
                )
            }),
            acceleration_mps2: None,
        }))
    }
}
