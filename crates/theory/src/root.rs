//! Inverses of rising functions.

use std::ops::RangeInclusive;

use crate::{Error, Tails};

const MAX_STEPS: usize = 100;

/// The SNR in `range_db` at which `detection` gives `pd`.
pub(crate) fn snr_db_for(
    pd: f64,
    range_db: RangeInclusive<f64>,
    detection: impl Fn(f64) -> Result<Tails, Error>,
) -> Result<f64, Error> {
    let (low_db, high_db) = range_db.into_inner();
    let (lowest, highest) = (detection(low_db)?, detection(high_db)?);
    let wanted = Tails::new(pd, 1.0 - pd).log_odds();
    let (low, high) = (lowest.log_odds() - wanted, highest.log_odds() - wanted);
    if low >= 0.0 || high < 0.0 {
        let (lowest, highest) = (lowest.probability(), highest.probability());
        return Err(Error::Unreachable { pd, lowest, highest });
    }
    let excess = |snr_db| Ok(detection(snr_db)?.log_odds() - wanted);
    zero((low_db, low), (high_db, high), 1e-10, excess)
}

/// Ridders' method between a point below zero and one above it, each given as `(x, f(x))`.
/// The bracket at least halves at every step.
pub(crate) fn zero(
    mut below: (f64, f64),
    mut above: (f64, f64),
    tolerance: f64,
    f: impl Fn(f64) -> Result<f64, Error>,
) -> Result<f64, Error> {
    for _ in 0..MAX_STEPS {
        let middle = 0.5 * (below.0 + above.0);
        if above.0 - below.0 <= tolerance {
            return Ok(middle);
        }
        let at_middle = f(middle)?;
        let scale = (at_middle * at_middle - below.1 * above.1).sqrt();
        if at_middle == 0.0 {
            return Ok(middle);
        }
        // Held off the ends, a guess that has converged lands across the root and closes the bracket.
        let guess = (middle - (middle - below.0) * at_middle / scale)
            .max(below.0 + 0.5 * tolerance)
            .min(above.0 - 0.5 * tolerance);
        for point in [(middle, at_middle), (guess, f(guess)?)] {
            if point.0 > below.0 && point.0 < above.0 {
                *(if point.1 < 0.0 { &mut below } else { &mut above }) = point;
            }
        }
    }
    Err(Error::Unconverged { method: "the root search" })
}
