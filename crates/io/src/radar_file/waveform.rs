//! The `[waveform]` table.

use std::path::{Path, PathBuf};

use num_complex::Complex64;
use subpulse_radar::{Sweep, Waveform};

use super::names::{FAMILIES, SWEEPS};
use super::section::Section;
use crate::error::{Error, Result};
use crate::{CsvTable, ReadOptions};

#[derive(Clone, Copy)]
enum Kind {
    Lfm,
    Code,
    Barker,
    Polyphase,
    Random,
    Noise,
    Rectangular,
    Samples,
    File,
    Recorded,
}

/// Each kind with the keys that it takes.
const KINDS: &[(&str, (Kind, &[&str]))] = &[
    ("lfm", (Kind::Lfm, &["bandwidth_hz", "width_s", "sweep"])),
    ("code", (Kind::Code, &["phases_deg", "width_s"])),
    ("barker", (Kind::Barker, &["chips", "width_s"])),
    ("polyphase", (Kind::Polyphase, &["family", "chips", "width_s"])),
    ("random", (Kind::Random, &["chips", "seed", "width_s"])),
    ("noise", (Kind::Noise, &["chips", "seed", "width_s"])),
    ("rectangular", (Kind::Rectangular, &["width_s"])),
    ("samples", (Kind::Samples, &["i", "q"])),
    ("file", (Kind::File, &["path", "variable", "datatype"])),
    ("recorded", (Kind::Recorded, &["width_s"])),
];

pub(super) struct WaveformReader<'a> {
    pub(super) sample_rate_hz: f64,
    /// Where paths start from; `None` if the description is not a file and may name none.
    pub(super) folder: Option<&'a Path>,
    pub(super) files: Vec<PathBuf>,
}

impl WaveformReader<'_> {
    pub(super) fn read(&mut self, table: &Section) -> Result<Waveform> {
        let (kind, keys) = table.required("kind", |table, key| table.choice(key, KINDS))?;
        if let Some(key) = table.keys().find(|key| *key != "kind" && !keys.contains(key)) {
            return Err(table.error(
                key,
                format!(
                    "{key} does not apply to this kind of waveform, which takes {}",
                    keys.join(", ")
                ),
            ));
        }
        let width_s = || table.required("width_s", Section::number);
        let chips = || table.required("chips", Section::count);
        let seed = table.integer("seed")?.unwrap_or(0);
        let waveform = match kind {
            Kind::Lfm => {
                let (bandwidth_hz, sweep) = sweep(table)?;
                Waveform::lfm(bandwidth_hz, width_s()?, sweep)
            }
            Kind::Code => {
                Waveform::code(&table.required("phases_deg", Section::numbers)?, width_s()?)
            }
            Kind::Barker => Waveform::barker(chips()?, width_s()?),
            Kind::Polyphase => {
                let family = table.required("family", |table, key| table.choice(key, FAMILIES))?;
                Waveform::polyphase(family, chips()?, width_s()?)
            }
            Kind::Random => Waveform::random_code(chips()?, seed, width_s()?),
            Kind::Noise => Waveform::noise(chips()?, seed, width_s()?),
            Kind::Rectangular => Waveform::rectangular(width_s()?),
            Kind::Recorded => Waveform::recorded(width_s()?),
            Kind::Samples => Waveform::sampled(&inline_samples(table)?, self.sample_rate_hz),
            Kind::File => Waveform::sampled(&self.file_samples(table)?, self.sample_rate_hz),
        };
        waveform.map_err(|error| table.blame(error))
    }

    fn file_samples(&mut self, table: &Section) -> Result<Vec<Complex64>> {
        let name = table.required("path", Section::text)?;
        let Some(folder) = self.folder else {
            return Err(table.error(
                "path",
                "a description that is not a file cannot name one; use kind = \"samples\"",
            ));
        };
        let mut options = ReadOptions::new();
        if let Some(variable) = table.text("variable")? {
            options = options.with_variable(variable);
        }
        if let Some(datatype) = table.text("datatype")? {
            options = options.with_datatype(datatype.parse().map_err(|error| table.blame(error))?);
        }
        // A radar file written on Windows must work elsewhere.
        let path = Some(folder.join(name))
            .filter(|path| path.exists())
            .unwrap_or_else(|| folder.join(name.replace('\\', "/")));
        self.load(&path, &options).map_err(|error| {
            let cause = std::error::Error::source(&error).map_or(String::new(), |cause| {
                format!(": {cause}; paths start from the radar file's folder")
            });
            // Here the choices are keys of this table, not flags.
            let problem = error.spelt(|option| format!("the key {option}"));
            table.error("path", format!("path: {problem}{cause}"))
        })
    }

    fn load(&mut self, path: &Path, options: &ReadOptions) -> Result<Vec<Complex64>> {
        if crate::text::is_stdin(path) || path.metadata().is_ok_and(|metadata| !metadata.is_file())
        {
            return Err(Error::content(path, "a pulse must be a plain file"));
        }
        if matches!(crate::text::extension(path).as_str(), "csv" | "txt" | "tsv") {
            self.files.push(path.into());
            return super::pulse_table::samples(CsvTable::read(path)?);
        }
        let recording = options.open(path)?;
        self.files.extend_from_slice(recording.files());
        recording.into_pulse(self.sample_rate_hz)
    }
}

fn sweep(table: &Section) -> Result<(f64, Sweep)> {
    let bandwidth_hz = table.required("bandwidth_hz", Section::number)?;
    match (bandwidth_hz < 0.0, table.choice("sweep", SWEEPS)?) {
        (true, Some(Sweep::Up)) => Err(table.error("sweep", format!("sweep is \"up\", but bandwidth_hz is {bandwidth_hz}, which means down; drop the sign or the key"))),
        (true, _) => Ok((-bandwidth_hz, Sweep::Down)),
        (false, sweep) => Ok((bandwidth_hz, sweep.unwrap_or_default())),
    }
}

fn inline_samples(table: &Section) -> Result<Vec<Complex64>> {
    let i = table.required("i", Section::numbers)?;
    let q = table.numbers("q")?.unwrap_or_else(|| vec![0.0; i.len()]);
    if q.len() != i.len() {
        return Err(table.error(
            "q",
            format!("q has {} values, but i has {}; give one of each a sample", q.len(), i.len()),
        ));
    }
    Ok(i.into_iter().zip(q).map(|(i, q)| Complex64::new(i, q)).collect())
}
