//! The scan's loss against an ideal receiver, in dB, on each of its paths.

use subpulse_cube::radar::{
    Burst, Gate, Radar, RadarBuilder, Stagger, Sweep, Trajectory, Waveform,
};
use subpulse_cube::{Complex32, Scan, ScanScratch, Templates};
use subpulse_scene::{Scene, Target};

/// The worst loss of the highest cell, over targets all through the span. Checks its lag too.
fn worst_loss_db(radar: RadarBuilder, top_mps: f64, top_mps2: f64) -> f64 {
    let radar = radar.build().unwrap();
    let span = [top_mps, top_mps2].map(|top| radar.doppler_hz(-1.02 * top));
    let scan = Scan::new(Templates::new(&radar, &[]).unwrap(), span[0], span[1]).unwrap();
    let (grid, pulses) = (scan.grids().next().unwrap(), radar.pulses_per_dwell());
    let sent: Vec<_> = (0..pulses as u64).map(|pulse| scan.templates().of_pulse(pulse)).collect();
    let loss_db = |step: i32| {
        let share = |irrational: f64| 2.0 * (f64::from(step) * irrational).fract() - 1.0;
        let motion = Trajectory::new(
            radar.range_m(200.0 + share(0.77)),
            top_mps * share(0.618),
            top_mps2 * share(0.414),
        );
        let target = Target::new(motion.range_m(), motion.range_rate_mps(), 0.0).unwrap();
        let scene = Scene::new(radar.clone())
            .with_target(target.with_acceleration_mps2(motion.acceleration_mps2()).unwrap());
        let samples = scene.with_noise_power(0.0).unwrap().dwell(1, 0).unwrap();
        let (mut best, mut scratch) = ((0.0, 0.0, 0), ScanScratch::default());
        for (block, lags) in scan.blocks().enumerate() {
            scan.run((0, block), samples.as_slice().unwrap(), &sent, &mut scratch, |slice| {
                for (row, column) in (0..slice.plane().rows())
                    .flat_map(|row| (1..=scan.columns(&lags)).map(move |column| (row, column)))
                {
                    let power = f64::from(slice.plane().at(row, column).norm_sqr());
                    if power > best.0 {
                        best = (power, scan.lag(&lags, column as f64), slice.filter());
                    }
                }
            })
            .unwrap();
        }
        let middle_s = radar.schedule().times_s().iter().sum::<f64>() / pulses as f64;
        let echo = radar.arrival(&motion, middle_s + radar.waveforms()[0].width_s() / 2.0).unwrap();
        let moved = scan.templates().bursts()[0].samples_per_hz()
            * (echo.doppler_hz() - grid.filter_hz(best.2 as f64));
        assert!((best.1 - echo.lag() - moved).abs() < 1.1, "{best:?} for {echo:?}");
        let energy: f64 = samples.iter().map(|sample| f64::from(sample.norm_sqr())).sum();
        10.0 * (energy * pulses as f64 / (best.0 * grid.trains() as f64)).log10()
    };
    (0..12).map(loss_db).fold(0.0, f64::max)
}

fn start(carrier_hz: f64, waveform: Waveform) -> RadarBuilder {
    Radar::builder(carrier_hz, 1e7).waveform(waveform).gate(Gate::new(500, 1e-4).unwrap())
}

fn code(seed: u64) -> Waveform {
    Waveform::random_code(25, seed, 5e-6).unwrap()
}

/// Between bins 3.9 dB is lost, and between columns up to 2 dB; an unfollowed walk would lose 10 dB more.
#[test]
fn a_walking_echo_is_followed() {
    for waveform in [code(1), Waveform::lfm(5e6, 5e-6, Sweep::Down).unwrap()] {
        let loss_db =
            worst_loss_db(start(4e8, waveform).burst(Burst::new(500.0, 32).unwrap()), 8e3, 0.0);
        assert!(loss_db < 5.9, "{loss_db}");
    }
}

/// Each fold crosses seven range cells more than the last, so a bin's own walk counts too.
#[test]
fn a_long_burst_is_followed_bin_by_bin() {
    let radar = start(2e8, code(1)).burst(Burst::new(2000.0, 200).unwrap());
    let scan =
        Scan::new(Templates::new(&radar.clone().build().unwrap(), &[]).unwrap(), 5e3, 0.0).unwrap();
    assert_eq!((scan.grid(0).filters(), scan.grid(0).has_a_filter_a_fold()), (5, true));
    let loss_db = worst_loss_db(radar, 3500.0, 0.0);
    assert!(loss_db < 5.9, "{loss_db}");
}

#[test]
fn an_accelerating_echo_is_focused() {
    for pulses in [10, 40] {
        let radar = start(1e9, code(1)).waveform(code(2)).burst(Burst::new(400.0, pulses).unwrap());
        let loss_db = worst_loss_db(radar, 300.0, 2e3);
        assert!(loss_db < if pulses == 10 { 2.0 } else { 5.2 }, "{pulses}: {loss_db}");
    }
}

#[test]
fn the_trains_of_a_stagger_add_up() {
    let stagger = Stagger::new(&[4.31e-4, 6.07e-4, 5.23e-4], 30).unwrap();
    let loss_db = worst_loss_db(start(6e9, code(1)).staggered_burst(stagger), 2000.0, 0.0);
    assert!(loss_db < 3.2, "{loss_db}");
}

/// At 1% of the wave's speed the echo is four chips longer or shorter than the pulse.
#[test]
fn a_stretched_echo_has_a_stretched_filter() {
    let sonar = Radar::builder(40e3, 8e3)
        .propagation_speed_mps(1500.0)
        .waveform(Waveform::random_code(200, 1, 0.05).unwrap())
        .gate(Gate::new(900, 0.1).unwrap());
    let loss_db = worst_loss_db(sonar.burst(Burst::new(10.0, 4).unwrap()), 15.0, 0.0);
    assert!(loss_db < 7.0, "{loss_db}");
}

/// Gates that fill a block as far as they may, with and without room for a walk.
#[test]
fn one_end_of_the_gate_does_not_show_at_the_other() {
    for (gate, carrier_hz) in (560..620).step_by(3).zip([2e8, 2e10].into_iter().cycle()) {
        let radar = start(carrier_hz, code(1)).gate(Gate::new(gate, 1e-4).unwrap());
        let radar = radar.burst(Burst::new(500.0, 16).unwrap()).build().unwrap();
        let scan = Scan::new(Templates::new(&radar, &[]).unwrap(), 1e4, 0.0).unwrap();
        for end in [0, gate - 1] {
            let rows: Vec<_> =
                (0..16 * gate).map(|n| Complex32::from(f32::from(n % gate == end))).collect();
            let mut highest = [0f32; 2];
            for (block, lags) in scan.blocks().enumerate() {
                scan.run((0, block), &rows, &[Some(0); 16], &mut ScanScratch::default(), |slice| {
                    for column in 1..=scan.columns(&lags) {
                        let is_far = (scan.lag(&lags, column as f64) - end as f64).abs() > 300.0;
                        let powers = (0..16).map(|row| slice.plane().at(row, column).norm_sqr());
                        highest[usize::from(is_far)] =
                            powers.fold(highest[usize::from(is_far)], f32::max);
                    }
                })
                .unwrap();
            }
            assert!(highest[1] < 0.02 * highest[0], "{gate}, {end}: {highest:?}");
        }
    }
}
