//! Cutting a stream at fractional pulse times, and finding its start.

use std::f64::consts::TAU;

use num_complex::Complex64;
use subpulse_io::{Complex32, RadarFile, ReadOptions, Start};

use crate::files::cf32;
use crate::{Scratch, assert_refused, drain, radar};

const RADAR: &str = r#"carrier_hz = 6e9
sample_rate_hz = 1e6
waveform = { kind = "random", chips = 20, seed = 3, width_s = 40e-6 }
burst = [{ prf_hz = 1523.4, pulses = 5 }, { prf_hz = 2311.2, pulses = 6 }]
"#;

fn tone(position: f64) -> Complex32 {
    let value = Complex64::cis(TAU * 0.39 * position);
    Complex32::new(value.re as f32, value.im as f32)
}

fn from(start: f64) -> ReadOptions {
    ReadOptions::new().with_start(Start::Sample(start))
}

#[test]
fn rows_start_exactly_on_their_pulses_without_drift() {
    let (scratch, start) = (Scratch::new(), 40.3);
    scratch.put("a.cf32", cf32(&(0..600_000).map(|n| tone(n.into())).collect::<Vec<_>>()));
    for (gate, delay) in [("", 0.0), ("gate = { samples = 100, delay_s = 70.5e-6 }", 70.5)] {
        let radar = radar(&format!("{RADAR}{gate}"));
        let mut reader =
            scratch.open("a.cf32", &from(start).with_continuous(true), &radar).unwrap();
        let (samples, dwells) = drain(&mut reader, &radar).unwrap();
        assert_eq!((dwells.len(), reader.dwell_count()), (102, Some(102)));
        let mut position = start + delay;
        for (pulse, row) in samples.chunks(radar.gate().samples()).enumerate() {
            let worst = (0..)
                .zip(row)
                .map(|(n, value)| (value - tone(position + f64::from(n))).norm())
                .fold(0.0, f32::max);
            assert!(20.0 * worst.log10() < -70.0, "pulse {pulse} errs by {worst}");
            position += 1e6 / if pulse % 11 < 5 { 1523.4 } else { 2311.2 };
        }
    }
}

#[test]
fn a_bad_sample_at_the_edge_of_a_dwell_spoils_no_other() {
    let (scratch, radar) = (Scratch::new(), radar(RADAR));
    let second = (radar.dwell_duration_s() * 1e6).round() as usize;
    for (position, spoiled) in [(second - 1, 0), (second, 1), (second + 600, 1)] {
        let mut stream = vec![Complex32::ONE; 3 * second + 1];
        stream[position].re = f32::INFINITY;
        scratch.put("a.cf32", cf32(&stream));
        let (samples, dwells) =
            drain(&mut scratch.open("a.cf32", &from(0.0), &radar).unwrap(), &radar).unwrap();
        assert!(samples.iter().all(|sample| sample.is_finite()));
        assert_eq!(
            dwells.iter().map(|dwell| dwell.faults().len()).collect::<Vec<_>>(),
            [0, 1, 2].map(|d| usize::from(d == spoiled))
        );
    }
}

/// Eight dwells with one strong return, which is 300 samples after each pulse.
fn stream_of(radar: &str, range_rate_mps: f64, snr_db: f64) -> Vec<Complex32> {
    let target = format!(
        "target = [{{ range_m = {}, range_rate_mps = {range_rate_mps}, snr_db = {snr_db} }}]",
        300.4 * 149.896229
    );
    let scene = RadarFile::parse("scene", &format!("{radar}{target}")).unwrap();
    (0..8).flat_map(|dwell| scene.simulate(1, dwell).unwrap()).collect()
}

#[test]
fn leakage_gives_the_first_whole_dwell() {
    let sweeps = r#"waveform = [{ kind = "lfm", bandwidth_hz = 5e5, width_s = 40e-6 }, { kind = "lfm", bandwidth_hz = -5e5, width_s = 40e-6 }]"#;
    let alternating = RADAR.replace(RADAR.lines().nth(2).unwrap(), sweeps);
    // Each radar with the time after which its pulses repeat.
    let dwell = 5e6 / 1523.4 + 6e6 / 2311.2;
    let radars = [
        (RADAR.to_owned(), dwell),
        (alternating, 2.0 * dwell),
        (RADAR.replace("2311.2", "1523.4"), 1e6 / 1523.4),
    ];
    let scratch = Scratch::new();
    for (text, cycle) in radars {
        for snr_db in [30.0, 60.0] {
            let stream = stream_of(&text, 0.0, snr_db);
            let mut jammed = stream.clone();
            jammed[9000].re = 1e5;
            let late = [vec![Complex32::ZERO; 15_000], stream.clone()].concat();
            let cases = [
                (&stream[..], 300.4),
                (&jammed, 300.4),
                (&stream[300..], 0.4),
                (&late, 15_300.4),
                (&stream[1500..], (300.4_f64 - 1500.0).rem_euclid(cycle)),
            ];
            for (samples, expected) in cases {
                scratch.put("a.cf32", cf32(samples));
                let reader = scratch.open(
                    "a.cf32",
                    &ReadOptions::new().with_start(Start::Leakage),
                    &radar(&text),
                );
                let found = reader.unwrap().start_sample();
                assert!(
                    (found - expected).abs() < 0.1,
                    "{found} for {expected} at {snr_db} dB in {text}"
                );
            }
        }
    }
}

#[test]
fn noise_does_not_pass_for_leakage_and_only_what_stands_still_gets_a_hint() {
    let (scratch, radar) = (Scratch::new(), radar(RADAR));
    for stream in [stream_of(RADAR, 0.0, -50.0), vec![Complex32::ZERO; 20_000]] {
        scratch.put("a.cf32", cf32(&stream));
        assert_refused(
            scratch.open("a.cf32", &ReadOptions::new().with_start(Start::Leakage), &radar),
            &["no transmit leakage"],
        );
        assert!(scratch.open("a.cf32", &ReadOptions::new(), &radar).unwrap().warnings().is_empty());
    }
    scratch.put("a.cf32", cf32(&stream_of(RADAR, 170.0, 50.0)));
    assert!(scratch.open("a.cf32", &ReadOptions::new(), &radar).unwrap().warnings().is_empty());
    scratch.put("a.cf32", cf32(&stream_of(RADAR, 0.0, 50.0)));
    assert!(
        scratch.open("a.cf32", &ReadOptions::new(), &radar).unwrap().warnings()[0]
            .contains("sample 300.4")
    );
}
