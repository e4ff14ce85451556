use num_complex::Complex32;
use pulp::{Arch, Simd, WithSimd};

use super::lane_fft::{Cell, LaneFft};
use super::plane::{Plane, processor_lanes};
use crate::error::{Error, count, length};
use crate::{FilterBank, Replicas, Scratch};

/// Lanes pay once about a third of them are in use.
const FEWEST_ROWS: usize = 3;

/// A [`FilterBank`] for many rows at once, about twice as fast where the processor has vectors.
///
/// ```
/// use subpulse_compress::{BlockBank, Complex32, Complex64, Plane, Replicas, Scratch};
/// let bank = BlockBank::new(&Replicas::matched(&[Complex64::ONE; 4])?, 8, 32)?;
/// let (mut block, mut output, mut scratch) = (Plane::default(), Plane::default(), Scratch::default());
/// bank.shape(&mut block);
/// block.clear_columns(0..32);
/// block.set_columns(&[Complex32::ONE; 4 * 8], |column| 10 + column); // an echo in all 8 rows
/// bank.transform(&mut block, &mut scratch)?;
/// bank.correlate(0, &block, &mut output, &mut scratch)?;
/// assert!((output.at(7, 10).norm_sqr() - 4.0).abs() < 1e-4);
/// # Ok::<(), subpulse_compress::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct BlockBank {
    rows: usize,
    block_length: usize,
    filters: Filters,
}

#[derive(Debug, Clone)]
enum Filters {
    Lanes(LaneFilters),
    Rows(FilterBank<f32>),
}

#[derive(Debug, Clone)]
struct LaneFilters {
    fft: LaneFft,
    /// The responses in the FFT's own order.
    responses: Vec<Complex32>,
    column_of_bin: Vec<usize>,
}

impl BlockBank {
    /// Plans for blocks of `rows` × `block_length`. Those of
    /// [`best_block_length`](FilterBank::best_block_length) are the fast ones.
    ///
    /// Fails if a block is shorter than the replicas, or has no rows.
    pub fn new(replicas: &Replicas, rows: usize, block_length: usize) -> Result<Self, Error> {
        count("rows", rows, 1, u32::MAX as usize)?;
        let bank = FilterBank::new(replicas, block_length)?;
        let fft =
            LaneFft::new(block_length).filter(|_| rows >= FEWEST_ROWS && processor_lanes() > 1);
        let filters = match fft {
            Some(fft) => Filters::Lanes(LaneFilters::new(fft, &bank)),
            None => Filters::Rows(bank),
        };
        Ok(Self { rows, block_length, filters })
    }

    fn lanes(&self) -> usize {
        if let Filters::Lanes(_) = self.filters { processor_lanes() } else { 1 }
    }

    /// Gives a plane the shape of this bank's blocks, and leaves its values undefined.
    pub fn shape(&self, plane: &mut Plane) {
        plane.reshape(self.rows, self.block_length, self.lanes());
    }

    fn check(&self, plane: &Plane) -> Result<(), Error> {
        length("a column of the block", plane.rows(), self.rows)?;
        length("a row of the block", plane.width(), self.block_length)?;
        length("a group of rows", plane.lanes(), self.lanes())
    }

    /// Takes each row of a block to frequency, in an order of the bank's own.
    ///
    /// Fails if the block does not have the bank's [shape](Self::shape).
    pub fn transform(&self, block: &mut Plane, scratch: &mut Scratch<f32>) -> Result<(), Error> {
        self.check(block)?;
        match &self.filters {
            Filters::Lanes(lanes) => Arch::new().dispatch(Forward(&lanes.fft, block)),
            Filters::Rows(bank) => bank.forward().rows(block.complex_mut(), scratch)?,
        }
        Ok(())
    }

    /// The column in which [`transform`](Self::transform) leaves a bin of the DFT.
    #[inline]
    pub fn column_of_bin(&self, bin: usize) -> usize {
        match &self.filters {
            Filters::Lanes(lanes) => lanes.column_of_bin.get(bin).copied().unwrap_or(bin),
            Filters::Rows(_) => bin,
        }
    }

