//! Constant false-alarm rate thresholds along one axis.

use crate::Error;
use crate::factor::Method;

const MAX_TRAINING: usize = 4096;

/// A constant false-alarm rate detector: an immutable plan for any number of slices and threads.
///
/// A cell's threshold is a [factor](Self::factor) times a noise level estimated from the nearest
/// `2 · training` cells outside its guard cells. Near an end of the slice the window takes from the
/// far side what the near side lacks, and its lower and upper halves count as the two sides. Every
/// cell therefore has the same false-alarm rate and the same sensitivity.
///
/// The input is linear power, `|z|²`, in `f32` or `f64`. The rate is exact for independent cells of
/// complex Gaussian noise at any level; oversampling or a taper correlates cells and changes it.
#[derive(Debug, Clone, PartialEq)]
pub struct Cfar {
    method: Method,
    training: usize,
    guard: usize,
    wraps: bool,
    factor: f64,
}

/// Working memory for [`Cfar::thresholds_into`]. It grows as needed, and suits any detector.
#[derive(Debug, Clone, Default)]
pub struct Scratch {
    cells: Vec<f64>,
    run_sums: Vec<f64>,
    window: Vec<f64>,
}

impl Cfar {
    /// CA: the level is the mean of the `training` cells on each side. The most sensitive method in
    /// even noise. With `N = 2 · training`, the rate is `(1 + factor / N)^−N`.
    ///
    /// # Errors
    /// `training` is not in 1 to 4096, or the rate is not from 1e-100 to below 1.
    pub fn cell_averaging(training: usize, false_alarm_rate: f64) -> Result<Self, Error> {
        Self::new(Method::CellAveraging, training, false_alarm_rate)
    }

    /// GO: the level is the greater of the two sides' means. Few false alarms at a clutter edge.
    ///
    /// # Errors
    /// As [`cell_averaging`](Self::cell_averaging).
    pub fn greatest_of(training: usize, false_alarm_rate: f64) -> Result<Self, Error> {
        Self::new(Method::GreatestOf, training, false_alarm_rate)
    }

    /// SO: the level is the smaller of the two sides' means. Sees a target beside a stronger one.
    ///
    /// # Errors
    /// As [`cell_averaging`](Self::cell_averaging).
    pub fn smallest_of(training: usize, false_alarm_rate: f64) -> Result<Self, Error> {
        Self::new(Method::SmallestOf, training, false_alarm_rate)
    }

    /// OS: the level is the `rank`-th smallest of the `N = 2 · training` cells, so that `N − rank`
    /// other targets do little harm; `3N / 4` is usual. The rate is
    /// `Π_{i<rank} (N − i) / (N − i + factor)`.
    ///
    /// # Errors
    /// As [`cell_averaging`](Self::cell_averaging), or `rank` is not in 1 to `N`.
    pub fn ordered_statistic(
        training: usize,
        rank: usize,
        false_alarm_rate: f64,
    ) -> Result<Self, Error> {
        Self::new(Method::OrderedStatistic { rank }, training, false_alarm_rate)
    }

    fn new(method: Method, training: usize, rate: f64) -> Result<Self, Error> {
        if !(1..=MAX_TRAINING).contains(&training) {
            return Err(Error::InvalidTraining { cells: training, limit: MAX_TRAINING });
        }
        if !(1e-100..1.0).contains(&rate) {
            return Err(Error::InvalidRate { rate });
        }
        if let Method::OrderedStatistic { rank } = method
            && !(1..=2 * training).contains(&rank)
        {
            return Err(Error::InvalidRank { rank, cells: 2 * training });
        }
        Ok(Self { method, training, guard: 0, wraps: false, factor: method.factor(training, rate) })
    }

    /// Leaves out `guard` cells on each side of the one under test, where its own echo spreads.
    /// The default is none.
    #[must_use]
    pub fn with_guard(self, guard: usize) -> Self {
        Self { guard, ..self }
    }

    /// Joins the two ends of the slice, as those of a Doppler axis are joined.
    #[must_use]
    pub fn with_wraparound(self) -> Self {
        Self { wraps: true, ..self }
    }

    /// The threshold over the estimated noise level, as a power ratio.
    pub fn factor(&self) -> f64 {
        self.factor
    }

    /// The cells whose power is above their threshold.
    ///
    /// # Errors
    /// A power is negative or not finite, or there are fewer than `2 · (training + guard) + 1`.
    pub fn detect<T: Copy + Into<f64>>(&self, power: &[T]) -> Result<Vec<usize>, Error> {
        let thresholds = self.thresholds(power)?;
        Ok((0..power.len()).filter(|&cell| power[cell].into() > thresholds[cell]).collect())
    }

