//! The score of every range, speed and acceleration: the measure of the search, and a dwell's picture.

use num_complex::Complex32;
use subpulse_compress::direct::{nearest, rough_turn};
use subpulse_compress::{Compressor, Scratch};

use super::columns::{Cells, Compressed, FromSamples};
use super::scanner::Hit;
use super::trials::{Buffers, Pruning, Trials};
use crate::Error;
use crate::error::{check_memory, within};
use crate::model::{BurstLayout, Motion, Plan};
use crate::residual::Residual;
use crate::tuning::BIN_STEP;

/// Filters for each band that one filter of the scan covers, which loses 0.4 dB at worst.
const FILTERS_PER_BAND: f64 = 3.0;
/// The most peaks that go on to a fit.
const MOST_PEAKS: usize = 4096;

/// Every pulse of a dwell, through one filter.
#[derive(Default)]
struct Filtered {
    filter_hz: f64,
    first_lag: isize,
    lags: usize,
    cells: Vec<Complex32>,
}

impl Filtered {
    fn tune(&mut self, residual: &Residual<'_>, filter_hz: f64) -> Result<(), Error> {
        let (layout, lags) = (residual.layout(), residual.plan().scan.lags());
        let lead = (layout.echo_length - layout.longest_taps) / 2;
        (self.filter_hz, self.first_lag, self.lags) = (filter_hz, lags.start, lags.len());
        self.cells.clear();
        self.cells.resize(layout.times_s.len() * self.lags, Complex32::ZERO);
        let (gate, mut scratch) = (layout.gate_samples(), Scratch::default());
        for burst in &layout.bursts {
            let mut templates: Vec<usize> =
                residual.sent(burst).iter().flatten().copied().collect();
            templates.sort_unstable();
            templates.dedup();
            for template in templates {
                let replicas = layout.templates.replicas(
                    (burst.index, template),
                    [filter_hz].into_iter(),
                    lead,
                )?;
                let mut padded = vec![Complex32::ZERO; self.lags + replicas.taps() - 1];
                let (compressor, start) =
                    (Compressor::new(&replicas, padded.len())?, lead + lags.start.unsigned_abs());
                let outputs =
                    self.cells[burst.pulses.start * self.lags..].chunks_exact_mut(self.lags);
                let rows =
                    residual.rows(burst).chunks_exact(gate).zip(outputs).zip(residual.sent(burst));
                for ((row, output), _) in rows.filter(|(_, sent)| **sent == Some(template)) {
                    padded[start..start + gate].copy_from_slice(row);
                    compressor.compress_into(&padded, output, &mut scratch)?;
                }
            }
        }
        Ok(())
    }
}

impl Cells for Filtered {
    fn compress(
        &self,
        residual: &mut Residual<'_>,
        burst: &BurstLayout,
        then: Motion,
        outputs: &mut [Complex32],
    ) -> Compressed {
        let layout = residual.layout();
        if burst.is_mixed && layout.fold(burst, then.lag) > 0 {
            return FromSamples.compress(residual, burst, then, outputs);
        }
        let cycles =
            self.filter_hz / (layout.radar().sample_rate_hz() * layout.stretch(self.filter_hz));
        let moved = burst.samples_per_hz * (then.doppler_hz - self.filter_hz);
        for (pulse, output) in burst.pulses.clone().zip(outputs) {
            let lag = layout.after(then, layout.times_s[pulse] - burst.middle_s).lag + moved;
            let Some((row, lag)) = layout.landing(pulse, lag) else {
                *output = Complex32::ZERO;
                continue;
            };
            let cell = self.cells[row * self.lags..][..self.lags]
                .get((nearest(lag) as isize - self.first_lag) as usize);
            *output = cell
                .map_or(Complex32::ZERO, |cell| cell * rough_turn(cycles * (lag - nearest(lag))));
        }
        Compressed {
            noise_gain: residual.pulses(burst).count().max(1) as f64,
            removed: Motion::default(),
        }
    }
}

/// The lags between two that are scored: one, or half a range cell.
pub(crate) fn lag_step(plan: &Plan) -> usize {
    (plan.layout.cell / 2.0).max(1.0) as usize
}

/// Refuses a plan whose full search would take hours, or too much memory.
pub(crate) fn check_size(plan: &Plan) -> Result<(), Error> {
    let (layout, coverage) = (&plan.layout, &plan.coverage);
    let shifts = 2.0 * coverage.span_hz / (BIN_STEP * layout.bin_hz());
    let rates = 1.0
        + coverage.searched_rate_hz_per_s * layout.radar().dwell_duration_s()
            / (BIN_STEP * layout.bin_hz());
    let cells = shifts * rates * (layout.ranges.lags.end - layout.ranges.lags.start)
        / lag_step(plan) as f64;
    within(
        cells,
        1 << 36,
        "cells in a full search",
        "lower max_speed_mps, or use fewer pulses or samples",
    )?;
    check_memory(24.0 * layout.radar().samples_per_dwell() as f64)
}

/// Shows `visit` every motion of a fine lattice that scores over about `floor`, with its score.
/// Where shifts `finest_hz` apart need not be told apart, the best of a few stands for them.
pub(crate) fn sweep(
    residual: &mut Residual<'_>,
    (floor, finest_hz): (f64, f64),
    mut visit: impl FnMut(Motion, f64),
) -> Result<(), Error> {
    let (plan, layout) = (residual.plan(), residual.layout());
    let step_hz =
        layout.bursts.iter().map(|burst| burst.band_hz).fold(f64::MAX, f64::min) / FILTERS_PER_BAND;
    let (span_hz, most) = (plan.coverage.span_hz, plan.coverage.searched_rate_hz_per_s);
    let side = (span_hz / step_hz - 0.5).ceil() as i64;
    let (mut filtered, mut buffers) = (Filtered::default(), Buffers::default());
    for filter_hz in (-side..=side).map(|filter| filter as f64 * step_hz) {
        filtered.tune(residual, filter_hz)?;
        let shifts_hz =
            (filter_hz - step_hz / 2.0).max(-span_hz)..=(filter_hz + step_hz / 2.0).min(span_hz);
        for lag in (layout.ranges.lags.start as isize..layout.ranges.lags.end as isize)
            .step_by(lag_step(plan))
        {
            let hit = Hit {
                burst: layout.bursts.len() / 2,
                lag: lag as f64,
                filter_hz,
                ..Hit::default()
            };
            let trials = Trials::new(layout, hit, shifts_hz.clone(), -most..=most);
            trials.score(
                residual,
                &filtered,
                &mut buffers,
                Pruning { needed: floor, hoped: f64::MAX },
            )?;
            if finest_hz > 4.0 * layout.bin_hz() {
                trials.coarsely_scored(&buffers).for_each(|(motion, score)| visit(motion, score));
            } else {
                trials.scored(&buffers).for_each(|(motion, score)| visit(motion, score));
            }
        }
    }
    Ok(())
}

/// The highest motions that deserve a fit, with their scores.
pub(crate) fn peaks(residual: &mut Residual<'_>) -> Result<Vec<(Motion, f64)>, Error> {
    let thresholds = residual.plan().thresholds;
    let (mut floor, mut peaks) = (thresholds.trial, Vec::new());
    sweep(residual, (thresholds.in_beam, 0.0), |motion, score| {
        peaks.extend((score > floor).then_some((motion, score)));
        if peaks.len() > 2 * MOST_PEAKS {
            floor = peaks.select_nth_unstable_by(MOST_PEAKS, |a, b| b.1.total_cmp(&a.1)).1.1;
            peaks.truncate(MOST_PEAKS);
        }
    })?;
    Ok(peaks)
}
