//! The exact false-alarm rate of each method, and its inverse.
//!
//! A noise cell's power is exponential, so it exceeds `factor · level` with probability
//! `E[exp(−factor · level)]`, for a `level` estimated from other cells of unit mean.

/// How the noise level is estimated from the training cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Method {
    CellAveraging,
    GreatestOf,
    SmallestOf,
    OrderedStatistic { rank: usize },
}

impl Method {
    /// The factor that gives `rate` with `side` training cells on each side.
    pub(crate) fn factor(self, side: usize, rate: f64) -> f64 {
        // Bisecting the logarithm covers every rate that is accepted, to the last digit.
        let (mut low, mut high) = (1e-30f64, 1e110f64);
        for _ in 0..64 {
            let middle = (low * high).sqrt();
            if self.ln_rate(side, middle) > rate.ln() {
                low = middle;
            } else {
                high = middle;
            }
        }
        high
    }

    fn ln_rate(self, side: usize, factor: f64) -> f64 {
        let n = side as f64;
        // The weight exp(−factor · mean) turns one side's cells from rate n to rate n + factor.
        // What is left is the chance that this side is the one chosen; either side may be.
        let ln_weight = std::f64::consts::LN_2 - n * (factor / n).ln_1p();
        match self {
            Self::CellAveraging => -2.0 * n * (0.5 * factor / n).ln_1p(),
            Self::GreatestOf => ln_weight + ln_smaller_sum(side, n, n + factor),
            Self::SmallestOf => ln_weight + ln_smaller_sum(side, n + factor, n),
            Self::OrderedStatistic { rank } => {
                (0..rank).map(|below| -(factor / (2.0 * n - below as f64)).ln_1p()).sum()
            }
        }
    }
}

/// The log of the chance that `count` exponentials of `rate` sum to less than as many of
/// `other_rate`: `Σ_{k<count} C(count−1+k, k) p^count (1−p)^k`, in which nothing cancels.
fn ln_smaller_sum(count: usize, rate: f64, other_rate: f64) -> f64 {
    let n = count as f64;
    let miss = other_rate / (rate + other_rate);
    let mut ln_sum = -n * (other_rate / rate).ln_1p();
    // Each term is kept as its share of the sum so far, which cannot overflow.
    let mut share = 1.0;
    for k in 1..count {
        share *= miss * (n - 1.0 + k as f64) / k as f64;
        ln_sum += share.ln_1p();
        share /= 1.0 + share;
    }
    ln_sum
}
