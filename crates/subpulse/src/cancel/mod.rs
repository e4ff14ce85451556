//! Takes an echo out of the samples, and puts it back.
//!
//! It is cancelled with the gain and the response that were selected. A strong echo still differs from
//! those by more than the noise, and what is left would be taken for targets. So these are fitted too:
//! - the receiver's filter, as delayed copies, and a gain that changes along the pulse, as tapers;
//! - aliasing, which changes the shape with each sample that the echo walks;
//! - its I/Q image;
//! - with an array, its motion across the beam.
//!
//! What an echo does to samples that it drives to the converter's limit is not fitted. They are given up.

mod shape;

use num_complex::Complex64;
use subpulse_compress::direct::turn;

use self::shape::{Part, Parts, Shape};
use crate::estimate::Fit;
use crate::model::BurstLayout;
use crate::residual::{Beam, Residual};
use crate::search::Decision;
use crate::select::dot;
use crate::tuning::{
    CLIPPED_SHARE, MOST_COPIES, RIPPLE_CELLS, SAMPLES_A_COPY, SHAPE_ERROR, SHAPED,
};

/// What was taken out of one burst.
#[derive(Debug, Clone, Default)]
pub(crate) struct Removal {
    shapes: Vec<Shape>,
    /// What changes with time in the channels, and the beam that holds that.
    drift: Option<(Beam, Shape)>,
    is_shaped: bool,
    /// All of its response in range was taken out.
    pub(crate) has_response: bool,
}

impl Removal {
    pub(crate) fn is_shaped(&self) -> bool {
        self.is_shaped
    }

    /// The amplitudes that were fitted.
    pub(crate) fn parts(&self) -> usize {
        self.shapes.iter().map(Shape::parts).sum()
    }

    /// Of each of the burst's pulses; empty if all are 1.
    pub(crate) fn gains(&self) -> &[Complex64] {
        self.shapes.first().map_or(&[], Shape::gains)
    }
}

/// How closely an echo is followed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    /// By its lines and its body alone. More could swallow a neighbour that is not yet found.
    Plain,
    /// With its jitter and ripple, and its by-products if it is strong.
    Shaped,
    /// And with a free amplitude in each pulse.
    PulseByPulse,
}

pub(crate) fn cancel(residual: &mut Residual<'_>, echo: &Decision, detail: Detail) -> Vec<Removal> {
    let mut all: Vec<_> = (0..echo.fit().looks.len())
        .map(|place| cancel_burst(residual, echo, place, detail))
        .collect();
    if let Some(aim) = echo.aim.as_ref().filter(|aim| !aim.drift.change.is_empty()) {
        let (layout, motion, beam) =
            (residual.layout(), echo.fit().motion, residual.beam_along(aim.drift.change.clone()));
        residual.steer(&beam);
        for (burst, removal) in
            layout.bursts.iter().zip(&mut all).filter(|one| !one.1.shapes.is_empty())
        {
            let gain = |(index, time_s): (usize, &f64)| {
                removal.gains().get(index).unwrap_or(&Complex64::ONE)
                    * ((time_s - aim.mean_s) * burst.bin_hz)
            };
            let gains = layout.times_s[burst.pulses.clone()].iter().enumerate().map(gain).collect();
            let shape = Shape::fit(
                residual,
                (motion, burst),
                &vec![(Part::Delayed(0), f64::INFINITY)],
                false,
                gains,
            );
            shape.add(residual, motion, burst, -1.0);
            removal.drift = Some((beam.clone(), shape));
        }
        residual.steer(&echo.beam);
    }
    all
}

/// Each pulse's gain as selected, with a mean power of 1; none where all are alike.
fn selected_gains(
    echo: &Decision,
    (place, burst): (usize, &BurstLayout),
    detail: Detail,
) -> Vec<Complex64> {
    let gain = &echo.selection.gain;
    let Some(own) = gain.series.iter().find(|one| one.burst == place) else { return Vec::new() };
    let has_jitter = detail == Detail::Shaped && own.floor.clear().is_some();
    if gain.is_steady() && !has_jitter {
        return Vec::new();
    }
    let mut gains = vec![Complex64::ZERO; burst.pulses.len()];
    for ((&pulse, lines), jitter) in own.pulses.iter().zip(&own.gains).zip(&own.jitters) {
        gains[pulse] = if has_jitter { lines + jitter } else { *lines };
    }
    let size = (dot(&gains, &gains).re / gains.len() as f64).sqrt().max(f64::MIN_POSITIVE);
    gains.into_iter().map(|gain| gain / size).collect()
}

