//! Carriers: narrow peaks in a row's spectrum that last from one end of the gate to the other.
//!
//! Each row is fitted on its own, so a carrier may wander and need not keep its phase. Loud stretches
//! count for less, so an echo neither hides a carrier nor is taken for one.

use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::{correlate, fill_tone, multiply, narrow, widen};
use subpulse_compress::{Dft, Scratch};
use subpulse_detect::{dft_peak, median};

use crate::rows::{CHUNK, Rows, highest, push_chunk_powers, quantile};
use crate::{Error, Note, NoteKind};

/// The rows that are tried before all are.
const SAMPLED_ROWS: usize = 7;
/// The most carriers in a row.
const MOST_TONES: usize = 12;
/// A peak must pass the spectrum around it by this, as noise does in one row in thousands.
const PEAK: f32 = 22.0;
/// Under clutter it must do so by more: that has peaks of its own, which every row repeats.
const PEAK_IN_CLUTTER: f32 = 100.0;
/// The bins on each side that give that level.
const AROUND: usize = 24;
/// A carrier must show in each of this many parts of the row. A shorter gate has no carriers.
const PARTS: usize = 6;
/// The amplitude along the row is a polynomial of at most this degree, which follows a drift of a bin.
const HIGHEST_DEGREE: usize = 6;
/// Each further degree must explain this many times the noise.
const DEGREE_GAIN: f64 = 6.0;

#[derive(Debug, Default)]
pub(crate) struct Buffers {
    powers: Vec<f32>,
    weights: Vec<f32>,
    spectrum: Vec<Complex32>,
    carrier: Vec<Complex32>,
    /// The weighted row, turned so that the carrier stands still.
    turned: Vec<Complex32>,
    scratch: Scratch<f32>,
}

impl Buffers {
    fn turn(&mut self, row: &[Complex32], cycles: f64) {
        self.carrier.resize(row.len(), Complex32::ZERO);
        fill_tone(&mut self.carrier, Complex64::ONE, -cycles);
        self.turned.resize(row.len(), Complex32::ZERO);
        multiply(row, &self.carrier, &mut self.turned);
        self.turned.iter_mut().zip(&self.weights).for_each(|(value, weight)| *value *= weight);
    }
}

#[derive(Debug, Clone, Copy)]
struct Tone {
    cycles: f64,
    power: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Tones {
    pub(crate) dft: Dft<f32>,
    /// Within this many cycles a sample of zero, a long plain pulse's echo looks like a carrier.
    pub(crate) echo_band: f64,
    pub(crate) sample_rate_hz: f64,
}

impl Tones {
    /// Removes the carriers of all rows, and gives a note for each.
    pub(crate) fn remove(
        &self,
        rows: &mut Rows<'_>,
        has_clutter: bool,
        buffers: &mut Buffers,
    ) -> Result<Vec<Note>, Error> {
        let (mut seen, peak) = (0, if has_clutter { PEAK_IN_CLUTTER } else { PEAK });
        // Chance gives one row a peak now and then, but not two.
        let (needed, sampled) = (rows.used.len().div_ceil(3).min(2), rows.some(SAMPLED_ROWS));
        for (left, row) in (1..=sampled.clone().count()).rev().zip(sampled) {
            let is_open = rows.gate >= PARTS * CHUNK && (seen..seen + left).contains(&(needed - 1));
            seen += usize::from(is_open && self.strongest(rows.row(row), peak, buffers)?.is_some());
        }
        let is_any = seen >= needed;
        let (mut tones, mut noise) = (Vec::new(), Vec::new());
        for index in 0..if is_any { rows.used.len() } else { 0 } {
            let row = rows.used[index];
            let (first, mut floor) = (tones.len(), 0.0);
            while let Some((tone, level)) = self
                .strongest(rows.row(row), peak, buffers)?
                .filter(|_| tones.len() < first + MOST_TONES)
            {
                subtract(rows.row_mut(row), level, buffers);
                rows.blanks.clear(row, 0, &mut rows.samples[row * rows.gate..][..rows.gate]);
                tones.push(tone);
                floor = level;
            }
            // An echo that the carriers drowned has pulled their fits. Now it shows, and counts for less.
            for tone in tones[first..]
                .iter()
                .filter(|_| buffers.weights.iter().any(|&weight| weight > 0.0 && weight < 0.5))
                .collect::<Vec<_>>()
            {
                Self::weigh(rows.row(row), buffers);
                buffers.turn(rows.row(row), tone.cycles);
                subtract(rows.row_mut(row), floor, buffers);
                rows.blanks.clear(row, 0, &mut rows.samples[row * rows.gate..][..rows.gate]);
            }
            noise.push(f64::from(quantile(&mut buffers.powers, 0.5)));
        }
        Ok(self.notes(tones, median(&mut noise), rows))
    }

