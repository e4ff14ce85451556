//! Scores every Doppler shift that a seed could stand for, in all bursts.
//!
//! No cube is stored: the few range cells that a seed's folds pass through are compressed again,
//! from the samples as they now are, with a finely sampled slow-time DFT.

use num_complex::Complex32;
use subpulse_compress::{Dft, Scratch};

use super::dwell::Dwell;
use super::kernels::{correlate_rows, narrow, overlap, turn};
use super::layout::{BurstLayout, Layout, Track};
use super::scan::Seed;
use crate::Error;

/// The folds of one seed that may go on to a fit.
const BEST_FOLDS: usize = 4;
/// The quick score may be short of the fitted one by this factor.
pub(super) const QUICK_SLACK: f64 = 1.3;
/// What a burst may hold, over the seed, without giving a stronger seed: the scan's grid loses some.
const SEED_MARGIN: f64 = 1.4;
/// The folds that share one compressed range cell lie within this many of its widths...
const SHARED_CELL: f64 = 1.0;
/// ...and this many filter spacings.
const SHARED_BAND: f64 = 1.2;
/// The pulses that share one template lie within this share of a range cell.
const SHARED_RUN: f64 = 0.6;
/// Trial shifts are this many Doppler bins apart, and reach as far to each side of a seed.
pub(super) const BIN_STEP: f64 = 0.28;

#[derive(Debug, Default)]
pub(crate) struct Buffers {
    scores: Vec<f32>,
    /// The folds that may still reach the threshold.
    alive: Vec<usize>,
    spectrum: Vec<Complex32>,
    scratch: Scratch<f32>,
    template: Vec<Complex32>,
}

#[derive(Debug, Clone)]
pub(super) struct FoldPlan {
    /// Each burst's zero-padded slow-time DFT.
    dfts: Vec<Dft<f32>>,
    /// For a seed of each burst, the order of scoring: the nearest in time first, since there its
    /// folds lie in the fewest range cells, and last its own, which tells the least.
    orders: Vec<Vec<usize>>,
}

/// A length that samples a burst's spectrum finely, and lets a mask fold an index.
pub(super) fn padded_length(burst: &BurstLayout) -> usize {
    (3 * burst.pulses.len()).next_power_of_two()
}

impl FoldPlan {
    pub(super) fn new(layout: &Layout) -> Result<Self, Error> {
        let dfts = layout.bursts.iter().map(|burst| Dft::new(padded_length(burst)));
        let order = |own: usize| {
            let mut bursts: Vec<usize> = (0..layout.bursts.len()).collect();
            bursts.sort_by_key(|&burst| (burst == own, burst.abs_diff(own)));
            bursts
        };
        let orders = (0..layout.bursts.len()).map(order).collect();
        Ok(Self { dfts: dfts.collect::<Result<_, _>>()?, orders })
    }
}

/// The trial shifts of a seed: each fold, and small offsets around it.
struct Trials {
    /// The track of the first fold, and the change from one fold to the next.
    first: Track,
    step: Track,
    folds: usize,
    offset_hz: f64,
    /// Offsets to each side.
    side: usize,
}

impl Trials {
    fn new(dwell: &Dwell<'_>, seed: &Seed) -> Self {
        let layout = dwell.layout();
        let burst = &layout.bursts[seed.burst];
        let span_hz = dwell.engine.coverage.span_hz + burst.bin_hz();
        let reach_hz = (0.55 * burst.filter_spacing_hz).max(burst.prf_hz / 2.0);
        let (low_hz, high_hz) =
            ((seed.filter_hz - reach_hz).max(-span_hz), (seed.filter_hz + reach_hz).min(span_hz));
        let first = ((low_hz - seed.folded_hz) / burst.prf_hz).ceil();
        let last = ((high_hz - seed.folded_hz) / burst.prf_hz).floor();
        let [first_track, second] = [first, first + 1.0]
            .map(|fold| seed.track(layout, seed.folded_hz + fold * burst.prf_hz));
        Self {
            first: first_track,
            step: Track { lag: second.lag - first_track.lag, doppler_hz: burst.prf_hz },
            folds: (last - first + 1.0) as usize,
            offset_hz: BIN_STEP * layout.bin_hz(),
            side: ((burst.bin_hz() / layout.bin_hz()).round() as usize).clamp(1, 32),
        }
    }

