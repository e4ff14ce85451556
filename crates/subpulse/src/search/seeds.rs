//! Scans the residual, measures its noise, and takes a seed from every peak that is even slightly high.

use std::f64::consts::LN_2;
use std::ops::Range;

use subpulse_cube::{Grid, ScanScratch, Slice};
use subpulse_detect::{BlockPeak, PeakFinder, Spacing, summed_threshold};

use super::levels::{self, Levels};
use crate::Error;
use crate::model::{BurstLayout, work};
use crate::residual::{BurstNoise, Raised, Residual};
use crate::tuning::{CROWDED_SHARE, MOST_SEEDS, RAISED_CELLS, SIDELOBES};

/// A peak in one burst, which some fold of may be a target. Its values hold in the burst's middle.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) struct Seed {
    /// Its place in the layout.
    pub(super) burst: usize,
    /// Where a filter tuned to `filter_hz` sees it.
    pub(super) lag: f64,
    /// The coarse shift, from Doppler inside the pulse and from range walk.
    pub(super) filter_hz: f64,
    /// The fine shift of one fold, and the step to the next; `None` where pulses were added in power.
    pub(super) folds_hz: Option<(f64, f64)>,
    pub(super) rate_hz_per_s: f64,
    /// The score that it promises in its burst.
    pub(super) power: f64,
    /// It and its trials are scored over the raised levels, and so cannot be compared with a fit.
    pub(super) heeds_raised: bool,
}

#[derive(Debug, Default)]
pub(super) struct Buffers {
    scan: ScanScratch,
    finder: PeakFinder,
    levels: levels::Buffers,
}

#[derive(Debug, Default)]
pub(super) struct Scanned {
    pub(super) seeds: Vec<Seed>,
    /// There were more than could be kept.
    pub(super) is_cut: bool,
    /// Some stretch of range or speed holds more than noise and points.
    pub(super) is_uneven: bool,
    /// The level of the most crowded row, scaled as a seed's power.
    crowd: f64,
}

/// Scans the blocks marked in `wanted`, and measures their noise afresh.
pub(super) fn scan(
    residual: &mut Residual<'_>,
    buffers: &mut Buffers,
    wanted: &[bool],
) -> Result<Scanned, Error> {
    let (plan, layout, mut all) = (residual.plan(), residual.layout(), Scanned::default());
    for (place, burst) in layout.bursts.iter().enumerate().filter(|_| wanted.contains(&true)) {
        let mut noise = std::mem::take(residual.burst_noise_mut(burst));
        let (grid, mut found) = (plan.grid(place), Scanned::default());
        let scanner = BurstScanner {
            residual,
            place,
            burst,
            grid,
            levels: Levels::new(residual, place, &mut buffers.levels),
        };
        for (block, lags) in plan.scan.blocks().enumerate().filter(|&(block, _)| wanted[block]) {
            scanner.scan_block((block, lags), buffers, &mut noise, &mut found)?;
        }
        scanner.levels.pool(&mut noise);
        let strongest = found.seeds.iter().map(|seed| seed.power).fold(0.0, f64::max);
        // A lone pulse among real bursts gives no folds to try, and is scored with their seeds.
        if burst.is_pulsed() || !layout.has_slow_time() {
            let (trains, least) = (
                scanner.levels.trains,
                summed_threshold(plan.thresholds.seed, scanner.levels.trains),
            );
            // A point can raise its own band, so the strongest peak is always given a hearing.
            let scored = found.seeds.into_iter().map(|seed| {
                let (Seed { lag, filter_hz, .. }, heeds_raised) = (seed, seed.power < strongest);
                let level = match heeds_raised {
                    true => noise.with_raised(grid, plan.scan.block_of(lag), lag, filter_hz),
                    false => noise.at(grid, lag, filter_hz),
                };
                Seed { power: seed.power / level, heeds_raised, ..seed }
            });
            all.seeds.extend(
                scored
                    .filter(|seed| seed.power > least)
                    .map(|seed| Seed { power: seed.power - (trains - 1) as f64, ..seed }),
            );
        }
        all.is_cut |= found.is_cut;
        // A point crowds its own row with sidelobes.
        all.is_uneven |=
            found.is_uneven || found.crowd > SIDELOBES * strongest || !noise.by_lag.is_even();
        *residual.burst_noise_mut(burst) = noise;
    }
    Ok(all)
}

/// One burst of one dwell.
struct BurstScanner<'a> {
    residual: &'a Residual<'a>,
    place: usize,
    burst: &'a BurstLayout,
    grid: &'a Grid,
    levels: Levels<'a>,
}

