//! Faint targets on radars drawn at random, from VHF to X band and sonar, against an exhaustive search.

use crate::common::Random;
use crate::common::exhaustive::Exhaustive;
use crate::common::in_parallel;
use crate::common::rates::{dwell_of, study};
use crate::common::world::{Mover, Pulse, World, at_prfs};
use rand::{Rng, SeedableRng};
use subpulse::{Processing, Receiver, Workspace};

const RADARS: u64 = 24;
const DWELLS: u64 = 140;
/// Targets lie evenly within this many dB of the SNR at which the exhaustive search finds half.
const SPREAD_DB: f64 = 3.5;

fn log_uniform(random: &mut Random, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.random())
}

/// A radar and its top speed. Every fourth is a sonar, and every sixth staggers its pulses.
fn draw_radar(index: u64) -> (World, f64) {
    let random = &mut Random::seed_from_u64(1000 + index);
    let is_sonar = index % 4 == 3;
    let (wave_mps, carrier_hz) = match is_sonar {
        true => (1500.0, log_uniform(random, 20e3, 400e3)),
        false => (299_792_458.0, log_uniform(random, 40e6, 10e9)),
    };
    let chips = log_uniform(random, 7.0, 64.0).round();
    let bandwidth_hz = carrier_hz
        * if is_sonar { log_uniform(random, 5e-3, 5e-2) } else { log_uniform(random, 1e-4, 4e-3) };
    let (width_s, sample_rate_hz) =
        (chips / bandwidth_hz, bandwidth_hz * random.random_range(1.2..3.0));
    let pulse = if random.random_bool(0.4) {
        Pulse::Sweep(bandwidth_hz)
    } else {
        Pulse::random_code(chips as usize, random)
    };
    let gate = (width_s * sample_rate_hz * log_uniform(random, 6.0, 20.0)) as usize;
    let highest_hz =
        (gate as f64 / sample_rate_hz + 2.0 * width_s).recip() / random.random_range(1.0..1.5);

    let (count, pulses) = (random.random_range(2..=6), log_uniform(random, 8.0, 32.0) as usize);
    let prfs_hz: Vec<f64> = (0..count)
        .map(|burst| {
            highest_hz
                * (1.0 - 0.4 * (f64::from(burst) + 0.6 * random.random::<f64>()) / f64::from(count))
        })
        .collect();
    let bursts = match index % 6 {
        4 => vec![(prfs_hz.iter().map(|prf_hz| prf_hz.recip()).collect(), 2 * pulses)],
        _ => at_prfs(&prfs_hz, pulses),
    };
    let band = random.random_range(0.8..0.95);
    let world = World {
        carrier_hz,
        sample_rate_hz,
        wave_mps,
        pulses: vec![pulse],
        width_s,
        gate,
        delay_s: 1.5 * width_s,
        bursts,
        gap_s: 0.0,
        band,
    };

    // Up to 3.5 cycles in a pulse, if a target that fast stays in the gate.
    let shifted_mps = log_uniform(random, 0.7, 3.5) / width_s * wave_mps / (2.0 * carrier_hz);
    let staying_mps = 0.2 * gate as f64 * world.range_step_m() / world.sent().last().unwrap().0;
    let top_mps = shifted_mps.min(staying_mps).min(if is_sonar { 15.0 } else { 72e3 });
    (world, top_mps)
}

/// How many dB more the receiver needs, the standard error of that, and its false reports a dwell.
///
/// Both see the same dwells. With the SNRs even, the difference in the share that is found is the
/// area between the two curves of detection.
fn shortfall(index: u64, dwells: u64) -> (f64, f64, f64) {
    let (world, top_mps) = draw_radar(index);
    let processing = Processing::new().with_max_speed_mps(top_mps).unwrap();
    let receiver = Receiver::new(&world.radar(), &processing).unwrap();
    let exhaustive = Exhaustive::new(&world, top_mps);
    let threshold = exhaustive
        .threshold(processing.false_targets_per_dwell(), &mut Random::seed_from_u64(index));
    let middle_db = 10.0
        * ((threshold - world.bursts.len() as f64) * 12.0 / world.sent().len() as f64).log10()
        + 0.5;

    let trial = |workspace: &mut Workspace, dwell: u64| {
        let random = &mut Random::seed_from_u64(index << 32 | dwell);
        let lag = (world.gate - world.taps()) as f64 * random.random_range(0.28..0.72);
        let mover = Mover {
            range_m: (world.delay_s * world.sample_rate_hz + lag) * world.range_step_m(),
            rate_mps: top_mps * random.random_range(-0.99..0.99),
            acceleration_mps2: 0.0,
            snr_db: middle_db + SPREAD_DB * ((2 * dwell + 1) as f64 / dwells as f64 - 1.0),
        };
        let samples = dwell_of(&world, vec![mover], random).0;
        let is_right = |rate_mps: f64| (rate_mps - mover.rate_mps).abs() < world.bin_mps();
        let (score, rate_mps) = exhaustive.best_near(&samples, &mover);
        let reports = receiver.process_with(samples.view(), 0, workspace).unwrap();
        let reach_m = 8.0 * world.wave_mps / (2.0 * world.bandwidth_hz());
        let (near, far): (Vec<_>, Vec<_>) =
            reports.iter().partition(|report| (report.range_m() - mover.range_m).abs() < reach_m);
        let is_found = near.iter().any(|report| is_right(report.range_rate_mps()));
        let wrong = near.iter().filter(|report| !is_right(report.range_rate_mps())).chain(&far);
        (
            f64::from(score > threshold && is_right(rate_mps)) - f64::from(is_found),
            wrong.filter(|report| !report.is_ambiguous()).count(),
        )
    };
    let trials = in_parallel(dwells, &trial);
    let mean =
        |of: &dyn Fn(&(f64, usize)) -> f64| trials.iter().map(of).sum::<f64>() / dwells as f64;
    let (lost, squares) = (mean(&|trial| trial.0), mean(&|trial| trial.0.powi(2)));
    let result = (
        2.0 * SPREAD_DB * lost,
        2.0 * SPREAD_DB * ((squares - lost * lost) / dwells as f64).sqrt(),
        mean(&|trial| trial.1 as f64),
    );
    println!(
        "{:8.3} MHz, {:5}, {} × {:2} pulses, gate {:4}, ±{top_mps:7.1} m/s: {:5.2} ± {:.2} dB, {:.3} sure false; thresholds {:.1} and {threshold:.1}",
        world.carrier_hz / 1e6,
        world.name(),
        world.bursts.len(),
        world.bursts[0].1,
        world.gate,
        result.0,
        result.1,
        result.2,
        receiver.threshold(),
    );
    result
}

#[test]
#[ignore = "a study: the exhaustive search takes minutes"]
fn faint_targets_need_little_more_snr_than_in_an_exhaustive_search() {
    // Most of the time goes on each radar's threshold, so a short study has fewer radars.
    let (radars, slack) = study(RADARS);
    let results: Vec<_> = (0..radars).map(|index| shortfall(index, DWELLS)).collect();
    let mean =
        |of: fn(&(f64, f64, f64)) -> f64| results.iter().map(of).sum::<f64>() / radars as f64;
    let (mean_db, sure_false) = (mean(|result| result.0), mean(|result| result.2));
    println!("mean {mean_db:.2} dB, {sure_false:.4} sure false");
    assert!(mean_db < 0.35 + 2.0 * slack && sure_false < 0.015);
    for (index, (shortfall_db, error_db, _)) in results.into_iter().enumerate() {
        assert!(shortfall_db < 0.7 + 2.0 * error_db, "radar {index}");
    }
}
