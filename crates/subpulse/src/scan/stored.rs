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
    /// For each burst of the layout, and each block.
    pub(crate) planes: Vec<Vec<PackedPlanes>>,
}

/// How far one of those shifts is from the motion's own.
pub(crate) fn offset_hz(plan: &Plan, offset: usize) -> f64 {
    (offset as f64 - (OFFSETS / 2) as f64) * BIN_STEP * plan.layout.bin_hz()
}

impl Stored {
    /// A burst's power over the noise's along a steady motion, at each offset.
    pub(crate) fn powers(&self, plan: &Plan, place: usize, motion: Motion) -> [f32; OFFSETS] {
        let (burst, grid, scan) = (&plan.layout.bursts[place], plan.grid(place), &plan.scan);
        let filter = grid.nearest_filter(motion.doppler_hz);
        let filter_hz = grid.filter_hz(filter as f64);

        // 1. The two columns, whose noise is alike as far as a range cell reaches.
        let lag = plan.layout.apparent_lag(motion, burst, filter_hz);
        let block = scan.block_of(lag);
        let (planes, column) = (&self.planes[place][block], scan.column(block, lag));
        if !(0.0..(planes.width() - 1) as f64).contains(&column) {
            return [0.0; OFFSETS];
        }
        let (early, late) = (column as usize, (column - column as usize as f64) as f32);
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
        let rows = (
            row + offset_hz(plan, 0) * rows_a_hz,
            (offset_hz(plan, OFFSETS / 2 + 1) * rows_a_hz).min(0.45),
        );
        planes.powers_at(&terms[..count], rows).map(|power| power / noise)
    }
}
