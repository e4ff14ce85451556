//! Targets past the pulse interval, and satellites under long pulses of many codes.

use crate::common::rates::{Rates, USUAL, anywhere, dwell_of, study};
use crate::common::world::{Mover, Pulse, World, at_prfs, gaussian, single};
use crate::common::{Random, processing};
use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use subpulse::ndarray::{Array2, Axis, concatenate};
use subpulse::scene::{self, Scene};
use subpulse::{Complex32, NoteKind, Processing, Radar, Receiver, Waveform, Workspace};

fn far_worlds() -> [World; 2] {
    let bursts = at_prfs(&[7130.0, 7870.0, 8530.0, 9290.0, 10070.0, 11210.0], 24);
    let world = World {
        sample_rate_hz: 8e6,
        width_s: 1e-5,
        gate: 630,
        delay_s: 1e-5,
        bursts,
        ..World::usual()[0].clone()
    };
    [Pulse::random_code(40, &mut Random::seed_from_u64(1)), Pulse::Sweep(4e6)]
        .map(|pulse| World { pulses: vec![pulse], ..world.clone() })
}

fn far_rates(world: &World, dwells: u64, snrs_db: &[f64]) -> Rates {
    let receiver =
        Receiver::new(&world.radar(), &processing().with_max_range_m(100e3).unwrap()).unwrap();
    Rates::measure(&receiver, dwells, USUAL, |random| {
        let far = |&snr_db: &f64| Mover {
            range_m: random.random_range(3e3..98e3),
            ..anywhere(random, snr_db)
        };
        dwell_of(world, snrs_db.iter().map(far).collect(), random)
    })
}

#[test]
fn far_targets_are_unfolded_whatever_the_pulses_and_their_times() {
    let [code, sweep] = far_worlds();
    let in_turn = World {
        pulses: (1..=3)
            .map(|seed| Pulse::random_code(40, &mut Random::seed_from_u64(seed)))
            .collect(),
        ..code.clone()
    };
    let staggered =
        World { bursts: vec![(vec![97e-6, 131e-6, 113e-6, 89e-6, 122e-6], 80)], ..code.clone() };
    let with_gaps = World { gap_s: 3e-4, ..sweep.clone() };
    for (name, world) in [
        ("code", code),
        ("sweep", sweep),
        ("in turn", in_turn),
        ("staggered", staggered),
        ("gaps", with_gaps),
    ] {
        let rates = far_rates(&world, 10, &[45.0, 20.0]);
        println!("{name}: {rates}");
        assert!(rates.found.len() >= 18 && rates.sure_false <= 1, "{name}: {rates}");
    }
}

#[test]
#[ignore = "takes half a minute"]
fn the_rates_hold_for_far_targets() {
    for world in far_worlds() {
        let (dwells, slack) = study(200);
        let rates = far_rates(&world, dwells, &[17.0, 17.0]);
        println!("far {:5} {rates}", world.name());
        assert!(rates.found_share() >= 0.92 - slack && rates.sure_false_rate() <= 0.05 + slack);
    }
}

#[test]
fn one_prf_leaves_the_range_in_doubt_unless_its_codes_take_turns() {
    let [code, _] = far_worlds();
    let codes: Vec<_> =
        (1..=8).map(|seed| Pulse::random_code(40, &mut Random::seed_from_u64(seed))).collect();
    let processing = processing().with_max_range_m(100e3).unwrap().with_unfold(true);
    for (pulses, range_m, is_ambiguous) in
        [(&codes[..1], 5e3, true), (&codes[..], 5e3 + 3.0 * 14_989.6, false)]
    {
        let world = World { pulses: pulses.into(), bursts: at_prfs(&[10e3], 64), ..code.clone() };
        let mover = Mover {
            range_m: 5e3 + 3.0 * 14_989.6,
            rate_mps: 900.0,
            acceleration_mps2: 0.0,
            snr_db: 30.0,
        };
        let (samples, _) = dwell_of(&world, vec![mover], &mut Random::seed_from_u64(1));
        let targets =
            Receiver::new(&world.radar(), &processing).unwrap().process(samples.view(), 0).unwrap();
        assert!(
            targets.len() == 1
                && (targets[0].range_m() - range_m).abs() < 10.0
                && targets[0].is_ambiguous() == is_ambiguous,
            "{targets:?}"
        );
    }
}

#[test]
fn the_simulator_puts_far_echoes_where_the_slow_generator_does() {
    let [world, _] = far_worlds();
    let mover = Mover { range_m: 83e3, rate_mps: -2000.0, acceleration_mps2: 0.0, snr_db: 0.0 };
    let scene =
        Scene::new(world.radar()).with_target(scene::Target::new(83e3, -2000.0, 0.0).unwrap());
    let ours = scene.with_noise_power(0.0).unwrap().dwell(1, 0).unwrap();
    let mut slow = ours.mapv(|_| Complex32::ZERO);
    world.add_with(&mut slow, &mover, |_, _| Complex64::ONE);
    let product = |a: &Array2<Complex32>, b: &Array2<Complex32>, row: usize| {
        a.row(row).dot(&b.row(row).mapv(|value| value.conj())).norm()
    };
    let sum = |a, b| (0..ours.nrows()).map(|row| product(a, b, row)).sum::<f32>();
    assert!(sum(&ours, &slow).powi(2) > 0.99 * sum(&ours, &ours) * sum(&slow, &slow));
}

