//! Whether a recording and its radar file fit, and else what would make them.

mod readings;
mod weighing;

use std::mem::discriminant;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use subpulse_io::{Channel, Message, Origin, RadarFile, ReadOptions};

use self::readings::{Given, Reading};
use self::weighing::{Fit, JUDGING, Read, Scales};
use crate::Error;
use crate::error::message;

/// A reading must score this much more to be suggested.
const CLEAR_DB: f64 = 1.0;
/// Readings whose echo is weaker than the best by more than this get no second look.
const HOPELESS_DB: f64 = 4.5;

const MOST_DWELLS: u64 = 16;
const MOST_SAMPLES: u64 = 1 << 21;
const REFINEMENTS: i32 = 4;
/// No more readings are begun after the first, and none is refined after the second.
const PATIENCE: [Duration; 2] = [Duration::from_millis(2500), Duration::from_millis(3300)];

/// What a [`Check`] comes to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// No other reading fits clearly better.
    Fits,
    /// Another does.
    Mend,
    /// There is an echo, but no reading that was tried makes a target of it.
    Unclear,
    /// No reading shows a strong echo.
    NothingToJudgeBy,
}

/// One change to the options or to the radar file.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Mend {
    /// The option or the key, with its value.
    pub change: Message,
    /// What shows it.
    pub reason: Message,
}

/// A recording and its radar file, weighed on a few dwells against the likely mistakes in describing them.
#[doc(hidden)]
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Check {
    /// The outcome.
    pub verdict: Verdict,
    /// What fits clearly better, best first. Each is a change by itself.
    pub mends: Vec<Mend>,
    /// Whether the echo fits as well with I and Q exchanged, and so cannot show the sign of speeds.
    pub is_sign_open: bool,
    /// The samples by which a file that fits is longer than whole rows. No echo shows whether they come first.
    pub spare_samples: u64,
    /// The dwells that were weighed.
    pub dwells: Range<u64>,
    /// The readings for which there was no time.
    pub untried: usize,
    /// What opening the recording as it was given has shown.
    pub warnings: Vec<Message>,
}

type Weighed = (Reading, Fit);

fn first_dwells(scales: &Scales, asked: Range<u64>) -> Range<u64> {
    let count = (MOST_SAMPLES / scales.radar.samples_per_dwell() as u64).clamp(1, MOST_DWELLS);
    asked.start..asked.end.min(asked.start.saturating_add(count))
}

/// The first few that show an echo as they are given, or else the first few.
fn dwells_with_an_echo(scales: &Scales, asked: Range<u64>, began: Instant) -> Range<u64> {
    let mut dwells = first_dwells(scales, asked.clone());
    while began.elapsed() < PATIENCE[0] / 4
        && let Ok(Some(fit)) = scales.weigh(&Reading::AsGiven, dwells.clone(), None)
    {
        if fit.has_strong_echo() {
            return dwells;
        }
        dwells = first_dwells(scales, dwells.end..asked.end);
    }
    first_dwells(scales, asked)
}

/// The first of the best of each kind, among those that may still win.
fn leaders(all: Vec<Weighed>) -> Vec<Weighed> {
    let all = Vec::from_iter(
        all.into_iter().filter(|one| one.1.strongest.is_some_and(|echo| echo.strength > 1.0)),
    );
    let top_db = all.iter().map(|one| one.1.echo_db()).fold(f64::MIN, f64::max);
    let mut leaders: Vec<Weighed> = Vec::new();
    for one in all.into_iter().filter(|one| one.1.echo_db() > top_db - HOPELESS_DB) {
        match leaders.iter_mut().find(|leader| discriminant(&leader.0) == discriminant(&one.0)) {
            // A rounder value comes earlier, and keeps its place against what noise can add.
            Some(leader) if one.1.score_db() > leader.1.score_db() + 0.02 => *leader = one,
            Some(_) => {}
            None => leaders.push(one),
        }
    }
    leaders
}

