use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::decimal::{self, Mark};
use crate::error::{Error, Result, check_limit};
use crate::{limits, text};

/// Rows that decide the delimiter and hold any titles.
const LEADING_ROWS: usize = 50;
const MISSING: [&str; 7] = ["", "nan", "na", "n/a", "#n/a", "null", "none"];

/// A table of measurements, read as spreadsheets and scripts really save one.
///
/// It takes UTF-8, UTF-16 and Windows-1252; commas, semicolons, tabs, bars or spaces between
/// cells; decimal commas; blank rows, `#` comments and titles. The header is optional.
///
/// ```
/// # fn main() -> Result<(), subpulse_io::Error> {
/// let table = subpulse_io::CsvTable::parse("night.csv", b"Night 3\nRay;Doppler Hz\n\n7;-12,5\n")?;
/// let (row, column) = (&table.rows()[0], table.column("doppler_hz").unwrap());
/// assert_eq!((row.line(), table.number(row, column)?), (4, Some(-12.5)));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct CsvTable {
    path: PathBuf,
    header: Option<CsvRow>,
    rows: Vec<CsvRow>,
    delimiter: u8,
    proven_mark: Option<Mark>,
    first_empty_row: Option<usize>,
}

/// One row of a [`CsvTable`].
#[derive(Clone, Debug)]
pub struct CsvRow {
    line: usize,
    cells: Vec<String>,
}

impl CsvRow {
    /// The line of the file on which the row starts, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The cells, trimmed. Every row of a table has the same number.
    pub fn cells(&self) -> &[String] {
        &self.cells
    }

    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    fn used_width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| decimal::is_number(cell))
    }

    fn is_comment(&self) -> bool {
        let Some(word) = self.cells[0].strip_prefix('#') else { return false };
        // A spreadsheet's errors, such as #DIV/0!, #NV or ####, start the same way.
        let is_shouted = word.starts_with(|c: char| c == '#' || c.is_uppercase())
            && !word.contains(|c: char| c.is_lowercase() || c.is_whitespace());
        let is_error = is_shouted && (word.ends_with(['!', '?']) || self.has_number());
        !is_error && !is_missing(&self.cells[0])
    }
}

impl CsvTable {
    /// Reads a file of up to 64 MiB, or standard input for `-`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_text(text::shown(path.as_ref()), &text::read(path.as_ref(), limits::CSV_BYTES)?)
    }

    /// Reads the bytes of a file that messages will call `name`.
    pub fn parse(name: impl AsRef<Path>, bytes: &[u8]) -> Result<Self> {
        Self::from_text(name.as_ref(), &text::decode(name.as_ref(), bytes)?)
    }

    fn from_text(path: &Path, text: &str) -> Result<Self> {
        check_limit(path, "the number of cells", most_cells(text), limits::CSV_CELLS)?;
        let delimiter = find_delimiter(text);
        let mut rows: Vec<CsvRow> = split(text, delimiter).collect();
        check_quotes(path, &rows, delimiter)?;
        let mut header = take_header(&mut rows);
        rows.retain(|row| !row.is_comment());
        let width = header.as_ref().map_or_else(|| usual_width(&rows), CsvRow::used_width);
        for row in &mut rows {
            if row.used_width() > width || row.cells.len() < width {
                let problem = format!(
                    "{} cells where the table has {width}; leave a missing value empty, and quote a cell that holds \"{}\"",
                    row.cells.len(),
                    delimiter as char
                );
                return Err(Error::line(path, row.line, problem));
            }
            row.cells.truncate(width);
        }
        header.iter_mut().for_each(|header| header.cells.truncate(width));
        let (proven_mark, first_empty_row) =
            (proven_mark(rows.iter().flat_map(|row| &row.cells)), first_empty_row(text, &rows));
        Ok(Self { path: path.into(), header, rows, delimiter, proven_mark, first_empty_row })
    }

    /// Lets only these columns say what the decimal mark is: another may hold dates or remarks.
    #[must_use]
    pub fn with_columns_in_use(self, columns: &[usize]) -> Self {
        let cells = self
            .rows
            .iter()
            .flat_map(|row| columns.iter().filter_map(|&column| row.cells.get(column)));
        Self { proven_mark: proven_mark(cells), ..self }
    }

    /// The line of the first row amid the data whose cells are all empty, and which was left out.
    pub(crate) fn first_empty_row(&self) -> Option<usize> {
        self.first_empty_row
    }

    pub(crate) fn has_commas(&self) -> bool {
        self.delimiter == b','
    }

    /// The name that messages use for the file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The row of column names, if there is one. A row that holds a number is never a header.
    pub fn header(&self) -> Option<&CsvRow> {
        self.header.as_ref()
    }

    /// The rows of data, without blank rows, comments and titles.
    pub fn rows(&self) -> &[CsvRow] {
        &self.rows
    }

    /// The first column of this name, ignoring letter case, spaces and punctuation.
    pub fn column(&self, name: &str) -> Option<usize> {
        let bare = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        self.header.as_ref()?.cells.iter().position(|cell| bare(cell) == bare(name))
    }

    /// The finite number in a cell, or `None` for an empty cell, `NaN`, `NA` and the like.
    ///
    /// `1,234` and `1.234` are read by the decimal mark that the other cells prove or the
    /// delimiter implies, and refused where neither settles it.
    pub fn number(&self, row: &CsvRow, column: usize) -> Result<Option<f64>> {
        let cell = row.cells.get(column).map_or("", String::as_str);
        if is_missing(cell) {
            return Ok(None);
        }
        let refuse = |problem: &str| {
            let name = self.header.as_ref().and_then(|header| header.cells.get(column));
            let name = name.map_or_else(|| (column + 1).to_string(), |name| text::excerpt(name));
            let problem = format!("\"{}\" in column {name} {problem}", text::excerpt(cell));
            Err(Error::line(&self.path, row.line, problem))
        };
        match (decimal::parse(cell, Mark::Point), decimal::parse(cell, Mark::Comma)) {
            (None, None) => refuse("is not a finite number; write digits only, or leave it empty"),
            (Some(point), Some(comma)) if point != comma => match self.mark_for(cell) {
                Some(Mark::Point) => Ok(Some(point)),
                Some(Mark::Comma) => Ok(Some(comma)),
                None => refuse(&format!(
                    "could be {point} or {comma}; save the file with commas between cells, decimal points and no thousands marks"
                )),
            },
            (point, comma) => Ok(point.or(comma)),
        }
    }

    fn mark_for(&self, cell: &str) -> Option<Mark> {
        self.proven_mark.or(match (self.delimiter == b';', cell.contains(',')) {
            (true, true) => Some(Mark::Comma),
            (false, false) => Some(Mark::Point),
            _ => None,
        })
    }
}

