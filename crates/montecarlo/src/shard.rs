use std::fmt;
use std::ops::Range;

/// One of several pieces of a run, counted from 0. As text it is `I/N`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Shard {
    pub(crate) index: u32,
    pub(crate) count: u32,
}

impl Shard {
    /// Which piece this is, from 0.
    pub fn index(&self) -> u32 {
        self.index
    }

    /// How many pieces the run has.
    pub fn count(&self) -> u32 {
        self.count
    }

    /// This shard's share of `0..chunks`.
    pub(crate) fn share(self, chunks: u64) -> Range<u64> {
        let edge = |index| (u128::from(chunks) * u128::from(index) / u128::from(self.count)) as u64;
        edge(self.index)..edge(self.index + 1)
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}
