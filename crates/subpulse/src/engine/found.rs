//! An accepted target.

use super::fit::Fit;
use super::subtract::Removal;

#[derive(Debug, Clone)]
pub(crate) struct Found {
    pub(crate) fit: Fit,
    /// Each burst's noise power at the target.
    pub(crate) noise: Vec<f64>,
    /// The score less that of the best other fold.
    pub(crate) margin: f64,
    /// The standard error of the lag that comes from not knowing the fold.
    pub(crate) fold_doubt_samples: f64,
    pub(super) removals: Vec<Removal>,
    pub(super) settled: bool,
}

impl Found {
    pub(super) fn new(fit: Fit, removals: Vec<Removal>) -> Self {
        Self {
            fit,
            noise: Vec::new(),
            margin: f64::INFINITY,
            fold_doubt_samples: 0.0,
            removals,
            settled: false,
        }
    }

    /// Each burst's power over its noise.
    pub(crate) fn burst_snrs(&self) -> Vec<f64> {
        self.fit.looks.iter().zip(&self.noise).map(|(look, noise)| look.power / noise).collect()
    }

    /// The mean SNR of a burst, had the gate and the clutter notch left the echoes whole.
    pub(crate) fn mean_snr(&self) -> f64 {
        let seen = || self.fit.looks.iter().zip(&self.noise).filter(|(look, _)| look.kept > 0.0);
        let signal: f64 = seen().map(|(look, noise)| look.power / noise - 1.0).sum();
        let kept: f64 = seen().map(|(look, _)| look.energy * look.kept).sum();
        let whole: f64 = self.fit.looks.iter().map(|look| look.whole_energy).sum();
        (signal * whole / (kept * self.noise.len() as f64)).max(1e-3)
    }
}
