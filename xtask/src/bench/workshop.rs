//! The release command, the peers' Python environment and a scratch folder, all under `target/`.

use std::env::consts::EXE_SUFFIX;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, ensure};

pub(super) struct Workshop {
    pub(super) root: PathBuf,
    pub(super) subpulse: PathBuf,
    folder: PathBuf,
}

impl Workshop {
    pub(super) fn prepare(root: &Path) -> Result<Self> {
        output_of(cargo(root).args(["build", "--release", "--package", "subpulse-cli"]))?;
        let metadata =
            output_of(cargo(root).args(["metadata", "--no-deps", "--format-version", "1"]))?;
        let metadata: serde_json::Value = serde_json::from_str(&metadata)?;
        let target =
            metadata["target_directory"].as_str().context("cargo names no target folder")?;
        let folder = Path::new(target).join("bench");
        fs::create_dir_all(&folder)?;
        Ok(Self {
            root: root.to_owned(),
            subpulse: Path::new(target).join(format!("release/subpulse{EXE_SUFFIX}")),
            folder,
        })
    }

    pub(super) fn python_with_scipy(&self) -> Result<PathBuf> {
        python_with(&self.folder.join("venv"), ("scipy", "scipy"))
            .context("the peers need Python 3.11 or later, with venv and pip")
    }

    /// It has an environment of its own, since it needs NumPy 1.
    pub(super) fn python_with_hardtarget(&self) -> Result<PathBuf> {
        python_with(&self.folder.join("hardtarget"), ("hardtarget==0.5.1", "hardtarget"))
            .context("hardtarget needs a C compiler and FFTW's headers (libfftw3-dev); --satellites 0 leaves it out")
    }

    pub(super) fn file(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }
}

pub(super) fn cargo(folder: &Path) -> Command {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.current_dir(folder);
    cargo
}

/// An environment with this package, which is installed unless the module can be imported there.
fn python_with(environment: &Path, (package, module): (&str, &str)) -> Result<PathBuf> {
    let python = environment.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    let probe = Command::new(&python).args(["-c", &format!("import tomllib, {module}")]).output();
    if !probe.is_ok_and(|probe| probe.status.success()) {
        eprintln!("installing {package} in {}", environment.display());
        output_of(Command::new("python3").args(["-m", "venv", "--clear"]).arg(environment))?;
        output_of(Command::new(&python).args(["-m", "pip", "install", package]))?;
    }
    Ok(python)
}

/// What a command that must succeed prints. Its messages go to the terminal.
pub(super) fn output_of(command: &mut Command) -> Result<String> {
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.with_context(|| format!("cannot run {command:?}"))?;
    ensure!(output.status.success(), "{command:?} failed with {}", output.status);
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
