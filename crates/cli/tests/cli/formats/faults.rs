//! Each fault ends in exit code 2 or a warning, with words that name it.

use serde_json::Value;

use super::files::{mat, mat_complex, npy, sigmf_meta, wav};
use super::{DWELL_BYTES, GATE, PULSES, edit, simulated, targets};
use crate::common::{Folder, Run};

fn process(folder: &Folder, arguments: &str) -> Run {
    folder.run(&format!("process {arguments} --radar radar.toml --format jsonl"))
}

#[test]
fn a_sample_rate_or_carrier_that_differs_names_both_values_and_the_key() {
    let folder = simulated();
    folder.write("a.wav", wav(3, 2, 32, 2_000_000, &folder.read("a.cf32")));
    process(&folder, "a.wav").refused(&["a.wav", "2000000", "sample_rate_hz is 4000000"]);
    edit(&folder, "radar.toml", "6e9", "5.8e9");
    process(&folder, "a").refused(&["core:frequency is 6000000000", "carrier_hz is 5800000000"]);
    edit(&folder, "radar.toml", "4e6", "5e6");
    process(&folder, "a").refused(&["core:sample_rate is 4000000", "sample_rate_hz is 5000000"]);
}

#[test]
fn a_shape_that_fits_neither_way_names_both_values_and_the_key() {
    let folder = simulated();
    for shape in [&[288, 256][..], &[4, 36, GATE], &[3, 2, 24, GATE]] {
        folder.write("a.npy", npy("<c8", false, shape, &folder.read("a.cf32")));
        process(&folder, "a.npy").refused(&[
            "a.npy",
            &format!("{} × {}", shape[0], shape[1]),
            "[gate] samples is 512",
            "48",
        ]);
    }
    edit(&folder, "radar.toml", "samples = 512", "samples = 256");
    process(&folder, "a").refused(&["is 512", "[gate] samples is 256"]);
}

#[test]
fn a_pulse_longer_than_its_interval_names_both_values_and_the_key() {
    let folder = simulated();
    edit(&folder, "radar.toml", "prf_hz = 1100", "prf_hz = 50000");
    process(&folder, "a.cf32").refused(&[
        "radar.toml, line 24",
        "width_s = 0.000025",
        "0.00002 s",
        "prf_hz = 50000",
    ]);
}

#[test]
fn an_unknown_key_names_its_line_and_the_nearest_key() {
    let folder = simulated();
    edit(&folder, "radar.toml", "subpulses", "subpulse");
    process(&folder, "a").refused(&["radar.toml, line 16", "\"subpulse\"", "\"subpulses\""]);
}

#[test]
fn a_recording_that_ends_inside_a_dwell_gives_its_whole_dwells() {
    let folder = simulated();
    let (whole, cut) =
        (process(&folder, "a").jsonl(), &folder.read("a.cf32")[..2 * DWELL_BYTES + 8003]);
    let words = ["dwell 2", "1000 samples and 3 bytes are left over"];
    for name in ["a.cf32", "a.sigmf-data"] {
        folder.write(name, cut);
        assert_eq!(process(&folder, name).warned(&words).jsonl(), whole[..2]);
    }
    folder.run_with_input("process - --datatype cf32 --radar radar.toml", cut).warned(&words);
    process(&folder, "a --dwells 7..9").warned(&["starts at 7", "only 2 dwells"]);
    folder.write("a.cf32", &cut[..8000]);
    process(&folder, "a.cf32").refused(&["1000 samples", "less than one dwell of 24576"]);
    folder.write("a.cf32", []);
    process(&folder, "a.cf32").refused(&["a.cf32", "empty"]);
}

#[test]
fn a_file_shorter_than_its_header_claims_is_refused() {
    let (folder, samples) = (simulated(), vec![subpulse_io::Complex32::ONE; 3 * PULSES * GATE]);
    let bytes = folder.read("a.cf32");
    let files = [
        ("a.npy", npy("<c8", false, &[3 * PULSES, GATE], &bytes)),
        ("a.wav", wav(3, 2, 32, 4_000_000, &bytes)),
        ("a.mat", mat(&[mat_complex("iq", &[GATE, 3 * PULSES], &samples)])),
    ];
    for (name, file) in &files {
        folder.write(name, &file[..500_000]);
        process(&folder, name).refused(&[name, "shorter than its header claims", "500000 bytes"]);
    }
    folder
        .run_with_input("process - --radar radar.toml", &files[0].1[..500_000])
        .refused(&["shorter than its header claims"]);
}

#[track_caller]
fn assert_only_dwell_one_is_lost(found: &[Value], whole: &[Value]) {
    assert_eq!((found.len(), &found[0], &found[2]), (3, &whole[0], &whole[2]));
    assert_eq!(targets(found).iter().map(Vec::len).collect::<Vec<_>>(), [1, 0, 1]);
}

