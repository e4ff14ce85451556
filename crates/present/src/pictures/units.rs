//! Axes in the unit that suits their size, so that sonar and radar both get short numbers.

use subpulse_plot::Axis;

pub(super) const METRES: &[Unit] = &[Unit("km", 1e3), Unit("m", 1.0), Unit("mm", 1e-3)];
pub(super) const METRES_A_SECOND: &[Unit] = &[Unit("km/s", 1e3), Unit("m/s", 1.0)];
pub(super) const METRES_A_SECOND_SQUARED: &[Unit] = &[Unit("km/s²", 1e3), Unit("m/s²", 1.0)];
pub(super) const SECONDS: &[Unit] =
    &[Unit("s", 1.0), Unit("ms", 1e-3), Unit("µs", 1e-6), Unit("ns", 1e-9)];
pub(super) const HERTZ: &[Unit] = &[Unit("MHz", 1e6), Unit("kHz", 1e3), Unit("Hz", 1.0)];

/// A symbol and its size in SI units.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Unit(&'static str, f64);

impl Unit {
    /// The largest of `units` of which the largest of `values` is at least five.
    pub(super) fn suiting(units: &[Self], values: &[f64]) -> Self {
        let largest = values.iter().fold(0.0, |largest, value| value.abs().max(largest));
        *units.iter().find(|unit| largest >= 5.0 * unit.1).unwrap_or(&units[units.len() - 1])
    }

    pub(super) fn axis(self, quantity: &str) -> Axis {
        Axis::linear(format!("{quantity} ({})", self.0))
    }

    pub(super) fn of(self, si_value: f64) -> f64 {
        si_value / self.1
    }

    pub(super) fn of_all(self, si_values: &[f64]) -> Vec<f64> {
        si_values.iter().map(|&value| self.of(value)).collect()
    }

    pub(super) fn text(self, si_value: f64, decimals: usize) -> String {
        format!("{:.decimals$} {}", self.of(si_value), self.0).replace('-', "−")
    }
}

pub(super) fn decibels(power: f64) -> f64 {
    10.0 * power.log10()
}
