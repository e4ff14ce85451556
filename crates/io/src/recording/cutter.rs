//! Cutting a continuous recording into rows that start exactly on their pulses.

use std::f64::consts::PI;

use num_complex::Complex32;
use subpulse_radar::{Radar, limits};

use super::dwell::{Fault, Row, zero_non_finite};
use super::timeline::Timeline;
use crate::error::Result;

/// The interpolator's reach on each side.
pub(crate) const MARGIN: usize = 16;
/// A pulse this close to a sample is copied, which errs by under -70 dB.
const ON_A_SAMPLE: f64 = 1e-4;

/// Samples from the recording's first pulse to `pulse`. Computed afresh, so it cannot drift.
pub(crate) fn pulse_position(radar: &Radar, pulse: u64) -> f64 {
    radar.pulse_time_s(pulse) * radar.sample_rate_hz()
}

/// The number of pulses that start before `position`.
pub(super) fn pulses_before(radar: &Radar, position: f64) -> u64 {
    let (mut low, mut high) = (0_u64, 1 << 62);
    while low < high {
        let middle = low.midpoint(high);
        if pulse_position(radar, middle) < position { low = middle + 1 } else { high = middle }
    }
    low
}

/// Sets `out[n]` to the signal at `MARGIN + n + fraction`, for a fraction within ±½.
///
/// `input` must be `2 MARGIN` longer than `out`. The Blackman-windowed sinc is flat to within
/// -70 dB over 80% of the band.
pub(crate) fn interpolate(input: &[Complex32], fraction: f64, out: &mut [Complex32]) {
    const LANES: usize = 32;
    if fraction.abs() < ON_A_SAMPLE {
        return out.copy_from_slice(&input[MARGIN..][..out.len()]);
    }
    let weights: [f32; 2 * MARGIN + 1] = std::array::from_fn(|tap| {
        let angle = PI * (tap as f64 - MARGIN as f64 - fraction);
        let cosine = (angle / (MARGIN as f64 + 0.5)).cos();
        (angle.sin() / angle * (0.34 + 0.5 * cosine + 0.16 * cosine * cosine)) as f32
    });
    let input: &[f32] = bytemuck::cast_slice(input);
    let (blocks, rest) = bytemuck::cast_slice_mut::<_, f32>(out).as_chunks_mut::<LANES>();
    for (index, block) in blocks.iter_mut().enumerate() {
        // The sums of a block stay in registers through all the taps.
        let mut sums = [0.0; LANES];
        for (tap, weight) in weights.iter().enumerate() {
            let values = &input[index * LANES + 2 * tap..][..LANES];
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        }
        *block = sums;
    }
    for (index, out) in (blocks.len() * LANES..).zip(rest) {
        *out =
            weights.iter().zip(input[index..].iter().step_by(2)).map(|(w, value)| w * value).sum();
    }
}

pub(super) struct Cutter {
    /// Where the row of pulse 0 starts.
    first_row: f64,
    /// Where that pulse itself does.
    first_pulse: f64,
    stretch: Vec<Complex32>,
}

impl Cutter {
    /// `start` is the sample at which the first pulse starts.
    pub(super) fn new(radar: &Radar, start: f64) -> Self {
        Self {
            first_row: start + radar.gate().delay_s() * radar.sample_rate_hz(),
            first_pulse: start,
            stretch: Vec::new(),
        }
    }

    /// A row counts as whole if less than one sample of it is beyond the end.
    pub(super) fn pulses_within(&self, radar: &Radar, len: u64) -> u64 {
        let latest = len as f64 - radar.gate().samples() as f64 + 1.0 - ON_A_SAMPLE;
        pulses_before(radar, latest - self.first_row)
    }

    /// Fills `row` with `pulse`, and notes the faults up to the next row. False past the end.
    pub(super) fn cut(
        &mut self,
        timeline: &mut Timeline,
        radar: &Radar,
        pulse: u64,
        row: &mut [Complex32],
        faults: &mut Vec<Fault>,
    ) -> Result<bool> {
        let (sent, gate) = row.split_at_mut(row.len() - radar.gate().samples());
        let [start, next] =
            [pulse, pulse.saturating_add(1)].map(|pulse| pulse_position(radar, pulse));
        let (exact, before) = (self.first_row + start, faults.len());
        if !sent.is_empty()
            && !self.cut_at(
                timeline,
                (pulse, self.first_pulse + start),
                sent.len(),
                sent,
                faults,
            )?
        {
            return Ok(false);
        }
        let own =
            (((self.first_row + next).round() - exact.round()) as usize).min(limits::GATE_SAMPLES);
        let is_whole = self.cut_at(timeline, (pulse, exact), own.max(gate.len()), gate, faults)?;
        faults.truncate(if is_whole { faults.len() } else { before });
        Ok(is_whole)
    }

    /// Fills `row` from the sample `exact` on, and notes the faults in `own` samples from there.
    fn cut_at(
        &mut self,
        timeline: &mut Timeline,
        (pulse, exact): (u64, f64),
        own: usize,
        row: &mut [Complex32],
        faults: &mut Vec<Fault>,
    ) -> Result<bool> {
        let nearest = exact.round();
        self.stretch.clear();
        self.stretch.resize(own + 2 * MARGIN, Complex32::ZERO);
        // What lies before the recording's first sample stays zero.
        let unrecorded = ((MARGIN as f64 - nearest) as usize).min(self.stretch.len());
        let count =
            timeline.read((nearest - MARGIN as f64) as u64, &mut self.stretch[unrecorded..])?;
        self.stretch[unrecorded + count..].fill(Complex32::ZERO);
        if timeline
            .len()
            .is_some_and(|len| exact + row.len() as f64 >= len as f64 + 1.0 - ON_A_SAMPLE)
        {
            return Ok(false);
        }
        let (before, rest) = self.stretch.split_at_mut(unrecorded.clamp(MARGIN, MARGIN + own));
        let (inside, after) = rest.split_at_mut(MARGIN + own - before.len());
        let place = Row { pulse, position: nearest as u64 };
        let span = place.position..place.position.saturating_add(inside.len() as u64);
        faults.extend(timeline.missing(span).map(|missing| place.dropped(missing)));
        place.check(inside, faults);
        // A neighbour's bad samples are its own fault, and must not spread through the filter.
        zero_non_finite(before);
        zero_non_finite(after);
        interpolate(&self.stretch, exact - nearest, row);
        Ok(true)
    }
}
