//! Radars and settings beyond the paper's.

use crate::common::*;
use rand::Rng;
use subpulse::ndarray::Array2;
use subpulse::waveform::Polyphase;
use subpulse::{Burst, Clutter, Error, Gate, Method, Processing, Radar, Receiver, Sweep, Waveform};

/// One target a dwell, from faint to very strong, anywhere in the span.
fn assert_finds_all(name: &str, radar: &Radar, processing: &Processing, dwells: u64) {
    let receiver = Receiver::new(radar, processing).unwrap();
    let top_mps = 0.97 * receiver.max_speed_mps();
    let tally = trials(&receiver, dwells, 1, |random| {
        let rate_mps = random.random_range(-top_mps..top_mps);
        let truths =
            vec![(random.random_range(6e3..15e3), rate_mps, random.random_range(18.0..60.0))];
        (scene(radar, &truths), truths)
    });
    assert!(tally.found == tally.targets && tally.false_reports <= 2, "{name}: {tally:?}");
}

#[test]
fn every_kind_of_pulse_works() {
    let sampled = Waveform::sampled(&sweep(Sweep::Down).sample(4e6).unwrap(), 4e6);
    for (name, waveform) in [
        ("down-sweep", Ok(sweep(Sweep::Down))),
        ("full-band sweep", Waveform::lfm(4e6, 25e-6, Sweep::Up)),
        ("long sweep", Waveform::lfm(1e6, 50e-6, Sweep::Up)),
        ("sampled sweep", sampled),
        ("Barker", Waveform::barker(13, 13e-6)),
        ("Frank", Waveform::polyphase(Polyphase::Frank, 49, 24.5e-6)),
        ("P4", Waveform::polyphase(Polyphase::P4, 50, 25e-6)),
        ("noise", Waveform::noise(50, 1, 25e-6)),
        ("a chip a sample", Waveform::random_code(100, 1, 25e-6)),
        ("uneven chips", Waveform::random_code(37, 1, 24.9e-6)),
        ("uncoded", Waveform::rectangular(2e-6)),
    ] {
        assert_finds_all(name, &radar(waveform.unwrap(), &UNRELATED), &processing(), 24);
    }
}

#[test]
fn waveforms_may_change_by_burst_or_by_pulse() {
    let waveforms = [
        sweep(Sweep::Up),
        sweep(Sweep::Down),
        code(1),
        code(2),
        Waveform::barker(13, 13e-6).unwrap(),
    ];
    let mut by_burst =
        waveforms.iter().cloned().fold(with_bursts(&[]), |radar, pulse| radar.waveform(pulse));
    for (index, (prf_hz, pulses)) in EVEN_BINS.into_iter().enumerate() {
        by_burst = by_burst.burst(Burst::new(prf_hz, pulses).unwrap().with_waveform(index));
    }
    assert_finds_all("by burst", &by_burst.build().unwrap(), &processing(), 24);
    let by_pulse = waveforms
        .into_iter()
        .fold(with_bursts(&PRINTED_HIGH[1..]), |radar, pulse| radar.waveform(pulse));
    assert_finds_all("by pulse", &by_pulse.build().unwrap(), &processing(), 24);
}

#[test]
fn bursts_may_be_few_many_long_or_uneven() {
    let many: Vec<_> = (0..10).map(|burst| (1500.0 + 97.3 * f64::from(burst), 8)).collect();
    for (name, bursts) in [
        ("two", &[(1523.4, 32), (1811.9, 32)][..]),
        ("ten", &many),
        (
            "an echo that walks 11 samples in a burst",
            &[(1000.0, 128), (1171.3, 128), (1309.9, 128)],
        ),
        ("uneven", &[(1523.4, 64), (1811.9, 9), (2093.7, 16), (2311.2, 1)]),
    ] {
        assert_finds_all(name, &radar(code(1), bursts), &processing(), 12);
    }
}

