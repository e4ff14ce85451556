//! Choosing the variable and the channel that hold the samples.

use subpulse_radar::Radar;

use super::{Channel, Recording, layout};
use crate::error::{Error, Result};
use crate::formats::{Channels, Variable};
use crate::storage::{Array, Parts, element_count, iq_axis, shape_text};
use crate::text;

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
    /// The samples, complex wherever the file has an I and a Q.
    pub(super) fn choose(&self, radar: Option<&Radar>) -> Result<Array> {
        let array = match self.options.variable.as_deref() {
            None => (self.only_plausible(radar)?.open)()?,
            Some(names) => match names.split_once(',').filter(|_| self.named(names).is_err()) {
                Some((i, q)) => self.pair(i.trim(), q.trim())?,
                None => (self.named(names)?.open)()?,
            },
        };
        let array = if self.options.real { array } else { array.with_iq_axis_joined()? };
        Ok(Array { parts: self.select_channel(array.parts)?, ..array })
    }

    fn named(&self, name: &str) -> Result<&Variable> {
        let variables = &self.contents.variables;
        variables.iter().find(|variable| variable.name == name).ok_or_else(|| {
            self.invalid(match &variables[..] {
                [only] if only.name.is_empty() => {
                    format!("a {} file has no variables; leave out --variable", self.format())
                }
                _ => format!(
                    "it has no variable \"{name}\"; --variable can be {}",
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
    fn only_plausible(&self, radar: Option<&Radar>) -> Result<&Variable> {
        let all = &self.contents.variables;
        let complex_shape = |variable: &Variable| match variable.datatype {
            Ok(datatype) if datatype.complex || self.options.real => Some(variable.shape.clone()),
            _ => iq_axis(&variable.shape).map(|(shape, _)| shape),
        };
        let tests: [&dyn Fn(&Variable) -> bool; 3] = [
            &|variable| variable.datatype.is_ok() && element_count(&variable.shape) > 1,
            &|variable| complex_shape(variable).is_some(),
            &|variable| {
                radar
                    .zip(complex_shape(variable))
                    .is_some_and(|(radar, shape)| layout::holds_a_dwell(&shape, radar))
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
                    "no single array is clearly the samples; choose with --variable NAME (or I,Q for two real arrays) among {}",
                    text::listed(candidates.into_iter().map(describe))
                ),
            )),
        }
    }

    fn select_channel(&self, parts: Parts) -> Result<Parts> {
        let is_real = matches!(parts, Parts::Real(_));
        let count = self.channels();
        let in_pairs = matches!(self.contents.channels, Channels::Pairs(2..)) && !self.options.real;
        let choices = if in_pairs { count / 2 } else { count };
        let (index, paired) = match self.options.channel {
            Some(Channel::Iq) if is_real && count >= 2 => (0, true),
            Some(Channel::Iq) => {
                return Err(self.invalid("--channel iq needs two real channels, which it has not"));
            }
            Some(Channel::Index(index)) if index < choices => (index, in_pairs),
            None if choices == 1 && count <= 2 => (0, in_pairs),
            given => {
                let wrong = if let Some(Channel::Index(index)) = given {
                    format!("there is no channel {index}: ")
                } else {
                    String::new()
                };
                let unit = if in_pairs { " to choose a pair of I and Q" } else { "" };
                let or_iq = if is_real && !in_pairs && count >= 2 {
                    ", or --channel iq if the first two are I and Q"
                } else {
                    ""
                };
                let plural = if count == 1 { "" } else { "s" };
                let problem = format!(
                    "{wrong}it has {count} channel{plural}; give --channel 0 to {}{unit}{or_iq}",
                    choices - 1
                );
                return Err(if given.is_some() {
                    self.invalid(problem)
                } else {
                    Error::unclear(&self.path, problem)
                });
            }
        };
        let mut parts = match parts {
            Parts::Real(plane) if paired => Parts::Paired(plane),
            parts => parts,
        };
        let size = parts.datatype().size();
        parts.planes_mut()[0].offset = index * size;
        Ok(parts)
    }
}
