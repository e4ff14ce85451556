//! The crate through its public interface, on files that the tests build byte by byte.

mod archives;
mod continuous;
mod csv;
mod damage;
mod files;
mod forms;
mod radar_file;
mod radios;
mod results;
mod sigmf;

use std::alloc::System;
use std::path::PathBuf;

use subpulse_io::radar::Radar;
use subpulse_io::{Complex32, Dwell, DwellReader, Error, RadarFile, ReadOptions};

/// An allocation that believes a damaged header aborts the tests.
#[global_allocator]
static ALLOCATOR: cap::Cap<System> = cap::Cap::new(System, 1 << 30);

/// Five pulses of seven samples.
const SMALL_RADAR: &str = r#"carrier_hz = 6e9
sample_rate_hz = 1e6
[waveform]
kind = "barker"
chips = 3
width_s = 3e-6
[gate]
samples = 7
[[burst]]
prf_hz = 1000
pulses = 2
[[burst]]
prf_hz = 1300
pulses = 3
"#;

fn radar(text: &str) -> Radar {
    RadarFile::parse("radar", text).unwrap().radar().clone()
}

/// Samples that are all different, and exact in eight bits.
fn ramp(count: usize) -> Vec<Complex32> {
    (0..count).map(|n| Complex32::new(n as f32, -1.0 - n as f32) / 128.0).collect()
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(6);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}

struct Scratch(tempfile::TempDir);

impl Scratch {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        path
    }

    fn open(&self, name: &str, options: &ReadOptions, radar: &Radar) -> Result<DwellReader, Error> {
        options.open(self.0.path().join(name))?.into_dwells(radar)
    }

    /// Every sample of every dwell of the small radar.
    fn samples(&self, name: &str, options: &ReadOptions) -> Result<Vec<Complex32>, Error> {
        let radar = radar(SMALL_RADAR);
        Ok(drain(&mut self.open(name, options, &radar)?, &radar)?.0)
    }
}

fn drain(reader: &mut DwellReader, radar: &Radar) -> Result<(Vec<Complex32>, Vec<Dwell>), Error> {
    let (mut all, mut dwells) = (Vec::new(), Vec::new());
    let mut samples = vec![Complex32::new(9.0, 9.0); radar.samples_per_dwell()];
    while let Some(unchecked) = reader.read(&mut samples)? {
        dwells.push(unchecked.check(&mut samples));
        all.extend(&samples);
    }
    Ok((all, dwells))
}

fn flag(option: &str) -> String {
    format!("--{}", option.replace('_', "-"))
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, words: &[&str]) {
    let message = result.unwrap_err().spelt(flag);
    assert!(words.iter().all(|word| message.contains(word)), "not all of {words:?} in: {message}");
}
