//! Whether the steps of one dwell may use other threads.

use std::convert::Infallible;
use std::iter::Sum;
use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;

/// Work is cut into the same pieces either way, so this never changes a result.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Helpers {
    /// The caller works alone.
    #[default]
    None,
    /// Those of the rayon pool that the caller is in.
    Pool,
}

/// A piece of so many samples takes far longer than it does to hand over.
const PIECE_SAMPLES: usize = 1 << 15;

impl Helpers {
    /// Who works on so many pulses of this length, and how many of them make a piece.
    pub fn for_pulses(self, pulses: usize, length: usize) -> (Self, usize) {
        let piece = PIECE_SAMPLES.div_ceil(length.max(1));
        if pulses < 2 * piece { (Self::None, pulses.max(1)) } else { (self, piece) }
    }

    /// Runs `work` on each piece, with `own` as its working memory or, on a pool, with fresh ones.
    /// Gives the results in order, or an error.
    pub fn map<Piece: Send, Memory: Default, Made: Send, Error: Send>(
        self,
        pieces: impl ExactSizeIterator<Item = Piece>,
        own: &mut Memory,
        work: impl Fn(&mut Memory, Piece) -> Result<Made, Error> + Send + Sync,
    ) -> Result<Vec<Made>, Error> {
        if self == Self::Pool && pieces.len() > 1 {
            let slots: Vec<_> = pieces.map(|piece| Mutex::new((Some(piece), None))).collect();
            on_pool(slots.len(), &|run| {
                let mut memory = Memory::default();
                for mut slot in slots[run].iter().filter_map(|slot| slot.lock().ok()) {
                    slot.1 = slot.0.take().map(|piece| work(&mut memory, piece));
                }
            });
            slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
        } else {
            pieces.map(|piece| work(own, piece)).collect()
        }
    }

    /// The same for work that cannot fail.
    pub fn each<Piece: Send, Memory: Default, Made: Send>(
        self,
        pieces: impl ExactSizeIterator<Item = Piece>,
        own: &mut Memory,
        work: impl Fn(&mut Memory, Piece) -> Made + Send + Sync,
    ) -> Vec<Made> {
        let Ok(made) = self.map(pieces, own, |own, piece| Ok::<_, Infallible>(work(own, piece)));
        made
    }

    /// Adds up what `work` makes of each piece, in their order.
    pub fn sum<Piece: Send, Made: Send + Sum>(
        self,
        pieces: impl ExactSizeIterator<Item = Piece>,
        work: impl Fn(Piece) -> Made + Send + Sync,
    ) -> Made {
        match self {
            Self::None => pieces.map(work).sum(),
            Self::Pool => self.each(pieces, &mut (), |(), piece| work(piece)).into_iter().sum(),
        }
    }
}

/// Shares out runs of `0..count`. It is not generic, so that rayon's machinery is compiled once.
fn on_pool(count: usize, work: &(dyn Fn(Range<usize>) + Sync)) {
    // A run is never split once it has begun, so none may be long.
    let run = count.div_ceil(16 * rayon::current_num_threads());
    let runs = (0..count.div_ceil(run)).into_par_iter().with_max_len(1);
    runs.for_each(|index| work(index * run..count.min((index + 1) * run)));
}
