//! The flags of `process`, `pulses` and `track`.

use subpulse::{Clutter, Interference, Method, Processing};
use subpulse_drive::Job;

use crate::messages::Listener;
use crate::recording::{Given, RecordingArgs};
use crate::threads::ThreadArgs;

const HEADING: &str = "Overriding the radar file";

// What every command that searches a recording takes.
#[derive(clap::Args)]
pub(crate) struct InputArgs {
    #[command(flatten)]
    pub(crate) threads: ThreadArgs,
    #[command(flatten)]
    pub(crate) recording: RecordingArgs,
    /// Only the pulses that carry these waveforms of the radar file, counted from 0
    #[arg(
        long,
        value_name = "A,B,…",
        value_delimiter = ',',
        help_heading = "Reading the recording"
    )]
    pub(crate) waveforms: Vec<usize>,
}

/// Use with `#[command(flatten)]`.
#[derive(clap::Args)]
pub struct JobArgs<S: Settings> {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    settings: S,
}

impl<S: Settings> JobArgs<S> {
    pub fn open(&self, given: Given, listener: &impl Listener) -> anyhow::Result<Job> {
        let InputArgs { threads, recording, waveforms } = &self.input;
        let job = recording.open(given, listener)?;
        let processing = self.settings.apply(job.processing())?;
        Ok(job
            .with_processing(processing)
            .with_threads(threads.count())
            .with_waveforms(waveforms)?)
    }
}

/// Flags that override the `[processing]` table of a radar file.
pub trait Settings: clap::Args {
    fn apply(&self, processing: &Processing) -> anyhow::Result<Processing>;
}

/// Those that single pulses have too.
#[derive(clap::Args)]
pub struct PulseSettings {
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

impl Settings for PulseSettings {
    fn apply(&self, processing: &Processing) -> anyhow::Result<Processing> {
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

/// Those of the commands that process whole dwells.
#[derive(clap::Args)]
pub struct DwellSettings {
    #[command(flatten)]
    settings: PulseSettings,

    /// Search accelerations within ± this
    #[arg(long, value_name = "M/S²", help_heading = HEADING)]
    max_acceleration_mps2: Option<f64>,

    /// Search ranges up to this, also past the pulse interval
    #[arg(long, value_name = "M", help_heading = HEADING)]
    max_range_m: Option<f64>,
    /// With one PRF, report true speeds, from Doppler inside the pulse and range walk; or --unfold=false
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true, help_heading = HEADING)]
    unfold: Option<bool>,

    /// Remove what stands still (notch), or any clutter (adaptive)
    #[arg(long, ignore_case = true, help_heading = HEADING)]
    clutter: Option<ClutterFlag>,

    /// How to combine the bursts
    #[arg(long, ignore_case = true, help_heading = HEADING)]
    method: Option<MethodFlag>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ClutterFlag {
    None,
    Notch,
    Adaptive,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum MethodFlag {
    Joint,
    Classic,
    Exhaustive,
}

impl Settings for DwellSettings {
    fn apply(&self, from_file: &Processing) -> anyhow::Result<Processing> {
        let clutter = self.clutter.map_or(from_file.clutter(), |flag| match flag {
            ClutterFlag::None => Clutter::None,
            ClutterFlag::Notch => Clutter::Notch,
            ClutterFlag::Adaptive => Clutter::Adaptive,
        });
        let method = self.method.map_or(from_file.method(), |flag| match flag {
            MethodFlag::Joint => Method::Joint,
            MethodFlag::Classic => Method::Classic,
            MethodFlag::Exhaustive => Method::Exhaustive,
        });
        let processing =
            self.settings.apply(from_file)?.with_unfold(self.unfold.unwrap_or(from_file.unfold()));
        let processing = self
            .max_acceleration_mps2
            .into_iter()
            .try_fold(processing, Processing::with_max_acceleration_mps2)?;
        let processing =
            self.max_range_m.into_iter().try_fold(processing, Processing::with_max_range_m)?;
        Ok(processing.with_clutter(clutter).with_method(method))
    }
}
