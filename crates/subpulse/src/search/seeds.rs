//! Scans the residual, measures its noise, and takes a seed from every peak that is even slightly high.

use std::f64::consts::LN_2;
use std::ops::Range;

use num_complex::Complex32;
use subpulse_compress::PackedPlanes;
use subpulse_compress::direct::{nearest, overlap};
use subpulse_cube::{Grid, ScanScratch, Slice};
use subpulse_detect::{BlockPeak, PeakFinder, Spacing, summed_threshold};

use super::levels::{self, Levels};
use super::stored::Stored;
use crate::Error;
use crate::model::{BurstLayout, Layout, work};
use crate::residual::{BurstNoise, Raised, Residual};
use crate::tuning::{
    CROWDED_PULSE_SHARE, CROWDED_SHARE, LEAST_PEAK, MOST_SEEDS, RAISED_CELLS, SIDELOBES, STRONG,
};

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
    /// Only the first burst was scanned, and only its strong seeds are given.
    pub(super) is_broken_off: bool,
    /// The level of the most crowded row or band, scaled as a seed's power.
    crowd: f64,
}

/// The score in a burst from which an echo's sidelobes spoil the scan, or its estimate of the noise.
pub(super) fn hiding_score(layout: &Layout, burst: &BurstLayout) -> f64 {
    (5.0 * STRONG).min(0.15 * (layout.template(burst).taps() * burst.pulses.len()) as f64)
}

/// If the first burst holds such an echo, the others need not be scanned until it has been
/// subtracted. For that they take the first one's noise, which must then be like theirs.
fn break_off(residual: &mut Residual<'_>, first: &mut Scanned) -> bool {
    let (plan, layout) = (residual.plan(), residual.layout());
    let (own, others) = (&layout.bursts[0], &layout.bursts[1..]);
    let is_alike = |other: &BurstLayout| {
        other.template == own.template
            && other.is_pulsed()
            && plan.scan.grid(other.index).filters() == plan.grid(0).filters()
    };
    // Otherwise only the blocks around it are scanned again, which is less.
    let saves = plan.scan.blocks().len() < layout.bursts.len();
    let is_plain = !first.is_uneven
        && !residual.is_filtered()
        && !layout.unfolds_range()
        && !plan.is_exhaustive;
    let hides =
        |seed: &Seed| seed.power > hiding_score(layout, own).max(2.0 * plan.thresholds.target);
    first.is_broken_off =
        saves && is_plain && others.iter().all(is_alike) && first.seeds.iter().any(hides);
    if first.is_broken_off {
        first.seeds.retain(hides);
        let mut noise = residual.burst_noise(own).clone();
        noise.raised.clear();
        others.iter().for_each(|other| residual.burst_noise_mut(other).clone_from(&noise));
    }
    first.is_broken_off
}

/// Scans the blocks marked in `wanted`, and measures their noise afresh.
pub(super) fn scan(
    residual: &mut Residual<'_>,
    (buffers, stored): (&mut Buffers, &mut Stored),
    wanted: &[bool],
    is_first_round: bool,
) -> Result<Scanned, Error> {
    let (plan, layout, mut all) = (residual.plan(), residual.layout(), Scanned::default());
    stored.planes.resize_with(layout.bursts.len(), Vec::new);
    stored.is_whole = false;
    for (place, burst) in layout.bursts.iter().enumerate().filter(|_| wanted.contains(&true)) {
        if place == 1 && is_first_round && break_off(residual, &mut all) {
            return Ok(all);
        }
        stored.planes[place].resize_with(wanted.len(), PackedPlanes::default);
        for offset in layout.views(burst) {
            let is_own = offset == 0.0;
            let mut noise = if is_own {
                std::mem::take(residual.burst_noise_mut(burst))
            } else {
                BurstNoise::default()
            };
            let late = (!is_own).then(|| late_rows(residual, burst, offset));
            let rows = late
                .as_ref()
                .map_or((residual.rows(burst), residual.sent(burst)), |(rows, sent)| (rows, sent));
            let scanner = BurstScanner::new(residual, place, rows, &mut buffers.levels);
            let mut found = Scanned::default();
            for (block, lags) in plan.scan.blocks().enumerate().filter(|&(block, _)| wanted[block])
            {
                scanner.scan_block(
                    (block, lags),
                    (buffers, &mut stored.planes[place][block]),
                    &mut noise,
                    &mut found,
                )?;
            }
            scanner.levels.pool(&mut noise);
            let strongest = found.seeds.iter().map(|seed| seed.power).fold(0.0, f64::max);
            let level = if is_own { &noise } else { residual.burst_noise(burst) };
            for seed in
                found.seeds.into_iter().filter_map(|seed| scanner.score(seed, strongest, level))
            {
                let lags = layout.range_folds(burst, seed.lag + offset);
                all.seeds.extend(lags.map(|lag| Seed { lag, ..seed }));
            }
            all.is_cut |= found.is_cut;
            if is_own {
                // A point crowds its own row and band with sidelobes.
                all.is_uneven |= found.crowd > SIDELOBES * strongest || !noise.by_lag.is_even();
                *residual.burst_noise_mut(burst) = noise;
            }
        }
    }
    stored.is_whole = plan.stores_planes;
    Ok(all)
}