    /// Runs one filter over a transformed block. Output `j` of a row is `Σ x[j + n] s*[n]`.
    ///
    /// Fails if there is no such filter, or `spectra` does not have the bank's shape.
    pub fn correlate(
        &self,
        filter: usize,
        spectra: &Plane,
        output: &mut Plane,
        scratch: &mut Scratch<f32>,
    ) -> Result<(), Error> {
        self.check(spectra)?;
        self.shape(output);
        match &self.filters {
            Filters::Rows(bank) => {
                bank.correlate(filter, spectra.complex(), output.complex_mut(), scratch)
            }
            Filters::Lanes(LaneFilters { fft, responses, .. }) => {
                count("the filter's index", filter, 0, responses.len() / self.block_length - 1)?;
                let response = &responses[filter * self.block_length..][..self.block_length];
                Arch::new().dispatch(Correlate { fft, response, spectra, output });
                Ok(())
            }
        }
    }
}

impl LaneFilters {
    fn new(fft: LaneFft, bank: &FilterBank<f32>) -> Self {
        let bins: Vec<usize> = (0..bank.block_length()).map(|column| fft.bin_at(column)).collect();
        let mut column_of_bin = vec![0; bins.len()];
        bins.iter().enumerate().for_each(|(column, &bin)| column_of_bin[bin] = column);
        let responses = bank.responses().flat_map(|response| bins.iter().map(|&bin| response[bin]));
        Self { responses: responses.collect(), fft, column_of_bin }
    }
}

fn cells_mut<S: Simd>(plane: &mut Plane) -> &mut [Cell<S>] {
    S::as_mut_simd_f32s(plane.floats_mut()).0.as_chunks_mut().0
}

struct Forward<'a>(&'a LaneFft, &'a mut Plane);

impl WithSimd for Forward<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let length = self.1.width();
        for group in cells_mut::<S>(self.1).chunks_exact_mut(length) {
            self.0.forward(simd, group);
        }
    }
}

struct Correlate<'a> {
    fft: &'a LaneFft,
    response: &'a [Complex32],
    spectra: &'a Plane,
    output: &'a mut Plane,
}

impl WithSimd for Correlate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let length = self.response.len();
        let spectra = S::as_simd_f32s(self.spectra.floats()).0.as_chunks().0.chunks_exact(length);
        for (spectrum, output) in spectra.zip(cells_mut::<S>(self.output).chunks_exact_mut(length))
        {
            self.fft.filter(simd, spectrum, self.response, output);
        }
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::Dft;
    use crate::direct::{narrow, turn, widen};

    /// Every kind of pass, whole and partial groups, and shapes that take no lanes.
    #[test]
    fn blocks_give_the_plain_sums() {
        let scrambled = |n: usize| turn((n * n % 1009) as f64 / 1009.0) * (1.0 + (n % 7) as f64);
        let replica: Vec<Complex64> = (3..12).map(scrambled).collect();
        let replicas = Replicas::doppler_shifted(&replica, &[-0.1, 0.03]).unwrap();
        let taps = replicas.iter().last().unwrap();
        let (mut block, mut output, mut scratch) =
            (Plane::default(), Plane::default(), Scratch::default());
        let lengths = [1280, 768, 640, 512, 256, 96, 40, 32, 24, 20, 16, 63];
        for (length, rows) in lengths.into_iter().zip([3, 8, 17, 4, 1].into_iter().cycle()) {
            let columns: Vec<_> = (0..rows * length).map(|n| narrow(scrambled(n))).collect();
            let bank = BlockBank::new(&replicas, rows, length).unwrap();
            bank.shape(&mut block);
            block.set_columns(&columns, |column| column);
            bank.transform(&mut block, &mut scratch).unwrap();
            let mut last_row: Vec<_> =
                columns.iter().copied().skip(rows - 1).step_by(rows).collect();
            Dft::new(length).unwrap().rows(&mut last_row, &mut scratch).unwrap();
            for (bin, value) in last_row.iter().enumerate() {
                assert!((block.at(rows - 1, bank.column_of_bin(bin)) - value).norm() < 1e-2);
            }
            bank.correlate(1, &block, &mut output, &mut scratch).unwrap();
            for (row, lag) in
                (0..rows).flat_map(|row| (0..=length - taps.len()).map(move |lag| (row, lag)))
            {
                let products =
                    (lag..).zip(taps).map(|(n, tap)| widen(columns[n * rows + row]) * tap.conj());
                let (found, plain) = (output.at(row, lag), products.sum::<Complex64>());
                assert!((widen(found) - plain).norm() < 1e-3, "{length}: {found} for {plain}");
            }
            assert!(bank.correlate(2, &block, &mut output, &mut scratch).is_err());
            assert!(bank.transform(&mut Plane::default(), &mut scratch).is_err());
        }
    }
}
