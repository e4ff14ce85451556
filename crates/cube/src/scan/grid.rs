//! The speeds and accelerations at which one burst is scanned.

use std::ops::Range;

use subpulse_compress::BlockBank;
use subpulse_compress::direct::nearest;

use crate::Templates;

/// Walk is not followed if the fastest echo crosses no more range cells than this in a burst,
/// which costs it 1.7 dB and the average one 0.6 dB.
const UNFOLLOWED_CELLS: f64 = 1.3;
/// Where it is followed, an echo crosses at most this many from the nearest path: 1 dB at worst.
const FOLLOWED_CELLS: f64 = 1.0;
/// Trial Doppler rates are this far apart, in units of one over the burst's length squared. Midway
/// the phase at the burst's ends is 3/16 of a turn out, which costs 0.5 dB.
const RATE_STEP: f64 = 3.0;
/// With so many rows, those that share a walk are a small part of a fold.
const FOLD_ROWS: usize = 8 * BlockBank::WALK_ROWS;
/// So few pulses lose little when added in power, which needs no trial rates.
const FEW_PULSES: usize = 16;

/// What the planes of one burst's scan stand for.
///
/// There is a plane for each trial Doppler rate and, within it, for each filter. A plane's rows are
/// Doppler bins, and its columns lags at the mean time of the burst's pulses.
#[derive(Debug, Clone, PartialEq)]
pub struct Grid {
    filters: usize,
    filter_step_hz: f64,
    /// The shift that lies midway between the first filter and the last.
    pub(super) middle_hz: f64,
    orthogonal: bool,
    /// Each filter is one fold, and each of its Doppler bins follows a path of its own.
    by_fold: bool,
    carrier_hz: f64,
    /// The filters that share one path through range.
    pub(super) filters_a_path: usize,
    rates: usize,
    rate_step_hz_per_s: f64,
    trains: usize,
    rows: usize,
    /// The rows that are filtered at a time.
    pub(super) strip_rows: usize,
    period_hz: f64,
    /// The most samples by which a path leaves its lag.
    pub(super) margin: f64,
}

impl Grid {
    /// `can_shear` says that the filters may run on all Doppler bins at once, if there is one template.
    pub(super) fn new(
        templates: &Templates,
        burst: usize,
        span_hz: f64,
        most_rate_hz_per_s: f64,
        can_shear: bool,
    ) -> Self {
        let (radar, response) = (templates.radar(), &templates.bursts()[burst]);
        let (schedule, cell) = (radar.schedule(), templates.all()[response.longest()].cell());
        let pulses = schedule.pulses(burst);
        let length_s = if pulses.len() > 1 { radar.bursts()[burst].bin_hz().recip() } else { 0.0 };
        let samples_a_cycle = radar.sample_rate_hz() / radar.carrier_hz();

        // 1. Trial rates, or pulses added in power. Those need rates only for a curved path.
        let rates_for =
            |step: f64| (2.0 * most_rate_hz_per_s * length_s * length_s / step).ceil() as usize | 1;
        let used =
            pulses.clone().filter(|&pulse| templates.of_pulse(pulse as u64).is_some()).count();
        let in_power = rates_for(RATE_STEP) > 3 && used <= FEW_PULSES;
        let trains = if in_power { pulses.len() } else { schedule.intervals_s(burst).len() };
        let rows =
            if trains == pulses.len() { 1 } else { pulses.len().div_ceil(trains) * trains.min(2) };
        let rates = rates_for(if rows == 1 { 8.0 * cell / samples_a_cycle } else { RATE_STEP });

        // 2. Filters. Powers cannot be interpolated as amplitudes can, and so need twice as many.
        let (band_hz, is_sweep) = (response.filter_band_hz(), response.samples_per_hz() != 0.0);
        let cell_hz = cell / (samples_a_cycle * length_s);
        let walks = span_hz > UNFOLLOWED_CELLS * cell_hz;
        let path_hz = if walks { 2.0 * FOLLOWED_CELLS * cell_hz } else { f64::INFINITY };
        let period_hz = schedule.intervals_s(burst).iter().sum::<f64>().recip();
        let is_narrow = path_hz < period_hz && period_hz < band_hz / 2.0;
        let by_fold = can_shear
            && is_narrow
            && trains == 1
            && response.templates().len() == 1
            && rows >= FOLD_ROWS;
        let path_hz = if by_fold { period_hz } else { path_hz };
        let orthogonal = !is_sweep && trains == 1 && path_hz >= band_hz;
        let filter_step_hz =
            if orthogonal || is_sweep { band_hz } else { band_hz / 2.0 }.min(path_hz);
        let filters = (2.0 * span_hz / filter_step_hz - 0.05).ceil().max(1.0) as usize;

        // Neighbouring bursts are tuned half a step apart, so that no echo falls between the filters of all.
        let is_interleaved = radar.bursts().len() > 1 && filters > 2 && !is_sweep && !by_fold;
        let middle_hz =
            if is_interleaved { [-0.25, 0.25][burst % 2] * filter_step_hz } else { 0.0 };

        let walked = if walks { span_hz + filter_step_hz } else { 0.0 } * length_s / 2.0;
        let curved = if rates > 1 { most_rate_hz_per_s } else { 0.0 } * length_s * length_s / 8.0;
        Self {
            filters,
            filter_step_hz,
            middle_hz,
            orthogonal,
            by_fold,
            carrier_hz: radar.carrier_hz(),
            filters_a_path: ((path_hz / filter_step_hz) as usize).clamp(1, filters),
            rates,
            rate_step_hz_per_s: 2.0 * most_rate_hz_per_s / rates as f64,
            trains,
            rows,
            strip_rows: rows,
            period_hz,
            margin: (samples_a_cycle * (walked + curved)).ceil(),
        }
    }

