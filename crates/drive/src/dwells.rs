//! The targets of each dwell.

use std::io::Write;

use ndarray::ArrayView2;
use serde::Serialize;
use subpulse::{Complex32, Note, Receiver, Report, Target};
use subpulse_io::{Dwell, Format, ResultWriter, Utc};

use crate::pool::Work;
use crate::results::{Columns, Ending, Laid};
use crate::run::{Outbox, Stage};
use crate::{Error, Event, Job, Notice, Record, Run, Source, Summary};

/// One dwell's targets and notes.
#[derive(Debug, Clone, PartialEq)]
pub struct DwellReport {
    dwell: u64,
    time_s: f64,
    utc: Option<Utc>,
    targets: Vec<Target>,
    notes: Vec<Note>,
    is_spoiled: bool,
    are_speeds_folded: bool,
}

impl DwellReport {
    /// With no targets, and with the notes of reading the dwell before those of processing it.
    pub(crate) fn new(source: &Source, dwell: &Dwell, notes: Option<&[Note]>) -> Self {
        let time_s = source.time_s(dwell);
        Self {
            dwell: dwell.index(),
            time_s,
            utc: source.utc(time_s),
            targets: Vec::new(),
            notes: [dwell.notes(), notes.unwrap_or_default()].concat(),
            is_spoiled: dwell.is_spoiled(),
            are_speeds_folded: false,
        }
    }

    /// Its number in the recording, from 0.
    pub fn dwell(&self) -> u64 {
        self.dwell
    }

    /// From the recording's first pulse to its own first.
    pub fn time_s(&self) -> f64 {
        self.time_s
    }

    /// The same instant, if the recording has a start time.
    pub fn utc(&self) -> Option<Utc> {
        self.utc
    }

    /// Strongest first.
    pub fn targets(&self) -> &[Target] {
        &self.targets
    }

    /// What else the dwell held, and why targets may be missing.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Whether it was skipped, because samples were lost or not finite.
    pub fn is_spoiled(&self) -> bool {
        self.is_spoiled
    }
}

impl Job {
    /// Finds the targets of each dwell, with their range and true speed.
    ///
    /// Fails as [`Receiver::for_waveforms`] does. The run ends in an error if the recording cannot be read.
    pub fn process(self) -> Result<Run<DwellReport>, Error> {
        self.process_watched(|_, _, _| ())
    }

    /// Also shows `watch` each sound dwell's number, samples and report, in any order.
    #[doc(hidden)]
    pub fn process_watched(
        mut self,
        watch: impl Fn(u64, ArrayView2<'_, Complex32>, &Report) + Send + Sync + 'static,
    ) -> Result<Run<DwellReport>, Error> {
        let receiver = self.planned(Receiver::for_waveforms(
            &self.source.radar,
            &self.processing,
            &self.waveforms,
        ))?;
        self.notices.extend(self.folding(&receiver));
        let (are_speeds_folded, memory_bytes) = (receiver.folds_speeds(), receiver.memory_bytes());
        let work: Work<Option<Report>> = Box::new(move |dwell, samples, workspace| {
            let report =
                (!dwell.is_spoiled()).then(|| receiver.report(samples, dwell.index(), workspace));
            Ok(report.transpose()?.inspect(|report| watch(dwell.index(), samples, report)))
        });
        let deliver = move |next: Option<(&Dwell, Option<Report>)>,
                            outbox: &mut Outbox<DwellReport>| {
            let Some((dwell, found)) = next else { return };
            outbox.tell(outbox.source.faults(dwell, "the dwell is skipped"));
            let report = DwellReport::new(&outbox.source, dwell, found.as_ref().map(Report::notes));
            outbox.summary.add(report.dwell, &report.notes);
            let targets = found.map(Report::into_targets).unwrap_or_default();
            outbox.send(Event::Report(DwellReport { targets, are_speeds_folded, ..report }));
        };
        let columns = columns(are_speeds_folded, self.processing.max_acceleration_mps2().is_some());
        let summary = Summary::of_dwells(&self);
        Run::start(self, Stage { work: (work, memory_bytes), deliver, columns, summary })
    }

    fn folding(&self, receiver: &Receiver) -> Option<Notice> {
        let (limit_mps, top_mps) = (receiver.alias_speed_mps()? / 2.0, receiver.max_speed_mps());
        let text = if receiver.folds_speeds() {
            format!(
                "there is one PRF only, so speeds are folded into ±{limit_mps:.2} m/s; \
                 <unfold>, or bursts at a second PRF, would unfold them"
            )
        } else if self.processing.max_speed_mps().is_none()
            && (top_mps / limit_mps - 1.0).abs() < 1e-3
        {
            format!(
                "the PRFs tell speeds apart only within ±{limit_mps:.2} m/s, and a faster target is taken \
                 for a slower one unless it is strong; <max_speed_mps> says how fast they can be"
            )
        } else {
            return None;
        };
        Some(self.source.warning(&text))
    }
}

fn columns(folded: bool, accelerates: bool) -> Columns {
    Columns::new(&[
        ("dwell", true),
        ("range_m", true),
        ("range_rate_mps", true),
        ("doppler_hz", true),
        ("snr_db", true),
        ("range_sigma_m", true),
        ("range_rate_sigma_mps", true),
        ("bursts", true),
        ("ambiguous", true),
        ("folded", folded),
        ("coarse_range_rate_mps", folded),
        ("time_s", false),
        ("format_version", false),
        ("acceleration_mps2", true),
        ("acceleration_sigma_mps2", accelerates),
        ("coarse_range_rate_sigma_mps", folded),
        ("notes", true),
        ("utc", false),
    ])
}

#[derive(Serialize)]
struct DwellRecord {
    dwell: u64,
    targets: Vec<TargetRecord>,
    #[serde(flatten)]
    ending: Ending,
}

#[derive(Serialize)]
struct TargetRecord {
    range_m: f64,
    range_rate_mps: f64,
    doppler_hz: f64,
    snr_db: f64,
    range_sigma_m: f64,
    range_rate_sigma_mps: f64,
    bursts: Vec<usize>,
    ambiguous: bool,
    folded: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    coarse_range_rate_mps: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    coarse_range_rate_sigma_mps: Option<f64>,
    acceleration_mps2: Option<f64>,
    acceleration_sigma_mps2: Option<f64>,
}

impl Record for DwellReport {}

impl Laid for DwellReport {
    fn list(_: Format) -> Option<&'static str> {
        Some("targets")
    }

    fn write(
        &self,
        format: Format,
        writer: &mut ResultWriter<impl Write>,
    ) -> Result<(), subpulse_io::Error> {
        let record = |target: &Target| TargetRecord {
            range_m: target.range_m(),
            range_rate_mps: target.range_rate_mps(),
            doppler_hz: target.doppler_hz(),
            snr_db: target.snr_db(),
            range_sigma_m: target.range_sigma_m(),
            range_rate_sigma_mps: target.range_rate_sigma_mps(),
            bursts: target.bursts().to_vec(),
            ambiguous: target.is_ambiguous(),
            folded: self.are_speeds_folded,
            coarse_range_rate_mps: target.coarse_range_rate_mps(),
            coarse_range_rate_sigma_mps: target.coarse_range_rate_sigma_mps(),
            acceleration_mps2: target.acceleration_mps2(),
            acceleration_sigma_mps2: target.acceleration_sigma_mps2(),
        };
        writer.write(&DwellRecord {
            dwell: self.dwell,
            targets: self.targets.iter().map(record).collect(),
            ending: Ending::new(format, (self.time_s, self.utc), self.is_spoiled, &self.notes),
        })
    }
}
