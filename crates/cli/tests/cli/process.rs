//! `process` and `pulses`, from the outside.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use crate::common::{Folder, repository};
use serde_json::Value;

fn simulated(scene: &str, dwells: usize) -> Folder {
    let folder = Folder::new();
    folder.run(&format!("simulate data/scenes/{scene}.toml --out demo --dwells {dwells}")).ok();
    folder
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn the_papers_target_is_found_in_every_dwell() {
    for scene in ["paper-lfm", "paper-code"] {
        let dwells = simulated(scene, 3).run("process demo --format jsonl").jsonl();
        assert_eq!(dwells.len(), 3);
        for (index, dwell) in dwells.iter().enumerate() {
            let [target] = &dwell["targets"].as_array().unwrap()[..] else { panic!("{dwell}") };
            assert!(dwell["dwell"] == index && dwell["format_version"] == 1);
            assert!((number(&target["range_m"]) - 10e3).abs() < 20.0, "{target}");
            assert!((number(&target["range_rate_mps"]) - 900.0).abs() < 0.3, "{target}");
            assert!((number(&target["doppler_hz"]) + 36_025.0).abs() < 12.0, "{target}");
        }
    }
}

#[test]
fn a_scenes_objects_come_back_with_their_rates_and_length() {
    let folder = simulated("objects", 1);
    let dwell = &folder.run("process demo --format jsonl").jsonl()[0];
    let [tumble, rotor, body] = &dwell["targets"].as_array().unwrap()[..] else {
        panic!("{dwell}")
    };
    assert!((number(&tumble["modulation_hz"]) - 310.0).abs() < 2.0, "{tumble}");
    assert!((number(&rotor["modulation_hz"]) - 720.0).abs() < 2.0, "{rotor}");
    assert!((75.0..300.0).contains(&number(&body["extent_m"])), "{body}");
    assert!(body["modulation_hz"].is_null() && tumble["extent_m"].is_null());
    assert!([tumble, rotor, body].iter().all(|one| one["reasons"] == Value::Array(Vec::new())));

    let scene = std::fs::read_to_string(repository("data/scenes/objects.toml")).unwrap();
    folder.write("deep.toml", scene.replace("modulation_depth = 0.6", "modulation_depth = 2"));
    folder.run("simulate deep.toml --out deep").refused(&["modulation_depth", "from 0 to 1"]);
    folder.write("still.toml", scene.replace("modulation_hz = 720", ""));
    folder.run("simulate still.toml --out still").refused(&["modulation_hz"]);
}

#[test]
fn threads_and_pieces_do_not_change_the_output() {
    let folder = simulated("crowd", 9);
    for command in ["process", "pulses"] {
        for format in ["jsonl", "csv", "table"] {
            let run = |flags: &str| {
                folder.run(&format!("{command} demo --format {format} {flags}")).ok().to_owned()
            };
            let whole = run("--threads 1");
            assert!(whole.lines().count() >= 9);
            assert_eq!(whole, run("--threads 5"));
            assert_eq!(whole, run("--dwells ..4") + &run("--dwells 4.. --no-header"));
            assert_eq!(run("--dwells 2..3 --threads 1"), run("--dwells 2..3 --threads 4"));
        }
    }
}

#[test]
#[ignore = "needs GNU parallel"]
fn pieces_run_by_gnu_parallel_merge_into_the_whole() {
    let folder = simulated("crowd", 9);
    let merged = Command::new("parallel")
        .args(["--will-cite", "--keep-order", env!("CARGO_BIN_EXE_subpulse")])
        .args("process demo --format jsonl --dwells {} ::: 0..2 2..7 7..100".split(' '))
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert_eq!(
        String::from_utf8(merged.stdout).unwrap(),
        folder.run("process demo --format jsonl").ok()
    );
}

#[test]
fn a_result_appears_before_the_next_dwell_arrives() {
    let folder = simulated("paper-code", 1);
    for threads in [1, 3] {
        let flags = "--datatype cf32_le --radar data/scenes/paper-code.toml --format jsonl";
        let mut command = folder.command(&format!("process - {flags} --threads {threads}"));
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        for dwell in 0..3 {
            child.stdin.as_mut().unwrap().write_all(&folder.read("demo.sigmf-data")).unwrap();
            assert!(lines.next().unwrap().unwrap().starts_with(&format!("{{\"dwell\":{dwell},")));
        }
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn one_prf_is_said_to_fold() {
    let folder = Folder::new();
    let scene = std::fs::read_to_string(repository("data/scenes/paper-code.toml")).unwrap();
    folder.write(
        "one.toml",
        ["1100", "1300", "1700"].iter().fold(scene, |text, prf| text.replace(prf, "700")),
    );
    folder.run("simulate one.toml --out one --dwells 1").ok();
    let dwells =
        folder.run("process one --format jsonl").warned(&["folded into ±8.74 m/s"]).jsonl();
    let target = &dwells[0]["targets"][0];
    assert!(
        target["folded"] == true
            && (number(&target["doppler_hz"]) + 36_025.0 - 51.0 * 700.0).abs() < 12.0,
        "{target}"
    );
}

#[test]
fn what_simulate_makes_of_motion_and_timing_is_measured_explained_and_drawn() {
    for scene in ["accelerating", "meteor"] {
        let folder = simulated(scene, 1);
        let truth: Value = serde_json::from_str(&folder.read_text("demo.truth.jsonl")).unwrap();
        let dwell = folder.run("process demo --format jsonl --plot demo.svg").jsonl().remove(0);
        let (reports, targets) =
            (dwell["targets"].as_array().unwrap(), truth["targets"].as_array().unwrap());
        assert_eq!(reports.len(), targets.len(), "{dwell}");
        for (report, target) in reports.iter().zip(targets) {
            for (key, sigma) in [
                ("range_m", "range_sigma_m"),
                ("range_rate_mps", "range_rate_sigma_mps"),
                ("acceleration_mps2", "acceleration_sigma_mps2"),
            ] {
                assert!(
                    (number(&report[key]) - number(&target[key])).abs()
                        < 4.0 * number(&report[sigma]),
                    "{report}"
                );
            }
            assert!(report["ambiguous"] == false && report["folded"] == false, "{report}");
        }
        assert!(folder.read_text("demo.svg").contains("m/s²"));
        folder.run("cube demo --out demo.npz").ok();
        let plan = folder
            .run(&format!("plan --radar data/scenes/{scene}.toml --format jsonl"))
            .jsonl()
            .remove(0);
        assert_eq!(
            (plan["staggered"][0] == true, plan["unfolding_snr_db"].is_null()),
            (scene != "meteor", scene != "meteor")
        );
        assert_eq!(number(&plan["scan_paths"]) > 1.0, scene == "meteor");
    }
    let folded = simulated("meteor", 1)
        .run("process demo --unfold=false --format jsonl")
        .warned(&["--unfold"])
        .jsonl();
    assert!(number(&folded[0]["targets"][0]["range_rate_mps"]).abs() < 1500.0);
}

#[test]
fn a_stream_with_gaps_and_a_stagger_is_cut_at_its_pulses() {
    let folder = Folder::new();
    let scene = std::fs::read_to_string(repository("data/scenes/accelerating.toml")).unwrap();
    folder.write("stream.toml", scene.replace("gate = ", "# "));
    folder.run("simulate stream.toml --out stream --dwells 2").ok();
    for dwell in folder.run("process stream --format jsonl").jsonl() {
        assert!((number(&dwell["targets"][0]["range_rate_mps"]) + 2400.0).abs() < 1.0, "{dwell}");
    }
    for (bad, words) in [
        ("prf_hz = 700\npulses = 18", "keep one"),
        ("pulses = 2", "the length of intervals_s is 3"),
    ] {
        folder.write("bad.toml", scene.replace("pulses = 18", bad));
        folder.run("plan --radar bad.toml").refused(&["bad.toml", "line 9", words]);
    }
}

#[test]
fn notes_are_in_every_format_in_the_picture_and_summed_up() {
    let folder = simulated("paper-code", 3);
    let mut bytes = folder.read("demo.sigmf-data");
    bytes[8 * 30_000..][..4].copy_from_slice(&1e3f32.to_le_bytes());
    folder.write("spark.cf32", bytes);
    let run = |flags: &str| {
        folder.run(&format!("{flags} spark.cf32 --radar data/scenes/paper-code.toml"))
    };
    let dwells = run("process --format jsonl")
        .warned(&["1 of 3 dwells", "impulses in 1, first in dwell 1", "--interference keep"])
        .jsonl();
    assert!(
        dwells[0]["notes"] == serde_json::json!([])
            && dwells[1]["notes"][0]["kind"] == "impulses"
            && dwells[1]["notes"][0]["count"] == 1
    );
    for format in ["csv", "table"] {
        let rows: Vec<bool> = run(&format!("process --format {format}"))
            .ok()
            .lines()
            .map(|row| row.contains("impulses"))
            .collect();
        assert_eq!(rows, [false, false, true, false]);
    }
    run("process --dwells 1 --plot spark.svg").ok();
    assert!(folder.read_text("spark.svg").contains("Notes: impulses."));
    assert_eq!(
        run("pulses --format jsonl").warned(&["1 of 144 pulses"]).jsonl()[58]["notes"][0]["kind"],
        "impulses"
    );
    assert!(!run("process --format jsonl --interference keep").ok().contains("impulses"));
}

#[test]
fn settings_that_the_radar_cannot_meet_are_refused() {
    let folder = simulated("paper-code", 1);
    let run = |flags: &str| {
        folder.run(&format!("process demo --radar data/scenes/paper-code.toml {flags}"))
    };
    run("--max-speed-mps 9000").refused(&[
        "paper-code.toml",
        "max_speed_mps is 9000",
        "3997.2 m/s",
        "subpulses",
    ]);
    run("--subpulses 101").refused(&["subpulses is 101", "100 samples"]);
    run("--false-targets-per-dwell -1").refused(&["false_targets_per_dwell is -1"]);
}

#[test]
fn pulses_can_be_chosen_by_their_waveform() {
    let folder = Folder::new();
    let scene = std::fs::read_to_string(repository("data/scenes/paper-code.toml")).unwrap();
    let two = "[[waveform]]\nkind = \"barker\"\nchips = 13\nwidth_s = 13e-6\n[[waveform]]";
    folder.write("two.toml", scene.replace("[waveform]", two));
    folder.run("simulate two.toml --out two --dwells 1").ok();
    let all = folder.run("pulses two --format jsonl").jsonl();
    let chosen = folder.run("pulses two --format jsonl --waveforms 1 --plot two.svg").jsonl();
    assert_eq!(chosen, all.into_iter().skip(1).step_by(2).collect::<Vec<_>>());
    folder.run("pulses two --waveforms 0,2").refused(&["--waveforms names 2", "0 to 1"]);
}

/// One lane, and sixteen, against this processor's own path.
#[test]
fn every_width_of_vector_finds_the_same_targets() {
    let folder = Folder::new();
    for scene in ["paper-code", "paper-lfm", "crossing", "meteor", "clutter"] {
        folder.run(&format!("simulate data/scenes/{scene}.toml --out x")).ok();
        let targets = |lanes: &str| {
            let mut command = folder.command("process x --format jsonl");
            crate::common::Run::from(command.env("SUBPULSE_LANES", lanes).output().unwrap()).jsonl()
                [0]["targets"]
                .clone()
        };
        let own = targets("");
        for other in ["1", "16"].map(targets) {
            let (own, other) = (own.as_array().unwrap(), other.as_array().unwrap());
            assert!(!own.is_empty() && own.len() == other.len(), "{scene}: {own:?} {other:?}");
            for (own, other) in own.iter().zip(other) {
                for (key, sigma) in
                    [("range_m", "range_sigma_m"), ("range_rate_mps", "range_rate_sigma_mps")]
                {
                    let apart = own[key].as_f64().unwrap() - other[key].as_f64().unwrap();
                    assert!(
                        apart.abs() < 0.2 * own[sigma].as_f64().unwrap(),
                        "{scene}: {own} {other}"
                    );
                }
            }
        }
    }
}
