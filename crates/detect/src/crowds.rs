//! The level of a row, or of a band of columns, that has more high cells than noise gives.

use std::f64::consts::LN_2;

use subpulse_compress::Plane;

use crate::median;

/// The cells of a segment that give its median, to about a third.
const SAMPLED: usize = 15;

#[derive(Debug, Default)]
pub(crate) struct Crowds {
    /// The columns of a segment, the most hits of a row that is not crowded, and what a peak in a
    /// crowded one must be over the median.
    pub(crate) rule: Option<(usize, usize, f64)>,
    hits: Vec<usize>,
    /// For each row and segment; NaN until it is needed.
    medians: Vec<f64>,
    columns: usize,
}

impl Crowds {
    /// Takes the hits of a new plane, whose columns from 1 to `columns` are in use.
    pub(crate) fn count(&mut self, plane: &Plane, columns: usize, hits: &[(usize, usize)]) {
        self.hits.clear();
        let Some((segment, ..)) = self.rule.filter(|&(_, most, _)| hits.len() > most) else {
            return;
        };
        self.hits.resize(plane.rows(), 0);
        hits.iter().for_each(|&(row, _)| self.hits[row] += 1);
        self.medians.clear();
        self.medians.resize(plane.rows() * (columns / segment).max(1), f64::NAN);
        self.columns = columns;
    }

    /// The power that a peak must have at a cell; 0 unless its row is crowded.
    pub(crate) fn needed(&mut self, plane: &Plane, (row, column): (usize, usize)) -> f64 {
        let is_crowded = |&(_, most, _): &(usize, usize, f64)| {
            self.hits.get(row).is_some_and(|&hits| hits > most)
        };
        let Some((.., ratio)) = self.rule.filter(is_crowded) else { return 0.0 };
        let (segments, columns) = (self.medians.len() / plane.rows(), self.columns);
        let own = (column - 1) * segments / columns;
        let around = (own.saturating_sub(1)..segments.min(own + 2)).map(|segment| {
            let known = &mut self.medians[row * segments + segment];
            if known.is_nan() {
                let power = |step: usize| {
                    plane
                        .at(row, 1 + (segment * SAMPLED + step) * columns / (segments * SAMPLED))
                        .norm_sqr()
                        .into()
                };
                *known = median(&mut std::array::from_fn::<f64, SAMPLED, _>(power));
            }
            *known
        });
        ratio * around.fold(0.0, f64::max)
    }
}

/// Gives `visit` the first column and the mean power of each band of `width` columns, from column 1
/// on, that has more than `most` of the hits.
pub(crate) fn crowded_bands(
    plane: &Plane,
    columns: usize,
    hits: &[(usize, usize)],
    (width, most): (usize, usize),
    mut visit: impl FnMut(usize, f64),
) {
    if hits.len() <= most {
        return;
    }
    let mut counts = vec![0; columns.div_ceil(width)];
    hits.iter().for_each(|&(_, column)| counts[(column - 1) / width] += 1);
    for first in counts
        .iter()
        .enumerate()
        .filter(|&(_, &count)| count > most)
        .map(|(band, _)| 1 + band * width)
    {
        let width = width.min(columns + 1 - first);
        let power = |step: usize| {
            plane
                .at(step * plane.rows() / 63, first + step * 22 % 63 * width / 63)
                .norm_sqr()
                .into()
        };
        visit(first, median(&mut std::array::from_fn::<f64, 63, _>(power)) / LN_2);
    }
}