    fn fold(&self, fold: f64) -> Track {
        Track {
            lag: self.first.lag + fold * self.step.lag,
            doppler_hz: self.first.doppler_hz + fold * self.step.doppler_hz,
        }
    }

    /// How many neighbouring folds can share one compressed range cell of a burst.
    fn folds_a_column(&self, layout: &Layout, burst: &BurstLayout) -> usize {
        let moved = layout.apparent_lag(self.step, burst, 0.0).abs();
        let walked = layout.walk_rate(self.step.doppler_hz).abs() / burst.bin_hz();
        let columns_a_fold = (moved.max(walked / 2.0) / (SHARED_CELL * layout.cell))
            .max(self.step.doppler_hz / (SHARED_BAND * burst.filter_spacing_hz));
        self.folds.div_ceil(1 + (columns_a_fold * self.folds as f64) as usize).max(1)
    }

    fn offsets(&self) -> usize {
        2 * self.side + 1
    }
}

impl Seed {
    /// The track that the seed implies if the true shift is `doppler_hz`.
    pub(super) fn track(&self, layout: &Layout, doppler_hz: f64) -> Track {
        let moved = layout.apparent_lag(
            Track { lag: 0.0, doppler_hz },
            &layout.bursts[self.burst],
            self.filter_hz,
        );
        Track { lag: self.lag - moved, doppler_hz }
    }

    /// The fold that is nearest to the coarse shift.
    pub(super) fn nearest_track(&self, layout: &Layout) -> Track {
        let to_fold_hz = layout.bursts[self.burst].fold_hz(self.folded_hz - self.filter_hz);
        self.track(layout, self.filter_hz + if layout.has_slow_time() { to_fold_hz } else { 0.0 })
    }
}

/// The seed's most promising tracks with their quick scores, best first.
pub(super) fn best_folds(
    dwell: &mut Dwell<'_>,
    buffers: &mut Buffers,
    seed: &Seed,
) -> Result<Vec<(Track, f64)>, Error> {
    let layout = dwell.layout();
    if !layout.has_slow_time() {
        return Ok(vec![(seed.nearest_track(layout), seed.power)]);
    }
    let trials = Trials::new(dwell, seed);
    buffers.scores.clear();
    buffers.scores.resize(trials.folds * trials.offsets(), 0.0);
    buffers.alive.clear();
    buffers.alive.extend(0..trials.folds);
    let order = &dwell.engine.folds.orders[seed.burst];
    for (left, &burst) in (0..order.len()).rev().zip(order) {
        add_burst(dwell, buffers, &trials, burst)?;
        // A target is found from its strongest seed, so no burst that is left beats this one.
        let hoped = left as f64 * SEED_MARGIN * seed.power;
        let needed = ((dwell.engine.thresholds.target - hoped) / QUICK_SLACK) as f32;
        if left > 0 && needed > 0.0 {
            let (scores, offsets) = (&buffers.scores, trials.offsets());
            buffers.alive.retain(|fold| {
                scores[fold * offsets..][..offsets].iter().any(|&score| score >= needed)
            });
        }
    }
    let top = f64::from(
        buffers.scores.iter().fold(0.0, |top: f32, &score| if score > top { score } else { top }),
    );
    let floor = (top / QUICK_SLACK).max(dwell.engine.thresholds.fold);
    let mut best = Vec::new();
    if top < floor {
        return Ok(best);
    }
    for (fold, scores) in buffers.scores.chunks_exact(trials.offsets()).enumerate() {
        let peak = scores.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1));
        if let Some((offset, &score)) = peak.filter(|&(_, &score)| f64::from(score) >= floor) {
            let mut track = trials.fold(fold as f64);
            track.doppler_hz += (offset as f64 - trials.side as f64) * trials.offset_hz;
            best.push((track, f64::from(score)));
        }
    }
    // Among equals the slowest comes first: with one PRF, all folds of a sweep can be equal.
    best.sort_by(|a, b| {
        b.1.total_cmp(&a.1).then(a.0.doppler_hz.abs().total_cmp(&b.0.doppler_hz.abs()))
    });
    best.truncate(BEST_FOLDS);
    Ok(best)
}

