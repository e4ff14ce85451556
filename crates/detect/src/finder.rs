//! The peaks of a cube that comes one plane at a time, interpolated to win back what its grid loses.

use subpulse_compress::direct::bin_twist;
use subpulse_compress::{Complex32, Plane};

use crate::cells::find_above;
use crate::crowds::{Crowds, crowded_bands};
use crate::refine::{BlockPeak, Spacing, across_planes, beside, bin_gain, plane_peak, rough_peak};

/// A maximum of one plane, waiting for the next.
#[derive(Debug, Clone, Copy)]
struct Waiting {
    cell: (usize, usize),
    /// The same column of the plane before, in the cell's row and the two beside it.
    below: Option<[Complex32; 3]>,
    /// About what its own plane makes of it, over the power that is of interest.
    promise: f32,
}

/// Finds the maxima of a cube without ever holding more than two of its planes.
///
/// ```
/// use subpulse_compress::{Complex32, Plane};
/// use subpulse_detect::{PeakFinder, Spacing};
/// let mut plane = Plane::default();
/// plane.as_rows(1, 5).copy_from_slice(&[0.0, 2.0, 4.0, 4.0, 0.0].map(Complex32::from));
/// let mut finder = PeakFinder::default();
/// finder.start(Spacing::Apart, Spacing::Apart, 1.0);
/// finder.add(&plane, None, &[9.0; 3]);
/// assert_eq!(finder.finish(&plane).map(|peak| peak.column()).collect::<Vec<_>>(), [2.5]);
/// ```
#[derive(Debug, Default)]
pub struct PeakFinder {
    spacing: Option<(Spacing, Spacing)>,
    least_gain: f32,
    planes: usize,
    hits: Vec<(usize, usize)>,
    waiting: Vec<Waiting>,
    peaks: Vec<BlockPeak>,
    crowds: Crowds,
    /// Those that the last plane had thresholds for.
    columns: usize,
    cells_above: usize,
    crowd_power: f64,
}

impl PeakFinder {
    /// Starts a cube with this spacing of rows and of planes. Columns are always close. Peaks
    /// that are clearly under `least_gain` times their cell's threshold are left out.
    pub fn start(&mut self, rows: Spacing, planes: Spacing, least_gain: f32) {
        self.least_gain = least_gain;
        (self.spacing, self.planes) = (Some((rows, planes)), 0);
        self.waiting.clear();
        self.peaks.clear();
        (self.crowds.rule, self.cells_above, self.crowd_power) = (None, 0, 0.0);
    }

    /// Guards this cube against returns that fill a stretch of a row, as clutter does. Where a row has
    /// more than `most` cells above their thresholds, a peak must also be `ratio` times the median
    /// power of its `segment` of that row, and of the two beside it.
    pub fn guard(&mut self, segment: usize, most: usize, ratio: f64) {
        self.crowds.rule = Some((segment.max(1), most, ratio));
    }

    /// Looks in the plane that was added last for bands of `width` columns that have more than `most`
    /// cells above their thresholds. Gives `visit` each one's first column and, from the median, its
    /// mean power.
    pub fn crowded_bands(
        &self,
        plane: &Plane,
        width: usize,
        most: usize,
        visit: impl FnMut(usize, f64),
    ) {
        if self.hits.iter().all(|&(row, column)| row < plane.rows() && column <= self.columns)
            && self.columns < plane.width()
        {
            crowded_bands(plane, self.columns, &self.hits, (width.max(1), most), visit);
        }
    }

    /// The cells of this cube that were above their thresholds.
    pub fn cells_above(&self) -> usize {
        self.cells_above
    }

    /// The highest median power of a stretch in which the [guard](Self::guard) has turned down a cell
    /// of this cube that was well above its threshold; 0 if there is none.
    pub fn crowd_power(&self) -> f64 {
        self.crowd_power
    }

    /// Takes the next plane, beside the one before. Without that, the peaks of that one are lost.
    ///
    /// A peak's cell must pass the threshold of power of its column. Thresholds start at column 1,
    /// and those that leave no column to spare at the end are ignored.
    pub fn add(&mut self, plane: &Plane, previous: Option<&Plane>, thresholds: &[f32]) {
        let thresholds = &thresholds[..thresholds.len().min(plane.width().saturating_sub(2))];
        self.add_listed((plane, previous), thresholds, |hits| {
            find_above(plane, 1, thresholds, hits)
        });
    }

    /// The same, for a caller who can `list` the row and column of each cell that passes.
    #[doc(hidden)]
    pub fn add_listed(
        &mut self,
        (plane, previous): (&Plane, Option<&Plane>),
        thresholds: &[f32],
        list: impl FnOnce(&mut Vec<(usize, usize)>),
    ) {
        let (rows, planes) = self.spacing.unwrap_or((Spacing::Apart, Spacing::Apart));
        let is_alike =
            |other: &&Plane| (other.rows(), other.width()) == (plane.rows(), plane.width());
        let previous = previous.filter(is_alike);
        match previous {
            Some(previous) => {
                self.settle(previous, Some(plane).filter(|_| planes != Spacing::Apart))
            }
            None => self.waiting.clear(),
        }
        let previous = previous.filter(|_| planes != Spacing::Apart);
        self.planes += 1;
        if thresholds.is_empty() {
            return;
        }
        list(&mut self.hits);
        (self.columns, self.cells_above) = (thresholds.len(), self.cells_above + self.hits.len());
        self.crowds.count(plane, thresholds.len(), &self.hits);
        let twist = bin_twist(plane.rows());
        for &(row, column) in &self.hits {
            let [lower, upper] = beside(row, plane.rows());
            let below = previous.map(|below| {
                [below.at(lower, column), below.at(row, column), below.at(upper, column)]
            });
            let Some(power) =
                rough_peak(plane, (row, column), below.map(|three| three[1]), (rows, twist))
            else {
                continue;
            };
            let (needed, threshold) =
                (self.crowds.needed(plane, (row, column)), thresholds[column - 1]);
            if needed > 0.0
                && plane_peak(plane, (row, column), rows, twist)
                    .is_none_or(|(peak, _)| peak.power < needed)
            {
                if let Some((.., ratio)) = self.crowds.rule
                    && needed > 2.0 * f64::from(threshold)
                {
                    self.crowd_power = self.crowd_power.max(needed / ratio);
                }
                continue;
            }
            self.waiting.push(Waiting {
                cell: (row, column),
                below,
                promise: power / (self.least_gain * threshold),
            });
        }
    }

