//! `track --plot`: range, speed, acceleration and SNR against time.

use subpulse_drive::{Source, TrackReport};
use subpulse_plot::{Axis, Chart, Figure, Panel, Series};
use subpulse_track::{Point, Track};

use super::units::{METRES, METRES_A_SECOND, METRES_A_SECOND_SQUARED, SECONDS, Unit};
use super::{counted, title_of};

const MOST_TRACKS: usize = 64;
/// As many as there are colours.
const MOST_LABELS: usize = 8;

/// Keeps the strongest tracks, and draws them at the end.
pub struct TrackPicture {
    title: String,
    tracks: Vec<(u64, Track)>,
    count: u64,
}

impl TrackPicture {
    pub fn new(source: &Source) -> Self {
        Self { title: title_of(source.name()), tracks: Vec::new(), count: 0 }
    }

    pub fn add(&mut self, report: &TrackReport) {
        self.tracks.push((report.number(), report.track().clone()));
        self.count += 1;
        let peak_db = |index: &usize| self.tracks[*index].1.peak_snr_db();
        if let Some(weakest) = (0..self.tracks.len())
            .min_by(|a, b| peak_db(a).total_cmp(&peak_db(b)))
            .filter(|_| self.tracks.len() > MOST_TRACKS)
        {
            self.tracks.remove(weakest);
        }
    }

    fn all(&self, of: fn(&Point) -> f64) -> Vec<f64> {
        self.tracks.iter().flat_map(|(_, track)| track.points()).map(of).collect()
    }

    fn chart(
        &self,
        axis: Axis,
        of: &dyn Fn(&Point) -> f64,
        is_fitted: bool,
    ) -> anyhow::Result<Panel> {
        let time = Unit::suiting(SECONDS, &self.all(Point::time_s));
        let mut chart = Chart::new(time.axis("Time"), axis);
        for (number, track) in &self.tracks {
            let (times, values): (Vec<_>, Vec<_>) =
                track.points().iter().map(|point| (time.of(point.time_s()), of(point))).unzip();
            let series = match (is_fitted, track.is_ambiguous()) {
                (false, _) => Series::points(&times, &values)?,
                (true, false) => Series::line(&times, &values)?,
                (true, true) => Series::dashed(&times, &values)?,
            };
            let is_named = !is_fitted && (2..=MOST_LABELS).contains(&self.tracks.len());
            chart = chart.with_series(series.with_label(if is_named {
                format!("track {number}")
            } else {
                String::new()
            }));
        }
        Ok(chart.into())
    }

    pub fn figure(self) -> anyhow::Result<Figure> {
        let fitted = |units: &[Unit], quantity: &str, of: fn(&Point) -> f64| {
            let unit = Unit::suiting(units, &self.all(of));
            self.chart(unit.axis(quantity), &|point| unit.of(of(point)), true)
        };
        let panels = [
            fitted(METRES, "Range", Point::range_m)?,
            fitted(METRES_A_SECOND, "Range rate", Point::range_rate_mps)?,
            self.chart(Axis::linear("SNR of a pulse (dB)"), &Point::snr_db, false)?,
            fitted(METRES_A_SECOND_SQUARED, "Acceleration", Point::acceleration_mps2)?,
        ];
        let mut subtitle =
            format!("{}. Lines are fits to the samples.", counted(self.count, "track", "tracks"));
        if self.count > MOST_TRACKS as u64 {
            subtitle += &format!(" The {MOST_TRACKS} strongest are drawn.");
        }
        if self.tracks.iter().any(|(_, track)| track.is_ambiguous()) {
            subtitle += " A dashed one's fold is in doubt.";
        }
        let figure = Figure::new(panels).with_columns(2).with_panel_size(400, 220);
        Ok(figure.with_title(self.title).with_subtitle(subtitle))
    }
}
