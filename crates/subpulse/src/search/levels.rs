//! Measures the noise in the scan's planes, by range and by filter, and sets their thresholds.

use std::ops::Range;

use subpulse_compress::direct::{nearest, overlap};
use subpulse_cube::{Grid, Slice};
use subpulse_detect::{noise_level, summed_noise_level, summed_threshold};

use super::quiet::quiet_level;
use crate::model::BurstLayout;
use crate::residual::{BurstNoise, Residual};
use crate::tuning::{LEAST_INSIDE, SEGMENT_CELLS};

/// The Doppler bins in which filters are compared. They are the farthest from the clutter's.
const COMPARED_ROWS: usize = 8;

#[derive(Debug, Default)]
pub(super) struct Buffers {
    /// Up to each column of the gate, the samples that an average pulse has there.
    samples_before: Vec<f32>,
    /// For each column of a block: one over the share of the pulse that has samples, the noise level of
    /// one pulse, the first over the second, and the threshold.
    edge_gains: Vec<f32>,
    levels: Vec<f32>,
    weights: Vec<f32>,
    thresholds: Vec<f32>,
    /// What brings the noise to a power of 1, for those columns and one more on each side.
    scales: Vec<f32>,
    /// The first filter's level in the compared rows, and the filter's level that the thresholds have.
    first_filter: f64,
    colour: f64,
}

impl Buffers {
    pub(super) fn thresholds(&self) -> &[f32] {
        &self.thresholds
    }

    pub(super) fn scales(&self) -> &[f32] {
        &self.scales
    }

    /// The threshold at a column, in a filter with the first one's noise.
    pub(super) fn plain_threshold(&self, column: f64) -> f64 {
        f64::from(self.thresholds[((column - 0.5) as usize).min(self.thresholds.len() - 1)])
            / self.colour
    }

    pub(super) fn edge_gain(&self, column: f64) -> f64 {
        self.edge_gains[((column - 0.5) as usize).min(self.edge_gains.len() - 1)].into()
    }
}

/// One burst of one dwell.
pub(super) struct Levels<'a> {
    residual: &'a Residual<'a>,
    burst: &'a BurstLayout,
    grid: &'a Grid,
    /// Of those in use, and at least 1.
    pub(super) pulses: f64,
    pub(super) trains: usize,
    /// A cell's threshold over one pulse's noise.
    factor: f64,
    /// The lags of a block, and its segments.
    hop: usize,
    segments: usize,
    /// The noise of a lone pulse, whose planes have no empty Doppler bins to measure it in.
    quiet: Option<f64>,
    /// Whether a path crosses enough of a pulse to change how much of an echo is in the gate.
    walk_moves_edges: bool,
}

impl<'a> Levels<'a> {
    pub(super) fn new(residual: &'a Residual<'a>, place: usize, buffers: &mut Buffers) -> Self {
        let (plan, layout, burst) =
            (residual.plan(), residual.layout(), &residual.layout().bursts[place]);
        let (grid, sent, template) =
            (plan.grid(place), residual.sent(burst), layout.template(burst));
        let is_used =
            |&train: &usize| sent[train..].iter().step_by(grid.trains()).any(Option::is_some);
        let (pulses, trains) = (
            sent.iter().flatten().count().max(1),
            (0..grid.trains()).filter(is_used).count().max(1),
        );
        let shares = &mut buffers.samples_before;
        shares.clear();
        shares.resize(layout.gate_samples() + 1, 1.0);
        for blank in residual
            .pulses(burst)
            .flat_map(|(pulse, _)| residual.conditioned().blanks().of_row(pulse))
        {
            shares[blank.clone()].iter_mut().for_each(|share| *share -= (pulses as f32).recip());
        }
        shares.iter_mut().fold(0.0, |before, share| before + std::mem::replace(share, before));
        let hop = plan.scan.blocks().next().map_or(1, |lags| lags.len());
        let cells =
            (SEGMENT_CELLS as f64 * (template.correlated_samples() / 2.0).max(1.0)) as usize;
        let has_room = layout.gate_samples() >= 2 * template.taps();
        Self {
            residual,
            burst,
            grid,
            pulses: pulses as f64,
            trains,
            factor: summed_threshold(plan.thresholds.cell, trains) * pulses as f64 / trains as f64,
            hop,
            walk_moves_edges: (layout.walk_per_hz * grid.path_hz(0) / burst.bin_hz).abs()
                > template.width() / 4.0,
            segments: (hop / (cells / pulses).max(48)).max(1),
            quiet: (!burst.is_pulsed() && has_room)
                .then(|| quiet_level(residual.rows(burst), layout, burst)),
        }
    }

