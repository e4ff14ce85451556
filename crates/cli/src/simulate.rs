//! `subpulse simulate`.

use std::path::{Path, PathBuf};

use subpulse_io::{Format, OutputFile, RadarFile, ResultWriter, SigmfWriter};
use subpulse_present::simulation::{simulate, true_targets, warn_of_unseen_targets};
use subpulse_present::threads::ThreadArgs;

use crate::progress::{self, Console, Progress};

const FORMAT_VERSION: u32 = 1;

const EXAMPLES: &str = "\
Examples:
  subpulse simulate data/scenes/paper-code.toml --out demo
  subpulse simulate data/scenes/crowd.toml --out crowd --dwells 100 --seed 7";

/// Write a SigMF recording of a scene, and its true targets
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A radar file with a [[target]] table for each target
    scene: PathBuf,

    /// Writes STEM.sigmf-data, STEM.sigmf-meta and STEM.truth.jsonl
    #[arg(long, short, value_name = "STEM")]
    out: PathBuf,

    /// Seed of the noise and of the echoes' phases
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// Length of the recording
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=1_000_000_000))]
    dwells: u64,

    #[command(flatten)]
    threads: ThreadArgs,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let file = RadarFile::read(&args.scene)?;
    warn_of_unseen_targets(&args.scene.display().to_string(), &file, &Console::default());
    let inputs: Vec<&Path> = file.files().iter().map(PathBuf::as_path).collect();
    let mut recording = SigmfWriter::create(&args.out, &file, &inputs)?;
    let stem = recording.stem().to_owned();
    let truth = OutputFile::create(stem.with_added_extension("truth.jsonl"), &inputs)?;
    let mut truth = ResultWriter::new(truth, Format::Jsonl).with_format_version(FORMAT_VERSION);

    let bar = Progress::new(Some(args.dwells), "dwells");
    simulate(&file, (args.seed, 0..args.dwells), &args.threads.pool()?, |dwell, samples| {
        recording.write(samples)?;
        bar.advance(1);
        Ok(truth.write(&true_targets(&file, dwell))?)
    })?;
    let truth = truth.finish()?;
    recording.commit()?;
    truth.commit()?;
    drop(bar);
    let plural = if args.dwells == 1 { "" } else { "s" };
    progress::note(format_args!(
        "wrote {} dwell{plural} to {}.sigmf-data",
        args.dwells,
        stem.display()
    ));
    Ok(())
}
