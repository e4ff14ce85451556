//! Real-valued remainders with errors.

use std::ops::RangeInclusive;

use crate::error::{Error, check_count, check_lengths};
use crate::search::{Fit, Rival, Search, longest, mean};
use crate::{Unfolded, several};

/// Bounds the time of one call.
const MAX_FOLDS: u64 = 1 << 22;
/// This many periods from zero, rounding is still under a thousandth of a period.
const MAX_FOLD_NUMBER: f64 = (1u64 << 32) as f64;
const RELATIVE_SLACK: f64 = 64.0 * f64::EPSILON;

/// Recovers a real value from its remainders modulo several real periods, errors allowed.
///
/// The unit is the caller's: PRFs and Doppler in Hz, Nyquist intervals and speed in m/s, or pulse
/// counts and Doppler bins. The periods need no common measure.
///
/// A span exactly as wide as a common multiple of the periods, such as a weather radar's extended
/// Nyquist interval, is a circle: its two ends are one value, and are not rivals.
#[derive(Debug, Clone, PartialEq)]
pub struct Unfolder {
    periods: Vec<f64>,
    low: f64,
    high: f64,
    tolerance: Option<f64>,
    min_votes: Option<usize>,
}

impl Unfolder {
    /// Checks 1 to 64 periods and the span in which the true value lies.
    ///
    /// # Errors
    /// A period is not positive, the span is reversed or not finite, or it holds more than 2^22
    /// folds of all periods together.
    pub fn new(periods: &[f64], span: RangeInclusive<f64>) -> Result<Self, Error> {
        check_count(periods.len())?;
        let (low, high) = check_span(span)?;
        if let Some(&period) = periods.iter().find(|p| !(1e-100..=1e100).contains(*p)) {
            return Err(Error::InvalidPeriod { period });
        }
        let unfolder =
            Self { periods: periods.into(), low, high, tolerance: None, min_votes: None };
        check_folds(unfolder.search_of_zeros().steps())?;
        check_value(low, unfolder.shortest_period())?;
        check_value(high, unfolder.shortest_period())?;
        Ok(unfolder)
    }

    /// States the largest error of a right remainder. One that is further off counts as wrong.
    ///
    /// For whole bins, 0 asks for exact agreement, and 0.5 also accepts bursts that rounded to the
    /// two neighbours of the true value. Without a tolerance every remainder is taken as right.
    ///
    /// # Errors
    /// The tolerance is negative, or half the shortest period or more.
    pub fn with_tolerance(self, tolerance: f64) -> Result<Self, Error> {
        let limit = 0.5 * self.shortest_period();
        if !(0.0..limit).contains(&tolerance) {
            return Err(Error::InvalidTolerance { tolerance, limit });
        }
        Ok(Self { tolerance: Some(tolerance), ..self })
    }

    /// Sets the M of M-of-L: an answer needs `votes` remainders, and the rest may be missing or,
    /// given a [tolerance](Self::with_tolerance), wrong. The value with the most votes wins.
    ///
    /// By default every period that has a remainder must agree.
    ///
    /// # Errors
    /// `votes` is zero or more than the number of periods.
    pub fn with_min_votes(self, votes: usize) -> Result<Self, Error> {
        let periods = self.periods.len();
        if !(1..=periods).contains(&votes) {
            return Err(Error::InvalidVotes { votes, periods });
        }
        Ok(Self { min_votes: Some(votes), ..self })
    }

