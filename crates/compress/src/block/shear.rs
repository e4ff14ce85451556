//! A block in Doppler and frequency, from which any straight walk through range can be taken out.
//!
//! An echo that walks shows, at each frequency, in a Doppler bin that is moved in proportion to that
//! frequency. So one slow-time DFT serves all walks: each reads it along another slope.

use num_complex::Complex32;
use pulp::{Simd, bytemuck};

use super::lane_fft::Cell;
use crate::direct::rough_turn;
use crate::simd::{prefetch, vectorised};

/// The rows that share a walk: whole groups on any processor.
pub(super) const WALK_ROWS: usize = 16;
/// The most rows that are read along one slope. So many are repeated after each tile.
pub(super) const READ_ROWS: usize = 2 * WALK_ROWS;
/// Rows are stored in tiles of so many. Otherwise each column of a long burst would be read from a
/// page of its own, and finding the page would take as long as the filter.
const TILE_ROWS: usize = 128;

/// The Doppler spectrum of each frequency bin of a block.
#[derive(Debug, Default)]
pub struct DopplerSpectra {
    /// As `[tile, column, point within a Doppler bin, row]`. A value keeps the upper half of each
    /// part, which errs by -50 dB: reading it is bound by memory, and the nearest point errs more.
    values: Vec<u32>,
    rows: usize,
    columns: usize,
}

/// How one filter reads some rows of them for one walk. It is working memory, for one thread.
#[derive(Debug, Default)]
pub struct Slope {
    /// Where each column's first row lies.
    pub(super) starts: Vec<u32>,
    /// The filter's response there, with the phase of the slope.
    pub(super) response: Vec<Complex32>,
    /// The start in the first column, and that phase, for each number of points that a column may move.
    by_move: Vec<(u32, Complex32)>,
}

impl DopplerSpectra {
    /// Points in a Doppler bin. Reading the nearest one loses 0.3 dB.
    pub const POINTS: usize = 2;

    fn stride(&self) -> usize {
        self.rows.min(TILE_ROWS) + READ_ROWS
    }