    /// Sets the weights of a row's samples: 1, less where it is loud, and 0 where it is blank.
    fn weigh(row: &[Complex32], buffers: &mut Buffers) {
        let Buffers { powers, weights, .. } = buffers;
        powers.clear();
        push_chunk_powers(row, powers);
        weights.clone_from(powers);
        let loud = 2.5 * quantile(weights, 0.5);
        weights.resize(row.len(), 0.0);
        for ((weights, chunk), &power) in
            weights.chunks_mut(CHUNK).zip(row.chunks(CHUNK)).zip(&*powers)
        {
            let weight = if power > loud { loud / power } else { 1.0 };
            let of_sample = |sample: &Complex32| {
                if (sample.re == 0.0) & (sample.im == 0.0) { 0.0 } else { weight }
            };
            match (weights.as_mut_array::<CHUNK>(), chunk.as_array::<CHUNK>()) {
                (Some(weights), Some(chunk)) => *weights = chunk.each_ref().map(of_sample),
                _ => {
                    weights.iter_mut().zip(chunk).for_each(|(own, sample)| *own = of_sample(sample))
                }
            }
        }
    }

    /// The strongest carrier of a row, and the noise beside it. Leaves the buffers ready to subtract it.
    fn strongest(
        &self,
        row: &[Complex32],
        least: f32,
        buffers: &mut Buffers,
    ) -> Result<Option<(Tone, f64)>, Error> {
        Self::weigh(row, buffers);
        let Buffers { weights, spectrum, carrier, turned, scratch, .. } = buffers;
        let bins = self.dft.length();
        turned.clear();
        turned.extend(row.iter().zip(&*weights).map(|(sample, weight)| sample * weight));
        spectrum.clone_from(turned);
        spectrum.resize(bins, Complex32::ZERO);
        self.dft.rows(spectrum, scratch)?;
        let signed = |cycles: f64| cycles - cycles.round();
        let banned = (self.echo_band * bins as f64).ceil() as usize;
        let allowed =
            spectrum.get(banned..(bins + 1).saturating_sub(banned).min(bins)).unwrap_or_default();
        let sizes = Vec::from_iter(allowed.iter().map(Complex32::norm_sqr));
        let power = highest(&sizes);
        let bin = sizes.iter().position(|&size| size == power).map_or(0, |place| banned + place);
        let side = |step: usize| {
            let around = (2..2 + AROUND.min(bins / 3))
                .map(|apart| spectrum[(bin + apart * step) % bins].norm_sqr());
            quantile(&mut around.collect(), 0.5) / std::f32::consts::LN_2
        };
        let level = side(1).max(side(bins - 1));
        let Some(peak) = dft_peak(spectrum, bin).ok().filter(|_| power > least * level) else {
            return Ok(None);
        };

        carrier.resize(row.len(), Complex32::ZERO);
        let mut cycles = signed(peak.position() / bins as f64);
        // Padding and weights bias that estimate, and the turn from one half to the other does not.
        for _ in 0..2 {
            fill_tone(carrier, Complex64::ONE, cycles);
            let half = row.len() / 2;
            let halves = [
                correlate(&turned[..half], 0, carrier),
                correlate(&turned[half..], 0, &carrier[half..]),
            ];
            cycles += f64::from((halves[1] * halves[0].conj()).arg())
                / (std::f64::consts::TAU * half as f64);
        }
        // Beside a strong carrier its own leakage is the level, so the noise is taken from all bins.
        let floor = quantile(
            &mut spectrum.iter().step_by(bins.div_ceil(64)).map(Complex32::norm_sqr).collect(),
            0.25,
        ) / 0.29;
        buffers.turn(row, cycles);
        let Buffers { weights, turned, .. } = buffers;
        let total: f32 = weights.iter().sum();
        let mean = turned.iter().sum::<Complex32>() / total;
        let part = row.len().div_ceil(PARTS);
        let lasts = turned.chunks(part).zip(weights.chunks(part)).all(|(values, weights)| {
            let (sum, weight) = (values.iter().sum::<Complex32>(), weights.iter().sum::<f32>());
            // A part that is blank, or drowned by an echo, says nothing.
            weight < 0.15 * part as f32 || (sum * mean.conj()).re > 0.3 * weight * mean.norm_sqr()
        });
        let is_seen = weights
            .chunks(part)
            .filter(|weights| weights.iter().sum::<f32>() >= 0.15 * part as f32)
            .count()
            > PARTS / 2;
        Ok((lasts && is_seen && is_narrow(turned)).then(|| {
            (
                Tone { cycles: signed(cycles), power: mean.norm_sqr().into() },
                f64::from(floor / total),
            )
        }))
    }

