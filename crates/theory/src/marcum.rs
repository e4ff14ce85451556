use crate::Tails;
use crate::counts::{Count, exceeds};
use crate::error::{Error, count, within};

pub(crate) const MAX_ORDER: usize = 10_000;

/// Marcum's Q function `Q_order(a, b)` and its complement.
///
/// It is the probability that a vector of 2 · `order` unit normal variables, whose mean has length
/// `a`, is longer than `b`. `Q₁(a, b) = ∫ x exp(-(x² + a²)/2) I₀(a x) dx` from `b` upwards.
///
/// Valid for orders from 1 to 10 000 and for `a` and `b` from 0 to 1e4; each tail is good to 1e-9
/// relative down to 1e-280.
///
/// ```
/// let q = subpulse_theory::marcum_q(1, 1.0, 12.0)?;
/// assert!((q.probability() / 6.715506234289e-28 - 1.0).abs() < 1e-11);
/// # Ok::<(), subpulse_theory::Error>(())
/// ```
pub fn marcum_q(order: usize, a: f64, b: f64) -> Result<Tails, Error> {
    let (a, b) = (within("a", a, 0.0..=1e4)?, within("b", b, 0.0..=1e4)?);
    let signal = Count { mean: 0.5 * a * a, shape: None };
    Ok(exceeds(0.5 * b * b, count("order", order, MAX_ORDER)?, signal))
}
