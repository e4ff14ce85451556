//! The fast cube against the literal one, and the axes against a known target.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use subpulse_cube::radar::{Burst, Clutter, Gate, Processing, Radar, Waveform, Window};
use subpulse_cube::{Complex64, CubePlan, Datacube};
use subpulse_scene::{Scene, Target};

proptest! {
    #![proptest_config(Config {
        cases: 48, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default()
    })]

    #[test]
    fn the_fast_cube_equals_the_literal_one(
        lengths in prop::collection::vec(9usize..60, 1..3), pulses in 1usize..20,
        subpulses in 1usize..10, notch: bool, windowed: bool, dwell in 0u64..5,
    ) {
        let mut radar = Radar::builder(1e9, 1e6).gate(Gate::new(150, 0.0)?);
        for (&chips, seed) in lengths.iter().zip(0..) {
            radar = radar.waveform(Waveform::noise(chips, seed, chips as f64 * 1e-6)?);
        }
        let radar = radar.burst(Burst::new(900.0, 3)?).burst(Burst::new(1e3, pulses)?).build()?;
        let processing = Processing::new()
            .with_subpulses(subpulses)?
            .with_clutter(if notch { Clutter::Notch } else { Clutter::None })
            .with_window(if windowed { Window::Hann } else { Window::Rectangular });
        let samples = Scene::new(radar.clone()).dwell(3, dwell)?;
        let fast = CubePlan::new(&radar, &processing)?.cubes(samples.view(), dwell)?;
        let literal = Datacube::new(&radar, &processing, samples.view(), dwell, 1)?.doppler_cube();
        prop_assert_eq!(fast[1].axes(), literal.axes());
        for (fast, literal) in fast[1].cells().iter().zip(literal.cells()) {
            let error = (Complex64::new(fast.re.into(), fast.im.into()) - literal).norm();
            prop_assert!(error < 64.0 * f64::from(f32::EPSILON));
        }
    }
}

fn coded_radar() -> Radar {
    let radar = Radar::builder(6e9, 4e6)
        .propagation_speed_mps(3e8)
        .waveform(Waveform::random_code(50, 1, 25e-6).unwrap())
        .gate(Gate::new(512, 30e-6).unwrap())
        .burst(Burst::new(1700.0, 17).unwrap());
    radar.build().unwrap()
}

#[test]
fn a_target_peaks_at_its_axis_values_with_its_snr() {
    let scene = Scene::new(coded_radar()).with_target(Target::new(9000.0, 900.0, 50.0).unwrap());
    let plan = CubePlan::new(&coded_radar(), &Processing::new()).unwrap();
    let cube = plan.cube(scene.dwell(1, 0).unwrap().view(), 0, 0).unwrap();
    let (power, axes) = (cube.power(), cube.axes());
    let ((coarse, fine, lag), peak) =
        power.indexed_iter().max_by(|a, b| a.1.total_cmp(b.1)).unwrap();
    assert!((axes.range_m()[lag] - 9000.0).abs() < 40.0);
    assert!((axes.doppler_hz()[fine] - (21.0 * 1700.0 - 36e3)).abs() < 1e-6);
    assert!((axes.subpulse_range_rate_mps()[coarse] - 1000.0).abs() < 1e-6);
    assert!((48.0..50.0).contains(&(10.0 * peak.log10())));
    assert_eq!(
        (cube.combined_map()[[fine, lag]], cube.subpulse_map()[[coarse, lag]]),
        (*peak, *peak)
    );
    assert!(cube.pulse_map()[[fine, lag]] < peak / 40.0);
}

#[test]
fn refusals_name_the_value() {
    let plan = CubePlan::<f32>::new(&coded_radar(), &Processing::new()).unwrap();
    let refusal =
        |shape, burst| plan.cube(ndarray::Array2::zeros(shape).view(), 0, burst).unwrap_err();
    assert!(refusal((512, 17), 0).to_string().contains("512 × 17, but a dwell is 17 pulses"));
    assert!(refusal((17, 512), 1).to_string().contains("no burst 1"));
}

#[test]
fn a_staggered_burst_is_transformed_at_its_true_times() {
    let radar = Radar::builder(1e9, 1e6)
        .waveform(Waveform::barker(5, 1e-5).unwrap())
        .gate(Gate::new(40, 0.0).unwrap())
        .staggered_burst(subpulse_cube::radar::Stagger::new(&[1e-3, 3e-3], 8).unwrap())
        .build()
        .unwrap();
    // Two bins of 62.5 Hz, from an echo of energy 100.
    let target = Target::new(radar.range_m(12.0), radar.range_rate_mps(125.0), 20.0).unwrap();
    let samples = Scene::new(radar.clone())
        .with_target(target)
        .with_noise_power(0.0)
        .unwrap()
        .dwell(1, 0)
        .unwrap();
    let processing = Processing::new().with_subpulses(1).unwrap();
    let fast =
        CubePlan::new(&radar, &processing).unwrap().cube(samples.view(), 0, 0).unwrap().pulse_map();
    let literal = Datacube::new(&radar, &processing, samples.view(), 0, 0)
        .unwrap()
        .doppler_cube()
        .pulse_map();
    assert!((&fast - &literal).iter().all(|difference| difference.abs() < 1e-3));
    assert!(
        fast[[6, 12]] > 40.0
            && fast.iter().all(|&power| power <= fast.row(6).fold(0.0, |a, &b| b.max(a)))
    );
}
