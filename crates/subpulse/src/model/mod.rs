//! What is planned once for a radar, and never changes from dwell to dwell.

mod aliases;
mod coverage;
mod information;
mod lattice;
mod layout;
mod ranges;
pub(crate) mod renewal;
mod thresholds;
pub(crate) mod work;

use std::sync::Arc;

use subpulse_array::Sky;
use subpulse_compress::Dft;
use subpulse_condition::Conditioner;
use subpulse_cube::{Grid, Scan, SlowTime, Templates};
use subpulse_radar::{Clutter, Method, Processing, Radar};

pub(crate) use self::coverage::Coverage;
pub(crate) use self::information::Information;
pub(crate) use self::lattice::Lattice;
pub(crate) use self::layout::{BurstLayout, Layout, Motion};
pub(crate) use self::thresholds::Thresholds;
use crate::Error;
use crate::error::check_memory;
use crate::tuning::{FILTER_SLACK, SURE_ODDS};

#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub(crate) layout: Layout,
    pub(crate) coverage: Coverage,
    pub(crate) thresholds: Thresholds,
    pub(crate) conditioner: Conditioner,
    pub(crate) scan: Scan,
    /// `None` with one channel.
    pub(crate) sky: Option<Arc<Sky>>,
    /// `None` if the scan's planes are not stored and added.
    pub(crate) lattice: Option<Lattice>,
    /// The correlation of the noise in neighbouring columns of a plane.
    pub(crate) column_correlation: f32,
    /// For the spectrum of the noise around an echo.
    pub(crate) noise_dft: Dft<f32>,
    /// In operations a dwell.
    pub(crate) work_limit: f64,
    /// For each burst of the layout.
    pub(crate) slow_times: Vec<SlowTime>,
    pub(crate) clutter: Clutter,
    pub(crate) is_exhaustive: bool,
    pub(crate) memory_bytes: u64,
}

/// The score at which two rivals that each lose this share of it are ruled out in nine dwells of ten.
pub fn settling_score(loss: f64) -> f64 {
    // A rival falls short by d on average, with a variance of 2d, and each may come near once in 20
    // dwells: d − 1.645 √(2d) = ln(2 / SURE_ODDS).
    (1.163 + (1.163f64.powi(2) + (2.0 / SURE_ODDS).ln()).sqrt()).powi(2) / loss
}

/// It takes long to plan, so the plans of one radar share it.
pub(crate) fn sky_of(radar: &Radar) -> Result<Option<Arc<Sky>>, Error> {
    Ok(radar
        .array()
        .map(|array| Sky::new(array, radar.wavelength_m()).map(Arc::new))
        .transpose()?)
}

impl Plan {
    /// Only the pulses that carry one of `waveforms` are used, or all if there are none.
    pub(crate) fn new(
        (radar, sky): (&Radar, Option<Arc<Sky>>),
        processing: &Processing,
        subpulses: usize,
        waveforms: &[usize],
    ) -> Result<Self, Error> {
        let templates = Templates::new(radar, waveforms).map_err(Error::of_scan)?;
        let layout = Layout::new(templates.clone()).with_ranges(processing)?;
        let coverage = Coverage::new(&layout, processing, subpulses)?;
        let layout = layout.with_span(coverage.span_hz, coverage.limit_hz);
        let scan = Scan::new(templates, coverage.span_hz, coverage.searched_rate_hz_per_s)
            .map_err(Error::of_scan)?;
        let is_exhaustive = processing.method() == Method::Exhaustive;
        let lattice = (!is_exhaustive).then(|| Lattice::new(&layout, &coverage, &scan)).flatten();
        let of_sums = lattice
            .as_ref()
            .map_or(0.0, |lattice| lattice::stored_bytes(&scan) + lattice.memory_bytes());
        let memory_bytes = 8
            * (radar.samples_per_dwell() + sky.as_ref().map_or(0, |sky| sky.grid_values())) as u64
            + scan.memory_bytes()
            + of_sums as u64;
        check_memory(memory_bytes as f64)?;
        let slow_times = layout.bursts.iter().map(|burst| SlowTime::new(radar, burst.index));
        let thresholds = Thresholds::new(
            &layout,
            &coverage,
            processing.false_targets_per_dwell(),
            (&scan, lattice.is_some(), sky.as_deref()),
            is_exhaustive,
        );
        let around = layout.gate_samples().min((8 * layout.echo_length).max(900));
        Ok(Self {
            conditioner: Conditioner::new(
                radar,
                processing,
                radar.range_rate_mps(-coverage.span_hz),
            )?,
            noise_dft: Dft::new((around + layout.echo_length).next_power_of_two())?,
            work_limit: work::limit(
                &layout,
                &coverage,
                &thresholds,
                (&scan, lattice.as_ref(), sky.as_deref()),
            ) * if is_exhaustive { 100.0 } else { 1.0 },
            thresholds,
            lattice,
            // A range cell is taken for a bell, which is at half its power half a cell out.
            column_correlation: 4f64.powf(-(scan.lag_step() / layout.cell).powi(2)) as f32,
            slow_times: slow_times.collect::<Result<_, _>>()?,
            clutter: processing.clutter(),
            is_exhaustive,
            memory_bytes,
            layout,
            coverage,
            scan,
            sky,
        })
    }

    /// The part of its memory that it shares with the radar's other plans.
    pub(crate) fn sky_bytes(&self) -> u64 {
        self.sky.as_ref().map_or(0, |sky| 8 * sky.grid_values() as u64)
    }

    /// Those that are scanned.
    pub(crate) fn beams(&self) -> usize {
        self.sky.as_ref().map_or(1, |sky| sky.beams().len())
    }

    /// The scan's grid for a burst, by its place in the layout.
    pub(crate) fn grid(&self, place: usize) -> &Grid {
        self.scan.grid(self.layout.bursts[place].index)
    }

    /// How many times a fit may score its trial because trials leave out what a clutter filter keeps.
    pub(crate) fn filter_slack(&self) -> f64 {
        if self.clutter == Clutter::None { 1.0 } else { FILTER_SLACK }
    }

    /// The score at which a target is sure of its fold in nine dwells of ten, if an alias is in the span.
    pub(crate) fn unfolding_score(&self) -> Option<f64> {
        let (alias_hz, information) =
            (self.coverage.alias_hz, Information::of_unit_score(&self.layout));
        let loss = -(-information.of_coarse_shift() * alias_hz * alias_hz / 2.0).exp_m1();

        (alias_hz < 1.99 * self.coverage.span_hz && loss > 0.0).then(|| settling_score(loss))
    }

    /// Whether two motions lie on one peak, or on two that the pulse times cannot tell apart.
    pub(crate) fn is_same_or_alias(&self, one: Motion, other: Motion) -> bool {
        let aliases_hz = self.coverage.whole_aliases_hz(one.doppler_hz - other.doppler_hz);
        let is_alias = aliases_hz.abs() > 0.0 && self.layout.has_slow_time();
        self.layout.is_same(
            one,
            if is_alias {
                Motion { lag: one.lag, doppler_hz: other.doppler_hz + aliases_hz, ..other }
            } else {
                other
            },
        )
    }
}
