use subpulse_theory::Event;

use crate::error::{Error, require};

/// The normal deviate that leaves 2.5% in each tail.
const Z95: f64 = 1.959_963_984_540_054;
/// Weights under about this are lost to underflow.
const SMALLEST_RESOLVED: f64 = 1e-280;

/// An estimated probability and its 95% confidence interval.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    value: f64,
    low: f64,
    high: f64,
}

impl Estimate {
    /// The share of `hits` among `trials`, with Wilson's score interval, which stays honest at few
    /// hits or none.
    ///
    /// ```
    /// let none = subpulse_montecarlo::Estimate::from_hits(0, 1000)?;
    /// assert_eq!((none.value(), none.low()), (0.0, 0.0));
    /// assert!((none.high() - 0.00383).abs() < 1e-5);
    /// # Ok::<(), subpulse_montecarlo::Error>(())
    /// ```
    pub fn from_hits(hits: u64, trials: u64) -> Result<Self, Error> {
        require(trials > 0, "trials", 0.0, "at least 1")?;
        require(hits <= trials, "hits", hits as f64, "at most the number of trials")?;
        Ok(Self::wilson(hits as f64, trials as f64))
    }

    pub(crate) fn wilson(hits: f64, trials: f64) -> Self {
        let value = hits / trials;
        let centre = hits + 0.5 * Z95 * Z95;
        let reach = Z95 * (hits * (1.0 - value) + 0.25 * Z95 * Z95).sqrt();
        let limit = |end: f64| end / (trials + Z95 * Z95);
        let low = if hits == 0.0 { 0.0 } else { limit(centre - reach) };
        let high = if hits == trials { 1.0 } else { limit(centre + reach) };
        Self { value, low, high }
    }

    /// Wilson's idea for a weighted mean: the variance grows with the true value, as that of a count
    /// does. A run that saw too few heavy draws then still reaches up to the truth.
    pub(crate) fn weighted(value: f64, standard_error: f64) -> Self {
        if value < SMALLEST_RESOLVED {
            return Self { value, low: 0.0, high: 2.0 * SMALLEST_RESOLVED };
        }
        let half = 0.5 * Z95 * standard_error / value;
        let factor = (half + half.hypot(1.0)).powi(2);
        Self { value, low: value / factor, high: (value * factor).min(1.0) }
    }

    pub(crate) fn complement(self) -> Self {
        Self { value: 1.0 - self.value, low: 1.0 - self.high, high: 1.0 - self.low }
    }

    /// The estimate itself.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The lower end of the interval.
    pub fn low(&self) -> f64 {
        self.low
    }

    /// The upper end of the interval.
    pub fn high(&self) -> f64 {
        self.high
    }

    /// Whether the interval holds `probability`.
    pub fn covers(&self, probability: f64) -> bool {
        (self.low..=self.high).contains(&probability)
    }

    /// How far the interval reaches from the estimate, as a fraction of it; infinite for an
    /// estimate of 0.
    pub fn precision(&self) -> f64 {
        (self.high - self.value).max(self.value - self.low) / self.value
    }
}

/// An [`Estimate`] of each [`Event`], and the number of trials behind them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimates {
    pub(crate) trials: u64,
    pub(crate) events: [Estimate; 5],
}

impl Estimates {
    /// The estimate for `event`.
    pub fn get(&self, event: Event) -> Estimate {
        self.events[event as usize]
    }

    /// The trials that were run.
    pub fn trials(&self) -> u64 {
        self.trials
    }

    /// From how often both branches were right, both were wrong, and the pulse branch was right
    /// and was wrong.
    pub(crate) fn from_counts(trials: u64, [pd, pfa, pd_pp, pfa_pp]: [f64; 4]) -> Self {
        let counts = [pd, trials as f64 - pd, pfa, pd_pp, pfa_pp];
        Self { trials, events: counts.map(|hits| Estimate::wilson(hits, trials as f64)) }
    }
}
