//! The forms of radios' own programs, written here by their specifications.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

use super::files::{npy, sigmf_meta, wav};
use super::{DWELL_BYTES, GATE, PULSES, assert_same_targets, simulated};
use crate::common::{Folder, Run};

const RATE_HZ: f64 = 4e6;
/// 2026-03-01T12:00:00Z.
const NOON_S: u64 = 1_772_366_400;
const PACKET_SAMPLES: usize = 384;

fn counts(floats: &[u8], order: fn(i16) -> [u8; 2]) -> Vec<u8> {
    floats
        .as_chunks()
        .0
        .iter()
        .flat_map(|&part| order((f32::from_le_bytes(part) * 2000.0) as i16))
        .collect()
}

fn blue(floats: &[u8], tuning_hz: f64) -> Vec<u8> {
    let mut file = vec![0; 512];
    let mut put = |at: usize, field: &[u8]| file[at..][..field.len()].copy_from_slice(field);
    put(0, b"BLUEIEEEEEEI");
    put(24, &(1 + floats.len() as i32 / 512).to_be_bytes());
    put(28, &24_i32.to_be_bytes());
    put(48, &[&1000_i32.to_be_bytes()[..], b"CF"].concat());
    put(272, &1_i32.to_be_bytes());
    for (at, value) in [
        (32, 512.0),
        (40, floats.len() as f64),
        (56, (NOON_S + 631_152_000) as f64),
        (264, 1.0 / RATE_HZ),
    ] {
        put(at, &f64::to_be_bytes(value));
    }
    [&file, floats, &[0, 0, 0, 24, 0, 16, 7, b'D'], &tuning_hz.to_be_bytes(), b"RF_FREQ\0"].concat()
}

fn sdriq(floats: &[u8], tuning_hz: f64) -> Vec<u8> {
    let header = [
        &(RATE_HZ as u32).to_le_bytes()[..],
        &(tuning_hz as u64).to_le_bytes(),
        &(1000 * NOON_S).to_le_bytes(),
        &[24, 0, 0, 0, 0, 0, 0, 0],
    ]
    .concat();
    let mut checksum = flate2::Crc::new();
    checksum.update(&header);
    let samples = floats
        .as_chunks()
        .0
        .iter()
        .flat_map(|&part| ((f32::from_le_bytes(part) * 5e5) as i32).to_le_bytes());
    header.into_iter().chain(checksum.sum().to_le_bytes()).chain(samples).collect()
}

/// Each packet that is kept, with its number.
fn packets(
    stored: &[u8],
    sample_bytes: usize,
    lost: Option<usize>,
) -> impl Iterator<Item = (usize, &[u8])> {
    stored
        .chunks(PACKET_SAMPLES * sample_bytes)
        .enumerate()
        .filter(move |(number, _)| Some(*number) != lost)
}

/// With context, stamps in picoseconds and a trailer; or else with stamps in samples, and a trailer that is only announced.
fn vita49(floats: &[u8], tuning_hz: Option<f64>, lost: Option<usize>) -> Vec<u8> {
    let fixed = |hz: f64| ((hz * f64::from(1 << 20)) as u64).to_be_bytes();
    let context = tuning_hz.map(|hz| {
        let fields = [fixed(3e6), fixed(hz), fixed(RATE_HZ), (0x2000_03cf_u64 << 32).to_be_bytes()];
        [&[0x4000_000b, 7, 0x2820_8000].map(u32::to_be_bytes).concat()[..], fields.as_flattened()]
            .concat()
    });
    let (stored, mut file) = (counts(floats, i16::to_be_bytes), context.unwrap_or_default());
    for (number, payload) in packets(&stored, 4, lost) {
        let (kind, ticks, trailer) =
            if tuning_hz.is_some() { (0x1460, 250_000, 1) } else { (0x1450, 1, 0) };
        let header = (kind | (number as u32 % 16)) << 16 | (5 + PACKET_SAMPLES as u32 + trailer);
        file.extend([header, 7, NOON_S as u32].map(u32::to_be_bytes).concat());
        file.extend(
            [
                &((number * PACKET_SAMPLES) as u64 * ticks).to_be_bytes(),
                payload,
                &[0; 4][..4 * trailer as usize],
            ]
            .concat(),
        );
    }
    file
}

