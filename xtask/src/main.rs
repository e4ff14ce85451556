//! The project's own tasks, run as `cargo xtask`.

mod bench;
mod reproduce;

use std::path::Path;

use clap::Parser;

/// Regenerates the project's results and runs its speed study.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Recompute every result into data/, docs/figures/ and docs/report.html
    Reproduce(reproduce::Args),
    /// Time the release command against SciPy, NumPy and hardtarget, into data/bench.json; or against another commit
    Bench(bench::Args),
}

fn main() -> anyhow::Result<()> {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    let root = package.parent().unwrap_or(package);
    match Task::parse() {
        Task::Reproduce(args) => reproduce::run(&args, root),
        Task::Bench(args) => bench::run(&args, root),
    }
}
