//! How far an echo's pulses stray from the steady amplitude and phase of its fit.

use num_complex::Complex64;
use subpulse_compress::Scratch;
use subpulse_compress::direct::{accumulate, narrow, turn};

use super::fit::{Fit, climb};
use crate::Error;
use crate::model::{BurstLayout, Track, work};
use crate::residual::{Look, Output, Residual};

/// Fewer pulses give no spectrum to judge by.
const FEWEST_PULSES: usize = 5;
/// More targets than this seldom share one range cell with a stronger one.
const MOST_PEAKS: usize = 3;

/// One burst's outputs along a track, less the steady echo.
pub(super) struct Strays {
    pub(super) amplitude: Complex64,
    pub(super) outputs: Vec<Output>,
    pub(super) noise: f64,
}

impl Strays {
    pub(super) fn new(residual: &mut Residual<'_>, track: Track, burst: &BurstLayout) -> Self {
        let look = residual.look(track, burst);
        let mut outputs = residual.outputs(burst).to_vec();
        let sum: Complex64 = outputs.iter().map(|output| output.value).sum();
        let amplitude =
            if look.kept > 0.0 { sum / (look.energy * look.kept) } else { Complex64::ZERO };
        if residual.is_filtered() {
            // The filter makes a steady echo's outputs uneven too, so the echo is really taken out.
            let add = |residual: &mut Residual<'_>, amplitude: Complex64| {
                residual.add(track, burst, 0, |(), echo, row| {
                    accumulate(row, echo.start, echo.samples, narrow(amplitude * echo.gain))
                });
            };
            add(residual, -amplitude);
            residual.look(track, burst);
            outputs.copy_from_slice(residual.outputs(burst));
            add(residual, amplitude);
        } else {
            outputs.iter_mut().for_each(|output| output.value -= amplitude * output.energy);
        }
        Self { amplitude, outputs, noise: look.noise }
    }

    fn seen(&self) -> impl Iterator<Item = &Output> {
        self.outputs.iter().filter(|output| output.energy > 0.0)
    }

    pub(super) fn pulses(&self) -> usize {
        self.seen().count()
    }

    /// The score of all that the cell of this look holds, at any shift.
    pub(super) fn score_of_cell(&self, look: &Look) -> f64 {
        (look.power + (self.power() - look.noise) * (self.pulses() as f64 - 1.0)) / look.noise
    }

    /// The mean power of the outputs, scaled as a look's.
    pub(super) fn power(&self) -> f64 {
        self.seen().map(|output| output.value.norm_sqr() / output.energy).sum::<f64>()
            / (self.pulses().max(2) - 1) as f64
    }

    /// What is spread over all Doppler bins, as phase noise and jitter spread a strong return. The
    /// highest few peaks are taken out first, since other targets in the cell make those.
    pub(super) fn pedestal(
        &self,
        residual: &Residual<'_>,
        place: usize,
    ) -> Result<Pedestal, Error> {
        let (slow_time, burst) =
            (&residual.plan().slow_times[place], &residual.layout().bursts[place]);
        let (times_s, mut freedom) =
            (&residual.layout().times_s[burst.pulses.clone()], self.pulses() as f64 - 1.0);
        let plain = Pedestal { over_noise: self.power() / self.noise, freedom };
        if self.pulses() < FEWEST_PULSES || plain.over_noise < 1.0 {
            return Ok(if self.pulses() < FEWEST_PULSES { Pedestal::default() } else { plain });
        }
        let (mut outputs, mut spectrum, mut left) = (self.outputs.clone(), Vec::new(), 1.0);
        let energy: f64 = self.seen().map(|output| output.energy).sum();
        for _ in 0..((self.pulses() - 1) / 3).min(MOST_PEAKS) {
            let values: Vec<_> = outputs.iter().map(|output| narrow(output.value)).collect();
            slow_time.transform(&values, &mut spectrum, &mut Scratch::default())?;
            residual.spend(6.0 * work::of_fft(slow_time.length()));
            let (half, step_hz) = (3 * values.len() as i32 / 2, burst.bin_hz / 3.0);
            let power = |point: &i32| slow_time.power(&spectrum, f64::from(*point) * step_hz);
            let near_hz =
                f64::from((-half..=half).max_by(|a, b| power(a).total_cmp(&power(b))).unwrap_or(0))
                    * step_hz;
            let sum = |shift_hz: f64| {
                outputs
                    .iter()
                    .zip(times_s)
                    .map(|(output, time_s)| output.value * turn(-shift_hz * time_s))
                    .sum::<Complex64>()
            };
            let shift_hz = near_hz
                + climb(
                    |offset_hz| sum(near_hz + offset_hz).norm(),
                    sum(near_hz).norm(),
                    step_hz / 2.0,
                );
            let amplitude = sum(shift_hz) / energy;
            outputs.iter_mut().zip(times_s).for_each(|(output, time_s)| {
                output.value -= amplitude * output.energy * turn(shift_hz * time_s)
            });
            // The highest peak of a white spectrum of n bins holds about ln n + 1 of them.
            left *= 1.0 - (freedom.ln() + 1.0) / (freedom + 1.0);
            freedom -= 1.5;
        }
        let power = Self { outputs, ..*self }.power();
        Ok(Pedestal { over_noise: (power / (left * self.noise)).min(plain.over_noise), freedom })
    }
}

