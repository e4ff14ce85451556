//! Doppler shifts from their remainders at several PRFs: the flags and the result line.

use anyhow::{Context, ensure};
use serde::Serialize;
use subpulse::ccrt::{Unfolded, Unfolder};

use crate::messages::Listener;

#[derive(clap::Args)]
pub struct UnfolderArgs {
    /// The highest true Doppler shift to consider
    #[arg(long, value_name = "HZ")]
    max_doppler_hz: Option<f64>,

    /// The lowest [default: minus the highest]
    #[arg(long, value_name = "HZ")]
    min_doppler_hz: Option<f64>,

    /// The largest error of a right measurement [default: take every measurement as right]
    #[arg(long, value_name = "HZ")]
    tolerance_hz: Option<f64>,

    /// How many PRFs must agree; with --tolerance-hz the rest may be wrong [default: all measured]
    #[arg(long, value_name = "M")]
    min_votes: Option<usize>,
}

impl UnfolderArgs {
    pub fn unfolder(&self, prfs_hz: &[f64]) -> anyhow::Result<Unfolder> {
        let high_hz = self.max_doppler_hz.context("--prf-hz needs --max-doppler-hz")?;
        let flags = match self.min_doppler_hz {
            Some(_) => "--prf-hz, --min-doppler-hz and --max-doppler-hz",
            None => {
                ensure!(high_hz > 0.0, "--max-doppler-hz is {high_hz}; give a positive number");
                "--prf-hz and --max-doppler-hz"
            }
        };
        let span_hz = self.min_doppler_hz.unwrap_or(-high_hz)..=high_hz;
        let mut unfolder = Unfolder::new(prfs_hz, span_hz).context(flags)?;
        if let Some(tolerance_hz) = self.tolerance_hz {
            unfolder = unfolder.with_tolerance(tolerance_hz).context("--tolerance-hz")?;
        }
        if let Some(votes) = self.min_votes {
            unfolder = unfolder.with_min_votes(votes).context("--min-votes")?;
        }
        Ok(unfolder)
    }

    /// Says how much error these PRFs bear: always if it is too little, and else if `is_wanted`.
    pub fn advise(&self, prfs_hz: &[f64], is_wanted: bool, listener: &impl Listener) {
        let Ok(unfolder) = self.unfolder(prfs_hz) else { return };
        let proven_hz = unfolder.proven_tolerance();
        let votes = self.min_votes.unwrap_or(prfs_hz.len());
        let bears =
            format!("with {votes} PRFs, errors below {proven_hz:.3} Hz never change the fold");
        if proven_hz == 0.0 {
            listener.warn(format_args!(
                "different Doppler shifts in this span look alike at {votes} of these PRFs; \
                 lower --max-doppler-hz or use more PRFs"
            ));
        } else if self.tolerance_hz.is_some_and(|tolerance_hz| tolerance_hz > proven_hz) {
            listener.warn(format_args!("{bears}, but --tolerance-hz allows larger ones"));
        } else if is_wanted {
            listener.remark(bears);
        }
    }
}

#[derive(Serialize)]
pub struct Record<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<usize>,
    doppler_hz: Option<f64>,
    ambiguous: bool,
    margin_hz: Option<f64>,
    misfit_hz: Option<f64>,
    runner_up_hz: Option<f64>,
    votes: usize,
    by_prf_hz: &'a [Option<f64>],
}

impl<'a> Record<'a> {
    pub fn new(line: Option<usize>, found: Option<&'a Unfolded>) -> Self {
        Self {
            line,
            doppler_hz: found.map(Unfolded::value),
            ambiguous: found.is_none_or(Unfolded::is_ambiguous),
            margin_hz: found.map(Unfolded::margin),
            misfit_hz: found.map(Unfolded::misfit),
            runner_up_hz: found.and_then(Unfolded::runner_up),
            votes: found.map_or(0, Unfolded::votes),
            by_prf_hz: found.map_or(&[], Unfolded::by_period),
        }
    }
}
