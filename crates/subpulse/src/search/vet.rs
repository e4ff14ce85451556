//! Decides whether a fitted peak is a target, or the leftovers of something else.

use std::f64::consts::PI;

use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{accumulate, correlate, energy, narrow, overlap, turn};

use super::fit::Fit;
use super::found::Found;
use super::unsteady::Strays;
use crate::Error;
use crate::model::{BurstLayout, Track};
use crate::residual::{Look, Residual};
use crate::tuning::{FADE, FEWEST_VALUES, LEFT_ANYWHERE, LEFT_BY_MODEL, LEFT_BY_SHAPE};

/// What each burst says for a fit, against all else that could have made its output.
pub(super) struct Evidence {
    /// The score that the track alone explains, and the score that an echo of amplitude 1 would.
    bursts: Vec<(f64, f64)>,
    threshold: f64,
}

impl Evidence {
    /// Weighs a fit against the noise, what else lies in its cells, and what `others` may have left.
    pub(super) fn new(
        residual: &mut Residual<'_>,
        fit: &Fit,
        others: &[Found],
    ) -> Result<Self, Error> {
        let (layout, threshold) = (residual.layout(), residual.plan().thresholds.target);
        let reach = layout.reach(fit.track);
        let near: Vec<_> =
            others.iter().filter(|other| reach.contains(&other.fit().track.lag)).collect();
        let in_a_shadow =
            residual.is_filtered() || near.iter().any(|other| other.fit().score > fit.score);
        let mut bursts = Vec::new();
        for (place, (burst, look)) in layout.bursts.iter().zip(&fit.looks).enumerate() {
            let strays = Strays::new(residual, fit.track, burst);
            let mut level =
                look.noise + spread_in_range(residual, fit.track, burst, look, strays.amplitude);
            if in_a_shadow {
                level = level.max(2.0 * strays.pedestal(residual, place)?.unwrap_or(0.0));
            }
            let mut own = 1.0f64;
            for other in &near {
                let leakage = leakage(residual, burst, fit.track, other.fit().track);
                level += leftover(residual, fit.track, other, place, leakage);
                own = own
                    .min(1.0 - likeness(residual, burst, [fit.track, other.fit().track], leakage));
            }
            bursts.push((own * look.power / level, own * look.energy * look.kept / level));
        }
        Ok(Self { bursts, threshold })
    }

    fn score(&self) -> f64 {
        self.bursts.iter().map(|burst| burst.0).sum()
    }

    pub(super) fn stands_out(&self) -> bool {
        self.score() > self.threshold
    }

    /// Whether it also shows in more bursts than one.
    pub(super) fn is_target(&self) -> bool {
        let weight: f64 = self.bursts.iter().map(|burst| burst.1).sum();
        let (top_score, top_weight) =
            self.bursts.iter().copied().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let predicted = top_score * (weight - top_weight) / top_weight;
        self.stands_out()
            && self.score() - top_score >= (FADE * predicted).min(self.threshold) * (1.0 - 1e-9)
    }
}

/// The filter's output due to other signals that share the track's samples and Doppler bin:
/// a spread target, an echo mostly outside the gate, or a badly modelled one.
fn spread_in_range(
    residual: &mut Residual<'_>,
    track: Track,
    burst: &BurstLayout,
    look: &Look,
    amplitude: Complex64,
) -> f64 {
    let (layout, template) = (residual.layout(), residual.layout().template(burst));
    let width = layout.echo_length.max(FEWEST_VALUES);
    let margin = ((width - layout.echo_length) / 2) as isize;
    let (mut line, mut values, mut pulses) = (vec![Complex32::ZERO; width], 0, 0.0);
    residual.each_echo(track, burst.pulses.clone(), |echo, row| {
        values += overlap(row.len(), echo.start - margin, width).0.len();
        pulses += 1.0;
        accumulate(&mut line, margin - echo.start, row, narrow(echo.gain.conj()));
        let inside = overlap(row.len(), echo.start, echo.samples.len()).1;
        accumulate(
            &mut line,
            margin + inside.start as isize,
            &echo.samples[inside],
            narrow(-amplitude * look.kept),
        );
    });
    let values = (values as f64 / pulses).max(2.0);
    let unexplained = energy(&line) / pulses / (values - 1.0);
    let excess = (unexplained - look.noise * (1.0 + 3.0 / values.sqrt())).max(0.0);
    // Unlike noise, a sidelobe repeats in every burst.
    let repeats = if layout.bursts.len() > 1 { 2.0 } else { 1.0 };
    repeats * template.correlated_samples() * excess
}

/// The share of one track's power that passes the other's slow-time filter in a burst.
fn leakage(residual: &Residual<'_>, burst: &BurstLayout, one: Track, other: Track) -> f64 {
    let (apart_hz, apart_hz_per_s) =
        (one.doppler_hz - other.doppler_hz, one.rate_hz_per_s - other.rate_hz_per_s);
    let times_s = residual.pulses(burst).map(|(pulse, _)| residual.layout().times_s[pulse]);
    let sum: Complex64 = times_s
        .clone()
        .map(|time_s| turn((apart_hz + apart_hz_per_s * time_s / 2.0) * time_s))
        .sum();
    sum.norm_sqr() / (times_s.count().max(1) as f64).powi(2)
}

/// How much of `other` its subtraction may have left in the track's cell.
fn leftover(
    residual: &Residual<'_>,
    track: Track,
    other: &Found,
    place: usize,
    leakage: f64,
) -> f64 {
    let layout = residual.layout();
    let (burst, theirs) = (&layout.bursts[place], other.fit().track);
    let apart = layout.apparent_lag(track, burst, 0.0) - layout.apparent_lag(theirs, burst, 0.0);
    let cells = (apart.abs() / layout.template(burst).cell()).max(1.0);
    let most = if other.removals[place].is_shaped() { LEFT_BY_SHAPE } else { LEFT_BY_MODEL };
    let inside_pulse =
        (2.0 / (PI * (track.doppler_hz - theirs.doppler_hz) / burst.band_hz).powi(2)).min(1.0);
    let share = (LEFT_BY_MODEL / cells.powi(3)).min(most) * inside_pulse * leakage;
    other.fit().looks[place].power * (share + LEFT_ANYWHERE)
}

/// The squared correlation of two tracks in one burst: the share that either could explain.
fn likeness(
    residual: &mut Residual<'_>,
    burst: &BurstLayout,
    [track, other]: [Track; 2],
    leakage: f64,
) -> f64 {
    let middle =
        residual.pulses(burst).nth(residual.pulses(burst).count() / 2).filter(|_| leakage > 0.1);
    let Some((middle, _)) = middle else { return 0.0 };
    let (mut theirs, mut start, mut fast) = (Vec::new(), 0, 0.0);
    residual.each_echo(other, middle..middle + 1, |echo, _| {
        (theirs, start) = (echo.samples.to_vec(), echo.start)
    });
    residual.each_echo(track, middle..middle + 1, |echo, _| {
        let product = f64::from(correlate(&theirs, echo.start - start, echo.samples).norm_sqr());
        fast = product / (energy(&theirs) * energy(echo.samples));
    });
    (leakage * fast).min(1.0)
}
