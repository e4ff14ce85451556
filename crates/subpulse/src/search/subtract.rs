//! Removes an echo from the samples, and puts it back.
//!
//! A strong echo differs from its model by more than the noise, and what is left would be taken for
//! targets. So its by-products are fitted with it:
//! - the receiver's filter, as delayed copies, and a gain that changes along the pulse, as tapers;
//! - fading and phase noise, as a gain for each pulse;
//! - aliasing, which changes the shape with each sample that the echo walks;
//! - its I/Q image.
//!
//! What an echo does to samples that it drives to the converter's limit is not fitted. They are given up.

use num_complex::Complex64;
use subpulse_compress::direct::turn;

use super::fit::Fit;
use super::shape::{Part, Parts, Shape};
use super::unsteady::Strays;
use crate::Error;
use crate::model::Track;
use crate::residual::Residual;
use crate::tuning::{CLIPPED_SHARE, DRIFT_ERROR, MOST_COPIES, SHAPE_ERROR, STRONG};

/// What was taken out of one burst.
#[derive(Debug, Clone, Default)]
pub(super) struct Removal {
    shapes: Vec<Shape>,
    is_shaped: bool,
}

impl Removal {
    pub(super) fn is_shaped(&self) -> bool {
        self.is_shaped
    }
}

/// How closely an echo is followed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Detail {
    /// By the model alone.
    Plain,
    /// With its by-products, if it is strong.
    Shaped,
    /// And with a free amplitude in each pulse.
    PulseByPulse,
}

pub(super) fn subtract(
    residual: &mut Residual<'_>,
    fit: &Fit,
    detail: Detail,
) -> Result<Vec<Removal>, Error> {
    (0..fit.looks.len()).map(|place| subtract_burst(residual, fit, place, detail)).collect()
}

fn subtract_burst(
    residual: &mut Residual<'_>,
    fit: &Fit,
    place: usize,
    detail: Detail,
) -> Result<Removal, Error> {
    let (layout, track, look) = (residual.layout(), fit.track, &fit.looks[place]);
    let (burst, mut snr, mut gains) = (&layout.bursts[place], look.snr(), Vec::new());
    if look.energy <= 0.0 {
        return Ok(Removal::default());
    } else if detail == Detail::PulseByPulse {
        residual.look(track, burst);
        let outputs = residual.outputs(burst).iter();
        gains.extend(
            outputs.clone().map(|output| output.value / output.energy.max(f64::MIN_POSITIVE)),
        );
        snr =
            outputs.zip(&gains).map(|(output, gain)| gain.norm_sqr() * output.energy).sum::<f64>()
                / look.noise;
    } else if detail == Detail::Shaped && snr > STRONG {
        gains = pulse_gains(residual, track, place, snr)?;
    }
    let (is_shaped, expected) = (detail != Detail::Plain && snr > STRONG, snr * SHAPE_ERROR);
    let side =
        if is_shaped { ((expected / 2.0).sqrt() as isize).min(MOST_COPIES as isize) } else { 0 };
    // An uncoded pulse is long, but the filter still acts on its edges sample by sample.
    let spacing = (0.15 / layout.template(burst).moments()[0].sqrt()).clamp(1.0, 1e3) as isize;
    let copies = |side: isize, middle: f64| -> Parts {
        (-side..=side)
            .map(|copy| {
                (
                    Part::Delayed(copy * spacing),
                    if copy == 0 { middle } else { expected / (copy * copy) as f64 },
                )
            })
            .collect()
    };
    let mut shapes = Vec::new();
    let mut take = |residual: &mut Residual<'_>, parts: Parts, is_image, gains| {
        let shape = Shape::fit(residual, (track, burst), &parts, is_image, gains);
        shape.add(residual, track, burst, -1.0);
        shapes.push(shape);
    };

    let mut parts = copies(side, f64::INFINITY);
    parts.extend(
        (1..=if is_shaped { 3 } else { 0 })
            .map(|degree| (Part::Tapered(degree), expected / (degree * degree) as f64)),
    );
    take(residual, parts, false, gains.clone());
    if is_shaped {
        take(residual, copies(side.min(1), expected), true, gains.clone());
        let walked = (layout.walk_per_hz * layout.after(track, burst.middle_s).doppler_hz
            / burst.bin_hz)
            .abs();
        for side_band in [-1.0, 1.0].into_iter().filter(|_| walked > 0.5) {
            let times_s = layout.times_s[burst.pulses.clone()].iter().enumerate();
            let gain = |(index, &time_s)| {
                gains.get(index).unwrap_or(&Complex64::ONE)
                    * turn(side_band * layout.after(track, time_s).lag)
            };
            take(residual, copies(side.min(3), expected), false, times_s.map(gain).collect());
        }
    }
    Ok(Removal { shapes, is_shaped })
}

/// If an echo of this `strength` is clipped in some bursts, blanks it there, and says so.
pub(super) fn blank_clipped(residual: &mut Residual<'_>, fit: &Fit, strength: f64) -> bool {
    let (Some(limit), layout) = (residual.clipping_limit(), residual.layout()) else {
        return false;
    };
    let mut is_any = false;
    for (burst, look) in layout.bursts.iter().zip(&fit.looks).filter(|(_, look)| look.kept > 0.0) {
        let samples =
            look.energy / layout.template(burst).energy() * layout.template(burst).taps() as f64;
        if look.power / look.kept * strength / fit.score > (CLIPPED_SHARE * limit).powi(2) * samples
        {
            residual.blank(fit.track, burst);
            is_any = true;
        }
    }
    is_any
}

pub(super) fn restore(residual: &mut Residual<'_>, track: Track, removals: &[Removal]) {
    for (burst, removal) in residual.layout().bursts.iter().zip(removals) {
        removal.shapes.iter().for_each(|shape| shape.add(residual, track, burst, 1.0));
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
    // Of a white spectrum, that estimate is seldom under 0.4 of the mean.
    if strays
        .pedestal(residual, place)?
        .clear()
        .is_some_and(|level| level * strays.noise > 0.4 * power)
    {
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
