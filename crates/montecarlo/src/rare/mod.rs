//! Rare events, by importance sampling of the target cell and conditioning on it.
//!
//! Each trial draws the target cell's two powers from an even mixture of tilts, one for each way
//! in which an event can be rare. The noise cells are not drawn: their chance of winning is known.

mod tilt;

use rand::Rng;
use subpulse_theory::{Dwell, Event, Model, at_least};

use crate::tally::Tally;
use crate::{Estimate, Estimates};
use tilt::Outcome::{Either, Right, Wrong};
use tilt::{Outcome, Tilt};

/// The first is the model itself, which keeps every weight under the number of aims.
const AIMS: [[Outcome; 2]; 6] = [
    [Either, Either],
    [Right, Right],
    [Wrong, Wrong],
    [Right, Either],
    [Wrong, Either],
    [Either, Wrong],
];
/// The five events, and the opposite of `pfa`.
const OUTCOMES: usize = 6;
const NOT_PFA: usize = 5;
/// Sums for each burst: each outcome's weighted draws, then their squares.
const MOMENTS: usize = 2 * OUTCOMES;
/// Draws are multiplied by this, so that the squares of tiny ones do not underflow.
const SCALE: f64 = 1e135;

pub(crate) struct Sampler {
    rivals: [f64; 2],
    tilts: [Tilt; AIMS.len()],
}

impl Sampler {
    pub(crate) fn new(model: &Model) -> Self {
        Self { rivals: tilt::rivals(model), tilts: AIMS.map(|aim| Tilt::towards(model, aim)) }
    }

    pub(crate) fn moments(&self, trials: u64, rng: &mut impl Rng) -> [f64; MOMENTS] {
        let mut moments = [0.0; MOMENTS];
        for _ in 0..trials {
            for (outcome, value) in self.trial(rng).into_iter().enumerate() {
                moments[outcome] += value;
                moments[outcome + OUTCOMES] += value * value;
            }
        }
        moments
    }

    /// An unbiased estimate of each outcome's probability, times `SCALE`.
    fn trial(&self, rng: &mut impl Rng) -> [f64; OUTCOMES] {
        let powers = self.tilts[rng.random_range(0..AIMS.len() as u32) as usize].draw(rng);
        let mixture: f64 = self.tilts.iter().map(|tilt| tilt.ln_ratio(powers).exp()).sum();
        let weight = SCALE * AIMS.len() as f64 / mixture;
        let [(right1, wrong1), (right2, wrong2)] =
            [0, 1].map(|i| chances(self.rivals[i], powers[i]));
        let (not_pd, not_pfa) = (wrong1 + right1 * wrong2, right1 + wrong1 * right2);
        [right1 * right2, not_pd, wrong1 * wrong2, right1, wrong1, not_pfa]
            .map(|chance| weight * chance)
    }
}

/// The chances that a cell of this power does and does not beat all its rivals.
fn chances(rivals: f64, power: f64) -> (f64, f64) {
    if rivals == 0.0 {
        return (1.0, 0.0);
    }
    let ln_right = rivals * (-(-power).exp()).ln_1p();
    (ln_right.exp(), -ln_right.exp_m1())
}

/// One burst's estimate of a probability and of its complement, and their standard error.
#[derive(Clone, Copy)]
struct Chance {
    happens: f64,
    fails: f64,
    error: f64,
}

impl Chance {
    fn measured(tally: &Tally, burst: usize, outcome: usize, trials: f64) -> Self {
        let sum = burst * MOMENTS + outcome;
        let (mean, square) = (tally.total(sum) / trials, tally.total(sum + OUTCOMES) / trials);
        let error = ((square - mean * mean).max(0.0) / (trials - 1.0)).sqrt() / SCALE;
        let happens = (mean / SCALE).min(1.0);
        Self { happens, fails: 1.0 - happens, error }
    }

    fn opposite(self) -> Self {
        Self { happens: self.fails, fails: self.happens, ..self }
    }
}

/// Bursts are independent, so each is estimated alone and the M-of-L rule is applied to the results.
pub(crate) fn estimates(dwell: &Dwell, tally: &Tally, trials: u64) -> Estimates {
    let measured = |burst, outcome| Chance::measured(tally, burst, outcome, trials as f64);
    let rule = |event: Event, opposite: usize| {
        // Of an event and its opposite, the rarer has the smaller error and gives both.
        let sharper = |burst| {
            let (direct, other) = (measured(burst, event as usize), measured(burst, opposite));
            if direct.error <= other.error { direct } else { other.opposite() }
        };
        both_tails(dwell.required(), (0..dwell.bursts().len()).map(sharper).collect())
    };
    let (pd, pmd) = rule(Event::Pd, Event::Pmd as usize);
    let (pfa, _) = rule(Event::Pfa, NOT_PFA);
    let (pd_pp, _) = rule(Event::PdPp, Event::PfaPp as usize);
    let (pfa_pp, _) = rule(Event::PfaPp, Event::PdPp as usize);
    Estimates { trials, events: [pd, pmd, pfa, pd_pp, pfa_pp] }
}

/// That at least `required` bursts have the event, and that fewer do.
fn both_tails(required: usize, bursts: Vec<Chance>) -> (Estimate, Estimate) {
    let enough = upper_tail(required, &bursts);
    if enough.value() <= 0.5 {
        return (enough, enough.complement());
    }
    let failures: Vec<_> = bursts.into_iter().map(Chance::opposite).collect();
    let too_few = upper_tail(failures.len() + 1 - required, &failures);
    (too_few.complement(), too_few)
}

/// The tail is linear in each burst's chance, so the errors propagate by its slopes.
fn upper_tail(required: usize, bursts: &[Chance]) -> Estimate {
    let tail = |chances: &[f64]| {
        at_least(required, chances).expect("a dwell's rule and chances are valid").probability()
    };
    let chances: Vec<f64> = bursts.iter().map(|burst| burst.happens).collect();
    let forced = |burst: usize, chance: f64| {
        let mut chances = chances.clone();
        chances[burst] = chance;
        tail(&chances)
    };
    let errors = (0..bursts.len()).map(|i| (forced(i, 1.0) - forced(i, 0.0)) * bursts[i].error);
    Estimate::weighted(tail(&chances), errors.fold(0.0, f64::hypot))
}
