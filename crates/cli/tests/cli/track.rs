//! `subpulse track`: its formats, and real meteors.

use std::process::Command;

use crate::common::{Folder, Run, repository, run, shared};
use serde_json::Value;

fn number(value: &Value, key: &str) -> f64 {
    value[key].as_f64().unwrap()
}

fn points(track: &Value) -> &[Value] {
    track["points"].as_array().unwrap()
}

/// Range, range rate and acceleration, carried from the nearest point to this time.
fn state_at(track: &Value, time_s: f64) -> [f64; 3] {
    let after_s = |point: &Value| time_s - number(point, "time_s");
    let nearest = points(track).iter().min_by(|a, b| after_s(a).abs().total_cmp(&after_s(b).abs()));
    let (point, t) = nearest.map(|point| (point, after_s(point))).unwrap();
    let [r, v, a] =
        ["range_m", "range_rate_mps", "acceleration_mps2"].map(|key| number(point, key));
    [r + v * t + a * t * t / 2.0, v + a * t, a]
}

fn is_near(state: [f64; 3], truth: [f64; 3], limits: [f64; 3]) -> bool {
    (0..3).all(|index| (state[index] - truth[index]).abs() <= limits[index])
}

fn crossing() -> Folder {
    let folder = Folder::new();
    folder.run("simulate data/scenes/crossing.toml --out pair --dwells 10").ok();
    folder
}

#[test]
fn crossing_meteors_are_two_tracks_on_any_number_of_threads() {
    let folder = crossing();
    let tracks = folder.run("track pair --format jsonl --threads 1").jsonl();
    assert_eq!(tracks, folder.run("track pair --format jsonl --threads 3").jsonl());
    assert_eq!(tracks.len(), 2);
    for truth in [[96_560.0, -53_800.0, 12e3], [97_015.0, -19_700.0, 3e3]] {
        let is_it = |track: &Value| {
            is_near(state_at(track, 0.1), truth, [30.0, 10.0, 300.0]) && track["ambiguous"] == false
        };
        assert!(tracks.iter().any(is_it), "{truth:?}");
    }
}

#[test]
fn the_table_has_a_row_a_track_and_the_csv_a_row_a_point() {
    let folder = crossing();
    let tracks = folder.run("track pair --format jsonl").jsonl();
    assert_eq!(folder.run("track pair").ok().lines().count(), 1 + tracks.len());
    folder.run("track pair --start-time 2026-03-01T22:59:59.9+01:00 --out a.csv --plot a.svg").ok();
    let csv = folder.read_text("a.csv");
    assert!(csv.starts_with("track,time_s,range_m,range_rate_mps,acceleration_mps2,snr_db,"));
    assert_eq!(csv.lines().count(), 1 + tracks.iter().map(|one| points(one).len()).sum::<usize>());
    assert!(csv.contains(",2026-03-01T21:59:59.9") && csv.contains(",2026-03-01T22:00:00.0"));
    let svg = folder.read_text("a.svg");
    assert!(
        ["Range (km)", "(km/s)", "SNR of a pulse (dB)"].iter().all(|label| svg.contains(label))
    );
}

#[test]
fn a_message_for_orbit_software_needs_a_start_time() {
    let folder = crossing();
    folder.run("track pair --out a.tdm").refused(&["--start-time"]);
    folder.run("track pair --start-time noon").refused(&["--start-time", "noon"]);
    assert!(!folder.path("a.tdm").exists());
}

