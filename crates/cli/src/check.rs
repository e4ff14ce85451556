//! `subpulse check`.

use std::path::Path;

use subpulse_io::{Format, ResultWriter};
use subpulse_present::checking::CheckArgs;
use subpulse_present::recording::Given;

use crate::output::write_file;
use crate::progress::Console;

const FORMAT_VERSION: u32 = 1;

const EXAMPLES: &str = "\
Examples:
  subpulse check capture.cs16 --radar radar.toml
  subpulse check night.npy --radar radar.toml --dwells 120..";

/// Say whether a recording and its radar file fit, and else which flag or key would make them
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    check: CheckArgs,
    /// table for words, or jsonl
    #[arg(long, default_value = "table")]
    format: Format,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let answer = args.check.check(
        Given::default(),
        &Console::default(),
        subpulse_present::messages::flag,
    )?;
    let mut results = ResultWriter::new(Vec::new(), args.format)
        .with_list("mends")
        .with_format_version(FORMAT_VERSION);
    results.write(&answer)?;
    let text = if args.format == Format::Table {
        format!("{}\n", answer.text).into()
    } else {
        results.finish()?
    };
    write_file(Path::new("-"), &[], &text)
}