fn cancel_burst(
    residual: &mut Residual<'_>,
    echo: &Decision,
    place: usize,
    detail: Detail,
) -> Removal {
    let (layout, motion, look) = (residual.layout(), echo.fit().motion, &echo.fit().looks[place]);
    let (burst, gain) = (&layout.bursts[place], &echo.selection.gain);
    if look.energy <= 0.0 {
        return Removal::default();
    }
    let (snr, gains) = if detail == Detail::PulseByPulse {
        residual.look(motion, burst);
        let outputs = residual.outputs(burst).iter();
        let gains: Vec<_> =
            outputs.clone().map(|one| one.value / one.energy.max(f64::MIN_POSITIVE)).collect();
        let power: f64 = outputs.zip(&gains).map(|(one, gain)| gain.norm_sqr() * one.energy).sum();
        (power / look.noise, gains)
    } else {
        let lines = gain.series.iter().find(|one| one.burst == place && !gain.is_steady());
        (
            lines.map_or(look.snr() / echo.selection.noise_share, |lines| lines.score),
            selected_gains(echo, (place, burst), detail),
        )
    };
    let (is_shaped, expected) = (detail != Detail::Plain && snr > SHAPED, snr * SHAPE_ERROR);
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
        let shape = Shape::fit(residual, (motion, burst), &parts, is_image, gains);
        shape.add(residual, motion, burst, -1.0);
        shapes.push(shape);
    };

    let (response, cells_a_copy) = (&echo.selection.response, spacing as f64 / layout.resolution);
    let of_response = |cells: f64| {
        response.of_body(cells)
            + if detail == Detail::Plain { 0.0 } else { response.of_ripple(cells) }
    };
    let reach = (0..=((RIPPLE_CELLS / cells_a_copy) as isize).min(MOST_COPIES as isize * 3))
        .rfind(|&copy| of_response(copy as f64 * cells_a_copy) > 0.0);
    // Each copy takes a value of noise with it, and the noise is measured on what is left.
    let most = (burst.pulses.len() * layout.template(burst).taps() / SAMPLES_A_COPY) as isize;
    let has_response = detail != Detail::Plain && reach.unwrap_or(0) <= side.max(most);
    let mut parts = copies(side.max(reach.unwrap_or(0).min(most)), f64::INFINITY);
    for (part, expected) in parts.iter_mut().filter(|_| most >= side) {
        if let Part::Delayed(delay) = *part {
            *expected += snr * cells_a_copy * of_response(delay as f64 / layout.resolution);
        }
    }
    parts.extend(
        (1..=if is_shaped { 3 } else { 0 })
            .map(|degree| (Part::Tapered(degree), expected / (degree * degree) as f64)),
    );
    take(residual, parts, false, gains.clone());
    if is_shaped {
        take(residual, copies(side.min(1), expected), true, gains.clone());
        let walked = (layout.walk_per_hz * layout.after(motion, burst.middle_s).doppler_hz
            / burst.bin_hz)
            .abs();
        for side_band in [-1.0, 1.0].into_iter().filter(|_| walked > 0.5) {
            let times_s = layout.times_s[burst.pulses.clone()].iter().enumerate();
            let gain = |(index, &time_s)| {
                gains.get(index).unwrap_or(&Complex64::ONE)
                    * turn(side_band * layout.after(motion, time_s).lag)
            };
            take(residual, copies(side.min(3), expected), false, times_s.map(gain).collect());
        }
    }
    Removal { shapes, drift: None, is_shaped, has_response }
}

/// If an echo of this `strength` is clipped in some bursts, blanks it there, and says so.
pub(crate) fn blank_clipped(residual: &mut Residual<'_>, fit: &Fit, strength: f64) -> bool {
    let (Some(limit), layout) = (residual.clipping_limit(), residual.layout()) else {
        return false;
    };
    let mut is_any = false;
    for (burst, look) in layout.bursts.iter().zip(&fit.looks).filter(|(_, look)| look.kept > 0.0) {
        let samples =
            look.energy / layout.template(burst).energy() * layout.template(burst).taps() as f64;
        if look.power / look.kept * strength / fit.score > (CLIPPED_SHARE * limit).powi(2) * samples
        {
            residual.blank(fit.motion, burst);
            is_any = true;
        }
    }
    is_any
}

/// It also steers to the echo.
pub(crate) fn restore(residual: &mut Residual<'_>, echo: &Decision, removals: &[Removal]) {
    let (motion, all) = (echo.fit().motion, residual.layout().bursts.iter().zip(removals));
    for (burst, (beam, shape)) in
        all.clone().filter_map(|(burst, removal)| Some((burst, removal.drift.as_ref()?)))
    {
        residual.steer(beam);
        shape.add(residual, motion, burst, 1.0);
    }
    residual.steer(&echo.beam);
    for (burst, removal) in all {
        removal.shapes.iter().for_each(|shape| shape.add(residual, motion, burst, 1.0));
    }
}

/// A short pulse leaks into its own cells and the next alone, but in no shape that a model foresees. So
/// those samples are given up. Says whether it was short.
pub(crate) fn blank_leakage(residual: &mut Residual<'_>, fit: &Fit) -> bool {
    let layout = residual.layout();
    let is_short = layout.longest_taps as f64 <= 2.0 * layout.resolution.max(1.0);
    let end = fit.motion.lag.max(layout.radar().lag(0.0))
        + layout.longest_taps as f64
        + layout.resolution.min(2.0);
    if is_short {
        residual.blank_columns(0..(end.round() as usize).min(layout.gate_samples()));
    }
    is_short
}
