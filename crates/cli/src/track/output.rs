//! The result formats of `track`. A key is never renamed or given another meaning.

use std::path::PathBuf;

use anyhow::Context;
use clap::ValueEnum;
use serde::Serialize;
use subpulse_io::{Format, ResultWriter, TdmWriter, Utc};
use subpulse_track::{Point, Track};

use crate::output::{Destination, OutputArgs};
use crate::progress;
use crate::recording::Source;

const FORMAT_VERSION: u32 = 1;
const CSV_COLUMNS: [&str; 13] = [
    "track",
    "time_s",
    "range_m",
    "range_rate_mps",
    "acceleration_mps2",
    "snr_db",
    "range_sigma_m",
    "range_rate_sigma_mps",
    "acceleration_sigma_mps2",
    "ambiguous",
    "coherent",
    "utc",
    "format_version",
];
const TABLE_COLUMNS: [&str; 11] = [
    "track",
    "start_s",
    "end_s",
    "points",
    "time_s",
    "range_m",
    "range_rate_mps",
    "range_rate_sigma_mps",
    "acceleration_mps2",
    "peak_snr_db",
    "ambiguous",
];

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
pub(super) struct TrackOutputArgs {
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

    pub(super) fn common(&self) -> OutputArgs {
        let format = match self.format() {
            TrackFormat::Jsonl => Format::Jsonl,
            TrackFormat::Csv => Format::Csv,
            TrackFormat::Table | TrackFormat::Tdm => Format::Table,
        };
        OutputArgs::new(format, self.out.clone(), self.no_header)
    }
}

#[derive(Serialize)]
struct TrackRecord {
    track: u64,
    points: Vec<PointRecord>,
    ambiguous: bool,
    coherent: bool,
    format_version: u32,
}

#[derive(Serialize)]
struct PointRecord {
    time_s: f64,
    range_m: f64,
    range_rate_mps: f64,
    acceleration_mps2: f64,
    snr_db: f64,
    range_sigma_m: f64,
    range_rate_sigma_mps: f64,
    acceleration_sigma_mps2: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    utc: Option<String>,
}

#[derive(Serialize)]
struct SummaryRecord {
    track: u64,
    start_s: f64,
    end_s: f64,
    points: usize,
    #[serde(flatten)]
    middle: PointRecord,
    peak_snr_db: f64,
    ambiguous: bool,
}

enum Writer {
    Summaries(ResultWriter<Destination>),
    Points(ResultWriter<Destination>),
    /// With the speed of the wave.
    Message(TdmWriter<Destination>, f64),
}

pub(super) struct TrackWriter {
    writer: Writer,
    start: Option<Utc>,
    is_empty: bool,
}

impl TrackWriter {
    pub(super) fn new(args: &TrackOutputArgs, source: &Source) -> anyhow::Result<Self> {
        let (common, inputs, start) = (args.common(), source.files(), source.start_time());
        let writer = match args.format() {
            TrackFormat::Table => Writer::Summaries(
                common
                    .writer(&inputs)?
                    .with_columns(TABLE_COLUMNS.into_iter().chain(start.map(|_| "utc"))),
            ),
            TrackFormat::Jsonl | TrackFormat::Csv => Writer::Points(
                common.writer(&inputs)?.with_list("points").with_columns(CSV_COLUMNS),
            ),
            TrackFormat::Tdm => {
                start.with_context(|| format!("a Tracking Data Message needs UTC, but {} has no start time; give --start-time", source.name().display()))?;
                Writer::Message(
                    TdmWriter::new(common.destination(&inputs)?, Utc::now()),
                    source.radar().propagation_speed_mps(),
                )
            }
        };
        Ok(Self { writer, start, is_empty: true })
    }

    pub(super) fn write(&mut self, number: u64, track: &Track) -> anyhow::Result<()> {
        let (points, start, ambiguous) = (track.points(), self.start, track.is_ambiguous());
        let record = |point: &Point| PointRecord {
            time_s: point.time_s(),
            range_m: point.range_m(),
            range_rate_mps: point.range_rate_mps(),
            acceleration_mps2: point.acceleration_mps2(),
            snr_db: point.snr_db(),
            range_sigma_m: point.range_sigma_m(),
            range_rate_sigma_mps: point.range_rate_sigma_mps(),
            acceleration_sigma_mps2: point.acceleration_sigma_mps2(),
            utc: start.and_then(|start| start.after(point.time_s())).map(|time| time.to_string()),
        };
        self.is_empty = false;
        Ok(match &mut self.writer {
            Writer::Summaries(table) => table.write(&SummaryRecord {
                track: number,
                start_s: points[0].time_s(),
                end_s: points[points.len() - 1].time_s(),
                points: points.len(),
                middle: record(track.middle()),
                peak_snr_db: points.iter().map(Point::snr_db).fold(f64::MIN, f64::max),
                ambiguous,
            }),
            Writer::Points(lines) => lines.write(&TrackRecord {
                track: number,
                points: points.iter().map(record).collect(),
                ambiguous,
                coherent: track.is_coherent(),
                format_version: FORMAT_VERSION,
            }),
            Writer::Message(message, wave_mps) => {
                let sent = |point: &Point| {
                    Some((
                        start?.after(point.time_s() - point.range_m() / *wave_mps)?,
                        point.range_m(),
                        point.range_rate_mps(),
                    ))
                };
                let points: Vec<_> = points
                    .iter()
                    .map(sent)
                    .collect::<Option<_>>()
                    .context("the track lies past the year 9999; check --start-time")?;
                message.write(
                    &number.to_string(),
                    if ambiguous {
                        "The fold of this track's speed or range is in doubt."
                    } else {
                        ""
                    },
                    points,
                )
            }
        }?)
    }

    pub(super) fn finish(self) -> anyhow::Result<()> {
        match self.writer {
            Writer::Summaries(writer) | Writer::Points(writer) => writer.finish()?.commit(),
            Writer::Message(message, _) => {
                if self.is_empty {
                    progress::warn("there is no track, so the Tracking Data Message is empty");
                }
                message.finish()?.commit()
            }
        }
    }
}
