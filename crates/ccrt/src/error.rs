/// Why a set of congruences was refused. Indices start at 0.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There are no moduli or periods, or too many.
    #[error("{count} moduli were given; give 1 to {limit}")]
    #[non_exhaustive]
    ModulusCount {
        /// How many were given.
        count: usize,
        /// The most that are accepted.
        limit: usize,
    },
    /// A modulus is zero.
    #[error("modulus {index} is 0; a modulus must be at least 1")]
    #[non_exhaustive]
    ZeroModulus {
        /// Its place in the list.
        index: usize,
    },
    /// The least common multiple of the moduli is 2^128 or more.
    #[error(
        "with modulus {modulus} the least common multiple overflows 128 bits; \
         use fewer or smaller moduli"
    )]
    #[non_exhaustive]
    Overflow {
        /// The first modulus that did not fit.
        modulus: u64,
    },
    /// The measurement does not have one entry for each modulus or period.
    #[error("{remainders} remainders were given for {moduli} moduli; give one for each")]
    #[non_exhaustive]
    LengthMismatch {
        /// How many moduli or periods there are.
        moduli: usize,
        /// How many entries the measurement has.
        remainders: usize,
    },
    /// A residue is as large as its modulus, or larger.
    #[error("residue {residue} is out of range: its size must be less than its modulus {modulus}")]
    #[non_exhaustive]
    ResidueOutOfRange {
        /// The residue.
        residue: i128,
        /// Its modulus.
        modulus: u64,
    },
    /// Two residues differ modulo a factor that their moduli share.
    #[error(
        "the residues are inconsistent: no integer is both {} mod {} and {} mod {}, \
         because they differ modulo the shared factor {factor}",
        residues[0], moduli[0], residues[1], moduli[1]
    )]
    #[non_exhaustive]
    Inconsistent {
        /// The two residues.
        residues: [i128; 2],
        /// Their moduli.
        moduli: [u64; 2],
        /// The greatest common divisor of those moduli.
        factor: u64,
    },
    /// A period is not a positive number between 1e-100 and 1e100.
    #[error("the period {period:?} must be a positive number between 1e-100 and 1e100")]
    #[non_exhaustive]
    InvalidPeriod {
        /// The period.
        period: f64,
    },
    /// A span is reversed or not finite.
    #[error("the span {low:?} to {high:?} must be finite and run upwards")]
    #[non_exhaustive]
    InvalidSpan {
        /// Its start.
        low: f64,
        /// Its end.
        high: f64,
    },
    /// A remainder or an end of the span is not finite, or too large to be folded accurately.
    #[error("{value:?} must be a finite number within 2^32 periods of {period:?} from zero")]
    #[non_exhaustive]
    InvalidValue {
        /// The number.
        value: f64,
        /// The period that would fold it.
        period: f64,
    },
    /// The tolerance is negative, or so wide that any remainder would agree with any value.
    #[error(
        "the tolerance {tolerance:?} must be at least 0 and below {limit}, half the shortest period"
    )]
    #[non_exhaustive]
    InvalidTolerance {
        /// The tolerance.
        tolerance: f64,
        /// Half the shortest period.
        limit: f64,
    },
    /// The M of M-of-L is zero or more than L.
    #[error("{votes} votes of {periods} were asked for; ask for 1 to {periods}")]
    #[non_exhaustive]
    InvalidVotes {
        /// M.
        votes: usize,
        /// L.
        periods: usize,
    },
    /// The search would take too long.
    #[error("the search would try {folds:.3e} folds and the limit is {limit}; narrow the span")]
    #[non_exhaustive]
    TooManyFolds {
        /// How many folds would be tried.
        folds: f64,
        /// The most that are tried.
        limit: u64,
    },
}

/// Far above the PRF count of any radar. The cost of trying one fold grows with it.
const MAX_MODULI: usize = 64;

pub(crate) fn check_count(count: usize) -> Result<(), Error> {
    match count {
        1..=MAX_MODULI => Ok(()),
        _ => Err(Error::ModulusCount { count, limit: MAX_MODULI }),
    }
}

pub(crate) fn check_lengths(moduli: usize, remainders: usize) -> Result<(), Error> {
    if moduli == remainders { Ok(()) } else { Err(Error::LengthMismatch { moduli, remainders }) }
}
