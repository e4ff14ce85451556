use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::{Error, require};

/// A gain of `(1 + depth · s) · exp(j · phase_rad · s)`, where `s = sin(2π · rate_hz · t)`.
///
/// A tumble swings the amplitude, and a rotor the phase.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Modulation {
    rate_hz: f64,
    depth: f64,
    phase_rad: f64,
}

impl Modulation {
    /// Fails unless the rate is above 0 and at most 1e9, the depth from 0 to 1, and the phase from 0 to 100.
    pub fn new(rate_hz: f64, depth: f64, phase_rad: f64) -> Result<Self, Error> {
        require(
            rate_hz > 0.0 && rate_hz <= 1e9,
            "modulation_hz",
            rate_hz,
            "above 0, and at most 1e9",
        )?;
        require((0.0..=1.0).contains(&depth), "modulation_depth", depth, "from 0 to 1")?;
        require((0.0..=100.0).contains(&phase_rad), "modulation_rad", phase_rad, "from 0 to 100")?;
        Ok(Self { rate_hz, depth, phase_rad })
    }

    /// Swings a second, which is the spacing of the echo's lines.
    pub fn rate_hz(&self) -> f64 {
        self.rate_hz
    }

    /// The share by which the amplitude swings to each side.
    pub fn depth(&self) -> f64 {
        self.depth
    }

    /// How far the phase swings to each side.
    pub fn phase_rad(&self) -> f64 {
        self.phase_rad
    }

    pub(crate) fn gain(&self, time_s: f64) -> Complex64 {
        let swing = (TAU * (self.rate_hz * time_s).fract()).sin();
        Complex64::from_polar(1.0 + self.depth * swing, self.phase_rad * swing)
    }
}
