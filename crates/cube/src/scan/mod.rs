//! The pass over all samples: each burst's Doppler cube, a block and a filter at a time, so that
//! it stays in cache and is never stored.

mod block;
mod filters;
mod grid;
mod lengths;
mod slice;
mod trains;

use std::ops::Range;
use std::sync::Arc;

use subpulse_compress::{Dft, DopplerSpectra, Plane};

pub use self::block::ScanScratch;
use self::filters::{Filters, lead};
pub use self::grid::Grid;
use self::lengths::{Lengths, widest_step};
pub use self::slice::Slice;
use crate::error::check_memory;
use crate::{Error, SlowTime, Templates};

/// No dwell's scan has more cells than this: about a minute's work.
const MOST_CELLS: f64 = (1u64 << 35) as f64;

/// Past this, filters share one response if they can.
const MOST_RESPONSE_BYTES: f64 = (32 << 20) as f64;

/// The plan of a scan over range, speed and acceleration. Share it between threads.
///
/// Unlike [`CubePlan`](crate::CubePlan) it has only the filters that the speeds need, follows echoes
/// that walk through range, and takes any pulse times.
///
/// ```
/// use subpulse_cube::radar::{Burst, Gate, Radar, Waveform};
/// use subpulse_cube::{Complex32, Scan, ScanScratch, Templates};
/// let radar = Radar::builder(6e9, 4e6)
///     .waveform(Waveform::random_code(50, 1, 25e-6)?)
///     .gate(Gate::new(512, 30e-6)?)
///     .burst(Burst::new(1700.0, 17)?)
///     .build()?;
/// let scan = Scan::new(Templates::new(&radar, &[])?, 140e3, 0.0)?;
/// let (rows, mut planes) = (vec![Complex32::ZERO; 17 * 512], 0);
/// scan.run((0, 0), &rows, &[Some(0); 17], &mut ScanScratch::default(), |slice| {
///     assert_eq!(slice.plane().rows(), 17);
///     planes += 1;
/// })?;
/// assert_eq!(planes, 7); // of 40 kHz each
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Scan {
    templates: Templates,
    lags: Range<isize>,
    lengths: Lengths,
    /// Samples of a replica before its pulse's start.
    lead: usize,
    /// Each filter is the one at rest, on bins of the spectrum that are moved by its shift.
    shifts_bins: bool,
    fast_time: Dft<f32>,
    bursts: Vec<BurstScan>,
    memory_bytes: u64,
}

#[derive(Debug, Clone)]
struct BurstScan {
    grid: Grid,
    /// All paths are read from one slow-time DFT.
    is_sheared: bool,
    slow_time: SlowTime,
    /// The same DFT as a matrix, where that is faster.
    matrix: Option<Arc<Plane>>,
    filters: Arc<Filters>,
}

