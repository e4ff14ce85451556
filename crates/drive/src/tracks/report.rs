//! A track, and its result formats.

use std::io::Write;

use serde::Serialize;
use subpulse::array::{AntennaArray, Site};
use subpulse_io::{Format, ResultWriter, TdmWriter, Utc};
use subpulse_track::{Point, Track, Velocity};

use crate::results::{BearingRecord, Columns, FORMAT_VERSION, Laid, gives_direction};
use crate::{Error, Record, Source};

const CSV_COLUMNS: [&str; 17] = [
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
    "modulation_hz",
    "modulation_sigma_hz",
    "extent_m",
    "reasons",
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

const PATH_COLUMNS: [&str; 11] = [
    "east_m",
    "north_m",
    "up_m",
    "speed_mps",
    "speed_sigma_mps",
    "radiant_azimuth_deg",
    "radiant_azimuth_sigma_deg",
    "radiant_elevation_deg",
    "radiant_elevation_sigma_deg",
    "radiant_ra_deg",
    "radiant_dec_deg",
];

pub(super) fn columns(source: &Source) -> Columns {
    let table = TABLE_COLUMNS
        .into_iter()
        .chain(source.start_time.map(|_| "utc"))
        .chain(["modulation_hz", "extent_m", "reasons"])
        .collect();
    let mut columns = Columns { table, csv: CSV_COLUMNS.into() }.with_bearing(&source.radar);
    if gives_direction(&source.radar) {
        columns.table.extend(["speed_mps", "radiant_azimuth_deg", "radiant_elevation_deg"]);
    }
    if source.start_time.is_some() && source.radar.array().and_then(AntennaArray::site).is_some() {
        columns.table.extend(["radiant_ra_deg", "radiant_dec_deg"]);
    }
    columns.csv.extend(PATH_COLUMNS);
    columns
}

/// A track that has ended. As JSON it is a line, in CSV a row a point, and in a table one row.
#[derive(Debug, Clone, PartialEq)]
pub struct TrackReport {
    track: Track,
    start_time: Option<Utc>,
    propagation_speed_mps: f64,
    site: Option<Site>,
}

impl TrackReport {
    pub(super) fn new(source: &Source, track: Track) -> Self {
        Self {
            track,
            start_time: source.start_time,
            propagation_speed_mps: source.radar.propagation_speed_mps(),
            site: source.radar.array().and_then(AntennaArray::site),
        }
    }

    /// Tracks are numbered from 0, in the order in which they end. The parts of a long one share its number.
    pub fn number(&self) -> u64 {
        self.track.number()
    }

    /// Its points, and whether it is in doubt.
    pub fn track(&self) -> &Track {
        &self.track
    }

    /// The instant of one of its points, if the recording has a start time.
    pub fn utc(&self, point: &Point) -> Option<Utc> {
        self.start_time?.after(point.time_s())
    }

    /// The right ascension and declination of its [radiant](Velocity::radiant) for J2000, in degrees, if the
    /// array's site and the time are known.
    pub fn radiant_equatorial_deg(&self) -> Option<(f64, f64)> {
        let middle = self.track.middle();
        Some(
            self.site?
                .equatorial_deg(middle.velocity()?.radiant(), self.utc(middle)?.days_since_j2000()),
        )
    }

    /// Adds it to a Tracking Data Message, with its angles where those are sure.
    ///
    /// Fails if the recording has no start time, or the destination fails.
    pub fn write_tdm(&self, message: &mut TdmWriter<impl Write>) -> Result<(), Error> {
        let sent = |point: &Point| {
            let sent_s = point.time_s() - point.range_m() / self.propagation_speed_mps;
            let direction =
                point.bearing().filter(|one| !one.is_ambiguous()).map(|one| one.direction());
            Some((
                (self.start_time?.after(sent_s)?, point.range_m(), point.range_rate_mps()),
                direction,
            ))
        };
        let points: Option<Vec<_>> = self.track.points().iter().map(sent).collect();
        let points = points.ok_or_else(|| {
            Error::unsuitable("the track has no UTC before the year 10000; check <start_time>")
        })?;
        let reasons = Nature::of(self).reasons.join(", ");
        let remark = &if reasons.is_empty() {
            reasons
        } else {
            format!("This track is in doubt: {reasons}.")
        };
        Ok(message.write_with_angles(&self.number().to_string(), remark, points)?)
    }
}

#[derive(Serialize)]
struct TrackRecord {
    track: u64,
    points: Vec<PointRecord>,
    ambiguous: bool,
    coherent: bool,
    format_version: u32,
    #[serde(flatten)]
    nature: Nature,
}

#[derive(Serialize)]
struct Nature {
    modulation_hz: Option<f64>,
    modulation_sigma_hz: Option<f64>,
    extent_m: Option<f64>,
    reasons: Vec<&'static str>,
    speed_mps: Option<f64>,
    speed_sigma_mps: Option<f64>,
    radiant_azimuth_deg: Option<f64>,
    radiant_azimuth_sigma_deg: Option<f64>,
    radiant_elevation_deg: Option<f64>,
    radiant_elevation_sigma_deg: Option<f64>,
    radiant_ra_deg: Option<f64>,
    radiant_dec_deg: Option<f64>,
}

impl Nature {
    fn of(report: &TrackReport) -> Self {
        let (track, (radiant_ra_deg, radiant_dec_deg)) =
            (&report.track, report.radiant_equatorial_deg().unzip());
        let of_velocity = |of: fn(&Velocity) -> f64| track.middle().velocity().as_ref().map(of);
        Self {
            modulation_hz: track.modulation_hz(),
            modulation_sigma_hz: track.modulation_sigma_hz(),
            extent_m: track.extent_m(),
            reasons: track.reasons().iter().map(|reason| reason.name()).collect(),
            speed_mps: of_velocity(Velocity::speed_mps),
            speed_sigma_mps: of_velocity(Velocity::speed_sigma_mps),
            radiant_azimuth_deg: of_velocity(|one| one.radiant().azimuth_deg()),
            radiant_azimuth_sigma_deg: of_velocity(Velocity::radiant_azimuth_sigma_deg),
            radiant_elevation_deg: of_velocity(|one| one.radiant().elevation_deg()),
            radiant_elevation_sigma_deg: of_velocity(Velocity::radiant_elevation_sigma_deg),
            radiant_ra_deg,
            radiant_dec_deg,
        }
    }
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
    #[serde(flatten)]
    bearing: BearingRecord,
    east_m: Option<f64>,
    north_m: Option<f64>,
    up_m: Option<f64>,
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
    #[serde(flatten)]
    nature: Nature,
}

impl Record for TrackReport {}

impl Laid for TrackReport {
    fn list(format: Format) -> Option<&'static str> {
        (format != Format::Table).then_some("points")
    }

    fn write(
        &self,
        format: Format,
        writer: &mut ResultWriter<impl Write>,
    ) -> Result<(), subpulse_io::Error> {
        let (track, points) = (&self.track, self.track.points());
        let record = |point: &Point| PointRecord {
            time_s: point.time_s(),
            range_m: point.range_m(),
            range_rate_mps: point.range_rate_mps(),
            acceleration_mps2: point.acceleration_mps2(),
            snr_db: point.snr_db(),
            range_sigma_m: point.range_sigma_m(),
            range_rate_sigma_mps: point.range_rate_sigma_mps(),
            acceleration_sigma_mps2: point.acceleration_sigma_mps2(),
            utc: self.utc(point).map(|time| time.to_string()),
            bearing: point.bearing().into(),
            east_m: point.position_m().map(|place| place[0]),
            north_m: point.position_m().map(|place| place[1]),
            up_m: point.position_m().map(|place| place[2]),
        };
        if format != Format::Table {
            return writer.write(&TrackRecord {
                track: self.number(),
                points: points.iter().map(record).collect(),
                ambiguous: track.is_ambiguous(),
                coherent: track.is_coherent(),
                format_version: FORMAT_VERSION,
                nature: Nature::of(self),
            });
        }
        writer.write(&SummaryRecord {
            track: self.number(),
            start_s: points[0].time_s(),
            end_s: points[points.len() - 1].time_s(),
            points: points.len(),
            middle: record(track.middle()),
            peak_snr_db: track.peak_snr_db(),
            nature: Nature::of(self),
            ambiguous: track.is_ambiguous(),
        })
    }
}
