//! The chips of the named and the seeded codes.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

use crate::error::{Error, chip_count, require};

/// A family of polyphase codes, each a stepped approximation of a linear sweep.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Polyphase {
    /// Frank's code. The chip count must be a square.
    Frank,
    /// Lewis and Kretschmer's P1. The chip count must be a square.
    P1,
    /// Lewis and Kretschmer's P2. The chip count must be an even square.
    P2,
    /// Lewis and Kretschmer's P3, of any length.
    P3,
    /// Lewis and Kretschmer's P4, of any length.
    P4,
}

pub(crate) fn barker_deg(chips: usize) -> Result<Vec<f64>, Error> {
    let signs = match chips {
        2 => "+-",
        3 => "++-",
        4 => "++-+",
        5 => "+++-+",
        7 => "+++--+-",
        11 => "+++---+--+-",
        13 => "+++++--++-+-+",
        _ => "",
    };
    require(!signs.is_empty(), "chips", chips as f64, "2, 3, 4, 5, 7, 11 or 13 for a Barker code")?;
    Ok(signs.chars().map(|sign| if sign == '+' { 0.0 } else { 180.0 }).collect())
}

pub(crate) fn polyphase_deg(family: Polyphase, chips: usize) -> Result<Vec<f64>, Error> {
    chip_count("chips", chips)?;
    let side = chips.isqrt();
    let square = side * side == chips;
    let (fits, expected) = match family {
        Polyphase::Frank | Polyphase::P1 => (square, "a square for this code"),
        Polyphase::P2 => (square && side.is_multiple_of(2), "an even square for this code"),
        Polyphase::P3 | Polyphase::P4 => (true, ""),
    };
    require(fits, "chips", chips as f64, expected)?;
    let (length, root) = (chips as f64, side as f64);
    let phase_deg = |chip: usize| {
        let (index, group, step) = (chip as f64, (chip / side) as f64, (chip % side) as f64);
        let half_turns = match family {
            Polyphase::Frank => 2.0 * group * step / root,
            Polyphase::P1 => -(root - 2.0 * group - 1.0) * index / root,
            Polyphase::P2 => (root - 1.0 - 2.0 * group) * (root - 1.0 - 2.0 * step) / (2.0 * root),
            Polyphase::P3 => index * index / length,
            Polyphase::P4 => index * (index - length) / length,
        };
        (180.0 * half_turns).rem_euclid(360.0)
    };
    Ok((0..chips).map(phase_deg).collect())
}

/// Uniform draws from raw generator words: radar files store only the seed, so the draws must not
/// follow a library's changes to its distributions.
fn uniforms(seed: u64) -> impl FnMut() -> f64 {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    move || (rng.next_u64() >> 11) as f64 / (1u64 << 53) as f64
}

pub(crate) fn random_deg(chips: usize, seed: u64) -> Result<Vec<f64>, Error> {
    chip_count("chips", chips)?;
    let mut uniform = uniforms(seed);
    Ok((0..chips).map(|_| 360.0 * uniform()).collect())
}

/// Complex Gaussian chips, scaled to a mean power of 1.
pub(crate) fn noise_chips(chips: usize, seed: u64) -> Result<Vec<Complex64>, Error> {
    chip_count("chips", chips)?;
    let mut uniform = uniforms(seed);
    let draws: Vec<_> = (0..chips)
        .map(|_| Complex64::from_polar((-(1.0 - uniform()).ln()).sqrt(), TAU * uniform()))
        .collect();
    let rms = (draws.iter().map(Complex64::norm_sqr).sum::<f64>() / chips as f64).sqrt();
    Ok(draws.into_iter().map(|chip| chip / rms).collect())
}
