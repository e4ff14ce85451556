//! Chooses an echo's shape in range: a point, a point behind a filter with ripple, or a long body.
//!
//! Each is a short response `h` at the patch's lags, with a Gaussian prior of its own.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use crate::tuning::{
    BODY_CELLS, BODY_SHARE, DELAY_PER_SKEW, RIPPLE_CELLS, RIPPLE_SHARE, SHAPE_ERROR,
};

/// The log of the odds against a long body before the samples are seen.
const COST: f64 = 6.0;

/// One series' outputs at each lag, added with the echo's gains. Its background has the power 1.
pub(super) struct Profile<'a> {
    pub(super) values: Vec<Complex64>,
    /// The same of a point, with 1 in the middle.
    pub(super) point: &'a [Complex64],
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Response {
    /// How far to each side it has scatterers, in range cells; 0 for a point.
    pub(crate) body_cells: f64,
    /// How far out it differs from a point at all.
    pub(crate) ripple_cells: f64,
    /// From its nearest scatterers to its farthest.
    pub(crate) extent_cells: Option<f64>,
    /// What its shape adds to the standard error of its range.
    pub(crate) range_sigma_cells: f64,
}

impl Response {
    /// The share of the echo's power that its body is expected to put in each range cell this far out.
    pub(crate) fn of_body(&self, cells: f64) -> f64 {
        if cells.abs() < self.body_cells { BODY_SHARE } else { 0.0 }
    }

    /// The same of its ripple.
    pub(crate) fn of_ripple(&self, cells: f64) -> f64 {
        if cells.abs() < self.ripple_cells { RIPPLE_SHARE } else { 0.0 }
    }

    fn evidence(&self, profile: &Profile<'_>, lag_step: f64) -> f64 {
        let (middle, side) = (profile.values.len() / 2, profile.values.len() / 4);
        let score = profile.values[middle].norm_sqr();
        let scale = |place: usize| {
            let cells = (place as f64 - side as f64) * lag_step;
            let of_filter = SHAPE_ERROR / (4.0 * cells * cells);
            let share = (of_filter + self.of_body(cells) + self.of_ripple(cells)) * lag_step;
            (score * share.min(1.0)).sqrt()
        };
        let (count, scales) = (2 * side + 1, Vec::from_iter((0..=2 * side).map(scale)));
        let normal = DMatrix::from_fn(count, count, |row, column| {
            profile.point[middle + row - column] * (scales[row] * scales[column])
                // An echo that the gate cuts makes the products a little less than positive definite.
                + if row == column { 1.0 + 0.02 * scales[row].powi(2) } else { 0.0 }
        });
        let sums = DVector::from_fn(count, |place, _| {
            profile.values[middle - side + place] * scales[place]
        });
        let Some(factor) = normal.cholesky() else { return f64::NEG_INFINITY };
        let volume: f64 = factor.l_dirty().diagonal().iter().map(|root| 2.0 * root.re.ln()).sum();
        sums.dotc(&factor.solve(&sums)).re - volume
    }
}

pub(super) fn select_response(profiles: &[Profile<'_>], lag_step: f64) -> Response {
    let mut best =
        Response { ripple_cells: reach_cells(profiles, lag_step), ..Response::default() };
    if best.ripple_cells == 0.0 {
        return best;
    }
    let evidence =
        |model: &Response| profiles.iter().map(|one| model.evidence(one, lag_step)).sum::<f64>();
    let mut highest = evidence(&best) + COST;
    for model in BODY_CELLS.map(|body_cells| Response { body_cells, ..best }) {
        let value = evidence(&model);
        (best, highest) = if value > highest { (model, value) } else { (best, highest) };
    }
    best.extent_cells =
        (best.body_cells > 0.0).then(|| extent_cells(profiles, best.body_cells, lag_step));
    best.range_sigma_cells = DELAY_PER_SKEW * skew(profiles);
    best
}

/// Just past the farthest lag that holds more than a point and noise would; 0 if none does.
fn reach_cells(profiles: &[Profile<'_>], lag_step: f64) -> f64 {
    let Some(middle) = profiles.first().map(|one| one.values.len() / 2) else { return 0.0 };
    let beside = |lag: usize| beside_point(profiles, lag);
    let is_held = |apart: &usize| beside(middle - apart).max(beside(middle + apart)) > 2.0 * COST;
    (1..=middle / 2)
        .rfind(is_held)
        .map_or(0.0, |apart| (apart as f64 * lag_step + 0.7).min(RIPPLE_CELLS))
}

/// On each side, what a point leaves has its middle where the scatterers are. The profile's own width says
/// less, since they may cancel the point's skirts.
fn extent_cells(profiles: &[Profile<'_>], body_cells: f64, lag_step: f64) -> f64 {
    let middle = profiles[0].values.len() / 2;
    let reach = (((body_cells + 0.5) / lag_step) as usize).min(middle);
    let sides = [-1, 1].map(|sign: isize| {
        (1..=reach).fold((0.0, 0.0), |(power, moment), apart| {
            let left =
                beside_point(profiles, middle.wrapping_add_signed(sign * apart as isize)).max(0.0);
            (power + left, moment + left * apart as f64 * lag_step)
        })
    });
    // A scatterer's own skirt puts up to this share on the other side.
    let least = 0.15 * (sides[0].0 + sides[1].0);
    sides
        .iter()
        .filter(|side| side.0 > least)
        .map(|(power, moment)| moment / power)
        .sum::<f64>()
        .max(lag_step)
}

/// The score at a lag that neither a point nor noise accounts for.
fn beside_point(profiles: &[Profile<'_>], lag: usize) -> f64 {
    let left =
        |one: &Profile<'_>| one.values[lag] - one.values[one.values.len() / 2] * one.point[lag];
    profiles.iter().map(|one| left(one).norm_sqr() - 1.0).sum()
}

/// The largest departure from symmetry about the middle, as a share of the amplitude there.
///
/// A filter with linear phase leaves the profile Hermitian, whatever its passband. Any other shape
/// has no one delay, and the fit's is off in proportion.
fn skew(profiles: &[Profile<'_>]) -> f64 {
    let (middle, count) = (profiles[0].values.len() / 2, profiles.len() as f64);
    let score: f64 = profiles.iter().map(|one| one.values[middle].norm_sqr()).sum();
    let excess = |apart: usize| {
        let odd = |one: &Profile<'_>| {
            let along = Complex64::cis(-one.values[middle].arg());
            let left = |lag: usize| (one.values[lag] - one.values[middle] * one.point[lag]) * along;
            (left(middle + apart) - left(middle - apart).conj()).norm_sqr()
        };
        profiles.iter().map(odd).sum::<f64>() - 2.0 * (count + COST + 2.0 * count.sqrt())
    };
    ((1..=middle / 2).map(excess).fold(0.0, f64::max) / score).sqrt()
}
