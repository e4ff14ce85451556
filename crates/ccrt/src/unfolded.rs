use crate::search::{Fit, Rival, Search, mean};

/// A value recovered from its remainders, and how far it can be trusted.
///
/// Everything is in the unit of the periods.
#[derive(Debug, Clone, PartialEq)]
pub struct Unfolded {
    value: f64,
    by_period: Vec<Option<f64>>,
    misfit: f64,
    margin: f64,
    runner_up: Option<f64>,
    ambiguous: bool,
}

impl Unfolded {
    pub(crate) fn new(search: &Search, fit: &Fit, rival: Option<Rival>, ambiguous: bool) -> Self {
        let mut by_period = vec![None; search.periods.len()];
        for tooth in &fit.teeth {
            by_period[tooth.index] = Some(tooth.value);
        }
        let beyond_rounding = |size: f64| if size > search.slack { size } else { 0.0 };
        Self {
            value: mean(&fit.teeth),
            by_period,
            misfit: beyond_rounding(fit.misfit),
            margin: beyond_rounding(Rival::misfit_of(rival) - fit.misfit),
            runner_up: rival.map(|rival| rival.value),
            ambiguous,
        }
    }

    /// The mean of the unfolded remainders. It may lie outside the span by up to the misfit.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Each period's own remainder, unfolded; `None` where it was missing or outvoted.
    pub fn by_period(&self) -> &[Option<f64>] {
        &self.by_period
    }

    /// How many remainders agree on the value.
    pub fn votes(&self) -> usize {
        self.by_period.iter().flatten().count()
    }

    /// The smallest error bound under which a value in the span explains those remainders: half
    /// their spread, or more when they lie outside the span.
    pub fn misfit(&self) -> f64 {
        self.misfit
    }

    /// The runner-up's misfit less this one's: 0 for a tie, infinite when there is no runner-up.
    pub fn margin(&self) -> f64 {
        self.margin
    }

    /// The best other value that as many remainders could stand for.
    pub fn runner_up(&self) -> Option<f64> {
        self.runner_up
    }

    /// Whether the measurement leaves the fold in doubt.
    ///
    /// With a [tolerance](crate::Unfolder::with_tolerance), it does when the runner-up also fits
    /// within it. Without one, it does on a tie, and when the misfit shows errors larger than those
    /// that provably leave this value's fold unchanged.
    pub fn is_ambiguous(&self) -> bool {
        self.ambiguous
    }
}
