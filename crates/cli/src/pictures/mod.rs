//! The pictures of `process`, `pulses`, `track`, `plan` and `ambiguity`.

pub(crate) mod ambiguity;
mod dwell;
mod history;
mod pulses;
mod tracks;
mod units;
mod zones;

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};
use subpulse_io::OutputFile;
use subpulse_plot::{Axis, Figure, Format};

pub(crate) use dwell::DwellPicture;
pub(crate) use pulses::PulsePicture;
pub(crate) use tracks::TrackPicture;
pub(crate) use zones::draw_blind_zones;

/// For `--plot`: refuses a name that ends in neither `.png` nor `.svg`.
pub(crate) fn path_parser() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| Format::from_path(&path).map(|_| path))
}

/// Opened before the work, so that a place that cannot be written wastes no long run.
struct PictureFile {
    file: OutputFile,
    format: Format,
}

impl PictureFile {
    fn create(path: &Path, inputs: &[&Path]) -> anyhow::Result<Self> {
        Ok(Self { format: Format::from_path(path)?, file: OutputFile::create(path, inputs)? })
    }

    fn finish(mut self, figure: &Figure) -> anyhow::Result<()> {
        self.file.write_all(&figure.render(self.format)?)?;
        Ok(self.file.commit()?)
    }
}

/// The name that a title gives to an input.
fn title_of(path: &Path) -> String {
    match path.file_name() {
        Some(name) if name != "-" => name.display().to_string(),
        _ => "Standard input".to_owned(),
    }
}

/// Colours from just above the noise to the peak, but never so narrow that noise looks bright.
fn snr_axis<'a>(snr_db: impl IntoIterator<Item = &'a f64>) -> Axis {
    let peak_db = snr_db.into_iter().copied().filter(|db| db.is_finite()).fold(15.0, f64::max);
    Axis::linear("SNR (dB)").with_limits(3.0, peak_db.ceil())
}

/// `1 target` or `2 targets`.
fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// The sentence that ends a subtitle, if there are notes.
fn noted(kinds: impl IntoIterator<Item = subpulse::NoteKind>) -> String {
    let names: Vec<&str> = kinds.into_iter().map(|kind| kind.name()).collect();
    if names.is_empty() { String::new() } else { format!(" Notes: {}.", names.join(", ")) }
}
