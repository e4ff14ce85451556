//! Which speeds and accelerations are searched, and which of them a radar can tell apart.

use subpulse_radar::Processing;

use super::aliases::{MOST_FOLDS, first_alias_hz};
use super::layout::{BurstLayout, Layout};
use crate::Error;
use crate::error::within;
use crate::tuning::{FASTEST_MPS, FASTEST_SHARE, MOST_CELLS_WALKED, UNASKED_STEPS, UNASKED_TURNS};

/// The shift, in cycles a pulse, that halves a code's matched output.
const HALF_POWER_CYCLES: f64 = 0.44;
/// Speeds are often written rounded, or worked out with c = 3e8.
const ROUNDING: f64 = 1.002;
/// No shift is searched beyond this share of the carrier: a sixth of the wave's speed.
const WIDEST_SHARE: f64 = 1.0 / 3.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Coverage {
    pub(crate) max_speed_mps: f64,
    /// The highest top speed that could be asked for.
    pub(crate) resolvable_mps: f64,
    /// The shifts of the speeds that are searched lie within ± this.
    pub(crate) span_hz: f64,
    /// A target that was found is followed up to here.
    pub(crate) limit_hz: f64,
    /// The smallest shift that leaves every burst's spectrum as it was; zero for single pulses.
    pub(crate) alias_hz: f64,
    pub(crate) has_one_prf: bool,
    /// Speeds are reported folded by the alias.
    pub(crate) folded: bool,
    /// Doppler rates within ± this are searched; zero if no acceleration was asked for.
    pub(crate) searched_rate_hz_per_s: f64,
    /// A target that was found is tried with rates up to here.
    pub(crate) tried_rate_hz_per_s: f64,
}

impl Coverage {
    pub(crate) fn new(
        layout: &Layout,
        processing: &Processing,
        subpulses: usize,
    ) -> Result<Self, Error> {
        let radar = layout.radar();
        let subpulse_hz = subpulses as f64 * layout.pulse_cycle_hz() / 2.0;
        let (mut resolvable_hz, mut remedy) = pulse_limit(layout, subpulse_hz);
        let pulsed: Vec<_> = layout.bursts.iter().filter(|burst| burst.is_pulsed()).collect();
        let has_one_prf = !pulsed.is_empty()
            && pulsed.iter().all(|burst| burst.period_hz == pulsed[0].period_hz && burst.is_even);
        let alias_hz = first_alias_hz(layout, 2.0 * resolvable_hz);
        let needs_prfs = !has_one_prf && !processing.unfold() && alias_hz > 0.0;
        if needs_prfs && alias_hz / 2.0 < resolvable_hz && !echoes_resolve(layout, alias_hz) {
            resolvable_hz = alias_hz / 2.0;
            remedy = format!(
                "Doppler shifts {alias_hz:.0} Hz apart look alike at every PRF; lower it, choose PRFs \
                 with a larger common multiple, or set unfold = true to leave the fold to the echo itself"
            );
        }
        let resolvable_mps = radar.range_rate_mps(-resolvable_hz);
        if let Some(max_speed_mps) = processing.max_speed_mps()
            && max_speed_mps > resolvable_mps * ROUNDING
        {
            return Err(Error::SpeedUnresolvable { max_speed_mps, resolvable_mps, mend: remedy });
        }

        let asked_hz = processing.max_speed_mps().map(|speed_mps| radar.doppler_hz(-speed_mps));
        let mut top_hz =
            asked_hz.unwrap_or(resolvable_hz.min(subpulse_hz).min(plausible_hz(layout)));
        let folded = has_one_prf && !processing.unfold();
        if folded || (asked_hz.is_none() && has_one_prf) {
            top_hz = top_hz.max(alias_hz / 2.0).min(WIDEST_SHARE * radar.carrier_hz());
        }
        let lowest_prf_hz = pulsed.iter().map(|burst| burst.period_hz).fold(f64::MAX, f64::min);
        within(
            2.0 * top_hz / lowest_prf_hz,
            MOST_FOLDS,
            "folds",
            "lower max_speed_mps or raise prf_hz",
        )?;
        // A receding target's shift is a little more than first order says.
        let span_hz = top_hz / (1.0 - top_hz / (2.0 * radar.carrier_hz()));

        let steps: usize = layout
            .bursts
            .iter()
            .map(|burst| layout.first_pulses(burst).count().saturating_sub(1))
            .sum();
        let asked_rate = processing.max_acceleration_mps2().filter(|_| steps > 1);
        let searched_rate_hz_per_s =
            asked_rate.map_or(0.0, |most_mps2| radar.doppler_hz(-most_mps2));
        let unasked_rate = if steps >= UNASKED_STEPS {
            8.0 * UNASKED_TURNS * layout.bin_hz().powi(2)
        } else {
            0.0
        };
        let gained_hz = searched_rate_hz_per_s * radar.dwell_duration_s();
        within(
            gained_hz / layout.bin_hz(),
            1 << 14,
            "Doppler bins of acceleration in a dwell",
            "lower max_acceleration_mps2, or use fewer pulses",
        )?;
        let widest_hz = WIDEST_SHARE * 1.5 * radar.carrier_hz();
        // Its range rate is asked for at the first pulse, and may have grown by the last.
        let span_hz = (span_hz + gained_hz).min(widest_hz);
        Ok(Self {
            max_speed_mps: radar.range_rate_mps(-top_hz),
            resolvable_mps,
            span_hz,
            limit_hz: (4.0 * span_hz + layout.pulse_cycle_hz())
                .min(span_hz.max(radar.sample_rate_hz() / 2.0))
                .min(widest_hz),
            alias_hz,
            has_one_prf,
            folded,
            searched_rate_hz_per_s,
            tried_rate_hz_per_s: searched_rate_hz_per_s.max(unasked_rate),
        })
    }

