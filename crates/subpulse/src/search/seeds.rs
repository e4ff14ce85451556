//! Scans the residual, measures its noise, and takes a seed from every peak that is even slightly high.

use std::ops::Range;

use subpulse_compress::direct::overlap;
use subpulse_cube::{Grid, ScanScratch, Slice};
use subpulse_detect::{PeakFinder, Spacing, noise_level, summed_noise_level, summed_threshold};

use super::quiet::quiet_level;
use crate::Error;
use crate::model::BurstLayout;
use crate::residual::Residual;
use crate::tuning::{MOST_SEEDS, SEGMENT_CELLS};

/// A peak in one burst, which some fold of may be a target. Its values hold in the burst's middle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Seed {
    /// Its place in the layout.
    pub(super) burst: usize,
    /// Where a filter tuned to `filter_hz` sees it.
    pub(super) lag: f64,
    /// The coarse shift, from Doppler inside the pulse and from range walk.
    pub(super) filter_hz: f64,
    /// The fine shift, folded by the burst's period; `None` where pulses were added in power.
    pub(super) folded_hz: Option<f64>,
    pub(super) rate_hz_per_s: f64,
    /// The score that it promises in its burst.
    pub(super) power: f64,
}

#[derive(Debug, Default)]
pub(super) struct Buffers {
    scan: ScanScratch,
    finder: PeakFinder,
    /// For each lag of a block, one over the share of the pulse that lies in the gate.
    edge_gains: Vec<f32>,
    levels: Vec<f32>,
    thresholds: Vec<f32>,
}

/// Scans the blocks marked in `wanted`, updates the noise maps, and returns the seeds.
pub(super) fn scan(
    residual: &mut Residual<'_>,
    buffers: &mut Buffers,
    wanted: &[bool],
) -> Result<Vec<Seed>, Error> {
    let (plan, layout) = (residual.plan(), residual.layout());
    if !wanted.contains(&true) {
        return Ok(Vec::new());
    }
    let (mut seeds, hop) = (Vec::new(), plan.scan.blocks().next().map_or(1, |lags| lags.len()));
    for (place, burst) in layout.bursts.iter().enumerate() {
        let mut noise = std::mem::take(residual.noise_map(burst));
        let scanner = BurstScanner::new(residual, place);
        let (template, pulses) = (layout.template(burst), burst.pulses.len());
        let cells =
            (SEGMENT_CELLS as f64 * (template.correlated_samples() / 2.0).max(1.0)) as usize;
        let segments = (hop / (cells / pulses).max(48)).max(1);
        let levels = noise.segments(
            plan.scan.lags().start as f64,
            hop as f64 / segments as f64,
            segments * wanted.len(),
        );
        let mut found = Vec::new();
        for ((block, lags), levels) in
            plan.scan.blocks().enumerate().zip(levels.chunks_exact_mut(segments))
        {
            if wanted[block] && scanner.pulses > 0.0 {
                scanner.scan_block((block, lags), buffers, levels, &mut found)?;
            }
        }
        if let Some(level) = scanner.quiet {
            levels.fill(level);
        }
        noise.pool(scanner.scatter(hop as f64 / segments as f64));
        // A lone pulse among real bursts gives no folds to try, and is scored with their seeds.
        if burst.is_pulsed() || !layout.has_slow_time() {
            let least = summed_threshold(plan.thresholds.seed, scanner.trains);
            let scored = found
                .into_iter()
                .map(|seed| Seed { power: seed.power / noise.at(seed.lag), ..seed });
            let passed = scored.filter(|seed| seed.power > least);
            seeds.extend(
                passed.map(|seed| Seed { power: seed.power - (scanner.trains - 1) as f64, ..seed }),
            );
        }
        *residual.noise_map(burst) = noise;
    }
    Ok(seeds)
}

/// One burst of one dwell.
struct BurstScanner<'a> {
    residual: &'a Residual<'a>,
    place: usize,
    burst: &'a BurstLayout,
    grid: &'a Grid,
    /// Of those in use.
    pulses: f64,
    trains: usize,
    /// The noise of a lone pulse, whose planes are too small to measure it in.
    quiet: Option<f64>,
}

impl<'a> BurstScanner<'a> {
    fn new(residual: &'a Residual<'a>, place: usize) -> Self {
        let (layout, sent) = (residual.layout(), residual.sent(&residual.layout().bursts[place]));
        let (burst, grid) = (&layout.bursts[place], residual.plan().grid(place));
        let is_used =
            |&train: &usize| sent[train..].iter().step_by(grid.trains()).any(Option::is_some);
        let has_room = layout.gate_samples() >= 2 * layout.template(burst).taps();
        Self {
            residual,
            place,
            burst,
            grid,
            pulses: sent.iter().flatten().count() as f64,
            trains: (0..grid.trains()).filter(is_used).count().max(1),
            quiet: (!burst.is_pulsed() && has_room)
                .then(|| quiet_level(residual.rows(burst), layout, burst)),
        }
    }

