//! Turns threshold crossings of the scan into seeds, winning back what the grid loses.

use num_complex::Complex32;

use super::plane::Plane;
use crate::engine::kernels::{narrow, turn};

/// A peak in one burst, which some fold of may be a target.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::engine) struct Seed {
    pub(in crate::engine) burst: usize,
    /// Where a filter tuned to `filter_hz` sees it, in the middle of the burst.
    pub(in crate::engine) lag: f64,
    /// The coarse shift, from Doppler inside the pulse.
    pub(in crate::engine) filter_hz: f64,
    /// The fine shift, folded by the PRF.
    pub(in crate::engine) folded_hz: f64,
    pub(in crate::engine) power: f64,
}

/// A local maximum of a plane, waiting for the next filter's plane.
#[derive(Debug, Clone, Copy)]
pub(super) struct Peak {
    /// Its row and column.
    pub(super) cell: (usize, usize),
    value: Complex32,
    /// The value of the same cell in the previous filter's plane.
    below: Option<Complex32>,
    pub(super) column: f32,
    pub(super) bin: f32,
    power: f32,
}

/// Lines a bin's phase up with that of the bin below, for a tone between the two.
pub(super) fn bin_twist(pulses: usize) -> Complex32 {
    narrow(turn((pulses as f64 - 1.0) / (2.0 * pulses as f64)))
}

impl Peak {
    /// The interpolated peak at a cell that has a column on each side, if it is a local maximum.
    pub(super) fn new(
        plane: &Plane,
        previous: Option<&Plane>,
        (row, column): (usize, usize),
        bin_twist: Complex32,
    ) -> Option<Self> {
        let value = plane.at(row, column);
        let [early, power, late] = [plane.at(row, column - 1), value, plane.at(row, column + 1)]
            .map(|cell| cell.norm_sqr());
        if early >= power || late > power {
            return None;
        }
        let rows = plane.rows();
        let (mut bin, mut gain) = (0.0, 1.0);
        if rows > 1 {
            let lower = plane.at(if row == 0 { rows - 1 } else { row - 1 }, column);
            let upper = plane.at(if row + 1 == rows { 0 } else { row + 1 }, column);
            (bin, gain) = between(value, Some(lower * bin_twist.conj()), Some(upper * bin_twist))?;
        }
        let [early, middle, late] = [early, power, late].map(f32::sqrt);
        let shift = 0.5 * (late - early) / (2.0 * middle - early - late).max(f32::MIN_POSITIVE);
        let height = middle + 0.25 * (late - early) * shift;
        let below = previous.map(|plane| plane.at(row, column));
        Some(Self {
            cell: (row, column),
            value,
            below,
            column: column as f32 + shift,
            bin: row as f32 + bin,
            power: height * height * gain,
        })
    }

    /// The offset in filters and the power, unless a neighbouring filter has more.
    pub(super) fn across_filters(&self, above: Option<Complex32>) -> Option<(f32, f32)> {
        between(self.value, self.below, above).map(|(offset, gain)| (offset, self.power * gain))
    }
}

/// A tone's offset from an orthogonal bin, and the power gained by combining that bin with its
/// better neighbour; `None` if a neighbour is stronger. Neighbours are lined up in phase.
fn between(
    value: Complex32,
    below: Option<Complex32>,
    above: Option<Complex32>,
) -> Option<(f32, f32)> {
    let power = value.norm_sqr();
    if below.is_some_and(|below| below.norm_sqr() >= power)
        || above.is_some_and(|above| above.norm_sqr() > power)
    {
        return None;
    }
    let in_phase = |neighbour: Complex32| (neighbour * value.conj()).re / power;
    // A tone `d` bins towards a neighbour gives it `d / (1 - d)` of the value, also for `d` < 0.
    let (side, ratio) = match (below.map(in_phase), above.map(in_phase)) {
        (Some(below), Some(above)) if below > above => (-1.0, below.max(0.0)),
        (Some(_), Some(above)) => (1.0, above.max(0.0)),
        (Some(below), None) => (-1.0, below.max(-1.0 / 3.0)),
        (None, Some(above)) => (1.0, above.max(-1.0 / 3.0)),
        (None, None) => (0.0, 0.0),
    };
    Some((side * ratio / (1.0 + ratio), 1.0 + ratio * ratio))
}
