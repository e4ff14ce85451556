//! The search that misses nothing, with no code of the workspace: the likelihood of every range and
//! speed, on a grid that loses under 0.2 dB. It is told the noise's power and the radio's filter.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};
use subpulse::ndarray::Array2;

use super::Random;
use super::world::{Mover, World, single};

/// Trials in a range cell, in a Doppler bin, and in one cycle of Doppler across the pulse.
const FINE: f64 = 4.0;
/// The threshold is carried up from the level that noise passes so many times in all.
const COUNTED_PEAKS: usize = 40;

/// Real parts, and imaginary ones.
type Parts = (Vec<f32>, Vec<f32>);

pub(crate) struct Exhaustive<'a> {
    world: &'a World,
    /// Trial delays in a sample.
    phases: usize,
    /// Each coarse speed's echo at each of those delays, and the speeds that it serves.
    filters: Vec<(Vec<Vec<Complex32>>, Vec<f64>)>,
    /// Samples of each echo before its pulse's start.
    lead: usize,
}

impl<'a> Exhaustive<'a> {
    pub(crate) fn new(world: &'a World, top_mps: f64) -> Self {
        let (wavelength_m, taps) = (world.wave_mps / world.carrier_hz, world.taps());
        let phases = (FINE * world.bandwidth_hz() / world.sample_rate_hz).ceil() as usize;
        let coarse_mps = wavelength_m / (2.0 * world.width_s * FINE);
        let count = (2.0 * top_mps / coarse_mps).ceil();
        let each = (2.0 * top_mps / count / world.bin_mps() * FINE).ceil();
        let speed = |index: f64| top_mps * (2.0 * index / count - 1.0);
        let lead = 4 + taps / 50;
        let filters = (0..count as u32).map(f64::from).map(|filter| {
            let echo = |phase| {
                Self::echo(
                    world,
                    speed(filter + 0.5),
                    lead as f64 + phase as f64 / phases as f64,
                    taps + 2 * lead,
                )
            };
            let served =
                (0..each as u32).map(|step| speed(filter + (f64::from(step) + 0.5) / each));
            ((0..phases).map(echo).collect(), served.collect())
        });
        Self { world, phases, filters: filters.collect(), lead }
    }

    /// One pulse's echo that starts `lag` samples into `length`, with energy 1 and phase 0 at its start.
    fn echo(world: &World, rate_mps: f64, lag: f64, length: usize) -> Vec<Complex32> {
        let one = World { bursts: vec![(vec![1e3], 1)], gate: length, ..world.clone() };
        let delay_s = world.delay_s + lag / world.sample_rate_hz;
        let mover = Mover {
            range_m: delay_s * (world.wave_mps - rate_mps) / 2.0,
            rate_mps,
            ..Mover::default()
        };
        let mut row = Array2::zeros((1, length));
        one.add_with(&mut row, &mover, |_, _| Complex64::cis(TAU * world.carrier_hz * delay_s));
        let size = row.iter().map(Complex32::norm_sqr).sum::<f32>().sqrt();
        row.iter().map(|sample| sample / size).collect()
    }

    /// The trial delays in a range cell.
    fn cell(&self) -> usize {
        (self.phases as f64 * self.world.sample_rate_hz / self.world.bandwidth_hz()).ceil() as usize
    }

