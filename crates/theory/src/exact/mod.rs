//! The five probabilities of one burst, by whichever method can vouch for its result.

mod alternating;
mod conditioned;
mod double;

use crate::{Error, Model, Probabilities, Tails};

impl Model {
    /// All five probabilities, each to 1e-9 relative for values down to 1e-100.
    ///
    /// The closed form is summed in double-double arithmetic with a bound on its rounding. Where
    /// that bound is too wide, the result is a quadrature of positive terms instead.
    ///
    /// Fails if that quadrature does not converge.
    pub fn probabilities(&self) -> Result<Probabilities, Error> {
        probabilities(self)
    }
}

fn probabilities(model: &Model) -> Result<Probabilities, Error> {
    let [pd, pmd, pfa, pd_pp, pfa_pp] = match alternating::probabilities(model) {
        Some(values) => values,
        None => conditioned::probabilities(model)?,
    };
    let (both, pulse) = (Tails::new(pd, pmd), Tails::new(pd_pp, pfa_pp));
    Ok(Probabilities::nested([
        both.probability(),
        both.complement(),
        pfa.max(0.0).min(both.complement()),
        pulse.probability(),
        pulse.complement(),
    ]))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::{Noise, Swerling};

    fn lambda() -> impl Strategy<Value = f64> {
        prop_oneof![0.001..1.0, Just(1.0), (1.0..15.0).prop_map(|digits| 1.0 - 0.1f64.powf(digits))]
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 150,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        /// Walks up the pulse count to the last one that the sum accepts, where it is at its worst.
        #[test]
        fn nothing_jumps_where_the_method_changes(
            subpulses in 1usize..=24,
            lambda1 in lambda(),
            lambda2 in lambda(),
            m_db in -20.0..40.0f64,
            noise in prop::sample::select(vec![Noise::Paper, Noise::Equal]),
            swerling in prop::sample::select(vec![Swerling::Zero, Swerling::One, Swerling::Three]),
        ) {
            let (model, summed) = (1..)
                .map(|pulses| Model::new(pulses, subpulses, lambda1, lambda2, noise).unwrap())
                .map(|model| model.with_m(crate::power_from_db(m_db)).unwrap())
                .map(|model| model.with_swerling(swerling).unwrap())
                .map_while(|model| Some((model, alternating::probabilities(&model)?)))
                .last()
                .unwrap();
            let integrated = conditioned::probabilities(&model).unwrap();
            for (sum, integral) in summed.into_iter().zip(integrated) {
                prop_assert!((sum - integral).abs() <= 1e-11 * integral + 1e-200, "{sum} {integral}");
            }
        }
    }

    #[test]
    fn the_fast_sum_serves_every_point_of_the_papers_size() {
        for m in [0.0, 0.1, 1.0, 10.0, 100.0, 1e3, 1e4] {
            let model = Model::new(19, 8, 0.5, 0.99, Noise::Paper).unwrap().with_m(m).unwrap();
            assert!(alternating::probabilities(&model).is_some(), "m = {m}");
        }
    }
}