#[test]
fn samples_that_are_not_finite_spoil_no_other_dwell() {
    let folder = simulated();
    let (whole, mut bytes) = (process(&folder, "a").jsonl(), folder.read("a.cf32"));
    for (value, word) in [(f32::NAN, "1 NaN sample"), (f32::NEG_INFINITY, "1 infinite sample")] {
        bytes[DWELL_BYTES + 8 * (2 * GATE + 17)..][..4].copy_from_slice(&value.to_le_bytes());
        folder.write("a.cf32", &bytes);
        let words = ["dwell 1", word, "pulse 50, sample 17"];
        assert_only_dwell_one_is_lost(&process(&folder, "a.cf32").warned(&words).jsonl(), &whole);
        folder.run("pulses a.cf32 --radar radar.toml").warned(&words);
    }
}

#[test]
fn dropped_samples_spoil_no_other_dwell() {
    let folder = simulated();
    let (whole, mut bytes) = (process(&folder, "a").jsonl(), folder.read("a.cf32"));
    bytes.drain(8 * 30_000..8 * 30_100);
    folder.write("b.sigmf-data", bytes);
    let captures =
        r#"{"core:sample_start": 0}, {"core:sample_start": 30000, "core:global_index": 30100}"#;
    folder.write("b.sigmf-meta", sigmf_meta("cf32_le", "", captures));
    let found =
        process(&folder, "b").warned(&["dwell 1", "100 dropped samples", "sample 30000"]).jsonl();
    assert_only_dwell_one_is_lost(&found, &whole);
}

#[test]
fn all_zero_input_finds_nothing() {
    let folder = simulated();
    folder.write("a.cf32", vec![0; 2 * DWELL_BYTES]);
    let dwells = process(&folder, "a.cf32").jsonl();
    assert!(
        dwells.len() == 2 && dwells.iter().all(|dwell| dwell["targets"] == serde_json::json!([]))
    );
    let pulses = folder.run("pulses a.cf32 --radar radar.toml --format jsonl").jsonl();
    assert!(
        pulses.len() == 96 && pulses.iter().all(|pulse| pulse["echoes"] == serde_json::json!([]))
    );
}

#[test]
fn a_checksum_is_tested_only_on_request() {
    let folder = simulated();
    process(&folder, "a --verify").ok();
    let mut bytes = folder.read("a.sigmf-data");
    bytes[0] ^= 1;
    folder.write("a.sigmf-data", bytes);
    process(&folder, "a").ok();
    process(&folder, "a --verify").refused(&["checksum", "core:sha512"]);
}

#[test]
fn what_is_unclear_is_refused_with_the_flag_that_settles_it() {
    let folder = simulated();
    let (bytes, samples) =
        (folder.read("a.cf32"), vec![subpulse_io::Complex32::ONE; PULSES * GATE]);
    folder.write("a.bin", &bytes);
    folder.write("real.npy", npy("<f8", false, &[3 * PULSES, GATE], &bytes));
    folder.write("mono.wav", wav(3, 1, 32, 4_000_000, &bytes));
    folder.write(
        "two.mat",
        mat(&["north", "south"].map(|name| mat_complex(name, &[GATE, PULSES], &samples))),
    );
    folder.write("two.sigmf-meta", sigmf_meta("cf32_le", r#", "core:num_channels": 2"#, ""));
    folder.write("two.sigmf-data", &bytes);
    let cases: [(&str, &[&str]); 11] = [
        ("a.bin", &["--datatype"]),
        ("real.npy", &["real", "--real"]),
        ("mono.wav", &["one channel", "--real"]),
        ("two.mat", &["--variable", "north", "south"]),
        ("two.mat --variable east", &["\"east\"", "north", "south"]),
        ("two", &["2 channels", "--channel"]),
        ("two --channel 2", &["no channel 2"]),
        ("a --datatype ci16", &["cf32_le", "ci16_le"]),
        ("a --start auto", &["[gate]"]),
        ("a --start -5", &["--start is -5"]),
        ("gone.npy", &["cannot read gone.npy"]),
    ];
    for (arguments, words) in cases {
        process(&folder, arguments).refused(words);
    }
    process(&folder, "mono.wav --real").warned(&["real", "opposite speed"]);
    folder.run("process a.cf32").refused(&["--radar"]);
}

#[test]
#[cfg(unix)]
fn control_characters_in_a_name_never_reach_the_terminal() {
    let folder = simulated();
    folder.write("a\x1b[2J.cf32", [folder.read("a.cf32"), vec![0; 8]].concat());
    for line in [
        "process a\x1b[2J.cf32 -r radar.toml",
        "info a\x1b[2J.cf32",
        "simulate radar.toml -o b\x1b",
        "plan -r \x1b.toml",
        "process a --plot \x1b.jpg",
    ] {
        let run = folder.run(line);
        let said = run.stdout + &run.stderr;
        assert!(!said.contains('\x1b') && said.contains("."), "{line:?}: {said:?}");
    }
}
