//! The noise level, measured where the targets are not.

use num_complex::{Complex32, Complex64};

use super::kernels::{add_clipped_power, correlate, energy, widen};
use super::pulse::PulseModel;

/// Powers are clipped at this multiple of a first guess, so that echoes hardly count.
const CLIP: f64 = 3.0;

/// One burst's noise power against lag.
#[derive(Debug, Default, Clone)]
pub(super) struct NoiseMap {
    first_lag: isize,
    segment_lags: f64,
    /// Each segment's own estimate.
    pub(super) measured: Vec<f64>,
    levels: Vec<f64>,
}

impl NoiseMap {
    pub(super) fn resize(&mut self, first_lag: isize, segment_lags: f64, segments: usize) {
        (self.first_lag, self.segment_lags) = (first_lag, segment_lags);
        self.measured.resize(segments, 0.0);
    }

    /// Pools the segments that agree within `scatter`, their relative standard error. One that
    /// does not takes the highest level around it, since a step may lie anywhere inside.
    pub(super) fn pool(&mut self, scatter: f64) {
        self.levels.clone_from(&self.measured);
        let typical = median(&mut self.levels);
        let agrees = |level: f64| (level - typical).abs() <= 3.5 * scatter * typical;
        let (sum, count) = self
            .measured
            .iter()
            .filter(|&&level| agrees(level))
            .fold((0.0, 0.0), |(sum, count), level| (sum + level, count + 1.0));
        let highest = self.measured.iter().copied().fold(0.0, f64::max);
        // Blanked samples hold only rounding errors, and must not look like a quiet sky.
        let least = (1e-4 * typical).max(1e-9 * highest).max(1e-30);
        for (index, level) in self.levels.iter_mut().enumerate() {
            let around =
                &self.measured[index.saturating_sub(1)..self.measured.len().min(index + 2)];
            *level = if around.iter().all(|&level| agrees(level)) {
                sum / count
            } else {
                around.iter().copied().fold(0.0, f64::max)
            }
            .max(least);
        }
    }

    pub(super) fn at(&self, lag: f64) -> f64 {
        let segment = ((lag - self.first_lag as f64) / self.segment_lags) as usize;
        self.levels[segment.min(self.levels.len() - 1)]
    }
}

pub(super) fn median(values: &mut [f64]) -> f64 {
    if values.is_empty() {
        0.0
    } else {
        *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
    }
}

/// The mean of exponential noise in some rows of filter outputs, each cell's power being weighted.
pub(super) fn clipped_mean<'a>(
    row: impl Fn(usize) -> &'a [Complex32],
    rows: usize,
    weights: &[f32],
    sums: &mut Vec<f32>,
) -> f64 {
    let mut sample = [0.0; 31];
    for (index, power) in sample.iter_mut().enumerate() {
        let lag = index * weights.len() / 31;
        *power = f64::from(row(index * 13 % 31 * rows / 31)[lag].norm_sqr() * weights[lag]);
    }
    let ceiling = CLIP * median(&mut sample) / std::f64::consts::LN_2;
    sums.clear();
    sums.resize(weights.len(), 0.0);
    (0..rows).for_each(|index| add_clipped_power(sums, row(index), weights, ceiling as f32));
    let clipped =
        sums.iter().map(|&sum| f64::from(sum)).sum::<f64>() / (rows * weights.len()) as f64;
    if clipped <= 0.0 {
        return 0.0;
    }
    // Clipping leaves `level (1 - exp(-ceiling / level))`.
    (0..8).fold(clipped, |level, _| clipped / -(-ceiling / level).exp_m1())
}

/// The matched filter's noise output in a single pulse, judged from its quiet stretches alone.
///
/// One pulse has no empty Doppler bins, and an echo's sidelobes reach twice as far as its samples.
pub(super) fn quiet_level(row: &[Complex32], model: &PulseModel) -> f64 {
    let stretch = (16 * (model.cell / 2.0).ceil() as usize).min(row.len());
    let powers: Vec<f64> =
        row.chunks_exact(stretch).map(|part| energy(part) / stretch as f64).collect();
    let mut live: Vec<f64> = powers.iter().copied().filter(|&power| power > 0.0).collect();
    live.sort_unstable_by(f64::total_cmp);
    let Some(&quartile) = live.get(live.len() / 4) else { return 0.0 };
    let ceiling = (0..3).fold(2.3 * quartile, |ceiling, _| {
        let quiet = &live[..live.partition_point(|&power| power <= ceiling)];
        1.9 * quiet.iter().sum::<f64>() / quiet.len() as f64
    });
    let quiet = || {
        row.chunks_exact(stretch)
            .zip(&powers)
            .filter(|&(_, &power)| power > 0.0 && power <= ceiling)
    };
    // Noise that has been filtered comes out of the matched filter stronger than it goes in.
    let shared = |apart: usize| {
        let products = quiet().map(|(part, _)| widen(correlate(part, apart as isize, part)));
        let noise = products.sum::<Complex64>() / (quiet().count() * (stretch - apart)) as f64;
        let pulse: Complex64 =
            model.replica[apart..].iter().zip(&model.replica).map(|(a, b)| a * b.conj()).sum();
        (noise * pulse.conj()).re
    };
    let lags = ((1.5 * model.cell) as usize).min(stretch / 2).min(model.taps);
    let total = shared(0) + 2.0 * (1..=lags).map(shared).sum::<f64>();
    total.max(shared(0) / 2.0) / model.replica.iter().map(Complex64::norm_sqr).sum::<f64>()
}
