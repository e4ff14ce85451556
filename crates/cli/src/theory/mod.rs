//! `subpulse theory`.

pub(crate) mod chart;
pub(crate) mod point;
mod sweep;

use clap::ArgGroup;
use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Map, Value};
use subpulse_io::Format;
use subpulse_theory::Event;

use self::chart::{PlotArgs, Sample};
use self::point::{MODEL, ModelArgs, Point};
use self::sweep::Sweep;
use crate::output::OutputArgs;
use crate::progress::Progress;
use crate::threads::ThreadArgs;

const EXAMPLES: &str = "\
Results:
  pd, pmd         both branches pick the target's Doppler bin; not both do
  pfa             both pick a wrong bin, with the target present
  pd_pp, pfa_pp   pulse processing alone is right; it is wrong

Examples:
  subpulse theory --pulses 11 --subpulses 8 --lambda1 0.5 --lambda2 0.99 --m 10
  subpulse theory --pulses 7,17 --subpulses 8 --lambda1 0.5 --lambda2 0.99 --per-prf \\
      --snr-db 0:20:0.5 --plot curves.svg
  subpulse theory --pulses 7,11,13,17 --required 3 --subpulses 8 --lambda1 0.5 --lambda2 0.99 \\
      --pd 0.9,0.99";

/// Exact probabilities of picking the right Doppler bin, and the SNR that they need
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group(ArgGroup::new("signal").required(true).args(["m", "snr_db", "pd"])))]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelArgs,

    /// Find the SNR that gives this pd instead: a value, a list or START:STOP:STEP
    #[arg(long, value_name = "P", help_heading = MODEL)]
    pd: Option<Sweep>,

    #[command(flatten)]
    threads: ThreadArgs,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    plot: PlotArgs,
}

/// One result line: the parameters, then something for each event.
#[derive(Serialize)]
pub(crate) struct Line<P> {
    #[serde(flatten)]
    parameters: P,
    #[serde(flatten)]
    events: Map<String, Value>,
}

impl<P> Line<P> {
    pub(crate) fn new(parameters: P, value: impl Fn(Event) -> Value) -> Self {
        let events = Event::ALL.iter().map(|&event| (event.key().into(), value(event))).collect();
        Self { parameters, events }
    }
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    args.output.check_apart(args.plot.path())?;
    args.threads.install()?;
    let mut results = args.output.writer(&[])?;
    let points = match &args.pd {
        Some(wanted) => points_reaching(&args.model, &wanted.0)?,
        None => args.model.points()?,
    };
    let samples = each(&points, |point| {
        Ok(Sample { point, exact: point.dwell()?.probabilities()?, estimates: None })
    })?;
    if args.output.format() == Format::Table {
        let events = Event::ALL.map(Event::key);
        results = results.with_columns(points[0].columns().into_iter().chain(events));
    }
    args.plot.draw(&samples, args.model.sweeps_m())?;
    for Sample { point, exact, .. } in samples {
        results.write(&Line::new(point, |event| exact.get(event).into()))?;
    }
    results.finish()?.commit()
}

fn points_reaching(model: &ModelArgs, wanted: &[f64]) -> anyhow::Result<Vec<Point>> {
    let with_each_pd = |dwell: Point| wanted.iter().map(move |&pd| (dwell.clone(), pd));
    let asked: Vec<_> = model.dwells().flat_map(with_each_pd).collect();
    each(&asked, |(point, pd)| point.at_snr_db(point.dwell()?.required_snr_db(*pd)?))
}

/// Works through `items` in parallel. A failure is that of the first item that fails.
fn each<'a, T: Sync, R: Send>(
    items: &'a [T],
    work: impl Fn(&'a T) -> Result<R, subpulse_theory::Error> + Sync,
) -> anyhow::Result<Vec<R>> {
    let progress = Progress::new(Some(items.len() as u64), "points");
    let step = |item| work(item).inspect(|_| progress.advance(1));
    let outcomes: Vec<_> = items.par_iter().map(step).collect();
    Ok(outcomes.into_iter().collect::<Result<_, _>>()?)
}
