//! One smooth motion through a track's detections.
//!
//! The phases give the speed, but with one PRF only up to whole aliases. The walk in range and Doppler
//! inside the pulse choose among those, for the whole track at once.

mod curve;
mod grow;

use self::curve::{Basis, Equations, SLIP, Vector, widened};
pub(crate) use self::curve::{Curve, coordinate};
use self::grow::{Grown, grow, speed_rows};
use subpulse::Measured;

use crate::detection::{Detection, Speed};
use crate::rules::{Rules, SURE_ODDS};

/// Phases count if they could be followed through this share of the speeds that they gave, or most are firm.
const FOLLOWED_SHARE: f64 = 0.6;
/// A fold in doubt is taken to be the slowest unless the walk is this many standard errors from rest:
/// trails are far more common than slow meteors.
const AT_REST: f64 = 5.0;
/// A stated error is trusted as much as one that so many residuals have borne out.
const TRUSTED_FREEDOM: f64 = 4.0;

pub(crate) struct Smoothed {
    pub(crate) curve: Curve,
    /// For each detection: whether it is this echo's.
    pub(crate) is_taken: Vec<bool>,
    /// The phases gave its speed, over most of its score.
    pub(crate) is_coherent: bool,
    /// How likely all other folds together are, against this one.
    pub(crate) rival_odds: f64,
}

/// Ranges, coarse range rates, and what the phases give. Real echoes scatter in each by a factor of its own.
struct Measurements([Vec<(Vector, Measured)>; 3]);

/// `detections` are in order of time. `None` if there are none.
pub(crate) fn smooth(detections: &[Detection], rules: &Rules) -> Option<Smoothed> {
    // 1. Which detections and speeds belong together. At several PRFs a sure target knows its fold.
    let (first, last) = (detections.first()?, detections.last()?);
    let flight_s = first.seen_m.0.max(0.0) / rules.radar.propagation_speed_mps();
    let basis = Basis::new(
        first.sent_s.start + flight_s..last.sent_s.end + flight_s,
        first.seen_m.0,
        rules,
    );
    let is_unfolded = rules.interval_s.is_none() && detections.iter().any(|one| one.sure.is_some());
    let alias_mps = if is_unfolded { f64::INFINITY } else { rules.alias_mps };
    let grown = follow(detections, &basis, alias_mps, rules)?;
    let taken = || (0..detections.len()).filter(|&place| grown.is_taken[place]);
    let is_firm = grown.speeds.iter().any(|one| one.1.is_firm);

    // 2. The fold.
    let mut all = Measurements::of_envelopes(&basis, taken().map(|place| &detections[place]));
    let with_speeds = |all: &mut Measurements, folds_mps: f64| {
        let refolded = |(_, speed): &(usize, Speed)| Speed {
            rate_mps: (rules.refolded(speed.rate_mps.0, folds_mps), speed.rate_mps.1),
            ..*speed
        };
        all.0[2] = grown.speeds.iter().flat_map(|one| speed_rows(&basis, &refolded(one))).collect();
    };
    with_speeds(&mut all, 0.0);
    let mut rival_odds =
        if is_firm || grown.speeds.len() > 2 || grown.speeds.is_empty() { 0.0 } else { 1.0 };
    if alias_mps.is_finite() && !grown.speeds.is_empty() {
        let (folds, odds) = all.fold(&basis, (grown.speeds[0].1.time_s, alias_mps))?;
        with_speeds(&mut all, folds * alias_mps);
        rival_odds += odds;
    }

    // 3. The curve at that fold.
    let score = |places: &mut dyn Iterator<Item = usize>| {
        places.map(|place| detections[place].score).sum::<f64>()
    };
    let has_speed = |place: &usize| {
        grown.speeds.iter().any(|one| (one.0 == *place) || rules.is_by_pulse && one.0 + 1 == *place)
    };
    let is_coherent = 2.0 * score(&mut taken().filter(has_speed)) > score(&mut taken());
    Some(Smoothed {
        curve: all.fit(&basis, false)?,
        is_taken: grown.is_taken,
        is_coherent,
        rival_odds,
    })
}

/// The curve that the phases lead to, if they can be followed; or else that of the envelopes alone.
fn follow(detections: &[Detection], basis: &Basis, alias_mps: f64, rules: &Rules) -> Option<Grown> {
    let offered = speeds_of(detections, rules);
    let grown = grow((detections, &offered), basis, alias_mps, rules)?;
    let score = |is_counted: &dyn Fn(usize) -> bool| {
        (0..detections.len())
            .filter(|&place| is_counted(place))
            .map(|place| detections[place].score)
            .sum::<f64>()
    };
    let (taken, firm) = (
        score(&|place| grown.is_taken[place]),
        score(&|place| grown.speeds.iter().any(|one| one.0 == place && one.1.is_firm)),
    );
    let count: usize =
        offered.iter().zip(&grown.is_taken).filter(|pair| *pair.1).map(|pair| pair.0.len()).sum();
    let is_followed = rules.needs_sure_target
        || 2.0 * firm > taken
        || grown.speeds.len() as f64 >= FOLLOWED_SHARE * count as f64;
    if is_followed && 2.0 * taken > score(&|_| true) {
        return Some(grown);
    }
    // A speed that came by chance turns the curve away from its own detections.
    let plain = grow((detections, &vec![Vec::new(); detections.len()]), basis, alias_mps, rules)?;
    let is_misled = !rules.needs_sure_target && score(&|place| plain.is_taken[place]) > 2.0 * taken;
    Some(if is_followed && !is_misled { grown } else { plain })
}

