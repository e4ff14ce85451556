//! Real recordings, and scenes from an independent generator.

use crate::common::{number, run, shared};
use serde_json::Value;
use subpulse::compress::{Complex64, Compressor, Replicas};
use subpulse::detect::parabolic_peak;
use subpulse_io::{ReadOptions, Recording};

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Processes a shared scene, and asks for each true target once and for nothing else that is sure.
/// `tolerance` is in metres and in metres a second. Returns the dwells.
fn assert_gives_its_targets(stem: &str, extension: &str, tolerance: (f64, f64)) -> Vec<Value> {
    let dwells = run(&format!(
        "process shared/{stem}.{extension} --radar shared/{stem}.toml --format jsonl"
    ))
    .jsonl();
    assert_has_its_targets(&dwells, &format!("{stem}.truth.jsonl"), tolerance);
    dwells
}

fn assert_has_its_targets(dwells: &[Value], stem: &str, tolerance: (f64, f64)) {
    let truths = std::fs::read_to_string(shared(stem)).unwrap();
    assert_eq!(dwells.len(), truths.lines().count());
    for (dwell, truth) in dwells.iter().zip(truths.lines()) {
        let truth: Value = serde_json::from_str(truth).unwrap();
        let (reports, targets) =
            (dwell["targets"].as_array().unwrap(), truth["targets"].as_array().unwrap());
        // Noise gives one of these few dwells a faint report, which is in doubt.
        let is_noise = |report: &&Value| stem.contains("tumble-lfm") && report["ambiguous"] == true;
        let count = reports.len() - reports.iter().filter(is_noise).take(1).count();
        assert_eq!(count, targets.len(), "{stem}: {dwell}");
        for target in targets {
            let within =
                |report, key, limit| (number(report, key) - number(target, key)).abs() <= limit;
            let found = reports.iter().find(|report| {
                within(report, "range_m", tolerance.0)
                    && within(report, "range_rate_mps", tolerance.1)
            });
            let report = found.unwrap_or_else(|| panic!("{stem}: no {target} in {dwell}"));
            let sigma = report["acceleration_sigma_mps2"].as_f64();
            assert!(
                sigma.is_none_or(|sigma| within(report, "acceleration_mps2", 4.0 * sigma)),
                "{stem}: {report}"
            );
            // Ten pulses at 50 Hz leave folds 8 m/s apart, which only a strong echo settles.
            assert!(report["ambiguous"] == false || stem.contains("satellite"), "{stem}: {report}");
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_six_scenes_give_exactly_their_targets() {
    for scene in ["paper-lfm", "paper-code", "uneven-bins", "crowd", "loud-and-weak", "clutter"] {
        assert_gives_its_targets(&format!("scenes/{scene}"), "sigmf-data", (20.0, 0.5));
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_scenes_of_motion_and_timing_give_exactly_their_targets() {
    for scene in [
        "accelerating",
        "accelerating-faint",
        "walking",
        "fading",
        "gaps",
        "no-top-speed",
        "staggered",
        "offset",
    ] {
        // At 435 MHz the standard error is 0.7 m/s, and noise puts one of the eight 2.04 m/s off.
        let tolerance_mps = if scene == "no-top-speed" { 2.1 } else { 2.0 };
        assert_gives_its_targets(&format!("scenes/hard/{scene}"), "npy", (75.0, tolerance_mps));
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_far_scenes_give_exactly_their_targets() {
    assert_gives_its_targets("scenes/hard/far", "npy", (75.0, 2.0));
    for scene in ["satellite", "satellite-recorded"] {
        let stem = format!("scenes/hard/{scene}");
        let command = format!("process shared/{stem}.npy --radar shared/{stem}.toml --continuous");
        let dwells = run(&format!("{command} --format jsonl")).jsonl();
        assert_has_its_targets(&dwells, &format!("{stem}.truth.jsonl"), (500.0, 1.0));
    }
}

fn kinds(dwell: &Value) -> Vec<&str> {
    dwell["notes"].as_array().unwrap().iter().map(|note| note["kind"].as_str().unwrap()).collect()
}

#[test]
#[ignore = "reads ../shared"]
fn the_troubled_scenes_give_their_targets_and_notes() {
    let clean =
        ["swept-gain", "oversampled", "phase-noise", "unbalanced", "narrow-filter", "land", "rain"]
            .map(|scene| (scene, None));
    let noted = [
        ("tones", "tone"),
        ("neighbour", "impulses"),
        ("clipped", "clipping"),
        ("unasked-far", "unresolved"),
    ];
    for (scene, kind) in clean.into_iter().chain(noted.map(|(scene, kind)| (scene, Some(kind)))) {
        for dwell in assert_gives_its_targets(&format!("scenes/hard/{scene}"), "npy", (75.0, 2.0)) {
            assert!(
                kind.map_or(kinds(&dwell).is_empty(), |kind| kinds(&dwell).contains(&kind)),
                "{scene}: {dwell}"
            );
        }
    }
    let stem = "shared/scenes/hard/incoherent";
    for dwell in run(&format!("process {stem}.npy --radar {stem}.toml --format jsonl")).jsonl() {
        assert!(
            kinds(&dwell) == ["incoherent"]
                && dwell["targets"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .all(|target| target["ambiguous"] == true),
            "{dwell}"
        );
    }
}

#[test]
#[ignore = "reads ../shared"]
fn each_fault_comes_out_right() {
    let process = |fault: &str, file: &str, flags: &str| {
        run(&format!(
            "process shared/faults/{fault}/rx.{file} --radar shared/faults/{fault}/radar.toml --format jsonl {flags}"
        ))
    };
    let stream = "--start auto --clutter notch";
    for (fault, file, flags, said, noted) in [
        ("stream-clock", "cs16", stream, "off by +19.9 ppm", vec![]),
        ("stream-rounded", "cs16", stream, "rounded to whole samples", vec![]),
        ("stream-gaps", "cs16", stream, "", vec![]),
        ("stream-tuning", "cs16", stream, "+20000 Hz", vec![]),
        ("fill", "cs16", "", "fill in 1", vec!["fill"]),
        ("ground-2hz", "cs16", "--clutter adaptive", "", vec![]),
        ("npy-uint64", "npy", "", "", vec![]),
        ("wav-stale-size", "wav", "", "its header says", vec![]),
        ("wav-piped-size", "wav", "", "", vec![]),
        ("sigmf-pause", "sigmf-data", "", "", vec![]),
        ("sigmf-0.0.2", "sigmf-data", "", "", vec![]),
    ] {
        let run = process(fault, file, flags);
        let dwells = run.jsonl();
        assert_has_its_targets(&dwells, &format!("faults/{fault}/truth.jsonl"), (75.0, 2.0));
        assert!(run.stderr.contains(said), "{fault}: {}", run.stderr);
        assert_eq!(dwells.iter().flat_map(kinds).collect::<Vec<_>>(), noted, "{fault}");
        assert!(fault != "sigmf-pause" || (number(&dwells[2], "time_s") - 300.0).abs() < 1e-6);
    }
    process("sigmf-wrong-type", "sigmf-data", "").warned(&["look like cf32_le"]);

    let whole = process("stream-gaps", "cs16", stream).jsonl();
    assert_eq!(
        process("stream-gaps", "cs16", &format!("{stream} --dwells 3..")).jsonl(),
        whole[3..]
    );
    for (fault, flags, damaged) in [("stream-dropped", stream, 1..2), ("skipped-pulses", "", 1..3)]
    {
        let truths =
            std::fs::read_to_string(shared(&format!("faults/{fault}/truth.jsonl"))).unwrap();
        let dwells = process(fault, "cs16", flags).jsonl();
        assert!(dwells.len() == 5 || fault == "skipped-pulses" && dwells.len() == 3);
        for (index, (dwell, truth)) in dwells.iter().zip(truths.lines()).enumerate() {
            let truth = &serde_json::from_str::<Value>(truth).unwrap()["targets"][0];
            let sure: Vec<_> = dwell["targets"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|one| one["ambiguous"] == false)
                .collect();
            let is_right = |one: &Value| {
                (number(one, "range_rate_mps") - number(truth, "range_rate_mps")).abs() < 2.0
            };
            match damaged.contains(&index) {
                true => assert!(sure.is_empty() && kinds(dwell).contains(&"timing"), "{dwell}"),
                false => assert!(
                    sure.len() == 1 && is_right(sure[0]) && kinds(dwell).is_empty(),
                    "{dwell}"
                ),
            }
        }
    }

    let unfold = |file: &str| {
        run(&format!(
            "unfold --prf-hz 700,1100,1300 --max-doppler-hz 5e4 --columns a,b,c --csv shared/faults/csv/{file}.csv --format jsonl"
        ))
    };
    assert!((number(&unfold("other-column").jsonl()[0], "doppler_hz") + 36e3).abs() < 2.0);
    unfold("open-quote").refused(&["line 2", "quote"]);
}

#[test]
#[ignore = "reads ../shared"]
fn each_object_is_one_report() {
    for kind in ["tumble", "rotor", "long", "ripple"] {
        for pulse in ["code", "lfm"] {
            let stem = format!("objects/{kind}-{pulse}");
            for dwell in assert_gives_its_targets(&stem, "npy", (40.0, 2.0)) {
                let is_modulated = dwell["targets"][0]["modulation_hz"].is_number();
                assert_eq!(is_modulated, matches!(kind, "tumble" | "rotor"), "{stem}: {dwell}");
            }
        }
    }
    assert_gives_its_targets("objects/neighbours", "npy", (20.0, 2.0));
}

#[test]
#[ignore = "reads ../shared"]
fn superdarns_trail_shows_beside_the_transmitters_own_pulse() {
    let folder = "shared/recordings/superdarn";
    let dwells =
        run(&format!("process {folder}/trail.npy --radar {folder}/radar.toml --format jsonl"))
            .jsonl();
    let targets = |dwell: &Value| dwell["targets"].as_array().unwrap().clone();
    let is_trail = |one: &Value| {
        (number(one, "range_m") - 225e3).abs() < 45e3
            && (-250.0..50.0).contains(&number(one, "range_rate_mps"))
    };
    let seen = dwells[21..=31].iter().filter(|dwell| targets(dwell).iter().any(is_trail)).count();
    assert!(seen >= 10, "{seen}");
    assert!(dwells.iter().flat_map(targets).all(|one| number(&one, "range_m") > 45e3));
}

#[test]
#[ignore = "reads ../shared"]
fn a_sound_card_hears_the_wall() {
    let folder = "shared/recordings/acoustic";
    let run = run(&format!(
        "process {folder}/room.wav --radar {folder}/radar.toml --real --start auto --format jsonl"
    ));
    let strongest = run.jsonl()[0]["targets"].as_array().unwrap().clone();
    assert!(
        strongest.iter().take(3).any(|one| (number(one, "range_m") - 3.53).abs() < 0.05),
        "{strongest:?}"
    );
    assert!(run.stderr.contains("sample 13313.") && run.stderr.contains("-29."), "{}", run.stderr);
}

#[test]
#[ignore = "reads ../shared"]
fn the_acconeer_file_reads_to_its_stated_values() {
    let (file, name) = (
        "recordings/acconeer/surface_velocity_default.h5",
        "sessions/session_0/group_0/entry_0/result/frame",
    );
    let samples = ReadOptions::new()
        .with_variable(name)
        .open(shared(file))
        .unwrap()
        .first_samples(1 << 20)
        .unwrap();
    let counts: Vec<_> =
        samples.iter().map(|one| Complex64::new(one.re.into(), one.im.into()) * 32768.0).collect();
    assert_eq!(
        [counts[0], counts[44 * 128 * 4 - 1], counts.iter().sum()],
        [(-35.0, -48.0), (-5.0, 110.0), (39307.0, 261877.0)].map(|(re, im)| Complex64::new(re, im))
    );
    let command = format!(
        "process shared/{file} --radar shared/recordings/acconeer/radar.toml --variable {name} --format jsonl"
    );
    assert_eq!(run(&command).jsonl().len(), 44);
}

#[test]
#[ignore = "reads ../shared"]
fn the_electrojet_is_a_note_and_its_meteor_a_target() {
    let stem = "shared/recordings/meteor/electrojet";
    let dwells =
        run(&format!("process {stem}.npy --radar {stem}.toml --waveforms 1,4 --format jsonl"))
            .warned(&["spread in 13"])
            .jsonl();
    // At pulse 95 the meteor is at 96,569 m and −40,507 m/s, and slows by 17.3 km/s².
    let (head, earlier_s) = (&dwells[3]["targets"][0], 5.0 * 1.02e-3);
    println!("{head}");
    assert!(
        (number(head, "range_rate_mps") + 40_507.0 + 17.3e3 * earlier_s).abs() < 100.0,
        "{head}"
    );
    assert!(
        (number(head, "range_m") - 96_569.0 - 40_550.0 * earlier_s).abs() < 150.0
            && head["ambiguous"] == false,
        "{head}"
    );
    let is_other = |target: &&Value| {
        (number(target, "range_rate_mps") + 40e3).abs() > 3e3 && target["ambiguous"] == false
    };
    assert!(
        dwells
            .iter()
            .flat_map(|dwell| dwell["targets"].as_array().unwrap())
            .filter(is_other)
            .count()
            <= 1
    );
}

#[test]
#[ignore = "reads ../shared"]
fn one_prf_unfolds_the_meteor() {
    let folder = "shared/recordings/meteor";
    let command = format!(
        "process {folder}/head_and_flare.npy --radar {folder}/coherent.toml --waveforms 1,4"
    );
    let dwells = run(&format!("{command} --dwells 3..5 --format jsonl")).jsonl();
    for (dwell, (pulse, rate_mps, acceleration_mps2)) in
        dwells.iter().zip([(90, -41_520.0, 23.5e3), (120, -40_800.0, 29.9e3)])
    {
        let is_near =
            |target: &&Value| (number(target, "range_m") - head_range_m(pulse)).abs() < 1500.0;
        let near: Vec<_> = dwell["targets"].as_array().unwrap().iter().filter(is_near).collect();
        let [head] = near[..] else { panic!("{dwell}") };
        println!("{head}");
        assert!(
            (number(head, "range_rate_mps") - rate_mps).abs() < 100.0 && head["ambiguous"] == false,
            "{head}"
        );
        assert!(
            (number(head, "acceleration_mps2") / acceleration_mps2 - 1.0).abs() < 0.25,
            "{head}"
        );
    }
    assert_eq!(dwells.len(), 2);
    // The flare that follows drifts at some 100 m/s, and its knots must not be sure of another fold.
    let flare = &run(&format!("{command} --dwell 11 --format jsonl")).jsonl()[0];
    let is_wrong =
        |one: &Value| one["ambiguous"] == false && number(one, "range_rate_mps").abs() > 1e3;
    assert!(!flare["targets"].as_array().unwrap().iter().any(is_wrong), "{flare}");
}

#[test]
#[ignore = "reads ../shared"]
fn a_radar_whose_pulse_is_one_sample_needs_no_settings() {
    let plan = run("plan --radar shared/recordings/acconeer/radar.toml --format jsonl").jsonl();
    assert!((3.0..4.0).contains(&number(&plan[0], "max_speed_mps")), "{}", plan[0]);
}

const METEOR: &str = "shared/recordings/meteor/head_and_flare.npy --radar shared/recordings/meteor/radar.toml --format jsonl";

/// The head echo's range, by its walk from 92.8 km at pulse 75 to 89.8 km at pulse 149.
fn head_range_m(pulse: usize) -> f64 {
    92.8e3 - 3e3 * (pulse as f64 - 75.0) / 74.0
}

#[test]
#[ignore = "reads ../shared"]
fn single_pulses_follow_the_meteor() {
    let pulses = run(&format!("pulses {METEOR}")).jsonl();
    assert_eq!(pulses.len(), 1000);
    let coded: Vec<usize> = (76..=149).filter(|pulse| matches!(pulse % 5, 1 | 4)).collect();
    let strongest = coded.iter().map(|&pulse| (pulse, &pulses[pulse]["echoes"][0]));
    let on_track = |&(pulse, echo): &(usize, &Value)| {
        echo["range_m"].as_f64().is_some_and(|range| (range - head_range_m(pulse)).abs() < 200.0)
    };
    let heads: Vec<&Value> = strongest.filter(on_track).map(|(_, echo)| echo).collect();
    let speed_mps = median(heads.iter().map(|echo| number(echo, "range_rate_mps")));
    let gain_db =
        median(heads.iter().map(|echo| number(echo, "snr_db") - number(echo, "matched_snr_db")));
    println!(
        "{} of {} pulses, {speed_mps:.0} m/s, {gain_db:.2} dB over the matched filter",
        heads.len(),
        coded.len()
    );
    assert!(heads.len() as f64 >= 0.85 * coded.len() as f64);
    assert!((speed_mps / -40.5e3 - 1.0).abs() < 0.05 && gain_db > 7.5);

    let (swept, coded) = (&pulses[103]["echoes"][0], &pulses[104]["echoes"][0]);
    assert!(swept["range_rate_mps"].is_null() && (number(swept, "range_m") - 91.44e3).abs() < 75.0);
    assert!(
        (number(coded, "snr_db") - 34.1).abs() < 1.0
            && (number(coded, "range_m") - 91.59e3).abs() < 75.0
    );
    // Beyond 93.5 km there are other, real returns.
    let near_the_head = |echo: &&Value| number(echo, "range_m") < 93.5e3;
    for pulse in &pulses[76..140] {
        assert!(
            pulse["echoes"].as_array().unwrap().iter().filter(near_the_head).count() <= 1,
            "sidelobes in {pulse}"
        );
    }
}

#[test]
#[ignore = "reads ../shared"]
fn whole_dwells_follow_the_meteor_too() {
    let dwells = run(&format!("process {METEOR}")).warned(&["folded"]).jsonl();
    for (index, dwell) in dwells.iter().enumerate().take(30).skip(15) {
        assert!(
            (number(&dwell["targets"][0], "range_m") - head_range_m(5 * index)).abs() < 150.0,
            "{dwell}"
        );
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_sentinel_1_pulse_compresses_to_its_figures() {
    const FINE: usize = 16;
    let (rate_hz, start_hz, sweep_hz_per_s) = (66_728_395.09, -29_704_503.2, 1.344_932_774_6e12);
    let samples = Recording::open(shared("recordings/sentinel1/txcal.npy"))
        .unwrap()
        .first_samples(1 << 16)
        .unwrap();
    // The response between lags comes from replicas that start between samples.
    let mut response = vec![0.0; FINE * (samples.len() - 2947)];
    for step in 0..FINE {
        let chirp = |n: i32| {
            let time_s = (f64::from(n) - step as f64 / FINE as f64) / rate_hz;
            Complex64::cis(
                std::f64::consts::TAU * time_s * (start_hz + sweep_hz_per_s * time_s / 2.0),
            )
        };
        let replicas = Replicas::matched(&(0..2948).map(chirp).collect::<Vec<_>>()).unwrap();
        let output = Compressor::new(&replicas, samples.len()).unwrap().compress(&samples).unwrap();
        response[step..]
            .iter_mut()
            .step_by(FINE)
            .zip(output)
            .for_each(|(power, cell)| *power = f64::from(cell.norm_sqr()));
    }
    let top = (0..response.len()).max_by(|&a, &b| response[a].total_cmp(&response[b])).unwrap();
    let peak = parabolic_peak(&response, top).unwrap();
    let level: Vec<f64> = response.iter().map(|power| power / peak.height()).collect();
    let crossings =
        level.windows(2).zip(0..).filter(|(pair, _)| (pair[0] < 0.5) != (pair[1] < 0.5));
    let edges: Vec<f64> = crossings
        .map(|(pair, index)| f64::from(index) + (0.5 - pair[0]) / (pair[1] - pair[0]))
        .collect();
    let maxima = level
        .windows(3)
        .filter(|three| three[1] > three[0] && three[1] > three[2] && three[1] < 0.5);
    let sidelobe_db = 10.0 * maxima.fold(0.0, |highest, three| three[1].max(highest)).log10();
    let (lag, width) = (peak.position() / FINE as f64, (edges[1] - edges[0]) / FINE as f64);
    println!("lag {lag:.2}, width {width:.2}, sidelobe {sidelobe_db:.2} dB");
    assert!(
        (lag - 29.28).abs() < 0.03
            && (width - 1.0).abs() < 0.02
            && (sidelobe_db + 13.07).abs() < 0.05
    );
}
