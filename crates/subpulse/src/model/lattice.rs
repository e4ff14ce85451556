//! The speeds at which the bursts' stored planes are added, and where each speed lies in each burst.

use std::ops::Range;

use subpulse_compress::direct::nearest;
use subpulse_cube::Scan;
use subpulse_detect::STRETCH;

use super::coverage::Coverage;
use super::layout::{BurstLayout, Layout, Motion};
use crate::tuning::{
    MOST_SUMMED_BURSTS, MOST_SUMMED_FOLDS, MOST_SUMMED_ROWS, STORED_BYTES, SUMMED_BIN_STEP,
};

/// The powers of one filter of each burst lie in one buffer, row after row, with zeros between.
#[derive(Debug, Clone)]
pub(crate) struct Lattice {
    first_hz: f64,
    step_hz: f64,
    /// Of a row of all blocks together.
    pub(crate) columns: usize,
    pub(crate) stride: usize,
    /// Where each burst's first row starts in the buffer, and where the buffer ends.
    pub(crate) origins: Vec<usize>,
    pub(crate) runs: Vec<Run>,
    /// As `[speed, burst]`: where a motion that is at column 0 in the middle of the dwell lies in the buffer.
    starts: Vec<u32>,
}

/// Speeds that lie in the same filters.
#[derive(Debug, Clone)]
pub(crate) struct Run {
    pub(crate) speeds: Range<usize>,
    /// One for each burst.
    pub(crate) filters: Vec<usize>,
}

/// What the scan's planes take, at a byte a part.
pub(super) fn stored_bytes(scan: &Scan) -> f64 {
    2.0 * scan.cells()
}

/// Whether they are too many to keep.
pub(super) fn are_too_many(layout: &Layout, scan: &Scan) -> bool {
    stored_bytes(scan)
        > STORED_BYTES.0.max(STORED_BYTES.1 * 8.0 * layout.radar().samples_per_dwell() as f64)
}

/// Whether a motion is one cell of each of several bursts' planes, which no other motion shares.
pub(super) fn planes_add_up(layout: &Layout, coverage: &Coverage, scan: &Scan) -> bool {
    let suits = |burst: &BurstLayout| {
        let grid = scan.grid(burst.index);
        burst.is_even
            && grid.rows() > 1
            && coverage.alias_hz > coverage.span_hz.min(grid.filter_step_hz() / 2.0)
    };
    (2..=MOST_SUMMED_BURSTS).contains(&layout.bursts.len())
        && !coverage.searches_acceleration()
        && !layout.unfolds_range()
        && layout.bursts.iter().all(suits)
}

impl Lattice {
    /// `None` if the planes do not add up, or that would take too long or too much memory.
    pub(super) fn new(layout: &Layout, coverage: &Coverage, scan: &Scan) -> Option<Self> {
        let (bursts, step_hz) = (&layout.bursts, SUMMED_BIN_STEP * layout.bin_hz());
        let speeds = (2.0 * coverage.span_hz / step_hz).ceil() + 1.0;
        let rows: usize = bursts.iter().map(|burst| scan.grid(burst.index).rows()).sum();
        let added = speeds * bursts.len() as f64;
        let is_affordable = !are_too_many(layout, scan)
            && added <= MOST_SUMMED_ROWS.min(MOST_SUMMED_FOLDS * rows as f64 / SUMMED_BIN_STEP);
        if !planes_add_up(layout, coverage, scan) || !is_affordable {
            return None;
        }
        let (first_hz, columns) = (
            -(speeds - 1.0) / 2.0 * step_hz,
            scan.blocks().map(|lags| scan.columns(&lags)).sum::<usize>(),
        );

        // 1. Each speed's filter and row in each burst, and the columns that it has moved by then.
        let cell = |speed: usize, burst: &BurstLayout| {
            let (grid, doppler_hz) = (scan.grid(burst.index), first_hz + speed as f64 * step_hz);
            let filter = grid.nearest_filter(doppler_hz);
            let lag = layout.apparent_lag(
                Motion { doppler_hz, ..Motion::default() },
                burst,
                grid.filter_hz(filter as f64),
            );
            let row =
                (nearest(grid.row_of(filter, doppler_hz).0) as i64).rem_euclid(grid.rows() as i64);
            (
                filter,
                row as usize,
                (nearest(lag / scan.lag_step()) as isize)
                    .clamp(-(columns as isize), columns as isize),
            )
        };
        let cells: Vec<_> = (0..speeds as usize)
            .flat_map(|speed| bursts.iter().map(move |burst| cell(speed, burst)))
            .collect();

        // 2. The buffer, with room for the farthest move.
        let gap = cells.iter().map(|cell| cell.2.unsigned_abs()).max().unwrap_or(0) + 2 * STRETCH;
        let stride = (columns + gap).next_multiple_of(STRETCH);
        let mut origins = vec![gap.next_multiple_of(STRETCH)];
        for burst in bursts {
            origins.push(origins[origins.len() - 1] + scan.grid(burst.index).rows() * stride);
        }
        let (mut runs, mut starts) = (Vec::<Run>::new(), Vec::with_capacity(cells.len()));
        for (speed, cells) in cells.chunks_exact(bursts.len()).enumerate() {
            let filters = cells.iter().map(|cell| cell.0);
            match runs.last_mut().filter(|run| run.filters.iter().copied().eq(filters.clone())) {
                Some(run) => run.speeds.end += 1,
                None => runs.push(Run { speeds: speed..speed + 1, filters: filters.collect() }),
            }
            for (&(_, row, moved), origin) in cells.iter().zip(&origins) {
                starts
                    .push(u32::try_from((origin + row * stride).wrapping_add_signed(moved)).ok()?);
            }
        }
        Some(Self { first_hz, step_hz, columns, stride, origins, runs, starts })
    }

    pub(crate) fn bursts(&self) -> usize {
        self.origins.len() - 1
    }

    pub(crate) fn speeds(&self) -> usize {
        self.starts.len() / self.bursts()
    }

    pub(crate) fn doppler_hz(&self, speed: usize) -> f64 {
        self.first_hz + speed as f64 * self.step_hz
    }

    /// One for each of these speeds and each burst.
    pub(crate) fn starts(&self, speeds: Range<usize>) -> &[u32] {
        &self.starts[speeds.start * self.bursts()..speeds.end * self.bursts()]
    }

    /// Of itself and of a buffer.
    pub(super) fn memory_bytes(&self) -> f64 {
        (4 * self.starts.len() + self.origins[self.bursts()]) as f64
    }
}
