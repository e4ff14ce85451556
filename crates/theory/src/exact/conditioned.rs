//! Given the common component the branches are independent, so each probability is an integral of
//! positive terms over its amplitude. Nothing cancels, at any size.

use crate::density::{Common, rice};
use crate::model::Branch;
use crate::quadrature::{even_edges, integrate};
use crate::{Error, Model};

/// Standard widths after which a bell `exp(-z²)` has lost 15 digits.
const REACH: f64 = 6.0;
/// The same for 27 digits. Right answers can come from far up a tail, but `pd` is never under 1e-11.
const UPWARD_REACH: f64 = 8.0;
/// The same for 270 digits.
const UNDERFLOW_REACH: f64 = 25.0;
const NEGLIGIBLE_RIGHT: f64 = 1e-24;
const NEGLIGIBLE: f64 = 1e-250;
const PANEL_WIDTH: f64 = 4.5;

/// The values in the order of `Event::ALL`.
pub(super) fn probabilities(model: &Model) -> Result<[f64; 5], Error> {
    let (common, branches) = (Common::of(model), model.branches());
    let values = integrate(&edges(&common, &branches), NEGLIGIBLE, |shared| {
        let (right1, wrong1) = chances(&branches[0], shared)?;
        let (right2, wrong2) = chances(&branches[1], shared)?;
        let density = common.density(shared);
        let given = [right1 * right2, wrong1 + right1 * wrong2, wrong1 * wrong2, right1, wrong1];
        Ok(given.map(|probability| density * probability))
    })?;
    let whole = (values[0] + values[1] - 1.0).abs() < 1e-10;
    if whole { Ok(values) } else { Err(Error::Unconverged { method: "the quadrature" }) }
}

/// First panels for the shared amplitude, fine enough that no peak hides between their nodes.
fn edges(common: &Common, branches: &[Branch; 2]) -> Vec<f64> {
    match *common {
        Common::Steady { centre } => {
            // Wrong answers come from fades: their integrand peaks below the density's centre.
            let pull: f64 = branches.iter().map(|b| b.common_gain / (1.0 + b.own_power)).sum();
            let start = (centre / (1.0 + pull) - REACH).max(centre - UNDERFLOW_REACH).max(0.0);
            even_edges(start, centre + UPWARD_REACH, PANEL_WIDTH)
        }
        Common::Fluctuating { scale, .. } => {
            let halved = |&edge: &f64| (edge > PANEL_WIDTH).then_some(0.5 * edge);
            let end = UPWARD_REACH * scale.sqrt();
            let mut edges: Vec<_> = std::iter::successors(Some(end), halved).chain([0.0]).collect();
            edges.reverse();
            edges
        }
    }
}

/// The probabilities that a branch is right and that it is wrong, given the shared amplitude.
/// The smaller is integrated over the target cell's Rice-distributed amplitude.
fn chances(branch: &Branch, shared: f64) -> Result<(f64, f64), Error> {
    if branch.rivals == 0 {
        return Ok((1.0, 0.0));
    }
    let rivals = branch.rivals as f64;
    let (centre, spread) = (branch.common_gain.sqrt() * shared, branch.own_power.sqrt());
    let ln_right = |offset: f64| rivals * ln_below((centre + spread * offset).powi(2));
    if spread == 0.0 {
        return Ok((ln_right(0.0).exp(), -ln_right(0.0).exp_m1()));
    }
    if centre * centre / (1.0 + branch.own_power) > UNDERFLOW_REACH * UNDERFLOW_REACH {
        return Ok((1.0, 0.0));
    }
    let origin = centre / spread;
    if centre * centre + branch.own_power < rivals.ln() + 0.5 {
        let edges = even_edges((-REACH).max(-origin), UPWARD_REACH, PANEL_WIDTH);
        let [right] =
            integrate(&edges, NEGLIGIBLE_RIGHT, |z| Ok([rice(origin, z) * ln_right(z).exp()]))?;
        return Ok((right, 1.0 - right));
    }
    // At power y the chance of being wrong is exp(-y) times a factor from 1 to `rivals`, so the
    // integrand lies within that factor of a bell about `peak`.
    let peak = -centre * spread / (1.0 + branch.own_power);
    let end = peak + (REACH * REACH + rivals.ln()).sqrt();
    let edges = even_edges((peak - REACH).max(-origin), end, PANEL_WIDTH);
    let [wrong] = integrate(&edges, NEGLIGIBLE, |z| Ok([rice(origin, z) * -ln_right(z).exp_m1()]))?;
    Ok((1.0 - wrong, wrong))
}

/// ln(1 - exp(-power)): the log of the chance that one noise cell stays under `power`.
fn ln_below(power: f64) -> f64 {
    if power < 0.5 { (-(-power).exp_m1()).ln() } else { (-(-power).exp()).ln_1p() }
}
