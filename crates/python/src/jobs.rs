//! Recordings, and the streams of their reports.

use std::ffi::OsString;
use std::fmt::Display;
use std::sync::{Arc, Mutex};

use anyhow::Context;
use pyo3::prelude::*;
use subpulse_drive::{DwellReport, Record, Run, Stop, Summary};
use subpulse_io::{Format, OutputFile};
use subpulse_present::calibration::SourceArgs;
use subpulse_present::checking::CheckArgs;
use subpulse_present::cubes;
use subpulse_present::messages::Listener;
use subpulse_present::pictures::{DwellPicture, Page, PulsePicture, TrackPicture};
use subpulse_present::recording::{Array, Given, RecordingArgs};
use subpulse_present::settings::{DwellSettings, JobArgs, PulseSettings};

use crate::array::ArrayFile;
use crate::calls::{Messages, go_on, interruptibly, locked, raised};
use crate::keywords::{Keywords, parse};
use crate::picture::Figure;
use crate::radar::Radar;
use crate::sliced::SlicedFile;

/// The header of a `.npy` file and the items that follow it, or else the whole as a file object.
type Npy<'py> = (Option<Vec<u8>>, Bound<'py, PyAny>);

/// The first dwell, the whole ones that follow unless it is a pipe, the end that was asked for, the
/// samples of a dwell, and the spans of dwells in which nothing was recorded.
type Extent = (u64, Option<u64>, u64, usize, Vec<(u64, u64)>);

/// An opened recording, good for one run.
#[pyclass(frozen, module = "subpulse._native")]
pub(crate) struct Job {
    job: Mutex<Option<subpulse_drive::Job>>,
    messages: Messages,
}

impl Job {
    /// Takes the job to a thread on which `work` starts or does what it is for.
    fn spend<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(subpulse_drive::Job, Audience) -> anyhow::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (job, messages) = (locked(&self.job).take(), self.messages.clone());
        interruptibly(py, Stop::default(), move |stop| {
            work(
                job.context("the job has been run")?,
                Audience { messages, noted: Mutex::default(), interrupt: stop.clone() },
            )
        })
    }
}

