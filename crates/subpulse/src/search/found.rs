//! An echo that has been cancelled.

use crate::aim::{Adding, Aim};
use crate::cancel::{Detail, Removal};
use crate::estimate::Fit;
use crate::estimate::Resolved;
use crate::model::{Information, Layout};
use crate::reason::Reasons;
use crate::residual::{Beam, Residual};
use crate::select::{Class, Selection};
use crate::tuning::{CLIPPED_SIGMA_CELLS, LEFT_BY_MODEL, MODEL_SIGMA_CELLS, OVERSAMPLED};
use crate::{Error, Reason};

/// The rms error of a triangular peak's place, in range cells, times its score: that of the highest
/// point of a random walk on a triangle, √6.5 / 2 of a chip.
const SHARP_PEAK: f64 = 2.2;

/// What a peak was found to be.
#[derive(Debug, Clone)]
pub(crate) struct Decision {
    pub(crate) resolved: Resolved,
    pub(crate) kind: Kind,
    pub(crate) selection: Selection,
    /// The one in which it is cancelled, and with an array what the channels hold of it.
    pub(crate) beam: Beam,
    pub(crate) aim: Option<Box<Aim>>,
    /// Those for doubt that do not follow from the rest.
    pub(crate) reasons: Reasons,
    /// Its samples were at the converter's limit.
    pub(crate) is_clipped: bool,
    /// The standard error of its lag as its pulses show it, where the bound may not hold; otherwise 0.
    scattered_lag: f64,
    /// Of each burst: the noise that its selection was made against.
    pub(crate) noises: Vec<f64>,
    /// The score of all its lines, over that of the fit's.
    all_lines: f64,
}

impl Decision {
    pub(crate) fn new(
        residual: &mut Residual<'_>,
        resolved: Resolved,
        kind: Kind,
        selection: Selection,
    ) -> Result<Self, Error> {
        let lines: f64 =
            selection.gain.series.iter().map(|one| one.score * selection.noise_share).sum();
        let all_lines =
            if selection.gain.is_steady() { 1.0 } else { (lines / resolved.fit.score).max(1.0) };
        let (layout, fit, mut reasons) = (residual.layout(), &resolved.fit, Reasons::default());
        if kind == Kind::Target && selection.class == Class::InFewBursts {
            reasons.add(Reason::FewBursts);
        }
        if kind == Kind::Target && super::mirror::is_suspect(residual, fit, &selection) {
            reasons.add(Reason::Mirror);
        }
        let has_sharp_edges = layout.resolution > OVERSAMPLED
            && layout.has_slow_time()
            && !layout.bursts[0].is_coupled();
        let scattered_lag =
            if kind == Kind::Target && has_sharp_edges { fit.scattered_lag(residual) } else { 0.0 };
        let noises = fit.looks.iter().map(|look| look.noise * selection.noise_share).collect();
        let adding = if kind.detail() == Detail::Shaped {
            Adding::Gained(&selection.gain)
        } else {
            Adding::NotAtAll
        };
        let (aim, beam) = (Aim::new(residual, fit, adding)?.map(Box::new), residual.beam().clone());
        Ok(Self {
            resolved,
            kind,
            selection,
            beam,
            aim,
            reasons,
            is_clipped: false,
            scattered_lag,
            noises,
            all_lines,
        })
    }

    pub(crate) fn fit(&self) -> &Fit {
        &self.resolved.fit
    }

    pub(crate) fn bearing(&self) -> Option<subpulse_array::Bearing> {
        self.aim.as_ref()?.located.bearing()
    }

    /// Gives its body's shift from the fit's, and takes from `information` what its phases do not hold.
    /// Where they scatter because it has lines or a width, the gain's own fit places the body.
    pub(crate) fn place_body(&self, information: &mut Information) -> f64 {
        let (gain, scatter) =
            (&self.selection.gain, self.resolved.scatter.over(self.fit().noise()));
        let is_placed = !matches!(self.kind, Kind::Incoherent(_))
            && (scatter > 1.0 || gain.modulation_hz.is_some());
        let body = gain.body_hz.filter(|_| is_placed);
        information.phase /= body.map_or(scatter, |(_, sigma_hz)| {
            (sigma_hz * sigma_hz * information.phase[(1, 1)]).max(1.0)
        });
        body.map_or(0.0, |(shift_hz, _)| shift_hz)
    }

    /// Noise moves the sharp peak of long chips, and one that a filter has rounded, farther than the bound says.
    pub(crate) fn least_lag_sigma(&self, layout: &Layout) -> f64 {
        (SHARP_PEAK * layout.cell / self.strength().max(1.0)).max(self.scattered_lag)
    }

    /// The standard error of range that comes from its shape, and that no averaging takes away.
    pub(crate) fn shape_sigma_cells(&self) -> f64 {
        let of_model = if self.is_clipped { CLIPPED_SIGMA_CELLS } else { MODEL_SIGMA_CELLS };
        self.selection.response.range_sigma_cells.hypot(of_model)
    }

    /// The score of all that it explains.
    pub(crate) fn strength(&self) -> f64 {
        if let Kind::Incoherent(score) = self.kind {
            score
        } else {
            self.fit().score * self.all_lines
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Found {
    pub(crate) decision: Decision,
    /// What was taken out of each burst.
    pub(crate) removals: Vec<Removal>,
    pub(crate) state: State,
}

impl std::ops::Deref for Found {
    type Target = Decision;

    fn deref(&self) -> &Decision {
        &self.decision
    }
}

impl std::ops::DerefMut for Found {
    fn deref_mut(&mut self) -> &mut Decision {
        &mut self.decision
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Target,
    /// Its phase does not carry from pulse to pulse. The number is the score of its pulses together.
    Incoherent(f64),
    /// The brightest point of an extended return. It is not cancelled.
    Highlight,
    /// A few pulses hold nearly all of it, as they would of another radar's.
    Flash,
    /// Too few bursts hold it.
    Unresolved,
    /// A weak part of a spread return, or an echo from outside the ranges that were asked for.
    Unwanted,
    /// The transmitter's own pulse.
    Leakage,
}

impl Kind {
    /// The most closely that such an echo can be followed.
    pub(crate) fn detail(self) -> Detail {
        if let Self::Incoherent(_) | Self::Flash = self {
            Detail::PulseByPulse
        } else {
            Detail::Shaped
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum State {
    /// Its samples have changed since it was fitted.
    NeedsRefit,
    /// The fit stands, but only the plain model has been cancelled.
    Unshaped,
    Settled,
    /// It is not fitted again: it has no fit to improve, or its samples are given up.
    Fixed,
}

impl Found {
    /// Whether what its cancellation leaves near it may be as strong as this fit.
    pub(crate) fn dwarfs(&self, fit: &Fit) -> bool {
        LEFT_BY_MODEL * self.strength() > fit.score
    }

    /// Whether a fit lies in its range cell or the next.
    pub(crate) fn adjoins(&self, layout: &Layout, fit: &Fit) -> bool {
        (self.fit().motion.lag - fit.motion.lag).abs() < 2.0 * layout.cell
    }

    pub(crate) fn stands(&self) -> bool {
        matches!(self.state, State::Settled | State::Fixed)
    }

    pub(crate) fn is_reported(&self) -> bool {
        !matches!(self.kind, Kind::Flash | Kind::Unresolved | Kind::Unwanted | Kind::Leakage)
    }
}
