//! Samples as real receivers give them, and what the reports say.

use std::f64::consts::TAU;

use crate::common::*;
use rand::{Rng, SeedableRng};
use subpulse::ndarray::{Array2, s};
use subpulse::radar::Trajectory;
use subpulse::scene::Scene;
use subpulse::{Complex32, Radar, Receiver, Sweep, Target, Waveform, Workspace};

fn both_pulses() -> [(Radar, Receiver); 2] {
    [code(1), sweep(Sweep::Up)].map(|waveform| {
        let radar = radar(waveform, &PRINTED_HIGH);
        (radar.clone(), Receiver::new(&radar, &processing()).unwrap())
    })
}

/// Spoils a dozen dwells of a scene, and asks for exactly the `truths` in nearly all.
fn assert_survives(
    name: &str,
    truths: &[Truth],
    unreported: &[Truth],
    spoil: impl Fn(&mut Array2<Complex32>, &mut Random),
) {
    for (radar, receiver) in both_pulses() {
        let scene = scene(&radar, &[truths, unreported].concat());
        let mut tally = Tally::default();
        for dwell in 0..12 {
            let mut samples = scene.dwell(5, dwell).unwrap();
            spoil(&mut samples, &mut Random::seed_from_u64(dwell));
            let reports = receiver.process(samples.view(), dwell).unwrap();
            tally = tally + Tally::of(truths, reports);
        }
        assert!(tally.found == tally.targets && tally.false_reports <= 1, "{name}: {tally:?}");
    }
}

const FAINT: Truth = (15e3, -2222.0, 17.0);
const LOUD: Truth = (8e3, 1234.0, 55.0);

#[test]
fn scale_does_not_matter() {
    for scale in [1e-30, 1e-7, 3e4, 1e30] {
        assert_survives("scale", &[LOUD, FAINT], &[], |samples, _| {
            samples.mapv_inplace(|sample| sample * scale)
        });
    }
}

#[test]
fn noise_may_be_filtered_or_change_with_range() {
    assert_survives("filtered", &[FAINT], &[], |samples, _| {
        let (early, late) =
            (samples.slice(s![.., ..-2]).to_owned(), samples.slice(s![.., 2..]).to_owned());
        samples.slice_mut(s![.., 1..511]).scaled_add(0.5.into(), &(early + late));
    });
    assert_survives("stepped", &[FAINT], &[], |samples, _| {
        samples.slice_mut(s![.., ..130]).mapv_inplace(|sample| sample * 4.0)
    });
    assert_survives("blanked", &[FAINT], &[], |samples, _| {
        samples.slice_mut(s![.., ..200]).fill(Complex32::ZERO)
    });
    assert_survives("ramped", &[FAINT], &[], |samples, _| {
        samples
            .indexed_iter_mut()
            .for_each(|((_, gate), sample)| *sample *= 0.3 + gate as f32 / 512.0);
    });
}

#[test]
fn interference_is_no_target() {
    assert_survives("an impulse", &[FAINT], &[], |samples, random| {
        samples[[random.random_range(0..60), 90]] += 300.0
    });
    assert_survives("an offset", &[FAINT], &[], |samples, _| {
        samples.mapv_inplace(|sample| sample + 3.0)
    });
    assert_survives("one burst", &[FAINT], &[(7e3, 500.0, 35.0)], |samples, _| {
        let noise = Scene::new(radar(code(1), &PRINTED_HIGH)).dwell(99, 0).unwrap();
        samples.slice_mut(s![11.., ..220]).assign(&noise.slice(s![11.., ..220]));
    });
}

#[test]
fn an_unsteady_strong_echo_is_one_target() {
    assert_survives("phase noise", &[LOUD, FAINT], &[], |samples, random| {
        for mut row in samples.rows_mut() {
            row *= Complex32::cis(random.random_range(-0.1..0.1));
        }
    });
    assert_survives("fading", &[LOUD, FAINT], &[], |samples, random| {
        let phase: f32 = random.random_range(0.0..6.0);
        samples.indexed_iter_mut().for_each(|((pulse, _), sample)| {
            *sample *= 1.0 + 0.2 * (phase + pulse as f32 / 6.0).sin()
        });
    });
}

#[test]
fn an_echo_may_be_cut_by_the_gate() {
    // Whole echoes lie from 4.5 to 19.9 km.
    assert_survives(
        "a third",
        &[(3.4e3, 800.0, 45.0), (21.0e3, -3000.0, 45.0), (12e3, 100.0, 18.0)],
        &[],
        |_, _| (),
    );
    assert_survives(
        "most",
        &[(12e3, 100.0, 18.0)],
        &[(1.4e3, 800.0, 50.0), (23.0e3, -3000.0, 50.0)],
        |_, _| (),
    );
}