impl Scan {
    /// Plans for Doppler shifts within ±`span_hz` and their rates within ±`most_rate_hz_per_s`,
    /// both as [`Radar::arrival`](subpulse_radar::Radar::arrival) gives them.
    ///
    /// Fails if either is negative, or the scan would take more than 1 GiB or 2³⁵ cells.
    pub fn new(templates: Templates, span_hz: f64, most_rate_hz_per_s: f64) -> Result<Self, Error> {
        if !(span_hz >= 0.0 && most_rate_hz_per_s >= 0.0) {
            let reason = format!(
                "a scan of ±{span_hz} Hz and ±{most_rate_hz_per_s} Hz/s needs neither to be negative"
            );
            return Err(Error::Unsuitable { reason });
        }
        let radar = templates.radar();
        let grids_for = |can_shear| -> Vec<Grid> {
            (0..radar.bursts().len())
                .map(|burst| Grid::new(&templates, burst, span_hz, most_rate_hz_per_s, can_shear))
                .collect()
        };
        let grids = grids_for(true);
        let longest = templates.all().iter().map(crate::Template::taps).max().unwrap_or(1);
        let half = (longest / 2) as isize;
        let lags = -half..radar.gate().samples() as isize - half;
        let lead = lead(&templates, span_hz);
        let margin = grids.iter().map(|grid| grid.margin).fold(0.0, f64::max);
        check_memory(16.0 * (margin + lead as f64))?;
        let spare = longest + 2 * (lead + margin as usize);
        let widest = |shift_hz: f64| {
            templates.all().iter().try_fold(f64::MAX, |widest, template| {
                widest_step(template, shift_hz / radar.sample_rate_hz())
                    .map(|step| step.min(widest))
            })
        };
        let filters =
            grids.iter().map(|grid| (grid.rates() * grid.filters()) as f64).fold(0.0, f64::max);
        let [whole, moved] = [widest(span_hz)?, widest(0.0)?]
            .map(|widest| Lengths::new(lags.len(), (spare, longest), filters, widest));
        let shifts_bins = can_shift_bins(&templates, span_hz, moved.block)
            && (moved.step() >= 2.0 * whole.step()
                || response_bytes(&templates, &grids, whole.block) > MOST_RESPONSE_BYTES);
        let (lengths, block_length) =
            if shifts_bins { (moved, moved.block) } else { (whole, whole.block) };
        let on_bins = |grid: Grid| grid.on_bins(radar.sample_rate_hz() / block_length as f64);
        let grids =
            if shifts_bins { grids_for(false).into_iter().map(on_bins).collect() } else { grids };
        let responses =
            if shifts_bins { 0.0 } else { response_bytes(&templates, &grids, block_length) };
        let memory_bytes =
            templates.memory_bytes() as f64 + responses + plane_bytes(&grids, block_length);
        check_memory(memory_bytes)?;
        let cells: f64 = grids
            .iter()
            .map(|grid| cells_a_lag(grid) * grid.trains() as f64 / lengths.step())
            .sum();
        if cells * (lags.len() + spare) as f64 > MOST_CELLS {
            let reason = format!(
                "the scan would need {:.1e} cells a dwell, over its limit of {MOST_CELLS:.1e}; lower \
                 max_speed_mps or max_acceleration_mps2, or use fewer pulses a burst",
                cells * (lags.len() + spare) as f64
            );
            return Err(Error::Unsuitable { reason });
        }

        let mut bursts: Vec<BurstScan> = Vec::new();
        for (index, mut grid) in grids.into_iter().enumerate() {
            let key = |index: usize, grid: &Grid| {
                (
                    &templates.bursts()[index],
                    grid.filters(),
                    (grid.filter_step_hz(), grid.middle_hz),
                    grid.trains() * grid.rows(),
                )
            };
            let known = bursts
                .iter()
                .enumerate()
                .find(|(other, scan)| key(*other, &scan.grid) == key(index, &grid));
            let filters = match known {
                Some((_, scan)) => Arc::clone(&scan.filters),
                None => Arc::new(Filters::new(
                    &templates,
                    (index, &grid),
                    (lengths, lead),
                    shifts_bins,
                )?),
            };
            let is_one_dft = grid.trains() == 1
                && grid.rows() > 1
                && !shifts_bins
                && filters.by_template.is_empty();
            let is_sheared = is_one_dft && grid.paths() > 1;
            if is_one_dft {
                grid.strip_rows = lengths.cached_rows(grid.rows());
            }
            let points = if is_sheared { DopplerSpectra::POINTS } else { 1 };
            let slow_time = SlowTime::of_trains(radar, index, grid.trains(), points * grid.rows())?;
            let matrix = slow_time.matrix()?.map(Arc::new);
            bursts.push(BurstScan { grid, is_sheared, slow_time, matrix, filters });
        }

        let (fast_time, memory_bytes) = (Dft::new(block_length)?, memory_bytes as u64);
        Ok(Self { templates, lags, lengths, lead, shifts_bins, fast_time, bursts, memory_bytes })
    }

    /// The pulses that it looks for.
    pub fn templates(&self) -> &Templates {
        &self.templates
    }

    /// What the planes of each burst stand for.
    pub fn grids(&self) -> impl ExactSizeIterator<Item = &Grid> {
        self.bursts.iter().map(|burst| &burst.grid)
    }

