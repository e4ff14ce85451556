//! Turns threshold crossings of the scan into seeds, winning back what the grid loses.

use num_complex::Complex32;

use super::kernels::{narrow, turn};

/// A peak in one burst, which some fold of may be a target.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Seed {
    pub(super) burst: usize,
    /// Where a filter tuned to `filter_hz` sees it, in the middle of the burst.
    pub(super) lag: f64,
    /// The coarse shift, from Doppler inside the pulse.
    pub(super) filter_hz: f64,
    /// The fine shift, folded by the PRF.
    pub(super) folded_hz: f64,
    pub(super) power: f64,
}

/// One filter's outputs for a block of lags: a row for each Doppler bin.
#[derive(Clone, Copy)]
pub(super) struct Plane<'a> {
    pub(super) cells: &'a [Complex32],
    pub(super) width: usize,
    /// Lines a bin's phase up with that of the bin below, for a tone between the two.
    pub(super) bin_twist: Complex32,
}

/// A local maximum of a plane, waiting for the next filter's plane.
#[derive(Debug, Clone, Copy)]
pub(super) struct Peak {
    /// Its index in the plane.
    pub(super) cell: usize,
    value: Complex32,
    /// The value of the same cell in the previous filter's plane.
    below: Option<Complex32>,
    pub(super) column: f32,
    pub(super) bin: f32,
    power: f32,
}

pub(super) fn bin_twist(pulses: usize) -> Complex32 {
    narrow(turn((pulses as f64 - 1.0) / (2.0 * pulses as f64)))
}

impl Plane<'_> {
    /// The interpolated peak at a cell that has a column on each side, if it is a local maximum.
    pub(super) fn peak(
        &self,
        row: usize,
        column: usize,
        previous: Option<&[Complex32]>,
    ) -> Option<Peak> {
        let cell = row * self.width + column;
        let value = self.cells[cell];
        let [early, power, late] =
            [cell - 1, cell, cell + 1].map(|cell| self.cells[cell].norm_sqr());
        if early >= power || late > power {
            return None;
        }
        let rows = self.cells.len() / self.width;
        let (mut bin, mut gain) = (0.0, 1.0);
        if rows > 1 {
            let lower = self.cells
                [if row == 0 { cell + (rows - 1) * self.width } else { cell - self.width }];
            let upper = self.cells[if row + 1 == rows { column } else { cell + self.width }];
            (bin, gain) =
                between(value, Some(lower * self.bin_twist.conj()), Some(upper * self.bin_twist))?;
        }
        let [early, middle, late] = [early, power, late].map(f32::sqrt);
        let shift = 0.5 * (late - early) / (2.0 * middle - early - late).max(f32::MIN_POSITIVE);
        let height = middle + 0.25 * (late - early) * shift;
        let below = previous.map(|plane| plane[cell]);
        Some(Peak {
            cell,
            value,
            below,
            column: column as f32 + shift,
            bin: row as f32 + bin,
            power: height * height * gain,
        })
    }
}

impl Peak {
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
