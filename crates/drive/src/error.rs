use std::path::PathBuf;

use subpulse_io::Message;

/// Why a recording could not be worked through.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written, or does not fit the radar.
    #[error(transparent)]
    Io(#[from] subpulse_io::Error),
    /// The radar cannot be processed with these settings.
    #[error("{}", path.display())]
    #[non_exhaustive]
    Settings {
        /// The file that describes the radar.
        path: PathBuf,
        /// What is wrong, and the remedy.
        source: subpulse::Error,
    },
    /// A dwell could not be processed.
    #[error(transparent)]
    Dwell(#[from] subpulse::Error),
    /// The job lacks something, or cannot be run as it was asked for.
    #[error("{0}")]
    Unsuitable(Message),
}

impl Error {
    pub(crate) fn unsuitable(text: &str) -> Self {
        Self::Unsuitable(message(text))
    }

    /// The text of the error, with each option that it names as `spell` gives it: see
    /// [`Message::spelt`].
    pub fn spelt(&self, spell: impl Fn(&str) -> String) -> String {
        match self {
            Self::Io(error) => error.spelt(spell),
            Self::Unsuitable(message) => message.spelt(spell),
            other => other.to_string(),
        }
    }
}

/// `text` may name a setting of a job or of its processing, in angle brackets.
pub(crate) fn message(text: &str) -> Message {
    const SETTINGS: &[&str] = &[
        "channel",
        "channels",
        "clutter",
        "datatype",
        "header_bytes",
        "iq_order",
        "swap_iq",
        "transpose",
        "dwells",
        "false_targets_per_dwell",
        "interference",
        "max_range_m",
        "max_speed_mps",
        "radar",
        "start",
        "start_time",
        "threads",
        "unfold",
        "waveforms",
    ];
    Message::naming(SETTINGS, text)
}
