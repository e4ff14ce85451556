//! `subpulse plan`.

use crate::common::{Folder, run};

const GOAL: &str = "plan --carrier-hz 6e9 --max-speed-mps 3000 --max-range-m 50e3";
const PAPER: &str = "plan --radar data/scenes/paper-code.toml";

#[test]
fn a_written_plan_finds_targets_across_its_whole_span() {
    const TARGETS: [(f64, f64); 7] = [
        (200.0, 3000.0),
        (1500.0, -3000.0),
        (12e3, 0.0),
        (25e3, 1234.5),
        (37e3, -777.0),
        (49e3, -3000.0),
        (50e3, 3000.0),
    ];
    let folder = Folder::new();
    let designed = folder.run(&format!("{GOAL} --out radar.toml --format jsonl")).jsonl();
    assert_eq!(designed, folder.run("plan --radar radar.toml --format jsonl").jsonl());

    let mut scene = folder.read_text("radar.toml");
    assert_eq!(run(&format!("{GOAL} --out -")).ok(), scene);
    for (range_m, rate_mps) in TARGETS {
        scene +=
            &format!("[[target]]\nrange_m = {range_m}\nrange_rate_mps = {rate_mps}\nsnr_db = 20\n");
    }
    folder.write("scene.toml", scene);
    folder.run("simulate scene.toml --out echo").ok();
    let dwell = folder.run("process echo --radar radar.toml --format jsonl").jsonl().remove(0);
    let reports = dwell["targets"].as_array().unwrap();
    assert_eq!(reports.len(), TARGETS.len(), "{dwell}");
    for (range_m, rate_mps) in TARGETS {
        let is_it = |report: &serde_json::Value| {
            (report["range_m"].as_f64().unwrap() - range_m).abs() < 75.0
                && (report["range_rate_mps"].as_f64().unwrap() - rate_mps).abs() < 1.0
        };
        assert!(reports.iter().any(is_it), "{range_m} m at {rate_mps} m/s is not in {dwell}");
    }
}

#[test]
fn the_papers_radar_is_explained_in_every_format() {
    let report = run(&format!("{PAPER} --speed-mps 900 --format jsonl")).jsonl().remove(0);
    assert!(report["classic_crt_applies"] == true && report["tolerance_hz"] == 25.0);
    let loss = &report["doppler_loss"][0];
    assert!((loss["matched_loss_db"].as_f64().unwrap() - 19.2).abs() < 0.1);
    assert!((loss["subpulse_loss_db"].as_f64().unwrap() - 0.3).abs() < 0.05);

    let table = run(PAPER);
    assert!(table.ok().contains("74.95") && table.ok().contains("subpulse_loss_db"));
    assert_eq!(run(&format!("{PAPER} --format csv")).ok().lines().count(), 6);
}

#[test]
fn a_speed_out_of_reach_is_a_warning_with_the_speed_in_reach() {
    let output = run(&format!("{PAPER} --max-speed-mps 9000 --format jsonl"));
    let report = output.warned(&["9000", "3997"]).jsonl().remove(0);
    assert_eq!(report["max_speed_mps"].as_f64().unwrap().round(), 3997.0);
}

#[test]
fn a_radar_keeps_its_settings_and_is_never_overwritten() {
    let folder = Folder::new();
    folder.run(&format!("{GOAL} --waveform LFM --out old.toml")).ok();
    let notched = "[processing]\nclutter = \"notch\"";
    folder.write("old.toml", folder.read_text("old.toml").replace("[processing]", notched));
    let redesign = "plan --radar old.toml --max-speed-mps 500 --max-range-m 9e4 --out";
    folder.run(&format!("{redesign} old.toml")).refused(&["old.toml"]);
    folder.run(&format!("{redesign} new.toml")).ok();
    let new = folder.read_text("new.toml");
    assert!(["lfm", "notch", "max_speed_mps = 500"].iter().all(|kept| new.contains(kept)), "{new}");
}

#[test]
fn bad_goals_are_refused_and_write_nothing() {
    let folder = Folder::new();
    for (flags, word) in [
        ("--bursts 1", "more bursts"),
        ("--pulses 0", "pulses is 0"),
        ("--min-range-m -5", "min_range_m is -5"),
        ("--pd 1.5", "--pd"),
        ("--swerling 7", "--swerling"),
        ("--speed-mps 1e9", "speed_mps"),
    ] {
        folder.run(&format!("{GOAL} {flags} --out radar.toml")).refused(&[word]);
    }
    assert!(folder.names().is_empty());
    run("plan").refused(&["--radar"]);
    run("plan --carrier-hz 6e9").refused(&["--max-speed-mps", "--max-range-m"]);
    run("plan --carrier-hz 0 --max-speed-mps 1 --max-range-m 1").refused(&["carrier_hz is 0"]);
    run("plan --radar missing.toml").refused(&["missing.toml"]);
}
