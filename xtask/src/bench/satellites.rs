//! The satellite job, against hardtarget. That takes most of a minute a dwell, so each pair of runs
//! has fresh dwells, and all of them together give the share that each side finds.

use std::path::Path;
use std::process::Command;

use anyhow::Result;
use serde::Deserialize;
use subpulse_io::RadarFile;

use super::fft_floor;
use super::jobs::{Bench, OURS, THEIRS};
use super::results::{Job, rounded};
use super::stopwatch::{Usage, measure, paired};
use super::workshop::output_of;

const RADAR: &str = "xtask/scenes/satellite.toml";
/// A report this near, in metres and in metres a second, has found the satellite. The first is one chip.
const TOLERANCE: (f64, f64) = (4500.0, 30.0);

#[derive(Deserialize)]
struct Place {
    range_m: f64,
    range_rate_mps: f64,
}

/// One dwell's line of either side.
#[derive(Deserialize)]
#[serde(untagged)]
enum Line {
    Targets { targets: Vec<Place> },
    Peak(Place),
}

fn count_found(printed: &str, truth: &str) -> Result<usize> {
    let mut found = 0;
    for (line, truth) in printed.lines().zip(truth.lines()) {
        let truth: Place = serde_json::from_str(truth)?;
        let is_near = |place: &Place| {
            (place.range_m - truth.range_m).abs() < TOLERANCE.0
                && (place.range_rate_mps - truth.range_rate_mps).abs() < TOLERANCE.1
        };
        found += usize::from(match serde_json::from_str(line)? {
            Line::Targets { targets } => targets.iter().any(is_near),
            Line::Peak(peak) => is_near(&peak),
        });
    }
    Ok(found)
}

impl Bench<'_> {
    /// With `dwells` in each run, and hardtarget's ranges so many samples apart.
    pub(super) fn satellites(
        &self,
        (python, peer_python): (&Path, &Path),
        dwells: usize,
        (rival, range_step): (&'static str, usize),
    ) -> Result<Job> {
        eprintln!("timing: {rival}");
        let (radar, recording) =
            (self.workshop.root.join(RADAR), self.workshop.file("satellites.npy"));
        let (mut ours, mut theirs) =
            (self.ours("process", 1), self.peer(peer_python, "hardtarget_peer.py"));
        ours.arg(&recording).args(["--continuous", "--radar"]).arg(&radar);
        theirs.arg(&recording).arg(range_step.to_string());
        let run = |command: &mut Command,
                   output: &str,
                   (seed, found): &mut (usize, usize)|
         -> Result<Usage> {
            let mut make = self.peer(python, "satellites.py");
            let truth =
                output_of(make.arg(&recording).args([dwells.to_string(), seed.to_string()]))?;
            let usage = measure(command, &[], &self.workshop.file(output))?;
            (*seed, *found) = (*seed + 1, *found + count_found(&self.printed(output)?, &truth)?);
            Ok(usage)
        };
        let (mut own, mut other) = ((0, 0), (0, 0));
        let pairs = paired(
            self.runs,
            || run(&mut ours, OURS, &mut own),
            || run(&mut theirs, THEIRS, &mut other),
        )?;
        let outcome = format!("{} of {} found, against {}", own.1, self.runs * dwells, other.1);

        let file = RadarFile::read(&radar)?;
        let bare_fft_s = fft_floor::seconds_a_dwell(
            file.radar(),
            file.processing().subpulses_for(file.radar())?,
        )?;
        Ok(Job {
            recording_s: Some(rounded(file.radar().dwell_duration_s() * dwells as f64)),
            bare_fft_s: Some(rounded(bare_fft_s * dwells as f64)),
            ..Job::against(
                format!("`process`, {dwells} satellite dwells, one core"),
                rival,
                &pairs,
                outcome,
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_sides_are_held_to_range_and_speed() {
        let place = |range_m: f64, rate_mps: f64| {
            format!(r#"{{"range_m": {range_m}, "range_rate_mps": {rate_mps}}}"#)
        };
        let listed = format!(r#"{{"targets": [{}, {}]}}"#, place(0.0, 0.0), place(1.001e6, 20.0));
        let printed = [place(1e6, -29.0), place(1e6, 31.0), place(1.005e6, 0.0), listed].join("\n");
        assert_eq!(count_found(&printed, &vec![place(1e6, 0.0); 4].join("\n")).unwrap(), 2);
    }
}
