//! Removes a target from the samples, and puts it back.
//!
//! A strong echo differs from its model by more than the noise: the receiver's filter is not known,
//! and no target or transmitter is quite steady. Such an echo is fitted with delayed copies of the
//! model too, and with a gain for each pulse. A receiver that samples about once a chip also aliases,
//! which makes the shape change with each sample that the echo walks.

use nalgebra::{DMatrix, DVector};
use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{accumulate, correlate, narrow, overlap, turn, widen};

use super::fit::Fit;
use super::unsteady::Strays;
use crate::Error;
use crate::model::{BurstLayout, Track};
use crate::residual::Residual;
use crate::tuning::{DRIFT_ERROR, MOST_COPIES, SHAPE_ERROR, STRONG};

/// What was taken out of one burst.
#[derive(Debug, Clone, Default)]
pub(super) struct Removal(Vec<Term>);

/// An echo of some shape, with a gain for each pulse.
#[derive(Debug, Clone)]
struct Term {
    /// The amplitudes of copies at equal spacing, with the echo itself in the middle.
    copies: Vec<Complex64>,
    spacing: isize,
    /// Of each of the burst's pulses; empty if all are 1.
    gains: Vec<Complex64>,
}

/// Subtracts a fitted target; with `shaped`, a strong one gets its shape fitted as well.
pub(super) fn subtract(
    residual: &mut Residual<'_>,
    fit: &Fit,
    shaped: bool,
) -> Result<Vec<Removal>, Error> {
    let (layout, mut removals) = (residual.layout(), Vec::new());
    for (place, (burst, look)) in layout.bursts.iter().zip(&fit.looks).enumerate() {
        let (snr, mut terms) = (look.snr(), Vec::new());
        let is_strong = shaped && snr > STRONG;
        let gains =
            if is_strong { pulse_gains(residual, fit.track, place, snr)? } else { Vec::new() };
        let side = if is_strong {
            ((snr * SHAPE_ERROR / 2.0).sqrt() as usize).min(MOST_COPIES)
        } else {
            0
        };
        // An uncoded pulse is long, but the filter still acts on its edges sample by sample.
        let spacing = (0.15 / layout.template(burst).moments()[0].sqrt()).clamp(1.0, 1e3) as isize;
        let mut take = |residual: &mut Residual<'_>, side: usize, gains, expected: [f64; 2]| {
            let mut term = Term { copies: vec![Complex64::ZERO; 2 * side + 1], spacing, gains };
            term.project(residual, fit.track, burst, expected);
            term.add(residual, fit.track, burst, -1.0);
            terms.push(term);
        };
        if look.energy > 0.0 {
            take(residual, side, gains.clone(), [f64::INFINITY, snr * SHAPE_ERROR]);
        }
        let walked = (layout.walk_per_hz * layout.after(fit.track, burst.middle_s).doppler_hz
            / burst.bin_hz)
            .abs();
        for side_band in if is_strong && walked > 0.5 { &[-1.0, 1.0][..] } else { &[] } {
            let times_s = layout.times_s[burst.pulses.clone()].iter().enumerate();
            let gain = |(index, &time_s)| {
                gains.get(index).unwrap_or(&Complex64::ONE)
                    * turn(side_band * layout.after(fit.track, time_s).lag)
            };
            take(residual, side.min(3), times_s.map(gain).collect(), [snr * SHAPE_ERROR; 2]);
        }
        removals.push(Removal(terms));
    }
    Ok(removals)
}

pub(super) fn restore(residual: &mut Residual<'_>, track: Track, removals: &[Removal]) {
    for (burst, removal) in residual.layout().bursts.iter().zip(removals) {
        removal.0.iter().for_each(|term| term.add(residual, track, burst, 1.0));
    }
}

/// Each pulse's gain against the steady echo: a slow drift, and what is spread over all Doppler bins.
/// Narrow peaks are left, since those are other targets.
fn pulse_gains(
    residual: &mut Residual<'_>,
    track: Track,
    place: usize,
    snr: f64,
) -> Result<Vec<Complex64>, Error> {
    let burst = &residual.layout().bursts[place];
    let mut strays = Strays::new(residual, track, burst);
    if strays.pulses() < 5 {
        return Ok(Vec::new());
    }
    let mut changes = vec![Complex64::ZERO; burst.pulses.len()];
    let times_s = &residual.layout().times_s[burst.pulses.clone()];
    let energies: Vec<f64> = strays.outputs.iter().map(|output| output.energy).collect();
    for (shape, expected) in drift_shapes(times_s, &energies).iter().zip(DRIFT_ERROR) {
        let sum: Complex64 =
            strays.outputs.iter().zip(shape).map(|(output, value)| output.value * value).sum();
        let amplitude = sum / (1.0 + (snr * expected).recip());
        for ((change, output), value) in changes.iter_mut().zip(&mut strays.outputs).zip(shape) {
            *change += amplitude * value;
            output.value -= amplitude * value * output.energy;
        }
    }
    let power = strays.power();
    // The median bin of a white spectrum is seldom under 0.4 of what its mean implies.
    if strays.pedestal(residual, place)?.is_some_and(|level| level > 0.4 * power) {
        let seen =
            changes.iter_mut().zip(&strays.outputs).filter(|(_, output)| output.energy > 0.0);
        seen.for_each(|(change, output)| {
            *change += output.value / output.energy * (1.0 - strays.noise / power).max(0.0)
        });
    }
    Ok(changes.iter().map(|change| 1.0 + change / strays.amplitude).collect())
}

