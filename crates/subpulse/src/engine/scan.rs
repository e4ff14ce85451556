//! The pass over all samples: each burst's Doppler cube, a block and a filter at a time, so that
//! it stays in cache and is never stored.

use std::ops::Range;

use num_complex::{Complex32, Complex64};
use subpulse_compress::{Dft, FilterBank, Replicas, Scratch};

use super::dwell::Dwell;
use super::kernels::{find_above, overlap};
use super::layout::{BurstLayout, Layout};
use super::noise::{clipped_mean, quiet_level};
use super::peaks::{Peak, Plane, Seed, bin_twist};
use crate::Error;

/// The cells behind each local estimate of the noise.
const SEGMENT_CELLS: usize = 640;
/// Past this many seeds, the weaker half is dropped until the strong echoes are subtracted.
const MAX_SEEDS: usize = 1 << 15;

#[derive(Debug, Default)]
pub(crate) struct Buffers {
    spectra: Vec<Complex32>,
    planes: [Vec<Complex32>; 2],
    scratch: Scratch<f32>,
    thresholds: Vec<f32>,
    sums: Vec<f32>,
    hits: Vec<usize>,
    waiting: Vec<Peak>,
}

/// The filters of the bursts that carry one set of waveforms.
#[derive(Debug, Clone)]
struct Bank {
    models: Vec<usize>,
    centres_hz: Vec<f64>,
    /// One for each model.
    filters: Vec<FilterBank<f32>>,
    /// For each searched lag, one over the share of the pulse that lies in the gate.
    edge_gains: Vec<f32>,
}

#[derive(Debug, Clone)]
pub(super) struct ScanPlan {
    block_length: usize,
    /// The lags that a block yields. One more on each side is computed, to find maxima.
    hop: usize,
    lags: Range<isize>,
    banks: Vec<Bank>,
    /// Each burst's bank and slow-time DFT.
    bursts: Vec<(usize, Dft<f32>)>,
}

fn filter_count(burst: &BurstLayout, span_hz: f64) -> f64 {
    (2.0 * span_hz / burst.filter_spacing_hz - 0.05).ceil().max(1.0)
}

fn block_length(layout: &Layout) -> usize {
    FilterBank::<f32>::best_block_length(layout.radar.longest_taps() + 3, layout.lags().len())
}

