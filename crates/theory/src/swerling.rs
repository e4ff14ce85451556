use crate::error::{Error, out_of_range};

/// How a target's echo power fluctuates: Swerling's cases.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Swerling {
    /// A steady target.
    #[default]
    Zero = 0,
    /// Exponential power, constant over the pulses.
    One = 1,
    /// Exponential power, new at each pulse.
    Two = 2,
    /// Chi-square power with four degrees of freedom, constant over the pulses.
    Three = 3,
    /// Chi-square power with four degrees of freedom, new at each pulse.
    Four = 4,
}

impl Swerling {
    /// The case numbered `case`, from 0 to 4.
    pub fn new(case: u8) -> Result<Self, Error> {
        let cases = [Self::Zero, Self::One, Self::Two, Self::Three, Self::Four];
        let found = cases.get(usize::from(case)).copied();
        found.ok_or_else(|| out_of_range("swerling", case.into(), "from 0 to 4"))
    }

    /// The case's number.
    pub fn case(self) -> u8 {
        self as u8
    }

    /// The shape of the gamma law that the power summed over `pulses` follows, or `None` for a
    /// steady target.
    pub fn gamma_shape(self, pulses: usize) -> Option<f64> {
        match self {
            Self::Zero => None,
            Self::One => Some(1.0),
            Self::Two => Some(pulses as f64),
            Self::Three => Some(2.0),
            Self::Four => Some(2.0 * pulses as f64),
        }
    }
}
