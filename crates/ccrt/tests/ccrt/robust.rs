use proptest::collection::vec;
use proptest::prelude::*;
use subpulse_ccrt::{Error, Unfolder};

use crate::{PRFS_HZ, fold};

#[test]
fn the_tolerance_of_coprime_multiples_is_a_quarter_of_their_step() {
    let prfs_hz = [700.0, 1100.0, 1300.0, 1700.0];
    let tolerance_hz = |top: f64| Unfolder::new(&prfs_hz, -top..=top).unwrap().proven_tolerance();
    assert_eq!(tolerance_hz(850_850.0), 25.0);
    assert_eq!(tolerance_hz(800_000.0), 25.0);
    assert_eq!(tolerance_hz(900_000.0), 0.0);
    assert!(tolerance_hz(5_000.0) > 25.0);
}

#[test]
fn the_tolerance_is_tight() {
    let periods = [1000.0, 750.0];
    let unfolder = Unfolder::new(&periods, -1500.0..=1500.0).unwrap();
    let unfold = |e: f64| unfolder.unfold(&fold(100.0, &periods, &[e, -e])).unwrap().unwrap();
    assert!((unfold(62.4).value() - 100.0).abs() < 1e-9);
    assert!(unfold(62.5).is_ambiguous());
    assert!((unfold(62.6).value() - 100.0).abs() > 500.0);
}

#[test]
fn a_span_past_the_common_period_is_ambiguous() {
    let unfolder = Unfolder::new(&[1000.0, 750.0], -5000.0..=5000.0).unwrap();
    let found = unfolder.unfold(&[Some(200.0), Some(450.0)]).unwrap().unwrap();
    assert_eq!((found.value(), found.margin(), found.is_ambiguous()), (1200.0, 0.0, true));
    assert_eq!((found.runner_up().unwrap() - 1200.0) % 3000.0, 0.0);
}

#[test]
fn the_ends_of_a_whole_cycle_are_one_value() {
    let periods = [26.65, 19.9875];
    let unfolder = Unfolder::new(&periods, -39.975..=39.975).unwrap();
    for value in [-39.975, -39.9, 39.9, 39.975] {
        let found = unfolder.unfold(&fold(value, &periods, &[0.5, -0.5])).unwrap().unwrap();
        let turns = (found.value() - value) / 79.95;
        assert!((turns - turns.round()).abs() < 1e-12 && !found.is_ambiguous(), "{found:?}");
    }
}

#[test]
fn errors_past_the_proof_are_flagged() {
    let unfolder = Unfolder::new(&PRFS_HZ, -3000.0..=3000.0).unwrap();
    let seen = fold(0.0, &PRFS_HZ, &[0.0, 800.0, 0.0, 0.0]);
    assert!(unfolder.unfold(&seen).unwrap().unwrap().is_ambiguous());
}

#[test]
fn bad_input_is_refused() {
    for period in [0.0, -1.0, f64::NAN, f64::INFINITY, 1e-300] {
        assert!(matches!(Unfolder::new(&[period], 0.0..=1.0), Err(Error::InvalidPeriod { .. })));
    }
    for span in [1.0..=0.0, 0.0..=f64::NAN, f64::NEG_INFINITY..=0.0] {
        assert!(matches!(Unfolder::new(&[1.0], span), Err(Error::InvalidSpan { .. })));
    }
    assert!(matches!(Unfolder::new(&[1.0], -1e308..=1e308), Err(Error::TooManyFolds { .. })));
    assert!(matches!(Unfolder::new(&[1.0, 1e12], 0.0..=1.0), Err(Error::TooManyFolds { .. })));
    assert!(matches!(Unfolder::new(&[1.0], 1e18..=1e18), Err(Error::InvalidValue { .. })));

    let unfolder = Unfolder::new(&[7.0, 9.0], 0.0..=50.0).unwrap();
    assert!(matches!(unfolder.unfold(&[None]), Err(Error::LengthMismatch { .. })));
    assert!(matches!(unfolder.unfold(&[None, Some(f64::NAN)]), Err(Error::InvalidValue { .. })));
    assert_eq!(unfolder.unfold(&[None, None]), Ok(None));
    for tolerance in [-1.0, 3.5, f64::NAN] {
        assert!(unfolder.clone().with_tolerance(tolerance).is_err());
    }
    assert!(unfolder.clone().with_min_votes(0).is_err() && unfolder.with_min_votes(3).is_err());
}

