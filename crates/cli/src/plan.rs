//! `subpulse plan`.

use std::path::{Path, PathBuf};

use subpulse_io::{Format, RadarFile};
use subpulse_present::pictures::blind_zones;
use subpulse_present::plan::{DESIGN, PlanArgs};

use crate::output;
use crate::picture_file::{PictureFile, path_parser};
use crate::progress::{self, Console};

const EXAMPLES: &str = "\
Examples:
  subpulse plan --radar data/scenes/paper-code.toml --speed-mps 900
  subpulse plan --carrier-hz 6e9 --max-speed-mps 3000 --max-range-m 50e3 --out radar.toml
  subpulse plan --radar old.toml --max-speed-mps 3000 --max-range-m 50e3 --out new.toml
  subpulse plan --carrier-hz 6e9 --max-speed-mps 3000 --max-range-m 100e3 --max-prf-hz 11e3 --plot zones.png";

/// Explain what a radar can measure, or design one for a top speed and range
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    plan: PlanArgs,
    /// Write the designed radar file here; - prints it in place of the report
    #[arg(long, short, value_name = "FILE", help_heading = DESIGN, requires = "max_range_m")]
    out: Option<PathBuf>,

    /// How to write the report: table, jsonl or csv
    #[arg(long, default_value = "table", help_heading = "Report")]
    format: Format,
    /// Draw the blind zones in range and speed, as .png or .svg
    #[arg(long, value_name = "FILE", value_parser = path_parser(), help_heading = "Report")]
    plot: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let given = args.plan.radar.as_ref().map(RadarFile::read).transpose()?;
    let (analysis, report) = args.plan.analyse(given.as_ref(), &Console::default())?;
    let inputs: Vec<&Path> = given.iter().flat_map(RadarFile::files).map(AsRef::as_ref).collect();
    if let Some(path) = &args.plot {
        output::OutputArgs::new(Format::Table, args.out.clone(), false).check_apart(Some(path))?;
        PictureFile::create(path, &inputs)?.finish(&blind_zones(&analysis)?)?;
    }
    if let Some(path) = &args.out {
        let file = RadarFile::new(analysis.radar().clone(), *analysis.processing());
        output::write_file(path, &inputs, file.to_toml()?.as_bytes())?;
        if path == "-" {
            return Ok(());
        }
    }
    output::write_file("-".as_ref(), &[], &report.text(args.format)?)?;
    if args.plan.is_design() && args.out.is_none() && args.format == Format::Table {
        progress::note("add --out FILE to write this design as a radar file");
    }
    Ok(())
}
