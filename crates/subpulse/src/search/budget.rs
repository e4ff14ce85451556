//! Bounds the work spent on what turns out to be no target.
//!
//! The bound is for each stretch of range, so that a flood of peaks in one starves no other.

use std::ops::Range;

use crate::model::Plan;

const FITS: usize = 60;
const SEEDS: usize = 300;
/// A further seed is allowed for this many cells: several times what noise gives.
const CELLS_PER_SEED: f64 = 2000.0;

#[derive(Debug, Clone, Copy)]
struct Allowance {
    seeds: usize,
    fits: usize,
}

pub(super) struct Budget {
    first_lag: f64,
    stretch: usize,
    full: Allowance,
    left: Vec<Allowance>,
}

impl Budget {
    pub(super) fn new(plan: &Plan) -> Self {
        let (lags, stretch) = (plan.scan.lags(), (plan.layout.echo_length / 2).max(32));
        let stretches = lags.len().div_ceil(stretch);
        let cells = plan.scan.cells() / stretches as f64;
        let full = Allowance { seeds: SEEDS + (cells / CELLS_PER_SEED) as usize, fits: FITS };
        Self { first_lag: lags.start as f64, stretch, full, left: vec![full; stretches] }
    }

    fn index(&self, lag: f64) -> usize {
        ((lag - self.first_lag) as usize / self.stretch).min(self.left.len() - 1)
    }

    /// Whether a seed at `lag` may still have its folds scored.
    pub(super) fn spend_seed(&mut self, lag: f64) -> bool {
        let index = self.index(lag);
        spend(&mut self.left[index].seeds)
    }

    /// Whether a fold at `lag` may still be fitted.
    pub(super) fn spend_fit(&mut self, lag: f64) -> bool {
        let index = self.index(lag);
        spend(&mut self.left[index].fits)
    }

    /// Starts afresh where a target has been subtracted.
    pub(super) fn refill(&mut self, lags: &Range<f64>) {
        let stretches = self.index(lags.start)..=self.index(lags.end);
        self.left[stretches].fill(self.full);
    }
}

fn spend(left: &mut usize) -> bool {
    let allowed = *left > 0;
    *left = left.saturating_sub(1);
    allowed
}
