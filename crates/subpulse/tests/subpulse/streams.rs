//! Streams as ordinary radios record them: off-centre, real, with a wrong clock and tuning, and
//! with samples lost. The samples share no code with the aligner.

use std::f64::consts::TAU;

use crate::common::in_parallel;
use crate::common::rates::{Rates, USUAL, anywhere, dwell_of, study};
use crate::common::world::{Mover, Pulse, World, at_prfs, gaussian, single};
use crate::common::{Random, processing};
use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use subpulse::ndarray::{Array2, Axis, concatenate, s};
use subpulse::scene::{Scene, Target};
use subpulse::{
    Clutter, Complex32, Gate, NoteKind, OffsetPhase, PulseReceiver, Radar, Receiver, Waveform,
    Workspace,
};
use subpulse_condition::Aligner;

const DWELLS: usize = 6;

#[derive(Debug, Clone, Copy, Default)]
struct Radio {
    clock_ppm: f64,
    tuning_hz: f64,
    drift_hz_per_s: f64,
    rounds_intervals: bool,
    offset_hz: f64,
    is_real: bool,
    /// Samples that are lost, somewhere in dwell 2.
    lost: usize,
}

/// The stream, and each dwell's target with the samples that it starts and ends at.
fn record(
    world: &World,
    radio: Radio,
    random: &mut Random,
) -> (Vec<Complex32>, Vec<(Mover, [f64; 2])>) {
    let (rate_hz, (reach, kernel)) =
        (world.sample_rate_hz * (1.0 + 1e-6 * radio.clock_ppm), world.kernel());
    let (slivers, leakage_db) = (world.slivers(&world.pulses[0]), random.random_range(35.0..70.0));
    let sliver_s = world.width_s / slivers.len() as f64;
    let (mut stream, mut truths, mut time_s) =
        (Vec::new(), Vec::new(), random.random_range(2e-5..1e-3));
    for _ in 0..DWELLS {
        let (mover, start_s) =
            (Mover { range_m: random.random_range(5e3..12e3), ..anywhere(random, 20.0) }, time_s);
        for &interval_s in world
            .bursts
            .iter()
            .flat_map(|(intervals_s, pulses)| intervals_s.iter().cycle().take(*pulses))
        {
            stream.resize(((time_s + interval_s) * rate_hz) as usize + 40, Complex64::ZERO);
            for one in [mover, Mover { snr_db: leakage_db, ..Mover::default() }] {
                let amplitude = (10f64.powf(one.snr_db / 10.0) / (12.0 * world.width_s * rate_hz))
                    .sqrt()
                    * sliver_s
                    * rate_hz;
                for (index, sliver) in slivers.iter().enumerate() {
                    let left_s = time_s + (index as f64 + 0.5) * sliver_s;
                    let trip_s = 2.0 * (one.range_m + one.rate_mps * (left_s - start_s))
                        / (world.wave_mps - one.rate_mps);
                    let (value, at) = (
                        amplitude * sliver * Complex64::cis(-TAU * trip_s * world.carrier_hz),
                        (left_s + trip_s) * rate_hz,
                    );
                    let first = (at - reach as f64).ceil() as usize;
                    for (n, sample) in
                        (first..(at + reach as f64) as usize).zip(&mut stream[first..])
                    {
                        let step = (n as f64 - at + reach as f64) * 64.0;
                        *sample += value
                            * (kernel[step as usize]
                                + step.fract()
                                    * (kernel[step as usize + 1] - kernel[step as usize]));
                    }
                }
            }
            time_s += if radio.rounds_intervals {
                (interval_s * rate_hz).round() / rate_hz
            } else {
                interval_s
            };
        }
        truths.push((mover, [start_s * rate_hz, time_s * rate_hz]));
    }
    let heard = stream.iter().enumerate().map(|(n, value)| {
        let time_s = n as f64 / rate_hz;
        let hz = radio.offset_hz + radio.tuning_hz + radio.drift_hz_per_s * time_s / 2.0;
        let value = value * Complex64::cis(TAU * hz * time_s) + gaussian(random);
        single(if radio.is_real { (2.0 * value.re).into() } else { value })
    });
    (heard.collect(), truths)
}

fn continuous(world: &World, offset_hz: f64) -> Radar {
    let gate = Gate::new((world.sample_rate_hz / 8500.0) as usize, 0.0).unwrap();
    world.radar().to_builder().gate(gate).offset_hz(offset_hz).build().unwrap()
}

