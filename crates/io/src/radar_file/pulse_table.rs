//! A sampled pulse from a table: one sample a row, as I alone or as I and Q.

use num_complex::Complex64;

use crate::error::{Error, Result};
use crate::{CsvRow, CsvTable};

const IN_PHASE: [&str; 6] = ["i", "r", "re", "real", "inphase", "x"];
const QUADRATURE: [&str; 8] = ["q", "im", "imag", "imaginary", "quad", "quadrature", "j", "y"];

pub(super) fn samples(table: CsvTable) -> Result<Vec<Complex64>> {
    let Some(first) = table.rows().first() else { return Ok(Vec::new()) };
    let refuse = |line: usize, problem: &str| Error::line(table.path(), line, problem);
    let missing = |line: usize| refuse(line, "a value is missing; a pulse needs every sample");
    if let Some(line) = table.first_empty_row() {
        return Err(missing(line));
    }
    let (names, rows) = match table.header() {
        None if numbers_columns(first, &table.rows()[1..]) => (None, &table.rows()[1..]),
        header => (header.map(CsvRow::cells), table.rows()),
    };
    if names.is_none()
        && let Some(samples) = with_decimal_commas(&table, rows)?
    {
        return Ok(samples);
    }
    let columns = columns(&table, names, rows).ok_or_else(|| {
        refuse(
            first.line(),
            "it is unclear which columns are the samples; name them i and q in a header",
        )
    })?;
    let table = table.clone().with_columns_in_use(&columns);
    let sample = |row: &CsvRow| {
        let part = |place: usize| match columns.get(place) {
            Some(&column) => table.number(row, column)?.ok_or_else(|| missing(row.line())),
            None => Ok(0.0),
        };
        Ok(Complex64::new(part(0)?, part(1)?))
    };
    rows.iter().map(sample).collect()
}

fn is_whole(cell: &str) -> bool {
    cell.parse::<i64>().is_ok()
}

/// Whether a row is a header that only numbers the columns, as pandas writes one: 0, 1, … above
/// numbers that all have decimals, or after an empty cell above the index.
fn numbers_columns(row: &CsvRow, later: &[CsvRow]) -> bool {
    let has_index = row.cells()[0].is_empty();
    let names = &row.cells()[usize::from(has_index)..];
    let counts_from =
        |first: usize| names.iter().zip(first..).all(|(name, number)| *name == number.to_string());
    let are_decimal = later.iter().all(|row| !row.cells().iter().any(|cell| is_whole(cell)));
    !later.is_empty()
        && (counts_from(0) || names.len() > 1 && counts_from(1))
        && (has_index || are_decimal)
}

/// One column with decimal commas reads as two of whole numbers, the second with no sign.
fn with_decimal_commas(table: &CsvTable, rows: &[CsvRow]) -> Result<Option<Vec<Complex64>>> {
    let halves = |row: &CsvRow| match row.cells() {
        [whole, part]
            if table.has_commas()
                && is_whole(whole)
                && is_whole(part)
                && !part.starts_with(['-', '+']) =>
        {
            Some((whole.clone(), part.clone()))
        }
        _ => None,
    };
    let Some(pairs) = rows.iter().map(halves).collect::<Option<Vec<_>>>() else { return Ok(None) };
    let size = |cell: &String| cell.parse::<f64>().map_or(0.0, f64::abs);
    let [wholes, parts] = pairs.iter().fold([1.0_f64, 0.0], |most, (whole, part)| {
        [most[0].max(size(whole)), most[1].max(size(part))]
    });
    if pairs.iter().any(|(whole, part)| {
        whole == "-0" && size(part) > 0.0 || part.len() > 1 && part.starts_with('0')
    }) {
        return Ok(pairs
            .iter()
            .map(|(whole, part)| format!("{whole}.{part}").parse::<f64>().ok().map(Into::into))
            .collect());
    }
    if parts > 2.0 * wholes {
        let problem = "the comma could be a decimal mark, or stand between I and Q; write decimal points, or a header i,q";
        return Err(Error::line(table.path(), rows[0].line(), problem));
    }
    Ok(None)
}

/// The column of I, and that of Q if there is one.
fn columns(table: &CsvTable, names: Option<&[String]>, rows: &[CsvRow]) -> Option<Vec<usize>> {
    let rises_evenly = || {
        let values: Option<Vec<f64>> = rows.iter().map(|row| table.number(row, 0).ok()?).collect();
        values.filter(|values| values.len() > 3).is_some_and(|values| {
            let step = (values[values.len() - 1] - values[0]) / (values.len() - 1) as f64;
            values.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() < 0.05 * step)
        })
    };
    if let Some(pair) = [("i", "q"), ("re", "im"), ("real", "imag")]
        .iter()
        .find_map(|(i, q)| Some(vec![table.column(i)?, table.column(q)?]))
    {
        return Some(pair);
    }
    // An index or a time may come first.
    let width = rows[0].cells().len();
    let rest: Vec<usize> = (usize::from(width > 1 && rises_evenly())..width).collect();
    let Some(names) = names else { return (rest.len() <= 2).then_some(rest) };
    let named = |known: &[&str]| {
        let is_known = |column: &usize| {
            let name = names[*column]
                .to_lowercase()
                .replace("in-phase", "inphase")
                .replace("in_phase", "inphase");
            name.split(|letter: char| !letter.is_alphabetic()).any(|word| known.contains(&word))
        };
        rest.iter().copied().find(is_known)
    };
    let stem =
        |column: usize| names[column].trim_end_matches(|letter: char| letter.is_ascii_digit());
    match (named(&IN_PHASE).zip(named(&QUADRATURE)), &rest[..]) {
        (Some((i, q)), _) if i != q => Some(vec![i, q]),
        (_, [_]) if named(&["phase", "deg", "rad"]).is_none() => Some(rest),
        (_, &[i, q]) if stem(i) == stem(q) => Some(rest),
        _ => None,
    }
}