#[pymethods]
impl Job {
    #[new]
    fn new(
        py: Python<'_>,
        command: &str,
        recording: (OsString, Option<Npy<'_>>),
        radar: Option<&Radar>,
        keywords: Keywords,
        messages: Messages,
    ) -> PyResult<Self> {
        let (name, given) = (recording.0, given(recording.1, radar)?);
        let (name, heard, stop) = (Some(name), messages.clone(), Stop::default());
        let job = match command {
            "cube" => {
                let args: RecordingArgs = parse(keywords, name)?;
                interruptibly(py, stop, move |_| args.open(given, &heard))
            }
            "pulses" => {
                let args: JobArgs<PulseSettings> = parse(keywords, name)?;
                interruptibly(py, stop, move |_| args.open(given, &heard))
            }
            _ => {
                let args: JobArgs<DwellSettings> = parse(keywords, name)?;
                interruptibly(py, stop, move |_| args.open(given, &heard))
            }
        };
        Ok(Self { job: Mutex::new(Some(job?)), messages })
    }

    fn extent(&self, py: Python<'_>) -> PyResult<Extent> {
        self.spend(py, |job, _| {
            let (dwells, count) = (job.source().dwells().unwrap_or(0..u64::MAX), job.dwell_count());
            let (source, reader) = job.into_reader();
            let pauses = reader.paused_dwells().map(|pause| (pause.start, pause.end)).collect();
            Ok((dwells.start, count, dwells.end, source.radar().samples_per_dwell(), pauses))
        })
    }

    fn process(&self, py: Python<'_>) -> PyResult<Stream> {
        self.spend(py, |job, audience| {
            Ok(Stream::new(job.process()?, audience, |dwell| !dwell.notes().is_empty()))
        })
    }

    fn pulses(&self, py: Python<'_>) -> PyResult<Stream> {
        self.spend(py, |job, audience| {
            Ok(Stream::new(job.pulses()?, audience, |pulse| !pulse.notes().is_empty()))
        })
    }

    fn track(&self, py: Python<'_>) -> PyResult<Stream> {
        self.spend(py, |job, audience| Ok(Stream::new(job.track()?, audience, |_| false)))
    }

    /// All of `track`, with its page written to `path`.
    fn track_reported(&self, py: Python<'_>, path: OsString) -> PyResult<Batch> {
        self.spend(py, move |job, audience| {
            let mut page = Page::begin(OutputFile::create(path, &job.source().files())?)?;
            let (mut picture, mut run) = TrackPicture::watch(job)?;
            let mut rows = run.results(Vec::new(), Format::Csv);
            while let Some(track) = audience.next(&mut run)? {
                picture.add(&track);
                page.add(&track, &picture)?;
                rows.write(&track)?;
            }
            page.finish(&picture, run.summary())?.commit()?;
            Ok((
                String::from_utf8(rows.finish()?)?,
                audience.take_noted()?,
                Some(postcard::to_stdvec(run.summary())?),
            ))
        })
    }

    /// The search of `track` alone: each dwell's sightings, and the batch that has the notes.
    fn sight(&self, py: Python<'_>) -> PyResult<(Vec<Vec<u8>>, Batch)> {
        self.spend(py, |job, audience| {
            let (mut run, mut sighted) = (job.sight()?, Vec::new());
            while let Some(sightings) = audience.next(&mut run)? {
                sighted.push(postcard::to_stdvec(&sightings)?);
            }
            Ok((
                sighted,
                (String::new(), audience.take_noted()?, Some(postcard::to_stdvec(run.summary())?)),
            ))
        })
    }

    fn track_sighted(&self, py: Python<'_>, sighted: Vec<Vec<u8>>) -> PyResult<Stream> {
        self.spend(py, move |job, audience| {
            let read = sighted.iter().map(|bytes| Ok(postcard::from_bytes(bytes)?));
            Ok(Stream::new(
                job.track_sighted(read.collect::<anyhow::Result<_>>()?)?,
                audience,
                |_| false,
            ))
        })
    }

    /// Each channel's phase and gain.
    fn calibrate(&self, py: Python<'_>, keywords: Keywords) -> PyResult<(Vec<f64>, Vec<f64>)> {
        let source: SourceArgs = parse(keywords, None)?;
        self.spend(py, move |job, audience| {
            let calibration = source.calibrate(job, &audience)?;
            Ok((calibration.phases_deg().into(), calibration.gains_db().into()))
        })
    }

    /// The bytes of an `.npz` file.
    fn cubes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.spend(py, |job, audience| Ok(cubes::write(job, Vec::new(), &audience.messages)?.0))
    }

    fn draw_dwell(&self, py: Python<'_>) -> PyResult<Figure> {
        self.spend(py, |job, audience| {
            let (picture, mut run) = DwellPicture::watch(job)?;
            while audience.next(&mut run)?.is_some() {}
            picture.figure().map(Figure)
        })
    }

    fn draw_pulses(&self, py: Python<'_>) -> PyResult<Figure> {
        self.spend(py, |job, audience| {
            let (mut picture, mut run) = PulsePicture::watch(job)?;
            while let Some(pulse) = audience.next(&mut run)? {
                picture.add(&pulse);
            }
            picture.figure().map(Figure)
        })
    }

    fn draw_tracks(&self, py: Python<'_>) -> PyResult<Figure> {
        self.spend(py, |job, audience| {
            let (mut picture, mut run) = TrackPicture::watch(job)?;
            while let Some(track) = audience.next(&mut run)? {
                picture.add(&track);
            }
            audience.messages.tell(run.summary().warning(IN_FULL));
            picture.figure().map(Figure)
        })
    }
}

fn given(array: Option<Npy<'_>>, radar: Option<&Radar>) -> PyResult<Given> {
    let open = |(header, items): Npy<'_>| -> PyResult<Box<dyn Array>> {
        Ok(match header {
            Some(header) => Box::new(ArrayFile::new(header, &items)?),
            None => Box::new(SlicedFile(items.unbind())),
        })
    };
    Ok(Given { array: array.map(open).transpose()?, radar: radar.map(Radar::file) })
}

