//! The exact probabilities and their trials, at any list of points.

use std::sync::Arc;

use anyhow::{Context, anyhow, bail};
use clap::ValueEnum;
use pyo3::prelude::*;
use rayon::prelude::*;
use serde::Serialize;
use subpulse::theory::Event;
use subpulse_drive::Stop;
use subpulse_io::{Format, ResultWriter};
use subpulse_montecarlo::{Estimates, Part, Shard};
use subpulse_present::model::{Line, NoiseName, Point, Run};
use subpulse_present::pictures::{Sample, probabilities};
use subpulse_present::threads::ThreadArgs;

use crate::calls::{Messages, go_on, interruptibly, raised};
use crate::keywords::{Keywords, parse};
use crate::picture::Figure;

/// The pulses of each burst, how many must agree, the subpulses, both weights, the Swerling case
/// and the signal.
type Parameters = (Vec<usize>, Option<usize>, usize, f64, f64, u8, f64);

fn as_csv(lines: impl IntoIterator<Item = impl Serialize>) -> anyhow::Result<String> {
    let mut rows = ResultWriter::new(Vec::new(), Format::Csv);
    lines.into_iter().try_for_each(|line| rows.write(&line))?;
    Ok(String::from_utf8(rows.finish()?)?)
}

#[pyclass(frozen, from_py_object, module = "subpulse._native")]
#[derive(Clone)]
pub(crate) struct Points {
    points: Arc<[Point]>,
    threads: Arc<ThreadArgs>,
    against_m: bool,
}

impl Points {
    /// Works through `items` in parallel. A failure is that of the first item that fails.
    fn each<'a, T: Sync, R: Send>(
        threads: &ThreadArgs,
        stop: &Stop,
        items: &'a [T],
        work: impl Fn(&'a T) -> anyhow::Result<R> + Sync,
    ) -> anyhow::Result<Vec<R>> {
        let step = |item| go_on(stop).and_then(|()| work(item));
        threads
            .pool()?
            .install(|| items.par_iter().map(step).collect::<Vec<_>>())
            .into_iter()
            .collect()
    }

    fn samples(&self, stop: &Stop) -> anyhow::Result<Vec<Sample<'_>>> {
        Self::each(&self.threads, stop, &self.points, |point| Ok(Sample::new(point, None)?))
    }
}

#[pymethods]
impl Points {
    /// `signal` names what the last of each point's parameters is: `m`, `snr_db` or `pd`.
    #[new]
    fn new(
        py: Python<'_>,
        parameters: Vec<Parameters>,
        signal: String,
        noise: String,
        keywords: Keywords,
    ) -> PyResult<Self> {
        let threads = Arc::new(parse::<ThreadArgs>(keywords, None)?);
        interruptibly(py, Stop::default(), move |stop| {
            let noise = NoiseName::from_str(&noise, true)
                .map_err(|_| anyhow!("noise is \"{noise}\"; use paper or equal"))?;
            let points = Self::each(
                &threads,
                stop,
                &parameters,
                |(pulses, required, subpulses, lambda1, lambda2, swerling, level)| {
                    let point = Point::new(
                        (pulses, *required),
                        *subpulses,
                        [*lambda1, *lambda2],
                        (noise, *swerling),
                    );
                    Ok(match signal.as_str() {
                        "m" => point.at_m(*level)?,
                        "snr_db" => point.at_snr_db(*level)?,
                        "pd" => point.at_pd(*level)?,
                        other => bail!("{other} is no measure of the signal"),
                    })
                },
            )?;
            Ok(Self { points: points.into(), threads, against_m: signal == "m" })
        })
    }

    /// As CSV.
    fn exact(&self, py: Python<'_>) -> PyResult<String> {
        let points = self.clone();
        interruptibly(py, Stop::default(), move |stop| {
            as_csv(
                points
                    .samples(stop)?
                    .iter()
                    .map(|at| Line::new(at.point, |event| at.exact.get(event).into())),
            )
        })
    }

