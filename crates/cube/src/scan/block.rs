//! The planes of one block of one burst.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use subpulse_compress::direct::{fill_tone, multiply, overlap, turn};
use subpulse_compress::{Complex32, DopplerSpectra, Helpers, Plane, Scratch, Slope, keep_band};

use super::trains::{add_in_power, add_pulses_in_power};
use super::{BurstScan, Scan, Slice};
use crate::Error;

/// Columns whose slow-time DFTs are taken together.
const TILE_COLUMNS: usize = 32;

/// A scan's working memory, for one thread. It grows to fit on first use.
#[derive(Debug, Default)]
pub struct ScanScratch {
    spectra: Spectra,
    /// The outputs of the newest filter, and of the one before.
    planes: [Plane; 2],
    /// The newest filter's outputs before their trains are added.
    trains: Plane,
    /// Each pulse's spectrum: as recorded, moved onto a path, and compressed.
    pulses: [Vec<Complex32>; 3],
    slope: Slope,
    piece: Piece,
    /// For the strips after the first, which read this one's spectra.
    later: Option<Box<Self>>,
}

/// The block in Doppler and frequency: for one path, or to be read along many.
#[derive(Debug, Default)]
struct Spectra {
    of_path: Plane,
    sheared: DopplerSpectra,
}

/// Room for a few DFTs.
#[derive(Debug, Default)]
struct Piece {
    tile: Vec<Complex32>,
    dft: Scratch<f32>,
}

impl Scan {
    /// Gives `visit` each plane of one block of one burst.
    ///
    /// `rows` are the burst's samples, and `sent` each pulse's index in [`Templates::all`](crate::Templates::all). The row
    /// of a pulse that is left out must be zero. Noise of power 1 gives a cell the power 1 for each
    /// pulse that is not. Fails if there is no such burst or block, or the rows are not the burst's.
    pub fn run(
        &self,
        (burst, block): (usize, usize),
        rows: &[Complex32],
        sent: &[Option<usize>],
        scratch: &mut ScanScratch,
        mut visit: impl FnMut(Slice<'_>),
    ) -> Result<(), Error> {
        let block = self.block((burst, block), (rows, sent), Helpers::None)?;
        let mut later = scratch.later.take().unwrap_or_default();
        for rate in 0..self.grid(burst).rates() {
            for strip in block.first_strip(rate, scratch, &mut visit)? {
                block.later_strip(strip, scratch, &mut later, &mut visit)?;
            }
        }
        scratch.later = Some(later);
        Ok(())
    }

    /// The steps of [`run`](Self::run), for a caller who shares them among threads.
    #[doc(hidden)]
    pub fn block<'a>(
        &'a self,
        (burst, block): (usize, usize),
        (rows, sent): (&'a [Complex32], &'a [Option<usize>]),
        helpers: Helpers,
    ) -> Result<Block<'a>, Error> {
        let (radar, bursts) = (self.templates.radar(), self.bursts.len());
        let pulses = radar.burst_pulses(burst).ok_or(Error::NoSuchBurst { burst, bursts })?.len();
        let samples = radar.gate().samples();
        if sent.len() != pulses || rows.len() != pulses * samples {
            return Err(Error::Shape {
                rows: sent.len(),
                columns: rows.len() / sent.len().max(1),
                pulses,
                samples,
            });
        }
        let Some(lags) = self.blocks().nth(block) else {
            return Err(Error::Unsuitable { reason: format!("there is no block {block}") });
        };
        Ok(Block {
            scan: self,
            index: burst,
            burst: &self.bursts[burst],
            lags,
            rows,
            sent,
            helpers,
        })
    }
}

/// One block of one burst's samples.
#[derive(Debug)]
pub struct Block<'a> {
    scan: &'a Scan,
    index: usize,
    burst: &'a BurstScan,
    lags: Range<isize>,
    rows: &'a [Complex32],
    sent: &'a [Option<usize>],
    helpers: Helpers,
}

/// Rows of one trial rate's planes that are still to be filtered.
#[derive(Debug)]
pub struct Strip {
    rate: usize,
    rows: Range<usize>,
}

