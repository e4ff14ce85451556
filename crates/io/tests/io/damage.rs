//! Cut and corrupted files give an error or samples: no panic, hang or huge allocation.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::Index;
use subpulse_io::{CsvTable, RadarFile, ReadOptions};

use crate::files::{cf32, sigmf_meta};
use crate::forms::{COUNT, every_format};
use crate::radar_file::EVERY_KEY;
use crate::{SMALL_RADAR, Scratch, drain, radar, ramp, seeded};

static FORMATS: LazyLock<Vec<(&str, Vec<u8>)>> = LazyLock::new(every_format);

/// Bytes that are written over a file, or into it.
fn edits() -> impl Strategy<Value = Vec<(Index, Vec<u8>, bool)>> {
    let extremes: Vec<&[u8]> = vec![
        &[0; 4],
        &[0xff; 8],
        &[0xff, 0xff, 0xff, 0x7f],
        b"0",
        b"-",
        b"999999999",
        b"18446744073709551615",
        b"e300",
        b"\n",
        b"\"",
        "é".as_bytes(),
    ];
    let bytes = prop_oneof![
        prop::collection::vec(any::<u8>(), 1..3),
        prop::sample::select(extremes).prop_map(<[u8]>::to_vec)
    ];
    prop::collection::vec((any::<Index>(), bytes, prop::bool::weighted(0.25)), 1..4)
}

fn edited(original: &[u8], edits: &[(Index, Vec<u8>, bool)], within: usize) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for (place, new, inserts) in edits {
        let at = place.index(bytes.len().min(within));
        let end = if *inserts { at } else { bytes.len().min(at + new.len()) };
        bytes.splice(at..end, new.iter().copied());
    }
    bytes
}

/// Reads the first dwells, and checks that only finite samples come out.
fn read_some(scratch: &Scratch, name: &str, radar_text: &str) -> Result<(), TestCaseError> {
    let radar = radar(radar_text);
    let read = scratch
        .open(name, &ReadOptions::new(), &radar)
        .and_then(|reader| drain(&mut reader.with_range(0..50), &radar));
    match read {
        Ok((samples, _)) => prop_assert!(samples.iter().all(|sample| sample.is_finite())),
        Err(error) => {
            prop_assert!(error.to_string().contains(scratch.0.path().to_str().unwrap()), "{error}")
        }
    }
    Ok(())
}

#[test]
fn a_file_cut_anywhere_gives_an_error_or_a_true_beginning() {
    let scratch = Scratch::new();
    for (name, bytes) in FORMATS.iter() {
        let is_raw = matches!(*name, "a.CFILE" | "a.cs16");
        for len in (0..bytes.len()).step_by(3) {
            scratch.put(name, &bytes[..len]);
            if let Ok(samples) = scratch.samples(name, &ReadOptions::new()) {
                assert_eq!(
                    samples,
                    ramp(if is_raw { samples.len() } else { COUNT }),
                    "{name} cut at {len}"
                );
            }
        }
    }
}

#[test]
fn a_changed_byte_in_compressed_data_never_changes_the_samples() {
    let scratch = Scratch::new();
    let packed = ["deflated.npz", "7.mat", "a.sigmf.gz", "a.sigmf.xz", "a.sigmf.zip"];
    for (name, bytes) in FORMATS.iter().filter(|(name, _)| packed.contains(name)) {
        for at in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[at] ^= 1 << (at % 8);
            scratch.put(name, changed);
            let samples = scratch.samples(name, &ReadOptions::new());
            assert!(
                samples.ok().is_none_or(|samples| samples == ramp(COUNT)),
                "{name} changed at {at}"
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn corrupted_recordings(format: Index, edits in edits(), in_header: bool) {
        let (scratch, (name, bytes)) = (Scratch::new(), format.get(&FORMATS));
        scratch.put(name, edited(bytes, &edits, if in_header { 260 } else { usize::MAX }));
        read_some(&scratch, name, SMALL_RADAR)?;
    }

    #[test]
    fn sigmf_metadata_with_any_numbers(
        numbers in prop::array::uniform8(prop_oneof![8 => 0..40_u64, 1 => any::<u64>(), 1 => Just(u64::MAX)]),
        edits in prop::option::weighted(0.3, edits()),
        continuous: bool,
    ) {
        let [offset, trailing, start, header, index, later, later_header, jump] = numbers;
        let global = format!(r#", "core:offset": {offset}, "core:trailing_bytes": {trailing}"#);
        let capture = |start, header, index| format!(r#"{{"core:sample_start": {start}, "core:header_bytes": {header}, "core:global_index": {index}}}"#);
        let captures = capture(start, header, index) + "," + &capture(start.wrapping_add(later), later_header, index.wrapping_add(later).wrapping_add(jump));
        let (scratch, meta) = (Scratch::new(), sigmf_meta("cf32_le", &global, &captures));
        scratch.put("a.sigmf-meta", edited(meta.as_bytes(), &edits.unwrap_or_default(), usize::MAX));
        scratch.put("a.sigmf-data", cf32(&ramp(COUNT)));
        let no_gate = SMALL_RADAR.replace("[gate]\nsamples = 7\n", "").replace("1000", "1e5").replace("1300", "1.3e5");
        read_some(&scratch, "a", if continuous { &no_gate } else { SMALL_RADAR })?;
    }

    #[test]
    fn corrupted_radar_files(edits in edits(), cut in prop::option::weighted(0.2, any::<Index>())) {
        let mut bytes = edited(EVERY_KEY.as_bytes(), &edits, usize::MAX);
        bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len())));
        match RadarFile::read(Scratch::new().put("a.toml", bytes)) {
            Ok(file) => {
                let again = RadarFile::parse("again", &file.to_toml().unwrap()).unwrap();
                prop_assert_eq!(again.radar(), file.radar());
            }
            Err(error) => prop_assert!(error.to_string().contains("a.toml")),
        }
    }

    #[test]
    fn corrupted_csv(edits in edits()) {
        let bytes = edited(b"Title\r\n\r\nray;\"a b\";c\r\n1;2,5;-3\r\n# note\r\n2;;1.234,5\r\n", &edits, usize::MAX);
        if let Ok(table) = CsvTable::parse("a.csv", &bytes) {
            for row in table.rows() {
                prop_assert_eq!(row.cells().len(), table.rows()[0].cells().len());
                let mut numbers = (0..row.cells().len()).filter_map(|column| table.number(row, column).ok()?);
                prop_assert!(numbers.all(f64::is_finite));
            }
        }
    }
}
