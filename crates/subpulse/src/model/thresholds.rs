//! The power, over that of noise, that each stage of the search asks for.

use std::f64::consts::{SQRT_2, TAU};

use special::Gamma;
use subpulse_array::Sky;
use subpulse_cube::Scan;

use super::coverage::Coverage;
use super::information::Information;
use super::lattice::{are_too_many, planes_add_up};
use super::layout::{BurstLayout, Layout};
use crate::tuning::{
    CELL_MARGIN, CELLS_PER_HIT, FEWEST_HITS, HIT_SHARE, HITS_BESIDE_SUMS, INTERPOLATED_SHARE,
    INTERPOLATION_GAINS, SCAN_LOSS, SCORED_PULSES, SEEN_BY_SUMS, SUMMED_SHARE, TRIAL_SLACK,
    WORST_BEAMS,
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Thresholds {
    /// For a cell of one burst's scan, before interpolation.
    pub(crate) cell: f64,
    /// For the interpolated peak, which then becomes a hit.
    pub(crate) hit: f64,
    /// About how many of those noise gives in a dwell.
    pub(crate) hits: f64,
    /// For the stored planes' sum over bursts: of the nearest cells, and between them.
    pub(crate) summed: f64,
    pub(crate) interpolated: f64,
    /// For a trial's quick score over all bursts, which then earns a fit.
    pub(crate) trial: f64,
    /// For the fitted score over all bursts, which then is a target.
    pub(crate) target: f64,
    /// What such a target scores in the scanned beam that is best for it.
    pub(crate) in_beam: f64,
    /// The least score, in all channels together, of a target that the scanned beams are likely to show.
    pub(crate) of_all_channels: f64,
}

impl Thresholds {
    pub(crate) fn new(
        layout: &Layout,
        coverage: &Coverage,
        false_targets: f64,
        (scan, has_sums, sky): (&Scan, bool, Option<&Sky>),
        is_exhaustive: bool,
    ) -> Self {
        let (field, bursts) = (
            NoiseField::new(layout, coverage, if is_exhaustive { 1.0 } else { scan.lag_step() }),
            layout.bursts.len() as f64,
        );
        let beam_share = |quantile: f64| sky.map_or(1.0, |sky| sky.beam_share(quantile));
        let in_beam = |level: f64, quantile: f64| bursts + (level - bursts) * beam_share(quantile);
        let level_for = |sky: Option<&Sky>, reported: &dyn Fn(f64) -> f64| {
            let channels = sky.map_or(0.0, |sky| sky.channels() as f64);
            let (mut low, mut high) = (bursts + 2.0, 200.0 + 10.0 * bursts + 2.0 * channels);
            for _ in 0..50 {
                let middle = (low + high) / 2.0;
                let ln_directions = sky.map_or(0.0, |sky| sky.ln_directions(middle));
                *(if field.peaks_above(middle, ln_directions) * reported(middle) > false_targets {
                    &mut low
                } else {
                    &mut high
                }) = middle;
            }
            high
        };
        let of_all_peaks = level_for(sky, &|_| 1.0);

        let share = if planes_add_up(layout, coverage, scan) && are_too_many(layout, scan) {
            (SCORED_PULSES / layout.times_s.len() as f64).min(1.0)
        } else {
            1.0
        };
        let beams = sky.map_or(1.0, |sky| sky.beams().len() as f64);
        let hits = if has_sums {
            HITS_BESIDE_SUMS * beams
        } else {
            (share * beams * scan.cells() * scan.lag_step() / CELLS_PER_HIT).max(FEWEST_HITS)
        };
        // Interpolation makes about four peaks of noise's for each cell that passes.
        let affordable = (4.0 * beams * scan.cells() / hits).ln();
        // Trains that are added in power lose more than the grid does.
        let is_coherent = scan.grids().all(|grid| grid.trains() == 1);
        let needed =
            if is_coherent { HIT_SHARE * in_beam(of_all_peaks, WORST_BEAMS) / bursts } else { 0.0 };
        let hit = affordable.max(needed).max(2.0).min(0.7 * of_all_peaks);

        // A peak that gives neither a hit nor a high sum is never seen, and so need not be kept out.
        let is_seen_in_beam = |level: f64, of_target: f64| {
            let by_hit = highest_share_passes(layout.bursts.len(), SCAN_LOSS * hit / level);
            if has_sums && level >= of_target {
                by_hit + (1.0 - by_hit) * SEEN_BY_SUMS
            } else {
                by_hit
            }
        };
        let least_seen = if has_sums { 0.0 } else { 0.25 };
        let level_of_seen = |sky: Option<&Sky>, is_seen: &dyn Fn(f64) -> f64| {
            level_for(sky, &|level| {
                if is_coherent && !is_exhaustive { is_seen(level).max(least_seen) } else { 1.0 }
            })
        };
        let of_one_beam = level_of_seen(None, &|level| is_seen_in_beam(level, 0.0));
        let is_seen = |level: f64| {
            // A beam's loss brings a peak near the hits' threshold, where the grid's loss decides.
            let quantiles = (0..10).map(|place| (f64::from(place) + 0.5) / 10.0);
            let levels = quantiles.clone().flat_map(|of_beam| {
                quantiles.clone().map(move |of_grid| {
                    in_beam(level, of_beam) * SCAN_LOSS * HIT_SHARE.powf(of_grid)
                })
            });
            (levels
                .map(|level| is_seen_in_beam(level, INTERPOLATED_SHARE * of_one_beam))
                .sum::<f64>()
                / 100.0)
                .max(0.1)
        };
        let target = if sky.is_some() { level_of_seen(sky, &is_seen) } else { of_one_beam };
        let widened = if layout.has_slow_time() {
            (hit - CELL_MARGIN).max(hit / INTERPOLATION_GAINS.1)
        } else {
            hit
        };
        Self {
            cell: widened.min(hit / INTERPOLATION_GAINS.0),
            hit,
            hits,
            summed: bursts + SUMMED_SHARE * (of_one_beam - bursts),
            interpolated: bursts + INTERPOLATED_SHARE * (of_one_beam - bursts),
            trial: in_beam(target, WORST_BEAMS) / TRIAL_SLACK,
            target,
            in_beam: in_beam(target, WORST_BEAMS),
            of_all_channels: target.max(hit / beam_share(1.0 - WORST_BEAMS)),
        }
    }
}

/// The chance that the highest of so many noise powers is more than `share` of their sum (Fisher 1929).
fn highest_share_passes(count: usize, share: f64) -> f64 {
    if share * count as f64 <= 1.0 {
        return 1.0;
    }
    let mut signed_binomial = -1.0;
    let terms = (1..=count).map(|k| {
        signed_binomial *= -((count + 1 - k) as f64) / k as f64;
        if k as f64 * share < 1.0 {
            signed_binomial * (1.0 - k as f64 * share).powi(count as i32 - 1)
        } else {
            0.0
        }
    });
    terms.sum::<f64>().clamp(0.0, 1.0)
}

/// The score of noise alone: a smooth gamma field over lag, shift and rate. Its sides are measured
/// in units of its own correlation length.
struct NoiseField {
    bursts: f64,
    lags: f64,
    /// The gate in chips. A chip compresses to a triangle, whose half-power width is one cell.
    chips: f64,
    shifts: f64,
    /// From one alias to the next, and the whole span as the envelope alone sees it.
    alias: f64,
    coarse_shifts: f64,
    rates: f64,
}

impl NoiseField {
    /// Peaks are looked for in columns `lag_step` apart, which hold no wider band than a flat one.
    fn new(layout: &Layout, coverage: &Coverage, lag_step: f64) -> Self {
        let (information, bursts) =
            (Information::of_unit_score(layout), layout.bursts.len() as f64);
        let rms = |information: f64| (information / Information::SCALE).sqrt();
        let duration_s = rms(information.phase[(1, 1)] + information.of_coarse_shift());
        // A lone sweep's shift is not searched.
        let is_searched =
            layout.has_slow_time() || !layout.bursts.iter().all(BurstLayout::is_coupled);
        let lags = layout.ranges.lags.end - layout.ranges.lags.start;
        Self {
            bursts,
            chips: lags * (2.0 - SQRT_2) / layout.cell,
            lags: lags * rms(information.envelope[(0, 0)]).min((lag_step * 12f64.sqrt()).recip()),
            shifts: if is_searched { 2.0 * coverage.span_hz * duration_s } else { 0.0 },
            alias: if layout.has_slow_time() {
                coverage.alias_hz * duration_s
            } else {
                f64::INFINITY
            },
            coarse_shifts: 2.0 * coverage.span_hz * rms(information.of_coarse_shift()),
            rates: 2.0 * coverage.searched_rate_hz_per_s * rms(information.of_rate()),
        }
    }

    /// The mean number of peaks above `level`, as the field's expected Euler characteristic
    /// (Worsley 1994): one term for each of its edges, faces and its volume. An array's directions multiply it.
    fn peaks_above(&self, level: f64, ln_directions: f64) -> f64 {
        let (twice, freedom) = (2.0 * level, 2.0 * self.bursts);
        let edge = (TAU * twice).sqrt();
        let face = TAU * (twice - freedom + 1.0);
        let cubic =
            twice * twice - (2.0 * freedom - 1.0) * twice + (freedom - 1.0) * (freedom - 2.0);
        let volume = TAU.powf(1.5) * cubic.max(0.0) / twice.sqrt();
        // Past an alias the bursts' spectra repeat, and only the envelope makes new noise.
        let shifts = self.shifts.min(self.alias * (1.0 + self.coarse_shifts * edge));
        // A long chip's sharp edges give many small peaks, of which one is reported. Such
        // clumps come at no more than twice the level in each chip (Pickands 1969).
        let lags = (self.lags.recip() + edge / (twice * self.chips)).recip();
        let density = ((self.bursts - 1.0) * level.ln() - level + ln_directions
            - Gamma::ln_gamma(self.bursts).0)
            .exp();
        density
            * (1.0
                + (lags + shifts) * edge
                + (lags * shifts + (lags + shifts) * self.rates) * face
                + lags * shifts * self.rates * volume)
    }
}
