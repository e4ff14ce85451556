//! Decides whether a fitted peak is a target, or the leftovers of something else.

use std::f64::consts::PI;

use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{accumulate, correlate, energy, narrow, overlap, turn};

use super::fit::Fit;
use super::found::{Found, Kind};
use super::own_noise::OwnNoise;
use super::unsteady::{Pedestal, Strays};
use crate::Error;
use crate::model::{BurstLayout, Track};
use crate::residual::{Look, Residual};
use crate::tuning::{
    DEEP_FADE, FADE, FEWEST_VALUES, HIGHLIGHT, LEFT_ANYWHERE, LEFT_BY_MODEL, LEFT_BY_SHAPE,
    MARGINAL, PEDESTAL_MARGIN, POINT_SHARE, STRONG, TRIAL_SLACK,
};

/// The range cells to each side that show whether a peak is one of many. The nearest holds its own skirt.
const NEAR_CELLS: std::ops::RangeInclusive<isize> = 2..=9;

/// What one burst says for a fit.
#[derive(Clone)]
struct Testimony {
    look: Look,
    noise: OwnNoise,
    amplitude: Complex64,
    /// What other ranges and subtracted echoes add to the noise in its cell.
    added: f64,
    /// What the cells beside it hold in range, and in Doppler, where that is clearly more than noise.
    pedestals: [f64; 2],
    /// The share of its output that no subtracted echo could explain.
    own: f64,
    /// The score of all that its cell holds, at any shift.
    in_cell: f64,
}

impl Testimony {
    /// All that lies in its cell besides it.
    fn level(&self) -> f64 {
        (self.noise.level + self.added).max(self.pedestals[0])
    }

    /// That, or what the other Doppler bins at its range hold.
    fn level_in_doppler(&self) -> f64 {
        self.level().max(self.pedestals[1])
    }

    fn score(&self, level: f64) -> f64 {
        self.noise.as_if_known(self.own * self.look.power / level)
    }
}

/// What the bursts say for a fit, against all else that could have made their outputs.
pub(super) struct Evidence {
    bursts: Vec<Testimony>,
    threshold: f64,
    is_compact: bool,
}

impl Evidence {
    /// Weighs a fit against the noise, what else lies in its cells, and what `others` may have left.
    pub(super) fn new(
        residual: &mut Residual<'_>,
        fit: &Fit,
        others: &[Found],
    ) -> Result<Self, Error> {
        let (layout, threshold) = (residual.layout(), residual.plan().thresholds.target);
        let near: Vec<_> =
            others.iter().filter(|other| layout.meets(fit.track, other.fit().track.lag)).collect();
        let (mut bursts, mut pedestals, mut beside) = (Vec::new(), Vec::new(), Vec::new());
        let (mut matched, mut held, mut is_marginal) = (0.0, 0.0, Vec::new());
        for (place, (burst, &look)) in layout.bursts.iter().zip(&fit.looks).enumerate() {
            let strays = Strays::new(residual, fit.track, burst);
            let headroom = residual
                .burst_noise(burst)
                .headroom(residual.plan().grid(place), fit.track.doppler_hz);
            is_marginal.push(fit.score < MARGINAL * threshold * headroom && look.kept > 0.0);
            let noise = OwnNoise::scanned(&look);
            let window = Window::new(residual, (fit.track, burst), &look, strays.amplitude);
            let (mut added, mut own) = (window.spread_in_range(look.noise * headroom), 1.0f64);
            for other in &near {
                let leakage = leakage(residual, burst, fit.track, other.fit().track);
                added += leftover(residual, fit.track, other, place, leakage);
                own = own
                    .min(1.0 - likeness(residual, burst, [fit.track, other.fit().track], leakage));
            }
            let in_cell = strays.score_of_cell(&look);
            matched += in_cell * look.noise;
            held += window.energy - window.samples * look.noise;
            pedestals.push(strays.pedestal(residual, place)?);
            bursts.push(Testimony {
                look,
                noise,
                amplitude: strays.amplitude,
                added,
                pedestals: [0.0; 2],
                own,
                in_cell,
            });
            beside.push(window.beside);
        }
        let levels = Pedestal::clear_ones(&beside).zip(Pedestal::clear_ones(&pedestals));
        // A much stronger echo's fitted shape takes some of this one, which leaves it sidelobes.
        let is_cut_into = near.iter().any(|other| other.dwarfs(fit));
        for (burst, (in_range, in_doppler)) in bursts.iter_mut().zip(levels) {
            let in_range =
                in_range - if is_cut_into { LEFT_BY_MODEL * burst.look.snr() } else { 0.0 };
            burst.pedestals =
                [in_range, in_doppler].map(|level| PEDESTAL_MARGIN * level * burst.look.noise);
        }
        let is_leftover =
            near.iter().any(|other| other.strength() > fit.score && other.adjoins(layout, fit));
        let mut evidence =
            Self { bursts, threshold, is_compact: !is_leftover && matched > POINT_SHARE * held };
        // Its own noise takes long to measure, and is seldom much under the scan's.
        let hopeful = Self {
            threshold: threshold / TRIAL_SLACK,
            bursts: evidence.bursts.clone(),
            ..evidence
        };
        if hopeful.adds_up() || hopeful.is_a_point() {
            for ((one, burst), _) in evidence
                .bursts
                .iter_mut()
                .zip(&layout.bursts)
                .zip(is_marginal)
                .filter(|pair| pair.1)
            {
                one.noise =
                    OwnNoise::measure(residual, (fit.track, burst), &one.look, one.amplitude)?;
            }
        }
        Ok(evidence)
    }

