//! The samples that no target explains yet, and what they hold along a track.

use std::f64::consts::TAU;
use std::ops::Range;

use ndarray::ArrayView2;
use num_complex::{Complex32, Complex64};

use super::Engine;
use super::kernels::{accumulate, correlate, energy, narrow, widen};
use super::layout::{BurstLayout, Layout, Track};
use super::noise::NoiseMap;
use super::offset::remove_offset;
use super::render::Renderer;
use crate::Error;

/// A burst is blind to a track that keeps less than this share of its energy.
const BLIND: f64 = 0.03;

#[derive(Debug, Default)]
pub(crate) struct Buffers {
    pub(super) samples: Vec<Complex32>,
    pub(super) renderer: Renderer,
    /// The last measured track's matched output at each pulse, with the track's phase removed.
    pub(super) outputs: Vec<Complex64>,
    pub(super) noise: Vec<NoiseMap>,
    pub(super) line: Vec<Complex32>,
}

/// What one burst holds of a track.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Look {
    /// The matched output's power, scaled so that noise gives its own power.
    pub(crate) power: f64,
    /// The energy of the model echoes within the gate.
    pub(crate) energy: f64,
    pub(crate) whole_energy: f64,
    /// The share of `energy` that the clutter notch leaves; zero where the burst is blind.
    pub(crate) kept: f64,
}

pub(crate) struct Dwell<'a> {
    pub(super) engine: &'a Engine,
    pub(super) buffers: &'a mut Buffers,
}

impl<'a> Dwell<'a> {
    /// Takes a copy of the samples, notched if need be.
    pub(super) fn load(
        engine: &'a Engine,
        buffers: &'a mut Buffers,
        samples: ArrayView2<'_, Complex32>,
        first_pulse: u64,
    ) -> Result<Self, Error> {
        let layout = &engine.layout;
        check_shape(layout, samples)?;
        buffers.samples.clear();
        match samples.as_slice() {
            Some(contiguous) => buffers.samples.extend_from_slice(contiguous),
            None => buffers.samples.extend(samples.iter()),
        }
        if !(1e-12..1e20).contains(&energy(&buffers.samples)) {
            check_finite(samples, first_pulse)?;
            rescale(&mut buffers.samples);
        }
        // In a short gate an offset cannot be told from an echo at rest.
        if !engine.notch && layout.gate_samples() >= 3 * layout.radar.longest_taps() {
            remove_offset(&mut buffers.samples, layout.gate_samples());
        }
        let models = (0..samples.nrows() as u64)
            .map(|pulse| layout.model_index(first_pulse.wrapping_add(pulse)));
        buffers.renderer.models.clear();
        buffers.renderer.models.extend(models);
        buffers.outputs.resize(samples.nrows(), Complex64::ZERO);
        buffers.noise.resize_with(layout.bursts.len(), NoiseMap::default);
        let mut dwell = Self { engine, buffers };
        layout.bursts.iter().for_each(|burst| dwell.notch(burst, 0..layout.gate_samples()));
        Ok(dwell)
    }

