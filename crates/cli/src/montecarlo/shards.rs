//! Pieces of a run: `--shard` writes them and `merge` joins them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use subpulse_io::{Format, ResultWriter};
use subpulse_montecarlo::{Part, Shard};
use subpulse_present::model::{FORMAT_VERSION, Run};

use super::report::Report;
use crate::output::OutputArgs;
use crate::progress::Progress;
use crate::theory::flags::PlotArgs;

const EXAMPLES: &str = "\
Examples:
  subpulse montecarlo merge part0.jsonl part1.jsonl
  parallel subpulse montecarlo --pulses 17 --subpulses 8 --lambda1 0.5 --lambda2 0.99 --m 10 \\
      --trials 1e9 --shard {}/4 ::: 0 1 2 3 | subpulse montecarlo merge -";

/// Far above the longest line that a shard writes.
const LONGEST_LINE: u64 = 1 << 22;

#[derive(clap::Subcommand)]
pub(super) enum Merge {
    /// Join the outputs of --shard into exactly the single run's result
    #[command(after_help = EXAMPLES)]
    Merge {
        /// The shards' outputs, in any order; - is standard input
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,

        #[command(flatten)]
        output: OutputArgs,

        #[command(flatten)]
        plot: PlotArgs,
    },
}

/// One shard's share of one point of a sweep.
#[derive(Serialize, Deserialize)]
struct Piece {
    #[serde(flatten)]
    run: Run,
    point: usize,
    points: usize,
    sums: String,
}

pub(super) fn write(
    runs: &[Run],
    shard: Shard,
    output: &OutputArgs,
    progress: &Progress,
) -> anyhow::Result<()> {
    ensure!(
        output.format() != Format::Csv,
        "a shard is written as JSON lines; ask `montecarlo merge` for CSV instead"
    );
    let mut results = ResultWriter::new(output.destination(&[])?, Format::Jsonl);
    for (point, run) in runs.iter().enumerate() {
        let sums = run.experiment()?.run_shard(shard, |done| progress.advance(done)).to_string();
        results.write(&Piece { run: run.clone(), point, points: runs.len(), sums })?;
    }
    results.finish()?.commit()
}

pub(super) fn merge(Merge::Merge { files, output, plot }: Merge) -> anyhow::Result<()> {
    let mut gathered = Gathered::default();
    for path in &files {
        gathered.read(path).with_context(|| path.display().to_string())?;
    }
    let Some(points) = gathered.points else {
        bail!("no shard was found; write some with `montecarlo --shard I/N`");
    };
    let mut merged = Vec::new();
    for point in 0..points {
        let remedy = || format!("point {point} of {points} needs each of its shards exactly once");
        let (run, parts) = gathered.parts.remove(&point).with_context(remedy)?;
        merged.push((run.experiment()?.merge(&parts).with_context(remedy)?, run));
    }
    let inputs: Vec<&Path> = files.iter().map(PathBuf::as_path).collect();
    let against_m = merged.iter().any(|(_, run)| run.point.snr_db.is_none());
    let mut report = Report::new(&output, &inputs, &merged[0].1.point)?;
    for (estimates, run) in merged {
        report.add(run, estimates)?;
    }
    report.finish(&plot, against_m)
}

#[derive(Default)]
struct Gathered {
    /// The length of the sweep.
    points: Option<usize>,
    parts: BTreeMap<usize, (Run, Vec<Part>)>,
}

impl Gathered {
    fn read(&mut self, path: &Path) -> anyhow::Result<()> {
        let mut reader: Box<dyn BufRead> = match path.to_str() {
            Some("-") => Box::new(io::stdin().lock()),
            _ => Box::new(BufReader::new(File::open(path)?)),
        };
        for number in 1u64.. {
            let mut line = Vec::new();
            if reader.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line)? == 0 {
                break;
            }
            let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line).trim_ascii();
            if !line.is_empty() {
                self.add(line).with_context(|| format!("line {number}"))?;
            }
        }
        Ok(())
    }

    fn add(&mut self, line: &[u8]) -> anyhow::Result<()> {
        let not_a_shard = "this is not a whole line from `montecarlo --shard I/N`";
        let fields: Value = serde_json::from_slice(line).ok().context(not_a_shard)?;
        let version = fields["format_version"].as_u64().context(not_a_shard)?;
        ensure!(
            version <= FORMAT_VERSION.into(),
            "format_version {version} needs a later subpulse"
        );
        let piece: Piece = serde_json::from_value(fields).context(not_a_shard)?;
        ensure!(piece.point < piece.points, not_a_shard);
        let (run, parts) =
            self.parts.entry(piece.point).or_insert_with(|| (piece.run.clone(), Vec::new()));
        ensure!(
            *run == piece.run && *self.points.get_or_insert(piece.points) == piece.points,
            "this shard was run with other flags than those before it; only --shard may differ"
        );
        parts.push(piece.sums.parse()?);
        Ok(())
    }
}
