//! What SigMF metadata can say about its dataset.

use subpulse_io::{Channel, Complex32, FaultKind, ReadOptions};

use crate::files::{cf32, sigmf_meta};
use crate::{SMALL_RADAR, Scratch, assert_refused, drain, radar, ramp};

fn pair(datatype: &str, global: &str, captures: &str, data: &[u8]) -> Scratch {
    let scratch = Scratch::new();
    scratch.put("run.1.sigmf-meta", sigmf_meta(datatype, global, captures));
    scratch.put("run.1.sigmf-data", data);
    scratch
}

fn marks(marks: &[(u64, u64)]) -> String {
    let capture = |(start, index): &(u64, u64)| {
        format!(r#"{{"core:sample_start": {start}, "core:global_index": {index}}}"#)
    };
    marks.iter().map(capture).collect::<Vec<_>>().join(",")
}

fn encode(value: f32, kind: &str, order: &str) -> Vec<u8> {
    let bits: usize = kind[1..].parse().unwrap();
    let integer = |offset: f64| {
        (((f64::from(value) + offset) * 2f64.powi(bits as i32 - 1)) as i64).to_le_bytes()
            [..bits / 8]
            .to_vec()
    };
    let mut bytes = match (&kind[..1], bits) {
        ("f", 32) => value.to_le_bytes().to_vec(),
        ("f", _) => f64::from(value).to_le_bytes().to_vec(),
        ("i", _) => integer(0.0),
        _ => integer(1.0),
    };
    if order == "_be" {
        bytes.reverse();
    }
    bytes
}

#[test]
fn all_28_datatypes_are_scaled_as_the_reference_library_does_in_any_channel() {
    let wide = ["f32", "f64", "i16", "i32", "u16", "u32"]
        .into_iter()
        .flat_map(|kind| [(kind, "_le"), (kind, "_be")]);
    let mut count = 0;
    for (kind, order) in wide.chain([("i8", ""), ("u8", "")]) {
        for (letter, parts) in [("c", 2), ("r", 1)] {
            let expected: Vec<_> =
                ramp(35).iter().map(|s| if parts == 2 { *s } else { s.re.into() }).collect();
            for channels in [1, 3] {
                let frames = expected.iter().flat_map(|s| {
                    [vec![0.5; (channels - 1) * parts], [s.re, s.im][..parts].to_vec()].concat()
                });
                let data: Vec<u8> = frames.flat_map(|value| encode(value, kind, order)).collect();
                let scratch = pair(
                    &format!("{letter}{kind}{order}"),
                    &format!(r#", "core:num_channels": {channels}"#),
                    "",
                    &data,
                );
                let options = ReadOptions::new().with_channel(Channel::Index(channels as u64 - 1));
                assert_eq!(
                    scratch.samples("run.1", &options).unwrap(),
                    expected,
                    "{letter}{kind}{order}"
                );
            }
            count += 1;
        }
    }
    assert_eq!(count, 28);
}

#[test]
fn header_and_trailing_bytes_are_skipped_under_any_name() {
    let bytes = cf32(&ramp(70));
    let data = [&[0xff; 5], &bytes[..80], &[0xff; 3], &bytes[80..], &[0xff; 11]].concat();
    for base in [0, 1000] {
        let captures = format!(
            r#"{{"core:sample_start": {base}, "core:header_bytes": 5}}, {{"core:sample_start": {}, "core:header_bytes": 3}}"#,
            base + 10
        );
        let global =
            r#", "core:trailing_bytes": 11, "core:offset": 1000, "core:dataset": "other.bin""#;
        let scratch = Scratch::new();
        scratch.put("run.SIGMF-META", sigmf_meta("cf32_le", global, &captures));
        scratch.put("other.bin", &data);
        for name in ["run", "run.SIGMF-META", "other.bin"] {
            assert_eq!(scratch.samples(name, &ReadOptions::new()).unwrap(), ramp(70), "{name}");
        }
    }
}

/// The samples and the spoiled dwells of a recording with jumps in its global index.
fn read_with_marks(stored: &[Complex32], jumps: &[(u64, u64)]) -> (Vec<Complex32>, Vec<u64>) {
    let (scratch, radar) = (pair("cf32_le", "", &marks(jumps), &cf32(stored)), radar(SMALL_RADAR));
    let (samples, dwells) =
        drain(&mut scratch.open("run.1", &ReadOptions::new(), &radar).unwrap(), &radar).unwrap();
    assert!(
        dwells
            .iter()
            .flat_map(|dwell| dwell.faults())
            .all(|fault| fault.kind() == FaultKind::Dropped)
    );
    (samples, dwells.iter().filter(|dwell| dwell.is_spoiled()).map(|dwell| dwell.index()).collect())
}

#[test]
fn dropped_samples_leave_later_dwells_in_place() {
    for (lost, spoiled) in
        [(40..43, vec![1]), (35..70, vec![1]), (30..37, vec![0, 1]), (35..36, vec![1])]
    {
        let (mut stored, mut expected) = (ramp(105), ramp(105));
        stored.drain(lost.clone());
        expected[lost.clone()].fill(Complex32::ZERO);
        let jumps = [(0, 500), (lost.start as u64, 500 + lost.end as u64)];
        assert_eq!(read_with_marks(&stored, &jumps), (expected, spoiled));
    }
}

#[test]
fn an_index_that_counts_the_time_between_gates_is_no_loss() {
    let radar = radar(SMALL_RADAR);
    let time = |pulse| (radar.pulse_time_s(pulse) * 1e6).round() as u64;
    let every: Vec<_> = (0..15).map(|pulse| (7 * pulse, time(pulse))).collect();
    assert_eq!(read_with_marks(&ramp(105), &every), (ramp(105), vec![]));
    let but_one: Vec<_> = (0..14).map(|row| (7 * row, time(row + u64::from(row >= 6)))).collect();
    assert_eq!(read_with_marks(&ramp(98), &but_one).1, [1]);
    let paused = [(0, 0), (35, 1_000_003)];
    assert_eq!(read_with_marks(&ramp(105), &paused), (ramp(105), vec![]));
}

#[test]
fn metadata_that_cannot_be_true_is_refused() {
    let cases: [(&str, &str, &str, &[&str]); 8] = [
        ("cf16_le", "", "", &["core:datatype", "cf16_le"]),
        ("cf32_le", r#", "core:sample_rate": "fast""#, "", &["line 1", "core:sample_rate"]),
        ("cf32_le", r#", "core:num_channels": 0"#, "", &["core:num_channels is 0"]),
        ("cf32_le", r#", "core:dataset": "../x""#, "", &["core:dataset", "bare name"]),
        ("cf32_le", r#", "core:trailing_bytes": 9999"#, "", &["shorter", "9999"]),
        ("cf32_le", "", &marks(&[(0, 0), (999, 999)]), &["shorter"]),
        ("cf32_le", "", &marks(&[(0, 50), (10, 20)]), &["goes back to 20"]),
        ("cf32_le", "", &marks(&[(0, 0), (10, 1 << 60)]), &["dropped", "limit"]),
    ];
    for (datatype, global, captures, words) in cases {
        let scratch = pair(datatype, global, captures, &cf32(&ramp(70)));
        assert_refused(scratch.samples("run.1", &ReadOptions::new()), words);
    }
}