/// The targets in whole dwells, those of them that were found, and the other reports.
fn follow(world: &World, radio: Radio, random: &mut Random) -> [usize; 3] {
    let (mut stream, truths) = record(world, radio, random);
    let first = random.random_range(truths[2].1[0]..truths[2].1[1]);
    stream.drain(first as usize..first as usize + radio.lost);
    let is_whole = |(_, span): &&(Mover, [f64; 2])| {
        radio.lost == 0 || span[1] < first || span[0] > first + radio.lost as f64
    };
    let stream = &mut &stream[..];
    let mut aligner =
        Aligner::from_leakage(&continuous(world, radio.offset_hz), stream).unwrap().unwrap();
    let (radar, seen) = (aligner.radar().clone(), aligner.alignment().unwrap());
    assert!(
        (aligner.start() - truths[0].1[0]).abs() < 0.2,
        "{radio:?}: {} for {:?}",
        aligner.start(),
        truths[0]
    );
    assert!(
        (seen.tuning_error_hz - radio.tuning_hz).abs() < 100.0 + 1e-4 * radio.offset_hz,
        "{radio:?}: {seen:?}"
    );
    assert!(
        radio.rounds_intervals || (seen.clock_error_ppm - radio.clock_ppm).abs() < 2.0,
        "{radio:?}: {seen:?}"
    );

    let receiver = Receiver::new(&radar, &processing().with_clutter(Clutter::Notch)).unwrap();
    let (mut rows, mut reports) =
        (Array2::zeros((radar.pulses_per_dwell(), radar.row_samples())), Vec::new());
    for dwell in 0..DWELLS as u64 {
        let cut = aligner.cut(stream, dwell, rows.as_slice_mut().unwrap()).unwrap();
        if cut.pulses() == rows.nrows() && cut.missing().is_empty() {
            reports.extend(receiver.process(rows.view(), dwell).unwrap());
        }
    }
    let is_at = |report: &subpulse::Target, mover: &Mover| {
        (report.range_m() - mover.range_m).abs() < USUAL.0
            && (report.range_rate_mps() - mover.rate_mps).abs() < USUAL.1
    };
    let whole = truths.iter().filter(is_whole);
    let found =
        whole.clone().filter(|(mover, _)| reports.iter().any(|report| is_at(report, mover)));
    let others =
        reports.iter().filter(|report| !truths.iter().any(|(mover, _)| is_at(report, mover)));
    [whole.count(), found.count(), others.count()]
}

