//! Targets that accelerate and walk, and pulses at any times, on echoes from an independent source.

use crate::common::rates::{Rates, Tolerance, USUAL, anywhere, dwell_of, study};
use crate::common::world::{Mover, Pulse, World, at_prfs};
use crate::common::{Random, processing};
use rand::{Rng, SeedableRng};
use subpulse::scene::{self, Scene};
use subpulse::{Processing, Receiver};

struct Case {
    worlds: [World; 2],
    processing: Processing,
    draw: Box<dyn Fn(&mut Random) -> Mover + Sync>,
    tolerance: Tolerance,
    least_found: f64,
    most_false: f64,
}

fn usual(least_found: f64, draw: impl Fn(&mut Random) -> Mover + Sync + 'static) -> Case {
    Case {
        worlds: World::usual(),
        processing: processing(),
        draw: Box::new(draw),
        tolerance: USUAL,
        least_found,
        most_false: 0.03,
    }
}

fn with_pulses(world: World, chips: usize) -> [World; 2] {
    [
        Pulse::random_code(chips, &mut Random::seed_from_u64(1)),
        Pulse::Sweep(chips as f64 / world.width_s),
    ]
    .map(|pulse| World { pulses: vec![pulse], ..world.clone() })
}

fn accelerating(random: &mut Random, snr_db: f64) -> Mover {
    Mover { acceleration_mps2: random.random_range(-300.0..300.0), ..anywhere(random, snr_db) }
}

fn within(
    random: &mut Random,
    range_m: std::ops::Range<f64>,
    top_mps: f64,
    top_mps2: f64,
    snr_db: f64,
) -> Mover {
    let [rate_mps, acceleration_mps2] =
        [top_mps, top_mps2].map(|top| top * random.random_range(-1.0..1.0));
    Mover { range_m: random.random_range(range_m), rate_mps, acceleration_mps2, snr_db }
}

const NAMES: [&str; 9] = [
    "accelerating",
    "accelerating-faint",
    "walking",
    "gaps",
    "no-top-speed",
    "staggered",
    "sonar",
    "one PRF",
    "meteor",
];

fn case(name: &str) -> Case {
    let [base, _] = World::usual();
    let searching = |top_mps, top_mps2| {
        Processing::new()
            .with_max_speed_mps(top_mps)
            .unwrap()
            .with_max_acceleration_mps2(top_mps2)
            .unwrap()
    };
    match name {
        "accelerating" => usual(0.97, |random| {
            let snr_db = random.random_range(20.0..45.0);
            accelerating(random, snr_db)
        }),
        "accelerating-faint" => Case {
            processing: searching(3500.0, 300.0),
            ..usual(0.90, |random| accelerating(random, 13.0))
        },
        "walking" => {
            let bursts = at_prfs(&[1523.4, 1811.9, 2093.7], 64);
            let world = World {
                carrier_hz: 1.3e9,
                sample_rate_hz: 40e6,
                width_s: 5e-6,
                gate: 1024,
                delay_s: 60e-6,
                bursts,
                ..base
            };
            // 13 dB for 64 pulses.
            let draw = |random: &mut Random| within(random, 9.5e3..11.5e3, 3400.0, 0.0, 5.73);
            Case { worlds: with_pulses(world, 100), most_false: 0.05, ..usual(0.92, draw) }
        }
        "gaps" => Case {
            worlds: World::usual().map(|world| World { gap_s: 1.37e-3, ..world }),
            ..usual(0.97, |random| anywhere(random, 18.0))
        },
        "no-top-speed" => {
            let bursts = vec![(vec![1e-3], 16), (vec![1.0 / 750.0], 12)];
            let world = World {
                carrier_hz: 435e6,
                sample_rate_hz: 1e6,
                width_s: 1e-4,
                gate: 403,
                delay_s: 5e-4,
                bursts,
                ..base
            };
            let draw = |random: &mut Random| within(random, 80e3..110e3, 400.0, 0.0, 18.0);
            Case {
                worlds: with_pulses(world, 50),
                processing: Processing::new(),
                ..usual(0.97, draw)
            }
        }
        "staggered" => {
            let bursts = vec![(vec![431e-6, 607e-6, 523e-6, 479e-6, 661e-6], 60)];
            Case {
                worlds: World::usual().map(|world| World { bursts: bursts.clone(), ..world }),
                ..usual(0.93, |random| anywhere(random, 14.0))
            }
        }
        // Up to 1% of the wave's speed, which stretches the echo by more than a chip.
        "sonar" => {
            let bursts = at_prfs(&[11.0, 12.7, 14.3], 6);
            let world = World {
                carrier_hz: 40e3,
                sample_rate_hz: 8e3,
                wave_mps: 1485.4,
                width_s: 15e-3,
                gate: 520,
                delay_s: 2e-3,
                bursts,
                ..base
            };
            let draw = |random: &mut Random| {
                let mover = within(random, 20.0..22.0, 15.0, 0.2, 25.0);
                Mover { range_m: mover.range_m - 0.7 * mover.rate_mps, ..mover }
            };
            Case {
                worlds: with_pulses(world, 60),
                processing: searching(15.5, 0.2),
                tolerance: (0.1, 0.02),
                ..usual(0.97, draw)
            }
        }
        "one PRF" => {
            let world = World { carrier_hz: 1.3e9, bursts: at_prfs(&[2000.0], 64), ..base };
            let draw = |random: &mut Random| anywhere(random, 32.0);
            Case {
                worlds: with_pulses(world, 50),
                processing: processing().with_unfold(true),
                ..usual(0.97, draw)
            }
        }
        "meteor" => {
            let bursts = at_prfs(&[980.0], 16);
            let world = World {
                carrier_hz: 50e6,
                sample_rate_hz: 1e6,
                width_s: 50e-6,
                gate: 200,
                delay_s: 534e-6,
                bursts,
                ..base
            };
            let draw = |random: &mut Random| within(random, 85e3..100e3, 70e3, 90e3, 38.0);
            Case {
                worlds: with_pulses(world, 25),
                processing: searching(75e3, 1e5).with_unfold(true),
                tolerance: (150.0, 150.0),
                ..usual(0.97, draw)
            }
        }
        _ => unreachable!(),
    }
}

