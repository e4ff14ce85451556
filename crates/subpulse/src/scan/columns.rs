//! The Doppler spectrum of one range cell of one burst, followed along its walk.
//!
//! No cube is stored: the few cells that trials pass through are compressed again.

use num_complex::Complex32;
use subpulse_compress::Scratch;
use subpulse_compress::direct::{energy, narrow, nearest, rough_turn};

use crate::Error;
use crate::model::{BurstLayout, Layout, Motion, work};
use crate::residual::{Rendering, Residual};
use crate::tuning::RATE_STEP;

/// How a cell was compressed.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Compressed {
    /// What its outputs make of noise of power 1, together.
    pub(crate) noise_gain: f64,
    /// The shift and rate that were taken out of their phases.
    pub(crate) removed: Motion,
}

/// Where the cells come from.
pub(crate) trait Cells {
    /// Sets one output for each pulse of the burst, along a motion that is `then` in its middle.
    fn compress(
        &self,
        residual: &mut Residual<'_>,
        burst: &BurstLayout,
        then: Motion,
        outputs: &mut [Complex32],
    ) -> Compressed;

    /// Those outputs' spectrum as they stand, if it has been made already; otherwise nothing.
    fn spectrum(&self, _burst: &BurstLayout, _then: Motion) -> &[Complex32] {
        &[]
    }
}

/// The residual as it now is.
pub(crate) struct FromSamples;

impl Cells for FromSamples {
    fn compress(
        &self,
        residual: &mut Residual<'_>,
        burst: &BurstLayout,
        then: Motion,
        outputs: &mut [Complex32],
    ) -> Compressed {
        let layout = residual.layout();
        if suits_approximation(layout, burst, then) {
            let noise_gain = residual.approximate(then, burst, outputs);
            return Compressed { noise_gain, removed: Motion::default() };
        }
        let motion = layout.after(then, -burst.middle_s);
        let look = residual.look_at(
            motion,
            burst,
            if is_rigid(layout, then) { Rendering::Rigid } else { Rendering::Exact },
        );
        outputs
            .iter_mut()
            .zip(residual.outputs(burst))
            .for_each(|(output, exact)| *output = narrow(exact.value));
        Compressed { noise_gain: look.energy.max(look.whole_energy / 2.0).max(1e-9), removed: then }
    }
}

fn is_rigid(layout: &Layout, then: Motion) -> bool {
    (layout.walk_per_hz * then.doppler_hz / layout.pulse_cycle_hz()).abs() < 0.2 * layout.cell
}

pub(crate) fn suits_approximation(layout: &Layout, burst: &BurstLayout, then: Motion) -> bool {
    let drifts = then.rate_hz_per_s.abs() / burst.bin_hz > 0.1 * layout.pulse_cycle_hz();
    !burst.is_mixed
        && !layout.templates.is_partial()
        && !drifts
        && is_rigid(layout, then)
        && !layout.is_scattered(burst, then.lag)
}

/// One cell's outputs, and their spectra at the rates that have been asked for.
#[derive(Debug, Default)]
pub(crate) struct Column {
    outputs: Vec<Complex32>,
    compressed: Compressed,
    /// The rates in use, in steps and in rising order, each with its spectrum's place.
    rates: Vec<(i64, usize)>,
    spectra: Vec<Vec<Complex32>>,
    /// The spectrum that came with the outputs, if one did.
    ready: Vec<Complex32>,
    turned: Vec<Complex32>,
    scratch: Scratch<f32>,
}

impl Column {
    pub(crate) fn load(
        &mut self,
        cells: &impl Cells,
        residual: &mut Residual<'_>,
        burst: &BurstLayout,
        then: Motion,
    ) -> Compressed {
        self.outputs.resize(burst.pulses.len(), Complex32::ZERO);
        self.compressed = cells.compress(residual, burst, then, &mut self.outputs);
        cells.spectrum(burst, then).clone_into(&mut self.ready);
        self.rates.clear();
        self.compressed
    }

    pub(crate) fn energy(&self) -> f64 {
        energy(&self.outputs)
    }

    /// The most power that any shift and rate could give.
    pub(crate) fn bound(&self) -> f32 {
        self.outputs.iter().map(|output| output.norm_sqr().sqrt()).sum::<f32>().powi(2)
    }

    #[inline]
    pub(crate) fn spectrum(&self, focused: usize) -> &[Complex32] {
        &self.spectra[focused]
    }

    /// Makes the spectrum of burst number `place` of the layout, focused for about this rate, and
    /// says which one that is.
    pub(crate) fn focus(
        &mut self,
        residual: &Residual<'_>,
        place: usize,
        rate_hz_per_s: f64,
    ) -> Result<usize, Error> {
        let (plan, burst) = (residual.plan(), &residual.layout().bursts[place]);
        let step = RATE_STEP * burst.bin_hz * burst.bin_hz;
        let rate = nearest((rate_hz_per_s - self.compressed.removed.rate_hz_per_s) / step) as i64;
        let index = match self.rates.binary_search_by_key(&rate, |&(known, _)| known) {
            Ok(known) => return Ok(self.rates[known].1),
            Err(place) => {
                self.rates.insert(place, (rate, self.rates.len()));
                self.rates.len() - 1
            }
        };
        self.spectra.resize_with(self.spectra.len().max(index + 1), Vec::new);
        residual.spend(work::of_fft(plan.slow_times[place].length()));
        if rate == 0 && !self.ready.is_empty() {
            std::mem::swap(&mut self.ready, &mut self.spectra[index]);
            return Ok(index);
        }
        let mut outputs = &self.outputs;
        if rate != 0 {
            let focus = |time_s: &f64| {
                rough_turn(-(rate as f64) * step / 2.0 * (time_s - burst.middle_s).powi(2))
            };
            let times_s = &plan.layout.times_s[burst.pulses.clone()];
            self.turned.clear();
            self.turned.extend_from_slice(outputs);
            let in_use = self
                .turned
                .iter_mut()
                .zip(times_s)
                .filter(|(output, _)| **output != Complex32::ZERO);
            in_use.for_each(|(output, time_s)| *output *= focus(time_s));
            outputs = &self.turned;
        }
        plan.slow_times[place].transform(outputs, &mut self.spectra[index], &mut self.scratch)?;
        Ok(index)
    }
}
