//! A result file under `data/`.

use anyhow::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

const FORMAT_VERSION: u32 = 1;

/// A recomputed number may differ from the committed one by `absolute + relative * |value|`.
#[derive(Debug, Clone, Copy, Serialize)]
pub(super) struct Tolerance {
    absolute: f64,
    relative: f64,
}

impl Tolerance {
    /// Room for rounding alone.
    const TIGHT: Self = Self { absolute: 0.0, relative: 1e-9 };

    fn at(self, value: f64) -> f64 {
        self.absolute + self.relative * value.abs()
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Data {
    name: String,
    description: String,
    seed: Option<u64>,
    tolerance: Tolerance,
    parameters: Value,
    results: Value,
}

impl Data {
    /// `data/<name>.json`, with no seed and a relative tolerance of 1e-9.
    pub(crate) fn new(
        name: &str,
        description: &str,
        parameters: impl Serialize,
        results: impl Serialize,
    ) -> Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            description: description.to_owned(),
            seed: None,
            tolerance: Tolerance::TIGHT,
            parameters: serde_json::to_value(parameters)?,
            results: serde_json::to_value(results)?,
        })
    }

    pub(crate) fn with_seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Lets each result move by `absolute + relative * |value|` on another machine.
    /// Results are stored to a hundredth of that.
    pub(crate) fn with_tolerance(self, absolute: f64, relative: f64) -> Self {
        Self { tolerance: Tolerance { absolute, relative }, ..self }
    }

    /// One part of the results, as it is stored.
    pub(crate) fn result<T: DeserializeOwned>(&self, key: &str) -> Result<T> {
        Ok(serde_json::from_value(rounded(&self.results[key], self.tolerance))?)
    }

    /// These data with the results of the `stored` text, if they agree with it.
    pub(super) fn as_stored(&self, stored: &str) -> Option<Self> {
        let mut document: Value = serde_json::from_str(stored).ok()?;
        let agrees = self.difference(stored).is_none();
        agrees.then(|| Self { results: document["results"].take(), ..self.clone() })
    }

    pub(super) fn path(&self) -> String {
        format!("data/{}.json", self.name)
    }

    fn document(&self) -> Value {
        json!({
            "format_version": FORMAT_VERSION,
            "description": self.description,
            "seed": self.seed,
            "tolerance": self.tolerance,
            "parameters": self.parameters,
            "results": rounded(&self.results, self.tolerance),
        })
    }

    pub(super) fn text(&self) -> String {
        layout(&self.document(), 0) + "\n"
    }

    /// The first place where the `stored` text disagrees.
    pub(super) fn difference(&self, stored: &str) -> Option<String> {
        match serde_json::from_str(stored) {
            Ok(stored) => self.difference_at("", &stored, &self.document()),
            Err(error) => Some(format!("not JSON: {error}")),
        }
    }

    fn difference_at(&self, place: &str, stored: &Value, fresh: &Value) -> Option<String> {
        match (stored, fresh) {
            (Value::Object(old), Value::Object(new)) => {
                if let Some(key) = old.keys().find(|key| !new.contains_key(*key)) {
                    return Some(format!("{place}/{key} is no longer computed"));
                }
                new.iter().find_map(|(key, new)| match old.get(key) {
                    Some(old) => self.difference_at(&format!("{place}/{key}"), old, new),
                    None => Some(format!("{place}/{key} is missing")),
                })
            }
            (Value::Array(old), Value::Array(new)) if old.len() != new.len() => {
                Some(format!("{place} has {} items, but {} were computed", old.len(), new.len()))
            }
            (Value::Array(old), Value::Array(new)) => (0..new.len())
                .find_map(|at| self.difference_at(&format!("{place}/{at}"), &old[at], &new[at])),
            _ if stored == fresh || self.is_close(place, stored, fresh) => None,
            _ => Some(format!("{place} is {stored}, but {fresh} was computed")),
        }
    }

    fn is_close(&self, place: &str, stored: &Value, fresh: &Value) -> bool {
        let tolerance = match place {
            _ if place.starts_with("/results") => self.tolerance,
            _ if fresh.is_f64() => Tolerance::TIGHT,
            _ => return false,
        };
        let pair = stored.as_f64().zip(fresh.as_f64());
        pair.is_some_and(|(stored, fresh)| (stored - fresh).abs() <= tolerance.at(fresh))
    }
}

fn rounded(value: &Value, tolerance: Tolerance) -> Value {
    match value {
        Value::Array(items) => items.iter().map(|item| rounded(item, tolerance)).collect(),
        Value::Object(fields) => {
            fields.iter().map(|(key, field)| (key.clone(), rounded(field, tolerance))).collect()
        }
        Value::Number(number) if number.is_f64() => {
            let exact = number.as_f64().unwrap_or_default();
            let decimals = (100.0 * exact.abs() / tolerance.at(exact)).log10().ceil();
            let text = format!("{exact:.*e}", decimals.clamp(2.0, 16.0) as usize);
            json!(text.parse().unwrap_or(exact))
        }
        _ => value.clone(),
    }
}

/// Indented JSON that keeps each flat list or record on one line.
fn layout(value: &Value, depth: usize) -> String {
    let is_nested = |value: &Value| value.is_array() || value.is_object();
    let (open, lines, close): (_, Vec<_>, _) = match value {
        Value::Array(items) if items.iter().any(is_nested) => {
            ('[', items.iter().map(|item| layout(item, depth + 1)).collect(), ']')
        }
        Value::Object(fields) if fields.values().any(is_nested) => {
            let line = |(key, field)| format!("{}: {}", json!(key), layout(field, depth + 1));
            ('{', fields.iter().map(line).collect(), '}')
        }
        _ => return value.to_string(),
    };
    let indent = "  ".repeat(depth);
    format!("{open}\n{indent}  {}\n{indent}{close}", lines.join(&format!(",\n{indent}  ")))
}