fn proven_mark<'a>(cells: impl Iterator<Item = &'a String>) -> Option<Mark> {
    let mut marks = cells.filter_map(|cell| decimal::proven_mark(cell));
    marks.next().filter(|first| marks.all(|mark| mark == *first))
}

/// In a single column a blank line is an empty cell, unless the whole file is spaced out.
fn first_empty_row(text: &str, rows: &[CsvRow]) -> Option<usize> {
    let (first, last) = rows.first().zip(rows.last())?;
    let blank_counts =
        first.cells.len() == 1 && rows.windows(2).any(|pair| pair[1].line == pair[0].line + 1);
    let is_empty = |line: &str| {
        line.chars().all(|letter| " \t,;|\"".contains(letter))
            && (blank_counts || !line.trim().is_empty())
    };
    text.lines()
        .zip(1..)
        .take(last.line)
        .skip(first.line)
        .find(|(line, _)| is_empty(line))
        .map(|(_, number)| number)
}

/// A quoted cell may have several lines, but one that holds what looks like a row was left open.
fn check_quotes(path: &Path, rows: &[CsvRow], delimiter: u8) -> Result<()> {
    let is_whole = |row: &&CsvRow| row.cells.iter().all(|cell| !cell.contains('\n'));
    let width =
        rows.iter().filter(is_whole).take(LEADING_ROWS).map(CsvRow::used_width).max().unwrap_or(1);
    let is_row = |line: &str| {
        let cells = line.split(char::from(delimiter));
        cells.clone().count() + 1 >= width && cells.map(str::trim).any(decimal::is_number)
    };
    match rows.iter().find(|row| row.cells.iter().any(|cell| cell.lines().skip(1).any(is_row))) {
        Some(row) => Err(Error::line(
            path,
            row.line,
            "a quote is not closed, and takes in the rows after it; close it, or remove it",
        )),
        None => Ok(()),
    }
}

/// The most cells that any delimiter gives. A cell takes far more memory than its text.
fn most_cells(text: &str) -> u64 {
    let count = |wanted: &u8| text.bytes().filter(|byte| byte == wanted).count();
    let by_delimiter = b"\t;|,".iter().map(count).max().unwrap_or(0) + count(&b'\n');
    by_delimiter.max(text.split_ascii_whitespace().count()) as u64
}

fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// The rows that hold anything.
fn split(text: &str, delimiter: u8) -> impl Iterator<Item = CsvRow> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(delimiter);
    // Reading valid UTF-8 from memory with flexible widths cannot fail.
    let records = builder.from_reader(text.as_bytes()).into_records().map_while(|r| r.ok());
    let rows = records.map(move |record| {
        let (line, byte) = record.position().map_or((1, 0), |p| (p.line(), p.byte()));
        // The position is that of the end of the row before, ahead of any empty lines.
        let skipped = text.as_bytes()[byte as usize..].iter().take_while(|&&b| b == b'\n').count();
        let cells = record.iter().filter(|cell| delimiter != b' ' || !cell.is_empty());
        CsvRow { line: line as usize + skipped, cells: cells.map(trim_cell).collect() }
    });
    rows.filter(|row| row.filled() > 0 && !is_delimiter_hint(row))
}

/// Excel's `sep=;` line.
fn is_delimiter_hint(row: &CsvRow) -> bool {
    row.line == 1 && row.cells[0].starts_with("sep=")
}

/// Also removes quotes that a space after the delimiter hid from the parser.
fn trim_cell(cell: &str) -> String {
    let trimmed = cell.trim();
    let inner = trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.filter(|_| cell.starts_with(' ')).unwrap_or(trimmed).to_owned()
}

/// The first delimiter that splits most rows of data. Commas come late: they may be decimal.
fn find_delimiter(text: &str) -> u8 {
    let splits_most = |&delimiter: &u8| {
        let rows = split(text, delimiter).filter(|row| !row.is_comment()).take(LEADING_ROWS);
        let (split, whole): (Vec<_>, Vec<_>) = rows.partition(|row| row.cells.len() > 1);
        let with_numbers = split.iter().filter(|row| row.has_number()).count();
        with_numbers > 0 && split.len() >= whole.len() || split.len() == 1 && whole.is_empty()
    };
    b"\t;|, ".iter().copied().find(splits_most).unwrap_or(b',')
}

fn usual_width(rows: &[CsvRow]) -> usize {
    let mut counts = BTreeMap::new();
    for row in rows.iter().filter(|row| row.has_number() && !row.is_comment()) {
        *counts.entry(row.used_width()).or_insert(0_usize) += 1;
    }
    // A row may end in missing values, so any width counts that every row has cells for.
    let usual = counts.iter().rev().max_by_key(|&(_, count)| count).map_or(1, |(&width, _)| width);
    let shortest = rows.iter().filter(|row| row.has_number()).map(|row| row.cells.len()).min();
    counts.keys().copied().filter(|&width| Some(width) <= shortest).fold(usual, usize::max)
}

/// Removes the titles and the header from the top of `rows`.
fn take_header(rows: &mut Vec<CsvRow>) -> Option<CsvRow> {
    let width = usual_width(rows);
    let is_data = |row: &CsvRow| {
        !row.is_comment() && (row.has_number() || row.cells.iter().all(|cell| is_missing(cell)))
    };
    // A first line such as "Night,2024" is a title if a fuller header, or a gap and one, follows.
    if let [first, second, third, ..] = &rows[..]
        && first.has_number()
        && !decimal::is_number(&first.cells[0])
        && !first.is_comment()
        && !is_data(second)
        && second.used_width() >= width
        && is_data(third)
        && (second.filled() > first.filled() || second.line > first.line + 1)
    {
        rows.remove(0);
    }
    let top = rows.iter().take(LEADING_ROWS).take_while(|row| !is_data(row)).count();
    let names_columns = |row: &CsvRow| row.used_width() >= width && !row.has_number();
    // Of several candidates take the first that no blank line sets apart from the next.
    let candidates: Vec<usize> = (0..top).filter(|&i| names_columns(&rows[i])).collect();
    let is_title = |i: usize| {
        let next = rows.get(i + 1).filter(|_| i + 1 < top);
        next.is_some_and(|next| {
            rows[i].is_comment() || next.filled() > rows[i].filled() || next.line > rows[i].line + 1
        })
    };
    let found = candidates.iter().copied().find(|&i| !is_title(i)).or(candidates.last().copied());
    let Some(index) = found else {
        rows.drain(..top);
        return None;
    };
    let mut header = rows.drain(..=index).next_back()?;
    // NumPy writes its header as a comment.
    if header.is_comment() {
        header.cells[0] = header.cells[0].trim_start_matches(['#', ' ']).to_owned();
        if header.cells[0].is_empty() && header.cells.len() > width {
            header.cells.remove(0);
        }
        return (header.used_width() == width).then_some(header);
    }
    Some(header)
}
