//! The power, over that of noise, that each stage of the search asks for.

use std::f64::consts::{PI, TAU};

use special::Gamma;

use super::coverage::Coverage;
use super::layout::Layout;

/// Noise gives one or two seeds for this many cells scanned, and never fewer than `FEWEST_SEEDS`.
const CELLS_PER_SEED: f64 = 10_000.0;
const FEWEST_SEEDS: f64 = 70.0;
/// Where a seed costs more products a pulse than this, there are fewer by the square root of the
/// excess. Each halving costs about 0.2 dB.
const CHEAP_SEED: f64 = 256.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Thresholds {
    /// For a cell of one burst's scan, before interpolation.
    pub(crate) cell: f64,
    /// For the interpolated peak, which then becomes a seed.
    pub(crate) seed: f64,
    /// For a fold's quick score over all bursts, which then earns a fit.
    pub(crate) fold: f64,
    /// For the fitted score over all bursts, which then is a target.
    pub(crate) target: f64,
}

impl Thresholds {
    /// `cells` is the number that the scan of a dwell looks at.
    pub(crate) fn new(
        layout: &Layout,
        coverage: &Coverage,
        false_targets: f64,
        cells: f64,
    ) -> Self {
        let bursts = layout.bursts.len() as f64;
        let (mut low, mut high) = (bursts + 2.0, 200.0 + 10.0 * bursts);
        for _ in 0..50 {
            let middle = (low + high) / 2.0;
            *(if noise_peaks(layout, coverage, middle) > false_targets {
                &mut low
            } else {
                &mut high
            }) = middle;
        }
        // The noise level is itself an estimate, from this many independent values.
        let model = layout.main_model(&layout.bursts[0]);
        let values = (layout.radar.samples_per_dwell() as f64 / (2.0 * model.correlated_samples()))
            .max(16.0);
        let target = values * (high / values).exp_m1();

        // Long pulses cost more, and so does range walk, which spreads a seed's folds over range.
        let cells_walked = layout.walk_rate(-coverage.span_hz) / (layout.bin_hz() * layout.cell);
        let cost = layout.echo_length as f64
            * (1.0 + if layout.has_slow_time() { cells_walked / 2.0 } else { 0.0 });
        let seeds =
            (cells / CELLS_PER_SEED * (CHEAP_SEED / cost).min(1.0).sqrt()).max(FEWEST_SEEDS);
        let seed = (3.0 * cells / seeds).ln().max(0.75 * target / bursts).min(0.7 * target);
        Self { cell: (0.58 * seed).min(7.5), seed, fold: 0.76 * target, target }
    }
}

/// The mean number of peaks above `level` that noise alone puts in the searched plane.
///
/// The score is a smooth gamma field over delay and Doppler, so this is its expected Euler
/// characteristic (Worsley 1994): one term for the line of delays, one for the plane.
fn noise_peaks(layout: &Layout, coverage: &Coverage, level: f64) -> f64 {
    let bursts = layout.bursts.len() as f64;
    let rms = |of: &dyn Fn(usize) -> f64| {
        ((0..layout.bursts.len()).map(|b| of(b).powi(2)).sum::<f64>() / bursts).sqrt()
    };
    let bandwidth = rms(&|burst| layout.main_model(&layout.bursts[burst]).rms_bandwidth);
    let duration_s = rms(&|burst| layout.bursts[burst].rms_duration_s());
    let inside_pulse = rms(&|burst| {
        let burst = &layout.bursts[burst];
        2.0 * coverage.span_hz / burst.filter_spacing_hz / 12f64.sqrt()
    });
    let crossings = (4.0 * PI * level).sqrt();
    let doppler_extent = if layout.has_slow_time() {
        // Past an alias the bursts' DFTs repeat, and only Doppler inside the pulse makes new noise.
        (2.0 * coverage.span_hz).min(coverage.alias_hz * (1.0 + inside_pulse * crossings))
            * duration_s
    } else {
        inside_pulse
    };
    let density = ((bursts - 1.0) * level.ln() - level - Gamma::ln_gamma(bursts).0).exp();
    let plane = TAU * doppler_extent * (2.0 * level - 2.0 * bursts + 1.0);
    density * (1.0 + layout.gate_samples() as f64 * bandwidth * (crossings + plane))
}
