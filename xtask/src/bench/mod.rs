//! `cargo xtask bench`: the release command against the Python peers, whole process against whole
//! process, in turn.

mod fft_floor;
mod jobs;
mod machine;
mod results;
mod satellites;
mod stopwatch;
mod workshop;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use jobs::Bench;
use machine::Machine;
use results::Results;
use workshop::Workshop;

const FORMAT_VERSION: u32 = 1;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// How many times each pair is run
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// The dwells in each run against hardtarget, which takes most of a minute for one; 0 leaves it out
    #[arg(long, default_value_t = 3)]
    satellites: usize,
    /// Run each job once at a hundredth of its size, to try the set-up; data/ is left alone
    #[arg(long, conflicts_with = "runs")]
    tiny: bool,
}

pub(crate) fn run(args: &Args, root: &Path) -> Result<()> {
    let workshop = Workshop::prepare(root)?;
    let satellites = if args.tiny { args.satellites.min(1) } else { args.satellites };
    let hardtarget = (satellites > 0).then(|| workshop.python_with_hardtarget()).transpose()?;
    let machine = Machine::describe(&workshop)?;
    let (runs, shrink) = if args.tiny { (1, 100) } else { (args.runs.into(), 1) };
    let bench = Bench { workshop: &workshop, core: machine.pinned_core.clone(), runs, shrink };

    let reference = bench.record("reference job", "data/scenes/reference.toml", 300)?;
    let mut jobs = vec![
        bench.process(&reference)?,
        bench.two_threads(&reference)?,
        bench.pulses(&reference)?,
        bench.monte_carlo()?,
    ];
    let lengths = bench.lengths(&reference)?;
    drop(reference);
    for (name, scene, dwells) in [
        ("the paper's dwell", "xtask/scenes/paper-dwell.toml", 2000),
        ("128 pulses × 9000 samples, 1000 taps", "xtask/scenes/long-pulse.toml", 40),
    ] {
        jobs.push(bench.process(&bench.record(name, scene, dwells)?)?);
    }
    let short = bench.record("two bursts of 1024", "xtask/scenes/bursts-of-1024.toml", 1)?;
    let long = bench.record("two bursts of 10,240", "xtask/scenes/bursts-of-10240.toml", 1)?;
    jobs.extend(bench.growth(&short, &long)?);
    jobs.push(bench.two_threads(&long)?);
    if let Some(python) = hardtarget {
        for grid in [("hardtarget", 1), ("hardtarget, coarse", 6)] {
            jobs.push(bench.satellites(&python, satellites, grid)?);
        }
    }

    let results = Results { format_version: FORMAT_VERSION, machine, runs, jobs, lengths };
    let path = if args.tiny { workshop.file("bench.json") } else { root.join("data/bench.json") };
    print!("{}", results.markdown());
    fs::write(&path, serde_json::to_string_pretty(&results)? + "\n")
        .with_context(|| format!("cannot write {}", path.display()))?;
    eprintln!("wrote {}", path.display());
    Ok(())
}
