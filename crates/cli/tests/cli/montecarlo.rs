//! `subpulse montecarlo`.

use std::process::Command;

use crate::common::{Folder, Run, run};
use serde_json::Value;

const MODEL: &str = "--subpulses 8 --lambda1 0.5 --lambda2 0.99";
const SWEEP: &str = "--pulses 7,11,13 --required 2 --snr-db 0:6:3 --trials 100001 --seed 4";

fn line(command: &str, flags: &str) -> Value {
    run(&format!("{command} {MODEL} {flags} --format jsonl")).jsonl().remove(0)
}

/// The estimate, and the lower and upper ends of its interval.
fn interval(line: &Value, key: &str) -> [f64; 3] {
    ["estimate", "low", "high"].map(|part| line[key][part].as_f64().unwrap())
}

#[test]
fn estimates_agree_with_theory() {
    for (model, trials) in [
        ("--pulses 17 --m 10", "--trials 1e6 --seed 1"),
        ("--pulses 7,11,13 --required 2 --snr-db 4 --noise equal --swerling 3", "--seed 2"),
        ("--pulses 17 --m 400", "--rare --trials 50_000"),
    ] {
        let (exact, found) =
            (line("theory", model), line("montecarlo", &format!("{model} {trials}")));
        for key in ["pd", "pmd", "pfa", "pd_pp", "pfa_pp"] {
            let [estimate, low, high] = interval(&found, key);
            assert!(low <= estimate && estimate <= high);
            assert!((estimate - exact[key].as_f64().unwrap()).abs() <= high - low, "{key} {model}");
        }
    }
}

#[test]
fn the_thread_count_changes_nothing() {
    for flags in [SWEEP, "--pulses 17 --m 84 --rare --precision 0.02"] {
        let on =
            |threads| run(&format!("montecarlo {MODEL} {flags} --format csv --threads {threads}"));
        assert_eq!(on(1).ok(), on(3).ok());
    }
}

#[test]
fn a_run_stops_at_its_precision_or_says_that_it_fell_short() {
    let found = line("montecarlo", "--pulses 17 --m 84 --rare --precision 5% --precision-of pfa");
    let [estimate, _, high] = interval(&found, "pfa");
    assert!(high / estimate <= 1.05 && found["trials"].as_u64().unwrap() < 100_000);
    run(&format!("montecarlo {MODEL} --pulses 17 --m 84 --precision 5% --trials 1e6"))
        .warned(&["left pfa short", "--rare"]);
}

fn write_shards(folder: &Folder, flags: &str) {
    for shard in 0..3 {
        folder
            .run(&format!("montecarlo {MODEL} {flags} --shard {shard}/3 --out {shard}.jsonl"))
            .ok();
    }
}

#[test]
fn shards_merge_into_exactly_the_single_run() {
    for flags in
        [SWEEP.to_owned(), format!("{SWEEP} --rare"), "--pulses 7,7 --per-prf --m 0,1".into()]
    {
        let folder = Folder::new();
        write_shards(&folder, &flags);
        for format in ["table", "jsonl"] {
            let whole = folder.run(&format!("montecarlo {MODEL} {flags} --format {format}"));
            let merge =
                format!("montecarlo merge 2.jsonl 0.jsonl 1.jsonl --format {format} --plot p.svg");
            assert_eq!(folder.run(&merge).ok(), whole.ok());
        }
        assert!(folder.read_text("p.svg").contains("95% intervals"));
    }
}

#[test]
fn stored_shards_still_merge() {
    let merged = Folder::new()
        .run_with_input(
            "montecarlo merge - --format jsonl",
            include_bytes!("../montecarlo-shards.jsonl"),
        )
        .jsonl();
    assert_eq!(merged, [line("montecarlo", "--pulses 17 --m 10 --trials 100000 --seed 1")]);
}

#[test]
#[ignore = "needs GNU parallel"]
fn gnu_parallel_runs_the_shards() {
    let folder = Folder::new();
    let job = format!("montecarlo {MODEL} {SWEEP} --format jsonl");
    let pieces = Command::new("parallel")
        .args(["--quote", env!("CARGO_BIN_EXE_subpulse")])
        .args(format!("{job} --threads 1 --shard {{}}/5 ::: 0 1 2 3 4").split(' '))
        .output();
    let pieces = Run::from(pieces.unwrap());
    let merged = folder.run_with_input("montecarlo merge - --format jsonl", pieces.ok().as_bytes());
    assert_eq!(merged.ok(), folder.run(&job).ok());
}

#[test]
fn a_merge_names_what_is_wrong_with_its_pieces() {
    let folder = Folder::new();
    write_shards(&folder, SWEEP);
    let last = folder.read_text("2.jsonl");
    folder.write("cut.jsonl", &last[..last.len() - 20]);
    folder.write("short.jsonl", last.lines().next().unwrap());
    folder.write("other.jsonl", last.replace("\"seed\":4", "\"seed\":5"));
    folder.write("later.jsonl", last.replace("\"format_version\":1", "\"format_version\":2"));
    folder.write("empty.jsonl", "");
    for (file, words) in [
        ("empty.jsonl", "shard 2/3 is missing"),
        ("2.jsonl 1.jsonl", "shard 1/3 is given twice"),
        ("cut.jsonl", "cut.jsonl: line 3"),
        ("short.jsonl", "point 1 of 3"),
        ("other.jsonl", "other.jsonl: line 1: this shard was run with other flags"),
        ("later.jsonl", "format_version 2"),
        ("absent.jsonl", "absent.jsonl"),
        ("2.jsonl --out 2.jsonl", "2.jsonl"),
    ] {
        folder.run(&format!("montecarlo merge 0.jsonl 1.jsonl {file}")).refused(&[words]);
    }
    folder.run("montecarlo merge empty.jsonl").refused(&["no shard"]);
}

#[test]
fn bad_input_is_refused_by_name() {
    for (flags, words) in [
        ("--trials 0", "'0' for '--trials"),
        ("--trials 2.5", "whole number"),
        ("--trials 10 --rare", "at least 5000"),
        ("--precision 0", "precision is 0"),
        ("--shard 4/4", "from 0 to N - 1"),
        ("--shard 0/4 --precision 0.1", "cannot be used with"),
        ("--shard 0/4 --format csv", "JSON lines"),
    ] {
        run(&format!("montecarlo {MODEL} --pulses 7 --m 1 {flags}")).refused(&[words]);
    }
    run("montecarlo").refused(&["--pulses"]);
}
