//! The samples that no target explains yet, and what they hold along a motion.

mod approximate;
mod changes;
mod channels;
mod check;
mod echoes;
mod noise;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ndarray::ArrayView2;
use num_complex::{Complex32, Complex64};
use subpulse_compress::Helpers;
use subpulse_compress::direct::{ask_for, correlate, narrow, widen};
use subpulse_condition::{Conditioned, NoteKind, Projection};
use subpulse_cube::Template;

pub(crate) use self::channels::Beam;
use self::channels::Channels;
use self::check::copy_and_condition;
pub(crate) use self::check::{check_shape, rescale};
use self::echoes::Renderer;
pub(crate) use self::echoes::{ModelEcho, Rendering};
pub(crate) use self::noise::{BurstNoise, Raised};
use crate::Error;
use crate::model::{BurstLayout, Layout, Motion, Plan, work};
use crate::tuning::{BLIND, LEAST_INSIDE};

#[derive(Debug, Default)]
pub(crate) struct Store {
    /// With an array, those of one beam.
    samples: Vec<Complex32>,
    channels: Channels,
    /// The template of each pulse; `None` for one that is not used, whose row is zero.
    sent: Vec<Option<usize>>,
    conditioned: Conditioned,
    /// For each scanned beam, and each burst of the radar.
    noise: Vec<BurstNoise>,
    renderer: Renderer,
    outputs: Vec<Output>,
    /// For each burst of the radar: the look that its outputs are of, while its samples stay as they are.
    looked: Vec<Option<(Motion, Look)>>,
    projection: Projection,
    /// Only one thread counts, but a `Cell` would keep a workspace from being `Sync`.
    work: AtomicU64,
}

/// One pulse's matched output along a motion, with the motion's phase removed.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Output {
    pub(crate) value: Complex64,
    /// Of the model echo, where there are samples.
    pub(crate) energy: f64,
    whole_energy: f64,
}

/// What one burst holds of a motion.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Look {
    /// The matched output's power, scaled so that noise gives its own power.
    pub(crate) power: f64,
    pub(crate) noise: f64,
    /// The energy of the model echoes where there are samples.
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
    helpers: Helpers,
    store: &'a mut Store,
    /// Near this motion, the noise is taken to be what it is there.
    held: Option<Motion>,
}

fn in_use<'a>(
    layout: &'a Layout,
    sent: &[Option<usize>],
    pulses: Range<usize>,
) -> impl Iterator<Item = (usize, &'a Template)> + Clone {
    pulses.filter_map(|pulse| Some((pulse, &layout.templates.all()[sent[pulse]?])))
}

impl<'a> Residual<'a> {
    /// Takes a copy of the samples, and conditions it.
    pub(crate) fn load(
        (plan, helpers): (&'a Plan, Helpers),
        store: &'a mut Store,
        samples: ArrayView2<'_, Complex32>,
        first_pulse: u64,
    ) -> Result<Self, Error> {
        let mut residual = Self { plan, helpers, store, held: None };
        residual.reload(samples, first_pulse)?;
        Ok(residual)
    }

    /// Starts again from the samples. The measured noise stays as it was.
    pub(crate) fn reload(
        &mut self,
        samples: ArrayView2<'_, Complex32>,
        first_pulse: u64,
    ) -> Result<(), Error> {
        let (plan, layout) = (self.plan, self.layout());
        if let Some(array) = layout.radar().array() {
            self.load_channels(array, samples, first_pulse)?;
        } else {
            let store = &mut *self.store;
            store.channels = Channels::default();
            copy_and_condition(
                (layout, &plan.conditioner, self.helpers),
                (samples, first_pulse),
                (&mut store.samples, &mut store.sent, &mut store.conditioned),
            )?;
        }
        let (store, bursts) = (&mut *self.store, layout.radar().bursts().len());
        store.outputs.resize(samples.nrows(), Output::default());
        store.noise.resize_with(plan.beams() * bursts, BurstNoise::default);
        store.looked.clear();
        store.looked.resize(bursts, None);
        store.work = AtomicU64::new(10 * samples.len() as u64);
        self.steer(&self.scanned_beam(0));
        Ok(())
    }

    pub(crate) fn plan(&self) -> &'a Plan {
        self.plan
    }

