//! A filter bank that works on as many Doppler bins at once as the processor has SIMD lanes.

use num_complex::Complex32;
use pulp::{Arch, Simd, WithSimd};
use subpulse_compress::{Dft, Replicas, Scratch};

use super::lane_fft::{Cell, LaneFft};
use super::plane::Plane;
use crate::Error;
use crate::engine::kernels::{narrow, overlap};

/// Gate samples whose slow-time DFTs are taken together.
const TILE_COLUMNS: usize = 32;

/// The `f32` values in one of this processor's vectors.
pub(super) fn lanes() -> usize {
    struct Count;
    impl WithSimd for Count {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            S::F32_LANES
        }
    }
    Arch::new().dispatch(Count)
}

#[derive(Debug, Clone)]
pub(super) struct LaneBank {
    fft: LaneFft,
    block_length: usize,
    /// Conjugated, carrying the inverse FFT's scale, and in the FFT's own order.
    responses: Vec<Complex32>,
}

fn cells<S: Simd>(floats: &[f32]) -> &[Cell<S>] {
    S::as_simd_f32s(floats).0.as_chunks().0
}

fn cells_mut<S: Simd>(floats: &mut [f32]) -> &mut [Cell<S>] {
    S::as_mut_simd_f32s(floats).0.as_chunks_mut().0
}

impl LaneBank {
    /// `None` if there is no such FFT.
    pub(super) fn new(replicas: &Replicas, block_length: usize) -> Result<Option<Self>, Error> {
        let Some(fft) = LaneFft::new(block_length) else { return Ok(None) };
        let (dft, mut scratch) = (Dft::new(block_length)?, Scratch::default());
        let order: Vec<usize> = (0..block_length).map(|place| fft.bin_at(place)).collect();
        let mut responses = Vec::new();
        for replica in replicas.iter() {
            let mut bins: Vec<_> =
                replica.iter().map(|tap| narrow(tap / block_length as f64)).collect();
            bins.resize(block_length, Complex32::ZERO);
            dft.rows(&mut bins, &mut scratch)?;
            responses.extend(order.iter().map(|&bin| bins[bin].conj()));
        }
        Ok(Some(Self { fft, block_length, responses }))
    }

    /// Takes the block of a burst's `rows` that starts at `first_lag` to Doppler and to frequency.
    pub(super) fn transform(
        &self,
        (rows, first_lag): (&[Complex32], isize),
        slow_time: &Dft<f32>,
        spectra: &mut Plane,
        (tile, scratch): (&mut Vec<Complex32>, &mut Scratch<f32>),
    ) -> Result<(), Error> {
        let (pulses, lanes) = (slow_time.length(), lanes());
        let gate = rows.len() / pulses;
        let (in_row, in_block) = overlap(gate, first_lag, self.block_length);
        for group in spectra.floats_mut().chunks_exact_mut(2 * lanes * self.block_length) {
            group[..2 * lanes * in_block.start].fill(0.0);
            group[2 * lanes * in_block.end..].fill(0.0);
        }
        for done in (0..in_row.len()).step_by(TILE_COLUMNS) {
            let columns = TILE_COLUMNS.min(in_row.len() - done);
            tile.resize(columns * pulses, Complex32::ZERO);
            transpose(&rows[in_row.start + done..], gate, tile, pulses);
            slow_time.rows(tile, scratch)?;
            let floats = &mut spectra.floats_mut()[2 * lanes * (in_block.start + done)..];
            Arch::new().dispatch(Spread { tile, pulses, floats, width: self.block_length });
        }
        Arch::new().dispatch(Forward(self, spectra));
        Ok(())
    }

    /// Runs one filter over what `transform` made.
    pub(super) fn correlate(&self, filter: usize, spectra: &Plane, output: &mut Plane) {
        Arch::new().dispatch(Correlate { bank: self, filter, spectra, output });
    }
}

/// Fills `tile` with one column of `rows` after another.
fn transpose(rows: &[Complex32], gate: usize, tile: &mut [Complex32], pulses: usize) {
    let columns = tile.len() / pulses;
    let row = |pulse: usize| &rows[pulse * gate..][..columns];
    // Four at a time, so that each store is a whole vector.
    for first in (0..pulses / 4 * 4).step_by(4) {
        let fours = row(first).iter().zip(row(first + 1)).zip(row(first + 2)).zip(row(first + 3));
        for (column, (((&a, &b), &c), &d)) in tile.chunks_exact_mut(pulses).zip(fours) {
            column[first..first + 4].copy_from_slice(&[a, b, c, d]);
        }
    }
    for pulse in pulses / 4 * 4..pulses {
        for (column, &value) in tile.chunks_exact_mut(pulses).zip(row(pulse)) {
            column[pulse] = value;
        }
    }
}

