//! Scores every Doppler shift that a seed could stand for, in all bursts.
//!
//! No cube is stored: the few range cells that a seed's folds pass through are compressed again,
//! from the samples as they now are, with a finely sampled slow-time DFT.

use num_complex::Complex32;
use subpulse_compress::{Dft, Scratch};

use super::dwell::Dwell;
use super::kernels::{correlate_rows, narrow, turn};
use super::layout::{BurstLayout, Layout, Track};
use super::scan::Seed;
use crate::Error;

/// The folds of one seed that may go on to a fit.
const BEST_FOLDS: usize = 4;
/// The quick score may be short of the fitted one by this factor.
pub(super) const QUICK_SLACK: f64 = 1.3;
/// What a burst may hold, over the seed, without giving a stronger seed: the scan's grid loses some.
const SEED_MARGIN: f64 = 1.4;
/// Trial shifts are this many Doppler bins apart, and reach as far to each side of a seed.
pub(super) const BIN_STEP: f64 = 0.28;

#[derive(Debug, Default)]
pub(crate) struct Buffers {
    scores: Vec<f32>,
    /// The folds that may still reach the threshold.
    alive: Vec<usize>,
    spectrum: Vec<Complex32>,
    scratch: Scratch<f32>,
    /// For each model and each of the two half-sample delays: the echo, its tuning and its energy.
    templates: Vec<Template>,
}

#[derive(Debug, Default, Clone)]
struct Template {
    filter_hz: Option<f64>,
    samples: Vec<Complex32>,
    start: isize,
    energy: f64,
}

#[derive(Debug, Clone)]
pub(super) struct FoldPlan {
    /// Each burst's zero-padded slow-time DFT.
    dfts: Vec<Dft<f32>>,
    /// For a seed of each burst, the order of scoring: the nearest in time first, since there its
    /// folds lie in the fewest range cells, and last its own, which tells the least.
    orders: Vec<Vec<usize>>,
    /// Lags are rounded to this, in samples.
    lag_step: f64,
}

/// A length that samples a burst's spectrum finely, and lets a mask fold an index.
pub(super) fn padded_length(burst: &BurstLayout) -> usize {
    (3 * burst.pulses.len()).next_power_of_two()
}

impl FoldPlan {
    pub(super) fn new(layout: &Layout) -> Result<Self, Error> {
        let dfts = layout.bursts.iter().map(|burst| Dft::new(padded_length(burst)));
        let lag_step = if layout.cell < 1.2 { 0.5 } else { (layout.cell / 3.0).floor().max(1.0) };
        let order = |own: usize| {
            let mut bursts: Vec<usize> = (0..layout.bursts.len()).collect();
            bursts.sort_by_key(|&burst| (burst == own, burst.abs_diff(own)));
            bursts
        };
        let orders = (0..layout.bursts.len()).map(order).collect();
        Ok(Self { dfts: dfts.collect::<Result<_, _>>()?, orders, lag_step })
    }
}

