//! Range against time: a parabola, and a jerk that wanders as a random walk does.
//!
//! The jerk is a cosine series whose terms have Gaussian priors. Their size is the one with the highest
//! marginal likelihood, so a steady acceleration gives the parabola alone, and no fit swings at its ends.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use nalgebra::{Cholesky, Const, SMatrix, SVector};
use subpulse::Measured;

use crate::rules::{CROSSING_SPEEDS, Rules};

const JERK_TERMS: usize = 16;
/// The unknown after the curve's own: what the phases' speeds have and the envelopes have not.
pub(super) const SLIP: usize = 3 + JERK_TERMS;
/// The log of the odds against any jerk, which noise overcomes once in 400 fits.
const JERK_COST: f64 = 4.5;
/// Sizes of jerk are tried this factor apart, up to one that reaches the top acceleration four times in the span.
const JERK_STEP: f64 = 3.0;

pub(super) type Vector = SVector<f64, { SLIP + 1 }>;
type Matrix = SMatrix<f64, { SLIP + 1 }, { SLIP + 1 }>;

#[derive(Debug, Clone)]
pub(super) struct Basis {
    span_s: Range<f64>,
    /// Ranges are counted from this.
    origin_m: f64,
    /// The prior's standard deviation of the parabola's terms, and of the largest jerk.
    spreads: [f64; 4],
}

/// Some measurements, as normal equations.
#[derive(Debug, Clone, Default)]
pub(super) struct Equations {
    information: Matrix,
    slope: Vector,
    /// The log of their likelihood where all terms are zero.
    at_zero: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Curve {
    basis: Basis,
    pub(super) terms: Vector,
    /// The prior's standard deviations, and the factor of the information in those units.
    scales: Vector,
    factor: Cholesky<f64, Const<{ SLIP + 1 }>>,
    pub(super) jerk_mps3: f64,
    /// The log of the marginal likelihood, times the prior of that jerk.
    pub(super) evidence: f64,
}

impl Equations {
    pub(super) fn add(&mut self, row: &Vector, (value, sigma): Measured) {
        self.information.syger(sigma.powi(-2), row, row, 1.0);
        self.slope += row * (value / (sigma * sigma));
        self.at_zero -= (value / sigma).powi(2) / 2.0 + (sigma * TAU.sqrt()).ln();
    }
}

impl Basis {
    pub(super) fn new(span_s: Range<f64>, origin_m: f64, rules: &Rules) -> Self {
        let anywhere_m = 100.0 * rules.cell_m
            + 2.0
                * rules.max_speed_mps
                * (span_s.end - span_s.start
                    + rules.radar.longest_taps() as f64 / rules.radar.sample_rate_hz());
        let sharpest =
            4.0 * rules.max_acceleration_mps2 / (span_s.end - span_s.start).max(rules.gap_s);
        Self {
            span_s,
            origin_m,
            spreads: [
                10.0 * anywhere_m,
                2.0 * rules.max_speed_mps,
                rules.max_acceleration_mps2,
                sharpest,
            ],
        }
    }

    /// What each term adds to the range's derivative of this order, up to the second.
    pub(super) fn row(&self, time_s: f64, order: usize) -> Vector {
        let (start_s, end_s) = (self.span_s.start, self.span_s.end);
        Vector::from_fn(|term, _| match term {
            SLIP => 0.0,
            _ if term < order => 0.0,
            0..=3 => {
                (time_s - start_s.midpoint(end_s)).powi((term - order) as i32)
                    / [1.0, 1.0, 2.0, 6.0][term - order]
            }
            _ => {
                let per_s = (term - 3) as f64 * PI / (end_s - start_s);
                -(per_s * (time_s - start_s) + order as f64 * PI / 2.0).sin()
                    * per_s.powi(order as i32 - 3)
            }
        })
    }

    /// A range plus `coupling_s` times the range rate, as a row and its value.
    pub(super) fn of_range(
        &self,
        time_s: f64,
        coupling_s: f64,
        (seen_m, sigma): Measured,
    ) -> (Vector, Measured) {
        (self.row(time_s, 0) + self.row(time_s, 1) * coupling_s, (seen_m - self.origin_m, sigma))
    }

