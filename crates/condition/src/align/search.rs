//! Finds the leakage in a stretch of a stream, with nothing known of where its pulses are.
//!
//! A peak of the matched filter is tried as each pulse of the radar's cycle. The right choice leads
//! from peak to peak; each step starts from the last, so errors in the intervals do not add up.

use num_complex::Complex32;
use num_integer::Integer;
use subpulse_detect::median;
use subpulse_radar::Radar;

use super::leakage::Leakage;
use crate::Error;

const MOST_PULSES_IN_A_CYCLE: u64 = 2048;
const MOST_SAMPLES: f64 = (1 << 23) as f64;
/// Peaks that are tried, in case the strongest is interference.
const PEAKS: usize = 6;
/// Leakage must be this many times the matched filter's median amplitude: 15 dB.
const THRESHOLD: f64 = 5.6;
/// An interval may be off by a sample for rounding, and by this share for the clock.
pub(super) const CLOCK_SLACK: f64 = 3e-4;
/// Tuning errors are tried up to this share of the carrier, and up to this many hertz.
const WIDEST_TUNING: (f64, f64) = (2e-3, 200e3);
/// The samples that all those trials may filter together.
const TUNING_WORK: usize = 1 << 24;

/// The pulses after which both the intervals and the waveforms repeat, and those among them that
/// carry the first one's waveform.
#[derive(Debug, Clone)]
pub(super) struct Cycle {
    pub(super) pulses: u64,
    pub(super) samples: f64,
    pub(super) waveform: usize,
    /// Each one's number, and the pulses and samples from it to the next.
    steps: Vec<(u64, u64, f64)>,
}

impl Cycle {
    /// `None` if it is too long to search.
    pub(super) fn new(radar: &Radar) -> Option<Self> {
        let (bursts, waveform) = (radar.bursts(), radar.waveform_index(0));
        let is_like_first = |index: usize| {
            let (burst, first) = (bursts[index], bursts[0]);
            radar.schedule().intervals_s(index).len() == 1
                && (burst.gap_s(), burst.prf_hz(), burst.waveform())
                    == (0.0, first.prf_hz(), first.waveform())
        };
        let take_turns = bursts.iter().any(|burst| burst.waveform().is_none());
        let turns = if take_turns { radar.waveforms().len() as u64 } else { 1 };
        let is_even = (0..bursts.len()).all(is_like_first);
        let pulses = if is_even { turns } else { turns.lcm(&(radar.pulses_per_dwell() as u64)) };
        let samples = radar.pulse_position(pulses);
        if pulses > MOST_PULSES_IN_A_CYCLE || 2.0 * samples > MOST_SAMPLES {
            return None;
        }
        let own: Vec<u64> =
            (0..=pulses).filter(|&pulse| radar.waveform_index(pulse) == waveform).collect();
        let step =
            |pair: &[u64]| (pair[0], pair[1] - pair[0], radar.samples_between(pair[0], pair[1]));
        Some(Self { pulses, samples, waveform, steps: own.windows(2).map(step).collect() })
    }

    fn spacing(&self) -> usize {
        (self.samples / self.steps.len() as f64).ceil() as usize
    }

    /// The samples that are searched for the first pulse.
    pub(super) fn head(&self) -> usize {
        (3.0 * self.samples).clamp((1 << 20) as f64, MOST_SAMPLES) as usize
    }

    /// Those that are searched at a time for a pulse that was lost.
    pub(super) fn window(&self) -> usize {
        ((2.5 * self.samples) as usize).max(12 * self.spacing()).clamp(1024, MOST_SAMPLES as usize)
    }
}

/// The leakage's amplitude, and the matched filter's median one.
#[derive(Debug, Clone, Copy)]
pub(super) struct Level {
    pub(super) leakage: f64,
    pub(super) floor: f64,
}

