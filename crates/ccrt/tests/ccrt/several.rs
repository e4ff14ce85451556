use proptest::collection::vec;
use proptest::prelude::*;
use subpulse_ccrt::{Error, Unfolded, Unfolder};

use crate::PRFS_HZ;

fn unfolder(tolerance_hz: f64) -> Unfolder {
    Unfolder::new(&PRFS_HZ, -1.4e5..=1.4e5).unwrap().with_tolerance(tolerance_hz).unwrap()
}

fn rounded(found: &[Unfolded]) -> Vec<f64> {
    found.iter().map(|target| target.value().round()).collect()
}

#[test]
fn two_targets_may_fold_onto_one_remainder() {
    let targets_hz = [10_000.0, 10_000.0 + 20.0 * PRFS_HZ[0]];
    let mut seen_hz = [(); 4].map(|()| targets_hz.to_vec());
    seen_hz[0].pop();
    assert_eq!(rounded(&unfolder(2.0).unfold_several(&seen_hz).unwrap()), targets_hz);
}

#[test]
fn misses_and_false_alarms_are_survived() {
    let mut seen_hz = [(); 4].map(|()| vec![-36_000.0, 81_250.0]);
    seen_hz[2].pop();
    seen_hz[3].push(123.0);
    let found = unfolder(1.0).with_min_votes(3).unwrap().unfold_several(&seen_hz).unwrap();
    assert_eq!(rounded(&found), [-36_000.0, 81_250.0]);
    assert_eq!(found.iter().map(Unfolded::votes).collect::<Vec<_>>(), [4, 3]);
}

#[test]
fn two_periods_cannot_pair_two_targets() {
    let unfolder = Unfolder::new(&[7.0, 11.0], 0.0..=77.0).unwrap();
    let found = unfolder.unfold_several(&[[1.0, 4.0], [2.0, 9.0]]).unwrap();
    assert!(found.len() == 2 && found.iter().all(Unfolded::is_ambiguous), "{found:?}");
}

#[test]
fn nothing_gives_nothing_and_too_much_is_refused() {
    assert_eq!(unfolder(1.0).unfold_several(&[[]; 4]), Ok(vec![]));
    let flood = unfolder(1.0).unfold_several(&[[1.0; 1000]; 4]);
    assert!(matches!(flood, Err(Error::TooManyFolds { .. })));
}

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn five_targets_are_found_without_ghosts(
        targets in vec((0.0..5.5e4f64, [-5.0..5.0, -5.0..5.0, -5.0..5.0, -5.0..5.0]), 5),
    ) {
        let true_hz = |k: usize| -> f64 { -1.4e5 + 5.6e4 * k as f64 + targets[k].0 };
        let seen_hz: Vec<Vec<f64>> = (0..4)
            .map(|i| (0..5).map(|k| (true_hz(k) + targets[k].1[i]) % PRFS_HZ[i]).collect())
            .collect();
        let found = unfolder(5.0).unfold_several(&seen_hz).unwrap();
        prop_assert_eq!(found.len(), 5);
        // Now and then the remainders of the others offer one target a second explanation.
        prop_assert!(found.iter().filter(|target| target.is_ambiguous()).count() <= 1);
        for (k, target) in found.iter().enumerate() {
            prop_assert!((target.value() - true_hz(k)).abs() < 10.0, "{found:?}");
        }
    }

    #[test]
    fn with_a_loose_tolerance_every_ghost_is_flagged(targets_hz in vec(-1.4e5..1.4e5f64, 8)) {
        let seen_hz: Vec<Vec<f64>> = (0..4)
            .map(|i| (0..8).map(|k| targets_hz[k] + 30.0 * ((3 * k + 2 * i) as f64).sin()).collect())
            .collect();
        for target in unfolder(30.0).unfold_several(&seen_hz).unwrap() {
            let is_real = targets_hz.iter().any(|hz| (target.value() - hz).abs() < 90.0);
            prop_assert!(is_real || target.is_ambiguous());
        }
    }
}
