//! Taking one antenna of several, or their sum.

use subpulse_radar::Radar;

use super::{Recording, layout};
use crate::Channel;
use crate::error::{Error, Result};
use crate::formats::Channels;
use crate::limits;
use crate::storage::{Array, End, Parts, shape_text, squeezed};

impl Recording {
    pub(super) fn select_channel(
        &self,
        array: Array,
        radar: Option<&Radar>,
        warnings: &mut Vec<String>,
    ) -> Result<Array> {
        let (shape, given) = (squeezed(&array.shape), self.options.channel);
        let (fits, axis) =
            (radar.is_none_or(|radar| layout::fits(&shape, radar)), channel_axis(&shape, radar));
        let is_stream =
            given == Some(Channel::Iq) || !matches!(self.contents.channels, Channels::One);
        let Some((end, count)) = axis.filter(|_| !is_stream) else {
            return Ok(Array { parts: self.select_interleaved(array.parts)?, ..array });
        };
        let choices = format!("give <channel> 0 to {}, or <channel> sum", count - 1);
        match given {
            None if fits => Ok(array),
            None => Err(Error::unclear(
                &self.path,
                format!(
                    "its shape {} fits the radar file only if its {} axis is {count} channels; {choices}",
                    shape_text(&shape),
                    if end == End::First { "first" } else { "last" }
                ),
            )),
            Some(Channel::Index(0) | Channel::Sum)
                if fits && shape.len() == 2 && radar.is_some() =>
            {
                Ok(array)
            }
            Some(Channel::Index(0)) if fits && radar.is_some() => {
                warnings.push(format!("its shape {} fits with no channel axis too, so its {count} channels, if they are such, are read as dwells", shape_text(&shape)));
                Ok(array)
            }
            Some(Channel::Index(index)) if index < count => array.slice(end, index),
            Some(Channel::Index(index)) => Err(self.invalid(format!(
                "there is no channel {index}: it has {count} channels; {choices}"
            ))),
            _ => {
                let parts = (0..count)
                    .map(|index| Ok(array.slice(end, index)?.parts))
                    .collect::<Result<_>>()?;
                Ok(Array { parts: Parts::Sum(parts), ..array.slice(end, 0)? })
            }
        }
    }

    fn select_interleaved(&self, parts: Parts) -> Result<Parts> {
        let (is_real, count) = (matches!(parts, Parts::Real(_)), self.contents.channels.count());
        let in_pairs = matches!(self.contents.channels, Channels::Pairs(2..)) && !self.options.real;
        let choices = if in_pairs { count / 2 } else { count };
        let take = |index: u64, is_pair: bool| {
            let mut parts = match parts.clone() {
                Parts::Real(plane) if is_pair => Parts::Paired(plane),
                parts => parts,
            };
            let size = parts.datatype().size();
            parts.planes_mut()[0].offset += index * size;
            parts
        };
        match self.options.channel {
            Some(Channel::Iq) if is_real && count >= 2 => Ok(take(0, true)),
            Some(Channel::Iq) => {
                Err(self.invalid("<channel> iq needs two real channels, which it has not"))
            }
            Some(Channel::Index(index)) if index < choices => Ok(take(index, in_pairs)),
            Some(Channel::Sum) => {
                Ok(Parts::Sum((0..choices).map(|index| take(index, in_pairs)).collect()))
            }
            None if choices == 1 && count <= 2 => Ok(take(0, in_pairs)),
            given => {
                let unit = if in_pairs { " to choose a pair of I and Q" } else { "" };
                let or_sum = if choices > 1 { ", or <channel> sum" } else { "" };
                let or_iq = if is_real && !in_pairs && count >= 2 {
                    ", or <channel> iq if the first two are I and Q"
                } else {
                    ""
                };
                let plural = if count == 1 { "" } else { "s" };
                let problem = format!(
                    "it has {count} channel{plural}; give <channel> 0 to {}{unit}{or_sum}{or_iq}",
                    choices - 1
                );
                Err(match given {
                    Some(Channel::Index(index)) => {
                        self.invalid(format!("there is no channel {index}: {problem}"))
                    }
                    _ => Error::unclear(&self.path, problem),
                })
            }
        }
    }
}

/// The first or last axis of a squeezed shape, whichever leaves dwells of the radar, and its length.
/// If both do, the one that leaves the rows last, or else the shorter.
pub(super) fn channel_axis(shape: &[u64], radar: Option<&Radar>) -> Option<(End, u64)> {
    let [first, .., last] = *shape else { return None };
    let ends = [(End::First, first, &shape[1..]), (End::Last, last, &shape[..shape.len() - 1])];
    let suits = |&(_, count, rest): &(End, u64, &[u64])| {
        let is_long = rest.len() == 1 && rest[0] <= count;
        (2..=limits::CHANNELS).contains(&count)
            && !is_long
            && radar.is_none_or(|radar| layout::holds_a_dwell(rest, radar))
    };
    ends.into_iter()
        .filter(suits)
        .min_by_key(|&(_, count, rest)| {
            (rest.last().copied() != radar.map(|radar| radar.row_samples() as u64), count)
        })
        .map(|(end, count, _)| (end, count))
}