    /// The relative standard error of the noise level of a segment of so many lags.
    fn scatter(&self, lags: f64) -> f64 {
        let independent =
            lags * self.pulses / self.residual.layout().template(self.burst).correlated_samples();
        let used = if self.grid.trains() > 1 {
            independent.min(127.0 * self.trains as f64)
        } else {
            independent
        };
        (2.0 / used.max(1.0)).sqrt()
    }

    fn scan_block(
        &self,
        (block, lags): (usize, Range<isize>),
        buffers: &mut Buffers,
        levels: &mut [f64],
        seeds: &mut Vec<Seed>,
    ) -> Result<(), Error> {
        let (plan, grid) = (self.residual.plan(), self.grid);
        let Buffers { scan, finder, edge_gains, levels: cell_levels, thresholds } = buffers;
        let rows = if grid.trains() > 1 { Spacing::Close } else { Spacing::Orthogonal };
        let filters = match grid.has_orthogonal_filters() {
            true => Spacing::Orthogonal,
            false if grid.filter_step_hz() < self.burst.band_hz => Spacing::Close,
            false => Spacing::Apart,
        };
        finder.start(rows, filters);
        let factor =
            summed_threshold(plan.thresholds.cell, self.trains) * self.pulses / self.trains as f64;
        let (samples, sent) = (self.residual.rows(self.burst), self.residual.sent(self.burst));
        plan.scan.run((self.burst.index, block), samples, sent, scan, |slice| {
            let is_first = slice.filter() == 0 && slice.rate() == 0;
            if is_first || grid.paths() > 1 {
                self.set_edge_gains(
                    lags.clone(),
                    grid.filter_hz(slice.filter() as f64),
                    edge_gains,
                );
                if is_first {
                    self.measure_noise(slice, edge_gains, levels, cell_levels);
                }
                thresholds.clear();
                thresholds.extend(
                    cell_levels
                        .iter()
                        .zip(&*edge_gains)
                        .map(|(level, gain)| level * factor as f32 / gain),
                );
            }
            finder.add(slice.plane(), slice.previous(), thresholds);
            if slice.filter() + 1 == grid.filters() {
                seeds.extend(finder.finish().map(|peak| {
                    let edge_gain =
                        edge_gains[((peak.column() - 0.5) as usize).min(edge_gains.len() - 1)];
                    Seed {
                        burst: self.place,
                        lag: lags.start as f64 + peak.column() - 1.0,
                        filter_hz: grid.filter_hz(peak.plane()),
                        folded_hz: (grid.rows() > 1)
                            .then(|| peak.row() * grid.period_hz() / grid.rows() as f64),
                        rate_hz_per_s: grid.rate_hz_per_s(slice.rate()),
                        power: peak.power() * f64::from(edge_gain) * self.trains as f64
                            / self.pulses,
                    }
                }));
                if seeds.len() > MOST_SEEDS {
                    seeds
                        .select_nth_unstable_by(MOST_SEEDS / 2, |a, b| b.power.total_cmp(&a.power));
                    seeds.truncate(MOST_SEEDS / 2);
                }
            }
        })?;
        Ok(())
    }

    /// An echo that walks may lie in the gate in only some of the pulses.
    fn set_edge_gains(&self, lags: Range<isize>, filter_hz: f64, gains: &mut Vec<f32>) {
        let layout = self.residual.layout();
        let (gate, taps) = (layout.gate_samples(), layout.template(self.burst).taps());
        let walked = if self.grid.paths() > 1 {
            layout.walk_per_hz * filter_hz / self.burst.bin_hz
        } else {
            0.0
        };
        let shifts = [-0.375, -0.125, 0.125, 0.375].map(|share| (share * walked).round() as isize);
        let whole = shifts[0].abs()..(gate - taps) as isize - shifts[0].abs();
        gains.clear();
        gains.extend(lags.map(|lag| {
            let inside = || {
                shifts.iter().map(|shift| overlap(gate, lag + shift, taps).0.len()).sum::<usize>()
            };
            if whole.contains(&lag) {
                1.0
            } else {
                (4 * taps) as f32 / inside().max(2 * taps) as f32
            }
        }));
    }

    /// Sets each segment's level for one pulse, and repeats it in `cell_levels` for each of its lags.
    fn measure_noise(
        &self,
        slice: Slice<'_>,
        gains: &[f32],
        levels: &mut [f64],
        cell_levels: &mut Vec<f32>,
    ) {
        // The notch takes one bin's worth of noise away.
        let kept = if self.residual.is_filtered() && self.pulses > 1.0 {
            1.0 - self.pulses.recip()
        } else {
            1.0
        };
        let segments = levels.len();
        cell_levels.clear();
        for (segment, level) in levels.iter_mut().enumerate() {
            let first = segment * gains.len() / segments;
            let gains = &gains[first..((segment + 1) * gains.len() / segments).max(first + 1)];
            let of_cells = || match self.grid.trains() {
                1 => noise_level(slice.plane(), 1 + first, gains, kept * self.grid.rows() as f64),
                _ => summed_noise_level(slice.plane(), 1 + first, gains, self.trains),
            };
            *level = self.quiet.unwrap_or_else(|| of_cells() / self.pulses);
            cell_levels.resize(first + gains.len(), *level as f32);
        }
    }
}