impl BurstScanner<'_> {
    fn start(&self, finder: &mut PeakFinder, columns: usize) {
        let (thresholds, grid, trains) =
            (&self.residual.plan().thresholds, self.grid, self.levels.trains);
        let rows = if grid.trains() > 1 { Spacing::Close } else { Spacing::Orthogonal };
        let filters = match grid.has_orthogonal_filters() {
            true => Spacing::Orthogonal,
            false if grid.filter_step_hz() < self.burst.band_hz => Spacing::Close,
            false => Spacing::Apart,
        };
        finder.start(rows, filters);
        let template = self.residual.layout().template(self.burst);
        let step = self.residual.plan().scan.lag_step();
        let by_chance = columns as f64 * (-thresholds.cell).exp();
        let over_median =
            summed_threshold(thresholds.seed, trains) / summed_threshold(LN_2, trains);
        finder.guard(
            ((template.width() / 2.0).max(16.0 * template.cell()) / step) as usize,
            (2.0 * by_chance + 6.0 * template.correlated_samples() / step) as usize,
            1.0 + CROWDED_SHARE * (over_median - 1.0),
        );
    }

    fn scan_block(
        &self,
        (block, lags): (usize, Range<isize>),
        buffers: &mut Buffers,
        noise: &mut BurstNoise,
        found: &mut Scanned,
    ) -> Result<(), Error> {
        let (plan, grid, Buffers { scan, finder, levels }) =
            (self.residual.plan(), self.grid, buffers);
        self.start(finder, plan.scan.columns(&lags));
        noise.raised.resize(plan.scan.blocks().len(), Vec::new());
        noise.raised[block].clear();
        self.residual.spend(plan.scan.columns(&lags) as f64 * work::of_scan_column(grid));
        let (samples, sent) = (self.residual.rows(self.burst), self.residual.sent(self.burst));
        plan.scan.run((self.burst.index, block), samples, sent, scan, |slice| {
            self.levels.measure(slice, (block, lags.clone()), levels, noise);
            finder.add(slice.plane(), slice.previous(), levels.thresholds());
            self.note_raised(slice, finder, (&lags, levels), &mut noise.raised[block]);
            if slice.filter() + 1 == grid.filters() {
                found.seeds.extend(finder.finish().map(|peak| {
                    self.seed(
                        peak,
                        plan.scan.lag(&lags, peak.column()),
                        slice.rate(),
                        levels.edge_gain(peak.column()),
                    )
                }));
                if found.seeds.len() > MOST_SEEDS {
                    found
                        .seeds
                        .select_nth_unstable_by(MOST_SEEDS / 2, |a, b| b.power.total_cmp(&a.power));
                    found.seeds.truncate(MOST_SEEDS / 2);
                    found.is_cut = true;
                }
            }
        })?;
        self.residual.spend(100.0 * finder.cells_above() as f64);
        found.is_uneven |= !noise.raised[block].is_empty();
        found.crowd =
            found.crowd.max(finder.crowd_power() * self.levels.trains as f64 / self.levels.pulses);
        Ok(())
    }

    /// Keeps the bands of lags whose Doppler bins are all well above the measured noise.
    fn note_raised(
        &self,
        slice: Slice<'_>,
        finder: &PeakFinder,
        (lags, levels): (&Range<isize>, &levels::Buffers),
        raised: &mut Vec<Raised>,
    ) {
        let (threshold, rows) = (self.residual.plan().thresholds.cell, self.grid.rows());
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
            if power * threshold > 1.6 * f64::from(levels.thresholds()[column - 1]) {
                let first = column as f64;
                let level = power * levels.edge_gain(column as f64) / self.levels.pulses;
                raised.push(Raised {
                    filter: slice.filter(),
                    lags: scan.lag(lags, first - correlated)
                        ..scan.lag(lags, first + width as f64 + correlated),
                    level,
                });
            }
        });
    }

    fn seed(&self, peak: BlockPeak, lag: f64, rate: usize, edge_gain: f64) -> Seed {
        let (grid, carrier_hz) = (self.grid, self.residual.layout().radar().carrier_hz());
        let (filter_hz, path_hz) =
            (grid.filter_hz(peak.plane()), grid.path_hz((peak.plane() + 0.5) as usize));
        // An echo that walks off its path is turned by its shift inside the pulse, and so shows in
        // the bin of a slightly different shift.
        let shown_hz = filter_hz + filter_hz * (filter_hz - path_hz) / (carrier_hz - filter_hz);
        let slope = 1.0 + (2.0 * filter_hz - path_hz) / carrier_hz;
        let folds = peak.row() / grid.rows() as f64 - shown_hz / grid.period_hz();
        let step_hz = grid.period_hz() / slope.clamp(0.5, 2.0);
        Seed {
            burst: self.place,
            lag,
            filter_hz,
            folds_hz: (grid.rows() > 1).then(|| {
                (filter_hz + (folds - subpulse_compress::direct::nearest(folds)) * step_hz, step_hz)
            }),
            rate_hz_per_s: grid.rate_hz_per_s(rate),
            power: peak.power() * edge_gain * self.levels.trains as f64 / self.levels.pulses,
            heeds_raised: true,
        }
    }
}
