//! Choosing the variable that holds the samples.

use subpulse_radar::Radar;

use super::channels::channel_axis;
use super::{Recording, layout};
use crate::error::{Error, Result};
use crate::formats::Variable;
use crate::storage::{Array, Parts, element_count, iq_axis, shape_text, squeezed};
use crate::{limits, text};

pub(super) fn describe(variable: &Variable) -> String {
    let what = match &variable.datatype {
        Err(what) => what.clone(),
        Ok(datatype) if !variable.shape.is_empty() => {
            format!("{} {datatype}", shape_text(&variable.shape))
        }
        Ok(datatype) => match (variable.open)().ok().and_then(|array| array.parts.len()) {
            Some((count, _)) => format!("{count} samples of {datatype}"),
            None => format!("a stream of {datatype}"),
        },
    };
    if variable.name.is_empty() { what } else { format!("{} ({what})", variable.name) }
}

impl Recording {
    /// The samples, complex wherever the file has an I and a Q. A radar comes without its array, but with
    /// the number of its antennas.
    pub(super) fn choose(
        &self,
        radar: Option<(&Radar, usize)>,
        warnings: &mut Vec<String>,
    ) -> Result<Array> {
        if let Some(cut) = self.contents.cut.as_ref().filter(|_| radar.is_none()) {
            return Err(self.invalid(format!("{cut}; copy it again")));
        }
        let array = match self.options.variable.as_deref() {
            None => (self.only_plausible(radar)?.open)()?,
            Some(names) => match names.split_once(',').filter(|_| self.named(names).is_err()) {
                Some((i, q)) => self.pair(i.trim(), q.trim())?,
                None => (self.named(names)?.open)()?,
            },
        };
        let mut array = if self.options.real { array } else { array.with_iq_axis_joined()? };
        array.parts.keep_small_counts()?;
        self.select_channel(array, radar, warnings)
    }

    fn named(&self, name: &str) -> Result<&Variable> {
        let variables = &self.contents.variables;
        // HDF5 paths are often written from the root.
        let followed = |path: &String| {
            self.contents.aliases.iter().find_map(|(alias, target)| {
                path.strip_prefix(alias)
                    .filter(|rest| rest.is_empty() || rest.starts_with('/'))
                    .map(|rest| format!("{target}{rest}"))
            })
        };
        let paths = std::iter::successors(Some(name.trim_start_matches('/').to_owned()), followed);
        let path = paths.take(limits::NESTING as usize).last().unwrap_or_default();
        let is_named = |variable: &&Variable| variable.name == name || variable.name == path;
        variables.iter().find(is_named).ok_or_else(|| {
            self.invalid(match &variables[..] {
                [only] if only.name.is_empty() => {
                    format!("a {} file has no variables; leave out <variable>", self.format())
                }
                _ => format!(
                    "it has no variable \"{name}\"; <variable> can be {}",
                    text::listed(variables.iter().map(describe))
                ),
            })
        })
    }

    fn pair(&self, i_name: &str, q_name: &str) -> Result<Array> {
        let (i, q) = (self.named(i_name)?, self.named(q_name)?);
        match ((i.open)()?, (q.open)()?) {
            (
                Array { shape, column_major, parts: Parts::Real(i) },
                Array { parts: Parts::Real(q), shape: other, column_major: order },
            ) if shape == other && column_major == order => {
                Ok(Array { shape, column_major, parts: Parts::Split(i, q) })
            }
            _ => Err(self.invalid(format!(
                "{} and {} must be real, and of one shape and memory order, to be I and Q",
                describe(i),
                describe(q)
            ))),
        }
    }

    /// The one array that is left by ever stricter tests: numeric, complex, fitting the radar.
    fn only_plausible(&self, radar: Option<(&Radar, usize)>) -> Result<&Variable> {
        let all = &self.contents.variables;
        let complex_shape = |variable: &Variable| match variable.datatype {
            Ok(datatype) if datatype.complex || self.options.real => Some(variable.shape.clone()),
            _ => iq_axis(&variable.shape).map(|(shape, _)| shape),
        };
        let tests: [&dyn Fn(&Variable) -> bool; 3] = [
            &|variable| variable.datatype.is_ok() && element_count(&variable.shape) > 1,
            &|variable| complex_shape(variable).is_some(),
            &|variable| {
                radar.zip(complex_shape(variable)).is_some_and(|((radar, antennas), shape)| {
                    let axis = channel_axis(&squeezed(&shape), Some((radar, antennas)));
                    if antennas > 1 {
                        return axis.is_some_and(|(_, count)| count == antennas as u64);
                    }
                    layout::holds_a_dwell(&shape, radar)
                        || self.options.channel.is_some() && axis.is_some()
                })
            },
        ];
        let mut candidates: Vec<&Variable> = all.iter().collect();
        for test in tests {
            if candidates.iter().any(|variable| test(variable)) {
                candidates.retain(|variable| test(variable));
            }
        }
        match candidates[..] {
            [only] => Ok(only),
            [] => Err(self.invalid("it holds no variables")),
            _ => Err(Error::unclear(
                &self.path,
                format!(
                    "no single array is clearly the samples; choose with <variable> NAME (or I,Q for two real arrays) among {}",
                    text::listed(candidates.into_iter().map(describe))
                ),
            )),
        }
    }
}
