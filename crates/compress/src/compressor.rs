use ndarray::{Array2, Array3, ArrayView2};
use num_complex::Complex;
use num_traits::Zero;

use crate::error::{Error, MAX_CELLS, count, length};
use crate::{FilterBank, Helpers, Real, Replicas, Scratch};

/// A reusable plan that compresses rows of one length. Share it between threads.
///
/// Output `[filter, lag]` is `Σ x[lag + n] s*[n]`, for the lags at which the whole pulse lies in
/// the row: an echo that starts at sample `j` peaks at lag `j`.
///
/// ```
/// use subpulse_compress::{Complex32, Complex64, Compressor, Replicas};
/// let code = [1.0, 1.0, -1.0];
/// let replicas = Replicas::matched(&code.map(Complex64::from))?;
/// let row = [0.0, 0.0, 1.0, 1.0, -1.0, 0.0].map(Complex32::from);
/// let output = Compressor::new(&replicas, row.len())?.compress(&row)?;
/// assert!(output[[0, 2]].norm() > 2.9 * output[[0, 0]].norm());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Compressor<T: Real = f32> {
    bank: FilterBank<T>,
    samples: usize,
    taps: usize,
}

impl<T: Real> Compressor<T> {
    /// Plans for rows of `samples` samples, at least as long as the replicas.
    ///
    /// Fails if the rows are shorter than that, or longer than 2²⁶.
    pub fn new(replicas: &Replicas, samples: usize) -> Result<Self, Error> {
        let taps = replicas.taps();
        count("samples", samples, taps, MAX_CELLS)?;
        let block_length = FilterBank::<T>::best_block_length(taps, samples - taps + 1);
        Ok(Self { bank: FilterBank::new(replicas, block_length)?, samples, taps })
    }

    /// The outputs of each filter: `samples - taps + 1`.
    pub fn lags(&self) -> usize {
        self.samples - self.taps + 1
    }

    /// The number of filters.
    pub fn filters(&self) -> usize {
        self.bank.filters()
    }

    /// Compresses one row into `output`, filter after filter. Allocates nothing once `scratch` has
    /// been used.
    pub fn compress_into(
        &self,
        row: &[Complex<T>],
        output: &mut [Complex<T>],
        scratch: &mut Scratch<T>,
    ) -> Result<(), Error> {
        length("the row", row.len(), self.samples)?;
        length("the output", output.len(), self.filters() * self.lags())?;
        let (block, lags) = (self.bank.block_length(), self.lags());
        let hop = block - self.taps + 1;
        let (spectrum, filtered) = (scratch.spectrum.sized(block), scratch.output.sized(block));
        for first in (0..lags).step_by(hop) {
            let given = block.min(row.len() - first);
            spectrum[..given].copy_from_slice(&row[first..first + given]);
            spectrum[given..].fill(Complex::zero());
            self.bank.forward().rows_unchecked(spectrum, &mut scratch.kernel);
            let kept = hop.min(lags - first);
            for (filter, output) in output.chunks_exact_mut(lags).enumerate() {
                self.bank.correlate_unchecked(filter, spectrum, filtered, &mut scratch.kernel);
                output[first..first + kept].copy_from_slice(&filtered[..kept]);
            }
        }
        Ok(())
    }

    /// Compresses one row into a new array, indexed `[filter, lag]`.
    ///
    /// Fails if the row's length is not the planned one.
    pub fn compress(&self, row: &[Complex<T>]) -> Result<Array2<Complex<T>>, Error> {
        let mut output = Array2::zeros((self.filters(), self.lags()));
        self.compress_into(
            row,
            output.as_slice_mut().unwrap_or_default(),
            &mut Scratch::default(),
        )?;
        Ok(output)
    }

    /// Compresses rows in parallel, on rayon's pool, into an array indexed `[row, filter, lag]`.
    pub fn compress_rows(
        &self,
        rows: ArrayView2<'_, Complex<T>>,
    ) -> Result<Array3<Complex<T>>, Error> {
        length("a row", rows.ncols(), self.samples)?;
        let rows = rows.as_standard_layout();
        let mut output = Array3::zeros((rows.nrows(), self.filters(), self.lags()));
        let outputs = output.as_slice_mut().unwrap_or_default();
        let rows = rows.as_slice().unwrap_or_default().chunks(self.samples);
        let pairs = rows.zip(outputs.chunks_mut(self.filters() * self.lags()));
        Helpers::Pool.map(pairs, &mut Scratch::default(), |scratch, (row, output)| {
            self.compress_into(row, output, scratch)
        })?;
        Ok(output)
    }
}
