//! Round numbers, for a radar file that people will read and build.

/// `value` cut to `digits` significant digits by `cut`, such as `f64::floor`.
pub(crate) fn to_digits(value: f64, digits: i32, cut: fn(f64) -> f64) -> f64 {
    if value == 0.0 {
        return 0.0;
    }
    let decimals = digits - 1 - value.log10().floor() as i32;
    // Only whole powers of ten are exact, so only they give the float that prints shortest.
    let scale = 10f64.powi(decimals.abs());
    if decimals > 0 { cut(value * scale) / scale } else { cut(value / scale) * scale }
}

/// The greatest of 1, 2 or 5 times a power of ten that does not exceed `value`.
pub(crate) fn down_to_1_2_5(value: f64) -> f64 {
    let cut = |digit| [5.0, 2.0].into_iter().find(|&step| digit >= step).unwrap_or(1.0);
    to_digits(value, 1, cut)
}
