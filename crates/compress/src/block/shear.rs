//! A block in Doppler and frequency, from which any straight walk through range can be taken out.
//!
//! An echo that walks shows, at each frequency, in a Doppler bin that is moved in proportion to that
//! frequency. So one slow-time DFT serves all walks: each reads it along another slope.

use num_complex::Complex32;
use pulp::{Simd, bytemuck};

use super::lane_fft::Cell;
use crate::direct::{nearest_bits, rough_turn};
use crate::simd::{prefetch, vectorised};

/// The most lanes of any processor. So many rows are repeated after the last.
const MOST_LANES: usize = 16;

/// The Doppler spectrum of each frequency bin of a block.
#[derive(Debug, Default)]
pub struct DopplerSpectra {
    /// The rows of each point within a Doppler bin, of each column. A value keeps the upper half of
    /// each part, which errs by -50 dB: reading it is bound by memory, and the nearest point errs more.
    values: Vec<u32>,
    rows: usize,
    /// How one filter reads each column along the present slope.
    readings: Vec<Reading>,
    /// Its response there, with the phase of the slope.
    response: Vec<Complex32>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Reading {
    start: u32,
    /// The stored row that is row 0.
    first_row: u32,
}

impl Reading {
    #[inline(always)]
    fn index(&self, row: usize, rows: usize) -> usize {
        let stored = self.first_row as usize + row;
        self.start as usize + stored.min(stored.wrapping_sub(rows))
    }
}

impl DopplerSpectra {
    /// Points in a Doppler bin. Reading the nearest one loses 0.3 dB.
    pub const POINTS: usize = 2;

    fn stride(&self) -> usize {
        self.rows + MOST_LANES
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn columns(&self) -> usize {
        self.values.len() / (Self::POINTS * self.stride())
    }

    /// Leaves the values undefined.
    pub fn reshape(&mut self, rows: usize, columns: usize) {
        self.rows = rows;
        self.values.resize(Self::POINTS * self.stride() * columns, 0);
    }

    /// Stores the zero-padded DFTs that lie end to end in `tile`, each where `place` puts its index.
    pub fn set_columns(&mut self, tile: &[Complex32], place: impl Fn(usize) -> usize) {
        let (rows, stride) = (self.rows, self.stride());
        let spectra = tile.as_chunks::<{ Self::POINTS }>().0.chunks_exact(rows);
        vectorised(
            #[inline(always)]
            || {
                for (index, spectrum) in spectra.enumerate() {
                    let column = &mut self.values[Self::POINTS * stride * place(index)..]
                        [..Self::POINTS * stride];
                    let (whole, between) = column.split_at_mut(stride);
                    for ((whole, between), points) in
                        whole.iter_mut().zip(&mut *between).zip(spectrum)
                    {
                        [*whole, *between] = [halved(points[0]), halved(points[1])];
                    }
                    for values in [whole, between] {
                        if rows >= MOST_LANES {
                            values.copy_within(..MOST_LANES, rows);
                        } else {
                            (rows..stride).for_each(|row| values[row] = values[row - rows]);
                        }
                    }
                }
            },
        );
    }

    /// Sets the slope for an echo that walks so many samples in a burst. Each column has its
    /// frequency in cycles a sample, and the filter's response there.
    pub(super) fn slope(&mut self, walk: f64, cycles: &[f32], response: &[Complex32]) {
        let (rows, stride, points) = (self.rows as i64, self.stride(), Self::POINTS as i64);
        // The walk counts from the middle pulse, and the DFT's phases from the first.
        let turns_a_point = (rows - 1) as f64 / (2 * rows * points) as f64;
        let most = (walk.abs() * points as f64 / 2.0) as i64 + 1;
        let of_move = |moved: i64| {
            let (start, first_row) = (
                (stride as i64 * moved.rem_euclid(points)) as u32,
                moved.div_euclid(points).rem_euclid(rows) as u32,
            );
            (Reading { start, first_row }, rough_turn(turns_a_point * moved as f64))
        };
        let by_move: Vec<_> = (-most..=most).map(of_move).collect();
        self.readings.resize(cycles.len(), Reading::default());
        self.response.resize(cycles.len(), Complex32::ZERO);
        for (column, ((reading, phase), &cycles)) in
            self.readings.iter_mut().zip(&mut self.response).zip(cycles).enumerate()
        {
            (*reading, *phase) =
                by_move[nearest_bits(most as f64 - f64::from(cycles) * walk * points as f64) as u32
                    as usize];
            reading.start += (column * Self::POINTS * stride) as u32;
            *phase *= response[column];
        }
    }

    pub(super) fn response(&self) -> &[Complex32] {
        &self.response
    }

    pub(super) fn readings(&self) -> &[Reading] {
        &self.readings
    }

    #[inline(always)]
    pub(super) fn cell(&self, reading: &Reading, row: usize) -> Complex32 {
        let value = self.values[reading.index(row, self.rows)];
        Complex32::new(f32::from_bits(value), f32::from_bits(value << 16))
    }

    /// Reads one row to each lane, from `row` on, and asks for the column that lies so far `ahead`.
    /// That one is at nearly the same frequency, and so is read at the same rows.
    #[inline(always)]
    pub(super) fn reader<S: Simd>(
        &self,
        simd: S,
        row: usize,
        ahead: usize,
    ) -> impl Fn(&Reading) -> Cell<S> {
        let (all, rows, ahead) =
            (&self.values[..], self.rows, ahead * Self::POINTS * self.stride());
        let last = all.len() - S::F32_LANES;
        #[inline(always)]
        move |reading| {
            let own = &all[reading.index(row, rows).min(last)..][..S::F32_LANES];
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

/// The real part is read with the imaginary one as its lower half, which on average rounds it.
#[inline(always)]
fn halved(value: Complex32) -> u32 {
    value.re.to_bits() & 0xffff_0000 | value.im.to_bits().wrapping_add(0x8000) >> 16
}
