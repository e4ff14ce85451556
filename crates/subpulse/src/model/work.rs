//! The work of a dwell, counted in operations so that a limit on it gives the same result anywhere.
//!
//! One operation is about the time of a complex multiply-add in a vector loop. The costs are from
//! profiles, and need only be right within a factor of two.

use subpulse_array::Sky;
use subpulse_cube::{Grid, Scan};

use super::coverage::Coverage;
use super::lattice::Lattice;
use super::layout::Layout;
use super::thresholds::Thresholds;
use crate::tuning::{BIN_STEP, WORK_LIMIT};

/// Of setting up one call of a kernel, with its phases.
const CALL: f64 = 250.0;

/// Noise sends about so many of the stored planes' sums on to be interpolated, and to the samples.
const HIGH_SUMS: (f64, f64) = (600.0, 30.0);

/// Of one column of all of a grid's planes.
pub(crate) fn of_scan_column(grid: &Grid) -> f64 {
    let moves = grid.paths() > 1 || grid.rates() > 1 || grid.trains() > 1;
    (grid.rates() * grid.filters() * grid.rows() * grid.trains()) as f64
        * if moves { 30.0 } else { 15.0 }
}

/// Of rendering one pulse's echo, and taking it through `passes` products with its row.
pub(crate) fn of_echo(layout: &Layout, passes: usize) -> f64 {
    let rendering = if layout.stretches == [1.0; 2] { 2.0 } else { 25.0 };
    CALL + layout.echo_length as f64 * rendering + of_products(layout, passes)
}

/// Of so many more such products.
pub(crate) fn of_products(layout: &Layout, passes: usize) -> f64 {
    (layout.echo_length as f64 + CALL / 5.0) * passes as f64
}

/// Of a quick look at a burst that renders its echo `runs` times.
pub(crate) fn of_approximate_look(layout: &Layout, pulses: usize, runs: usize) -> f64 {
    (1.5 * pulses as f64 + 3.0 * runs as f64) * layout.echo_length as f64 + CALL * (runs + 2) as f64
}

/// Of taking the stored planes to powers, and adding them at every speed.
pub(crate) fn of_sums(lattice: &Lattice, scan: &Scan) -> f64 {
    2.0 * scan.cells()
        + (lattice.speeds() * lattice.bursts() * (lattice.columns() + 100)) as f64 / 10.0
}

/// Of reading one motion between their cells.
pub(crate) fn of_stored(lattice: &Lattice) -> f64 {
    3.0 * CALL * lattice.bursts() as f64
}

pub(crate) fn of_fft(length: usize) -> f64 {
    CALL + 12.0 * length as f64
}

/// Of reading one trial's power from a burst's spectrum.
pub(crate) fn of_lookup(layout: &Layout, burst: usize) -> f64 {
    match layout.radar().schedule().intervals_s(burst).len() {
        1 => 10.0,
        trains => 25.0 * trains as f64,
    }
}

/// The most that a dwell may take: a multiple of what one of noise alone does.
pub(super) fn limit(
    layout: &Layout,
    coverage: &Coverage,
    thresholds: &Thresholds,
    (scan, lattice, sky): (&Scan, Option<&Lattice>, Option<&Sky>),
) -> f64 {
    let (beams, channels) = sky.map_or((1.0, 0), |sky| (sky.beams().len() as f64, sky.channels()));
    let of_scan = beams * scan.grids().map(of_scan_column).sum::<f64>() * scan.lags().len() as f64
        / scan.lag_step();
    let of_burst = |burst: &super::BurstLayout| {
        let (grid, pulses) = (scan.grid(burst.index), burst.pulses.len());
        let step_hz = if grid.rows() > 1 { burst.period_hz / 3.0 } else { BIN_STEP * burst.bin_hz };
        let gained_hz = coverage.searched_rate_hz_per_s.min(grid.rate_step_hz_per_s())
            * layout.radar().dwell_duration_s();
        let trials = grid.filter_step_hz().min(2.0 * coverage.span_hz).max(burst.period_hz)
            / step_hz
            * (1.0 + 2.0 * gained_hz / burst.bin_hz);
        let look = if burst.is_mixed {
            pulses as f64 * of_echo(layout, 1)
        } else {
            of_approximate_look(layout, pulses, 1)
        };
        let of_trials = thresholds.hits * trials * of_lookup(layout, burst.index);
        (thresholds.hits + if lattice.is_some() { beams * HIGH_SUMS.1 } else { 0.0 })
            * (look + of_fft(4 * pulses))
            + of_trials
    };
    let of_sums = lattice
        .map_or(0.0, |lattice| beams * (of_sums(lattice, scan) + HIGH_SUMS.0 * of_stored(lattice)));
    let of_hits = if layout.has_slow_time() {
        of_sums + layout.bursts.iter().map(of_burst).sum::<f64>()
    } else {
        0.0
    };
    // Even the smallest dwell must have room for a few fits.
    let of_fits = 12.0 * layout.times_s.len() as f64 * of_echo(layout, 1) + 40.0 * CALL;
    let of_aims = sky.map_or(0.0, |sky| {
        let of_one = layout.times_s.len() as f64 * of_products(layout, channels)
            + (sky.grid_values() * layout.bursts.len()) as f64;
        (thresholds.hits / 4.0 + 4.0) * of_one
            + 2.0 * beams * layout.radar().samples_per_dwell() as f64
    });
    // Each fold of range has its trials, and its own scan unless it looks like another.
    let folds = layout.ranges.folds + 1;
    let views = layout.bursts.iter().map(|burst| layout.views(burst).count()).max().unwrap_or(1);
    let (of_scan, of_hits) = (of_scan * views as f64, of_hits * folds as f64);
    WORK_LIMIT
        * (of_scan + 10.0 * layout.radar().samples_per_dwell() as f64 + of_hits + of_fits + of_aims)
}
