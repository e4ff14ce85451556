//! `subpulse track`: its formats, and real meteors.

use std::process::Command;

use crate::common::{Folder, Run, number, repository, run, shared};
use serde_json::{Value, json};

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
    // A target that never leaves, so that a track is always open.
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

/// Each reference is a pulse, and the range, range rate, acceleration and jerk there. They come from the
/// phase from pulse to pulse, and hold for the pulses of `span`.
#[test]
#[ignore = "reads ../shared"]
fn each_real_meteor_is_one_sure_track_and_no_trail_is_fast() {
    for (recording, radar, span, (pulse, [range_m, rate_mps, acceleration_mps2, jerk_mps3])) in [
        ("head_and_flare", "coherent", 76.0..149.0, (110.0, [91_332.0, -41_038.0, 24.6e3, 208e3])),
        ("electrojet", "electrojet", 65.0..125.0, (95.0, [96_569.0, -40_507.0, 17.3e3, 0.0])),
        (
            "head_and_trail",
            "head_and_trail",
            60.0..150.0,
            (101.0, [110_473.0, -62_111.0, 5.2e3, 0.0]),
        ),
    ] {
        let folder = "shared/recordings/meteor";
        let tracks = run(&format!(
            "track {folder}/{recording}.npy --radar {folder}/{radar}.toml --waveforms 1,4 --format jsonl"
        ))
        .jsonl();
        let (time_s, span_s) = (pulse * 1.02e-3, span.start * 1.02e-3..span.end * 1.02e-3);
        let is_head = |track: &&Value| {
            is_near(state_at(track, time_s), [range_m, rate_mps, 0.0], [1500.0, 10e3, f64::MAX])
        };
        let (heads, others): (Vec<_>, Vec<_>) = tracks.iter().partition(is_head);
        let [head] = heads[..] else { panic!("{recording}: {heads:?}") };
        let state = state_at(head, time_s);
        assert!(
            is_near(state, [range_m, rate_mps, acceleration_mps2], [100.0, 60.0, 4e3])
                && head["ambiguous"] == false
        );

        let along = Vec::from_iter(
            points(head).iter().filter(|point| span_s.contains(&number(point, "time_s"))),
        );
        let mut worst_mps = 0.0f64;
        for point in &along {
            let t = number(point, "time_s") - time_s;
            let error_mps = number(point, "range_rate_mps")
                - rate_mps
                - t * (acceleration_mps2 + t * jerk_mps3 / 2.0);
            assert!(
                error_mps.abs() < 150.0 + 4.0 * number(point, "range_rate_sigma_mps"),
                "{recording}: {point}"
            );
            worst_mps = worst_mps.max(error_mps.abs());
        }
        let covered_s = number(along[along.len() - 1], "time_s") - number(along[0], "time_s");
        assert!(covered_s > 0.5 * (span_s.end - span_s.start), "{recording}: {covered_s} s");
        // What is sure and moves must be a meteor, which nothing under 11 km/s is.
        for point in others
            .iter()
            .filter(|track| track["ambiguous"] == false)
            .flat_map(|track| points(track))
        {
            assert!(
                !(800.0..40e3).contains(&number(point, "range_rate_mps").abs()),
                "{recording}: {point}"
            );
        }
        println!(
            "{recording}: {state:.0?}, at most {worst_mps:.0} m/s off along {covered_s:.3} s; {} other tracks",
            others.len()
        );
    }
}

#[test]
#[ignore = "reads ../shared"]
fn aircraft_that_cross_keep_their_own_echoes() {
    let case = "shared/faults/recorders/crossing";
    let tracks =
        run(&format!("track {case}/rx.cs16 --radar {case}/radar.toml --format jsonl")).jsonl();
    assert_eq!(tracks.len(), 2);
    for (range_m, rate_mps) in [(9000.0, -77.0), (8950.0, 160.0)] {
        let is_right = |point: &Value| {
            let error_m = number(point, "range_m") - range_m - rate_mps * number(point, "time_s");
            error_m.abs() < 4.5 * number(point, "range_sigma_m")
                && (number(point, "snr_db") - 15.0).abs() < 2.0
        };
        assert!(
            tracks
                .iter()
                .any(|track| points(track).len() == 16 && points(track).iter().all(is_right)),
            "{tracks:?}"
        );
    }
}

