//! The samples that no target explains yet, and what they hold along a track.

mod check;
mod echoes;
mod offset;

use std::ops::Range;

use ndarray::ArrayView2;
use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{
    accumulate, correlate, correlate_rows, energy, narrow, overlap, turn, widen,
};
use subpulse_cube::Template;
use subpulse_detect::NoiseMap;
use subpulse_radar::Clutter;

pub(crate) use self::check::{check_finite, check_shape, rescale};
use self::echoes::{ModelEcho, Renderer};
use self::offset::remove_offset;
use crate::Error;
use crate::model::{BurstLayout, Layout, Plan, Track};
use crate::tuning::{BLIND, SHARED_RUN};

#[derive(Debug, Default)]
pub(crate) struct Store {
    samples: Vec<Complex32>,
    /// The template of each pulse; `None` for one that is not used, whose row is zero.
    sent: Vec<Option<usize>>,
    /// For each burst of the radar.
    noise: Vec<NoiseMap>,
    renderer: Renderer,
    outputs: Vec<Output>,
    /// As long as the gate, and zero between uses.
    line: Vec<Complex32>,
}

/// One pulse's matched output along a track, with the track's phase removed.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Output {
    pub(crate) value: Complex64,
    /// Of the model echo, within the gate.
    pub(crate) energy: f64,
}

/// What one burst holds of a track.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Look {
    /// The matched output's power, scaled so that noise gives its own power.
    pub(crate) power: f64,
    pub(crate) noise: f64,
    /// The energy of the model echoes within the gate.
    pub(crate) energy: f64,
    pub(crate) whole_energy: f64,
    /// The share of `energy` that the clutter filter leaves; zero where the burst is blind.
    pub(crate) kept: f64,
}

impl Look {
    pub(crate) fn snr(&self) -> f64 {
        self.power / self.noise
    }
}

pub(crate) struct Residual<'a> {
    plan: &'a Plan,
    store: &'a mut Store,
}

fn in_use<'a>(
    layout: &'a Layout,
    sent: &[Option<usize>],
    pulses: Range<usize>,
) -> impl Iterator<Item = (usize, &'a Template)> + Clone {
    pulses.filter_map(|pulse| Some((pulse, &layout.templates.all()[sent[pulse]?])))
}

impl<'a> Residual<'a> {
    /// Takes a copy of the samples, notched if need be. The noise maps stay as they were.
    pub(crate) fn load(
        plan: &'a Plan,
        store: &'a mut Store,
        samples: ArrayView2<'_, Complex32>,
        first_pulse: u64,
    ) -> Result<Self, Error> {
        let (layout, gate) = (&plan.layout, plan.layout.gate_samples());
        check_shape(layout.radar(), samples)?;
        store.samples.clear();
        match samples.as_slice() {
            Some(contiguous) => store.samples.extend_from_slice(contiguous),
            None => store.samples.extend(samples.iter()),
        }
        store.sent.clear();
        let pulses = (0..samples.nrows() as u64).map(|row| first_pulse.wrapping_add(row));
        store.sent.extend(pulses.map(|pulse| layout.templates.of_pulse(pulse)));
        let rows = store.samples.chunks_exact_mut(gate).zip(&store.sent);
        rows.filter(|(_, sent)| sent.is_none()).for_each(|(row, _)| row.fill(Complex32::ZERO));
        if !(1e-12..1e20).contains(&energy(&store.samples)) {
            check_finite(&store.samples, gate, first_pulse)?;
            rescale(&mut store.samples);
        }
        // In a short gate an offset cannot be told from an echo at rest.
        if plan.clutter == Clutter::None && gate >= 3 * layout.longest_taps {
            remove_offset(&mut store.samples, gate, store.sent.iter().flatten().count());
        }
        store.outputs.resize(samples.nrows(), Output::default());
        store.noise.resize_with(layout.radar().bursts().len(), NoiseMap::default);
        store.line.clear();
        store.line.resize(gate, Complex32::ZERO);
        let mut residual = Self { plan, store };
        layout.bursts.iter().for_each(|burst| residual.notch(burst, 0..gate));
        Ok(residual)
    }