    fn draw(
        &self,
        py: Python<'_>,
        trials: Option<&Trials>,
        messages: Messages,
    ) -> PyResult<Figure> {
        let (points, trials) = (self.clone(), trials.cloned());
        interruptibly(py, Stop::default(), move |stop| {
            let mut samples = points.samples(stop)?;
            if let Some(trials) = trials {
                samples
                    .iter_mut()
                    .zip(trials.estimates(stop, &messages)?)
                    .for_each(|(at, found)| at.estimates = Some(found));
            }
            probabilities(&samples, points.against_m).map(Figure)
        })
    }
}

#[pyclass(frozen, module = "subpulse._native")]
#[derive(Clone)]
pub(crate) struct Trials {
    runs: Arc<[Run]>,
    threads: Arc<ThreadArgs>,
    precision: Option<f64>,
    events: Vec<Event>,
}

impl Trials {
    fn estimates(&self, stop: &Stop, messages: &Messages) -> anyhow::Result<Vec<Estimates>> {
        let estimate = |run: &Run| {
            let experiment = run.experiment_to(self.precision, &self.events)?;
            let estimates = experiment.try_run(|_| go_on(stop))?;
            run.warn_if_imprecise(&experiment.imprecise(&estimates), messages);
            Ok(estimates)
        };
        self.threads.pool()?.install(|| self.runs.iter().map(estimate).collect())
    }

    fn lines(&self, estimates: &[Estimates]) -> anyhow::Result<String> {
        as_csv(self.runs.iter().zip(estimates).map(|(run, estimates)| run.line(estimates)))
    }
}

#[pymethods]
impl Trials {
    #[new]
    fn new(
        points: &Points,
        trials: Option<u64>,
        seed: u64,
        rare: bool,
        precision: Option<f64>,
        precision_of: Vec<String>,
    ) -> PyResult<Self> {
        let trials = trials.unwrap_or(Run::default_trials(precision));
        let event = |key: &String| {
            let known = Event::ALL.into_iter().find(|event| event.key() == key);
            known.with_context(|| {
                format!(
                    "precision_of names \"{key}\"; use {}",
                    Event::ALL.map(Event::key).join(", ")
                )
            })
        };
        Ok(Self {
            runs: points
                .points
                .iter()
                .map(|point| Run { point: point.clone(), rare, seed, trials })
                .collect(),
            threads: Arc::clone(&points.threads),
            precision,
            events: precision_of.iter().map(event).collect::<Result<_, _>>().map_err(raised)?,
        })
    }

    /// As CSV.
    fn run(&self, py: Python<'_>, messages: Messages) -> PyResult<String> {
        let trials = self.clone();
        interruptibly(py, Stop::default(), move |stop| {
            trials.lines(&trials.estimates(stop, &messages)?)
        })
    }

    /// The sums of one shard, at each point.
    fn run_shard(&self, py: Python<'_>, index: u32, count: u32) -> PyResult<Vec<String>> {
        let (trials, shard) = (self.clone(), Shard::new(index, count).map_err(raised)?);
        interruptibly(py, Stop::default(), move |stop| {
            let sums = |run: &Run| {
                Ok(run.experiment()?.try_run_shard(shard, |_| go_on(stop))?.to_string())
            };
            trials.threads.pool()?.install(|| trials.runs.iter().map(sums).collect())
        })
    }

    /// The sums of all shards at each point, as the CSV of the whole run.
    fn merge(&self, sums: Vec<Vec<String>>) -> PyResult<String> {
        let merge = |(run, sums): (&Run, &Vec<String>)| {
            let parts: Vec<Part> =
                sums.iter().map(|sums| sums.parse()).collect::<Result<_, _>>()?;
            Ok(run.experiment()?.merge(&parts)?)
        };
        let estimates: anyhow::Result<Vec<_>> = self.runs.iter().zip(&sums).map(merge).collect();
        estimates.and_then(|estimates| self.lines(&estimates)).map_err(raised)
    }
}
