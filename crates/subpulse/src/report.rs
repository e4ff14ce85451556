use crate::Target;

/// What a [`Receiver`](crate::Receiver) made of one dwell.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Report {
    pub(crate) targets: Vec<Target>,
}

impl Report {
    /// The targets, strongest first; at most 1024.
    pub fn targets(&self) -> &[Target] {
        &self.targets
    }

    /// The targets alone.
    pub fn into_targets(self) -> Vec<Target> {
        self.targets
    }
}
