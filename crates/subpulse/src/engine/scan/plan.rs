//! The blocks and filters of the scan.

use std::ops::Range;

use num_complex::Complex64;
use subpulse_compress::{Dft, FilterBank, Replicas};

use super::lane_bank::{LaneBank, lanes};
use crate::Error;
use crate::engine::kernels::overlap;
use crate::engine::layout::{BurstLayout, Layout};

#[derive(Debug, Clone)]
pub(super) enum Filters {
    /// Several Doppler bins at once.
    Lanes(LaneBank),
    /// Row by row, with one bank for each model: for a lone pulse, or a mix of waveforms.
    Rows(Vec<FilterBank<f32>>),
}

/// The filters of the bursts that carry one set of waveforms.
#[derive(Debug, Clone)]
pub(super) struct Bank {
    pub(super) models: Vec<usize>,
    pub(super) centres_hz: Vec<f64>,
    pub(super) filters: Filters,
    /// For each searched lag, one over the share of the pulse that lies in the gate.
    pub(super) edge_gains: Vec<f32>,
}

#[derive(Debug, Clone)]
pub(in crate::engine) struct ScanPlan {
    pub(super) block_length: usize,
    /// The lags that a block yields. One more on each side is computed, to find maxima.
    pub(super) hop: usize,
    pub(super) lags: Range<isize>,
    banks: Vec<Bank>,
    /// Each burst's bank and slow-time DFT.
    bursts: Vec<(usize, Dft<f32>)>,
}

/// Lanes pay once about a third of them are in use.
fn suits_lanes(burst: &BurstLayout) -> bool {
    burst.models.len() == 1 && burst.pulses.len() >= 3 && lanes() > 1
}

fn filter_count(burst: &BurstLayout, span_hz: f64) -> f64 {
    (2.0 * span_hz / burst.filter_spacing_hz - 0.05).ceil().max(1.0)
}

fn block_length(layout: &Layout) -> usize {
    FilterBank::<f32>::best_block_length(layout.radar.longest_taps() + 3, layout.lags().len())
}

/// One model's replica, padded so that all of a burst's share their phase reference.
pub(in crate::engine) fn padded_replica(
    layout: &Layout,
    burst: &BurstLayout,
    model: usize,
) -> Vec<Complex64> {
    let mut replica = layout.models[model].replica.clone();
    replica.resize(layout.main_model(burst).replica.len(), Complex64::ZERO);
    replica
}

impl Bank {
    fn new(layout: &Layout, burst: &BurstLayout, span_hz: f64) -> Result<Self, Error> {
        let count = filter_count(burst, span_hz);
        let centre_hz =
            |filter: usize| (filter as f64 - (count - 1.0) / 2.0) * burst.filter_spacing_hz;
        let centres_hz: Vec<f64> = (0..count as usize).map(centre_hz).collect();
        let shifts: Vec<f64> =
            centres_hz.iter().map(|hz| hz / layout.radar.sample_rate_hz()).collect();
        let replicas =
            |model| Replicas::doppler_shifted(&padded_replica(layout, burst, model), &shifts);
        let in_lanes = match suits_lanes(burst) {
            true => LaneBank::new(&replicas(burst.models[0])?, block_length(layout))?,
            false => None,
        };
        let in_rows = |&model| FilterBank::new(&replicas(model)?, block_length(layout));
        let filters = match in_lanes {
            Some(bank) => Filters::Lanes(bank),
            None => Filters::Rows(burst.models.iter().map(in_rows).collect::<Result<_, _>>()?),
        };
        let taps = layout.main_model(burst).taps;
        let edge_gain = |lag| {
            taps as f32
                / overlap(layout.gate_samples(), lag, taps).0.len().max(taps.div_ceil(2)) as f32
        };
        Ok(Self {
            models: burst.models.clone(),
            centres_hz,
            filters,
            edge_gains: layout.lags().map(edge_gain).collect(),
        })
    }
}

impl ScanPlan {
    pub(in crate::engine) fn memory_bytes(layout: &Layout, span_hz: f64) -> f64 {
        let rows = |burst: &BurstLayout| {
            burst.pulses.len().next_multiple_of(if suits_lanes(burst) { lanes() } else { 1 })
        };
        let pulses = layout.bursts.iter().map(rows).max().unwrap_or(0);
        let filters =
            layout.bursts.iter().map(|burst| filter_count(burst, span_hz)).fold(0.0, f64::max);
        // Planning holds each filter's replica in f64 beside its spectrum.
        let rows = 3.0 * pulses as f64 + filters * (layout.models.len() + 2) as f64;
        8.0 * rows * block_length(layout) as f64
    }

    pub(in crate::engine) fn new(layout: &Layout, span_hz: f64) -> Result<Self, Error> {
        let (mut banks, mut bursts) = (Vec::<Bank>::new(), Vec::<(usize, _)>::new());
        for burst in &layout.bursts {
            let is_alike = |other: &BurstLayout| {
                other.models == burst.models && suits_lanes(other) == suits_lanes(burst)
            };
            let known = layout
                .bursts
                .iter()
                .zip(&bursts)
                .find(|(other, _)| is_alike(other))
                .map(|(_, (bank, _))| *bank);
            bursts.push((known.unwrap_or(banks.len()), Dft::new(burst.pulses.len())?));
            if known.is_none() {
                banks.push(Bank::new(layout, burst, span_hz)?);
            }
        }
        let (block_length, lags) = (block_length(layout), layout.lags());
        let blocks = lags.len().div_ceil(block_length - layout.radar.longest_taps() - 2);
        Ok(Self { block_length, hop: lags.len().div_ceil(blocks), lags, banks, bursts })
    }

    /// The cells of all bursts' cubes.
    pub(in crate::engine) fn cells(&self, layout: &Layout) -> f64 {
        let planes = |(burst, (bank, _)): (&BurstLayout, &(usize, _))| {
            burst.pulses.len() * self.banks[*bank].centres_hz.len()
        };
        layout.bursts.iter().zip(&self.bursts).map(planes).sum::<usize>() as f64
            * self.lags.len() as f64
    }

    pub(in crate::engine) fn blocks(&self) -> usize {
        self.lags.len().div_ceil(self.hop)
    }

    pub(in crate::engine) fn block_of(&self, lag: f64) -> usize {
        ((lag - self.lags.start as f64) as usize / self.hop).min(self.blocks() - 1)
    }

    pub(super) fn bank(&self, burst: usize) -> &Bank {
        &self.banks[self.bursts[burst].0]
    }

    pub(in crate::engine) fn slow_time_dft(&self, burst: usize) -> &Dft<f32> {
        &self.bursts[burst].1
    }
}
