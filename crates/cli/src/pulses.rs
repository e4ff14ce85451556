//! `subpulse pulses`.

use std::path::PathBuf;

use subpulse_present::pictures::PulsePicture;
use subpulse_present::recording::Given;
use subpulse_present::settings::{JobArgs, PulseSettings};

use crate::live::Live;
use crate::output::OutputArgs;
use crate::picture_file::{PictureFile, path_parser};
use crate::progress::Console;

const EXAMPLES: &str = "\
Examples:
  subpulse pulses head_and_flare.npy --radar radar.toml --plot meteor.png
  subpulse pulses night.npy --radar radar.toml --false-targets-per-dwell 1e-4 --out echoes.csv";

/// Measure range and speed within each single pulse, as meteor radars do
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    job: JobArgs<PulseSettings>,
    #[command(flatten)]
    output: OutputArgs,

    /// Draw range and speed against time, as .png or .svg
    #[arg(long, value_name = "FILE", value_parser = path_parser(), help_heading = "Output")]
    plot: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    args.output.check_apart(args.plot.as_deref())?;
    let console = Console::default();
    let job = args.job.open(Given::default(), &console)?;
    let (mut picture, mut run) =
        match PictureFile::if_named(args.plot.as_deref(), &job.source().files())? {
            Some(file) => {
                PulsePicture::watch(job).map(|(picture, run)| (Some((file, picture)), run))?
            }
            None => (None, job.pulses()?),
        };
    let (mut results, out) = args.output.results(&run)?;
    let files = picture.iter().map(|(picture, _)| picture.file.clone()).chain([out]);
    let mut live = Live::begin(&run, console, files)?;
    let outcome = live.follow(&mut run, "--format jsonl", |pulse| {
        picture.iter_mut().for_each(|(_, picture)| picture.add(pulse));
        Ok(results.write(pulse)?)
    });
    live.or_keep(outcome.and(results.finish().map_err(Into::into)))?.commit()?;
    picture.map_or(Ok(()), |(file, picture)| file.finish(&picture.figure()?))?;
    live.end(&run)
}
