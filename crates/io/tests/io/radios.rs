//! What real radios and recorders do: antennas, time stamps, broken headers and wrong types.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};

use subpulse_io::{Channel, Complex32, CsvTable, RadarFile, ReadOptions, Recording, SigmfWriter};

use crate::files::{cf32, npy, sigmf_meta, wav};
use crate::{SMALL_RADAR, Scratch, assert_refused, drain, radar, ramp};

#[test]
fn an_axis_of_antennas_is_first_or_last_in_either_order() {
    let (scratch, samples) = (Scratch::new(), ramp(70));
    let of = |channel: usize| samples.iter().map(move |sample| sample * (channel + 1) as f32);
    let apart: Vec<_> = (0..3).flat_map(of).collect();
    let mixed: Vec<_> = (0..210).map(|index| apart[index % 3 * 70 + index / 3]).collect();
    for (shape, is_fortran, stored) in [
        (&[3, 70][..], false, &apart),
        (&[3, 10, 7], false, &apart),
        (&[3, 2, 5, 7], false, &apart),
        (&[7, 10, 3], true, &apart),
        (&[70, 3], false, &mixed),
        (&[2, 5, 7, 3], false, &mixed),
        (&[3, 7, 10], true, &mixed),
    ] {
        scratch.put("a.npy", npy("<c8", is_fortran, shape, &cf32(stored)));
        let read = |channel| scratch.samples("a.npy", &ReadOptions::new().with_channel(channel));
        assert_eq!(read(Channel::Index(1)).unwrap(), of(1).collect::<Vec<_>>(), "{shape:?}");
        assert_eq!(read(Channel::Sum).unwrap(), of(5).collect::<Vec<_>>(), "{shape:?}");
        assert_refused(read(Channel::Index(3)), &["no channel 3"]);
        assert_refused(scratch.samples("a.npy", &ReadOptions::new()), &["--channel 0 to 2"]);
    }
}

#[test]
fn stamps_place_dwells_across_a_pause_but_not_by_their_own_rounding() {
    let (scratch, radar) = (Scratch::new(), radar(SMALL_RADAR));
    scratch.put("a.sigmf-data", cf32(&ramp(105)));
    let later_s = 60.0 - radar.dwell_duration_s();
    for (stamp, paused_s) in [("00:01:00Z", later_s), ("00:00:01Z", 0.0), ("00:00:00.004Z", 0.0)] {
        let captures = format!(
            r#"{{"core:sample_start": 0, "core:datetime": "2024-01-01T00:00:00Z", "gain": NaN}},
               {{"core:sample_start": 35, "core:datetime": "2024-01-01T{stamp}", "note": "\"NaN"}}"#
        );
        scratch.put("a.sigmf-meta", sigmf_meta("cf32_le", "", &captures));
        let mut reader = scratch.open("a", &ReadOptions::new(), &radar).unwrap();
        assert_eq!(reader.start_time(), "2024-01-01T00:00:00Z".parse().ok());
        for (dwell, expected_s) in
            drain(&mut reader, &radar).unwrap().1.iter().zip([0.0, paused_s, paused_s])
        {
            assert!(
                (dwell.paused_s() - expected_s).abs() < 1e-9 && dwell.notes().is_empty(),
                "{stamp}"
            );
        }
    }
}

