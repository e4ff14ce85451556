//! `subpulse process`.

use std::path::PathBuf;

use anyhow::Context;
use clap::ValueEnum;
use subpulse::{Clutter, Method, Processing, Receiver};

use crate::output::OutputArgs;
use crate::pictures::{self, DwellPicture};
use crate::recording::{RecordingArgs, Source};
use crate::records::DwellRecord;
use crate::settings::{HEADING, SettingArgs, radar_name};
use crate::stream::Stream;
use crate::threads::ThreadArgs;

const EXAMPLES: &str = "\
Examples:
  subpulse process demo --plot demo.png
  subpulse process night.npy --radar radar.toml --format jsonl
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
    settings: SettingArgs,

    /// What to do about stationary returns
    #[arg(long, ignore_case = true, help_heading = HEADING)]
    clutter: Option<ClutterFlag>,

    /// How to combine the bursts
    #[arg(long, ignore_case = true, help_heading = HEADING)]
    method: Option<MethodFlag>,

    #[command(flatten)]
    output: OutputArgs,

    /// Draw the dwell with the strongest target against range and speed, as .png or .svg
    #[arg(long, value_name = "FILE", value_parser = pictures::path_parser(), help_heading = "Output")]
    plot: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum ClutterFlag {
    None,
    Notch,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodFlag {
    Joint,
    Classic,
    Exhaustive,
}

impl Args {
    fn processing(&self, from_file: &Processing) -> anyhow::Result<Processing> {
        let clutter = self.clutter.map_or(from_file.clutter(), |flag| match flag {
            ClutterFlag::None => Clutter::None,
            ClutterFlag::Notch => Clutter::Notch,
        });
        let method = self.method.map_or(from_file.method(), |flag| match flag {
            MethodFlag::Joint => Method::Joint,
            MethodFlag::Classic => Method::Classic,
            MethodFlag::Exhaustive => Method::Exhaustive,
        });
        Ok(self.settings.apply(from_file)?.with_clutter(clutter).with_method(method))
    }
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    args.output.check_apart(args.plot.as_deref())?;
    let (source, mut reader) = args.recording.open()?;
    let radar = source.radar();
    let processing = args.processing(source.processing())?;
    let receiver = Receiver::new(radar, &processing).with_context(|| radar_name(&source))?;
    if receiver.folds_speeds() {
        warn_of_folding(&source);
    }
    let columns = DwellRecord::columns(args.output.format(), receiver.folds_speeds());
    let mut results =
        args.output.writer(&source.files())?.with_list("targets").with_columns(columns);

    let picture =
        args.plot.as_deref().map(|path| DwellPicture::create(path, source.name(), &source.files()));
    let picture = picture.transpose()?;

    let (threads, workspace_bytes) = (args.threads.install()?, receiver.memory_bytes());
    Stream { reader: &mut reader, radar, threads, workspace_bytes }.run(
        |dwell, samples, workspace| {
            if dwell.is_spoiled() {
                return Ok(None);
            }
            let targets = receiver.process_with(samples, dwell.index(), workspace)?;
            picture.iter().for_each(|picture| picture.offer(dwell.index(), samples, &targets));
            Ok(Some(targets))
        },
        |dwell, targets| {
            source.warn_of_faults(dwell, "the dwell is skipped");
            Ok(results.write(&DwellRecord::new(&receiver, dwell.index(), targets.as_deref()))?)
        },
    )?;
    source.warn_of_end(&reader);
    results.finish()?.commit()?;
    picture.map_or(Ok(()), |picture| picture.finish(&receiver, &processing))
}

fn warn_of_folding(source: &Source) {
    let radar = source.radar();
    let longest = radar.bursts().iter().max_by_key(|burst| burst.pulses());
    let limit_mps = longest.map_or(0.0, |burst| radar.range_rate_mps(-burst.prf_hz() / 2.0));
    source.warn(format_args!(
        "there is one PRF only, so speeds are folded into ±{limit_mps:.2} m/s; \
         bursts at a second PRF would unfold them"
    ));
}
