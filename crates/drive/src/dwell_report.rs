//! A dwell's report, and its result formats.

use std::io::Write;

use serde::Serialize;
use subpulse::{BlindZone, Note, Report, Target};
use subpulse_io::{Dwell, Format, ResultWriter, Utc};
use subpulse_track::Untracked;

use crate::results::{BearingRecord, Columns, Ending, Laid};
use crate::{Record, Source};

/// One dwell's targets and notes.
#[derive(Debug, Clone, PartialEq)]
pub struct DwellReport {
    dwell: u64,
    time_s: f64,
    utc: Option<Utc>,
    targets: Vec<Target>,
    notes: Vec<Note>,
    blind: Vec<BlindZone>,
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
            blind: Vec::new(),
            is_spoiled: dwell.is_spoiled(),
            are_speeds_folded: false,
        }
    }

    pub(crate) fn of_untracked(source: &Source, untracked: &Untracked) -> Self {
        let (targets, blind, is_spoiled, are_speeds_folded) = Default::default();
        let (dwell, time_s, notes) =
            (untracked.dwell(), untracked.start_s(), vec![untracked.note().clone()]);
        Self {
            dwell,
            time_s,
            utc: source.utc(time_s),
            targets,
            notes,
            blind,
            is_spoiled,
            are_speeds_folded,
        }
    }

    pub(crate) fn with_found(self, found: Option<Report>, are_speeds_folded: bool) -> Self {
        let blind = found.as_ref().map_or(Vec::new(), |found| found.blind_zones().to_vec());
        let targets = found.map(Report::into_targets).unwrap_or_default();
        Self { targets, blind, are_speeds_folded, ..self }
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

    /// Where clutter or a cancelled echo left too few bursts to find a target, nearest first.
    pub fn blind_zones(&self) -> &[BlindZone] {
        &self.blind
    }

    /// Whether it was skipped, because samples were lost or not finite.
    pub fn is_spoiled(&self) -> bool {
        self.is_spoiled
    }
}

pub(crate) fn columns(folded: bool, accelerates: bool) -> Columns {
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
        ("modulation_hz", true),
        ("modulation_sigma_hz", false),
        ("extent_m", true),
        ("reasons", true),
    ])
}

#[derive(Serialize)]
struct DwellRecord {
    dwell: u64,
    targets: Vec<TargetRecord>,
    #[serde(flatten)]
    ending: Ending,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    blind: Vec<ZoneRecord>,
}

#[derive(Serialize)]
struct ZoneRecord {
    min_range_m: f64,
    max_range_m: f64,
    range_rates_mps: Vec<[f64; 2]>,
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
    modulation_hz: Option<f64>,
    modulation_sigma_hz: Option<f64>,
    extent_m: Option<f64>,
    reasons: Vec<&'static str>,
    #[serde(flatten)]
    bearing: BearingRecord,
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
            modulation_hz: target.modulation_hz(),
            modulation_sigma_hz: target.modulation_sigma_hz(),
            extent_m: target.extent_m(),
            reasons: target.reasons().iter().map(|reason| reason.name()).collect(),
            bearing: target.bearing().into(),
        };
        let zone = |zone: &BlindZone| ZoneRecord {
            min_range_m: *zone.ranges_m().start(),
            max_range_m: *zone.ranges_m().end(),
            range_rates_mps: zone
                .range_rates_mps()
                .iter()
                .map(|mps| [*mps.start(), *mps.end()])
                .collect(),
        };
        writer.write(&DwellRecord {
            blind: self.blind.iter().filter(|_| format == Format::Jsonl).map(zone).collect(),
            dwell: self.dwell,
            targets: self.targets.iter().map(record).collect(),
            ending: Ending::new(format, (self.time_s, self.utc), self.is_spoiled, &self.notes),
        })
    }
}
