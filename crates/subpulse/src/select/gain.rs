//! Chooses how an echo's gain changes from pulse to pulse.
//!
//! A tumble, a rotor and a turbine split the echo into lines, and another target in the cell adds one.
//! Fading gives it a width, and phase noise a white floor. The spectrum grows by whichever of those is
//! most likely, for as long as the evidence rises. Then its lines are shared out among the echoes.

use std::cell::Cell;

use num_complex::Complex64;

use super::comb::{Teeth, Tooth};
use super::level::Level;
use super::patch::{Patch, Series, dot};
use super::periodogram::Periodogram;
use super::spectrum::{Fitted, Fitter, Line, POWER_COST, Spectrum};
use crate::tuning::{
    FASTEST_MODULATION_PRFS, MOST_LINES, MOST_ORDERS, MOST_ROUNDS, WEAKEST_MODULATION,
};

/// Fewer pulses give no spectrum to judge by.
const FEWEST_PULSES: usize = 5;
/// Lines nearer to each other than this many bins of a mean burst are not told from a width.
const SLOWEST_BINS: f64 = 1.1;

/// An echo's gain, as the best model has it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Gain {
    /// If it has lines or a width: the body's shift from the patch's motion, and its standard error.
    pub(crate) body_hz: Option<(f64, f64)>,
    /// The spacing of its lines, and the standard error of that.
    pub(crate) modulation_hz: Option<(f64, f64)>,
    /// The shift of each of its own sharp lines.
    pub(crate) lines_hz: Vec<f64>,
    /// The share of what the cell holds, besides noise, that is jitter or other echoes.
    pub(crate) unexplained: f64,
    /// If it has a width: the score that a steady fit leaves, for each further degree of freedom.
    /// Steady fits at different folds differ by that much by chance.
    pub(crate) unsteadiness: f64,
    /// In the order of [`Patch::series`].
    pub(crate) series: Vec<SeriesGain>,
    /// The log of its marginal likelihood over that of noise alone.
    pub(crate) evidence: f64,
    /// The operations that the choice took.
    pub(crate) work: f64,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct SeriesGain {
    /// Its burst's place in the patch, and its pulses' places in that burst.
    pub(crate) burst: usize,
    pub(crate) pulses: Vec<usize>,
    /// Of each pulse, against the patch's motion: that of its lines, and what its jitter adds.
    pub(crate) gains: Vec<Complex64>,
    pub(crate) jitters: Vec<Complex64>,
    /// Each pulse's output without clutter's and other echoes' parts in it. Noise has the power 1 there.
    pub(crate) outputs: Vec<Complex64>,
    /// The score of its lines. Noise alone gives 1.
    pub(crate) score: f64,
    /// What is left in each Doppler bin without any line.
    pub(crate) floor: Level,
}

impl Gain {
    pub(crate) fn is_steady(&self) -> bool {
        self.body_hz.is_none()
    }
}

pub(crate) fn select_gain(patch: &Patch) -> Gain {
    gain_of(patch, MOST_ROUNDS)
}

/// A steady echo's, with the jitter that it needs.
pub(crate) fn steady_gain(patch: &Patch) -> Gain {
    gain_of(patch, 0)
}

fn gain_of(patch: &Patch, rounds: usize) -> Gain {
    let series = patch.series();
    let chooser = Chooser::new(&series, patch.alias_hz);
    let fitter = &chooser.fitter;
    let mut best = fitter.improve(fitter.fit(Spectrum::steady()), 1);
    for _ in 0..if fitter.bin_hz.is_finite() { rounds } else { 0 } {
        let rivals = chooser.extensions(&best).into_iter();
        let Some(first) = rivals.max_by(|a, b| a.evidence.total_cmp(&b.evidence)) else { break };
        let first = chooser.pruned(fitter.improve(first, 5));
        if first.evidence <= best.evidence + 0.5 {
            break;
        }
        best = first;
    }
    chooser.describe(best)
}

struct Chooser<'a> {
    fitter: Fitter<'a>,
    prf_hz: f64,
    /// The nearest and farthest that a line is looked for from the first.
    slowest_hz: f64,
    reach_hz: f64,
}

