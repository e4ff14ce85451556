//! `subpulse track`.

mod output;

use std::path::PathBuf;

use anyhow::Context;
use subpulse_track::{Observation, Observer, Track, Tracker};

use self::output::{TrackOutputArgs, TrackWriter};
use crate::notes::{Summary, all_notes};
use crate::pictures::{self, TrackPicture};
use crate::recording::RecordingArgs;
use crate::settings::{DwellArgs, WaveformArgs, radar_name};
use crate::stream::Stream;
use crate::threads::ThreadArgs;

const EXAMPLES: &str = "\
Examples:
  subpulse track head_and_flare.npy --radar coherent.toml --waveforms 1,4 --plot meteor.png
  subpulse track night.npy --radar radar.toml --out points.csv
  subpulse track pass.npy --radar radar.toml --start-time 2026-03-01T21:04:00Z --out pass.tdm";

/// Join targets and echoes into tracks, and refit each on the samples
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
    output: TrackOutputArgs,
    /// Draw the tracks' range, speed, acceleration and SNR against time, as .png or .svg
    #[arg(long, value_name = "FILE", value_parser = pictures::path_parser(), help_heading = "Output")]
    plot: Option<PathBuf>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    args.output.common().check_apart(args.plot.as_deref())?;
    let (source, reader) = args.recording.open()?;
    let (radar, mut reader) = (source.radar(), reader.with_partial_dwell());
    let processing = args.settings.apply(source.processing())?;
    let observer = Observer::new(radar, &processing, args.waveforms.checked(&source)?)
        .with_context(|| radar_name(&source))?;
    let mut results = TrackWriter::new(&args.output, &source)?;
    let picture =
        args.plot.as_deref().map(|path| TrackPicture::create(path, source.name(), &source.files()));
    let (mut picture, mut count) = (picture.transpose()?, 0);
    let mut deliver = |tracks: Vec<Track>| {
        tracks.into_iter().try_for_each(|track| {
            results.write(count, &track)?;
            picture.iter_mut().for_each(|picture| picture.add(count, &track));
            count += 1;
            anyhow::Ok(())
        })
    };
    let (mut tracker, mut summary) = (Tracker::new(&observer), Summary::default());
    let (threads, workspace_bytes) = (args.threads.install()?, observer.memory_bytes());
    Stream { reader: &mut reader, radar, threads, workspace_bytes }.run(
        |dwell, samples, workspace| {
            Ok((!dwell.is_spoiled())
                .then(|| observer.observe(samples, dwell.index(), workspace))
                .transpose()?)
        },
        |dwell, observation| {
            source.warn_of_faults(dwell, "the dwell is skipped");

            // The rows past a recording's end are fill of our own.
            if dwell.pulses() == radar.pulses_per_dwell() {
                summary.add(
                    dwell.index(),
                    &all_notes(dwell, observation.as_ref().map(Observation::notes)),
                );
            }
            let start_s = dwell.index() as f64 * radar.dwell_duration_s() + dwell.paused_s();
            observation.map_or(Ok(()), |observation| {
                deliver(tracker.push(observation.with_start_s(start_s)))
            })
        },
    )?;
    deliver(tracker.finish())?;
    summary.print(&source, "dwell", &processing, "subpulse process --format jsonl");
    source.warn_of_end(&reader);
    results.finish()?;
    picture.map_or(Ok(()), TrackPicture::finish)
}
