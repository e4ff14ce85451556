//! `subpulse process`.

use std::path::PathBuf;

use subpulse_present::pictures::DwellPicture;
use subpulse_present::recording::Given;
use subpulse_present::settings::{DwellSettings, JobArgs};

use crate::live::Live;
use crate::output::OutputArgs;
use crate::picture_file::{PictureFile, path_parser};
use crate::progress::Console;

const EXAMPLES: &str = "\
Examples:
  subpulse process demo --plot demo.png
  subpulse process night.npy --radar radar.toml --format jsonl
  subpulse process meteor.npy --radar radar.toml --waveforms 1,4 --unfold
  subpulse process night.cs16 --radar radar.toml --dwells 1000..2000 --out part1.csv";

/// Find the targets of each dwell, with their range and true speed
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    job: JobArgs<DwellSettings>,
    #[command(flatten)]
    output: OutputArgs,

    /// Draw the dwell with the strongest target against range and speed, as .png or .svg
    #[arg(long, value_name = "FILE", value_parser = path_parser(), help_heading = "Output")]
    plot: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    args.output.check_apart(args.plot.as_deref())?;
    let console = Console::default();
    let job = args.job.open(Given::default(), &console)?;
    let (picture, mut run) =
        match PictureFile::if_named(args.plot.as_deref(), &job.source().files())? {
            Some(file) => {
                DwellPicture::watch(job).map(|(picture, run)| (Some((file, picture)), run))?
            }
            None => (None, job.process()?),
        };
    let (mut results, out) = args.output.results(&run)?;
    let files = picture.iter().map(|(picture, _)| picture.file.clone()).chain([out]);
    let mut live = Live::begin(&run, console, files)?;
    let outcome = live.follow(&mut run, "--format jsonl", |dwell| Ok(results.write(dwell)?));
    live.or_keep(outcome.and(results.finish().map_err(Into::into)))?.commit()?;
    picture.map_or(Ok(()), |(file, picture)| file.finish(&picture.figure()?))?;
    live.end(&run)
}