    /// The relative standard error of a level that is measured over so many lags and pulses.
    fn scatter(&self, lags: f64, pulses: f64) -> f64 {
        let independent =
            lags * pulses / self.residual.layout().template(self.burst).correlated_samples();
        let used = if self.grid.trains() > 1 {
            independent.min(127.0 * self.trains as f64)
        } else {
            independent
        };
        (2.0 / used.max(1.0)).sqrt()
    }

    fn filter_scatter(&self) -> f64 {
        self.scatter(
            self.hop as f64,
            if self.grid.trains() > 1 {
                self.pulses
            } else {
                self.pulses.min(COMPARED_ROWS as f64)
            },
        )
    }

    /// Joins what the blocks have measured.
    pub(super) fn pool(&self, noise: &mut BurstNoise) {
        noise.by_lag.pool(self.scatter((self.hop / self.segments) as f64, self.pulses));
        noise.pool_filters(self.grid.filters(), self.filter_scatter());
    }

    /// Measures one plane of a block, in the order of the scan, and leaves its thresholds in `buffers`.
    pub(super) fn measure(
        &self,
        slice: Slice<'_>,
        (block, lags): (usize, Range<isize>),
        buffers: &mut Buffers,
        noise: &mut BurstNoise,
    ) {
        let (scan, filters, filter) =
            (&self.residual.plan().scan, self.grid.filters(), slice.filter());
        let is_first = filter == 0 && slice.rate() == 0;
        let has_new_edges = is_first || self.walk_moves_edges;
        if has_new_edges {
            self.set_edge_gains(
                lags.clone(),
                if self.walk_moves_edges { self.grid.path_hz(filter) } else { 0.0 },
                buffers,
            );
        }
        if is_first {
            let length = self.hop as f64 / self.segments as f64;
            let all = noise.by_lag.segments(
                scan.lags().start as f64,
                length,
                self.segments * scan.blocks().len(),
            );
            self.measure_by_lag(
                slice,
                lags.start,
                buffers,
                &mut all[block * self.segments..][..self.segments],
            );
            noise.measured.resize(filters * scan.blocks().len(), 1.0);
        }
        if has_new_edges {
            let Buffers { edge_gains, levels, weights, .. } = buffers;
            weights.clear();
            weights.extend(
                edge_gains.iter().zip(&*levels).map(|(gain, level)| gain / level.max(1e-30)),
            );
        }
        if slice.rate() == 0 {
            noise.measured[block * filters + filter] =
                if filters > 1 { self.measure_filter(slice, buffers) } else { 1.0 };
        }
        let colour = noise.measured[block * filters + filter];
        if has_new_edges || (colour / buffers.colour).ln().abs() > 3.0 * self.filter_scatter() {
            let Buffers { weights, thresholds, scales, .. } = buffers;
            thresholds.clear();
            thresholds.extend(weights.iter().map(|weight| (colour * self.factor) as f32 / weight));
            if self.residual.plan().stores_planes {
                let widened = weights.first().into_iter().chain(&*weights).chain(weights.last());
                scales.clear();
                scales.extend(widened);
                scales
                    .iter_mut()
                    .for_each(|weight| *weight = (*weight / (colour * self.pulses) as f32).sqrt());
            }
            buffers.colour = colour;
        }
    }

