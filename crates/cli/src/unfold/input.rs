//! Remainders from the command line and from CSV.

use std::num::NonZeroU64;
use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, bail, ensure};
use subpulse_io::{CsvRow, CsvTable};

/// One place in a list, which may be left empty.
#[derive(Clone, Copy)]
pub(super) struct Entry<T>(pub(super) Option<T>);

pub(super) fn entry<T: FromStr>(text: &str) -> Result<Entry<T>, T::Err> {
    let text = text.trim();
    if ["", "-", "nan", "none"].iter().any(|word| text.eq_ignore_ascii_case(word)) {
        return Ok(Entry(None));
    }
    text.parse().map(|value| Entry(Some(value)))
}

pub(super) fn modulus(text: &str) -> Result<u64, &'static str> {
    let modulus = text.trim().parse().map(NonZeroU64::get);
    modulus.map_err(|_| "a modulus is a whole number from 1 to 2^64 - 1; for others use --prf-hz")
}

/// The remainders of one value, and the line of the file that they came from.
pub(super) struct Measurement<T> {
    pub(super) line: usize,
    pub(super) remainders: Vec<Option<T>>,
}

/// Reads a whole table before anything is written, so that a bad cell leaves no partial output.
pub(super) fn read_csv<T>(
    path: &Path,
    names: &[String],
    count: usize,
    read_cell: impl Fn(&CsvTable, &CsvRow, usize) -> anyhow::Result<Option<T>>,
) -> anyhow::Result<Vec<Measurement<T>>> {
    let table = CsvTable::read(path)?;
    let Some(first) = table.rows().first() else {
        bail!("{}: there is no row of measurements", table.path().display());
    };
    let columns = choose_columns(&table, first.cells().len(), names, count)
        .with_context(|| table.path().display().to_string())?;
    let table = table.with_columns_in_use(&columns);
    let read_row = |row: &CsvRow| {
        let cells = columns.iter().map(|&column| read_cell(&table, row, column));
        Ok(Measurement { line: row.line(), remainders: cells.collect::<anyhow::Result<_>>()? })
    };
    table.rows().iter().map(read_row).collect()
}

fn choose_columns(
    table: &CsvTable,
    width: usize,
    names: &[String],
    count: usize,
) -> anyhow::Result<Vec<usize>> {
    let known = match table.header() {
        Some(header) => format!("{:?}", header.cells()),
        None => format!("0 to {}", width - 1),
    };
    if names.is_empty() {
        ensure!(
            width >= count,
            "there are {width} columns; give one for each of {count} remainders"
        );
        ensure!(
            width == count,
            "there are {width} columns for {count} remainders; choose from {known} with --columns"
        );
        return Ok((0..count).collect());
    }
    ensure!(names.len() == count, "--columns names {} columns; name {count}", names.len());
    let find = |name: &String| {
        let column = table.column(name).or_else(|| name.parse().ok().filter(|&n| n < width));
        column.with_context(|| format!("there is no column {name:?}; the columns are {known}"))
    };
    names.iter().map(find).collect()
}

/// How messages name a row.
pub(super) fn place(path: &Path, line: usize) -> String {
    let name = if path == "-" { Path::new("standard input") } else { path };
    format!("{}, line {line}", name.display())
}