/// Each segment's header, and its samples.
fn gnu_radio(floats: &[u8], tuning_hz: f64, lost: Option<usize>) -> Vec<[Vec<u8>; 2]> {
    let entry = |key: &str, tag: u8, value: &[u8]| {
        [&[9, 7, 2, 0, key.len() as u8], key.as_bytes(), &[tag], value].concat()
    };
    let segment = |(number, payload): (usize, &[u8])| {
        let time_s = (number * PACKET_SAMPLES) as f64 / RATE_HZ;
        let time =
            [&[0, 0, 0, 2, 11][..], &NOON_S.to_be_bytes(), &[4], &time_s.to_be_bytes()].concat();
        let header = [
            entry("strt", 11, &171_u64.to_be_bytes()),
            entry("bytes", 11, &(payload.len() as u64).to_be_bytes()),
            entry("rx_rate", 4, &RATE_HZ.to_be_bytes()),
            entry("rx_time", 12, &time),
            entry("cplx", 0, &[]),
            entry("type", 3, &[0, 0, 0, 5]),
            entry("size", 3, &[0, 0, 0, 8]),
            entry("version", 3, &[0, 0, 0, 0, 6]),
            entry("rx_freq", 4, &[&tuning_hz.to_be_bytes()[..], &[6]].concat()),
        ];
        [header.concat(), payload.into()]
    };
    packets(floats, 8, lost).map(segment).collect()
}

fn chunk(name: &[u8], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body].concat()
}

fn riff(chunks: &[u8]) -> Vec<u8> {
    let format = [
        &[3, 0, 2, 0][..],
        &(RATE_HZ as u32).to_le_bytes(),
        &(8 * RATE_HZ as u32).to_le_bytes(),
        &[8, 0, 32, 0],
    ]
    .concat();
    chunk(b"RIFF", &[b"WAVE", &chunk(b"fmt ", &format)[..], chunks].concat())
}

fn auxi(floats: &[u8], tuning_hz: f64) -> Vec<u8> {
    let time = [2026, 3, 0, 1, 12, 0, 0, 0].map(u16::to_le_bytes).concat();
    let auxi = [&time[..], &time, &(tuning_hz as u32).to_le_bytes(), &[0; 128]].concat();
    riff(&[chunk(b"auxi", &auxi), chunk(b"data", floats)].concat())
}

fn kiwi(floats: &[u8], lost: Option<usize>) -> Vec<u8> {
    let both = |(number, payload): (usize, &[u8])| {
        let stamp = [
            &[1, 0][..],
            &43_200_u32.to_le_bytes(),
            &((number * PACKET_SAMPLES * 250) as u32).to_le_bytes(),
        ]
        .concat();
        [chunk(b"kiwi", &stamp), chunk(b"data", payload)].concat()
    };
    riff(&Vec::from_iter(packets(floats, 8, lost).flat_map(both)))
}

/// The paper's scene at 3 GHz, which an `auxi` chunk can state.
fn scene() -> Folder {
    let folder = simulated();
    super::edit(&folder, "radar.toml", "6e9", "3e9");
    folder.run("simulate radar.toml --out a --dwells 3").ok();
    folder
}

/// Those that state their tuning and their start. No name says which is which.
fn described(floats: &[u8], tuning_hz: f64) -> [Vec<u8>; 5] {
    let inline = gnu_radio(floats, tuning_hz, None).concat().concat();
    [
        blue(floats, tuning_hz),
        sdriq(floats, tuning_hz),
        vita49(floats, Some(tuning_hz), None),
        inline,
        auxi(floats, tuning_hz),
    ]
}

fn process(folder: &Folder, stored: &[u8], flags: &str) -> Run {
    folder.write("b.dat", stored);
    folder.run(&format!("process b.dat --radar radar.toml --format jsonl {flags}"))
}

#[track_caller]
fn assert_gives(run: &Run, expected: &[Value]) {
    assert_same_targets(&run.jsonl(), expected, 1.0, 0.02, "the form");
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
}

#[test]
fn each_form_is_known_by_its_content_and_gives_its_tuning_and_time() {
    let folder = scene();
    let (floats, expected) =
        (folder.read("a.sigmf-data"), folder.run("process a --format jsonl").jsonl());
    for (right, retuned) in described(&floats, 3e9).iter().zip(described(&floats, 2.9e9)) {
        let run = process(&folder, right, "");
        assert_gives(&run, &expected);
        assert_eq!(run.jsonl()[0]["utc"], "2026-03-01T11:59:59.999970000Z");
        assert_gives(&process(&folder, right, "--dwells 2"), &expected[2..]);
        assert_gives(
            &folder.run_with_input("process - --radar radar.toml --format jsonl", right),
            &expected,
        );
        process(&folder, &retuned, "").refused(&["2900000000", "carrier_hz is 3000000000"]);
        process(&folder, right, "--channels 2").refused(&["leave out --channels"]);
    }
    assert_gives(&process(&folder, &blue(&floats, 0.0), "--datatype cf32_le"), &expected);
    assert_gives(&process(&folder, &kiwi(&floats, None), ""), &expected);
    process(&folder, &vita49(&floats, None, None), "").refused(&["VITA 49", "--datatype"]);
    assert_gives(&process(&folder, &vita49(&floats, None, None), "--datatype ci16_be"), &expected);
    folder.write(
        "b.dat.hdr",
        Vec::from_iter(gnu_radio(&floats, 3e9, None).into_iter().flat_map(|[header, _]| header)),
    );
    assert_gives(&process(&folder, &floats, ""), &expected);
}

