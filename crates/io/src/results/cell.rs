//! Flattening a record into cells, and spelling a cell.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::text::printable;

pub(super) type Row = Vec<(String, Cell)>;

#[derive(Clone, Debug)]
pub(super) enum Cell {
    Empty,
    /// A number or a boolean in JSON's spelling, so that no digit of a wide integer is lost.
    Literal(String),
    Text(String),
    List(Vec<Cell>),
}

/// The rows of a JSON object: one for each entry of its field `list`, or else one.
pub(super) fn rows(json: &str, list: Option<&str>) -> serde_json::Result<Vec<Row>> {
    let Fields(fields) = serde_json::from_str(json)?;
    let (lists, others): (Vec<_>, Vec<_>) =
        fields.into_iter().partition(|(name, _)| Some(name.as_str()) == list);
    let mut shared = Row::new();
    flatten("", others, &mut shared)?;
    let Some((_, entries)) = lists.first() else { return Ok(vec![shared]) };
    let entries: Option<Vec<Fields>> = serde_json::from_str(entries.get())?;
    let row_of = |Fields(fields)| {
        let mut row = shared.clone();
        flatten("", fields, &mut row).map(|()| row)
    };
    entries.into_iter().flatten().map(row_of).collect()
}

fn flatten(
    prefix: &str,
    fields: Vec<(String, &RawValue)>,
    row: &mut Row,
) -> serde_json::Result<()> {
    for (name, value) in fields {
        if value.get().starts_with('{') {
            let Fields(inner) = serde_json::from_str(value.get())?;
            flatten(&format!("{prefix}{name}_"), inner, row)?;
        } else {
            row.push((format!("{prefix}{name}"), Cell::new(value)?));
        }
    }
    Ok(())
}

impl Cell {
    fn new(value: &RawValue) -> serde_json::Result<Self> {
        let json = value.get();
        Ok(match json.as_bytes()[0] {
            b'n' => Self::Empty,
            b'"' => Self::Text(serde_json::from_str(json)?),
            b'{' => Self::Text(json.into()),
            b'[' => {
                let items: Vec<&RawValue> = serde_json::from_str(json)?;
                Self::List(items.into_iter().map(Self::new).collect::<Result<_, _>>()?)
            }
            _ => Self::Literal(json.into()),
        })
    }

    pub(super) fn for_table(&self, column: &str) -> String {
        match self {
            Self::Empty => "-".into(),
            Self::Literal(literal) => match literal.parse() {
                Ok(value) if literal.contains(['.', 'e']) => rounded(value, column),
                _ => literal.clone(),
            },
            Self::Text(text) => printable(text),
            Self::List(items) if items.is_empty() => "-".into(),
            Self::List(items) => {
                items.iter().map(|item| item.for_table(column)).collect::<Vec<_>>().join(",")
            }
        }
    }

    pub(super) fn for_csv(&self) -> String {
        let text = self.plain();
        // A spreadsheet would run such text as a formula; after an apostrophe it stays text.
        let is_formula = text.trim_start().starts_with(['=', '+', '-', '@'])
            && !text.parse().is_ok_and(f64::is_finite)
            || text.starts_with(['\t', '\r']);
        let text = if is_formula { format!("'{text}") } else { text };
        if text.contains([',', ';', '"', '\n', '\r', '\t']) {
            format!("\"{}\"", text.replace('"', "\"\""))
        } else {
            text
        }
    }

    fn plain(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Literal(text) | Self::Text(text) => text.clone(),
            // Without its brackets, a spreadsheet would take "-1 -2" for a sum.
            Self::List(items) => {
                let item =
                    |item: &Self| if let Self::Empty = item { "null".into() } else { item.plain() };
                format!("[{}]", items.iter().map(item).collect::<Vec<_>>().join(" "))
            }
        }
    }
}

/// Two decimals for a quantity whose unit makes that enough, else six significant digits.
fn rounded(value: f64, column: &str) -> String {
    let has_unit = ["_m", "_mps", "_hz"].iter().any(|unit| column.ends_with(unit));
    let size = value.abs();
    if size < 1e9 && (column.ends_with("_db") || has_unit && (size >= 1.0 || size == 0.0)) {
        return format!("{value:.2}");
    }
    let precise = if size == 0.0 {
        "0".into()
    } else if (1e-4..1e9).contains(&size) {
        let digits = if has_unit { 3 } else { 6 };
        let decimals = (digits - 1 - size.log10().floor() as i32).max(0) as usize;
        format!("{value:.decimals$}")
    } else {
        format!("{value:.5e}")
    };
    // A value that is exact in fewer digits needs no padding with zeros.
    let exact = if precise.contains('e') { format!("{value:e}") } else { value.to_string() };
    if exact.len() < precise.len() { exact } else { precise }
}

/// The fields of a JSON object, in order and unparsed.
struct Fields<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Fields<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Fields(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Fields<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a record with named fields")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(field) = map.next_entry()? {
            self.0.push(field);
        }
        Ok(self)
    }
}
