//! The scan's planes, kept at a byte a part, and a motion's power between their cells.

use num_complex::Complex32;
use subpulse_compress::direct::rough_turn;
use subpulse_compress::{PackedPlanes, Term};

use crate::model::{Motion, Plan};
use crate::tuning::BIN_STEP;

/// The shifts at which a motion is read, with its own in the middle.
pub(crate) const OFFSETS: usize = 5;

#[derive(Debug, Default)]
pub(crate) struct Stored {
    /// For each burst of the layout.
    pub(crate) planes: Vec<PackedPlanes>,
}

/// How far one of those shifts is from the motion's own.
pub(crate) fn offset_hz(plan: &Plan, offset: usize) -> f64 {
    (offset as f64 - (OFFSETS / 2) as f64) * BIN_STEP * plan.layout.bin_hz()
}

/// Where a motion lies in one burst's planes.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Reading {
    terms: [Term; 6],
    count: usize,
    row: f64,
    /// One over what the terms make of noise.
    scale: f32,
}

impl Stored {
    /// A burst's power over the noise's, at each offset.
    pub(crate) fn powers(&self, place: usize, reading: &Reading) -> [f32; OFFSETS] {
        let powers = self.planes[place].powers_at(&reading.terms[..reading.count], reading.row);
        std::array::from_fn(|offset| powers[offset] * reading.scale)
    }

    /// Locates a steady motion, and has its cells fetched, which takes longer than all else.
    pub(crate) fn reading(&self, plan: &Plan, place: usize, motion: Motion) -> Reading {
        let (burst, grid, scan) = (&plan.layout.bursts[place], plan.grid(place), &plan.scan);
        let filter = grid.nearest_filter(motion.doppler_hz);
        let filter_hz = grid.filter_hz(filter as f64);

        // 1. The two columns, whose noise is alike as far as a range cell reaches.
        let lag = plan.layout.apparent_lag(motion, burst, filter_hz);
        let (planes, column) = (&self.planes[place], scan.column(0, lag) - 1.0);
        if !(0.0..(planes.columns() - 1) as f64).contains(&column) {
            return Reading::default();
        }
        let (early, late) = (column as u32 as usize, (column - f64::from(column as u32)) as f32);
        let weights = [
            Complex32::from(1.0 - late),
            rough_turn(-scan.turns_a_column(filter_hz, motion.doppler_hz)) * late,
        ];

        // 2. The filter. Orthogonal ones hold an echo as a sinc does, and those beside it count too.
        let off = ((motion.doppler_hz - filter_hz) / grid.filter_step_hz()).clamp(-0.6, 0.6) as f32;
        let side = usize::from(grid.has_orthogonal_filters());
        let (mut terms, mut count, mut squares) = ([Term::default(); 6], 0, 0.0);
        for plane in filter.saturating_sub(side)..grid.filters().min(filter + side + 1) {
            let share =
                if plane == filter { 1.0 } else { off / (plane as f32 - filter as f32 - off) };
            for (next, weight) in weights.iter().enumerate() {
                terms[count + next] = Term { plane, column: early + next, weight: weight * share };
            }
            (count, squares) = (count + 2, squares + share * share);
        }
        let noise = squares * (1.0 - 2.0 * late * (1.0 - late) * (1.0 - plan.column_correlation));

        // 3. The rows.
        let (row, rows_a_hz) = grid.row_of(filter, motion.doppler_hz);
        let row = row + offset_hz(plan, 0) * rows_a_hz;
        planes.ask_for(&terms[..count], row);
        Reading { terms, count, row, scale: noise.recip() }
    }
}
