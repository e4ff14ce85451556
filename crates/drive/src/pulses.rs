//! The echoes of each single pulse.

use std::io::Write;

use serde::Serialize;
use subpulse::{Echo, Note, PulseReceiver, RangeProfiles, Report};
use subpulse_io::{Dwell, Format, ResultWriter, Utc};

use crate::pool::Work;
use crate::results::{BearingRecord, Columns, Ending, Laid};
use crate::run::{Outbox, Stage};
use crate::{Error, Event, Job, Record, Run, Summary};

/// One pulse's echoes and notes.
#[derive(Debug, Clone, PartialEq)]
pub struct PulseReport {
    pulse: u64,
    time_s: f64,
    utc: Option<Utc>,
    echoes: Vec<Echo>,
    notes: Vec<Note>,
    is_spoiled: bool,
    profiles: Option<RangeProfiles>,
}

impl PulseReport {
    /// Its number in the recording, from 0.
    pub fn pulse(&self) -> u64 {
        self.pulse
    }

    /// From the recording's first pulse.
    pub fn time_s(&self) -> f64 {
        self.time_s
    }

    /// The same instant, if the recording has a start time.
    pub fn utc(&self) -> Option<Utc> {
        self.utc
    }

    /// Strongest first.
    pub fn echoes(&self) -> &[Echo] {
        &self.echoes
    }

    /// What else the pulse held. One that was skipped has its dwell's notes.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Whether it was skipped, because samples were lost or not finite.
    pub fn is_spoiled(&self) -> bool {
        self.is_spoiled
    }

    /// Its power against range, if that was [asked for](Job::pulses_with_profiles).
    pub fn profiles(&self) -> Option<&RangeProfiles> {
        self.profiles.as_ref()
    }
}

/// A pulse's number and, unless it is spoiled, what was made of it.
type Measured = (u64, Option<Report<Echo>>, Option<RangeProfiles>);

impl Job {
    /// Measures range and speed within each single pulse.
    ///
    /// Fails as [`PulseReceiver::new`] does. The run ends in an error if the recording cannot be read.
    pub fn pulses(self) -> Result<Run<PulseReport>, Error> {
        self.with_partial_dwell().run_pulses(false)
    }

    /// As [`pulses`](Self::pulses), with each one's range profiles. That takes several times as long.
    pub fn pulses_with_profiles(self) -> Result<Run<PulseReport>, Error> {
        self.with_partial_dwell().run_pulses(true)
    }

    fn run_pulses(self, has_profiles: bool) -> Result<Run<PulseReport>, Error> {
        let receiver = self.planned(PulseReceiver::new(&self.source.radar, &self.processing))?;
        let (waveforms, memory_bytes) = (self.waveforms.clone(), receiver.memory_bytes());
        let work: Work<Vec<Measured>> = Box::new(move |dwell, samples, workspace| {
            let is_chosen = |&(_, pulse): &(usize, u64)| {
                waveforms.is_empty() || waveforms.contains(&receiver.radar().waveform_index(pulse))
            };
            let measure = |(row, pulse)| {
                if dwell.is_row_spoiled(row) {
                    return Ok((pulse, None, None));
                }
                let report = receiver.report(samples.row(row), pulse, workspace)?;
                let profiles = has_profiles
                    .then(|| receiver.range_profiles(samples.row(row), pulse, workspace));
                Ok((pulse, Some(report), profiles.transpose()?))
            };
            (0..dwell.pulses()).zip(dwell.first_pulse()..).filter(is_chosen).map(measure).collect()
        });
        let (summary, columns) =
            (Summary::of_pulses(&self), columns().with_bearing(&self.source.radar));
        Run::start(self, Stage { work: (work, memory_bytes), deliver, columns, summary })
    }
}

fn deliver(next: Option<(&Dwell, Vec<Measured>)>, outbox: &mut Outbox<PulseReport>) {
    let Some((dwell, measured)) = next else { return };
    outbox.tell(outbox.source.faults(dwell, "those pulses are skipped"));
    for (pulse, found, profiles) in measured {
        let time_s = outbox.source.radar.pulse_time_s(pulse) + dwell.paused_s();
        let notes = found.as_ref().map_or(dwell.notes(), Report::notes).to_vec();
        outbox.summary.add(pulse, &notes);
        let (utc, is_spoiled) = (outbox.source.utc(time_s), found.is_none());
        let echoes = found.map(Report::into_targets).unwrap_or_default();
        outbox.send(Event::Report(PulseReport {
            pulse,
            time_s,
            utc,
            echoes,
            notes,
            is_spoiled,
            profiles,
        }));
    }
}

fn columns() -> Columns {
    Columns::new(&[
        ("pulse", true),
        ("range_m", true),
        ("range_rate_mps", true),
        ("snr_db", true),
        ("matched_snr_db", true),
        ("range_rate_sigma_mps", true),
        ("time_s", false),
        ("format_version", false),
        ("notes", true),
        ("utc", false),
    ])
}

#[derive(Serialize)]
struct PulseRecord {
    pulse: u64,
    echoes: Vec<EchoRecord>,
    #[serde(flatten)]
    ending: Ending,
}

#[derive(Serialize)]
struct EchoRecord {
    range_m: f64,
    range_rate_mps: Option<f64>,
    snr_db: f64,
    matched_snr_db: f64,
    range_rate_sigma_mps: Option<f64>,
    #[serde(flatten)]
    bearing: BearingRecord,
}

impl Record for PulseReport {}

impl Laid for PulseReport {
    fn list(_: Format) -> Option<&'static str> {
        Some("echoes")
    }

    fn write(
        &self,
        format: Format,
        writer: &mut ResultWriter<impl Write>,
    ) -> Result<(), subpulse_io::Error> {
        let record = |echo: &Echo| EchoRecord {
            range_m: echo.range_m(),
            range_rate_mps: echo.range_rate_mps(),
            snr_db: echo.snr_db(),
            matched_snr_db: echo.matched_snr_db(),
            range_rate_sigma_mps: echo.range_rate_sigma_mps(),
            bearing: echo.bearing().into(),
        };
        writer.write(&PulseRecord {
            pulse: self.pulse,
            echoes: self.echoes.iter().map(record).collect(),
            ending: Ending::new(format, (self.time_s, self.utc), self.is_spoiled, &self.notes),
        })
    }
}