/// The misfit of every choice of folds, rising.
fn all_misfits(periods: [f64; 3], seen: [f64; 3], top: f64) -> Vec<f64> {
    let comb = |i: usize| (-12..=12).map(move |n| seen[i] + f64::from(n) * periods[i]);
    let mut misfits = Vec::new();
    for (a, b) in comb(0).flat_map(|a| comb(1).map(move |b| (a, b))) {
        misfits.extend(comb(2).map(|c| {
            let value = (0.5 * (a.min(b).min(c) + a.max(b).max(c))).clamp(-top, top);
            (a - value).abs().max((b - value).abs()).max((c - value).abs())
        }));
    }
    misfits.sort_by(f64::total_cmp);
    misfits
}

proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn errors_inside_the_tolerance_never_change_the_fold(
        periods in vec(prop_oneof![500.0..3000.0, (5..30).prop_map(|n| f64::from(n) * 100.0)], 1..=5),
        (low, width) in (-1e5..1e5, prop_oneof![0.0..2e3, 0.0..1e5]),
        place in prop_oneof![Just(0.0), Just(1.0), 0.0..1.0],
        errors in vec(prop_oneof![Just(-0.999), Just(0.999), -0.999..0.999], 5),
    ) {
        let unfolder = Unfolder::new(&periods, low..=low + width).unwrap();
        let tolerance = unfolder.proven_tolerance();
        prop_assume!(tolerance > 1e-3);
        let value = low + place * width;
        let errors: Vec<f64> = errors.iter().map(|error| error * tolerance).collect();
        let seen = fold(value, &periods, &errors);
        for unfolder in [unfolder.clone(), unfolder.with_tolerance(0.9995 * tolerance).unwrap()] {
            let found = unfolder.unfold(&seen).unwrap().unwrap();
            prop_assert!(!found.is_ambiguous());
            for (unfolded, error) in found.by_period().iter().zip(&errors) {
                prop_assert!((unfolded.unwrap() - value - error).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn misfit_and_margin_match_an_exhaustive_search(
        periods in [10.0..20.0, 10.0..20.0, 10.0..20.0],
        seen in [-10.0..10.0, -10.0..10.0, -10.0..10.0],
        top in 0.0..80.0f64,
    ) {
        let unfolder = Unfolder::new(&periods, -top..=top).unwrap();
        let found = unfolder.unfold(&seen.map(Some)).unwrap().unwrap();
        let misfits = all_misfits(periods, seen, top);
        prop_assert!((found.misfit() - misfits[0]).abs() < 1e-9);
        // Past half the shortest period, a remainder's own next fold is a rival.
        prop_assert!(((found.misfit() + found.margin()).min(5.0) - misfits[1].min(5.0)).abs() < 1e-9);
    }

    #[test]
    fn no_numbers_cause_a_panic(
        system in vec((prop_oneof![any::<f64>(), 0.1..1e3], any::<Option<f64>>()), 0..4),
        top in prop_oneof![any::<f64>(), 0.0..1e3],
    ) {
        let (periods, seen): (Vec<f64>, Vec<Option<f64>>) = system.into_iter().unzip();
        if let Ok(Some(found)) = Unfolder::new(&periods, -top..=top).and_then(|u| u.unfold(&seen)) {
            prop_assert!(found.value().is_finite() && found.margin() >= 0.0);
        }
    }
}
