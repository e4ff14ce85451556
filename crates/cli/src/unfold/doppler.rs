//! `unfold --prf-hz`.

use std::path::Path;

use anyhow::{Context, ensure};
use serde::Serialize;
use subpulse_ccrt::{Unfolded, Unfolder};
use subpulse_io::Format;

use super::input::{self, Entry};
use crate::progress::{self, Progress};

#[derive(clap::Args)]
#[group(id = "doppler", conflicts_with = "moduli")]
pub(super) struct Args {
    /// The PRFs: any positive numbers
    #[arg(long, value_delimiter = ',', value_name = "HZ,…", requires = "max_doppler_hz")]
    prf_hz: Vec<f64>,

    /// The apparent Doppler shift at each PRF, signed or not; leave a missing one empty
    #[arg(long, value_delimiter = ',', value_name = "HZ,…", value_parser = input::entry::<f64>)]
    doppler_hz: Vec<Entry<f64>>,

    /// For several targets: all the apparent shifts at one PRF, in any order; repeat for each PRF
    #[arg(long, value_name = "HZ,…", value_parser = peaks)]
    peaks_hz: Vec<Peaks>,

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

#[derive(Clone)]
struct Peaks(Vec<f64>);

fn peaks(text: &str) -> Result<Peaks, std::num::ParseFloatError> {
    let entries = text.split(',').map(|text| input::entry(text).map(|entry| entry.0));
    entries.filter_map(Result::transpose).collect::<Result<_, _>>().map(Peaks)
}

#[derive(Serialize)]
struct Record<'a> {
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
    fn new(line: Option<usize>, found: Option<&'a Unfolded>) -> Self {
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

pub(super) fn run(args: &super::Args) -> anyhow::Result<()> {
    let unfolder = args.doppler.unfolder(&args.doppler.prf_hz)?;
    let mut results = args.writer()?;
    let mut write = |line, found: Option<&Unfolded>| Ok(results.write(&Record::new(line, found))?);
    if let Some(path) = &args.csv {
        unfold_table(args, path, &unfolder, write)?;
    } else {
        let found = args.doppler.unfold(&unfolder)?;
        found.iter().try_for_each(|found| write(None, Some(found)))?;
        if found.is_empty() {
            write(None, None)?;
            progress::warn("too few measurements agree; see --tolerance-hz and --min-votes");
        }
    }
    results.finish()?.commit()?;
    args.doppler.advise(args.output.format());
    Ok(())
}

fn unfold_table(
    args: &super::Args,
    path: &Path,
    unfolder: &Unfolder,
    mut write: impl FnMut(Option<usize>, Option<&Unfolded>) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let rows =
        input::read_csv(path, &args.columns, args.doppler.prf_hz.len(), |table, row, at| {
            Ok(table.number(row, at)?)
        })?;
    let progress = Progress::new(Some(rows.len() as u64), "rows");
    for row in rows {
        let found = unfolder.unfold(&row.remainders);
        write(Some(row.line), found.with_context(|| input::place(path, row.line))?.as_ref())?;
        progress.advance(1);
    }
    Ok(())
}

impl Args {
    fn unfolder(&self, prfs_hz: &[f64]) -> anyhow::Result<Unfolder> {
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

    fn unfold(&self, unfolder: &Unfolder) -> anyhow::Result<Vec<Unfolded>> {
        let prfs = self.prf_hz.len();
        if !self.peaks_hz.is_empty() {
            let lists: Vec<&[f64]> = self.peaks_hz.iter().map(|peaks| &peaks.0[..]).collect();
            let count = lists.len();
            ensure!(
                count == prfs,
                "--peaks-hz is given {count} times; give it for each of {prfs} PRFs"
            );
            return unfolder.unfold_several(&lists).context("--peaks-hz");
        }
        let seen_hz: Vec<_> = self.doppler_hz.iter().map(|entry| entry.0).collect();
        ensure!(
            seen_hz.len() == prfs,
            "--doppler-hz has {} values and --prf-hz has {prfs}; give one for each, and leave a missing one empty",
            seen_hz.len()
        );
        ensure!(
            seen_hz.iter().any(Option::is_some),
            "--doppler-hz are all missing or NaN; give one"
        );
        Ok(unfolder.unfold(&seen_hz).context("--doppler-hz")?.into_iter().collect())
    }

    /// Says how much error the measured PRFs bear: always if it is too little, else beside a table.
    fn advise(&self, format: Format) {
        let is_measured = |prf: &usize| self.doppler_hz.get(*prf).is_none_or(|hz| hz.0.is_some());
        let measured = (0..self.prf_hz.len()).filter(is_measured);
        let prfs_hz: Vec<f64> = measured.map(|prf| self.prf_hz[prf]).collect();
        let Ok(unfolder) = self.unfolder(&prfs_hz) else { return };
        let proven_hz = unfolder.proven_tolerance();
        let votes = self.min_votes.unwrap_or(prfs_hz.len());
        let bears =
            format!("with {votes} PRFs, errors below {proven_hz:.3} Hz never change the fold");
        if proven_hz == 0.0 {
            progress::warn(format_args!(
                "different Doppler shifts in this span look alike at {votes} of these PRFs; \
                 lower --max-doppler-hz or use more PRFs"
            ));
        } else if self.tolerance_hz.is_some_and(|tolerance_hz| tolerance_hz > proven_hz) {
            progress::warn(format_args!("{bears}, but --tolerance-hz allows larger ones"));
        } else if format == Format::Table {
            progress::note(bears);
        }
    }
}
