//! Runs fresh dwells of a [`World`], and compares the reports with the truth.

use std::fmt;

use rand::{Rng, SeedableRng};
use subpulse::ndarray::Array2;
use subpulse::{Complex32, Receiver, Report, Target, Workspace};

use super::world::{Mover, World};
use super::{Random, in_parallel};

/// A steady target in 6 to 18 km and ±3400 m/s.
pub(crate) fn anywhere(random: &mut Random, snr_db: f64) -> Mover {
    Mover {
        range_m: random.random_range(6e3..18e3),
        rate_mps: random.random_range(-3400.0..3400.0),
        acceleration_mps2: 0.0,
        snr_db,
    }
}

/// Noise and these targets.
pub(crate) fn dwell_of(
    world: &World,
    movers: Vec<Mover>,
    random: &mut Random,
) -> (Array2<Complex32>, Vec<Mover>) {
    let mut samples = world.noise(random);
    movers.iter().for_each(|mover| world.add(&mut samples, mover, random));
    (samples, movers)
}

/// How near a report must be to count as the target: in metres, and in metres a second.
pub(crate) type Tolerance = (f64, f64);
pub(crate) const USUAL: Tolerance = (75.0, 2.0);

#[derive(Debug, Default)]
pub(crate) struct Rates {
    pub(crate) reports: Vec<Report>,
    pub(crate) targets: usize,
    pub(crate) found: Vec<(Target, Mover)>,
    /// Reports of no target: those that are sure, and those of them at a target's range.
    pub(crate) sure_false: usize,
    pub(crate) sure_wrong_folds: usize,
    pub(crate) flagged_false: usize,
}

impl Rates {
    pub(crate) fn measure(
        receiver: &Receiver,
        dwells: u64,
        tolerance: Tolerance,
        draw: impl Fn(&mut Random) -> (Array2<Complex32>, Vec<Mover>) + Sync,
    ) -> Self {
        let trial = |workspace: &mut Workspace, dwell: u64| {
            let (samples, movers) = draw(&mut Random::seed_from_u64(dwell));
            (receiver.report(samples.view(), 0, workspace).unwrap(), movers)
        };
        Self::of(in_parallel(dwells, &trial), tolerance)
    }

    fn of(trials: Vec<(Report, Vec<Mover>)>, tolerance: Tolerance) -> Self {
        let mut rates = Self::default();
        for (report, movers) in trials {
            let mut left = report.targets().to_vec();
            let off_m = |target: &Target, mover: &Mover| (target.range_m() - mover.range_m).abs();
            for mover in &movers {
                let is_at = |target: &Target| {
                    off_m(target, mover) <= tolerance.0
                        && (target.range_rate_mps() - mover.rate_mps).abs() <= tolerance.1
                };
                rates
                    .found
                    .extend(left.iter().position(is_at).map(|index| (left.remove(index), *mover)));
            }
            let (flagged, sure): (Vec<_>, Vec<_>) =
                left.iter().partition(|target| target.is_ambiguous());
            // A faint target's speed can miss the tolerance at the right fold.
            let is_near = |target: &&&Target| {
                let is_far = |mover: &Mover| {
                    (target.range_rate_mps() - mover.rate_mps).abs()
                        > 5.0 * target.range_rate_sigma_mps()
                };
                movers.iter().any(|mover| off_m(target, mover) < 4.0 * tolerance.0 && is_far(mover))
            };
            rates.sure_wrong_folds += sure.iter().filter(is_near).count();
            rates.sure_false += sure.len();
            rates.flagged_false += flagged.len();
            rates.targets += movers.len();
            rates.reports.push(report);
        }
        rates
    }

    pub(crate) fn sure(&self) -> usize {
        self.found.iter().filter(|(target, _)| !target.is_ambiguous()).count()
    }

    pub(crate) fn found_share(&self) -> f64 {
        if self.targets == 0 { 1.0 } else { self.found.len() as f64 / self.targets as f64 }
    }

    pub(crate) fn mean_work(&self) -> f64 {
        self.reports.iter().map(|report| report.work() as f64).sum::<f64>()
            / self.reports.len() as f64
    }

    pub(crate) fn sure_false_rate(&self) -> f64 {
        self.sure_false as f64 / self.reports.len() as f64
    }

    /// The rms of error over standard error, for range, speed and acceleration; NaN where none is given.
    pub(crate) fn errors_in_sigmas(&self) -> [f64; 3] {
        let rms = |error: &dyn Fn(&Target, &Mover) -> Option<f64>| {
            let errors: Vec<f64> =
                self.found.iter().filter_map(|(target, mover)| error(target, mover)).collect();
            (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt()
        };
        [
            rms(&|target, mover| Some((target.range_m() - mover.range_m) / target.range_sigma_m())),
            rms(&|target, mover| {
                Some((target.range_rate_mps() - mover.rate_mps) / target.range_rate_sigma_mps())
            }),
            rms(&|target, mover| {
                let error =
                    target.acceleration_mps2().filter(|_| mover.acceleration_mps2 != 0.0)?
                        - mover.acceleration_mps2;
                Some(error / target.acceleration_sigma_mps2()?)
            }),
        ]
    }
}

impl fmt::Display for Rates {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let dwells = self.reports.len() as f64;
        write!(
            formatter,
            "found {:5.1}%, of which {:5.1}% sure; false a dwell {:.3} sure and {:.3} flagged; errors {:.2?} σ",
            100.0 * self.found_share(),
            100.0 * self.sure() as f64 / self.found.len() as f64,
            self.sure_false_rate(),
            self.flagged_false as f64 / dwells,
            self.errors_in_sigmas(),
        )
    }
}

/// The dwells of a study: all that the manual's figures rest on if `SUBPULSE_FULL_STUDY` is set, and
/// else a sixth. With them comes the share of more misses that so few must be allowed.
pub(crate) fn study(dwells: u64) -> (u64, f64) {
    if std::env::var_os("SUBPULSE_FULL_STUDY").is_some() {
        (dwells, 0.0)
    } else {
        (dwells / 6, 0.05)
    }
}
