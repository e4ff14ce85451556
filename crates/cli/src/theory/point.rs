//! The flags that `theory` and `montecarlo` share, and the points that they stand for.

use anyhow::bail;
use serde::{Deserialize, Serialize};
use subpulse_theory::{Dwell, Model, Noise, Swerling};

use super::sweep::Sweep;

pub(crate) const FORMAT_VERSION: u32 = 1;
pub(crate) const MODEL: &str = "Model";

#[derive(clap::Args)]
pub(crate) struct ModelArgs {
    /// Pulses in a burst, 1 to 4096; several counts are the bursts of one dwell
    #[arg(long, required = true, value_delimiter = ',', value_name = "M,…", help_heading = MODEL)]
    pulses: Vec<usize>,

    /// Subpulses in a pulse, 1 to 64
    #[arg(long, value_name = "N", help_heading = MODEL)]
    subpulses: usize,

    /// Weight of the common component in the pulse branch, above 0 and at most 1
    #[arg(long, value_name = "A", help_heading = MODEL)]
    lambda1: f64,

    /// The same in the subpulse branch
    #[arg(long, value_name = "B", help_heading = MODEL)]
    lambda2: f64,

    /// Signal power of the common component, 0 to 1e4: a value, a list or START:STOP:STEP
    #[arg(long, value_name = "X", help_heading = MODEL)]
    m: Option<Sweep>,

    /// The pulse branch's SNR instead, s·lambda1²·m in dB: a value, a list or START:STOP:STEP
    #[arg(long, value_name = "X", help_heading = MODEL)]
    snr_db: Option<Sweep>,

    /// Noise in the target's cell, over that in the others
    #[arg(long, value_enum, ignore_case = true, default_value = "paper", help_heading = MODEL)]
    noise: NoiseName,

    /// How the target fluctuates between bursts: 0 (steady), 1 or 3
    #[arg(long, value_name = "CASE", default_value_t = 0, help_heading = MODEL)]
    swerling: u8,

    /// The M of M-of-L: how many of the bursts must have an event [default: all]
    #[arg(long, value_name = "COUNT", help_heading = MODEL)]
    required: Option<usize>,

    /// Report each pulse count on its own instead of as one dwell
    #[arg(long, conflicts_with = "required", help_heading = MODEL)]
    per_prf: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum NoiseName {
    /// s = 1/2, as in the paper
    Paper,
    /// s = 1, as in a receiver
    Equal,
}

/// The parameters of one result line.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Point {
    format_version: u32,
    pub(crate) pulses: Vec<usize>,
    pub(crate) required: usize,
    subpulses: usize,
    lambda1: f64,
    lambda2: f64,
    noise: NoiseName,
    swerling: u8,
    pub(crate) m: f64,
    /// `None` with no signal.
    pub(crate) snr_db: Option<f64>,
}

impl ModelArgs {
    pub(crate) fn sweeps_m(&self) -> bool {
        self.m.is_some()
    }

    /// Each dwell that was asked for, with no signal yet.
    pub(crate) fn dwells(&self) -> impl Iterator<Item = Point> {
        self.pulses.chunks(if self.per_prf { 1 } else { self.pulses.len() }).map(|pulses| Point {
            format_version: FORMAT_VERSION,
            pulses: pulses.to_vec(),
            required: self.required.unwrap_or(pulses.len()),
            subpulses: self.subpulses,
            lambda1: self.lambda1,
            lambda2: self.lambda2,
            noise: self.noise,
            swerling: self.swerling,
            m: 0.0,
            snr_db: None,
        })
    }

    /// Each dwell at each signal level, all checked.
    pub(crate) fn points(&self) -> anyhow::Result<Vec<Point>> {
        let mut points = Vec::new();
        for dwell in self.dwells() {
            for &m in self.m.iter().flat_map(|sweep| &sweep.0) {
                let snr_db = dwell.dwell()?.bursts()[0].with_m(m)?.snr_db();
                points.push(Point {
                    m,
                    snr_db: snr_db.is_finite().then_some(snr_db),
                    ..dwell.clone()
                });
            }
            for &snr_db in self.snr_db.iter().flat_map(|sweep| &sweep.0) {
                points.push(dwell.at_snr_db(snr_db)?);
            }
        }
        if points.is_empty() {
            bail!("give the signal with --m or --snr-db");
        }
        Ok(points)
    }
}

impl Point {
    pub(crate) fn dwell(&self) -> Result<Dwell, subpulse_theory::Error> {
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

    pub(crate) fn at_snr_db(&self, snr_db: f64) -> Result<Self, subpulse_theory::Error> {
        let m = self.dwell()?.bursts()[0].with_snr_db(snr_db)?.m();
        Ok(Self { m, snr_db: Some(snr_db), ..self.clone() })
    }

    /// The table columns that tell points apart.
    pub(crate) fn columns(&self) -> Vec<&'static str> {
        let rule = (self.pulses.len() > 1).then_some("required");
        ["pulses"].into_iter().chain(rule).chain(["m", "snr_db"]).collect()
    }

    /// What all the points of one run share, in words.
    pub(crate) fn setting(&self) -> String {
        let noise = if self.noise == NoiseName::Paper { "the paper’s" } else { "equal" };
        let Self { subpulses, lambda1, lambda2, swerling, .. } = self;
        format!(
            "N = {subpulses}, λ₁ = {lambda1}, λ₂ = {lambda2}, {noise} noise, Swerling {swerling}"
        )
    }
}
