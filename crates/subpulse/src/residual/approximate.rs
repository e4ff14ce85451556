//! The quick look that scores a trial.

use num_complex::Complex32;
use subpulse_compress::direct::{correlate_rows, narrow, overlap, turn};
use subpulse_cube::Template;

use super::Residual;
use super::echoes::Renderer;
use crate::model::{BurstLayout, Layout, Motion, work};
use crate::tuning::SHARED_RUN;

/// One motion in a burst of one unstretched template. Pulses over which the echo hardly moves are a
/// run, and share one rendering.
struct Approximation<'a> {
    layout: &'a Layout,
    burst: &'a BurstLayout,
    /// In the middle of the burst, at its lag in the row that it lands in.
    then: Motion,
    /// How many rows later that is.
    fold: usize,
    /// The samples that it crosses in the burst.
    walked: f64,
    /// Its shift inside the pulse, in cycles a sample, and the template for that.
    cycles: f64,
    template: &'a Template,
}

impl<'a> Approximation<'a> {
    fn new(layout: &'a Layout, burst: &'a BurstLayout, then: Motion) -> Self {
        let fold = layout.fold(burst, then.lag).min(burst.pulses.len());
        let then = Motion { lag: then.lag - fold as f64 * burst.interval, ..then };
        let walked = (layout.walk_per_hz * then.doppler_hz / burst.bin_hz).abs();
        let cycles =
            then.doppler_hz / (layout.stretch(then.doppler_hz) * layout.radar().sample_rate_hz());
        let template = layout.template(burst).at_shift(cycles);
        Self { layout, burst, then, fold, walked, cycles, template }
    }

    /// The pulses whose echoes land in the burst.
    fn heard(&self) -> usize {
        self.burst.pulses.len() - self.fold
    }

    fn runs(&self) -> usize {
        (1 + (self.walked / (SHARED_RUN * self.layout.cell)) as usize).min(self.heard())
    }

    fn noise_gain(&self) -> f64 {
        let template = self.template;
        let in_gate = overlap(self.layout.gate_samples(), self.then.lag as isize, template.taps());
        let share = in_gate.0.len() as f64 / template.taps() as f64;
        (template.energy() * self.heard() as f64 * share.max(0.5)).max(1e-9)
    }

    fn work(&self) -> f64 {
        work::of_approximate_look(self.layout, self.heard(), self.runs())
    }

    /// Sets the outputs of the dwell's pulses from `first` on.
    fn correlate(
        &self,
        samples: &[Complex32],
        renderer: &mut Renderer,
        first: usize,
        outputs: &mut [Complex32],
    ) {
        let Self { layout, burst, then, fold, walked, cycles, template } = *self;
        let (gate, times_s) = (layout.gate_samples(), &layout.times_s);
        let heard = (burst.pulses.end - fold).saturating_sub(first).min(outputs.len());
        let (outputs, unheard) = outputs.split_at_mut(heard);
        unheard.fill(Complex32::ZERO);
        let lag_at = |time_s: f64| layout.after(then, time_s - burst.middle_s).lag;
        let run = self.heard().div_ceil(self.runs().max(1)).clamp(1, heard.max(1));
        renderer.make_carrier(layout, cycles, 0.0);
        for (first, outputs) in (first..).step_by(run).zip(outputs.chunks_mut(run)) {
            let lag = lag_at(times_s[first].midpoint(times_s[first + outputs.len() - 1]));
            let (start, echo) = renderer.render(template, lag);
            let rows = &samples[(first + fold) * gate..][..outputs.len() * gate];
            correlate_rows(rows, start, echo, outputs);
            // The shift inside the pulse turns an echo that walks under a template that does not.
            let gain = |lag: f64| narrow(turn(cycles * (lag - start as f64)));
            if cycles.abs() * walked > 0.1 {
                let timed = outputs.iter_mut().zip(&times_s[first..]);
                timed.for_each(|(output, &time_s)| *output *= gain(lag_at(time_s)));
            } else if run < self.heard() {
                let gain = gain(lag);
                outputs.iter_mut().for_each(|output| *output *= gain);
            }
        }
    }
}

impl Residual<'_> {
    /// Looks along a motion that is `then` in the middle of the burst, and gives its noise gain.
    /// The `outputs` keep their phases.
    pub(crate) fn approximate(
        &mut self,
        then: Motion,
        burst: &BurstLayout,
        outputs: &mut [Complex32],
    ) -> f64 {
        let look = Approximation::new(self.layout(), burst, then);
        let (helpers, piece) = self.helpers.for_pulses(outputs.len(), self.layout().echo_length);
        let pieces = burst.pulses.clone().step_by(piece).zip(outputs.chunks_mut(piece));
        helpers.each(pieces, &mut self.store.renderer, |renderer, (first, outputs)| {
            look.correlate(&self.store.samples, renderer, first, outputs)
        });
        self.spend(look.work());
        look.noise_gain()
    }

    /// The same for several, whose `outputs` lie end to end. Rows are fetched once for all of them.
    pub(crate) fn approximate_together(
        &mut self,
        thens: &[Motion],
        burst: &BurstLayout,
        outputs: &mut [Complex32],
    ) -> Vec<f64> {
        let (layout, pulses) = (self.layout(), burst.pulses.len());
        let looks: Vec<_> =
            thens.iter().map(|&then| Approximation::new(layout, burst, then)).collect();
        let (helpers, piece) = self.helpers.for_pulses(pulses, layout.echo_length);
        let mut parts: Vec<_> =
            outputs.chunks_mut(pulses).map(|own| own.chunks_mut(piece)).collect();
        let pieces =
            burst.pulses.clone().step_by(piece).map(|first| {
                (first, parts.iter_mut().flat_map(Iterator::next).collect::<Vec<_>>())
            });
        helpers.each(pieces, &mut self.store.renderer, |renderer, (first, outputs)| {
            for (look, outputs) in looks.iter().zip(outputs) {
                look.correlate(&self.store.samples, renderer, first, outputs);
            }
        });
        self.spend(looks.iter().map(Approximation::work).sum());
        looks.iter().map(Approximation::noise_gain).collect()
    }
}
