//! What a release wrote, and what it answered: each folder of `tests/released/` is one release.
//!
//! `commands.jsonl` there holds the release's own answers to commands run in that folder.

use crate::common::{Folder, repository};
use serde_json::Value;

fn copy_of(version: &str) -> Folder {
    let folder = Folder::new();
    for entry in std::fs::read_dir(repository("crates/cli/tests/released").join(version)).unwrap() {
        let entry = entry.unwrap();
        std::fs::copy(entry.path(), folder.path(entry.file_name().to_str().unwrap())).unwrap();
    }
    folder
}

/// How far a number may lie from the released one, among whose fields `then` it stands.
fn tolerance(key: &str, value: f64, then: &Value) -> f64 {
    let field = |key: &str| then[key].as_f64().unwrap_or(0.0);
    let is_point = then.get("time_s").is_some() && then.get("acceleration_sigma_mps2").is_some();
    match key {
        // The noise is the same, so a better model moves a fit by less than that noise does.
        "range_m" => 1.5 * field("range_sigma_m"),
        "range_rate_mps" => 1.5 * field("range_rate_sigma_mps"),
        "doppler_hz" if value != 0.0 && field("range_rate_mps") != 0.0 => {
            1.5 * field("range_rate_sigma_mps") * (value / field("range_rate_mps")).abs()
        }
        "acceleration_mps2" => 1.5 * field("acceleration_sigma_mps2"),
        "coarse_range_rate_mps" if then.get("coarse_range_rate_sigma_mps").is_some() => {
            1.5 * field("coarse_range_rate_sigma_mps")
        }
        // A track's point is timed when the wave meets it, so it moves with the range.
        "time_s" if then.get("range_m").is_some() => 1.5 * field("range_sigma_m") / 3e8,
        // A point's is that of a pulse or two. Where tracks crossed, one took a part of the other's.
        "snr_db" if is_point => 10.0,
        "peak_snr_db" => 2.0,
        "snr_db" if then.get("range_m").is_some() => 0.2,
        "required_snr_db" | "required_sample_snr_db" => 0.1,
        _ if key.contains("_sigma_") => value * if is_point { 0.5 } else { 0.15 },
        // An estimate, which follows the design.
        "memory_bytes" => 0.5 * value,
        _ => 1e-9 * value.abs(),
    }
}

/// Every field must still be there, in its order. New ones may have joined them.
fn assert_keeps(then: &Value, now: &Value, (key, parent): (&str, &Value), command: &str) {
    match (then, now) {
        (Value::Object(fields), Value::Object(new)) => {
            let kept: Vec<_> = new.keys().filter(|key| fields.contains_key(*key)).collect();
            assert_eq!(kept, fields.keys().collect::<Vec<_>>(), "{command}");
            fields
                .iter()
                .for_each(|(key, value)| assert_keeps(value, &now[key], (key, then), command));
        }
        // A track may have gained points.
        (Value::Array(points), Value::Array(new)) if key == "points" => {
            let time_s = |point: &Value| point["time_s"].as_f64().unwrap();
            for then in points {
                let now = new.iter().find(|now| time_s(now) > time_s(then) - 1e-6).unwrap();
                assert_keeps(then, now, (key, parent), command);
            }
        }
        (Value::Array(items), Value::Array(new)) => {
            assert_eq!(items.len(), new.len(), "{command}: {key}");
            items
                .iter()
                .zip(new)
                .for_each(|(then, now)| assert_keeps(then, now, (key, parent), command));
        }
        (Value::Number(value), Value::Number(new)) => {
            let (value, new) = (value.as_f64().unwrap(), new.as_f64().unwrap());
            assert!(
                (new - value).abs() <= tolerance(key, value, parent),
                "{command}: {key} is {new}, and was {value}"
            );
        }
        // Its last digits are those of `time_s`, which has been compared.
        (Value::String(utc), Value::String(new)) if key == "utc" => {
            assert_eq!((&utc[..23], utc.len()), (&new[..23], new.len()), "{command}");
        }
        _ => assert_eq!(then, now, "{command}: {key}"),
    }
}

