//! What waits in the search's queue, ranked by the most that it could score, then by beam and range.

use std::cmp::Ordering;

use crate::estimate::Fit;
use crate::model::Motion;
use crate::residual::Beam;
use crate::scan::scanner::Hit;

#[derive(Debug)]
pub(super) enum Stage {
    Hit(Hit),
    Trial(Motion),
    Fitted(Fit),
}

#[derive(Debug)]
pub(super) struct Candidate {
    pub(super) bound: f64,
    pub(super) stage: Stage,
    /// The one that it was scored in.
    pub(super) beam: Beam,
    /// How many cancellations had been made when it was scored.
    pub(super) seen: usize,
}

impl Candidate {
    pub(super) fn lag(&self) -> f64 {
        match &self.stage {
            Stage::Hit(hit) => hit.lag,
            Stage::Trial(motion) | Stage::Fitted(Fit { motion, .. }) => motion.lag,
        }
    }
}

impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound
            .total_cmp(&other.bound)
            .then(other.beam.scanned.cmp(&self.beam.scanned))
            .then_with(|| other.lag().total_cmp(&self.lag()))
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate {}
