//! Sums that come out the same to the last bit in any order and grouping.

use std::collections::BTreeMap;

/// Binary exponents that share a bin. A bin then has room for 2^59 terms.
const BIN_BITS: u16 = 16;
pub(crate) const BINS: u16 = 2048 / BIN_BITS;

/// Several sums of non-negative numbers, each kept without rounding as integers binned by exponent.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    /// By which sum and which bin.
    pub(crate) bins: BTreeMap<(u16, u16), u128>,
}

impl Tally {
    /// Sums of one term each. Subnormal terms count as 0.
    pub(crate) fn of(terms: impl IntoIterator<Item = f64>) -> Self {
        let binned = (0..).zip(terms).filter(|(_, term)| term.is_normal()).map(|(sum, term)| {
            let exponent = (term.to_bits() >> 52) as u16;
            let mantissa = u128::from(term.to_bits() & ((1 << 52) - 1) | 1 << 52);
            ((sum, exponent / BIN_BITS), mantissa << (exponent % BIN_BITS))
        });
        Self { bins: binned.collect() }
    }

    pub(crate) fn plus(mut self, other: &Self) -> Self {
        for (&place, &amount) in &other.bins {
            let bin = self.bins.entry(place).or_default();
            *bin = bin.saturating_add(amount);
        }
        self
    }

    pub(crate) fn total(&self, sum: usize) -> f64 {
        let bins = self.bins.range((sum as u16, 0)..(sum as u16, BINS));
        bins.fold(0.0, |total, (&(_, bin), &amount)| {
            total + amount as f64 * f64::EPSILON * 2f64.powi(i32::from(bin * BIN_BITS) - 1023)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_too_small_for_a_float_sum_still_count() {
        let mut tally = Tally::of([1.0, 0.0, 3e-200]);
        for _ in 0..1024 {
            tally = tally.plus(&Tally::of([2f64.powi(-60), 0.0, 0.0]));
        }
        assert_eq!([0, 1, 2].map(|sum| tally.total(sum)), [1.0 + 2f64.powi(-50), 0.0, 3e-200]);
    }
}
