//! `subpulse ambiguity`.

use std::path::{Path, PathBuf};

use subpulse_io::RadarFile;
use subpulse_present::pictures::AmbiguityArgs;

use crate::picture_file::{PictureFile, path_parser};

const EXAMPLES: &str = "\
Examples:
  subpulse ambiguity --radar data/scenes/paper-lfm.toml --plot lfm.png
  subpulse ambiguity --radar data/scenes/paper-code.toml --max-doppler-hz 1e6 --plot code.svg";

/// Draw the ambiguity function of a radar's pulses
///
/// Each waveform gets a map of the matched filter's power against delay and Doppler shift, and
/// the cuts along both axes.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The radar file
    #[arg(long, value_name = "FILE")]
    radar: PathBuf,

    /// The picture to write, .png or .svg
    #[arg(long, value_name = "FILE", value_parser = path_parser())]
    plot: PathBuf,

    #[command(flatten)]
    picture: AmbiguityArgs,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let file = RadarFile::read(&args.radar)?;
    let inputs: Vec<&Path> = file.files().iter().map(PathBuf::as_path).collect();
    PictureFile::create(&args.plot, &inputs)?.finish(&args.picture.figure(&file, &args.radar)?)
}
