//! The score of every range and speed: the yardstick for the search, and the picture of a dwell.

use num_complex::Complex32;
use subpulse_compress::{Compressor, Dft, Replicas, Scratch};

use super::dwell::Dwell;
use super::folds::{BIN_STEP, padded_length};
use super::layout::{Layout, Track};
use super::scan::padded_replica;
use crate::Error;
use crate::error::within;

/// Filters for each band that one filter of the scan covers.
const FILTERS_PER_BAND: f64 = 3.0;
/// The most peaks that go on to a fit.
const MOST_PEAKS: usize = 4096;

#[derive(Debug, Clone)]
pub(crate) struct Exhaustive {
    step_hz: f64,
    /// Trial shifts to each side of zero.
    side: i64,
    filter_step_hz: f64,
    dfts: Vec<Dft<f32>>,
}

impl Exhaustive {
    pub(crate) fn new(layout: &Layout, span_hz: f64) -> Result<Self, Error> {
        let step_hz = BIN_STEP * layout.bin_hz();
        let side = (span_hz / step_hz).ceil();
        let mend = "lower max_speed_mps, or use fewer pulses or samples";
        within(2.0 * side * layout.gate_samples() as f64, 1 << 36, "cells in a full search", mend)?;
        super::check_memory(64.0 * layout.radar.samples_per_dwell() as f64)?;
        let band_hz =
            layout.bursts.iter().map(|burst| burst.filter_spacing_hz).fold(f64::MAX, f64::min);
        let dfts = layout.bursts.iter().map(|burst| Dft::new(padded_length(burst)));
        Ok(Self {
            step_hz,
            side: side as i64,
            filter_step_hz: band_hz / FILTERS_PER_BAND,
            dfts: dfts.collect::<Result<_, _>>()?,
        })
    }

    /// The top trial shift.
    pub(crate) fn span_hz(&self) -> f64 {
        self.side as f64 * self.step_hz
    }

    pub(crate) fn shifts(&self) -> usize {
        2 * self.side as usize + 1
    }

    /// The lags scored, from 0: those with the whole pulse in the gate.
    pub(crate) fn lags(layout: &Layout) -> usize {
        layout.gate_samples() - layout.radar.longest_taps() + 1
    }

    /// Gives `visit` each trial shift in rising order, with its scores against the lag that the
    /// target has `time_s` after the middle of the dwell.
    pub(crate) fn sweep(
        &self,
        dwell: &Dwell<'_>,
        time_s: f64,
        mut visit: impl FnMut(f64, &[f32]),
    ) -> Result<(), Error> {
        let layout = dwell.layout();
        let lags = Self::lags(layout);
        let (mut scores, mut maps) = (vec![0.0; lags], vec![Vec::new(); layout.bursts.len()]);
        let mut tuned_hz = f64::NAN;
        for doppler_hz in (-self.side..=self.side).map(|trial| trial as f64 * self.step_hz) {
            let filter_hz = (doppler_hz / self.filter_step_hz).round() * self.filter_step_hz;
            if filter_hz != tuned_hz {
                tuned_hz = filter_hz;
                maps.iter_mut()
                    .enumerate()
                    .try_for_each(|(burst, map)| self.burst_map(dwell, burst, filter_hz, map))?;
            }
            scores.fill(0.0);
            let track = Track { lag: -layout.walk_rate(doppler_hz) * time_s, doppler_hz };
            for (burst, map) in layout.bursts.iter().zip(&maps) {
                let bins = padded_length(burst);
                let bin =
                    (doppler_hz / burst.prf_hz * bins as f64).round() as i64 as usize & (bins - 1);
                let shift = layout.apparent_lag(track, burst, filter_hz).round() as isize;
                let (in_map, in_scores) = super::kernels::overlap(lags, shift, lags);
                let powers = &map[bin * lags..][in_map];
                scores[in_scores].iter_mut().zip(powers).for_each(|(score, power)| *score += power);
            }
            visit(doppler_hz, &scores);
        }
        Ok(())
    }

    /// One filter's power over noise, as `[padded Doppler bin, lag]`.
    fn burst_map(
        &self,
        dwell: &Dwell<'_>,
        index: usize,
        filter_hz: f64,
        map: &mut Vec<f32>,
    ) -> Result<(), Error> {
        let layout = dwell.layout();
        let (burst, gate, lags) =
            (&layout.bursts[index], layout.gate_samples(), Self::lags(layout));
        let shift = [filter_hz / layout.radar.sample_rate_hz()];
        let mut cells = vec![Complex32::ZERO; padded_length(burst) * lags];
        let mut scratch = Scratch::default();
        for &model in &burst.models {
            let mut replica = padded_replica(layout, burst, model);
            replica.resize(layout.radar.longest_taps(), Default::default());
            let compressor = Compressor::new(&Replicas::doppler_shifted(&replica, &shift)?, gate)?;
            let rows = dwell.rows(burst).chunks_exact(gate).zip(cells.chunks_exact_mut(lags));
            for ((row, output), _) in rows
                .zip(&dwell.buffers.renderer.models[burst.pulses.clone()])
                .filter(|pair| *pair.1 == model)
            {
                compressor.compress_into(row, output, &mut scratch)?;
            }
        }
        self.dfts[index].columns(&mut cells, &mut scratch)?;
        let noise = |lag: usize| dwell.noise(Track { lag: lag as f64, doppler_hz: 0.0 }, index);
        let scales: Vec<f32> =
            (0..lags).map(|lag| (noise(lag) * burst.pulses.len() as f64).recip() as f32).collect();
        map.clear();
        for row in cells.chunks_exact(lags) {
            map.extend(row.iter().zip(&scales).map(|(cell, scale)| cell.norm_sqr() * scale));
        }
        Ok(())
    }

    /// The highest peaks that deserve a fit, with their scores.
    pub(super) fn peaks(&self, dwell: &Dwell<'_>) -> Result<Vec<(Track, f64)>, Error> {
        let mut floor = dwell.engine.thresholds.fold as f32;
        let mut peaks = Vec::new();
        self.sweep(dwell, 0.0, |doppler_hz, scores| {
            if !scores.iter().fold(false, |any, &score| any | (score > floor)) {
                return;
            }
            for (lag, three) in scores.windows(3).enumerate() {
                if three[1] > floor && three[1] > three[0] && three[1] >= three[2] {
                    peaks.push((Track { lag: lag as f64 + 1.0, doppler_hz }, f64::from(three[1])));
                }
            }
            if peaks.len() > 2 * MOST_PEAKS {
                floor =
                    peaks.select_nth_unstable_by(MOST_PEAKS, |a, b| b.1.total_cmp(&a.1)).1.1 as f32;
                peaks.truncate(MOST_PEAKS);
            }
        })?;
        Ok(peaks)
    }
}
