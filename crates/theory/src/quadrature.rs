//! Adaptive Gauss-Kronrod integration of several positive functions at once.

use std::array::from_fn;

use crate::Error;

/// Bounds the error of the 15-point rule. The 31-point result that is returned is far better.
const RELATIVE_TOLERANCE: f64 = 5e-10;
const MAX_PANELS: usize = 200;

/// The right half of the rule on [-1, 1]: node, Kronrod weight and Gauss weight.
const RULE: [(f64, f64, f64); 16] = [
    (0.0, 0.10133000701479154, 0.2025782419255613),
    (0.1011420669187175, 0.10076984552387559, 0.0),
    (0.20119409399743451, 0.09917359872179196, 0.19843148532711158),
    (0.29918000715316884, 0.09664272698362368, 0.0),
    (0.3941513470775634, 0.09312659817082532, 0.1861610000155622),
    (0.4850818636402397, 0.08856444305621176, 0.0),
    (0.5709721726085388, 0.08308050282313302, 0.16626920581699392),
    (0.650996741297417, 0.07684968075772038, 0.0),
    (0.7244177313601701, 0.06985412131872826, 0.13957067792615432),
    (0.790418501442466, 0.06200956780067064, 0.0),
    (0.8482065834104272, 0.05348152469092809, 0.10715922046717194),
    (0.8972645323440819, 0.04458975132476488, 0.0),
    (0.937273392400706, 0.03534636079137585, 0.07036604748810812),
    (0.9677390756791391, 0.02546084732671532, 0.0),
    (0.9879925180204854, 0.015007947329316122, 0.03075324199611727),
    (0.9980022986933971, 0.005377479872923349, 0.0),
];

struct Panel<const N: usize> {
    start: f64,
    end: f64,
    value: [f64; N],
    error: [f64; N],
}

impl<const N: usize> Panel<N> {
    fn new(
        start: f64,
        end: f64,
        f: &impl Fn(f64) -> Result<[f64; N], Error>,
    ) -> Result<Self, Error> {
        let (centre, radius) = (0.5 * (start + end), 0.5 * (end - start));
        let (mut kronrod, mut gauss) = ([0.0; N], [0.0; N]);
        for (node, kronrod_weight, gauss_weight) in RULE {
            let right = f(centre + radius * node)?;
            let left = if node == 0.0 { [0.0; N] } else { f(centre - radius * node)? };
            for i in 0..N {
                kronrod[i] += radius * kronrod_weight * (left[i] + right[i]);
                gauss[i] += radius * gauss_weight * (left[i] + right[i]);
            }
        }
        Ok(Self { start, end, value: kronrod, error: from_fn(|i| (kronrod[i] - gauss[i]).abs()) })
    }
}

/// Integrates `f` from the first of `edges` to the last, halving the worst panel until each
/// integral's error is within the relative tolerance or under `negligible`.
pub(crate) fn integrate<const N: usize>(
    edges: &[f64],
    negligible: f64,
    f: impl Fn(f64) -> Result<[f64; N], Error>,
) -> Result<[f64; N], Error> {
    let mut panels: Vec<_> =
        edges.windows(2).map(|edge| Panel::new(edge[0], edge[1], &f)).collect::<Result<_, _>>()?;
    while panels.len() < MAX_PANELS {
        let value: [f64; N] = from_fn(|i| panels.iter().map(|panel| panel.value[i]).sum());
        let settled = |i: usize| {
            let error: f64 = panels.iter().map(|panel| panel.error[i]).sum();
            error <= RELATIVE_TOLERANCE * value[i] + negligible
        };
        let Some(unsettled) = (0..N).find(|&i| !settled(i)) else { return Ok(value) };
        let error = |panel: usize| panels[panel].error[unsettled];
        let worst = (0..panels.len()).max_by(|&a, &b| error(a).total_cmp(&error(b))).unwrap_or(0);
        let Panel { start, end, .. } = panels[worst];
        let middle = 0.5 * (start + end);
        panels[worst] = Panel::new(start, middle, &f)?;
        panels.push(Panel::new(middle, end, &f)?);
    }
    Err(Error::Unconverged { method: "the quadrature" })
}

/// Edges that cut `start..end` into equal panels no wider than `width`.
pub(crate) fn even_edges(start: f64, end: f64, width: f64) -> Vec<f64> {
    let panels = ((end - start) / width).ceil().max(1.0);
    (0..=panels as usize).map(|edge| start + (end - start) * edge as f64 / panels).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_integral_beside_a_large_one_keeps_its_relative_accuracy() {
        let [flat, narrow] =
            integrate(&[-9.0, 8.0], 0.0, |x| Ok([1.0, 1e-80 * (-25.0 * x * x).exp()])).unwrap();
        assert!((flat - 17.0).abs() < 1e-13);
        assert!((narrow / (2e-81 * std::f64::consts::PI.sqrt()) - 1.0).abs() < 1e-13);
    }

    #[test]
    fn a_divergent_or_undefined_integral_is_an_error() {
        assert!(integrate(&[0.0, 1.0], 0.0, |x| Ok([1.0 / x])).is_err());
        assert!(integrate(&[0.0, 1.0], 0.0, |_| Ok([f64::NAN])).is_err());
    }
}
