//! Branch-free single-precision functions of random bits, each good to a few units in the last place.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

const MANTISSA_BITS: u32 = 23;
/// Evenly spaced angles average a smooth periodic function as the trapezoid rule does, with an error
/// that falls exponentially. With 1024 to the half turn it is far under single precision.
pub(super) const ANGLE_BITS: u32 = 10;

/// Horner's rule; the highest order comes first.
#[inline(always)]
fn polynomial<const N: usize>(x: f32, coefficients: [f32; N]) -> f32 {
    let mut sum = coefficients[0];
    for &coefficient in &coefficients[1..] {
        sum = sum.mul_add(x, coefficient);
    }
    sum
}

/// Uniform from 2^-31 to 1.
#[inline(always)]
pub(super) fn uniform(bits: u32) -> f32 {
    (bits >> 1 | 1) as i32 as f32 * (1.0 / 2_147_483_648.0)
}

/// `-ln(uniform(bits))`: the power of a unit complex Gaussian.
#[inline(always)]
pub(super) fn exponential(bits: u32) -> f32 {
    // Splits the number into 2^exponent times a mantissa between √½ and √2.
    let shifted = uniform(bits).to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits());
    let exponent = (shifted as i32 >> MANTISSA_BITS) as f32;
    let fraction = shifted & ((1 << MANTISSA_BITS) - 1);
    let mantissa = f32::from_bits(fraction.wrapping_add(FRAC_1_SQRT_2.to_bits()));
    let s = (1.0 - mantissa) / (1.0 + mantissa);
    s.mul_add(polynomial(s * s, [2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0]), exponent * -LN_2)
}

/// Distributed as the cosine of a uniform angle: the sine of one within ±π/2, from the top bits.
#[inline(always)]
pub(super) fn cosine(bits: u32) -> f32 {
    const STEP: f32 = PI / (1 << ANGLE_BITS) as f32;
    let x = ((bits as i32 >> (32 - ANGLE_BITS)) as f32).mul_add(STEP, 0.5 * STEP);
    let series =
        [-1.0 / 39_916_800.0, 1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0];
    x * polynomial(x * x, series)
}

/// `exp(-power)` for `power` from 0. It stops falling at exp(-40), far under any uniform draw.
#[inline(always)]
pub(super) fn decay(power: f32) -> f32 {
    // Adding this pushes the fraction out of the mantissa, which leaves the nearest integer there.
    const ROUNDER: f32 = 12_582_912.0;
    let power = if power < 40.0 { power } else { 40.0 };
    let octaves = power.mul_add(LOG2_E, ROUNDER);
    let x = (octaves - ROUNDER).mul_add(LN_2, -power);
    let rest = polynomial(x, [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0]);
    f32::from_bits(rest.to_bits().wrapping_sub(octaves.to_bits() << MANTISSA_BITS))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_function_matches_the_standard_one() {
        for bits in (0..u32::MAX).step_by(4099).chain(0..5000).chain([u32::MAX]) {
            let power = -f64::from(uniform(bits)).ln();
            assert!(exponential(bits) >= 0.0);
            assert!((f64::from(exponential(bits)) - power).abs() < 2e-7 * (1.0 + power));
            let angle = (f64::from(bits as i32 >> 22) + 0.5) * std::f64::consts::PI / 1024.0;
            assert!((f64::from(cosine(bits)) - angle.sin()).abs() < 3e-7);
            let ratio = f64::from(decay(power as f32)) / (-power).exp();
            assert!((ratio - 1.0).abs() < 3e-7 * (1.0 + power));
        }
        assert!(decay(1e9) * 4095.0 < uniform(0));
    }
}
