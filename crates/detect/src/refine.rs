//! The peak of a cube between its columns, rows and planes.

use num_complex::Complex32;
use subpulse_compress::Plane;

use crate::peak::{between_bins, vertex};

/// How neighbouring rows, or neighbouring planes, are related.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Spacing {
    /// As the bins of a DFT, which are combined with their phases.
    Orthogonal,
    /// Close enough for a parabola through their magnitudes.
    Close,
    /// Not at all: each has its own peaks.
    Apart,
}

/// A maximum of a cube, between its cells.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BlockPeak {
    pub(crate) plane: f64,
    pub(crate) row: f64,
    pub(crate) column: f64,
    pub(crate) power: f64,
}

impl BlockPeak {
    /// Its plane, counted since the last [`PeakFinder::finish`](crate::PeakFinder::finish).
    pub fn plane(&self) -> f64 {
        self.plane
    }

    /// Its row. Rows wrap around, so this can be slightly negative.
    pub fn row(&self) -> f64 {
        self.row
    }

    /// Its column.
    pub fn column(&self) -> f64 {
        self.column
    }

    /// Its power.
    pub fn power(&self) -> f64 {
        self.power
    }
}

/// A parabola through two equal cells and an empty one gains this much of their power.
const CLOSE_GAIN: f32 = 0.27;

/// A cell, and the neighbouring row with which it makes a filter for the peak's own shift.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Place {
    cell: (usize, usize),
    partner: usize,
    /// 0 if that is the row before, and 1 if it is the next.
    side: usize,
    weight: Complex32,
}

/// What a plane holds at a [`Place`]: in the cell, and through that filter.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reading {
    cell: Complex32,
    filtered: Complex32,
}

impl Place {
    /// From a column's cells in the rows before, at and after this one.
    pub(crate) fn pick(&self, three: [Complex32; 3]) -> Reading {
        Reading { cell: three[1], filtered: three[1] + self.weight * three[2 * self.side] }
    }

    #[inline]
    pub(crate) fn read(&self, plane: &Plane) -> Reading {
        let cell = plane.at(self.cell.0, self.cell.1);
        Reading { cell, filtered: cell + self.weight * plane.at(self.partner, self.cell.1) }
    }
}

/// The rows before and after one, which wrap around.
#[inline]
pub(crate) fn beside(row: usize, rows: usize) -> [usize; 2] {
    [if row == 0 { rows - 1 } else { row - 1 }, if row + 1 == rows { 0 } else { row + 1 }]
}

/// About the most that a peak gains between a cell and its two neighbours along one axis.
#[inline]
pub(crate) fn bin_gain(spacing: Spacing, [below, above]: [Complex32; 2], value: Complex32) -> f32 {
    let higher = |one: f32, other: f32| if one > other { one } else { other };
    let share = match spacing {
        Spacing::Apart => 0.0,
        Spacing::Close => {
            return 1.0
                + CLOSE_GAIN * higher(below.norm_sqr(), above.norm_sqr()) / value.norm_sqr();
        }
        Spacing::Orthogonal => {
            higher(higher((below * value.conj()).re, (above * value.conj()).re), 0.0)
                / value.norm_sqr()
        }
    };
    1.0 + share * share
}

/// A quick form of [`plane_peak`]'s power, unless a neighbour or the cell `below` is higher.
#[inline]
pub(crate) fn rough_peak(
    plane: &Plane,
    (row, column): (usize, usize),
    below: Option<Complex32>,
    (rows, twist): (Spacing, Complex32),
) -> Option<f32> {
    let (early, value, late) =
        (plane.at(row, column - 1), plane.at(row, column), plane.at(row, column + 1));
    let [lower, upper] = beside(row, plane.rows());
    let near = match plane.rows() > 1 && rows != Spacing::Apart {
        true => [plane.at(lower, column) * twist.conj(), plane.at(upper, column) * twist],
        false => [Complex32::ZERO; 2],
    };
    let is_peak = is_highest(Some(early), value, Some(late))
        & is_highest(Some(near[0]), value, Some(near[1]))
        & is_highest(below, value, None);
    is_peak.then_some(
        value.norm_sqr()
            * bin_gain(Spacing::Close, [early, late], value)
            * bin_gain(rows, near, value),
    )
}