    /// Errors smaller than this never change the fold, anywhere in the span. Zero means that two
    /// values in the span have the same remainders.
    ///
    /// Let `c` be the least `max_i |n_i · period_i − d|` over whole `n_i`, not all zero, and shifts
    /// `d` no longer than the span. With errors up to `e` the true folds have a misfit of at most
    /// `e` and any others of at least `c − e`, so the tolerance is `c / 2`, capped at a quarter of
    /// the shortest period. For coprime multiples of a common step, over their whole range, it is a
    /// quarter of that step: the bound of the robust Chinese remainder theorem.
    ///
    /// After [`with_min_votes(m)`](Self::with_min_votes) it holds whichever `m` remainders are left.
    /// Outvoting `t` wrong ones for certain takes the tolerance of `m = L − 2t`.
    ///
    /// ```
    /// let unfolder = subpulse_ccrt::Unfolder::new(&[1000.0, 750.0], -1500.0..=1500.0)?;
    /// assert_eq!(unfolder.proven_tolerance(), 250.0 / 4.0);
    /// # Ok::<(), subpulse_ccrt::Error>(())
    /// ```
    pub fn proven_tolerance(&self) -> f64 {
        let width = self.high - self.low;
        let shifts = Search { low: -width, high: width, ..self.search_of_zeros() };
        let clearance = shifts.clearance(0.0, self.min_votes.unwrap_or(self.periods.len()));
        if clearance <= shifts.slack {
            return 0.0;
        }
        (0.5 * clearance).min(0.25 * self.shortest_period())
    }

    /// Finds the value in the span that best explains one remainder for each period.
    ///
    /// `None` stands for a missing remainder. Remainders may be signed or not, since each is taken
    /// modulo its period. There is no answer when too few agree. Time is proportional to the
    /// number of folds in the span.
    ///
    /// # Errors
    /// The count is wrong, or a remainder is not finite.
    pub fn unfold(&self, remainders: &[Option<f64>]) -> Result<Option<Unfolded>, Error> {
        Ok(self.solve(&self.search(remainders.iter().map(Option::as_slice))?))
    }

    /// As [`unfold`](Self::unfold), among the values that a coarse, unambiguous estimate allows:
    /// the extent of a subpulse bin, or a track's prediction.
    ///
    /// ```
    /// let unfolder = subpulse_ccrt::Unfolder::new(&[7.0, 11.0], -1000.0..=1000.0)?;
    /// let bins = [Some(3.0), Some(8.0)];
    /// assert!(unfolder.unfold(&bins)?.unwrap().is_ambiguous());
    /// assert_eq!(unfolder.unfold_within(&bins, 330.0..=390.0)?.unwrap().value(), 360.0);
    /// # Ok::<(), subpulse_ccrt::Error>(())
    /// ```
    ///
    /// # Errors
    /// As `unfold`, or `coarse` is reversed or not finite.
    pub fn unfold_within(
        &self,
        remainders: &[Option<f64>],
        coarse: RangeInclusive<f64>,
    ) -> Result<Option<Unfolded>, Error> {
        let (low, high) = check_span(coarse)?;
        let whole = self.search(remainders.iter().map(Option::as_slice))?;
        let narrowed = Search { low: low.max(self.low), high: high.min(self.high), ..whole };
        Ok(if narrowed.low <= narrowed.high { self.solve(&narrowed) } else { None })
    }

    /// Finds several values at once, from each period's remainders in any order. Rising by value.
    ///
    /// A value is reported when enough periods agree on it and at least half of its remainders are
    /// not taken by better values, which keeps out ghosts made of other values' remainders. It is
    /// ambiguous unless one of its remainders can be explained in no other way. State a
    /// [tolerance](Self::with_tolerance) as tight as the data allow; the default is the proven one.
    /// Values less than four tolerances apart may be reported as one.
    ///
    /// ```
    /// let prfs_hz = [1523.4, 1811.9, 2093.7, 2311.2];
    /// let seen_hz = prfs_hz.map(|prf| [-36_000.0f64, 81_250.0].map(|hz| hz.rem_euclid(prf)));
    /// let unfolder = subpulse_ccrt::Unfolder::new(&prfs_hz, -1e5..=1e5)?.with_tolerance(5.0)?;
    /// let found = unfolder.unfold_several(&seen_hz)?;
    /// let found_hz: Vec<f64> = found.iter().map(|target| target.value().round()).collect();
    /// assert_eq!(found_hz, [-36_000.0, 81_250.0]);
    /// # Ok::<(), subpulse_ccrt::Error>(())
    /// ```
    ///
    /// # Errors
    /// As `unfold`, or there are too many remainders for so wide a span.
    pub fn unfold_several(&self, remainders: &[impl AsRef<[f64]>]) -> Result<Vec<Unfolded>, Error> {
        let search = self.search(remainders.iter().map(AsRef::as_ref))?;
        // The margins take another sweep for each remainder, and every fit is kept until ranked.
        let count: usize = search.remainders.iter().map(Vec::len).sum();
        check_folds(search.steps() * (count as f64 / 4.0).max(1.0))?;
        let tolerance = self.tolerance.unwrap_or_else(|| self.proven_tolerance());
        let min_votes = self.min_votes.unwrap_or(search.measured_periods());
        Ok(several::unfold(&search, tolerance, min_votes))
    }

