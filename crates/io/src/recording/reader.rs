use std::fmt;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;

use num_complex::Complex32;
use subpulse_condition::{Aligner, Alignment, Note, NoteKind};
use subpulse_radar::Radar;

use super::Recording;
use super::clock::{Clock, in_rows_s};
use super::dwell::{Dwell, Row, UncheckedDwell};
use super::reorder::Ordered;
use super::samples::Samples;
use super::timeline::Timeline;
use crate::error::{Error, Result};
use crate::storage::{element_count, squeezed};
use crate::{Message, Utc};

/// A time stamp that is later by less than this within a dwell is put down to the host's clock.
const SURE_PAUSE_S: f64 = 0.1;

/// Reads a recording one dwell at a time, in constant memory, into the caller's buffer.
///
/// See the [crate's example](crate).
pub struct DwellReader {
    path: PathBuf,
    radar: Radar,
    timeline: Timeline,
    /// `None` if the recording is rows already.
    aligner: Option<Aligner>,
    start: f64,
    clock: Clock,
    /// Dwells of which nothing was recorded are passed over.
    skips_pauses: bool,
    count_filled: Option<Box<dyn Fn() -> Result<u64> + Send + Sync>>,
    swap_iq: bool,
    layout: &'static str,
    warnings: Vec<String>,
    messages: Vec<Message>,
    range: Range<u64>,
    next: u64,
    partial: bool,
}

// Only the FFT plans keep these from being derived, and a plan never changes.
impl UnwindSafe for DwellReader {}
impl RefUnwindSafe for DwellReader {}

impl fmt::Debug for DwellReader {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "DwellReader({:?}, at dwell {})", self.path, self.next)
    }
}

impl DwellReader {
    pub(super) fn new(recording: Recording, described: &Radar) -> Result<Self> {
        let recording = recording.reopened_for(described)?;
        // What is wrong with a cut file may be only that.
        let Some(cut) = recording.contents.cut.clone() else {
            return Self::fitted(recording, described);
        };
        let (path, needed) = (recording.path.clone(), recording.options.needed_dwells);
        let reader = Self::fitted(recording, described)
            .ok()
            .filter(|reader| reader.timeline.samples.is_sequential());
        let whole = reader.as_ref().and_then(Self::dwell_count).unwrap_or(0);
        let reader = reader.filter(|_| needed.is_some_and(|needed| needed <= whole));
        reader.map(|reader| reader.with_range(0..whole)).ok_or_else(|| {
            Error::content(&path, format!("{cut}; copy it again{}", still_whole(whole)))
        })
    }

