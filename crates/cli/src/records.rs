//! The result formats of `process` and `pulses`. Stored results must stay readable, so a key is
//! never renamed or given another meaning.

use serde::Serialize;
use serde_json::{Map, Value};
use subpulse::{Echo, Note, Processing, Receiver, Report, Target};
use subpulse_io::{Dwell, Format};

use crate::notes::{all_notes, kinds, pulse_notes};
use crate::recording::Source;

const FORMAT_VERSION: u32 = 1;

/// A table is for reading, and shows some columns. A CSV file is for keeping, and has them all,
/// with each release's new ones at the end.
fn columns(format: Format, all: &[(&'static str, bool)]) -> Vec<&'static str> {
    all.iter()
        .filter(|(_, is_shown)| *is_shown || format == Format::Csv)
        .map(|(name, _)| *name)
        .collect()
}

/// JSON has each note whole. A row of a table or CSV has room for their kinds.
fn notes(format: Format, notes: &[Note]) -> Vec<Value> {
    if format != Format::Jsonl {
        return kinds(notes).into_iter().map(|kind| kind.name().into()).collect();
    }
    let whole = |note: &Note| {
        let values = note.values().iter().map(|&(name, value)| {
            // Counts and rows are written without a decimal point.
            let is_count = value == value as u64 as f64;
            (name.to_owned(), if is_count { Value::from(value as u64) } else { value.into() })
        });
        [("kind".to_owned(), note.kind().name().into())]
            .into_iter()
            .chain(values)
            .collect::<Map<_, _>>()
            .into()
    };
    notes.iter().map(whole).collect()
}

#[derive(Serialize)]
pub(crate) struct DwellRecord {
    dwell: u64,
    targets: Vec<TargetRecord>,
    /// Of the dwell's first pulse.
    time_s: f64,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    spoiled: bool,
    format_version: u32,
    notes: Vec<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    utc: Option<String>,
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

impl DwellRecord {
    pub(crate) fn columns(
        format: Format,
        receiver: &Receiver,
        processing: &Processing,
    ) -> Vec<&'static str> {
        let (folded, accelerates) =
            (receiver.folds_speeds(), processing.max_acceleration_mps2().is_some());
        columns(
            format,
            &[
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
            ],
        )
    }

    /// `report` is `None` for a dwell that was skipped.
    pub(crate) fn new(
        (source, receiver): (&Source, &Receiver),
        dwell: &Dwell,
        report: Option<&Report>,
        format: Format,
    ) -> Self {
        let record = |target: &Target| TargetRecord {
            range_m: target.range_m(),
            range_rate_mps: target.range_rate_mps(),
            doppler_hz: target.doppler_hz(),
            snr_db: target.snr_db(),
            range_sigma_m: target.range_sigma_m(),
            range_rate_sigma_mps: target.range_rate_sigma_mps(),
            bursts: target.bursts().to_vec(),
            ambiguous: target.is_ambiguous(),
            folded: receiver.folds_speeds(),
            coarse_range_rate_mps: target.coarse_range_rate_mps(),
            coarse_range_rate_sigma_mps: target.coarse_range_rate_sigma_mps(),
            acceleration_mps2: target.acceleration_mps2(),
            acceleration_sigma_mps2: target.acceleration_sigma_mps2(),
        };
        let time_s = dwell.index() as f64 * source.radar().dwell_duration_s() + dwell.paused_s();
        Self {
            dwell: dwell.index(),
            targets: report.into_iter().flat_map(Report::targets).map(record).collect(),
            time_s,
            utc: source.utc(time_s),
            spoiled: report.is_none(),
            format_version: FORMAT_VERSION,
            notes: notes(format, &all_notes(dwell, report.map(Report::notes))),
        }
    }
}

#[derive(Serialize)]
pub(crate) struct PulseRecord {
    pulse: u64,
    echoes: Vec<EchoRecord>,
    time_s: f64,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    spoiled: bool,
    format_version: u32,
    notes: Vec<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    utc: Option<String>,
}

#[derive(Serialize)]
struct EchoRecord {
    range_m: f64,
    range_rate_mps: Option<f64>,
    snr_db: f64,
    matched_snr_db: f64,
    range_rate_sigma_mps: Option<f64>,
}

impl PulseRecord {
    pub(crate) fn columns(format: Format) -> Vec<&'static str> {
        columns(
            format,
            &[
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
            ],
        )
    }

    /// `report` is `None` for a pulse that was skipped.
    pub(crate) fn new(
        (source, dwell): (&Source, &Dwell),
        pulse: u64,
        report: Option<&Report<Echo>>,
        format: Format,
    ) -> Self {
        let record = |echo: &Echo| EchoRecord {
            range_m: echo.range_m(),
            range_rate_mps: echo.range_rate_mps(),
            snr_db: echo.snr_db(),
            matched_snr_db: echo.matched_snr_db(),
            range_rate_sigma_mps: echo.range_rate_sigma_mps(),
        };
        let time_s = source.radar().pulse_time_s(pulse) + dwell.paused_s();
        Self {
            pulse,
            echoes: report.into_iter().flat_map(Report::targets).map(record).collect(),
            time_s,
            utc: source.utc(time_s),
            spoiled: report.is_none(),
            format_version: FORMAT_VERSION,
            notes: notes(format, pulse_notes(dwell, report)),
        }
    }
}
