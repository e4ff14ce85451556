use std::fmt;
use std::sync::Arc;

use num_complex::{Complex, Complex64};
use num_traits::Zero;
use rustfft::{Fft, FftDirection};

use crate::dft::{Buffer, Dft, Scratch};
use crate::error::{Error, MAX_CELLS, count, length, whole_rows};
use crate::{Real, Replicas};

/// The kernel under [`Compressor`](crate::Compressor): circular correlation of fixed-length blocks.
///
/// One forward FFT of a block serves every filter. Output `j` is `Σ x[j + n] s*[n]`; the first
/// `block_length - taps + 1` outputs do not wrap around.
#[derive(Clone)]
pub struct FilterBank<T> {
    forward: Dft<T>,
    inverse: Arc<dyn Fft<T>>,
    /// Conjugated, and carrying the inverse FFT's scale.
    spectra: Vec<Complex<T>>,
}

impl<T: Real> fmt::Debug for FilterBank<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "FilterBank({} × {})", self.filters(), self.block_length())
    }
}

/// Copies the bins of a DFT that are nearest to bin `centre` into the shorter `band`, in the order
/// of a DFT whose zero is there.
pub fn keep_band<T: Copy>(spectrum: &[T], centre: isize, band: &mut [T]) {
    let (positive, negative) = band.split_at_mut(band.len().div_ceil(2));
    for (first, part) in [(centre - negative.len() as isize, negative), (centre, positive)] {
        let from = &spectrum[first.rem_euclid(spectrum.len() as isize) as usize..];
        let (near, wrapped) = part.split_at_mut(part.len().min(from.len()));
        near.copy_from_slice(&from[..near.len()]);
        wrapped.copy_from_slice(&spectrum[..wrapped.len()]);
    }
}

impl<T: Real> FilterBank<T> {
    /// Plans for blocks of `block_length` samples, at least as long as the replicas.
    pub fn new(replicas: &Replicas, block_length: usize) -> Result<Self, Error> {
        count("the block length", block_length, replicas.taps(), MAX_CELLS / replicas.filters())?;
        let forward = Dft::new(block_length)?;
        let mut spectra = vec![Complex::zero(); replicas.filters() * block_length];
        for (spectrum, replica) in spectra.chunks_exact_mut(block_length).zip(replicas.iter()) {
            let scaled =
                replica.iter().map(|&tap: &Complex64| T::narrow(tap / block_length as f64));
            spectrum.iter_mut().zip(scaled).for_each(|(bin, tap)| *bin = tap);
        }
        forward.rows(&mut spectra, &mut Scratch::default())?;
        spectra.iter_mut().for_each(|bin| *bin = bin.conj());
        Ok(Self { forward, inverse: T::plan_fft(block_length, FftDirection::Inverse), spectra })
    }

    /// The block length that gives `lags` outputs of a `taps`-long filter for the least work,
    /// using as many overlapping blocks as it takes.
    pub fn best_block_length(taps: usize, lags: usize) -> usize {
        let taps = taps.clamp(1, MAX_CELLS);
        let work = |&length: &usize| {
            let blocks = lags.max(1).div_ceil(length - taps + 1);
            // The constant stands for the passes around the FFT; long blocks leave the cache.
            let a_sample = u128::from(length.ilog2()) + if length > 2048 { 9 } else { 5 };
            blocks as u128 * (length as u128 * a_sample + 256)
        };
        let smooth = (2..28).flat_map(|twos| [4, 5, 6].map(|factor: usize| factor << twos));
        smooth.filter(|&length| length >= taps).min_by_key(work).unwrap_or(taps)
    }

    /// The same filters on the `bins` bins of a block's spectrum that are nearest to zero, in the
    /// order of a DFT. A block then gives so many outputs, evenly spaced, and white noise keeps its power.
    #[doc(hidden)]
    pub fn narrowed(self, bins: usize) -> Result<Self, Error> {
        count("the bins that are kept", bins, 1, self.block_length())?;
        let widen = |bin: Complex<T>| Complex64::new(bin.re.into(), bin.im.into());
        let energy =
            |bins: &[Complex<T>]| bins.iter().map(|&bin| widen(bin).norm_sqr()).sum::<f64>();
        let mut spectra = vec![Complex::zero(); self.filters() * bins];
        for (kept, whole) in spectra.chunks_exact_mut(bins).zip(self.responses()) {
            keep_band(whole, 0, kept);
            let gain = (energy(whole) / energy(kept).max(f64::MIN_POSITIVE)).sqrt();
            kept.iter_mut().for_each(|bin| *bin = T::narrow(widen(*bin) * gain));
        }
        Ok(Self {
            forward: Dft::new(bins)?,
            inverse: T::plan_fft(bins, FftDirection::Inverse),
            spectra,
        })
    }

    /// The samples in a block.
    pub fn block_length(&self) -> usize {
        self.forward.length()
    }

    /// The number of filters.
    pub fn filters(&self) -> usize {
        self.spectra.len() / self.block_length()
    }

    /// The forward transform, which turns blocks into what [`correlate`](Self::correlate) takes.
    pub fn forward(&self) -> &Dft<T> {
        &self.forward
    }

    /// Runs one filter over transformed blocks, into an `output` of the same length.
    pub fn correlate(
        &self,
        filter: usize,
        spectra: &[Complex<T>],
        output: &mut [Complex<T>],
        scratch: &mut Scratch<T>,
    ) -> Result<(), Error> {
        count("the filter's index", filter, 0, self.filters() - 1)?;
        whole_rows("the input", spectra.len(), self.block_length())?;
        length("the output", output.len(), spectra.len())?;
        self.correlate_unchecked(filter, spectra, output, &mut scratch.kernel);
        Ok(())
    }

    /// Each filter's conjugated spectrum.
    pub(crate) fn responses(&self) -> impl Iterator<Item = &[Complex<T>]> {
        self.spectra.chunks_exact(self.block_length())
    }

    pub(crate) fn spectra(&self) -> &[Complex<T>] {
        &self.spectra
    }

    /// Takes one filtered spectrum to its outputs, in place.
    pub(crate) fn invert(&self, product: &mut [Complex<T>], buffer: &mut Buffer<T>) {
        self.inverse
            .process_with_scratch(product, buffer.sized(self.inverse.get_inplace_scratch_len()));
    }

    pub(crate) fn correlate_unchecked(
        &self,
        filter: usize,
        spectra: &[Complex<T>],
        output: &mut [Complex<T>],
        buffer: &mut Buffer<T>,
    ) {
        let block = self.block_length();
        let response = &self.spectra[filter * block..][..block];
        let buffer = buffer.sized(block + self.inverse.get_outofplace_scratch_len());
        let (product, fft_scratch) = buffer.split_at_mut(block);
        for (spectrum, output) in spectra.chunks_exact(block).zip(output.chunks_exact_mut(block)) {
            T::multiply(spectrum, response, product);
            self.inverse.process_outofplace_with_scratch(product, output, fft_scratch);
        }
    }
}
