use std::ops::Range;

use num_complex::Complex32;
use pulp::{Simd, WithSimd};

use super::lane_fft::{Cell, LaneFft};
use super::plane::Plane;
use super::shear::{DopplerSpectra, READ_ROWS, Slope, WALK_ROWS};
use crate::error::{Error, count, length};
use crate::simd::dispatch;
use crate::{Dft, FilterBank, Replicas, Scratch, keep_band};

/// Lanes pay once about a third of them are in use.
const FEWEST_ROWS: usize = 3;

/// A [`FilterBank`] for many rows at once, about twice as fast where the processor has vectors.
///
/// ```
/// use subpulse_compress::{BlockBank, Complex32, Complex64, Plane, Replicas, Scratch};
/// let bank = BlockBank::new(&Replicas::matched(&[Complex64::ONE; 4])?, 8, 32, 32)?;
/// let ([mut block, mut spectra, mut output], mut scratch) = (<[Plane; 3]>::default(), Scratch::default());
/// bank.shape_block(&mut block);
/// block.clear_columns(0..32);
/// block.set_columns(&[Complex32::ONE; 4 * 8], |column| 10 + column); // an echo in all 8 rows
/// bank.transform(&mut block, &mut spectra, &mut scratch)?;
/// bank.correlate((0, 0..8), &spectra, &mut output, &mut scratch)?;
/// assert!((output.at(7, 10).norm_sqr() - 4.0).abs() < 1e-4);
/// # Ok::<(), subpulse_compress::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct BlockBank {
    rows: usize,
    block_length: usize,
    /// Of a spectrum, and of the outputs.
    bins: usize,
    filters: Filters,
    /// The frequency of each column of a spectrum, in cycles a sample.
    cycles: Vec<f32>,
}

#[derive(Debug, Clone)]
enum Filters {
    Lanes(LaneFilters),
    /// The transform of a whole block, and the filters.
    Rows(Dft<f32>, FilterBank<f32>),
}

#[derive(Debug, Clone)]
struct LaneFilters {
    forward: LaneFft,
    /// For each column of a spectrum, where the forward transform leaves its bin.
    sources: Vec<usize>,
    fft: LaneFft,
    /// The responses in the FFT's own order.
    responses: Vec<Complex32>,
    column_of_bin: Vec<usize>,
}

impl BlockBank {
    /// The rows that share a walk.
    pub const WALK_ROWS: usize = WALK_ROWS;

    /// Plans for blocks of `rows` × `block_length`. Those of
    /// [`best_block_length`](FilterBank::best_block_length) are the fast ones.
    ///
    /// Only the `bins` bins nearest to zero are filtered, which gives as many outputs a block.
    ///
    /// Fails if a block is shorter than the replicas or than `bins`, or has no rows.
    pub fn new(
        replicas: &Replicas,
        rows: usize,
        block_length: usize,
        bins: usize,
    ) -> Result<Self, Error> {
        count("rows", rows, 1, u32::MAX as usize)?;
        let whole = FilterBank::new(replicas, block_length)?;
        let (forward, bank) = (whole.forward().clone(), whole.narrowed(bins)?);
        let ffts = LaneFft::new(block_length).zip(LaneFft::new(bins));
        let filters = match ffts.filter(|_| rows >= FEWEST_ROWS && crate::simd::lanes() > 1) {
            Some((forward, fft)) => {
                Filters::Lanes(LaneFilters::new((forward, block_length), fft, &bank))
            }
            None => Filters::Rows(forward, bank),
        };
        let mut bank = Self { rows, block_length, bins, filters, cycles: vec![0.0; bins] };
        for bin in 0..bins {
            let (column, signed) = (
                bank.column_of_bin(bin),
                bin as f32 - if 2 * bin < bins { 0.0 } else { bins as f32 },
            );
            bank.cycles[column] = signed / block_length as f32;
        }
        Ok(bank)
    }

    fn lanes(&self) -> usize {
        if let Filters::Lanes(_) = self.filters { crate::simd::lanes() } else { 1 }
    }

    /// Gives a plane the shape of this bank's blocks, and leaves its values undefined.
    pub fn shape_block(&self, plane: &mut Plane) {
        plane.reshape(self.rows, self.block_length, self.lanes());
    }

    /// The same for its spectra.
    pub fn shape(&self, plane: &mut Plane) {
        plane.reshape(self.rows, self.bins, self.lanes());
    }

