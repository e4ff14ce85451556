//! A track's model echo, pulse by pulse.

use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::kernels::{energy, narrow, overlap, turn};
use super::layout::{BurstLayout, Layout, Track};

/// One pulse's model echo, which stands in the row as `gain · samples` from `start` on.
pub(super) struct ModelEcho<'a> {
    /// The pulse's place in its burst.
    pub(super) index: usize,
    /// Its row in the dwell's samples.
    pub(super) row: Range<usize>,
    pub(super) start: isize,
    pub(super) samples: &'a [Complex32],
    pub(super) gain: Complex64,
    /// Of the part that lies in the gate.
    pub(super) energy: f64,
    pub(super) whole_energy: f64,
}

#[derive(Debug, Default)]
pub(super) struct Renderer {
    /// The model of each of this dwell's pulses.
    pub(super) models: Vec<usize>,
    carrier: Vec<Complex32>,
    carrier_cycles: f64,
    echo: Vec<Complex32>,
}

impl Renderer {
    /// The Doppler shift inside the pulse, from the first sample of a rendered echo.
    pub(super) fn carrier(&mut self, layout: &Layout, doppler_hz: f64) -> &[Complex32] {
        let cycles = doppler_hz / layout.radar.sample_rate_hz();
        if self.carrier_cycles != cycles || self.carrier.len() != layout.echo_length {
            // Eight at a time, since each step of one long product would wait for the last.
            let (mut stride, step) = (Complex64::ONE, turn(cycles));
            let mut eight = [Complex32::ZERO; 8];
            for value in &mut eight {
                (*value, stride) = (narrow(stride), stride * step);
            }
            let mut start = Complex64::ONE;
            self.carrier.resize(layout.echo_length, Complex32::ZERO);
            for values in self.carrier.as_chunks_mut().0 {
                (*values, start) = (eight.map(|value| value * narrow(start)), start * stride);
            }
            self.carrier_cycles = cycles;
        }
        &self.carrier
    }

    /// Renders a track's echo in the given pulses of a burst, one after the other.
    pub(super) fn each_echo(
        &mut self,
        layout: &Layout,
        (track, burst): (Track, &BurstLayout),
        indices: Range<usize>,
        mut visit: impl FnMut(ModelEcho<'_>),
    ) {
        self.carrier(layout, track.doppler_hz);
        self.echo.resize(layout.echo_length, Complex32::ZERO);
        let gate = layout.gate_samples();
        let step = turn(track.doppler_hz / burst.prf_hz);
        let (mut gain, mut last_start) = (Complex64::ONE, None);
        let (first_lag, walk) = (
            layout.lag_at(track, burst.time_s(0)),
            layout.walk_rate(track.doppler_hz) / burst.prf_hz,
        );
        for index in indices {
            let pulse = burst.pulses.start + index;
            let model = &layout.models[self.models[pulse]];
            let (start, whole) =
                model.render(first_lag + walk * index as f64, &self.carrier, &mut self.echo);
            gain = if last_start.replace(start) == Some(start) {
                gain * step
            } else {
                turn(
                    track.doppler_hz * index as f64 / burst.prf_hz
                        + self.carrier_cycles * start as f64,
                )
            };
            let samples = &self.echo[..model.length];
            let inside = overlap(gate, start, samples.len()).1;
            let energy =
                if inside.len() == samples.len() { whole } else { energy(&samples[inside]) };
            visit(ModelEcho {
                index,
                row: pulse * gate..(pulse + 1) * gate,
                start,
                samples,
                gain,
                energy,
                whole_energy: whole,
            });
        }
    }
}