impl Case {
    fn rates(&self, world: &World, dwells: u64, gain_db: f64) -> Rates {
        let receiver = Receiver::new(&world.radar(), &self.processing).unwrap();
        Rates::measure(&receiver, dwells, self.tolerance, |random| {
            let mover = (self.draw)(random);
            // The receiver is not told the filter that shaped the echoes.
            let world = World { band: random.random_range(0.8..0.95), ..world.clone() };
            dwell_of(&world, vec![Mover { snr_db: mover.snr_db + gain_db, ..mover }], random)
        })
    }
}

#[test]
fn each_kind_of_motion_and_timing_is_measured() {
    for (name, case) in NAMES.map(|name| (name, case(name))) {
        for world in &case.worlds {
            let rates = case.rates(world, 16, 3.0);
            assert!(
                rates.found.len() >= 15 && rates.sure_false <= 1,
                "{name}, {}: {rates}",
                world.name()
            );
            assert!(
                rates.errors_in_sigmas().iter().all(|rms| rms.is_nan() || *rms < 2.0),
                "{name}: {rates}"
            );
        }
    }
}

#[test]
#[ignore = "takes a minute or two"]
fn the_rates_hold_for_each_kind() {
    let mut all_met = true;
    for (name, case) in NAMES.map(|name| (name, case(name))) {
        for world in &case.worlds {
            let (dwells, slack) = study(300);
            let rates = case.rates(world, dwells, 0.0);
            let is_met = rates.found_share() >= case.least_found - slack
                && rates.sure_false_rate() <= case.most_false + slack
                && rates.sure() as f64 >= (0.9 - slack) * rates.found.len() as f64
                && rates
                    .errors_in_sigmas()
                    .iter()
                    .all(|rms| rms.is_nan() || (rms - 1.0).abs() <= 0.3 + 2.0 * slack);
            println!(
                "{name:18} {:5} {rates}{}",
                world.name(),
                if is_met { "" } else { ": NOT MET" }
            );
            all_met &= is_met;
        }
    }
    assert!(all_met);
}

#[test]
#[ignore = "takes two minutes"]
fn a_sure_report_has_the_right_fold_at_any_snr() {
    let mut all_met = true;
    for (name, case) in NAMES.map(|name| (name, case(name))) {
        let gains_db: &[f64] = match name {
            "accelerating" => &[-12.0, -6.0, 15.0],
            "meteor" => &[-24.0, -12.0, 15.0],
            "one PRF" | "no-top-speed" | "sonar" => &[-12.0, -6.0, 25.0],
            _ => &[-6.0, -3.0, 30.0],
        };
        for world in &case.worlds {
            let (dwells, slack) = study(if name == "walking" { 40 } else { 120 });
            let all: Vec<Rates> =
                gains_db.iter().map(|&gain_db| case.rates(world, dwells, gain_db)).collect();
            for (rates, gain_db) in all.iter().zip(gains_db) {
                println!(
                    "{name:18} {:5} {gain_db:+3} dB: {rates}; {} sure wrong folds",
                    world.name(),
                    rates.sure_wrong_folds
                );
            }
            let (wrong, sure) = all
                .iter()
                .fold((0, 0), |sum, rates| (sum.0 + rates.sure_wrong_folds, sum.1 + rates.sure()));
            all_met &= wrong as f64 <= (0.01 + slack) * (sure + wrong) as f64;
        }
    }
    assert!(all_met);
}

