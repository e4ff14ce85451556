//! How well a dwell's echoes fix a motion: Fisher's information, whose inverse is the Cramér-Rao bound.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};
use subpulse_cube::Template;

use super::layout::Layout;

/// On a motion's lag, shift and rate, in that order. Each burst has a phase of its own.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Information {
    /// From where each echo lies, and from Doppler inside it. This part knows no folds.
    pub(crate) envelope: Matrix3<f64>,
    /// From the phase from pulse to pulse.
    pub(crate) phase: Matrix3<f64>,
}

impl Information {
    /// The information in a score of 1 is this times a variance of time or of frequency.
    pub(crate) const SCALE: f64 = 2.0 * TAU * TAU;

    /// Of a score of 1 in the first dwell, shared equally by the bursts.
    pub(crate) fn of_unit_score(layout: &Layout) -> Self {
        let mut information = Self::default();
        for burst in &layout.bursts {
            information.add_burst(
                layout,
                layout.first_pulses(burst),
                (layout.bursts.len() as f64).recip(),
            );
        }
        information
    }

    /// Adds a burst whose `pulses` share the score `snr` by their templates' energies.
    pub(crate) fn add_burst<'a>(
        &mut self,
        layout: &Layout,
        pulses: impl Iterator<Item = (usize, &'a Template)> + Clone,
        snr: f64,
    ) {
        let energy: f64 = pulses.clone().map(|(_, template)| template.energy()).sum();
        self.add_pulses(
            layout,
            pulses.map(|(pulse, template)| (pulse, template, snr * template.energy() / energy)),
        );
    }

    /// Adds the pulses of one burst, each with its score.
    pub(crate) fn add_pulses<'a>(
        &mut self,
        layout: &Layout,
        pulses: impl Iterator<Item = (usize, &'a Template, f64)> + Clone,
    ) {
        let total = pulses.clone().map(|(.., score)| score).sum::<f64>().max(f64::MIN_POSITIVE);
        let turns = |pulse: usize| {
            Vector3::new(0.0, layout.times_s[pulse], layout.times_s[pulse].powi(2) / 2.0)
        };
        let mean: Vector3<f64> =
            pulses.clone().map(|(pulse, _, score)| turns(pulse) * (score / total)).sum();
        for (pulse, template, score) in pulses {
            let weight = Self::SCALE * score;
            let phase = turns(pulse) - mean;
            let delay = Vector3::x() + turns(pulse) * layout.walk_per_hz;
            let shift =
                Vector3::new(0.0, 1.0, layout.times_s[pulse]) / layout.radar().sample_rate_hz();
            let [of_frequency, of_time, joint] = template.moments();
            self.phase += phase * phase.transpose() * weight;
            self.envelope += ((delay * of_frequency - shift * joint) * delay.transpose()
                + (shift * of_time - delay * joint) * shift.transpose())
                * weight;
        }
    }

    /// The lag's change for each hertz along the envelope's ridge, where the score falls slowest.
    pub(crate) fn ridge_samples_per_hz(&self) -> f64 {
        -ratio(self.envelope[(0, 1)], self.envelope[(0, 0)])
    }

    /// The information on the shift that the envelope holds, if the lag is free.
    pub(crate) fn of_coarse_shift(&self) -> f64 {
        (self.envelope[(1, 1)] + self.envelope[(0, 1)] * self.ridge_samples_per_hz()).max(0.0)
    }

    /// The shift's change for each Hz/s of rate along the phase's ridge.
    pub(crate) fn ridge_s(&self) -> f64 {
        -ratio(self.phase[(1, 2)], self.phase[(1, 1)])
    }

    /// The information on the rate that the phase holds, if the shift is free.
    pub(crate) fn of_rate(&self) -> f64 {
        (self.phase[(2, 2)] + self.phase[(1, 2)] * self.ridge_s()).max(0.0)
    }

    /// The covariance of a fit, which is never wider than `spans`. A span of 0 is not fitted.
    pub(crate) fn covariance(&self, spans: [f64; 3]) -> Matrix3<f64> {
        let scale = Matrix3::from_diagonal(&Vector3::from(spans));
        let scaled = scale * (self.envelope + self.phase) * scale + Matrix3::identity();
        scale * scaled.cholesky().map_or_else(Matrix3::identity, |factor| factor.inverse()) * scale
    }
}

fn ratio(above: f64, below: f64) -> f64 {
    if below > 0.0 { above / below } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use subpulse_cube::Templates;
    use subpulse_radar::{Burst, Radar, Sweep, Waveform};
    use subpulse_theory::{doppler_bound_hz, frequency_bound_hz, range_bound_m};

    use super::*;

    fn at_20_db(waveform: Waveform, pulses: usize) -> Information {
        let radar =
            Radar::builder(6e9, 4e6).waveform(waveform).burst(Burst::new(700.0, pulses).unwrap());
        let layout = Layout::new(Templates::new(&radar.build().unwrap(), &[]).unwrap());
        let mut information = Information::default();
        information.add_burst(&layout, layout.first_pulses(&layout.bursts[0]), 100.0);
        information
    }

    #[test]
    fn it_gives_the_closed_forms() {
        let near = |found: f64, bound: f64| {
            assert!((found / bound - 1.0).abs() < 0.02, "{found} for {bound}")
        };
        let swept = at_20_db(Waveform::lfm(2e6, 2e-4, Sweep::Up).unwrap(), 7);
        let covariance = swept.covariance([1e3, 1e5, 0.0]);
        near(covariance[(1, 1)].sqrt(), doppler_bound_hz(20.0, 7, 700.0).unwrap());
        near(covariance[(0, 0)].sqrt(), range_bound_m(20.0, 2e6 / 12f64.sqrt(), 8e6).unwrap());
        // Closing moves an up-sweep's peak nearer by f τ / B, so the true lag is later.
        near(swept.ridge_samples_per_hz(), 4e6 * 2e-4 / 2e6);
        let plain = at_20_db(Waveform::rectangular(1e-4).unwrap(), 1);
        near(
            plain.of_coarse_shift().sqrt().recip(),
            frequency_bound_hz(20.0, 1e-4 / 12f64.sqrt()).unwrap(),
        );
    }
}
