//! The noise in a candidate's own filter, for a decision that hangs on it.
//!
//! The scan's levels come from other filters, count the candidate itself as noise, and take an echo
//! that the gate cuts for a whole one. Behind a narrow filter, or in a short gate, each of those
//! changes the false rate several times over. Here the spectrum of the samples without the
//! candidate is weighed by that of its own echo, as the matched filter does.

use num_complex::{Complex32, Complex64};
use subpulse_compress::Scratch;
use subpulse_compress::direct::{accumulate, correlate, energy, narrow, nearest, overlap, turn};

use crate::Error;
use crate::model::{BurstLayout, Motion, work};
use crate::residual::{Look, Residual};

/// So many independent values, over all bursts, give the level to 0.7%. No more pulses are taken than give them.
const ENOUGH_VALUES: f64 = 20_000.0;
const MOST_PULSES: usize = 32;
/// Noise whose samples two apart are less alike than this is flat over [`FLAT_BAND`].
const BROAD: f64 = 0.45;
/// In cycles a sample, to each side.
const FLAT_BAND: f64 = 0.1;
/// So many values give the width of the noise's spectrum to a tenth.
const TELLING_VALUES: f64 = 50.0;

/// An estimate of the noise, and the number of independent values behind it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct OwnNoise {
    pub(crate) level: f64,
    pub(crate) values: f64,
    /// The log of how much rarer its peaks are than white noise's, shared among the bursts.
    pub(crate) smoothness: f64,
}

impl OwnNoise {
    /// The scan's level, taken as exact.
    fn scanned(look: &Look) -> Self {
        Self { level: look.noise, values: 1e12, smoothness: 0.0 }
    }