    /// One of the [`grids`](Self::grids).
    ///
    /// # Panics
    /// If there is no such burst.
    pub fn grid(&self, burst: usize) -> &Grid {
        &self.bursts[burst].grid
    }

    /// The lags that are scanned: those with at least half of the pulse in the gate.
    pub fn lags(&self) -> Range<isize> {
        self.lags.clone()
    }

    /// The lags from one column of a plane to the next: more than 1 where the echoes' band allows.
    pub fn lag_step(&self) -> f64 {
        self.lengths.step()
    }

    /// The columns, from column 1 on, that stand for a block's lags. One more on each side is valid.
    pub fn columns(&self, block: &Range<isize>) -> usize {
        (block.len() * self.lengths.bins).div_ceil(self.lengths.block)
    }

    /// The lag of a column of a block's planes.
    pub fn lag(&self, block: &Range<isize>, column: f64) -> f64 {
        (block.start - 1) as f64 + column * self.lag_step()
    }

    /// The inverse of [`lag`](Self::lag), for a block by its number.
    #[inline]
    pub fn column(&self, block: usize, lag: f64) -> f64 {
        (lag - (self.lags.start + (block * self.lengths.hop) as isize - 1) as f64) / self.lag_step()
    }

    /// How far an echo's phase turns from one column of a filter's plane to the next.
    #[inline]
    pub fn turns_a_column(&self, filter_hz: f64, doppler_hz: f64) -> f64 {
        let shown_hz =
            filter_hz.midpoint(doppler_hz) - if self.shifts_bins { filter_hz } else { 0.0 };
        shown_hz * self.lag_step() / self.templates.radar().sample_rate_hz()
    }

    /// The lags of each block.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = Range<isize>> {
        self.lags()
            .step_by(self.lengths.hop)
            .map(|first| first..self.lags.end.min(first + self.lengths.hop as isize))
    }

    /// The block that holds a lag, or the nearest.
    pub fn block_of(&self, lag: f64) -> usize {
        ((lag - self.lags.start as f64) as usize).min(self.lags.len() - 1) / self.lengths.hop
    }

    /// The cells of all planes of a dwell.
    pub fn cells(&self) -> f64 {
        self.grids().map(cells_a_lag).sum::<f64>() * self.lags.len() as f64 / self.lag_step()
    }

    /// About how much memory the plan and one [`ScanScratch`] take.
    pub fn memory_bytes(&self) -> u64 {
        self.memory_bytes
    }
}

fn cells_a_lag(grid: &Grid) -> f64 {
    grid.rates() as f64 * grid.filters() as f64 * grid.rows() as f64
}

/// Moving bins neither stretches a filter nor follows a sweep's peak, and needs two to a filter's band.
fn can_shift_bins(templates: &Templates, span_hz: f64, block_length: usize) -> bool {
    let is_rigid = |one: &crate::Template| {
        one.width() * span_hz / templates.radar().carrier_hz() < 0.3 * one.cell()
            && 2 * one.taps() <= block_length
    };
    templates.all().iter().all(is_rigid)
        && templates.bursts().iter().all(|burst| burst.samples_per_hz() == 0.0)
}

/// Planning holds each filter's replica in `f64` beside its spectrum.
fn response_bytes(templates: &Templates, grids: &[Grid], block_length: usize) -> f64 {
    let filters = grids.iter().map(Grid::filters).max().unwrap_or(1) as f64;
    8.0 * filters * (templates.all().len() + 4) as f64 * block_length as f64
}

fn plane_bytes(grids: &[Grid], block_length: usize) -> f64 {
    let rows = grids.iter().map(|grid| grid.trains() * grid.rows()).max().unwrap_or(1);
    let planes =
        if grids.iter().all(|grid| grid.paths() == 1 && grid.rates() == 1) { 4.0 } else { 6.0 };
    8.0 * planes * rows.next_multiple_of(rows.min(8)) as f64 * block_length as f64
}
