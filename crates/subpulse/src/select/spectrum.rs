//! An echo's gain from pulse to pulse as a Gaussian process: some lines, a width, and white jitter.
//!
//! Each line has its own amplitude in each burst, drawn with a variance that all bursts share. The
//! marginal likelihood then has a closed form, in which a line that is not needed costs the log of its
//! expected score.

use std::cell::Cell;
use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use subpulse_compress::direct::turn;

use super::patch::{Series, dot};

/// A Gaussian spectrum is cut off so many widths out, 44 dB down.
const WIDTHS: f64 = 4.5;
/// It is made of tones at most so many bins apart. Closer ones would say nothing new within a burst.
const TONE_STEP_BINS: f64 = 0.7;
/// A power that is fitted costs about this much: its prior is some tens of times wider than its error.
pub(super) const POWER_COST: f64 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Line {
    /// From the patch's motion.
    pub(super) shift_hz: f64,
    /// Of a Gaussian spectrum about that shift, as fading gives; 0 for a sharp line.
    pub(super) width_hz: f64,
    /// The share of a series' score that it is expected to hold.
    pub(super) share: f64,
    /// The one series that has it. An echo far off in speed is at an unrelated shift in each.
    pub(super) only: Option<usize>,
    /// It is the echo's, and not another's in the same cell.
    pub(super) is_own: bool,
    /// The log of the odds against its shift and power, before the samples were seen.
    pub(super) cost: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Spectrum {
    /// The first is the one that the patch's motion was fitted to.
    pub(super) lines: Vec<Line>,
    /// The share that is spread over all shifts.
    pub(super) jitter: f64,
}

/// What the series say of one line.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct LineFit {
    /// The power of its amplitudes over their weights, and the degrees of freedom that they took.
    power: f64,
    freedom: f64,
    /// The evidence's slope along its shift, and Fisher's information on that.
    slope: f64,
    pub(super) information: f64,
    pub(super) score: f64,
}

/// What a spectrum makes of one series.
#[derive(Debug, Clone, Default)]
pub(super) struct SeriesFit {
    /// The echo's own gain in each pulse, without jitter and other echoes.
    pub(super) gains: Vec<Complex64>,
    pub(super) residuals: Vec<Complex64>,
    /// The residuals' power, and their degrees of freedom.
    pub(super) power: f64,
    pub(super) freedom: f64,
    /// Of noise and jitter together, as the spectrum has it.
    pub(super) level: f64,
    /// The degrees of freedom that the own gains took.
    pub(super) own_freedom: f64,
}

/// A spectrum with its fit to each series.
#[derive(Debug, Clone)]
pub(super) struct Fitted {
    pub(super) spectrum: Spectrum,
    pub(super) series: Vec<SeriesFit>,
    pub(super) lines: Vec<LineFit>,
    /// The log of its marginal likelihood times its prior, but for a constant of the patch.
    pub(super) evidence: f64,
}

/// The series of a patch, and a count of the operations spent on them.
pub(super) struct Fitter<'a> {
    pub(super) series: &'a [Series<'a>],
    /// The finest of any series that has a spectrum; infinite if none has.
    pub(super) bin_hz: f64,
    pub(super) work: Cell<f64>,
}

impl Line {
    pub(super) fn sharp(shift_hz: f64, cost: f64) -> Self {
        Self { shift_hz, width_hz: 0.0, share: 0.2, only: None, is_own: false, cost }
    }

    pub(super) fn is_sharp_in_all(&self) -> bool {
        self.width_hz == 0.0 && self.only.is_none()
    }

    /// The shift and weight of each tone that it is made of.
    fn tones(&self, bin_hz: f64) -> impl Iterator<Item = (f64, f64)> {
        let step = (TONE_STEP_BINS * bin_hz / self.width_hz).min(1.5);
        let side = if self.width_hz > 0.0 { (WIDTHS / step).min(20.0) as i32 } else { 0 };
        (-side..=side).map(move |tone| f64::from(tone) * step).map(move |widths| {
            let weight =
                if side == 0 { 1.0 } else { step * (-widths * widths / 2.0).exp() / TAU.sqrt() };
            (self.shift_hz + widths * self.width_hz, weight)
        })
    }
}

impl Spectrum {
    pub(super) fn steady() -> Self {
        Self {
            lines: vec![Line { share: 1.0, is_own: true, ..Line::sharp(0.0, 0.0) }],
            jitter: 0.0,
        }
    }