#[test]
fn a_long_still_track_is_one_participant_with_each_epoch_once() {
    let folder = Folder::new();
    let radar = "carrier_hz = 3e9\nsample_rate_hz = 2e6\n[waveform]\nkind = 'barker'\nchips = 13\nwidth_s = 13e-6\n\
        [gate]\nsamples = 64\ndelay_s = 40e-6\n[processing]\nmax_speed_mps = 300\n[[burst]]\nprf_hz = 2000\npulses = 32\n";
    folder.write(
        "still.toml",
        format!("{radar}[[target]]\nrange_m = 7500\nrange_rate_mps = 0\nsnr_db = 60\n"),
    );
    folder.run("simulate still.toml --out still --dwells 360").ok();
    let message = folder.run("track still --start-time 2026-03-01T00:00:00Z --format tdm");
    let values =
        |key: &str| Vec::from_iter(message.ok().lines().filter_map(|line| line.strip_prefix(key)));
    assert_eq!(values("PARTICIPANT_2 = "), ["TRACK-0"; 2]);
    let epochs = Vec::from_iter(values("RANGE = ").iter().map(|rest| &rest[..29]));
    assert!(epochs.len() == 360 * 32 && epochs.is_sorted_by(|a, b| a < b));
    assert!(message.ok().contains(" 0.000000000\n") && !message.ok().contains("-0.000000000"));
}

#[test]
fn the_picture_and_the_page_change_no_result_and_do_not_depend_on_threads() {
    let folder = crossing();
    let plain = folder.run("track pair");
    for threads in [1, 3] {
        let run = folder.run(&format!(
            "track pair --threads {threads} --plot {threads}.png --report {threads}.html"
        ));
        assert_eq!(run.ok(), plain.ok());
    }
    assert!(
        folder.read("1.png") == folder.read("3.png")
            && folder.read("1.html") == folder.read("3.html")
    );
    assert_eq!(folder.read_text("1.html").matches("\"levels\":").count(), 2);
    folder.run("track pair --out a.html --report ./a.html").refused(&["--out and --report"]);
    folder.run("track pair --report pair.sigmf-data").refused(&["pair.sigmf-data"]);
}

#[test]
#[cfg(unix)]
#[ignore = "needs python3 with playwright, and chromium"]
fn a_browser_shows_a_page_of_5000_tracks_with_its_name_as_text() {
    let (folder, name) = (crossing(), "<img\u{a0}src=x>&amp;<!--<script>");
    for end in ["sigmf-data", "sigmf-meta"] {
        std::fs::rename(folder.path(&format!("pair.{end}")), folder.path(&format!("{name}.{end}")))
            .unwrap();
    }
    folder.run(&format!("track {name}.sigmf-meta --report a.html")).ok();
    // The night's two tracks, again and again at other speeds.
    let page = folder.read_text("a.html");
    let (head, rest) = page.split_once("id=\"track-lines\">").unwrap();
    let (lines, tail) = rest.split_once("</script>").unwrap();
    let copy = |(number, line): (i32, &str)| {
        let mut track: Value = serde_json::from_str(line).unwrap();
        (track["track"], track["range_rate_mps"]) =
            (number.into(), (number * 7 % 5000 - 2500).into());
        format!("{track}\n")
    };
    let lines: String = (0..5000).zip(lines.lines().cycle()).map(copy).collect();
    folder.write("b.html", format!("{head}id=\"track-lines\">{lines}</script>{tail}"));

    let script = repository("crates/cli/tests/use_page.py");
    let shown = &Run::from(
        Command::new("python3").arg(script).arg(folder.path("b.html")).output().unwrap(),
    )
    .jsonl()[0];
    assert_eq!(shown["troubles"], json!([]));
    assert!(shown["name"].as_str().unwrap().starts_with(name), "{}", shown["name"]);
    assert_eq!(shown["rising"], json!(Vec::from_iter((-2500..-2300).map(f64::from))));
    assert_eq!(shown["falling"], json!(Vec::from_iter((2300..2500).rev().map(f64::from))));
    assert_eq!(shown["rows"], "201 to 400 of 5000");
    assert_eq!(shown["chosen"], format!("Track {}: sure", number(shown, "second_row")));
    assert!(shown["cut_outs_and_charts"] == json!([1, 4]) && number(shown, "map_width") > 1000.0);
    let count =
        |bar: &Value| bar.as_str().unwrap().split(' ').next().unwrap().parse::<u32>().unwrap();
    assert_eq!(shown["counted"].as_array().unwrap().iter().map(count).sum::<u32>(), 2 * 5000);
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
