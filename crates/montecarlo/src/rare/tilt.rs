//! The model with its density multiplied by `exp(-k y₁ - l y₂)`, where y is the target cell's power
//! in each branch. That is a Gaussian model again, so it can be drawn from directly.

use rand::Rng;
use rand_distr::{Exp1, StandardNormal};
use subpulse_theory::Model;

pub(super) fn rivals(model: &Model) -> [f64; 2] {
    [model.pulses(), model.subpulses()].map(|cells| (cells - 1) as f64)
}

/// What an event asks of one branch.
#[derive(Clone, Copy)]
pub(super) enum Outcome {
    Right,
    Wrong,
    Either,
}

impl Outcome {
    /// The slopes k for which the outcome's chance is under some multiple of `exp(-k y)`.
    fn slopes(self, rivals: f64) -> (f64, f64) {
        match self {
            Self::Right if rivals > 0.0 => (-2.0, 0.0),
            Self::Wrong if rivals > 0.0 => (0.0, 1.0),
            _ => (0.0, 0.0),
        }
    }
}

/// The log of that multiple.
fn ln_envelope(slope: f64, rivals: f64) -> f64 {
    if slope < 0.0 {
        -rivals * (-slope / rivals).ln_1p() + slope * (-rivals / slope).ln_1p()
    } else {
        slope * rivals.max(1.0).ln()
    }
}

/// The mean gain and the variance of `gain · input + √variance · g`.
#[derive(Clone, Copy)]
struct Stage {
    gain: f64,
    variance: f64,
}

impl Stage {
    /// The stage under the weight `exp(-slope |output|²)`, the slope that this leaves on the input,
    /// and the log of the weight's mean at zero input.
    fn tilted(self, slope: f64) -> (Self, f64, f64) {
        let shrink = 1.0 / (1.0 + slope * self.variance);
        let stage = Self { gain: self.gain * shrink, variance: self.variance * shrink };
        (stage, slope * self.gain * stage.gain, shrink.ln())
    }

    fn power(self, input: f64, rng: &mut impl Rng) -> f64 {
        let spread = (0.5 * self.variance).sqrt();
        let mut noise = || spread * rng.sample::<f64, _>(StandardNormal);
        (self.gain * input + noise()).powi(2) + noise().powi(2)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Tilt {
    slopes: [f64; 2],
    /// The log of the mean of `exp(-k y₁ - l y₂)`; NaN or infinite where there is none.
    ln_mean: f64,
    /// The exponential terms of the signal power; 0 for a steady target.
    scatterers: u8,
    /// The steady signal power, or the mean of each of its terms.
    signal: f64,
    shared: Stage,
    branches: [Stage; 2],
}

impl Tilt {
    /// The tilt with the least Chernoff bound on the event, which also bounds every weighted draw.
    pub(super) fn towards(model: &Model, outcomes: [Outcome; 2]) -> Self {
        let rivals = rivals(model);
        let ln_bound = |k, l| {
            Self::new(model, [k, l]).ln_mean + ln_envelope(k, rivals[0]) + ln_envelope(l, rivals[1])
        };
        let best_l = |k| least(outcomes[1].slopes(rivals[1]), |l| ln_bound(k, l));
        let k = least(outcomes[0].slopes(rivals[0]), |k| ln_bound(k, best_l(k)));
        Self::new(model, [k, best_l(k)])
    }

    fn new(model: &Model, slopes: [f64; 2]) -> Self {
        let s = model.noise().ratio();
        let branch =
            |lambda: f64| Stage { gain: s.sqrt() * lambda, variance: s * (1.0 - lambda * lambda) };
        let (pulse, load1, ln_mean1) = branch(model.lambda1()).tilted(slopes[0]);
        let (subpulse, load2, ln_mean2) = branch(model.lambda2()).tilted(slopes[1]);
        let (shared, load, ln_mean0) = Stage { gain: 1.0, variance: 1.0 }.tilted(load1 + load2);
        let (scatterers, signal, ln_faded) = match model.swerling().gamma_shape(1) {
            None => (0, model.m(), -load * model.m()),
            Some(shape) => {
                let shrink = 1.0 / (1.0 + load * model.m() / shape);
                (shape as u8, shrink * model.m() / shape, shape * shrink.ln())
            }
        };
        let ln_mean = ln_mean0 + ln_mean1 + ln_mean2 + ln_faded;
        Self { slopes, ln_mean, scatterers, signal, shared, branches: [pulse, subpulse] }
    }

    /// The target cell's power in each branch.
    pub(super) fn draw(&self, rng: &mut impl Rng) -> [f64; 2] {
        let fading = match self.scatterers {
            0 => 1.0,
            terms => (0..terms).map(|_| rng.sample::<f64, _>(Exp1)).sum(),
        };
        let shared = self.shared.power((self.signal * fading).sqrt(), rng).sqrt();
        self.branches.map(|branch| branch.power(shared, rng))
    }

    /// The log of this density over the model's, at a draw.
    pub(super) fn ln_ratio(&self, powers: [f64; 2]) -> f64 {
        -self.slopes[0] * powers[0] - self.slopes[1] * powers[1] - self.ln_mean
    }
}

/// Where a convex function is least. It may be undefined towards `low`, but not at the result.
fn least((mut low, mut high): (f64, f64), f: impl Fn(f64) -> f64) -> f64 {
    while high - low > 1e-3 {
        let (left, right) = (low + 0.45 * (high - low), low + 0.55 * (high - low));
        let at_left = f(left);
        if at_left.is_finite() && at_left < f(right) {
            high = right;
        } else {
            low = left;
        }
    }
    high
}
