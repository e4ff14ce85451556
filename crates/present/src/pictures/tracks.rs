//! `track --plot`: the tracks over the echoes' power, and their speed, acceleration and SNR against time.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use subpulse::{Direction, Radar};
use subpulse_drive::{Job, Run, TrackReport};
use subpulse_plot::{Axis, Chart, Figure, HeatMap, Panel, Series};
use subpulse_track::{Point, Track};

use super::profiler::Profiler;
use super::sky::SkyMap;
use super::units::{METRES, METRES_A_SECOND, METRES_A_SECOND_SQUARED, SECONDS, Unit};
use super::waterfall::{CutOut, Waterfall, lags_a_row, snr_db};
use super::{counted, title_of};

const MOST_TRACKS: usize = 64;
/// As many as there are colours.
const MOST_LABELS: usize = 8;
const MAP_CELLS: (usize, usize) = (1000, 300);
/// A track's cut-out has so many rows more on each side, at least.
const MARGIN_ROWS: f64 = 10.0;

/// Keeps the echoes' power and the strongest tracks, and draws them at the end.
pub struct TrackPicture {
    pub(super) title: String,
    pub(super) radar: Radar,
    first_lag: f64,
    /// With the number of its lags.
    waterfall: Arc<Mutex<(Waterfall, usize)>>,
    pub(super) snr_unit: &'static str,
    tracks: Vec<(u64, Track)>,
    count: u64,
}

impl TrackPicture {
    /// Starts to track a job, whose reports are to be added as they come.
    pub fn watch(job: Job) -> anyhow::Result<(Self, Run<TrackReport>)> {
        let (source, profiler) = (job.source(), Profiler::new(&job));
        let picture = Self {
            title: title_of(source.name()),
            radar: source.radar().clone(),
            first_lag: -(profiler.as_ref().map_or(0, Profiler::margin) as f64),
            waterfall: Arc::default(),
            snr_unit: profiler.as_ref().map_or("", Profiler::unit),
            tracks: Vec::new(),
            count: 0,
        };
        let shared = Arc::clone(&picture.waterfall);
        let run = job.track_watched(
            move |dwell, samples, workspace| profiler.as_ref()?.columns(dwell, samples, workspace),
            move |(lags, columns)| {
                let mut shared = shared.lock().unwrap_or_else(PoisonError::into_inner);
                shared.1 = lags;
                columns.into_iter().for_each(|column| shared.0.push(column));
            },
        )?;
        Ok((picture, run))
    }

    fn waterfall(&self) -> MutexGuard<'_, (Waterfall, usize)> {
        self.waterfall.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The ranges between the outer edges of some rows of a waterfall of so many lags.
    fn ranges_m(&self, lags: usize, rows: &Range<usize>) -> Range<f64> {
        let edge_m =
            |row: usize| self.radar.range_m(self.first_lag + (row * lags_a_row(lags)) as f64 - 0.5);
        edge_m(rows.start)..edge_m(rows.end)
    }

    /// What lies around a track that has just ended, with its ranges.
    pub(super) fn around(
        &self,
        track: &Track,
        cells: (usize, usize),
    ) -> Option<(CutOut, Range<f64>)> {
        let ((waterfall, lags), points) = (&*self.waterfall(), track.points());
        let ((all_s, count), first_s, last_s) =
            (waterfall.extent()?, points[0].time_s(), points[points.len() - 1].time_s());
        let margin_s = ((last_s - first_s) / 3.0).max(1.5 * self.radar.dwell_duration_s());
        let rows = points.iter().map(|point| {
            (self.radar.lag(point.range_m()) - self.first_lag) / lags_a_row(*lags) as f64
        });
        let (near, far) = (rows.clone().fold(f64::MAX, f64::min), rows.fold(f64::MIN, f64::max));
        let margin = ((far - near) / 4.0).max(MARGIN_ROWS);
        let rows = (near - margin) as usize..((far + margin + 1.0) as usize).min(count);
        let time_s = (first_s - margin_s).max(all_s.start)..(last_s + margin_s).min(all_s.end);
        let range_m = self.ranges_m(*lags, &rows);
        (!rows.is_empty() && !time_s.is_empty())
            .then(|| (waterfall.cut(time_s, rows, cells), range_m))
    }

