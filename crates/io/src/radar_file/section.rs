//! One table of a radar file, with errors that name the line and the key.

use std::fmt::Display;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result};
use crate::text;

type Value<'a> = Spanned<DeValue<'a>>;

pub(super) const FORMAT_VERSION: usize = 1;

/// Every table with its keys, so that a key in the wrong table can be sent to the right one.
const KEYS: [(&str, &[&str]); 8] = [
    (
        TOP,
        &[
            "format_version",
            "carrier_hz",
            "sample_rate_hz",
            "propagation_speed_mps",
            "offset_hz",
            "offset_phase",
            "waveform",
            "gate",
            "processing",
            "array",
            "burst",
            "scene",
            "target",
        ],
    ),
    (
        "[waveform]",
        &[
            "kind",
            "width_s",
            "bandwidth_hz",
            "sweep",
            "phases_deg",
            "chips",
            "family",
            "seed",
            "path",
            "variable",
            "datatype",
            "i",
            "q",
        ],
    ),
    ("[gate]", &["samples", "delay_s"]),
    (
        "[processing]",
        &[
            "subpulses",
            "max_speed_mps",
            "max_acceleration_mps2",
            "max_range_m",
            "unfold",
            "clutter",
            "interference",
            "false_targets_per_dwell",
            "method",
            "window",
        ],
    ),
    (
        "[array]",
        &[
            "positions_m",
            "phases_deg",
            "gains_db",
            "azimuth_deg",
            "elevation_deg",
            "max_off_axis_deg",
            "latitude_deg",
            "longitude_deg",
        ],
    ),
    ("[[burst]]", &["prf_hz", "intervals_s", "pulses", "gap_s", "waveform"]),
    ("[scene]", &["noise_power", "passband", "motion"]),
    (
        "[[target]]",
        &[
            "range_m",
            "range_rate_mps",
            "acceleration_mps2",
            "snr_db",
            "modulation_hz",
            "modulation_depth",
            "modulation_rad",
            "extent_m",
            "azimuth_deg",
            "elevation_deg",
            "azimuth_speed_mps",
            "elevation_speed_mps",
        ],
    ),
];
const TOP: &str = "the top of the file";

#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub(super) path: &'a Path,
    pub(super) text: &'a str,
}

impl Source<'_> {
    pub(super) fn error(&self, offset: usize, problem: impl Into<String>) -> Error {
        let before = self.text.as_bytes().iter().take(offset);
        Error::line(self.path, 1 + before.filter(|&&byte| byte == b'\n').count(), problem)
    }
}

pub(super) struct Section<'a> {
    source: Source<'a>,
    title: &'static str,
    offset: usize,
    /// In the order of the file, with keys in lower case.
    entries: Vec<(String, usize, &'a Value<'a>)>,
}

/// A name without the letter case and separators that people vary.
fn plain(name: &str) -> String {
    name.to_lowercase().replace(['-', '_', ' '], "")
}

/// Edit distance, except that a name that lacks only its unit or its prefix is very near.
fn distance(name: &str, known: &str) -> usize {
    let edits = strsim::damerau_levenshtein(name, known);
    let stem = |name: &'_ str| name.rsplit_once('_').map_or(name, |(stem, _)| stem).to_owned();
    let is_part = name.len() >= 3 && known.contains(name) || stem(name) == stem(known);
    if is_part { edits.min(2) } else { edits }
}

fn nearest<'k>(name: &str, known: impl IntoIterator<Item = &'k str>) -> &'k str {
    let name = text::excerpt(name).to_lowercase();
    known.into_iter().min_by_key(|known| distance(&name, known)).unwrap_or_default()
}

impl<'a> Section<'a> {
    fn new(source: Source<'a>, title: &'static str, offset: usize, table: &'a DeTable<'a>) -> Self {
        let entries = table
            .iter()
            .map(|(key, value)| (key.get_ref().to_lowercase(), key.span().start, value));
        Self { source, title, offset, entries: entries.collect() }
    }

