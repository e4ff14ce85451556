//! `subpulse theory`.

use crate::common::{Folder, number, repository, run};
use serde_json::Value;

const KEYS: [&str; 5] = ["pd", "pmd", "pfa", "pd_pp", "pfa_pp"];
const PAPER: &str = "theory --subpulses 8 --lambda1 0.5 --lambda2 0.99";

fn lines(flags: &str) -> Vec<Value> {
    run(&format!("{PAPER} {flags} --format jsonl")).jsonl()
}

#[test]
fn each_flag_reaches_the_reference_value() {
    let table = std::fs::read_to_string(repository("crates/theory/tests/probabilities.jsonl"));
    for row in table.unwrap().lines().step_by(7) {
        let row: Value = serde_json::from_str(row).unwrap();
        let flags = ["pulses", "subpulses", "lambda1", "lambda2", "m", "noise", "swerling"]
            .map(|key| format!("--{key} {}", row[key]).replace('"', ""));
        let line = &run(&format!("theory {} --format jsonl", flags.join(" "))).jsonl()[0];
        for key in KEYS {
            let exact = number(&row, key);
            assert!((number(line, key) - exact).abs() <= 1e-9 * exact.max(1e-100), "{key} {row}");
        }
    }
}

#[test]
fn a_sweep_includes_both_ends_and_uses_the_papers_snr() {
    let sweep = lines("--pulses 7 --snr-db -10:10:0.5");
    assert_eq!(sweep.len(), 41);
    assert_eq!((number(&sweep[0], "snr_db"), number(&sweep[40], "m")), (-10.0, 80.0));
    assert_eq!(sweep[40]["pd"], lines("--pulses 7 --m 80")[0]["pd"]);
    assert!(lines("--pulses 7 --m 0")[0]["snr_db"].is_null());
}

#[test]
fn several_pulse_counts_vote() {
    let each = lines("--pulses 7,11 --m 20 --per-prf");
    let [a, b] = [0, 1].map(|burst| number(&each[burst], "pd"));
    let pd = |flags| number(&lines(flags)[0], "pd");
    assert!((pd("--pulses 7,11 --m 20") - a * b).abs() < 1e-15);
    assert!((pd("--pulses 7,11 --m 20 --required 1") - (a + b - a * b)).abs() < 1e-15);
}

#[test]
fn the_inverse_finds_the_snr() {
    let dwell = "--pulses 7,11,13,17 --required 3";
    let snr_db = number(&lines(&format!("{dwell} --pd 0.5,0.9"))[1], "snr_db");
    assert!((number(&lines(&format!("{dwell} --snr-db {snr_db}"))[0], "pd") - 0.9).abs() < 1e-9);
}

#[test]
fn tables_csv_and_plots_are_written() {
    let folder = Folder::new();
    let table = folder.run(&format!("{PAPER} --pulses 7,11 --per-prf --m 0:30:10 --plot p.svg"));
    let header: Vec<_> = table.ok().lines().next().unwrap().split_whitespace().collect();
    assert_eq!(header, [&["pulses", "m", "snr_db"][..], &KEYS].concat());
    assert!(folder.read_text("p.svg").contains("11 pulses"));
    folder.run(&format!("{PAPER} --pulses 7 --snr-db 3 --plot p.png --out r.csv")).ok();
    assert!(folder.read("p.png").starts_with(b"\x89PNG"));
    assert!(folder.read_text("r.csv").starts_with("format_version,pulses,"));
}

#[test]
fn bad_input_is_refused_by_name_before_any_result() {
    for (flags, words) in [
        ("--pulses 0 --m 1", "pulses is 0"),
        ("--pulses 7,5000 --m 1 --per-prf", "pulses is 5000"),
        ("--pulses 7 --m -1", "m is -1"),
        ("--pulses 7 --m nan", "not a finite number"),
        ("--pulses 7 --snr-db 0:40:5", "snr_db is 35, but must be at most 30.96"),
        ("--pulses 7 --snr-db 0:20", "START:STOP:STEP"),
        ("--pulses 7 --snr-db 0:20:0", "never lead"),
        ("--pulses 7 --snr-db 20:0:1", "never lead"),
        ("--pulses 7 --snr-db 0:20:1e-9", "larger step"),
        ("--pulses 7 --m 1 --snr-db 1", "cannot be used with"),
        ("--pulses 7", "--snr-db"),
        ("--pulses 7 --m 1 --swerling 2", "0, 1 or 3"),
        ("--pulses 7,11 --m 1 --required 3", "required is 3"),
        ("--pulses 7 --pd 0.9,0.0001", "no SNR gives a pd of 0.0001"),
        ("--pulses 7 --m 1 --plot p.jpg", "p.jpg"),
    ] {
        let refusal = run(&format!("{PAPER} {flags}"));
        refusal.refused(&[words]);
        assert_eq!(refusal.stdout, "");
    }
}