impl Block<'_> {
    /// Transforms the block for a trial rate, filters its first strip, and gives the others.
    /// Rates must come in order.
    pub fn first_strip(
        &self,
        rate: usize,
        scratch: &mut ScanScratch,
        mut visit: impl FnMut(Slice<'_>),
    ) -> Result<Vec<Strip>, Error> {
        let grid = &self.burst.grid;
        // With one waveform the slow-time DFT commutes with the filters, and runs once a rate. With
        // one path it even runs on the samples, and spares the FFT of each pulse.
        let is_still =
            !self.is_by_pulse() && grid.paths() == 1 && grid.rates() == 1 && grid.margin == 0.0;
        if is_still {
            self.transform_samples(scratch)?;
        } else if rate == 0 {
            self.transform_pulses(scratch)?;
        }
        if self.burst.is_sheared {
            self.prepare_shear(grid.rate_hz_per_s(rate), scratch)?;
        }
        let mut strips = grid.strips();
        let rows = strips.next().unwrap_or_default();
        for filters in grid.path_filters() {
            if !is_still && !self.burst.is_sheared {
                self.prepare_path(grid.path_hz(filters.start), grid.rate_hz_per_s(rate), scratch)?;
            }
            for filter in filters {
                scratch.planes.swap(0, 1);
                self.filter((filter, rows.clone()), scratch)?;
                visit(Slice { planes: &scratch.planes, filter, rate, first_row: rows.start });
            }
        }
        Ok(strips.map(|rows| Strip { rate, rows }).collect())
    }

    /// Filters another strip, from what the `first` one left in its scratch. Planes come in strips
    /// only where all paths are read from the same spectra.
    pub fn later_strip(
        &self,
        Strip { rate, rows }: Strip,
        first: &ScanScratch,
        ScanScratch { planes, slope, piece, .. }: &mut ScanScratch,
        mut visit: impl FnMut(Slice<'_>),
    ) -> Result<(), Error> {
        for filter in 0..self.burst.grid.filters() {
            planes.swap(0, 1);
            self.correlate((filter, rows.clone()), &first.spectra, &mut planes[0], (slope, piece))?;
            visit(Slice { planes, filter, rate, first_row: rows.start });
        }
        Ok(())
    }

    fn prepare_shear(&self, rate_hz_per_s: f64, scratch: &mut ScanScratch) -> Result<(), Error> {
        if rate_hz_per_s != 0.0 {
            self.follow_path(0.0, rate_hz_per_s, scratch);
        }
        let ScanScratch { spectra, pulses: [straight, moved, _], piece, .. } = scratch;
        let (rows, bank) =
            (if rate_hz_per_s == 0.0 { straight } else { moved }, &self.burst.filters.block);
        spectra.sheared.reshape(self.sent.len(), self.bins());
        self.each_tile((rows, self.bins()), self.bins(), piece, |done, tile| {
            spectra.sheared.set_columns(tile, |bin| bank.column_of_bin(done + bin));
        })
    }

    fn prepare_path(
        &self,
        doppler_hz: f64,
        rate_hz_per_s: f64,
        scratch: &mut ScanScratch,
    ) -> Result<(), Error> {
        self.follow_path(doppler_hz, rate_hz_per_s, scratch);
        if self.is_by_pulse() {
            return Ok(());
        }
        let (ScanScratch { spectra, pulses: [_, moved, _], piece, .. }, bank) =
            (scratch, &self.burst.filters.block);
        bank.shape(&mut spectra.of_path);
        let place = |bin| bank.column_of_bin(bin);
        self.to_doppler((moved, self.bins()), self.bins(), place, &mut spectra.of_path, piece)
    }

    fn length(&self) -> usize {
        self.scan.fast_time.length()
    }

    fn bins(&self) -> usize {
        self.scan.lengths.bins
    }

    /// The bins that are kept of each pulse's spectrum.
    fn kept(&self) -> usize {
        if self.scan.shifts_bins { self.length() } else { self.bins() }
    }

    fn is_by_pulse(&self) -> bool {
        self.scan.shifts_bins || !self.burst.filters.by_template.is_empty()
    }

    fn gate(&self) -> usize {
        self.rows.len() / self.sent.len()
    }

    /// Where the block's samples meet the gate: as indices of a row, and of the block.
    fn in_gate(&self) -> (Range<usize>, Range<usize>) {
        let before = 1 + self.scan.lead + self.burst.grid.margin as usize;
        overlap(self.gate(), self.lags.start - before as isize, self.length())
    }

    /// Fills `plane`, which has its shape, with the slow-time DFTs of the first `columns` columns of some rows.
    fn to_doppler(
        &self,
        (rows, stride): (&[Complex32], usize),
        columns: usize,
        place: impl Fn(usize) -> usize + Sync,
        plane: &mut Plane,
        piece: &mut Piece,
    ) -> Result<(), Error> {
        if self.sent.len() == 1 {
            plane.set_columns(&rows[..columns], place);
            return Ok(());
        }
        if let Some(matrix) = self.burst.matrix.as_ref().filter(|_| plane.lanes() > 1) {
            plane.set_products(matrix, (rows, stride), columns, place);
            return Ok(());
        }
        self.each_tile((rows, stride), columns, piece, |done, tile| {
            plane.set_columns(tile, |column| place(done + column))
        })
    }

    /// Gives `keep` those DFTs a few at a time, in any order, with the first one's column.
    fn each_tile(
        &self,
        (rows, stride): (&[Complex32], usize),
        columns: usize,
        piece: &mut Piece,
        keep: impl FnMut(usize, &[Complex32]) + Send,
    ) -> Result<(), Error> {
        let (helpers, keep) =
            (self.helpers.for_pulses(self.sent.len(), columns).0, Mutex::new(keep));
        let transform = |Piece { tile, dft }: &mut Piece, done: usize| {
            let count = TILE_COLUMNS.min(columns - done);
            self.burst.slow_time.transform_columns((&rows[done..], stride), count, tile, dft)?;
            keep.lock().unwrap_or_else(PoisonError::into_inner)(done, tile);
            Ok(())
        };
        helpers.map((0..columns).step_by(TILE_COLUMNS), piece, transform).map(drop)
    }

    fn transform_samples(&self, scratch: &mut ScanScratch) -> Result<(), Error> {
        let (ScanScratch { spectra, planes: [_, block], piece, .. }, (in_row, in_block)) =
            (scratch, self.in_gate());
        let rows = (&self.rows[in_row.start..], self.gate());
        self.burst.filters.block.shape_block(block);
        self.to_doppler(rows, in_row.len(), |column| in_block.start + column, block, piece)?;
        block.clear_columns(0..in_block.start);
        block.clear_columns(in_block.end..self.length());
        Ok(self.burst.filters.block.transform(block, &mut spectra.of_path, &mut piece.dft)?)
    }

    fn transform_pulses(&self, scratch: &mut ScanScratch) -> Result<(), Error> {
        let (ScanScratch { pulses: [spectra, ..], piece, .. }, (in_row, in_block)) =
            (scratch, self.in_gate());
        spectra.resize(self.sent.len() * self.kept(), Complex32::ZERO);
        let (helpers, pulses) = self.helpers.for_pulses(self.sent.len(), self.length());
        let pieces =
            (0..self.sent.len()).step_by(pulses).zip(spectra.chunks_mut(pulses * self.kept()));
        let transform = |Piece { tile, dft }: &mut Piece,
                         (first, bands): (usize, &mut [Complex32])| {
            for (pulse, band) in (first..).zip(bands.chunks_exact_mut(self.kept())) {
                if self.sent[pulse].is_none() {
                    band.fill(Complex32::ZERO);
                    continue;
                }
                // What a path reaches before the first lag goes to the end, as the filters wrap around.
                let (row, margin) =
                    (&self.rows[pulse * self.gate()..], self.burst.grid.margin as usize);
                let (early, late) = row[in_row.clone()]
                    .split_at(margin.saturating_sub(in_block.start).min(in_row.len()));
                tile.clear();
                tile.resize(in_block.start.saturating_sub(margin), Complex32::ZERO);
                tile.extend_from_slice(late);
                tile.resize(self.length(), Complex32::ZERO);
                let wrapped = self.length() - margin + in_block.start.min(margin);
                tile[wrapped..][..early.len()].copy_from_slice(early);
                self.scan.fast_time.rows(tile, dft)?;
                keep_band(tile, 0, band);
            }
            Ok(())
        };
        helpers.map(pieces, piece, transform).map(drop)
    }

    /// Moves each pulse by a phase ramp in frequency, so that an echo with this shift and rate
    /// stays at the lag, and at the shift, that it has in the middle of the burst.
    fn follow_path(&self, doppler_hz: f64, rate_hz_per_s: f64, scratch: &mut ScanScratch) {
        let (radar, length) = (self.scan.templates.radar(), self.kept());
        let ScanScratch { pulses: [spectra, moved, _], piece: Piece { tile: ramp, .. }, .. } =
            scratch;
        moved.resize(spectra.len(), Complex32::ZERO);
        ramp.resize(length, Complex32::ZERO);
        let times_s = &radar.schedule().times_s()[radar.schedule().pulses(self.index)];
        let (middle_s, lag) =
            (times_s.iter().sum::<f64>() / times_s.len() as f64, self.lags.start as f64);
        let trajectory = radar.trajectory(middle_s, lag, doppler_hz, rate_hz_per_s);
        let middle_turns =
            radar.arrival(&trajectory, middle_s).map_or(0.0, |arrival| arrival.turns());
        let pairs = spectra.chunks_exact(length).zip(moved.chunks_exact_mut(length));
        for (((spectrum, moved), &time_s), sent) in pairs.zip(times_s).zip(self.sent) {
            if sent.is_none() {
                moved.fill(Complex32::ZERO);
                continue;
            }
            let (walked, curved) =
                radar.arrival(&trajectory, time_s).map_or((0.0, 0.0), |arrival| {
                    (
                        arrival.lag() - lag,
                        arrival.turns() - middle_turns - doppler_hz * (time_s - middle_s),
                    )
                });
            let cycles = walked / self.length() as f64;
            let (positive, negative) = ramp.split_at_mut(length.div_ceil(2));
            fill_tone(positive, turn(-curved), cycles);
            fill_tone(negative, turn(-curved - cycles * negative.len() as f64), cycles);
            multiply(spectrum, ramp, moved);
        }
    }

    /// Leaves a filter's output in the newest plane.
    fn filter(
        &self,
        (filter, rows): (usize, Range<usize>),
        scratch: &mut ScanScratch,
    ) -> Result<(), Error> {
        let (grid, columns) = (&self.burst.grid, self.scan.columns(&self.lags) + 2);
        if self.is_by_pulse() {
            self.compress_pulses(filter, scratch)?;
        }
        let ScanScratch {
            spectra,
            planes: [newest, _],
            trains,
            pulses: [.., compressed],
            slope,
            piece,
            ..
        } = scratch;
        if self.is_by_pulse() && grid.rows() == 1 && grid.trains() > 1 {
            add_pulses_in_power(compressed, self.bins(), newest.as_rows(1, columns));
            return Ok(());
        }
        let output = if grid.trains() > 1 { &mut *trains } else { &mut *newest };
        if self.is_by_pulse() {
            self.burst.filters.block.shape(output);
            self.to_doppler((compressed, self.bins()), columns, |column| column, output, piece)?;
        } else {
            let rows = if grid.trains() > 1 { 0..grid.trains() * grid.rows() } else { rows };
            self.correlate((filter, rows), spectra, output, (slope, piece))?;
        }
        if grid.trains() > 1 {
            add_in_power(trains, newest.as_rows(grid.rows(), columns), columns);
        }
        Ok(())
    }

    /// Runs one filter on some Doppler bins at once.
    fn correlate(
        &self,
        (filter, rows): (usize, Range<usize>),
        spectra: &Spectra,
        output: &mut Plane,
        (slope, Piece { dft, .. }): (&mut Slope, &mut Piece),
    ) -> Result<(), Error> {
        let (radar, grid, bank) =
            (self.scan.templates.radar(), &self.burst.grid, &self.burst.filters.block);
        if !self.burst.is_sheared {
            return Ok(bank.correlate((filter, rows), &spectra.of_path, output, dft)?);
        }
        let samples_a_hz =
            -radar.sample_rate_hz() / radar.carrier_hz() * grid.rows() as f64 / grid.period_hz();
        let walk = |row| samples_a_hz * grid.path_hz_of_rows(filter, row);
        Ok(bank.correlate_walking(
            (filter, rows),
            (&spectra.sheared, &walk),
            output,
            (slope, dft),
        )?)
    }

    /// Takes each pulse through its own template's filter.
    fn compress_pulses(&self, filter: usize, scratch: &mut ScanScratch) -> Result<(), Error> {
        let ScanScratch {
            pulses: [_, moved, compressed], piece: Piece { tile: band, dft }, ..
        } = scratch;
        let (templates, banks) = (&self.scan.templates, &self.burst.filters.by_template);
        let shift = self.burst.grid.filter_hz(filter as f64) * self.length() as f64
            / templates.radar().sample_rate_hz();
        compressed.resize(self.sent.len() * self.bins(), Complex32::ZERO);
        band.resize(self.bins(), Complex32::ZERO);
        let pairs = moved.chunks_exact(self.kept()).zip(compressed.chunks_exact_mut(self.bins()));
        for ((spectrum, row), template) in pairs.zip(self.sent) {
            match template.and_then(|template| {
                templates.bursts()[self.index].templates().binary_search(&template).ok()
            }) {
                Some(own) if self.scan.shifts_bins => {
                    keep_band(spectrum, shift.round() as isize, band);
                    banks[own].correlate(0, band, row, dft)?;
                }
                Some(own) => banks[own].correlate(filter, spectrum, row, dft)?,
                None => row.fill(Complex32::ZERO),
            }
        }
        Ok(())
    }
}