fn reason(fit: &Fit, given: Option<&Fit>) -> String {
    let Some(given) = given.filter(|given| given.strongest.is_some()) else {
        return "an echo shows only this way".into();
    };
    let gain_db = fit.echo_db() - given.echo_db();
    let reasons = [
        (gain_db > CLEAR_DB / 2.0).then(|| format!("the strongest echo fits {gain_db:.1} dB better")),
        (given.off_its_walk - fit.off_its_walk > 0.25).then(|| "the echo's speed then agrees with its walk in range".into()),
        (fit.has_leakage_in_place && !given.has_leakage_in_place)
            .then(|| "the strongest echo is then at rest and at no range, as the transmitter's leakage is".into()),
        (given.foreign_bytes > 0 && fit.foreign_bytes == 0).then(|| "the first bytes are unlike the samples".into()),
    ];
    Vec::from_iter(reasons.into_iter().flatten()).join(", and ")
}

impl Check {
    /// Weighs the first few of `dwells`, within about five seconds. Only the pulses of `waveforms` count, or all.
    ///
    /// Fails if the recording is a pipe, or cannot be read in any of the ways that are tried.
    pub fn new(
        origin: Origin,
        options: ReadOptions,
        radar: &RadarFile,
        dwells: Range<u64>,
        waveforms: &[usize],
    ) -> Result<Self, Error> {
        let began = Instant::now();
        if origin.is_pipe() {
            return Err(Error::unsuitable(
                "a pipe can be read only once; save some dwells to a file, and check that",
            ));
        }
        let scales = Scales::new((origin, options), radar.radar(), radar.processing(), waveforms)?;
        let dwells = dwells_with_an_echo(&scales, dwells, began);

        // 1. As it is given.
        let read = scales.read(&Reading::AsGiven, dwells.clone()).map(|read| read.map(Arc::new));
        let held: Option<Arc<Read>> = read.as_ref().ok().cloned().flatten();
        let as_given =
            read.and_then(|_| scales.weigh(&Reading::AsGiven, dwells.clone(), held.as_ref()));
        let given = Given {
            options: &scales.options,
            radar: &scales.radar,
            fit: as_given.as_ref().ok().and_then(Option::as_ref),
        };
        // A wrong reading can let clutter through its filter, but cannot make the clutter itself fit better.
        let unfiltered = scales.unfiltered();
        let is_fair = |reading: &Reading, fit: &Fit| {
            let Some(unfiltered) = unfiltered
                .as_ref()
                .filter(|_| given.fit.is_some_and(|given| fit.echo_db() > given.echo_db()))
            else {
                return true;
            };
            let first = fit.strongest_dwell..fit.strongest_dwell + 1;
            let echo_db = |reading: &Reading| {
                Some(unfiltered.weigh(reading, first.clone(), held.as_ref()).ok()??.echo_db())
            };
            echo_db(reading) >= echo_db(&Reading::AsGiven).map(|db| db - CLEAR_DB / 4.0)
        };
        let weigh = |readings: Vec<Reading>, dwells: &Range<u64>, patience: Duration| {
            // Taken in order, so that the likeliest are those for which there is time.
            let weigh = |(place, reading): (usize, Reading)| {
                let fit = (began.elapsed() < patience)
                    .then(|| scales.weigh(&reading, dwells.clone(), held.as_ref()).ok().flatten());
                (place, fit.map(|fit| Some(reading).zip(fit).filter(|one| is_fair(&one.0, &one.1))))
            };
            let mut all: Vec<_> =
                readings.into_iter().enumerate().par_bridge().map(weigh).collect();
            all.sort_by_key(|one| one.0);
            let untried = all.iter().filter(|one| one.1.is_none()).count();
            (Vec::from_iter(all.into_iter().filter_map(|one| one.1?)), untried)
        };

        // 2. Every other reading on one dwell, and the best values more finely.
        let dwell = given.fit.filter(|fit| fit.has_strong_echo()).map_or(dwells.start, |fit| {
            // Another reading may have far fewer dwells.
            let first = scales
                .weigh(&Reading::AsGiven, dwells.start..dwells.start + 1, held.as_ref())
                .ok()
                .flatten();
            if first.is_some_and(|first| first.echo_db() > fit.echo_db() - HOPELESS_DB) {
                dwells.start
            } else {
                fit.strongest_dwell
            }
        });
        let (tried, untried) = weigh(
            [vec![Reading::AsGiven], given.readings()].concat(),
            &(dwell..dwell + 1),
            PATIENCE[0],
        );
        let mut best = leaders(tried);
        for round in 0..REFINEMENTS {
            let near =
                best.iter().flat_map(|(reading, fit)| given.near(reading, fit, round)).collect();
            best = leaders([best, weigh(near, &(dwell..dwell + 1), PATIENCE[1]).0].concat());
        }

        // 3. Those on all the dwells, which show the walk.
        best.retain(|one| one.0 != Reading::AsGiven);
        if dwells.end - dwells.start > 1 {
            best = weigh(best.into_iter().map(|one| one.0).collect(), &dwells, Duration::MAX).0;
        }
        let own = given.fit.map(|fit| (Reading::AsGiven, fit.clone()));
        let retuned = best
            .iter()
            .chain(&own)
            .filter_map(|(reading, fit)| given.retuned(reading, fit))
            .collect();
        let mut best =
            leaders([weigh(retuned, &dwells, PATIENCE[1]).0, Vec::from_iter(own), best].concat());
        best.retain(|one| one.1.has_strong_echo());
        // To lose sight of a walk is not to agree with it.
        for (_, fit) in best.iter_mut().filter(|one| one.1.walk.is_none()) {
            fit.off_its_walk = given.fit.map_or(0.0, |given| given.off_its_walk);
        }

        best.sort_by(|a, b| {
            (b.1.score_db() * 10.0).round().total_cmp(&(a.1.score_db() * 10.0).round())
        });

        let least_db = given.fit.map_or(f64::MIN, |fit| fit.score_db() + CLEAR_DB);
        let is_mend =
            |one: &&Weighed| one.1.score_db() > least_db.max(best[0].1.score_db() - CLEAR_DB / 2.0);
        let mend = |(reading, fit): &Weighed| Mend {
            change: message(&reading.change()),
            reason: message(&reason(fit, given.fit)),
        };
        let mut mends = Vec::from_iter(best.iter().filter(is_mend).map(mend));
        let winner = if mends.is_empty() {
            best.iter().find(|one| one.0 == Reading::AsGiven)
        } else {
            best.first()
        };
        let verdict = match winner {
            None => Verdict::NothingToJudgeBy,
            Some((reading, fit)) if !scales.is_clean(reading, fit, held.as_ref())? => {
                if given.fit.is_some_and(Fit::has_strong_echo) {
                    Verdict::Unclear
                } else {
                    Verdict::NothingToJudgeBy
                }
            }
            Some(_) if mends.is_empty() => Verdict::Fits,
            Some(_) => Verdict::Mend,
        };
        let is_as_good = |one: &Weighed| {
            matches!(one.0, Reading::SwapIq(_)) && one.1.score_db() > least_db - 2.0 * CLEAR_DB
        };
        let is_sign_open = verdict == Verdict::Fits && best.iter().any(is_as_good);
        let uneven = given.fit.filter(|fit| verdict == Verdict::Fits && !fit.is_continuous);
        let spare_samples = uneven.map_or(0, |fit| {
            fit.spare_bytes / fit.sample_bytes % scales.radar.row_samples() as u64
        });
        if verdict == Verdict::NothingToJudgeBy {
            mends.clear();
            as_given?;
        }
        let warnings = held.map_or(Vec::new(), |read| read.warnings.clone());
        Ok(Self { verdict, mends, is_sign_open, spare_samples, dwells, untried, warnings })
    }
}

/// Whether the sum of the channels holds less of the strongest echo than one of the first few alone, or
/// nothing of one that shows when they are combined with fitted gains.
pub(crate) fn is_sum_cancelled(origin: &Origin, options: &ReadOptions, radar: &RadarFile) -> bool {
    let strength = |channel: Channel| {
        let options = options.clone().with_channel(channel);
        let scales =
            Scales::new((origin.clone(), options), radar.radar(), radar.processing(), &[]).ok()?;
        let fit = scales
            .weigh(&Reading::AsGiven, first_dwells(&scales, 0..MOST_DWELLS / 4), None)
            .ok()??;
        Some(fit.strongest?.strength).filter(|&strength| strength > 1.0)
    };
    match strength(Channel::Sum) {
        Some(sum) => (0..4)
            .filter_map(|index| strength(Channel::Index(index)))
            .any(|one| one > JUDGING && one > 2.0 * sum),
        None => strength(Channel::All).is_some_and(|all| all > JUDGING),
    }
}