#[test]
fn raw_files_take_a_header_channels_and_an_order() {
    let folder = scene();
    let (floats, expected) =
        (folder.read("a.sigmf-data"), folder.run("process a --format jsonl").jsonl());
    let in_twos = |two: &[u8]| [&[0; 4], &two[..4], &[0; 4], &two[4..]].concat();
    let stored = [b"BLUEEEEI..".to_vec(), floats.chunks(8).flat_map(in_twos).collect()].concat();
    let flags = "--datatype cf32_le --header-bytes 10 --iq-order iiqq --channels 2 --channel 1";
    assert_gives(&process(&folder, &stored, flags), &expected);
    assert_gives(
        &folder.run_with_input(
            &format!("process - --radar radar.toml --format jsonl {flags}"),
            &stored,
        ),
        &expected,
    );
    process(&folder, &floats, "--datatype cf32_le --header-bytes 99999999")
        .refused(&["--header-bytes is 99999999", "589824"]);
    process(&folder, &floats, "--datatype cf32_le --channels 0").refused(&["--channels is 0"]);
}

#[test]
fn a_lost_packet_costs_only_its_dwell() {
    let folder = scene();
    let (floats, expected) =
        (folder.read("a.sigmf-data"), folder.run("process a --format jsonl").jsonl());
    let lost = Some(PULSES * GATE / PACKET_SAMPLES + 9);
    let forms = [
        vita49(&floats, Some(3e9), lost),
        gnu_radio(&floats, 3e9, lost).concat().concat(),
        kiwi(&floats, lost),
    ];
    for stored in forms {
        let dwells = process(&folder, &stored, "").warned(&["dwell 1", "dropped"]).jsonl();
        assert_same_targets(&dwells[2..], &expected[2..], 1.0, 0.02, "after the gap");
        let piped = folder.run_with_input("process - --radar radar.toml --format jsonl", &stored);
        assert_same_targets(
            &piped.warned(&["dwell 1"]).jsonl()[2..],
            &expected[2..],
            1.0,
            0.02,
            "in a pipe",
        );
    }
}

#[test]
fn a_cut_file_says_which_dwells_are_whole() {
    let folder = scene();
    let (floats, expected) =
        (folder.read("a.sigmf-data"), folder.run("process a --format jsonl").jsonl());
    let [blue, _, vita49, inline, auxi] = described(&floats, 3e9);
    let (rows, plain) =
        (npy("<c8", false, &[3 * PULSES, GATE], &floats), wav(3, 2, 32, RATE_HZ as u32, &floats));
    for stored in [blue, vita49, inline, auxi, kiwi(&floats, None), rows, plain] {
        let cut = &stored[..stored.len() * 5 / 6 + 50];
        process(&folder, cut, "").refused(&["truncated", "--dwells 0..2"]);
        assert_gives(&process(&folder, cut, "--dwells 0..2"), &expected[..2]);
    }
}

