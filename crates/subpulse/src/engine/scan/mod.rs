//! The pass over all samples: each burst's Doppler cube, a block and a filter at a time, so that
//! it stays in cache and is never stored.

mod lane_bank;
mod lane_fft;
mod peaks;
mod plan;
mod plane;

use std::ops::Range;

use num_complex::Complex32;
use subpulse_compress::Scratch;

pub(super) use self::peaks::Seed;
use self::peaks::{Peak, bin_twist};
use self::plan::{Bank, Filters};
pub(super) use self::plan::{ScanPlan, padded_replica};
use self::plane::Plane;
use super::dwell::Dwell;
use super::kernels::overlap;
use super::layout::BurstLayout;
use super::noise::{clipped_mean, quiet_level};
use crate::Error;

/// The cells behind each local estimate of the noise.
const SEGMENT_CELLS: usize = 640;
/// Past this many seeds, the weaker half is dropped until the strong echoes are subtracted.
const MAX_SEEDS: usize = 1 << 15;

#[derive(Debug, Default)]
pub(crate) struct Buffers {
    spectra: Plane,
    /// The outputs of the newest filter, and of the one before.
    planes: [Plane; 2],
    tile: Vec<Complex32>,
    scratch: Scratch<f32>,
    thresholds: Vec<f32>,
    hits: Vec<(usize, usize)>,
    waiting: Vec<Peak>,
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
                let bank = plan.bank(index);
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
        let Buffers { spectra, planes, tile, scratch, .. } = self.buffers;
        let lanes = if let Filters::Lanes(_) = self.bank.filters { lane_bank::lanes() } else { 1 };
        for plane in planes.iter_mut().chain([&mut *spectra]) {
            plane.reshape(self.burst.pulses.len(), plan.block_length, lanes);
        }
        let banks = match &self.bank.filters {
            Filters::Rows(banks) => banks,
            Filters::Lanes(bank) => {
                let block = (dwell.rows(self.burst), first_lag);
                return bank.transform(
                    block,
                    plan.slow_time_dft(self.index),
                    spectra,
                    (tile, scratch),
                );
            }
        };
        let (in_row, in_block) = overlap(gate, first_lag, plan.block_length);
        let spectra = spectra.complex_mut();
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
        Ok(banks[0].forward().rows(spectra, scratch)?)
    }

    fn filter(&mut self, filter: usize) -> Result<(), Error> {
        let plan = &self.dwell.engine.scan;
        let Buffers { spectra, planes: [plane, _], scratch, .. } = self.buffers;
        let banks = match &self.bank.filters {
            Filters::Rows(banks) => banks,
            Filters::Lanes(bank) => {
                bank.correlate(filter, spectra, plane);
                return Ok(());
            }
        };
        let (spectra, plane) = (spectra.complex(), plane.complex_mut());
        if let [only] = &banks[..] {
            return Ok(only.correlate(filter, spectra, plane, scratch)?);
        }
        let rows =
            spectra.chunks_exact(plan.block_length).zip(plane.chunks_exact_mut(plan.block_length));
        for ((spectrum, output), model) in
            rows.zip(&self.dwell.buffers.renderer.models[self.burst.pulses.clone()])
        {
            let own = self.bank.models.partition_point(|other| other < model);
            banks[own].correlate(filter, spectrum, output, scratch)?;
        }
        Ok(plan.slow_time_dft(self.index).columns(plane, scratch)?)
    }

    /// Measures the noise of each segment in the first plane.
    fn set_thresholds(&mut self, levels: &mut [f64]) {
        let (engine, pulses) = (self.dwell.engine, self.burst.pulses.len());
        let Buffers { planes: [plane, _], thresholds, .. } = self.buffers;
        let gains = &self.bank.edge_gains[self.lags.clone()];
        // The notch takes one bin's worth of noise away.
        let notched = usize::from(engine.notch && pulses > 1);
        let segments = levels.len();
        thresholds.clear();
        for (segment, level) in levels.iter_mut().enumerate() {
            let first = segment * gains.len() / segments;
            let gains = &gains[first..((segment + 1) * gains.len() / segments).max(first + 1)];
            let rows = pulses - notched;
            let power = |row, lag| plane.at(row + notched, 1 + first + lag).norm_sqr() * gains[lag];
            let clipped = |ceiling| plane.clipped_power(1 + first, gains, ceiling);
            *level = self.quiet.unwrap_or_else(|| {
                clipped_mean((rows, gains.len()), power, clipped) / pulses as f64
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
        let has_previous = filter > 0 && self.has_orthogonal_filters();
        let Buffers { planes: [plane, previous], thresholds, hits, waiting, .. } = self.buffers;
        let (previous, twist) = (has_previous.then_some(&*previous), bin_twist(plane.rows()));
        plane.find_above(1, thresholds, hits);
        waiting.extend(hits.iter().filter_map(|&cell| Peak::new(plane, previous, cell, twist)));
    }

    /// Turns the peaks of `filter` into seeds. The newest plane is the next filter's, if any is.
    fn finish_peaks(&mut self, filter: usize, seeds: &mut Vec<Seed>) {
        let has_next = filter + 1 < self.bank.centres_hz.len() && self.has_orthogonal_filters();
        let (first_lag, burst) = (self.first_lag() as f64, self.burst);
        let Buffers { planes: [next, _], waiting, .. } = self.buffers;
        for peak in waiting.drain(..) {
            let Some((offset, power)) =
                peak.across_filters(has_next.then(|| next.at(peak.cell.0, peak.cell.1)))
            else {
                continue;
            };
            let edge_gain = self.bank.edge_gains[self.lags.start + peak.cell.1 - 1];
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
