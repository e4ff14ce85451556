//! The `--threads` flag.

use anyhow::Context;
use rayon::{ThreadPool, ThreadPoolBuilder};

const MOST_THREADS: i64 = 1024;

/// The flag of every command that works in parallel; use `#[command(flatten)]`.
#[derive(clap::Args)]
pub struct ThreadArgs {
    /// Worker threads; results do not depend on it [default: one a core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS))]
    threads: Option<u16>,
}

impl ThreadArgs {
    /// 0 stands for one a core.
    pub(crate) fn count(&self) -> usize {
        self.threads.map_or(0, usize::from)
    }

    pub fn pool(&self) -> anyhow::Result<ThreadPool> {
        let pool = ThreadPoolBuilder::new().num_threads(self.count()).build();
        pool.context("cannot start the worker threads; try a smaller --threads")
    }
}
