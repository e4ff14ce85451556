use std::fmt;
use std::sync::Arc;

use num_complex::Complex;
use num_traits::Zero;
use rustfft::{Fft, FftDirection};

use crate::Real;
use crate::error::{Error, MAX_CELLS, count, whole_rows};

/// Columns transformed together: two cache lines of each row.
const TILE_COLUMNS: usize = 16;

/// Working memory for one thread. It grows to fit on first use; what it holds never matters.
#[derive(Debug, Clone)]
pub struct Scratch<T> {
    pub(crate) kernel: Buffer<T>,
    pub(crate) spectrum: Buffer<T>,
    pub(crate) output: Buffer<T>,
}

impl<T> Default for Scratch<T> {
    fn default() -> Self {
        Self {
            kernel: Buffer(Vec::new()),
            spectrum: Buffer(Vec::new()),
            output: Buffer(Vec::new()),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Buffer<T>(Vec<Complex<T>>);

impl<T: Real> Buffer<T> {
    pub(crate) fn sized(&mut self, length: usize) -> &mut [Complex<T>] {
        if self.0.len() < length {
            self.0.resize(length, Complex::zero());
        }
        &mut self.0[..length]
    }
}

/// A planned DFT, `X[k] = Σ x[n] exp(-j2π k n / length)`, along either axis of a row-major block.
#[derive(Clone)]
pub struct Dft<T>(Arc<dyn Fft<T>>);

impl<T: Real> fmt::Debug for Dft<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Dft({})", self.length())
    }
}

impl<T: Real> Dft<T> {
    /// Plans a transform of any length from 1 to 2²⁶.
    pub fn new(length: usize) -> Result<Self, Error> {
        count("the DFT's length", length, 1, MAX_CELLS)?;
        Ok(Self(T::plan_fft(length, FftDirection::Forward)))
    }

    /// The number of points.
    pub fn length(&self) -> usize {
        self.0.len()
    }

    /// Transforms each row, in place, of a block whose rows have this length.
    pub fn rows(&self, block: &mut [Complex<T>], scratch: &mut Scratch<T>) -> Result<(), Error> {
        whole_rows("the block", block.len(), self.length())?;
        self.rows_unchecked(block, &mut scratch.kernel);
        Ok(())
    }

    pub(crate) fn rows_unchecked(&self, block: &mut [Complex<T>], buffer: &mut Buffer<T>) {
        if !block.is_empty() {
            self.0.process_with_scratch(block, buffer.sized(self.0.get_inplace_scratch_len()));
        }
    }

    /// Transforms each column, in place, of a block that has this many rows.
    pub fn columns(&self, block: &mut [Complex<T>], scratch: &mut Scratch<T>) -> Result<(), Error> {
        let rows = self.length();
        whole_rows("the block", block.len(), rows)?;
        let width = block.len() / rows;
        for first in (0..width).step_by(TILE_COLUMNS) {
            let columns = first..width.min(first + TILE_COLUMNS);
            let tile = scratch.output.sized(columns.len() * rows);
            for (index, row) in block.chunks_exact(width).enumerate() {
                for (column, value) in tile.chunks_exact_mut(rows).zip(&row[columns.clone()]) {
                    column[index] = *value;
                }
            }
            self.rows_unchecked(tile, &mut scratch.kernel);
            for (index, row) in block.chunks_exact_mut(width).enumerate() {
                for (column, value) in tile.chunks_exact(rows).zip(&mut row[columns.clone()]) {
                    *value = column[index];
                }
            }
        }
        Ok(())
    }
}
