//! `subpulse info`.

use std::path::{Path, PathBuf};

use serde::Serialize;
use subpulse_drive::Source;
use subpulse_io::{DwellReader, Format, Recording};
use subpulse_present::messages::{Listener, flag};
use subpulse_present::recording::{Given, RecordingArgs};

use crate::output::OutputArgs;
use crate::progress::{self, Console};

const FORMAT_VERSION: u32 = 1;
const SHOWN_SAMPLES: usize = 4;
const READ_UNASKED_SAMPLES: u64 = 1 << 26;

const EXAMPLES: &str = "\
Examples:
  subpulse info night.mat
  subpulse info night.mat --variable iq --radar radar.toml
  subpulse info capture.cs16 --radar radar.toml --start auto --scan";

/// Say what a recording holds and how it would be read
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    recording: RecordingArgs,

    /// Read every dwell, to find bad samples and measure the level
    #[arg(long)]
    scan: bool,

    #[command(flatten)]
    output: OutputArgs,
}

/// A field that the file or the flags leave open is null, and absent from the table.
#[derive(Default, Serialize)]
struct Info {
    file: String,
    format: &'static str,
    holds: Vec<String>,
    channels: u64,
    sample_rate_hz: Option<f64>,
    carrier_hz: Option<f64>,
    first_samples: Option<Vec<[f32; 2]>>,
    radar: Option<String>,
    read_as: Option<&'static str>,
    start_sample: Option<f64>,
    samples_per_pulse: Option<usize>,
    pulses_per_dwell: Option<usize>,
    pulses: Option<u64>,
    dwells: Option<u64>,
    duration_s: Option<f64>,
    dropped_samples: Option<u64>,
    spoiled_dwells: Option<u64>,
    mean_power: Option<f64>,
    start_utc: Option<String>,
    clock_error_ppm: Option<f64>,
    tuning_error_hz: Option<f64>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let (recording, radar_file) = args.recording.open_parts(Given::default())?;
    let mut inputs = recording.files().to_vec();
    let mut info = Info::of(&recording);
    let first = recording.first_samples(SHOWN_SAMPLES);
    info.first_samples =
        first.as_ref().ok().map(|samples| samples.iter().map(|s| [s.re, s.im]).collect());
    match (radar_file, first) {
        (Some(radar_file), _) => {
            inputs.extend_from_slice(radar_file.files());
            let origin = radar_file.files().first().map(|path| path.display().to_string());
            info.radar = Some(origin.unwrap_or_else(|| "described in the recording".into()));
            let console = Console::default();
            let (source, mut reader) =
                args.recording.fit(recording, &radar_file, &console)?.into_reader();
            if args.scan {
                info.scan(&source, &mut reader)?;
            }
            info.add_reading(&source, &reader);
            let filled =
                reader.filled_samples(if args.scan { u64::MAX } else { READ_UNASKED_SAMPLES })?;
            info.dropped_samples = filled.map(|filled| filled + reader.dropped_samples());
            console.tell(source.ending(&reader));
        }
        (None, _) if args.scan => anyhow::bail!("--scan reads dwells, so it needs --radar FILE"),
        // An open choice is what this command is there to show.
        (None, Err(choice @ subpulse_io::Error::Unclear { .. })) => {
            progress::note(choice.spelt(flag))
        }
        (None, first) => drop(first?),
    }
    info.print(&args.output, &inputs)
}

impl Info {
    fn of(recording: &Recording) -> Self {
        Self {
            file: recording.path().display().to_string(),
            format: recording.format(),
            holds: recording.describe(),
            channels: recording.channels(),
            sample_rate_hz: recording.sample_rate_hz(),
            carrier_hz: recording.carrier_hz(),
            start_utc: recording.start_time().map(|time| time.to_string()),
            ..Self::default()
        }
    }

    fn add_reading(&mut self, source: &Source, reader: &DwellReader) {
        let radar = source.radar();
        self.read_as = Some(reader.layout());
        self.start_sample = Some(reader.start_sample());
        self.samples_per_pulse = Some(radar.row_samples());
        self.pulses_per_dwell = Some(radar.pulses_per_dwell());
        self.pulses = reader.pulse_count();
        self.dwells = reader.dwell_count();
        self.duration_s = self.pulses.map(|pulses| radar.pulse_time_s(pulses));
        self.start_utc = source.start_time().map(|time| time.to_string());
        (self.clock_error_ppm, self.tuning_error_hz) =
            reader.alignment().map(|seen| (seen.clock_error_ppm, seen.tuning_error_hz)).unzip();
    }

    fn scan(&mut self, source: &Source, reader: &mut DwellReader) -> anyhow::Result<()> {
        let bar = progress::Progress::new(reader.dwell_count(), "dwells");
        let mut samples = vec![subpulse_io::Complex32::ZERO; source.radar().samples_per_dwell()];
        let (mut spoiled, mut energy, mut count) = (0, 0.0, 0);
        while let Some(unchecked) = reader.read(&mut samples)? {
            let dwell = unchecked.check(&mut samples);
            Console::default().tell(source.faults(&dwell, "it would be skipped"));
            spoiled += u64::from(dwell.is_spoiled());
            energy += samples
                .iter()
                .map(|s| f64::from(s.re).powi(2) + f64::from(s.im).powi(2))
                .sum::<f64>();
            count += samples.len() as u64;
            bar.advance(1);
        }
        self.spoiled_dwells = Some(spoiled);
        self.mean_power = (count > 0).then(|| energy / count as f64);
        Ok(())
    }

    fn print(&self, output: &OutputArgs, inputs: &[PathBuf]) -> anyhow::Result<()> {
        let inputs: Vec<&Path> = inputs.iter().map(PathBuf::as_path).collect();
        let mut results =
            output.writer(&inputs)?.with_vertical_table().with_format_version(FORMAT_VERSION);
        if output.format() == Format::Jsonl {
            results.write(self)?;
        } else {
            let mut record = serde_json::to_value(self)?;
            record["holds"] = self.holds.join(", ").into();
            let spelt = |[i, q]: &[f32; 2]| format!("{i:?}{q:+?}j");
            record["first_samples"] = self
                .first_samples
                .as_ref()
                .map(|samples| samples.iter().map(spelt).collect::<Vec<_>>().join(", "))
                .into();
            if let (Format::Table, Some(fields)) = (output.format(), record.as_object_mut()) {
                fields.retain(|_, value| !value.is_null());
            }
            results.write(&record)?;
        }
        results.finish()?.commit()
    }
}