/// What a gate `offset` samples later would hold of each pulse of a burst, to the nearest sample.
fn late_rows(
    residual: &Residual<'_>,
    burst: &BurstLayout,
    offset: f64,
) -> (Vec<Complex32>, Vec<Option<usize>>) {
    let (radar, gate, own) =
        (residual.layout().radar(), residual.layout().gate_samples(), residual.sent(burst));
    let mut rows = vec![Complex32::ZERO; own.len() * gate];
    for ((pulse, row), _) in burst
        .pulses
        .clone()
        .zip(rows.chunks_exact_mut(gate))
        .zip(own)
        .filter(|(_, sent)| sent.is_some())
    {
        let starts = (pulse..burst.pulses.end).map(|later| {
            (later, (radar.samples_between(pulse as u64, later as u64) - offset).round() as isize)
        });
        for (later, start) in starts.take_while(|&(_, start)| start < gate as isize) {
            let (in_row, heard) = overlap(gate, start, gate);
            row[in_row].copy_from_slice(&residual.row(later)[heard]);
        }
    }
    (rows, own.to_vec())
}

/// One burst of one dwell.
struct BurstScanner<'a> {
    residual: &'a Residual<'a>,
    place: usize,
    burst: &'a BurstLayout,
    grid: &'a Grid,
    rows: (&'a [Complex32], &'a [Option<usize>]),
    levels: Levels<'a>,
    /// The score that a seed must pass.
    least: f64,
    /// A peak under this multiple of its cell's threshold cannot become a seed.
    least_gain: f64,
}

impl<'a> BurstScanner<'a> {
    fn new(
        residual: &'a Residual<'a>,
        place: usize,
        rows: (&'a [Complex32], &'a [Option<usize>]),
        buffers: &mut levels::Buffers,
    ) -> Self {
        let (plan, levels) = (residual.plan(), Levels::new(residual, place, buffers));
        let [cell, least] = [plan.thresholds.cell, plan.thresholds.seed]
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

    /// A peak with its power over the noise's, if that makes it a seed.
    fn score(&self, seed: Seed, strongest: f64, noise: &BurstNoise) -> Option<Seed> {
        let (plan, Seed { lag, filter_hz, .. }) = (self.residual.plan(), seed);
        // A point can raise its own band, so the strongest peak is always given a hearing.
        let heeds_raised = seed.power < strongest;
        let level = match heeds_raised {
            true => noise.with_raised(self.grid, plan.scan.block_of(lag), lag, filter_hz),
            false => noise.at(self.grid, lag, filter_hz),
        };
        // A lone pulse among real bursts gives no folds to try, and is scored with their seeds.
        let has_folds = self.burst.is_pulsed() || !plan.layout.has_slow_time();
        let power = seed.power / level;
        (has_folds && power > self.least).then(|| Seed {
            power: power - (self.levels.trains - 1) as f64,
            heeds_raised,
            ..seed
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
        let over_median =
            summed_threshold(thresholds.seed, trains) / summed_threshold(LN_2, trains);
        let share = if self.residual.layout().has_slow_time() {
            CROWDED_SHARE
        } else {
            CROWDED_PULSE_SHARE
        };
        finder.guard(
            ((template.width() / 2.0).max(16.0 * template.cell()) / step) as usize,
            (2.0 * by_chance + 6.0 * template.correlated_samples() / step) as usize,
            1.0 + share * (over_median - 1.0),
        );
    }

    fn scan_block(
        &self,
        (block, lags): (usize, Range<isize>),
        (buffers, stored): (&mut Buffers, &mut PackedPlanes),
        noise: &mut BurstNoise,
        found: &mut Scanned,
    ) -> Result<(), Error> {
        let (plan, grid, Buffers { scan, finder, levels }) =
            (self.residual.plan(), self.grid, buffers);
        self.start(finder, plan.scan.columns(&lags));
        noise.raised.resize(plan.scan.blocks().len(), Vec::new());
        noise.raised[block].clear();
        self.residual.spend(plan.scan.columns(&lags) as f64 * work::of_scan_column(grid));
        let (samples, sent) = self.rows;
        plan.scan.run((self.burst.index, block), samples, sent, scan, |slice| {
            self.levels.measure(slice, (block, lags.clone()), levels, noise);
            if plan.stores_planes {
                stored.store((slice.filter(), grid.filters()), slice.plane(), levels.scales());
            }
            finder.add(slice.plane(), slice.previous(), levels.thresholds());
            self.note_raised(slice, finder, (&lags, levels), &mut noise.raised[block]);
            if slice.filter() + 1 == grid.filters() {
                // Most peaks fall far short, whatever pooling will make of their noise.
                let colours = &noise.measured[block * grid.filters()..][..grid.filters()];
                let least = self.least_gain * colours.iter().copied().fold(f64::MAX, f64::min);
                let is_high =
                    |peak: &BlockPeak| peak.power() > least * levels.plain_threshold(peak.column());
                found.seeds.extend(finder.finish(slice.plane()).filter(is_high).map(|peak| {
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
        found.crowd =
            noise.raised[block].iter().map(|raised| raised.level).fold(found.crowd, f64::max);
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
        let (grid, filter_hz) = (self.grid, self.grid.filter_hz(peak.plane()));
        let (row, rows_a_hz) = grid.row_of((peak.plane() + 0.5) as usize, filter_hz);
        let (folds, step_hz) =
            ((peak.row() - row) / grid.rows() as f64, grid.rows() as f64 / rows_a_hz);
        Seed {
            burst: self.place,
            lag,
            filter_hz,
            folds_hz: (grid.rows() > 1)
                .then(|| (filter_hz + (folds - nearest(folds)) * step_hz, step_hz)),
            rate_hz_per_s: grid.rate_hz_per_s(rate),
            power: peak.power() * edge_gain * self.levels.trains as f64 / self.levels.pulses,
            heeds_raised: true,
        }
    }
}
