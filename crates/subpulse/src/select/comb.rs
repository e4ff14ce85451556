//! Which of a cell's lines are one object's, where its body is, and how fast it turns.
//!
//! A gain that repeats puts its lines at whole multiples of its rate from the body's, and two such
//! gains at sums of those. So an object's lines are related: one offset is the opposite of another, or
//! the sum of two. The lines of separate targets are not.

use crate::tuning::{LINE_ERROR_BINS, MOST_ORDERS, SYMMETRY_GAIN};

/// A sharp line that all bursts show.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tooth {
    pub(super) shift_hz: f64,
    pub(super) sigma_hz: f64,
    pub(super) share: f64,
}

/// Each comes with its standard error.
#[derive(Debug, Clone, Copy)]
pub(super) struct Comb {
    pub(super) body_hz: (f64, f64),
    pub(super) rate_hz: (f64, f64),
}

pub(super) struct Teeth {
    /// The first is the strongest of a steady fit.
    pub(super) all: Vec<Tooth>,
    pub(super) bin_hz: f64,
}

impl Teeth {
    /// How far a sum of these teeth's shifts may be from its true value.
    fn tolerance_hz(&self, teeth: &[&Tooth]) -> f64 {
        3.5 * teeth.iter().map(|tooth| tooth.sigma_hz.powi(2)).sum::<f64>().sqrt()
            + LINE_ERROR_BINS * self.bin_hz
    }

    /// Whether each is the first, or is related to it and to others.
    pub(super) fn related(&self) -> Vec<bool> {
        let (all, mut is_related) = (&self.all, vec![false; self.all.len()]);
        let offset_hz = |place: usize| (all[place].shift_hz - all[0].shift_hz).abs();
        is_related[0] = true;
        for (one, other) in
            (0..all.len()).flat_map(|one| (one.max(1)..all.len()).map(move |other| (one, other)))
        {
            for sum in (1..all.len()).filter(|&sum| sum != one && sum != other) {
                let tolerance_hz = self.tolerance_hz(&[&all[0], &all[one], &all[other], &all[sum]]);
                if (offset_hz(one) + offset_hz(other) - offset_hz(sum)).abs() < tolerance_hz {
                    [one, other, sum].into_iter().for_each(|place| is_related[place] = true);
                }
            }
        }
        is_related
    }

    /// Of teeth that are all one object's; `None` if they are fewer than three.
    pub(super) fn comb(&self, slowest_hz: f64) -> Option<Comb> {
        let body_hz = (self.all.len() > 2).then(|| self.body_hz())?;
        let sidebands =
            self.all.iter().filter(|tooth| (tooth.shift_hz - body_hz).abs() > slowest_hz / 2.0);
        let strongest = sidebands.max_by(|a, b| a.share.total_cmp(&b.share))?;
        let offset_hz = (strongest.shift_hz - body_hz).abs();
        // Each tooth on a comb counts as the log of the odds against its lying there by chance.
        let on_comb = |rate_hz: f64| {
            self.all.iter().filter_map(move |tooth| {
                let order = ((tooth.shift_hz - body_hz) / rate_hz).round();
                let of_rate = Tooth {
                    sigma_hz: strongest.sigma_hz * order * rate_hz / offset_hz,
                    ..*strongest
                };
                let tolerance_hz = self.tolerance_hz(&[tooth, &of_rate]);
                let is_on = (tooth.shift_hz - body_hz - order * rate_hz).abs() < tolerance_hz;
                is_on.then(|| (tooth, order, (rate_hz / (2.0 * tolerance_hz)).ln().max(0.0)))
            })
        };
        let odds = |rate_hz: &f64| on_comb(*rate_hz).map(|tooth| tooth.2).sum::<f64>();
        let rates_hz = (1..=MOST_ORDERS).rev().map(|order| offset_hz / f64::from(order));
        let rate_hz = rates_hz
            .filter(|&hz| hz > slowest_hz / 2.0)
            .max_by(|a, b| odds(a).total_cmp(&odds(b)))?;
        line_through(on_comb(rate_hz).map(|(tooth, order, _)| (tooth, order)))
    }

    /// The strongest tooth, unless the others are far more nearly even about another shift, as those of
    /// a deep swing of phase are.
    fn body_hz(&self) -> f64 {
        let asymmetry = |middle_hz: f64| {
            let unmatched = |tooth: &Tooth| {
                let is_mirror = |other: &&Tooth| {
                    (tooth.shift_hz + other.shift_hz - 2.0 * middle_hz).abs()
                        < self.tolerance_hz(&[tooth, other]) + 0.2 * self.bin_hz
                };
                let mirror = self.all.iter().find(is_mirror).map_or(0.0, |other| other.share);
                (tooth.share.sqrt() - mirror.sqrt()).powi(2)
            };
            self.all.iter().map(unmatched).sum::<f64>()
        };
        let strongest = self
            .all
            .iter()
            .fold(&self.all[0], |best, one| if one.share > best.share { one } else { best });
        let middles_hz = self.all.iter().map(|other| strongest.shift_hz.midpoint(other.shift_hz));
        let best_hz = middles_hz
            .min_by(|a, b| asymmetry(*a).total_cmp(&asymmetry(*b)))
            .unwrap_or(strongest.shift_hz);
        if SYMMETRY_GAIN * asymmetry(best_hz) < asymmetry(strongest.shift_hz) {
            best_hz
        } else {
            strongest.shift_hz
        }
    }
}

/// The weighted least-squares line of shift against order.
fn line_through<'a>(teeth: impl Iterator<Item = (&'a Tooth, f64)> + Clone) -> Option<Comb> {
    let sum = |of: &dyn Fn(f64, f64) -> f64| {
        teeth
            .clone()
            .map(|(tooth, order)| of(order, tooth.shift_hz) / tooth.sigma_hz.powi(2))
            .sum::<f64>()
    };
    let weight = sum(&|_, _| 1.0);
    let (order, shift_hz) = (sum(&|order, _| order) / weight, sum(&|_, hz| hz) / weight);
    let spread = sum(&|one, _| (one - order).powi(2));
    let rate_hz = sum(&|one, hz| (one - order) * (hz - shift_hz)) / spread;
    (teeth.clone().count() > 1 && rate_hz > 0.0).then(|| Comb {
        body_hz: (shift_hz - order * rate_hz, (weight.recip() + order * order / spread).sqrt()),
        rate_hz: (rate_hz, spread.sqrt().recip()),
    })
}
