//! Taking one antenna of several, their sum, or each of them.

use subpulse_radar::{AntennaArray, Radar};

use super::{Recording, layout};
use crate::Channel;
use crate::error::{Error, Result};
use crate::formats::Channels;
use crate::limits;
use crate::storage::{Array, End, Parts, shape_text, squeezed};

impl Recording {
    /// What was asked for, or else what a radar of so many antennas needs.
    fn channel(&self, antennas: usize) -> Option<Channel> {
        self.options.channel.or((antennas > 1).then_some(Channel::All))
    }

    /// Opens anew what cannot be read without the radar, or a folder of channels if all of them are wanted.
    pub(super) fn reopened_for(mut self, radar: &Radar) -> Result<Self> {
        if self.channel(radar.channels()).is_some()
            && let Some(open) = self.contents.together.take()
        {
            self.contents = open()?;
        } else if let Some(open) = self.contents.for_radar.take() {
            self.check_sample_rate(radar.sample_rate_hz())?;
            self.contents = open(radar)?;
        }
        Ok(self)
    }

    pub(super) fn with_array(&self, radar: &Radar, array: Option<AntennaArray>) -> Result<Radar> {
        radar.to_builder().array(array).build().map_err(|error| self.invalid(error.to_string()))
    }

    /// The radar of the `channels` that were chosen.
    pub(super) fn as_received(&self, radar: &Radar, channels: usize) -> Result<Radar> {
        let antennas = radar.channels();
        if channels == antennas {
            Ok(radar.clone())
        } else if antennas > 1 && self.channel(antennas) == Some(Channel::All) {
            let (plural, remedy) = match channels {
                1 => (
                    "",
                    "give <channel> 0, or if its samples interleave the channels, <channels> with their number",
                ),
                _ => ("s", "give a position for each channel, or choose one with <channel>"),
            };
            Err(self.invalid(format!(
                "it has {channels} channel{plural}, but positions_m has {antennas}; {remedy}"
            )))
        } else {
            self.with_array(radar, AntennaArray::unplaced(channels).ok())
        }
    }

    pub(super) fn select_channel(
        &self,
        array: Array,
        sought: Option<(&Radar, usize)>,
        warnings: &mut Vec<String>,
    ) -> Result<Array> {
        let (radar, antennas) = sought.unzip();
        let (shape, given) = (squeezed(&array.shape), self.channel(antennas.unwrap_or(1)));
        let (fits, axis) =
            (radar.is_none_or(|radar| layout::fits(&shape, radar)), channel_axis(&shape, sought));
        let is_stream =
            given == Some(Channel::Iq) || !matches!(self.contents.channels, Channels::One);
        let Some((end, count)) = axis.filter(|_| !is_stream) else {
            return Ok(Array { parts: self.select_interleaved(array.parts, given)?, ..array });
        };
        let choices = format!("give <channel> 0 to {}, <channel> sum, or <channel> all", count - 1);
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
            Some(Channel::Index(0) | Channel::Sum | Channel::All)
                if antennas != Some(count as usize)
                    && fits
                    && shape.len() == 2
                    && radar.is_some() =>
            {
                Ok(array)
            }
            Some(Channel::Index(0))
                if antennas != Some(count as usize) && fits && radar.is_some() =>
            {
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
                Ok(Array { parts: together(parts, given), ..array.slice(end, 0)? })
            }
        }
    }

    fn select_interleaved(&self, parts: Parts, given: Option<Channel>) -> Result<Parts> {
        let (is_real, count) = (matches!(parts, Parts::Real(_)), self.contents.channels.count());
        let in_pairs = matches!(self.contents.channels, Channels::Pairs(2..)) && !self.options.real;
        let choices = if in_pairs { count / 2 } else { count };
        let take = |index: u64, is_pair: bool| {
            let mut parts = match parts.clone() {
                Parts::Each(mut channels) => return channels.swap_remove(index as usize),
                Parts::Real(plane) if is_pair => Parts::Paired(plane),
                parts => parts,
            };
            let size = parts.datatype().size();
            parts.planes_mut()[0].offset += index * size;
            parts
        };
        match given {
            Some(Channel::Iq) if is_real && count >= 2 => Ok(take(0, true)),
            Some(Channel::Iq) => {
                Err(self.invalid("<channel> iq needs two real channels, which it has not"))
            }
            Some(Channel::Index(index)) if index < choices => Ok(take(index, in_pairs)),
            Some(Channel::Sum | Channel::All) => {
                Ok(together((0..choices).map(|index| take(index, in_pairs)).collect(), given))
            }
            None if choices == 1 && count <= 2 => Ok(take(0, in_pairs)),
            given => {
                let unit = if in_pairs { " to choose a pair of I and Q" } else { "" };
                let or_sum = if choices > 1 { ", <channel> sum, or <channel> all" } else { "" };
                let or_iq = if is_real && !in_pairs && count >= 2 {
                    ", or <channel> iq if the first two are I and Q"
                } else {
                    ""
                };
                let plural = if count == 1 { "" } else { "s" };
                let or_raw = if count == 1 {
                    ", or if it is raw and interleaves more, their number as <channels>"
                } else {
                    ""
                };
                let problem = format!(
                    "it has {count} channel{plural}; give <channel> 0 to {}{unit}{or_sum}{or_iq}{or_raw}",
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

fn together(channels: Vec<Parts>, given: Option<Channel>) -> Parts {
    if given == Some(Channel::All) && channels.len() > 1 {
        Parts::Each(channels)
    } else {
        Parts::Sum(channels)
    }
}

/// The first or last axis of a squeezed shape, whichever leaves dwells of the radar, and its length.
/// If both do, the one that is as long as it has antennas, or that leaves the rows last, or else the shorter.
pub(super) fn channel_axis(shape: &[u64], sought: Option<(&Radar, usize)>) -> Option<(End, u64)> {
    let (radar, antennas) = sought.unzip();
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
            (
                antennas != Some(count as usize),
                rest.last().copied() != radar.map(|radar| radar.row_samples() as u64),
                count,
            )
        })
        .map(|(end, count, _)| (end, count))
}