/// 930 MHz, and codes of 64 chips in 1.92 ms, of which ten at 50 Hz make a dwell.
fn satellite_world(codes: usize) -> World {
    let random = &mut Random::seed_from_u64(3);
    let mut code =
        |_| Pulse::Code((0..64).map(|_| if random.random() { 180.0 } else { 0.0 }).collect());
    World {
        carrier_hz: 930e6,
        sample_rate_hz: 1e6,
        pulses: (0..codes).map(&mut code).collect(),
        width_s: 1920e-6,
        gate: 6610,
        delay_s: 5330e-6,
        bursts: at_prfs(&[50.0], 10),
        ..World::usual()[0].clone()
    }
}

fn searching() -> Processing {
    Processing::new()
        .with_max_speed_mps(7200.0)
        .unwrap()
        .with_max_acceleration_mps2(200.0)
        .unwrap()
        .with_unfold(true)
}

fn recorded(world: &World) -> Radar {
    let radar = world.radar();
    radar.with_pulses(vec![Waveform::recorded(world.width_s).unwrap()], radar.gate()).unwrap()
}

/// `snr_db` is that of all ten pulses.
fn satellite_rates(is_recorded: bool, dwells: u64, snr_db: f64) -> (Rates, u64) {
    let world = satellite_world(128);
    let receiver =
        Receiver::new(&if is_recorded { recorded(&world) } else { world.radar() }, &searching())
            .unwrap();
    let world = World { pulses: world.pulses[..10].into(), ..world };
    let rates = Rates::measure(&receiver, dwells, (4500.0, 30.0), |random| {
        let [range_m, rate_mps, acceleration_mps2] =
            [810e3..1490e3, -7e3..7e3, 0.0..200.0].map(|span| random.random_range(span));
        let mover =
            Mover { range_m, rate_mps, acceleration_mps2, snr_db: snr_db + 10.0 * 1.2f64.log10() };
        let phases: Vec<_> = (0..10)
            .map(|_| {
                if is_recorded {
                    Complex64::cis(random.random_range(0.0..7.0))
                } else {
                    Complex64::ONE
                }
            })
            .collect();
        let mut samples = world.noise(random);
        world.add_with(&mut samples, &mover, |pulse, _| phases[pulse]);
        let copy = |(pulse, n): (usize, usize)| {
            let Pulse::Code(phases_deg) = &world.pulses[pulse] else { unreachable!() };
            // A sample on a chip's edge is halfway between two chips.
            let chip = |n: usize| Complex64::cis(phases_deg[n / 30].to_radians());
            single(
                50.0 * phases[pulse] * (chip(n) + n.checked_sub(1).map_or(Complex64::ZERO, chip))
                    + gaussian(random),
            )
        };
        let copies = Array2::from_shape_fn((10, if is_recorded { 1920 } else { 0 }), copy);
        (concatenate![Axis(1), copies, samples], vec![mover])
    });
    (rates, receiver.memory_bytes())
}

fn satellites_hold(dwells: u64, slack: f64) {
    for (is_recorded, snr_db) in [(false, 16.0), (true, 16.0), (false, 35.0), (true, 35.0)] {
        let (rates, memory_bytes) = satellite_rates(is_recorded, dwells, snr_db);
        let median = |error: &dyn Fn(&subpulse::Target, &Mover) -> f64| {
            subpulse::detect::median(
                &mut rates
                    .found
                    .iter()
                    .map(|(target, mover)| error(target, mover).abs())
                    .collect::<Vec<_>>(),
            )
        };
        let errors = [
            median(&|target, mover| target.range_m() - mover.range_m),
            median(&|target, mover| target.range_rate_mps() - mover.rate_mps),
            median(&|target, mover| target.acceleration_mps2().unwrap() - mover.acceleration_mps2),
        ];
        println!(
            "satellite, recorded {is_recorded}, {snr_db} dB: {rates}; median errors {errors:.3?}"
        );
        let false_rate = (rates.sure_false + rates.flagged_false) as f64 / dwells as f64;
        assert!(false_rate <= 0.03 + slack && memory_bytes < 30 << 20);
        if snr_db < 20.0 {
            assert!(rates.found_share() >= 0.85 - slack);
        } else {
            assert!(
                rates.found_share() == 1.0
                    && errors[0] < 25.0
                    && errors[1] < 0.1
                    && errors[2] < 0.7
            );
        }
    }
}

#[test]
fn satellites_are_found_under_described_and_recorded_pulses() {
    satellites_hold(6, 0.2);
}

#[test]
#[ignore = "takes half a minute"]
fn the_rates_hold_for_satellites() {
    let (dwells, slack) = study(200);
    satellites_hold(dwells, slack);
}

#[test]
fn a_recorded_pulse_may_lie_in_the_gate_and_one_that_is_missing_is_noted() {
    for delay_s in [-2e-6, 0.0, 30e-6] {
        let world = World { delay_s, ..World::usual()[0].clone() };
        let (radar, target) = (recorded(&world), scene::Target::new(11e3, -2100.0, 25.0).unwrap());
        let receiver = Receiver::new(&radar, &processing()).unwrap();
        let mut samples = Scene::new(radar.clone()).with_target(target).dwell(1, 0).unwrap();
        let report = receiver.report(samples.view(), 0, &mut Workspace::default()).unwrap();
        let ([found], []) = (report.targets(), report.notes()) else { panic!("{report:?}") };
        assert!(
            (found.range_m() - 11e3).abs() < 10.0 && (found.range_rate_mps() + 2100.0).abs() < 0.5,
            "{found:?}"
        );
        let random = &mut Random::seed_from_u64(1);
        samples.mapv_inplace(|_| single(gaussian(random)));
        let report = receiver.report(samples.view(), 0, &mut Workspace::default()).unwrap();
        assert!(report.targets().is_empty() && report.has(NoteKind::Timing), "{report:?}");
    }
}
