//! An accepted target.

use super::resolve::Resolved;
use super::subtract::Removal;

#[derive(Debug, Clone)]
pub(crate) struct Found {
    pub(crate) resolved: Resolved,
    /// What was taken out of each burst.
    pub(super) removals: Vec<Removal>,
    pub(super) state: State,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    /// Its samples have changed since it was fitted.
    Stirred,
    /// The fit stands, but only the plain model has been subtracted.
    Unshaped,
    Settled,
}

impl Found {
    pub(crate) fn fit(&self) -> &super::fit::Fit {
        &self.resolved.fit
    }
}