    /// The times of all the recording, if its power is known.
    pub(super) fn span_s(&self) -> Option<Range<f64>> {
        Some(self.waterfall().0.extent()?.0)
    }

    /// All the recording, with the strongest tracks.
    pub(super) fn map(&self) -> anyhow::Result<Option<Panel>> {
        let (waterfall, lags) = &*self.waterfall();
        let Some((time_s, rows)) = waterfall.extent() else { return Ok(None) };
        let cut = waterfall.cut(time_s, 0..rows, MAP_CELLS);
        let middles = |span: &Range<f64>, count: usize| {
            Vec::from_iter((0..count).map(|cell| {
                span.start + (span.end - span.start) * (cell as f64 + 0.5) / count as f64
            }))
        };
        let time_s = middles(&cut.time_s, cut.width);
        let range_m = middles(&self.ranges_m(*lags, &cut.rows), cut.levels.len() / cut.width);
        let (time, length, [low_db, high_db]) =
            (Unit::suiting(SECONDS, &time_s), Unit::suiting(METRES, &range_m), cut.colors_db());
        let colors =
            Axis::linear(format!("SNR of a {} (dB)", self.snr_unit)).with_limits(low_db, high_db);
        let mut map = HeatMap::new(
            (time.axis("Time"), &time.of_all(&time_s)),
            (length.axis("Range"), &length.of_all(&range_m)),
            (colors, &Vec::from_iter(cut.levels.iter().copied().map(snr_db))),
        )?;
        for (number, track) in &self.tracks {
            let path = track
                .points()
                .iter()
                .map(|point| (time.of(point.time_s()), length.of(point.range_m())));
            let label = if self.tracks.len() <= 2 * MOST_LABELS {
                number.to_string()
            } else {
                String::new()
            };
            map = map.with_outline(path, label, track.is_ambiguous());
        }
        Ok(Some(Panel::from(map).with_full_width()))
    }

    pub fn add(&mut self, report: &TrackReport) {
        self.tracks.push((report.number(), report.track().clone()));
        self.count = self.count.max(report.number() + 1);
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
        let time = Unit::suiting(
            SECONDS,
            &self.span_s().map_or_else(|| self.all(Point::time_s), |span| vec![span.end]),
        );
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
        let mut panels = vec![
            self.map()?.map_or_else(
                || fitted(METRES, "Range", Point::range_m).map(Panel::with_full_width),
                Ok,
            )?,
            fitted(METRES_A_SECOND, "Range rate", Point::range_rate_mps)?,
            fitted(METRES_A_SECOND_SQUARED, "Acceleration", Point::acceleration_mps2)?,
            self.chart(Axis::linear("SNR of a pulse (dB)"), &Point::snr_db, false)?,
        ];
        if let Some(sky) = SkyMap::of(&self.radar) {
            let sets = |of: fn(&Track) -> Vec<Direction>| {
                Vec::from_iter(self.tracks.iter().map(|one| (String::new(), of(&one.1))))
            };
            let paths = sets(|track| {
                track
                    .points()
                    .iter()
                    .filter_map(|point| Some(point.bearing()?.direction()))
                    .collect()
            });
            let radiants =
                sets(|track| Vec::from_iter(track.middle().velocity().map(|one| one.radiant())));
            panels.push(sky.panel("Paths in the field of view", &paths, 280.0 / 260.0)?);
            panels.push(SkyMap::OVERHEAD.panel(
                "Radiants, within the horizon",
                &radiants,
                280.0 / 260.0,
            )?);
        }
        let figure = Figure::new(panels).with_columns(3).with_panel_size(280, 260);
        Ok(figure.with_title(&self.title).with_subtitle(self.caption()))
    }

    pub(super) fn caption(&self) -> String {
        let mut caption = format!("{}. Lines are fits.", counted(self.count, "track", "tracks"));
        if self.count > MOST_TRACKS as u64 {
            caption += &format!(" The {MOST_TRACKS} strongest are drawn.");
        }
        if self.tracks.iter().any(|(_, track)| track.is_ambiguous()) {
            caption += " A dashed one is in doubt.";
        }
        caption
            + match self.span_s() {
                Some(_) => " Colours are the power at each range's best Doppler shift.",
                None => " No dwell could be mapped.",
            }
    }
}
