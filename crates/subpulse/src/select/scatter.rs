//! How far an echo's phases stray from those of a steady one.

use num_complex::Complex64;

use super::patch::{Patch, dot};

/// It sets the unit of evidence between folds, and widens the errors of speed and acceleration.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PhaseScatter {
    /// For each degree of freedom, in the samples' own scale.
    power: f64,
    pub(crate) freedom: f64,
}

impl PhaseScatter {
    /// `noises` are the levels that the patch's bursts were scaled by. The motion took `fitted` degrees of freedom.
    pub(crate) fn new(patch: &Patch, noises: &[f64], fitted: usize) -> Self {
        let (mut sum, mut freedom) = (0.0, -(fitted as f64));
        for series in patch.series().iter().filter(|one| one.freedom > 0.0) {
            let steady = vec![Complex64::ONE; series.outputs.len()];
            let echo = series.gram.times(&steady);
            let amplitude = dot(&steady, &series.outputs) / dot(&steady, &echo).re;
            let along = Complex64::cis(-amplitude.arg());
            let across = |(output, echo): (&Complex64, &Complex64)| {
                ((output - echo * amplitude) * along).im.into()
            };
            let across: Vec<Complex64> = series.outputs.iter().zip(&echo).map(across).collect();
            sum += 2.0 * noises[series.burst] * series.gram.power(&across);
            freedom += series.outputs.len() as f64 - 1.0;
        }
        Self { power: if freedom >= 1.0 { sum / freedom } else { 0.0 }, freedom }
    }

    /// How many times wider they scatter, in power, than noise of this level makes them. It is 1
    /// unless the excess is four standard errors.
    pub(crate) fn over(&self, noise: f64) -> f64 {
        let is_clear = self.power > noise * (1.0 + 4.0 * (2.0 / self.freedom).sqrt());
        if is_clear { self.power / noise } else { 1.0 }
    }
}