    fn check(&self, plane: &Plane, width: usize) -> Result<(), Error> {
        length("a column of the block", plane.rows(), self.rows)?;
        length("a row of the block", plane.width(), width)?;
        length("a group of rows", plane.lanes(), self.lanes())
    }

    /// Takes each row of a block to frequency, in an order of the bank's own. The block is used up.
    ///
    /// Fails if the block does not have the bank's [shape](Self::shape_block).
    pub fn transform(
        &self,
        block: &mut Plane,
        spectra: &mut Plane,
        scratch: &mut Scratch<f32>,
    ) -> Result<(), Error> {
        self.check(block, self.block_length)?;
        self.shape(spectra);
        match &self.filters {
            Filters::Lanes(lanes) => dispatch(Forward(lanes, block, spectra)),
            Filters::Rows(forward, _) => {
                forward.rows(block.complex_mut(), scratch)?;
                let bands = spectra.complex_mut().chunks_exact_mut(self.bins);
                block
                    .complex()
                    .chunks_exact(self.block_length)
                    .zip(bands)
                    .for_each(|(whole, band)| keep_band(whole, 0, band));
            }
        }
        Ok(())
    }

    /// The column in which [`transform`](Self::transform) leaves a bin of the DFT.
    #[inline]
    pub fn column_of_bin(&self, bin: usize) -> usize {
        match &self.filters {
            Filters::Lanes(lanes) => lanes.column_of_bin.get(bin).copied().unwrap_or(bin),
            Filters::Rows(..) => bin,
        }
    }

    /// Gives a plane the shape of the outputs of some rows, which must start a group.
    fn shape_strip(&self, rows: &Range<usize>, plane: &mut Plane) -> Result<(), Error> {
        count("the last row", rows.end, rows.start + 1, self.rows)?;
        length("the part of a group before the first row", rows.start % Self::WALK_ROWS, 0)?;
        plane.reshape(rows.len(), self.bins, self.lanes());
        Ok(())
    }

    /// Runs one filter over some rows of a transformed block, from a multiple of
    /// [`WALK_ROWS`](Self::WALK_ROWS) on. Output `j` of a row is `Σ x[j + n] s*[n]`.
    ///
    /// Fails if there is no such filter or row, or `spectra` does not have the bank's shape.
    pub fn correlate(
        &self,
        (filter, rows): (usize, Range<usize>),
        spectra: &Plane,
        output: &mut Plane,
        scratch: &mut Scratch<f32>,
    ) -> Result<(), Error> {
        self.check(spectra, self.bins)?;
        self.shape_strip(&rows, output)?;
        match &self.filters {
            Filters::Rows(_, bank) => {
                let spectra = &spectra.complex()[rows.start * self.bins..rows.end * self.bins];
                bank.correlate(filter, spectra, output.complex_mut(), scratch)
            }
            Filters::Lanes(LaneFilters { fft, responses, .. }) => {
                count("the filter's index", filter, 0, responses.len() / self.bins - 1)?;
                let response = &responses[filter * self.bins..][..self.bins];
                dispatch(Correlate {
                    fft,
                    response,
                    spectra: &spectra.floats()[2 * rows.start * self.bins..],
                    output,
                });
                Ok(())
            }
        }
    }

    /// As [`correlate`](Self::correlate), with each row's echo held at the lag that it has in the
    /// middle of the burst. `walk` gives the samples that it crosses in the burst, for the
    /// [`WALK_ROWS`](Self::WALK_ROWS) rows from one on.
    pub fn correlate_walking(
        &self,
        (filter, strip): (usize, Range<usize>),
        (spectra, walk): (&DopplerSpectra, &dyn Fn(usize) -> f64),
        output: &mut Plane,
        (slope, scratch): (&mut Slope, &mut Scratch<f32>),
    ) -> Result<(), Error> {
        length("a column of the block", spectra.rows(), self.rows)?;
        length("a row of the block", spectra.columns(), self.bins)?;
        let responses = match &self.filters {
            Filters::Rows(_, bank) => bank.spectra(),
            Filters::Lanes(lanes) => &lanes.responses,
        };
        count("the filter's index", filter, 0, responses.len() / self.bins - 1)?;
        self.shape_strip(&strip, output)?;
        let (gains, mut first) = (&responses[filter * self.bins..][..self.bins], strip.start);
        while first < strip.end {
            // Rows that are read together share their cache lines.
            let (own, next) = (walk(first), first + Self::WALK_ROWS);
            let is_shared = next < strip.end && walk(next) == own;
            let rows = first..strip.end.min(if is_shared { first + READ_ROWS } else { next });
            spectra.set_slope(slope, (first, own), (&self.cycles, gains));
            first = rows.end;
            match &self.filters {
                Filters::Lanes(LaneFilters { fft, .. }) => {
                    dispatch(Walking { fft, spectra, slope, rows, first_row: strip.start, output })
                }
                Filters::Rows(_, bank) => {
                    let cells = &mut output.complex_mut()[(rows.start - strip.start) * self.bins..];
                    for (later, cells) in (0..rows.len()).zip(cells.chunks_exact_mut(self.bins)) {
                        let inputs = slope.starts.iter().zip(&slope.response);
                        for (cell, (&start, gain)) in cells.iter_mut().zip(inputs) {
                            *cell = spectra.cell(start, later) * gain;
                        }
                        bank.invert(cells, &mut scratch.kernel);
                    }
                }
            }
        }
        output.clear_spare_lanes();
        Ok(())
    }
}

