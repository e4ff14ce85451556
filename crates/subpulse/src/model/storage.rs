//! Whether the scan's planes are kept, to score seeds' folds from.

use subpulse_cube::Scan;

use super::coverage::Coverage;
use super::layout::{BurstLayout, Layout};
use crate::tuning::STORED_BYTES;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Storage {
    /// In so many bytes.
    Kept(u64),
    TooLarge,
    /// A track is no one cell of each burst's planes, or there is no other burst to look in.
    Useless,
}

impl Storage {
    pub(super) fn new(layout: &Layout, coverage: &Coverage, scan: &Scan) -> Self {
        let is_coherent = |burst: &BurstLayout| burst.is_even && scan.grid(burst.index).rows() > 1;
        let is_plain = !coverage.searches_acceleration() && !layout.unfolds_range();
        let (bytes, of_samples) =
            (2.0 * scan.cells(), 8.0 * layout.radar().samples_per_dwell() as f64);
        if layout.bursts.len() < 2 || !is_plain || !layout.bursts.iter().all(is_coherent) {
            Self::Useless
        } else if bytes > STORED_BYTES.0.max(STORED_BYTES.1 * of_samples) {
            Self::TooLarge
        } else {
            Self::Kept(bytes as u64)
        }
    }

    pub(crate) fn bytes(self) -> u64 {
        if let Self::Kept(bytes) = self { bytes } else { 0 }
    }
}
