//! `unfold --moduli`.

use std::path::Path;

use anyhow::{Context, ensure};
use serde::Serialize;
use subpulse::ccrt::{Congruence, Error, Moduli};
use subpulse_io::{CsvRow, CsvTable};

use super::{Args, input};
use crate::progress;

/// Neither type holds all the values of the other.
#[derive(Serialize)]
#[serde(untagged)]
enum Value {
    Least(u128),
    Signed(i128),
}

#[derive(Serialize)]
struct Record {
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<usize>,
    value: Option<Value>,
    modulus: Option<u128>,
}

impl Record {
    fn new(line: Option<usize>, found: Option<Congruence>, signed: bool) -> Self {
        let value = |c: Congruence| {
            if signed { Value::Signed(c.signed()) } else { Value::Least(c.value()) }
        };
        Self { line, value: found.map(value), modulus: found.map(|found| found.modulus()) }
    }
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    Moduli::new(&args.moduli).context("--moduli")?;
    let records = match &args.csv {
        Some(path) => solve_table(args, path)?,
        None => vec![solve_flags(args)?],
    };
    let mut results = args.writer()?;
    records.iter().try_for_each(|record| results.write(record))?;
    results.finish()?.commit()
}

fn solve_flags(args: &Args) -> anyhow::Result<Record> {
    let residues: Vec<_> = args.residues.iter().map(|entry| entry.0).collect();
    ensure!(
        residues.len() == args.moduli.len(),
        "--residues has {} values and --moduli has {}; give one for each, and leave a missing one empty",
        residues.len(),
        args.moduli.len()
    );
    let found = solve(&args.moduli, &residues).context("--residues")?;
    ensure!(found.is_some(), "--residues are all missing; give at least one");
    Ok(Record::new(None, found, args.signed))
}

/// An inconsistent row is a failed measurement, not a broken file: it spoils no other.
fn solve_table(args: &Args, path: &Path) -> anyhow::Result<Vec<Record>> {
    let mut records = Vec::new();
    let (mut inconsistent, mut first_cause) = (0, None);
    for row in input::read_csv(path, &args.columns, args.moduli.len(), whole_number)? {
        let place = || input::place(path, row.line);
        let found = match solve(&args.moduli, &row.remainders) {
            Err(cause @ Error::Inconsistent { .. }) => {
                inconsistent += 1;
                first_cause.get_or_insert_with(|| format!("{}: {cause}", place()));
                None
            }
            other => other.with_context(place)?,
        };
        records.push(Record::new(Some(row.line), found, args.signed));
    }
    if let Some(cause) = first_cause {
        let rows = records.len();
        progress::warn(format_args!("{inconsistent} of {rows} rows have no solution; {cause}"));
    }
    Ok(records)
}

fn solve(moduli: &[u64], residues: &[Option<i128>]) -> Result<Option<Congruence>, Error> {
    let (moduli, residues): (Vec<u64>, Vec<i128>) =
        moduli.iter().zip(residues).filter_map(|(&m, &residue)| Some((m, residue?))).unzip();
    if moduli.is_empty() { Ok(None) } else { Moduli::new(&moduli)?.solve(&residues).map(Some) }
}

/// Also takes `3.0` and `3e0`, as NumPy writes them, while a float still holds every digit.
fn whole_number(table: &CsvTable, row: &CsvRow, column: usize) -> anyhow::Result<Option<i128>> {
    let cell = &row.cells()[column];
    if let Ok(exact) = cell.parse() {
        return Ok(Some(exact));
    }
    let Some(number) = table.number(row, column)? else { return Ok(None) };
    ensure!(
        number.fract() == 0.0 && number.abs() < 1e15,
        "{}: {number:?} is not an exact whole number; for real remainders use --prf-hz",
        input::place(table.path(), row.line())
    );
    Ok(Some(number as i128))
}