    pub(super) fn layout(&self) -> &'a Layout {
        &self.engine.layout
    }

    /// One burst's rows.
    pub(crate) fn rows(&self, burst: &BurstLayout) -> &[Complex32] {
        let gate = self.layout().gate_samples();
        &self.buffers.samples[burst.pulses.start * gate..burst.pulses.end * gate]
    }

    /// Removes the mean over the burst from these gate samples, if there is a clutter notch.
    pub(super) fn notch(&mut self, burst: &BurstLayout, columns: Range<usize>) {
        if !self.engine.notch {
            return;
        }
        let gate = self.layout().gate_samples();
        let Buffers { samples, line: sum, .. } = self.buffers;
        let rows = &mut samples[burst.pulses.start * gate..burst.pulses.end * gate];
        // The second pass removes the first one's rounding, which under strong clutter is a signal.
        for _ in 0..2 {
            sum.clear();
            sum.resize(columns.len(), Complex32::ZERO);
            rows.chunks_exact(gate)
                .for_each(|row| accumulate(sum, 0, &row[columns.clone()], Complex32::ONE));
            let share = Complex32::from(-1.0 / burst.pulses.len() as f32);
            rows.chunks_exact_mut(gate)
                .for_each(|row| accumulate(row, columns.start as isize, sum, share));
        }
    }

    /// The share of an echo's energy that passes the clutter notch.
    pub(super) fn kept(&self, burst: &BurstLayout, doppler_hz: f64) -> f64 {
        if !self.engine.notch {
            return 1.0;
        }
        let layout = self.layout();
        let pulses = burst.pulses.len() as f64;
        // An echo that walks is unlike its own mean, even at a blind speed.
        let decay = TAU * layout.main_model(burst).rms_bandwidth * layout.walk_rate(doppler_hz)
            / burst.prf_hz;
        let angle = TAU * burst.fold_hz(doppler_hz) / burst.prf_hz;
        let pairs = (1..burst.pulses.len()).map(|apart| apart as f64);
        let alike: f64 = pairs
            .map(|apart| {
                (pulses - apart) * (angle * apart).cos() * (-(decay * apart).powi(2) / 2.0).exp()
            })
            .sum();
        let kept = 1.0 - (pulses + 2.0 * alike) / (pulses * pulses);
        if kept < BLIND { 0.0 } else { kept }
    }

    /// Correlates one burst with a track.
    pub(super) fn look(&mut self, track: Track, burst: &BurstLayout) -> Look {
        let (layout, kept) = (self.layout(), self.kept(burst, track.doppler_hz));
        let Buffers { samples, renderer, outputs, .. } = self.buffers;
        let (mut sum, mut energy, mut whole_energy) = (Complex64::ZERO, 0.0, 0.0);
        renderer.each_echo(layout, (track, burst), 0..burst.pulses.len(), |echo| {
            let output =
                widen(correlate(&samples[echo.row], echo.start, echo.samples)) * echo.gain.conj();
            outputs[burst.pulses.start + echo.index] = output;
            sum += output;
            energy += echo.energy;
            whole_energy += echo.whole_energy;
        });
        let kept = if energy > BLIND * whole_energy { kept } else { 0.0 };
        Look {
            power: if kept > 0.0 { sum.norm_sqr() / (energy * kept) } else { 0.0 },
            energy,
            whole_energy,
            kept,
        }
    }

    /// The noise power that burst number `burst` has at a track.
    pub(crate) fn noise(&self, track: Track, burst: usize) -> f64 {
        self.buffers.noise[burst].at(track.lag)
    }

    /// Correlates every burst with a track, and returns the sum of power over noise.
    pub(crate) fn measure(&mut self, track: Track, looks: &mut Vec<Look>) -> f64 {
        looks.clear();
        looks.extend(self.layout().bursts.iter().map(|burst| self.look(track, burst)));
        looks.iter().enumerate().map(|(burst, look)| look.power / self.noise(track, burst)).sum()
    }
}

/// Checks a dwell for those that do not load it.
pub(crate) fn check_samples(
    layout: &Layout,
    samples: ArrayView2<'_, Complex32>,
    first_pulse: u64,
) -> Result<(), Error> {
    check_shape(layout, samples)?;
    check_finite(samples, first_pulse)
}

fn check_shape(layout: &Layout, given: ArrayView2<'_, Complex32>) -> Result<(), Error> {
    let ((rows, columns), pulses, samples) =
        (given.dim(), layout.radar.pulses_per_dwell(), layout.gate_samples());
    if (rows, columns) == (pulses, samples) {
        Ok(())
    } else {
        Err(Error::Shape { rows, columns, pulses, samples })
    }
}

fn check_finite(samples: ArrayView2<'_, Complex32>, first_pulse: u64) -> Result<(), Error> {
    match samples.indexed_iter().find(|(_, value)| !value.is_finite()) {
        Some(((row, sample), _)) => {
            Err(Error::NotFinite { pulse: first_pulse.wrapping_add(row as u64), sample })
        }
        None => Ok(()),
    }
}

/// Brings very large or small samples near 1, where their powers fit in `f32`.
pub(crate) fn rescale(samples: &mut [Complex32]) {
    let peak = samples
        .iter()
        .fold(0.0, |peak: f32, sample| peak.max(sample.re.abs()).max(sample.im.abs()));
    if peak > 0.0 {
        samples.iter_mut().for_each(|sample| *sample = narrow(widen(*sample) / f64::from(peak)));
    }
}