    /// One note for each band that holds a carrier in more rows than chance would put one.
    fn notes(&self, mut tones: Vec<Tone>, noise: f64, rows: &Rows<'_>) -> Vec<Note> {
        let bin = (rows.gate as f64).recip();
        tones.sort_by(|a, b| a.cycles.total_cmp(&b.cycles));
        let mut bands: Vec<&[Tone]> =
            tones.chunk_by(|a, b| b.cycles - a.cycles < 4.0 * bin).collect();
        bands.sort_by_key(|band| std::cmp::Reverse(band.len()));
        // One that hops about has no band of its own, and is noted by its commonest.
        let is_common = |rank: usize, band: &[Tone]| {
            8 * if rank == 0 { tones.len() } else { band.len() } >= rows.used.len()
        };
        let notes =
            bands.into_iter().enumerate().filter(|&(rank, band)| is_common(rank, band)).filter_map(
                |(_, band)| {
                    let (cycles, power) = (
                        band[band.len() / 2].cycles,
                        median(&mut band.iter().map(|tone| tone.power).collect::<Vec<_>>()),
                    );
                    // At zero it is the radio's own offset.
                    (cycles.abs() > bin / 4.0).then(|| {
                        let over_noise = power / noise.max(1e-12 * power);
                        Note::new(NoteKind::Tone)
                            .with("frequency_hz", cycles * self.sample_rate_hz)
                            .with("power_db", 10.0 * over_noise.log10())
                    })
                },
            );
        notes.take(MOST_TONES).collect()
    }
}

/// Whether a row that has been turned to put a peak at zero is empty a few bins from it, as a band
/// of noise is not. A Hann window keeps the peak's own leakage out of those bins.
fn is_narrow(turned: &[Complex32]) -> bool {
    let step = (turned.len() as f64).recip();
    let mut tone = vec![Complex32::ZERO; turned.len()];
    let bins: Vec<Complex32> = (-8..=8)
        .map(|bin| {
            fill_tone(&mut tone, Complex64::ONE, f64::from(bin) * step);
            correlate(turned, 0, &tone)
        })
        .collect();
    let powers: Vec<f32> =
        bins.windows(3).map(|three| (2.0 * three[1] - three[0] - three[2]).norm_sqr()).collect();
    let mut near: Vec<f32> = [&powers[..5], &powers[10..]].concat();
    powers[7] > PEAK * quantile(&mut near, 0.5)
}

/// Subtracts the carrier that the buffers hold, with as many polynomials for its amplitude as stand
/// out of the `noise`. They are made orthogonal under the weights by their three-term recurrence.
fn subtract(row: &mut [Complex32], noise: f64, buffers: &Buffers) {
    let Buffers { weights, carrier, turned, .. } = buffers;
    let place = |n: usize| 2.0 * n as f64 / row.len() as f64 - 1.0;
    let places: Vec<f64> = (0..row.len()).map(place).collect();
    let (mut before, mut shape, mut last_norm) = (vec![0.0; row.len()], vec![1.0; row.len()], 1.0);
    let (mut amplitudes, mut last_needed) = (vec![Complex64::ZERO; row.len()], 0);
    for degree in 0..=HIGHEST_DEGREE {
        let (mut sum, mut norm, mut centre) = (Complex64::ZERO, 0.0, 0.0);
        for (((&value, &weight), &shape), &place) in
            turned.iter().zip(weights).zip(&shape).zip(&places)
        {
            let squared = f64::from(weight) * shape * shape;
            (sum, norm, centre) =
                (sum + widen(value) * shape, norm + squared, centre + squared * place);
        }
        // A drift in frequency fills every other degree only.
        let is_needed = degree == 0 || sum.norm_sqr() > DEGREE_GAIN * noise * norm;
        if is_needed {
            last_needed = degree;
            amplitudes
                .iter_mut()
                .zip(&shape)
                .for_each(|(amplitude, shape)| *amplitude += sum / norm * shape);
        } else if degree > last_needed + 1 {
            break;
        }
        for ((before, shape), place) in before.iter_mut().zip(&mut shape).zip(&places) {
            (*before, *shape) =
                (*shape, (place - centre / norm) * *shape - norm / last_norm * *before);
        }
        last_norm = norm;
    }
    for ((sample, amplitude), carrier) in row.iter_mut().zip(amplitudes).zip(carrier) {
        *sample -= narrow(amplitude) * carrier.conj();
    }
}
