//! Every dwell gets the right targets or a note that says why not, within a limit on its work.

use crate::common::in_parallel;
use crate::common::rates::{Rates, USUAL, anywhere, dwell_of, study};
use crate::common::troubles::{self, Trouble, add_clutter, filtered_noise};
use crate::common::world::{Mover, Pulse, World, at_prfs};
use crate::common::{Random, processing};
use rand::SeedableRng;
use subpulse::{Clutter, Interference, NoteKind, Processing, PulseReceiver, Receiver, Workspace};

/// Says whether a trouble's figures hold on so many dwells, each allowed `slack` more misses.
fn holds(trouble: &Trouble, world: &World, dwells: u64, slack: f64) -> bool {
    let receiver = Receiver::new(&world.radar(), &trouble.processing).unwrap();
    let rates = Rates::measure(&receiver, dwells, USUAL, |random| (trouble.draw)(world, random));
    let plain = World { band: 0.85, ..world.clone() };
    let of_noise =
        Rates::measure(&receiver, 4, USUAL, |random| dwell_of(&plain, Vec::new(), random))
            .mean_work();
    let share = |is: &dyn Fn(&subpulse::Report) -> bool| {
        rates.reports.iter().filter(|report| is(report)).count() as f64 / dwells as f64
    };
    let (noted, is_noted_rightly) = match trouble.note {
        Some(Some(kind)) => {
            (share(&|report| report.has(kind)), share(&|report| report.has(kind)) >= 0.9 - slack)
        }
        _ => (
            share(&|report| !report.notes().is_empty()),
            trouble.note.is_none() || share(&|report| !report.notes().is_empty()) <= 0.02 + slack,
        ),
    };
    let is_met = rates.found_share() >= trouble.least_found - slack
        && rates.sure_false_rate() <= trouble.most_false + slack
        && rates.mean_work() <= trouble.most_work * of_noise
        && is_noted_rightly;
    let verdict = if is_met { "" } else { ": NOT MET" };
    println!(
        "{:15} {:5} {rates}; noted {:.0}%; work {:.1}{verdict}",
        trouble.name,
        world.name(),
        100.0 * noted,
        rates.mean_work() / of_noise
    );
    is_met
}

fn all_hold(dwells: u64, slack: f64) -> bool {
    let all = troubles::all();
    let verdicts = all.iter().flat_map(|trouble| {
        trouble.worlds.iter().map(move |world| holds(trouble, world, dwells, slack))
    });
    verdicts.filter(|is_met| !is_met).count() == 0
}

#[test]
fn each_trouble_gives_the_targets_and_its_note() {
    assert!(all_hold(10, 0.15));
}

#[test]
#[ignore = "takes two minutes"]
fn the_rates_hold_for_each_trouble() {
    let (dwells, slack) = study(200);
    assert!(all_hold(dwells, slack));
}

fn mixed_troubles_hold(dwells: u64, most_false: f64) {
    let (mut sure_false, mut all) = (0, 0);
    for world in World::usual() {
        for (clutter, has_clutter) in
            [(Clutter::None, false), (Clutter::Adaptive, true), (Clutter::Notch, true)]
        {
            let receiver =
                Receiver::new(&world.radar(), &processing().with_clutter(clutter)).unwrap();
            let rates = Rates::measure(&receiver, dwells, USUAL, |random| {
                troubles::mixed(&world, has_clutter, random)
            });
            println!("{:5} {clutter:?}: {rates}", world.name());
            assert!(rates.reports.iter().all(|report| report.work() <= receiver.work_limit()));
            assert!(clutter == Clutter::Notch || rates.found_share() > 0.6);
            (sure_false, all) = (sure_false + rates.sure_false, all + dwells);
        }
    }
    assert!(sure_false as f64 <= most_false * all as f64, "{sure_false} in {all}");
}

#[test]
fn troubles_mixed_at_random_give_no_ghosts_and_no_work_past_the_limit() {
    mixed_troubles_hold(10, 0.1);
}

#[test]
#[ignore = "takes a minute"]
fn mixed_troubles_keep_the_false_rate() {
    let (dwells, slack) = study(200);
    mixed_troubles_hold(dwells, 0.05 + slack / 2.0);
}

#[test]
fn the_work_limit_keeps_the_strongest_and_says_so() {
    let ([world, _], mut is_cut) = (World::usual(), false);
    let receiver = Receiver::new(&world.radar(), &processing()).unwrap();
    for (name, (samples, movers)) in troubles::costly(&world, &mut Random::seed_from_u64(1)) {
        let report = receiver.report(samples.view(), 0, &mut Workspace::default()).unwrap();
        let is_found = |mover: &Mover| {
            report
                .targets()
                .iter()
                .any(|target| (target.range_rate_mps() - mover.rate_mps).abs() < 2.0)
        };
        println!(
            "{name}: {} of {} found, {:.2} of the limit",
            movers.iter().filter(|mover| is_found(mover)).count(),
            movers.len(),
            report.work() as f64 / receiver.work_limit() as f64
        );
        assert!(report.work() <= receiver.work_limit(), "{name}");
        assert!(
            !report.notes().is_empty() || report.targets().len() + 1 >= movers.len().max(2),
            "{name}"
        );
        if movers.len() > 100 {
            let found = [&movers[..30], &movers[movers.len() - 30..]]
                .map(|some| some.iter().filter(|mover| is_found(mover)).count());
            assert!(found[0] >= 24 && found[1] <= 3, "{name}: {found:?}");
            is_cut |= report.has(NoteKind::WorkLimit);
        }
    }
    assert!(is_cut);
}

