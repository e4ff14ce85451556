//! The fields of SigMF metadata that bear on reading.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::error::{Error, Result};
use crate::storage::Datatype;
use crate::text;

#[derive(Deserialize)]
pub(super) struct Meta {
    #[serde(skip)]
    pub(super) path: PathBuf,
    pub(super) global: Global,
    #[serde(default)]
    captures: Vec<Capture>,
}

#[derive(Deserialize)]
pub(super) struct Global {
    #[serde(rename = "core:datatype")]
    pub(super) datatype: String,
    #[serde(rename = "core:sample_rate")]
    pub(super) sample_rate_hz: Option<f64>,
    #[serde(rename = "core:num_channels")]
    pub(super) channels: Option<Count>,
    #[serde(rename = "core:offset", default)]
    offset: Count,
    #[serde(rename = "core:trailing_bytes", default)]
    pub(super) trailing_bytes: Count,
    #[serde(rename = "core:dataset")]
    pub(super) dataset: Option<String>,
    #[serde(rename = "core:metadata_only", default)]
    pub(super) metadata_only: bool,
    #[serde(rename = "core:sha512")]
    pub(super) sha512: Option<String>,
    #[serde(rename = "core:extensions", default)]
    extensions: serde_json::Value,
    #[serde(rename = "subpulse:radar")]
    pub(super) radar: Option<String>,
}

#[derive(Deserialize)]
pub(super) struct Capture {
    #[serde(rename = "core:sample_start", default)]
    start: Count,
    #[serde(rename = "core:header_bytes", default)]
    pub(super) header_bytes: Count,
    #[serde(rename = "core:global_index")]
    pub(super) global_index: Option<Count>,
    #[serde(rename = "core:frequency")]
    pub(super) frequency_hz: Option<f64>,
    #[serde(rename = "core:datetime", default)]
    pub(super) datetime: serde_json::Value,
}

/// A whole number, which some writers spell `2.0`.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(try_from = "serde_json::Number")]
pub(super) struct Count(pub(super) u64);

impl TryFrom<serde_json::Number> for Count {
    type Error = String;

    fn try_from(number: serde_json::Number) -> std::result::Result<Self, String> {
        let whole = || number.as_f64().filter(|n| *n >= 0.0 && n.fract() == 0.0).map(|n| n as u64);
        number
            .as_u64()
            .or_else(whole)
            .map(Self)
            .ok_or_else(|| format!("{number} is not a whole number of 0 or more"))
    }
}

/// Python writes a bare `NaN` or `Infinity`, which is no JSON. Each becomes `null`.
fn without_nan(json: &str) -> String {
    let (mut valid, mut rest) = (String::with_capacity(json.len()), json);
    while !rest.is_empty() {
        let (bare, quoted) = rest.split_at(rest.find('"').unwrap_or(rest.len()));
        valid += &["-Infinity", "Infinity", "NaN"]
            .iter()
            .fold(bare.to_owned(), |text, word| text.replace(word, "null"));
        let mut is_escaped = true;
        let closing = quoted.bytes().position(|byte| {
            let closes = byte == b'"' && !is_escaped;
            is_escaped = byte == b'\\' && !is_escaped;
            closes
        });
        let (text, after) = quoted.split_at(closing.map_or(quoted.len(), |at| at + 1));
        valid += text;
        rest = after;
    }
    valid
}

impl Meta {
    pub(super) fn parse(path: &Path, json: &str) -> Result<Self> {
        let mut meta: Self = serde_json::from_str(&without_nan(json)).map_err(|error| {
            let message = error.to_string();
            let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
            let line = json.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
            let before = line.get(..error.column()).unwrap_or(line);
            let key = before.rfind("\"core:").and_then(|at| before[at + 1..].split('"').next());
            let near = key.map_or(String::new(), |key| format!(" near {}", text::excerpt(key)));
            Error::line(
                path,
                error.line().max(1),
                format!("this is not valid SigMF metadata{near}: {}", text::excerpt(cause)),
            )
        })?;
        meta.path = path.into();
        if let Some(pair) = meta.captures.windows(2).find(|pair| pair[0].start.0 > pair[1].start.0)
        {
            let (earlier, later) = (pair[0].start.0, pair[1].start.0);
            return Err(Error::content(
                path,
                format!("core:sample_start {later} follows {earlier}; sort the captures"),
            ));
        }
        Ok(meta)
    }

    /// Each capture with the stored sample at which it starts.
    pub(super) fn captures(&self) -> impl Iterator<Item = (u64, &Capture)> {
        // Writers disagree on whether `core:sample_start` includes `core:offset`. If it does,
        // no capture can start below that.
        let offset = self.global.offset.0;
        let included = self.captures.first().is_some_and(|first| first.start.0 >= offset);
        let base = if included { offset } else { 0 };
        self.captures.iter().map(move |capture| (capture.start.0 - base, capture))
    }

    /// The first stored sample of each capture that has a `core:global_index`, with that index. If the
    /// first capture has none, it has that of its first sample, which counts `core:offset` unless the
    /// later ones clearly do not.
    pub(super) fn stream_indices(&self) -> Vec<(u64, u64)> {
        let mut marks: Vec<_> =
            self.captures().filter_map(|(start, one)| Some((start, one.global_index?.0))).collect();
        if let Some(&(start @ 1.., index)) = marks.first() {
            let offset = self.global.offset.0;
            marks.insert(0, (0, if index >= offset.saturating_add(start) { offset } else { 0 }));
        }
        marks
    }

    pub(super) fn warnings(&self, datatype: Datatype) -> Vec<String> {
        // Before version 1 the extensions were an object, of a version or "optional" for each name.
        let extensions = &self.global.extensions;
        let listed =
            extensions.as_array().into_iter().flatten().filter(|one| one["optional"] == false);
        let named = extensions
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(_, version)| *version != "optional");
        let required = listed
            .filter_map(|one| one["name"].as_str())
            .chain(named.map(|(name, _)| name.as_str()))
            .filter(|name| *name != "subpulse");
        let mut warnings: Vec<String> = required
            .take(8)
            .map(|name| {
                format!(
                    "it requires the SigMF extension \"{}\", which is ignored",
                    text::excerpt(name)
                )
            })
            .collect();
        if datatype.scalar.size > 1 && !self.global.datatype.contains('_') {
            warnings
                .push(format!("core:datatype names no byte order, so it is read as {datatype}"));
        }
        warnings
    }
}
