use std::f64::consts::PI;

use num_complex::Complex64;

use crate::codes::{self, Polyphase};
use crate::error::{Error, MAX_TAPS, chip_count, finite, positive, require};

/// Slack for rates and widths that were rounded when someone wrote them down.
const ROUNDING: f64 = 1e-6;

/// The direction of a linear frequency sweep.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Sweep {
    /// From the lowest frequency to the highest.
    #[default]
    Up,
    /// From the highest frequency to the lowest.
    Down,
}

/// What a [`Waveform`] is made of: enough to build it again.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// A linear sweep centred on 0 Hz.
    #[non_exhaustive]
    Lfm {
        /// The width of the sweep.
        bandwidth_hz: f64,
        /// Its direction.
        sweep: Sweep,
    },
    /// Chips of equal length and amplitude. Every named or random code is one.
    #[non_exhaustive]
    Code {
        /// One phase a chip.
        phases_deg: Vec<f64>,
    },
    /// Chips of seeded complex Gaussian noise.
    #[non_exhaustive]
    Noise {
        /// How many.
        chips: usize,
        /// The generator's seed.
        seed: u64,
    },
    /// A replica as the receiver samples it.
    #[non_exhaustive]
    Sampled {
        /// The replica.
        samples: Vec<Complex64>,
        /// Its rate.
        sample_rate_hz: f64,
    },
    /// Whatever the recording holds from each pulse's start on. Apart from a recording, it counts
    /// as an unmodulated pulse.
    Recorded,
}

/// One transmitted pulse at complex baseband, starting at time 0.
///
/// ```
/// use subpulse_waveform::Waveform;
/// let replica = Waveform::barker(13, 26e-6)?.sample(1e6)?;
/// assert_eq!(replica.len(), 26);
/// assert!(Waveform::barker(12, 26e-6).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Waveform {
    shape: Shape,
    width_s: f64,
    /// The value of each chip or sample; empty for a sweep.
    steps: Vec<Complex64>,
}

impl Waveform {
    fn new(shape: Shape, width_s: f64, steps: Vec<Complex64>) -> Result<Self, Error> {
        positive("width_s", width_s)?;
        Ok(Self { shape, width_s, steps })
    }

    /// A linear sweep over `bandwidth_hz` in `width_s` seconds: `exp(±jπ (B/τ) (t - τ/2)²)`.
    ///
    /// Fails unless both are positive and finite.
    pub fn lfm(bandwidth_hz: f64, width_s: f64, sweep: Sweep) -> Result<Self, Error> {
        positive("bandwidth_hz", bandwidth_hz)?;
        Self::new(Shape::Lfm { bandwidth_hz, sweep }, width_s, Vec::new())
    }

    /// A phase code of `width_s` seconds in all, with one phase a chip, in degrees.
    ///
    /// Fails unless the width is positive, and there are 1 to [`MAX_TAPS`] finite phases.
    pub fn code(phases_deg: &[f64], width_s: f64) -> Result<Self, Error> {
        chip_count("the length of phases_deg", phases_deg.len())?;
        phases_deg.iter().try_for_each(|&phase| finite("a value of phases_deg", phase))?;
        let chips = phases_deg.iter().map(|phase| Complex64::cis(phase.to_radians())).collect();
        Self::new(Shape::Code { phases_deg: phases_deg.to_vec() }, width_s, chips)
    }

    /// An unmodulated pulse.
    pub fn rectangular(width_s: f64) -> Result<Self, Error> {
        Self::code(&[0.0], width_s)
    }

    /// The Barker code of 2, 3, 4, 5, 7, 11 or 13 chips.
    ///
    /// Fails for any other length.
    pub fn barker(chips: usize, width_s: f64) -> Result<Self, Error> {
        Self::code(&codes::barker_deg(chips)?, width_s)
    }

    /// A polyphase code of the given family.
    pub fn polyphase(family: Polyphase, chips: usize, width_s: f64) -> Result<Self, Error> {
        Self::code(&codes::polyphase_deg(family, chips)?, width_s)
    }

    /// A code of uniformly random phases. A seed gives the same code in every release.
    pub fn random_code(chips: usize, seed: u64, width_s: f64) -> Result<Self, Error> {
        Self::code(&codes::random_deg(chips, seed)?, width_s)
    }