    pub(crate) fn searches_acceleration(&self) -> bool {
        self.searched_rate_hz_per_s > 0.0
    }

    /// Whether a target's aliases lie near enough to be taken for it.
    pub(crate) fn has_aliases(&self) -> bool {
        self.alias_hz <= 2.0 * self.limit_hz
    }

    /// The nearest multiple of the alias; for single pulses, the shift itself.
    pub(crate) fn whole_aliases_hz(&self, shift_hz: f64) -> f64 {
        if self.alias_hz > 0.0 {
            (shift_hz / self.alias_hz).round() * self.alias_hz
        } else {
            shift_hz
        }
    }
}

/// The top shift that the pulse and its subpulses allow, and the remedy.
fn pulse_limit(layout: &Layout, subpulse_hz: f64) -> (f64, String) {
    let radar = layout.radar();
    let (limit_hz, remedy) = if layout.bursts.iter().all(BurstLayout::is_coupled) {
        let bandwidth_hz = radar.sample_rate_hz() / layout.cell.max(1.0);
        let remedy = "a faster echo leaves the pulse's band; lower it, or widen the sweep";
        (subpulse_hz.max(bandwidth_hz / 2.0), remedy.into())
    } else {
        let each_mps = radar.range_rate_mps(-layout.pulse_cycle_hz() / 2.0);
        (
            subpulse_hz,
            format!(
                "lower it, or raise subpulses (each adds {each_mps:.1} m/s) or shorten the pulse"
            ),
        )
    };
    match WIDEST_SHARE * radar.carrier_hz() {
        widest_hz if widest_hz < limit_hz => {
            (widest_hz, "that is a sixth of the wave's own speed; lower it".into())
        }
        _ => (limit_hz, remedy),
    }
}

/// The top shift that makes sense to search unasked. A short pulse tolerates far more.
fn plausible_hz(layout: &Layout) -> f64 {
    let radar = layout.radar();
    let fastest_mps = FASTEST_MPS.min(FASTEST_SHARE * radar.propagation_speed_mps());
    let in_band_hz = radar.doppler_hz(-fastest_mps).min(radar.sample_rate_hz() / 4.0);
    if !layout.has_slow_time() {
        return in_band_hz;
    }
    let in_gate = layout.gate_samples() as f64 / (2.0 * radar.dwell_duration_s());
    let followed = MOST_CELLS_WALKED * layout.cell * layout.bin_hz();
    in_band_hz.min(in_gate.min(followed) / layout.walk_per_hz.abs())
}

/// Whether the echoes themselves, without the bursts' spectra, tell two shifts apart.
fn echoes_resolve(layout: &Layout, apart_hz: f64) -> bool {
    let first = layout.bursts[0].samples_per_hz;
    let walked = layout.walk_per_hz.abs() * apart_hz * layout.radar().dwell_duration_s();
    walked > 2.0 * layout.cell
        || layout.bursts.iter().any(|burst| {
            if burst.is_coupled() {
                (burst.samples_per_hz - first).abs() * apart_hz > layout.cell
            } else {
                apart_hz > HALF_POWER_CYCLES * burst.band_hz
            }
        })
}
