//! A run that is split into shards: which splits are whole, and the sums that each shard gives.

use std::fmt;
use std::str::FromStr;

use crate::streams::mix;
use crate::tally::{BINS, Tally};
use crate::{Error, Shard};

const PART_VERSION: &str = "v1";

impl Shard {
    /// Piece `index` of `count`.
    pub fn new(index: u32, count: u32) -> Result<Self, Error> {
        let shard = Self { index, count };
        if index < count { Ok(shard) } else { Err(Error::BadShard { text: shard.to_string() }) }
    }

    /// Checks that `shards` are the pieces of one split, each once.
    pub(crate) fn check_complete(mut shards: Vec<Self>) -> Result<(), Error> {
        shards.sort_by_key(|shard| shard.index);
        let count = shards.first().map_or(1, |shard| shard.count);
        let mut next = 0;
        for shard in shards {
            if shard.count != count || shard.index < next {
                return Err(Error::OverlappingShard { shard });
            }
            next += u32::from(shard.index == next);
        }
        if next == count {
            Ok(())
        } else {
            Err(Error::MissingShard { shard: Self { index: next, count } })
        }
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| index.trim().parse().ok().zip(count.trim().parse().ok()));
        let (index, count) = numbers.ok_or_else(|| Error::BadShard { text: text.into() })?;
        Self::new(index, count)
    }
}

/// The exact sums of one [`Shard`], for [`Experiment::merge`](crate::Experiment::merge).
///
/// Store it with `to_string` and read it back with `parse`. The text is one word that carries its
/// own format version, and a checksum of the sums and of the experiment's parameters.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Part {
    shard: Shard,
    tally: Tally,
    checksum: u64,
}

impl Part {
    pub(crate) fn new(fingerprint: u64, shard: Shard, tally: Tally) -> Self {
        Self { checksum: checksum(fingerprint, shard, &tally), shard, tally }
    }

    /// The piece of the run that these sums cover.
    pub fn shard(&self) -> Shard {
        self.shard
    }

    /// The sums, if they are those of the experiment with this fingerprint.
    pub(crate) fn tally(&self, fingerprint: u64) -> Result<&Tally, Error> {
        let belongs = self.checksum == checksum(fingerprint, self.shard, &self.tally);
        if belongs { Ok(&self.tally) } else { Err(Error::ForeignPart { shard: self.shard }) }
    }

    fn read(text: &str) -> Option<Self> {
        let mut fields = text.split(':');
        fields.next().filter(|&version| version == PART_VERSION)?;
        let shard = fields.next()?.parse().ok()?;
        let checksum = u64::from_str_radix(fields.next()?, 16).ok()?;
        let bin = |field: &str| {
            let (sum, rest) = field.split_once('.')?;
            let (bin, amount) = rest.split_once('.')?;
            let place = (sum.parse().ok()?, bin.parse().ok().filter(|&bin| bin < BINS)?);
            Some((place, u128::from_str_radix(amount, 16).ok()?))
        };
        Some(Self {
            shard,
            checksum,
            tally: Tally { bins: fields.map(bin).collect::<Option<_>>()? },
        })
    }
}

fn checksum(fingerprint: u64, shard: Shard, tally: &Tally) -> u64 {
    let words = tally.bins.iter().flat_map(|(&(sum, bin), &amount)| {
        [sum.into(), bin.into(), amount as u64, (amount >> 64) as u64]
    });
    words.chain([shard.index.into(), shard.count.into()]).fold(fingerprint, mix)
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PART_VERSION}:{}:{:016x}", self.shard, self.checksum)?;
        self.tally
            .bins
            .iter()
            .try_for_each(|((sum, bin), amount)| write!(f, ":{sum}.{bin}.{amount:x}"))
    }
}

impl FromStr for Part {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::read(text).ok_or(Error::BadPart)
    }
}
