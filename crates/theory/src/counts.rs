//! Square-law detection as a race between two counts.
//!
//! Signal plus noise, summed in power over n pulses, is a gamma variable of shape n + J. The count J
//! is Poisson for a steady target and negative binomial for a fluctuating one. That variable passes
//! a threshold T exactly when a Poisson count X of mean T is below n + J, so both tails are sums of
//! positive terms.

use std::f64::consts::TAU;

use special::Gamma;

use crate::Tails;

const NEGLIGIBLE: f64 = 1e-305;

/// A Poisson count whose mean is fixed, or gamma-distributed with the given shape.
#[derive(Clone, Copy)]
pub(crate) struct Count {
    pub(crate) mean: f64,
    pub(crate) shape: Option<f64>,
}

/// The probabilities of the counts from `first` on.
struct Masses {
    first: usize,
    values: Vec<f64>,
}

impl Count {
    /// P(j + 1) / P(j).
    fn step(self, j: usize) -> f64 {
        let j = j as f64;
        let fading = self.shape.map_or(1.0, |shape| (shape + j) / (shape + self.mean));
        self.mean * fading / (j + 1.0)
    }

    fn ln_mass(self, j: usize) -> f64 {
        let (j, mean) = (j as f64, self.mean);
        let ln_gamma = |x: f64| Gamma::ln_gamma(x).0;
        match self.shape {
            None if j == 0.0 => -mean,
            None if j < 100.0 => j * mean.ln() - mean - ln_gamma(j + 1.0),
            // Stirling's series, with the large terms cancelled by hand.
            None => {
                let correction =
                    (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * j * j)) / (j * j)) / j;
                j * ((mean - j) / j).ln_1p() - (mean - j) - 0.5 * (TAU * j).ln() - correction
            }
            Some(shape) if j == 0.0 => -shape * (mean / shape).ln_1p(),
            Some(shape) => {
                ln_gamma(shape + j)
                    - ln_gamma(shape)
                    - ln_gamma(j + 1.0)
                    - shape * (mean / shape).ln_1p()
                    - j * (shape / mean).ln_1p()
            }
        }
    }

    /// Every mass that is not negligible, up to the count `last`, working outwards from the largest.
    fn masses(self, last: usize) -> Masses {
        let mode = self.mean * self.shape.map_or(1.0, |shape| 1.0 - 1.0 / shape);
        let anchor = (mode as usize).min(last);
        let peak = self.ln_mass(anchor).exp();
        let mut values = vec![peak];
        let (mut first, mut mass) = (anchor, peak);
        while first > 0 && mass > NEGLIGIBLE {
            first -= 1;
            mass /= self.step(first);
            values.push(mass);
        }
        values.reverse();
        let (mut j, mut mass) = (anchor, peak);
        while j < last && mass > NEGLIGIBLE {
            mass *= self.step(j);
            values.push(mass);
            j += 1;
        }
        Masses { first, values }
    }
}

impl Masses {
    fn end(&self) -> usize {
        self.first + self.values.len()
    }

    /// P(self + `lead` ≥ other + `handicap`).
    fn reaches(&self, lead: usize, other: &Self, handicap: usize) -> f64 {
        let (mut passed, mut cumulative, mut total) = (0, 0.0, 0.0);
        for (count, mass) in (self.first + lead..).zip(&self.values) {
            while passed < other.values.len() && other.first + passed + handicap <= count {
                cumulative += other.values[passed];
                passed += 1;
            }
            total += mass * cumulative;
        }
        total
    }
}

/// The probability that the power summed over `pulses` passes `threshold`, in units of one pulse's
/// noise power. `signal.mean` is the total signal power.
pub(crate) fn exceeds(threshold: f64, pulses: usize, signal: Count) -> Tails {
    let arrivals = Count { mean: threshold, shape: None }.masses(usize::MAX);
    let miss = arrivals.reaches(0, &signal.masses(arrivals.end()), pulses);
    if miss < 0.5 {
        return Tails::new(1.0 - miss, miss);
    }
    // The signal is now no stronger than about the threshold, so its tail can be summed out.
    let last = arrivals.end() + (50.0 * (signal.mean + 1.0)) as usize;
    Tails::new(signal.masses(last).reaches(pulses, &arrivals, 1), miss)
}
