//! The quick look that scores a trial.

use num_complex::Complex32;
use subpulse_compress::direct::{correlate_rows, narrow, overlap, turn};

use super::{Residual, Store};
use crate::model::{BurstLayout, Track, work};
use crate::tuning::SHARED_RUN;

impl Residual<'_> {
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
        let fold = layout.fold(burst, then.lag).min(outputs.len());
        let (outputs, unheard) = outputs.split_at_mut(outputs.len() - fold);
        unheard.fill(Complex32::ZERO);
        let then = Track { lag: then.lag - fold as f64 * burst.interval, ..then };
        let cycles =
            then.doppler_hz / (layout.stretch(then.doppler_hz) * layout.radar().sample_rate_hz());

        let walked = (layout.walk_per_hz * then.doppler_hz / burst.bin_hz).abs();
        let runs = 1 + (walked / (SHARED_RUN * layout.cell)) as usize;
        let pulses = outputs.len();
        let (helpers, piece) = self.helpers.for_pulses(pulses, layout.echo_length);
        let (run, lag_at) = (outputs.len().div_ceil(runs).clamp(1, piece), |time_s: f64| {
            layout.after(then, time_s - burst.middle_s).lag
        });
        let pieces = burst.pulses.clone().step_by(run).zip(outputs.chunks_mut(run));
        helpers.each(pieces, renderer, |renderer, (first, outputs)| {
            let lag = lag_at(times_s[first].midpoint(times_s[first + outputs.len() - 1]));
            renderer.make_carrier(layout, cycles, 0.0);
            let (start, echo) = renderer.render(template, lag);
            correlate_rows(
                &samples[(first + fold) * gate..][..outputs.len() * gate],
                start,
                echo,
                outputs,
            );
            // The shift inside the pulse turns an echo that walks under a template that does not.
            let gain = |lag: f64| narrow(turn(cycles * (lag - start as f64)));
            if cycles.abs() * walked > 0.1 {
                outputs
                    .iter_mut()
                    .zip(&times_s[first..])
                    .for_each(|(output, &time_s)| *output *= gain(lag_at(time_s)));
            } else if run < pulses {
                outputs.iter_mut().for_each(|output| *output *= gain(lag));
            }
        });
        self.spend(work::of_glance(layout, outputs.len(), runs.min(outputs.len())));
        let in_gate = overlap(gate, then.lag as isize, template.taps()).0.len() as f64
            / template.taps() as f64;
        (template.energy() * pulses as f64 * in_gate.max(0.5)).max(1e-9)
    }
}
