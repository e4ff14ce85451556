//! What a scan shows its visitor.

use subpulse_compress::Plane;

/// One plane of a scan, or a strip of its rows if it would not fit in cache.
/// See [`Grid`](crate::Grid) for what it stands for.
#[derive(Debug, Clone, Copy)]
pub struct Slice<'a> {
    pub(super) planes: &'a [Plane; 2],
    pub(super) filter: usize,
    pub(super) rate: usize,
    pub(super) first_row: usize,
}

impl<'a> Slice<'a> {
    /// The cells, as `[Doppler bin, lag]`.
    pub fn plane(&self) -> &'a Plane {
        &self.planes[0]
    }

    /// The plane of the filter before, at the same rate.
    pub fn previous(&self) -> Option<&'a Plane> {
        (self.filter > 0).then_some(&self.planes[1])
    }

    /// The filter's index.
    pub fn filter(&self) -> usize {
        self.filter
    }

    /// The Doppler bin of the first row.
    pub fn first_row(&self) -> usize {
        self.first_row
    }

    /// The trial rate's index.
    pub fn rate(&self) -> usize {
        self.rate
    }
}