    fn solve(&self, search: &Search) -> Option<Unfolded> {
        let measured = search.measured_periods();
        let votes = self.tolerance.map_or(measured, |tolerance| search.most_votes(tolerance));
        if votes < self.min_votes.unwrap_or(measured).max(1) {
            return None;
        }
        let fit = search.best(votes);
        let rival = search.runner_up(&fit);
        let ambiguous = match self.tolerance {
            Some(tolerance) => Rival::misfit_of(rival) <= tolerance + search.slack,
            None => !is_proven(search, &fit, Rival::misfit_of(rival)),
        };
        Some(Unfolded::new(search, &fit, rival, ambiguous))
    }

    fn shortest_period(&self) -> f64 {
        self.periods.iter().copied().fold(f64::INFINITY, f64::min)
    }

    fn search<'r>(
        &self,
        lists: impl ExactSizeIterator<Item = &'r [f64]>,
    ) -> Result<Search<'_>, Error> {
        check_lengths(self.periods.len(), lists.len())?;
        let reduce = |(list, &period): (&[f64], &f64)| {
            list.iter().try_for_each(|&remainder| check_value(remainder, period))?;
            let mut list: Vec<f64> = list.iter().map(|r| r.rem_euclid(period)).collect();
            list.sort_by(f64::total_cmp);
            Ok(list)
        };
        Ok(self.search_of(lists.zip(&self.periods).map(reduce).collect::<Result<_, _>>()?))
    }

    fn search_of_zeros(&self) -> Search<'_> {
        self.search_of(vec![vec![0.0]; self.periods.len()])
    }

    fn search_of(&self, remainders: Vec<Vec<f64>>) -> Search<'_> {
        let Self { ref periods, low, high, .. } = *self;
        let slack = RELATIVE_SLACK * (low.abs() + high.abs() + longest(periods));
        let width = high - low;
        let divides = |period: &f64| (width - (width / period).round() * period).abs() <= slack;
        let cycle = (width > slack && periods.iter().all(divides)).then_some(width);
        Search { periods, remainders, low, high, cycle, slack }
    }
}

/// Whether `fit` has no equal, and errors the size of its misfit could not have changed its folds.
fn is_proven(search: &Search, fit: &Fit, rival_misfit: f64) -> bool {
    if rival_misfit <= fit.misfit + search.slack {
        return false;
    }
    // The clearance is at least the difference of the misfits, which usually saves a sweep.
    rival_misfit > 3.0 * fit.misfit || {
        let value = mean(&fit.teeth).clamp(search.low, search.high);
        search.clearance(value, fit.teeth.len()) > 2.0 * fit.misfit
    }
}

fn check_span(span: RangeInclusive<f64>) -> Result<(f64, f64), Error> {
    let (low, high) = span.into_inner();
    let valid = low.is_finite() && high.is_finite() && low <= high;
    if valid { Ok((low, high)) } else { Err(Error::InvalidSpan { low, high }) }
}

fn check_value(value: f64, period: f64) -> Result<(), Error> {
    let valid = value.abs() <= MAX_FOLD_NUMBER * period;
    if valid { Ok(()) } else { Err(Error::InvalidValue { value, period }) }
}

fn check_folds(folds: f64) -> Result<(), Error> {
    let valid = folds <= MAX_FOLDS as f64;
    if valid { Ok(()) } else { Err(Error::TooManyFolds { folds, limit: MAX_FOLDS }) }
}
