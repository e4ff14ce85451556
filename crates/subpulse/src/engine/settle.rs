//! Fits each target again with all the others removed, and drops those that the others explain.

use std::f64::consts::TAU;

use super::fit::Fit;
use super::folds::best_folds;
use super::found::Found;
use super::layout::Track;
use super::scan::Seed;
use super::search::Search;
use crate::Error;

const MOST_PASSES: usize = 6;
/// A refit that gains more score than this has changed what its neighbours see.
const STIRRED: f64 = 3.0;
/// The fall in score at three standard errors from a peak.
const THREE_SIGMA: f64 = 4.5;

impl Search<'_> {
    pub(super) fn settle(&mut self) -> Result<(), Error> {
        for _ in 0..MOST_PASSES {
            // Each target in turn leaves the front of the list, and rejoins at the back.
            for _ in 0..self.found.len() {
                let target = self.found.remove(0);
                let settled = if target.settled { Some(target) } else { self.refit(target)? };
                self.found.extend(settled);
            }
            if self.found.iter().all(|target| target.settled) {
                break;
            }
        }
        Ok(())
    }

    fn refit(&mut self, target: Found) -> Result<Option<Found>, Error> {
        let before = target.fit.track;
        self.dwell.restore(before, &target.removals);
        let mut fit = self.dwell.measured(before);
        let score_before = fit.score;
        self.dwell.refine(&mut fit, 0.2);
        let (fit, margin) = self.best_fold(fit)?;
        let (fit, fold_doubt_samples) = self.slowest_fold(fit);
        let kept = self.dwell.is_target(&fit, &self.found)?;
        let removals = if kept { self.dwell.subtract(&fit, true) } else { Vec::new() };
        let newly_shaped = removals
            .iter()
            .zip(&target.removals)
            .any(|(now, then)| now.is_shaped() && !then.is_shaped());
        if !kept || newly_shaped || fit.score - score_before > STIRRED {
            let reach = self.dwell.layout().reach(before);
            self.found
                .iter_mut()
                .for_each(|other| other.settled &= !reach.contains(&other.fit.track.lag));
        }
        Ok(kept.then(|| Found {
            margin,
            fold_doubt_samples,
            settled: true,
            ..Found::new(fit, removals)
        }))
    }

    /// With one PRF a sweep's fold, and with it the range, is known only from range walk. Keeps the
    /// slowest fold unless the walk rules it out, and gives the lag's doubt.
    fn slowest_fold(&mut self, fit: Fit) -> (Fit, f64) {
        let (layout, coverage) = (self.dwell.layout(), self.dwell.engine.coverage);
        let burst = &layout.bursts[0];
        if !coverage.folded || coverage.alias_hz >= 2.0 * coverage.span_hz || !burst.is_coupled() {
            return (fit, 0.0);
        }
        let aliases = (fit.track.doppler_hz / coverage.alias_hz).round();
        let slowest =
            self.dwell.measured(self.dwell.along_ridge(fit.track, -aliases * coverage.alias_hz));
        let lag_sigma =
            (TAU * layout.main_model(burst).rms_bandwidth * (2.0 * fit.score).sqrt()).recip();
        let walk_per_hz = layout.walk_rate(-1.0) * layout.radar.dwell_duration_s() / 12f64.sqrt();
        let doubt_hz = (lag_sigma / walk_per_hz).min(coverage.span_hz / 3f64.sqrt());
        (
            if fit.score - slowest.score < THREE_SIGMA { slowest } else { fit },
            doubt_hz * burst.samples_per_hz.abs(),
        )
    }

    /// Tries the other folds of the target's two best bursts. Returns the winner and its margin.
    fn best_fold(&mut self, mut best: Fit) -> Result<(Fit, f64), Error> {
        let layout = self.dwell.layout();
        if !layout.has_slow_time() || self.dwell.engine.coverage.folded {
            return Ok((best, f64::INFINITY));
        }
        let mut bursts: Vec<usize> = (0..layout.bursts.len())
            .filter(|&burst| layout.bursts[burst].pulses.len() > 1)
            .collect();
        bursts.sort_by(|&a, &b| best.looks[b].power.total_cmp(&best.looks[a].power));
        let (own, mut runner_up) = (best.track, f64::NEG_INFINITY);
        let mut tried: Vec<Track> = vec![own];
        for &index in bursts.iter().take(2) {
            let burst = &layout.bursts[index];
            // A sweep's filter is as good at rest, and from there its band takes in the most folds.
            let filter_hz =
                (own.doppler_hz / burst.filter_spacing_hz).round() * burst.filter_spacing_hz;
            let filter_hz = if burst.is_coupled() { filter_hz } else { own.doppler_hz };
            let lag = layout.apparent_lag(own, burst, filter_hz);
            // No fold is given up early: even a poor rival sets the margin.
            let seed =
                Seed { burst: index, lag, filter_hz, folded_hz: own.doppler_hz, power: f64::MAX };
            for (start, _) in best_folds(&mut self.dwell, self.folds, &seed)? {
                if tried.iter().any(|&other| self.is_same(other, start)) {
                    continue;
                }
                tried.push(start);
                let mut rival = self.dwell.fit(start);
                if (rival.track.doppler_hz - best.track.doppler_hz).abs() < layout.bin_hz() {
                    continue;
                }
                if rival.score > best.score {
                    std::mem::swap(&mut rival, &mut best);
                }
                runner_up = runner_up.max(rival.score);
            }
        }
        let margin = best.score - runner_up;
        Ok((best, margin))
    }
}