struct Walking<'a> {
    fft: &'a LaneFft,
    spectra: &'a DopplerSpectra,
    slope: &'a Slope,
    rows: Range<usize>,
    /// Its rows, from this one on.
    first_row: usize,
    output: &'a mut Plane,
}

impl WithSimd for Walking<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { fft, spectra, slope, rows, first_row, output } = self;
        let (bins, stretch, lanes) = (slope.starts.len(), fft.stretch(), S::F32_LANES);
        let groups = &mut cells_mut::<S>(output)[(rows.start - first_row) / lanes * bins
            ..(rows.end - first_row).div_ceil(lanes) * bins];
        for columns in (0..bins).step_by(stretch).map(|first| first..first + stretch) {
            for (later, group) in (0..).step_by(lanes).zip(groups.chunks_exact_mut(bins)) {
                let input = (&slope.starts[columns.clone()], &slope.response[columns.clone()]);
                fft.filter_stretch(
                    simd,
                    input,
                    spectra.reader(simd, later, stretch),
                    &mut group[columns.clone()],
                );
            }
        }
        for group in groups.chunks_exact_mut(bins) {
            fft.finish(simd, group);
        }
    }
}

impl LaneFilters {
    fn new(
        (forward, block_length): (LaneFft, usize),
        fft: LaneFft,
        bank: &FilterBank<f32>,
    ) -> Self {
        let bins: Vec<usize> = (0..bank.block_length()).map(|column| fft.bin_at(column)).collect();
        let mut column_of_bin = vec![0; bins.len()];
        bins.iter().enumerate().for_each(|(column, &bin)| column_of_bin[bin] = column);
        let responses = bank.responses().flat_map(|response| bins.iter().map(|&bin| response[bin]));
        let (mut whole, mut kept) = (vec![0; block_length], vec![0; bins.len()]);
        (0..block_length).for_each(|column| whole[forward.bin_at(column)] = column);
        keep_band(&whole, 0, &mut kept);
        let sources = bins.iter().map(|&bin| kept[bin]).collect();
        Self { responses: responses.collect(), forward, sources, fft, column_of_bin }
    }
}

fn cells_mut<S: Simd>(plane: &mut Plane) -> &mut [Cell<S>] {
    S::as_mut_simd_f32s(plane.floats_mut()).0.as_chunks_mut().0
}

struct Forward<'a>(&'a LaneFilters, &'a mut Plane, &'a mut Plane);

impl WithSimd for Forward<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let length = self.1.width();
        let bands = cells_mut::<S>(self.2).chunks_exact_mut(self.0.sources.len());
        for (group, band) in cells_mut::<S>(self.1).chunks_exact_mut(length).zip(bands) {
            self.0.forward.forward(simd, group);
            for (cell, &source) in band.iter_mut().zip(&self.0.sources) {
                *cell = group[source];
            }
        }
    }
}

struct Correlate<'a> {
    fft: &'a LaneFft,
    response: &'a [Complex32],
    spectra: &'a [f32],
    output: &'a mut Plane,
}

impl WithSimd for Correlate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let length = self.response.len();
        let spectra = S::as_simd_f32s(self.spectra).0.as_chunks().0.chunks_exact(length);
        for (spectrum, output) in spectra.zip(cells_mut::<S>(self.output).chunks_exact_mut(length))
        {
            self.fft.filter(simd, spectrum, self.response, output);
        }
    }
}