/// The answer as JSON, with keywords for flags.
#[pyfunction]
pub(crate) fn check(
    py: Python<'_>,
    recording: (OsString, Option<Npy<'_>>),
    radar: Option<&Radar>,
    keywords: Keywords,
    messages: Messages,
) -> PyResult<String> {
    let (args, given): (CheckArgs, _) =
        (parse(keywords, Some(recording.0))?, given(recording.1, radar)?);
    interruptibly(py, Stop::default(), move |_| {
        args.check(given, &messages, str::to_owned)?.to_json()
    })
}

const IN_FULL: &str = "return_notes=True";

/// The warning on the notes of the pieces of a run, from their summaries in order.
#[pyfunction]
pub(crate) fn summary_warning(summaries: Vec<Vec<u8>>, messages: Messages) -> PyResult<()> {
    let read: Result<Vec<Summary>, _> =
        summaries.iter().map(|bytes| postcard::from_bytes(bytes)).collect();
    let whole = read.map_err(raised)?.into_iter().reduce(Summary::followed_by);
    messages.tell(whole.and_then(|whole| whole.warning(IN_FULL)));
    Ok(())
}

/// Hears all of a run but its reports.
struct Audience {
    messages: Messages,
    noted: Mutex<Vec<DwellReport>>,
    interrupt: Stop,
}

impl Audience {
    fn next<T>(&self, run: &mut Run<T>) -> anyhow::Result<Option<T>> {
        let report = self.next_report(run)?;
        go_on(&self.interrupt)?;
        Ok(report)
    }

    fn take_noted(&self) -> anyhow::Result<String> {
        let mut lines = Vec::new();
        for dwell in locked(&self.noted).drain(..) {
            dwell.write_json(&mut lines)?;
        }
        Ok(String::from_utf8(lines)?)
    }
}

impl Listener for Audience {
    fn warn(&self, message: impl Display) {
        self.messages.warn(message);
    }

    fn remark(&self, message: impl Display) {
        self.messages.remark(message);
    }

    fn noted(&self, dwell: DwellReport) {
        locked(&self.noted).push(dwell);
    }

    fn has_left(&self) -> bool {
        self.interrupt.is_stopped()
    }
}

/// Some reports as CSV; as JSON lines, those that were asked for or have notes; and after the
/// last, the run's summary.
type Batch = (String, String, Option<Vec<u8>>);

/// Takes the next report, or all that are left.
type Take = dyn FnMut(bool) -> anyhow::Result<Batch> + Send;

#[pyclass(frozen, module = "subpulse._native")]
pub(crate) struct Stream {
    take: Arc<Mutex<Take>>,
    interrupt: Stop,
}

impl Stream {
    fn new<T: Record + Send + 'static>(
        mut run: Run<T>,
        audience: Audience,
        has_notes: fn(&T) -> bool,
    ) -> Self {
        let interrupt = audience.interrupt.clone();
        let take = move |is_single: bool| {
            let (mut rows, mut lines) = (run.results(Vec::new(), Format::Csv), Vec::new());
            let summary = loop {
                let Some(report) = audience.next(&mut run)? else {
                    break Some(postcard::to_stdvec(run.summary())?);
                };
                rows.write(&report)?;
                if is_single || has_notes(&report) {
                    report.write_json(&mut lines)?;
                }
                if is_single {
                    break None;
                }
            };
            Ok((
                String::from_utf8(rows.finish()?)?,
                audience.take_noted()? + str::from_utf8(&lines)?,
                summary,
            ))
        };
        Self { take: Arc::new(Mutex::new(take)), interrupt }
    }
}

#[pymethods]
impl Stream {
    fn take(&self, py: Python<'_>, is_single: bool) -> PyResult<Batch> {
        let take = Arc::clone(&self.take);
        interruptibly(py, self.interrupt.clone(), move |_| locked(&take)(is_single))
    }
}
