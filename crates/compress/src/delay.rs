//! Samples between samples.

use std::f64::consts::PI;

use num_complex::Complex32;

/// The interpolator's reach on each side.
pub const MARGIN: usize = 16;
/// A place this close to a sample is copied, which errs by under -70 dB.
pub const ON_A_SAMPLE: f64 = 1e-4;

/// Sets `out[n]` to the signal at `MARGIN + n + fraction`, for a fraction within ±½.
///
/// The Blackman-windowed sinc is flat to within -70 dB over 80% of the band.
///
/// # Panics
/// Unless `input` is at least `2 MARGIN` longer than `out`.
pub fn interpolate(input: &[Complex32], fraction: f64, out: &mut [Complex32]) {
    const LANES: usize = 32;
    if fraction.abs() < ON_A_SAMPLE {
        return out.copy_from_slice(&input[MARGIN..][..out.len()]);
    }
    let weights: [f32; 2 * MARGIN + 1] = std::array::from_fn(|tap| {
        let angle = PI * (tap as f64 - MARGIN as f64 - fraction);
        let cosine = (angle / (MARGIN as f64 + 0.5)).cos();
        (angle.sin() / angle * (0.34 + 0.5 * cosine + 0.16 * cosine * cosine)) as f32
    });
    let input: &[f32] = pulp::bytemuck::cast_slice(input);
    let (blocks, rest) = pulp::bytemuck::cast_slice_mut::<_, f32>(out).as_chunks_mut::<LANES>();
    for (index, block) in blocks.iter_mut().enumerate() {
        // The sums of a block stay in registers through all the taps.
        let mut sums = [0.0; LANES];
        for (tap, weight) in weights.iter().enumerate() {
            let values = &input[index * LANES + 2 * tap..][..LANES];
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        }
        *block = sums;
    }
    for (index, out) in (blocks.len() * LANES..).zip(rest) {
        *out =
            weights.iter().zip(input[index..].iter().step_by(2)).map(|(w, value)| w * value).sum();
    }
}