    /// Whether it stands out of its range and of its Doppler bins, as a coherent point does.
    pub(super) fn adds_up(&self) -> bool {
        self.bursts.iter().map(|burst| burst.score(burst.level_in_doppler())).sum::<f64>()
            > self.threshold
    }

    /// What its cells hold besides it, over the noise alone.
    pub(super) fn disturbance(&self) -> f64 {
        let over_noise = self.bursts.iter().map(|burst| burst.level() / burst.look.noise);
        over_noise.sum::<f64>() / self.bursts.len() as f64
    }

    /// Whether it is the echo of one range, whatever its phase does.
    pub(super) fn is_a_point(&self) -> bool {
        self.is_compact
            && self.bursts.iter().map(|burst| burst.score(burst.level())).sum::<f64>()
                > self.threshold
    }

    /// Whether only the cells beside it in range speak against it, and it is far the brightest of them.
    pub(super) fn is_highlight(&self) -> bool {
        let sum = |of: &dyn Fn(&Testimony) -> f64| self.bursts.iter().map(of).sum::<f64>();
        let alone =
            sum(&|burst| burst.score((burst.noise.level + burst.added).max(burst.pedestals[1])));
        self.is_compact
            && alone > MARGINAL * self.threshold
            && sum(&|burst| burst.look.power)
                > HIGHLIGHT / PEDESTAL_MARGIN * sum(&|burst| burst.pedestals[0])
    }

    /// Whether the other bursts hold next to nothing at its range, at any shift, so that no other
    /// fold could do better.
    pub(super) fn is_lone(&self) -> bool {
        let (top, all) = self.bursts.iter().fold((0.0, 0.0), |(top, all): (f64, f64), burst| {
            (top.max(burst.in_cell), all + burst.in_cell)
        });
        top > 4.0 * self.threshold
            && all - top < DEEP_FADE * top * (self.bursts.len() - 1) as f64
            && self.across_bursts() == Some(Kind::Unresolved)
    }

    /// What it is by how the bursts share it. `None` for a peak of one burst's noise.
    pub(super) fn across_bursts(&self) -> Option<Kind> {
        let score = |burst: &Testimony| burst.own * burst.look.power / burst.level();
        let weight =
            |burst: &Testimony| burst.own * burst.look.energy * burst.look.kept / burst.level();
        let top = self.bursts.iter().max_by(|a, b| score(a).total_cmp(&score(b)))?;
        let rest = self.bursts.iter().filter(|burst| !std::ptr::eq(*burst, top));
        let predicted = score(top) * rest.clone().map(weight).sum::<f64>() / weight(top);
        let shown: f64 = rest.clone().map(|burst| burst.score(burst.level_in_doppler())).sum();
        // A strong echo that begins or ends within the dwell may belong to one with other bursts.
        let mean = self.bursts.iter().map(score).sum::<f64>()
            / self.bursts.iter().map(weight).sum::<f64>();
        let is_cut_short =
            [&self.bursts[0], &self.bursts[self.bursts.len() - 1]].iter().any(|end| {
                end.look.kept == 1.0
                    && mean * weight(end) > STRONG
                    && score(end) < DEEP_FADE * mean * weight(end)
            });
        if shown < (FADE * predicted).min(self.threshold) {
            (score(top) > MARGINAL * self.threshold).then_some(Kind::Unresolved)
        } else if self.bursts.len() > 2
            && (rest.map(score).sum::<f64>() < DEEP_FADE * predicted || is_cut_short)
        {
            Some(Kind::Lopsided)
        } else {
            Some(Kind::Target)
        }
    }
}

