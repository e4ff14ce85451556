//! Measures the noise in the scan's planes, by range and by filter, and sets their thresholds.

use std::ops::Range;

use subpulse_compress::PackedPlanes;
use subpulse_compress::direct::{nearest, overlap};
use subpulse_cube::{Grid, Slice};
use subpulse_detect::{noise_level, summed_noise_level, summed_threshold};

use super::quiet::quiet_level;
use crate::model::BurstLayout;
use crate::residual::{BurstNoise, Raised, Residual};
use crate::tuning::{LEAST_INSIDE, SEGMENT_CELLS};

/// The Doppler bins in which filters are compared. They are the farthest from the clutter's.
const COMPARED_ROWS: usize = 8;

/// Values for the columns of a block, which serve one filter or several.
#[derive(Debug, Default, Clone)]
pub(crate) struct Columns {
    /// One over the share of the pulse that has samples, and that over the noise level of one pulse.
    edge_gains: Vec<f32>,
    weights: Vec<f32>,
    pub(crate) thresholds: Vec<f32>,
    /// What brings the noise to a power of 1, in the counts that are stored.
    pub(crate) scales: Vec<f32>,
    /// The filter's level over the first one's that those two are for.
    colour: f64,
}

impl Columns {
    /// The threshold at a column, in a filter with the first one's noise.
    pub(crate) fn plain_threshold(&self, column: f64) -> f64 {
        f64::from(self.thresholds[((column - 0.5) as usize).min(self.thresholds.len() - 1)])
            / self.colour
    }

    pub(crate) fn edge_gain(&self, column: f64) -> f64 {
        self.edge_gains[((column - 0.5) as usize).min(self.edge_gains.len() - 1)].into()
    }
}

#[derive(Debug, Default)]
pub(crate) struct Buffers {
    /// The noise level of one pulse in each column.
    levels: Vec<f32>,
    /// The first filter's level in the compared rows.
    first_filter: f64,
    columns: Vec<Columns>,
    /// Which of those each filter has.
    of_filter: Vec<usize>,
}

impl Buffers {
    /// Of a filter that has been measured.
    pub(crate) fn columns(&self, filter: usize) -> &Columns {
        &self.columns[self.of_filter[filter]]
    }
}

/// What was measured in one block.
#[derive(Debug, Default)]
pub(crate) struct BlockNoise {
    /// Each segment's level in the first filter, and each filter's over that one's.
    by_lag: Vec<f64>,
    pub(crate) by_filter: Vec<f64>,
    pub(crate) raised: Vec<Raised>,
}