#[test]
fn a_spread_note_says_where_how_strong_and_how_fast() {
    for world in World::usual() {
        let mut random = Random::seed_from_u64(2);
        let mut samples = world.noise(&mut random);
        add_clutter(&world, &mut samples, 150..250, [10.0, 130.0, 2.0], &mut random);
        let receiver = Receiver::new(&world.radar(), &processing()).unwrap();
        let report = receiver.report(samples.view(), 0, &mut Workspace::default()).unwrap();
        let ([], [note]) = (report.targets(), report.notes()) else { panic!("{report:?}") };
        // 100 lags of 10 dB in each of 16 pulses.
        let expected = [
            ("min_range_m", 10_120.0, 1e3),
            ("max_range_m", 13_870.0, 1e3),
            ("snr_db", 42.0, 2.0),
            ("range_rate_mps", 130.0, 1.0),
            ("width_mps", 2.0, 0.7),
        ];
        assert!(
            expected
                .iter()
                .all(|&(name, value, error)| (note.value(name).unwrap() - value).abs() < error),
            "{note:?}"
        );
    }
}

#[test]
fn interference_removal_costs_clean_data_nothing() {
    for world in World::usual() {
        let [removing, keeping] = [Interference::Remove, Interference::Keep].map(|choice| {
            let receiver =
                Receiver::new(&world.radar(), &processing().with_interference(choice)).unwrap();
            Rates::measure(&receiver, 10, USUAL, |random| {
                dwell_of(&world, vec![anywhere(random, 12.0), anywhere(random, 70.0)], random)
            })
            .reports
        });
        assert_eq!(removing, keeping);
    }
}

/// Reports from noise alone, over the number that was asked for.
fn false_share(world: &World, processing: Processing, is_by_pulse: bool, wanted: f64) -> f64 {
    let (radar, asked) = (world.radar(), processing.false_targets_per_dwell());
    let (whole, by_pulse) = (
        Receiver::new(&radar, &processing).unwrap(),
        PulseReceiver::new(&radar, &processing).unwrap(),
    );
    let count = |workspace: &mut Workspace, dwell: u64| {
        let random = &mut Random::seed_from_u64(dwell);
        let samples =
            if world.band == 1.0 { world.noise(random) } else { filtered_noise(world, random) };
        let reports = || {
            samples
                .rows()
                .into_iter()
                .map(|row| by_pulse.process_with(row, 0, &mut Workspace::default()).unwrap().len())
                .sum()
        };
        if is_by_pulse {
            reports()
        } else {
            whole.process_with(samples.view(), 0, workspace).unwrap().len()
        }
    };
    in_parallel((wanted / asked) as u64, &count).into_iter().sum::<usize>() as f64 / wanted
}

#[test]
#[ignore = "takes a minute"]
fn noise_gives_the_asked_false_rate_white_or_filtered() {
    let [code, sweep] = World::usual();
    let named = |name| {
        troubles::all()
            .into_iter()
            .find(|trouble| trouble.name == name)
            .unwrap()
            .worlds
            .pop()
            .unwrap()
    };
    let (plain, barker) = (named("narrow-filter"), named("unbalanced"));
    let meteors = World {
        carrier_hz: 46.5e6,
        sample_rate_hz: 1e6 / 6.0,
        width_s: 156e-6,
        gate: 85,
        delay_s: 486e-6,
        bursts: at_prfs(&[320.5], 8),
        ..barker
    };
    let of_meteors = Processing::new().with_max_speed_mps(72e3).unwrap();
    let long_plain = World { pulses: vec![Pulse::Code(vec![0.0])], ..code.clone() };
    let mut all_met = true;
    for (name, world, processing, bands) in [
        ("code", code.clone(), processing(), [1.0, 0.6]),
        ("code, short gate", World { gate: 128, ..code }, processing(), [1.0, 0.6]),
        ("sweep", sweep, processing(), [1.0, 0.6]),
        ("plain", plain, processing(), [1.0, 0.07]),
        ("long plain", long_plain, processing(), [1.0, 0.8]),
        ("meteors", meteors.clone(), of_meteors, [1.0, 0.6]),
        (
            "meteors, searched",
            meteors,
            of_meteors.with_max_acceleration_mps2(30e3).unwrap(),
            [1.0, 0.6],
        ),
    ] {
        for band in bands {
            let (world, asked) = (World { band, ..world.clone() }, |rate| {
                processing.with_false_targets_per_dwell(rate).unwrap()
            });
            let shares = [
                false_share(&world, asked(0.3), false, 120.0),
                // The narrowest band comes near the limit, and 200 reports give a rate only to 7%.
                false_share(&world, asked(1.0), true, if band < 0.1 { 1000.0 } else { 200.0 }),
            ];
            println!("{name:18} band {band:.2}: process {:.2}, pulses {:.2}", shares[0], shares[1]);
            all_met &= shares.iter().all(|share| (0.4..=1.3).contains(share));
        }
    }
    assert!(all_met);
}
