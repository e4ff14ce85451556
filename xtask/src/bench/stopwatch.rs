//! Timing whole processes.

use std::fs::File;
use std::io;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use wait4::Wait4;

#[derive(Debug, Clone, Copy)]
pub(super) struct Usage {
    pub(super) wall_s: f64,
    pub(super) peak_resident_mb: f64,
}

/// Runs `command` from start to exit, piping `inputs` to it in turn and its results to `output`.
pub(super) fn measure(command: &mut Command, inputs: &[&Path], output: &Path) -> Result<Usage> {
    let log = output.with_extension("log");
    command.stdin(Stdio::piped()).stdout(File::create(output)?).stderr(File::create(&log)?);
    let start = Instant::now();
    let mut child = command.spawn().with_context(|| format!("cannot run {command:?}"))?;
    let mut pipe = child.stdin.take().context("the child has no standard input")?;
    let fed =
        inputs.iter().try_for_each(|path| io::copy(&mut File::open(path)?, &mut pipe).map(drop));
    drop(pipe);
    let end = child.wait4()?;
    let wall_s = start.elapsed().as_secs_f64();
    let messages = std::fs::read_to_string(log).unwrap_or_default();
    ensure!(end.status.success(), "{command:?} failed with {}:\n{messages}", end.status);
    fed.with_context(|| format!("{command:?} did not read all its input"))?;
    Ok(Usage { wall_s, peak_resident_mb: end.rusage.maxrss as f64 / 1e6 })
}

/// Runs the two by turns, and swaps which goes first, so that a drifting machine favours neither.
pub(super) fn paired<T>(
    runs: usize,
    mut first: impl FnMut() -> Result<T>,
    mut second: impl FnMut() -> Result<T>,
) -> Result<Vec<(T, T)>> {
    let pair = |run: usize| {
        if run.is_multiple_of(2) {
            return Ok((first()?, second()?));
        }
        let early = second()?;
        Ok((first()?, early))
    };
    (0..runs).map(pair).collect()
}

/// Of at least one value.
pub(super) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn pairs_take_turns_to_go_first() {
        let clock = Cell::new(0);
        let tick = || Ok(clock.replace(clock.get() + 1));
        assert_eq!(paired(3, tick, tick).unwrap(), [(0, 1), (3, 2), (4, 5)]);
    }

    #[test]
    fn medians_of_odd_and_even_counts() {
        assert_eq!((median([9.0, 1.0, 2.0]), median([9.0, 1.0, 2.0, 3.0])), (2.0, 2.5));
    }

    #[test]
    #[cfg(unix)]
    fn input_arrives_and_a_failure_is_no_timing() {
        let folder = tempfile::tempdir().unwrap();
        let [input, output] = ["in", "out"].map(|name| folder.path().join(name));
        std::fs::write(&input, "ab").unwrap();
        let usage = measure(&mut Command::new("cat"), &[&input, &input], &output).unwrap();
        assert!(usage.peak_resident_mb > 0.0);
        assert_eq!(std::fs::read_to_string(&output).unwrap(), "abab");
        assert!(measure(&mut Command::new("false"), &[], &output).is_err());
    }
}
