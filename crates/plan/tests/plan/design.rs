//! Designs are simulated and processed, and must find what they were designed for.

use subpulse::scene::{Scene, Target};
use subpulse::{Burst, Clutter, Gate, Processing, Radar, Receiver, Sweep, Waveform};
use subpulse_plan::{Analysis, Error, Goal, Modulation, Swerling};

/// Of one target a dwell at each `(range_m, range_rate_mps)`: those missed, and the other reports.
fn misses(plan: &Analysis, targets: &[(f64, f64)], snr_db: f64) -> (Vec<(f64, f64)>, usize) {
    let receiver = Receiver::new(plan.radar(), plan.processing()).unwrap();
    let (mut missed, mut others) = (Vec::new(), 0);
    for (&(range_m, rate_mps), seed) in targets.iter().zip(0..) {
        let target = Target::new(range_m, rate_mps, snr_db).unwrap();
        let samples = Scene::new(plan.radar().clone()).with_target(target).dwell(seed, 0).unwrap();
        let reports = receiver.process(samples.view(), 0).unwrap();
        let found = reports.iter().any(|report| {
            (report.range_m() - range_m).abs() < plan.range_resolution_m()
                && (report.range_rate_mps() - rate_mps).abs() < 0.5 * plan.speed_resolution_mps()
        });
        missed.extend((!found).then_some((range_m, rate_mps)));
        others += reports.len() - usize::from(found);
    }
    (missed, others)
}

/// A grid that includes the corners of the span.
fn grid(near_m: f64, far_m: f64, top_mps: f64, steps: u32) -> Vec<(f64, f64)> {
    let shares = || (0..=steps).map(|step| f64::from(step) / f64::from(steps));
    let at = |r: f64, v: f64| (near_m + r * (far_m - near_m), (2.0 * v - 1.0) * top_mps);
    shares().flat_map(|r| shares().map(move |v| at(r, v))).collect()
}

fn c_band() -> Goal {
    Goal::new(6e9, 3000.0, 50e3).unwrap()
}

#[test]
fn a_plan_for_6_ghz_3000_mps_and_50_km_finds_targets_across_that_span() {
    for modulation in [Modulation::Code, Modulation::Lfm] {
        let plan = c_band().with_modulation(modulation).design().unwrap();
        let (missed, others) = misses(&plan, &grid(200.0, 50e3, 3000.0, 10), 18.0);
        println!("{modulation:?}: missed {missed:?} of 121, with {others} other reports");
        assert!(missed.is_empty() && others <= 5);
    }
}

#[test]
fn plans_for_other_tasks_find_their_corners() {
    let goal = |carrier_hz, top_mps, far_m| Goal::new(carrier_hz, top_mps, far_m).unwrap();
    let sonar = goal(100e3, 2.0, 200.0).with_propagation_speed_mps(1485.0).unwrap();
    for (goal, near_m, far_m, top_mps) in [
        (goal(50e6, 72e3, 150e3), 70e3, 150e3, 72e3),
        (goal(1.3e9, 8000.0, 1000e3), 300e3, 1000e3, 8000.0),
        (goal(10e9, 300.0, 100e3), 5e3, 100e3, 300.0),
        (goal(24e9, 50.0, 300.0), 20.0, 300.0, 50.0),
        (goal(35e9, 2000.0, 20e3), 1e3, 20e3, 2000.0),
        (sonar, 40.0, 200.0, 2.0),
    ] {
        let plan = goal.with_min_range_m(near_m).unwrap().design().unwrap();
        assert!(plan.eclipsed_range_m() <= near_m && plan.unambiguous_range_m() > far_m);
        assert!(plan.speed_resolution_mps() <= top_mps / 16.0);
        let (missed, others) = misses(&plan, &grid(near_m, far_m, top_mps, 2), 20.0);
        assert!(missed.is_empty() && others <= 1, "{top_mps} m/s: {missed:?}, {others} others");
    }
}

#[test]
fn a_plan_that_folds_the_range_finds_targets_across_its_span() {
    let goal = Goal::new(6e9, 3000.0, 100e3).unwrap().with_max_prf_hz(11e3).unwrap();
    let plan = goal.design().unwrap();
    let zones = plan.blind_zones();
    let thin: Vec<_> = zones
        .range_m()
        .iter()
        .zip(zones.bursts_by_range())
        .filter(|&(_, bursts)| bursts < 3)
        .collect();
    // They lie just past the gate, which ends at 13 km.
    assert!(
        plan.range_folds() >= 5 && thin.iter().all(|(range_m, _)| (12e3..20e3).contains(*range_m)),
        "{thin:?}"
    );
    let (missed, others) = misses(&plan, &grid(5e3, 99e3, 3000.0, 5), 20.0);
    println!("missed {missed:?} of 36, with {others} other reports");
    assert!(missed.is_empty() && others <= 2);
}