/// Each detection's own, or else that of its pulse and the next.
fn speeds_of(detections: &[Detection], rules: &Rules) -> Vec<Vec<Speed>> {
    let (mut all, mut first) = (Vec::from_iter(detections.iter().map(|one| one.speeds.clone())), 0);
    let phase = |place: usize| Some((detections[place].time_s, detections[place].turns?));
    while first + 1 < detections.len() {
        let pair = phase(first)
            .zip(phase(first + 1))
            .and_then(|(one, next)| Speed::of_pair(one, next, rules));
        all[first].extend(pair);
        first += 1 + usize::from(pair.is_some());
    }
    all
}

impl Measurements {
    fn of_envelopes<'a>(
        basis: &Basis,
        detections: impl Iterator<Item = &'a Detection> + Clone,
    ) -> Self {
        let range = |one: &Detection| {
            basis.of_range(
                one.time_s,
                one.coupling_s,
                (one.seen_m.0, one.seen_m.1.hypot(one.shape_sigma_m)),
            )
        };
        let coarse = |one: &Detection| Some((basis.row(one.time_s, 1), one.coarse_mps?));
        Self([
            detections.clone().map(range).collect(),
            detections.filter_map(coarse).collect(),
            Vec::new(),
        ])
    }

    fn equations(&self, scatters: [f64; 3]) -> Equations {
        let mut equations = Equations::default();
        for (kind, scatter) in self.0.iter().zip(scatters) {
            kind.iter()
                .for_each(|(row, (value, sigma))| equations.add(row, (*value, sigma * scatter)));
        }
        equations
    }

    /// For each kind, the sum of its squared residuals in standard errors, and its degrees of freedom.
    fn misfits(&self, curve: &Curve, scatters: [f64; 3]) -> [(f64, f64); 3] {
        [0, 1, 2].map(|kind| {
            self.0[kind].iter().fold((0.0, 0.0), |(squares, freedom), (row, (value, sigma))| {
                let (fitted, spread) = curve.along(row);
                (
                    squares + ((value - fitted) / sigma).powi(2),
                    freedom + 1.0 - (spread / (sigma * scatters[kind])).powi(2),
                )
            })
        })
    }

    /// The best curve, with each kind's errors widened where its residuals clearly ask for that. Ranges
    /// begin by counting little, so that a drift of theirs is not taken for a jerk.
    fn fit(&self, basis: &Basis, can_slip: bool) -> Option<Curve> {
        let mut scatters = if self.0[2].is_empty() { [1.0; 3] } else { [30.0, 3.0, 1.0] };
        for _ in 0..2 {
            let curve = basis.best_fit(&self.equations(scatters), can_slip)?;

            scatters = self.misfits(&curve, scatters).map(widened);
        }
        basis.best_fit(&self.equations(scatters), can_slip)
    }

    /// The aliases that the speeds lack, and the odds of all other numbers of them. One speed is at `time_s`.
    fn fold(&self, basis: &Basis, (time_s, alias_mps): (f64, f64)) -> Option<(f64, f64)> {
        let curve = self.fit(basis, true)?;
        let ((slip_mps, sigma), rate_mps) =
            (curve.along(&Vector::ith(SLIP, 1.0)), curve.at(time_s, 1).0);
        // The errors' size is itself uncertain, so a miss is as likely as Student's t says.
        let freedom = TRUSTED_FREEDOM + (self.0[0].len() + self.0[1].len()) as f64 - 2.0;
        let likelihood = |folds: f64| {
            (1.0 + ((slip_mps + folds * alias_mps) / sigma).powi(2) / freedom)
                .powf(-(freedom + 1.0) / 2.0)
        };
        let best = (-slip_mps / alias_mps).round();
        let odds = [-2.0, -1.0, 1.0, 2.0]
            .map(|more| likelihood(best + more) / likelihood(best))
            .iter()
            .sum::<f64>();
        let odds = if odds.is_finite() { odds } else { 0.0 };
        let may_drift = odds > SURE_ODDS && rate_mps.abs() < AT_REST * sigma;
        Some((if may_drift { -((rate_mps + slip_mps) / alias_mps).round() } else { best }, odds))
    }
}