    /// The same span with close filters, each at a whole number of `bin_hz`.
    pub(super) fn on_bins(self, bin_hz: f64) -> Self {
        let wanted_hz = self.filter_step_hz / if self.orthogonal { 2.0 } else { 1.0 };
        let filter_step_hz = (wanted_hz / bin_hz + 0.35).floor().max(1.0) * bin_hz;
        let finer = self.filter_step_hz / filter_step_hz;
        let filters = (self.filters as f64 * finer).ceil() as usize | 1;
        let filters_a_path = if self.paths() == 1 {
            filters
        } else {
            ((self.filters_a_path as f64 * finer) as usize).clamp(1, filters)
        };
        Self { filters, filter_step_hz, middle_hz: 0.0, orthogonal: false, filters_a_path, ..self }
    }

    /// The number of Doppler filters.
    pub fn filters(&self) -> usize {
        self.filters
    }

    /// The shift that a filter is tuned to. The index may lie between two.
    pub fn filter_hz(&self, filter: f64) -> f64 {
        self.middle_hz + (filter - (self.filters - 1) as f64 / 2.0) * self.filter_step_hz
    }

    /// The filter that is tuned nearest to a shift.
    #[doc(hidden)]
    #[inline]
    pub fn nearest_filter(&self, doppler_hz: f64) -> usize {
        (((doppler_hz - self.middle_hz) / self.filter_step_hz + self.filters as f64 / 2.0) as usize)
            .min(self.filters - 1)
    }

    /// The step from one filter to the next.
    pub fn filter_step_hz(&self) -> f64 {
        self.filter_step_hz
    }

    /// Whether neighbouring filters are as the bins of a DFT, with their phases lined up.
    pub fn has_orthogonal_filters(&self) -> bool {
        self.orthogonal
    }

    /// The number of paths through range that are followed at each rate; 1 if walk is ignored.
    pub fn paths(&self) -> usize {
        self.filters.div_ceil(self.filters_a_path)
    }

    /// The shift whose walk is followed for a filter; 0 if walk is ignored.
    pub fn path_hz(&self, filter: usize) -> f64 {
        if self.filters_a_path == self.filters {
            return 0.0;
        }
        if self.filters_a_path == 1 {
            return self.filter_hz(filter.min(self.filters - 1) as f64);
        }
        let (filters, paths) = (self.filters, self.paths());
        let path = ((filter.min(filters - 1) + 1) * paths - 1) / filters;
        self.filter_hz((path * filters / paths + (path + 1) * filters / paths - 1) as f64 / 2.0)
    }

