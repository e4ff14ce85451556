//! `subpulse pulses`.

use std::path::PathBuf;

use anyhow::Context;
use subpulse::PulseReceiver;

use crate::notes::{Summary, pulse_notes};
use crate::output::OutputArgs;
use crate::pictures::{self, PulsePicture};
use crate::recording::RecordingArgs;
use crate::records::PulseRecord;
use crate::settings::{SettingArgs, WaveformArgs, radar_name};
use crate::stream::Stream;
use crate::threads::ThreadArgs;

const EXAMPLES: &str = "\
Examples:
  subpulse pulses head_and_flare.npy --radar radar.toml --plot meteor.png
  subpulse pulses night.npy --radar radar.toml --false-targets-per-dwell 1e-4 --out echoes.csv";

/// Measure range and speed within each single pulse, as meteor radars do
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    threads: ThreadArgs,

    #[command(flatten)]
    recording: RecordingArgs,

    #[command(flatten)]
    waveforms: WaveformArgs,

    #[command(flatten)]
    settings: SettingArgs,

    #[command(flatten)]
    output: OutputArgs,

    /// Draw range and speed against time, as .png or .svg
    #[arg(long, value_name = "FILE", value_parser = pictures::path_parser(), help_heading = "Output")]
    plot: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    args.output.check_apart(args.plot.as_deref())?;
    let (source, reader) = args.recording.open()?;
    let (radar, mut reader) = (source.radar(), reader.with_partial_dwell());
    let waveforms = args.waveforms.checked(&source)?;
    let is_chosen =
        |pulse| waveforms.is_empty() || waveforms.contains(&radar.waveform_index(pulse));
    let processing = args.settings.apply(source.processing())?;
    let receiver = PulseReceiver::new(radar, &processing).with_context(|| radar_name(&source))?;
    let columns = PulseRecord::columns(args.output.format());
    let mut results =
        args.output.writer(&source.files())?.with_list("echoes").with_columns(columns);

    let picture = args
        .plot
        .as_deref()
        .map(|path| PulsePicture::create(path, source.name(), &source.files(), radar));
    let mut picture =
        picture.transpose()?.map(|picture| picture.with_gaps_closed(!waveforms.is_empty()));

    let mut summary = Summary::default();
    let (threads, workspace_bytes) = (args.threads.install()?, receiver.memory_bytes());
    Stream { reader: &mut reader, radar, threads, workspace_bytes }.run(
        |dwell, samples, workspace| {
            let measure = |(row, pulse)| {
                if dwell.is_row_spoiled(row) {
                    return Ok((pulse, None, None));
                }
                let report = receiver.report(samples.row(row), pulse, workspace)?;
                let profiles = (args.plot.is_some())
                    .then(|| receiver.range_profiles(samples.row(row), pulse, workspace));
                Ok((pulse, Some(report), profiles.transpose()?))
            };
            let rows = (0..dwell.pulses()).zip(dwell.first_pulse()..);
            rows.filter(|&(_, pulse)| is_chosen(pulse)).map(measure).collect()
        },
        |dwell, measured: Vec<_>| {
            source.warn_of_faults(dwell, "those pulses are skipped");
            for (pulse, report, profiles) in measured {
                results.write(&PulseRecord::new(
                    (&source, dwell),
                    pulse,
                    report.as_ref(),
                    args.output.format(),
                ))?;
                summary.add(pulse, pulse_notes(dwell, report.as_ref()));
                if let (Some(picture), Some(report), Some(profiles)) =
                    (&mut picture, report, profiles)
                {
                    picture.add(pulse, &profiles, &report);
                }
            }
            Ok(())
        },
    )?;
    summary.print(&source, "pulse", &processing, "--format jsonl");
    source.warn_of_end(&reader);
    results.finish()?.commit()?;
    picture.map_or(Ok(()), PulsePicture::finish)
}
