use std::fmt;
use std::ops::Range;
use std::path::PathBuf;

use num_complex::Complex32;
use subpulse_radar::Radar;

use super::Recording;
use super::cutter::{Cutter, MARGIN, pulse_position};
use super::dwell::{Dwell, Fault, Row, UncheckedDwell};
use super::reorder::Ordered;
use super::timeline::Timeline;
use crate::Utc;
use crate::error::{Error, Result};
use crate::storage::{element_count, squeezed};

/// Reads a recording one dwell at a time, in constant memory, into the caller's buffer.
///
/// See the [crate's example](crate).
pub struct DwellReader {
    path: PathBuf,
    radar: Radar,
    timeline: Timeline,
    /// `None` if the recording is rows already.
    cutter: Option<Cutter>,
    start: f64,
    start_time: Option<Utc>,
    swap_iq: bool,
    layout: &'static str,
    warnings: Vec<String>,
    range: Range<u64>,
    next: u64,
    partial: bool,
}

impl fmt::Debug for DwellReader {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "DwellReader({:?}, at dwell {})", self.path, self.next)
    }
}

impl DwellReader {
    pub(super) fn new(recording: Recording, radar: &Radar) -> Result<Self> {
        let mut warnings = recording.contents.warnings.clone();
        recording.check_agreement(radar, &mut warnings)?;
        let mut array = recording.choose(Some(radar))?;
        if element_count(&array.shape) == 0 || array.parts.len().is_some_and(|(len, _)| len == 0) {
            return Err(recording.invalid("it is empty: it holds no samples"));
        }
        recording.check_complex(&array, &mut warnings)?;
        let shape = squeezed(&array.shape);
        let reading = recording.reading(&shape, radar, &mut warnings)?;
        array.parts.planes_mut().iter().try_for_each(|plane| plane.bytes.unpack())?;
        let samples = Ordered::new(array, reading.axes);
        let continuous =
            recording.is_continuous(radar, shape.len() <= 1, samples.is_sequential())?;
        let stored = samples.parts.len().map(|(len, _)| len);
        let gaps = recording.gaps(stored, Some(radar).filter(|_| !continuous), &mut warnings)?;
        let mut timeline = Timeline::new(samples, gaps);
        let start = recording.start(&mut timeline, radar, continuous, &mut warnings)?;
        let plane = timeline.samples.parts.plane();
        if continuous {
            // Rows overlap by the interpolator's reach, and by more if the gate is long.
            let behind = radar
                .recorded_pulse()
                .map_or(0.0, |_| radar.gate().delay_s().abs() * radar.sample_rate_hz());
            plane.bytes.remember(
                (radar.row_samples() + behind as usize + 2 * MARGIN) * plane.step as usize,
            );
        }
        let layout = match (continuous, shape.len()) {
            (true, _) => "a continuous stream, cut at each pulse",
            (false, ..=1) => "one row of samples after another",
            (false, _) => reading.name,
        };
        let first_sample_s =
            if continuous { -start / radar.sample_rate_hz() } else { radar.gate().delay_s() };
        let start_time = recording
            .contents
            .times
            .first()
            .filter(|(sample, _)| *sample == 0)
            .and_then(|(_, time)| time.after(-first_sample_s));
        let reader = Self {
            start_time,
            swap_iq: recording.options.swap_iq,
            path: recording.path,
            radar: radar.clone(),
            cutter: continuous.then(|| Cutter::new(radar, start)),
            range: 0..u64::MAX,
            next: 0,
            partial: false,
            timeline,
            start,
            layout,
            warnings,
        };
        if reader.pulse_count() == Some(0) { Err(reader.too_short()) } else { Ok(reader) }
    }

    /// Reads only these dwells. The start is reached by seeking, except in a pipe.
    #[must_use]
    pub fn with_range(self, dwells: Range<u64>) -> Self {
        Self { next: dwells.start, range: dwells, ..self }
    }

    /// Also yields the whole pulses of a last dwell that the recording ends in.
    #[must_use]
    pub fn with_partial_dwell(self) -> Self {
        Self { partial: true, ..self }
    }

