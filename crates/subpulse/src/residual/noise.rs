//! One burst's noise power, by range and by filter.

use std::ops::Range;

use subpulse_cube::Grid;
use subpulse_detect::NoiseMap;

#[derive(Debug, Default, Clone)]
pub(crate) struct BurstNoise {
    /// In the scan's first filter.
    pub(crate) by_lag: NoiseMap,
    /// What each block measured in each filter, over the first one's: `[block, filter]`.
    pub(crate) measured: Vec<f64>,
    /// The same for all blocks together; a single value if the filters agree.
    by_filter: Vec<f64>,
    /// For each block, what is too narrow in both range and filter for those.
    pub(crate) raised: Vec<Vec<Raised>>,
}

/// Some lags of one filter whose Doppler bins are all well above the noise.
#[derive(Debug, Clone)]
pub(crate) struct Raised {
    pub(crate) filter: usize,
    pub(crate) lags: Range<f64>,
    pub(crate) level: f64,
}

impl BurstNoise {
    /// Pools the blocks. One block's values have the relative standard error `scatter`.
    pub(crate) fn pool_filters(&mut self, filters: usize, scatter: f64) {
        let blocks = (self.measured.len() / filters) as f64;
        let mean =
            |filter: usize| self.measured[filter..].iter().step_by(filters).sum::<f64>() / blocks;
        self.by_filter = (0..filters).map(mean).collect();
        let all = self.by_filter.iter().sum::<f64>() / filters as f64;
        if self
            .by_filter
            .iter()
            .all(|level| (level / all).ln().abs() < 4.0 * scatter / blocks.sqrt())
        {
            self.by_filter = vec![all];
        }
    }

    /// The noisiest filter's level over that at this shift.
    pub(crate) fn headroom(&self, grid: &Grid, doppler_hz: f64) -> f64 {
        self.by_filter.iter().copied().fold(0.0, f64::max) / self.colour(grid, doppler_hz)
    }

    #[inline]
    pub(crate) fn at(&self, grid: &Grid, lag: f64, doppler_hz: f64) -> f64 {
        self.by_lag.at(lag) * self.colour(grid, doppler_hz)
    }

    /// As [`at`](Self::at), or the raised level there if that is more. This is too rough to fit by,
    /// but keeps the speckle of a thin layer from being tried.
    #[inline]
    pub(crate) fn with_raised(&self, grid: &Grid, block: usize, lag: f64, doppler_hz: f64) -> f64 {
        let raised = self.raised.get(block).map_or(&[][..], Vec::as_slice);
        let level = self.at(grid, lag, doppler_hz);
        if raised.is_empty() {
            return level;
        }
        let place = (doppler_hz - grid.filter_hz(0.0)) / grid.filter_step_hz();
        let near = raised[raised.partition_point(|one| (one.filter as f64) < place - 0.9)..]
            .iter()
            .take_while(|one| (one.filter as f64) < place + 0.9);
        near.filter(|one| one.lags.contains(&lag)).map(|one| one.level).fold(level, f64::max)
    }

    #[inline]
    fn colour(&self, grid: &Grid, doppler_hz: f64) -> f64 {
        let last = self.by_filter.len().saturating_sub(1);
        if last == 0 {
            return self.by_filter.first().copied().unwrap_or(1.0);
        }
        let place =
            ((doppler_hz - grid.filter_hz(0.0)) / grid.filter_step_hz()).max(0.0).min(last as f64);
        let below = (place as usize).min(last - 1);
        self.by_filter[below]
            + (place - below as f64) * (self.by_filter[below + 1] - self.by_filter[below])
    }
}