    pub(crate) fn helpers(&self) -> Helpers {
        self.helpers
    }

    pub(crate) fn layout(&self) -> &'a Layout {
        &self.plan.layout
    }

    pub(crate) fn conditioned(&self) -> &Conditioned {
        &self.store.conditioned
    }

    pub(crate) fn is_filtered(&self) -> bool {
        !self.conditioned().filter().is_empty()
    }

    /// Who works on a burst's echoes, and how many make a piece. A clutter filter joins them all.
    fn pieces(&self, burst: &BurstLayout) -> (Helpers, usize) {
        match self.is_filtered() {
            true => (Helpers::None, burst.pulses.len()),
            false => self.helpers.for_pulses(burst.pulses.len(), self.layout().echo_length),
        }
    }

    pub(crate) fn rows(&self, burst: &BurstLayout) -> &[Complex32] {
        let gate = self.layout().gate_samples();
        &self.store.samples[burst.pulses.start * gate..burst.pulses.end * gate]
    }

    pub(crate) fn row(&self, pulse: usize) -> &[Complex32] {
        &self.store.samples[pulse * self.layout().gate_samples()..][..self.layout().gate_samples()]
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

    pub(crate) fn template_of(&self, pulse: usize) -> Option<&'a Template> {
        Some(&self.layout().templates.all()[self.store.sent[pulse]?])
    }

    /// A burst's outputs at the last look.
    pub(crate) fn outputs(&self, burst: &BurstLayout) -> &[Output] {
        &self.store.outputs[burst.pulses.clone()]
    }

    /// The noise at a motion that is `then` in the middle of a burst.
    pub(crate) fn noise(&self, burst: &BurstLayout, then: Motion) -> f64 {
        let is_near = |held: &Motion| {
            (self.scanned_lag(burst, *held) - self.scanned_lag(burst, then)).abs()
                < 2.0 * self.layout().cell
        };
        let then = self
            .held
            .map(|held| self.layout().after(held, burst.middle_s))
            .filter(is_near)
            .unwrap_or(then);
        self.burst_noise(burst).at(
            self.plan.scan.grid(burst.index),
            self.scanned_lag(burst, then),
            then.doppler_hz,
        )
    }

    /// Runs `compare` with one noise level for all motions near this one. A level that changed with
    /// lag or shift, however little, would draw a strong echo's fit to where it is lower.
    pub(crate) fn holding_noise<T>(
        &mut self,
        motion: Motion,
        compare: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let before = self.held;
        self.held = before.or(Some(motion));
        let result = compare(self);
        self.held = before;
        result
    }

    /// The noise, or what a spread return makes of it there.
    pub(crate) fn raised_noise(&self, burst: &BurstLayout, then: Motion) -> f64 {
        let (scan, lag, noise) =
            (&self.plan.scan, self.scanned_lag(burst, then), self.burst_noise(burst));
        let block = if noise.raised.len() > 1 { scan.block_of(lag) } else { 0 };
        noise.with_raised(scan.grid(burst.index), block, lag, then.doppler_hz)
    }

    /// Where the scan sees a motion. All folds of a sweep's peak lie there, and meet the same noise.
    fn scanned_lag(&self, burst: &BurstLayout, then: Motion) -> f64 {
        let lowest_hz = self.plan.scan.grid(burst.index).filter_hz(0.0);
        self.layout().gate_lag(burst, then.lag)
            + burst.samples_per_hz
                * (then.doppler_hz - then.doppler_hz.max(lowest_hz).min(-lowest_hz))
    }

    pub(crate) fn burst_noise(&self, burst: &BurstLayout) -> &BurstNoise {
        &self.store.noise[self.noise_place(burst)]
    }

    pub(crate) fn burst_noise_mut(&mut self, burst: &BurstLayout) -> &mut BurstNoise {
        let place = self.noise_place(burst);
        &mut self.store.noise[place]
    }

    fn noise_place(&self, burst: &BurstLayout) -> usize {
        self.beam().scanned * self.store.looked.len() + burst.index
    }

    /// The operations spent on this dwell.
    pub(crate) fn work(&self) -> u64 {
        self.store.work.load(Relaxed)
    }

    pub(crate) fn spend(&self, operations: f64) {
        self.store.work.store(self.work() + operations as u64, Relaxed);
    }

    /// Whether this share of the dwell's limit has been spent.
    pub(crate) fn has_spent(&self, share: f64) -> bool {
        self.work() as f64 >= share * self.plan.work_limit
    }

    /// Shows `visit` a motion's echo in each of these pulses, beside the pulse's row.
    pub(crate) fn each_echo(
        &mut self,
        motion: Motion,
        pulses: Range<usize>,
        visit: impl FnMut(ModelEcho<'_>, &[Complex32]),
    ) {
        self.spend(pulses.len() as f64 * work::of_echo(self.layout(), 2));
        let mut renderer = std::mem::take(&mut self.store.renderer);
        self.show_echoes(&mut renderer, motion, pulses, visit);
        self.store.renderer = renderer;
    }

    /// The same for a burst in pieces, each of which gathers into what `start` gives it.
    pub(crate) fn gather_echoes<Gathered: Send>(
        &mut self,
        (motion, burst): (Motion, &BurstLayout),
        start: impl Fn() -> Gathered + Sync,
        visit: impl Fn(&mut Gathered, ModelEcho<'_>, &[Complex32]) + Sync,
    ) -> Vec<Gathered> {
        let (layout, pulses) = (self.layout(), &burst.pulses);
        self.spend(pulses.len() as f64 * work::of_echo(layout, 2));
        let (helpers, piece) = self.pieces(burst);
        let mut renderer = std::mem::take(&mut self.store.renderer);
        let all = helpers.each(pulses.clone().step_by(piece), &mut renderer, |renderer, first| {
            let (mut own, pulses) = (start(), first..pulses.end.min(first + piece));
            self.show_echoes(renderer, motion, pulses, |echo, row| visit(&mut own, echo, row));
            own
        });
        self.store.renderer = renderer;
        all
    }

    fn show_echoes(
        &self,
        renderer: &mut Renderer,
        motion: Motion,
        pulses: Range<usize>,
        mut visit: impl FnMut(ModelEcho<'_>, &[Complex32]),
    ) {
        let (layout, Store { samples, sent, conditioned, .. }) = (self.layout(), &*self.store);
        let gate = layout.gate_samples();
        renderer.each_echo(
            layout,
            (motion, Rendering::Exact),
            in_use(layout, sent, pulses),
            (conditioned.blanks(), sent),
            |echo| {
                ask_for(samples, echo.later_start(gate), echo.samples.len());
                let row = &samples[echo.row * gate..][..gate];
                visit(echo, row);
            },
        );
    }

    /// The size at which the beam's samples are clipped, if they are.
    pub(crate) fn clipping_limit(&self) -> Option<f64> {
        self.conditioned()
            .notes()
            .iter()
            .find(|note| note.kind() == NoteKind::Clipping)?
            .value("limit")
            .map(|limit| limit / self.recorded_share())
    }

    /// Correlates one burst with a motion.
    pub(crate) fn look(&mut self, motion: Motion, burst: &BurstLayout) -> Look {
        match self.store.looked[burst.index] {
            Some((known, look)) if known == motion => Look {
                noise: self.noise(burst, self.layout().after(motion, burst.middle_s)),
                ..look
            },
            _ => self.look_at(motion, burst, Rendering::Exact),
        }
    }

    /// The same, with echoes that are rendered in this way.
    pub(crate) fn look_at(
        &mut self,
        motion: Motion,
        burst: &BurstLayout,
        rendering: Rendering,
    ) -> Look {
        let (layout, is_filtered) = (self.layout(), self.is_filtered());
        let (helpers, piece) = self.pieces(burst);
        self.spend(
            burst.pulses.len() as f64 * work::of_echo(layout, if is_filtered { 6 } else { 1 }),
        );
        let Store { samples, sent, renderer, outputs, conditioned, projection, .. } =
            &mut *self.store;
        let (gate, filter) = (layout.gate_samples(), conditioned.filter());
        let outputs = &mut outputs[burst.pulses.clone()];
        outputs.fill(Output::default());
        let correlate_piece =
            |renderer: &mut Renderer,
             (first, outputs): (usize, &mut [Output]),
             mut projection: Option<&mut Projection>| {
                let pulses = in_use(layout, sent, first..first + outputs.len());
                renderer.each_echo(
                    layout,
                    (motion, rendering),
                    pulses,
                    (conditioned.blanks(), sent),
                    |echo| {
                        ask_for(samples, echo.later_start(gate), echo.samples.len());
                        let row = &samples[echo.row * gate..][..gate];
                        let value =
                            widen(correlate(row, echo.start, echo.samples)) * echo.gain.conj();
                        outputs[echo.pulse - first] =
                            Output { value, energy: echo.energy, whole_energy: echo.whole_energy };
                        if let Some(projection) = &mut projection {
                            filter.project(
                                projection,
                                echo.row,
                                (echo.start, echo.samples),
                                narrow(echo.gain),
                            );
                        }
                    },
                );
            };
        if is_filtered {
            filter.start(projection, burst.pulses.clone(), layout.columns(motion, burst, 0));
            correlate_piece(renderer, (burst.pulses.start, outputs), Some(projection));
        } else {
            let pieces = burst.pulses.clone().step_by(piece).zip(outputs.chunks_mut(piece));
            helpers
                .each(pieces, renderer, |renderer, piece| correlate_piece(renderer, piece, None));
        }
        let (sum, inside, mut whole_energy) =
            outputs.iter().fold((Complex64::ZERO, 0.0, 0.0), |all, one| {
                (all.0 + one.value, all.1 + one.energy, all.2 + one.whole_energy)
            });
        if layout.unfolds_range() {
            whole_energy = in_use(layout, sent, burst.pulses.clone())
                .map(|(_, template)| template.energy())
                .sum();
        }
        let kept = if is_filtered { 1.0 - projection.product(projection).re / inside } else { 1.0 };
        let kept = if inside > LEAST_INSIDE * whole_energy && kept > BLIND { kept } else { 0.0 };
        let look = Look {
            power: if kept > 0.0 { sum.norm_sqr() / (inside * kept) } else { 0.0 },
            noise: self.noise(burst, layout.after(motion, burst.middle_s)),
            energy: inside,
            whole_energy,
            kept,
        };
        self.store.looked[burst.index] = (rendering == Rendering::Exact).then_some((motion, look));
        look
    }

    /// The power of each of a burst's pulses along a motion, over the noise's and less the noise's own.
    pub(crate) fn pulse_scores(
        &mut self,
        motion: Motion,
        burst: &BurstLayout,
    ) -> impl Iterator<Item = f64> {
        let noise = self.look(motion, burst).noise;
        let seen = self.outputs(burst).iter().filter(|output| output.energy > 0.0);
        seen.map(move |output| output.value.norm_sqr() / (output.energy * noise) - 1.0)
    }

    /// Correlates every burst with a motion, and returns the sum of power over noise.
    pub(crate) fn measure(&mut self, motion: Motion, looks: &mut Vec<Look>) -> f64 {
        looks.clear();
        looks.extend(self.layout().bursts.iter().map(|burst| self.look(motion, burst)));
        looks.iter().map(Look::snr).sum()
    }
}