/// Rounds by pushing the fraction out of the mantissa; portable builds would call the C library.
fn nearest(value: f64) -> i64 {
    const WHOLE: f64 = (3u64 << 51) as f64;
    ((value + WHOLE).to_bits() as i64).wrapping_sub(WHOLE.to_bits() as i64)
}

/// Adds one burst's power to the score of each fold that is alive.
fn add_burst(
    dwell: &mut Dwell<'_>,
    buffers: &mut Buffers,
    trials: &Trials,
    index: usize,
) -> Result<(), Error> {
    let layout = dwell.layout();
    let (burst, offsets) = (&layout.bursts[index], trials.offsets());
    let (mask, bins_per_hz) =
        (padded_length(burst) - 1, padded_length(burst) as f64 / burst.prf_hz);
    let sharing = trials.folds_a_column(layout, burst);
    let (mut start, bin_step) = (0, trials.offset_hz * bins_per_hz);
    while let Some(&first) = buffers.alive.get(start) {
        let end = start + buffers.alive[start..].partition_point(|&fold| fold < first + sharing);
        let middle = trials.fold((first + buffers.alive[end - 1]) as f64 / 2.0);
        let energy = compress_column(dwell, buffers, index, middle)?;
        let scale = (energy * dwell.noise(middle, index)).recip() as f32;
        let Buffers { alive, scores, spectrum, .. } = buffers;
        for &fold in &alive[start..end] {
            let doppler_hz = trials.fold(f64::from(fold as u32)).doppler_hz;
            let mut bin = doppler_hz * bins_per_hz - trials.side as f64 * bin_step;
            for score in &mut scores[fold * offsets..][..offsets] {
                *score += spectrum[nearest(bin) as usize & mask].norm_sqr() * scale;
                bin += bin_step;
            }
        }
        start = end;
    }
    Ok(())
}

/// Puts the Doppler spectrum of a track's walking range cell in `buffers`, and returns its noise gain.
fn compress_column(
    dwell: &mut Dwell<'_>,
    buffers: &mut Buffers,
    index: usize,
    track: Track,
) -> Result<f64, Error> {
    let (layout, Buffers { spectrum, template, scratch, .. }) = (dwell.layout(), buffers);
    let (burst, gate) = (&layout.bursts[index], layout.gate_samples());
    let pulses = burst.pulses.len();
    spectrum.clear();
    spectrum.resize(padded_length(burst), Complex32::ZERO);
    template.resize(layout.echo_length, Complex32::ZERO);
    // Pulses over which the echo hardly moves share one template.
    let walk = layout.walk_rate(track.doppler_hz) / burst.prf_hz;
    let runs = 1 + (walk.abs() * pulses as f64 / (SHARED_RUN * layout.cell)) as usize;
    let run = if burst.models.len() == 1 { pulses.div_ceil(runs) } else { 1 };
    let (mut energy, mut gain, mut last_start) = (0.0, Complex32::ONE, None);
    let first_lag = layout.lag_at(track, burst.time_s(0));
    for (first, outputs) in (0..).step_by(run).zip(spectrum[..pulses].chunks_mut(run)) {
        let renderer = &mut dwell.buffers.renderer;
        let model = &layout.models[renderer.models[burst.pulses.start + first]];
        let lag = first_lag + walk * (first as f64 + (outputs.len() - 1) as f64 / 2.0);
        let (start, each) = model.render(lag, renderer.carrier(layout, track.doppler_hz), template);
        let rows = &dwell.rows(burst)[first * gate..][..outputs.len() * gate];
        correlate_rows(rows, start, &template[..model.length], outputs);
        if let Some(last) = last_start.replace(start).filter(|&last| last != start) {
            gain *= narrow(turn(
                track.doppler_hz * (last - start) as f64 / layout.radar.sample_rate_hz(),
            ));
        }
        outputs.iter_mut().for_each(|output| *output *= gain);
        energy += each * outputs.len() as f64;
    }
    dwell.engine.folds.dfts[index].rows(spectrum, scratch)?;
    let (taps, lag) = (layout.main_model(burst).taps, layout.lag_at(track, burst.middle_s));
    let in_gate = overlap(gate, lag as isize, taps).0.len() as f64 / taps as f64;
    Ok(energy * in_gate.max(0.5))
}
