//! Whether a dwell's rows are shifted against its bursts, as they are once a recorder has lost some.
//!
//! An echo's phase steps by another amount in each burst. If those steps change some rows before or
//! after the bursts do, every fold is scored on a mixture of PRFs, and the best may be any.

use std::ops::Range;

use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{narrow, turn};
use subpulse_compress::{Dft, Scratch};

use crate::Error;
use crate::estimate::Fit;
use crate::residual::Residual;

/// An echo whose fit explains this share of its pulses' power is where it should be.
const EXPLAINED: f64 = 0.75;
/// A shift must score this much more: among its few hundred trials, noise then wins once in a million.
const LEAST_GAIN: f64 = 20.0;
/// And it must explain this share of what the bursts as described leave.
const REGAINED: f64 = 0.6;
/// Tones cut at the right rows explain this share of an echo, though their shifts lie on a grid.
const AS_WELL: f64 = 0.9;
/// Shifts are tried a row apart, or in this many steps.
const MOST_SHIFTS: usize = 128;

/// The rows by which the bursts come early, judged from the strongest echo before any is cancelled.
/// A shift must also explain nearly the score `of_lines` that its gain does with the rows in place.
pub(super) fn rows_early(
    residual: &mut Residual<'_>,
    fit: &Fit,
    of_lines: f64,
) -> Result<Option<usize>, Error> {
    let layout = residual.layout();
    if residual.plan().coverage.has_one_prf
        || layout.templates.is_partial()
        || !layout.bursts.iter().all(|burst| burst.is_even)
    {
        return Ok(None);
    }
    // Each pulse's output over the noise, with the phase that it has in the samples.
    let (motion, rows) = (fit.motion, layout.times_s.len());
    let mut outputs = vec![Complex32::ZERO; rows];
    for burst in &layout.bursts {
        let look = residual.look(motion, burst);
        for (pulse, output) in burst
            .pulses
            .clone()
            .zip(residual.outputs(burst))
            .filter(|(_, output)| output.energy > 0.0)
        {
            let time_s = layout.times_s[pulse];
            let phase: Complex64 =
                turn((motion.doppler_hz + motion.rate_hz_per_s * time_s / 2.0) * time_s);
            outputs[pulse] = narrow(output.value * phase / (output.energy * look.noise).sqrt());
        }
    }
    let held = outputs.iter().map(|output| f64::from(output.norm_sqr())).sum::<f64>() - rows as f64;
    // What noise adds to that is known only to the root of the number of pulses.
    if fit.score > EXPLAINED * held
        || held < (2.0 * LEAST_GAIN).max(fit.score + 3.0 * (rows as f64).sqrt())
    {
        return Ok(None);
    }

    let starts: Vec<usize> =
        layout.bursts.iter().map(|burst| burst.pulses.start).chain([rows]).collect();
    let longest = starts.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(1);
    let (dft, mut scratch) = (Dft::new((4 * longest).next_power_of_two())?, Scratch::default());
    let mut as_a_tone = |span: Range<usize>| -> Result<f64, Error> {
        let mut spectrum = outputs[span.clone()].to_vec();
        spectrum.resize(dft.length(), Complex32::ZERO);
        dft.rows(&mut spectrum, &mut scratch)?;
        residual.spend(10.0 * dft.length() as f64);
        let highest = spectrum.iter().map(|value| value.norm_sqr()).fold(0.0, f32::max);
        // Noise alone gives about the log of the number of bins.
        Ok(f64::from(highest) / span.len().max(1) as f64 - (2.0 * span.len().max(1) as f64).ln())
    };
    let mut score = |edges: &[usize]| {
        edges.windows(2).map(|pair| as_a_tone(pair[0]..pair[1])).sum::<Result<f64, Error>>()
    };
    let described = score(&starts)?;
    let mut best = (described + LEAST_GAIN.max(REGAINED * (held - described)), None);
    best.0 = best.0.max(AS_WELL * of_lines - LEAST_GAIN);
    for early in (1..rows).step_by(rows.div_ceil(MOST_SHIFTS)) {
        // The rows were lost before this dwell, or in one of its first bursts.
        for unmoved in 0..(starts.len() - 2).min(4) {
            let moved = starts[unmoved + 1..].iter().map(|start| (start + rows - early) % rows);
            let mut edges: Vec<usize> =
                starts[..=unmoved].iter().copied().chain(moved).chain([rows]).collect();
            edges.sort_unstable();
            if unmoved == 0 || early < starts[unmoved + 1] - starts[unmoved] {
                let shifted = score(&edges)?;
                best = if shifted > best.0 { (shifted, Some(early)) } else { best };
            }
        }
    }
    Ok(best.1)
}