#[test]
fn times_stay_right_across_a_leap_second_and_a_long_pause() {
    let folder = simulated();
    let times = |captures: String| {
        folder.write("a.sigmf-meta", sigmf_meta("cf32_le", "", &captures));
        let dwells = folder.run("process a --radar radar.toml --format jsonl").jsonl();
        (dwells.last().unwrap()["time_s"].as_f64().unwrap(), dwells.last().unwrap()["utc"].clone())
    };
    let capture = |dwell: usize, key: &str| {
        format!(r#"{{"core:sample_start": {}, "core:{key}}}"#, dwell * PULSES * GATE)
    };
    for (later, time_s) in [
        ("2016-12-31T23:59:60.5", 1.0),
        ("2017-01-01T00:00:00.5", 2.0),
        ("2017-01-02T00:00:00.5", 86_402.0),
    ] {
        let stamps = [(0, "2016-12-31T23:59:59.5"), (2, later)]
            .map(|(dwell, time)| capture(dwell, &format!(r#"datetime": "{time}0003Z""#)));
        let (found_s, utc) = times(stamps.join(","));
        assert!(
            (found_s - time_s).abs() < 1e-6 && utc == format!("{later}00000000Z"),
            "{found_s} {utc}"
        );
    }
    let counted = [(0, 0_u64), (1, 160_000), (2, 320_000 + 4_000_000_000_548)];
    let (found_s, _) = times(
        counted
            .map(|(dwell, index)| capture(dwell, &format!(r#"global_index": {index}"#)))
            .join(","),
    );
    assert!((found_s - 1_000_000.080_137).abs() < 1e-6, "{found_s}");
}

#[test]
#[cfg(target_os = "linux")]
fn damage_to_any_form_ends_in_a_result_or_an_error() {
    let (folder, random) = (scene(), &mut Xoshiro256PlusPlus::seed_from_u64(49));
    let floats = &folder.read("a.sigmf-data")[..DWELL_BYTES];
    let detached =
        Vec::from_iter(gnu_radio(floats, 3e9, None).into_iter().flat_map(|[header, _]| header));
    let forms = described(floats, 3e9)
        .into_iter()
        .chain([kiwi(floats, None)])
        .map(|stored| ("b.dat", stored));
    for (name, stored) in forms.chain([("b.dat.hdr", detached)]) {
        folder.write("b.dat", floats);
        for _ in 0..40 {
            let mut damaged = stored.clone();
            // Headers lie at the start, after the first packet, and at the end.
            let near =
                [0, 0, 0, 4 * PACKET_SAMPLES + 60, 8 * PACKET_SAMPLES + 60, stored.len() - 300]
                    [random.random_range(0..6)];
            let reach = if random.random() { 64 } else { 290 };
            let at = near + random.random_range(0..reach);
            match random.random_range(0..4) {
                0 => damaged.truncate(at),
                1 => damaged[at] ^= 1 << random.random_range(0..8),
                _ => damaged[at..at + random.random_range(1..9)]
                    .fill([0, 0x7f, 0xff][random.random_range(0..3)]),
            }
            folder.write(name, damaged);
            let run =
                super::system::process_capped(&folder, "b.dat --radar radar.toml --threads 1");
            assert!(
                run.code == Some(0) || run.code == Some(2) && run.stderr.contains("error: "),
                "{run:?}"
            );
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_shared_recorders_give_their_targets_or_name_their_fault() {
    let run = |command: &str, case: &str, rest: &str| {
        let folder = format!("shared/faults/recorders/{case}");
        crate::common::run(&format!(
            "{command} --radar {folder}/radar.toml {folder}/{rest} --format jsonl"
        ))
    };
    for (case, rest, within_m) in [
        ("blue", "rx.tmp --datatype ci16_le", 15.0),
        ("vita49", "rx.vrt --datatype cf32_be", 15.0),
        ("kiwi-wav", "rx.wav", 2e3),
        ("leap-second", "rx", 15.0),
        ("iiqq", "rx.bin --datatype ci16_le --iq-order iiqq", 15.0),
        ("two-channel-raw", "rx.cs16 --channels 2 --channel 0", 15.0),
        ("antennas", "rx.npy --channel all", 15.0),
    ] {
        let truth =
            std::fs::read(crate::common::shared(&format!("faults/recorders/{case}/truth.json")))
                .unwrap();
        let truth: Value = serde_json::from_slice(&truth).unwrap();
        let in_dwell = |target: &Value| serde_json::json!({"targets": [{"snr_db": 25, "range_m": target["range_m"], "range_rate_mps": target["range_rate_mps"]}]});
        let expected = Vec::from_iter(truth["targets"].as_array().unwrap().iter().map(in_dwell));
        assert_same_targets(&run("process", case, rest).jsonl(), &expected, within_m, 1.0, case);
    }
    run("process", "wav-auxi", "rx.wav").refused(&["4998990", "carrier_hz"]);
    for (command, case, rest, hint, mend) in [
        ("process", "iiqq", "rx.bin --datatype ci16_le", "--iq-order", "--iq-order iiqq"),
        ("process", "two-channel-raw", "rx.cs16 --channel 0", "--channels", "--channels 2"),
        ("process", "carrier-in-ghz", "rx.cs16", "GHz", "carrier_hz = 3e9"),
        ("process", "antennas", "rx.npy --channel sum", "cancels", "--channel all"),
        ("process", "inverted-aircraft", "rx.cs16", "--swap-iq", "--swap-iq"),
        ("track", "inverted-aircraft", "rx.cs16", "--swap-iq", "--swap-iq"),
    ] {
        run(command, case, rest).warned(&[hint]);
        assert!(
            run("check", case, rest).jsonl()[0]["mends"][0]["change"]
                .as_str()
                .unwrap()
                .starts_with(mend),
            "{case}"
        );
    }
}
