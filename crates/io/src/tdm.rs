//! The Tracking Data Message of CCSDS 503.0-B-2, in its keyword form.

use std::fmt::Write as _;
use std::io::Write;

use subpulse_radar::array::Direction;

use crate::Utc;
use crate::error::{Error, Result};

/// Writes tracks as a CCSDS Tracking Data Message, one segment each.
///
/// The radar is participant 1 and the target participant 2. Ranges and range rates are those of one
/// way, in km and km/s, and each is tagged with the time at which its wave left the radar.
///
/// ```
/// # fn main() -> Result<(), subpulse_io::Error> {
/// let noon: subpulse_io::Utc = "2026-01-01T12:00:00Z".parse()?;
/// let mut message = subpulse_io::TdmWriter::new(Vec::new(), noon);
/// message.write("7", "a remark", [(noon, 1.2e6, -6100.0)])?;
/// let text = String::from_utf8(message.finish()?).unwrap();
/// assert!(text.contains("RANGE = 2026-01-01T12:00:00.000000000 1200.000000"));
/// # Ok(()) }
/// ```
#[derive(Debug)]
#[must_use = "call `finish` to end the output"]
pub struct TdmWriter<W> {
    out: W,
    /// Until the header has been written.
    created: Option<Utc>,
}

fn epoch(time: Utc) -> String {
    time.to_string().replace('Z', "")
}

/// The standard forbids a negative zero.
fn fixed(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$}");
    if text.contains(|digit| ('1'..='9').contains(&digit)) { text } else { text.replace('-', "") }
}

/// A line holds at most 254 printable ASCII characters.
fn plain(text: &str) -> String {
    text.chars()
        .map(|letter| if (' '..='~').contains(&letter) { letter } else { '?' })
        .take(200)
        .collect()
}

impl<W: Write> TdmWriter<W> {
    /// A message needs a segment, so nothing is written before the first.
    pub fn new(out: W, created: Utc) -> Self {
        Self { out, created: Some(created) }
    }

    /// Adds a track, with a remark that may be empty. Each point is its time, range in metres and
    /// range rate in m/s. A track with none is left out.
    pub fn write(
        &mut self,
        name: &str,
        remark: &str,
        points: impl IntoIterator<Item = (Utc, f64, f64)>,
    ) -> Result<()> {
        self.write_with_angles(name, remark, points.into_iter().map(|point| (point, None)))
    }

    /// The same, with the azimuth and elevation of those points that have a direction.
    pub fn write_with_angles(
        &mut self,
        name: &str,
        remark: &str,
        points: impl IntoIterator<Item = ((Utc, f64, f64), Option<Direction>)>,
    ) -> Result<()> {
        let (mut data, mut angle_type) = (String::new(), "");
        for ((time, range_m, rate_mps), direction) in points {
            let (time, range_km, rate_km_s) =
                (epoch(time), fixed(range_m / 1e3, 6), fixed(rate_mps / 1e3, 9));
            let _ = writeln!(
                data,
                "RANGE = {time} {range_km}\nDOPPLER_INSTANTANEOUS = {time} {rate_km_s}"
            );
            if let Some(direction) = direction {
                let azimuth_deg = fixed((direction.azimuth_deg() * 1e6).round() / 1e6 % 360.0, 6);
                let elevation_deg = fixed(direction.elevation_deg(), 6);
                let _ = writeln!(
                    data,
                    "ANGLE_1 = {time} {azimuth_deg}\nANGLE_2 = {time} {elevation_deg}"
                );
                angle_type = "ANGLE_TYPE = AZEL\n";
            }
        }
        if data.is_empty() {
            return Ok(());
        }
        let header = self.created.take().map_or(String::new(), |created| {
            format!(
                "CCSDS_TDM_VERS = 2.0\nCREATION_DATE = {}\nORIGINATOR = SUBPULSE\n",
                &epoch(created)[..19]
            )
        });
        let remark =
            if remark.is_empty() { String::new() } else { format!("COMMENT {}\n", plain(remark)) };
        let name = plain(name);
        write!(
            self.out,
            "{header}\nMETA_START\nCOMMENT Range and range rate are one-way: half of the round trip.\n{remark}\
             TRACK_ID = {name}\nTIME_SYSTEM = UTC\nPARTICIPANT_1 = RADAR\nPARTICIPANT_2 = TRACK-{name}\n\
             MODE = SEQUENTIAL\nPATH = 1,2,1\nTIMETAG_REF = TRANSMIT\nRANGE_UNITS = km\n{angle_type}META_STOP\n\
             DATA_START\n{data}DATA_STOP\n"
        )
        .map_err(Error::Write)
    }

    /// Ends the output and hands back the destination.
    pub fn finish(mut self) -> Result<W> {
        self.out.flush().map_err(Error::Write)?;
        Ok(self.out)
    }
}
