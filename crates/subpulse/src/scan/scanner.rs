//! Scans the blocks of one burst, measures their noise, and takes their peaks as hits.

use std::f64::consts::LN_2;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use num_complex::Complex32;
use subpulse_compress::direct::nearest;
use subpulse_compress::{Limits, PackedPlanes};
use subpulse_cube::{Grid, ScanScratch, Slice};
use subpulse_detect::{BlockPeak, PeakFinder, Spacing, summed_threshold};

use super::levels::{self, BlockNoise, Columns, Levels};
use crate::Error;
use crate::model::{BurstLayout, work};
use crate::residual::{BurstNoise, Raised, Residual};
use crate::tuning::{
    CLEAR_HIT, CROWDED_MEAN, CROWDED_SHARE, LEAST_PEAK, MOST_HITS, RAISED_CELLS, SIDELOBES,
};

/// A peak in one burst, which some fold of may be a target. Its values hold in the burst's middle.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Hit {
    /// Its place in the layout.
    pub(crate) burst: usize,
    /// Where a filter tuned to `filter_hz` sees it.
    pub(crate) lag: f64,
    /// The coarse shift, from Doppler inside the pulse and from range walk.
    pub(crate) filter_hz: f64,
    /// The fine shift of one fold, and the step to the next; `None` where pulses were added in power.
    pub(crate) folds_hz: Option<(f64, f64)>,
    pub(crate) rate_hz_per_s: f64,
    /// The score that it promises in its burst.
    pub(crate) power: f64,
    /// It and its trials are scored over the raised levels, and so cannot be compared with a fit.
    pub(crate) heeds_raised: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Buffers {
    first: StripBuffers,
    later: StripBuffers,
    levels: levels::Buffers,
}

#[derive(Debug, Default)]
struct StripBuffers {
    scan: ScanScratch,
    finder: PeakFinder,
}

/// What all strips of a block share.
struct Shared<'a, 'b> {
    lags: Range<isize>,
    /// Where its planes are kept if they are to be added, and from which column on.
    stored: Option<(&'a Mutex<&'b mut PackedPlanes>, usize)>,
}

/// What one block holds.
#[derive(Debug, Default)]
pub(crate) struct BlockScan {
    block: usize,
    noise: BlockNoise,
    /// With their powers, not yet over the noise's.
    peaks: Scanned,
    /// The level of the most crowded row or band, scaled as those are.
    crowd: f64,
    work: f64,
}

/// The same of one strip.
#[derive(Debug, Default)]
struct StripScan {
    peaks: Vec<Hit>,
    crowd_power: f64,
    cells_above: usize,
}

#[derive(Debug, Default)]
pub(crate) struct Scanned {
    pub(crate) hits: Vec<Hit>,
    /// There were more than could be kept.
    pub(crate) is_cut: bool,
    /// Some stretch of range or speed holds more than noise and points.
    pub(crate) is_uneven: bool,
    /// Only the first burst was scanned, and only its strong hits are given.
    pub(crate) is_broken_off: bool,
}

impl Scanned {
    /// Adds some hits, and drops the weaker half if they are then too many.
    fn add(&mut self, hits: impl IntoIterator<Item = Hit>) {
        self.hits.extend(hits);
        if self.hits.len() > MOST_HITS {
            self.hits.select_nth_unstable_by(MOST_HITS / 2, |a, b| b.power.total_cmp(&a.power));
            self.hits.truncate(MOST_HITS / 2);
            self.is_cut = true;
        }
    }
}

/// One burst of one dwell.
pub(crate) struct BurstScanner<'a> {
    residual: &'a Residual<'a>,
    place: usize,
    burst: &'a BurstLayout,
    grid: &'a Grid,
    rows: (&'a [Complex32], &'a [Option<usize>]),
    levels: Levels<'a>,
    /// The score that a hit must pass.
    least: f64,
    /// A peak under this multiple of its cell's threshold cannot become a hit.
    least_gain: f64,
}

impl<'a> BurstScanner<'a> {
    pub(crate) fn new(
        residual: &'a Residual<'a>,
        place: usize,
        rows: (&'a [Complex32], &'a [Option<usize>]),
    ) -> Self {
        let (plan, levels) = (residual.plan(), Levels::new(residual, place));
        let [cell, least] = [plan.thresholds.cell, plan.thresholds.hit]
            .map(|level| summed_threshold(level, levels.trains));
        let least_gain = if plan.layout.has_slow_time() { LEAST_PEAK * least / cell } else { 0.0 };
        Self {
            residual,
            place,
            burst: &plan.layout.bursts[place],
            grid: plan.grid(place),
            rows,
            levels,
            least,
            least_gain,
        }
    }

