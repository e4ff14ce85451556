//! Speeds of the wrong sign, which show only as an echo walks from dwell to dwell.

use subpulse::{Reason, Report, Step, Target, Walk};

/// The dwells over which the strongest target is followed.
const FOLLOWED: usize = 32;

pub(crate) const ADVICE: &str = "an echo's range moves against the sign of its Doppler shift, so every speed \
    has the wrong sign, also those that were given as sure; try <swap_iq>, or subpulse check";

#[derive(Default)]
pub(crate) struct Mirrored {
    steps: Vec<Step>,
    is_known: bool,
}

impl Mirrored {
    /// Takes the next dwell, and puts its targets in doubt if the recording is mirrored. Says whether
    /// that has only now become known.
    pub(crate) fn is_shown_by(&mut self, time_s: f64, report: &mut Report) -> bool {
        let was_known = self.is_known;
        let is_firm =
            |target: &&Target| target.reasons().iter().all(|&reason| reason == Reason::Mirror);
        if let Some(target) = report.targets().iter().find(is_firm).filter(|_| !was_known) {
            let range_m = (target.range_m(), target.range_sigma_m());
            self.steps.push(Step { time_s, range_m, range_rate_mps: target.range_rate_mps() });
            while self.steps.len() > FOLLOWED
                || self.steps.len() > 1 && Walk::of(&self.steps).is_none()
            {
                self.steps.remove(0);
            }
            self.is_known = self.steps.len() > 2
                && Walk::of(&self.steps).is_some_and(|walk| walk.is_against_doppler());
        }
        if self.is_known {
            report.doubt_all(Reason::Mirror);
        }
        self.is_known && !was_known
    }
}
