//! Chooses among one wave, two waves, and gains that no direction explains; and among the lobes.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::sky::Field;
use crate::vector::{add, inner, normalise, power, scaled};
use crate::{Bearing, Error, Lobe, Response, Sky};

/// A lobe is sure if all its rivals together are less than this likely against it...
const SURE_ODDS: f64 = 0.01;
/// ...and one that is so far behind is not kept. A track may still need those before it.
const RIVAL_REACH: f64 = 12.0;
const MOST_LOBES: usize = 12;
/// The log of the odds against a second wave in the same snapshots, or against a fault of calibration.
const SECOND_WAVE: f64 = 3.0;
/// Single precision and a plane wave's model leave about this share of a score.
const MODEL_ERROR: f64 = 1e-5;
/// Phases fit no direction if they leave this share of the power, as errors of 10° rms do...
const MISFIT_SHARE: f64 = 0.03;
/// ...and from this share on, the best direction may be any.
const NO_FIT_SHARE: f64 = 0.3;

/// What some snapshots say of a wave's direction.
#[derive(Debug, Clone, PartialEq)]
pub struct Located {
    lobes: Vec<Lobe>,
    signature: Vec<Complex64>,
    misfit_share: f64,
}

impl Located {
    /// `None` for an unplaced array.
    pub fn bearing(&self) -> Option<Bearing> {
        let (best, rivals) = self.lobes.split_first()?;
        let is_ambiguous =
            rivals.iter().map(Lobe::odds).sum::<f64>() > SURE_ODDS || !self.has_direction();
        Some(Bearing::new(best.direction(), best.sigma_deg(), is_ambiguous))
    }

    /// The directions that it may have, likeliest first.
    pub fn lobes(&self) -> &[Lobe] {
        &self.lobes
    }

    /// What the whitened channels hold of it, with the power 1: the best beam for it.
    pub fn signature(&self) -> &[Complex64] {
        &self.signature
    }

    /// The share of its power that errors of the channels' phases lose, if they are clearly more than noise
    /// and 10° rms. The causes are wrong phases or positions, or a wave from outside the field of view.
    pub fn misfit_share(&self) -> Option<f64> {
        Some(self.misfit_share).filter(|&share| share > MISFIT_SHARE)
    }

    /// Whether any lobe is worth believing.
    #[doc(hidden)]
    pub fn has_direction(&self) -> bool {
        self.misfit_share < NO_FIT_SHARE
    }
}

/// Whether a power is more than noise gives so many values, but for once in some thousands of times.
pub(crate) fn is_clear(power: f64, values: f64) -> bool {
    power > values + 4.0 * values.max(0.0).sqrt() + 4.0
}

/// The log-likelihood of a power that so many values hold, whose level is fitted but no less than 1.
fn evidence(power: f64, values: f64) -> f64 {
    if power > values && values > 0.0 { -values * (1.0 + (power / values).ln()) } else { -power }
}

/// The vector that holds the most of the snapshots' power, and that power.
fn principal(snapshots: &[Complex64], channels: usize) -> (Vec<Complex64>, f64) {
    let all = snapshots.chunks_exact(channels);
    let mut vector =
        all.clone().max_by(|a, b| power(a).total_cmp(&power(b))).unwrap_or_default().to_vec();
    let mut held = 0.0;
    for _ in 0..if all.len() > 1 { 20 } else { 1 } {
        normalise(&mut vector);
        let mut next = vec![Complex64::ZERO; channels];
        all.clone().for_each(|snapshot| add(&mut next, inner(snapshot, &vector), snapshot));
        (held, vector) = (inner(&vector, &next).re, next);
    }
    normalise(&mut vector);
    (vector, held)
}

/// The snapshots without `other`, where that and `own` are fitted to them together.
fn without(snapshots: &[Complex64], other: &[Complex64], own: &[Complex64]) -> Vec<Complex64> {
    let (mut left, overlap) = (snapshots.to_vec(), inner(other, own));
    for snapshot in left.chunks_exact_mut(own.len()) {
        let amplitude = (inner(other, snapshot) - overlap * inner(own, snapshot))
            / (1.001 - overlap.norm_sqr()).min(1.0);
        add(snapshot, -amplitude, other);
    }
    left
}

impl Sky {
    /// Finds the strongest wave's direction. `snapshots` lie end to end: each has a value for each channel,
    /// an amplitude of its own, and noise of power 1. The channels' own gains and phases are out of them.
    ///
    /// Fails if they or the response have another number of channels, or a value is not finite.
    pub fn locate(&self, response: &Response, snapshots: &[Complex64]) -> Result<Located, Error> {
        let channels = self.channels;
        let (given, total) = (response.weights.len(), power(snapshots));
        if given != channels || snapshots.is_empty() || !snapshots.len().is_multiple_of(channels) {
            let (name, given) = if given == channels {
                ("a snapshot", snapshots.len() % channels)
            } else {
                ("the response", given)
            };
            return Err(Error::Length { name, given, channels });
        }
        crate::error::require(total < 1e30, "the snapshots' power", total, "below 1e30")?;
        Ok(match &self.field {
            Some(field) => field.locate(response, snapshots),
            None => Located {
                lobes: Vec::new(),
                signature: principal(snapshots, channels).0,
                misfit_share: 0.0,
            },
        })
    }

