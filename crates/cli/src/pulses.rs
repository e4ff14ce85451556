//! `subpulse pulses`.

use anyhow::Context;
use subpulse::PulseReceiver;

use crate::output::OutputArgs;
use crate::recording::RecordingArgs;
use crate::records::PulseRecord;
use crate::settings::{SettingArgs, radar_name};
use crate::stream::Stream;
use crate::threads::ThreadArgs;

const EXAMPLES: &str = "\
Examples:
  subpulse pulses head_and_flare.npy --radar radar.toml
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
    settings: SettingArgs,

    #[command(flatten)]
    output: OutputArgs,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let (source, reader) = args.recording.open()?;
    let (radar, mut reader) = (source.radar(), reader.with_partial_dwell());
    let receiver = PulseReceiver::new(radar, &args.settings.apply(source.processing())?)
        .with_context(|| radar_name(&source))?;
    let columns = PulseRecord::columns(args.output.format());
    let mut results =
        args.output.writer(&source.files())?.with_list("echoes").with_columns(columns);

    let (threads, workspace_bytes) = (args.threads.install()?, receiver.memory_bytes());
    Stream { reader: &mut reader, radar, threads, workspace_bytes }.run(
        |dwell, samples, workspace| {
            let mut records = Vec::new();
            for (row, pulse) in (0..dwell.pulses()).zip(dwell.first_pulse()..) {
                let clean = (!dwell.is_row_spoiled(row))
                    .then(|| receiver.process_with(samples.row(row), pulse, workspace));
                records.push(PulseRecord::new(radar, pulse, clean.transpose()?.as_deref()));
            }
            Ok(records)
        },
        |dwell, records| {
            source.warn_of_faults(dwell, "those pulses are skipped");
            Ok(records.iter().try_for_each(|record| results.write(record))?)
        },
    )?;
    source.warn_of_end(&reader);
    results.finish()?.commit()
}
