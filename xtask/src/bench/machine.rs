//! The hardware and software that a timing belongs to.

use std::path::Path;
use std::process::Command;
use std::{env, fs, thread};

use anyhow::Result;
use serde::Serialize;

use super::workshop::output_of;

#[derive(Serialize)]
pub(super) struct Machine {
    pub(super) processor: String,
    pub(super) cores: usize,
    /// Where the one-core jobs run. Without `taskset` they have one thread, but may move.
    pub(super) pinned_core: Option<String>,
    pub(super) system: String,
    pub(super) rust: String,
    pub(super) python: String,
    /// Runnable processes over the minute before the first job, the build included.
    load_average: Option<f64>,
}

impl Machine {
    pub(super) fn describe(python: &Path) -> Result<Self> {
        let versions = "import platform, numpy, scipy; print(f'Python {platform.python_version()}, \
            NumPy {numpy.__version__}, SciPy {scipy.__version__}')";
        let load = fs::read_to_string("/proc/loadavg").unwrap_or_default();
        Ok(Self {
            processor: field("/proc/cpuinfo", "model name")
                .unwrap_or_else(|| env::consts::ARCH.into()),
            cores: thread::available_parallelism()?.get(),
            pinned_core: core_to_pin(),
            system: format!("{} {}", env::consts::OS, env::consts::ARCH),
            rust: output_of(Command::new("rustc").arg("--version"))?,
            python: output_of(Command::new(python).args(["-c", versions]))?,
            load_average: load.split(' ').next().and_then(|load| load.parse().ok()),
        })
    }
}

/// The last core that this process may use, since the first tends to serve interrupts.
pub(super) fn core_to_pin() -> Option<String> {
    let allowed = field("/proc/self/status", "Cpus_allowed_list")?;
    let core = allowed.rsplit([',', '-']).next()?;
    let trial = Command::new("taskset").args(["-c", core, "true"]).output().ok()?;
    trial.status.success().then(|| core.to_owned())
}

fn field(path: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(path).ok()?;
    let (_, value) = text.lines().find(|line| line.starts_with(name))?.split_once(':')?;
    Some(value.trim().to_owned())
}