    /// For `count` trial delays of the first pulse's echo, from `first_lag` on: the highest score
    /// at any speed, and that speed.
    fn profile(
        &self,
        samples: &Array2<Complex32>,
        first_lag: f64,
        count: usize,
    ) -> Vec<(f32, f64)> {
        let (world, sent) = (self.world, self.world.sent());
        let later_s =
            |time_s: f64, rate_mps: f64| 2.0 * rate_mps * time_s / (world.wave_mps - rate_mps);
        let place = |time_s: f64, rate_mps: f64| {
            ((first_lag + later_s(time_s, rate_mps) * world.sample_rate_hz) * self.phases as f64)
                .round() as isize
        };
        let mut best = vec![(0.0, 0.0); count];
        for (echoes, speeds) in &self.filters {
            // Each pulse through this filter, wherever one of its speeds leads: real parts, and imaginary ones.
            let compress = |(row, &(time_s, _)): (usize, &(f64, usize))| {
                let (first, last) =
                    (place(time_s, speeds[0]), place(time_s, speeds[speeds.len() - 1]));
                let row = samples.row(row);
                let row = row.as_slice().unwrap();
                let output = |at: isize| -> (f32, f32) {
                    let start = at.div_euclid(self.phases as isize) - self.lead as isize;
                    let echo = echoes[at.rem_euclid(self.phases as isize) as usize]
                        .iter()
                        .skip((-start).max(0) as usize);
                    let pairs = row.iter().skip(start.max(0) as usize).zip(echo);
                    let sum: Complex32 = pairs.map(|(sample, echo)| sample * echo.conj()).sum();
                    (sum.re, sum.im)
                };
                (first, (first..last + count as isize).map(output).unzip())
            };
            let compressed: Vec<(isize, Parts)> = sent.iter().enumerate().map(compress).collect();
            for &rate_mps in speeds {
                let (mut scores, mut pulses) = (vec![0.0; count], sent.iter().zip(&compressed));
                for &(_, length) in &world.bursts {
                    let (mut sum_re, mut sum_im) = (vec![0.0f32; count], vec![0.0f32; count]);
                    for (&(time_s, _), (first, (re, im))) in pulses.by_ref().take(length) {
                        let turns = (world.carrier_hz * later_s(time_s, rate_mps)).fract();
                        let (turn, at) = (
                            single(Complex64::cis(TAU * turns)),
                            (place(time_s, rate_mps) - first) as usize,
                        );
                        let sums = sum_re.iter_mut().zip(&mut sum_im);
                        for ((sum_re, sum_im), (re, im)) in sums.zip(re[at..].iter().zip(&im[at..]))
                        {
                            *sum_re += re * turn.re - im * turn.im;
                            *sum_im += re * turn.im + im * turn.re;
                        }
                    }
                    for (score, (re, im)) in scores.iter_mut().zip(sum_re.iter().zip(&sum_im)) {
                        *score += (re * re + im * im) / length as f32;
                    }
                }
                for (best, &score) in
                    best.iter_mut().zip(&scores).filter(|(best, score)| **score > best.0)
                {
                    *best = (score, rate_mps);
                }
            }
        }
        best
    }

    /// The score that noise passes `false_rate` times in a whole gate.
    ///
    /// Peaks are counted in the middle of the gate, and taken to fall off from there as the gamma
    /// density does, times the level.
    pub(crate) fn threshold(&self, false_rate: f64, random: &mut Random) -> f64 {
        let (world, cell) = (self.world, self.cell());
        let lags = (world.gate - world.taps()) as f64 / 3.0;
        let count = (lags * self.phases as f64) as usize;
        let dwells = (25 * COUNTED_PEAKS * cell).div_ceil(count);
        let mut peaks = Vec::new();
        for _ in 0..dwells {
            let profile = self.profile(&world.noise(random), lags, count);
            let is_peak = |at: &usize| {
                profile[at.saturating_sub(cell)..count.min(at + cell + 1)]
                    .iter()
                    .all(|near| near.0 <= profile[*at].0)
            };
            peaks.extend((0..count).filter(is_peak).map(|at| f64::from(profile[at].0)));
        }
        peaks.sort_by(|a, b| b.total_cmp(a));
        let (counted, bursts) = (peaks[COUNTED_PEAKS], world.bursts.len() as f64);
        let rate = COUNTED_PEAKS as f64 * world.gate as f64 / (dwells as f64 * lags);
        (0..20).fold(counted, |level, _| {
            counted + (rate / false_rate).ln() + bursts * (level / counted).ln()
        })
    }

    /// The highest score within eight range cells of a target, at any speed, and that speed. Rivals
    /// from farther away are left out, which favours this search.
    pub(crate) fn best_near(&self, samples: &Array2<Complex32>, mover: &Mover) -> (f64, f64) {
        let (world, side) = (self.world, 8 * self.cell());
        let lag = (2.0 * mover.range_m / (world.wave_mps - mover.rate_mps) - world.delay_s)
            * world.sample_rate_hz;
        let profile = self.profile(samples, lag.round() - (side / self.phases) as f64, 2 * side);
        let (score, rate_mps) = profile.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        (score.into(), rate_mps)
    }
}