    /// Enters the blocks' levels in `noise`, and gives their hits: against that, unless another
    /// `reference` is given.
    pub(crate) fn join(
        &self,
        mut blocks: Vec<BlockScan>,
        noise: &mut BurstNoise,
        reference: Option<&BurstNoise>,
    ) -> Scanned {
        self.levels
            .pool(blocks.iter_mut().map(|one| (one.block, std::mem::take(&mut one.noise))), noise);
        let (mut all, mut crowd) = (Scanned::default(), 0.0);
        for block in blocks {
            self.residual.spend(block.work);
            all.add(block.peaks.hits);
            (all.is_cut, crowd) = (all.is_cut || block.peaks.is_cut, block.crowd.max(crowd));
        }
        let strongest = all.hits.iter().map(|hit| hit.power).fold(0.0, f64::max);
        Scanned {
            hits: all
                .hits
                .iter()
                .filter_map(|&hit| self.score(hit, strongest, reference.unwrap_or(noise)))
                .collect(),
            // A point crowds its own row and band with sidelobes.
            is_uneven: crowd > SIDELOBES * strongest || !noise.by_lag.is_even(),
            ..all
        }
    }

    /// A peak with its power over the noise's, if that makes it a hit.
    fn score(&self, hit: Hit, strongest: f64, noise: &BurstNoise) -> Option<Hit> {
        let (plan, Hit { lag, filter_hz, .. }) = (self.residual.plan(), hit);
        // A point can raise its own band, so the strongest peak is always given a hearing.
        let heeds_raised = hit.power < strongest;
        let level = match heeds_raised {
            true => noise.with_raised(self.grid, plan.scan.block_of(lag), lag, filter_hz),
            false => noise.at(self.grid, lag, filter_hz),
        };
        // A lone pulse among real bursts gives no folds to try, and is scored with their hits.
        let has_folds = self.burst.is_pulsed() || !plan.layout.has_slow_time();
        let power = hit.power / level;
        (has_folds && power > self.least).then(|| Hit {
            power: power - (self.levels.trains - 1) as f64,
            heeds_raised,
            ..hit
        })
    }

    fn start(&self, finder: &mut PeakFinder, columns: usize) {
        let (thresholds, grid, trains) =
            (&self.residual.plan().thresholds, self.grid, self.levels.trains);
        let rows = if grid.trains() > 1 { Spacing::Close } else { Spacing::Orthogonal };
        let filters = match grid.has_orthogonal_filters() {
            true => Spacing::Orthogonal,
            false if !grid.has_a_filter_a_fold() && grid.filter_step_hz() < self.burst.band_hz => {
                Spacing::Close
            }
            false => Spacing::Apart,
        };
        finder.start(rows, filters, self.least_gain as f32);
        let template = self.residual.layout().template(self.burst);
        let step = self.residual.plan().scan.lag_step();
        let by_chance = columns as f64 * (-thresholds.cell).exp();
        let over_median = summed_threshold(thresholds.hit, trains) / summed_threshold(LN_2, trains);
        let share = CROWDED_SHARE / if self.residual.layout().has_slow_time() { 1.0 } else { 2.0 };
        finder.guard(
            ((template.width() / 2.0).max(16.0 * template.cell()) / step) as usize,
            (2.0 * by_chance + 6.0 * template.correlated_samples() / step) as usize,
            1.0 + share * (over_median - 1.0),
        );
    }

    /// Also keeps the planes in `stored`, if they are to be added.
    pub(crate) fn scan_block(
        &self,
        (block, lags): (usize, Range<isize>),
        buffers: &mut Buffers,
        stored: &Mutex<&mut PackedPlanes>,
    ) -> Result<BlockScan, Error> {
        let (plan, grid, Buffers { first, later, levels }) =
            (self.residual.plan(), self.grid, buffers);
        let (width, helpers) = (plan.scan.columns(&lags), self.residual.helpers());
        let samples = plan.scan.block((self.burst.index, block), self.rows, helpers)?;
        let before = plan.scan.columns(&(plan.scan.lags().start..lags.start));
        let stored = plan.lattice.as_ref().map(|_| (stored, before));
        let shared = Shared { lags, stored };
        let mut all = BlockScan {
            block,
            work: width as f64 * work::of_scan_column(grid),
            ..BlockScan::default()
        };
        for rate in 0..grid.rates() {
            // 1. The first strip, in which the noise is measured.
            let (StripBuffers { scan, finder }, noise) = (&mut *first, &mut all.noise);
            let mut own = StripScan::default();
            let others = samples.first_strip(rate, scan, |slice| {
                if rate == 0 {
                    self.levels.measure_next(slice, &shared.lags, levels, noise);
                }
                let columns = levels.columns(slice.filter());
                self.take(slice, (&shared, columns, noise), finder, &mut own);
                self.note_raised(slice, finder, (&shared.lags, columns), &mut noise.raised);
            })?;
            // 2. The others, on any threads.
            let others = helpers.map(others.into_iter(), later, |buffers, strip| {
                let (StripBuffers { scan: scratch, finder }, mut own) =
                    (buffers, StripScan::default());
                let scanned = samples.later_strip(strip, scan, scratch, |slice| {
                    self.take(
                        slice,
                        (&shared, levels.columns(slice.filter()), noise),
                        finder,
                        &mut own,
                    )
                });
                scanned.map(|()| own)
            })?;
            for strip in [own].into_iter().chain(others) {
                all.peaks.add(strip.peaks);
                all.crowd = all
                    .crowd
                    .max(strip.crowd_power * self.levels.trains as f64 / self.levels.pulses);
                all.work += 100.0 * strip.cells_above as f64;
            }
        }
        all.crowd = all.noise.raised.iter().map(|raised| raised.level).fold(all.crowd, f64::max);
        Ok(all)
    }

