//! `unfold --prf-hz`.

use std::path::Path;

use anyhow::{Context, ensure};
use subpulse::ccrt::{Unfolded, Unfolder};
use subpulse_io::Format;
use subpulse_present::unfolding::{Record, UnfolderArgs};

use super::input::{self, Entry};
use crate::progress::{self, Console, Progress};

#[derive(clap::Args)]
#[group(id = "doppler", conflicts_with = "moduli", args = ["prf_hz", "doppler_hz", "peaks_hz", "max_doppler_hz", "min_doppler_hz", "tolerance_hz", "min_votes"])]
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

    #[command(flatten)]
    limits: UnfolderArgs,
}

#[derive(Clone)]
struct Peaks(Vec<f64>);

fn peaks(text: &str) -> Result<Peaks, std::num::ParseFloatError> {
    let entries = text.split(',').map(|text| input::entry(text).map(|entry| entry.0));
    entries.filter_map(Result::transpose).collect::<Result<_, _>>().map(Peaks)
}

pub(super) fn run(args: &super::Args) -> anyhow::Result<()> {
    let unfolder = args.doppler.limits.unfolder(&args.doppler.prf_hz)?;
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

    /// Of the PRFs that were measured.
    fn advise(&self, format: Format) {
        let is_measured = |prf: &usize| self.doppler_hz.get(*prf).is_none_or(|hz| hz.0.is_some());
        let measured = (0..self.prf_hz.len()).filter(is_measured);
        let prfs_hz: Vec<f64> = measured.map(|prf| self.prf_hz[prf]).collect();
        self.limits.advise(&prfs_hz, format == Format::Table, &Console::default());
    }
}