/// The interpolated peak at a cell that has a column on each side, if it is a local maximum.
#[inline]
pub(crate) fn plane_peak(
    plane: &Plane,
    (row, column): (usize, usize),
    rows: Spacing,
    twist: Complex32,
) -> Option<(BlockPeak, Place)> {
    let [early, value, late] = [column - 1, column, column + 1].map(|column| plane.at(row, column));
    let count = plane.rows();
    let beside = beside(row, count);
    let twists = [twist.conj(), twist];
    let [lower, upper] = [0, 1].map(|side| {
        (count > 1 && rows != Spacing::Apart).then(|| plane.at(beside[side], column) * twists[side])
    });
    if !(is_highest(Some(early), value, Some(late)) & is_highest(lower, value, upper)) {
        return None;
    }
    let (shift, parabola) = refine(Spacing::Close, Some(early), value, Some(late));
    let column_gain = if shift.abs() < 0.2 {
        parabola
    } else {
        parabola.max(between_columns(plane, (row, column), [early, value, late], shift))
    };
    let (offset, gain) = refine(rows, lower, value, upper);
    let side = usize::from(offset > 0.0);
    let ratio = if rows == Spacing::Orthogonal { offset.abs() / (1.0 - offset.abs()) } else { 0.0 };
    let power = f64::from(value.norm_sqr()) * column_gain * gain;
    let peak =
        BlockPeak { plane: 0.0, row: row as f64 + offset, column: column as f64 + shift, power };
    Some((
        peak,
        Place {
            cell: (row, column),
            partner: beside[side],
            side,
            weight: twists[side] * ratio as f32,
        },
    ))
}

/// The power gained `shift` columns from a cell, by a cubic that follows a sinc. A parabola loses
/// up to 1 dB of a peak that is one column wide.
#[inline]
fn between_columns(
    plane: &Plane,
    (row, column): (usize, usize),
    [early, value, late]: [Complex32; 3],
    shift: f64,
) -> f64 {
    let (behind, ahead, far) = match shift < 0.0 {
        true => (late, early, column.saturating_sub(2)),
        false => (early, late, (column + 2).min(plane.width() - 1)),
    };
    let (x, rest) = (shift.abs() as f32, 1.0 - shift.abs() as f32);
    let between = value * (1.0 - x * x * (2.0 - x)) + ahead * (1.0 - rest * rest * (2.0 - rest))
        - (behind * rest + plane.at(row, far) * x) * (x * rest);
    (between.norm_sqr() / value.norm_sqr()).into()
}

/// A peak's offset among three planes and the power gained there; `None` if a neighbour is stronger.
#[inline]
pub(crate) fn across_planes(
    spacing: Spacing,
    below: Option<Reading>,
    value: Reading,
    above: Option<Reading>,
) -> Option<(f64, f64)> {
    let [cell, filtered] = [|one: Reading| one.cell, |one: Reading| one.filtered];
    is_highest(below.map(cell), value.cell, above.map(cell))
        .then(|| refine(spacing, below.map(filtered), value.filtered, above.map(filtered)))
}

#[inline]
fn is_highest(below: Option<Complex32>, value: Complex32, above: Option<Complex32>) -> bool {
    let power = value.norm_sqr();
    below.is_none_or(|below| below.norm_sqr() < power)
        & above.is_none_or(|above| above.norm_sqr() <= power)
}

/// A peak's offset along one axis, and the power gained there.
#[inline]
fn refine(
    spacing: Spacing,
    below: Option<Complex32>,
    value: Complex32,
    above: Option<Complex32>,
) -> (f64, f64) {
    match (spacing, below, above) {
        (Spacing::Orthogonal, ..) => between_bins(below, value, above),
        (_, Some(below), Some(above)) => {
            let (offset, height) =
                vertex([below, value, above].map(|cell| cell.norm_sqr().sqrt().into()));
            (offset, height * height / f64::from(value.norm_sqr()))
        }
        _ => (0.0, 1.0),
    }
}
