//! Decides whether a fitted peak is a target, or the leftovers of something else.

use std::f64::consts::{LN_2, PI};

use num_complex::Complex32;
use subpulse_compress::Scratch;

use super::dwell::{Buffers, Dwell};
use super::fit::Fit;
use super::found::Found;
use super::kernels::{accumulate, correlate, energy, narrow, overlap};
use super::layout::{BurstLayout, Track};
use super::noise::median;
use crate::Error;

/// The share of a subtracted echo's power that may be left within a cell of it...
const LEFT_BY_MODEL: f64 = 0.03;
/// ...and once its own shape has been fitted...
const LEFT_BY_SHAPE: f64 = 1e-3;
/// ...and anywhere under the pulse, at any Doppler shift.
const LEFT_ANYWHERE: f64 = 1e-6;
/// The other bursts must hold this share of what the strongest one predicts for them.
const FADE: f64 = 0.12;
/// The fewest samples from which interference is judged.
const WINDOW: usize = 48;

impl Dwell<'_> {
    /// Whether `fit` stands out from the noise, from what else lies in its cells, and from what
    /// the `others` may have left behind, in more bursts than one.
    pub(super) fn is_target(&mut self, fit: &Fit, others: &[Found]) -> Result<bool, Error> {
        let (layout, threshold) = (self.layout(), self.engine.thresholds.target);
        if fit.score <= threshold {
            return Ok(false);
        }
        let reach = layout.reach(fit.track);
        let near: Vec<_> =
            others.iter().filter(|other| reach.contains(&other.fit.track.lag)).collect();
        let in_a_shadow = self.engine.notch || near.iter().any(|other| other.fit.score > fit.score);
        // For each burst: the score that the track alone explains, and the weight of its evidence.
        let mut evidence = Vec::new();
        for (index, (burst, look)) in layout.bursts.iter().zip(&fit.looks).enumerate() {
            let noise = self.noise(fit.track, index);
            let mut level = noise + self.spread_in_range(fit.track, burst, look.power, noise);
            if in_a_shadow {
                level = level.max(self.spread_in_doppler(fit.track, index, noise)?);
            }
            let mut own = 1.0f64;
            for other in &near {
                level += self.leftover(fit.track, other, index);
                own = own.min(1.0 - self.likeness(fit.track, other.fit.track, burst));
            }
            evidence.push((own * look.power / level, own * look.energy * look.kept / level));
        }
        let (score, weight) =
            evidence.iter().fold((0.0, 0.0), |sum, one| (sum.0 + one.0, sum.1 + one.1));
        let (top_score, top_weight) =
            evidence.iter().copied().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let predicted = top_score * (weight - top_weight) / top_weight;
        let rest = score - top_score;
        Ok(score > threshold && rest >= (FADE * predicted).min(threshold) * (1.0 - 1e-9))
    }

    /// The filter's output due to other signals that share the track's samples and Doppler bin:
    /// a spread target, an echo mostly outside the gate, or a badly modelled one.
    fn spread_in_range(
        &mut self,
        track: Track,
        burst: &BurstLayout,
        power: f64,
        noise: f64,
    ) -> f64 {
        let layout = self.layout();
        let model = layout.main_model(burst);
        let (width, pulses) = (model.length.max(WINDOW), burst.pulses.len());
        let margin = ((width - model.length) / 2) as isize;
        let Buffers { samples, renderer, line, .. } = self.buffers;
        line.clear();
        line.resize(width, Complex32::ZERO);
        let mut values = 0;
        renderer.each_echo(layout, (track, burst), 0..pulses, |echo| {
            values += overlap(echo.row.len(), echo.start - margin, width).0.len();
            accumulate(line, margin - echo.start, &samples[echo.row], narrow(echo.gain.conj()));
        });
        let values = (values as f64 / pulses as f64).max(2.0);
        let unexplained = (energy(line) / pulses as f64 - power) / (values - 1.0);
        let excess = (unexplained - noise * (1.0 + 3.0 / values.sqrt())).max(0.0);
        // Unlike noise, a sidelobe repeats in every burst.
        let repeats = if layout.bursts.len() > 1 { 2.0 } else { 1.0 };
        repeats * model.correlated_samples() * excess
    }

    /// The level of the other Doppler bins at the track's range, where it is well above the noise:
    /// phase noise and timing jitter spread a strong return so.
    fn spread_in_doppler(&mut self, track: Track, index: usize, noise: f64) -> Result<f64, Error> {
        let burst = &self.layout().bursts[index];
        if burst.pulses.len() < 5 {
            return Ok(0.0);
        }
        let energy = self.look(track, burst).energy.max(f64::MIN_POSITIVE);
        let Buffers { outputs, line, .. } = self.buffers;
        line.clear();
        line.extend(outputs[burst.pulses.clone()].iter().map(|&output| narrow(output)));
        self.engine.scan.slow_time_dft(index).rows(line, &mut Scratch::default())?;
        let mut powers: Vec<f64> =
            line[1..].iter().map(|bin| f64::from(bin.norm_sqr()) / energy).collect();
        let level = median(&mut powers) / LN_2;
        // A median of so few bins is rough, and must not raise the threshold in plain noise.
        let significant = level > noise * (1.0 + 6.0 / (powers.len() as f64).sqrt());
        Ok(if significant { 2.0 * level } else { 0.0 })
    }

    /// How much of `other` its subtraction may have left in the track's cell.
    fn leftover(&self, track: Track, other: &Found, index: usize) -> f64 {
        let layout = self.layout();
        let (burst, theirs) = (&layout.bursts[index], other.fit.track);
        let apart_hz = track.doppler_hz - theirs.doppler_hz;
        let apart =
            layout.apparent_lag(track, burst, 0.0) - layout.apparent_lag(theirs, burst, 0.0);
        let cells = (apart.abs() / layout.main_model(burst).cell).max(1.0);
        let most = if other.removals[index].is_shaped() { LEFT_BY_SHAPE } else { LEFT_BY_MODEL };
        let inside_pulse = (2.0 / (PI * apart_hz / burst.filter_spacing_hz).powi(2)).min(1.0);
        let share =
            (LEFT_BY_MODEL / cells.powi(3)).min(most) * inside_pulse * burst.leakage(apart_hz);
        other.fit.looks[index].power * (share + LEFT_ANYWHERE)
    }

    /// The squared correlation of two tracks in one burst: the share that either could explain.
    fn likeness(&mut self, track: Track, other: Track, burst: &BurstLayout) -> f64 {
        let (layout, slow) = (self.layout(), burst.leakage(track.doppler_hz - other.doppler_hz));
        if slow < 0.1 {
            return 0.0;
        }
        let Buffers { renderer, line, .. } = self.buffers;
        let middle = burst.pulses.len() / 2..burst.pulses.len() / 2 + 1;
        let (mut start, mut fast) = (0, 0.0);
        renderer.each_echo(layout, (other, burst), middle.clone(), |echo| {
            start = echo.start;
            echo.samples.clone_into(line);
        });
        renderer.each_echo(layout, (track, burst), middle, |echo| {
            let product = f64::from(correlate(line, echo.start - start, echo.samples).norm_sqr());
            fast = product / (energy(line) * energy(echo.samples));
        });
        (slow * fast).min(1.0)
    }
}