/// One burst of one dwell.
pub(crate) struct Levels<'a> {
    residual: &'a Residual<'a>,
    burst: &'a BurstLayout,
    grid: &'a Grid,
    /// Of those in use, and at least 1.
    pub(crate) pulses: f64,
    pub(crate) trains: usize,
    /// The rows of the first strip, in which the noise is measured, over all rows.
    measured_share: f64,
    /// Up to each column of the gate, the samples that an average pulse has there; empty if it has all.
    samples_before: Vec<f32>,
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
    pub(crate) fn new(residual: &'a Residual<'a>, place: usize) -> Self {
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
        let measured_share =
            grid.strips().next().map_or(1.0, |rows| rows.len() as f64 / grid.rows() as f64);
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
            measured_share,
            samples_before: samples_before(residual, burst, pulses),
            factor: summed_threshold(plan.thresholds.cell, trains) * pulses as f64 / trains as f64,
            hop,
            walk_moves_edges: (layout.walk_per_hz * grid.path_hz(0) / burst.bin_hz).abs()
                > template.width() / 4.0,
            segments: (hop / ((cells as f64 / (measured_share * pulses as f64)) as usize).max(48))
                .max(1),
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

    /// Puts what some blocks have measured in the place of what was known of them, and joins all.
    pub(crate) fn pool(
        &self,
        blocks: impl Iterator<Item = (usize, BlockNoise)>,
        noise: &mut BurstNoise,
    ) {
        let (scan, filters) = (&self.residual.plan().scan, self.grid.filters());
        let (count, length) = (scan.blocks().len(), self.hop as f64 / self.segments as f64);
        let by_lag = noise.by_lag.segments(scan.lags().start as f64, length, self.segments * count);
        noise.measured.resize(filters * count, 1.0);
        noise.raised.resize(count, Vec::new());
        for (block, own) in blocks {
            by_lag[block * self.segments..][..self.segments].copy_from_slice(&own.by_lag);
            noise.measured[block * filters..][..filters].copy_from_slice(&own.by_filter);
            noise.raised[block] = own.raised;
        }
        noise.by_lag.pool(
            self.scatter((self.hop / self.segments) as f64, self.measured_share * self.pulses),
        );
        noise.pool_filters(filters, self.filter_scatter());
    }

    /// Measures the next filter of a block, in its first slice.
    pub(crate) fn measure_next(
        &self,
        slice: Slice<'_>,
        lags: &Range<isize>,
        buffers: &mut Buffers,
        noise: &mut BlockNoise,
    ) {
        buffers.of_filter.truncate(slice.filter());
        let own = self.measure(slice, lags, buffers, noise);
        buffers.of_filter.push(own);
    }

    /// Says which columns suit the next filter: those of the last, unless they would differ.
    fn measure(
        &self,
        slice: Slice<'_>,
        lags: &Range<isize>,
        buffers: &mut Buffers,
        noise: &mut BlockNoise,
    ) -> usize {
        let Buffers { levels, first_filter, columns, of_filter } = buffers;
        let next = of_filter.last().map_or(0, |last| last + 1);
        columns.resize_with(columns.len().max(next + 1), Columns::default);
        let (known, [new, ..]) = columns.split_at_mut(next) else { unreachable!("one was added") };
        let last = known.last().filter(|_| !self.walk_moves_edges);
        if last.is_none() {
            let path_hz =
                if self.walk_moves_edges { self.grid.path_hz(slice.filter()) } else { 0.0 };
            self.set_edge_gains(lags, path_hz, &mut new.edge_gains);
            if next == 0 {
                noise.by_lag = self.measure_by_lag(slice, lags.start, &new.edge_gains, levels);
            }
            new.weights.clear();
            new.weights.extend(
                new.edge_gains.iter().zip(&*levels).map(|(gain, level)| gain / level.max(1e-30)),
            );
        }
        let colour = match self.grid.filters() {
            1 => 1.0,
            _ => self.measure_filter(slice, &last.unwrap_or(new).weights, first_filter),
        };
        noise.by_filter.push(colour);
        if let Some(last) = last {
            if (colour / last.colour).ln().abs() <= 3.0 * self.filter_scatter() {
                return next - 1;
            }
            new.edge_gains.clone_from(&last.edge_gains);
            new.weights.clone_from(&last.weights);
        }
        let Columns { weights, thresholds, scales, .. } = new;
        thresholds.clear();
        thresholds.extend(weights.iter().map(|weight| (colour * self.factor) as f32 / weight));
        if self.residual.plan().lattice.is_some() {
            scales.clear();
            let unit = PackedPlanes::COUNTS.powi(2) / (colour * self.pulses) as f32;
            scales.extend(weights.iter().map(|weight| (weight * unit).sqrt()));
        }
        new.colour = colour;
        next
    }

    /// An echo may meet blanks or an end of the gate, and one that walks may do so in some pulses only.
    fn set_edge_gains(&self, lags: &Range<isize>, path_hz: f64, edge_gains: &mut Vec<f32>) {
        let layout = self.residual.layout();
        let (gate, taps) =
            (layout.gate_samples() as isize, layout.template(self.burst).taps() as isize);
        let walked = layout.walk_per_hz * path_hz / self.burst.bin_hz;
        let shifts = [-0.375, -0.125, 0.125, 0.375].map(|share| (share * walked).round() as isize);
        let shifts = if shifts[0] == 0 { &shifts[..1] } else { &shifts };
        let (before, whole) = (
            |column: isize| {
                let column = column.clamp(0, gate);
                self.samples_before.get(column as usize).copied().unwrap_or(column as f32)
            },
            (taps as usize * shifts.len()) as f32,
        );
        edge_gains.clear();
        let scan = &self.residual.plan().scan;
        let (first, step) = (scan.lag(lags, 1.0), scan.lag_step());
        let clear = match self.samples_before.is_empty() {
            true => shifts[0].abs()..gate - taps - shifts[0].abs(),
            false => 0..0,
        };
        edge_gains.extend((0..scan.columns(lags) as i32).map(|column| {
            let lag = nearest(first + f64::from(column) * step) as isize;
            if clear.contains(&lag) {
                return 1.0;
            }
            let inside: f32 =
                shifts.iter().map(|shift| before(lag + shift + taps) - before(lag + shift)).sum();
            whole / inside.max(LEAST_INSIDE as f32 * whole)
        }));
    }

    fn measure_by_lag(
        &self,
        slice: Slice<'_>,
        first_lag: isize,
        edge_gains: &[f32],
        levels: &mut Vec<f32>,
    ) -> Vec<f64> {
        let (layout, rows, mut segments) =
            (self.residual.layout(), slice.plane().rows(), vec![0.0; self.segments]);
        levels.clear();
        for (segment, level) in segments.iter_mut().enumerate() {
            let first = segment * edge_gains.len() / self.segments;
            let gains = &edge_gains
                [first..((segment + 1) * edge_gains.len() / self.segments).max(first + 1)];
            // The clutter filter takes some bins' worth of noise away, though not from a strip in the middle.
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
                    if self.measured_share < 1.0 {
                        1.0
                    } else {
                        1.0 - (removed / self.pulses).min(0.9)
                    },
                ),
                _ => summed_noise_level(slice.plane(), 1 + first, gains, self.trains),
            };
            *level = self.quiet.unwrap_or_else(|| of_cells() / self.pulses);
            levels.resize(first + gains.len(), *level as f32);
        }
        segments
    }

    /// A filter's noise over the first one's.
    fn measure_filter(&self, slice: Slice<'_>, weights: &[f32], first_filter: &mut f64) -> f64 {
        let first_row = slice.plane().rows() / 2 / COMPARED_ROWS * COMPARED_ROWS;
        let level = match self.grid.trains() {
            1 => noise_level(slice.plane(), first_row..first_row + COMPARED_ROWS, 1, weights, 1.0),
            _ => summed_noise_level(slice.plane(), 1, weights, self.trains),
        };
        if slice.filter() == 0 {
            *first_filter = level;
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
            None => level / *first_filter,
        };
        if colour.is_normal() { colour.clamp(1e-6, 1e6) } else { 1.0 }
    }
}

fn samples_before(residual: &Residual<'_>, burst: &BurstLayout, pulses: usize) -> Vec<f32> {
    let blanks = residual.conditioned().blanks();
    let mut shares =
        vec![1.0; if blanks.is_empty() { 0 } else { residual.layout().gate_samples() + 1 }];
    for blank in residual.pulses(burst).flat_map(|(pulse, _)| blanks.of_row(pulse)) {
        shares[blank.clone()].iter_mut().for_each(|share| *share -= (pulses as f32).recip());
    }
    shares.iter_mut().fold(0.0, |before, share| before + std::mem::replace(share, before));
    shares
}
