//! How a wave's signature changes while its source crosses the beam.
#![allow(missing_docs, reason = "it is hidden")]

use num_complex::Complex64;

use crate::locate::is_clear;
use crate::vector::{Vector, add, inner, plus, power, scaled};
use crate::{Located, Response, Sky};

/// A drift must gain this much, as noise does once in 400 fits.
const COST: f64 = 6.0;

#[derive(Debug, Clone, Default)]
pub struct Drift {
    /// The signature's change a second; empty unless that is clear.
    pub change: Vec<Complex64>,
    /// The likeliest direction's change a second, with the axes of its error.
    pub rate: Option<(Vector, [Vector; 2])>,
}

impl Sky {
    /// `slope` is the signature's change a second as the channels show it, with noise of the power `variance`
    /// in each. Directions are not expected to change faster than `most_rad_per_s`.
    #[doc(hidden)]
    pub fn drift(
        &self,
        response: &Response,
        located: &Located,
        (slope, variance): (&[Complex64], f64),
        most_rad_per_s: f64,
    ) -> Drift {
        let (signature, mut change) = (located.signature(), slope.to_vec());
        let (Some(field), Some(lobe)) = (&self.field, located.lobes().first()) else {
            add(&mut change, -inner(signature, slope), signature);
            change.truncate(if is_clear(power(&change) / variance, response.live() as f64) {
                slope.len()
            } else {
                0
            });
            return Drift { change, rate: None };
        };
        let (wave, mut gained) = (field.wave(response, lobe.towards), 0.0);
        let (mut rate, mut errors) = ([0.0; 3], [[0.0; 3]; 2]);
        change.fill(Complex64::ZERO);
        for axis in (0..2).filter(|&axis| power(&wave.slopes[axis]) > 1e-12) {
            // The signature may have phases of its own.
            let turns = signature
                .iter()
                .zip(&wave.values)
                .map(|(own, wave)| Complex64::cis((own * wave.conj()).arg()));
            let own = Vec::from_iter(
                wave.slopes[axis].iter().zip(turns).map(|(slope, turn)| slope * turn),
            );
            let (rise, information) =
                (2.0 * inner(&own, slope).re / variance, 2.0 * power(&own) / variance);
            let likeliest = rise / (information + most_rad_per_s.powi(-2));
            add(&mut change, likeliest.into(), &own);
            gained += likeliest * rise / 2.0;
            rate = plus(rate, rise / information, wave.tangents[axis]);
            errors[axis] = scaled(wave.tangents[axis], information.sqrt().recip());
        }
        change.truncate(if gained > COST { slope.len() } else { 0 });
        Drift { change, rate: Some((rate, errors)) }
    }
}
