//! The two-branch model against the reference table, its own laws and slow obvious versions.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use subpulse_theory::{Dwell, Error, Event, Model, Noise, Swerling, at_least};

fn paper(pulses: usize) -> Model {
    Model::new(pulses, 8, 0.5, 0.99, Noise::Paper).unwrap()
}

fn assert_matches_table(table: &str, rows: usize) {
    assert_eq!(table.lines().count(), rows);
    for line in table.lines() {
        let row: serde_json::Value = serde_json::from_str(line).unwrap();
        let number = |key: &str| row[key].as_f64().unwrap();
        let noise = if row["noise"] == "paper" { Noise::Paper } else { Noise::Equal };
        let (pulses, subpulses) = (number("pulses") as usize, number("subpulses") as usize);
        let found = Model::new(pulses, subpulses, number("lambda1"), number("lambda2"), noise)
            .and_then(|model| model.with_m(number("m")))
            .and_then(|model| model.with_swerling(Swerling::new(number("swerling") as u8)?))
            .and_then(|model| model.probabilities())
            .unwrap();
        for event in Event::ALL {
            let (ours, exact) = (found.get(event), number(event.key()));
            assert!((ours - exact).abs() <= 1e-11 * exact.max(1e-200), "{event:?} {ours} {line}");
        }
    }
}

#[test]
fn every_reference_row_matches() {
    assert_matches_table(include_str!("../probabilities.jsonl"), 146);
}

/// `corners.py` wrote this table: the ends of every range, and random points between them.
#[test]
fn every_corner_matches() {
    assert_matches_table(include_str!("../corners.jsonl"), 300);
}

#[test]
fn with_no_signal_the_target_cell_wins_by_chance_alone() {
    for pulses in [1, 2, 40, 65, 4096] {
        let cells = pulses as f64;
        for (noise, chance) in
            [(Noise::Equal, 1.0 / cells), (Noise::Paper, 2.0 / (cells * (cells + 1.0)))]
        {
            let found = Model::new(pulses, 64, 0.3, 1.0, noise).unwrap().probabilities().unwrap();
            assert!((found.pd_pp() / chance - 1.0).abs() < 1e-11, "{pulses} {noise:?}");
        }
    }
}

#[test]
fn the_density_has_unit_mass_and_gives_the_same_pd() {
    for (lambda2, swerling) in [(0.8, Swerling::Zero), (1.0, Swerling::One), (0.7, Swerling::Three)]
    {
        let model = Model::new(7, 4, 0.5, lambda2, Noise::Paper).unwrap();
        let model = model.with_m(2.0).unwrap().with_swerling(swerling).unwrap();
        let step = 0.04;
        let amplitudes = || (0..150).map(|i| (f64::from(i) + 0.5) * step);
        let beats = |amplitude: f64, rivals| (1.0 - (-amplitude * amplitude).exp()).powi(rivals);
        let (mut mass, mut pd) = (0.0, 0.0);
        for (first, second) in amplitudes().flat_map(|a| amplitudes().map(move |b| (a, b))) {
            let cell = model.density(first, second).unwrap() * step * step;
            mass += cell;
            pd += cell * beats(first, 6) * beats(second, 3);
        }
        assert!((mass - 1.0).abs() < 1e-3, "{mass}");
        assert!((pd - model.probabilities().unwrap().pd()).abs() < 1e-8, "{pd}");
    }
}

#[test]
fn the_density_is_continuous_as_lambda_reaches_one() {
    let at = |lambda2| Model::new(7, 4, 0.5, lambda2, Noise::Equal)?.with_m(9.0)?.density(1.4, 3.1);
    assert!((at(1.0 - 1e-15).unwrap() / at(1.0).unwrap() - 1.0).abs() < 1e-9);
}

#[test]
fn required_snr_gives_back_the_pd() {
    let bursts = [paper(7), paper(11), paper(100).with_swerling(Swerling::Three).unwrap()];
    for (required, pd) in [(1, 0.5), (2, 1.0 - 1e-12), (3, 0.9), (3, 1e-6)] {
        let dwell = Dwell::new(&bursts).unwrap().with_required(required).unwrap();
        let snr_db = dwell.required_snr_db(pd).unwrap();
        let found = dwell.with_snr_db(snr_db).unwrap().probabilities().unwrap();
        assert!((found.pd() / pd - 1.0).abs() < 1e-8);
        assert!((found.pmd() / (1.0 - pd) - 1.0).abs() < 1e-8);
    }
    assert!(matches!(paper(7).required_snr_db(1e-3), Err(Error::Unreachable { .. })));
    assert!(matches!(bursts[2].required_snr_db(1.0 - 1e-9), Err(Error::Unreachable { .. })));
}

#[test]
fn snr_is_the_papers() {
    assert!((paper(7).with_snr_db(10.0).unwrap().m() - 80.0).abs() < 1e-12);
    let top = paper(7).with_m(1e4).unwrap();
    assert!((top.with_snr_db(top.snr_db()).unwrap().m() - 1e4).abs() < 1e-9);
}

