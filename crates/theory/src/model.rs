use crate::error::{Error, count, out_of_range, snr_power, within};
use crate::{Swerling, db_from_power};

const MAX_PULSES: usize = 4096;
const MAX_SUBPULSES: usize = 64;
pub(crate) const MAX_M: f64 = 1e4;

/// How much noise the target's cell holds, beside the cells it competes with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Noise {
    /// Half as much as the others, as the paper's equations have it.
    Paper,
    /// As much as the others, as in a receiver.
    Equal,
}

impl Noise {
    /// `s`: the target cell's noise power over that of the other cells.
    pub fn ratio(self) -> f64 {
        match self {
            Self::Paper => 0.5,
            Self::Equal => 1.0,
        }
    }
}

/// One burst in the two-branch model of Doppler estimation.
///
/// The pulse branch picks the largest of M cells and the subpulse branch the largest of N. In each,
/// the target's cell holds `√s (√(1 - λ²) g + λ (g₀ + √m))` and every other cell holds a `g` of its
/// own, where each `g` is a unit complex Gaussian and the branches share `g₀`.
///
/// Valid for M from 1 to 4096, N from 1 to 64, λ in (0, 1] and m from 0 to 1e4.
///
/// Source: García et al., "Doppler Estimation for High-Velocity Targets Using Subpulse Processing
/// and the Classic Chinese Remainder Theorem", section III.
///
/// ```
/// use subpulse_theory::{Model, Noise};
///
/// // With no signal, each of 7 equal cells is as likely as the next to be the largest.
/// let blind = Model::new(7, 8, 0.5, 0.99, Noise::Equal)?.probabilities()?;
/// assert!((blind.pd_pp() - 1.0 / 7.0).abs() < 1e-15);
/// # Ok::<(), subpulse_theory::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Model {
    pulses: usize,
    subpulses: usize,
    lambda1: f64,
    lambda2: f64,
    noise: Noise,
    swerling: Swerling,
    m: f64,
}

/// One branch, in units of the noise power of the cells that hold no target.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Branch {
    /// The cells that compete with the target's.
    pub(crate) rivals: usize,
    /// s (1 - λ²): the noise that the other branch does not see.
    pub(crate) own_power: f64,
    /// s λ²: the power gain of the common component.
    pub(crate) common_gain: f64,
}

impl Model {
    /// A burst with a steady target and no signal yet (m = 0).
    ///
    /// Fails unless there are 1 to 4096 pulses and 1 to 64 subpulses, and each λ is above 0 and at most 1.
    pub fn new(
        pulses: usize,
        subpulses: usize,
        lambda1: f64,
        lambda2: f64,
        noise: Noise,
    ) -> Result<Self, Error> {
        Ok(Self {
            pulses: count("pulses", pulses, MAX_PULSES)?,
            subpulses: count("subpulses", subpulses, MAX_SUBPULSES)?,
            lambda1: weight("lambda1", lambda1)?,
            lambda2: weight("lambda2", lambda2)?,
            noise,
            swerling: Swerling::Zero,
            m: 0.0,
        })
    }

    /// Sets m, the (mean) signal power of the common component, from 0 to 1e4.
    pub fn with_m(self, m: f64) -> Result<Self, Error> {
        Ok(Self { m: within("m", m, 0.0..=MAX_M)?.abs(), ..self })
    }

    /// Sets m from the SNR of the pulse branch, which the paper defines as SNR₁ = s λ₁² m.
    pub fn with_snr_db(self, snr_db: f64) -> Result<Self, Error> {
        let m = snr_power(snr_db)? / self.branches()[0].common_gain;
        // The slack lets the SNR of the largest m survive its trip through decibels.
        if m > MAX_M * (1.0 + 1e-12) {
            let most_db = (self.highest_snr_db() * 100.0).floor() / 100.0;
            let allowed = format!("at most {most_db} with this lambda1, where m reaches {MAX_M}");
            return Err(out_of_range("snr_db", snr_db, allowed));
        }
        self.with_m(m.min(MAX_M))
    }

    /// Lets the signal power fluctuate from burst to burst: Swerling 0, 1 or 3. Cases 2 and 4
    /// change from pulse to pulse, which leaves no Doppler line to find.
    pub fn with_swerling(self, swerling: Swerling) -> Result<Self, Error> {
        match swerling {
            Swerling::Zero | Swerling::One | Swerling::Three => Ok(Self { swerling, ..self }),
            Swerling::Two | Swerling::Four => {
                Err(out_of_range("swerling", swerling.case().into(), "0, 1 or 3"))
            }
        }
    }

    /// M, the cells of the pulse branch.
    pub fn pulses(&self) -> usize {
        self.pulses
    }

    /// N, the cells of the subpulse branch.
    pub fn subpulses(&self) -> usize {
        self.subpulses
    }

    /// λ₁, the weight of the common component in the pulse branch.
    pub fn lambda1(&self) -> f64 {
        self.lambda1
    }

    /// λ₂, the weight of the common component in the subpulse branch.
    pub fn lambda2(&self) -> f64 {
        self.lambda2
    }

    /// The noise convention.
    pub fn noise(&self) -> Noise {
        self.noise
    }

    /// The target's fluctuation.
    pub fn swerling(&self) -> Swerling {
        self.swerling
    }

    /// The (mean) signal power of the common component.
    pub fn m(&self) -> f64 {
        self.m
    }

    /// SNR₁ = s λ₁² m in dB; minus infinity with no signal.
    pub fn snr_db(&self) -> f64 {
        db_from_power(self.branches()[0].common_gain * self.m)
    }

    pub(crate) fn highest_snr_db(&self) -> f64 {
        db_from_power(self.noise.ratio() * MAX_M) + 2.0 * db_from_power(self.lambda1)
    }

    pub(crate) fn branches(&self) -> [Branch; 2] {
        let s = self.noise.ratio();
        [(self.pulses, self.lambda1), (self.subpulses, self.lambda2)].map(|(cells, lambda)| {
            Branch {
                rivals: cells - 1,
                own_power: s * (1.0 - lambda) * (1.0 + lambda),
                common_gain: s * lambda * lambda,
            }
        })
    }
}

fn weight(name: &'static str, lambda: f64) -> Result<f64, Error> {
    let valid = lambda > 0.0 && lambda <= 1.0;
    if valid { Ok(lambda) } else { Err(out_of_range(name, lambda, "above 0 and at most 1")) }
}