impl Buffers {
    /// Templates belong to one radar, and a workspace may have served another.
    pub(super) fn reset(&mut self, layout: &Layout) {
        self.templates.resize_with(2 * layout.models.len(), Template::default);
        self.templates.iter_mut().for_each(|template| template.filter_hz = None);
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

    fn fold(&self, fold: usize) -> Track {
        let fold = f64::from(fold as u32);
        Track {
            lag: self.first.lag + fold * self.step.lag,
            doppler_hz: self.first.doppler_hz + fold * self.step.doppler_hz,
        }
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
        add_burst(dwell, buffers, seed, &trials, burst)?;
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
            let mut track = trials.fold(fold);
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

fn add_burst(
    dwell: &mut Dwell<'_>,
    buffers: &mut Buffers,
    seed: &Seed,
    trials: &Trials,
    index: usize,
) -> Result<(), Error> {
    let (layout, lag_step) = (dwell.layout(), dwell.engine.folds.lag_step);
    let burst = &layout.bursts[index];
    let length = padded_length(burst);
    let bins_per_hz = length as f64 / burst.prf_hz;
    // The filter serves a little past its band, so that a seed's own folds all share one.
    let (band_hz, lag_steps) = (1.2 * burst.filter_spacing_hz, lag_step.recip());
    let cells_walked_per_hz = layout.walk_rate(1.0) / (burst.bin_hz() * layout.cell);
    // The apparent lag is linear in the shifts of the track and of the filter.
    let lag_per_hz = layout.apparent_lag(Track { lag: 0.0, doppler_hz: 1.0 }, burst, 0.0);
    let bands_per_hz = band_hz.recip();
    let (mut current, mut scale) = (None, 0.0);
    for place in 0..buffers.alive.len() {
        let fold = buffers.alive[place];
        let track = trials.fold(fold);
        let band = nearest((track.doppler_hz - seed.filter_hz) * bands_per_hz);
        let filter_hz = seed.filter_hz + band as f64 * band_hz;
        let lag = track.lag + lag_per_hz * track.doppler_hz - burst.samples_per_hz * filter_hz;
        let lag = nearest(lag * lag_steps);
        let column = Some((band, lag, nearest(cells_walked_per_hz * track.doppler_hz)));
        if current != column {
            current = column;
            let energy = compress_column(
                dwell,
                buffers,
                index,
                (lag as f64 * lag_step, track.doppler_hz),
                filter_hz,
            )?;
            scale = (energy * dwell.noise(track, index)).recip() as f32;
        }
        let mut bin = (track.doppler_hz - trials.side as f64 * trials.offset_hz) * bins_per_hz;
        for score in &mut buffers.scores[fold * trials.offsets()..][..trials.offsets()] {
            *score += buffers.spectrum[nearest(bin) as usize & (length - 1)].norm_sqr() * scale;
            bin += trials.offset_hz * bins_per_hz;
        }
    }
    Ok(())
}

/// Puts the Doppler spectrum of one walking range cell in `buffers`, and returns its noise gain.
fn compress_column(
    dwell: &mut Dwell<'_>,
    buffers: &mut Buffers,
    index: usize,
    (middle_lag, doppler_hz): (f64, f64),
    filter_hz: f64,
) -> Result<f64, Error> {
    let (layout, plan) = (dwell.layout(), &dwell.engine.folds);
    let (burst, gate) = (&layout.bursts[index], layout.gate_samples());
    let halves = if plan.lag_step < 1.0 { 2 } else { 1 };
    for (&model, half) in
        burst.models.iter().flat_map(|model| (0..halves).map(move |half| (model, half)))
    {
        let template = &mut buffers.templates[2 * model + half];
        if template.filter_hz.replace(filter_hz) != Some(filter_hz) {
            template.samples.resize(layout.models[model].length, Complex32::ZERO);
            let carrier = dwell.buffers.renderer.carrier(layout, filter_hz);
            (template.start, template.energy) =
                layout.models[model].render(half as f64 / 2.0, carrier, &mut template.samples);
        }
    }
    buffers.spectrum.clear();
    buffers.spectrum.resize(padded_length(burst), Complex32::ZERO);
    let walk = layout.walk_rate(doppler_hz) / burst.prf_hz;
    let first_lag = middle_lag - walk * (burst.pulses.len() - 1) as f64 / 2.0;
    let models = &dwell.buffers.renderer.models[burst.pulses.clone()];
    // Pulses with the same template in the same place are correlated together.
    let placing = |pulse: usize| {
        let place = nearest((first_lag + walk * pulse as f64) * halves as f64);
        let (whole, half) = if halves == 2 { (place >> 1, place & 1) } else { (place, 0) };
        (whole, 2 * models[pulse] + half as usize)
    };
    let (mut energy, mut first, first_whole) = (0.0, 0, placing(0).0);
    while first < models.len() {
        let (whole, template) = placing(first);
        let is_alike = |&pulse: &usize| placing(pulse) == (whole, template);
        let end = match burst.models.len() == 1 && is_alike(&(models.len() - 1)) {
            true => models.len(),
            false => first + 1 + (first + 1..models.len()).take_while(is_alike).count(),
        };
        let (template, outputs) = (&buffers.templates[template], &mut buffers.spectrum[first..end]);
        let rows = &dwell.rows(burst)[first * gate..end * gate];
        correlate_rows(rows, whole as isize + template.start, &template.samples, outputs);
        if whole != first_whole {
            let moved_s = (whole - first_whole) as f64 / layout.radar.sample_rate_hz();
            let gain = narrow(turn(-doppler_hz * moved_s));
            outputs.iter_mut().for_each(|output| *output *= gain);
        }
        energy += template.energy * outputs.len() as f64;
        first = end;
    }
    plan.dfts[index].rows(&mut buffers.spectrum, &mut buffers.scratch)?;
    let taps = layout.main_model(burst).taps;
    let in_gate =
        super::kernels::overlap(gate, middle_lag as isize, taps).0.len() as f64 / taps as f64;
    Ok(energy * in_gate.max(0.5))
}