/// One model's replica, padded so that all of a burst's share their phase reference.
pub(super) fn padded_replica(layout: &Layout, burst: &BurstLayout, model: usize) -> Vec<Complex64> {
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
        let mut filters = Vec::new();
        for &model in &burst.models {
            let replicas =
                Replicas::doppler_shifted(&padded_replica(layout, burst, model), &shifts)?;
            filters.push(FilterBank::new(&replicas, block_length(layout))?);
        }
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
    pub(super) fn memory_bytes(layout: &Layout, span_hz: f64) -> f64 {
        let pulses = layout.bursts.iter().map(|burst| burst.pulses.len()).max().unwrap_or(0);
        let filters =
            layout.bursts.iter().map(|burst| filter_count(burst, span_hz)).fold(0.0, f64::max);
        // Planning holds each filter's replica in f64 beside its spectrum.
        let rows = 3.0 * pulses as f64 + filters * (layout.models.len() + 2) as f64;
        8.0 * rows * block_length(layout) as f64
    }

    pub(super) fn new(layout: &Layout, span_hz: f64) -> Result<Self, Error> {
        let (mut banks, mut bursts) = (Vec::<Bank>::new(), Vec::new());
        for burst in &layout.bursts {
            let known = banks.iter().position(|bank| bank.models == burst.models);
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
    pub(super) fn cells(&self, layout: &Layout) -> f64 {
        let planes = |(burst, (bank, _)): (&BurstLayout, &(usize, _))| {
            burst.pulses.len() * self.banks[*bank].centres_hz.len()
        };
        layout.bursts.iter().zip(&self.bursts).map(planes).sum::<usize>() as f64
            * self.lags.len() as f64
    }

    pub(super) fn blocks(&self) -> usize {
        self.lags.len().div_ceil(self.hop)
    }

    pub(super) fn block_of(&self, lag: f64) -> usize {
        ((lag - self.lags.start as f64) as usize / self.hop).min(self.blocks() - 1)
    }

    pub(super) fn slow_time_dft(&self, burst: usize) -> &Dft<f32> {
        &self.bursts[burst].1
    }
}

/// Scans the blocks marked in `wanted`, updates the noise maps, and returns the seeds with their
/// power over noise.
pub(super) fn scan(
    dwell: &mut Dwell<'_>,
    buffers: &mut Buffers,
    wanted: &[bool],
) -> Result<Vec<Seed>, Error> {
    let (engine, layout) = (dwell.engine, dwell.layout());
    let plan = &engine.scan;
    let mut seeds = Vec::new();
    for (index, burst) in layout.bursts.iter().enumerate() {
        let model = layout.main_model(burst);
        let cells = (SEGMENT_CELLS as f64 * (model.correlated_samples() / 2.0).max(1.0)) as usize;
        let segments = (plan.hop / (cells / burst.pulses.len()).max(48)).max(1);
        let mut noise = std::mem::take(&mut dwell.buffers.noise[index]);
        noise.resize(plan.lags.start, plan.hop as f64 / segments as f64, segments * plan.blocks());
        let quiet = (burst.pulses.len() == 1 && layout.gate_samples() >= 2 * model.taps)
            .then(|| quiet_level(dwell.rows(burst), model));
        let mut found = Vec::new();
        for (block, levels) in noise.measured.chunks_exact_mut(segments).enumerate() {
            if wanted[block] {
                let bank = &plan.banks[plan.bursts[index].0];
                let lags = block * plan.hop..plan.lags.len().min((block + 1) * plan.hop);
                Block { dwell, buffers, index, burst, bank, lags, quiet }
                    .scan(levels, &mut found)?;
            }
        }
        if let Some(level) = quiet {
            noise.measured.fill(level);
        }
        noise.pool(
            (2.0 * model.correlated_samples() * segments as f64
                / (plan.hop * burst.pulses.len()) as f64)
                .sqrt(),
        );
        found.iter_mut().for_each(|seed| seed.power /= noise.at(seed.lag));
        // A lone pulse among real bursts gives no folds to try, and is scored with their seeds.
        if burst.pulses.len() > 1 || !layout.has_slow_time() {
            seeds.extend(found.into_iter().filter(|seed| seed.power > engine.thresholds.seed));
        }
        dwell.buffers.noise[index] = noise;
    }
    Ok(seeds)
}

/// One block of one burst.
struct Block<'a> {
    dwell: &'a Dwell<'a>,
    buffers: &'a mut Buffers,
    index: usize,
    burst: &'a BurstLayout,
    bank: &'a Bank,
    /// As indices of the searched lags.
    lags: Range<usize>,
    quiet: Option<f64>,
}

impl Block<'_> {
    fn plan(&self) -> &ScanPlan {
        &self.dwell.engine.scan
    }

    /// The lag of the planes' column 0.
    fn first_lag(&self) -> isize {
        self.plan().lags.start + self.lags.start as isize - 1
    }

    fn scan(mut self, levels: &mut [f64], seeds: &mut Vec<Seed>) -> Result<(), Error> {
        self.transform()?;
        self.buffers.waiting.clear();
        let filters = self.bank.centres_hz.len();
        for filter in 0..filters {
            self.buffers.planes.swap(0, 1);
            self.filter(filter)?;
            match filter {
                0 => self.set_thresholds(levels),
                _ => self.finish_peaks(filter - 1, seeds),
            }
            self.find_peaks(filter);
        }
        self.finish_peaks(filters - 1, seeds);
        Ok(())
    }

    /// Takes the block's samples to frequency, and with one waveform to Doppler too: the slow-time
    /// DFT then commutes with the filters, and runs once instead of once a filter.
    fn transform(&mut self) -> Result<(), Error> {
        let (dwell, first_lag) = (self.dwell, self.first_lag());
        let (plan, gate) = (&dwell.engine.scan, dwell.layout().gate_samples());
        let Buffers { spectra, planes, scratch, .. } = self.buffers;
        let (in_row, in_block) = overlap(gate, first_lag, plan.block_length);
        for buffer in planes.iter_mut().chain([&mut *spectra]) {
            buffer.resize(self.burst.pulses.len() * plan.block_length, Complex32::ZERO);
        }
        for (block, row) in spectra
            .chunks_exact_mut(plan.block_length)
            .zip(dwell.rows(self.burst).chunks_exact(gate))
        {
            block[..in_block.start].fill(Complex32::ZERO);
            block[in_block.clone()].copy_from_slice(&row[in_row.clone()]);
            block[in_block.end..].fill(Complex32::ZERO);
        }
        if self.bank.models.len() == 1 && self.burst.pulses.len() > 1 {
            plan.slow_time_dft(self.index).columns(spectra, scratch)?;
        }
        Ok(self.bank.filters[0].forward().rows(spectra, scratch)?)
    }

    fn filter(&mut self, filter: usize) -> Result<(), Error> {
        let plan = &self.dwell.engine.scan;
        let Buffers { spectra, planes: [plane, _], scratch, .. } = self.buffers;
        if let [only] = &self.bank.filters[..] {
            return Ok(only.correlate(filter, spectra, plane, scratch)?);
        }
        let rows =
            spectra.chunks_exact(plan.block_length).zip(plane.chunks_exact_mut(plan.block_length));
        for ((spectrum, output), model) in
            rows.zip(&self.dwell.buffers.renderer.models[self.burst.pulses.clone()])
        {
            let own = self.bank.models.partition_point(|other| other < model);
            self.bank.filters[own].correlate(filter, spectrum, output, scratch)?;
        }
        Ok(plan.slow_time_dft(self.index).columns(plane, scratch)?)
    }

    /// Measures the noise of each segment in the first plane.
    fn set_thresholds(&mut self, levels: &mut [f64]) {
        let (engine, pulses) = (self.dwell.engine, self.burst.pulses.len());
        let Buffers { planes: [plane, _], thresholds, sums, .. } = self.buffers;
        let gains = &self.bank.edge_gains[self.lags.clone()];
        let notched = usize::from(engine.notch && pulses > 1);
        let segments = levels.len();
        thresholds.clear();
        for (segment, level) in levels.iter_mut().enumerate() {
            let first = segment * gains.len() / segments;
            let gains = &gains[first..((segment + 1) * gains.len() / segments).max(first + 1)];
            let row = |row: usize| {
                &plane[(row + notched) * engine.scan.block_length + 1 + first..][..gains.len()]
            };
            *level = self.quiet.unwrap_or_else(|| {
                clipped_mean(row, pulses - notched, gains, sums) / pulses as f64
            });
            let threshold = (*level * pulses as f64 * engine.thresholds.cell) as f32;
            thresholds.truncate(first);
            thresholds.extend(gains.iter().map(|gain| threshold / gain));
        }
    }

    fn has_orthogonal_filters(&self) -> bool {
        let layout = self.dwell.layout();
        self.burst.filter_spacing_hz * (layout.main_model(self.burst).taps as f64)
            < 1.1 * layout.radar.sample_rate_hz()
    }

    fn find_peaks(&mut self, filter: usize) {
        let (width, has_previous) =
            (self.plan().block_length, filter > 0 && self.has_orthogonal_filters());
        let Buffers { planes: [cells, previous], thresholds, hits, waiting, .. } = self.buffers;
        let plane = Plane { cells, width, bin_twist: bin_twist(self.burst.pulses.len()) };
        for (row, outputs) in cells.chunks_exact(width).enumerate() {
            hits.clear();
            find_above(&outputs[1..=thresholds.len()], thresholds, hits);
            waiting.extend(
                hits.iter()
                    .filter_map(|hit| plane.peak(row, hit + 1, has_previous.then_some(previous))),
            );
        }
    }

    /// Turns the peaks of `filter` into seeds. The newest plane is the next filter's, if any is.
    fn finish_peaks(&mut self, filter: usize, seeds: &mut Vec<Seed>) {
        let has_next = filter + 1 < self.bank.centres_hz.len() && self.has_orthogonal_filters();
        let (first_lag, burst) = (self.first_lag() as f64, self.burst);
        let Buffers { planes: [next, _], waiting, .. } = self.buffers;
        for peak in waiting.drain(..) {
            let Some((offset, power)) = peak.across_filters(has_next.then(|| next[peak.cell]))
            else {
                continue;
            };
            let edge_gain = self.bank.edge_gains
                [self.lags.start + peak.cell % self.dwell.engine.scan.block_length - 1];
            seeds.push(Seed {
                burst: self.index,
                lag: first_lag + f64::from(peak.column),
                filter_hz: self.bank.centres_hz[filter]
                    + f64::from(offset) * burst.filter_spacing_hz,
                folded_hz: f64::from(peak.bin) * burst.bin_hz(),
                power: f64::from(power * edge_gain) / burst.pulses.len() as f64,
            });
        }
        if seeds.len() > MAX_SEEDS {
            seeds.select_nth_unstable_by(MAX_SEEDS / 2, |a, b| b.power.total_cmp(&a.power));
            seeds.truncate(MAX_SEEDS / 2);
        }
    }
}
