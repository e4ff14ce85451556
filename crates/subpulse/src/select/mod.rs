//! Model selection: what a patch holds, against its background. It sees no samples and no radar.

mod comb;
mod gain;
mod level;
mod patch;
mod periodogram;
mod response;
mod scatter;
mod spectrum;
#[cfg(test)]
mod tests;

pub(crate) use self::gain::{Gain, select_gain, steady_gain};
pub(crate) use self::level::Level;
pub(crate) use self::patch::{BurstPatch, Gram, Patch, dot};
pub(crate) use self::periodogram::Periodogram;
pub(crate) use self::response::Response;
use self::response::{Profile, select_response};
pub(crate) use self::scatter::PhaseScatter;
use crate::tuning::{CUT_SHORT, DEEP_FADE, FADE, FLASH_SHARE, HIGHLIGHT, LEVEL_MARGIN, MARGINAL};

/// What else lies in one burst's cell. Powers are over the noise that the patch is scaled by.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Background {
    /// The noise, as measured for this cell, and the number of values behind that.
    pub(crate) noise: Level,
    /// The log of how much rarer the peaks of this noise are than those of white noise.
    pub(crate) smoothness: f64,
    /// What other ranges and cancelled echoes are predicted to add.
    pub(crate) added: f64,
    /// What the cells beside it in range hold, where that is clearly more than noise.
    pub(crate) beside: f64,
    /// The share of its output that no cancelled echo could explain.
    pub(crate) own: f64,
    /// The score that an echo of a fixed strength would have in this burst, against that noise.
    pub(crate) sensitivity: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Surroundings {
    pub(crate) bursts: Vec<Background>,
    /// The cell explains most of what its samples hold.
    pub(crate) is_compact: bool,
    /// What a score over all bursts must pass.
    pub(crate) threshold: f64,
}

/// What kind of echo a patch holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Class {
    /// Noise, a part of something spread, or what cancelled echoes have left.
    Nothing,
    /// Its pulses add up, and the bursts share it as a target's do.
    Coherent,
    /// The same, but some bursts hold so much more than the others that those may show something else.
    InFewBursts,
    /// One burst alone holds it at this motion.
    InOneBurst,
    /// And the others hold next to nothing at its range, at any shift.
    Lone,
    /// It is the echo of one range, but its phase does not carry from pulse to pulse.
    Incoherent,
    /// A few pulses hold nearly all of it, as they would of another radar's.
    Flash,
    /// The brightest point of an extended return.
    Highlight,
}

#[derive(Debug, Clone)]
pub(crate) struct Selection {
    pub(crate) class: Class,
    pub(crate) gain: Gain,
    pub(crate) response: Response,
    /// The noise that those two were chosen against, over the one that the patch was scaled by.
    pub(crate) noise_share: f64,
    /// The power of all else in its cells, over the noise's.
    pub(crate) disturbance: f64,
}

/// One burst's scores, with its background.
struct Statistic<'a> {
    background: &'a Background,
    /// Of the steady echo, of all its lines, and of all that its cell holds.
    steady: f64,
    lines: f64,
    in_cell: f64,
    /// What each other Doppler bin holds at its range, where that is clearly more than noise.
    floor: f64,
    is_whole: bool,
}

impl Background {
    /// All that lies in the cell besides the echo.
    fn level(&self) -> f64 {
        (self.noise.over_noise + self.added).max(self.beside)
    }

    /// The score against known noise that is as rare as this power against the estimated `level`.
    pub(crate) fn score(&self, power: f64, level: f64) -> f64 {
        let values = self.noise.freedom;
        values * (self.own * power / (level * values)).ln_1p() + self.smoothness
    }
}

impl Statistic<'_> {
    fn over_all_else(&self, power: f64) -> f64 {
        self.background.score(power, self.background.level().max(self.floor))
    }
}

