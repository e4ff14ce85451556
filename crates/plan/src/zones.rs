//! The ranges at which bursts are eclipsed, and those together with their blind speeds.

use std::ops::RangeInclusive;

use subpulse::radar::Radar;

use crate::blind::is_clear;

/// Ranges are tried a quarter of a pulse apart, but at no more and no fewer than these.
const RANGES: (usize, usize) = (200, 2000);
/// The same for speeds, a quarter of a Doppler bin apart.
const SPEEDS: (usize, usize) = (100, 2000);

/// How many of a radar's bursts see a target, against its range and speed.
///
/// A burst is eclipsed where more than half of an echo misses its gate, or comes while a pulse is
/// sent. It is blind at the speeds that a [clutter notch](crate::BlindSpeeds) hides.
#[derive(Debug, Clone, PartialEq)]
pub struct BlindZones {
    range_m: Vec<f64>,
    speed_mps: Vec<f64>,
    /// One bit for each burst that sees each range, and each speed.
    by_range: Vec<u64>,
    by_speed: Vec<u64>,
}

fn sees(radar: &Radar, burst: usize, range_m: f64) -> bool {
    let (pulses, half) = (radar.schedule().pulses(burst), radar.longest_taps() as f64 / 2.0);
    let lags = (half + radar.lag(0.0)).max(-half)..=radar.gate().samples() as f64 - half;
    let cycle = radar.schedule().intervals_s(burst).len().min(64);
    let is_heard = |pulse: &usize| {
        let (rows, lag) = radar.landing(*pulse as u64, radar.lag(range_m));
        lags.contains(&lag) && rows < pulses.len() as u64
    };
    2 * pulses.clone().take(cycle).filter(is_heard).count() >= cycle
}

fn steps(span: RangeInclusive<f64>, step: f64, (fewest, most): (usize, usize)) -> Vec<f64> {
    let (first, width) = (*span.start(), span.end() - span.start());
    let count = ((width / step) as usize).clamp(fewest, most);
    (0..count).map(|index| first + width * (index as f64 + 0.5) / count as f64).collect()
}

impl BlindZones {
    pub(crate) fn new(radar: &Radar, max_range_m: f64, max_speed_mps: f64) -> Self {
        let pulse_m = radar.longest_taps() as f64 * radar.range_step_m();
        let nearest_m = radar.range_m(0.0).max(pulse_m);
        let range_m = steps(nearest_m..=max_range_m.max(nearest_m), pulse_m / 4.0, RANGES);
        let bin_hz = radar.bursts().iter().map(|burst| burst.bin_hz()).fold(f64::MAX, f64::min);
        let speed_mps = steps(0.0..=max_speed_mps, radar.range_rate_mps(-bin_hz / 4.0), SPEEDS);
        let bits = |is_set: &dyn Fn(usize) -> bool| {
            (0..radar.bursts().len()).map(|burst| u64::from(is_set(burst)) << burst).sum()
        };
        Self {
            by_range: range_m
                .iter()
                .map(|&range_m| bits(&|burst| sees(radar, burst, range_m)))
                .collect(),
            by_speed: speed_mps
                .iter()
                .map(|&speed_mps| {
                    bits(&|burst| is_clear(radar, burst, radar.doppler_hz(-speed_mps)))
                })
                .collect(),
            range_m,
            speed_mps,
        }
    }

    /// The ranges that were tried, from the nearest whole echo to the top range.
    pub fn range_m(&self) -> &[f64] {
        &self.range_m
    }

    /// The speeds that were tried, up to the top speed. Closing and receding are alike.
    pub fn speed_mps(&self) -> &[f64] {
        &self.speed_mps
    }

    /// For each range, the bursts that are not eclipsed.
    pub fn bursts_by_range(&self) -> impl ExactSizeIterator<Item = usize> {
        self.by_range.iter().map(|bursts| bursts.count_ones() as usize)
    }

    /// The bursts that are neither eclipsed nor blind: all ranges at the lowest speed, then at the next.
    pub fn bursts(&self) -> impl Iterator<Item = usize> {
        self.by_speed.iter().flat_map(|clear| {
            self.by_range.iter().map(move |heard| (clear & heard).count_ones() as usize)
        })
    }

    /// The fewest bursts that see any range, and the nearest range at which only so few do.
    pub fn worst_range(&self) -> (usize, f64) {
        let all = self.bursts_by_range().zip(self.range_m.iter().copied());
        all.min_by_key(|&(bursts, _)| bursts).unwrap_or_default()
    }
}
