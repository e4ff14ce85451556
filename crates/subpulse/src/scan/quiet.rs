//! The noise level of a single pulse.

use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{correlate, energy, widen};

use crate::model::{BurstLayout, Layout};

/// The matched filter's noise output in a single pulse, judged from its quiet stretches alone.
///
/// One pulse has no empty Doppler bins, and an echo's sidelobes reach twice as far as its samples.
pub(crate) fn quiet_level(row: &[Complex32], layout: &Layout, burst: &BurstLayout) -> f64 {
    let model = layout.template(burst);
    let stretch = (8 * model.cell().ceil() as usize).min(row.len() / 12).max(16).min(row.len());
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
    let mut pulse = vec![Complex32::ZERO; model.length(1.0)];
    model.render(0.0, 1.0, &vec![Complex32::ONE; pulse.len()], &mut pulse);
    let pulse_correlation = |apart: usize| widen(correlate(&pulse, apart as isize, &pulse));
    // Noise that has been filtered comes out of the matched filter stronger than it goes in.
    let white = noise_correlation(0).re;
    let lags = (1..=(stretch / 2).min(model.taps())).map(|apart| (apart, noise_correlation(apart)));
    let coloured = lags.take_while(|(_, noise)| noise.norm() > 2.0 * white / values.sqrt());
    let extra: f64 =
        coloured.map(|(apart, noise)| (noise * pulse_correlation(apart).conj()).re).sum();
    (white + 2.0 * extra / pulse_correlation(0).re).max(white / 2.0)
}