    pub(crate) fn plan(&self) -> &'a Plan {
        self.plan
    }

    pub(crate) fn layout(&self) -> &'a Layout {
        &self.plan.layout
    }

    pub(crate) fn rows(&self, burst: &BurstLayout) -> &[Complex32] {
        let gate = self.layout().gate_samples();
        &self.store.samples[burst.pulses.start * gate..burst.pulses.end * gate]
    }

    pub(crate) fn sent(&self, burst: &BurstLayout) -> &[Option<usize>] {
        &self.store.sent[burst.pulses.clone()]
    }

    /// A burst's pulses that are in use, each with its template.
    pub(crate) fn pulses(
        &self,
        burst: &BurstLayout,
    ) -> impl Iterator<Item = (usize, &'a Template)> + Clone {
        in_use(self.layout(), &self.store.sent, burst.pulses.clone())
    }

    /// A burst's outputs at the last look.
    pub(crate) fn outputs(&self, burst: &BurstLayout) -> &[Output] {
        &self.store.outputs[burst.pulses.clone()]
    }

    pub(crate) fn noise(&self, burst: &BurstLayout, lag: f64) -> f64 {
        self.store.noise[burst.index].at(lag)
    }

    pub(crate) fn noise_map(&mut self, burst: &BurstLayout) -> &mut NoiseMap {
        &mut self.store.noise[burst.index]
    }

    pub(crate) fn is_filtered(&self) -> bool {
        self.plan.clutter != Clutter::None
    }

    /// Shows `visit` a track's echo in each of these pulses, beside the pulse's row.
    pub(crate) fn each_echo(
        &mut self,
        track: Track,
        pulses: Range<usize>,
        mut visit: impl FnMut(ModelEcho<'_>, &[Complex32]),
    ) {
        let (layout, Store { samples, sent, renderer, .. }) = (self.layout(), &mut *self.store);
        let gate = layout.gate_samples();
        renderer.each_echo(layout, track, in_use(layout, sent, pulses), |echo| {
            let row = &samples[echo.pulse * gate..][..gate];
            visit(echo, row);
        });
    }

    /// Lets `change` add to each row of a burst within `margin` samples of a track's echo, and
    /// passes what it added through the clutter filter.
    pub(crate) fn add(
        &mut self,
        track: Track,
        burst: &BurstLayout,
        margin: isize,
        mut change: impl FnMut(ModelEcho<'_>, &mut [Complex32]),
    ) {
        let (layout, Store { samples, sent, renderer, .. }) = (self.layout(), &mut *self.store);
        let (gate, mut touched) = (layout.gate_samples(), Touched::default());
        renderer.each_echo(layout, track, in_use(layout, sent, burst.pulses.clone()), |echo| {
            touched.include(
                overlap(gate, echo.start - margin, echo.samples.len() + 2 * margin as usize).0,
            );
            let row = &mut samples[echo.pulse * gate..][..gate];
            change(echo, row);
        });
        self.notch(burst, touched.0);
    }

    /// Removes the mean over the burst from these gate samples, if there is a clutter notch.
    fn notch(&mut self, burst: &BurstLayout, columns: Range<usize>) {
        if !self.is_filtered() {
            return;
        }
        let (layout, Store { samples, sent, line, .. }) = (self.layout(), &mut *self.store);
        let (gate, sum) = (layout.gate_samples(), &mut line[columns.clone()]);
        let rows = in_use(layout, sent, burst.pulses.clone())
            .map(|(pulse, _)| pulse * gate + columns.start..pulse * gate + columns.end);
        let share = Complex32::from(-1.0 / rows.clone().count() as f32);
        // The second pass removes the first one's rounding, which under strong clutter is a signal.
        for _ in 0..2 {
            rows.clone().for_each(|row| accumulate(sum, 0, &samples[row], Complex32::ONE));
            rows.clone().for_each(|row| accumulate(&mut samples[row], 0, sum, share));
            sum.fill(Complex32::ZERO);
        }
    }

    /// Correlates one burst with a track.
    pub(crate) fn look(&mut self, track: Track, burst: &BurstLayout) -> Look {
        let (layout, is_filtered) = (self.layout(), self.is_filtered());
        let Store { samples, sent, renderer, outputs, line, .. } = &mut *self.store;
        let (gate, mut touched) = (layout.gate_samples(), Touched::default());
        let (mut sum, mut inside, mut whole_energy, mut pulses) = (Complex64::ZERO, 0.0, 0.0, 0.0);
        outputs[burst.pulses.clone()].fill(Output::default());
        renderer.each_echo(layout, track, in_use(layout, sent, burst.pulses.clone()), |echo| {
            let row = &samples[echo.pulse * gate..][..gate];
            let value = widen(correlate(row, echo.start, echo.samples)) * echo.gain.conj();
            outputs[echo.pulse] = Output { value, energy: echo.energy };
            (sum, inside, pulses) = (sum + value, inside + echo.energy, pulses + 1.0);
            whole_energy += echo.whole_energy;
            if is_filtered {
                touched.include(overlap(gate, echo.start, echo.samples.len()).0);
                accumulate(line, echo.start, echo.samples, narrow(echo.gain));
            }
        });
        let kept = 1.0 - energy(&line[touched.0.clone()]) / (pulses * inside);
        line[touched.0].fill(Complex32::ZERO);
        let kept = if inside > BLIND * whole_energy && kept > BLIND { kept } else { 0.0 };
        Look {
            power: if kept > 0.0 { sum.norm_sqr() / (inside * kept) } else { 0.0 },
            noise: self.noise(burst, layout.after(track, burst.middle_s).lag),
            energy: inside,
            whole_energy,
            kept,
        }
    }

    /// Correlates every burst with a track, and returns the sum of power over noise.
    pub(crate) fn measure(&mut self, track: Track, looks: &mut Vec<Look>) -> f64 {
        looks.clear();
        looks.extend(self.layout().bursts.iter().map(|burst| self.look(track, burst)));
        looks.iter().map(Look::snr).sum()
    }

    /// A quick look, for a burst of one unstretched template: pulses over which the echo hardly moves
    /// share one rendering. `then` is the track in the middle of the burst. The outputs keep their
    /// phases. Returns their noise gain.
    pub(crate) fn glance(
        &mut self,
        then: Track,
        burst: &BurstLayout,
        outputs: &mut [Complex32],
    ) -> f64 {
        let (layout, Store { samples, renderer, .. }) = (self.layout(), &mut *self.store);
        let (gate, template, times_s) =
            (layout.gate_samples(), layout.template(burst), &layout.times_s);
        let cycles = then.doppler_hz / layout.radar().sample_rate_hz();
        renderer.make_carrier(layout, cycles, 0.0);
        let walked = (layout.walk_per_hz * then.doppler_hz / burst.bin_hz).abs();
        let run = outputs.len().div_ceil(1 + (walked / (SHARED_RUN * layout.cell)) as usize);
        let mut energy = 0.0;
        for (first, outputs) in burst.pulses.clone().step_by(run).zip(outputs.chunks_mut(run)) {
            let middle_s = times_s[first].midpoint(times_s[first + outputs.len() - 1]);
            let lag = layout.after(then, middle_s - burst.middle_s).lag;
            let (start, echo, each) = renderer.render(template, lag);
            correlate_rows(&samples[first * gate..][..outputs.len() * gate], start, echo, outputs);
            let gain = narrow(turn(cycles * (lag - start as f64)));
            outputs.iter_mut().for_each(|output| *output *= gain);
            energy += each * outputs.len() as f64;
        }
        let in_gate = overlap(gate, then.lag as isize, template.taps()).0.len() as f64
            / template.taps() as f64;
        energy * in_gate.max(0.5)
    }
}

/// The gate samples that some echoes reach.
#[derive(Default)]
struct Touched(Range<usize>);

impl Touched {
    fn include(&mut self, more: Range<usize>) {
        if self.0.is_empty() {
            self.0 = more;
        } else if !more.is_empty() {
            self.0 = self.0.start.min(more.start)..self.0.end.max(more.end);
        }
    }
}
