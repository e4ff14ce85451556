//! The sweep behind every real-valued solver.
//!
//! Each remainder stands for a comb of values, one period apart. A fit is a choice of teeth from
//! different combs that lie close together. Keeping one tooth of each period in hand and always
//! advancing the lowest meets every such choice that could be the best, once.

/// One unfolding of one remainder.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tooth {
    /// Which period.
    pub(crate) index: usize,
    /// Which of that period's remainders.
    pub(crate) slot: usize,
    fold: f64,
    pub(crate) value: f64,
}

/// Teeth of different periods, in rising order, taken as measurements of one value.
#[derive(Debug, Clone)]
pub(crate) struct Fit {
    pub(crate) teeth: Vec<Tooth>,
    pub(crate) misfit: f64,
}

/// The competitor that came closest to a fit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rival {
    pub(crate) value: f64,
    pub(crate) misfit: f64,
}

impl Rival {
    pub(crate) fn misfit_of(rival: Option<Self>) -> f64 {
        rival.map_or(f64::INFINITY, |rival| rival.misfit)
    }
}

pub(crate) fn mean(teeth: &[Tooth]) -> f64 {
    let first = teeth[0].value;
    first + teeth.iter().map(|tooth| tooth.value - first).sum::<f64>() / teeth.len() as f64
}

fn scatter(teeth: &[Tooth]) -> f64 {
    let mean = mean(teeth);
    teeth.iter().map(|tooth| (tooth.value - mean).powi(2)).sum::<f64>().sqrt()
}

pub(crate) fn longest(periods: &[f64]) -> f64 {
    periods.iter().copied().fold(0.0, f64::max)
}

#[derive(Debug, Clone)]
pub(crate) struct Search<'a> {
    pub(crate) periods: &'a [f64],
    /// For each period, its remainders in `0..=period`, rising.
    pub(crate) remainders: Vec<Vec<f64>>,
    pub(crate) low: f64,
    pub(crate) high: f64,
    /// Values this far apart are the same answer.
    pub(crate) cycle: Option<f64>,
    /// Differences this small are rounding.
    pub(crate) slack: f64,
}

