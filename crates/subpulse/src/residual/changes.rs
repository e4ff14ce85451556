//! Adds echoes to the residual, and gives up samples.

use num_complex::Complex32;
use subpulse_compress::direct::{accumulate, ask_for, overlap};
use subpulse_condition::Projection;
use subpulse_cube::Template;

use super::echoes::Renderer;
use super::{ModelEcho, Rendering, Residual, Store, in_use};
use crate::model::{BurstLayout, Motion, work};

impl Residual<'_> {
    fn changed(&mut self, bursts: std::ops::Range<usize>) {
        self.store.looked[bursts].fill(None);
        self.store.channels.is_changed = self.plan.sky.is_some();
    }

    /// Lets `make` add a signal to an empty row, within `margin` samples of each of a motion's echoes
    /// in a burst. That is conditioned as the samples were, and added to them.
    pub(crate) fn add<Memory: Default>(
        &mut self,
        motion: Motion,
        burst: &BurstLayout,
        margin: usize,
        make: impl Fn(&mut Memory, ModelEcho<'_>, &mut [Complex32]) + Sync,
    ) {
        let (layout, is_filtered) = (self.layout(), self.is_filtered());
        let (helpers, piece) = self.pieces(burst);
        self.spend(
            burst.pulses.len() as f64 * work::of_echo(layout, if is_filtered { 10 } else { 3 }),
        );
        let Store { samples, sent, renderer, conditioned, projection, .. } = &mut *self.store;
        let (gate, filter, blanks) =
            (layout.gate_samples(), conditioned.filter(), conditioned.blanks());
        let add_piece = |renderer: &mut Renderer,
                         (first, rows): (usize, &mut [Complex32]),
                         mut projection: Option<&mut Projection>| {
            let (mut line, mut memory) = (std::mem::take(&mut renderer.line), Memory::default());
            line.resize(gate, Complex32::ZERO);
            let pulses = first..first + rows.len() / gate;
            renderer.each_echo(
                layout,
                (motion, Rendering::Exact),
                in_use(layout, sent, pulses),
                (blanks, sent),
                |echo| {
                    let (row, reached) = (
                        echo.row,
                        overlap(
                            gate,
                            echo.start - margin as isize,
                            echo.samples.len() + 2 * margin,
                        )
                        .0,
                    );
                    ask_for(
                        rows,
                        echo.later_start(gate).wrapping_sub(first * gate),
                        echo.samples.len(),
                    );
                    make(&mut memory, echo, &mut line);
                    let (start, signal) = (reached.start as isize, &mut line[reached]);
                    blanks.clear(row, start, signal);
                    accumulate(
                        &mut rows[(row - first) * gate..][..gate],
                        start,
                        signal,
                        Complex32::ONE,
                    );
                    if let Some(projection) = &mut projection {
                        filter.project(projection, row, (start, signal), Complex32::ONE);
                    }
                    signal.fill(Complex32::ZERO);
                },
            );
            renderer.line = line;
        };
        let rows = &mut samples[burst.pulses.start * gate..burst.pulses.end * gate];
        // A late echo leaves its own row, and so perhaps its piece.
        if is_filtered || layout.unfolds_range() {
            filter.start(projection, burst.pulses.clone(), layout.columns(motion, burst, margin));
            add_piece(renderer, (burst.pulses.start, rows), Some(projection));
            filter.remove(projection, samples, gate);
        } else {
            let pieces = burst.pulses.clone().step_by(piece).zip(rows.chunks_mut(piece * gate));
            helpers.each(pieces, renderer, |renderer, piece| add_piece(renderer, piece, None));
        }
        self.changed(burst.index..burst.index + 1);
    }

    /// Gives up the samples that a motion's echoes reach in a burst.
    pub(crate) fn blank(&mut self, motion: Motion, burst: &BurstLayout) {
        let columns = self.layout().columns(motion, burst, 0);
        self.store.conditioned.blank(&mut self.store.samples, burst.pulses.clone(), columns);
        self.changed(burst.index..burst.index + 1);
    }

    /// Gives up these samples of every pulse.
    pub(crate) fn blank_columns(&mut self, columns: std::ops::Range<usize>) {
        let rows = 0..self.layout().times_s.len();
        self.store.conditioned.blank(&mut self.store.samples, rows, columns);
        self.changed(0..self.store.looked.len());
    }

    /// Gives up the samples that hold a far motion's echoes in another burst's rows than their own, or
    /// in a second row. They have no part in its fit, and so cannot be cancelled with it.
    pub(crate) fn blank_late_echoes(&mut self, motion: Motion) {
        let (layout, radar) = (self.layout(), self.layout().radar());
        let (trajectory, pulses) = (layout.trajectory(motion), layout.times_s.len() as u64);
        let first = (layout.ranges.folds as u64 + 2).next_multiple_of(pulses);
        for pulse in first - layout.ranges.folds as u64 - 2..first + pulses {
            let sent_s = radar.pulse_time_s(pulse) - radar.pulse_time_s(first);
            let Some(arrival) = radar.arrival(&trajectory, sent_s) else { continue };
            let own = pulse
                .checked_sub(first)
                .and_then(|pulse| layout.landing(pulse as usize, arrival.lag()));
            let nearest = pulse + radar.landing(pulse, arrival.lag()).0;
            for row in (nearest.max(first + 1) - 1).max(pulse)..(nearest + 2).min(first + pulses) {
                let start = (arrival.lag() - radar.samples_between(pulse, row)) as isize
                    - Template::RINGING as isize;
                let (row, columns) = (
                    (row - first) as usize,
                    overlap(layout.gate_samples(), start, layout.echo_length).0,
                );
                if own.is_none_or(|(own, _)| own != row) {
                    self.store.conditioned.blank(&mut self.store.samples, row..row + 1, columns);
                }
            }
        }
        self.changed(0..self.store.looked.len());
    }
}
