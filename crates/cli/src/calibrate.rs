//! `subpulse calibrate`.

use std::path::Path;

use subpulse_present::calibration::SourceArgs;
use subpulse_present::recording::Given;
use subpulse_present::settings::{DwellSettings, JobArgs};

use crate::output::write_file;
use crate::progress::Console;

const EXAMPLES: &str = "\
Examples:
  subpulse calibrate tower.npy --radar radar.toml --azimuth-deg 212 --elevation-deg 3.5
  subpulse calibrate pass.npy --radar radar.toml --azimuth-deg 0 --elevation-deg 88 --dwell 40";

/// Measure an array's phases and gains on an echo from a known direction, for its [array] table
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    source: SourceArgs,
    #[command(flatten)]
    job: JobArgs<DwellSettings>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let console = Console::default();
    let calibration =
        args.source.calibrate(args.job.open(Given::default(), &console)?, &console)?;
    // Adding zero takes the sign from a negative one.
    let list = |values: &[f64]| {
        Vec::from_iter(
            values.iter().map(|value| format!("{:.2}", (value * 100.0).round() / 100.0 + 0.0)),
        )
        .join(", ")
    };
    let text = format!(
        "phases_deg = [{}]\ngains_db = [{}]\n",
        list(calibration.phases_deg()),
        list(calibration.gains_db())
    );
    write_file(Path::new("-"), &[], text.as_bytes())
}
