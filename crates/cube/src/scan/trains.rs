//! Adds pulses, or the trains of a stagger, in power.

use subpulse_compress::simd::vectorised;
use subpulse_compress::{Complex32, Plane};

/// Sets `sums` to the root of the summed powers of some rows that lie `stride` apart.
pub(super) fn add_pulses_in_power(rows: &[Complex32], stride: usize, sums: &mut [Complex32]) {
    sums.fill(Complex32::ZERO);
    vectorised(
        #[inline(always)]
        || {
            for row in rows.chunks_exact(stride) {
                for (sum, cell) in sums.iter_mut().zip(row) {
                    *sum += Complex32::new(cell.re * cell.re, cell.im * cell.im);
                }
            }
            sums.iter_mut().for_each(|sum| *sum = (sum.re + sum.im).sqrt().into());
        },
    );
}

/// Adds the powers of a plane's rows onto those of `sums`, round after round, and takes the root.
pub(super) fn add_in_power(trains: &Plane, sums: &mut [Complex32], columns: usize) {
    let (lanes, rows) = (trains.lanes(), sums.len() / columns);
    sums.fill(Complex32::ZERO);
    for (first, group) in trains.groups(0..columns) {
        for lane in 0..lanes.min(trains.rows() - first) {
            let row = &mut sums[(first + lane) % rows * columns..][..columns];
            for (sum, cell) in row.iter_mut().zip(group.chunks_exact(2 * lanes)) {
                sum.re += cell[lane] * cell[lane] + cell[lanes + lane] * cell[lanes + lane];
            }
        }
    }
    sums.iter_mut().for_each(|sum| sum.re = sum.re.sqrt());
}
