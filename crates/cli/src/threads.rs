//! The `--threads` flag.

use anyhow::Context;

const MOST_THREADS: i64 = 1024;

/// The flag of every command that works in parallel; use `#[command(flatten)]`.
#[derive(clap::Args)]
pub(crate) struct ThreadArgs {
    /// Worker threads; results do not depend on it [default: one a core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS))]
    threads: Option<u16>,
}

impl ThreadArgs {
    /// Sizes rayon's global pool and returns its number of threads. Call it once, before any work.
    pub(crate) fn install(&self) -> anyhow::Result<usize> {
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.map_or(0, usize::from))
            .build_global()
            .context("cannot start the worker threads; try a smaller --threads")?;
        Ok(rayon::current_num_threads())
    }
}
