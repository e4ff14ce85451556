/// A probability and its complement, each with full relative accuracy however small it is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tails {
    probability: f64,
    complement: f64,
}

impl Tails {
    /// Keeps the smaller of two computed tails and derives the other, so that they sum to 1.
    pub(crate) fn new(probability: f64, complement: f64) -> Self {
        let (probability, complement) = (probability.max(0.0), complement.max(0.0));
        if probability <= complement {
            Self { probability, complement: 1.0 - probability }
        } else {
            Self { probability: 1.0 - complement, complement }
        }
    }

    /// The probability that the event happens.
    pub fn probability(&self) -> f64 {
        self.probability
    }

    /// The probability that it does not.
    pub fn complement(&self) -> f64 {
        self.complement
    }

    /// ln(p / (1 - p)), kept finite: nearly straight in SNR at both ends, which root finders like.
    pub(crate) fn log_odds(&self) -> f64 {
        self.probability.max(f64::MIN_POSITIVE).ln() - self.complement.max(f64::MIN_POSITIVE).ln()
    }
}

/// One of the five outcomes whose probability the two-branch model gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Event {
    /// Both branches pick the target's bin.
    Pd,
    /// Not both do.
    Pmd,
    /// Both branches pick a wrong bin. A target is present: this is no false-alarm rate.
    Pfa,
    /// Pulse processing alone picks the target's bin.
    PdPp,
    /// Pulse processing alone picks a wrong bin.
    PfaPp,
}

impl Event {
    /// The five events, in the order in which results list them.
    pub const ALL: [Self; 5] = [Self::Pd, Self::Pmd, Self::Pfa, Self::PdPp, Self::PfaPp];

    /// The event's name in results: `pd`, `pmd`, `pfa`, `pd_pp` or `pfa_pp`.
    pub fn key(self) -> &'static str {
        match self {
            Self::Pd => "pd",
            Self::Pmd => "pmd",
            Self::Pfa => "pfa",
            Self::PdPp => "pd_pp",
            Self::PfaPp => "pfa_pp",
        }
    }
}

/// The probability of each [`Event`], for one burst or for M of L.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Probabilities([f64; 5]);

impl Probabilities {
    /// Takes values in the order of [`Event::ALL`], and keeps rounding from putting an event above
    /// one that contains it.
    pub(crate) fn nested([pd, pmd, pfa, pd_pp, pfa_pp]: [f64; 5]) -> Self {
        Self([pd.min(pd_pp), pmd, pfa.min(pfa_pp), pd_pp, pfa_pp])
    }

    /// The probability of `event`.
    pub fn get(&self, event: Event) -> f64 {
        self.0[event as usize]
    }

    /// Both branches pick the target's bin.
    pub fn pd(&self) -> f64 {
        self.get(Event::Pd)
    }

    /// 1 - `pd`, with its own relative accuracy.
    pub fn pmd(&self) -> f64 {
        self.get(Event::Pmd)
    }

    /// Both branches pick a wrong bin.
    pub fn pfa(&self) -> f64 {
        self.get(Event::Pfa)
    }

    /// Pulse processing alone picks the target's bin: Silva and Fraidenraich's baseline.
    pub fn pd_pp(&self) -> f64 {
        self.get(Event::PdPp)
    }

    /// Pulse processing alone picks a wrong bin.
    pub fn pfa_pp(&self) -> f64 {
        self.get(Event::PfaPp)
    }
}