#[test]
fn bad_parameters_are_named() {
    let new = |pulses, subpulses, lambda| Model::new(pulses, subpulses, lambda, 1.0, Noise::Equal);
    let cases = [
        (new(0, 8, 0.5).err(), "pulses is 0"),
        (new(4097, 8, 0.5).err(), "pulses is 4097"),
        (new(7, 65, 0.5).err(), "subpulses is 65"),
        (new(7, 8, 0.0).err(), "lambda1 is 0"),
        (new(7, 8, f64::NAN).err(), "lambda1 is NaN"),
        (new(7, 8, 1.0).unwrap().density(1.0, 1.0).err(), "below 1 for a density"),
        (paper(7).with_m(-1.0).err(), "m is -1"),
        (paper(7).with_m(10_001.0).err(), "m is 10001"),
        (paper(7).with_snr_db(31.0).err(), "snr_db is 31, but must be at most 30.96"),
        (paper(7).with_swerling(Swerling::Two).err(), "swerling is 2"),
        (paper(7).required_snr_db(1.0).err(), "pd is 1"),
        (Dwell::new(&[]).err(), "bursts is 0"),
        (Dwell::from(paper(7)).with_required(2).err(), "required is 2"),
        (at_least(1, &[1.5]).err(), "probability is 1.5"),
    ];
    for (error, words) in cases {
        let message = error.unwrap().to_string();
        assert!(message.contains(words), "{message}");
    }
}

fn models() -> impl Strategy<Value = Model> {
    let lambda = || prop_oneof![4 => 1e-6..1.0, 1 => Just(1.0), 1 => Just(0.999_999)];
    let sizes = (0.0..12.0f64, 0.0..6.01f64);
    (sizes, lambda(), lambda(), any::<bool>(), 0..3usize, -20.0..39.0f64).prop_map(
        |((log_pulses, log_subpulses), lambda1, lambda2, equal, case, m_db)| {
            let noise = if equal { Noise::Equal } else { Noise::Paper };
            let (pulses, subpulses) = (log_pulses.exp2() as usize, log_subpulses.exp2() as usize);
            let model = Model::new(pulses, subpulses, lambda1, lambda2, noise).unwrap();
            let swerling = [Swerling::Zero, Swerling::One, Swerling::Three][case];
            model.with_m(10f64.powf(m_db / 10.0)).unwrap().with_swerling(swerling).unwrap()
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 100,
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn probabilities_keep_their_bounds_and_improve_with_m(model in models(), gain in 1.0..1.25) {
        let p = model.probabilities().unwrap();
        prop_assert!(Event::ALL.iter().all(|&event| (0.0..=1.0).contains(&p.get(event))));
        prop_assert!(p.pd() + p.pfa() <= 1.0 && p.pd() <= p.pd_pp() && p.pfa() <= p.pfa_pp());
        prop_assert_eq!(p.pd() + p.pmd(), 1.0);
        let louder = model.with_m(model.m() * gain).unwrap().probabilities().unwrap();
        let at_most = |a: f64, b: f64| a <= b * (1.0 + 1e-11) + 1e-200;
        prop_assert!(at_most(p.pd(), louder.pd()) && at_most(p.pd_pp(), louder.pd_pp()));
        prop_assert!(at_most(louder.pmd(), p.pmd()) && at_most(louder.pfa(), p.pfa()));
    }

    #[test]
    fn m_of_l_equals_the_sum_over_subsets_and_falls_with_m(
        pulses in prop::collection::vec(1usize..20, 1..7),
        m in 0.0..300.0,
    ) {
        let bursts: Vec<_> = pulses.iter().map(|&count| paper(count).with_m(m).unwrap()).collect();
        let each: Vec<_> = bursts.iter().map(|burst| burst.probabilities().unwrap()).collect();
        let mut previous = [1.0; 5];
        for required in 1..=bursts.len() {
            let dwell = Dwell::new(&bursts).unwrap().with_required(required).unwrap();
            let found = dwell.probabilities().unwrap();
            for event in [Event::Pd, Event::Pfa, Event::PdPp, Event::PfaPp] {
                let chance = |subset: u32| -> f64 {
                    let factor = |i: usize| match subset >> i & 1 {
                        1 => each[i].get(event),
                        _ => 1.0 - each[i].get(event),
                    };
                    (0..each.len()).map(factor).product()
                };
                let enough = (0..1u32 << each.len()).filter(|s| s.count_ones() as usize >= required);
                let slow: f64 = enough.map(chance).sum();
                prop_assert!((found.get(event) - slow).abs() <= 1e-13 * slow + 1e-300);
                prop_assert!(found.get(event) <= previous[event as usize]);
                previous[event as usize] = found.get(event);
            }
        }
    }
}