    /// Complex Gaussian chips of mean power 1. A seed gives the same pulse in every release.
    pub fn noise(chips: usize, seed: u64, width_s: f64) -> Result<Self, Error> {
        Self::new(Shape::Noise { chips, seed }, width_s, codes::noise_chips(chips, seed)?)
    }

    /// A replica as sampled at `sample_rate_hz`, in any scale. It serves at that rate only.
    pub fn sampled(samples: &[Complex64], sample_rate_hz: f64) -> Result<Self, Error> {
        positive("sample_rate_hz", sample_rate_hz)?;
        chip_count("the length of the sampled pulse", samples.len())?;
        let energy = samples.iter().map(Complex64::norm_sqr).sum();
        require(
            f64::is_normal(energy),
            "the sampled pulse's energy",
            energy,
            "positive and finite",
        )?;
        let shape = Shape::Sampled { samples: samples.to_vec(), sample_rate_hz };
        Self::new(shape, samples.len() as f64 / sample_rate_hz, samples.to_vec())
    }

    /// A pulse that is known only from the recording, which holds it for `width_s` from its start.
    pub fn recorded(width_s: f64) -> Result<Self, Error> {
        Self::new(Shape::Recorded, width_s, vec![Complex64::ONE])
    }

    /// What the pulse is made of.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The pulse's length in seconds.
    pub fn width_s(&self) -> f64 {
        self.width_s
    }

    /// The sweep's width, the chip rate, or the rate of a sampled pulse, in hertz.
    pub fn bandwidth_hz(&self) -> f64 {
        match self.shape {
            Shape::Lfm { bandwidth_hz, .. } => bandwidth_hz,
            _ => self.steps.len() as f64 / self.width_s,
        }
    }

    /// The pulse's length in samples, `round(width_s · sample_rate_hz)`.
    ///
    /// Fails if the pulse cannot be sampled at that rate.
    pub fn taps(&self, sample_rate_hz: f64) -> Result<usize, Error> {
        positive("sample_rate_hz", sample_rate_hz)?;
        if let Shape::Sampled { sample_rate_hz: own_hz, .. } = self.shape
            && (own_hz / sample_rate_hz - 1.0).abs() > ROUNDING
        {
            return Err(Error::RateMismatch { own_hz, sample_rate_hz });
        }
        let taps = (self.width_s * sample_rate_hz).round();
        if !(1.0..=MAX_TAPS as f64).contains(&taps) {
            return Err(Error::Length { width_s: self.width_s, sample_rate_hz });
        }
        let fits = match self.shape {
            Shape::Lfm { bandwidth_hz, .. } => bandwidth_hz <= sample_rate_hz * (1.0 + ROUNDING),
            _ => self.steps.len() <= taps as usize,
        };
        if !fits {
            return Err(Error::Undersampled { needed_hz: self.bandwidth_hz(), sample_rate_hz });
        }
        Ok(taps as usize)
    }

    /// The replica: the unfiltered pulse at times `0, 1/rate, 2/rate, …`.
    ///
    /// For the pulse as it leaves a receiver's filter, see [`BandLimited`](crate::BandLimited).
    ///
    /// Fails as [`taps`](Self::taps) does.
    pub fn sample(&self, sample_rate_hz: f64) -> Result<Vec<Complex64>, Error> {
        let taps = self.taps(sample_rate_hz)?;
        Ok(match self.shape {
            Shape::Lfm { .. } => (0..taps).map(|n| self.at(n as f64 / sample_rate_hz)).collect(),
            // Integers, so that a sample on a chip's edge never rounds into the chip before.
            _ => (0..taps as u64)
                .map(|n| self.steps[(n * self.steps.len() as u64 / taps as u64) as usize])
                .collect(),
        })
    }

    /// The value at a time within the pulse.
    pub(crate) fn at(&self, time_s: f64) -> Complex64 {
        let Shape::Lfm { bandwidth_hz, sweep } = self.shape else {
            let step = (time_s / self.width_s * self.steps.len() as f64) as usize;
            return self.steps[step.min(self.steps.len() - 1)];
        };
        let phase = PI * bandwidth_hz / self.width_s * (time_s - self.width_s / 2.0).powi(2);
        Complex64::cis(if sweep == Sweep::Up { phase } else { -phase })
    }
}
