//! What the result formats share. Stored results must stay readable, so a key is never renamed or
//! given another meaning.

use std::io::Write;
use std::marker::PhantomData;

use serde::Serialize;
use serde_json::{Map, Value};
use subpulse::{Bearing, Note, NoteKind, Radar};
use subpulse_io::{Format, ResultWriter, Utc};

use crate::Error;

pub(crate) const FORMAT_VERSION: u32 = 1;

/// A report that can be written as the command writes it.
pub trait Record: Laid {
    /// Writes it as one line of JSON. Fails if the destination does.
    fn write_json(&self, out: impl Write) -> Result<(), Error> {
        Ok(self.write(Format::Jsonl, &mut ResultWriter::new(out, Format::Jsonl))?)
    }
}

/// Public only in name, so that no other crate can implement [`Record`].
pub trait Laid {
    /// The field whose entries are the rows of a table or CSV, if there is one.
    fn list(format: Format) -> Option<&'static str>;

    fn write(
        &self,
        format: Format,
        writer: &mut ResultWriter<impl Write>,
    ) -> Result<(), subpulse_io::Error>;
}

/// A table is for reading, and shows some columns. A CSV file is for keeping, and has them all,
/// with each release's new ones at the end.
#[derive(Debug, Default)]
pub(crate) struct Columns {
    pub(crate) table: Vec<&'static str>,
    pub(crate) csv: Vec<&'static str>,
}

impl Columns {
    /// Each comes with whether a table shows it.
    pub(crate) fn new(all: &[(&'static str, bool)]) -> Self {
        let table = all.iter().filter(|(_, is_shown)| *is_shown).map(|(name, _)| *name).collect();
        Self { table, csv: all.iter().map(|(name, _)| *name).collect() }
    }

    /// With those of a [`BearingRecord`] at the end, which a table shows where there is a direction.
    pub(crate) fn with_bearing(mut self, radar: &Radar) -> Self {
        let all = ["azimuth_deg", "elevation_deg", "direction_sigma_deg", "direction_ambiguous"];
        self.table.extend(all.into_iter().filter(|_| gives_direction(radar)));
        self.csv.extend(all);
        self
    }
}

pub(crate) fn gives_direction(radar: &Radar) -> bool {
    radar.array().is_some_and(|array| !array.positions_m().is_empty())
}

#[derive(Serialize)]
pub(crate) struct BearingRecord {
    azimuth_deg: Option<f64>,
    elevation_deg: Option<f64>,
    direction_sigma_deg: Option<f64>,
    direction_ambiguous: Option<bool>,
}

impl From<Option<Bearing>> for BearingRecord {
    fn from(bearing: Option<Bearing>) -> Self {
        Self {
            azimuth_deg: bearing.map(|one| one.direction().azimuth_deg()),
            elevation_deg: bearing.map(|one| one.direction().elevation_deg()),
            direction_sigma_deg: bearing.map(|one| one.sigma_deg()),
            direction_ambiguous: bearing.map(|one| one.is_ambiguous()),
        }
    }
}

/// Writes reports one by one, each as soon as it is given. [`Run::results`](crate::Run::results) makes one.
#[derive(Debug)]
#[must_use = "call `finish` to end the output"]
pub struct Results<W, T> {
    writer: ResultWriter<W>,
    format: Format,
    reports: PhantomData<fn(&T)>,
}

impl<W: Write, T: Record> Results<W, T> {
    pub(crate) fn new(out: W, format: Format, columns: &Columns) -> Self {
        let columns = if format == Format::Csv { &columns.csv } else { &columns.table };
        let writer = ResultWriter::new(out, format).with_columns(columns.iter().copied());
        let writer = T::list(format).into_iter().fold(writer, ResultWriter::with_list);
        Self { writer, format, reports: PhantomData }
    }

    /// Whether a table or CSV starts with the names of its columns. Default: it does.
    pub fn with_header(self, header: bool) -> Self {
        Self { writer: self.writer.with_header(header), ..self }
    }

    /// Fails if the destination does.
    pub fn write(&mut self, report: &T) -> Result<(), Error> {
        Ok(report.write(self.format, &mut self.writer)?)
    }

    /// Ends the output and hands back the destination.
    pub fn finish(self) -> Result<W, Error> {
        Ok(self.writer.finish()?)
    }
}

/// The fields that end the record of a dwell or a pulse.
#[derive(Serialize)]
pub(crate) struct Ending {
    time_s: f64,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    spoiled: bool,
    format_version: u32,
    notes: Vec<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    utc: Option<String>,
}

impl Ending {
    /// JSON has each note whole. A row of a table or CSV has room for their kinds.
    pub(crate) fn new(
        format: Format,
        (time_s, utc): (f64, Option<Utc>),
        spoiled: bool,
        notes: &[Note],
    ) -> Self {
        let notes = match format {
            Format::Jsonl => notes.iter().map(whole).collect(),
            _ => kinds(notes).into_iter().map(|kind| kind.name().into()).collect(),
        };
        Self {
            time_s,
            spoiled,
            format_version: FORMAT_VERSION,
            notes,
            utc: utc.map(|utc| utc.to_string()),
        }
    }
}

fn whole(note: &Note) -> Value {
    let mut fields = Map::from_iter([("kind".to_owned(), note.kind().name().into())]);
    for &(name, value) in note.values() {
        // Counts and rows are written without a decimal point.
        let is_count = value == value as u64 as f64;
        fields.insert(name.into(), if is_count { Value::from(value as u64) } else { value.into() });
    }
    fields.into()
}

/// The kinds of some notes, each once, in a fixed order.
pub(crate) fn kinds(notes: &[Note]) -> std::collections::BTreeSet<NoteKind> {
    notes.iter().map(Note::kind).collect()
}