    /// With a jerk of this size; `None` if a measurement is not finite.
    pub(super) fn fit(
        &self,
        equations: &Equations,
        jerk_mps3: f64,
        can_slip: bool,
    ) -> Option<Curve> {
        let scales = Vector::from_fn(|term, _| match term {
            0..3 => self.spreads[term],
            SLIP => {
                if can_slip {
                    self.spreads[1]
                } else {
                    0.0
                }
            }
            _ => jerk_mps3 / (term - 3).max(1) as f64,
        });
        // The factor reads the lower half alone. Its diagonal allows for rounding.
        let scaled = Matrix::from_fn(|row, column| {
            let value = equations.information[(row, column)] * scales[row] * scales[column];
            if row == column { 1.0 + value * (1.0 + 1e-15) } else { value }
        });
        let (factor, slope) = (scaled.cholesky()?, equations.slope.component_mul(&scales));
        let solved = factor.solve(&slope);
        let volume: f64 = factor.l_dirty().diagonal().iter().map(|root| root.ln()).sum();
        let evidence = equations.at_zero + solved.dot(&slope) / 2.0
            - volume
            - if jerk_mps3 > 0.0 { JERK_COST } else { 0.0 };
        let terms = solved.component_mul(&scales);
        evidence.is_finite().then(|| Curve {
            basis: self.clone(),
            terms,
            scales,
            factor,
            jerk_mps3,
            evidence,
        })
    }

    /// With the likeliest size of jerk.
    pub(super) fn best_fit(&self, equations: &Equations, can_slip: bool) -> Option<Curve> {
        let is_felt = |jerk: &f64| jerk * jerk * equations.information[(3, 3)] > 1.0;
        let jerks = (0..16).map(|step| self.spreads[3] / JERK_STEP.powi(step)).take_while(is_felt);
        let fits = jerks.chain([0.0]).filter_map(|jerk| self.fit(equations, jerk, can_slip));
        fits.max_by(|a, b| a.evidence.total_cmp(&b.evidence))
    }
}

/// A coordinate of the target whose `range` this is. Each measurement has its time and its order of derivative.
pub(crate) fn coordinate(range: &Curve, measured: &[(f64, usize, Measured)]) -> Option<Curve> {
    let origin_m = measured.iter().find(|one| one.1 == 0)?.2.0;
    let mut basis = Basis { origin_m, ..range.basis.clone() };
    basis.spreads[0] = basis.spreads[0].max(range.basis.origin_m);
    basis.spreads[1] *= CROSSING_SPEEDS;
    let equations = |scatter: f64| {
        let mut equations = Equations::default();
        for &(time_s, order, (value, sigma)) in measured {
            equations.add(
                &basis.row(time_s, order),
                (value - if order == 0 { origin_m } else { 0.0 }, sigma * scatter),
            );
        }
        equations
    };
    let curve = basis.best_fit(&equations(1.0), false)?;
    let misfit =
        measured.iter().fold((0.0, 0.0), |(squares, freedom), &(time_s, order, (value, sigma))| {
            let (fitted, spread) = curve.at(time_s, order);
            (squares + ((value - fitted) / sigma).powi(2), freedom + 1.0 - (spread / sigma).powi(2))
        });
    if widened(misfit) > 1.0 {
        basis.best_fit(&equations(widened(misfit)), false)
    } else {
        Some(curve)
    }
}

/// What errors must be multiplied by, given the sum of their squared residuals and its degrees of freedom.
pub(super) fn widened((squares, freedom): (f64, f64)) -> f64 {
    let is_clear = squares > freedom + 3.0 * (2.0 * freedom.max(0.0)).sqrt() + 2.0;
    if is_clear { (squares / freedom.max(1.0)).sqrt() } else { 1.0 }
}

impl Curve {
    /// The value of a row, with its standard error.
    pub(super) fn along(&self, row: &Vector) -> Measured {
        let whitened =
            self.factor.l_dirty().solve_lower_triangular(&row.component_mul(&self.scales));
        (row.dot(&self.terms), whitened.map_or(f64::INFINITY, |whitened| whitened.norm()))
    }

    /// The range, or its derivative of this order.
    pub(crate) fn at(&self, time_s: f64, order: usize) -> Measured {
        let (value, sigma) = self.along(&self.basis.row(time_s, order));
        (value + if order == 0 { self.basis.origin_m } else { 0.0 }, sigma)
    }
}