#[test]
fn a_first_capture_without_an_index_starts_at_the_offset() {
    let scratch = Scratch::new();
    scratch.put("a.sigmf-data", cf32(&ramp(70)));
    let captures =
        r#"{"core:sample_start": 1000}, {"core:sample_start": 1035, "core:global_index": 1035}"#;
    scratch.put("a.sigmf-meta", sigmf_meta("cf32_le", r#", "core:offset": 1000"#, captures));
    assert_eq!(scratch.samples("a", &ReadOptions::new()).unwrap(), ramp(70));
}

#[test]
fn a_frequency_that_sigmf_cannot_hold_is_left_out() {
    let (scratch, lidar) =
        (Scratch::new(), RadarFile::parse("lidar", &SMALL_RADAR.replace("6e9", "2e14")).unwrap());
    let mut writer = SigmfWriter::create(scratch.0.path().join("a"), &lidar, &[]).unwrap();
    writer.write(&ramp(35)).unwrap();
    writer.commit().unwrap();
    let recording = Recording::open(scratch.0.path().join("a")).unwrap();
    assert_eq!(recording.carrier_hz(), None);
    assert_eq!(recording.radar_file().unwrap().unwrap().radar(), lidar.radar());
}

/// The header of a WAV file of 32-bit floats, with any sizes.
fn header(riff: u32, data: u32) -> Vec<u8> {
    let mut bytes = wav(3, 2, 32, 1_000_000, &[]);
    bytes.truncate(bytes.len() - 16);
    bytes[4..8].copy_from_slice(&riff.to_le_bytes());
    [bytes, data.to_le_bytes().into()].concat()
}

#[test]
fn a_wav_file_is_read_whole_whatever_size_its_header_was_left_with() {
    let scratch = Scratch::new();
    for size in [0, 280, 0x7fff_0000, 0x7fff_effc, 0x8000_0000, 0xffff_ffd3, 0xffff_ffff_u32] {
        scratch.put("a.wav", [header(size.wrapping_add(48), size), cf32(&ramp(105))].concat());
        let radar = radar(SMALL_RADAR);
        let mut reader = scratch.open("a.wav", &ReadOptions::new(), &radar).unwrap();
        assert_eq!(drain(&mut reader, &radar).unwrap().0, ramp(105), "{size}");
        assert_eq!(reader.warnings().len(), usize::from(size == 280));
    }
}

#[test]
#[cfg(unix)]
fn a_wav_size_that_has_wrapped_is_unwrapped() {
    let (scratch, size) = (Scratch::new(), (1_u64 << 32).next_multiple_of(280) + 280);
    let path = scratch.put("a.wav", header((size + 60) as u32, size as u32));
    let mut file = File::options().write(true).open(path).unwrap();
    file.seek(SeekFrom::End(size as i64 - 280)).unwrap();
    file.write_all(&[&cf32(&ramp(35))[..], b"LIST\x04\0\0\0INFO"].concat()).unwrap();
    let radar = radar(SMALL_RADAR);
    let mut reader = scratch
        .open("a.wav", &ReadOptions::new(), &radar)
        .unwrap()
        .with_range(size / 280 - 1..u64::MAX);
    assert_eq!((drain(&mut reader, &radar).unwrap().0, reader.leftover()), (ramp(35), None));
}

#[test]
fn a_big_endian_extensible_wav_file_is_read() {
    let scratch = Scratch::new();
    let data: Vec<u8> =
        ramp(35).iter().flat_map(|one| [one.re, one.im]).flat_map(f32::to_be_bytes).collect();
    for guid in [b"\0\0\0\x03", b"\0\x03\0\0", b"\x03\0\0\0"] {
        let start = b"RIFX\0\0\x01\x54WAVEfmt \0\0\0\x28\xff\xfe\0\x02\0\x0f\x42\x40\0\x7a\x12\0\0\x08\0\x20\0\x16\0\x20\0\0\0\x03";
        scratch.put("a.wav", [&start[..], guid, &[0; 12], b"data\0\0\x01\x18", &data].concat());
        assert_eq!(scratch.samples("a.wav", &ReadOptions::new()).unwrap(), ramp(35));
    }
}

#[test]
fn samples_of_another_type_get_a_warning_that_names_it() {
    let scratch = Scratch::new();
    let noise =
        RadarFile::parse("noise", &SMALL_RADAR.replace("samples = 7", "samples = 4000")).unwrap();
    let parts: Vec<f32> =
        noise.simulate(1, 0).unwrap().iter().flat_map(|one| [one.re, one.im]).collect();
    let stored = |bytes: &dyn Fn(f32) -> Vec<u8>| {
        parts.iter().flat_map(|&part| bytes(part)).collect::<Vec<u8>>()
    };
    let files = [
        ("cf32_le", stored(&|part| part.to_le_bytes().into())),
        ("cf32_be", stored(&|part| part.to_be_bytes().into())),
        ("ci16_le", stored(&|part| ((100.0 * part) as i16).to_le_bytes().into())),
        ("cu8", stored(&|part| vec![(128.0 + 9.0 * part) as u8])),
    ];
    let warnings = |name: &str, bytes: &[u8]| {
        scratch.put(name, bytes);
        scratch
            .open(name, &ReadOptions::new(), noise.radar())
            .map(|reader| reader.warnings().concat())
    };
    for (truth, bytes) in &files {
        for (stated, _) in &files {
            let said = warnings(&format!("a.{stated}"), &bytes.repeat(4)).unwrap();
            assert!(
                if stated == truth {
                    said.is_empty()
                } else {
                    said.contains(&format!("look like {truth}"))
                },
                "{truth} as {stated}: {said}"
            );
        }
    }
    assert_eq!(
        warnings("a.cf32", &stored(&|part| (100.0 * part).round().to_le_bytes().into())).unwrap(),
        ""
    );
    assert_eq!(
        warnings("a.uc8", &files[3].1).unwrap() + &warnings("a.complex32s", &files[2].1).unwrap(),
        ""
    );
}

#[test]
fn small_counts_in_a_wide_unsigned_type_keep_their_steps() {
    let scratch = Scratch::new();
    let counts: Vec<u8> = (8192..8262_u32).flat_map(u32::to_le_bytes).collect();
    scratch.put("a.npy", npy("<u4", false, &[35, 2], &counts));
    let samples = scratch.samples("a.npy", &ReadOptions::new()).unwrap();
    assert_eq!(samples[1] * 2f32.powi(31), Complex32::new(8194.0, 8195.0));
}

#[test]
fn a_pulse_in_a_table_is_read_right_or_refused() {
    let scratch = Scratch::new();
    let pulse = |table: &str| {
        scratch.put("pulse.csv", table);
        let text = SMALL_RADAR.replace(
            "kind = \"barker\"\nchips = 3\nwidth_s = 3e-6",
            "kind = \"file\"\npath = \"pulse.csv\"",
        );
        RadarFile::read(scratch.put("radar.toml", text))
            .map(|file| file.radar().waveforms()[0].clone())
    };
    let complex = pulse("0.5,1.0\n-0.25,0.5\n1.0,-1.5\n0.05,0.0\n").unwrap();
    for table in [
        "I (V),Q (V)\n0.5,1\n-0.25,0.5\n1,-1.5\n0.05,0\n",
        "Quadrature,In-phase\n1,0.5\n0.5,-0.25\n-1.5,1\n0,0.05\n",
        "ch1;ch2\n0,5;1\n-0,25;0,5\n1;-1,5\n0,05;0\n",
        "0,1\n0.5,1.0\n-0.25,0.5\n1.0,-1.5\n0.05,0.0\n",
        ",0,1\n0,0.5,1.0\n1,-0.25,0.5\n2,1.0,-1.5\n3,0.05,0.0\n",
    ] {
        assert_eq!(pulse(table).expect(table), complex, "{table}");
    }
    let real = pulse("0.5\n-0.25\n1.0\n0.05\n").unwrap();
    for table in [
        "0,5\n-0,25\n1,0\n0,05\n",
        "0\n0.5\n-0.25\n1.0\n0.05\n",
        "t,volts\n0,0.5\n1e-6,-0.25\n2e-6,1\n3e-6,0.05\n",
    ] {
        assert_eq!(pulse(table).expect(table), real, "{table}");
    }
    assert_refused(pulse("1\n-1\n\n1\n"), &["line 3", "missing"]);
    assert_refused(pulse("1,0\n-1,0\n,\n1,0\n"), &["line 3", "missing"]);
    assert_refused(pulse("0,5\n1,25\n0,75\n"), &["decimal mark"]);
    assert_refused(pulse("size,phase\n1,0\n1,180\n1,0\n"), &["name them i and q"]);
}

#[test]
fn only_the_columns_in_use_decide_the_decimal_mark_and_an_open_quote_is_an_error() {
    let table =
        CsvTable::parse("a.csv", b"a;day\n1,250;15.03\n").unwrap().with_columns_in_use(&[0]);
    assert_eq!(table.number(&table.rows()[0], 0).unwrap(), Some(1.25));
    assert_refused(
        CsvTable::parse("a.csv", b"a,b,note\n1,2,\n1,2,\"loud\n3,4,\n5,6,\"far\n"),
        &["line 3", "quote"],
    );
    assert_eq!(
        CsvTable::parse("a.csv", b"a,b,note\n1,2,\"loud\nand far\"\n3,4,\n").unwrap().rows().len(),
        2
    );
}

#[test]
fn control_characters_in_a_name_are_spelt_out() {
    assert_refused(Recording::open("a\x1b[2J\n.npy"), &["a\\u{1b}[2J\\n.npy"]);
}
