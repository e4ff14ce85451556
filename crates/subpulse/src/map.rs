use ndarray::{Array2, ArrayView2};
use num_complex::Complex32;

use crate::engine::{Engine, Exhaustive};
use crate::error::within;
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
        engine: &Engine,
        samples: ArrayView2<'_, Complex32>,
        first_pulse: u64,
        speed_cells: usize,
    ) -> Result<Self, Error> {
        let (layout, coverage) = (&engine.layout, engine.coverage);
        let span_hz = if coverage.folded { coverage.alias_hz / 2.0 } else { coverage.span_hz };
        let exhaustive = Exhaustive::new(layout, coverage.span_hz)?;
        let distinct = (exhaustive.shifts() as f64 * span_hz / exhaustive.span_hz()) as usize;
        let (rows, lags) =
            (speed_cells.min(distinct.saturating_sub(1)).max(1), Exhaustive::lags(layout));
        within(
            rows as f64 * lags as f64,
            1 << 26,
            "cells in its map",
            "ask for fewer speed cells",
        )?;

        let mut workspace = Workspace::default();
        let (_, dwell) = engine.calibrated(samples, first_pulse, &mut workspace)?;
        let mut snr = Array2::<f32>::zeros((rows, lags));
        let per_burst = (layout.bursts.len() as f32).recip();
        exhaustive.sweep(&dwell, -layout.middle_s, |doppler_hz, scores| {
            let place = (span_hz - doppler_hz) / (2.0 * span_hz);
            let place = if coverage.folded { place.rem_euclid(1.0) } else { place };
            let mut row = snr.row_mut(((place * rows as f64) as usize).min(rows - 1));
            row.iter_mut()
                .zip(scores)
                .for_each(|(peak, score)| *peak = peak.max(score * per_burst));
        })?;
        let middle_hz = |row: usize| span_hz * (1.0 - (2 * row + 1) as f64 / rows as f64);
        Ok(Self {
            snr,
            range_m: (0..lags).map(|lag| layout.radar.range_m(lag as f64)).collect(),
            range_rate_mps: (0..rows)
                .map(|row| layout.radar.range_rate_mps(middle_hz(row)))
                .collect(),
        })
    }

    /// Power over noise, averaged over the bursts, indexed `[speed, range]`. Each cell holds the
    /// highest value among the speeds that it covers.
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
