//! The points of `theory` and `montecarlo`, and their result lines.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use subpulse::theory::{Dwell, Error, Event, Model, Noise, Swerling};
use subpulse_montecarlo::{Estimates, Experiment, Sampling};

use crate::messages::Listener;

pub const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum NoiseName {
    /// s = 1/2, as in the paper
    Paper,
    /// s = 1, as in a receiver
    Equal,
}

/// The parameters of one result line.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Point {
    format_version: u32,
    pub pulses: Vec<usize>,
    pub required: usize,
    subpulses: usize,
    lambda1: f64,
    lambda2: f64,
    noise: NoiseName,
    swerling: u8,
    pub m: f64,
    /// `None` with no signal.
    pub snr_db: Option<f64>,
}

impl Point {
    /// With no signal yet. `required` is the M of M-of-L; all bursts by default.
    pub fn new(
        (pulses, required): (&[usize], Option<usize>),
        subpulses: usize,
        [lambda1, lambda2]: [f64; 2],
        (noise, swerling): (NoiseName, u8),
    ) -> Self {
        let (pulses, required) = (pulses.to_vec(), required.unwrap_or(pulses.len()));
        Self {
            format_version: FORMAT_VERSION,
            pulses,
            required,
            subpulses,
            lambda1,
            lambda2,
            noise,
            swerling,
            m: 0.0,
            snr_db: None,
        }
    }

    pub fn at_m(&self, m: f64) -> Result<Self, Error> {
        let snr_db = self.dwell()?.bursts()[0].with_m(m)?.snr_db();
        Ok(Self { m, snr_db: snr_db.is_finite().then_some(snr_db), ..self.clone() })
    }

    /// At the signal that gives this probability.
    pub fn at_pd(&self, pd: f64) -> Result<Self, Error> {
        self.at_snr_db(self.dwell()?.required_snr_db(pd)?)
    }

    pub fn dwell(&self) -> Result<Dwell, Error> {
        let noise = match self.noise {
            NoiseName::Paper => Noise::Paper,
            NoiseName::Equal => Noise::Equal,
        };
        let burst = |&pulses| {
            Model::new(pulses, self.subpulses, self.lambda1, self.lambda2, noise)?
                .with_swerling(Swerling::new(self.swerling)?)?
                .with_m(self.m)
        };
        let bursts: Vec<Model> = self.pulses.iter().map(burst).collect::<Result<_, _>>()?;
        Dwell::new(&bursts)?.with_required(self.required)
    }

    pub fn at_snr_db(&self, snr_db: f64) -> Result<Self, Error> {
        let m = self.dwell()?.bursts()[0].with_snr_db(snr_db)?.m();
        Ok(Self { m, snr_db: Some(snr_db), ..self.clone() })
    }

    /// The table columns that tell points apart.
    pub fn columns(&self) -> Vec<&'static str> {
        let rule = (self.pulses.len() > 1).then_some("required");
        ["pulses"].into_iter().chain(rule).chain(["m", "snr_db"]).collect()
    }

    /// What all the points of one run share, in words.
    pub fn setting(&self) -> String {
        let noise = if self.noise == NoiseName::Paper { "the paper’s" } else { "equal" };
        let Self { subpulses, lambda1, lambda2, swerling, .. } = self;
        format!(
            "N = {subpulses}, λ₁ = {lambda1}, λ₂ = {lambda2}, {noise} noise, Swerling {swerling}"
        )
    }
}

/// One result line: the parameters, then something for each event.
#[derive(Serialize)]
pub struct Line<P> {
    #[serde(flatten)]
    parameters: P,
    #[serde(flatten)]
    events: Map<String, Value>,
}

impl<P> Line<P> {
    pub fn new(parameters: P, value: impl Fn(Event) -> Value) -> Self {
        let events = Event::ALL.iter().map(|&event| (event.key().into(), value(event))).collect();
        Self { parameters, events }
    }
}

/// Everything that decides one result line.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Run {
    #[serde(flatten)]
    pub point: Point,
    pub rare: bool,
    pub seed: u64,
    pub trials: u64,
}

impl Run {
    pub fn experiment(&self) -> anyhow::Result<Experiment> {
        let sampling = if self.rare { Sampling::RareEvent } else { Sampling::Plain };
        Ok(Experiment::new(self.point.dwell()?, sampling, self.trials, self.seed)?)
    }

    /// Stops early, once each of `events` is within `precision`; all, if there are none.
    pub fn experiment_to(
        &self,
        precision: Option<f64>,
        events: &[Event],
    ) -> anyhow::Result<Experiment> {
        let events = if events.is_empty() { &Event::ALL } else { events };
        Ok(precision
            .into_iter()
            .try_fold(self.experiment()?, |all, share| all.with_precision(share, events))?)
    }

    /// The trials that are run unless a number is given.
    pub fn default_trials(precision: Option<f64>) -> u64 {
        if precision.is_some() { 1_000_000_000 } else { 1_000_000 }
    }

    pub fn line(&self, estimates: &Estimates) -> Line<Self> {
        Line::new(Self { trials: estimates.trials(), ..self.clone() }, |event| {
            interval(estimates, event)
        })
    }

    pub fn warn_if_imprecise(&self, events: &[Event], listener: &impl Listener) {
        if !events.is_empty() {
            let keys: Vec<_> = events.iter().map(|event| event.key()).collect();
            let remedy = if self.rare { "raise --trials" } else { "use --rare, or raise --trials" };
            listener.warn(format_args!(
                "at m = {:.3}, {} trials left {} short of the precision; {remedy}",
                self.point.m,
                self.trials,
                keys.join(", "),
            ));
        }
    }
}

pub fn interval(estimates: &Estimates, event: Event) -> Value {
    let found = estimates.get(event);
    json!({"estimate": found.value(), "low": found.low(), "high": found.high()})
}
