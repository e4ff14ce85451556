//! The noise level, measured where the targets are not.

use num_complex::{Complex32, Complex64};

use super::kernels::{correlate, energy, widen};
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

    /// Pools the segments that agree within `scatter`, their relative standard error. Where they
    /// do not, a segment takes the highest level around it, since a step may lie anywhere inside.
    pub(super) fn pool(&mut self, scatter: f64) {
        self.levels.clone_from(&self.measured);
        let typical = median(&mut self.levels);
        let agree = |levels: &[f64]| {
            let (sum, count) = (levels.iter().sum::<f64>(), levels.len() as f64);
            (sum - count * typical).abs() <= 3.5 * scatter * typical * count.sqrt()
        };
        let agreeing = || self.measured.iter().filter(|&&level| agree(&[level]));
        let pooled = agreeing().sum::<f64>() / agreeing().count() as f64;
        let highest = |levels: &[f64]| levels.iter().copied().fold(0.0, f64::max);
        // Blanked samples hold only rounding errors, and must not look like a quiet sky.
        let least = (1e-4 * typical).max(1e-9 * highest(&self.measured)).max(1e-30);
        for (index, level) in self.levels.iter_mut().enumerate() {
            let around =
                &self.measured[index.saturating_sub(1)..self.measured.len().min(index + 2)];
            let is_even = agree(around) && around.chunks(1).all(agree);
            *level = if is_even { pooled } else { highest(around) }.max(least);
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

/// The mean of exponential noise in `rows` × `lags` cells, given each one's `power` and the sum of
/// their powers `clipped` at a ceiling.
pub(super) fn clipped_mean(
    (rows, lags): (usize, usize),
    power: impl Fn(usize, usize) -> f32,
    clipped: impl FnOnce(f32) -> f64,
) -> f64 {
    let mut sample: [f64; 31] =
        std::array::from_fn(|index| power(index * 13 % 31 * rows / 31, index * lags / 31).into());
    let ceiling = CLIP * median(&mut sample) / std::f64::consts::LN_2;
    let clipped = clipped(ceiling as f32) / (rows * lags) as f64;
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
    let stretch = (8 * model.cell.ceil() as usize).min(row.len() / 12).max(16).min(row.len());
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
    let values = (quiet().count() * stretch) as f64;
    let noise_correlation = |apart: usize| {
        let products = quiet().map(|(part, _)| widen(correlate(part, apart as isize, part)));
        products.sum::<Complex64>() / (values * (1.0 - apart as f64 / stretch as f64))
    };
    let pulse_correlation = |apart: usize| -> Complex64 {
        model.replica[apart..].iter().zip(&model.replica).map(|(a, b)| a * b.conj()).sum()
    };
    // Noise that has been filtered comes out of the matched filter stronger than it goes in.
    let white = noise_correlation(0).re;
    let lags = (1..=(stretch / 2).min(model.taps)).map(|apart| (apart, noise_correlation(apart)));
    let coloured = lags.take_while(|(_, noise)| noise.norm() > 2.0 * white / values.sqrt());
    let extra: f64 =
        coloured.map(|(apart, noise)| (noise * pulse_correlation(apart).conj()).re).sum();
    (white + 2.0 * extra / pulse_correlation(0).re).max(white / 2.0)
}
