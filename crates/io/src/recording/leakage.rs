//! Finding the first pulse of a continuous recording from the transmitter's leakage.
//!
//! The strongest peaks of the matched filter are tried as each pulse of the radar's cycle. The
//! choice that predicts the other peaks best, if it also stands still, gives the start.

use num_complex::Complex32;
use num_integer::Integer;
use subpulse_compress::{Complex64, Compressor, Replicas};
use subpulse_radar::Radar;
use subpulse_waveform::BandLimited;

use super::cutter::{MARGIN, interpolate, pulse_position, pulses_before};
use super::dwell::{swap_iq, zero_non_finite};
use super::timeline::Timeline;
use crate::error::Result;

const FEWEST_SAMPLES: f64 = (1 << 20) as f64;
const MOST_SAMPLES: f64 = (1 << 23) as f64;
const MOST_PULSES_IN_A_CYCLE: u64 = 2048;
/// Peaks that are tried, in case the strongest is interference.
const PEAKS: usize = 6;
/// Leakage must be this many times the matched filter's median amplitude: 15 dB.
const THRESHOLD: f32 = 5.6;
/// The receiver's filter, as the simulator has it.
const PASSBAND: f64 = 0.8;

pub(super) struct Leakage {
    pub(super) start: f64,
    pub(super) above_median_db: f32,
}

/// The pulses after which both the intervals and the waveforms repeat.
fn cycle(radar: &Radar) -> u64 {
    let (bursts, turns) = (radar.bursts(), radar.waveforms().len() as u64);
    let is_even = |burst: usize| {
        radar.schedule().intervals_s(burst).len() == 1 && bursts[burst].gap_s() == 0.0
    };
    let alike = (0..bursts.len()).all(is_even)
        && bursts
            .iter()
            .all(|b| (b.prf_hz(), b.waveform()) == (bursts[0].prf_hz(), bursts[0].waveform()));
    let turns = if bursts.iter().all(|burst| burst.waveform().is_some()) { 1 } else { turns };
    if alike { turns } else { turns.lcm(&(radar.pulses_per_dwell() as u64)) }
}

/// How many samples the search reads, or `None` if the cycle is too long for it.
pub(super) fn searched_samples(radar: &Radar) -> Option<usize> {
    let cycle_samples = pulse_position(radar, cycle(radar));
    let fits = cycle(radar) <= MOST_PULSES_IN_A_CYCLE && 2.0 * cycle_samples <= MOST_SAMPLES;
    fits.then(|| (3.0 * cycle_samples).clamp(FEWEST_SAMPLES, MOST_SAMPLES) as usize)
}

pub(super) fn find(
    timeline: &mut Timeline,
    radar: &Radar,
    swapped: bool,
) -> Result<Option<Leakage>> {
    let Some(count) = searched_samples(radar) else { return Ok(None) };
    let plane = timeline.samples.parts.plane();
    plane.bytes.remember(count * plane.step as usize);
    // The padding lets a pulse at the very first sample be interpolated.
    let mut samples = vec![Complex32::ZERO; 2 * MARGIN + count];
    let count = timeline.read(0, &mut samples[2 * MARGIN..])?;
    samples.truncate(2 * MARGIN + count);
    zero_non_finite(&mut samples);
    if swapped {
        swap_iq(&mut samples);
    }
    let waveform = &radar.waveforms()[radar.waveform_index(0)];
    let rate_hz = radar.sample_rate_hz();
    let (Ok(taps), Ok(pulse)) =
        (waveform.taps(rate_hz), BandLimited::new(waveform, rate_hz, PASSBAND, 0.0))
    else {
        return Ok(None);
    };
    let replica: Vec<_> = (0..taps).map(|n| pulse.at(n as f64)).collect();
    Ok(correlate(samples, &replica).and_then(|output| Search::new(radar, &output).best(taps)))
}

/// The matched filter's output for a pulse that starts at each sample, at the samples' own scale.
fn correlate(mut samples: Vec<Complex32>, replica: &[Complex64]) -> Option<Vec<Complex32>> {
    let scale = (replica.len() as f32).sqrt().recip();
    samples.iter_mut().for_each(|sample| *sample *= scale);
    samples.resize(samples.len() + replica.len() - 1, Complex32::ZERO);
    let compressor = Compressor::new(&Replicas::matched(replica).ok()?, samples.len()).ok()?;
    Some(compressor.compress(&samples).ok()?.into_raw_vec_and_offset().0)
}

struct Search<'a> {
    radar: &'a Radar,
    output: &'a [Complex32],
    cycle_samples: f64,
    /// Where in a cycle the pulses of the first waveform start.
    offsets: Vec<f64>,
}

impl<'a> Search<'a> {
    fn new(radar: &'a Radar, output: &'a [Complex32]) -> Self {
        let pulses = (0..cycle(radar))
            .filter(|&pulse| radar.waveform_index(pulse) == radar.waveform_index(0));
        let offsets = pulses.map(|pulse| pulse_position(radar, pulse)).collect();
        Self { radar, output, cycle_samples: pulse_position(radar, cycle(radar)), offsets }
    }

