//! A dwell that has been read, and what is wrong with it.

use std::fmt;
use std::ops::Range;

use num_complex::Complex32;
use subpulse_condition::Note;

/// What is wrong with some samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// I or Q is NaN.
    NotANumber,
    /// I or Q is infinite, or too large for 32 bits.
    Infinite,
    /// The recorder lost them.
    Dropped,
    /// Their pulse was not found where the leakage was followed.
    Misplaced,
}

/// Bad samples of one kind in one pulse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    kind: FaultKind,
    pulse: u64,
    sample: u64,
    position: u64,
    count: u64,
}

impl Fault {
    /// What is wrong.
    pub fn kind(&self) -> FaultKind {
        self.kind
    }

    /// The pulse, counted from the recording's first.
    pub fn pulse(&self) -> u64 {
        self.pulse
    }

    /// The first bad sample, counted from the start of the pulse's row.
    pub fn sample(&self) -> u64 {
        self.sample
    }

    /// How many samples are bad.
    pub fn count(&self) -> u64 {
        self.count
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { count, pulse, sample, position, .. } = self;
        let kind = match self.kind {
            FaultKind::NotANumber => "NaN",
            FaultKind::Infinite => "infinite",
            FaultKind::Dropped => "dropped",
            FaultKind::Misplaced => "misplaced",
        };
        let samples = if *count == 1 { "sample at" } else { "samples from" };
        write!(
            formatter,
            "{count} {kind} {samples} pulse {pulse}, sample {sample} (sample {position} of the recording)"
        )
    }
}

/// One pulse's place in the recording.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub(super) pulse: u64,
    pub(super) position: u64,
}

impl Row {
    fn fault(self, kind: FaultKind, sample: u64, count: u64) -> Fault {
        Fault { kind, pulse: self.pulse, sample, position: self.position + sample, count }
    }

    pub(super) fn misplaced(self, samples: usize) -> Fault {
        self.fault(FaultKind::Misplaced, 0, samples as u64)
    }

    pub(super) fn dropped(self, missing: Range<u64>) -> Fault {
        self.fault(FaultKind::Dropped, missing.start - self.position, missing.end - missing.start)
    }

    /// Notes the row's samples that are not finite, and sets them to zero.
    pub(super) fn check(
        self,
        (samples, channels): (&mut [Complex32], usize),
        faults: &mut Vec<Fault>,
    ) {
        if all_finite(samples) {
            return;
        }
        for kind in [FaultKind::NotANumber, FaultKind::Infinite] {
            let is_bad =
                |s: &Complex32| !s.is_finite() && s.is_nan() == (kind == FaultKind::NotANumber);
            if let Some(first) = samples.iter().position(is_bad) {
                faults.push(self.fault(
                    kind,
                    (first / channels) as u64,
                    samples.iter().filter(|s| is_bad(s)).count() as u64,
                ));
            }
        }
        zero_non_finite(samples);
    }
}

/// Only an exponent of all ones carries into the sign bit. With no branch, this vectorises.
fn all_finite(samples: &[Complex32]) -> bool {
    let words: &[u32] = bytemuck::cast_slice(samples);
    words.iter().fold(0, |seen, word| seen | (word & 0x7f80_0000).wrapping_add(0x0080_0000)) >> 31
        == 0
}

pub(super) fn zero_non_finite(samples: &mut [Complex32]) {
    if all_finite(samples) {
        return;
    }
    samples
        .iter_mut()
        .filter(|sample| !sample.is_finite())
        .for_each(|sample| *sample = Complex32::ZERO);
}

pub(super) fn swap_iq(samples: &mut [Complex32]) {
    samples.iter_mut().for_each(|sample| *sample = Complex32::new(sample.im, sample.re));
}

/// A dwell that is in its buffer, but not ready for use before [`check`](Self::check).
///
/// The step is apart from the read so that threads which share a reader do it outside their lock.
#[derive(Debug)]
#[must_use = "the samples are not ready before `check`"]
pub struct UncheckedDwell {
    pub(super) dwell: Dwell,
    pub(super) gate: usize,
    pub(super) channels: usize,
    pub(super) position: u64,
    pub(super) swap_iq: bool,
}

impl UncheckedDwell {
    /// The dwell's number in the recording.
    pub fn index(&self) -> u64 {
        self.dwell.index
    }

    /// Finds the faults in the buffer that the dwell was read into, and sets bad samples to zero.
    /// Also exchanges I and Q, if that was asked for.
    pub fn check(self, samples: &mut [Complex32]) -> Dwell {
        let mut dwell = self.dwell;
        for (row, samples) in
            (0..dwell.pulses as u64).zip(samples.chunks_mut(self.gate * self.channels))
        {
            let place = Row {
                pulse: dwell.first_pulse + row,
                position: self.position + row * self.gate as u64,
            };
            place.check((samples, self.channels), &mut dwell.faults);
            if self.swap_iq {
                swap_iq(samples);
            }
        }
        dwell.faults.sort_by_key(|fault| (fault.pulse, fault.position));
        dwell
    }
}

/// A dwell's place in the recording, and its faults. The samples are in the caller's buffer.
#[derive(Clone, Debug, PartialEq)]
pub struct Dwell {
    pub(super) index: u64,
    pub(super) first_pulse: u64,
    pub(super) pulses: usize,
    pub(super) faults: Vec<Fault>,
    pub(super) paused_s: f64,
    pub(super) notes: Vec<Note>,
}

// None of its numbers is ever NaN.
impl Eq for Dwell {}

impl Dwell {
    /// How long the recording paused before this dwell, by its time stamps. That much is to be added to
    /// the radar's [times](subpulse_radar::Radar::pulse_time_s).
    pub fn paused_s(&self) -> f64 {
        self.paused_s
    }

    /// [Timing](subpulse_condition::NoteKind::Timing) notes on lost samples and pauses within it.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The dwell's number in the recording, from 0.
    pub fn index(&self) -> u64 {
        self.index
    }

    /// The number in the recording of the pulse in the first row.
    pub fn first_pulse(&self) -> u64 {
        self.first_pulse
    }

    /// The rows that hold a pulse: all, except in a [partial](crate::DwellReader::with_partial_dwell) last dwell.
    pub fn pulses(&self) -> usize {
        self.pulses
    }

    /// The faults, in the order of time.
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }

    /// Whether any pulse has a fault.
    pub fn is_spoiled(&self) -> bool {
        !self.faults.is_empty()
    }

    /// Whether the pulse in `row` of the buffer has a fault.
    pub fn is_row_spoiled(&self, row: usize) -> bool {
        self.faults
            .binary_search_by_key(&self.first_pulse.saturating_add(row as u64), Fault::pulse)
            .is_ok()
    }
}
