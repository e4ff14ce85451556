//! Trials against the exact probabilities, and against themselves however they are split.

use std::sync::atomic::{AtomicU64, Ordering};

use subpulse_montecarlo::theory::{Dwell, Event, Model, Noise, Swerling};
use subpulse_montecarlo::{Error, Experiment, Part, Sampling, Shard};

const BOTH: [Sampling; 2] = [Sampling::Plain, Sampling::RareEvent];

fn paper(pulses: usize, m: f64) -> Model {
    Model::new(pulses, 8, 0.5, 0.99, Noise::Paper).unwrap().with_m(m).unwrap()
}

fn three_of_four(m: f64) -> Dwell {
    Dwell::new(&[7, 11, 13, 17].map(|pulses| paper(pulses, m))).unwrap().with_required(3).unwrap()
}

/// Every size and fluctuation, at the ends of λ and m too.
fn corners() -> Vec<Dwell> {
    let mut dwells = vec![three_of_four(20.0), three_of_four(150.0)];
    for (pulses, subpulses, lambda1, lambda2, noise) in [
        (17, 8, 0.5, 0.99, Noise::Paper),
        (1, 5, 0.3, 1.0, Noise::Equal),
        (12, 1, 1.0, 1.0, Noise::Equal),
        (4096, 64, 0.05, 0.9, Noise::Paper),
    ] {
        for swerling in [Swerling::Zero, Swerling::One, Swerling::Three] {
            let model = Model::new(pulses, subpulses, lambda1, lambda2, noise).unwrap();
            let model = model.with_swerling(swerling).unwrap();
            dwells.extend([0.0, 10.0, 400.0, 1e4].map(|m| Dwell::from(model.with_m(m).unwrap())));
        }
    }
    dwells
}

#[test]
fn plain_trials_agree_with_theory_within_binomial_error() {
    let trials = 2_000_000;
    for (seed, dwell) in (0..).zip(corners()) {
        let exact = dwell.probabilities().unwrap();
        let found = Experiment::new(dwell.clone(), Sampling::Plain, trials, seed).unwrap().run();
        for event in Event::ALL {
            let (p, n) = (exact.get(event), trials as f64);
            let excess_hits = (found.get(event).value() - p).abs() * n;
            assert!(excess_hits <= 4.0 * (n * p * (1.0 - p)).sqrt() + 2.0, "{event:?} {dwell:?}");
        }
    }
}

#[test]
fn rare_event_trials_find_every_probability_to_a_few_percent() {
    for (seed, dwell) in (0..).zip(corners()) {
        let exact = dwell.probabilities().unwrap();
        let found =
            Experiment::new(dwell.clone(), Sampling::RareEvent, 60_000, seed).unwrap().run();
        for event in Event::ALL {
            let (p, estimate) = (exact.get(event), found.get(event));
            let allowed = estimate.high() - estimate.low() + 1e-12 * p + 1e-240;
            assert!((estimate.value() - p).abs() <= allowed, "{event:?} {estimate:?} {dwell:?}");
            assert!(p < 1e-240 || estimate.precision() < 0.15, "{event:?} {estimate:?} {dwell:?}");
        }
    }
}

#[test]
fn intervals_cover_the_exact_value_95_times_in_100() {
    let seeds = 1500;
    // Its pd of 7e-11 needs a lucky draw in each branch.
    let hardest = Model::new(4096, 64, 0.05, 0.9, Noise::Paper).unwrap();
    for (dwell, sampling, trials) in [
        (paper(17, 10.0).into(), Sampling::Plain, 5000),
        (three_of_four(6.0), Sampling::Plain, 50_000),
        (paper(17, 84.0).into(), Sampling::RareEvent, 5000),
        (Dwell::new(&[paper(7, 84.0), paper(11, 84.0)]).unwrap(), Sampling::RareEvent, 5000),
        (hardest.into(), Sampling::RareEvent, 5000),
    ] {
        let dwell: Dwell = dwell;
        let exact = dwell.probabilities().unwrap();
        let run = |seed| Experiment::new(dwell.clone(), sampling, trials, seed).unwrap().run();
        let runs: Vec<_> = (0..seeds).map(run).collect();
        for event in Event::ALL {
            let covered = runs.iter().filter(|run| run.get(event).covers(exact.get(event))).count();
            let share = covered as f64 / seeds as f64;
            println!("{sampling:?} {event:?} {:e}: {share}", exact.get(event));
            assert!((0.93..=0.97).contains(&share), "{sampling:?} {event:?} {share}");
        }
    }
}