#[test]
fn one_prf_gives_folded_speeds_and_says_so() {
    for (waveform, rate_mps, snr_db) in
        [(code(1), 2510.0, 25.0), (sweep(Sweep::Up), 9.0, 20.0), (sweep(Sweep::Up), 2510.0, 45.0)]
    {
        let (is_coded, radar) = (waveform == code(1), radar(waveform, &[(2000.0, 32)]));
        let receiver = Receiver::new(&radar, &processing()).unwrap();
        let targets = receiver
            .process(scene(&radar, &[(9e3, rate_mps, snr_db)]).dwell(1, 0).unwrap().view(), 0)
            .unwrap();
        let fold_mps = radar.range_rate_mps(-2000.0);
        let folded_mps = rate_mps - fold_mps * (rate_mps / fold_mps).round();
        assert!(targets.len() == 1 && is_at(&targets[0], &(9e3, folded_mps, 0.0)), "{targets:?}");
        assert!(receiver.folds_speeds() && targets[0].is_ambiguous());
        assert_eq!(
            targets[0]
                .coarse_range_rate_mps()
                .is_some_and(|coarse| (coarse - rate_mps).abs() < 60.0),
            is_coded
        );
    }
}

#[test]
fn a_speed_that_cannot_be_resolved_is_refused_with_the_one_that_can() {
    let resolvable_mps =
        |radar: Radar, processing: Processing| match Receiver::new(&radar, &processing) {
            Err(Error::SpeedUnresolvable { resolvable_mps, .. }) => resolvable_mps,
            other => panic!("{:?}", other.map(|receiver| receiver.max_speed_mps())),
        };
    let half_wavelength_m = 299_792_458.0 / 12e9;
    let related = [(1000.0, 16), (1500.0, 16)];
    for waveform in [code(1), sweep(Sweep::Up)] {
        assert!(
            (resolvable_mps(radar(waveform, &related), processing()) - 1500.0 * half_wavelength_m)
                .abs()
                < 1e-6
        );
    }
    let few = processing().with_subpulses(4).unwrap();
    assert!(
        (resolvable_mps(radar(code(1), &EVEN_BINS), few) - 80e3 * half_wavelength_m).abs() < 1e-6
    );
    // A sweep needs no subpulses, and a code's settle what a common multiple of 40 kHz leaves open.
    assert_finds_all("sweep", &radar(sweep(Sweep::Up), &EVEN_BINS), &few, 8);
    assert_finds_all("40 kHz", &radar(code(1), &[(5000.0, 32), (8000.0, 32)]), &processing(), 8);
}

#[test]
fn sonar_works() {
    let mut sonar = Radar::builder(40e3, 8e3)
        .propagation_speed_mps(1485.4)
        .waveform(Waveform::random_code(40, 1, 10e-3).unwrap())
        .gate(Gate::new(400, 0.01).unwrap());
    for prf_hz in [11.0, 12.7, 14.3] {
        sonar = sonar.burst(Burst::new(prf_hz, 8).unwrap());
    }
    let sonar = sonar.build().unwrap();
    let receiver =
        Receiver::new(&sonar, &Processing::new().with_max_speed_mps(1.0).unwrap()).unwrap();
    let targets = receiver
        .process(scene(&sonar, &[(20.0, 0.6, 30.0)]).dwell(1, 0).unwrap().view(), 0)
        .unwrap();
    assert_eq!(targets.len(), 1, "{targets:?}");
    assert!(
        (targets[0].range_m() - 20.0).abs() < 0.03
            && (targets[0].range_rate_mps() - 0.6).abs() < 0.003
    );
}

#[test]
fn the_notch_survives_a_target_that_is_blind_in_one_burst() {
    for waveform in [code(1), sweep(Sweep::Up)] {
        let radar = radar(waveform, &PRINTED_HIGH);
        let receiver = Receiver::new(&radar, &processing().with_clutter(Clutter::Notch)).unwrap();
        let tally = trials(&receiver, 40, 1, |random| {
            let blind_hz =
                PRINTED_HIGH[random.random_range(0..4)].0 * f64::from(random.random_range(1..16));
            let rate_mps = radar.range_rate_mps(blind_hz + random.random_range(-30.0..30.0));
            let truth = (9e3, rate_mps, random.random_range(20.0..50.0));
            (scene(&radar, &[truth, (9.1e3, 0.0, 70.0)]), vec![truth])
        });
        assert!(tally.found >= 39 && tally.false_reports <= 2, "{tally:?}");
    }
}

