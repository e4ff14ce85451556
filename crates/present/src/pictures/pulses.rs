//! `pulses --plot`: range against time for both kinds of filter, and speed against time.

use std::collections::BTreeSet;

use anyhow::ensure;
use subpulse::{Echo, Note, NoteKind, Radar};
use subpulse_drive::{Job, PulseReport, Run};
use subpulse_plot::{Chart, Figure, HeatMap, Panel, Series};

use super::history::{History, Speed};
use super::units::{METRES, METRES_A_SECOND, SECONDS, Unit, decibels};
use super::{counted, noted, snr_axis, title_of};

const GREY: usize = 7;
const VERMILION: usize = 1;

/// Gathers pulses as they are processed, and draws them at the end.
pub struct PulsePicture {
    title: String,
    radar: Radar,
    history: History,
    pulses: u64,
    /// The first pulse after each pause in the recording, and all pauses up to there together.
    pauses_s: Vec<(u64, f64)>,
    noted: BTreeSet<NoteKind>,
}

impl PulsePicture {
    /// Starts to process a job, whose reports are to be added.
    pub fn watch(job: Job) -> anyhow::Result<(Self, Run<PulseReport>)> {
        let (title, radar) = (title_of(job.source().name()), job.source().radar().clone());
        let mut history = History::new(radar.gate().samples() - radar.longest_taps() + 1);
        // Of a choice of pulses, each is drawn up to the next, with no blanks between.
        history.closes_gaps = !job.waveforms().is_empty();
        let picture =
            Self { title, radar, history, pulses: 0, pauses_s: Vec::new(), noted: BTreeSet::new() };
        Ok((picture, job.pulses_with_profiles()?))
    }

    fn time_s(&self, pulse: u64) -> f64 {
        let before = &self.pauses_s[..self.pauses_s.partition_point(|&(first, _)| first <= pulse)];
        self.radar.pulse_time_s(pulse) + before.last().map_or(0.0, |&(_, paused_s)| paused_s)
    }

    /// Pulses come in rising order.
    pub fn add(&mut self, report: &PulseReport) {
        let (pulse, Some(profiles)) = (report.pulse(), report.profiles()) else { return };
        if report.time_s() - self.time_s(pulse) > self.radar.schedule().shortest_interval_s() {
            self.pauses_s.push((pulse, report.time_s() - self.radar.pulse_time_s(pulse)));
        }
        let speed = |echo: &Echo| {
            Some(Speed { pulse, range_rate_mps: echo.range_rate_mps()?, snr_db: echo.snr_db() })
        };
        let speeds = report.echoes().iter().filter_map(speed).collect();
        self.noted.extend(report.notes().iter().map(Note::kind));
        self.history.add(pulse, [profiles.matched(), profiles.subpulse()], speeds);
        self.pulses += 1;
    }

    pub fn figure(self) -> anyhow::Result<Figure> {
        ensure!(self.pulses > 0, "there is no sound pulse to draw");
        let middle_s = |[first, last]: [u64; 2]| self.time_s(first).midpoint(self.time_s(last));
        let time_s: Vec<_> = self.history.column_pulses().map(middle_s).collect();
        let time = Unit::suiting(SECONDS, &time_s);
        let times = time.of_all(&time_s);
        let mut panels = self.maps(time, &times)?;
        panels.push(self.speeds(time, &times)?);
        let mut subtitle =
            format!("{}, each processed on its own.", counted(self.pulses, "pulse", "pulses"));
        if self.history.pulses_a_column() > 1 {
            subtitle +=
                &format!(" A column shows the strongest of {}.", self.history.pulses_a_column());
        }
        subtitle += &noted(&self.noted);
        let figure = Figure::new(panels).with_columns(3).with_panel_size(300, 320);
        Ok(figure.with_title(self.title).with_subtitle(subtitle))
    }

    fn maps(&self, time: Unit, times: &[f64]) -> anyhow::Result<Vec<Panel>> {
        let range_m: Vec<_> = self.history.row_lags().map(|lag| self.radar.range_m(lag)).collect();
        let length = Unit::suiting(METRES, &range_m);
        let columns = self.history.columns();
        let snr_db = [0, 1].map(|filter| {
            let row = |row| columns.iter().map(move |column| column.snr[filter][row]);
            (0..range_m.len())
                .flat_map(row)
                .map(|snr: f32| decibels(snr.into()))
                .collect::<Vec<_>>()
        });
        let colors = snr_axis(snr_db.iter().flatten());
        let panel = |(title, snr_db): (&str, &Vec<f64>)| {
            let map = HeatMap::new(
                (time.axis("Time"), times),
                (length.axis("Range"), &length.of_all(&range_m)),
                (colors.clone(), snr_db),
            )?;
            Ok(map.with_title(title).into())
        };
        ["Matched filter", "Subpulse processing"].into_iter().zip(&snr_db).map(panel).collect()
    }

    fn speeds(&self, time: Unit, times: &[f64]) -> anyhow::Result<Panel> {
        let columns = self.history.columns();
        let strongest: Vec<_> = columns.iter().filter_map(|column| column.speeds.first()).collect();
        let others: Vec<_> =
            columns.iter().flat_map(|column| column.speeds.iter().skip(1)).collect();
        let rates_mps = |speeds: &[&Speed]| -> Vec<f64> {
            speeds.iter().map(|speed| speed.range_rate_mps).collect()
        };
        let unit = Unit::suiting(METRES_A_SECOND, &rates_mps(&strongest));
        let dots = |speeds: &[&Speed]| {
            let times: Vec<_> =
                speeds.iter().map(|speed| time.of(self.time_s(speed.pulse))).collect();
            Series::points(&times, &unit.of_all(&rates_mps(speeds)))
        };
        let (first, last) = (times[0], times[times.len() - 1]);
        let half_column = (last - first) / (2 * times.len().max(2) - 2) as f64;
        let time_axis = time.axis("Time").with_limits(first - half_column, last + half_column);
        let title =
            if strongest.is_empty() { "No echo gave a speed" } else { "Speed within each pulse" };
        let mut chart = Chart::new(time_axis, unit.axis("Range rate")).with_title(title);
        let mut main = dots(&strongest)?.with_color(VERMILION);
        if !others.is_empty() {
            chart = chart.with_series(dots(&others)?.with_color(GREY).with_label("weaker echoes"));
            main = main.with_label("strongest");
        }
        Ok(chart.with_series(main).into())
    }
}
