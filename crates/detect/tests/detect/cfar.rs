//! The detectors against measured rates, closed forms and a slow obvious version.

use rand::{Rng, SeedableRng};
use rand_distr::Exp1;
use rand_xoshiro::Xoshiro256PlusPlus;
use subpulse_detect::{Cfar, Error, Scratch};

/// CA, GO, SO and OS.
fn detectors(training: usize, rate: f64) -> [Cfar; 4] {
    [
        Cfar::cell_averaging(training, rate),
        Cfar::greatest_of(training, rate),
        Cfar::smallest_of(training, rate),
        Cfar::ordered_statistic(training, (3 * training).div_ceil(2), rate),
    ]
    .map(Result::unwrap)
}

#[test]
fn every_cell_has_the_asked_false_alarm_rate() {
    const CELLS: usize = 24;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut scratch = Scratch::default();
    for (training, rate, wraps, trials) in
        [(8, 1e-3, false, 200_000), (1, 0.05, false, 50_000), (5, 0.01, true, 50_000)]
    {
        for cfar in detectors(training, rate) {
            let cfar = if wraps { cfar.with_wraparound() } else { cfar }.with_guard(2);
            let (mut alarms, mut thresholds) = ([0.0; CELLS], [0.0; CELLS]);
            for _ in 0..trials {
                let power = [(); CELLS].map(|()| 37.0 * rng.sample::<f64, _>(Exp1));
                cfar.thresholds_into(&power, &mut thresholds, &mut scratch).unwrap();
                (0..CELLS).for_each(|i| alarms[i] += f64::from(power[i] > thresholds[i]));
            }
            let expected = f64::from(trials) * rate;
            let sigmas = alarms.map(|count| (count - expected) / (expected * (1.0 - rate)).sqrt());
            assert!(sigmas.iter().all(|sigma| sigma.abs() < 4.0), "{cfar:?}: {sigmas:?}");
            let pooled = sigmas.iter().sum::<f64>() / (CELLS as f64).sqrt();
            assert!(pooled.abs() < 4.0, "{cfar:?}: {pooled}");
        }
    }
}

#[test]
fn factors_match_the_closed_forms_of_one_cell_a_side() {
    for rate in [0.9f64, 1e-6, 1e-100] {
        let average = 2.0 * (rate.powf(-0.5) - 1.0);
        let greater = 0.5 * ((1.0 + 8.0 / rate).sqrt() - 3.0);
        let smaller = 2.0 / rate - 2.0;
        for (cfar, factor) in detectors(1, rate).iter().zip([average, greater, smaller, greater]) {
            assert!((cfar.factor() / factor - 1.0).abs() < 1e-12, "{cfar:?} against {factor}");
        }
    }
}

#[test]
fn a_long_window_approaches_the_threshold_of_known_noise() {
    let [average, greater, smaller, ordered] = detectors(4096, 1e-9).map(|cfar| cfar.factor());
    assert!(greater < average && average < smaller);
    // The upper quartile of an exponential is ln 4.
    for threshold in [average, greater, smaller, ordered * 4f64.ln()] {
        assert!((threshold / 1e9f64.ln() - 1.0).abs() < 0.02, "{threshold}");
    }
}

/// The levels of CA, GO, SO and OS, from the nearest cells outside the guard.
fn obvious_levels(power: &[f32], cell: usize, training: usize, guard: usize) -> [f64; 4] {
    let mut near: Vec<usize> = (0..power.len()).filter(|i| i.abs_diff(cell) > guard).collect();
    near.sort_by_key(|i| i.abs_diff(cell));
    near.truncate(2 * training);
    near.sort_unstable();
    let mut window: Vec<f64> = near.iter().map(|&i| power[i].into()).collect();
    let mean = |cells: &[f64]| cells.iter().sum::<f64>() / cells.len() as f64;
    let (lower, upper) = (mean(&window[..training]), mean(&window[training..]));
    window.sort_by(f64::total_cmp);
    [mean(&window), lower.max(upper), lower.min(upper), window[(3 * training).div_ceil(2) - 1]]
}

#[test]
fn thresholds_match_the_obvious_version_over_300_db() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let mut scratch = Scratch::default();
    for _ in 0..200 {
        let (training, guard) = (rng.random_range(1..9), rng.random_range(0..4));
        let cells = 2 * (training + guard) + rng.random_range(1..30);
        let power: Vec<f32> = (0..cells).map(|_| 1e30f32.powf(rng.random())).collect();
        let thrice = power.repeat(3);
        for (method, cfar) in detectors(training, 1e-4).into_iter().enumerate() {
            let cfar = cfar.with_guard(guard);
            let mut open = vec![f64::NAN; cells];
            cfar.thresholds_into(&power, &mut open, &mut scratch).unwrap();
            let wrapped = cfar.clone().with_wraparound().thresholds(&power).unwrap();
            for cell in 0..cells {
                for (found, power, at) in
                    [(open[cell], &power, cell), (wrapped[cell], &thrice, cells + cell)]
                {
                    let level = obvious_levels(power, at, training, guard)[method];
                    assert!((found / (cfar.factor() * level) - 1.0).abs() < 1e-14, "{cfar:?}");
                }
            }
        }
    }
}

#[test]
fn only_so_and_os_see_a_weak_echo_beside_a_strong_one() {
    let mut power = [1.0; 200];
    (power[100], power[106]) = (1e4, 100.0);
    let found = detectors(16, 1e-6).map(|cfar| cfar.detect(&power).unwrap());
    assert_eq!(found, [vec![100], vec![100], vec![100, 106], vec![100, 106]]);
}

#[test]
fn zeros_find_nothing_and_bad_input_is_refused() {
    let cfar = Cfar::cell_averaging(2, 1e-3).unwrap();
    assert_eq!(cfar.detect(&[0.0; 9]), Ok(vec![]));
    for bad in [f64::NAN, f64::INFINITY, -1.0] {
        let refusal = cfar.detect(&[1.0, 1.0, 1.0, bad, 1.0]);
        assert!(matches!(refusal, Err(Error::InvalidPower { index: 3, .. })));
    }
    assert!(matches!(cfar.detect(&[1.0; 4]), Err(Error::TooShort { needed: 5, .. })));
    assert!(cfar.thresholds_into(&[1.0; 9], &mut [0.0; 8], &mut Scratch::default()).is_err());
    assert!(cfar.with_guard(usize::MAX).detect(&[1.0; 9]).is_err());
    for rate in [0.0, 1.0, -0.1, f64::NAN] {
        assert!(matches!(Cfar::greatest_of(4, rate), Err(Error::InvalidRate { .. })));
    }
    assert!(Cfar::smallest_of(0, 0.1).is_err() && Cfar::smallest_of(usize::MAX, 0.1).is_err());
    assert!(Cfar::ordered_statistic(4, 0, 0.1).is_err());
    assert!(Cfar::ordered_statistic(4, 9, 0.1).is_err());
}
