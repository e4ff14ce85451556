use std::ops::Range;

use num_complex::Complex32;

/// The samples of a dwell that hold nothing, and are zero.
#[derive(Debug, Clone, Default)]
pub struct Blanks {
    /// For each row: in rising order, and apart.
    rows: Vec<Vec<Range<usize>>>,
    is_any: bool,
}

impl Blanks {
    pub(crate) fn reset(&mut self, rows: usize) {
        self.rows.iter_mut().for_each(Vec::clear);
        self.rows.resize_with(rows, Vec::new);
        self.is_any = false;
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn insert(&mut self, row: usize, columns: Range<usize>) {
        let ranges = &mut self.rows[row];
        let first = ranges.partition_point(|range| range.end < columns.start);
        let end = ranges.partition_point(|range| range.start <= columns.end);
        let joined = ranges[first..end]
            .iter()
            .fold(columns, |all, one| all.start.min(one.start)..all.end.max(one.end));
        ranges.splice(first..end, [joined]);
        self.is_any = true;
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        !self.is_any
    }

    /// Those of one row, in rising order.
    pub fn of_row(&self, row: usize) -> &[Range<usize>] {
        self.rows.get(row).map_or(&[], Vec::as_slice)
    }

    /// Sets to zero those of `samples` that are blank, where the first stands at `start` in the
    /// row. Says if there were any.
    #[inline]
    pub fn clear(&self, row: usize, start: isize, samples: &mut [Complex32]) -> bool {
        let mut is_any = false;
        for range in self.of_row(row) {
            let (inside, _) = subpulse_compress::direct::overlap(
                samples.len(),
                range.start as isize - start,
                range.len(),
            );
            is_any |= !inside.is_empty();
            samples[inside].fill(Complex32::ZERO);
        }
        is_any
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_join_and_clear_their_samples() {
        let mut blanks = Blanks::default();
        blanks.reset(2);
        [20..24, 2..4, 10..12, 4..10].into_iter().for_each(|range| blanks.insert(1, range));
        assert_eq!(blanks.of_row(1), [2..12, 20..24]);
        let mut samples = [Complex32::ONE; 4];
        assert!(blanks.clear(1, 10, &mut samples) && !blanks.clear(0, 10, &mut samples));
        assert_eq!(samples.map(|sample| sample.re), [0.0, 0.0, 1.0, 1.0]);
    }
}
