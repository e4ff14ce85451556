use std::f64::consts::TAU;

/// A taper that trades main-lobe width and SNR for lower sidelobes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Window {
    /// No taper: sidelobes of -13 dB, and no loss.
    #[default]
    Rectangular,
    /// Sidelobes of -31 dB that fall quickly; loses 1.76 dB.
    Hann,
    /// Sidelobes of -42 dB; loses 1.34 dB.
    Hamming,
    /// Sidelobes of -58 dB; loses 2.37 dB.
    Blackman,
    /// Four terms, with sidelobes of -92 dB; loses 3.02 dB.
    BlackmanHarris,
}

impl Window {
    /// Symmetric weights with a mean square of 1, so that noise keeps its power.
    ///
    /// The curve is read at the middles of `length` equal steps: no weight is zero, which would
    /// waste two pulses of a short burst.
    pub fn weights(self, length: usize) -> Vec<f64> {
        let cosines: &[f64] = match self {
            Self::Rectangular => &[1.0],
            Self::Hann => &[0.5, 0.5],
            Self::Hamming => &[0.54, 0.46],
            Self::Blackman => &[0.42, 0.5, 0.08],
            Self::BlackmanHarris => &[0.35875, 0.48829, 0.14128, 0.01168],
        };
        let weight = |index: usize| {
            let angle = TAU * ((index as f64 + 0.5) / length as f64 - 0.5);
            cosines
                .iter()
                .zip(0..)
                .map(|(term, order)| term * (f64::from(order) * angle).cos())
                .sum()
        };
        let weights: Vec<f64> = (0..length).map(weight).collect();
        let rms =
            (weights.iter().map(|weight| weight * weight).sum::<f64>() / length as f64).sqrt();
        weights.into_iter().map(|weight| weight / rms).collect()
    }
}