    /// Stores a slice and looks for its peaks. After the last filter, `strip` has them all.
    fn take(
        &self,
        slice: Slice<'_>,
        (Shared { lags, stored }, columns, noise): (&Shared<'_, '_>, &Columns, &BlockNoise),
        finder: &mut PeakFinder,
        strip: &mut StripScan,
    ) {
        let (scan, thresholds) = (&self.residual.plan().scan, &self.residual.plan().thresholds);
        if slice.filter() == 0 {
            self.start(finder, scan.columns(lags));
        }
        match *stored {
            None => finder.add(slice.plane(), slice.previous(), &columns.thresholds),
            Some((stored, column)) => {
                // Echoes that give hits, and returns that fill a stretch of a row, would pass in most sums.
                let limits = Limits {
                    high: thresholds.cell as f32,
                    loud: (CLEAR_HIT * thresholds.hit) as f32,
                    loud_mean: CROWDED_MEAN,
                };
                let place = (slice.filter(), slice.first_row(), column);
                finder.add_listed((slice.plane(), slice.previous()), &columns.thresholds, |high| {
                    let mut stored = stored.lock().unwrap_or_else(PoisonError::into_inner);
                    stored.store(place, (slice.plane(), &columns.scales), limits, high);
                });
            }
        }
        if slice.filter() + 1 == self.grid.filters() {
            // Most peaks fall far short, whatever pooling will make of their noise.
            let least = self.least_gain * noise.by_filter.iter().copied().fold(f64::MAX, f64::min);
            let is_high =
                |peak: &BlockPeak| peak.power() > least * columns.plain_threshold(peak.column());
            let hit = |peak: BlockPeak| {
                self.hit(
                    peak,
                    slice,
                    scan.lag(lags, peak.column()),
                    columns.edge_gain(peak.column()),
                )
            };
            strip.peaks = finder.finish(slice.plane()).filter(is_high).map(hit).collect();
            (strip.crowd_power, strip.cells_above) = (finder.crowd_power(), finder.cells_above());
        }
    }

    /// Keeps the bands of lags whose Doppler bins are all well above the measured noise.
    fn note_raised(
        &self,
        slice: Slice<'_>,
        finder: &PeakFinder,
        (lags, columns): (&Range<isize>, &Columns),
        raised: &mut Vec<Raised>,
    ) {
        let (threshold, rows) = (self.residual.plan().thresholds.cell, slice.plane().rows());
        if slice.rate() != self.grid.rates() / 2 || self.grid.trains() > 1 || rows < 4 {
            return;
        }
        let scan = &self.residual.plan().scan;
        let correlated = (self.residual.layout().template(self.burst).correlated_samples()
            / scan.lag_step())
        .max(1.0);
        let width = (correlated * (RAISED_CELLS / rows).max(4) as f64) as usize;
        let most = (3.0 * (width * rows) as f64 * (-threshold).exp() + 2.0 * correlated) as usize;
        finder.crowded_bands(slice.plane(), width, most, |column, power| {
            // The median of a band's cells is good to a fifth.
            if power * threshold > 1.6 * f64::from(columns.thresholds[column - 1]) {
                let first = column as f64;
                let level = power * columns.edge_gain(column as f64) / self.levels.pulses;
                raised.push(Raised {
                    filter: slice.filter(),
                    lags: scan.lag(lags, first - correlated)
                        ..scan.lag(lags, first + width as f64 + correlated),
                    level,
                });
            }
        });
    }

    fn hit(&self, peak: BlockPeak, slice: Slice<'_>, lag: f64, edge_gain: f64) -> Hit {
        let (grid, filter_hz) = (self.grid, self.grid.filter_hz(peak.plane()));
        let (row, rows_a_hz) = grid.row_of((peak.plane() + 0.5) as usize, filter_hz);
        let (folds, step_hz) = (
            (slice.first_row() as f64 + peak.row() - row) / grid.rows() as f64,
            grid.rows() as f64 / rows_a_hz,
        );
        Hit {
            burst: self.place,
            lag,
            filter_hz,
            folds_hz: (grid.rows() > 1)
                .then(|| (filter_hz + (folds - nearest(folds)) * step_hz, step_hz)),
            rate_hz_per_s: grid.rate_hz_per_s(slice.rate()),
            power: peak.power() * edge_gain * self.levels.trains as f64 / self.levels.pulses,
            heeds_raised: true,
        }
    }
}
