//! Radar files: every key, every way of saving, and the errors.

use num_complex::Complex64;
use subpulse_io::radar::{Burst, Clutter, Method, Sweep, Waveform, Window};
use subpulse_io::{Complex32, RadarFile};
use subpulse_waveform::Polyphase;

use crate::files::{cf32, npy};
use crate::{SMALL_RADAR, Scratch, assert_refused, radar};

pub(crate) const EVERY_KEY: &str = r#"format_version = 1
carrier_hz = 200_000
sample_rate_hz = 1e5
propagation_speed_mps = 1485.4
waveform = [
  { kind = "LFM", bandwidth_hz = -2e4, width_s = 1e-3 },
  { kind = "lfm", bandwidth_hz = 2e4, width_s = 1e-3, sweep = "Down" },
  { kind = "code", phases_deg = [0, 180.5], width_s = 1e-3 },
  { kind = "barker", chips = 13.0, width_s = 1e-3 },
  { kind = "polyphase", family = "P4", chips = 10, width_s = 1e-3 },
  { kind = "random", chips = 10, seed = 18446744073709551615, width_s = 1e-3 },
  { kind = "noise", chips = 10, seed = 18446744073709551615, width_s = 1e-3 },
  { kind = "rectangular", width_s = 1e-3 },
  { kind = "samples", i = [1, 0.1], q = [-1e-30, 2] },
]
[Gate]
samples = 200
delay_s = 1e-3
[processing]
subpulses = 4
max_speed_mps = 12
clutter = "NOTCH"
false_targets_per_dwell = 1e-3
method = "classic"
window = "Blackman_Harris"
[[burst]]
PRF_Hz = 50
pulses = 7
waveform = 2
[scene]
noise_power = 0
passband = 0.9
motion = "continue"
[[target]]
range_m = 2
range_rate_mps = -1
snr_db = 20
"#;

#[test]
fn every_key_reaches_its_place_and_is_written_back() {
    let file = RadarFile::parse("a", EVERY_KEY).unwrap();
    let (radar, processing) = (file.radar(), file.processing());
    let expected = [
        Waveform::lfm(2e4, 1e-3, Sweep::Down),
        Waveform::lfm(2e4, 1e-3, Sweep::Down),
        Waveform::code(&[0.0, 180.5], 1e-3),
        Waveform::barker(13, 1e-3),
        Waveform::polyphase(Polyphase::P4, 10, 1e-3),
        Waveform::random_code(10, u64::MAX, 1e-3),
        Waveform::noise(10, u64::MAX, 1e-3),
        Waveform::rectangular(1e-3),
        Waveform::sampled(&[Complex64::new(1.0, -1e-30), Complex64::new(0.1, 2.0)], 1e5),
    ];
    assert_eq!(radar.waveforms(), expected.map(Result::unwrap));
    assert_eq!(
        (radar.carrier_hz(), radar.propagation_speed_mps(), radar.gate().delay_s()),
        (2e5, 1485.4, 1e-3)
    );
    assert_eq!(radar.bursts(), [Burst::new(50.0, 7).unwrap().with_waveform(2)]);
    assert_eq!(
        (processing.subpulses(), processing.max_speed_mps(), processing.false_targets_per_dwell()),
        (Some(4), Some(12.0), 1e-3)
    );
    assert_eq!(
        (processing.clutter(), processing.method(), processing.window()),
        (Clutter::Notch, Method::Classic, Window::BlackmanHarris)
    );
    assert!((file.scene().targets(1)[0].range_m() - 1.86).abs() < 1e-12);
    assert_eq!(file.simulate(0, 0).unwrap()[0], Complex32::ZERO);

    let again = RadarFile::parse("b", &file.to_toml().unwrap()).unwrap();
    assert_eq!((again.radar(), again.processing()), (radar, processing));
}

