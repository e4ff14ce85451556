//! Results as a table, JSON lines or CSV.

mod cell;

use std::io::{self, Write};
use std::str::FromStr;

use serde::Serialize;

use self::cell::{Cell, Row};
use crate::error::{Error, Result};

/// Table columns have a fixed width, so that rows can be written as they come.
const NARROWEST_COLUMN: usize = 11;

/// How results are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Aligned columns of rounded numbers, for people.
    #[default]
    Table,
    /// One JSON object a line, with every digit.
    Jsonl,
    /// Comma-separated values, with every digit.
    Csv,
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_lowercase().as_str() {
            "table" => Ok(Self::Table),
            "jsonl" => Ok(Self::Jsonl),
            "csv" => Ok(Self::Csv),
            _ => Err(Error::UnknownName {
                what: "format",
                value: name.into(),
                known: "table, jsonl or csv",
            }),
        }
    }
}

/// Writes records one by one, each as soon as it is given.
///
/// A record is anything that serialises to a JSON object. JSON lines keep it as it is. In a table
/// and in CSV, a nested object `pd: {low}` becomes the column `pd_low`, a list of plain values
/// becomes one cell, and the list named by [`with_list`](Self::with_list) becomes rows.
///
/// ```
/// use subpulse_io::{Format, ResultWriter};
/// # fn main() -> Result<(), subpulse_io::Error> {
/// let mut results = ResultWriter::new(Vec::new(), Format::Csv)
///     .with_list("targets")
///     .with_columns(["dwell", "range_m"]);
/// results.write(&serde_json::json!({"dwell": 0, "targets": [{"range_m": 9.5}, {"range_m": 12}]}))?;
/// assert_eq!(results.finish()?, b"dwell,range_m\n0,9.5\n0,12\n");
/// # Ok(()) }
/// ```
#[derive(Debug)]
#[must_use = "call `finish` to end the output"]
pub struct ResultWriter<W> {
    out: W,
    format: Format,
    columns: Vec<String>,
    list: Option<String>,
    header_due: bool,
    vertical: bool,
    started: bool,
    format_version: Option<u32>,
}

impl<W: Write> ResultWriter<W> {
    /// A writer whose columns are those of the first row.
    pub fn new(out: W, format: Format) -> Self {
        Self {
            out,
            format,
            columns: Vec::new(),
            list: None,
            header_due: true,
            vertical: false,
            started: false,
            format_version: None,
        }
    }

    /// Fixes the columns of a table or CSV, so that the header is written even with no rows.
    /// A field that is not named is left out, and a column that a row lacks is left empty.
    pub fn with_columns(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.columns = columns.into_iter().map(Into::into).collect();
        self
    }

    /// Gives each object of the list `key` a row of its own, after the record's other fields.
    /// A record whose list is empty has no row.
    pub fn with_list(mut self, key: &str) -> Self {
        self.list = Some(key.into());
        self
    }

    /// Whether to write the header. Later pieces of a split run leave it out, so that the pieces
    /// concatenate to the whole.
    pub fn with_header(mut self, header: bool) -> Self {
        self.header_due = header;
        self
    }

    /// Lays a table out as one field a line, which suits a few wide records.
    pub fn with_vertical_table(mut self) -> Self {
        self.vertical = self.format == Format::Table;
        self
    }

    /// Ends each JSON line or CSV row with a `format_version` field. Fixed columns must name it.
    pub fn with_format_version(mut self, version: u32) -> Self {
        self.format_version = Some(version).filter(|_| self.format != Format::Table);
        self
    }

    /// Writes one record.
    pub fn write(&mut self, record: &impl Serialize) -> Result<()> {
        let failed = |e| Error::Write(io::Error::from(e));
        let mut json = serde_json::to_string(record).map_err(failed)?;
        if let (Some(version), Some(fields)) = (self.format_version, json.strip_suffix('}')) {
            let comma = if fields == "{" { "" } else { "," };
            json = format!("{fields}{comma}\"format_version\":{version}}}");
        }
        if self.format == Format::Jsonl {
            return self.emit(&(json + "\n"));
        }
        let mut text = String::new();
        for row in cell::rows(&json, self.list.as_deref()).map_err(failed)? {
            text += &if self.vertical { self.field_lines(&row) } else { self.row_lines(&row) };
            self.started = true;
        }
        self.emit(&text)
    }

    /// Ends the output and hands back the destination.
    pub fn finish(mut self) -> Result<W> {
        if self.format != Format::Jsonl && !self.vertical && !self.columns.is_empty() {
            let header = self.take_header();
            self.emit(&header)?;
        }
        self.out.flush().map_err(Error::Write)?;
        Ok(self.out)
    }

    fn emit(&mut self, text: &str) -> Result<()> {
        self.out.write_all(text.as_bytes()).map_err(Error::Write)
    }

    fn take_header(&mut self) -> String {
        if !std::mem::take(&mut self.header_due) {
            return String::new();
        }
        self.line(|column| Cell::Text(column.into()))
    }

    fn row_lines(&mut self, row: &Row) -> String {
        if self.columns.is_empty() {
            self.columns = row.iter().map(|(name, _)| name.clone()).collect();
        }
        let find = |column: &str| row.iter().find(|(name, _)| name == column);
        self.take_header() + &self.line(|column| find(column).map_or(Cell::Empty, |f| f.1.clone()))
    }

    fn line(&self, cell_of: impl Fn(&str) -> Cell) -> String {
        let cells = self.columns.iter().map(|column| match self.format {
            Format::Csv => cell_of(column).for_csv(),
            _ => {
                let width = column.chars().count().max(NARROWEST_COLUMN);
                format!("{:>width$}", cell_of(column).for_table(column))
            }
        });
        cells.collect::<Vec<_>>().join(if self.format == Format::Csv { "," } else { "  " }) + "\n"
    }

    fn field_lines(&self, row: &Row) -> String {
        let wanted = |name| self.columns.is_empty() || self.columns.contains(name);
        let fields = || row.iter().filter(|(name, _)| wanted(name));
        let width = fields().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
        let lines = fields().map(|(name, cell)| {
            format!("{:<width$}  {}\n", crate::text::printable(name), cell.for_table(name))
        });
        String::from(if self.started { "\n" } else { "" }) + &lines.collect::<String>()
    }
}