    pub(super) fn top(source: Source<'a>, table: &'a DeTable<'a>) -> Result<Self> {
        let unchecked = Self::new(source, TOP, 0, table);
        // A later format may have keys that this one does not know, so the version comes first.
        match unchecked.count("format_version")? {
            None | Some(FORMAT_VERSION) => unchecked.checked(),
            Some(other) => Err(unchecked.error(
                "format_version",
                format!(
                    "format_version is {other}, but this release reads {}; install a newer one",
                    FORMAT_VERSION
                ),
            )),
        }
    }

    fn checked(mut self) -> Result<Self> {
        self.entries.sort_by_key(|&(_, offset, _)| offset);
        let known =
            KEYS.iter().find(|(title, _)| *title == self.title).map_or(&[][..], |(_, keys)| keys);
        for (index, (key, offset, _)) in self.entries.iter().enumerate() {
            let problem = if !known.contains(&key.as_str()) {
                let remedy = match KEYS.iter().find(|(_, keys)| keys.contains(&key.as_str())) {
                    Some((home, _)) => format!("it belongs in {home}"),
                    None => format!(
                        "the nearest known key is \"{}\"",
                        nearest(key, known.iter().copied())
                    ),
                };
                format!("unknown key \"{}\" in {}; {remedy}", text::excerpt(key), self.title)
            } else if self.entries[..index].iter().any(|(earlier, ..)| earlier == key) {
                format!("{key} is given twice, in different letter case; keep one")
            } else {
                continue;
            };
            return Err(self.source.error(*offset, problem));
        }
        Ok(self)
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|(key, ..)| key.as_str())
    }

    fn get(&self, key: &str) -> Option<&'a Value<'a>> {
        self.entries.iter().find(|(name, ..)| name == key).map(|&(.., value)| value)
    }

    /// An error at the line of `key`, or else at the start of the table.
    pub(super) fn error(&self, key: &str, problem: impl Into<String>) -> Error {
        let entry = self.entries.iter().find(|(name, ..)| name == key);
        self.source.error(entry.map_or(self.offset, |&(_, offset, _)| offset), problem)
    }

    /// Puts another crate's error at the first of this table's keys that it mentions.
    pub(super) fn blame(&self, error: impl Display) -> Error {
        let message = error.to_string();
        let mut words = message.split(|c: char| !c.is_alphanumeric() && c != '_');
        self.error(words.find(|word| self.get(word).is_some()).unwrap_or_default(), &message)
    }

    /// The value of a key that must be there.
    pub(super) fn required<T>(
        &self,
        key: &str,
        read: impl Fn(&Self, &str) -> Result<Option<T>>,
    ) -> Result<T> {
        read(self, key)?
            .ok_or_else(|| self.error(key, format!("{key} is missing; add it to {}", self.title)))
    }

    fn wrong(&self, key: &str, value: &Value, expected: &str) -> Error {
        let given = match value.get_ref() {
            DeValue::Table(_) => "a table".into(),
            DeValue::Array(_) => "a list".into(),
            _ => text::excerpt(self.source.text.get(value.span()).unwrap_or_default()),
        };
        self.source.error(value.span().start, format!("{key} is {given}, but must be {expected}"))
    }

    fn typed<T>(
        &self,
        key: &str,
        expected: &str,
        convert: impl Fn(&'a DeValue<'a>) -> Option<T>,
    ) -> Result<Option<T>> {
        self.get(key)
            .map(|value| convert(value.get_ref()).ok_or_else(|| self.wrong(key, value, expected)))
            .transpose()
    }

    pub(super) fn number(&self, key: &str) -> Result<Option<f64>> {
        self.typed(key, "a finite number, without quotes or unit", number)
    }

    pub(super) fn integer(&self, key: &str) -> Result<Option<u64>> {
        self.typed(key, "a whole number, not negative and without quotes", |value| match value {
            DeValue::Integer(integer) => {
                u64::from_str_radix(integer.as_str(), integer.radix()).ok()
            }
            _ => number(value)
                .filter(|n| (0.0..1e18).contains(n) && n.fract() == 0.0)
                .map(|n| n as u64),
        })
    }

    pub(super) fn count(&self, key: &str) -> Result<Option<usize>> {
        Ok(self.integer(key)?.map(|count| count.try_into().unwrap_or(usize::MAX)))
    }

    pub(super) fn flag(&self, key: &str) -> Result<Option<bool>> {
        self.typed(key, "true or false, without quotes", DeValue::as_bool)
    }

    pub(super) fn text(&self, key: &str) -> Result<Option<&'a str>> {
        self.typed(key, "text in quotes", DeValue::as_str)
    }

    pub(super) fn numbers(&self, key: &str) -> Result<Option<Vec<f64>>> {
        let items = self.typed(key, "a list of numbers, such as [0, 180]", DeValue::as_array)?;
        let each = |item: &Value| {
            number(item.get_ref())
                .ok_or_else(|| self.wrong(&format!("a value of {key}"), item, "a finite number"))
        };
        items.map(|items| items.iter().map(each).collect()).transpose()
    }

    pub(super) fn triples(&self, key: &str) -> Result<Option<Vec<[f64; 3]>>> {
        let items = self.typed(
            key,
            "a list of places, such as [[0, 0, 0], [4.5, 0, 0]]",
            DeValue::as_array,
        )?;
        let each = |(index, item): (usize, &Value)| {
            let parts = item.get_ref().as_array().and_then(|parts| {
                parts.iter().map(|part| number(part.get_ref())).collect::<Option<Vec<_>>>()
            });
            parts.and_then(|parts| parts.try_into().ok()).ok_or_else(|| {
                let given = text::excerpt(self.source.text.get(item.span()).unwrap_or_default());
                let problem = format!("place {index} of {key} is {given}, but must be three numbers: [east, north, up]");
                self.source.error(item.span().start, problem)
            })
        };
        items.map(|items| items.iter().enumerate().map(each).collect()).transpose()
    }

    /// One of several named values, in any letter case.
    pub(super) fn choice<T: Copy>(
        &self,
        key: &str,
        choices: &[(&'static str, T)],
    ) -> Result<Option<T>> {
        let Some(given) = self.text(key)? else { return Ok(None) };
        let names = || choices.iter().map(|&(name, _)| name);
        let found = choices.iter().find(|(name, _)| plain(name) == plain(given));
        found.map(|&(_, value)| Some(value)).ok_or_else(|| {
            let all = text::listed(names().map(|name| format!("\"{name}\"")));
            let (near, given) = (nearest(given, names()), text::excerpt(given));
            self.error(
                key,
                format!(
                    "{key} is \"{given}\", but must be one of {all}; the nearest is \"{near}\""
                ),
            )
        })
    }

    /// The tables under `title`, whether written with single or double brackets.
    pub(super) fn sections(&self, title: &'static str) -> Result<Vec<Self>> {
        let key = title.trim_matches(['[', ']']);
        let values = match self.get(key) {
            Some(value) => {
                value.get_ref().as_array().map_or(std::slice::from_ref(value), |items| items)
            }
            None => &[],
        };
        let section = |value: &'a Value<'a>| {
            let table = value.get_ref().as_table().ok_or_else(|| {
                self.wrong(key, value, &format!("a table that starts with the line {title}"))
            })?;
            Self::new(self.source, title, value.span().start, table).checked()
        };
        values.iter().map(section).collect()
    }

    /// The table under `title`, of which there may be one.
    pub(super) fn section(&self, title: &'static str) -> Result<Option<Self>> {
        let mut sections = self.sections(title)?.into_iter();
        match (sections.next(), sections.next()) {
            (_, Some(second)) => Err(second.error("", format!("there can be only one {title}"))),
            (only, None) => Ok(only),
        }
    }
}

fn number(value: &DeValue) -> Option<f64> {
    let number = match value {
        DeValue::Integer(integer) => {
            i128::from_str_radix(integer.as_str(), integer.radix()).ok()? as f64
        }
        DeValue::Float(float) => float.as_str().parse().ok()?,
        _ => return None,
    };
    number.is_finite().then_some(number)
}
