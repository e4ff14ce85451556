//! What the samples hold around a motion. Every model is a model of this.

use std::ops::Range;

use ndarray::{Array3, Axis, s};
use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{accumulate, narrow, widen};

use super::level::Level;

/// Exact matched outputs along one motion, with its phase taken out.
#[derive(Debug, Clone)]
pub(crate) struct Patch {
    pub(crate) bursts: Vec<BurstPatch>,
    /// From one lag to the next, in range cells.
    pub(crate) lag_step: f64,
    /// The least shift that the pulse times cannot tell from none.
    pub(crate) alias_hz: f64,
}

/// Outputs are scaled so that the power of their sum is a score. A blind burst has no pulses.
#[derive(Debug, Clone, Default)]
pub(crate) struct BurstPatch {
    /// The places in the burst of the pulses whose echoes meet samples, and their times.
    pub(crate) pulses: Vec<usize>,
    pub(crate) times_s: Vec<f64>,
    pub(crate) gram: Gram,
    /// As `[channel, pulse, lag]`, with the motion's own lag in the middle.
    pub(crate) outputs: Array3<Complex32>,
    /// What a point at the motion gives at each lag, over what it gives at its own.
    pub(crate) point: Vec<Complex64>,
    /// The lags at which half of an echo or more is in the gate.
    pub(crate) lags_inside: Range<usize>,
}

/// The products of the pulses' model echoes with each other: `diag(energies) − Σ u uᴴ`.
///
/// An echo with the gains `g` gives the outputs `Gram · g`, and noise has it for its covariance.
#[derive(Debug, Clone, Default)]
pub(crate) struct Gram {
    /// They add up to 1.
    pub(crate) energies: Vec<f64>,
    /// What a clutter filter takes out: each `u`, from its first pulse on.
    pub(crate) removed: Vec<(usize, Vec<Complex64>)>,
}

/// One channel of one burst at the motion's own lag.
#[derive(Debug)]
pub(crate) struct Series<'a> {
    pub(crate) burst: usize,
    channel: usize,
    pub(crate) pulses: &'a [usize],
    pub(crate) times_s: &'a [f64],
    pub(crate) gram: &'a Gram,
    pub(crate) outputs: Vec<Complex64>,
    /// The values of noise that it holds: its pulses, less those that the clutter filter took.
    pub(crate) freedom: f64,
    /// The score of all that it holds besides noise; at least 1.
    pub(crate) score: f64,
}

/// `Σ conj(one) · other`.
pub(crate) fn dot(one: &[Complex64], other: &[Complex64]) -> Complex64 {
    one.iter().zip(other).map(|(one, other)| one.conj() * other).sum()
}

impl Gram {
    pub(crate) fn times(&self, gains: &[Complex64]) -> Vec<Complex64> {
        let mut outputs: Vec<_> = gains.iter().zip(&self.energies).map(|(g, e)| g * e).collect();
        for (first, vector) in &self.removed {
            let share = dot(vector, &gains[*first..]);
            outputs[*first..].iter_mut().zip(vector).for_each(|(output, u)| *output -= u * share);
        }
        outputs
    }

    /// The sum of each output's score on its own.
    pub(crate) fn power(&self, outputs: &[Complex64]) -> f64 {
        outputs.iter().zip(&self.energies).map(|(output, energy)| output.norm_sqr() / energy).sum()
    }

    fn freedom(&self) -> f64 {
        let removed = self
            .removed
            .iter()
            .flat_map(|(first, vector)| vector.iter().zip(&self.energies[*first..]));
        self.energies.len() as f64 - removed.map(|(u, energy)| u.norm_sqr() / energy).sum::<f64>()
    }
}

impl BurstPatch {
    /// The lags to each side of the motion's own.
    pub(crate) fn side(&self) -> usize {
        self.outputs.dim().2 / 2
    }

    pub(crate) fn channels(&self) -> usize {
        self.outputs.dim().0
    }

