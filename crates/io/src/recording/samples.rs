//! A continuous recording as the aligner reads it.

use std::ops::Range;

use num_complex::Complex32;
use subpulse_condition::Stream;
use subpulse_radar::Radar;

use super::dwell::{Fault, Row, swap_iq, zero_non_finite};
use super::timeline::Timeline;
use crate::error::{Error, Result};

pub(super) struct Samples<'a> {
    pub(super) timeline: &'a mut Timeline,
    pub(super) swap_iq: bool,
    /// Those of the rows that were read.
    pub(super) faults: Vec<Fault>,
    radar: &'a Radar,
    channel: usize,
    /// The samples that were last asked of an array, and all its channels' values there.
    held: (Range<u64>, Vec<Complex32>),
}

impl<'a> Samples<'a> {
    pub(super) fn new(timeline: &'a mut Timeline, radar: &'a Radar, swap_iq: bool) -> Self {
        Self { timeline, swap_iq, faults: Vec::new(), radar, channel: 0, held: Default::default() }
    }

    fn read_channel(&mut self, first: u64, out: &mut [Complex32]) -> Result<usize> {
        let (channels, (span, values)) = (self.timeline.channels(), &mut self.held);
        if channels == 1 {
            return self.timeline.read(first, out);
        }
        if *span != (first..first + out.len() as u64) {
            values.resize(out.len() * channels, Complex32::ZERO);
            let count = self.timeline.read(first, values)?;
            values.truncate(count * channels);
            *span = first..first + out.len() as u64;
        }
        out.iter_mut()
            .zip(values.chunks_exact(channels))
            .for_each(|(own, all)| *own = all[self.channel]);
        Ok(values.len() / channels)
    }

    fn clean(&self, samples: &mut [Complex32]) -> usize {
        zero_non_finite(samples);
        if self.swap_iq {
            swap_iq(samples);
        }
        samples.len()
    }
}

impl Stream for Samples<'_> {
    type Error = Error;

    fn read(&mut self, first: u64, out: &mut [Complex32]) -> Result<usize> {
        let count = self.read_channel(first, out)?;
        Ok(self.clean(&mut out[..count]))
    }

    /// A neighbour's bad samples are its own fault, and only kept from spreading.
    fn read_row(
        &mut self,
        (pulse, own): (u64, Range<u64>),
        first: u64,
        out: &mut [Complex32],
    ) -> Result<usize> {
        let count = self.read_channel(first, out)?;
        let [start, end] =
            [own.start, own.end].map(|at| at.saturating_sub(first).min(count as u64) as usize);
        let row = Row { pulse, position: own.start };
        // A recording may break off between the next pulse and its gate at no loss to this one.
        let gate = self.radar.gate();
        let next_pulse =
            own.end.saturating_sub((gate.delay_s() * self.radar.sample_rate_hz()).ceil() as u64);
        let needed = own.start..next_pulse.max(own.start + gate.samples() as u64).min(own.end);
        let missing = self.timeline.missing(needed).filter(|_| self.channel == 0);
        self.faults.extend(missing.map(|missing| row.dropped(missing)));
        row.check((&mut out[start..end], 1), &mut self.faults);
        Ok(self.clean(&mut out[..count]))
    }

    fn select(&mut self, channel: usize) {
        self.channel = channel;
    }

    fn resumes(&self, position: u64) -> u64 {
        self.timeline.resumes(position)
    }
}
