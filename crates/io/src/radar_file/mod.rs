//! Radar files, and scene files, which are radar files with targets.

mod array;
mod names;
mod parse;
mod pulse_table;
mod section;
mod waveform;
mod write;

use std::path::{Path, PathBuf};

use num_complex::Complex32;
use subpulse_radar::{Processing, Radar};
use subpulse_scene::Scene;

use self::section::Source;
use crate::error::Result;
use crate::{Recording, limits, text};

/// What a radar file or a scene file describes, checked.
///
/// ```
/// # fn main() -> Result<(), subpulse_io::Error> {
/// let file = subpulse_io::RadarFile::parse("radar.toml", r#"
///     carrier_hz = 6e9
///     sample_rate_hz = 4e6
///     waveform = { kind = "Barker", chips = 13, width_s = 26e-6 }
///     burst = [{ prf_hz = 700, pulses = 7 }, { prf_hz = 1100, pulses = 11 }]
/// "#)?;
/// assert_eq!(file.radar().pulses_per_dwell(), 18);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct RadarFile {
    scene: Scene,
    processing: Processing,
    files: Vec<PathBuf>,
}

impl RadarFile {
    /// A description with no targets, to be written.
    pub fn new(radar: Radar, processing: Processing) -> Self {
        Self { scene: Scene::new(radar), processing, files: Vec::new() }
    }

    /// Reads a file in UTF-8, UTF-16 or Windows-1252, and the waveform files that it names.
    /// `-` is standard input.
    ///
    /// Fails if a file cannot be read, or a key is missing, unknown or out of range. The error names its line.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let source =
            Source { path: text::shown(path), text: &text::read(path, limits::RADAR_FILE_BYTES)? };
        let mut file = parse::parse(source, path.parent())?;
        file.files.insert(0, path.into());
        Ok(file)
    }

    /// Reads text that messages will call `name`. It opens no file, so it can name no waveform file.
    ///
    /// Fails on the same keys as [`read`](Self::read).
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        parse::parse(Source { path: name.as_ref(), text }, None)
    }

    /// The radar.
    pub fn radar(&self) -> &Radar {
        self.scene.radar()
    }

    /// The `[processing]` table.
    pub fn processing(&self) -> &Processing {
        &self.processing
    }

    /// The radar with the `[scene]` table and the `[[target]]` tables, of which there may be none.
    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    /// The file itself and its waveform files, none of which an output should replace.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// One simulated dwell as a recording holds it: see [`Scene::recording`].
    pub fn simulate(&self, seed: u64, dwell: u64) -> Result<Vec<Complex32>> {
        Ok(self.scene.recording(seed, dwell)?)
    }

    /// The radar and its processing as text that reads back to the same values, without the scene.
    ///
    /// It stands alone: a named code is written as its phases, and a waveform file as its samples.
    /// Fails if the text would be too large to read back.
    pub fn to_toml(&self) -> Result<String> {
        self.checked(write::to_toml(self.radar(), &self.processing)?)
    }

    /// As [`to_toml`](Self::to_toml), with the scene.
    pub fn to_scene_toml(&self) -> Result<String> {
        self.checked(
            write::to_toml(self.radar(), &self.processing)? + &write::scene_tables(&self.scene)?,
        )
    }

    fn checked(&self, text: String) -> Result<String> {
        let path = self.files.first().map_or("the radar file".as_ref(), PathBuf::as_path);
        parse::check_size(Source { path, text: &text })?;
        Ok(text)
    }
}

impl Recording {
    /// The radar description that a recording written by [`SigmfWriter`](crate::SigmfWriter) carries.
    pub fn radar_file(&self) -> Result<Option<RadarFile>> {
        self.radar_text().map(|(name, text)| RadarFile::parse(&name, text)).transpose()
    }
}
