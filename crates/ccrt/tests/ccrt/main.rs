//! The solvers against exhaustive searches and their own guarantees.

mod exact;
mod robust;
mod several;
mod voting;

use proptest::test_runner::{Config, RngSeed};

/// PRFs with no useful common factor.
const PRFS_HZ: [f64; 4] = [1523.4, 1811.9, 2093.7, 2311.2];

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The remainders of `value`, each off by its error.
fn fold(value: f64, periods: &[f64], errors: &[f64]) -> Vec<Option<f64>> {
    periods.iter().zip(errors).map(|(&p, error)| Some((value + error).rem_euclid(p))).collect()
}