/// The matched filter's amplitudes over a stretch.
pub(super) struct Search<'a> {
    cycle: &'a Cycle,
    amplitudes: Vec<f32>,
    taps: usize,
    flank: f64,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        cycle: &'a Cycle,
        leakage: &Leakage,
        samples: &[Complex32],
    ) -> Result<Self, Error> {
        let mut filtered =
            leakage.amplitudes(cycle.waveform, samples, [leakage.tuning].into_iter())?;
        let amplitudes = filtered.next().transpose()?.unwrap_or_default();
        Ok(Self {
            cycle,
            amplitudes,
            taps: leakage.taps(cycle.waveform),
            flank: leakage.flank(cycle.waveform),
        })
    }

    fn highest(&self, first: usize, end: usize) -> Option<usize> {
        let places = first..end.min(self.amplitudes.len());
        places.max_by(|&a, &b| self.amplitudes[a].total_cmp(&self.amplitudes[b]))
    }

    /// The amplitudes of the pulses from `peak` on, if that is the cycle's step `step`. A pulse
    /// under `least` leaves the next where the intervals put it.
    fn chain(&self, peak: usize, step: usize, least: f64) -> impl Iterator<Item = f64> {
        let steps = self.cycle.steps.iter().cycle().skip(step);
        let later = steps.scan(peak as f64, move |position, &(_, pulses, samples)| {
            let slack = 1.5 * pulses as f64 + CLOCK_SLACK * samples + self.flank;
            *position += samples;
            let is_whole = *position + self.taps as f64 <= self.amplitudes.len() as f64;
            let top =
                self.highest((*position - slack).ceil() as usize, (*position + slack) as usize + 1);
            let top = top.filter(|_| is_whole)?;
            let amplitude = f64::from(self.amplitudes[top]);
            *position = if amplitude > least { top as f64 } else { *position };
            Some(amplitude)
        });
        std::iter::once(f64::from(self.amplitudes[peak])).chain(later)
    }

    /// The place of the strongest return that keeps to the intervals, and its level.
    fn strongest(&self) -> Option<(usize, Level)> {
        let (apart, length) = (self.cycle.spacing().max(self.taps), self.amplitudes.len());
        let mut peaks: Vec<_> = (0..length)
            .step_by(apart)
            .filter_map(|first| self.highest(first, first + apart))
            .collect();
        let fewest = (peaks.len().saturating_sub(1)).clamp(1, 3);
        peaks.sort_by(|&a, &b| self.amplitudes[b].total_cmp(&self.amplitudes[a]));
        let level = |(peak, step): (usize, usize)| {
            let mut chain: Vec<f64> = self.chain(peak, step, 0.0).take(16).collect();
            chain.sort_by(f64::total_cmp);
            (chain.len() >= fewest).then(|| (peak, chain[(chain.len() - 1) / 2]))
        };
        let trials = peaks
            .iter()
            .take(PEAKS)
            .flat_map(|&peak| (0..self.cycle.steps.len()).map(move |step| (peak, step)));
        let (peak, leakage) = trials.filter_map(level).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let floor = median(
            &mut self.amplitudes.iter().step_by(7).map(|&one| f64::from(one)).collect::<Vec<_>>(),
        );
        Some((
            peak,
            Level { leakage, floor: floor.max(1e-6 * f64::from(self.amplitudes[peaks[0]])) },
        ))
    }

    /// That level, if it is high enough for leakage.
    pub(super) fn level(&self) -> Option<Level> {
        self.strongest()
            .map(|(_, level)| level)
            .filter(|level| level.leakage > THRESHOLD * level.floor)
    }

    /// The first pulse of about this amplitude that starts before `end` and leads to others: its
    /// place, and the numbers in the cycle that suit it best.
    pub(super) fn first_pulse(&self, level: f64, end: usize) -> Option<(usize, Vec<u64>)> {
        let (least, steps) = (level / 2.0, &self.cycle.steps);
        let mut from = 0;
        for _ in 0..steps.len().max(PEAKS * PEAKS) {
            let rise = (from..end.min(self.amplitudes.len()))
                .find(|&at| f64::from(self.amplitudes[at]) > least)?;
            let peak = self.highest(rise, rise + self.taps)?;
            // The pulses that are there before three in a row are not, and those that could be.
            let run = |step: usize| {
                let (mut hits, mut tried, mut misses) = (0, 0, 0);
                for amplitude in self.chain(peak, step, least).take(steps.len().max(7) + 1) {
                    (hits, misses) =
                        if amplitude > least { (hits + 1, 0) } else { (hits, misses + 1) };
                    tried += 1;
                    if misses == 3 {
                        break;
                    }
                }
                if hits >= tried.min(3) { hits } else { 0 }
            };
            let runs: Vec<usize> = (0..steps.len()).map(run).collect();
            if let Some(longest @ 1..) = runs.iter().copied().max() {
                let best = steps.iter().zip(runs).filter(|&(_, run)| run == longest);
                return Some((peak, best.map(|(step, _)| step.0).collect()));
            }
            from = peak + self.taps;
        }
        None
    }
}

/// The widest tuning error that is looked for, in cycles a sample.
pub(super) fn widest_tuning(radar: &Radar) -> f64 {
    ((WIDEST_TUNING.0 * radar.carrier_hz()).min(WIDEST_TUNING.1) / radar.sample_rate_hz()).min(0.25)
}

/// The least tuning error, to within the pulse's own band, at which the leakage compresses well.
pub(super) fn rough_tuning(
    radar: &Radar,
    search: &Search<'_>,
    leakage: &Leakage,
    samples: &[Complex32],
) -> Result<f64, Error> {
    let (cycle, taps) = (search.cycle, search.taps);
    let step = 0.5 / taps as f64;
    let side = ((widest_tuning(radar) / step).round() as usize).min(TUNING_WORK / (4 * taps));
    let Some((peak, _)) = search.strongest().filter(|_| side > 0) else { return Ok(0.0) };
    let rest = &samples[peak.saturating_sub(taps)..];
    let stretch = &rest
        [..(TUNING_WORK / (2 * side + 1)).min(16 * cycle.spacing()).max(3 * taps).min(rest.len())];
    let tunings = (0..=2 * side)
        .map(|index| index.div_ceil(2) as f64 * if index % 2 == 0 { -step } else { step });
    let mut levels = Vec::new();
    for amplitudes in leakage.amplitudes(cycle.waveform, stretch, tunings.clone())? {
        let highest = |part: &[f32]| f64::from(part.iter().copied().fold(0.0, f32::max));
        levels.push(median(
            &mut amplitudes?.chunks(cycle.spacing().max(3 * taps)).map(highest).collect::<Vec<_>>(),
        ));
    }
    let best = levels.iter().copied().fold(0.0, f64::max);
    Ok(tunings
        .zip(levels)
        .find(|&(_, level)| level >= 0.8 * best)
        .map_or(0.0, |(tuning, _)| tuning))
}
