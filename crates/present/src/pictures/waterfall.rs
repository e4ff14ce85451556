//! Power against range and time, for a recording of any length.
//!
//! The latest columns are kept as they are. Older ones merge in pairs and keep the larger of each value,
//! so memory grows only with the log of the length, and a brief echo survives.

use std::collections::VecDeque;
use std::ops::Range;

/// Of each width.
const MOST_COLUMNS: usize = 512;
const MOST_ROWS: usize = 1024;
/// A level's step, and the SNR of level 1. Level 0 is no value.
pub(super) const LEVEL_DB: (f64, f64) = (0.5, -10.0);

#[derive(Debug, Clone)]
pub(super) struct Column {
    time_s: Range<f64>,
    levels: Vec<u8>,
}

impl Column {
    /// `snr` has a value for each lag.
    pub(super) fn new(time_s: Range<f64>, snr: &[f32]) -> Self {
        let level = |lags: &[f32]| {
            let snr_db = 10.0 * f64::from(lags.iter().copied().fold(0.0, f32::max)).log10();
            (1.5 + (snr_db - LEVEL_DB.1).max(0.0) / LEVEL_DB.0) as u8
        };
        Self { time_s, levels: snr.chunks(lags_a_row(snr.len())).map(level).collect() }
    }
}

pub(super) fn lags_a_row(lags: usize) -> usize {
    lags.div_ceil(MOST_ROWS).max(1)
}

pub(super) fn snr_db(level: u8) -> f64 {
    if level == 0 { f64::NAN } else { LEVEL_DB.1 + f64::from(level - 1) * LEVEL_DB.0 }
}

/// The columns by their width, narrowest and latest first.
#[derive(Debug, Default)]
pub(super) struct Waterfall(Vec<VecDeque<Column>>);

/// A part of a waterfall on an even grid.
#[derive(Debug)]
pub(super) struct CutOut {
    pub(super) time_s: Range<f64>,
    /// Of the waterfall.
    pub(super) rows: Range<usize>,
    pub(super) width: usize,
    /// Row by row, from the nearest.
    pub(super) levels: Vec<u8>,
}

impl Waterfall {
    /// Columns come in order of time.
    pub(super) fn push(&mut self, mut column: Column) {
        for columns in &mut self.0 {
            columns.push_back(column);
            let oldest = (columns.len() > MOST_COLUMNS)
                .then(|| columns.pop_front().zip(columns.pop_front()));
            let Some((first, next)) = oldest.flatten() else { return };
            let levels = first.levels.iter().zip(&next.levels).map(|(a, b)| *a.max(b)).collect();
            column = Column { time_s: first.time_s.start..next.time_s.end, levels };
        }
        self.0.push([column].into());
    }

    /// All its time and rows; `None` if it is empty.
    pub(super) fn extent(&self) -> Option<(Range<f64>, usize)> {
        let (first, last) = (self.0.last()?.front()?, self.0.first()?.back()?);
        Some((first.time_s.start..last.time_s.end, last.levels.len()))
    }

    /// In at most `width` by `height` cells, each with the highest level that it covers.
    pub(super) fn cut(
        &self,
        time_s: Range<f64>,
        rows: Range<usize>,
        (width, height): (usize, usize),
    ) -> CutOut {
        let inside = |columns: &'_ VecDeque<Column>| {
            let first = columns.partition_point(|column| column.time_s.end <= time_s.start);
            first..columns.partition_point(|column| column.time_s.start < time_s.end).max(first)
        };
        let columns =
            Vec::from_iter(self.0.iter().flat_map(|columns| columns.range(inside(columns))));
        let (width, height) = (width.min(4 * columns.len()).max(1), height.min(rows.len()));
        let place = |at_s: f64| (at_s - time_s.start) / (time_s.end - time_s.start) * width as f64;
        let mut levels = vec![0; width * height];
        for column in columns {
            let first = (place(column.time_s.start).round() as usize).min(width - 1);
            let cells = first..(place(column.time_s.end).round() as usize).clamp(first + 1, width);
            for (row, &level) in column.levels.iter().skip(rows.start).take(rows.len()).enumerate()
            {
                for cell in &mut levels[row * height / rows.len() * width..][cells.clone()] {
                    *cell = level.max(*cell);
                }
            }
        }
        CutOut { time_s, rows, width, levels }
    }
}

impl CutOut {
    /// The SNRs that colours should span: from the lower quartile, which is the noise's, to the peak.
    pub(super) fn colors_db(&self) -> [f64; 2] {
        let mut counts = [0; 256];
        self.levels.iter().for_each(|&level| counts[usize::from(level)] += 1);
        let mut above = (self.levels.len() - counts[0]) as isize / 4;
        let quartile = (1..=255).find(|&level| {
            above -= counts[usize::from(level)] as isize;
            above <= 0
        });
        let (floor_db, peak) = (snr_db(quartile.unwrap_or(1)), self.levels.iter().copied().max());
        [floor_db.floor(), snr_db(peak.unwrap_or(0)).max(floor_db + 12.0).ceil()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_echo_keeps_its_place_and_the_latest_keep_their_detail() {
        let mut waterfall = Waterfall::default();
        for index in (0..20_000).filter(|index| !(5000..7000).contains(index)) {
            let mut snr = [1.0; 8];
            snr[3] = if [1234, 19_990].contains(&index) { 100.0 } else { 1.0 };
            waterfall.push(Column::new(f64::from(index)..f64::from(index + 1), &snr));
        }
        assert!(waterfall.0.iter().map(VecDeque::len).sum::<usize>() < 6 * MOST_COLUMNS);
        let bright = |cut: &CutOut| {
            Vec::from_iter((0..cut.levels.len()).filter(|&cell| snr_db(cut.levels[cell]) == 20.0))
        };
        let (time_s, rows) = waterfall.extent().unwrap();
        let whole = waterfall.cut(time_s, 0..rows, (100, 8));
        assert_eq!((bright(&whole), whole.colors_db()), (vec![306, 399], [0.0, 20.0]));
        assert_eq!(bright(&waterfall.cut(19_980.0..20_000.0, 2..5, (20, 8))), [30]);
    }
}