impl Search<'_> {
    pub(crate) fn measured_periods(&self) -> usize {
        self.remainders.iter().filter(|list| !list.is_empty()).count()
    }

    /// An upper bound on the steps of one sweep.
    pub(crate) fn steps(&self) -> f64 {
        let width = self.high - self.low + 2.0 * longest(self.periods);
        let lists = self.periods.iter().zip(&self.remainders);
        lists.map(|(period, list)| list.len() as f64 * (width / period + 2.0)).sum()
    }

    /// Shows `visit` one tooth of each measured period, in rising order, at every step.
    pub(crate) fn sweep(&self, mut visit: impl FnMut(&[Tooth])) {
        let reach = longest(self.periods);
        let mut teeth: Vec<Tooth> = (0..self.periods.len())
            .filter(|&index| !self.remainders[index].is_empty())
            .map(|index| self.tooth(index, 0, ((self.low - reach) / self.periods[index]).floor()))
            .collect();
        teeth.sort_by(|a, b| a.value.total_cmp(&b.value));
        while let Some(&lowest) = teeth.first().filter(|tooth| tooth.value <= self.high + reach) {
            visit(&teeth);
            let next = self.after(lowest);
            let mut place = 0;
            while place + 1 < teeth.len() && teeth[place + 1].value <= next.value {
                teeth[place] = teeth[place + 1];
                place += 1;
            }
            teeth[place] = next;
        }
    }

    fn tooth(&self, index: usize, slot: usize, fold: f64) -> Tooth {
        let value = self.remainders[index][slot] + fold * self.periods[index];
        Tooth { index, slot, fold, value }
    }

    fn after(&self, tooth: Tooth) -> Tooth {
        if tooth.slot + 1 < self.remainders[tooth.index].len() {
            self.tooth(tooth.index, tooth.slot + 1, tooth.fold)
        } else {
            self.tooth(tooth.index, 0, tooth.fold + 1.0)
        }
    }

    /// The smallest error bound under which some value in the span explains rising `teeth`.
    pub(crate) fn misfit(&self, teeth: &[Tooth]) -> f64 {
        let (lowest, highest) = (teeth[0].value, teeth[teeth.len() - 1].value);
        (0.5 * (highest - lowest)).max(self.low - lowest).max(highest - self.high)
    }

    /// How many of rising `teeth`, from the first, one value explains within `tolerance`.
    pub(crate) fn votes(&self, teeth: &[Tooth], tolerance: f64) -> usize {
        let fits = |&count: &usize| self.misfit(&teeth[..count]) <= tolerance + self.slack;
        (1..=teeth.len()).take_while(fits).count()
    }

    pub(crate) fn most_votes(&self, tolerance: f64) -> usize {
        let mut most = 0;
        self.sweep(|teeth| most = most.max(self.votes(teeth, tolerance)));
        most
    }

    /// The fit of `votes` teeth with the least misfit.
    pub(crate) fn best(&self, votes: usize) -> Fit {
        let mut best = Fit { teeth: Vec::with_capacity(votes), misfit: f64::INFINITY };
        self.sweep(|teeth| {
            let teeth = &teeth[..votes];
            let misfit = self.misfit(teeth);
            if misfit < best.misfit - self.slack
                || misfit <= best.misfit + self.slack && self.wins_tie(teeth, &best.teeth)
            {
                best.misfit = misfit;
                teeth.clone_into(&mut best.teeth);
            }
        });
        best
    }

    /// Whole bins tie often: prefer the fewest slips, then the middle of the span.
    fn wins_tie(&self, teeth: &[Tooth], holder: &[Tooth]) -> bool {
        let gain = scatter(holder) - scatter(teeth);
        let off_centre = |teeth| (mean(teeth) - 0.5 * (self.low + self.high)).abs();
        gain > self.slack || gain >= -self.slack && off_centre(teeth) < off_centre(holder)
    }

    /// The best fit of `votes` teeth for which `is_rival` holds.
    pub(crate) fn best_rival(
        &self,
        votes: usize,
        is_rival: impl Fn(&[Tooth]) -> bool,
    ) -> Option<Rival> {
        let mut best = None;
        self.sweep(|teeth| {
            let teeth = &teeth[..votes];
            let misfit = self.misfit(teeth);
            if misfit < Rival::misfit_of(best) && is_rival(teeth) {
                best = Some(Rival { value: mean(teeth), misfit });
            }
        });
        best
    }

    /// The best fit of as many teeth that is another answer, not `fit` with a voter exchanged.
    pub(crate) fn runner_up(&self, fit: &Fit) -> Option<Rival> {
        self.best_rival(fit.teeth.len(), |teeth| !self.is_same_answer(teeth, &fit.teeth))
    }

    pub(crate) fn is_same_answer(&self, teeth: &[Tooth], others: &[Tooth]) -> bool {
        let mut shared = teeth
            .iter()
            .filter_map(|tooth| Some((tooth, others.iter().find(|t| t.index == tooth.index)?)))
            .peekable();
        shared.peek().is_some() && shared.all(|(tooth, other)| self.is_at(tooth, other.value))
    }

    /// Whether `tooth` is the unfolding of its remainder that lies nearest `value`.
    pub(crate) fn is_at(&self, tooth: &Tooth, value: f64) -> bool {
        let mut gap = tooth.value - value;
        if let Some(cycle) = self.cycle {
            gap -= cycle * (gap / cycle).round();
        }
        gap.abs() < 0.5 * self.periods[tooth.index]
    }

    /// Had the measured periods seen `value` without error, the least misfit of `votes` teeth that
    /// unfold it to anything else.
    pub(crate) fn clearance(&self, value: f64, votes: usize) -> f64 {
        let mut exact = self.clone();
        for (list, period) in exact.remainders.iter_mut().zip(self.periods) {
            list.fill(value.rem_euclid(*period));
        }
        let is_rival = |teeth: &[Tooth]| teeth.iter().any(|tooth| !exact.is_at(tooth, value));
        Rival::misfit_of(exact.best_rival(votes, is_rival))
    }
}