pub(crate) fn select(patch: &Patch, around: &Surroundings) -> Selection {
    let (mut statistics, threshold) = (statistics(patch, around), around.threshold);
    let sum = |statistics: &[Statistic<'_>], of: &dyn Fn(&Statistic<'_>) -> f64| {
        statistics.iter().map(of).sum::<f64>()
    };
    let disturbance = sum(&statistics, &|one| one.background.level()) / statistics.len() as f64;
    let mut selection = Selection {
        class: Class::Nothing,
        gain: Gain::default(),
        response: Response::default(),
        noise_share: 1.0,
        disturbance,
    };

    // 1. It must stand out of its range, or be the brightest point of a return that fills it.
    let stands_out =
        sum(&statistics, &|one| one.background.score(one.steady, one.background.level()))
            > threshold;
    let may_be_highlight = around.is_compact
        && sum(&statistics, &|one| one.steady)
            > HIGHLIGHT / LEVEL_MARGIN * sum(&statistics, &|one| one.background.beside);
    if !stands_out && !may_be_highlight {
        return selection;
    }

    // 2. Its gain from pulse to pulse, and what that leaves in the other Doppler bins.
    let unexplained = patch.unexplained();
    // Single precision holds nothing 120 dB under an echo.
    let least = 1e-12 * sum(&statistics, &|one| one.in_cell);
    let truer = (unexplained.highest() < 0.8).then(|| {
        selection.noise_share = unexplained.over_noise.max(least);
        patch.against(selection.noise_share)
    });
    let patch = truer.as_ref().unwrap_or(patch);
    selection.gain = if !stands_out || is_lone(&statistics, threshold) {
        steady_gain(patch)
    } else {
        select_gain(patch)
    };
    add_gain(&mut statistics, patch, &selection);
    selection.class = if !stands_out {
        let alone = |one: &Statistic<'_>| {
            let Background { noise, added, .. } = one.background;
            one.background.score(one.steady, (noise.over_noise + added).max(one.floor))
        };
        if sum(&statistics, &alone) > MARGINAL * threshold {
            Class::Highlight
        } else {
            Class::Nothing
        }
    } else if sum(&statistics, &|one| one.over_all_else(one.lines)) > threshold {
        across_bursts(&statistics, threshold)
    } else if !around.is_compact {
        Class::Nothing
    } else if is_flash(patch) {
        Class::Flash
    } else {
        Class::Incoherent
    };

    // 3. Its shape in range.
    if matches!(selection.class, Class::Coherent | Class::InFewBursts) {
        selection.response =
            select_response(&profiles(patch, around, &selection.gain), patch.lag_step);
    }
    selection
}

/// Those of a steady echo.
fn statistics<'a>(patch: &Patch, around: &'a Surroundings) -> Vec<Statistic<'a>> {
    let (series, mut all) = (patch.series(), Vec::new());
    let mut series = series.iter();
    for (burst, background) in patch.bursts.iter().zip(&around.bursts) {
        let (steady, in_cell) = series
            .by_ref()
            .take(burst.channels())
            .fold((0.0, 0.0), |sums, one| (sums.0 + one.steady_score(), sums.1 + one.score));
        let is_whole = !burst.pulses.is_empty() && burst.gram.removed.is_empty();
        all.push(Statistic { background, steady, lines: steady, in_cell, floor: 0.0, is_whole });
    }
    all
}