#[test]
fn the_simulator_agrees_with_the_slow_echoes() {
    for name in ["accelerating", "staggered", "sonar", "meteor"] {
        let case = case(name);
        for (seed, world) in case.worlds.iter().enumerate() {
            let mover = (case.draw)(&mut Random::seed_from_u64(seed as u64));
            let target = scene::Target::new(mover.range_m, mover.rate_mps, 0.0)
                .unwrap()
                .with_acceleration_mps2(mover.acceleration_mps2);
            let ours = Scene::new(world.radar())
                .with_target(target.unwrap())
                .with_noise_power(0.0)
                .unwrap()
                .dwell(1, 0)
                .unwrap();
            let mut slow = ours.mapv(|_| 0.0.into());
            World { band: 0.9, ..world.clone() }.add_with(&mut slow, &mover, |_, _| 1.0.into());
            let rows = subpulse::ndarray::s![..world.bursts[0].1, ..];
            let product =
                |a: &subpulse::ndarray::Array2<subpulse::Complex32>,
                 b: &subpulse::ndarray::Array2<subpulse::Complex32>| {
                    (&a.slice(rows) * &b.slice(rows).mapv(|value| value.conj())).sum().norm()
                };
            let likeness =
                product(&ours, &slow).powi(2) / (product(&ours, &ours) * product(&slow, &slow));
            assert!(likeness > 0.999, "{name}, {}: {likeness}", world.name());
        }
    }
}

#[test]
fn the_coarse_speed_matches_its_standard_error() {
    let (case, folding) = (case("one PRF"), processing());
    let receiver = Receiver::new(&case.worlds[0].radar(), &folding).unwrap();
    let rates = Rates::measure(&receiver, 100, (75.0, f64::INFINITY), |random| {
        dwell_of(&case.worlds[0], vec![anywhere(random, 22.0)], random)
    });
    let errors = rates.found.iter().map(|(target, mover)| {
        (target.coarse_range_rate_mps().unwrap() - mover.rate_mps)
            / target.coarse_range_rate_sigma_mps().unwrap()
    });
    let rms = (errors.map(|error| error * error).sum::<f64>() / 100.0).sqrt();
    assert!(rates.found.len() == 100 && (rms - 1.0).abs() < 0.25, "{rms}");
}

#[test]
fn nine_in_ten_are_sure_at_the_stated_snr() {
    let case = case("one PRF");
    let receiver = Receiver::new(&case.worlds[0].radar(), &case.processing).unwrap();
    // The stated SNR is that of 64 pulses.
    let snr_db = receiver.unfolding_snr_db().unwrap() - 10.0 * (64f64 / 12.0).log10();
    let rates = Rates::measure(&receiver, 100, USUAL, |random| {
        dwell_of(&case.worlds[0], vec![anywhere(random, snr_db)], random)
    });
    assert!((78..=98).contains(&rates.sure()) && rates.sure_false <= 2, "{snr_db} dB: {rates}");
}

#[test]
fn chosen_waveforms_are_used_alone() {
    let mut random = Random::seed_from_u64(5);
    let case = case("meteor");
    let pulses = (0..5).map(|_| Pulse::random_code(25, &mut random)).collect();
    let world = World { pulses, bursts: at_prfs(&[980.0], 30), ..case.worlds[0].clone() };
    let receiver = Receiver::for_waveforms(&world.radar(), &case.processing, &[1, 4]).unwrap();
    let rates = Rates::measure(&receiver, 20, case.tolerance, |random| {
        let (mut samples, movers) = dwell_of(&world, vec![(case.draw)(random)], random);
        // The other pulses hold something else altogether.
        samples
            .indexed_iter_mut()
            .filter(|((pulse, _), _)| !matches!(pulse % 5, 1 | 4))
            .for_each(|(_, sample)| *sample *= 1e3);
        (samples, movers)
    });
    assert!(rates.sure() == 20 && rates.sure_false == 0, "{rates}");
    for (chosen, words) in [(&[7][..], "numbered 0 to 4"), (&[2], "two pulses")] {
        let short = World { bursts: at_prfs(&[980.0], 5), ..world.clone() };
        let refusal = Receiver::for_waveforms(&short.radar(), &case.processing, chosen)
            .unwrap_err()
            .to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
}

/// A pulse of one or a few samples tolerates shifts that no target in its gate could have.
#[test]
fn the_default_span_suits_a_short_plain_pulse() {
    let [base, _] = World::usual();
    let plain = World { pulses: vec![Pulse::Code(vec![0.0])], ..base };
    let tiny = World {
        carrier_hz: 60.5e9,
        sample_rate_hz: 4.992e9,
        width_s: 0.2003e-9,
        gate: 4,
        delay_s: 9.248e-9,
        bursts: at_prfs(&[3000.0], 128),
        ..plain.clone()
    };
    let short = World { width_s: 0.5e-6, gate: 64, bursts: at_prfs(&[2000.0], 32), ..plain };
    for (world, range_m, top_mps) in [(tiny, 1.42..1.44, 0.3), (short, 5e3..6e3, 20.0)] {
        let radar = world.radar();
        let receiver = Receiver::new(&radar, &Processing::new()).unwrap();
        let gate_m = radar.range_m(-1.0)..radar.range_m(world.gate as f64);
        let rates =
            Rates::measure(&receiver, 30, (radar.range_step_m(), 0.05 * top_mps), |random| {
                dwell_of(&world, vec![within(random, range_m.clone(), top_mps, 0.0, 18.0)], random)
            });
        assert!(rates.found.len() >= 29, "{rates}");
        assert!(
            rates
                .reports
                .iter()
                .flat_map(|report| report.targets())
                .all(|target| gate_m.contains(&target.range_m()))
        );
    }
}
