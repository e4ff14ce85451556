//! Exact congruences over the integers.

use num_integer::Integer;

use crate::error::{Error, check_count, check_lengths};

/// Integer moduli, checked once, that solve any number of sets of residues exactly.
///
/// The moduli may share factors. For residues that may be wrong, missing or one bin off, use
/// [`Unfolder`](crate::Unfolder).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Moduli {
    stages: Vec<Stage>,
    lcm: u128,
}

/// What is needed to extend a solution of the earlier congruences by one more.
#[derive(Debug, Clone, PartialEq, Eq)]
struct Stage {
    modulus: u64,
    earlier_lcm: u128,
    /// `gcd(earlier_lcm, modulus)`.
    shared: u128,
    /// The inverse of `earlier_lcm / shared` modulo `modulus / shared`.
    inverse: u128,
}

impl Moduli {
    /// Checks 1 to 64 moduli.
    ///
    /// # Errors
    /// A modulus is zero, or their least common multiple is 2^128 or more.
    pub fn new(moduli: &[u64]) -> Result<Self, Error> {
        check_count(moduli.len())?;
        let mut stages = Vec::with_capacity(moduli.len());
        let mut lcm = 1u128;
        for (index, &modulus) in moduli.iter().enumerate() {
            if modulus == 0 {
                return Err(Error::ZeroModulus { index });
            }
            let shared = lcm.gcd(&modulus.into());
            let growth = u128::from(modulus) / shared;
            let inverse = inverse_modulo(lcm / shared, growth);
            stages.push(Stage { modulus, earlier_lcm: lcm, shared, inverse });
            lcm = lcm.checked_mul(growth).ok_or(Error::Overflow { modulus })?;
        }
        Ok(Self { stages, lcm })
    }

    /// The least common multiple: how many integers the moduli tell apart.
    pub fn lcm(&self) -> u128 {
        self.lcm
    }

    /// Whether no two moduli share a factor, so that every set of residues has a solution.
    pub fn are_coprime(&self) -> bool {
        self.stages.iter().all(|stage| stage.shared == 1)
    }

    /// Finds the `x` with `x ≡ residues[i] (mod moduli[i])` for every `i`.
    ///
    /// A residue may be negative, as a signed DFT bin is, but must be smaller in size than its
    /// modulus. The method is Garner's mixed-radix form, in which no term exceeds 128 bits.
    ///
    /// ```
    /// let moduli = subpulse_ccrt::Moduli::new(&[70, 85])?;
    /// assert_eq!(moduli.solve(&[47, 12])?.value(), 607);
    /// assert!(moduli.solve(&[47, 13]).is_err());
    /// # Ok::<(), subpulse_ccrt::Error>(())
    /// ```
    ///
    /// # Errors
    /// The count is wrong, a residue is out of range, or two residues contradict each other.
    pub fn solve(&self, residues: &[i128]) -> Result<Congruence, Error> {
        check_lengths(self.stages.len(), residues.len())?;
        self.check_residues(residues)?;
        let mut value = 0;
        for (stage, residue) in self.stages.iter().zip(residues) {
            let modulus = u128::from(stage.modulus);
            let wanted = residue.rem_euclid(stage.modulus.into()).unsigned_abs();
            let gap = (wanted + modulus - value % modulus) % modulus;
            let digit = gap / stage.shared * stage.inverse % (modulus / stage.shared);
            value += digit * stage.earlier_lcm;
        }
        Ok(Congruence { value, modulus: self.lcm })
    }

    /// A system has a solution exactly when each pair of its congruences has one.
    fn check_residues(&self, residues: &[i128]) -> Result<(), Error> {
        for (index, (stage, &residue)) in self.stages.iter().zip(residues).enumerate() {
            let modulus = stage.modulus;
            if residue.unsigned_abs() >= modulus.into() {
                return Err(Error::ResidueOutOfRange { residue, modulus });
            }
            if stage.shared == 1 {
                continue;
            }
            for (earlier, &other) in self.stages[..index].iter().zip(residues) {
                let factor = earlier.modulus.gcd(&modulus);
                if (residue - other) % i128::from(factor) != 0 {
                    let (residues, moduli) = ([other, residue], [earlier.modulus, modulus]);
                    return Err(Error::Inconsistent { residues, moduli, factor });
                }
            }
        }
        Ok(())
    }
}

/// For a `modulus` below 2^64 that is coprime to `value`.
fn inverse_modulo(value: u128, modulus: u128) -> u128 {
    let (value, modulus) = ((value % modulus).cast_signed(), modulus.cast_signed());
    value.extended_gcd(&modulus).x.rem_euclid(modulus).unsigned_abs()
}

/// All the integers that solve a system: `value + k · modulus`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Congruence {
    value: u128,
    modulus: u128,
}

impl Congruence {
    /// The solution in `0..modulus`.
    pub fn value(&self) -> u128 {
        self.value
    }

    /// The solution nearest zero. Half an even modulus counts as negative, as in a DFT.
    pub fn signed(&self) -> i128 {
        if self.value < self.modulus.div_ceil(2) {
            self.value.cast_signed()
        } else {
            self.value.wrapping_sub(self.modulus).cast_signed()
        }
    }

    /// The distance between solutions: the least common multiple of the moduli.
    pub fn modulus(&self) -> u128 {
        self.modulus
    }
}
