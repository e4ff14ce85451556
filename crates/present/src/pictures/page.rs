//! `track --report`: one page for a night. It is written as the tracks end, so memory does not grow.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use subpulse_drive::{Summary, TrackReport};
use subpulse_plot::{Figure, Format};
use subpulse_track::Point;

use super::TrackPicture;
use super::sky::SkyMap;
use super::waterfall::LEVEL_DB;
use crate::messages::flag;

const TEMPLATE: &str = include_str!("page.html");
const SCRIPT: &str = include_str!("page.js");
/// These keep 5,000 tracks within about 25 MB.
const CUT_OUT_CELLS: (usize, usize) = (56, 36);
const MOST_POINTS: usize = 32;

pub struct Page<W> {
    out: W,
}

/// As data in the page. No name can end its element there.
fn embedded(value: &Value) -> String {
    value.to_string().replace('<', "\\u003c")
}

/// To so many decimals, or else to six digits.
fn rounded(value: f64, decimals: Option<usize>) -> f64 {
    let text =
        decimals.map_or_else(|| format!("{value:.5e}"), |decimals| format!("{value:.decimals$}"));
    text.parse().unwrap_or(value)
}

impl<W: Write> Page<W> {
    pub fn begin(mut out: W) -> anyhow::Result<Self> {
        write!(out, "{TEMPLATE}<script type=\"application/json\" id=\"track-lines\">")?;
        Ok(Self { out })
    }

    /// `picture` watches the run that has just given this report.
    pub fn add(&mut self, report: &TrackReport, picture: &TrackPicture) -> anyhow::Result<()> {
        let (track, points) = (report.track(), report.track().points());
        let (count, middle) = (points.len().min(MOST_POINTS), track.middle());
        let shown =
            || (0..count).map(|place| &points[place * (points.len() - 1) / (count - 1).max(1)]);
        let curve = |of: fn(&Point) -> f64, decimals| {
            Vec::from_iter(shown().map(|point| rounded(of(point), decimals)))
        };
        let cut_out = picture.around(track, CUT_OUT_CELLS).map(|(cut, range_m)| {
            json!({
                "time_s": [cut.time_s.start, cut.time_s.end],
                "range_m": [range_m.start, range_m.end],
                "colors_db": cut.colors_db(),
                "width": cut.width,
                "levels": BASE64_STANDARD.encode(&cut.levels),
            })
        });
        let (bearing, velocity) = (middle.bearing(), middle.velocity());
        let place = |sky: SkyMap, direction| sky.place_deg(direction).map(|deg| rounded(deg, None));
        let ends = [&points[0], &points[points.len() - 1]];
        let path = SkyMap::of(&picture.radar)
            .map(|sky| ends.map(|end| end.bearing().map(|one| place(sky, one.direction()))));
        let line = json!({
            "track": report.number(),
            "start_s": points[0].time_s(),
            "utc": report.utc(&points[0]).map(|utc| utc.to_string()),
            "duration_s": points[points.len() - 1].time_s() - points[0].time_s(),
            "points": points.len(),
            "range_m": middle.range_m(),
            "range_rate_mps": middle.range_rate_mps(),
            "range_rate_sigma_mps": middle.range_rate_sigma_mps(),
            "acceleration_mps2": middle.acceleration_mps2(),
            "peak_snr_db": track.peak_snr_db(),
            "modulation_hz": track.modulation_hz(),
            "extent_m": track.extent_m(),
            "reasons": Vec::from_iter(track.reasons().iter().map(|reason| reason.name())),
            "azimuth_deg": bearing.map(|one| one.direction().azimuth_deg()),
            "elevation_deg": bearing.map(|one| one.direction().elevation_deg()),
            "direction_ambiguous": bearing.map(|one| one.is_ambiguous()),
            "speed_mps": velocity.map(|one| one.speed_mps()),
            "radiant_azimuth_deg": velocity.map(|one| one.radiant().azimuth_deg()),
            "radiant_elevation_deg": velocity.map(|one| one.radiant().elevation_deg()),
            "radiant_ra_deg": report.radiant_equatorial_deg().map(|one| one.0),
            "radiant_dec_deg": report.radiant_equatorial_deg().map(|one| one.1),
            "on_sky": path.filter(|_| bearing.is_some()),
            "radiant_on_sky": velocity.map(|one| [place(SkyMap::OVERHEAD, one.radiant())]),
            "cut_out": cut_out,
            "curves": {
                "time_s": curve(Point::time_s, Some(6)),
                "range_m": curve(Point::range_m, Some(3)),
                "range_rate_mps": curve(Point::range_rate_mps, Some(3)),
                "range_rate_sigma_mps": curve(Point::range_rate_sigma_mps, None),
                "acceleration_mps2": curve(Point::acceleration_mps2, None),
                "acceleration_sigma_mps2": curve(Point::acceleration_sigma_mps2, None),
                "snr_db": curve(Point::snr_db, Some(1)),
            },
        });
        Ok(writeln!(self.out, "{}", embedded(&line))?)
    }

    pub fn finish(mut self, picture: &TrackPicture, summary: &Summary) -> anyhow::Result<W> {
        let remarks = summary
            .warning("subpulse process --format jsonl")
            .map(|notice| notice.message().spelt(flag));
        let render = |map| Figure::new([map]).with_panel_size(1000, 240).render(Format::Png);
        let night = json!({
            "name": picture.title,
            "caption": picture.caption(),
            "remarks": remarks,
            "span_s": picture.span_s().map(|span| [span.start, span.end]),
            "snr_unit": picture.snr_unit,
            "sky": SkyMap::of(&picture.radar).map(|sky| json!({"axes": sky.axes().0, "reach_deg": sky.reach_deg})),
            "level_db": [LEVEL_DB.0, LEVEL_DB.1],
            "map_png": picture.map()?.map(render).transpose()?.map(|png| BASE64_STANDARD.encode(png)),
        });
        let data =
            format!("<script type=\"application/json\" id=\"night\">{}</script>", embedded(&night));
        write!(self.out, "</script>\n{data}\n<script>\n{SCRIPT}</script>\n")?;
        Ok(self.out)
    }
}