    /// An echo may meet blanks or an end of the gate, and one that walks may do so in some pulses only.
    fn set_edge_gains(
        &self,
        lags: Range<isize>,
        path_hz: f64,
        Buffers { samples_before, edge_gains, .. }: &mut Buffers,
    ) {
        let layout = self.residual.layout();
        let (gate, taps) =
            (layout.gate_samples() as isize, layout.template(self.burst).taps() as isize);
        let walked = layout.walk_per_hz * path_hz / self.burst.bin_hz;
        let shifts = [-0.375, -0.125, 0.125, 0.375].map(|share| (share * walked).round() as isize);
        let shifts = if shifts[0] == 0 { &shifts[..1] } else { &shifts };
        let (before, whole) = (
            |column: isize| samples_before[column.clamp(0, gate) as usize],
            (taps as usize * shifts.len()) as f32,
        );
        edge_gains.clear();
        let scan = &self.residual.plan().scan;
        let (first, step) = (scan.lag(&lags, 1.0), scan.lag_step());
        edge_gains.extend((0..scan.columns(&lags)).map(|column| {
            let lag = nearest(first + column as f64 * step) as isize;
            let inside: f32 =
                shifts.iter().map(|shift| before(lag + shift + taps) - before(lag + shift)).sum();
            whole / inside.max(LEAST_INSIDE as f32 * whole)
        }));
    }

    fn measure_by_lag(
        &self,
        slice: Slice<'_>,
        first_lag: isize,
        Buffers { edge_gains, levels, .. }: &mut Buffers,
        segments: &mut [f64],
    ) {
        let (layout, rows) = (self.residual.layout(), self.grid.rows());
        levels.clear();
        for (segment, level) in segments.iter_mut().enumerate() {
            let first = segment * edge_gains.len() / self.segments;
            let gains = &edge_gains
                [first..((segment + 1) * edge_gains.len() / self.segments).max(first + 1)];
            // The clutter filter takes some bins' worth of noise away.
            let lags =
                |columns: usize| (columns as f64 * self.residual.plan().scan.lag_step()) as usize;
            let reached = (
                first_lag + lags(first) as isize,
                lags(gains.len()) + layout.template(self.burst).taps(),
            );
            let columns = overlap(layout.gate_samples(), reached.0, reached.1).0;
            let removed = self
                .residual
                .conditioned()
                .filter()
                .removed_pulses(self.burst.pulses.clone(), columns);
            let of_cells = || match self.grid.trains() {
                1 => noise_level(
                    slice.plane(),
                    0..rows,
                    1 + first,
                    gains,
                    1.0 - (removed / self.pulses).min(0.9),
                ),
                _ => summed_noise_level(slice.plane(), 1 + first, gains, self.trains),
            };
            *level = self.quiet.unwrap_or_else(|| of_cells() / self.pulses);
            levels.resize(first + gains.len(), *level as f32);
        }
    }

    /// A filter's noise over the first one's.
    fn measure_filter(&self, slice: Slice<'_>, buffers: &mut Buffers) -> f64 {
        let first_row = self.grid.rows() / 2 / COMPARED_ROWS * COMPARED_ROWS;
        let level = match self.grid.trains() {
            1 => noise_level(
                slice.plane(),
                first_row..first_row + COMPARED_ROWS,
                1,
                &buffers.weights,
                1.0,
            ),
            _ => summed_noise_level(slice.plane(), 1, &buffers.weights, self.trains),
        };
        if slice.filter() == 0 {
            buffers.first_filter = level;
        }
        let colour = match self.quiet {
            // Echoes raise a lone pulse's planes, so only a clear fall is the noise's own.
            Some(_) => {
                if level.ln() < -3.0 * self.filter_scatter() {
                    level
                } else {
                    1.0
                }
            }
            None => level / buffers.first_filter,
        };
        if colour.is_normal() { colour.clamp(1e-6, 1e6) } else { 1.0 }
    }
}
