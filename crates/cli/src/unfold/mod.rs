//! `subpulse unfold`.

mod doppler;
mod input;
mod integer;

use std::path::PathBuf;

use clap::ArgGroup;
use subpulse_io::ResultWriter;

use self::input::Entry;
use crate::output::{Destination, OutputArgs};

const FORMAT_VERSION: u32 = 1;

const EXAMPLES: &str = "\
Examples:
  subpulse unfold --moduli 9,10,11 --residues 2,3,6
  subpulse unfold --prf-hz 700,1100,1300 --doppler-hz -301,302,399 --max-doppler-hz 50000
  subpulse unfold --prf-hz 1000,750 --csv rays.csv --max-doppler-hz 1500 --out unfolded.csv";

const INTEGERS: &str = "Exact integers";
const DOPPLER: &str = "Doppler from any PRFs";
const MANY: &str = "Many measurements";

/// Recover a value from its remainders: exact integers, or Doppler seen at several PRFs
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group(ArgGroup::new("folding").required(true).args(["moduli", "prf_hz"])))]
#[command(group(
    ArgGroup::new("measured").required(true).args(["residues", "doppler_hz", "peaks_hz", "csv"])
))]
pub(crate) struct Args {
    /// The moduli; they may share factors
    #[arg(long, value_delimiter = ',', value_name = "M,…", help_heading = INTEGERS)]
    #[arg(value_parser = input::modulus)]
    moduli: Vec<u64>,

    /// One residue for each modulus; leave a missing one empty
    #[arg(long, value_delimiter = ',', value_name = "R,…", help_heading = INTEGERS)]
    #[arg(conflicts_with = "prf_hz", value_parser = input::entry::<i128>)]
    residues: Vec<Entry<i128>>,

    /// Give the solution nearest zero instead of the least that is not negative
    #[arg(long, conflicts_with = "prf_hz", help_heading = INTEGERS)]
    signed: bool,

    #[command(flatten, next_help_heading = DOPPLER)]
    doppler: doppler::Args,

    /// Read one measurement a row, with a column for each PRF or modulus; - is standard input
    #[arg(long, value_name = "FILE", help_heading = MANY)]
    csv: Option<PathBuf>,

    /// Which columns those are, by name or by number from 0 [default: all, in order]
    #[arg(long, value_delimiter = ',', value_name = "NAME,…", help_heading = MANY)]
    #[arg(conflicts_with_all = ["residues", "doppler_hz", "peaks_hz"])]
    columns: Vec<String>,

    #[command(flatten)]
    output: OutputArgs,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    if args.moduli.is_empty() { doppler::run(&args) } else { integer::run(&args) }
}

impl Args {
    /// A lone answer on standard output stays bare. What may be kept says its version.
    fn writer(&self) -> anyhow::Result<ResultWriter<Destination>> {
        let results = self.output.writer(self.csv.as_deref().as_slice())?;
        let is_kept = self.csv.is_some() || self.output.is_file();
        Ok(if is_kept { results.with_format_version(FORMAT_VERSION) } else { results })
    }
}
