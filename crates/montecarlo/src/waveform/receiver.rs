//! The whole receiver, told nothing about the targets.

use subpulse::Receiver;

use super::Trials;
use crate::Estimate;
use crate::error::{Error, require};

/// How the receiver's reports compared with the truth.
#[derive(Debug, Clone, PartialEq)]
pub struct ReceiverScore {
    found: Vec<Estimate>,
    false_reports_per_dwell: f64,
}

impl ReceiverScore {
    /// The share of dwells in which each target was found, in the order in which they were added.
    pub fn found(&self) -> &[Estimate] {
        &self.found
    }

    /// The mean number of reports that matched no target.
    pub fn false_reports_per_dwell(&self) -> f64 {
        self.false_reports_per_dwell
    }
}

impl Trials {
    /// Runs [`Receiver`] on each dwell. A target is found if a report lies within both tolerances
    /// of it, and one report stands for one target at most.
    pub fn through_receiver(
        &self,
        range_tolerance_m: f64,
        speed_tolerance_mps: f64,
    ) -> Result<ReceiverScore, Error> {
        require(range_tolerance_m > 0.0, "range_tolerance_m", range_tolerance_m, "positive")?;
        require(speed_tolerance_mps > 0.0, "speed_tolerance_mps", speed_tolerance_mps, "positive")?;
        let (scene, receiver) = (self.scene(), Receiver::new(&self.radar, &self.processing)?);
        let counts = self.count(self.targets.len() + 1, |dwell| {
            let mut reports = receiver.process(scene.dwell(self.seed, dwell)?.view(), dwell)?;
            let mut counts = Vec::new();
            for truth in &self.targets {
                let miss = |report: &subpulse::Target| {
                    let range = (report.range_m() - truth.range_m()) / range_tolerance_m;
                    let speed = report.range_rate_mps() - truth.range_rate_mps();
                    range.abs().max(speed.abs() / speed_tolerance_mps)
                };
                reports.sort_by(|a, b| miss(b).total_cmp(&miss(a)));
                counts.push(reports.pop_if(|nearest| miss(nearest) <= 1.0).is_some().into());
            }
            counts.push(reports.len() as u64);
            Ok(counts)
        })?;
        let (found, false_reports) = counts.split_at(self.targets.len());
        let share = |&hits: &u64| Estimate::wilson(hits as f64, self.dwells as f64);
        Ok(ReceiverScore {
            found: found.iter().map(share).collect(),
            false_reports_per_dwell: false_reports[0] as f64 / self.dwells as f64,
        })
    }
}
