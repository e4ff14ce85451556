//! The speeds that a clutter notch hides.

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

impl BlindSpeeds {
    /// The caller has bounded the number of folds below `max_doppler_hz`.
    pub(crate) fn new(radar: &Radar, max_doppler_hz: f64) -> Self {
        let bursts = radar.bursts();
        let is_clear = |burst: &Burst, hz: f64| {
            let offset_hz = hz - (hz / burst.prf_hz()).round() * burst.prf_hz();
            offset_hz.abs() > notch_hz(burst) * (1.0 + 1e-6)
        };
        // Wherever blind zones overlap, the overlap starts where one of them does.
        let zone_starts_hz = bursts.iter().flat_map(|burst| {
            let start_hz = |fold: u32| f64::from(fold) * burst.prf_hz() - notch_hz(burst);
            (1..).map(start_hz).take_while(|&hz| hz <= max_doppler_hz)
        });
        let worst = zone_starts_hz
            .map(|hz| (bursts.iter().filter(|burst| is_clear(burst, hz)).count(), hz))
            .min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let speed_mps = |hz: f64| radar.range_rate_mps(-hz);
        Self {
            spacing_mps: bursts.iter().map(|burst| speed_mps(burst.prf_hz())).collect(),
            notch_mps: speed_mps(bursts.iter().map(notch_hz).fold(0.0, f64::max)),
            fewest_clear_bursts: worst.map_or(bursts.len(), |(clear, _)| clear),
            worst_speed_mps: worst.map(|(_, hz)| speed_mps(hz)),
        }
    }

    /// Each burst is blind at the multiples of its own `λ · PRF / 2`.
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
