//! Printing and drawing estimates.

use std::path::Path;

use serde_json::Value;
use subpulse::theory::Event;
use subpulse_io::{Format, ResultWriter};
use subpulse_montecarlo::Estimates;
use subpulse_present::model::{Point, Run, interval};
use subpulse_present::pictures::Sample;

use crate::output::{Destination, OutputArgs};
use crate::theory::flags::PlotArgs;

pub(super) struct Report {
    results: ResultWriter<Destination>,
    /// Fifteen numbers do not fit across a screen, so a table gives each event a row.
    row_for_each_event: bool,
    finished: Vec<(Point, Estimates)>,
}

impl Report {
    pub(super) fn new(
        output: &OutputArgs,
        inputs: &[&Path],
        first: &Point,
    ) -> anyhow::Result<Self> {
        let (mut results, row_for_each_event) =
            (output.writer(inputs)?, output.format() == Format::Table);
        if row_for_each_event {
            let rest = ["trials", "event", "estimate", "low", "high"];
            results = results.with_columns(first.columns().into_iter().chain(rest));
        }
        Ok(Self { results, row_for_each_event, finished: Vec::new() })
    }

    pub(super) fn add(&mut self, run: Run, estimates: Estimates) -> anyhow::Result<()> {
        let run = Run { trials: estimates.trials(), ..run };
        if self.row_for_each_event {
            let mut row = serde_json::to_value(&run)?;
            for event in Event::ALL {
                row["event"] = Value::from(event.key());
                for key in ["estimate", "low", "high"] {
                    row[key] = interval(&estimates, event)[key].take();
                }
                self.results.write(&row)?;
            }
        } else {
            self.results.write(&run.line(&estimates))?;
        }
        self.finished.push((run.point, estimates));
        Ok(())
    }

    /// The results are kept before the picture is tried, since they may have taken long.
    pub(super) fn finish(self, plot: &PlotArgs, against_m: bool) -> anyhow::Result<()> {
        self.results.finish()?.commit()?;
        if plot.path().is_none() {
            return Ok(());
        }
        let samples =
            self.finished.iter().map(|(point, estimates)| Sample::new(point, Some(*estimates)));
        let samples: Vec<_> = samples.collect::<Result<_, _>>()?;
        plot.draw(&samples, against_m)
    }
}
