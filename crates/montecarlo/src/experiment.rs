use std::convert::Infallible;
use std::ops::Range;

use rayon::prelude::*;
use subpulse_theory::{Dwell, Event, Model};

use crate::error::{Error, require};
use crate::streams::{mix, stream};
use crate::tally::Tally;
use crate::{Estimate, Estimates, Part, Shard, plain, rare};

const MAX_TRIALS: u64 = 1_000_000_000_000_000;
/// With fewer, the weighted mean is too skewed for its interval.
const FEWEST_RARE_TRIALS: u64 = 5000;
/// No number of trials sharpens an estimate that is this close to underflow.
const FLOOR: f64 = 1e-250;

/// How trials are drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sampling {
    /// Draw the model and count. It needs about 1500 / p trials to find p to ±5%.
    Plain,
    /// Draw from tilted distributions in which each event is common, and weight the draws back.
    /// Some 10^5 trials find any probability down to 1e-250 to a few percent.
    RareEvent,
}

impl Sampling {
    /// Trials that share a random stream: the unit of work of threads and shards.
    fn chunk_trials(self) -> u64 {
        match self {
            Self::Plain => 1 << 14,
            Self::RareEvent => 1 << 12,
        }
    }
}

/// A seeded run of trials of one burst or of an M-of-L dwell, on rayon's current thread pool.
///
/// ```
/// use subpulse_montecarlo::theory::{Model, Noise};
/// use subpulse_montecarlo::{Experiment, Sampling, Shard};
///
/// let burst = Model::new(17, 8, 0.5, 0.99, Noise::Paper)?.with_m(10.0)?;
/// let experiment = Experiment::new(burst, Sampling::Plain, 100_000, 7)?;
/// let halves = [Shard::new(0, 2)?, Shard::new(1, 2)?].map(|half| experiment.run_shard(half, |_| ()));
/// assert_eq!(experiment.merge(&halves)?, experiment.run());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Experiment {
    dwell: Dwell,
    sampling: Sampling,
    trials: u64,
    seed: u64,
    /// The precision at which to stop, and the events that must reach it.
    goal: Option<(f64, Vec<Event>)>,
}

fn unfailing(progress: impl Fn(u64) + Sync) -> impl Fn(u64) -> Result<(), Infallible> + Sync {
    move |trials| {
        progress(trials);
        Ok(())
    }
}

impl Experiment {
    /// Up to 10^15 trials of a [`Model`] or a [`Dwell`]; at least 5000 for rare events.
    ///
    /// Fails for any other count.
    pub fn new(
        dwell: impl Into<Dwell>,
        sampling: Sampling,
        trials: u64,
        seed: u64,
    ) -> Result<Self, Error> {
        require((1..=MAX_TRIALS).contains(&trials), "trials", trials as f64, "from 1 to 1e15")?;
        let enough = sampling == Sampling::Plain || trials >= FEWEST_RARE_TRIALS;
        require(enough, "trials", trials as f64, "at least 5000 for rare-event sampling")?;
        Ok(Self { dwell: dwell.into(), sampling, trials, seed, goal: None })
    }

    /// Stops early, once the interval of each of `events` lies within ± `precision` times its
    /// estimate. Events that cannot happen, such as a wrong bin among one, are passed over, and so
    /// are those found to lie under 1e-250.
    ///
    /// The result is that of a run of as many trials as were needed. Shards cannot stop early.
    pub fn with_precision(self, precision: f64, events: &[Event]) -> Result<Self, Error> {
        require(precision > 0.0 && precision < 1.0, "precision", precision, "above 0 and below 1")?;
        require(!events.is_empty(), "the number of events", 0.0, "at least 1")?;
        let possible = events.iter().copied().filter(|&event| self.can_happen(event)).collect();
        Ok(Self { goal: Some((precision, possible)), ..self })
    }

    /// The events whose `estimates` fall short of the precision that was asked for.
    pub fn imprecise(&self, estimates: &Estimates) -> Vec<Event> {
        let Some((precision, events)) = &self.goal else { return Vec::new() };
        let falls_short = |found: Estimate| found.precision() > *precision && found.high() > FLOOR;
        events.iter().copied().filter(|&event| falls_short(estimates.get(event))).collect()
    }

    /// Runs the trials.
    pub fn run(&self) -> Estimates {
        self.run_with_progress(|_| ())
    }

    /// Runs the trials, and tells `progress` the size of each batch that finishes, from any thread.
    pub fn run_with_progress(&self, progress: impl Fn(u64) + Sync) -> Estimates {
        let Ok(estimates) = self.try_run(unfailing(progress));
        estimates
    }

