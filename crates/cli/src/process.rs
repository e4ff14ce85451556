//! `subpulse process`.

use std::path::PathBuf;

use anyhow::Context;
use subpulse::{Processing, Receiver, Report};

use crate::notes::{Summary, all_notes};
use crate::output::OutputArgs;
use crate::pictures::{self, DwellPicture};
use crate::recording::{RecordingArgs, Source};
use crate::records::DwellRecord;
use crate::settings::{DwellArgs, WaveformArgs, radar_name};
use crate::stream::Stream;
use crate::threads::ThreadArgs;

const EXAMPLES: &str = "\
Examples:
  subpulse process demo --plot demo.png
  subpulse process night.npy --radar radar.toml --format jsonl
  subpulse process meteor.npy --radar radar.toml --waveforms 1,4 --unfold
  subpulse process night.cs16 --radar radar.toml --dwells 1000..2000 --out part1.csv";

/// Find the targets of each dwell, with their range and true speed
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
    settings: DwellArgs,
    #[command(flatten)]
    output: OutputArgs,

    /// Draw the dwell with the strongest target against range and speed, as .png or .svg
    #[arg(long, value_name = "FILE", value_parser = pictures::path_parser(), help_heading = "Output")]
    plot: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    args.output.check_apart(args.plot.as_deref())?;
    let (source, mut reader) = args.recording.open()?;
    let radar = source.radar();
    let processing = args.settings.apply(source.processing())?;
    let receiver = Receiver::for_waveforms(radar, &processing, args.waveforms.checked(&source)?)
        .with_context(|| radar_name(&source))?;
    warn_of_folding(&source, &receiver, &processing);
    let columns = DwellRecord::columns(args.output.format(), &receiver, &processing);
    let mut results =
        args.output.writer(&source.files())?.with_list("targets").with_columns(columns);

    let picture =
        args.plot.as_deref().map(|path| DwellPicture::create(path, source.name(), &source.files()));
    let picture = picture.transpose()?;

    let mut summary = Summary::default();
    let (threads, workspace_bytes) = (args.threads.install()?, receiver.memory_bytes());
    Stream { reader: &mut reader, radar, threads, workspace_bytes }.run(
        |dwell, samples, workspace| {
            if dwell.is_spoiled() {
                return Ok(None);
            }
            let report = receiver.report(samples, dwell.index(), workspace)?;
            picture.iter().for_each(|picture| picture.offer(dwell.index(), samples, &report));
            Ok(Some(report))
        },
        |dwell, report| {
            source.warn_of_faults(dwell, "the dwell is skipped");
            summary.add(dwell.index(), &all_notes(dwell, report.as_ref().map(Report::notes)));
            Ok(results.write(&DwellRecord::new(
                (&source, &receiver),
                dwell,
                report.as_ref(),
                args.output.format(),
            ))?)
        },
    )?;
    summary.print(&source, "dwell", &processing, "--format jsonl");
    source.warn_of_end(&reader);
    results.finish()?.commit()?;
    picture.map_or(Ok(()), |picture| picture.finish(&receiver, &processing))
}

fn warn_of_folding(source: &Source, receiver: &Receiver, processing: &Processing) {
    let Some(limit_mps) = receiver.alias_speed_mps().map(|alias_mps| alias_mps / 2.0) else {
        return;
    };
    if receiver.folds_speeds() {
        source.warn(format_args!(
            "there is one PRF only, so speeds are folded into ±{limit_mps:.2} m/s; \
             --unfold, or bursts at a second PRF, would unfold them"
        ));
    } else if processing.max_speed_mps().is_none()
        && receiver.max_speed_mps() < 1.001 * limit_mps
        && limit_mps < 1.001 * receiver.max_speed_mps()
    {
        source.warn(format_args!(
            "the PRFs tell speeds apart only within ±{limit_mps:.2} m/s, and a faster target is taken \
             for a slower one unless it is strong; --max-speed-mps says how fast they can be"
        ));
    }
}
