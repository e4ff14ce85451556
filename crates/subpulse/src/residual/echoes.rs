//! A motion's model echo, pulse by pulse.

use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{energy, fill_tone, narrow, overlap, turn};
use subpulse_condition::Blanks;
use subpulse_cube::Template;

use crate::model::{Layout, Motion};

/// The carrier is made again once it is this many turns out over an echo, which moves a sweep's range by
/// as many cells.
const SAME_CARRIER_TURNS: f64 = 2e-4;

/// One pulse's model echo, which stands in the row as `gain · samples` from `start` on.
pub(crate) struct ModelEcho<'a> {
    /// Its number in the dwell, and the row that it lands in.
    pub(crate) pulse: usize,
    pub(crate) row: usize,
    pub(crate) start: isize,
    pub(crate) samples: &'a [Complex32],
    pub(crate) gain: Complex64,
    /// Where the middle of the pulse lies among the samples, and how far its ends are from there.
    pub(crate) middle: f32,
    pub(crate) half_width: f32,
    /// Of the part that lies in the gate, and not on blanks.
    pub(crate) energy: f64,
    pub(crate) whole_energy: f64,
}

impl ModelEcho<'_> {
    /// About where the echo of two pulses later starts, in rows of this length.
    pub(super) fn later_start(&self, gate: usize) -> usize {
        ((self.row + 2) * gate).wrapping_add_signed(self.start)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Renderer {
    carrier: Vec<Complex32>,
    echo: Vec<Complex32>,
    /// A row of zeros, on which a signal is made before it is added.
    pub(super) line: Vec<Complex32>,
    /// The shift and rate that the carrier was made for.
    made: Option<(f64, f64, usize)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rendering {
    Exact,
    /// Without the stretch, which takes longer than all else.
    Rigid,
}

impl Renderer {
    /// Renders a motion's echo in each of these pulses, which carry these templates. Those that
    /// land in no row of their burst that was `sent` are left out.
    pub(crate) fn each_echo<'a>(
        &mut self,
        layout: &Layout,
        (motion, rendering): (Motion, Rendering),
        pulses: impl Iterator<Item = (usize, &'a Template)>,
        (blanks, sent): (&Blanks, &[Option<usize>]),
        mut visit: impl FnMut(ModelEcho<'_>),
    ) {
        let (radar, trajectory) = (layout.radar(), layout.trajectory(motion));
        let (sample_s, length) = (radar.sample_rate_hz().recip(), layout.echo_length as f64);
        self.echo.resize(layout.echo_length, Complex32::ZERO);
        let mut carried = f64::INFINITY;
        for (pulse, template) in pulses {
            let half = template.width() / 2.0;
            let Some((arrival, row, lag)) = layout.place((pulse, template), &trajectory, sent)
            else {
                continue;
            };
            let cycles = arrival.doppler_hz() * sample_s / arrival.stretch();
            if (cycles - carried).abs() * length > SAME_CARRIER_TURNS {
                carried = cycles;
                self.make_carrier(
                    layout,
                    cycles,
                    arrival.doppler_rate_hz_per_s() * sample_s * sample_s,
                );
            }
            let [least, most] =
                if rendering == Rendering::Rigid { [1.0; 2] } else { layout.stretches };
            let stretch = arrival.stretch().max(least).min(most);
            let (start, whole_energy) =
                template.at_shift(cycles).render(lag, stretch, &self.carrier, &mut self.echo);
            let samples = &mut self.echo[..template.length(stretch)];
            let is_cut = !blanks.is_empty() && blanks.clear(row, start, samples);
            let samples = &*samples;
            let inside = overlap(layout.gate_samples(), start, samples.len()).1;
            visit(ModelEcho {
                pulse,
                row,
                start,
                samples,
                gain: turn(arrival.turns() + carried * (start as f64 - lag - half)),
                middle: (lag + half - start as f64) as f32,
                half_width: (half * stretch) as f32,
                energy: if inside.len() == samples.len() && !is_cut {
                    whole_energy
                } else {
                    energy(&samples[inside])
                },
                whole_energy,
            });
        }
    }

    /// Sets the shift inside the pulse, in cycles a sample, and its change a sample.
    pub(crate) fn make_carrier(&mut self, layout: &Layout, cycles: f64, rate: f64) {
        // A hit's bursts all ask for the same one.
        let wanted = (cycles, rate, layout.echo_length);
        if self.made.replace(wanted) == Some(wanted) && rate == 0.0 {
            return;
        }
        self.carrier.resize(layout.echo_length, Complex32::ZERO);
        fill_tone(&mut self.carrier, Complex64::ONE, cycles);
        let half = layout.longest_taps as f64 / 2.0;
        if (rate * half * half).abs() > SAME_CARRIER_TURNS {
            for (n, value) in self.carrier.iter_mut().enumerate() {
                *value *=
                    narrow(turn(rate * (n as f64 - Template::RINGING as f64 - half).powi(2) / 2.0));
            }
        }
    }

    /// The unstretched echo at a lag, without its far ringing, on the carrier made last: its start and samples.
    pub(crate) fn render(&mut self, template: &Template, lag: f64) -> (isize, &[Complex32]) {
        self.echo.resize(self.carrier.len(), Complex32::ZERO);
        let (start, _) = template.render(lag, 1.0, &self.carrier, &mut self.echo);
        let skipped = Template::RINGING - 2;
        let kept = (template.taps() + 4).next_multiple_of(4).min(template.length(1.0) - skipped);
        (start + skipped as isize, &self.echo[skipped..][..kept])
    }
}
