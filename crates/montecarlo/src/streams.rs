//! One independent random stream for each chunk of trials, so that no result depends on who runs it.

use rand::{RngCore, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

/// Folds `word` into `hash`. It is one-to-one in either argument.
pub(crate) fn mix(hash: u64, word: u64) -> u64 {
    let scramble = |value| SplitMix64::seed_from_u64(value).next_u64();
    scramble(scramble(hash) ^ word)
}

pub(crate) fn stream(seed: u64, chunk: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(mix(seed, chunk))
}