#[test]
fn a_formation_at_one_speed_is_told_apart() {
    assert_survives(
        "equals",
        &[(9e3, 700.0, 40.0), (9.25e3, 700.0, 40.0), (9.9e3, 700.0, 38.0)],
        &[],
        |_, _| (),
    );
    assert_survives("unequals", &[(9e3, 700.0, 45.0), (9.7e3, 700.0, 24.0)], &[], |_, _| ());
    assert_survives(
        "at rest",
        &[(6e3, 0.0, 60.0), (7.1e3, 0.0, 48.0), (9e3, 0.0, 52.0), FAINT],
        &[],
        |_, _| (),
    );
}

#[test]
fn without_noise_there_are_only_the_targets() {
    for (radar, receiver) in both_pulses() {
        let silent = scene(&radar, &[LOUD, (15e3, -2222.0, 30.0)]).with_noise_power(0.0).unwrap();
        let targets = receiver.process(silent.dwell(1, 0).unwrap().view(), 0).unwrap();
        assert!(targets.len() == 2 && is_at(&targets[0], &LOUD), "{targets:?}");
        assert_eq!(receiver.process(Array2::zeros((60, 512)).view(), 0), Ok(Vec::new()));
    }
}

#[test]
fn uncertainties_and_snr_match_the_errors() {
    for (radar, receiver) in both_pulses() {
        let mut random = Random::seed_from_u64(3);
        let (mut squares, mut snr_error_db) = ([0.0; 2], 0.0);
        for dwell in 0..100 {
            let truth =
                (random.random_range(6e3..18e3), random.random_range(-3400.0..3400.0), 22.0);
            let samples = scene(&radar, &[truth]).dwell(3, dwell).unwrap();
            let target: Target = receiver.process(samples.view(), 0).unwrap().remove(0);
            squares[0] += ((target.range_m() - truth.0) / target.range_sigma_m()).powi(2) / 100.0;
            squares[1] += ((target.range_rate_mps() - truth.1) / target.range_rate_sigma_mps())
                .powi(2)
                / 100.0;
            let echoes =
                scene(&radar, &[truth]).with_noise_power(0.0).unwrap().dwell(3, dwell).unwrap();
            let burst_energy =
                echoes.iter().map(|sample| f64::from(sample.norm_sqr())).sum::<f64>() / 4.0;
            snr_error_db += (target.snr_db() - 10.0 * burst_energy.log10()) / 100.0;
            assert!(target.bursts() == [0, 1, 2, 3] && !target.is_ambiguous());
        }
        // Three standard errors of a mean of 100 squares.
        assert!(squares.iter().all(|mean| (mean - 1.0).abs() < 0.43), "{squares:?}");
        assert!(snr_error_db.abs() < 0.3, "{snr_error_db}");
    }
}

#[test]
fn a_used_workspace_and_the_memory_order_change_nothing() {
    let mut workspace = Workspace::default();
    let other = radar(code(2), &EVEN_BINS);
    for (radar, receiver) in both_pulses() {
        let junk = scene(&other, &[LOUD]).dwell(1, 0).unwrap();
        Receiver::new(&other, &processing())
            .unwrap()
            .process_with(junk.view(), 0, &mut workspace)
            .unwrap();
        let samples = scene(&radar, &[LOUD, FAINT]).dwell(2, 0).unwrap();
        let columns = samples.t().as_standard_layout().into_owned();
        assert_eq!(
            receiver.process_with(columns.t(), 0, &mut workspace),
            receiver.process(samples.view(), 0)
        );
    }
}

#[test]
fn the_map_peaks_at_the_target() {
    for (radar, receiver) in both_pulses() {
        let samples = scene(&radar, &[(9e3, -2500.0, 30.0)]).dwell(1, 0).unwrap();
        let map = receiver.range_speed_map(samples.view(), 0, 200).unwrap();
        let snr = map.snr();
        let ((row, column), peak) = snr.indexed_iter().max_by(|a, b| a.1.total_cmp(b.1)).unwrap();
        assert!(
            (map.range_m()[column] - 9e3).abs() < 40.0
                && (map.range_rate_mps()[row] + 2500.0).abs() < 18.0
        );
        assert!((10.0 * peak.log10() - 30.0).abs() < 1.2, "{peak}");
    }
}

