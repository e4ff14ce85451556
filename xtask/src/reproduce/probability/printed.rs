//! The paper's closed forms as they are printed, with σ = 1, in plain `f64`.
//!
//! `libm`'s `exp` is the same on every machine, and so are the rounding errors on show here.

use subpulse_theory::Model;

/// Ω² and λ² / 2Ω² for each branch.
fn branches(model: &Model) -> [(f64, f64); 2] {
    [model.lambda1(), model.lambda2()].map(|lambda| {
        let omega2 = (1.0 - lambda * lambda) / 2.0;
        (omega2, lambda * lambda / (2.0 * omega2))
    })
}

fn xi(model: &Model) -> f64 {
    1.0 + branches(model).iter().map(|branch| branch.1).sum::<f64>()
}

/// Q(k, l) / `divisor` · exp(-m + m / `divisor`).
fn term(model: &Model, [k, l]: [usize; 2], divisor: f64) -> f64 {
    let [(omega1, _), (omega2, _)] = branches(model);
    let q = 1.0 / ((k as f64 * omega1 + 1.0) * (l as f64 * omega2 + 1.0));
    q / divisor * libm::exp(model.m() / divisor - model.m())
}

fn p(model: &Model, [k, l]: [usize; 2]) -> f64 {
    let [(omega1, ratio1), (omega2, ratio2)] = branches(model);
    xi(model) - ratio1 / (k as f64 * omega1 + 1.0) - ratio2 / (l as f64 * omega2 + 1.0)
}

/// The printed U, with k and l counted down from M - 1 and N - 1.
fn u(model: &Model, [k, l]: [usize; 2]) -> f64 {
    let ([(omega1, ratio1), (omega2, ratio2)], xi) = (branches(model), xi(model));
    xi - xi * ratio1 / (-(k as f64) * omega1 - 1.0) - xi * ratio2 / (-(l as f64) * omega2 - 1.0)
}

/// (-1)^k C(cells - 1, k).
fn signed_binomial(cells: usize, k: usize) -> f64 {
    (1..=k).fold(1.0, |product, i| product * -((cells - i) as f64) / i as f64)
}

fn weight(model: &Model, [k, l]: [usize; 2]) -> f64 {
    signed_binomial(model.pulses(), k) * signed_binomial(model.subpulses(), l)
}

fn double_sum(model: &Model, divisor: fn(&Model, [usize; 2]) -> f64) -> f64 {
    let indices = (0..model.pulses()).flat_map(|k| (0..model.subpulses()).map(move |l| [k, l]));
    indices.map(|at| weight(model, at) * term(model, at, divisor(model, at))).sum()
}

/// Proposition I.
pub(super) fn pd(model: &Model) -> f64 {
    double_sum(model, u)
}

/// Proposition I with P in the place of U, as its proof has it.
pub(super) fn mended_pd(model: &Model) -> f64 {
    double_sum(model, p)
}

/// Corollary I, whose terms have k = l and alternate in sign.
pub(super) fn pfa(model: &Model) -> f64 {
    let diagonal = (1..model.pulses().min(model.subpulses())).map(|k| {
        let sign = if k % 2 == 1 { 1.0 } else { -1.0 };
        sign * weight(model, [k, k]) * term(model, [k, k], p(model, [k, k]))
    });
    diagonal.sum()
}
