//! Reading an array in the order of time when it is stored in another.

use ndarray::{ArrayView4, ArrayViewMut4};
use num_complex::Complex32;

use crate::error::Result;
use crate::storage::{Array, Parts, squeezed};

/// Samples gathered at a time. A larger block means fewer, longer reads.
const BLOCK_SAMPLES: u64 = 1 << 22;

/// The samples of an array in the order of time.
pub(super) struct Ordered {
    pub(super) parts: Parts,
    scratch: Vec<u8>,
    gather: Option<Gather>,
}

impl Ordered {
    /// `axes` lists the array's axes, without those of length one, from slowest to fastest in time.
    pub(super) fn new(array: Array, axes: &[usize]) -> Self {
        let mut lengths = squeezed(&array.shape);
        let mut axes = axes.to_vec();
        if array.column_major && lengths.len() > 1 {
            lengths.reverse();
            axes.iter_mut().for_each(|axis| *axis = lengths.len() - 1 - *axis);
        }
        let gather = (!axes.is_sorted()).then(|| Gather {
            lengths: std::array::from_fn(|axis| lengths.get(axis).copied().unwrap_or(1)),
            axes: std::array::from_fn(|axis| axes.get(axis).copied().unwrap_or(2)),
            stored: Vec::new(),
            held: 0..0,
        });
        Self { parts: array.parts, scratch: Vec::new(), gather }
    }

    pub(super) fn is_sequential(&self) -> bool {
        self.gather.is_none()
    }

    /// Fills as much of `out` as there are samples for. A gathered array is read in whole pulses.
    pub(super) fn read(&mut self, first: u64, out: &mut [Complex32]) -> Result<usize> {
        match &mut self.gather {
            None => self.parts.read(first, out, &mut self.scratch),
            Some(gather) => gather.read(&self.parts, first, out, &mut self.scratch),
        }
    }
}

/// Holds a block of *slices*, which are the steps along the slowest axis of time.
struct Gather {
    /// From the slowest stored axis to the fastest.
    lengths: [u64; 3],
    /// The stored axes, from the slowest in time to the fastest.
    axes: [usize; 3],
    stored: Vec<Complex32>,
    held: std::ops::Range<u64>,
}

impl Gather {
    fn slice_len(&self) -> u64 {
        self.lengths[self.axes[1]] * self.lengths[self.axes[2]]
    }

    fn read(
        &mut self,
        parts: &Parts,
        first: u64,
        out: &mut [Complex32],
        scratch: &mut Vec<u8>,
    ) -> Result<usize> {
        let (slice_len, channels, mut done) = (self.slice_len(), parts.channels(), 0);
        for (slice, out) in (first / slice_len..self.lengths[self.axes[0]])
            .zip(out.chunks_exact_mut(slice_len as usize * channels))
        {
            if !self.held.contains(&slice) {
                self.load(parts, slice, scratch)?;
            }
            let mut shape = [0, 1, 2, 3]
                .map(|axis| self.lengths.get(axis).map_or(channels, |&len| len as usize));
            shape[self.axes[0]] = (self.held.end - self.held.start) as usize;
            let block =
                ArrayView4::from_shape(shape, &self.stored).expect("`load` sized the block");
            let index = (slice - self.held.start) as usize;
            let [slowest, middle, fastest] = self.axes;
            let source = block
                .permuted_axes([slowest, middle, fastest, 3])
                .slice_move(ndarray::s![index..=index, .., .., ..]);
            // The innermost loop must be a long one.
            let out = ArrayViewMut4::from_shape(source.dim(), out).expect("a chunk is one slice");
            out.permuted_axes([3, 0, 1, 2]).assign(&source.permuted_axes([3, 0, 1, 2]));
            done += slice_len as usize;
        }
        Ok(done)
    }

    fn load(&mut self, parts: &Parts, first: u64, scratch: &mut Vec<u8>) -> Result<()> {
        let (axis, slice_len) = (self.axes[0], self.slice_len());
        let channels = parts.channels();
        let count =
            (BLOCK_SAMPLES / (slice_len * channels as u64)).clamp(1, self.lengths[axis] - first);
        let inner: u64 = self.lengths[axis + 1..].iter().product();
        self.held = 0..0;
        self.stored.resize((count * slice_len) as usize * channels, Complex32::ZERO);
        // With every slice in the block, the runs lie end to end.
        let run = if count == self.lengths[axis] { count * slice_len } else { count * inner };
        for (outer, out) in (0..).zip(self.stored.chunks_mut(run as usize * channels)) {
            parts.read((outer * self.lengths[axis] + first) * inner, out, scratch)?;
        }
        self.held = first..first + count;
        Ok(())
    }
}