#[test]
fn bad_samples_are_refused_with_their_place() {
    let [(_, receiver), _] = both_pulses();
    let refusal =
        |samples: Array2<Complex32>| receiver.process(samples.view(), 2).unwrap_err().to_string();
    assert!(refusal(Array2::zeros((512, 60))).contains("512 × 60, but must be 60 pulses × 512"));
    let mut samples = Array2::<Complex32>::ones((60, 512));
    samples[[3, 77]].im = f32::NAN;
    assert!(refusal(samples).contains("sample 77 of pulse 123"));
}

#[test]
fn a_dwell_that_is_shared_among_threads_gives_the_same_report() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    // Long bursts are fitted in pieces, and short ones added.
    for bursts in [&[(5000.0, 700), (6000.0, 700)][..], &PRINTED_HIGH] {
        let radar = radar(code(1), bursts);
        let receiver = Receiver::new(&radar, &processing()).unwrap();
        let samples = scene(&radar, &[LOUD, FAINT]).dwell(1, 0).unwrap();
        let report = |mut workspace| receiver.report(samples.view(), 0, &mut workspace).unwrap();
        let (alone, shared) =
            (report(Workspace::default()), pool.install(|| report(Workspace::parallel())));
        assert!(alone.targets().len() >= 2);
        assert_eq!((alone.targets(), alone.notes()), (shared.targets(), shared.notes()));
    }
}

/// Their weak hits are scored in batches, whose FFTs the threads share.
#[test]
fn long_bursts_show_a_faint_target_on_any_threads() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let radar = radar(code(1), &[(5000.0, 2100), (6000.0, 2100)]);
    let receiver =
        Receiver::new(&radar, &processing().with_max_speed_mps(1000.0).unwrap()).unwrap();
    for (dwell, rate_mps) in [(0, 730.0), (1, -410.0), (2, 95.0)] {
        let target = subpulse::scene::Target::new(11e3, rate_mps, 15.0).unwrap();
        let samples = scene(&radar, &[]).with_target(target).dwell(1, dwell).unwrap();
        let report =
            |mut workspace| receiver.report(samples.view(), dwell, &mut workspace).unwrap();
        let (alone, shared) =
            (report(Workspace::default()), pool.install(|| report(Workspace::parallel())));
        let [found] = alone.targets() else { panic!("{alone:?}") };
        assert!(is_at(found, &(11e3, rate_mps, 0.0)) && alone.notes().is_empty(), "{alone:?}");
        assert_eq!((alone.targets(), alone.work()), (shared.targets(), shared.work()));
    }
}

/// Sampled with no filter at all, each chip's edge jumps from one sample to the next.
#[test]
fn the_side_bands_of_an_aliased_echo_are_no_sure_targets() {
    let random = &mut Random::seed_from_u64(1);
    let phases_deg: Vec<f64> = (0..100).map(|_| random.random_range(0.0..360.0)).collect();
    let radar = radar(
        Waveform::code(&phases_deg, 25e-6).unwrap(),
        &UNRELATED.map(|(prf_hz, _)| (prf_hz, 48)),
    );
    let receiver = Receiver::new(&radar, &processing()).unwrap();
    let (mut sure, mut doubted) = (0, 0);
    for dwell in 0..20 {
        let truth = (radar.range_m(200.0), random.random_range(2500.0..3400.0), 0.0);
        let (motion, size) = (Trajectory::new(truth.0, truth.1, 0.0), 0.22);
        let mut samples = scene(&radar, &[]).dwell(1, dwell).unwrap();
        for (mut row, &time_s) in samples.rows_mut().into_iter().zip(radar.schedule().times_s()) {
            let echo = radar.arrival(&motion, time_s).unwrap();
            for (sample, phase_deg) in (echo.lag().ceil() as usize..).zip(&phases_deg) {
                let turns = echo.turns()
                    + echo.doppler_hz() * (sample as f64 - echo.lag()) / 4e6
                    + phase_deg / 360.0;
                row[sample] += Complex32::from_polar(size, (TAU * turns.fract()) as f32);
            }
        }
        let reports = receiver.process(samples.view(), dwell).unwrap();
        assert!(is_at(&reports[0], &truth) && !reports[0].is_ambiguous(), "{reports:?}");
        let others = reports[1..].iter().filter(|other| other.is_ambiguous()).count();
        (sure, doubted) = (sure + reports.len() - 1 - others, doubted + others);
    }
    assert!(sure <= 1 && doubted >= 5, "{sure} sure, {doubted} in doubt");
}
