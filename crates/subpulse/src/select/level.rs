//! A level that is estimated from a few cells.

/// A power over the noise's, with its degrees of freedom.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Level {
    pub(crate) over_noise: f64,
    pub(crate) freedom: f64,
}

impl Level {
    /// From the powers of independent cells over the noise's. A few may hold other targets.
    pub(crate) fn of_cells(mut cells: Vec<f64>) -> Self {
        // A median of exponential values is as good as the mean of half as many.
        Self {
            freedom: cells.len() as f64 / 2.0,
            over_noise: subpulse_detect::median(&mut cells) / std::f64::consts::LN_2,
        }
    }

    /// Each one's power over the noise's, or 0 where it may be noise. One burst alone must show that
    /// far more clearly than all together.
    pub(crate) fn clear_ones(all: &[Self]) -> impl Iterator<Item = f64> {
        let pooled = Self::pooled(all).clear();
        all.iter().map(move |one| {
            one.clear().unwrap_or(0.0).max(pooled.map_or(0.0, |pooled| pooled.min(one.highest())))
        })
    }

    fn pooled(all: &[Self]) -> Self {
        let freedom: f64 = all.iter().map(|one| one.freedom).sum();
        let sum: f64 = all.iter().map(|one| one.over_noise * one.freedom).sum();
        Self { over_noise: sum / freedom, freedom }
    }

    /// The most that it could be, by its own few cells.
    pub(crate) fn highest(&self) -> f64 {
        self.over_noise * (1.0 + 3.0 / self.freedom.max(1.0).sqrt())
    }

    /// Its power over the noise's, if that is more than 1 by five standard errors.
    pub(crate) fn clear(&self) -> Option<f64> {
        Some(self.over_noise)
            .filter(|&level| self.freedom > 0.0 && level > 1.0 + 5.0 / self.freedom.sqrt())
    }
}