#[test]
fn the_classic_and_exhaustive_methods_find_the_papers_target() {
    for waveform in [code(1), sweep(Sweep::Up)] {
        for method in [Method::Classic, Method::Exhaustive] {
            let (radar, truth) = (radar(waveform.clone(), &EVEN_BINS), (10e3, 900.0, 20.0));
            let receiver = Receiver::new(&radar, &processing().with_method(method)).unwrap();
            let tally = trials(&receiver, 4, 1, |_| (scene(&radar, &[truth]), vec![truth]));
            assert!(tally.found == 4 && tally.false_reports <= 1, "{method:?}: {tally:?}");
        }
    }
    let classic = processing().with_method(Method::Classic);
    let refusal = Receiver::new(&radar(code(1), &PRINTED_HIGH), &classic).unwrap_err();
    assert!(refusal.to_string().contains("154.55"), "{refusal}");
}

#[test]
fn odd_radars_give_an_answer_or_an_error() {
    let odd = |random: &mut Random| -> Result<(), Box<dyn std::error::Error>> {
        let mut pick = |choices: &[usize]| choices[random.random_range(0..choices.len())];
        let taps = pick(&[1, 2, 3, 13, 64]);
        let mut radar = Radar::builder([1e3, 5e7, 6e9][pick(&[0, 1, 2])], 1e6)
            .gate(Gate::new(taps + pick(&[0, 1, 7, 700]), 0.0)?)
            .waveform(Waveform::random_code(pick(&[1, taps]), 1, taps as f64 * 1e-6)?);
        if pick(&[0, 1]) == 1 {
            radar = radar.waveform(Waveform::lfm(5e5, pick(&[1, taps]) as f64 * 1e-6, Sweep::Up)?);
        }
        for _ in 0..pick(&[1, 2, 3]) {
            radar =
                radar.burst(Burst::new(pick(&[700, 1000, 15_000]) as f64, pick(&[1, 2, 3, 9]))?);
        }
        let radar = radar.build()?;
        let processing = Processing::new()
            .with_clutter([Clutter::None, Clutter::Notch][pick(&[0, 1])])
            .with_method([Method::Joint, Method::Classic][pick(&[0, 0, 0, 1])]);
        let scene = scene(&radar, &[(pick(&[0, 300, 9000]) as f64, 40.0, pick(&[10, 90]) as f64)]);
        let samples: Array2<_> = scene.with_noise_power(pick(&[0, 1]) as f64)?.dwell(1, 0)?;
        for echo in subpulse::PulseReceiver::new(&radar, &processing)?.process(samples.row(0), 0)? {
            assert!(
                (echo.range_m() + echo.snr_db() + echo.matched_snr_db()).is_finite(),
                "{echo:?}"
            );
        }
        for target in Receiver::new(&radar, &processing)?.process(samples.view(), 0)? {
            let sum = target.range_m()
                + target.range_rate_mps()
                + target.snr_db()
                + target.range_sigma_m();
            assert!(sum.is_finite(), "{target:?}");
        }
        Ok(())
    };
    let answers =
        (0..150).filter(|&seed| odd(&mut rand::SeedableRng::seed_from_u64(seed)).is_ok()).count();
    assert!(answers > 50, "{answers}");
}

#[test]
fn a_target_that_the_notch_takes_lies_in_a_blind_zone() {
    // 700 Hz, 1100 Hz and 1300 Hz all divide this shift, and leave one burst.
    let radar = radar(code(1), &EVEN_BINS);
    let [hidden_mps, clear_mps] = [100_100.0, 100_450.0].map(|hz| radar.range_rate_mps(hz));
    let truths = [(9e3, hidden_mps, 25.0), (14e3, clear_mps, 25.0)];
    let samples = scene(&radar, &truths).dwell(1, 0).unwrap();
    let report = |clutter| {
        let receiver = Receiver::new(&radar, &processing().with_clutter(clutter)).unwrap();
        receiver.report(samples.view(), 0, &mut Default::default()).unwrap()
    };
    let (plain, notched) = (report(Clutter::None), report(Clutter::Notch));
    assert!(plain.blind_zones().is_empty() && plain.targets().len() == 2);
    let is_blind = |(range_m, rate_mps, _): &Truth| {
        notched.blind_zones().iter().any(|zone| {
            zone.ranges_m().contains(range_m)
                && zone.range_rates_mps().iter().any(|rates| rates.contains(rate_mps))
        })
    };
    let is_sure =
        |truth| notched.targets().iter().any(|one| is_at(one, truth) && !one.is_ambiguous());
    assert_eq!(
        truths.each_ref().map(|truth| (is_blind(truth), is_sure(truth))),
        [(true, false), (false, true)]
    );
}
