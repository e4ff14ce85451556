use ndarray::{Array2, ArrayView2};
use num_complex::Complex32;

use crate::error::within;
use crate::model::Plan;
use crate::scan::exhaustive;
use crate::search;
use crate::tuning::BIN_STEP;
use crate::{Error, Workspace};

/// One dwell's power against range and true speed, with all bursts combined.
#[derive(Debug, Clone, PartialEq)]
pub struct RangeSpeedMap {
    snr: Array2<f32>,
    range_m: Vec<f64>,
    range_rate_mps: Vec<f64>,
}

impl RangeSpeedMap {
    pub(crate) fn new(
        plan: &Plan,
        samples: ArrayView2<'_, Complex32>,
        first_pulse: u64,
        speed_cells: usize,
    ) -> Result<Self, Error> {
        exhaustive::check_size(plan)?;
        let (layout, coverage, radar) = (&plan.layout, plan.coverage, plan.layout.radar());
        let span_hz = if coverage.folded { coverage.alias_hz / 2.0 } else { coverage.span_hz };
        let distinct = (2.0 * span_hz / (BIN_STEP * layout.bin_hz())) as usize;
        let (rows, lags) = (
            speed_cells.min(distinct).max(1),
            if layout.unfolds_range() {
                layout.ranges.lags.end as usize
            } else {
                layout.gate_samples() - radar.longest_taps() + 1
            },
        );
        within(
            rows as f64 * lags as f64,
            1 << 26,
            "cells in its map",
            "ask for fewer speed cells",
        )?;

        let mut workspace = Workspace::default();
        let (_, mut residual) = search::calibrate(plan, samples, first_pulse, &mut workspace)?;
        let mut snr = Array2::<f32>::zeros((rows, lags));
        let (per_burst, step) = ((layout.bursts.len() as f64).recip(), exhaustive::lag_step(plan));
        exhaustive::sweep(&mut residual, (0.0, 2.0 * span_hz / rows as f64), |motion, score| {
            let first = layout.after(motion, layout.times_s[0]);
            let place = (span_hz - first.doppler_hz) / (2.0 * span_hz);
            let place = if coverage.folded { place.rem_euclid(1.0) } else { place };
            let (row, start) = (
                ((place * rows as f64) as usize).min(rows - 1),
                first.lag + 1.0 - step as f64 / 2.0,
            );
            for lag in start as usize..((start + step as f64) as usize).min(lags) {
                snr[[row, lag]] = snr[[row, lag]].max((score * per_burst) as f32);
            }
        })?;
        let middle_hz = |row: usize| span_hz * (1.0 - (2 * row + 1) as f64 / rows as f64);
        Ok(Self {
            snr,
            range_m: (0..lags).map(|lag| radar.range_m(lag as f64)).collect(),
            range_rate_mps: (0..rows).map(|row| radar.range_rate_mps(middle_hz(row))).collect(),
        })
    }

    /// Power over noise, averaged over the bursts, indexed `[speed, range]`. Each cell holds the
    /// highest value among the speeds that it covers, and among the accelerations that are searched.
    pub fn snr(&self) -> ArrayView2<'_, f32> {
        self.snr.view()
    }

    /// Each column's range at the dwell's first pulse.
    pub fn range_m(&self) -> &[f64] {
        &self.range_m
    }

    /// The middle of each row, rising; folded if the receiver's speeds are.
    pub fn range_rate_mps(&self) -> &[f64] {
        &self.range_rate_mps
    }
}
