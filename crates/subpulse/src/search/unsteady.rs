//! How far an echo's pulses stray from the steady amplitude and phase of its fit.

use num_complex::Complex64;
use subpulse_compress::Scratch;
use subpulse_compress::direct::{accumulate, narrow};
use subpulse_detect::median;

use super::fit::Fit;
use crate::Error;
use crate::model::{BurstLayout, Track};
use crate::residual::{Output, Residual};

/// Fewer pulses give no spectrum to judge by.
const FEWEST_PULSES: usize = 5;

/// One burst's outputs along a track, less the steady echo.
pub(super) struct Strays {
    pub(super) amplitude: Complex64,
    pub(super) outputs: Vec<Output>,
    pub(super) noise: f64,
}

impl Strays {
    pub(super) fn new(residual: &mut Residual<'_>, track: Track, burst: &BurstLayout) -> Self {
        let look = residual.look(track, burst);
        let mut outputs = residual.outputs(burst).to_vec();
        let sum: Complex64 = outputs.iter().map(|output| output.value).sum();
        let amplitude =
            if look.kept > 0.0 { sum / (look.energy * look.kept) } else { Complex64::ZERO };
        if residual.is_filtered() {
            // The filter makes a steady echo's outputs uneven too, so the echo is really taken out.
            let add = |residual: &mut Residual<'_>, amplitude: Complex64| {
                residual.add(track, burst, 0, |echo, row| {
                    accumulate(row, echo.start, echo.samples, narrow(amplitude * echo.gain))
                });
            };
            add(residual, -amplitude);
            residual.look(track, burst);
            outputs.copy_from_slice(residual.outputs(burst));
            add(residual, amplitude);
        } else {
            outputs.iter_mut().for_each(|output| output.value -= amplitude * output.energy);
        }
        Self { amplitude, outputs, noise: look.noise }
    }

    fn seen(&self) -> impl Iterator<Item = &Output> {
        self.outputs.iter().filter(|output| output.energy > 0.0)
    }

    pub(super) fn pulses(&self) -> usize {
        self.seen().count()
    }

    /// The mean power of the outputs, scaled as a look's.
    pub(super) fn power(&self) -> f64 {
        self.seen().map(|output| output.value.norm_sqr() / output.energy).sum::<f64>()
            / (self.pulses().max(2) - 1) as f64
    }

    /// The level of most Doppler bins, scaled as a look's power, where that is well above the noise.
    /// Phase noise and jitter spread a strong return so; another target in the cell does not.
    pub(super) fn pedestal(
        &self,
        residual: &Residual<'_>,
        place: usize,
    ) -> Result<Option<f64>, Error> {
        let (slow_time, burst) =
            (&residual.plan().slow_times[place], &residual.layout().bursts[place]);
        if self.pulses() < FEWEST_PULSES {
            return Ok(None);
        }
        let (values, mut spectrum): (Vec<_>, _) =
            (self.outputs.iter().map(|output| narrow(output.value)).collect(), Vec::new());
        slow_time.transform(&values, &mut spectrum, &mut Scratch::default())?;
        let bins = (1..values.len())
            .map(|bin| f64::from(slow_time.power(&spectrum, bin as f64 * burst.bin_hz)));
        let energy: f64 = self.seen().map(|output| output.energy).sum();
        let level = median(&mut bins.collect::<Vec<_>>()) / (energy * std::f64::consts::LN_2);
        // A median of so few bins is rough, and must not raise the threshold in plain noise.
        Ok((level > self.noise * (1.0 + 6.0 / ((self.pulses() - 1) as f64).sqrt()))
            .then_some(level))
    }
}

/// How many times wider, in power, the pulses' phases scatter about a fit than noise makes them.
/// It is 1 unless the excess is clear.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PhaseScatter {
    /// For each degree of freedom, scaled as a look's power.
    power: f64,
    freedom: f64,
}

impl PhaseScatter {
    pub(super) fn new(residual: &mut Residual<'_>, fit: &Fit) -> Self {
        let (mut sum, mut freedom) = (0.0, -1.0 - f64::from(u8::from(fit.accelerates)));
        for (burst, _) in
            residual.layout().bursts.iter().zip(&fit.looks).filter(|(_, look)| look.kept > 0.0)
        {
            let strays = Strays::new(residual, fit.track, burst);
            let along = Complex64::cis(-strays.amplitude.arg());
            sum += strays
                .seen()
                .map(|output| 2.0 * (output.value * along).im.powi(2) / output.energy)
                .sum::<f64>();
            freedom += strays.pulses() as f64 - 1.0;
        }
        Self { power: if freedom >= 1.0 { sum / freedom } else { 0.0 }, freedom }
    }

    pub(crate) fn over_noise(&self, fit: &Fit) -> f64 {
        let noise = fit.looks.iter().map(|look| look.noise).sum::<f64>() / fit.looks.len() as f64;
        let is_clear = self.power > noise * (1.0 + 4.0 * (2.0 / self.freedom).sqrt());
        if is_clear { self.power / noise } else { 1.0 }
    }
}
