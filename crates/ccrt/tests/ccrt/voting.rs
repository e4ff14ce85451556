use proptest::collection::vec;
use proptest::prelude::*;
use subpulse_ccrt::Unfolder;

use crate::{PRFS_HZ, fold};

const PULSES: [f64; 4] = [7.0, 11.0, 13.0, 17.0];

fn voter(periods: &[f64], top: f64, tolerance: f64, votes: usize) -> Unfolder {
    let unfolder = Unfolder::new(periods, -top..=top).unwrap();
    unfolder.with_tolerance(tolerance).unwrap().with_min_votes(votes).unwrap()
}

#[test]
fn a_burst_in_the_neighbouring_bin_is_tolerated_on_request() {
    let bins = fold(360.0, &PULSES, &[0.0, 0.0, 1.0, 0.0]);
    let unfold =
        |tolerance| voter(&PULSES, 1360.0, tolerance, 4).unfold_within(&bins, 200.0..=600.0);
    assert_eq!(unfold(0.0), Ok(None));
    assert_eq!(unfold(0.5).unwrap().unwrap().value(), 360.25);
}

#[test]
fn a_coarse_estimate_vetoes_a_value_that_it_contradicts() {
    let bins = fold(360.0, &PULSES, &[0.0; 4]);
    let unfolder = voter(&PULSES, 1360.0, 0.0, 4);
    assert_eq!(unfolder.unfold_within(&bins, 200.0..=600.0).unwrap().unwrap().value(), 360.0);
    assert_eq!(unfolder.unfold_within(&bins, -200.0..=200.0), Ok(None));
    assert_eq!(unfolder.unfold_within(&bins, 2000.0..=20_000.0), Ok(None));
}

proptest! {
    #![proptest_config(crate::seeded(500))]

    #[test]
    fn votes_on_whole_bins_match_counting(bins in vec(proptest::option::of(0..17i32), 4)) {
        let agrees = |x: i32, i: usize| bins[i].is_some_and(|bin| (x - bin) % PULSES[i] as i32 == 0);
        let votes = |x: i32| (0..4).filter(|&i| agrees(x, i)).count();
        let most = (-200..=200).map(votes).max().unwrap();
        let winners: Vec<i32> = (-200..=200).filter(|&x| votes(x) == most).collect();

        let seen: Vec<Option<f64>> = bins.iter().map(|bin| bin.map(f64::from)).collect();
        let found = voter(&PULSES, 200.0, 0.0, 2).unfold(&seen).unwrap();
        prop_assert_eq!(found.is_some(), most >= 2);
        if let Some(found) = found {
            prop_assert!(winners.contains(&(found.value() as i32)));
            prop_assert_eq!((found.votes(), found.is_ambiguous()), (most, winners.len() > 1));
        }
    }

    #[test]
    fn any_one_remainder_may_be_missing(
        value in -1.4e5..1.4e5,
        errors in vec(-0.999..0.999, 4),
        lost in 0..4usize,
    ) {
        let unfolder = Unfolder::new(&PRFS_HZ, -1.4e5..=1.4e5).unwrap().with_min_votes(3).unwrap();
        let tolerance = unfolder.proven_tolerance();
        prop_assert!(tolerance > 1.0);
        let errors: Vec<f64> = errors.iter().map(|error| error * tolerance).collect();
        let mut seen = fold(value, &PRFS_HZ, &errors);
        seen[lost] = None;
        let found = unfolder.unfold(&seen).unwrap().unwrap();
        prop_assert!((found.value() - value).abs() < tolerance && !found.is_ambiguous());
        seen[(lost + 1) % 4] = None;
        prop_assert_eq!(unfolder.unfold(&seen), Ok(None));
    }

    #[test]
    fn one_wrong_remainder_of_five_is_outvoted(
        value in -4e4..4e4,
        errors in vec(-24.0..24.0, 5),
        (wrong, blunder) in (0..5usize, -350.0..350.0),
    ) {
        let periods = [700.0, 1100.0, 1300.0, 1700.0, 1900.0];
        prop_assert_eq!(voter(&periods, 4e4, 24.0, 3).proven_tolerance(), 25.0);
        let mut seen = fold(value, &periods, &errors);
        seen[wrong] = Some(value + blunder);
        let found = voter(&periods, 4e4, 24.0, 4).unfold(&seen).unwrap().unwrap();
        prop_assert!((found.value() - value).abs() < 48.0 && !found.is_ambiguous());
        if f64::abs(blunder) > 72.0 {
            prop_assert_eq!(found.by_period()[wrong], None);
        }
    }
}
