//! Whether the steps of one dwell may use other threads.

use rayon::prelude::*;

/// Work is cut into the same pieces either way, so this never changes a result.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Helpers {
    #[default]
    None,
    /// Those of the rayon pool that the caller is in.
    Pool,
}

/// A piece of so many samples takes far longer than it does to hand over.
const PIECE_SAMPLES: usize = 1 << 15;

impl Helpers {
    /// Who works on so many pulses of this length, and how many of them make a piece.
    pub(crate) fn for_pulses(self, pulses: usize, length: usize) -> (Self, usize) {
        let piece = PIECE_SAMPLES.div_ceil(length);
        if pulses < 2 * piece { (Self::None, pulses.max(1)) } else { (self, piece) }
    }

    /// Runs `work` on each piece, with `own` as its working memory or, on a pool, with fresh ones.
    pub(crate) fn each<Piece: Send, Memory: Default>(
        self,
        pieces: impl ExactSizeIterator<Item = Piece>,
        own: &mut Memory,
        work: impl Fn(&mut Memory, Piece) + Send + Sync,
    ) {
        if self == Self::Pool && pieces.len() > 1 {
            pieces.collect::<Vec<_>>().into_par_iter().for_each_init(Memory::default, work);
        } else {
            pieces.for_each(|piece| work(own, piece));
        }
    }
}
