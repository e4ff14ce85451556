//! `subpulse simulate`.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::{Value, json};
use subpulse_io::{Format, OutputFile, RadarFile, ResultWriter, SigmfWriter};

use crate::progress::{self, Progress};
use crate::threads::ThreadArgs;

const FORMAT_VERSION: u32 = 1;
/// Samples that are made at once, in whole dwells.
const BATCH_SAMPLES: usize = 1 << 21;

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
    warn_of_unseen_targets(&args.scene, &file);
    let inputs: Vec<&Path> = file.files().iter().map(PathBuf::as_path).collect();
    let mut recording = SigmfWriter::create(&args.out, &file, &inputs)?;
    let stem = recording.stem().to_owned();
    let truth = OutputFile::create(stem.with_added_extension("truth.jsonl"), &inputs)?;
    let mut truth = ResultWriter::new(truth, Format::Jsonl).with_format_version(FORMAT_VERSION);

    args.threads.install()?;
    let batch = (BATCH_SAMPLES / file.radar().samples_per_dwell()).clamp(1, 64);
    let bar = Progress::new(Some(args.dwells), "dwells");
    for first in (0..args.dwells).step_by(batch) {
        let dwells = first..args.dwells.min(first + batch as u64);
        let made: Vec<_> =
            dwells.clone().into_par_iter().map(|dwell| file.simulate(args.seed, dwell)).collect();
        for (dwell, samples) in dwells.zip(made) {
            recording.write(&samples?)?;
            truth.write(&true_targets(&file, dwell))?;
            bar.advance(1);
        }
    }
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

fn true_targets(file: &RadarFile, dwell: u64) -> Value {
    let targets = file.scene().targets(dwell).into_iter().map(|target| {
        json!({
            "range_m": target.range_m(),
            "range_rate_mps": target.range_rate_mps(),
            "doppler_hz": file.radar().doppler_hz(target.range_rate_mps()),
            "snr_db": target.snr_db(),
            "acceleration_mps2": target.acceleration_mps2(),
        })
    });
    json!({"dwell": dwell, "targets": targets.collect::<Vec<_>>()})
}

fn warn_of_unseen_targets(path: &Path, file: &RadarFile) {
    let (radar, path) = (file.radar(), path.display());
    let last_lag = radar.gate().samples() - radar.longest_taps();
    let (nearest_m, farthest_m) = (radar.range_m(0.0), radar.range_m(last_lag as f64));
    let farthest_m =
        file.processing().max_range_m().map_or(farthest_m, |top_m| top_m.max(farthest_m));
    let top_speed_mps = file.processing().max_speed_mps().unwrap_or(f64::INFINITY);
    for (index, target) in file.scene().targets(0).iter().enumerate() {
        let (range_m, rate_mps) = (target.range_m(), target.range_rate_mps());
        if !(nearest_m..=farthest_m).contains(&range_m) {
            progress::warn(format_args!(
                "{path}: target {index} has range_m = {range_m}, but the gate holds whole echoes only from {nearest_m:.1} to {farthest_m:.1} m{}",
                if range_m > radar.range_m(radar.samples_between(0, 1)) {
                    "; it comes after later pulses, which max_range_m would allow for"
                } else {
                    ""
                }
            ));
        }
        if rate_mps.abs() > top_speed_mps {
            progress::warn(format_args!(
                "{path}: target {index} has range_rate_mps = {rate_mps}, beyond max_speed_mps = {top_speed_mps}"
            ));
        }
    }
}
