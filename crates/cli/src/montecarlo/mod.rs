//! `subpulse montecarlo`.

mod report;
mod shards;

use anyhow::Context;
use clap::ArgGroup;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use subpulse::theory::Event;
use subpulse_montecarlo::Shard;
use subpulse_present::model::Run;
use subpulse_present::threads::ThreadArgs;

use self::report::Report;
use crate::output::OutputArgs;
use crate::progress::{Console, Progress};
use crate::theory::flags::{ModelArgs, PlotArgs};

const EXAMPLES: &str = "\
Examples:
  subpulse montecarlo --pulses 17 --subpulses 8 --lambda1 0.5 --lambda2 0.99 --m 10 \\
      --trials 1000000 --seed 1
  subpulse montecarlo --pulses 17 --subpulses 8 --lambda1 0.5 --lambda2 0.99 --snr-db 0:16:2 \\
      --rare --precision 5% --plot curves.png
  subpulse montecarlo --pulses 17 --subpulses 8 --lambda1 0.5 --lambda2 0.99 --m 10 \\
      --trials 1e9 --shard 0/4 --out part0.jsonl
  subpulse montecarlo merge part*.jsonl";

const TRIALS: &str = "Trials";

/// Estimate the probabilities of `theory` by seeded trials, with 95% intervals
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
#[command(subcommand_negates_reqs = true, disable_help_subcommand = true)]
#[command(group(ArgGroup::new("signal").required(true).args(["m", "snr_db"])))]
pub(crate) struct Args {
    #[command(subcommand)]
    merge: Option<shards::Merge>,

    #[command(flatten)]
    model: Option<ModelArgs>,

    /// Trials a point, or with --precision the most to run [default: 1e6; with --precision 1e9]
    #[arg(long, value_name = "N", value_parser = whole_number, help_heading = TRIALS)]
    trials: Option<u64>,

    /// The same seed gives the same result
    #[arg(long, value_name = "N", default_value_t = 0, help_heading = TRIALS)]
    seed: u64,

    /// Use importance sampling, which reaches probabilities far under 1 / trials
    #[arg(long, alias = "rare-event", help_heading = TRIALS)]
    rare: bool,

    /// Stop once each interval is within this share of its estimate, such as 0.05 or 5%
    #[arg(long, value_name = "SHARE", value_parser = share, help_heading = TRIALS)]
    precision: Option<f64>,

    /// The results that must reach that precision [default: all]
    #[arg(long, value_name = "KEY,…", value_delimiter = ',', requires = "precision")]
    #[arg(value_parser = event_parser(), help_heading = TRIALS)]
    precision_of: Vec<Event>,

    /// Run only piece I (from 0) of N, and write its sums as JSON lines for `merge`
    #[arg(long, value_name = "I/N", conflicts_with_all = ["precision", "plot"], help_heading = TRIALS)]
    shard: Option<Shard>,

    #[command(flatten)]
    threads: ThreadArgs,

    #[command(flatten)]
    output: OutputArgs,

    #[command(flatten)]
    plot: PlotArgs,
}

fn whole_number(text: &str) -> Result<u64, &'static str> {
    let number = text.replace('_', "").parse::<f64>().ok();
    let whole = number.filter(|number| number.fract() == 0.0 && (1.0..=1e15).contains(number));
    whole.map(|number| number as u64).ok_or("give a whole number from 1 to 1e15")
}

fn share(text: &str) -> Result<f64, std::num::ParseFloatError> {
    match text.strip_suffix('%') {
        Some(percent) => percent.parse().map(|percent: f64| percent / 100.0),
        None => text.parse(),
    }
}

fn event_parser() -> impl TypedValueParser<Value = Event> {
    PossibleValuesParser::new(Event::ALL.map(Event::key))
        .try_map(|key| Event::ALL.into_iter().find(|event| event.key() == key).ok_or("no such key"))
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    if let Some(merge) = args.merge {
        return shards::merge(merge);
    }
    args.output.check_apart(args.plot.path())?;
    let model = args.model.as_ref().context("describe the model; see --help")?;
    let (rare, seed, trials) =
        (args.rare, args.seed, args.trials.unwrap_or(Run::default_trials(args.precision)));
    let runs = model.points()?.into_iter().map(|point| Run { point, rare, seed, trials });
    let runs: Vec<Run> = runs.collect();
    let total = trials.saturating_mul(runs.len() as u64);
    let pool = args.threads.pool()?;
    if let Some(shard) = args.shard {
        let progress = Progress::new(Some(total / u64::from(shard.count())), "trials");
        return pool.install(|| shards::write(&runs, shard, &args.output, &progress));
    }
    let progress = Progress::new(args.precision.is_none().then_some(total), "trials");
    let mut report = Report::new(&args.output, &[], &runs[0].point)?;
    for run in runs {
        let experiment = run.experiment_to(args.precision, &args.precision_of)?;
        let estimates =
            pool.install(|| experiment.run_with_progress(|trials| progress.advance(trials)));
        run.warn_if_imprecise(&experiment.imprecise(&estimates), &Console::default());
        report.add(run, estimates)?;
    }
    report.finish(&args.plot, model.sweeps_m())
}