    /// As [`Self::run_with_progress`], but gives up as soon as `progress` fails.
    pub fn try_run<E: Send>(
        &self,
        progress: impl Fn(u64) -> Result<(), E> + Sync,
    ) -> Result<Estimates, E> {
        let (samplers, chunks) = (self.samplers(), self.chunks());
        let (mut tally, mut done) = (Tally::default(), 0);
        loop {
            // The looks at the precision follow a fixed schedule, whatever the thread count.
            let next =
                if self.goal.is_some() { chunks.min(done + 4.max(done / 4)) } else { chunks };
            tally = tally.plus(&self.tally(&samplers, done..next, &progress)?);
            done = next;
            let estimates = self.estimates(&tally, self.trials_before(done));
            if done == chunks || self.imprecise(&estimates).is_empty() {
                return Ok(estimates);
            }
        }
    }

    /// Runs one piece of the trials, with `progress` as in [`Self::run_with_progress`].
    pub fn run_shard(&self, shard: Shard, progress: impl Fn(u64) + Sync) -> Part {
        let Ok(part) = self.try_run_shard(shard, unfailing(progress));
        part
    }

    /// As [`Self::run_shard`], but gives up as soon as `progress` fails.
    pub fn try_run_shard<E: Send>(
        &self,
        shard: Shard,
        progress: impl Fn(u64) -> Result<(), E> + Sync,
    ) -> Result<Part, E> {
        let tally = self.tally(&self.samplers(), shard.share(self.chunks()), &progress)?;
        Ok(Part::new(self.fingerprint(), shard, tally))
    }

    /// Joins the parts of all shards, in any order, into exactly the result of the whole run.
    ///
    /// Fails if a shard is missing, given twice, changed, or from another run.
    pub fn merge(&self, parts: &[Part]) -> Result<Estimates, Error> {
        let (fingerprint, mut tally) = (self.fingerprint(), Tally::default());
        for part in parts {
            tally = tally.plus(part.tally(fingerprint)?);
        }
        Shard::check_complete(parts.iter().map(Part::shard).collect())?;
        Ok(self.estimates(&tally, self.trials))
    }

    fn can_happen(&self, event: Event) -> bool {
        let (bursts, required) = (self.dwell.bursts(), self.dwell.required());
        let count = |can_err: fn(&&Model) -> bool| bursts.iter().filter(can_err).count();
        match event {
            Event::Pmd => count(|b| b.pulses() > 1 || b.subpulses() > 1) > bursts.len() - required,
            Event::Pfa => count(|b| b.pulses() > 1 && b.subpulses() > 1) >= required,
            Event::PfaPp => count(|b| b.pulses() > 1) >= required,
            _ => true,
        }
    }

    fn chunks(&self) -> u64 {
        self.trials.div_ceil(self.sampling.chunk_trials())
    }

    fn trials_before(&self, chunk: u64) -> u64 {
        self.trials.min(chunk * self.sampling.chunk_trials())
    }

    /// The rare-event sampler of each burst; plain trials need none.
    fn samplers(&self) -> Vec<rare::Sampler> {
        match self.sampling {
            Sampling::Plain => Vec::new(),
            Sampling::RareEvent => self.dwell.bursts().iter().map(rare::Sampler::new).collect(),
        }
    }

    fn tally<E: Send>(
        &self,
        samplers: &[rare::Sampler],
        chunks: Range<u64>,
        progress: &(impl Fn(u64) -> Result<(), E> + Sync),
    ) -> Result<Tally, E> {
        let run_chunk = |chunk| {
            let trials = self.trials_before(chunk + 1) - self.trials_before(chunk);
            let tally = self.tally_chunk(samplers, chunk, trials);
            progress(trials).map(|()| tally)
        };
        chunks.into_par_iter().map(run_chunk).try_reduce(Tally::default, |a, b| Ok(a.plus(&b)))
    }

    /// Not generic, so that the trials are compiled here and not in each user's crate.
    #[inline(never)]
    fn tally_chunk(&self, samplers: &[rare::Sampler], chunk: u64, trials: u64) -> Tally {
        let mut rng = stream(self.seed, chunk);
        match self.sampling {
            Sampling::Plain => {
                Tally::of(plain::count(&self.dwell, trials as usize, &mut rng).map(f64::from))
            }
            Sampling::RareEvent => {
                Tally::of(samplers.iter().flat_map(|burst| burst.moments(trials, &mut rng)))
            }
        }
    }

    fn estimates(&self, tally: &Tally, trials: u64) -> Estimates {
        match self.sampling {
            Sampling::Plain => Estimates::from_counts(trials, [0, 1, 2, 3].map(|i| tally.total(i))),
            Sampling::RareEvent => rare::estimates(&self.dwell, tally, trials),
        }
    }

    fn fingerprint(&self) -> u64 {
        let bursts = self.dwell.bursts().iter().flat_map(|burst| {
            let (pulses, subpulses) = (burst.pulses() as f64, burst.subpulses() as f64);
            let (noise, case) = (burst.noise().ratio(), burst.swerling().case().into());
            [pulses, subpulses, burst.lambda1(), burst.lambda2(), burst.m(), noise, case]
        });
        let run = [self.dwell.required() as u64, self.sampling as u64, self.trials];
        bursts.map(f64::to_bits).chain(run).fold(self.seed, mix)
    }
}