    /// `amplitude` is that of the candidate's echo in this burst.
    pub(crate) fn measure(
        residual: &mut Residual<'_>,
        (motion, burst): (Motion, &BurstLayout),
        look: &Look,
        amplitude: Complex64,
    ) -> Result<Self, Error> {
        let (plan, layout) = (residual.plan(), residual.layout());
        let (dft, then, is_even) = (
            &plan.noise_dft,
            layout.after(motion, burst.middle_s),
            residual.burst_noise(burst).by_lag.is_even(),
        );
        let width = (dft.length() - layout.echo_length)
            .min(if is_even { layout.gate_samples() } else { 2 * layout.echo_length + 64 })
            .min(layout.gate_samples());
        let first_at = |lag: f64| {
            ((lag + (layout.template(burst).taps() as f64 - width as f64) / 2.0) as usize)
                .min(layout.gate_samples() - width)
        };
        let (first, is_scattered) =
            (first_at(layout.gate_lag(burst, then.lag)), layout.is_scattered(burst, then.lag));
        let values_a_row =
            (layout.bursts.len() * width) as f64 / layout.template(burst).correlated_samples();
        let used = (ENOUGH_VALUES / values_a_row).ceil().clamp(2.0, MOST_PULSES as f64) as usize;
        let last =
            residual.pulses(burst).take(used).last().map_or(burst.pulses.start, |(pulse, _)| pulse);
        let pulses = burst.pulses.start..last + 1;

        // Each pulse's samples without the candidate, and then its echo.
        let (mut rows, mut echo_energy, mut neighbours) =
            (Vec::with_capacity(2 * pulses.len() * dft.length()), 0.0, [0.0; 2]);
        residual.each_echo(motion, pulses.clone(), |echo, row| {
            let (start, first) =
                (rows.len(), if is_scattered { first_at(echo.start as f64) } else { first });
            rows.resize(start + 2 * dft.length(), Complex32::ZERO);
            let (samples, model) = rows[start..].split_at_mut(dft.length());
            samples[..width].copy_from_slice(&row[first..first + width]);
            accumulate(
                &mut samples[..width],
                echo.start - first as isize,
                echo.samples,
                narrow(-amplitude * look.kept * echo.gain),
            );
            let inside = &echo.samples[overlap(row.len(), echo.start, echo.samples.len()).1];
            model[..inside.len()].copy_from_slice(inside);
            let live = samples[..width]
                .iter()
                .map(|sample| u32::from((sample.re != 0.0) | (sample.im != 0.0)))
                .sum::<u32>();
            echo_energy += echo.energy * f64::from(live);
            neighbours = [
                neighbours[0] + energy(samples),
                neighbours[1] + f64::from(correlate(samples, 2, samples).re),
            ];
        });
        dft.rows(&mut rows, &mut Scratch::default())?;
        let count = rows.len() / (2 * dft.length());
        residual.spend(2.0 * count as f64 * work::of_fft(dft.length()));

        // A plain pulse's own band holds few values, and where the noise is broad a wider one serves.
        let cycles = then.doppler_hz / layout.radar().sample_rate_hz();
        let is_widened = layout.template(burst).cell() > 0.5 / FLAT_BAND
            && neighbours[1] < BROAD * neighbours[0]
            && cycles.abs() < FLAT_BAND;
        let is_near = |bin: usize| {
            let apart = bin as f64 / dft.length() as f64 - cycles;
            f32::from((apart - nearest(apart)).abs() < FLAT_BAND)
        };
        let near: Vec<f32> = (0..dft.length()).map(is_near).collect();
        let unit = look.noise.recip().clamp(1e-30, 1e30) as f32;
        let (mut products, mut weights) = (vec![0.0f32; dft.length()], vec![0.0f32; dft.length()]);
        for (samples, model) in
            rows.chunks_exact(2 * dft.length()).map(|pair| pair.split_at(dft.length()))
        {
            let flat = (energy(model) / (2.0 * FLAT_BAND * dft.length() as f64)) as f32;
            let bins =
                products.iter_mut().zip(&mut weights).zip(samples.iter().zip(model).zip(&near));
            for ((product, weights), ((sample, model), near)) in bins {
                let weight = if is_widened { flat * near } else { model.norm_sqr() };
                *weights += weight;
                *product += weight * (sample.norm_sqr() * unit);
            }
        }
        let [products, weights] =
            [(products, f64::from(unit).recip()), (weights, 1.0)].map(|(sums, scale)| {
                sums.into_iter().map(|sum| f64::from(sum) * scale).collect::<Vec<_>>()
            });
        let (sum, squares) = (
            products.iter().sum::<f64>(),
            products.iter().map(|product| product * product).sum::<f64>(),
        );
        // A mean of n periodograms has the mean square 1 + 1/n. The candidate took one value with it.
        let values = ((count + 1) as f64 * width as f64 / dft.length() as f64 * sum * sum
            / squares)
            .max(2.0);
        let removed = residual.conditioned().filter().removed_pulses(pulses, first..first + width);
        let level =
            sum / (dft.length() as f64 * echo_energy) / (1.0 - removed / count as f64).max(0.1)
                * values
                / (values - 1.0);
        if !level.is_normal() {
            return Ok(Self::scanned(look));
        }
        // Other returns raise this level, but hardly the scan's.
        let headroom =
            residual.burst_noise(burst).headroom(plan.scan.grid(burst.index), then.doppler_hz);
        let level = level.min(look.noise * headroom * (1.15 + 4.0 / values.sqrt()));
        // The filter's output crosses a level as often as its spectrum is wide (Rice 1944). Filters
        // at other shifts then see the same narrow band, and repeat its peaks as many times.
        let narrowing =
            if values > TELLING_VALUES { rms_width(&weights) / rms_width(&products) } else { 1.0 };
        Ok(Self {
            smoothness: 2.0 * narrowing.ln().max(0.0) / layout.bursts.len() as f64,
            level: if is_even { level } else { level.max(look.noise) },
            values: values - 1.0,
        })
    }
}

/// The width of a spectrum in radians a sample, from its correlation over one sample.
fn rms_width(powers: &[f64]) -> f64 {
    let step = turn((powers.len() as f64).recip());
    // Horner's rule, on every fourth bin at once.
    let stride = step.powu(4);
    let sums = powers.as_chunks::<4>().0.iter().rev().fold([Complex64::ZERO; 4], |sums, four| {
        std::array::from_fn(|bin| sums[bin] * stride + four[bin])
    });
    let sum = sums.iter().rev().fold(Complex64::ZERO, |sum, one| sum * step + one);
    let correlation = sum.norm() / powers.iter().sum::<f64>();
    (2.0 * (1.0 - correlation)).max(1e-9).sqrt()
}
