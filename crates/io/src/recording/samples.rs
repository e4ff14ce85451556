//! A continuous recording as the aligner reads it.

use std::ops::Range;

use num_complex::Complex32;
use subpulse_condition::Stream;

use super::dwell::{Fault, Row, swap_iq, zero_non_finite};
use super::timeline::Timeline;
use crate::error::{Error, Result};

pub(super) struct Samples<'a> {
    pub(super) timeline: &'a mut Timeline,
    pub(super) swap_iq: bool,
    /// Those of the rows that were read.
    pub(super) faults: Vec<Fault>,
}

impl Samples<'_> {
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
        let count = self.timeline.read(first, out)?;
        Ok(self.clean(&mut out[..count]))
    }

    /// A neighbour's bad samples are its own fault, and only kept from spreading.
    fn read_row(
        &mut self,
        (pulse, own): (u64, Range<u64>),
        first: u64,
        out: &mut [Complex32],
    ) -> Result<usize> {
        let count = self.timeline.read(first, out)?;
        let [start, end] =
            [own.start, own.end].map(|at| at.saturating_sub(first).min(count as u64) as usize);
        let row = Row { pulse, position: own.start };
        self.faults.extend(self.timeline.missing(own).map(|missing| row.dropped(missing)));
        row.check(&mut out[start..end], &mut self.faults);
        Ok(self.clean(&mut out[..count]))
    }

    fn resumes(&self, position: u64) -> u64 {
        self.timeline.resumes(position)
    }
}
