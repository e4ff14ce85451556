//! Probabilities against signal level.

use anyhow::Context;
use subpulse::theory::{Event, Probabilities};
use subpulse_montecarlo::{Estimate, Estimates};
use subpulse_plot::{Axis, Chart, Figure, Panel, Series};

use crate::model::Point;

/// A point's exact values, and its estimates if it had trials.
pub struct Sample<'a> {
    pub point: &'a Point,
    pub exact: Probabilities,
    pub estimates: Option<Estimates>,
}

impl<'a> Sample<'a> {
    pub fn new(
        point: &'a Point,
        estimates: Option<Estimates>,
    ) -> Result<Self, subpulse::theory::Error> {
        Ok(Self { point, exact: point.dwell()?.probabilities()?, estimates })
    }
}

pub fn probabilities(samples: &[Sample<'_>], against_m: bool) -> anyhow::Result<Figure> {
    let first = samples.first().context("there is no point to draw")?;
    let curves = Curves { samples, against_m };
    let panels = [
        curves.panel("Right in both branches", Axis::linear("pd"), Event::Pd, Event::PdPp)?,
        curves.panel("Wrong in both branches", Axis::log("pfa"), Event::Pfa, Event::PfaPp)?,
    ];
    let dots = if first.estimates.is_some() { " Dots: trials, with 95% intervals." } else { "" };
    Ok(Figure::new(panels)
        .with_columns(2)
        .with_panel_size(470, 320)
        .with_title(first.point.setting())
        .with_subtitle(format!("Lines: exact. Dashed: pulse processing alone.{dots}")))
}

struct Curves<'a> {
    samples: &'a [Sample<'a>],
    against_m: bool,
}

impl Curves<'_> {
    fn panel(&self, title: &str, y: Axis, event: Event, baseline: Event) -> anyhow::Result<Panel> {
        let x = Axis::linear(if self.against_m { "m" } else { "SNR₁ (dB)" });
        let mut chart = Chart::new(x, y).with_title(title);
        let dwells = self.samples.chunk_by(|a, b| a.point.pulses == b.point.pulses);
        for (color, samples) in dwells.enumerate() {
            for series in self.series(samples, event, baseline)? {
                chart = chart.with_series(series.with_color(color));
            }
        }
        Ok(chart.into())
    }

    fn series(
        &self,
        of: &[Sample<'_>],
        event: Event,
        baseline: Event,
    ) -> anyhow::Result<Vec<Series>> {
        let mut samples: Vec<_> = of.iter().collect();
        samples.sort_by(|a, b| a.point.m.total_cmp(&b.point.m));
        let level = |point: &Point| if self.against_m { Some(point.m) } else { point.snr_db };
        let x: Vec<_> = samples.iter().map(|at| level(at.point).unwrap_or(f64::NAN)).collect();
        let exact = |event| samples.iter().map(|at| at.exact.get(event)).collect::<Vec<_>>();
        let solid = if x.len() > 1 { Series::line } else { Series::points };
        let mut series = vec![
            solid(&x, &exact(event))?.with_label(label(samples[0].point)),
            Series::dashed(&x, &exact(baseline))?,
        ];
        let found: Vec<_> =
            samples.iter().filter_map(|at| Some(at.estimates?.get(event))).collect();
        if !found.is_empty() {
            let column = |part: fn(&Estimate) -> f64| found.iter().map(part).collect::<Vec<_>>();
            let dots = Series::points(&x, &column(Estimate::value))?;
            series.push(dots.with_intervals(&column(Estimate::low), &column(Estimate::high))?);
        }
        Ok(series)
    }
}

fn label(point: &Point) -> String {
    match point.pulses[..] {
        [pulses] => format!("{pulses} pulses"),
        _ => format!("{} of {} bursts", point.required, point.pulses.len()),
    }
}
