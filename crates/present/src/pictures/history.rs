//! Range profiles and speeds of any number of pulses, in bounded memory.
//!
//! When the columns run out, neighbours merge and keep the larger of each value, so that a brief
//! echo survives in the longest recording.

const MOST_COLUMNS: u64 = 1024;
const MOST_ROWS: usize = 512;
const MOST_SPEEDS: usize = 4;

/// The speed of one echo.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Speed {
    pub(super) pulse: u64,
    pub(super) range_rate_mps: f64,
    pub(super) snr_db: f64,
}

/// The pulses of one stretch of time. Cells that no pulse has filled are NaN.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Column {
    /// From the matched filter, and from the subpulse filters.
    pub(super) snr: [Vec<f32>; 2],
    /// The strongest, in falling order.
    pub(super) speeds: Vec<Speed>,
}

#[derive(Debug)]
pub(super) struct History {
    lags: usize,
    lags_a_row: usize,
    first_pulse: Option<u64>,
    pulses_a_column: u64,
    columns: Vec<Column>,
    /// Whether columns with no pulse are left out.
    pub(super) closes_gaps: bool,
}

impl History {
    pub(super) fn new(lags: usize) -> Self {
        let lags_a_row = lags.div_ceil(MOST_ROWS).max(1);
        Self {
            lags,
            lags_a_row,
            first_pulse: None,
            pulses_a_column: 1,
            columns: Vec::new(),
            closes_gaps: false,
        }
    }

    /// Pulses come in rising order, and may leave gaps.
    pub(super) fn add(&mut self, pulse: u64, profiles: [&[f32]; 2], speeds: Vec<Speed>) {
        let elapsed = pulse - *self.first_pulse.get_or_insert(pulse);
        while elapsed / self.pulses_a_column >= MOST_COLUMNS {
            self.halve();
        }
        let index = (elapsed / self.pulses_a_column) as usize;
        if index >= self.columns.len() {
            let blank = vec![f32::NAN; self.lags.div_ceil(self.lags_a_row)];
            self.columns
                .resize(index + 1, Column { snr: [blank.clone(), blank], speeds: Vec::new() });
        }
        let peak = |lags: &[f32]| lags.iter().copied().fold(f32::NAN, f32::max);
        let snr = profiles.map(|profile| profile.chunks(self.lags_a_row).map(peak).collect());
        self.columns[index].absorb(&Column { snr, speeds });
    }

    fn halve(&mut self) {
        let merge = |pair: &[Column]| {
            let mut merged = pair[0].clone();
            pair[1..].iter().for_each(|next| merged.absorb(next));
            merged
        };
        self.columns = self.columns.chunks(2).map(merge).collect();
        self.pulses_a_column *= 2;
    }

    fn shown(&self) -> impl Iterator<Item = (u64, &Column)> {
        (0..)
            .zip(&self.columns)
            .filter(|(_, column)| !(self.closes_gaps && column.snr[0][0].is_nan()))
    }

    pub(super) fn columns(&self) -> Vec<&Column> {
        self.shown().map(|(_, column)| column).collect()
    }

    pub(super) fn pulses_a_column(&self) -> u64 {
        self.pulses_a_column
    }

    /// The first and the last pulse that each column stands for.
    pub(super) fn column_pulses(&self) -> impl Iterator<Item = [u64; 2]> {
        let (first, width) = (self.first_pulse.unwrap_or_default(), self.pulses_a_column);
        self.shown().map(move |(index, _)| [0, width - 1].map(|at| first + index * width + at))
    }

    /// The lag in the middle of each row.
    pub(super) fn row_lags(&self) -> impl Iterator<Item = f64> {
        let half = (self.lags_a_row - 1) as f64 / 2.0;
        (0..self.lags).step_by(self.lags_a_row).map(move |lag| lag as f64 + half)
    }
}

impl Column {
    fn absorb(&mut self, other: &Self) {
        for (peak, &snr) in self.snr.iter_mut().flatten().zip(other.snr.iter().flatten()) {
            *peak = peak.max(snr);
        }
        self.speeds.extend(&other.speeds);
        self.speeds.sort_by(|a, b| b.snr_db.total_cmp(&a.snr_db));
        self.speeds.truncate(MOST_SPEEDS);
        self.speeds.shrink_to(2 * MOST_SPEEDS);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_echo_keeps_its_place_in_a_long_bounded_history() {
        let (lags, echo_pulse, echo_lag) = (1500, 12_345, 1001);
        let mut history = History::new(lags);
        for pulse in 500..20_000 {
            let mut profile = vec![1.0; lags];
            let snr_db = if pulse == echo_pulse { 20.0 } else { 0.0 };
            profile[echo_lag] += snr_db as f32;
            history.add(pulse, [&profile; 2], vec![Speed { pulse, range_rate_mps: 0.0, snr_db }]);
        }
        let columns = history.columns();
        assert!(columns.len() as u64 <= MOST_COLUMNS && columns[0].snr[0].len() <= MOST_ROWS);
        assert!(columns.iter().all(|column| column.speeds.len() <= MOST_SPEEDS));
        let mut bright = Vec::new();
        for (column, [first, last]) in columns.iter().zip(history.column_pulses()) {
            for (_, lag) in
                column.snr[1].iter().zip(history.row_lags()).filter(|cell| *cell.0 > 1.0)
            {
                bright.push((
                    (first..=last).contains(&echo_pulse),
                    lag.round(),
                    column.speeds[0].pulse,
                ));
            }
        }
        assert_eq!(bright, [(true, 1000.0, echo_pulse)]);
    }

    #[test]
    fn skipped_pulses_stay_blank() {
        let mut history = History::new(1);
        history.add(0, [&[1.0]; 2], Vec::new());
        history.add(2, [&[1.0]; 2], Vec::new());
        let blank: Vec<_> =
            history.columns().iter().map(|column| column.snr[0][0].is_nan()).collect();
        assert_eq!(blank, [false, true, false]);
        history.closes_gaps = true;
        assert_eq!(history.column_pulses().collect::<Vec<_>>(), [[0, 0], [2, 2]]);
    }
}
