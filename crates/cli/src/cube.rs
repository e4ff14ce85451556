//! `subpulse cube`.

use std::path::PathBuf;

use subpulse_io::OutputFile;
use subpulse_present::cubes;
use subpulse_present::recording::{Given, RecordingArgs};

use crate::progress::{self, Console};

const EXAMPLES: &str = "\
The file has, for each burst B: cube_B, indexed [subpulse bin, pulse bin, range], doppler_hz_B and
range_rate_mps_B. All bursts share range_m, subpulse_doppler_hz and subpulse_range_rate_mps.
pulse_time_s has the time of each pulse in the dwell.

Examples:
  subpulse cube demo --out demo.npz
  subpulse cube night.npy --radar radar.toml --dwell 20 --out dwell20.npz";

/// Export one dwell's Doppler cubes and their axes for NumPy
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("dwells", |arg| arg.value_name("N").help("The dwell to export [default: 0]")))]
pub(crate) struct Args {
    #[command(flatten)]
    recording: RecordingArgs,

    /// The .npz file to write
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let console = Console::default();
    let job = args.recording.open(Given::default(), &console)?;
    let file = OutputFile::create(&args.out, &job.source().files())?;
    let (file, dwell) = cubes::write(job, file, &console)?;
    file.commit()?;
    progress::note(format_args!("wrote the cubes of dwell {dwell} to {}", args.out.display()));
    Ok(())
}
