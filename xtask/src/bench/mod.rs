//! `cargo xtask bench`: the release command against the Python peers, whole process against whole
//! process, in turn.

mod against;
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

use jobs::{Bench, SPEED_JOBS};
use machine::Machine;
use results::Results;
use workshop::Workshop;

const FORMAT_VERSION: u32 = 1;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Only time the three speed jobs beside this commit's build, which is made once and kept
    #[arg(long, value_name = "COMMIT", conflicts_with_all = ["satellites", "tiny"])]
    against: Option<String>,
    /// How many times each pair is run [default: 5, or 11 with --against]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    runs: Option<u16>,
    /// The dwells in each run against hardtarget, which takes most of a minute for one; 0 leaves it out
    #[arg(long, default_value_t = 3)]
    satellites: usize,
    /// Run each job once at a hundredth of its size, to try the set-up; data/ is left alone
    #[arg(long, conflicts_with = "runs")]
    tiny: bool,
}

pub(crate) fn run(args: &Args, root: &Path) -> Result<()> {
    let workshop = Workshop::prepare(root)?;
    if let Some(commit) = &args.against {
        return against::run(&workshop, commit, args.runs.map_or(against::PAIRS, usize::from));
    }
    let python = workshop.python_with_scipy()?;
    let satellites = if args.tiny { args.satellites.min(1) } else { args.satellites };
    let hardtarget = (satellites > 0).then(|| workshop.python_with_hardtarget()).transpose()?;
    let machine = Machine::describe(&python)?;
    let (runs, shrink) = if args.tiny { (1, 100) } else { (args.runs.map_or(5, usize::from), 1) };
    let bench = Bench { workshop: &workshop, core: machine.pinned_core.clone(), runs, shrink };

    let [(name, scene, dwells), others @ ..] = SPEED_JOBS;
    let reference = bench.record(name, scene, dwells)?;
    let mut jobs = vec![
        bench.process(&reference, &python)?,
        bench.two_threads(&reference)?,
        bench.pulses(&reference)?,
        bench.monte_carlo(&python)?,
    ];
    let lengths = bench.lengths(&reference)?;
    drop(reference);
    for (name, scene, dwells) in others {
        jobs.push(bench.process(&bench.record(name, scene, dwells)?, &python)?);
    }
    let short = bench.record("two bursts of 1024", "xtask/scenes/bursts-of-1024.toml", 1)?;
    let long = bench.record("two bursts of 10,240", "xtask/scenes/bursts-of-10240.toml", 1)?;
    jobs.extend(bench.growth(&short, &long)?);
    jobs.push(bench.two_threads(&long)?);
    let many = bench.record_array("50 antennas", 50)?;
    for (name, antennas) in [("25 antennas", 25), ("5 antennas", 5)] {
        jobs.push(bench.tracks(&bench.record_array(name, antennas)?, &many)?);
    }
    if let Some(hardtarget) = hardtarget {
        for grid in [("hardtarget", 1), ("hardtarget, coarse", 6)] {
            jobs.push(bench.satellites((&python, &hardtarget), satellites, grid)?);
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