#[test]
fn a_burst_is_eclipsed_around_each_multiple_of_its_interval() {
    let radar = Radar::builder(6e9, 4e6)
        .waveform(Waveform::barker(13, 13e-6).unwrap())
        .gate(Gate::new(348, 13e-6).unwrap())
        .burst(Burst::new(10e3, 32).unwrap());
    let processing = Processing::new().with_max_range_m(50e3).unwrap();
    let zones = Analysis::new(&radar.build().unwrap(), &processing).unwrap().blind_zones();
    for (range_m, bursts) in zones.range_m().iter().zip(zones.bursts_by_range()) {
        let intervals = 2.0 * range_m / 299_792_458.0 / 100e-6;
        let is_eclipsed = (intervals - intervals.round()).abs() < 0.065;
        assert_eq!(bursts, usize::from(!is_eclipsed), "{range_m} m");
    }
}

#[test]
fn the_worst_blind_speed_survives_a_clutter_notch() {
    let plan = c_band().design().unwrap();
    let notched = plan.processing().with_clutter(Clutter::Notch);
    let plan = Analysis::new(plan.radar(), &notched).unwrap();
    let blind = plan.blind_speeds();
    assert!(blind.fewest_clear_bursts() >= 2);
    let speeds_mps = blind.spacing_mps().iter().copied().chain(blind.worst_speed_mps());
    let targets: Vec<_> = speeds_mps.map(|speed_mps| (20e3, speed_mps)).collect();
    assert_eq!(misses(&plan, &targets, 20.0).0, []);
}

#[test]
fn the_receiver_needs_less_than_3_db_more_than_the_ideal_snr() {
    let plan = c_band().design().unwrap();
    let snr_db = plan.required_snr_db(0.9, Swerling::Zero).unwrap();
    let targets = grid(4e3, 49e3, 2900.0, 11);
    let found = [0.0, 3.0].map(|db| 144 - misses(&plan, &targets, snr_db + db).0.len());
    println!("{found:?} of 144 are found 0 and 3 dB above {snr_db:.2} dB");
    assert!(found[0] < 130 && found[1] >= 130);
}

#[test]
fn a_design_is_repeatable_unambiguous_in_range_and_can_spare_a_burst() {
    let plan = c_band().design().unwrap();
    assert_eq!(plan.radar(), c_band().design().unwrap().radar());
    let gate = plan.radar().gate();
    let end_s = gate.delay_s() + gate.samples() as f64 / plan.radar().sample_rate_hz();
    for burst in plan.radar().bursts() {
        assert!(end_s * burst.prf_hz() <= 1.0);
        assert!(plan.tolerance_one_lost_hz() >= 0.25 / burst.duration_s());
    }
    assert!(plan.doppler_loss(3000.0).unwrap().subpulse_db() < 1.0);
}

#[test]
fn wishes_are_kept() {
    let goal = c_band().with_range_resolution_m(40.0).unwrap().with_bursts(3).unwrap();
    let plan = goal.with_pulses(9).unwrap().design().unwrap();
    assert!((36.0..=40.0).contains(&plan.range_resolution_m()));
    assert_eq!((plan.radar().bursts().len(), plan.radar().pulses_per_dwell()), (3, 27));

    let farther = Goal::for_radar(plan.radar(), 1000.0, 80e3).unwrap().design().unwrap();
    assert_eq!(farther.radar().waveforms(), plan.radar().waveforms());
    assert!(farther.gate_m().contains(&80e3));
}

#[test]
fn bursts_keep_their_own_waveforms() {
    let mut builder = Radar::builder(6e9, 4e6);
    for (index, sweep) in [Sweep::Up, Sweep::Down].into_iter().enumerate() {
        let burst = Burst::new(1000.0, 8).unwrap().with_waveform(index);
        builder = builder.waveform(Waveform::lfm(2e6, 25e-6, sweep).unwrap()).burst(burst);
    }
    let plan = Goal::for_radar(&builder.build().unwrap(), 1000.0, 30e3).unwrap().design().unwrap();
    let own: Vec<_> = plan.radar().bursts().iter().filter_map(Burst::waveform).collect();
    assert_eq!(own[..4], [0, 1, 0, 1]);
}

#[test]
fn impossible_goals_are_refused() {
    let refusal =
        |goal: Result<Goal, Error>| goal.and_then(|g| g.design()).unwrap_err().to_string();
    assert!(refusal(Goal::new(f64::NAN, 1.0, 1.0)).contains("carrier_hz is NaN"));
    assert!(refusal(Goal::new(6e9, 1e8, 50e3)).contains("max_speed_mps"));
    assert!(refusal(c_band().with_bursts(1)).contains("more bursts"));
    assert!(refusal(c_band().with_min_range_m(60e3)).contains("min_range_m"));
    assert!(refusal(c_band().with_min_range_m(10.0)).contains("at least 300"));
    assert!(refusal(c_band().with_range_resolution_m(1e-3)).contains("range_resolution_m"));
    assert!(refusal(c_band().with_pulses(60_000)).contains("fewer pulses"));
}

#[test]
fn extreme_goals_are_met_or_refused() {
    let sizes = [1e-6, 30.0, 1e6, 1e15];
    for (carrier_hz, top_mps) in sizes.iter().flat_map(|&c| sizes.map(|v| (c, v))) {
        for far_m in sizes {
            if let Ok(plan) = Goal::new(carrier_hz, top_mps, far_m).unwrap().design() {
                assert!(plan.gate_m().contains(&far_m) && plan.tolerance_hz() > 0.0);
            }
        }
    }
}
