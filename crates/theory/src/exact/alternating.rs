//! The closed form: sums of `t(k, l) = (-1)^(k+l) C(M-1, k) C(N-1, l) T(k, l)`, where `T` is the
//! probability that k given cells beat the target's in one branch and l in the other.

use super::double::Double;
use crate::model::Branch;
use crate::{Model, Swerling};

/// Past this the sum nearly always cancels beyond use, and trying it costs time.
const MAX_RIVALS: usize = 63;
/// Bounds the relative error of one term, which its `exp` dominates.
const TERM_ERROR: f64 = 5e-25;
const TOLERANCE: f64 = 1e-12;
/// Terms under exp(-650) are dropped; times their binomials, they stay under this.
const NEGLIGIBLE: f64 = 1e-240;

/// A sum, and the sum of its terms' sizes, which bounds its rounding error.
#[derive(Clone, Copy)]
struct Sum {
    value: Double,
    size: f64,
}

impl Sum {
    const EMPTY: Self = Self { value: Double::ZERO, size: 0.0 };

    fn of(term: Double) -> Self {
        Self { value: term, size: term.rounded().abs() }
    }

    fn plus(self, other: Self) -> Self {
        Self { value: self.value.add(other.value), size: self.size + other.size }
    }

    fn trusted(self) -> Option<f64> {
        let value = self.value.rounded();
        (self.size * TERM_ERROR <= TOLERANCE * value.abs() + NEGLIGIBLE).then_some(value)
    }
}

/// What one branch gives to the terms of index k, with a = 1 + k s (1 - λ²).
struct Factor {
    /// (-1)^k C(rivals, k) / a
    weight: Double,
    /// k s λ² / a
    load: Double,
}

fn factors(branch: Branch) -> Vec<Factor> {
    let mut binomial = Double::ONE;
    let factor = |k: usize| {
        let index = Double::new(k as f64);
        let a = Double::ONE.add(index.mul(Double::new(branch.own_power)));
        let weight = binomial.div(a);
        let next = Double::new(k as f64 - branch.rivals as f64).div(index.add(Double::ONE));
        binomial = binomial.mul(next);
        Factor { weight, load: index.mul(Double::new(branch.common_gain)).div(a) }
    };
    (0..=branch.rivals).map(factor).collect()
}

/// `t(k, l)`, with p = 1 + both loads and x = m (1 - 1/p).
fn term(model: &Model, pulse: &Factor, subpulse: &Factor) -> Double {
    let inverse_p = Double::ONE.div(Double::ONE.add(pulse.load).add(subpulse.load));
    let x = Double::new(model.m()).mul(Double::ONE.add(inverse_p.scaled(-1.0)));
    let fading = match model.swerling() {
        Swerling::Zero => x.exp_of_negative(),
        Swerling::One | Swerling::Two => Double::ONE.div(Double::ONE.add(x)),
        Swerling::Three | Swerling::Four => {
            let root = Double::ONE.add(x.scaled(0.5));
            Double::ONE.div(root.mul(root))
        }
    };
    pulse.weight.mul(subpulse.weight).mul(inverse_p).mul(fading)
}

/// The values in the order of `Event::ALL`, or `None` if rounding may have spoilt any of them.
pub(super) fn probabilities(model: &Model) -> Option<[f64; 5]> {
    let [pulse, subpulse] = model.branches();
    if pulse.rivals > MAX_RIVALS {
        return None;
    }
    let (pulse, subpulse) = (factors(pulse), factors(subpulse));
    let block = |rows: &[Factor], columns: &[Factor]| {
        let mut sum = Sum::EMPTY;
        for row in rows {
            for column in columns {
                sum = sum.plus(Sum::of(term(model, row, column)));
            }
        }
        sum
    };
    // t(0, 0) is exactly 1, so leaving it out gives each complement without cancellation.
    let one = Sum::of(Double::ONE);
    let pulse_only = block(&pulse[1..], &subpulse[..1]);
    let joint = block(&pulse[1..], &subpulse[1..]);
    let rest = pulse_only.plus(block(&pulse[..1], &subpulse[1..])).plus(joint);
    Some([
        one.plus(rest).trusted()?,
        -rest.trusted()?,
        joint.trusted()?,
        one.plus(pulse_only).trusted()?,
        -pulse_only.trusted()?,
    ])
}