    /// The peaks of the planes added since the last call, of which this was the `last`. The next
    /// plane is plane 0 again.
    pub fn finish(&mut self, last: &Plane) -> impl Iterator<Item = BlockPeak> {
        self.settle(last, None);
        self.planes = 0;
        self.peaks.drain(..)
    }

    /// Interpolates the maxima of the plane that was added last, now that the next is known.
    fn settle(&mut self, own: &Plane, next: Option<&Plane>) {
        let (rows, planes) = self.spacing.unwrap_or((Spacing::Apart, Spacing::Apart));
        let (twist, index) = (bin_twist(own.rows()), self.planes as f64 - 1.0);
        let is_inside = |one: &Waiting| one.cell.0 < own.rows() && one.cell.1 + 1 < own.width();
        for Waiting { cell, below, promise } in self.waiting.drain(..).filter(is_inside) {
            let (value, above) = (own.at(cell.0, cell.1), next.map(|next| next.at(cell.0, cell.1)));
            // Most are noise, and fall short with all that the planes beside them could add.
            if promise
                * bin_gain(
                    planes,
                    [below.map(|three| three[1]), above].map(Option::unwrap_or_default),
                    value,
                )
                < 1.0
            {
                continue;
            }
            let Some((peak, place)) = plane_peak(own, cell, rows, twist) else { continue };
            let around = (below.map(|three| place.pick(three)), next.map(|next| place.read(next)));
            if let Some((offset, gain)) = across_planes(planes, around.0, place.read(own), around.1)
            {
                self.peaks.push(BlockPeak {
                    plane: index + offset,
                    power: peak.power * gain,
                    ..peak
                });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use subpulse_compress::direct::{narrow, turn};

    use super::*;
    use crate::cells::tests::plane_of;

    /// A tone between the bins of two DFTs, under a bell in the columns.
    #[test]
    fn a_peak_between_cells_is_placed_and_keeps_its_power() {
        for (at_plane, at_row, at_column) in [(1.3, 4.45, 20.2), (2.0, 15.7, 9.5), (1.5, 7.5, 30.0)]
        {
            let dft = |offset: f64, first: f64| {
                (0..16).map(|n| turn(offset * (f64::from(n) + first) / 16.0)).sum::<Complex64>()
                    / 16.0
            };
            let planes: Vec<Plane> = (0..4)
                .map(|plane| {
                    plane_of(16, 40, |row, column| {
                        let bell = (-(column as f64 - at_column).powi(2) / 4.0).exp();
                        narrow(
                            dft(at_plane - f64::from(plane), -7.5)
                                * dft(at_row - row as f64, 0.0)
                                * bell,
                        )
                    })
                })
                .collect();
            let mut finder = PeakFinder::default();
            finder.start(Spacing::Orthogonal, Spacing::Orthogonal, 1.0);
            for (index, plane) in planes.iter().enumerate() {
                finder.add(plane, index.checked_sub(1).map(|before| &planes[before]), &[0.05; 38]);
            }
            let peaks: Vec<_> = finder.finish(&planes[3]).collect();
            let [peak] = peaks[..] else { panic!("{peaks:?}") };
            let row_error = (peak.row() - at_row + 8.0).rem_euclid(16.0) - 8.0;
            assert!((peak.plane() - at_plane).abs() < 0.02 && row_error.abs() < 0.02, "{peak:?}");
            // Midway on both axes the cell itself holds 0.16.
            assert!(
                (peak.column() - at_column).abs() < 0.05 && (0.64..1.01).contains(&peak.power()),
                "{peak:?}"
            );
        }
    }

    #[test]
    fn a_peak_in_a_crowded_row_must_stand_out_of_that_row() {
        let cell = |row: usize, column: usize| match (row, column) {
            (2, 70) => 90.0,
            (2, 40..100) => 5.0 + (column % 3) as f32,
            (5, 50) => 4.0,
            _ => 0.0,
        };
        let mut finder = PeakFinder::default();
        finder.start(Spacing::Apart, Spacing::Apart, 1.0);
        finder.guard(16, 8, 10.0);
        let plane = plane_of(8, 128, |row, column| cell(row, column).into());
        finder.add(&plane, None, &[9.0; 126]);
        let found: Vec<_> =
            finder.finish(&plane).map(|peak| (peak.row(), peak.column().round())).collect();
        assert!(
            found.len() == 2
                && found.contains(&(2.0, 70.0))
                && found.contains(&(5.0, 50.0))
                && finder.crowd_power() > 0.0
        );
    }
}
