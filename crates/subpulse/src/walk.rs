//! An echo's walk in range from dwell to dwell, beside the speed that its Doppler shift gives.
#![allow(missing_docs, reason = "it is hidden, and its names carry their units")]

use crate::Measured;

/// The chi-square by which a walk must rule out its rivals.
const DECISIVE: f64 = 30.0;
/// In fewer dwells, unrelated echoes of a long night could line up.
const FEWEST: usize = 5;
/// The dwells over which an echo is followed.
const FOLLOWED: usize = 32;
/// That of a point, or of a speed, which is still the walk's own.
const OWN: f64 = 16.0;

#[derive(Debug, Clone, Copy)]
pub struct Step {
    pub time_s: f64,
    pub range_m: Measured,
    pub range_rate_mps: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Walk {
    pub walked_mps: Measured,
    pub doppler_mps: f64,
}

impl Walk {
    /// `None` unless the steps are one echo's: with their speeds taken out, their ranges lie on a line.
    pub fn of(steps: &[Step]) -> Option<Self> {
        let (first, last) = (steps.first()?, steps.last()?);
        let (mut flown_m, mut before, mut left) = (0.0, first, Vec::new());
        for step in steps {
            flown_m +=
                (step.time_s - before.time_s) * step.range_rate_mps.midpoint(before.range_rate_mps);
            left.push((
                step.time_s - first.time_s,
                step.range_m.0 - flown_m,
                step.range_m.1.powi(-2),
            ));
            before = step;
        }
        let sum = |term: &dyn Fn(f64, f64) -> f64| {
            left.iter().map(|&(t, r, weight)| weight * term(t, r)).sum::<f64>()
        };
        let weight = sum(&|_, _| 1.0);
        let (mean_s, mean_m) = (sum(&|t, _| t) / weight, sum(&|_, r| r) / weight);
        let spread = sum(&|t, _| (t - mean_s).powi(2));
        let excess_mps = sum(&|t, r| (t - mean_s) * (r - mean_m)) / spread;
        let misfit = sum(&|t, r| (r - mean_m - excess_mps * (t - mean_s)).powi(2));
        let doppler_mps = flown_m / (last.time_s - first.time_s);
        let sigma_mps = spread.sqrt().recip();
        // Two unrelated echoes lie on a line too, but have other speeds.
        let is_alike = |step: &Step| {
            (step.range_rate_mps - doppler_mps).abs() < 0.1 * doppler_mps.abs() + sigma_mps
        };
        (misfit < OWN + 2.0 * steps.len() as f64 && steps.iter().all(is_alike))
            .then_some(Self { walked_mps: (doppler_mps + excess_mps, sigma_mps), doppler_mps })
    }

    /// Of the walk against a speed.
    pub fn chi_square(&self, range_rate_mps: f64) -> f64 {
        ((self.walked_mps.0 - range_rate_mps) / self.walked_mps.1).powi(2)
    }

    /// Whether it walks at the opposite of its speed, as it does when I and Q are exchanged.
    fn is_against_doppler(&self) -> bool {
        let opposite = self.chi_square(-self.doppler_mps);
        opposite < OWN
            && self.chi_square(0.0) - opposite > DECISIVE
            && self.walked_mps.0 * self.doppler_mps < 0.0
    }
}

/// Follows one echo, to see whether the recording is mirrored.
#[derive(Debug, Clone, Default)]
pub struct MirrorWatch {
    steps: Vec<Step>,
    is_mirrored: bool,
}

impl MirrorWatch {
    pub fn is_mirrored(&self) -> bool {
        self.is_mirrored
    }

    /// Takes the next dwell's echoes whose speeds are firm, strongest first.
    pub fn watch(&mut self, mut echoes: impl Iterator<Item = Step> + Clone) {
        let goes_on = |step: &Step| Walk::of(&[&self.steps[..], &[*step]].concat()).is_some();
        let Some(step) = echoes.clone().take(FOLLOWED).find(goes_on).or(echoes.next()) else {
            return;
        };
        self.steps.push(step);
        while self.steps.len() > FOLLOWED || self.steps.len() > 1 && Walk::of(&self.steps).is_none()
        {
            self.steps.remove(0);
        }
        self.is_mirrored |= self.steps.len() >= FEWEST
            && Walk::of(&self.steps).is_some_and(|walk| walk.is_against_doppler());
    }
}
