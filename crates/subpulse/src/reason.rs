/// Why a [`Target`](crate::Target) is ambiguous.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// There is one PRF, and its speed is [reported folded](crate::Receiver::folds_speeds).
    Folded,
    /// Other folds of its speed or range are together more than 1/100 as likely.
    OtherFold,
    /// A farther range that was searched gives the same samples.
    RangeFold,
    /// It needs an acceleration that was not asked for, and some burst does not show it.
    Acceleration,
    /// Its phase does not carry from pulse to pulse.
    Incoherent,
    /// Some bursts hold so much more of it than the others that those may show something else.
    FewBursts,
    /// It may be a line of a stronger echo, or what cancelling that has left.
    ByProduct,
    /// It may be a part of an extended return.
    Spread,
    /// The dwell's pulses are not where the radar's description puts them.
    Timing,
    /// Its speed may have the wrong sign: it has a mirror image as strong as itself, or walks the other way.
    Mirror,
    /// Channels were added that cancel each other, so it may be a remnant.
    ChannelSum,
}

impl Reason {
    const NAMED: [(Self, &'static str); 11] = [
        (Self::Folded, "folded"),
        (Self::OtherFold, "other_fold"),
        (Self::RangeFold, "range_fold"),
        (Self::Acceleration, "acceleration"),
        (Self::Incoherent, "incoherent"),
        (Self::FewBursts, "few_bursts"),
        (Self::ByProduct, "by_product"),
        (Self::Spread, "spread"),
        (Self::Timing, "timing"),
        (Self::Mirror, "mirror"),
        (Self::ChannelSum, "channel_sum"),
    ];

    /// Its name in results.
    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].1
    }
}

/// A set of them.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Reasons(u32);

impl Reasons {
    pub(crate) fn add(&mut self, reason: Reason) {
        self.0 |= 1 << reason as u32;
    }

    pub(crate) fn has(self, reason: Reason) -> bool {
        self.0 & 1 << reason as u32 != 0
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn to_vec(self) -> Vec<Reason> {
        Reason::NAMED.iter().map(|named| named.0).filter(|&reason| self.has(reason)).collect()
    }
}