    /// At each lag, the score's root of an echo with these gains; and the share of it that the
    /// clutter filter keeps.
    pub(crate) fn profile(&self, channel: usize, gains: &[Complex64]) -> (Vec<Complex64>, f64) {
        let kept = dot(gains, &self.gram.times(gains)).re.max(f64::MIN_POSITIVE);
        let mut profile = vec![Complex32::ZERO; self.outputs.dim().2];
        let (outputs, scale) = (self.outputs.index_axis(Axis(0), channel), kept.sqrt().recip());
        for (row, gain) in outputs.to_slice().unwrap_or_default().chunks(profile.len()).zip(gains) {
            accumulate(&mut profile, 0, row, narrow(gain.conj() * scale));
        }
        (profile.into_iter().map(widen).collect(), kept)
    }
}

impl Patch {
    /// The power that no one echo explains, whatever its gains and its shape: what the outer lags hold
    /// besides a multiple of the middle one. It is the noise's, where a strong echo has raised the scan's.
    pub(crate) fn unexplained(&self) -> Level {
        let (mut power, mut freedom) = (0.0, 0.0);
        for (burst, series) in self.series().iter().map(|one| (&self.bursts[one.burst], one)) {
            let whitened = |lag: usize| {
                let column = burst.outputs.slice(s![series.channel, .., lag]).into_iter();
                Vec::from_iter(
                    column
                        .zip(&burst.gram.energies)
                        .map(|(&one, energy)| widen(one) / energy.sqrt()),
                )
            };
            let (side, middle) = (burst.side(), whitened(burst.side()));
            let outer = [0, side / 2, side + side / 2, 2 * side].into_iter();
            for lag in outer.filter(|lag| side > 1 && burst.lags_inside.contains(lag)) {
                let outputs = whitened(lag);
                power += dot(&outputs, &outputs).re
                    - dot(&middle, &outputs).norm_sqr() / dot(&middle, &middle).re;
                freedom += (series.freedom - 1.0).max(0.0);
            }
        }
        Level { over_noise: if freedom >= 1.0 { power / freedom } else { 1.0 }, freedom }
    }

    /// The same against noise that is `share` of what it was scaled by.
    pub(crate) fn against(&self, share: f64) -> Self {
        let mut patch = self.clone();
        patch
            .bursts
            .iter_mut()
            .for_each(|burst| burst.outputs.mapv_inplace(|one| one / share.sqrt() as f32));
        patch
    }

    /// For each burst, each of its channels.
    pub(crate) fn series(&self) -> Vec<Series<'_>> {
        let mut all = Vec::new();
        for (place, burst) in self.bursts.iter().enumerate() {
            for channel in 0..burst.channels() {
                let column = burst.outputs.slice(s![channel, .., burst.side()]);
                let outputs: Vec<_> = column.iter().copied().map(widen).collect();
                let (gram, freedom) = (&burst.gram, burst.gram.freedom());
                let score = (gram.power(&outputs) - freedom).max(1.0);
                all.push(Series {
                    burst: place,
                    channel,
                    pulses: &burst.pulses,
                    times_s: &burst.times_s,
                    gram,
                    outputs,
                    freedom,
                    score,
                });
            }
        }
        all
    }
}

impl Series<'_> {
    /// That of a steady echo at the patch's own motion.
    pub(crate) fn steady_score(&self) -> f64 {
        let ones = vec![Complex64::ONE; self.outputs.len()];
        dot(&ones, &self.outputs).norm_sqr()
            / dot(&ones, &self.gram.times(&ones)).re.max(f64::MIN_POSITIVE)
    }

    /// Its Doppler bin; infinite unless it has two pulses.
    pub(crate) fn bin_hz(&self) -> f64 {
        match self.times_s {
            [first_s, .., last_s] => {
                (1.0 - (self.times_s.len() as f64).recip()) / (last_s - first_s)
            }
            _ => f64::INFINITY,
        }
    }
}