#[test]
fn any_encoding_and_line_ending_gives_the_same_radar() {
    let text = format!("# 25 µs\n{SMALL_RADAR}");
    let utf16 = |mark: &str, bytes_of: fn(u16) -> [u8; 2]| {
        format!("{mark}{text}").encode_utf16().flat_map(bytes_of).collect::<Vec<u8>>()
    };
    let forms = [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ];
    for bytes in forms {
        assert_eq!(
            RadarFile::read(Scratch::new().put("a.toml", bytes)).unwrap().radar(),
            &radar(SMALL_RADAR)
        );
    }
}

#[test]
fn errors_name_the_line_the_key_and_the_mend() {
    let cases: [(&str, &str, &[&str]); 19] = [
        ("prf_hz = 1300", "prf_hx = 1300", &["line 13", "prf_hx", "\"prf_hz\""]),
        ("prf_hz = 1300", "prf = 1300", &["line 13", "\"prf_hz\""]),
        ("width_s", "width_us", &["line 6", "\"width_s\""]),
        ("[gate]", "[gates]", &["line 7", "\"gate\""]),
        ("samples = 7", "samples = 7\nsubpulses = 2", &["line 9", "belongs in [processing]"]),
        ("chips = 3", "chips = 3\nsweep = \"up\"", &["line 6", "sweep does not apply"]),
        ("barker", "braker", &["line 4", "nearest is \"barker\""]),
        ("chips = 3", "chips = 6", &["line 5", "6"]),
        ("chips = 3\n", "", &["line 3", "chips is missing"]),
        ("pulses = 3", "pulses = 3.5", &["line 14", "pulses is 3.5", "whole"]),
        ("pulses = 3", "pulses = 0", &["line 14", "pulses is 0"]),
        ("pulses = 3", "pulses = 3\nwaveform = 1", &["line 15", "from 0 to 0"]),
        ("6e9", "\"6 GHz\"", &["line 1", "carrier_hz", "without quotes"]),
        ("6e9", "nan", &["line 1", "finite"]),
        ("1e6", "-1e6", &["line 2", "sample_rate_hz is -1000000"]),
        ("3e-6", "0,000003", &["line 6", "decimal point"]),
        ("\"barker\"", "“barker”", &["line 4", "straight quotes"]),
        ("samples = 7", "samples = 2", &["line 8", "samples is 2", "3 samples"]),
        (
            "carrier_hz",
            "format_version = 2\nnew = 1\ncarrier_hz",
            &["line 1", "format_version is 2"],
        ),
    ];
    for (old, new, words) in cases {
        assert_refused(RadarFile::parse("a.toml", &SMALL_RADAR.replace(old, new)), words);
    }
}

#[test]
fn a_pulse_comes_from_any_kind_of_file_and_is_embedded() {
    let scratch = Scratch::new();
    let naming = |name: &str| {
        SMALL_RADAR.replace(
            "\"barker\"\nchips = 3\nwidth_s = 3e-6",
            &format!("\"file\"\npath = \"{name}\""),
        )
    };
    scratch.put("p.cf32", cf32(&[1.0, 0.0, 1.0].map(Complex32::from)));
    scratch.put("p.npy", npy("|u1", false, &[3], &[1, 0, 1]));
    scratch.put("p.csv", "I;Q\n1;0\n0;0\n1,0;0\n");
    let expected = Waveform::sampled(&[1.0, 0.0, 1.0].map(Complex64::from), 1e6).unwrap();
    for name in ["p.cf32", "p.npy", "p.csv"] {
        let file = RadarFile::read(scratch.put("a.toml", naming(name))).unwrap();
        assert!(file.files()[1].ends_with(name));
        assert_eq!(radar(&file.to_toml().unwrap()).waveforms()[0], expected);
    }
    assert_refused(
        RadarFile::read(scratch.put("a.toml", naming("gone.npy"))),
        &["line 5", "gone.npy"],
    );
    assert_refused(RadarFile::parse("inside", &naming("p.npy")), &["cannot name one"]);
}
