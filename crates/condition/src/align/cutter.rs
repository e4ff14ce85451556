//! Cuts a row out of a stream, so that it starts exactly on its pulse.

use num_complex::Complex32;
use subpulse_compress::delay::{MARGIN, ON_A_SAMPLE, interpolate};
use subpulse_compress::direct::shift;
use subpulse_radar::{Radar, limits};

use super::stream::{Stream, read_padded};
use crate::Tuner;

/// A clock's error moves samples by at most this much within a part of a row that has one delay.
const DRIFT: f64 = 0.01;

/// Where a pulse lies in the stream, and what has turned its phase.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    pub(super) position: f64,
    /// At its start, beyond those of an offset that has run since the stream's first sample.
    pub(super) turns: f64,
    /// The tuning error, in cycles a sample.
    pub(super) cycles: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Cutter {
    pub(super) radar: Radar,
    /// The stream's samples for each of the radar's.
    pub(super) scale: f64,
    tuner: Tuner,
    stretch: Vec<Complex32>,
}

impl Cutter {
    pub(super) fn new(radar: &Radar, scale: f64) -> Result<Self, crate::Error> {
        Ok(Self { radar: radar.clone(), scale, tuner: Tuner::new(radar)?, stretch: Vec::new() })
    }

    /// False if a sample or more of the row lies past the stream's end.
    pub(super) fn cut_channels<S: Stream>(
        &mut self,
        stream: &mut S,
        pulse: (u64, Place),
        row: &mut [Complex32],
    ) -> Result<bool, S::Error> {
        let channels = self.radar.channels();
        if channels == 1 {
            return self.cut(stream, pulse, row);
        }
        let (mut own, mut is_whole) = (vec![Complex32::ZERO; row.len() / channels], true);
        for channel in (0..channels).rev() {
            stream.select(channel);
            is_whole &= self.cut(stream, pulse, &mut own)?;
            row[channel..]
                .iter_mut()
                .step_by(channels)
                .zip(&own)
                .for_each(|(value, own)| *value = *own);
        }
        Ok(is_whole)
    }

    fn cut<S: Stream>(
        &mut self,
        stream: &mut S,
        (pulse, place): (u64, Place),
        row: &mut [Complex32],
    ) -> Result<bool, S::Error> {
        let gate = self.radar.gate();
        let (sent, heard) = row.split_at_mut(row.len().saturating_sub(gate.samples()));
        let start = place.position + gate.delay_s() * self.radar.sample_rate_hz() * self.scale;
        let next = start + self.radar.samples_between(pulse, pulse.saturating_add(1)) * self.scale;
        let own = ((next.round() - start.round()) as usize).min(limits::GATE_SAMPLES);
        Ok((sent.is_empty() || self.cut_part(stream, (pulse, place), (0.0, 0), sent)?)
            && self.cut_part(stream, (pulse, place), (gate.delay_s(), own), heard)?)
    }

    /// The part starts `delay_s` after the pulse, and at least `own` samples from there belong to it.
    fn cut_part<S: Stream>(
        &mut self,
        stream: &mut S,
        (pulse, place): (u64, Place),
        (delay_s, own): (f64, usize),
        part: &mut [Complex32],
    ) -> Result<bool, S::Error> {
        let (rate_hz, error) = (self.radar.sample_rate_hz(), self.scale - 1.0);
        let (exact, own) = (place.position + delay_s * rate_hz * self.scale, own.max(part.len()));
        let reach = MARGIN + (error.abs() * part.len() as f64).ceil() as usize;
        let (nearest, length) = (exact.round(), own + 2 * reach);
        let (first, span) = (nearest - reach as f64, nearest as u64..(nearest + own as f64) as u64);
        let count = read_padded((first as i64, length), &mut self.stretch, |first, out| {
            stream.read_row((pulse, span), first, out)
        })?;
        if count < length && exact + part.len() as f64 >= first + count as f64 + 1.0 - ON_A_SAMPLE {
            return Ok(false);
        }
        // The interpolator is flat only about 0 Hz, so the pulse goes there and back.
        let (used, offset) =
            (&mut self.stretch[..part.len() + 2 * reach], self.radar.offset_hz() / rate_hz);
        self.tuner.remove_mirror(used)?;
        let turns = place.turns + offset * first + place.cycles * (first - place.position);
        shift(used, -turns, -offset - place.cycles);
        let block = (DRIFT / error.abs()).clamp(32.0, 1e9) as usize;
        for (index, out) in part.chunks_mut(block).enumerate() {
            let start = (index * block) as f64;
            let at = exact - nearest + start + error * (start + out.len() as f64 / 2.0);
            let from = (at.round() + (reach - MARGIN) as f64) as usize;
            let from = from.min(used.len() - out.len() - 2 * MARGIN);
            interpolate(&used[from..], at - (from + MARGIN) as f64 + reach as f64, out);
        }
        shift(part, self.radar.offset_turns(pulse, delay_s), offset);
        Ok(true)
    }
}
