//! Double-double numbers: about 31 digits, from Dekker's exact sums and products.
//!
//! Written here for the sake of `exp`: the closed form needs some 150 of them in a few
//! microseconds, and to 25 digits only.

/// The unevaluated sum of a number and its rounding error.
#[derive(Debug, Clone, Copy)]
pub(super) struct Double(f64, f64);

const STEPS: usize = 256;
/// ln 2 / 256.
const STEP: Double = Double(std::f64::consts::LN_2 / 256.0, 2.319_046_813_846_299_6e-17 / 256.0);

/// 2^(-j / 256), from the Taylor series.
static HALVINGS: [Double; STEPS] = {
    let mut table = [Double::ONE; STEPS];
    let mut j = 1;
    while j < STEPS {
        let exponent = STEP.mul(Double::new(-(j as f64)));
        let mut order = 28.0;
        while order > 0.0 {
            table[j] = table[j].mul(exponent).div(Double::new(order)).add(Double::ONE);
            order -= 1.0;
        }
        j += 1;
    }
    table
};

impl Double {
    pub(super) const ZERO: Self = Self::new(0.0);
    pub(super) const ONE: Self = Self::new(1.0);

    pub(super) const fn new(value: f64) -> Self {
        Self(value, 0.0)
    }

    pub(super) const fn rounded(self) -> f64 {
        self.0
    }

    /// Exact if `factor` is a power of two, of either sign.
    pub(super) const fn scaled(self, factor: f64) -> Self {
        Self(self.0 * factor, self.1 * factor)
    }

    const fn normalised(large: f64, small: f64) -> Self {
        let sum = large + small;
        Self(sum, small - (sum - large))
    }

    /// The error is 1e-32 of the larger operand.
    pub(super) const fn add(self, other: Self) -> Self {
        let sum = self.0 + other.0;
        let taken = sum - self.0;
        let lost = (self.0 - (sum - taken)) + (other.0 - taken);
        Self::normalised(sum, lost + (self.1 + other.1))
    }

    pub(super) const fn mul(self, other: Self) -> Self {
        let product = self.0 * other.0;
        let ((a, b), (c, d)) = (halves(self.0), halves(other.0));
        let lost = ((a * c - product) + a * d + b * c) + b * d;
        Self::normalised(product, lost + (self.0 * other.1 + self.1 * other.0))
    }

    pub(super) const fn div(self, other: Self) -> Self {
        let quotient = self.0 / other.0;
        let remainder = self.add(other.mul(Self::new(-quotient)));
        Self::normalised(quotient, remainder.0 / other.0)
    }

    /// exp(-self) to 3e-25 relative, for `self` from 0 to 650; 0 beyond.
    pub(super) fn exp_of_negative(self) -> Self {
        if self.0 > 650.0 {
            return Self::ZERO;
        }
        let steps = (self.0 * (1.0 / STEP.0) + 0.5) as u32;
        let rest = STEP.mul(Self::new(steps.into())).add(self.scaled(-1.0));
        // With |rest| < 1.4e-3, plain precision is enough from the cube on.
        let r = rest.0;
        let high_orders = (r * r * r)
            * (1.0 / 6.0 + r * (1.0 / 24.0 + r * (1.0 / 120.0 + r * (1.0 / 720.0 + r / 5040.0))));
        let series =
            Self::ONE.add(rest).add(rest.mul(rest).scaled(0.5).add(Self::new(high_orders)));
        let whole_halvings = f64::from_bits((1023 - u64::from(steps) / STEPS as u64) << 52);
        series.mul(HALVINGS[steps as usize % STEPS]).scaled(whole_halvings)
    }
}

/// Splits a number into two of 26 bits, whose products are exact.
const fn halves(value: f64) -> (f64, f64) {
    let spread = value * 134_217_729.0;
    let high = spread - (spread - value);
    (high, value - high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_of_a_sum_is_the_product_to_24_digits() {
        for i in 0..5000 {
            let (x, y) = (Double::new(f64::from(i) * 0.0917), Double::new(f64::from(i).sqrt()));
            let product = x.exp_of_negative().mul(y.exp_of_negative());
            let ratio = product.div(x.add(y).exp_of_negative());
            assert!(ratio.add(Double::new(-1.0)).0.abs() < 9e-25, "{x:?}");
            assert!((x.exp_of_negative().0 / (-x.0).exp() - 1.0).abs() < 1e-15);
        }
    }
}
