//! The speeds that a clutter notch hides.

use subpulse::compress::Complex64;
use subpulse::compress::direct::turn;
use subpulse::radar::{Burst, Radar};

/// Where a notch at zero Doppler also hides moving targets.
///
/// A burst counts as blind within 0.44 Doppler bins of each multiple of its PRF, where removing
/// the mean takes more than half of an echo's power.
#[derive(Debug, Clone, PartialEq)]
pub struct BlindSpeeds {
    spacing_mps: Vec<f64>,
    notch_mps: f64,
    fewest_clear_bursts: usize,
    worst_speed_mps: Option<f64>,
}

fn notch_hz(burst: &Burst) -> f64 {
    0.44 * burst.prf_hz() / burst.pulses() as f64
}

fn period_hz(radar: &Radar, burst: usize) -> f64 {
    match radar.schedule().intervals_s(burst) {
        [_] => radar.bursts()[burst].prf_hz(),
        intervals_s => intervals_s.iter().sum::<f64>().recip(),
    }
}

/// A stagger is blind only near a multiple of its period at which its pulses are in phase.
fn is_stagger_clear(radar: &Radar, burst: usize, hz: f64) -> bool {
    let (schedule, period_hz) = (radar.schedule(), period_hz(radar, burst));
    if (hz - (hz / period_hz).round() * period_hz).abs() > notch_hz(&radar.bursts()[burst]) {
        return true;
    }
    let cycle_s =
        &schedule.times_s()[schedule.pulses(burst)][..schedule.intervals_s(burst).len().min(64)];
    let sum: Complex64 = cycle_s.iter().map(|time_s| turn(hz * time_s)).sum();
    sum.norm_sqr() < 0.5 * (cycle_s.len() as f64).powi(2)
}

/// Whether a burst sees this shift beside the notch.
pub(crate) fn is_clear(radar: &Radar, index: usize, hz: f64) -> bool {
    let burst = &radar.bursts()[index];
    match radar.schedule().intervals_s(index) {
        [_] => {
            (hz - (hz / burst.prf_hz()).round() * burst.prf_hz()).abs()
                > notch_hz(burst) * (1.0 + 1e-6)
        }
        _ => is_stagger_clear(radar, index, hz),
    }
}

impl BlindSpeeds {
    /// The caller has bounded the number of folds below `max_doppler_hz`.
    pub(crate) fn new(radar: &Radar, max_doppler_hz: f64) -> Self {
        let bursts = radar.bursts();
        let is_clear = |index: usize, hz: f64| is_clear(radar, index, hz);
        let zones_hz = |index: usize| {
            let period_hz = period_hz(radar, index);
            (1..)
                .map(move |fold: u32| f64::from(fold) * period_hz)
                .take_while(move |&hz| hz - notch_hz(&bursts[index]) <= max_doppler_hz)
        };
        // Wherever blind zones overlap, the overlap starts where one of them does. A stagger's are
        // shallow, and so are tried at their middles.
        let zone_starts_hz = (0..bursts.len()).flat_map(|index| {
            let is_even = radar.schedule().intervals_s(index).len() == 1;
            let starts_hz = zones_hz(index)
                .map(move |hz| if is_even { hz - notch_hz(&bursts[index]) } else { hz });
            starts_hz.filter(move |&hz| !is_clear(index, hz))
        });
        let worst = zone_starts_hz
            .map(|hz| ((0..bursts.len()).filter(|&index| is_clear(index, hz)).count(), hz))
            .min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let first_blind_hz = |index: usize| match radar.schedule().intervals_s(index) {
            [_] => bursts[index].prf_hz(),
            _ => zones_hz(index).find(|&hz| !is_clear(index, hz)).unwrap_or(f64::INFINITY),
        };
        let speed_mps = |hz: f64| radar.range_rate_mps(-hz);
        Self {
            spacing_mps: (0..bursts.len()).map(|index| speed_mps(first_blind_hz(index))).collect(),
            notch_mps: speed_mps(bursts.iter().map(notch_hz).fold(0.0, f64::max)),
            fewest_clear_bursts: worst.map_or(bursts.len(), |(clear, _)| clear),
            worst_speed_mps: worst.map(|(_, hz)| speed_mps(hz)),
        }
    }

    /// Each burst is blind at the multiples of its own `λ · PRF / 2`. For a stagger this is its first
    /// blind speed, which is infinite if there is none up to the top speed.
    pub fn spacing_mps(&self) -> &[f64] {
        &self.spacing_mps
    }

    /// Targets slower than this fall in the notch itself, in at least one burst.
    pub fn notch_mps(&self) -> f64 {
        self.notch_mps
    }

    /// The fewest bursts that see a target, at any speed from the notch to the top speed.
    pub fn fewest_clear_bursts(&self) -> usize {
        self.fewest_clear_bursts
    }

    /// The lowest speed at which only so few do, or `None` if no burst is ever blind.
    pub fn worst_speed_mps(&self) -> Option<f64> {
        self.worst_speed_mps
    }
}
