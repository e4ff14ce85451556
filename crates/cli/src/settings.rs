//! Flags that override the `[processing]` table of a radar file.

use std::path::Path;

use subpulse::{Interference, Processing};

use crate::recording::Source;

pub(crate) const HEADING: &str = "Overriding the radar file";

/// Use with `#[command(flatten)]`.
#[derive(clap::Args)]
pub(crate) struct SettingArgs {
    /// Search range rates within ± this
    #[arg(long, value_name = "M/S", help_heading = HEADING)]
    max_speed_mps: Option<f64>,

    /// Split each pulse in this many parts
    #[arg(long, value_name = "N", help_heading = HEADING)]
    subpulses: Option<usize>,

    /// How many reports a dwell noise alone may give, on average
    #[arg(long, value_name = "RATE", help_heading = HEADING)]
    false_targets_per_dwell: Option<f64>,

    /// What to do about carriers, impulses and other radars' pulses [default: remove]
    #[arg(long, ignore_case = true, help_heading = HEADING)]
    interference: Option<InterferenceFlag>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum InterferenceFlag {
    Remove,
    Keep,
}

impl SettingArgs {
    pub(crate) fn apply(&self, processing: &Processing) -> anyhow::Result<Processing> {
        let processing =
            self.max_speed_mps.into_iter().try_fold(*processing, Processing::with_max_speed_mps)?;
        let processing =
            self.subpulses.into_iter().try_fold(processing, Processing::with_subpulses)?;
        let processing = processing.with_interference(match self.interference {
            Some(InterferenceFlag::Remove) => Interference::Remove,
            Some(InterferenceFlag::Keep) => Interference::Keep,
            None => processing.interference(),
        });
        let rate = self.false_targets_per_dwell;
        Ok(rate.into_iter().try_fold(processing, Processing::with_false_targets_per_dwell)?)
    }
}

/// Use with `#[command(flatten)]`.
#[derive(clap::Args)]
pub(crate) struct WaveformArgs {
    /// Only the pulses that carry these waveforms of the radar file, counted from 0
    #[arg(long, value_name = "A,B,…", value_delimiter = ',')]
    waveforms: Vec<usize>,
}

impl WaveformArgs {
    /// The chosen waveforms; none stands for all.
    pub(crate) fn checked(&self, source: &Source) -> anyhow::Result<&[usize]> {
        let count = source.radar().waveforms().len();
        if let Some(index) = self.waveforms.iter().find(|&&index| index >= count) {
            anyhow::bail!(
                "--waveforms names {index}, but those of {} are numbered 0 to {}",
                radar_name(source),
                count - 1
            );
        }
        Ok(&self.waveforms)
    }
}

/// The file that a fault in the settings should be looked for in.
pub(crate) fn radar_name(source: &Source) -> String {
    let files = source.files();
    let is_toml =
        |path: &&&Path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml"));
    files.iter().find(is_toml).unwrap_or(&source.name()).display().to_string()
}
