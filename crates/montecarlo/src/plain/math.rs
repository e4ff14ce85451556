//! Branch-free single-precision functions of random bits, each good to a few units in the last place.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

const MANTISSA_BITS: u32 = 23;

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
    let z = s * s;
    s * ((2.0 + z * (2.0 / 3.0)) + z * z * (2.0 / 5.0 + z * (2.0 / 7.0))) - exponent * LN_2
}

/// Distributed as the cosine of a uniform angle: the sine of one between -π/2 and π/2.
#[inline(always)]
pub(super) fn cosine(bits: u32) -> f32 {
    let x = bits as i32 as f32 * (PI / 4_294_967_296.0);
    let z = x * x;
    let high_orders = 1.0 / 362_880.0 - z * (1.0 / 39_916_800.0);
    x * ((1.0 - z * (1.0 / 6.0))
        + z * z * ((1.0 / 120.0 - z * (1.0 / 5040.0)) + z * z * high_orders))
}

/// `exp(-power)` for `power` from 0. It stops falling at exp(-40), far under any uniform draw.
#[inline(always)]
pub(super) fn decay(power: f32) -> f32 {
    // Adding this pushes the fraction out of the mantissa, which leaves the nearest integer there.
    const ROUNDER: f32 = 12_582_912.0;
    let octaves = if power < 40.0 { power } else { 40.0 } * LOG2_E;
    let whole = octaves + ROUNDER;
    let x = ((whole - ROUNDER) - octaves) * LN_2;
    let z = x * x;
    let high_orders = (1.0 / 24.0 + x * (1.0 / 120.0)) + z * (1.0 / 720.0);
    let rest = (1.0 + x) + z * ((0.5 + x * (1.0 / 6.0)) + z * high_orders);
    f32::from_bits(rest.to_bits().wrapping_sub(whole.to_bits() << MANTISSA_BITS))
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
            let angle = f64::from(bits as i32) * std::f64::consts::PI / 2f64.powi(32);
            assert!((f64::from(cosine(bits)) - angle.sin()).abs() < 3e-7);
            let ratio = f64::from(decay(power as f32)) / (-power).exp();
            assert!((ratio - 1.0).abs() < 3e-7 * (1.0 + power));
        }
        assert!(decay(1e9) * 4095.0 < uniform(0));
    }
}
