//! Detection and false-report rates on fresh scenes, for both pulses and four sets of PRFs.

use crate::common::*;
use rand::{Rng, SeedableRng};
use subpulse::{Clutter, Receiver, Sweep};

struct Case {
    name: &'static str,
    draw: fn(&mut Random) -> Vec<Truth>,
    clutter: bool,
    /// The figures of `docs/receiver.md`, for the worst radar.
    least_found: f64,
    most_false: f64,
}

fn anywhere(random: &mut Random, snr_db: f64) -> Truth {
    (random.random_range(5.5e3..19e3), random.random_range(-3400.0..3400.0), snr_db)
}

fn crowd(random: &mut Random) -> Vec<Truth> {
    let mut targets: Vec<Truth> = (0..5).map(|_| anywhere(random, 0.0)).collect();
    targets.iter_mut().for_each(|target| target.2 = random.random_range(18.0..24.0));
    let shared_m = targets[0].0;
    targets[1..3]
        .iter_mut()
        .for_each(|target| target.0 = shared_m + random.random_range(-18.0..18.0));
    targets
}

fn loud_and_weak(random: &mut Random) -> Vec<Truth> {
    let (loud, weak) = (anywhere(random, 45.0), anywhere(random, 20.0));
    vec![loud, (loud.0 + random.random_range(-900.0..900.0), weak.1, weak.2)]
}

const fn case(
    name: &'static str,
    draw: fn(&mut Random) -> Vec<Truth>,
    least_found: f64,
    most_false: f64,
) -> Case {
    Case { name, draw, clutter: false, least_found, most_false }
}

const CASES: [Case; 6] = [
    case("noise only", |_| Vec::new(), 1.0, 0.016),
    case("one target, 18 dB", |random| vec![anywhere(random, 18.0)], 1.0, 0.006),
    case("one target, 12 dB", |random| vec![anywhere(random, 12.0)], 0.984, 0.014),
    case("five targets", crowd, 0.996, 0.02),
    case("20 dB beside 45 dB", loud_and_weak, 0.997, 0.008),
    Case {
        clutter: true,
        ..case("20 dB in clutter", |random| vec![anywhere(random, 20.0)], 0.992, 0.016)
    },
];

/// One tally for each pulse and set of PRFs.
fn run(case: &Case, dwells: u64) -> Vec<(String, Tally)> {
    let sets = [
        ("100 Hz", EVEN_BINS),
        ("low", PRINTED_LOW),
        ("high", PRINTED_HIGH),
        ("unrelated", UNRELATED),
    ];
    let mut tallies = Vec::new();
    for (pulse, waveform) in [("sweep", sweep(Sweep::Up)), ("code", code(1))] {
        for (set, bursts) in sets {
            let radar = radar(waveform.clone(), &bursts);
            let clutter = if case.clutter { Clutter::Notch } else { Clutter::None };
            let receiver = Receiver::new(&radar, &processing().with_clutter(clutter)).unwrap();
            let name_sum: u64 = case.name.bytes().map(u64::from).sum();
            let tally = trials(&receiver, dwells, 8 * name_sum + tallies.len() as u64, |random| {
                let truths = (case.draw)(random);
                let mut returns = truths.clone();
                for _ in 0..if case.clutter { 12 } else { 0 } {
                    returns.push((
                        random.random_range(5e3..20e3),
                        0.0,
                        random.random_range(40.0..60.0),
                    ));
                }
                // The receiver is not told the filter that shaped the echoes.
                let passband = random.random_range(0.6..0.95);
                (scene(&radar, &returns).with_passband(passband).unwrap(), truths)
            });
            tallies.push((format!("{pulse}, {set}"), tally));
        }
    }
    tallies
}

/// Whether a count of rare events is within three standard errors of its stated mean, or below.
/// A rate that is stated as zero is known only to one in the 500 dwells behind it.
fn is_within_error(count: usize, rate: f64, trials: usize) -> bool {
    let mean = rate.max(1.0 / 500.0) * trials as f64;
    count as f64 <= mean + 3.0 * mean.sqrt() + 1.0
}

fn meets(case: &Case, tally: Tally) -> bool {
    is_within_error(tally.targets - tally.found, 1.0 - case.least_found, tally.targets)
        && is_within_error(tally.false_reports, case.most_false, tally.dwells)
}

#[test]
fn the_rates_hold_over_all_radars_together() {
    for case in &CASES {
        let tally = run(case, 40).into_iter().fold(Tally::default(), |sum, (_, tally)| sum + tally);
        assert!(meets(case, tally), "{}: {tally:?}", case.name);
    }
}

#[test]
#[ignore = "takes a minute or two"]
fn the_rates_hold_on_each_radar() {
    let mut all_met = true;
    for case in &CASES {
        for (radar, tally) in run(case, crate::common::rates::study(500).0) {
            let (found, false_rate) = (100.0 * tally.found_share(), tally.false_rate());
            println!("{:20} {radar:18} found {found:5.1}%, false {false_rate:.3}", case.name);
            all_met &= meets(case, tally);
        }
    }
    assert!(all_met);
}

#[test]
fn an_18_db_target_is_measured_to_one_metre_a_second() {
    for waveform in [sweep(Sweep::Up), code(1)] {
        let radar = radar(waveform, &EVEN_BINS);
        let receiver = Receiver::new(&radar, &processing()).unwrap();
        let is_found = |&dwell: &u64| {
            let truth = anywhere(&mut Random::seed_from_u64(dwell), 18.0);
            let samples = scene(&radar, &[truth]).dwell(9, dwell).unwrap();
            let reports = receiver.process(samples.view(), dwell).unwrap();
            reports.iter().any(|report| {
                is_at(report, &truth) && (report.range_rate_mps() - truth.1).abs() < 1.0
            })
        };
        let found = (0..300).filter(is_found).count();
        println!("{found} of 300 within 1 m/s");
        assert!(found >= 297);
    }
}
