//! Marcum Q, Swerling targets and the bounds, against published values and independent formulas.

use subpulse_theory::{
    Detector, Error, Swerling, albersheim_snr_db, doppler_bound_hz, marcum_q, range_bound_m,
    shnidman_snr_db,
};

fn cases() -> impl Iterator<Item = Swerling> {
    (0..5).map(|case| Swerling::new(case).unwrap())
}

#[track_caller]
fn assert_close(ours: f64, expected: f64, relative: f64) {
    assert!((ours / expected - 1.0).abs() < relative, "{ours} against {expected}");
}

#[test]
fn marcum_q_has_its_known_values() {
    for (a, b, q) in [
        (1.0, 2.0, 0.26901206003591),
        (1.0, 12.0, 6.715506234289e-28),
        (5.0, 30.0, 7.498578485237e-138),
    ] {
        assert_close(marcum_q(1, a, b).unwrap().probability(), q, 1e-12);
    }
    assert_eq!(marcum_q(3, 2.0, 0.0).unwrap().probability(), 1.0);
    assert_close(marcum_q(1, 0.0, 3.0).unwrap().probability(), (-4.5f64).exp(), 1e-14);
}

/// `exp(-x) I₀(x)` as the mean of `exp(-2x sin²θ)` over a turn, for which even steps are exact.
fn scaled_i0(x: f64) -> f64 {
    let steps = 64 + 8 * x.sqrt() as u32;
    let angles = (0..steps).map(|step| f64::from(step) / f64::from(steps) - 0.5);
    let values =
        angles.map(|turns| (-2.0 * x * (std::f64::consts::PI * turns).sin().powi(2)).exp());
    values.sum::<f64>() / f64::from(steps)
}

/// The chance that a Poisson count of this mean is under `count`, which is the gamma's upper tail.
fn fewer_events_than(count: usize, mean: f64) -> f64 {
    let ln_factorial = |events: f64| special::Gamma::ln_gamma(events + 1.0).0;
    let chance = |events: f64| (events * mean.ln() - mean - ln_factorial(events)).exp();
    (0..count).map(|events| chance(events as f64)).sum()
}

/// Q₁(a, b) - (1 - Q₁(b, a)) = exp(-(a² + b²)/2) I₀(a b) ties each tail to the other.
#[test]
fn the_two_tails_of_marcum_q_obey_the_reflection_formula() {
    for (a, b) in [(0.1, 0.2), (3.0, 9.0), (5.0, 35.0), (200.0, 225.0), (9990.0, 1e4)] {
        let (upper, lower) = (marcum_q(1, a, b).unwrap(), marcum_q(1, b, a).unwrap());
        let gap = (-0.5 * (a - b) * (a - b)).exp() * scaled_i0(a * b);
        assert_close(lower.complement() + gap, upper.probability(), 1e-10);
    }
}

#[test]
fn swerling_cases_have_their_known_values() {
    let known = [
        (1, 13.0, [0.8744407, 0.5171776, 0.5171776, 0.6089646, 0.6089646]),
        (10, 5.0, [0.8533167, 0.4855435, 0.7339870, 0.5693747, 0.7817893]),
    ];
    for (pulses, snr_db, values) in known {
        let detector = Detector::new(1e-6, pulses).unwrap();
        for (swerling, pd) in cases().zip(values) {
            assert!(
                (detector.detection(snr_db, swerling).unwrap().probability() - pd).abs() < 5e-8
            );
        }
    }
}

#[test]
fn a_single_fading_pulse_follows_its_closed_form_in_both_tails() {
    let detector = Detector::new(1e-30, 1).unwrap();
    for snr_db in [-40.0, 0.0, 19.0, 60.0, 250.0] {
        let exponent = -detector.threshold() / (1.0 + 10f64.powf(snr_db / 10.0));
        let found = detector.detection(snr_db, Swerling::One).unwrap();
        assert_close(found.probability(), exponent.exp(), 1e-12);
        assert_close(found.complement(), -exponent.exp_m1(), 1e-12);
    }
}

#[test]
fn noise_alone_trips_the_threshold_at_the_asked_rate() {
    for pulses in [1, 2, 10, 1000, 10_000] {
        for rate in [1e-250, 1e-12, 1e-3, 0.5, 1.0 - 1e-9] {
            let threshold = Detector::new(rate, pulses).unwrap().threshold();
            assert_close(fewer_events_than(pulses, threshold), rate, 1e-9);
        }
    }
}

#[test]
fn required_snr_gives_back_the_pd() {
    for (pulses, pd) in [(1, 0.9), (16, 1e-5), (300, 1.0 - 1e-9)] {
        let detector = Detector::new(1e-6, pulses).unwrap();
        for swerling in cases() {
            let snr_db = detector.required_snr_db(pd, swerling).unwrap();
            let found = detector.detection(snr_db, swerling).unwrap();
            assert_close(found.probability(), pd, 1e-8);
            assert_close(found.complement(), 1.0 - pd, 1e-8);
        }
        let below_noise = detector.required_snr_db(1e-7, Swerling::Zero);
        assert!(matches!(below_noise, Err(Error::Unreachable { .. })));
    }
}

#[test]
fn the_hand_formulas_stay_near_the_exact_snr() {
    for (pulses, pd) in [(1, 0.5), (1, 0.9), (10, 0.3), (10, 0.9), (64, 0.8)] {
        let exact = |case| Detector::new(1e-6, pulses).unwrap().required_snr_db(pd, case).unwrap();
        assert!((albersheim_snr_db(pd, 1e-6, pulses).unwrap() - exact(Swerling::Zero)).abs() < 0.4);
        for case in cases() {
            assert!((shnidman_snr_db(pd, 1e-6, pulses, case).unwrap() - exact(case)).abs() < 0.6);
        }
    }
}

#[test]
fn the_doppler_bound_inverts_the_fisher_information_of_phase_and_frequency() {
    let (pulses, prf_hz, snr) = (13, 1300.0, 100.0);
    let slopes: Vec<f64> = (0..pulses).map(|i| std::f64::consts::TAU * i as f64 / prf_hz).collect();
    let information = |power| {
        slopes.iter().map(|slope| 2.0 * snr / pulses as f64 * slope.powi(power)).sum::<f64>()
    };
    let variance = information(0) / (information(0) * information(2) - information(1).powi(2));
    assert_close(doppler_bound_hz(20.0, pulses, prf_hz).unwrap(), variance.sqrt(), 1e-12);
}

#[test]
fn bad_parameters_are_named() {
    let cases = [
        (marcum_q(0, 1.0, 1.0).err(), "order is 0"),
        (marcum_q(1, f64::NAN, 1.0).err(), "a is NaN"),
        (Detector::new(0.0, 1).err(), "false_alarm_rate is 0"),
        (Detector::new(0.1, 1).unwrap().detection(f64::INFINITY, Swerling::One).err(), "is inf"),
        (albersheim_snr_db(0.999, 1e-6, 1).err(), "pd is 0.999"),
        (shnidman_snr_db(0.9, 1e-12, 1, Swerling::One).err(), "false_alarm_rate is 1e-12"),
        (doppler_bound_hz(10.0, 1, 700.0).err(), "pulses is 1"),
        (range_bound_m(10.0, -1.0, 3e8).err(), "rms_bandwidth_hz is -1"),
        (Swerling::new(5).err(), "swerling is 5"),
    ];
    for (error, words) in cases {
        let message = error.unwrap().to_string();
        assert!(message.contains(words), "{message}");
    }
}