#[test]
fn a_pfa_of_1e_minus_12_needs_few_trials_for_five_percent() {
    let burst = paper(17, 84.0);
    let experiment = Experiment::new(burst, Sampling::RareEvent, 1_000_000_000, 1).unwrap();
    let found = experiment.with_precision(0.05, &Event::ALL).unwrap().run();
    let (pfa, exact) = (found.get(Event::Pfa), burst.probabilities().unwrap().pfa());
    assert!(exact < 2e-12 && pfa.precision() <= 0.05 && pfa.covers(exact), "{exact} {pfa:?}");
    assert!(found.trials() < 50_000);
}

#[test]
fn a_probability_that_underflows_does_not_hold_up_the_stop() {
    let experiment = Experiment::new(paper(17, 1e4), Sampling::RareEvent, 1_000_000, 1).unwrap();
    let found = experiment.with_precision(0.05, &Event::ALL).unwrap().run();
    assert!(found.trials() < 50_000 && found.get(Event::Pfa).high() < 1e-250);
}

#[test]
fn stopping_at_a_precision_equals_the_run_of_that_length() {
    let burst = Model::new(17, 1, 0.5, 1.0, Noise::Equal).unwrap().with_m(40.0).unwrap();
    let plain = |trials| Experiment::new(burst, Sampling::Plain, trials, 3).unwrap();
    let stopped = plain(1 << 40).with_precision(0.01, &Event::ALL).unwrap().run();
    assert!((0.008..=0.01).contains(&stopped.get(Event::Pmd).precision()));
    assert_eq!(stopped, plain(stopped.trials()).run());

    let capped = plain(1000).with_precision(0.01, &[Event::Pmd, Event::Pfa]).unwrap();
    assert_eq!(capped.imprecise(&capped.run()), [Event::Pmd]);
}

#[test]
fn threads_and_shards_change_nothing_and_the_seed_does() {
    for sampling in BOTH {
        let seeded = |seed| Experiment::new(three_of_four(30.0), sampling, 100_001, seed).unwrap();
        let (experiment, reported) = (seeded(5), AtomicU64::new(0));
        let whole = experiment.run_with_progress(|trials| {
            reported.fetch_add(trials, Ordering::Relaxed);
        });
        assert_eq!(reported.into_inner(), 100_001);
        assert_ne!(whole, seeded(6).run());
        for threads in [1, 3] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            assert_eq!(pool.install(|| experiment.run()), whole);
        }
        for count in [3, 40] {
            let stored =
                |i| experiment.run_shard(Shard::new(i, count).unwrap(), |_| ()).to_string();
            let parts: Vec<Part> = (0..count).rev().map(|i| stored(i).parse().unwrap()).collect();
            assert_eq!(experiment.merge(&parts).unwrap(), whole);
        }
    }
}

#[test]
fn a_merge_refuses_missing_repeated_foreign_and_changed_parts() {
    let seeded = |seed| Experiment::new(paper(7, 4.0), Sampling::Plain, 70_000, seed).unwrap();
    let part = |seed, shard: &str| seeded(seed).run_shard(shard.parse().unwrap(), |_| ());
    let changed: Part = format!("{}0", part(1, "1/2")).parse().unwrap();
    for (others, words) in [
        (vec![], "shard 1/2 is missing"),
        (vec![part(1, "0/2"), part(1, "1/2")], "shard 0/2 is given twice"),
        (vec![part(1, "1/3")], "shard 1/3 is given twice, or is of another split"),
        (vec![part(2, "1/2")], "other parameters"),
        (vec![changed], "shard 1/2 was changed"),
    ] {
        let parts = [vec![part(1, "0/2")], others].concat();
        let message = seeded(1).merge(&parts).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert!(matches!("v2:0/1:00".parse::<Part>(), Err(Error::BadPart)));
}

#[test]
fn bad_parameters_are_named() {
    let new = |sampling, trials| Experiment::new(paper(7, 1.0), sampling, trials, 0);
    for (error, words) in [
        (new(Sampling::Plain, 0).err(), "trials is 0"),
        (new(Sampling::RareEvent, 4999).err(), "trials is 4999"),
        (new(Sampling::Plain, 9).unwrap().with_precision(f64::NAN, &Event::ALL).err(), "is NaN"),
        ("4/4".parse::<Shard>().err(), "\"4/4\" is no shard"),
        ("half".parse::<Shard>().err(), "\"half\" is no shard"),
    ] {
        let message = error.unwrap().to_string();
        assert!(message.contains(words), "{message}");
    }
}