    /// The threshold of every cell, in the unit of `power`.
    ///
    /// # Errors
    /// As [`detect`](Self::detect).
    pub fn thresholds<T: Copy + Into<f64>>(&self, power: &[T]) -> Result<Vec<f64>, Error> {
        let mut thresholds = vec![0.0; power.len()];
        self.thresholds_into(power, &mut thresholds, &mut Scratch::default())?;
        Ok(thresholds)
    }

    /// As [`thresholds`](Self::thresholds), with no allocation once `scratch` has grown.
    ///
    /// # Errors
    /// As [`detect`](Self::detect), or the two slices differ in length.
    pub fn thresholds_into<T: Copy + Into<f64>>(
        &self,
        power: &[T],
        thresholds: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<(), Error> {
        if thresholds.len() != power.len() {
            return Err(Error::LengthMismatch { cells: power.len(), thresholds: thresholds.len() });
        }
        let Scratch { cells, run_sums, window } = scratch;
        let padding = self.load(power, cells)?;
        let is_ordered = matches!(self.method, Method::OrderedStatistic { .. });
        if !is_ordered {
            sum_runs(cells, self.training, run_sums);
        }
        let reach = self.training + self.guard;
        for (cell, threshold) in (padding..).zip(thresholds) {
            let level = if !is_ordered && (reach..cells.len() - reach).contains(&cell) {
                self.level_of_sums(run_sums[cell - reach], run_sums[cell + self.guard + 1])
            } else {
                self.gather(cells, cell, window);
                self.level_of_cells(window)
            };
            *threshold = self.factor * level;
        }
        Ok(())
    }

    /// Checks `power` and copies it to `cells`. Returns how many wrapped cells pad each end.
    fn load<T: Copy + Into<f64>>(&self, power: &[T], cells: &mut Vec<f64>) -> Result<usize, Error> {
        let reach = self.training.saturating_add(self.guard);
        let needed = reach.saturating_mul(2).saturating_add(1);
        if power.len() < needed {
            return Err(Error::TooShort { cells: power.len(), needed });
        }
        if let Some(index) = power.iter().position(|&p| !(0.0..f64::INFINITY).contains(&p.into())) {
            return Err(Error::InvalidPower { index, power: power[index].into() });
        }
        let padding = if self.wraps { reach } else { 0 };
        cells.clear();
        for part in [&power[power.len() - padding..], power, &power[..padding]] {
            cells.extend(part.iter().map(|&power| power.into()));
        }
        Ok(padding)
    }

    /// Copies the training cells of `cell` to `window`, in order.
    fn gather(&self, cells: &[f64], cell: usize, window: &mut Vec<f64>) {
        let below = &cells[..cell.saturating_sub(self.guard)];
        let above = &cells[cells.len().min(cell + self.guard + 1)..];
        let total = 2 * self.training;
        let from_below = (total - self.training.min(above.len())).min(below.len());
        window.clear();
        window.extend(&below[below.len() - from_below..]);
        window.extend(&above[..total - from_below]);
    }

    fn level_of_cells(&self, window: &mut [f64]) -> f64 {
        if let Method::OrderedStatistic { rank } = self.method {
            return *window.select_nth_unstable_by(rank - 1, f64::total_cmp).1;
        }
        let (lower, upper) = window.split_at(self.training);
        self.level_of_sums(sum(lower), sum(upper))
    }

    fn level_of_sums(&self, lower: f64, upper: f64) -> f64 {
        let sum = match self.method {
            Method::GreatestOf => lower.max(upper),
            Method::SmallestOf => lower.min(upper),
            _ => 0.5 * (lower + upper),
        };
        sum / self.training as f64
    }
}

/// In eight parts, so that no addition waits for the last.
fn sum(cells: &[f64]) -> f64 {
    let (eights, rest) = cells.as_chunks::<8>();
    let parts =
        eights.iter().fold([0.0; 8], |sums, eight| std::array::from_fn(|i| sums[i] + eight[i]));
    parts.iter().chain(rest).sum()
}

/// Sets `sums[i]` to the sum of `cells[i..i + run]`, as the tail of one block plus the head of the
/// next. A running sum would subtract, and keep the rounding error of a strong echo ever after.
fn sum_runs(cells: &[f64], run: usize, sums: &mut Vec<f64>) {
    sums.resize(cells.len(), 0.0);
    for (number, (block, sums)) in cells.chunks(run).zip(sums.chunks_mut(run)).enumerate() {
        let mut tail = 0.0;
        for (sum, cell) in sums.iter_mut().zip(block).rev() {
            tail += cell;
            *sum = tail;
        }
        let mut head = 0.0;
        for (sum, cell) in sums[1..].iter_mut().zip(&cells[number * run + block.len()..]) {
            head += cell;
            *sum += head;
        }
    }
}
