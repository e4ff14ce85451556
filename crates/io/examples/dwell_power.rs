//! Prints the mean power of each dwell of a recording.
//!
//! `cargo run -p subpulse-io --example dwell_power -- RECORDING RADAR.toml`; with no arguments it
//! makes a recording of noise to read.

use std::path::PathBuf;

use serde_json::json;
use subpulse_io::{Complex32, Format, RadarFile, Recording, ResultWriter, SigmfWriter};

const RADAR: &str = r#"
    carrier_hz = 50e6
    sample_rate_hz = 1e6
    waveform = { kind = "barker", chips = 13, width_s = 13e-6 }
    burst = [{ prf_hz = 980, pulses = 16 }]
"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let scratch = tempfile::tempdir()?;
    let (path, file) = match &arguments[..] {
        [recording, radar] => (recording.clone(), RadarFile::read(radar)?),
        [] => {
            let (stem, file) = (scratch.path().join("noise"), RadarFile::parse("radar", RADAR)?);
            let mut writer = SigmfWriter::create(&stem, &file, &[])?;
            (0..4).try_for_each(|dwell| writer.write(&file.simulate(1, dwell)?))?;
            writer.commit()?;
            (stem, file)
        }
        _ => return Err("give a recording and a radar file, or nothing".into()),
    };

    let mut reader = Recording::open(path)?.into_dwells(file.radar())?;
    let mut samples = vec![Complex32::ZERO; file.radar().samples_per_dwell()];
    let mut results = ResultWriter::new(std::io::stdout(), Format::Table);
    while let Some(unchecked) = reader.read(&mut samples)? {
        let dwell = unchecked.check(&mut samples);
        let power = samples.iter().map(Complex32::norm_sqr).sum::<f32>() / samples.len() as f32;
        results.write(
            &json!({"dwell": dwell.index(), "power": power, "spoiled": dwell.is_spoiled()}),
        )?;
    }
    results.finish()?;
    Ok(())
}