    pub(super) fn with(&self, lines: impl IntoIterator<Item = Line>) -> Self {
        Self { lines: self.lines.iter().copied().chain(lines).collect(), ..*self }
    }

    /// The place of the line that has a width.
    pub(super) fn wide(&self) -> Option<usize> {
        self.lines.iter().position(|line| line.width_hz > 0.0)
    }
}

impl Fitter<'_> {
    pub(super) fn fit(&self, spectrum: Spectrum) -> Fitted {
        let of_jitter = if spectrum.jitter > 0.0 { POWER_COST } else { 0.0 };
        let mut fitted = Fitted {
            series: Vec::new(),
            lines: vec![LineFit::default(); spectrum.lines.len()],
            evidence: -of_jitter - spectrum.lines.iter().map(|line| line.cost).sum::<f64>(),
            spectrum,
        };
        (0..self.series.len()).for_each(|place| self.add_series(&mut fitted, place));
        fitted
    }

    fn add_series(&self, fitted: &mut Fitted, place: usize) {
        let (series, spectrum) = (&self.series[place], &fitted.spectrum);
        let (pulses, bin_hz) = (series.outputs.len(), series.bin_hz());
        let level = 1.0 + spectrum.jitter * series.score / pulses.max(1) as f64;
        let present = spectrum
            .lines
            .iter()
            .enumerate()
            .filter(|(_, line)| line.only.is_none_or(|only| only == place));
        let parts: Vec<_> = present
            .flat_map(|(index, line)| line.tones(bin_hz).map(move |tone| (index, tone)))
            .collect();
        let tone =
            |shift_hz: f64| series.times_s.iter().map(|time_s| turn(shift_hz * time_s)).collect();
        let tones: Vec<Vec<Complex64>> =
            parts.iter().map(|(_, (shift_hz, _))| tone(*shift_hz)).collect();
        let echoes: Vec<_> = tones.iter().map(|tone| series.gram.times(tone)).collect();
        let (count, each) = (parts.len(), parts.len() + 20 + 4 * series.gram.removed.len().min(16));
        self.work.set(self.work.get() + (2 * count * (each * pulses + count * count)) as f64 + 1e3);

        // 1. In units of each tone's prior, the normal matrix is I + Λ½ G Λ½ / level.
        let scale = |&(line, (_, weight)): &(usize, (f64, f64))| {
            (spectrum.lines[line].share * weight * series.score / level).sqrt()
        };
        let scales: Vec<f64> = parts.iter().map(scale).collect();
        let normal = DMatrix::from_fn(count, count, |row, column| match row.cmp(&column) {
            std::cmp::Ordering::Less => Complex64::ZERO,
            std::cmp::Ordering::Equal => {
                (1.0 + dot(&tones[row], &echoes[row]).re.max(0.0) * scales[row].powi(2)).into()
            }
            std::cmp::Ordering::Greater => {
                dot(&tones[row], &echoes[column]) * (scales[row] * scales[column])
            }
        });
        let (gains, residuals) = (vec![Complex64::ZERO; pulses], series.outputs.clone());
        let mut fit =
            SeriesFit { gains, residuals, freedom: series.freedom, level, ..SeriesFit::default() };
        let Some(factor) = normal.cholesky() else {
            fitted.evidence = f64::NEG_INFINITY;
            return fitted.series.push(fit);
        };

        // 2. The amplitudes, and what they leave.
        let sums =
            DVector::from_fn(count, |tone, _| dot(&tones[tone], &series.outputs) * scales[tone]);
        let (solved, inverse) = (factor.solve(&sums), factor.inverse());
        for (tone, &(line, (_, weight))) in parts.iter().enumerate() {
            let (amplitude, taken) = (solved[tone] * scales[tone], 1.0 - inverse[(tone, tone)].re);
            fit.residuals
                .iter_mut()
                .zip(&echoes[tone])
                .for_each(|(left, echo)| *left -= echo * amplitude);
            if spectrum.lines[line].is_own {
                fit.gains
                    .iter_mut()
                    .zip(&tones[tone])
                    .for_each(|(gain, tone)| *gain += tone * amplitude);
                fit.own_freedom += taken;
            }
            fitted.lines[line].power += amplitude.norm_sqr() / (weight * series.score);
            fitted.lines[line].freedom += taken;
            fit.freedom -= taken;
            fitted.evidence -=
                solved[tone].norm_sqr() / level + 2.0 * factor.l_dirty()[(tone, tone)].re.ln();
        }
        fit.power = series.gram.power(&fit.residuals);
        fitted.evidence -= fit.power / level + series.freedom * level.ln();

        // 3. How each line would rather lie. Only what no other tone could explain of it counts.
        let middle_s: f64 = series
            .times_s
            .iter()
            .zip(&series.gram.energies)
            .map(|(time_s, energy)| time_s * energy)
            .sum();
        let radians = || series.times_s.iter().map(|time_s| TAU * (time_s - middle_s));
        let spread: f64 = radians()
            .zip(&series.gram.energies)
            .map(|(radians, energy)| radians * radians * energy)
            .sum();
        for (tone, &(line, _)) in parts.iter().enumerate() {
            let (amplitude, line) = (solved[tone] * scales[tone], &mut fitted.lines[line]);
            let turned = tones[tone]
                .iter()
                .zip(&fit.residuals)
                .zip(radians())
                .map(|((tone, left), radians)| tone.conj() * left * radians);
            line.slope += 2.0 * (turned.sum::<Complex64>() * amplitude.conj()).im / level;
            line.information += 2.0 * amplitude.norm_sqr() * spread / level;
            line.score += solved[tone].norm_sqr() / (level * inverse[(tone, tone)].re);
        }
        fitted.series.push(fit);
    }

    /// Takes the powers towards their most likely values by MacKay's fixed point, and the sharp lines'
    /// shifts by Newton's steps. It stops once a pass gains little.
    pub(super) fn improve(&self, mut best: Fitted, passes: usize) -> Fitted {
        let (mut spectrum, mut step) = (self.updated(&best, 1.0), 1.0);
        for pass in 0..passes {
            let fitted = self.fit(spectrum);
            let gain = fitted.evidence - best.evidence;
            (best, step) = if gain > 0.0 { (fitted, step) } else { (best, step / 3.0) };
            if gain.abs() < 0.3 || pass + 1 == passes {
                break;
            }
            spectrum = self.updated(&best, step);
        }
        best
    }

    fn updated(&self, fitted: &Fitted, step: f64) -> Spectrum {
        let mut spectrum = fitted.spectrum.clone();
        let moves = spectrum.lines.len() > 1;
        let wide = spectrum.wide();
        for (place, (line, fit)) in spectrum.lines.iter_mut().zip(&fitted.lines).enumerate() {
            line.share = (fit.power / fit.freedom.max(1e-9)).clamp(1e-9, 10.0);
            if moves
                && line.width_hz == 0.0
                && (place > 0 || wide.is_none())
                && fit.information > 0.0
            {
                line.shift_hz += step
                    * (fit.slope / fit.information).clamp(-0.25 * self.bin_hz, 0.25 * self.bin_hz);
            }
        }
        let (mut excess, mut freedom, mut expected) = (0.0, 0.0, 0.0);
        for (fit, one) in fitted.series.iter().zip(self.series).filter(|pair| pair.1.freedom > 0.0)
        {
            (excess, freedom) = (excess + fit.power - fit.freedom, freedom + fit.freedom);
            expected += fit.freedom * one.score / one.outputs.len() as f64;
        }
        // An excess of this much gains as much evidence as jitter costs.
        let is_clear = freedom >= 1.0 && excess > (2.0 * POWER_COST * freedom).sqrt();
        Spectrum { jitter: if is_clear { excess / expected } else { 0.0 }, ..spectrum }
    }

    /// Lets `change` move a spectrum to the vertex of the evidence, which it probes `step` to each side.
    /// Also gives the standard error of that move.
    pub(super) fn with_best(
        &self,
        fitted: Fitted,
        step: f64,
        change: &dyn Fn(&mut Spectrum, f64),
    ) -> (Fitted, f64) {
        let moved = |offset: f64| {
            let mut spectrum = fitted.spectrum.clone();
            change(&mut spectrum, offset);
            self.fit(spectrum)
        };
        let (below, above) = (moved(-step).evidence, moved(step).evidence);
        let bend = (2.0 * fitted.evidence - below - above).max(f64::MIN_POSITIVE);
        let best = moved(step * ((above - below) / (2.0 * bend)).clamp(-2.0, 2.0));
        (if best.evidence > fitted.evidence { best } else { fitted }, step / bend.sqrt())
    }
}