/// The polynomials of degree 1 and 2 in time that are orthonormal under these weights, and
/// orthogonal to a constant.
fn drift_shapes(times_s: &[f64], weights: &[f64]) -> Vec<Vec<f64>> {
    let product = |a: &[f64], b: &[f64]| {
        a.iter().zip(b).zip(weights).map(|((a, b), weight)| a * b * weight).sum::<f64>()
    };
    let mut shapes: Vec<Vec<f64>> = Vec::new();
    for degree in 0..=DRIFT_ERROR.len() as i32 {
        let mut shape: Vec<f64> =
            times_s.iter().map(|time_s| (time_s - times_s[0]).powi(degree)).collect();
        for lower in &shapes {
            let shared = product(&shape, lower);
            shape.iter_mut().zip(lower).for_each(|(value, lower)| *value -= shared * lower);
        }
        let norm = product(&shape, &shape).sqrt();
        shapes.push(shape.iter().map(|value| value / norm).collect());
    }
    shapes.split_off(1)
}

impl Removal {
    pub(super) fn is_shaped(&self) -> bool {
        self.0.first().is_some_and(|term| term.copies.len() > 1)
    }
}

impl Term {
    /// In samples.
    fn delay(&self, copy: usize) -> isize {
        (copy as isize - (self.copies.len() / 2) as isize) * self.spacing
    }

    fn gain(&self, burst: &BurstLayout, pulse: usize) -> Complex64 {
        self.gains.get(pulse - burst.pulses.start).copied().unwrap_or(Complex64::ONE)
    }

    fn add(&self, residual: &mut Residual<'_>, track: Track, burst: &BurstLayout, sign: f64) {
        residual.add(track, burst, -self.delay(0), |echo, row| {
            let gain = echo.gain * self.gain(burst, echo.pulse) * sign;
            for (copy, amplitude) in self.copies.iter().enumerate() {
                accumulate(
                    row,
                    echo.start + self.delay(copy),
                    echo.samples,
                    narrow(amplitude * gain),
                );
            }
        });
    }

    /// Sets the copies' amplitudes by least squares, each held back by the score that it is
    /// `expected` to hold: that of the middle one, and that of its neighbours.
    fn project(
        &mut self,
        residual: &mut Residual<'_>,
        track: Track,
        burst: &BurstLayout,
        expected: [f64; 2],
    ) {
        let (copies, mut gram) = (self.copies.len(), self.gram(residual, track, burst));
        let (mut sums, mut energy) = (DVector::<Complex64>::zeros(copies), 0.0);
        residual.each_echo(track, burst.pulses.clone(), |echo, row| {
            let gain = echo.gain * self.gain(burst, echo.pulse);
            for (copy, sum) in sums.iter_mut().enumerate() {
                *sum += widen(correlate(row, echo.start + self.delay(copy), echo.samples))
                    * gain.conj();
            }
            energy += echo.energy * gain.norm_sqr();
        });
        for copy in 0..copies {
            // The constants keep the system solvable in spite of single-precision sums.
            gram[(copy, copy)] += energy
                * match copy.abs_diff(copies / 2) as f64 {
                    0.0 => expected[0].recip() + 1e-6,
                    apart => apart * apart / expected[1] + 1e-5,
                };
        }
        let solved = gram.cholesky().map(|factor| factor.solve(&sums));
        self.copies = solved
            .filter(|all| all.iter().all(|one| one.is_finite()))
            .map_or(Vec::new(), |all| all.data.into());
    }

    /// The inner products of the copies, as the gate and the clutter notch leave them.
    fn gram(
        &self,
        residual: &mut Residual<'_>,
        track: Track,
        burst: &BurstLayout,
    ) -> DMatrix<Complex64> {
        let (layout, copies) = (residual.layout(), self.copies.len());
        let (gate, margin) = (layout.gate_samples(), -self.delay(0));
        let mut gram = DMatrix::<Complex64>::zeros(copies, copies);
        let mut add = |start: isize, echo: &[Complex32], weight: f64| {
            for column in 0..copies {
                let (in_row, in_echo) = overlap(gate, start + self.delay(column), echo.len());
                for row in column..copies {
                    let offset = start + self.delay(row) - in_row.start as isize;
                    gram[(row, column)] +=
                        widen(correlate(&echo[in_echo.clone()], offset, echo)) * weight;
                }
            }
        };
        let (reach, is_filtered) = (layout.reach(track), residual.is_filtered());
        let pulses = residual.pulses(burst).map(|(pulse, _)| pulse).collect::<Vec<_>>();
        if !burst.is_mixed
            && !is_filtered
            && reach.start > margin as f64
            && reach.end + (margin as f64) < gate as f64
        {
            let (weight, middle) = (
                pulses.iter().map(|&pulse| self.gain(burst, pulse).norm_sqr()).sum(),
                pulses[pulses.len() / 2],
            );
            residual.each_echo(track, middle..middle + 1, |echo, _| {
                add(echo.start, echo.samples, weight)
            });
        } else {
            let first = (reach.start as isize).max(-margin);
            let mut sum =
                vec![
                    Complex32::ZERO;
                    ((reach.end as isize).min(gate as isize + margin) - first).max(0) as usize + 8
                ];
            residual.each_echo(track, burst.pulses.clone(), |echo, _| {
                let gain = echo.gain * self.gain(burst, echo.pulse);
                add(echo.start, echo.samples, gain.norm_sqr());
                accumulate(&mut sum, echo.start - first, echo.samples, narrow(gain));
            });
            if is_filtered {
                add(first, &sum, -1.0 / pulses.len() as f64);
            }
        }
        (0..copies).for_each(|copy| gram[(copy, copy)] = Complex64::from(gram[(copy, copy)].re));
        gram
    }
}