    /// Quickly: the signature of a direction that scores more than `needed`, if there is one.
    #[doc(hidden)]
    pub fn aim(
        &self,
        response: &Response,
        snapshots: &[Complex64],
        needed: f64,
    ) -> Option<Vec<Complex64>> {
        let Some(field) = &self.field else {
            return Some(principal(snapshots, self.channels))
                .filter(|best| best.1 > needed)
                .map(|best| best.0);
        };
        let best = field.highest(response, snapshots, needed).filter(|best| best.score > needed)?;
        Some(field.wave(response, best.towards).values)
    }
}

impl Field {
    fn locate(&self, response: &Response, snapshots: &[Complex64]) -> Located {
        // 1. One wave, if it leaves no more than noise.
        let (channels, others) = (response.weights.len(), response.live() as f64 - 1.0);
        let (count, total) = ((snapshots.len() / channels) as f64, power(snapshots));
        let lobes = self.lobes(response, snapshots, RIVAL_REACH);
        let (best, unit) = (lobes[0], 1.0 + MODEL_ERROR * total / others.max(1.0));
        if !is_clear((total - best.score) / unit, count * others - 1.0) {
            return self.ranked(response, lobes, (unit, f64::INFINITY));
        }

        // 2. Or two, or one with gains of its own. Each pays for what it fits.
        let (free, held) = principal(snapshots, channels);
        let of_free = evidence(total - held, (count - 1.0) * others)
            + evidence(held - best.score, others - 1.0);

        if let Some((own, of_pair)) = self.pair(response, snapshots, best)
            && of_pair - SECOND_WAVE > of_free
        {
            let lobes = self.lobes(response, &own, RIVAL_REACH);
            let left = (power(&own) - lobes[0].score) / (count * (others - 1.0) - 2.0).max(1.0);
            return self.ranked(response, lobes, (left.max(unit), f64::INFINITY));
        }

        // 3. The phases that no direction explains widen its error, as noise does.
        let wave = self.wave(response, best.towards).values;
        let along = Complex64::cis(-inner(&wave, &free).arg());
        let strayed = free
            .iter()
            .zip(&wave)
            .map(|(own, wave)| 2.0 * (own.norm() * wave.norm() - (own * along * wave.conj()).re));
        let (strayed, freedom) =
            (strayed.sum::<f64>(), others - if self.geometry.is_line() { 1.0 } else { 2.0 });
        let is_astray = is_clear(strayed * held, freedom / 2.0);
        let scatter = if is_astray {
            (2.0 * strayed * held / freedom.max(1.0), freedom.max(1.0))
        } else {
            (unit, f64::INFINITY)
        };
        let lobes = if is_astray {
            self.lobes(response, snapshots, RIVAL_REACH * scatter.0)
        } else {
            lobes
        };
        // The direction has taken up some of the errors.
        let misfit_share =
            if is_astray { -(-strayed * (others + 1.0) / freedom.max(1.0)).exp_m1() } else { 0.0 };
        Located { signature: free, misfit_share, ..self.ranked(response, lobes, scatter) }
    }

    /// Fits two waves in turn. Gives the snapshots without the weaker, and the log of the marginal likelihood.
    fn pair(
        &self,
        response: &Response,
        snapshots: &[Complex64],
        first: Lobe,
    ) -> Option<(Vec<Complex64>, f64)> {
        let (channels, mut lobes) = (response.weights.len(), [first; 2]);
        let mut waves =
            [self.wave(response, first.towards).values, vec![Complex64::ZERO; channels]];
        for (round, own) in (0..16).flat_map(|round| [(round, 1), (round, 0)]) {
            let left = without(snapshots, &waves[1 - own], &waves[own]);
            lobes[own] = match round {
                0..3 => self.highest(response, &left, 0.0)?,
                _ => self.climb(response, &left, lobes[own].towards),
            };
            waves[own] = self.wave(response, lobes[own].towards).values;
        }
        let (strong, count) =
            (usize::from(lobes[1].score > lobes[0].score), (snapshots.len() / channels) as f64);
        let (own, weak) =
            (without(snapshots, &waves[1 - strong], &waves[strong]), lobes[1 - strong].score);
        let left = power(&own)
            - own
                .chunks_exact(channels)
                .map(|one| inner(&waves[strong], one).norm_sqr())
                .sum::<f64>();
        let sides = if self.geometry.is_line() { 0.5 } else { 1.0 };
        let cost =
            count * (weak / count).ln_1p() + (self.size * (2.0 * TAU * weak).powf(sides)).ln_1p();
        let values = count * (response.live() as f64 - 2.0) - 2.0 * sides;
        (values > 0.0).then(|| (own, evidence(left, values) - cost))
    }

    /// `unit` is the score that counts as one unit of evidence, and `freedom` that of its estimate.
    fn ranked(
        &self,
        response: &Response,
        mut lobes: Vec<Lobe>,
        (unit, freedom): (f64, f64),
    ) -> Located {
        let highest = self.inside_score(&lobes[0]);
        for lobe in &mut lobes {
            let behind = (highest - self.inside_score(lobe)) / unit;
            // Against a unit that is itself estimated, a shortfall is as likely as Student's t says.
            lobe.behind = if freedom.is_finite() {
                freedom / 2.0 * (2.0 * behind / freedom).ln_1p()
            } else {
                behind
            };
            lobe.errors = lobe.errors.map(|error| scaled(error, unit.sqrt()));
        }
        lobes
            .truncate(lobes.partition_point(|lobe| lobe.behind < RIVAL_REACH).clamp(1, MOST_LOBES));
        Located {
            signature: self.wave(response, lobes[0].towards).values,
            lobes,
            misfit_share: 0.0,
        }
    }
}
