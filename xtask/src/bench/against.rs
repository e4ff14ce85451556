//! `cargo xtask bench --against COMMIT`: the three speed jobs, beside another commit's build.

use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use super::jobs::{Bench, SPEED_JOBS};
use super::machine::core_to_pin;
use super::stopwatch::median;
use super::workshop::{Workshop, cargo, output_of};

/// Many short pairs tell more than a few long ones on a machine whose speed wanders.
const SHRINK: u64 = 4;
pub(super) const PAIRS: usize = 11;

pub(super) fn run(workshop: &Workshop, commit: &str, runs: usize) -> Result<()> {
    let theirs = built(workshop, commit)?;
    let bench = Bench { workshop, core: core_to_pin(), runs, shrink: SHRINK };
    let mut table = format!(
        "| Job | Our time | At {commit} | Speed-up | Pairs | Ours found | It found |\n\
         | --- | ---: | ---: | ---: | --- | --- | --- |\n"
    );
    for (name, scene, dwells) in SPEED_JOBS {
        let (pairs, [ours, its]) =
            bench.beside_build(&bench.record(name, scene, dwells)?, &theirs)?;
        let ratios = || pairs.iter().map(|(ours, theirs)| theirs.wall_s / ours.wall_s);
        table += &format!(
            "| {name} | {:.3} s | {:.3} s | {:.3}× | {:.2} to {:.2} | {ours} | {its} |\n",
            median(pairs.iter().map(|pair| pair.0.wall_s)),
            median(pairs.iter().map(|pair| pair.1.wall_s)),
            median(ratios()),
            ratios().fold(f64::MAX, f64::min),
            ratios().fold(0.0, f64::max),
        );
    }
    print!("{table}");
    Ok(())
}

/// That commit's release command. It is built with the commit's own settings, and only once.
fn built(workshop: &Workshop, commit: &str) -> Result<PathBuf> {
    let git = || {
        let mut git = Command::new("git");
        git.current_dir(&workshop.root);
        git
    };
    let revision = format!("{commit}^{{commit}}");
    let hash =
        output_of(git().args(["rev-parse", "--verify", "--quiet", "--end-of-options", &revision]))
            .with_context(|| format!("{commit} is no commit of this repository"))?;
    let kept = workshop.file(&format!("subpulse-{hash}{EXE_SUFFIX}"));
    if kept.is_file() {
        return Ok(kept);
    }
    eprintln!("building {commit}, to keep as {}", kept.display());
    let source = workshop.file("source");
    if source.exists() {
        fs::remove_dir_all(&source)?;
    }
    output_of(git().args(["clone", "--quiet", "--shared", "--no-checkout", "."]).arg(&source))?;
    output_of(git().current_dir(&source).args(["checkout", "--quiet", "--detach", &hash]))?;
    let build = ["build", "--release", "--package", "subpulse-cli", "--target-dir", "target"];
    output_of(cargo(&source).args(build))?;
    fs::rename(source.join(format!("target/release/subpulse{EXE_SUFFIX}")), &kept)?;
    fs::remove_dir_all(&source)?;
    Ok(kept)
}
