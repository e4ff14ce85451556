//! `subpulse theory`.

pub(crate) mod flags;
mod sweep;

use clap::ArgGroup;
use rayon::prelude::*;
use subpulse::theory::{Error, Event};
use subpulse_io::Format;
use subpulse_present::model::{Line, Point};
use subpulse_present::pictures::Sample;
use subpulse_present::threads::ThreadArgs;

use self::flags::{MODEL, ModelArgs, PlotArgs};
use self::sweep::Sweep;
use crate::output::OutputArgs;
use crate::progress::Progress;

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

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    args.output.check_apart(args.plot.path())?;
    let pool = args.threads.pool()?;
    let mut results = args.output.writer(&[])?;
    let points = match &args.pd {
        Some(wanted) => pool.install(|| points_reaching(&args.model, &wanted.0))?,
        None => args.model.points()?,
    };
    let samples = pool.install(|| each(&points, |point| Sample::new(point, None)))?;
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
    each(&asked, |(point, pd)| point.at_pd(*pd))
}

/// Works through `items` in parallel. A failure is that of the first item that fails.
fn each<'a, T: Sync, R: Send>(
    items: &'a [T],
    work: impl Fn(&'a T) -> Result<R, Error> + Sync,
) -> anyhow::Result<Vec<R>> {
    let progress = Progress::new(Some(items.len() as u64), "points");
    let step = |item| work(item).inspect(|_| progress.advance(1));
    let outcomes: Vec<_> = items.par_iter().map(step).collect();
    Ok(outcomes.into_iter().collect::<Result<_, _>>()?)
}
