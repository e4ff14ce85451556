use crate::counts::{Count, exceeds};
use crate::error::{Error, count, snr_power, uncertain, within};
use crate::marcum::MAX_ORDER;
use crate::{Swerling, Tails, root};

/// A square-law detector that sums the power of some pulses, in Gaussian noise of known level.
///
/// Its threshold T, in units of one pulse's noise power, solves `Γ(pulses, T) / Γ(pulses) = rate`.
/// SNRs are those of one pulse. For a coherently integrated burst, use one pulse and the burst's SNR.
///
/// Valid for 1 to 10 000 pulses and false-alarm rates from 1e-250 to below 1.
///
/// ```
/// use subpulse_theory::{Detector, Swerling};
///
/// let detector = Detector::new(1e-6, 1)?;
/// assert!((detector.threshold() - 13.8155).abs() < 1e-4);
/// let pd = detector.detection(13.0, Swerling::Zero)?.probability();
/// assert!((pd - 0.8744407).abs() < 1e-7);
/// # Ok::<(), subpulse_theory::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Detector {
    pulses: usize,
    threshold: f64,
}

impl Detector {
    /// The detector that noise alone trips with probability `false_alarm_rate`.
    ///
    /// Fails unless that is from 1e-250 to under 1, and the pulses are from 1 to 10 000.
    pub fn new(false_alarm_rate: f64, pulses: usize) -> Result<Self, Error> {
        uncertain("false_alarm_rate", false_alarm_rate)?;
        within("false_alarm_rate", false_alarm_rate, 1e-250..=1.0)?;
        let single = -false_alarm_rate.ln();
        if count("pulses", pulses, MAX_ORDER)? == 1 {
            return Ok(Self { pulses, threshold: single });
        }
        let wanted = Tails::new(false_alarm_rate, 1.0 - false_alarm_rate).log_odds();
        let noise = Count { mean: 0.0, shape: None };
        let excess = |ln_level: f64| wanted - exceeds(ln_level.exp(), pulses, noise).log_odds();
        // More pulses only raise the threshold, and Chernoff's bound caps it.
        let [low, high] = [single, 2.0 * (single + pulses as f64)].map(f64::ln);
        let found = root::zero((low, excess(low)), (high, excess(high)), 2e-14, |x| Ok(excess(x)))?;
        Ok(Self { pulses, threshold: found.exp() })
    }

    /// The threshold on the summed power, in units of one pulse's noise power.
    pub fn threshold(&self) -> f64 {
        self.threshold
    }

    /// The probabilities of detecting and of missing a target of mean SNR `snr_db` a pulse.
    pub fn detection(&self, snr_db: f64, swerling: Swerling) -> Result<Tails, Error> {
        let mean = snr_power(snr_db)? * self.pulses as f64;
        let signal = Count { mean, shape: swerling.gamma_shape(self.pulses) };
        Ok(exceeds(self.threshold, self.pulses, signal))
    }

    /// The mean SNR a pulse, in dB, at which the probability of detection is `pd`.
    ///
    /// It is [`Error::Unreachable`] if `pd` is not above the false-alarm rate.
    pub fn required_snr_db(&self, pd: f64, swerling: Swerling) -> Result<f64, Error> {
        root::snr_db_for(uncertain("pd", pd)?, -120.0..=200.0, |db| self.detection(db, swerling))
    }
}