    /// How the samples are taken to lie, for people.
    pub fn layout(&self) -> &'static str {
        self.layout
    }

    /// The sample at which the first pulse starts, as given or found.
    pub fn start_sample(&self) -> f64 {
        self.start
    }

    /// When the first pulse starts, if the recording says when its first sample was taken.
    pub fn start_time(&self) -> Option<Utc> {
        self.start_time
    }

    /// The number of samples that the recorder says it lost.
    pub fn dropped_samples(&self) -> u64 {
        self.timeline.dropped()
    }

    /// What the user should know before trusting the results.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The whole pulses in the recording. Known for a pipe only once it has ended.
    pub fn pulse_count(&self) -> Option<u64> {
        let len = self.timeline.len()?;
        Some(match &self.cutter {
            Some(cutter) => cutter.pulses_within(&self.radar, len),
            None => len.saturating_sub(self.start as u64) / self.radar.row_samples() as u64,
        })
    }

    /// How many dwells [`read`](Self::read) yields in all, within the range.
    pub fn dwell_count(&self) -> Option<u64> {
        let (pulses, per_dwell) = (self.pulse_count()?, self.radar.pulses_per_dwell() as u64);
        let dwells = if self.partial { pulses.div_ceil(per_dwell) } else { pulses / per_dwell };
        Some(dwells.min(self.range.end).saturating_sub(self.range.start))
    }

    /// A warning on what follows the last dwell (or pulse, with partial dwells), if anything does
    /// and the range reaches it.
    pub fn leftover(&self) -> Option<String> {
        let (pulses, per_dwell) = (self.pulse_count()?, self.radar.pulses_per_dwell() as u64);
        let used = if self.partial { pulses } else { pulses - pulses % per_dwell };
        let end = match self.cutter {
            Some(_) => (self.start + pulse_position(&self.radar, used)).ceil() as u64,
            None => self.start as u64 + used * self.radar.row_samples() as u64,
        };
        let (samples, bytes) =
            (self.timeline.len()?.saturating_sub(end), self.timeline.samples.parts.len()?.1);
        if (samples, bytes) == (0, 0) || !self.range.contains(&(pulses / per_dwell)) {
            return None;
        }
        let bytes = if bytes > 0 { format!(" and {bytes} bytes") } else { String::new() };
        Some(if self.partial {
            format!("it ends inside pulse {used}: {samples} samples{bytes} are left over")
        } else {
            let (dwell, spare) = (used / per_dwell, pulses - used);
            format!(
                "it ends inside dwell {dwell}: {samples} samples{bytes} are left over ({spare} whole pulses of {per_dwell})"
            )
        })
    }

    fn too_short(&self) -> Error {
        let (gate, pulses) = (self.radar.row_samples(), self.radar.pulses_per_dwell());
        let held = self.timeline.len().unwrap_or(0).saturating_sub(self.start as u64);
        let after =
            if self.start > 0.0 { format!(" after --start {}", self.start) } else { String::new() };
        let needed = match self.cutter {
            Some(_) => format!(
                "{:.0} samples ({pulses} pulses)",
                pulse_position(&self.radar, pulses as u64)
            ),
            None => format!(
                "{} samples ({pulses} [[burst]] pulses × {gate} [gate] samples)",
                pulses * gate
            ),
        };
        Error::content(
            &self.path,
            format!(
                "it holds {held} samples{after}, less than one dwell of {needed}; check the radar file and the sample type"
            ),
        )
    }

    /// Fills `samples` with the next dwell, one row of gate samples a pulse; `None` after the last.
    ///
    /// Fails if the buffer's length is not [`Radar::samples_per_dwell`], or if the recording does
    /// not hold even one dwell.
    pub fn read(&mut self, samples: &mut [Complex32]) -> Result<Option<UncheckedDwell>> {
        let (gate, expected) = (self.radar.row_samples(), self.radar.samples_per_dwell());
        if samples.len() != expected {
            return Err(Error::BufferLength { given: samples.len(), expected });
        }
        let index = self.next;
        // Positions stay far from overflow, and no recording comes near this one.
        let first_sample = index.checked_mul(expected as u64).filter(|&first| first < 1 << 56);
        let Some(first_sample) = first_sample.filter(|_| index < self.range.end) else {
            return Ok(None);
        };
        let (first_pulse, position) =
            (self.radar.first_pulse(index), self.start as u64 + first_sample);
        let mut faults = Vec::new();
        let pulses = self.read_rows(first_pulse, position, samples, &mut faults)?;
        let wanted = if self.partial { 1 } else { self.radar.pulses_per_dwell() };
        if pulses < wanted {
            return if index == 0 { Err(self.too_short()) } else { Ok(None) };
        }
        samples[pulses * gate..].fill(Complex32::ZERO);
        self.next += 1;
        let dwell = Dwell { index, first_pulse, pulses, faults };
        Ok(Some(UncheckedDwell { dwell, gate, position, swap_iq: self.swap_iq }))
    }

    /// Returns the number of whole rows.
    fn read_rows(
        &mut self,
        first_pulse: u64,
        position: u64,
        samples: &mut [Complex32],
        faults: &mut Vec<Fault>,
    ) -> Result<usize> {
        let gate = self.radar.row_samples();
        let Some(cutter) = &mut self.cutter else {
            let rows = self.timeline.read(position, samples)? / gate;
            for row in 0..rows as u64 {
                let place =
                    Row { pulse: first_pulse + row, position: position + row * gate as u64 };
                let missing = self.timeline.missing(place.position..place.position + gate as u64);
                faults.extend(missing.map(|missing| place.dropped(missing)));
            }
            return Ok(rows);
        };
        for (index, row) in samples.chunks_mut(gate).enumerate() {
            if !cutter.cut(
                &mut self.timeline,
                &self.radar,
                first_pulse + index as u64,
                row,
                faults,
            )? {
                return Ok(index);
            }
        }
        Ok(self.radar.pulses_per_dwell())
    }
}