/// Spreads the Doppler bins of each of a tile's columns over the lanes. Spare lanes get zeros.
struct Spread<'a> {
    tile: &'a [Complex32],
    pulses: usize,
    floats: &'a mut [f32],
    width: usize,
}

impl WithSimd for Spread<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let lanes = S::F32_LANES;
        for first in (0..self.pulses).step_by(lanes) {
            let cells = self.floats[2 * first * self.width..].chunks_exact_mut(2 * lanes);
            for (cell, column) in cells.zip(self.tile.chunks_exact(self.pulses)) {
                let mut split = [0.0; 32];
                if let Some(bins) = column.get(first..first + lanes) {
                    for lane in 0..lanes {
                        (split[lane], split[lanes + lane]) = (bins[lane].re, bins[lane].im);
                    }
                    cell.copy_from_slice(&split[..2 * lanes]);
                } else {
                    cell.fill(0.0);
                    for (lane, bin) in column[first..].iter().enumerate() {
                        (cell[lane], cell[lanes + lane]) = (bin.re, bin.im);
                    }
                }
            }
        }
    }
}

struct Forward<'a>(&'a LaneBank, &'a mut Plane);

impl WithSimd for Forward<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for group in cells_mut::<S>(self.1.floats_mut()).chunks_exact_mut(self.0.block_length) {
            self.0.fft.forward(simd, group);
        }
    }
}

struct Correlate<'a> {
    bank: &'a LaneBank,
    filter: usize,
    spectra: &'a Plane,
    output: &'a mut Plane,
}

impl WithSimd for Correlate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let length = self.bank.block_length;
        let response = &self.bank.responses[self.filter * length..][..length];
        let outputs = cells_mut::<S>(self.output.floats_mut()).chunks_exact_mut(length);
        for (spectrum, output) in
            cells::<S>(self.spectra.floats()).chunks_exact(length).zip(outputs)
        {
            self.bank.fft.filter(simd, spectrum, response, output);
        }
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::engine::kernels::{turn, widen};

    /// Every kind of pass, whole and partial groups, and blocks that overhang the gate.
    #[test]
    fn the_lanes_give_the_plain_sums() {
        let scrambled = |n: usize| turn((n * n % 1009) as f64 / 1009.0) * (1.0 + (n % 7) as f64);
        let replica: Vec<Complex64> = (3..12).map(scrambled).collect();
        let replicas = Replicas::doppler_shifted(&replica, &[-0.1, 0.03]).unwrap();
        let taps = replicas.iter().last().unwrap();
        let (mut spectra, mut output, mut tile) = (Plane::default(), Plane::default(), Vec::new());
        let lengths = [1280, 768, 640, 512, 256, 96, 40, 32, 24, 20, 16];
        for (length, pulses) in lengths.into_iter().zip([3, 8, 17, 4].into_iter().cycle()) {
            let (gate, first_lag) = (length - 7, -5);
            let rows: Vec<_> = (0..pulses * gate).map(|n| narrow(scrambled(n))).collect();
            let bank = LaneBank::new(&replicas, length).unwrap().unwrap();
            spectra.reshape(pulses, length, lanes());
            output.reshape(pulses, length, lanes());
            let (dft, buffers) = (Dft::new(pulses).unwrap(), (&mut tile, &mut Scratch::default()));
            bank.transform((&rows, first_lag), &dft, &mut spectra, buffers).unwrap();
            bank.correlate(1, &spectra, &mut output);

            let level = 20.0 * pulses as f32;
            let thresholds = vec![level; length - taps.len()];
            let (mut above, mut clipped) = (Vec::new(), 0.0);
            for (bin, column) in
                (0..pulses).flat_map(|bin| (1..=thresholds.len()).map(move |c| (bin, c)))
            {
                let mut plain = Complex64::ZERO;
                for (pulse, row) in rows.chunks(gate).enumerate() {
                    let (in_row, in_taps) = overlap(gate, first_lag + column as isize, taps.len());
                    let products = row[in_row].iter().zip(&taps[in_taps]);
                    plain += products.map(|(&x, tap)| widen(x) * tap.conj()).sum::<Complex64>()
                        * turn(-((bin * pulse) as f64) / pulses as f64);
                }
                let found = output.at(bin, column);
                assert!((widen(found) - plain).norm() < 1e-3, "{length}: {found} for {plain}");
                above.extend((found.norm_sqr() > level).then_some((bin, column)));
                clipped += (plain.norm_sqr() * f64::from(level)).min(2e4);
            }
            let mut hits = Vec::new();
            output.find_above(1, &thresholds, &mut hits);
            hits.sort_unstable();
            assert!(!hits.is_empty() && hits == above, "{length}");
            assert!((output.clipped_power(1, &thresholds, 2e4) / clipped - 1.0).abs() < 1e-4);
        }
    }
}
