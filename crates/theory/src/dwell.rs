use crate::error::{Error, count, uncertain, within};
use crate::model::MAX_M;
use crate::{Model, Probabilities, Tails, power_from_db, root};

const MAX_BURSTS: usize = 64;
/// This far under the highest valid SNR, m is 1e-16 and nothing depends on it any more.
const SNR_SPAN_DB: f64 = 200.0;

/// Independent bursts at several PRFs, judged by an M-of-L rule.
///
/// `pd`, `pfa`, `pd_pp` and `pfa_pp` are each the probability that at least M of the L bursts have
/// that event, and `pmd` is 1 - `pd`. With M ≤ L/2 a dwell can count as both right and wrong.
///
/// Valid for 1 to 64 bursts.
///
/// ```
/// use subpulse_theory::{Dwell, Model, Noise};
///
/// let burst = |pulses| Model::new(pulses, 8, 0.5, 0.99, Noise::Paper);
/// let all = Dwell::new(&[burst(7)?, burst(11)?, burst(13)?, burst(17)?])?;
/// let three = all.clone().with_required(3)?;
/// assert!(three.required_snr_db(0.9)? < all.required_snr_db(0.9)?);
/// # Ok::<(), subpulse_theory::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Dwell {
    bursts: Vec<Model>,
    required: usize,
}

impl From<Model> for Dwell {
    fn from(burst: Model) -> Self {
        Self { bursts: vec![burst], required: 1 }
    }
}

impl Model {
    /// The SNR₁ in dB at which `pd` is reached. The model's own m plays no part.
    pub fn required_snr_db(&self, pd: f64) -> Result<f64, Error> {
        Dwell::from(*self).required_snr_db(pd)
    }
}

impl Dwell {
    /// A dwell that needs all of its bursts.
    pub fn new(bursts: &[Model]) -> Result<Self, Error> {
        let required = count("the number of bursts", bursts.len(), MAX_BURSTS)?;
        Ok(Self { bursts: bursts.to_vec(), required })
    }

    /// Sets the M of M-of-L.
    pub fn with_required(self, required: usize) -> Result<Self, Error> {
        Ok(Self { required: count("required", required, self.bursts.len())?, ..self })
    }

    /// Gives every burst the same SNR₁; see [`Model::with_snr_db`].
    pub fn with_snr_db(mut self, snr_db: f64) -> Result<Self, Error> {
        for burst in &mut self.bursts {
            *burst = burst.with_snr_db(snr_db)?;
        }
        Ok(self)
    }

    /// The L bursts.
    pub fn bursts(&self) -> &[Model] {
        &self.bursts
    }

    /// The M of M-of-L.
    pub fn required(&self) -> usize {
        self.required
    }

    /// The five probabilities under the M-of-L rule.
    pub fn probabilities(&self) -> Result<Probabilities, Error> {
        let bursts: Vec<_> =
            self.bursts.iter().map(Model::probabilities).collect::<Result<_, _>>()?;
        if let [only] = bursts[..] {
            return Ok(only);
        }
        let vote = |chances: fn(&Probabilities) -> (f64, f64)| {
            poisson_binomial(self.required, bursts.iter().map(chances))
        };
        let both_right = vote(|p| (p.pd(), p.pmd()));
        Ok(Probabilities::nested([
            both_right.probability(),
            both_right.complement(),
            vote(|p| (p.pfa(), 1.0 - p.pfa())).probability(),
            vote(|p| (p.pd_pp(), p.pfa_pp())).probability(),
            vote(|p| (p.pfa_pp(), p.pd_pp())).probability(),
        ]))
    }

    /// The SNR₁ in dB, the same in every burst, at which the dwell's `pd` is reached.
    ///
    /// It is [`Error::Unreachable`] if guessing already does better, or if m would pass 1e4.
    pub fn required_snr_db(&self, pd: f64) -> Result<f64, Error> {
        uncertain("pd", pd)?;
        let highest_db = self.bursts.iter().map(Model::highest_snr_db).fold(f64::MAX, f64::min);
        root::snr_db_for(pd, highest_db - SNR_SPAN_DB..=highest_db, |snr_db| {
            let mut dwell = self.clone();
            for burst in &mut dwell.bursts {
                // Counted down from the top, so that it also holds where λ₁² underflows.
                let share = power_from_db(snr_db - burst.highest_snr_db()).min(1.0);
                *burst = burst.with_m(MAX_M * share)?;
            }
            let found = dwell.probabilities()?;
            Ok(Tails::new(found.pd(), found.pmd()))
        })
    }
}

/// The probability that at least `required` of some independent events happen, given each one's
/// probability: the Poisson binomial tail, by recurrence in O(L · `required`) steps.
///
/// ```
/// let two_of_three = subpulse_theory::at_least(2, &[0.5, 0.5, 0.9])?;
/// assert!((two_of_three.probability() - 0.7).abs() < 1e-15);
/// # Ok::<(), subpulse_theory::Error>(())
/// ```
pub fn at_least(required: usize, probabilities: &[f64]) -> Result<Tails, Error> {
    count("required", required, probabilities.len())?;
    for &probability in probabilities {
        within("a probability", probability, 0.0..=1.0)?;
    }
    Ok(poisson_binomial(required, probabilities.iter().map(|&p| (p, 1.0 - p))))
}

fn poisson_binomial(required: usize, chances: impl Iterator<Item = (f64, f64)>) -> Tails {
    let mut exactly = vec![0.0; required];
    exactly[0] = 1.0;
    let mut enough = 0.0;
    for (happens, fails) in chances {
        enough += exactly[required - 1] * happens;
        for events in (1..required).rev() {
            exactly[events] = exactly[events] * fails + exactly[events - 1] * happens;
        }
        exactly[0] *= fails;
    }
    Tails::new(enough, exactly.iter().sum())
}