    /// The larger of the two amplitudes around `position`.
    fn amplitude(&self, position: f64) -> f32 {
        self.output
            .iter()
            .skip(position as usize)
            .take(2)
            .map(|z| z.norm_sqr())
            .fold(0.0, f32::max)
            .sqrt()
    }

    fn exact(&self, position: f64) -> Complex32 {
        let (nearest, mut value) = (position.round(), [Complex32::ZERO]);
        let around = (nearest as usize)
            .checked_sub(MARGIN)
            .and_then(|first| self.output.get(first..=first + 2 * MARGIN));
        around.inspect(|around| interpolate(around, position - nearest, &mut value));
        value[0]
    }

    /// The recorded pulses of the cycles around one that starts at `start`.
    fn pulses(&self, start: f64) -> impl Iterator<Item = f64> {
        let reach = (16 / self.offsets.len() as i32).max(1);
        let cycles = (-reach..=reach).map(move |k| start + f64::from(k) * self.cycle_samples);
        let recorded = (2 * MARGIN - 1) as f64..self.output.len() as f64;
        cycles
            .flat_map(|start| self.offsets.iter().map(move |offset| start + offset))
            .filter(move |at| recorded.contains(at))
    }

    fn peaks(&self, apart: usize) -> Vec<usize> {
        let power = |&index: &usize| self.output[index].norm_sqr();
        let stronger = |a: &usize, b: &usize| power(a).total_cmp(&power(b));
        let starts = (0..self.output.len()).step_by(apart);
        let mut peaks: Vec<usize> = starts
            .filter_map(|start| (start..self.output.len().min(start + apart)).max_by(stronger))
            .collect();
        peaks.sort_by(|a, b| stronger(b, a));
        peaks.truncate(PEAKS);
        peaks
    }

    fn best(&self, taps: usize) -> Option<Leakage> {
        let interval = (self.cycle_samples / cycle(self.radar) as f64) as usize;
        let peaks = self.peaks(interval.max(taps));
        let starts = peaks
            .iter()
            .flat_map(|&peak| self.offsets.iter().map(move |offset| peak as f64 - offset));
        let floor = quantile(self.output.iter().step_by(7).map(|z| z.norm()).collect(), 0.5)?;
        let floor = floor.max(1e-6 * self.amplitude(*peaks.first()? as f64));
        // The logarithm lets many fair peaks outweigh one huge one.
        let score = |start: f64| {
            let (sum, count) = self.pulses(start).fold((0.0, 0.0), |(sum, n), at| {
                (sum + (self.amplitude(at) / floor).ln_1p(), n + 1.0)
            });
            sum / (count + 0.5)
        };
        let (rough, _) =
            starts.map(|start| (start, score(start))).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let mut pulses: Vec<f64> = self.pulses(rough).collect();
        pulses.sort_by(|a, b| (a - rough).abs().total_cmp(&(b - rough).abs()));
        pulses.truncate(64);
        pulses.sort_by(f64::total_cmp);
        let total = |shift: f64| pulses.iter().map(|at| self.exact(at + shift).norm()).sum::<f32>();
        let (shift, _) = (-64..=64)
            .map(|k| f64::from(k) / 64.0)
            .map(|s| (s, total(s)))
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        let echoes: Vec<Complex32> = pulses.iter().map(|at| self.exact(at + shift)).collect();
        let level = quantile(echoes.iter().map(|z| z.norm()).collect(), 0.6)?;
        if !(level > THRESHOLD * floor && stands_still(&echoes, level)) {
            return None;
        }
        let start = self.earliest(rough + shift, level) - (2 * MARGIN) as f64;
        Some(Leakage { start, above_median_db: 20.0 * (level / floor).log10() })
    }

    /// The start of the first whole cycle that the transmitter was on for.
    fn earliest(&self, start: f64, level: f32) -> f64 {
        let first_recorded = (2 * MARGIN) as f64 - 1.0;
        let mut start = first_recorded + (start - first_recorded).rem_euclid(self.cycle_samples);
        let cycles = pulses_before(self.radar, self.output.len() as f64) / cycle(self.radar);
        for _ in 0..cycles {
            if self.amplitude(start) > level / 2.0 {
                break;
            }
            start += self.cycle_samples;
        }
        start
    }
}

fn quantile(mut values: Vec<f32>, fraction: f32) -> Option<f32> {
    let index = ((values.len().checked_sub(1)?) as f32 * fraction).ceil() as usize;
    Some(*values.select_nth_unstable_by(index, f32::total_cmp).1)
}

/// Leakage keeps its phase from pulse to pulse, as the echo of a moving target does not.
fn stands_still(echoes: &[Complex32], level: f32) -> bool {
    let strong = echoes.windows(2).filter(|pair| pair.iter().all(|z| z.norm() > level / 2.0));
    let turns: Vec<f32> = strong.map(|pair| (pair[1] / pair[0]).arg().cos()).collect();
    turns.iter().sum::<f32>() > 0.6 * turns.len() as f32
}
