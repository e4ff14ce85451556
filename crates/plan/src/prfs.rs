//! The search for PRFs.

use subpulse::ccrt::Unfolder;

use crate::{Error, round};

/// The lowest PRF over the highest. A wider spread lengthens the dwell for little more margin.
pub(crate) const LOWEST_SHARE: f64 = 0.6;
/// Folds tried for one number of bursts: a few tenths of a second.
const FOLD_BUDGET: f64 = 1e7;
const MOST_SETS: f64 = 5000.0;

/// PRFs, and the Doppler errors that provably leave their fold unchanged.
#[derive(Debug, Clone)]
pub(crate) struct PrfSet {
    pub(crate) prfs_hz: Vec<f64>,
    pub(crate) tolerance_hz: f64,
    pub(crate) tolerance_one_lost_hz: f64,
}

impl PrfSet {
    pub(crate) fn new(prfs_hz: Vec<f64>, max_doppler_hz: f64) -> Result<Self, Error> {
        let unfolder = Unfolder::new(&prfs_hz, -max_doppler_hz..=max_doppler_hz)?;
        let tolerance_hz = unfolder.proven_tolerance();
        let tolerance_one_lost_hz = match prfs_hz.len() - 1 {
            0 => 0.0,
            others => unfolder.with_min_votes(others)?.proven_tolerance(),
        };
        Ok(Self { prfs_hz, tolerance_hz, tolerance_one_lost_hz })
    }

    /// A speed at which k bursts are blind is a wrong fold of zero in those k, so one measure
    /// guards against both. The second part decides where no burst can be spared.
    fn merit(&self) -> (f64, f64) {
        (self.tolerance_hz * self.tolerance_one_lost_hz, self.tolerance_hz)
    }
}

/// The best of a fixed sequence of sets that lie evenly over all those below `highest_hz`.
/// Its PRFs rise. `in_range` gives the bursts that see every range, and a factor on the merit.
pub(crate) fn search(
    bursts: usize,
    highest_hz: f64,
    max_doppler_hz: f64,
    in_range: impl Fn(&[f64]) -> Result<(usize, f64), Error>,
) -> Result<PrfSet, Error> {
    let folds = bursts as f64 * 8.0 * max_doppler_hz / highest_hz;
    let rated = |number: u32| {
        let set = PrfSet::new(candidate(number, bursts, highest_hz), max_doppler_hz)?;
        let ((seeing, factor), (both, all)) = (in_range(&set.prfs_hz)?, set.merit());
        Ok::<_, Error>(((seeing, factor * both, factor * all), set))
    };
    let mut best = rated(0)?;
    for number in 1..(FOLD_BUDGET / folds).clamp(1.0, MOST_SETS) as u32 {
        let other = rated(number)?;
        if other.0 > best.0 {
            best = other;
        }
    }
    Ok(best.1)
}

/// Each burst keeps to its own slice of the band, so that no two PRFs are nearly the same by
/// chance, and steps through it by the root of a prime, so that no two move together.
fn candidate(number: u32, bursts: usize, highest_hz: f64) -> Vec<f64> {
    const PRIMES: [u8; 16] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53];
    let prf_hz = |burst: usize| {
        let step = (f64::from(number) * f64::from(PRIMES[burst]).sqrt()).fract();
        let depth = (burst as f64 + step) / bursts as f64;
        round::to_digits(highest_hz * (1.0 - (1.0 - LOWEST_SHARE) * depth), 4, f64::floor)
    };
    (0..bursts).rev().map(prf_hz).collect()
}
