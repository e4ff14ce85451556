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
    extensions: Vec<Extension>,
    #[serde(rename = "subpulse:radar")]
    pub(super) radar: Option<String>,
}

#[derive(Deserialize)]
struct Extension {
    name: String,
    optional: Option<bool>,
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

impl Meta {
    pub(super) fn parse(path: &Path, json: &str) -> Result<Self> {
        let mut meta: Self = serde_json::from_str(json).map_err(|error| {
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

    pub(super) fn warnings(&self, datatype: Datatype) -> Vec<String> {
        let required = self
            .global
            .extensions
            .iter()
            .filter(|e| e.optional == Some(false) && e.name != "subpulse");
        let mut warnings: Vec<String> = required
            .take(8)
            .map(|e| {
                format!(
                    "it requires the SigMF extension \"{}\", which is ignored",
                    text::excerpt(&e.name)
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
