//! The scan's planes, kept at a byte a part, and a first score of a seed's folds from them.
//!
//! Nearly all seeds are noise. This rules them out at a cost that does not grow with the pulse.

use num_complex::Complex32;
use subpulse_compress::direct::{nearest, rough_turn};
use subpulse_compress::{PackedPlanes, Term};

use crate::model::{Track, work};
use crate::residual::Residual;
use crate::tuning::{STORED_BAND, STORED_COLUMNS, STORED_SHARE};

#[derive(Debug, Default)]
pub(super) struct Stored {
    /// For each burst of the layout, and each block.
    pub(super) planes: Vec<Vec<PackedPlanes>>,
    /// Whether they are all of this dwell.
    pub(super) is_whole: bool,
}

#[derive(Debug, Default)]
pub(super) struct Buffers {
    column: Vec<f32>,
    /// For each fold: a burst's power at one offset, its highest, and the sum over bursts.
    powers: Vec<f32>,
    highest: Vec<f32>,
    sums: Vec<f32>,
}

impl Stored {
    /// The folds that may reach the threshold, of a seed with this burst and power. They are given
    /// by their number and the first two. `None` if the planes cannot tell.
    pub(super) fn promising_folds<'a>(
        &self,
        residual: &Residual<'_>,
        (own, power): (usize, f64),
        steady_folds: Option<(usize, [Track; 2])>,
        buffers: &'a mut Buffers,
    ) -> Option<impl Iterator<Item = u32> + use<'a>> {
        let (plan, bursts) = (residual.plan(), &residual.layout().bursts);
        let needed = STORED_SHARE * plan.thresholds.target - power;
        let (folds, [first, second]) = steady_folds.filter(|_| self.is_whole && needed > 0.0)?;
        let Buffers { column, powers, highest, sums } = buffers;
        sums.clear();
        sums.resize(folds, 0.0);
        for place in (0..bursts.len()).filter(|&place| place != own) {
            let burst = &bursts[place];
            let line = [first, second].map(|track| plan.layout.after(track, burst.middle_s));
            // A seed gives its shift to a sixth of its own bin, which may be more of a longer burst's.
            let side = (bursts[own].bin_hz / burst.bin_hz / 3.0 + 0.3) as i32;
            if side == 0 {
                self.add_powers((residual, place), line, column, sums);
                continue;
            }
            highest.clear();
            highest.resize(folds, 0.0);
            for offset_hz in (-side..=side).map(|step| f64::from(step) * burst.bin_hz / 2.0) {
                powers.clear();
                powers.resize(folds, 0.0);
                let line =
                    line.map(|then| Track { doppler_hz: then.doppler_hz + offset_hz, ..then });
                self.add_powers((residual, place), line, column, powers);
                highest
                    .iter_mut()
                    .zip(&*powers)
                    .for_each(|(highest, &power)| *highest = highest.max(power));
            }
            sums.iter_mut().zip(&*highest).for_each(|(sum, highest)| *sum += highest);
        }
        Some((0..).zip(&*sums).filter(move |&(_, &sum)| sum > needed as f32).map(|(fold, _)| fold))
    }

    /// Adds a burst's power over the noise's to each of `sums`, which stand for tracks on the line
    /// through the `first` and the `second`, in the middle of the burst.
    fn add_powers(
        &self,
        (residual, place): (&Residual<'_>, usize),
        [first, second]: [Track; 2],
        column: &mut Vec<f32>,
        sums: &mut [f32],
    ) {
        let plan = residual.plan();
        let (burst, grid, scan) = (&plan.layout.bursts[place], plan.grid(place), &plan.scan);
        let (step_lag, step_hz) = (second.lag - first.lag, second.doppler_hz - first.doppler_hz);

        // Folds that lie in about the same cells share them. The seed's likeliest lie amid the middle run.
        let columns = (step_lag + burst.samples_per_hz * step_hz).abs() / scan.lag_step();
        let apart = (columns / STORED_COLUMNS).max(step_hz / (STORED_BAND * grid.filter_step_hz()));
        let (folds, runs) =
            (sums.len(), ((apart * (sums.len() as f64 - 1.0)) as usize | 1).min(sums.len()));
        let (lowest_hz, last_filter) = (grid.filter_hz(0.0), grid.filters() - 1);
        residual.spend(work::of_stored(grid, folds as f64, runs));
        let mut start = 0;
        for end in (1..=runs).map(|run| run * folds / runs) {
            let (sums, middle) = (&mut sums[start..end], (start + end - 1) as f64 / 2.0);
            let (before, doppler_hz) = (middle - start as f64, first.doppler_hz + middle * step_hz);
            start = end;

            // 1. The filter, or the two that are combined with their phases.
            let between =
                ((doppler_hz - lowest_hz) / grid.filter_step_hz()).max(0.0).min(last_filter as f64);
            let filter = nearest(between) as usize;
            let (off, filter_hz) =
                ((between - filter as f64) as f32, grid.filter_hz(filter as f64));
            let has_pair = grid.has_orthogonal_filters() && off != 0.0;
            let (other, far) = if has_pair {
                (if off > 0.0 { filter + 1 } else { filter - 1 }, off.abs())
            } else {
                (filter, 0.0)
            };

            // 2. The two columns, whose noise is alike as far as a range cell reaches.
            let lag =
                first.lag + middle * step_lag + burst.samples_per_hz * (doppler_hz - filter_hz);
            let block = scan.block_of(lag);
            let (planes, place) = (&self.planes[place][block], scan.column(block, lag));
            if !(0.0..(planes.width() - 1) as f64).contains(&place) {
                continue;
            }
            let (early, late) = (place as usize, (place - place as usize as f64) as f32);
            let noise = (1.0 - 2.0 * far * (1.0 - far))
                * (1.0 - 2.0 * late * (1.0 - late) * (1.0 - plan.column_likeness));
            let scale = noise.sqrt().recip();
            let weights = [
                Complex32::from((1.0 - late) * scale),
                rough_turn(-scan.turns_a_column(filter_hz, doppler_hz)) * (late * scale),
            ];
            let term = |plane, share: f32, next: usize| Term {
                plane,
                column: early + next,
                weight: weights[next] * share,
            };
            let terms = [
                term(filter, 1.0 - far, 0),
                term(filter, 1.0 - far, 1),
                term(other, far, 0),
                term(other, far, 1),
            ];

            // 3. The rows.
            let (row, rows_a_hz) = grid.row_of(filter, doppler_hz);
            let rows = (row - before * step_hz * rows_a_hz, step_hz * rows_a_hz);
            planes.add_powers(&terms[..if has_pair { 4 } else { 2 }], rows, column, sums);
        }
    }
}
