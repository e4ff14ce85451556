//! Simulated echoes against the physics that they must show.

use std::f64::consts::TAU;

use subpulse_scene::radar::{Burst, Gate, Radar, Waveform};
use subpulse_scene::{Motion, Scene, Target};

/// 37.5 m a sample, and 40 Hz of Doppler for each metre a second.
fn empty() -> Scene {
    let radar = Radar::builder(6e9, 4e6)
        .propagation_speed_mps(3e8)
        .waveform(Waveform::rectangular(25e-6).unwrap())
        .gate(Gate::new(512, 30e-6).unwrap())
        .burst(Burst::new(700.0, 8).unwrap())
        .burst(Burst::new(1100.0, 16).unwrap());
    Scene::new(radar.build().unwrap())
}

#[test]
fn an_echo_has_doppler_inside_the_pulse_walks_and_has_its_energy() {
    let scene = empty().with_target(Target::new(10e3, 3000.0, 30.0).unwrap());
    let samples = scene.with_noise_power(0.0).unwrap().dwell(1, 0).unwrap();
    let turns = |a: [usize; 2], b: [usize; 2]| f64::from((samples[b] / samples[a]).arg()) / TAU;
    assert!((turns([0, 190], [0, 191]) + 120e3 / 4e6).abs() < 1e-4);
    // The shift is 120 kHz over 1 + v / c.
    assert!((turns([0, 190], [1, 190]) + 120e3 / 1.000_01 / 700.0 - 171.0).abs() < 1e-4);

    for (pulse, time_s) in [(0, 0.0), (23, 8.0 / 700.0 + 15.0 / 1100.0)] {
        let power = samples.row(pulse).mapv(|sample| f64::from(sample.norm_sqr()));
        let moment: f64 = power.iter().zip(0..).map(|(power, n)| power * f64::from(n)).sum();
        let expected_lag = (10e3 + 3000.0 * time_s) / 37.5 - 120.0;
        assert!((moment / power.sum() - 50.0 - expected_lag).abs() < 0.01);
        assert!((power.sum() * 12.0 / 1000.0 - 1.0).abs() < 0.01);
    }
}

#[test]
fn noise_has_unit_power_and_follows_its_seed() {
    let samples = empty().dwell(7, 3).unwrap();
    let count = samples.len() as f32;
    let power = samples.iter().map(|sample| sample.norm_sqr()).sum::<f32>() / count;
    assert!((power - 1.0).abs() < 4.0 / count.sqrt());
    assert_eq!(samples, empty().dwell(7, 3).unwrap());
    assert_ne!(samples, empty().dwell(8, 2).unwrap());
}

#[test]
fn targets_repeat_or_fly_on_and_may_leave_the_gate() {
    let scene = empty().with_target(Target::new(10e3, -3000.0, 30.0).unwrap());
    assert_eq!(scene.targets(1000), scene.targets(0));
    let flying = scene.with_motion(Motion::Continue).with_noise_power(0.0).unwrap();
    let flown_m = 3000.0 * (8.0 / 700.0 + 16.0 / 1100.0);
    assert!((flying.targets(1)[0].range_m() - (10e3 - flown_m)).abs() < 1e-9);
    assert!(flying.dwell(1, 1000).unwrap().iter().all(|sample| sample.norm() == 0.0));
}

#[test]
fn refusals_name_the_value() {
    assert!(Target::new(-1.0, 0.0, 0.0).unwrap_err().to_string().contains("range_m is -1"));
    assert!(Target::new(1.0, 0.0, f64::NAN).unwrap_err().to_string().contains("snr_db is NaN"));
    assert!(empty().with_passband(2.0).unwrap_err().to_string().contains("passband is 2"));
}