    /// Whether each filter is one fold, whose echoes the others smear.
    pub fn has_a_filter_a_fold(&self) -> bool {
        self.by_fold
    }

    /// The shift whose walk is followed in some rows of a filter's plane, from `row` on.
    pub(super) fn path_hz_of_rows(&self, filter: usize, row: usize) -> f64 {
        if !self.by_fold {
            return self.path_hz(filter);
        }
        // Rows share a path as far as it leaves them by a quarter of a sample at the burst's ends.
        let hz_a_sample = self.filter_hz(self.filters as f64).abs() / self.margin;
        let shared = ((0.5 * hz_a_sample / self.period_hz * self.rows as f64) as usize)
            .max(1)
            .next_multiple_of(BlockBank::WALK_ROWS)
            .min(self.rows / 8);
        let shared = shared / BlockBank::WALK_ROWS * BlockBank::WALK_ROWS;
        let first = row / shared * shared;
        let folded_hz = (first + self.rows.min(first + shared) - 1) as f64 / (2 * self.rows) as f64
            * self.period_hz;
        folded_hz
            + self.period_hz * nearest((self.filter_hz(filter as f64) - folded_hz) / self.period_hz)
    }

    /// The row of a filter's plane that shows a shift, not yet wrapped around, and its change a hertz.
    ///
    /// An echo that walks off its path is turned by its shift inside the pulse, and so shows in the bin
    /// of a slightly different shift.
    #[inline]
    pub fn row_of(&self, filter: usize, doppler_hz: f64) -> (f64, f64) {
        let rows_a_hz = self.rows as f64 / self.period_hz;
        if self.by_fold {
            return (doppler_hz * rows_a_hz, rows_a_hz);
        }
        let off_hz = doppler_hz - self.path_hz(filter);
        let slope = 1.0 + (doppler_hz + off_hz) / self.carrier_hz;
        (
            (doppler_hz + doppler_hz * off_hz / (self.carrier_hz - doppler_hz)) * rows_a_hz,
            slope.clamp(0.5, 2.0) * rows_a_hz,
        )
    }

    /// The filters of each path.
    pub(super) fn path_filters(&self) -> impl Iterator<Item = Range<usize>> {
        let (filters, paths) = (self.filters, self.paths());
        (0..paths).map(move |path| path * filters / paths..(path + 1) * filters / paths)
    }

    /// The number of trial Doppler rates.
    pub fn rates(&self) -> usize {
        self.rates
    }

    /// One of them.
    pub fn rate_hz_per_s(&self, rate: usize) -> f64 {
        (rate as f64 - (self.rates - 1) as f64 / 2.0) * self.rate_step_hz_per_s
    }

    /// The span of Doppler rates that each trial stands for.
    pub fn rate_step_hz_per_s(&self) -> f64 {
        self.rate_step_hz_per_s
    }

    /// The interleaved trains of pulses that are added in power. With more than one, a cell holds
    /// the root of that sum, and no phase.
    pub fn trains(&self) -> usize {
        self.trains
    }

    /// The rows of a plane. With one, a plane says nothing of Doppler from pulse to pulse.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The rows of each strip in which the planes are given, in the order of the scan. That starts
    /// in the middle, far from clutter. Planes that fit in cache are one strip.
    #[doc(hidden)]
    pub fn strips(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        let count = self.rows.div_ceil(self.strip_rows);
        let firsts = (0..count)
            .map(move |strip| (strip + self.rows / self.strip_rows / 2) % count * self.strip_rows);
        firsts.map(|first| first..self.rows.min(first + self.strip_rows))
    }

    /// The shift after which the rows repeat: the PRF, or one over the sum of a stagger's intervals.
    pub fn period_hz(&self) -> f64 {
        self.period_hz
    }
}