/// What a spectrum leaves of each series, against shift.
struct Left {
    periodograms: Vec<Periodogram>,
    /// The series that have a spectrum, each of which adds a power of 1 by chance.
    count: f64,
    first_hz: f64,
}

impl Left {
    /// At this offset from the first line, over what noise and jitter give.
    fn excess(&self, offset_hz: f64) -> f64 {
        self.periodograms.iter().map(|one| one.at(self.first_hz + offset_hz)).sum::<f64>()
            - self.count
    }

    /// About the evidence that a line there would gain, before its cost.
    fn gain(&self, offset_hz: f64) -> f64 {
        self.gain_of(self.excess(offset_hz))
    }

    fn gain_of(&self, excess: f64) -> f64 {
        if excess > 0.0 { excess * excess / (excess + 2.0 * self.count) } else { 0.0 }
    }

    fn highest_gain(&self, reach_hz: f64, step_hz: f64) -> f64 {
        let mut sums = vec![0.0; (2.0 * reach_hz / step_hz) as usize];
        self.periodograms
            .iter()
            .for_each(|one| one.add(self.first_hz - reach_hz, step_hz, &mut sums));
        let highest = sums.iter().map(|sum| sum.to_bits() as i32).fold(0, i32::max);
        self.gain_of(f64::from(f32::from_bits(highest as u32)) - self.count)
    }
}