/// The samples around a track's echoes in one burst.
struct Window {
    energy: f64,
    samples: f64,
    /// The power a sample in the track's own Doppler bin, without its echo, and from how many.
    unexplained: f64,
    values: f64,
    /// What the matched filter makes of each unit of that, if it is an echo's.
    gain: f64,
    /// The outputs of that bin in the nearest range cells.
    beside: Pedestal,
}

impl Window {
    fn new(
        residual: &mut Residual<'_>,
        (track, burst): (Track, &BurstLayout),
        look: &Look,
        amplitude: Complex64,
    ) -> Self {
        let (layout, template) = (residual.layout(), residual.layout().template(burst));
        let width = layout
            .echo_length
            .max(FEWEST_VALUES)
            .max(template.taps() + (2.0 * template.cell()) as usize);
        let step = template.correlated_samples().ceil() as isize;
        let (margin, reach) =
            (((width - layout.echo_length) / 2) as isize, NEAR_CELLS.end() * step);
        let (mut line, mut model, mut start) =
            (vec![Complex32::ZERO; width + 2 * reach as usize], Vec::new(), 0);
        let (mut held, mut samples, mut pulses, first) = (
            0.0,
            0.0,
            0.0,
            residual.pulses(burst).next().map(|(_, template)| std::ptr::from_ref(template)),
        );
        let alike: Vec<usize> = residual
            .pulses(burst)
            .filter(|&(_, template)| Some(std::ptr::from_ref(template)) == first)
            .map(|(pulse, _)| pulse)
            .collect();
        residual.each_echo(track, burst.pulses.clone(), |echo, row| {
            let columns = overlap(row.len(), echo.start - margin, width).0;
            (held, samples) =
                (held + energy(&row[columns.clone()]), samples + columns.len() as f64);
            // Only the echoes of one waveform add up in a line.
            let Ok(index) = alike.binary_search(&echo.pulse) else { return };
            accumulate(&mut line, reach + margin - echo.start, row, narrow(echo.gain.conj()));
            let inside = overlap(row.len(), echo.start, echo.samples.len()).1;
            accumulate(
                &mut line,
                reach + margin + inside.start as isize,
                &echo.samples[inside],
                narrow(-amplitude * look.kept),
            );
            if model.is_empty() || index == alike.len() / 2 {
                (model, start) = (echo.samples.to_vec(), echo.start);
            }
            pulses += 1.0;
        });
        let kept = if look.kept > 0.0 { look.kept } else { 1.0 };
        let output = |shift: isize| {
            let inside =
                energy(&model[overlap(layout.gate_samples(), start + shift, model.len()).1]);
            let power = f64::from(correlate(&line, reach + margin + shift, &model).norm_sqr());
            (inside > 0.5 * energy(&model)).then(|| power / (inside * pulses * kept * look.noise))
        };
        let beside = Pedestal::of_cells(
            NEAR_CELLS.flat_map(|cells| [-cells * step, cells * step]).filter_map(output).collect(),
        );
        let line = &line[reach as usize..][..width];
        let values = (samples / residual.pulses(burst).count() as f64).max(2.0);
        // Unlike noise, a sidelobe repeats in every burst. What a clutter filter passes of an echo,
        // it passes of the rest of that bin too.
        let gain = if layout.bursts.len() > 1 { 2.0 } else { 1.0 } * template.correlated_samples();
        let unexplained = energy(line) / (pulses * (values - 1.0) * kept);
        Self { energy: held, samples, unexplained, values, gain, beside }
    }

    /// The filter's output due to other signals that share the track's samples and Doppler bin:
    /// a spread target, an echo mostly outside the gate, or a badly modelled one.
    fn spread_in_range(&self, noise: f64) -> f64 {
        self.gain * (self.unexplained - noise * (1.0 + 3.0 / self.values.sqrt())).max(0.0)
    }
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
    if fast.is_finite() { (leakage * fast).min(1.0) } else { 0.0 }
}