    fn tile_length(&self) -> usize {
        Self::POINTS * self.stride() * self.columns
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn columns(&self) -> usize {
        self.columns
    }

    /// Leaves the values undefined.
    pub fn reshape(&mut self, rows: usize, columns: usize) {
        (self.rows, self.columns) = (rows, columns);
        let length = rows.div_ceil(TILE_ROWS) * self.tile_length();
        if self.values.len() < length {
            self.values = vec![0; length];
        }
    }

    /// Stores the zero-padded DFTs that lie end to end in `spectra`, each where `place` puts its index.
    pub fn set_columns(&mut self, spectra: &[Complex32], place: impl Fn(usize) -> usize) {
        let (rows, stride, tile_length) = (self.rows, self.stride(), self.tile_length());
        let spectra = spectra.as_chunks::<{ Self::POINTS }>().0.chunks_exact(rows);
        vectorised(
            #[inline(always)]
            || {
                for (index, spectrum) in spectra.enumerate() {
                    for tile in 0..rows.div_ceil(TILE_ROWS) {
                        let start = tile * tile_length + Self::POINTS * stride * place(index);
                        let (whole, between) =
                            self.values[start..][..Self::POINTS * stride].split_at_mut(stride);

                        let done = halve_into(&spectrum[tile * TILE_ROWS..], [whole, between]);
                        // The first rows follow the last.
                        if tile > 0 {
                            halve_into(spectrum, [&mut whole[done..], &mut between[done..]]);
                            continue;
                        }
                        for values in [whole, between] {
                            match values.first_chunk::<READ_ROWS>().filter(|_| rows >= READ_ROWS) {
                                Some(&first) if done + READ_ROWS == stride => {
                                    values[done..][..READ_ROWS].copy_from_slice(&first)
                                }
                                _ => {
                                    (done..stride).for_each(|row| values[row] = values[row - rows])
                                }
                            }
                        }
                    }
                }
            },
        );
    }

    /// Sets the slope from `first_row` on, for an echo that walks so many samples in a burst. Each
    /// column has its frequency in cycles a sample, and the filter's response there.
    pub(super) fn set_slope(
        &self,
        Slope { starts, response, by_move }: &mut Slope,
        (first_row, walk): (usize, f64),
        (cycles, gains): (&[f32], &[Complex32]),
    ) {
        let (stride, points) = (self.stride(), Self::POINTS * self.rows);
        // The walk counts from the middle pulse, and the DFT's phases from the first.
        let turns_a_point = (self.rows - 1) as f64 / (2 * points) as f64;
        let most = (walk.abs() * Self::POINTS as f64 / 2.0) as i64 + 1;
        let mut point =
            ((Self::POINTS * first_row) as i64 - most).rem_euclid(points as i64) as usize;
        by_move.clear();
        by_move.extend((-most..most + 1).map(|moved| {
            let row = point / Self::POINTS;
            let start = row / TILE_ROWS * self.tile_length()
                + point % Self::POINTS * stride
                + row % TILE_ROWS;
            point = if point + 1 == points { 0 } else { point + 1 };
            (start as u32, rough_turn(turns_a_point * moved as f64))
        }));
        starts.resize(cycles.len(), 0);
        response.resize(cycles.len(), Complex32::ZERO);
        let (middle, slope) = (most as f32, -(walk * Self::POINTS as f64) as f32);
        vectorised(
            #[inline(always)]
            || {
                for (moved, cycles) in starts.iter_mut().zip(cycles) {
                    // Adding 2²³ leaves the nearest whole number in the low bits.
                    *moved = (middle + cycles * slope + 8_388_608.0).to_bits() & 0x7f_ffff;
                }
                let mut column = 0;
                for ((start, response), gain) in starts.iter_mut().zip(response).zip(gains) {
                    let (first, phase) = by_move[*start as usize];
                    (*start, *response) = (first + column, phase * gain);
                    column += (Self::POINTS * stride) as u32;
                }
            },
        );
    }

    /// A column's cell, so many rows after the slope's first.
    #[inline(always)]
    pub(super) fn cell(&self, start: u32, later: usize) -> Complex32 {
        let value = self.values[start as usize + later];
        Complex32::new(f32::from_bits(value), f32::from_bits(value << 16))
    }

    /// Reads such cells, one row to each lane, and asks for the column that lies so far `ahead`.
    /// That one is at nearly the same frequency, and so is read at the same rows.
    #[inline(always)]
    pub(super) fn reader<S: Simd>(
        &self,
        simd: S,
        later: usize,
        ahead: usize,
    ) -> impl Fn(&u32) -> Cell<S> {
        let (all, ahead) = (&self.values[later..], ahead * Self::POINTS * self.stride());
        let last = all.len() - S::F32_LANES;
        #[inline(always)]
        move |&start| {
            let own = &all[(start as usize).min(last)..][..S::F32_LANES];
            prefetch(own.as_ptr().wrapping_add(ahead));
            prefetch(own.as_ptr().wrapping_add(ahead + S::F32_LANES - 1));
            let values: S::u32s = bytemuck::pod_read_unaligned(bytemuck::cast_slice(own));
            [
                bytemuck::cast(values),
                bytemuck::cast(simd.wrapping_dyn_shl_u32s(values, simd.splat_u32s(16))),
            ]
        }
    }
}

/// As many rows as fit, which it counts.
#[inline(always)]
fn halve_into(rows: &[[Complex32; 2]], [whole, between]: [&mut [u32]; 2]) -> usize {
    for ((whole, between), points) in whole.iter_mut().zip(between).zip(rows) {
        [*whole, *between] = [halved(points[0]), halved(points[1])];
    }
    rows.len().min(whole.len())
}

/// The real part is read with the imaginary one as its lower half, which on average rounds it.
#[inline(always)]
fn halved(value: Complex32) -> u32 {
    value.re.to_bits() & 0xffff_0000 | value.im.to_bits().wrapping_add(0x8000) >> 16
}
