use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::Path;

use subpulse::{Processing, Reason};
use subpulse_io::{Channel, DwellReader, RadarFile, Recording, Utc};

use crate::check::is_sum_cancelled;
use crate::{Error, Notice, Source};

/// A recording with its radar and settings, ready for [`process`](Self::process),
/// [`pulses`](Self::pulses) or [`track`](Self::track).
///
/// See the [crate's example](crate).
///
/// The [crate's example](crate) shows it at work.
#[derive(Debug)]
#[must_use = "nothing is read until the job is run"]
pub struct Job {
    pub(crate) source: Source,
    pub(crate) reader: DwellReader,
    pub(crate) processing: Processing,
    pub(crate) waveforms: Vec<usize>,
    pub(crate) threads: Option<NonZeroUsize>,
    pub(crate) notices: Vec<Notice>,
}

impl Job {
    /// Opens a recording that describes its own radar, as those of `subpulse simulate` do.
    ///
    /// Fails if it cannot be read, or has no such description.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let recording = Recording::open(path)?;
        let radar = recording.radar_file()?.ok_or_else(|| Self::lacks_radar(&recording))?;
        Self::new(recording, &radar)
    }

    /// The error for a recording that came without a radar.
    #[doc(hidden)]
    pub fn lacks_radar(recording: &Recording) -> Error {
        let name = recording.path().display();
        Error::unsuitable(&format!(
            "{name} does not describe its radar; name a radar file with <radar>"
        ))
    }

    /// Fits a recording to its radar. [`ReadOptions`](subpulse_io::ReadOptions) opens one that
    /// leaves something unclear.
    ///
    /// Fails if the two contradict each other, or the recording holds no whole pulse.
    pub fn new(recording: Recording, radar: &RadarFile) -> Result<Self, Error> {
        let (name, files) = (recording.path().into(), [recording.files(), radar.files()].concat());
        let (origin, options) = recording.opened_as();
        let is_sum = options.channel() == Some(Channel::Sum) && !origin.is_pipe();
        let is_cancelled = is_sum && is_sum_cancelled(origin, options, radar);
        let reader = recording.into_dwells(radar.radar())?;
        let source = Source {
            name,
            files,
            dwells: None,
            radar: reader.radar().clone(),
            start_time: reader.start_time(),
            doubt: is_cancelled.then_some(Reason::ChannelSum),
            first_tuning_hz: reader.alignment().map(|seen| seen.tuning_error_hz),
        };
        let (mut notices, processing) = (source.opening(&reader), *radar.processing());
        notices.extend(is_cancelled.then(|| source.warning("the sum of its channels cancels an echo, since their phases differ; use <channel> all")));
        Ok(Self { source, reader, processing, waveforms: Vec::new(), threads: None, notices })
    }

    /// Reads only these dwells. Default: all.
    pub fn with_dwells(mut self, dwells: Range<u64>) -> Self {
        self.source.dwells = Some(dwells.clone());
        Self { reader: self.reader.with_range(dwells), ..self }
    }

    /// Says when the first pulse starts. Default: what the recording says.
    pub fn with_start_time(mut self, start_time: Utc) -> Self {
        self.source.start_time = Some(start_time);
        self
    }

    /// Replaces the radar file's `[processing]` table.
    pub fn with_processing(self, processing: Processing) -> Self {
        Self { processing, ..self }
    }

    /// Uses only the pulses that carry these waveforms, by their index in the radar. Default, and
    /// with none: all.
    ///
    /// Fails if the radar has no such waveform.
    pub fn with_waveforms(self, waveforms: &[usize]) -> Result<Self, Error> {
        let count = self.source.radar.waveforms().len();
        match waveforms.iter().find(|&&index| index >= count) {
            Some(index) => Err(Error::unsuitable(&format!(
                "<waveforms> names {index}, but those of {} are numbered 0 to {}",
                self.source.radar_path().display(),
                count - 1
            ))),
            None => Ok(Self { waveforms: waveforms.to_vec(), ..self }),
        }
    }

    /// Works on up to so many threads. Results do not depend on it. Default, and with 0: one a core.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: NonZeroUsize::new(threads), ..self }
    }

    /// The recording.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The settings that it will be processed with.
    pub fn processing(&self) -> &Processing {
        &self.processing
    }

    /// The waveforms that were chosen; none stands for all.
    pub fn waveforms(&self) -> &[usize] {
        &self.waveforms
    }

    /// The whole dwells that will be read; `None` for a pipe.
    pub fn dwell_count(&self) -> Option<u64> {
        self.reader.dwell_count()
    }

    /// What opening the recording has shown. Notices that are not taken come first in the run.
    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    /// For those who want the samples themselves.
    pub fn into_reader(self) -> (Source, DwellReader) {
        (self.source, self.reader)
    }

    /// Also reads the whole pulses of a last dwell that the recording ends in.
    pub(crate) fn with_partial_dwell(self) -> Self {
        Self { reader: self.reader.with_partial_dwell(), ..self }
    }

    /// Blames the radar's description for a plan that failed.
    pub(crate) fn planned<T>(&self, plan: Result<T, subpulse::Error>) -> Result<T, Error> {
        plan.map_err(|source| Error::Settings { path: self.source.radar_path().into(), source })
    }
}