    fn fitted(recording: Recording, described: &Radar) -> Result<Self> {
        // The layout is that of each channel alone.
        let radar = &recording.with_array(described, None)?;
        let mut warnings = recording.contents.warnings.clone();
        recording.check_agreement(radar, &mut warnings)?;
        let mut array = recording.choose(Some((radar, described.channels())), &mut warnings)?;
        let received = &recording.as_received(described, array.parts.channels())?;
        if element_count(&array.shape) == 0 || array.parts.len().is_some_and(|(len, _)| len == 0) {
            return Err(recording.invalid("it is empty: it holds no samples"));
        }
        recording.check_complex(&array, radar, &mut warnings)?;
        let shape = squeezed(&array.shape);
        let reading = recording.reading(&shape, radar, &mut warnings)?;
        array.parts.planes_mut().iter().try_for_each(|plane| plane.bytes.unpack())?;
        let samples = Ordered::new(array, reading.axes);
        let continuous =
            recording.is_continuous(radar, shape.len() <= 1, samples.is_sequential())?;

        let stored = samples.parts.len().map(|(len, _)| len);
        let (gaps, pauses) =
            recording.gaps(stored, Some(radar).filter(|_| !continuous), &mut warnings)?;
        let mut timeline = Timeline::new(samples, gaps);
        let aligner = continuous
            .then(|| recording.aligner(&mut timeline, received, &mut warnings))
            .transpose()?;
        let start = aligner
            .as_ref()
            .map_or_else(|| recording.given_start(false), |aligner| Ok(aligner.start()))?;
        let layout = match (continuous, shape.len()) {
            (true, _) => "a continuous stream, cut at each pulse",
            (false, ..=1) => "one row of samples after another",
            (false, _) => reading.name,
        };
        let stamps: Vec<_> = recording
            .contents
            .times
            .iter()
            .map(|&(sample, time)| (timeline.position(sample), time))
            .collect();
        let running_s = |sample: u64| {
            if continuous {
                (sample as f64 - start) / radar.sample_rate_hz()
            } else {
                in_rows_s(radar, start as u64, sample)
            }
        };
        let clock = Clock::new(&stamps, running_s, &mut warnings).with_counted(pauses);
        let messages: Vec<_> = warnings.iter().map(|warning| Message::new(warning)).collect();
        let reader = Self {
            clock,
            skips_pauses: recording.contents.has_pauses
                || timeline.dropped() > crate::limits::FILLED_SAMPLES,
            swap_iq: recording.options.swap_iq,
            count_filled: recording.contents.count_filled,
            path: recording.path,
            radar: aligner.as_ref().map_or(received, Aligner::radar).clone(),
            aligner,
            range: 0..u64::MAX,
            next: 0,
            partial: false,
            timeline,
            start,
            layout,
            warnings: messages.iter().map(Message::to_string).collect(),
            messages,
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
        self.clock.start
    }

    /// The radar to process the dwells with. It is the one that was given, unless the leakage shows
    /// other pulse intervals, or a [channel](crate::Channel) was chosen.
    pub fn radar(&self) -> &Radar {
        &self.radar
    }

    /// What the leakage has shown so far, if it is [followed](crate::Start::Leakage).
    pub fn alignment(&self) -> Option<Alignment> {
        self.aligner.as_ref()?.alignment()
    }

    /// The number of samples that the recorder says it lost.
    pub fn dropped_samples(&self) -> u64 {
        self.timeline.dropped()
    }

    /// The spans of dwells that [`read`](Self::read) passes over, since they lie wholly in a pause.
    #[doc(hidden)]
    pub fn paused_dwells(&self) -> impl Iterator<Item = Range<u64>> {
        let length = self.position(self.radar.pulses_per_dwell() as u64) - self.position(0);
        let dwells = move |sample: u64| (sample as f64 - self.position(0)) / length;
        let gaps = self.timeline.missing(0..u64::MAX).filter(|_| self.skips_pauses);
        gaps.map(move |gap| dwells(gap.start).ceil() as u64..dwells(gap.end) as u64)
            .filter(|span| !span.is_empty())
    }

    /// The samples that a continuous Digital RF channel has fill in place of; 0 in other formats.
    ///
    /// Counting them reads the whole channel, so this is `None` if it has over `most` samples.
    #[doc(hidden)]
    pub fn filled_samples(&self, most: u64) -> Result<Option<u64>> {
        match &self.count_filled {
            None => Ok(Some(0)),
            Some(count) => self
                .timeline
                .samples
                .parts
                .len()
                .filter(|len| len.0 <= most)
                .map(|_| count())
                .transpose(),
        }
    }

    /// What the user should know before trusting the results.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The same, with the options that they name.
    pub fn messages(&self) -> &[Message] {
        &self.messages
    }

    /// The whole pulses in the recording. Known for a pipe only once it has ended.
    pub fn pulse_count(&self) -> Option<u64> {
        let len = self.timeline.len()?;
        Some(match &self.aligner {
            Some(aligner) => aligner.pulses_within(len),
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
        let end = self.position(used).ceil() as u64;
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

    /// The bytes after the last whole dwell, and those of a sample.
    #[doc(hidden)]
    pub fn spare_bytes(&self) -> (u64, u64) {
        let (parts, per_dwell) =
            (&self.timeline.samples.parts, self.radar.pulses_per_dwell() as u64);
        let end =
            self.position(self.pulse_count().unwrap_or(0) / per_dwell * per_dwell).ceil() as u64;
        let (samples, step) =
            (self.timeline.len().unwrap_or(0).saturating_sub(end), parts.plane().step);
        (samples * step + parts.len().map_or(0, |len| len.1), step)
    }

    #[doc(hidden)]
    pub fn is_continuous(&self) -> bool {
        self.aligner.is_some()
    }

    /// The sample at which a pulse, or its row, starts.
    fn position(&self, pulse: u64) -> f64 {
        match &self.aligner {
            Some(aligner) => aligner.position(pulse),
            None => self.start + pulse as f64 * self.radar.row_samples() as f64,
        }
    }

    /// Moves on to the dwell in which a pause ends, if the next lies wholly in one.
    fn skip_pause(&mut self) {
        let start = self.position(self.radar.first_pulse(self.next));
        let length = self.position(self.radar.pulses_per_dwell() as u64) - self.position(0);
        self.next += ((self.timeline.resumes(start as u64) as f64 - start) / length) as u64;
    }

    fn too_short(&self) -> Error {
        let (gate, pulses) = (self.radar.row_samples(), self.radar.pulses_per_dwell());
        let held = self.timeline.len().unwrap_or(0).saturating_sub(self.start as u64);
        let after =
            if self.start > 0.0 { format!(" after <start> {}", self.start) } else { String::new() };
        let needed = match self.aligner {
            Some(_) => {
                format!("{:.0} samples ({pulses} pulses)", self.radar.pulse_position(pulses as u64))
            }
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

    /// Fills `samples` with the next dwell, one [row](Radar::row_values) a pulse; `None` after the last.
    ///
    /// Fails if the buffer's length is not [`Radar::samples_per_dwell`], or if the recording does
    /// not hold even one dwell.
    pub fn read(&mut self, samples: &mut [Complex32]) -> Result<Option<UncheckedDwell>> {
        let (gate, expected) = (self.radar.row_samples(), self.radar.samples_per_dwell());
        if samples.len() != expected {
            return Err(Error::BufferLength { given: samples.len(), expected });
        }
        if self.skips_pauses && self.next < 1 << 56 {
            self.skip_pause();
        }
        let index = self.next;
        // Positions stay far from overflow, and no recording comes near this one.
        let first_sample = index
            .checked_mul((gate * self.radar.pulses_per_dwell()) as u64)
            .filter(|&first| first < 1 << 56);
        let Some(first_sample) = first_sample.filter(|_| index < self.range.end) else {
            return Ok(None);
        };
        let (first_pulse, position) =
            (self.radar.first_pulse(index), self.start as u64 + first_sample);
        let mut dwell = Dwell {
            index,
            first_pulse,
            pulses: 0,
            faults: Vec::new(),
            paused_s: 0.0,
            notes: Vec::new(),
        };
        self.read_rows(&mut dwell, position, samples).map_err(|error| {
            let problem = match &error {
                Error::Read { source, .. } if source.kind() == std::io::ErrorKind::Other => {
                    source.to_string()
                }
                Error::Content { message, .. } => message.spelt(|option| format!("<{option}>")),
                _ => return error,
            };
            let earlier = still_whole(if self.range.start == 0 { index } else { 0 });
            Error::content(&self.path, format!("in dwell {index}, {problem}{earlier}"))
        })?;
        let pulses = dwell.pulses;
        let wanted = if self.partial { 1 } else { self.radar.pulses_per_dwell() };
        if pulses < wanted {
            return if index == 0 { Err(self.too_short()) } else { Ok(None) };
        }
        samples[pulses * self.radar.row_values()..].fill(Complex32::ZERO);
        self.next += 1;
        // A pulse may start a little before the stamp that belongs to it.
        let [first, last] = [0, pulses as u64 - 1].map(|row| {
            self.clock.paused_s(self.position(first_pulse + row) as u64 + gate as u64 / 2)
        });
        dwell.paused_s = first;
        dwell.notes.extend(
            (last - first > SURE_PAUSE_S)
                .then(|| Note::new(NoteKind::Timing).with("pause_s", last - first)),
        );
        Ok(Some(UncheckedDwell {
            dwell,
            gate,
            channels: self.radar.channels(),
            position,
            swap_iq: self.swap_iq && self.aligner.is_none(),
        }))
    }

    /// Gives the dwell its number of whole rows, and their faults.
    fn read_rows(
        &mut self,
        dwell: &mut Dwell,
        position: u64,
        samples: &mut [Complex32],
    ) -> Result<()> {
        let (gate, first_pulse) = (self.radar.row_samples(), dwell.first_pulse);
        let Some(aligner) = &mut self.aligner else {
            dwell.pulses = self.timeline.read(position, samples)? / gate;
            for row in 0..dwell.pulses as u64 {
                let place =
                    Row { pulse: first_pulse + row, position: position + row * gate as u64 };
                let missing = self.timeline.missing(place.position..place.position + gate as u64);
                dwell.faults.extend(missing.map(|missing| place.dropped(missing)));
            }
            return Ok(());
        };
        let mut stream = Samples::new(&mut self.timeline, &self.radar, self.swap_iq);
        let cut = aligner.cut(&mut stream, dwell.index, samples)?;
        let row = |pulse: u64| (pulse - first_pulse) as usize;
        stream.faults.retain(|fault| {
            row(fault.pulse()) < cut.pulses()
                && cut.missing().binary_search(&row(fault.pulse())).is_err()
        });
        let misplaced = |&row: &usize| {
            let pulse = first_pulse + row as u64;
            Row { pulse, position: aligner.position(pulse) as u64 }.misplaced(gate)
        };
        dwell.faults.extend(stream.faults.into_iter().chain(cut.missing().iter().map(misplaced)));
        dwell.pulses = cut.pulses();
        dwell.notes.extend(cut.note().cloned());
        Ok(())
    }
}

fn still_whole(dwells: u64) -> String {
    if dwells == 0 {
        String::new()
    } else {
        format!(", or take what is whole with <dwells> 0..{dwells}")
    }
}
