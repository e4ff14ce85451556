//! The pictures of the commands.

mod ambiguity;
mod dwell;
mod history;
mod page;
mod probabilities;
mod profiler;
mod pulses;
mod sky;
mod tracks;
mod units;
mod waterfall;
mod zones;

use std::collections::BTreeSet;
use std::path::Path;

use subpulse::NoteKind;
use subpulse_plot::Axis;

pub use self::ambiguity::AmbiguityArgs;
pub use self::dwell::DwellPicture;
pub use self::page::Page;
pub use self::probabilities::{Sample, probabilities};
pub use self::pulses::PulsePicture;
pub use self::tracks::TrackPicture;
pub use self::zones::blind_zones;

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
fn noted(kinds: &BTreeSet<NoteKind>) -> String {
    let names: Vec<&str> = kinds.iter().map(|kind| kind.name()).collect();
    if names.is_empty() { String::new() } else { format!(" Notes: {}.", names.join(", ")) }
}
