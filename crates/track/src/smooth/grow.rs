//! Takes detections into a curve one at a time, outwards from the surest.
//!
//! Each may be another echo's, and each speed may be wrong or at another alias. Those are models too, and
//! their marginal likelihoods compete.

use subpulse::Measured;

use super::curve::{Basis, Curve, Equations, SLIP, Vector};
use crate::detection::{Detection, Speed};
use crate::rules::{Rules, SURE_ODDS};

/// The odds that a detection which was joined to a track is another echo's, or a firm speed wrong...
const STRAY_ODDS: f64 = 0.02;
/// ...and the range cells over which such an echo would lie.
const STRAY_CELLS: f64 = 20.0;
/// What lies within so many standard errors of the curve is taken without more ado.
const NEAR: f64 = 3.0;

type Rows = Vec<(Vector, Measured)>;

/// The detections that one curve explains.
pub(super) struct Grown {
    /// For each detection.
    pub(super) is_taken: Vec<bool>,
    /// Each with its detection's place, and at the alias that goes on from the first.
    pub(super) speeds: Vec<(usize, Speed)>,
}

struct Grower<'a> {
    basis: &'a Basis,
    rules: &'a Rules,
    alias_mps: f64,
    equations: Equations,
    curve: Curve,
}

pub(super) fn speed_rows(basis: &Basis, speed: &Speed) -> Rows {
    let of_acceleration =
        speed.acceleration_mps2.map(|measured| (basis.row(speed.time_s, 2), measured));
    [(basis.row(speed.time_s, 1) + Vector::ith(SLIP, 1.0), speed.rate_mps)]
        .into_iter()
        .chain(of_acceleration)
        .collect()
}

/// `speeds` are those of each detection. `None` if there is no detection.
pub(super) fn grow(
    (detections, speeds): (&[Detection], &[Vec<Speed>]),
    basis: &Basis,
    alias_mps: f64,
    rules: &Rules,
) -> Option<Grown> {
    let merit = |place: &usize| {
        (
            !detections[*place].is_amid_spread,
            speeds[*place].iter().any(|speed| speed.is_firm),
            detections[*place].score as u64,
        )
    };
    let first = (0..detections.len()).max_by_key(merit)?;
    let mut order = Vec::from_iter(0..detections.len());
    order.sort_by_key(|place| place.abs_diff(first));
    let equations = Equations::default();
    let mut grower = Grower {
        curve: basis.fit(&equations, 0.0, alias_mps.is_finite())?,
        basis,
        rules,
        alias_mps,
        equations,
    };
    let mut grown = Grown { is_taken: vec![false; detections.len()], speeds: Vec::new() };
    for place in order {
        grown.is_taken[place] = grower.take_envelope(&detections[place], place == first);
        for &speed in speeds[place].iter().filter(|_| grown.is_taken[place]) {
            grown.speeds.extend(
                grower.take_speed(speed, grown.speeds.is_empty()).map(|speed| (place, speed)),
            );
        }
    }
    Some(grown)
}

impl Grower<'_> {
    /// The equations and the curve with these rows too.
    fn with(&self, rows: &Rows) -> Option<(Equations, Curve)> {
        let mut equations = self.equations.clone();
        rows.iter().for_each(|(row, measured)| equations.add(row, *measured));
        let curve = match self.is_near(rows) {
            true => self.basis.fit(&equations, self.curve.jerk_mps3, self.alias_mps.is_finite()),
            false => self.basis.best_fit(&equations, self.alias_mps.is_finite()),
        };
        Some((equations, curve?))
    }

    fn is_near(&self, rows: &Rows) -> bool {
        rows.iter().all(|(row, (value, sigma))| {
            let (expected, spread) = self.curve.along(row);
            (value - expected).abs() < NEAR * sigma.hypot(spread)
        })
    }

    fn take_envelope(&mut self, one: &Detection, is_first: bool) -> bool {
        let (seen_m, coarse_mps) = one.loosely(self.rules);
        let of_rate = coarse_mps.map(|measured| (self.basis.row(one.time_s, 1), measured));
        let rows: Rows = [self.basis.of_range(one.time_s, one.coupling_s, seen_m)]
            .into_iter()
            .chain(of_rate)
            .collect();
        let room = STRAY_CELLS
            * self.rules.cell_m
            * coarse_mps.map_or(1.0, |_| 2.0 * self.rules.max_speed_mps);
        let as_stray =
            self.curve.evidence + (if one.is_amid_spread { 1.0 } else { STRAY_ODDS } / room).ln();
        let taken = self
            .with(&rows)
            .filter(|(_, curve)| is_first || curve.evidence > as_stray || self.is_near(&rows));
        taken.map(|taken| (self.equations, self.curve) = taken).is_some()
    }

    fn take_speed(&mut self, speed: Speed, is_first: bool) -> Option<Speed> {
        let (expected_mps, spread_mps) = self.curve.along(&speed_rows(self.basis, &speed)[0].0);
        let at = |folds: f64| Speed {
            rate_mps: (
                self.rules.refolded(speed.rate_mps.0, folds * self.alias_mps),
                speed.rate_mps.1,
            ),
            ..speed
        };
        let folds = (expected_mps - speed.rate_mps.0) / self.alias_mps;
        let mut options = vec![if self.alias_mps.is_finite() { at(folds.round()) } else { speed }];
        let is_plain =
            spread_mps < self.alias_mps / 8.0 && self.is_near(&speed_rows(self.basis, &options[0]));
        if !is_first && !is_plain && self.alias_mps.is_finite() {
            options.push(at(folds.round() + (folds - folds.round()).signum()));
        }
        let fitted = |speed: Speed| Some((self.with(&speed_rows(self.basis, &speed))?, speed));
        let mut options: Vec<_> = options.into_iter().filter_map(fitted).collect();
        options.sort_by(|a, b| a.0.1.evidence.total_cmp(&b.0.1.evidence));
        let (best, speed) = options.pop()?;

        let room = self.alias_mps.min(2.0 * self.rules.max_speed_mps)
            * speed.acceleration_mps2.map_or(1.0, |_| 2.0 * self.rules.max_acceleration_mps2);
        let as_wrong =
            self.curve.evidence + (if speed.is_firm { STRAY_ODDS } else { 1.0 } / room).ln();
        let is_sure = best.1.evidence > as_wrong
            && options.iter().all(|other| other.0.1.evidence - best.1.evidence < SURE_ODDS.ln());
        (is_first || is_sure).then(|| (self.equations, self.curve) = best).map(|()| speed)
    }
}