/// The level of the cells around one, in Doppler or in range, with its degrees of freedom.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Pedestal {
    over_noise: f64,
    freedom: f64,
}

impl Pedestal {
    /// From the powers of independent cells over the noise's. A few may hold other targets.
    pub(super) fn of_cells(mut cells: Vec<f64>) -> Self {
        // A median of exponential values is as good as the mean of half as many.
        Self {
            freedom: cells.len() as f64 / 2.0,
            over_noise: subpulse_detect::median(&mut cells) / std::f64::consts::LN_2,
        }
    }

    /// Each one's power over the noise's, or 0 where it may be noise. One burst alone must show that
    /// far more clearly than all together.
    pub(super) fn clear_ones(all: &[Self]) -> impl Iterator<Item = f64> {
        let pooled = Self::pooled(all).clear();
        all.iter().map(move |one| {
            one.clear().unwrap_or(0.0).max(pooled.map_or(0.0, |pooled| pooled.min(one.highest())))
        })
    }

    /// The mean of several.
    fn pooled(all: &[Self]) -> Self {
        let freedom: f64 = all.iter().map(|one| one.freedom).sum();
        Self {
            over_noise: all.iter().map(|one| one.over_noise * one.freedom).sum::<f64>() / freedom,
            freedom,
        }
    }

    /// The most that it could be over the noise's, by its own few bins.
    fn highest(&self) -> f64 {
        self.over_noise * (1.0 + 3.0 / self.freedom.max(1.0).sqrt())
    }

    /// Its power over the noise's, if that is clearly more than 1.
    pub(super) fn clear(&self) -> Option<f64> {
        Some(self.over_noise)
            .filter(|&level| self.freedom > 0.0 && level > 1.0 + 5.0 / self.freedom.sqrt())
    }
}

/// How many times wider, in power, the pulses' phases scatter about a fit than noise makes them.
/// It is 1 unless the excess is clear.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PhaseScatter {
    /// For each degree of freedom, scaled as a look's power.
    power: f64,
    pub(super) freedom: f64,
}

impl PhaseScatter {
    pub(super) fn new(residual: &mut Residual<'_>, fit: &Fit) -> Self {
        let (mut sum, mut freedom) = (0.0, -1.0 - f64::from(u8::from(fit.accelerates)));
        for (burst, _) in
            residual.layout().bursts.iter().zip(&fit.looks).filter(|(_, look)| look.kept > 0.0)
        {
            let strays = Strays::new(residual, fit.track, burst);
            let along = Complex64::cis(-strays.amplitude.arg());
            sum += strays
                .seen()
                .map(|output| 2.0 * (output.value * along).im.powi(2) / output.energy)
                .sum::<f64>();
            freedom += strays.pulses() as f64 - 1.0;
        }
        Self { power: if freedom >= 1.0 { sum / freedom } else { 0.0 }, freedom }
    }

    pub(crate) fn over_noise(&self, fit: &Fit) -> f64 {
        let noise = fit.looks.iter().map(|look| look.noise).sum::<f64>() / fit.looks.len() as f64;
        let is_clear = self.power > noise * (1.0 + 4.0 * (2.0 / self.freedom).sqrt());
        if is_clear { self.power / noise } else { 1.0 }
    }
}
