//! An accepted target.

use super::resolve::Resolved;
use super::subtract::Removal;

#[derive(Debug, Clone)]
pub(crate) struct Found {
    pub(crate) resolved: Resolved,
    /// What was taken out of each burst.
    pub(super) removals: Vec<Removal>,
    /// Nothing that it depends on has changed since it was fitted.
    pub(super) settled: bool,
}

impl Found {
    pub(crate) fn fit(&self) -> &super::fit::Fit {
        &self.resolved.fit
    }
}
