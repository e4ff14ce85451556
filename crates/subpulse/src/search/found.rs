//! An echo that has been subtracted.

use super::fit::Fit;
use super::resolve::Resolved;
use super::subtract::{Detail, Removal};
use crate::model::Layout;
use crate::tuning::LEFT_BY_MODEL;

#[derive(Debug, Clone)]
pub(crate) struct Found {
    pub(crate) resolved: Resolved,
    pub(crate) kind: Kind,
    /// What was taken out of each burst.
    pub(super) removals: Vec<Removal>,
    pub(super) state: State,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Target,
    /// Some bursts hold so much more than the others that those may show something else.
    Lopsided,
    /// Its phase does not carry from pulse to pulse. The number is the score of its pulses together.
    Incoherent(f64),
    /// The brightest point of an extended return. It is not subtracted.
    Highlight,
    /// A few pulses hold nearly all of it, as they would of another radar's.
    Flash,
    /// Too few bursts hold it.
    Unresolved,
    /// Clutter that the filter left, a stronger echo's by-product, or an echo from too far.
    Unwanted,
}

impl Kind {
    /// The most closely that such an echo can be followed.
    pub(super) fn detail(self) -> Detail {
        if let Self::Incoherent(_) | Self::Flash = self {
            Detail::PulseByPulse
        } else {
            Detail::Shaped
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    /// Its samples have changed since it was fitted.
    Stirred,
    /// The fit stands, but only the plain model has been subtracted.
    Unshaped,
    Settled,
    /// It is not fitted again: it has no fit to improve, or its samples are given up.
    Fixed,
}

impl Found {
    pub(crate) fn fit(&self) -> &Fit {
        &self.resolved.fit
    }

    /// The score of all that it explains.
    pub(crate) fn strength(&self) -> f64 {
        if let Kind::Incoherent(score) = self.kind { score } else { self.fit().score }
    }

    /// Whether what its subtraction leaves near it may be as strong as this fit.
    pub(super) fn dwarfs(&self, fit: &Fit) -> bool {
        LEFT_BY_MODEL * self.strength() > fit.score
    }

    /// Whether a fit lies in its range cell or the next.
    pub(super) fn adjoins(&self, layout: &Layout, fit: &Fit) -> bool {
        (self.fit().track.lag - fit.track.lag).abs() < 2.0 * layout.cell
    }

    pub(super) fn stands(&self) -> bool {
        matches!(self.state, State::Settled | State::Fixed)
    }

    pub(crate) fn is_reported(&self) -> bool {
        !matches!(self.kind, Kind::Flash | Kind::Unresolved | Kind::Unwanted)
    }
}