#[test]
#[ignore = "needs python3 with ccsds-ndm-py"]
fn a_public_parser_reads_the_tracking_data_message() {
    let folder = crossing();
    let tracks = folder.run("track pair --format jsonl").jsonl();
    folder.run("track pair --start-time 2026-03-01T21:04:00Z --out a.tdm").ok();
    let script = repository("crates/cli/tests/read_tdm.py");
    let output = Command::new("python3").arg(script).arg(folder.path("a.tdm")).output().unwrap();
    let segments = Run::from(output).jsonl();
    assert_eq!(segments.len(), tracks.len());
    for (segment, track) in segments.iter().zip(&tracks) {
        let read = segment.as_array().unwrap();
        assert_eq!(read.len(), 2 * points(track).len());
        for (pair, point) in read.chunks(2).zip(points(track)) {
            let keys = [("RANGE", "range_m"), ("DOPPLER_INSTANTANEOUS", "range_rate_mps")];
            for (one, (keyword, key)) in pair.iter().zip(keys) {
                assert_eq!(one[0], keyword);
                assert!((1e3 * one[2].as_f64().unwrap() - number(point, key)).abs() < 1e-3);
                let seconds = one[1].as_str().unwrap().strip_prefix("2026-03-01T21:04:").unwrap();
                let sent_s = number(point, "time_s") - number(point, "range_m") / 299_792_458.0;
                assert!((seconds.parse::<f64>().unwrap() - sent_s).abs() < 1e-8);
            }
        }
    }
}

#[test]
#[cfg(unix)]
fn memory_is_flat_at_ten_times_the_length() {
    use wait4::Wait4;
    let folder = Folder::new();
    // A target that never leaves, so that there is always a track to hold samples for.
    let scene = std::fs::read_to_string(repository("data/scenes/crossing.toml")).unwrap();
    let (radar, _) = scene.split_once("[[target]]").unwrap();
    let target = "[[target]]\nrange_m = 95e3\nrange_rate_mps = 300\nsnr_db = 20\n";
    folder.write("slow.toml", format!("{radar}{target}"));
    let [short, long] = [100, 1000].map(|dwells| {
        folder.run(&format!("simulate slow.toml --out a --dwells {dwells}")).ok();
        let end =
            folder.command("track a --threads 2 --out a.jsonl").spawn().unwrap().wait4().unwrap();
        assert!(end.status.success() && folder.read_text("a.jsonl").lines().count() == 1);
        end.rusage.maxrss
    });
    // The longer recording has 23 MB more of samples.
    assert!(long < short + (6 << 20), "{short} bytes, then {long}");
}

#[test]
#[ignore = "reads ../shared"]
fn each_real_meteor_is_one_track() {
    for (recording, radar, pulse, truth) in [
        ("head_and_flare", "coherent", 110.0, [91_332.0, -41_038.0, 24.6e3]),
        ("electrojet", "electrojet", 95.0, [96_569.0, -40_507.0, 17.3e3]),
    ] {
        let folder = "shared/recordings/meteor";
        let tracks = run(&format!(
            "track {folder}/{recording}.npy --radar {folder}/{radar}.toml --waveforms 1,4 --format jsonl"
        ))
        .jsonl();
        let time_s = pulse * 1.02e-3;
        let is_fast = |track: &&Value| {
            points(track).iter().any(|point| number(point, "range_rate_mps").abs() > 5e3)
        };
        let (heads, others): (Vec<_>, Vec<_>) = tracks
            .iter()
            .filter(is_fast)
            .partition(|track| is_near(state_at(track, time_s), truth, [1500.0, 10e3, f64::MAX]));
        let [head] = heads[..] else { panic!("{recording}: {heads:?}") };
        let state = state_at(head, time_s);
        println!("{recording}: {state:.0?}, and {} other fast tracks", others.len());
        assert!(is_near(state, truth, [100.0, 60.0, 4e3]) && head["ambiguous"] == false);
        assert!(others.len() <= 1);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_shared_head_echoes_are_one_track_each() {
    let stem = "scenes/hard/head-echoes";
    let tracks =
        run(&format!("track shared/{stem}.npy --radar shared/{stem}.toml --format jsonl")).jsonl();
    let truths = std::fs::read_to_string(shared(&format!("{stem}.truth.jsonl"))).unwrap();
    assert_eq!(tracks.len(), truths.lines().count());
    for (track, truth) in tracks.iter().zip(truths.lines()) {
        let truth: Value = serde_json::from_str(truth).unwrap();
        let state = state_at(track, number(&truth, "time_s"));
        let truth =
            ["range_m", "range_rate_mps", "acceleration_mps2"].map(|key| number(&truth, key));
        assert!(is_near(state, truth, [100.0, 20.0, 300.0]), "{state:?} for {truth:?}");
    }
}
