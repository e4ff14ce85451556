//! `subpulse track`.

use std::path::PathBuf;

use anyhow::ensure;
use clap::ValueEnum;
use subpulse_drive::{Results, Run, TrackReport};
use subpulse_io::{Format, TdmWriter, Utc};
use subpulse_present::pictures::{Page, TrackPicture};
use subpulse_present::recording::Given;
use subpulse_present::settings::{DwellSettings, JobArgs};

use crate::live::Live;
use crate::output::{Destination, OutputArgs, check_apart};
use crate::picture_file::{PictureFile, path_parser};
use crate::progress::{self, Console};

const EXAMPLES: &str = "\
Examples:
  subpulse track head_and_flare.npy --radar coherent.toml --waveforms 1,4 --plot meteor.png
  subpulse track night.npy --radar radar.toml --out points.csv --report night.html
  subpulse track pass.npy --radar radar.toml --start-time 2026-03-01T21:04:00Z --out pass.tdm";

/// Join the dwells' targets into tracks, and fit a smooth motion to each
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    job: JobArgs<DwellSettings>,
    #[command(flatten)]
    output: TrackOutputArgs,
    /// Draw the tracks over the echoes' power, and their speed, acceleration and SNR, as .png or .svg
    #[arg(long, value_name = "FILE", value_parser = path_parser(), help_heading = "Output")]
    plot: Option<PathBuf>,
    /// Write one HTML page with counts, a table that sorts, and each track's echo and curves
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    report: Option<PathBuf>,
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
    /// With whether it has a track.
    Message(TdmWriter<Destination>, bool),
}

impl Writer {
    fn new(args: &TrackOutputArgs, run: &Run<TrackReport>) -> anyhow::Result<(Self, Destination)> {
        if args.format() != TrackFormat::Tdm {
            return args.common().results(run).map(|(results, out)| (Self::Records(results), out));
        }
        ensure!(
            run.source().start_time().is_some(),
            "a Tracking Data Message needs UTC, but {} has no start time; give --start-time",
            run.source().name().display()
        );
        let out = args.common().destination(&run.source().files())?;
        Ok((Self::Message(TdmWriter::new(out.clone(), Utc::now()), false), out))
    }

    fn write(&mut self, track: &TrackReport) -> anyhow::Result<()> {
        match self {
            Self::Records(results) => results.write(track)?,
            Self::Message(message, has_track) => {
                *has_track = track.write_tdm(message).map(|()| true)?
            }
        }
        Ok(())
    }

    fn finish(self) -> anyhow::Result<Destination> {
        match self {
            Self::Records(results) => Ok(results.finish()?),
            Self::Message(message, has_track) => {
                if !has_track {
                    progress::warn("there is no track, so the Tracking Data Message is empty");
                }
                Ok(message.finish()?)
            }
        }
    }
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let (out, plot, report) = (
        ("--out", args.output.out.as_deref()),
        ("--plot", args.plot.as_deref()),
        ("--report", args.report.as_deref()),
    );
    check_apart(out, plot).and(check_apart(out, report)).and(check_apart(plot, report))?;
    check_apart(("the results", out.1.or(Some("-".as_ref()))), report)?;
    let console = Console::default();
    let job = args.job.open(Given::default(), &console)?;
    let (mut picture, mut run) = match plot.1.or(report.1) {
        Some(_) => TrackPicture::watch(job).map(|(picture, run)| (Some(picture), run))?,
        None => (None, job.track()?),
    };
    let (mut writer, out) = Writer::new(&args.output, &run)?;
    let plot = PictureFile::if_named(plot.1, &run.source().files())?;
    let report =
        report.1.map(|path| Destination::create(path, &run.source().files())).transpose()?;
    let mut page = report.clone().map(Page::begin).transpose()?;
    let files = plot.iter().map(|plot| plot.file.clone()).chain(report).chain([out]);

    let mut live = Live::begin(&run, console, files)?;
    let outcome = live.follow(&mut run, "subpulse process --format jsonl", |track| {
        picture.iter_mut().for_each(|picture| picture.add(track));
        writer.write(track)?;
        page.as_mut()
            .zip(picture.as_ref())
            .map_or(Ok(()), |(page, picture)| page.add(track, picture))
    });
    let page = page
        .zip(picture.as_ref())
        .map(|(page, picture)| page.finish(picture, run.summary()))
        .transpose();
    live.or_keep(outcome.and(writer.finish()))?.commit()?;
    page?.map_or(Ok(()), Destination::commit)?;
    plot.zip(picture).map_or(Ok(()), |(file, picture)| file.finish(&picture.figure()?))?;
    live.end(&run)
}
