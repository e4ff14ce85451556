//! Recordings through the command: every form, every fault, and where output goes.

mod commands;
mod faults;
#[path = "../../../../io/tests/io/files.rs"]
pub(crate) mod files;
mod foreign;
mod recorders;
#[cfg(target_os = "linux")]
mod system;

use crate::common::Folder;
use serde_json::Value;

const PULSES: usize = 48;
const GATE: usize = 512;
const DWELL_BYTES: usize = 8 * PULSES * GATE;

/// Three dwells of the paper's target as `a.sigmf-*` and `a.cf32`, with `radar.toml`.
fn simulated() -> Folder {
    let folder = Folder::new();
    folder.write(
        "radar.toml",
        std::fs::read(crate::common::repository("data/scenes/paper-code.toml")).unwrap(),
    );
    folder.run("simulate radar.toml --out a --dwells 3").ok();
    folder.write("a.cf32", folder.read("a.sigmf-data"));
    folder
}

fn edit(folder: &Folder, name: &str, old: &str, new: &str) {
    let text = folder.read_text(name);
    assert!(text.contains(old), "no {old} in {name}");
    folder.write(name, text.replacen(old, new, 1));
}

/// Each dwell's targets above 15 dB, which noise never is, as range and range rate.
fn targets(dwells: &[Value]) -> Vec<Vec<(f64, f64)>> {
    let number = |target: &Value, key: &str| target[key].as_f64().unwrap();
    let of_dwell = |dwell: &Value| {
        let strong =
            dwell["targets"].as_array().unwrap().iter().filter(|t| number(t, "snr_db") > 15.0);
        strong.map(|t| (number(t, "range_m"), number(t, "range_rate_mps"))).collect()
    };
    dwells.iter().map(of_dwell).collect()
}

#[track_caller]
fn assert_same_targets(
    found: &[Value],
    expected: &[Value],
    within_m: f64,
    within_mps: f64,
    what: &str,
) {
    let (found, expected) = (targets(found), targets(expected));
    let near = |a: &(f64, f64), b: &(f64, f64)| {
        (a.0 - b.0).abs() <= within_m && (a.1 - b.1).abs() <= within_mps
    };
    let same = |(a, b): (&Vec<_>, &Vec<_>)| {
        a.len() == b.len() && b.iter().all(|b| a.iter().any(|a| near(a, b)))
    };
    assert!(!expected.concat().is_empty());
    assert!(
        found.len() == expected.len() && found.iter().zip(&expected).all(same),
        "{what}: {found:?} for {expected:?}"
    );
}

fn truth(folder: &Folder, stem: &str) -> Vec<Value> {
    let lines = folder.read_text(&format!("{stem}.truth.jsonl"));
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}