#[test]
fn every_command_keeps_its_fields_and_values() {
    assert_commands_keep("1", 11);
    assert_commands_keep("2", 8);
}

fn assert_commands_keep(version: &str, count: usize) {
    let folder = copy_of(version);
    let commands = folder.read_text("commands.jsonl");
    assert_eq!(commands.lines().count(), count);
    for line in commands.lines() {
        let pinned: Value = serde_json::from_str(line).unwrap();
        let words: Vec<_> =
            pinned["args"].as_array().unwrap().iter().map(|word| word.as_str().unwrap()).collect();
        let command = words.join(" ");
        let answer = folder.run(&format!("{command} --format jsonl")).jsonl();
        assert_keeps(&pinned["output"], &answer.into(), ("output", &pinned), &command);
    }
}

#[test]
fn new_csv_columns_come_after_the_released_ones() {
    let folder = copy_of("1");
    for (command, released) in [
        (
            "process",
            "dwell,range_m,range_rate_mps,doppler_hz,snr_db,range_sigma_m,range_rate_sigma_mps,bursts,\
             ambiguous,folded,coarse_range_rate_mps,time_s,format_version",
        ),
        (
            "pulses",
            "pulse,range_m,range_rate_mps,snr_db,matched_snr_db,range_rate_sigma_mps,time_s,format_version",
        ),
    ] {
        let run = folder.run(&format!("{command} code --format csv"));
        assert!(run.ok().starts_with(released), "{}", run.stdout);
    }
    let header = |format| {
        folder
            .run(&format!("plan --radar planned.toml --format {format}"))
            .ok()
            .lines()
            .next()
            .unwrap()
            .to_owned()
    };
    assert!(header("csv").contains("dwell_bytes,memory_bytes,format_version,speed_mps,matched_loss_db,matched_peak_loss_db,subpulse_loss_db"));
}

#[test]
fn a_released_scene_still_makes_its_targets() {
    let folder = copy_of("1");
    folder.run("simulate scene.toml --out again").ok();
    let [then, now] = ["code", "again"].map(|stem| {
        serde_json::from_str(&folder.read_text(&format!("{stem}.truth.jsonl"))).unwrap()
    });
    assert_keeps(&then, &now, ("truth", &Value::Null), "simulate");
}

#[test]
fn track_files_keep_their_columns_and_lines() {
    let folder = copy_of("2");
    let (then, now) = (folder.read_text("tracks.csv"), folder.run("track crossing --format csv"));
    assert!(now.ok().starts_with(then.lines().next().unwrap()), "{}", now.stdout);
    assert!(now.ok().lines().count() >= then.lines().count());

    let keys = |text: &str| {
        let keys = text.lines().map(|line| line.split(" = ").next().unwrap().to_owned());
        let mut keys = keys.collect::<Vec<_>>();
        // Each point repeats the data's keys.
        let data = ["RANGE", "DOPPLER_INSTANTANEOUS"];
        keys.dedup_by(|a, b| data.contains(&a.as_str()) && data.contains(&b.as_str()));
        keys
    };
    let now = folder.run("track crossing --start-time 2026-03-01T21:04:00Z --format tdm");
    assert_eq!(keys(now.ok()), keys(&folder.read_text("tracks.tdm")));
}

/// `flags.txt` has each command of the release, with the flags that its help named.
#[test]
fn every_flag_stays() {
    let folder = copy_of("2");
    let commands = folder.read_text("flags.txt");
    assert_eq!(commands.lines().count(), 13);
    for (command, flags) in commands.lines().map(|line| line.split_once(':').unwrap()) {
        let help = folder.run(&format!("{command} --help"));
        let words: Vec<_> = help.ok().split([' ', ',', '[', '\n']).collect();
        let gone: Vec<_> = flags.split_whitespace().filter(|flag| !words.contains(flag)).collect();
        assert!(gone.is_empty(), "{command}: {gone:?}");
    }
}