impl<'a> Chooser<'a> {
    fn new(series: &'a [Series<'a>], alias_hz: f64) -> Self {
        let long = || series.iter().filter(|one| one.outputs.len() >= FEWEST_PULSES);
        let prf_hz = long().map(|one| one.bin_hz() * one.outputs.len() as f64).fold(0.0, f64::max);
        let bin_hz = long().map(Series::bin_hz).fold(f64::INFINITY, f64::min);
        Self {
            fitter: Fitter { series, bin_hz, work: Cell::new(0.0) },
            prf_hz,
            slowest_hz: SLOWEST_BINS * long().count() as f64
                / long().map(|one| one.bin_hz().recip()).sum::<f64>(),
            reach_hz: (FASTEST_MODULATION_PRFS * prf_hz).min(alias_hz / 2.0),
        }
    }

    /// The larger spectra that what `base` leaves speaks for.
    fn extensions(&self, base: &Fitted) -> Vec<Fitted> {
        let (series, spectrum) = (self.fitter.series, &base.spectrum);
        let left = Left {
            periodograms: (series.iter().zip(&base.series))
                .map(|(one, fit)| Periodogram::new(one.times_s, &fit.residuals, fit.level))
                .collect(),
            count: series.iter().filter(|one| one.outputs.len() > 1).count() as f64,
            first_hz: spectrum.lines[0].shift_hz,
        };
        // Jitter may stand for many lines, each of which is then low against it.
        let is_promising = |gain: f64, cost: f64| gain > cost || spectrum.jitter > 0.0;
        let near_hz = 0.7 * self.fitter.bin_hz;
        let is_wide = spectrum.wide().is_none()
            && is_promising(left.excess(near_hz) + left.excess(-near_hz), 3.0 * POWER_COST);
        let mut all = Vec::from_iter(is_wide.then(|| self.with_width(base)).flatten());
        if spectrum.lines.len() >= MOST_LINES {
            return all;
        }

        let mut nominees =
            vec![self.single_peaks(base, &left), self.related_lines(spectrum, &left)];
        // No lone line costs less than this, and a steady echo seldom leaves so much.
        let may_have_line = is_promising(
            left.highest_gain(self.reach_hz, self.fitter.bin_hz / 4.0),
            POWER_COST + 1.0,
        );
        let sides = [[1.0], [-1.0]].into_iter().filter(|_| may_have_line);
        if let Some((gain, lines)) = sides
            .filter_map(|side| self.best_comb(spectrum, &left, &side))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|lone| is_promising(lone.0, lone.1[0].cost / 2.0))
        {
            let orders: Vec<f64> =
                (1..=MOST_ORDERS).flat_map(|order| [f64::from(order), -f64::from(order)]).collect();
            let combs = [&orders[..2], &orders]
                .into_iter()
                .filter_map(|orders| self.best_comb(spectrum, &left, orders));
            let mut least = gain;
            nominees.push(lines);
            nominees.extend(
                combs
                    .filter(|comb| {
                        std::mem::replace(&mut least, comb.0.max(gain)) + POWER_COST < comb.0
                    })
                    .map(|comb| comb.1),
            );
        }
        let fitted = |lines: Vec<Line>| {
            self.pruned(self.fitter.improve(self.fitter.fit(spectrum.with(lines)), 2))
        };
        all.extend(nominees.into_iter().filter(|lines| !lines.is_empty()).map(fitted));
        all
    }

    fn is_free(&self, spectrum: &Spectrum, shift_hz: f64) -> bool {
        spectrum.lines.iter().all(|line| {
            line.only.is_some() || (line.shift_hz - shift_hz).abs() > 0.7 * self.slowest_hz
        })
    }

    /// The lines at these multiples of one rate that gain the most together, with that gain.
    fn best_comb(
        &self,
        spectrum: &Spectrum,
        left: &Left,
        orders: &[f64],
    ) -> Option<(f64, Vec<Line>)> {
        let step_hz = self.fitter.bin_hz / (4.0 * (orders.len() as f64 / 2.0).max(1.0).sqrt());
        let teeth = |rate_hz: f64| {
            let offsets_hz = orders
                .iter()
                .map(move |order| order * rate_hz)
                .take_while(|hz| hz.abs() <= self.reach_hz);
            let gains =
                offsets_hz.map(|offset_hz| (left.first_hz + offset_hz, left.gain(offset_hz)));
            gains.filter(|&(shift_hz, gain)| gain > 0.5 && self.is_free(spectrum, shift_hz))
        };
        let (mut best, steps) =
            ((0.0, 0.0), ((self.reach_hz - self.slowest_hz) / step_hz).ceil() as usize);
        self.fitter.work.set(
            self.fitter.work.get() + 8.0 * steps as f64 * left.count * (orders.len() as f64).sqrt(),
        );
        for rate_hz in (0..steps).map(|step| self.slowest_hz + step as f64 * step_hz) {
            let gain: f64 = teeth(rate_hz).map(|tooth| tooth.1 - 0.5).sum();
            // Of two that are alike, the slower is the likelier.
            best = if gain > 1.02 * best.0 { (gain, rate_hz) } else { best };
        }
        // Each factor of e in the rate is as likely, and the teeth share that cost.
        let (gain, rate_hz) = Some(best).filter(|best| best.0 > 0.0)?;
        let cost = ((4.0 * rate_hz / self.fitter.bin_hz).ln() + POWER_COST + 0.5 * gain.ln_1p())
            / teeth(rate_hz).count() as f64;
        Some((gain, teeth(rate_hz).map(|tooth| Line::sharp(tooth.0, cost + POWER_COST)).collect()))
    }

    /// The lines that stand out at the sums and differences of the known ones' offsets.
    fn related_lines(&self, spectrum: &Spectrum, left: &Left) -> Vec<Line> {
        let sharp = spectrum.lines.iter().filter(|line| line.is_sharp_in_all());
        let offsets_hz: Vec<f64> = sharp.map(|line| line.shift_hz - left.first_hz).collect();
        let pairs = offsets_hz.iter().flat_map(|one| {
            offsets_hz.iter().map(move |other| [one + other, one - other, -one - other])
        });
        let cost = POWER_COST + (offsets_hz.len() as f64).ln();
        let mut places: Vec<_> = pairs
            .flatten()
            .map(|hz| (left.gain(hz), left.first_hz + hz))
            .filter(|place| place.0 > cost / 2.0)
            .collect();
        places.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let mut more = spectrum.clone();
        for (_, shift_hz) in places {
            if self.is_free(&more, shift_hz)
                && more.lines.len() < MOST_LINES.min(spectrum.lines.len() + 4)
            {
                more.lines.push(Line::sharp(shift_hz, cost));
            }
        }
        more.lines.split_off(spectrum.lines.len())
    }

    /// The peaks of single series.
    fn single_peaks(&self, base: &Fitted, left: &Left) -> Vec<Line> {
        let peak = |(place, periodogram): (usize, &Periodogram)| {
            let ((shift_hz, power), cost) =
                (periodogram.peak(), periodogram.bins().ln() + POWER_COST / 2.0);
            let is_clear =
                base.series[place].freedom >= FEWEST_PULSES as f64 - 1.0 && power > cost + 1.0;
            is_clear.then(|| Line {
                only: Some(place),
                ..Line::sharp(shift_hz, cost + 0.5 * power.ln_1p())
            })
        };
        left.periodograms.iter().enumerate().filter_map(peak).collect()
    }

    /// Without the lines that later ones have made needless.
    fn pruned(&self, fitted: Fitted) -> Fitted {
        let is_needed = |(place, (line, fit)): &(usize, (&Line, &super::spectrum::LineFit))| {
            let series = if line.only.is_some() { 1.0 } else { self.fitter.series.len() as f64 };
            *place == 0 || line.width_hz > 0.0 || fit.score > series + POWER_COST
        };
        let needed = fitted.spectrum.lines.iter().zip(&fitted.lines).enumerate().filter(is_needed);
        let lines: Vec<Line> = needed.map(|(_, (line, _))| *line).collect();
        if lines.len() == fitted.lines.len() {
            return fitted;
        }
        let fewer = self.fitter.improve(self.fitter.fit(Spectrum { lines, ..fitted.spectrum }), 1);
        if fewer.evidence > fitted.evidence { fewer } else { fitted }
    }

    /// Widths are tried a factor of two apart, for as long as the evidence rises.
    fn with_width(&self, base: &Fitted) -> Option<Fitted> {
        let (fitter, mut best, mut width_hz) =
            (&self.fitter, None::<Fitted>, 0.03 * self.fitter.bin_hz);
        while width_hz < (self.prf_hz / 12.0).min(1.5 * self.slowest_hz) {
            let line = Line {
                width_hz,
                is_own: true,
                ..Line::sharp(base.spectrum.lines[0].shift_hz, 2.0 * POWER_COST)
            };
            let wider = fitter.improve(fitter.fit(base.spectrum.with([line])), 3);
            if best.as_ref().is_some_and(|best| best.evidence > wider.evidence + POWER_COST) {
                break;
            }
            best = best.filter(|best| best.evidence > wider.evidence).or(Some(wider));
            width_hz *= 2.0;
        }
        // The strongest line of a wide spectrum need not lie in its middle.
        let place = base.spectrum.lines.len();
        let step_hz = best.as_ref()?.spectrum.lines[place].width_hz / 2.0;
        let centred = fitter.with_best(best?, step_hz, &move_body).0;
        Some(
            fitter
                .with_best(centred, step_hz / 2.0, &|spectrum, hz| {
                    spectrum.lines[place].width_hz += hz
                })
                .0,
        )
    }

    /// The middle of a spectrum that has a width. A random gain's mean shift lies off that by its width
    /// over the root of the independent looks in the dwell.
    fn middle_hz(&self, fitted: Fitted, wide: Line) -> (Fitted, (f64, f64)) {
        let (fitted, sigma_hz) = self.fitter.with_best(fitted, wide.width_hz / 2.0, &move_body);
        let first = fitted.spectrum.lines[0];
        let dwell_s: f64 = self.fitter.series.iter().map(|one| one.bin_hz().recip()).sum();
        let wander_hz = wide.width_hz
            * (wide.share / (wide.share + first.share) / (1.0 + wide.width_hz * dwell_s)).sqrt();
        (fitted, (first.shift_hz, sigma_hz.min(self.fitter.bin_hz).max(wander_hz)))
    }

    /// Shares out the lines, and says what the echo's own make of each pulse.
    fn describe(&self, mut best: Fitted) -> Gain {
        let (fitter, mut gain) = (&self.fitter, Gain::default());
        let wide = best.spectrum.wide().map(|place| best.spectrum.lines[place]);
        if let Some(wide) = wide {
            let middle_hz;
            (best, middle_hz) = self.middle_hz(best, wide);
            gain.body_hz = Some(middle_hz);
        }
        let tooth = |place: usize| {
            let Line { shift_hz, share, .. } = best.spectrum.lines[place];
            let own = (best.lines[place].information.sqrt().recip().min(fitter.bin_hz), share);
            let (sigma_hz, share) = gain
                .body_hz
                .zip(wide)
                .filter(|_| place == 0)
                .map_or(own, |(body, wide)| (body.1, share + wide.share));
            Tooth { shift_hz, sigma_hz, share }
        };
        let teeth = |places: &[usize]| Teeth {
            all: places.iter().copied().map(tooth).collect(),
            bin_hz: fitter.bin_hz,
        };
        let sharp = Vec::from_iter(
            (0..best.lines.len()).filter(|&place| best.spectrum.lines[place].is_sharp_in_all()),
        );
        let own = Vec::from_iter(
            sharp
                .iter()
                .zip(teeth(&sharp).related())
                .filter_map(|(&place, is_own)| is_own.then_some(place)),
        );
        let own_teeth = teeth(&own);
        gain.lines_hz = own_teeth.all.iter().map(|tooth| tooth.shift_hz).collect();
        if let Some(comb) = own_teeth.comb(self.slowest_hz) {
            let sidebands: f64 = own_teeth.all[1..].iter().map(|tooth| tooth.share).sum();
            let is_plain = sidebands > WEAKEST_MODULATION
                && wide.is_none_or(|wide| comb.rate_hz.0 > 6.0 * wide.width_hz);
            gain.modulation_hz = is_plain.then_some(comb.rate_hz);
            gain.body_hz = gain.body_hz.filter(|_| !is_plain).or(Some(comb.body_hz));
            own.iter().for_each(|&place| best.spectrum.lines[place].is_own = true);
            best = fitter.fit(best.spectrum);
        }
        let others = best.spectrum.lines.iter().filter(|line| !line.is_own);
        gain.unexplained = best.spectrum.jitter + others.map(|line| line.share).sum::<f64>();
        gain.evidence = best.evidence
            + fitter.series.iter().map(|one| one.gram.power(&one.outputs)).sum::<f64>();

        let (mut unsteady, mut freedom) = (0.0, 0.0);
        for (fit, one) in best.series.into_iter().zip(fitter.series) {
            let (kept, floor) =
                (dot(&fit.gains, &one.gram.times(&fit.gains)).re, fit.power / fit.freedom.max(1.0));
            let matched = dot(&fit.gains, &one.outputs).norm_sqr() / kept.max(f64::MIN_POSITIVE);
            let jitter =
                |(left, energy): (&Complex64, &f64)| left / energy * (1.0 - fit.level.recip());
            let (is_long, further) =
                (one.outputs.len() >= FEWEST_PULSES, (fit.own_freedom - 1.0).max(0.0));
            (unsteady, freedom) = (unsteady + matched - one.steady_score(), freedom + further);
            gain.series.push(SeriesGain {
                jitters: fit.residuals.iter().zip(&one.gram.energies).map(jitter).collect(),
                outputs: (fit.gains.iter().zip(&fit.residuals).zip(&one.gram.energies))
                    .map(|((gain, left), energy)| (gain * energy + left) / energy.sqrt())
                    .collect(),
                score: (matched - further * fit.level).max(0.0),
                floor: if is_long {
                    Level { over_noise: floor, freedom: fit.freedom }
                } else {
                    Level::default()
                },
                gains: fit.gains,
                burst: one.burst,
                pulses: one.pulses.to_vec(),
            });
        }
        let unsteadiness = if wide.is_some() { unsteady.max(0.0) / freedom.max(1.0) } else { 0.0 };
        Gain { unsteadiness, work: fitter.work.get(), ..gain }
    }
}

/// Moves the first line, with its width.
fn move_body(spectrum: &mut Spectrum, offset_hz: f64) {
    spectrum
        .lines
        .iter_mut()
        .filter(|line| line.is_own)
        .for_each(|line| line.shift_hz += offset_hz);
}
