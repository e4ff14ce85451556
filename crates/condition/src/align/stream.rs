use std::ops::Range;

use num_complex::Complex32;

/// Every sample of a recording, in the order of time. It is read mostly forwards.
pub trait Stream {
    /// Why it could not be read, or aligned.
    type Error: From<crate::Error>;

    /// Fills as much of `out` as there are samples for, from sample `first` on, and returns how
    /// many. They must be finite.
    fn read(&mut self, first: u64, out: &mut [Complex32]) -> Result<usize, Self::Error>;

    /// The same, for the row of a pulse to which the samples `own` belong.
    fn read_row(
        &mut self,
        (_pulse, _own): (u64, Range<u64>),
        first: u64,
        out: &mut [Complex32],
    ) -> Result<usize, Self::Error> {
        self.read(first, out)
    }

    /// Makes the reads that follow those of this channel of an array. The first is the one whose leakage is followed.
    fn select(&mut self, _channel: usize) {}

    /// The first sample from `position` on that does not lie in a known gap.
    fn resumes(&self, position: u64) -> u64 {
        position
    }
}

impl Stream for &[Complex32] {
    type Error = crate::Error;

    fn read(&mut self, first: u64, out: &mut [Complex32]) -> Result<usize, Self::Error> {
        let rest = &self[first.min(self.len() as u64) as usize..];
        let count = rest.len().min(out.len());
        out[..count].copy_from_slice(&rest[..count]);
        Ok(count)
    }
}

/// Makes `buffer` the `length` samples from `first` on, with zeros before and after the recording.
/// Returns how many lie before its end.
pub(super) fn read_padded<E>(
    (first, length): (i64, usize),
    buffer: &mut Vec<Complex32>,
    read: impl FnOnce(u64, &mut [Complex32]) -> Result<usize, E>,
) -> Result<usize, E> {
    buffer.clear();
    buffer.resize(length, Complex32::ZERO);
    let early = (first.min(0).unsigned_abs() as usize).min(length);
    let count = early + read(first.max(0) as u64, &mut buffer[early..])?;
    buffer[count..].fill(Complex32::ZERO);
    Ok(count)
}
