//! Studies of the paper's statistical model.

pub(super) mod curves;
pub(super) mod formulas;
mod printed;
pub(super) mod quoted;
pub(super) mod samples;

use anyhow::Result;
use serde_json::{Value, json};
use subpulse_montecarlo::{Estimate, Estimates, Experiment, Sampling};
use subpulse_plot::Series;
use subpulse_theory::{Dwell, Model, Noise};

/// The pulse counts of the paper's quoted results.
const PULSES: [usize; 4] = [7, 11, 13, 17];
const SUBPULSES: usize = 8;
const LAMBDAS: [f64; 2] = [0.5, 0.99];
const TRIALS: u64 = 1_000_000;
const SEED: u64 = 1;
/// Estimates this many standard errors from a value still agree with it: a few hundred are compared.
const AGREEMENT: f64 = 4.0;

fn burst(pulses: usize, m: f64) -> Result<Model> {
    Ok(Model::new(pulses, SUBPULSES, LAMBDAS[0], LAMBDAS[1], Noise::Paper)?.with_m(m)?)
}

fn simulate(dwell: impl Into<Dwell>, seed: u64) -> Result<Estimates> {
    Ok(Experiment::new(dwell, Sampling::Plain, TRIALS, seed)?.run())
}

fn model_parameters() -> Value {
    json!({"subpulses": SUBPULSES, "lambda1": LAMBDAS[0], "lambda2": LAMBDAS[1], "noise": "paper"})
}

fn power(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

fn grid(start: f64, stop: f64, step: f64) -> Vec<f64> {
    (0..=((stop - start) / step).round() as u32).map(|i| start + f64::from(i) * step).collect()
}

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::NAN, f64::max)
}

/// How far a share of `trials` lies from `exact`, in binomial standard errors of at least one hit.
fn standard_errors(share: f64, exact: f64, trials: u64) -> f64 {
    let trials = trials as f64;
    (share - exact).abs() * trials / (trials * exact * (1.0 - exact) + 1.0).sqrt()
}

/// Estimates along a curve, as they are stored and drawn.
#[derive(serde::Serialize, serde::Deserialize)]
struct Dots {
    estimate: Vec<f64>,
    low: Vec<f64>,
    high: Vec<f64>,
}

impl Dots {
    fn new(estimates: impl Iterator<Item = Estimate> + Clone) -> Self {
        let column = |part: fn(&Estimate) -> f64| estimates.clone().map(|e| part(&e)).collect();
        Self {
            estimate: column(Estimate::value),
            low: column(Estimate::low),
            high: column(Estimate::high),
        }
    }

    fn series(&self, x: &[f64]) -> Result<Series> {
        Ok(Series::points(x, &self.estimate)?.with_intervals(&self.low, &self.high)?)
    }
}