fn streams_hold(streams: u64, slack: f64) {
    type Draw = fn(&mut Random) -> Radio;
    let clock: Draw =
        |random| Radio { clock_ppm: random.random_range(-50.0..50.0), ..Radio::default() };
    let tuning: Draw = |random| Radio {
        tuning_hz: random.random_range(-50e3..50e3),
        drift_hz_per_s: 1e3,
        ..Radio::default()
    };
    let rounded: Draw = |_| Radio { rounds_intervals: true, ..Radio::default() };
    let dropped: Draw =
        |random| Radio { lost: 60_000f64.powf(random.random()) as usize, ..Radio::default() };
    let real: Draw = |random| Radio {
        offset_hz: 14.1e6,
        is_real: true,
        clock_ppm: random.random_range(-50.0..50.0),
        ..Radio::default()
    };
    let all = |random: &mut Random| Radio {
        clock_ppm: clock(random).clock_ppm,
        lost: dropped(random).lost,
        offset_hz: 3e5,
        ..tuning(random)
    };
    type Any<'a> = &'a (dyn Fn(&mut Random) -> Radio + Sync);
    let kinds: [(&str, Any<'_>); 6] = [
        ("clock", &clock),
        ("tuning", &tuning),
        ("rounded", &rounded),
        ("dropped", &dropped),
        ("real", &real),
        ("all", &all),
    ];
    let mut all_met = true;
    for (name, draw) in kinds {
        let bursts = [(3500.0, 7), (5500.0, 11), (6500.0, 13), (8500.0, 17)]
            .iter()
            .flat_map(|&(prf_hz, pulses)| at_prfs(&[prf_hz], pulses));
        let (sample_rate_hz, band) = if name == "real" { (8e6, 0.35) } else { (4e6, 0.7) };
        let worlds = World::usual().map(|world| World {
            bursts: bursts.clone().collect(),
            sample_rate_hz,
            band,
            ..world
        });
        let run = |seed: u64| {
            let random = &mut Random::seed_from_u64(seed);
            follow(&worlds[seed as usize % 2], draw(random), random)
        };
        let counts = in_parallel(streams, &|_, seed| run(seed))
            .into_iter()
            .fold([0; 3], |a, b| [0, 1, 2].map(|index| a[index] + b[index]));
        let [found, others] = [counts[1], counts[2]].map(|count| count as f64 / counts[0] as f64);
        println!(
            "{name:8} found {:5.1}% of {}; false a dwell {others:.3}",
            100.0 * found,
            counts[0]
        );
        all_met &= found >= 0.97 - slack && others <= 0.05 + slack;
    }
    assert!(all_met);
}

#[test]
fn the_leakage_is_followed() {
    streams_hold(2, 0.1);
}

#[test]
#[ignore = "takes a quarter of a minute"]
fn the_rates_hold_for_streams() {
    let (streams, slack) = study(48);
    streams_hold(streams, slack);
}

fn offsets_hold(dwells: u64, slack: f64) {
    for (offset_hz, phase, is_real) in [
        (750e3, OffsetPhase::Running, false),
        (-2.1e6, OffsetPhase::PerPulse, false),
        (30.1e6, OffsetPhase::Running, true),
    ] {
        for world in World::usual().map(|world| World {
            sample_rate_hz: 8e6,
            gate: 1024,
            band: 0.42,
            ..world
        }) {
            let radar = world
                .radar()
                .to_builder()
                .offset_hz(offset_hz)
                .offset_phase(phase)
                .build()
                .unwrap();
            let rates = Rates::measure(
                &Receiver::new(&radar, &processing()).unwrap(),
                dwells,
                USUAL,
                |random| {
                    let (mut samples, movers) =
                        dwell_of(&world, vec![anywhere(random, 18.0)], random);
                    let sent = world.sent();
                    for ((row, n), sample) in samples.indexed_iter_mut() {
                        let time_s = world.delay_s
                            + n as f64 / 8e6
                            + if phase == OffsetPhase::Running { sent[row].0 } else { 0.0 };
                        *sample = *sample * single(Complex64::cis(TAU * offset_hz * time_s))
                            + Complex32::new(3.0, -2.0);
                        sample.im = if is_real { 0.0 } else { sample.im };
                    }
                    (samples, movers)
                },
            );
            println!("{offset_hz:9} Hz, real {is_real:5} {:5} {rates}", world.name());
            assert!(rates.found_share() >= 0.97 - slack && rates.sure_false_rate() <= 0.05 + slack);
            assert!(
                rates.reports.iter().filter(|report| !report.notes().is_empty()).count() as u64
                    <= dwells / 20
            );
        }
    }
}

#[test]
fn a_pulse_may_lie_off_the_centre() {
    offsets_hold(5, 0.2);
}

#[test]
#[ignore = "takes a quarter of a minute"]
fn the_rates_hold_off_the_centre() {
    let (dwells, slack) = study(200);
    offsets_hold(dwells, slack);
}

#[test]
fn every_receiver_undoes_the_offset_that_the_simulator_makes() {
    let world = World {
        pulses: vec![Pulse::random_code(25, &mut Random::seed_from_u64(1))],
        ..World::usual()[0].clone()
    };
    let described = world.radar().to_builder().offset_hz(-1.234_567e6).build().unwrap();
    let recorded =
        described.with_pulses(vec![Waveform::recorded(25e-6).unwrap()], described.gate()).unwrap();
    for radar in [described, recorded] {
        let samples = Scene::new(radar.clone())
            .with_target(Target::new(9e3, 700.0, 40.0).unwrap())
            .dwell(1, 5)
            .unwrap();
        let target =
            &Receiver::new(&radar, &processing()).unwrap().process(samples.view(), 5).unwrap()[0];
        assert!(
            (target.range_m() - 9e3).abs() < 5.0 && (target.range_rate_mps() - 700.0).abs() < 0.1,
            "{target:?}"
        );
        let echo = &PulseReceiver::new(&radar, &processing())
            .unwrap()
            .process(samples.row(3), 323)
            .unwrap()[0];
        assert!((echo.range_rate_mps().unwrap() - 700.0).abs() < 100.0, "{echo:?}");
    }
}

#[test]
fn rows_that_are_missing_give_no_sure_wrong_target() {
    for world in World::usual() {
        let receiver = Receiver::new(&world.radar(), &processing()).unwrap();
        let outcome = |seed: u64| {
            let random = &mut Random::seed_from_u64(seed);
            let snr_db = random.random_range(16.0..35.0);
            let [(one, movers), (next, later)] =
                [0; 2].map(|_| dwell_of(&world, vec![anywhere(random, snr_db)], random));
            let (both, lost) = (concatenate![Axis(0), one, next], random.random_range(1..64));
            let at = if seed.is_multiple_of(2) { 0 } else { random.random_range(0..64) };
            let rows = concatenate![
                Axis(0),
                both.slice(s![..at, ..]),
                both.slice(s![at + lost..64 + lost, ..])
            ];
            let report = receiver.report(rows.view(), 0, &mut Workspace::default()).unwrap();
            let is_true = |rate_mps: f64| {
                movers.iter().chain(&later).any(|mover| (mover.rate_mps - rate_mps).abs() < 4.0)
            };
            let wrong = report
                .targets()
                .iter()
                .filter(|one| !one.is_ambiguous() && !is_true(one.range_rate_mps()));
            (wrong.count(), usize::from(report.has(NoteKind::Timing)))
        };
        let (wrong, noted) = in_parallel(100, &|_, seed| outcome(seed))
            .into_iter()
            .fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1));
        println!(
            "{}: {wrong} sure wrong targets and {noted} timing notes in 100 dwells",
            world.name()
        );
        assert!(wrong <= 5 && noted >= 30);
    }
}
