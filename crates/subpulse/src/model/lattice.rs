//! The speeds at which the bursts' stored planes are added, and where each speed lies in each burst.

use std::ops::Range;

use subpulse_compress::PackedShape;
use subpulse_compress::direct::nearest;
use subpulse_cube::Scan;
use subpulse_detect::STRETCH;

use super::coverage::Coverage;
use super::layout::{BurstLayout, Layout, Motion};
use crate::tuning::{
    BIN_STEP, MOST_SUMMED_BURSTS, MOST_SUMMED_FOLDS, MOST_SUMMED_ROWS, STORED_BYTES,
    SUMMED_BIN_STEP,
};

#[derive(Debug, Clone)]
pub(crate) struct Lattice {
    first_hz: f64,
    step_hz: f64,
    /// Of each burst's planes. A row holds all blocks.
    pub(crate) shapes: Vec<PackedShape>,
    /// As `[speed, burst]`: where a motion that is at column 0 in the middle of the dwell lies in the powers.
    starts: Vec<u32>,
}

/// What the scan's planes take, at a byte for each part and one for the power.
pub(super) fn stored_bytes(scan: &Scan) -> f64 {
    3.0 * scan.cells()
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

        // 2. Their places, with room for the farthest move.
        let farthest = cells.iter().map(|cell| cell.2.unsigned_abs()).max().unwrap_or(0);
        let gap = farthest + 1 + columns.next_multiple_of(STRETCH) - columns;
        let shape = |burst: &BurstLayout| {
            let grid = scan.grid(burst.index);
            let step = (BIN_STEP * layout.bin_hz() * grid.row_of(0, 0.0).1).min(0.45);
            PackedShape { planes: grid.filters(), rows: grid.rows(), columns, gap, step }
        };
        let shapes: Vec<_> = bursts.iter().map(shape).collect();
        let start = |(&(filter, row, moved), shape): (&(usize, usize, isize), &PackedShape)| {
            u32::try_from(shape.start(filter, row).wrapping_add_signed(moved)).ok()
        };
        let starts = cells.iter().zip(shapes.iter().cycle()).map(start).collect::<Option<_>>()?;
        Some(Self { first_hz, step_hz, shapes, starts })
    }

    pub(crate) fn bursts(&self) -> usize {
        self.shapes.len()
    }

    pub(crate) fn columns(&self) -> usize {
        self.shapes[0].columns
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

    pub(super) fn memory_bytes(&self) -> f64 {
        (4 * self.starts.len()) as f64
    }
}