fn add_gain(statistics: &mut [Statistic<'_>], patch: &Patch, selection: &Selection) {
    let Selection { gain, noise_share, .. } = selection;
    let floors: Vec<Level> = gain.series.iter().map(|one| one.floor).collect();
    let mut series = gain.series.iter().zip(Level::clear_ones(&floors));
    for (statistic, burst) in statistics.iter_mut().zip(&patch.bursts) {
        let (lines, floors) = series
            .by_ref()
            .take(burst.channels())
            .fold((0.0, 0.0), |sums, (one, floor)| (sums.0 + one.score, sums.1 + floor));
        statistic.lines = if gain.is_steady() { statistic.steady } else { lines * noise_share };
        statistic.floor = LEVEL_MARGIN * noise_share * floors / burst.channels().max(1) as f64;
    }
}

/// Whether all bursts but one hold next to nothing at its range, at any shift.
fn is_lone(bursts: &[Statistic<'_>], threshold: f64) -> bool {
    let most = bursts.iter().map(|burst| burst.in_cell).fold(0.0, f64::max);
    let others = bursts.iter().map(|burst| burst.in_cell).sum::<f64>() - most;
    most > 4.0 * threshold && others < DEEP_FADE * most * (bursts.len() - 1) as f64
}

/// What a coherent echo is by how the bursts share it.
fn across_bursts(bursts: &[Statistic<'_>], threshold: f64) -> Class {
    let over_level =
        |burst: &Statistic<'_>, power: f64| burst.background.own * power / burst.background.level();
    let score = |burst: &Statistic<'_>| over_level(burst, burst.steady);
    let weight = |burst: &Statistic<'_>| over_level(burst, burst.background.sensitivity);
    let Some(top) = bursts.iter().max_by(|a, b| score(a).total_cmp(&score(b))) else {
        return Class::Nothing;
    };
    let rest = bursts.iter().filter(|burst| !std::ptr::eq(*burst, top));
    let predicted = score(top) * rest.clone().map(weight).sum::<f64>() / weight(top);
    if rest.clone().map(|burst| burst.over_all_else(burst.steady)).sum::<f64>()
        < (FADE * predicted).min(threshold)
    {
        return match score(top) > MARGINAL * threshold {
            false => Class::Nothing,
            true if is_lone(bursts, threshold) => Class::Lone,
            true => Class::InOneBurst,
        };
    }
    // An echo that begins or ends within the dwell may belong to one with other bursts.
    let mean = bursts.iter().map(score).sum::<f64>() / bursts.iter().map(weight).sum::<f64>();
    let absent_over_faded = |odds: &mut f64, burst: &Statistic<'_>| {
        let [faded, absent] =
            [1.0, DEEP_FADE / 3.0].map(|share| 1.0 + share * mean * weight(burst));
        *odds += (faded / absent).ln() - score(burst) * (absent.recip() - faded.recip());
        burst.is_whole.then_some(*odds)
    };
    let mut from_ends = bursts
        .iter()
        .scan(0.0, absent_over_faded)
        .chain(bursts.iter().rev().scan(0.0, absent_over_faded));
    let is_cut_short = from_ends.any(|odds| odds > CUT_SHORT);
    let is_in_few = rest.map(score).sum::<f64>() < DEEP_FADE * predicted || is_cut_short;
    if bursts.len() > 2 && is_in_few { Class::InFewBursts } else { Class::Coherent }
}

pub(crate) fn is_flash(patch: &Patch) -> bool {
    let mut scores = Vec::new();
    for series in patch.series() {
        let pulses = series.outputs.iter().zip(&series.gram.energies);
        scores.extend(pulses.map(|(output, energy)| output.norm_sqr() / energy - 1.0));
    }
    scores.sort_unstable_by(f64::total_cmp);
    let highest = &scores[scores.len() - scores.len() / 10..];
    scores.len() >= 10 && highest.iter().sum::<f64>() > FLASH_SHARE * scores.iter().sum::<f64>()
}

fn profiles<'a>(patch: &'a Patch, around: &Surroundings, gain: &Gain) -> Vec<Profile<'a>> {
    let (mut series, mut all) = (gain.series.iter(), Vec::new());
    for (burst, background) in patch.bursts.iter().zip(&around.bursts) {
        for (channel, one) in
            (0..burst.channels()).zip(series.by_ref()).filter(|pair| pair.1.score > 0.0)
        {
            let scale =
                background.noise.over_noise.max(one.floor.clear().unwrap_or(0.0)).sqrt().recip();
            let values =
                burst.profile(channel, &one.gains).0.iter().map(|value| value * scale).collect();
            all.push(Profile { values, point: &burst.point });
        }
    }
    all
}
