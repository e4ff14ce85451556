//! `subpulse track`.

use std::path::PathBuf;

use anyhow::ensure;
use clap::ValueEnum;
use subpulse_drive::{Results, Run, TrackReport};
use subpulse_io::{Format, TdmWriter, Utc};
use subpulse_present::messages::Listener;
use subpulse_present::pictures::TrackPicture;
use subpulse_present::recording::Given;
use subpulse_present::settings::{DwellSettings, JobArgs};

use crate::output::{Destination, OutputArgs};
use crate::picture_file::{PictureFile, path_parser};
use crate::progress::{self, Console};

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
    job: JobArgs<DwellSettings>,
    #[command(flatten)]
    output: TrackOutputArgs,
    /// Draw the tracks' range, speed, acceleration and SNR against time, as .png or .svg
    #[arg(long, value_name = "FILE", value_parser = path_parser(), help_heading = "Output")]
    plot: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum TrackFormat {
    /// A row a track, with its state in the middle
    Table,
    /// A line a track
    Jsonl,
    /// A row a point
    Csv,
    /// A CCSDS Tracking Data Message
    Tdm,
}

#[derive(clap::Args)]
struct TrackOutputArgs {
    /// How to write results [default: table, or what the extension of --out says]
    #[arg(long, ignore_case = true, help_heading = "Output")]
    format: Option<TrackFormat>,
    /// Write results to this file, whole or not at all, instead of standard output
    #[arg(long, short, value_name = "FILE", help_heading = "Output")]
    out: Option<PathBuf>,
    /// Leave out the header of a table or CSV
    #[arg(long, help_heading = "Output")]
    no_header: bool,
}

impl TrackOutputArgs {
    fn format(&self) -> TrackFormat {
        let by_extension =
            || TrackFormat::from_str(self.out.as_ref()?.extension()?.to_str()?, true).ok();
        self.format.or_else(by_extension).unwrap_or(TrackFormat::Table)
    }

    fn common(&self) -> OutputArgs {
        let format = match self.format() {
            TrackFormat::Jsonl => Format::Jsonl,
            TrackFormat::Csv => Format::Csv,
            TrackFormat::Table | TrackFormat::Tdm => Format::Table,
        };
        OutputArgs::new(format, self.out.clone(), self.no_header)
    }
}

enum Writer {
    Records(Results<Destination, TrackReport>),
    Message(TdmWriter<Destination>),
}

impl Writer {
    fn new(args: &TrackOutputArgs, run: &Run<TrackReport>) -> anyhow::Result<Self> {
        if args.format() != TrackFormat::Tdm {
            return Ok(Self::Records(args.common().results(run)?));
        }
        ensure!(
            run.source().start_time().is_some(),
            "a Tracking Data Message needs UTC, but {} has no start time; give --start-time",
            run.source().name().display()
        );
        Ok(Self::Message(TdmWriter::new(
            args.common().destination(&run.source().files())?,
            Utc::now(),
        )))
    }
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    args.output.common().check_apart(args.plot.as_deref())?;
    let console = Console::default();
    let mut run = args.job.open(Given::default(), &console)?.track()?;
    let (mut writer, mut is_empty) = (Writer::new(&args.output, &run)?, true);
    let file = PictureFile::if_named(args.plot.as_deref(), &run.source().files())?;
    let mut picture = file.map(|file| (file, TrackPicture::new(run.source())));
    while let Some(track) = console.next_report(&mut run)? {
        match &mut writer {
            Writer::Records(results) => results.write(&track)?,
            Writer::Message(message) => track.write_tdm(message)?,
        }
        picture.iter_mut().for_each(|(_, picture)| picture.add(&track));
        is_empty = false;
    }
    console.finish(&run, "subpulse process --format jsonl");
    match writer {
        Writer::Records(results) => results.finish()?.commit()?,
        Writer::Message(message) => {
            if is_empty {
                progress::warn("there is no track, so the Tracking Data Message is empty");
            }
            message.finish()?.commit()?;
        }
    }
    picture.map_or(Ok(()), |(file, picture)| file.finish(&picture.figure()?))
}
