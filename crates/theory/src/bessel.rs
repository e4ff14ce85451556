//! The one Bessel function that the densities need.

use std::f64::consts::TAU;

/// From here on, the asymptotic series' least term, about `exp(-2x)`, is under the last bit.
const ASYMPTOTIC: f64 = 20.0;

/// `exp(-x) I₀(x)` for `x ≥ 0`, to a few units of the last bit. Both series have only positive terms.
pub(crate) fn scaled_i0(x: f64) -> f64 {
    if x < ASYMPTOTIC {
        series(|k| x * x / (4.0 * k * k)) * (-x).exp()
    } else {
        series(|k| (2.0 * k - 1.0).powi(2) / (8.0 * k * x)) / (TAU * x).sqrt()
    }
}

/// 1 and the terms that follow it, each `ratio(k)` times the last. Neither series needs 40.
fn series(ratio: impl Fn(f64) -> f64) -> f64 {
    let (mut term, mut sum) = (1.0, 1.0);
    for k in 1..40 {
        term *= ratio(f64::from(k));
        sum += term;
        if term < f64::EPSILON / 4.0 * sum {
            break;
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::scaled_i0;

    #[test]
    fn it_agrees_with_mpmath_on_both_sides_of_the_seam() {
        for (x, expected) in [
            (0.0, 1.0),
            (0.001, 0.9990007495835156),
            (1.0, 0.46575960759364043),
            (7.5, 0.14831583007739552),
            (19.999, 0.08978258606096536),
            (20.0, 0.08978031188482602),
            (50.0, 0.05656162664745419),
            (10000.0, 0.003989472674604732),
            (1e15, 1.2615662610100802e-08),
        ] {
            assert!((scaled_i0(x) / expected - 1.0).abs() < 2e-15, "{x}: {}", scaled_i0(x));
        }
    }
}
