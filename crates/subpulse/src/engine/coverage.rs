//! Which Doppler shifts a radar can tell apart.

use std::f64::consts::PI;

use subpulse_radar::Processing;

use super::layout::{BurstLayout, Layout};
use crate::Error;
use crate::error::within;

/// Two shifts whose bursts differ by less than this share of their power count as one.
const ALIAS_LOSS: f64 = 0.01;
/// The shift, in cycles a pulse, that halves a code's matched output.
const HALF_POWER_CYCLES: f64 = 0.44;
const MAX_FOLDS: u64 = 1 << 18;
/// Speeds are often written rounded, or worked out with c = 3e8.
const ROUNDING: f64 = 1.002;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Coverage {
    /// Shifts within ± this are searched.
    pub(crate) span_hz: f64,
    /// The widest span that could be.
    pub(crate) resolvable_hz: f64,
    /// The smallest shift that leaves every burst's DFT as it was; zero for single pulses.
    pub(crate) alias_hz: f64,
    /// There is one PRF only, and speeds are reported folded by it.
    pub(crate) folded: bool,
}

impl Coverage {
    pub(crate) fn new(
        layout: &Layout,
        processing: &Processing,
        subpulses: usize,
    ) -> Result<Self, Error> {
        let radar = &layout.radar;
        let subpulse_hz = subpulses as f64 * layout.pulse_cycle_hz() / 2.0;
        let (mut resolvable_hz, mut mend) = pulse_limit(layout, subpulse_hz);
        let pulsed: Vec<_> = layout.bursts.iter().filter(|burst| burst.pulses.len() > 1).collect();
        let folded = pulsed
            .first()
            .is_some_and(|first| pulsed.iter().all(|burst| burst.prf_hz == first.prf_hz));
        let alias_hz = first_alias_hz(&pulsed, 2.0 * resolvable_hz);
        if !folded
            && alias_hz > 0.0
            && alias_hz / 2.0 < resolvable_hz
            && !pulse_resolves(layout, alias_hz)
        {
            resolvable_hz = alias_hz / 2.0;
            mend = format!(
                "Doppler shifts {alias_hz:.0} Hz apart look alike at every PRF; lower it, or choose \
                 PRFs with a larger common multiple"
            );
        }
        let asked_hz = processing.max_speed_mps().map(|speed| radar.doppler_hz(-speed));
        if let Some(max_speed_mps) = processing.max_speed_mps()
            && asked_hz > Some(resolvable_hz * ROUNDING)
        {
            let resolvable_mps = radar.range_rate_mps(-resolvable_hz);
            return Err(Error::SpeedUnresolvable { max_speed_mps, resolvable_mps, mend });
        }
        let span_hz = asked_hz.unwrap_or(resolvable_hz.min(subpulse_hz));
        let span_hz = if folded { span_hz.max(alias_hz / 2.0) } else { span_hz };
        let lowest_prf_hz = pulsed.iter().map(|burst| burst.prf_hz).fold(f64::MAX, f64::min);
        within(
            2.0 * span_hz / lowest_prf_hz,
            MAX_FOLDS,
            "folds",
            "lower max_speed_mps or raise prf_hz",
        )?;
        Ok(Self { span_hz, resolvable_hz, alias_hz, folded })
    }
}

/// The top shift that the pulse and its subpulses allow, and the mend.
fn pulse_limit(layout: &Layout, subpulse_hz: f64) -> (f64, String) {
    let radar = &layout.radar;
    if layout.bursts.iter().all(BurstLayout::is_coupled) {
        let bandwidth_hz = radar.sample_rate_hz() / layout.cell.max(1.0);
        let limit_hz = subpulse_hz.max(bandwidth_hz / 2.0);
        return (
            limit_hz,
            "a faster echo leaves the pulse's band; lower it, or widen the sweep".into(),
        );
    }
    let each_mps = radar.range_rate_mps(-layout.pulse_cycle_hz() / 2.0);
    (
        subpulse_hz,
        format!("lower it, or raise subpulses (each adds {each_mps:.1} m/s) or shorten the pulse"),
    )
}

/// Whether the echoes themselves, without the bursts' DFTs, tell two shifts apart.
fn pulse_resolves(layout: &Layout, apart_hz: f64) -> bool {
    let first = layout.bursts[0].samples_per_hz;
    layout.bursts.iter().any(|burst| {
        if burst.is_coupled() {
            (burst.samples_per_hz - first).abs() * apart_hz > layout.cell
        } else {
            apart_hz > HALF_POWER_CYCLES * burst.filter_spacing_hz
        }
    })
}

/// The first shift up to `most_hz` that is nearly a multiple of every PRF, or infinity.
fn first_alias_hz(bursts: &[&BurstLayout], most_hz: f64) -> f64 {
    let Some(reference) = bursts.iter().max_by_key(|burst| burst.pulses.len()) else { return 0.0 };
    let pulses: f64 = bursts.iter().map(|burst| burst.pulses.len() as f64).sum();
    // Near its peak, a burst loses this share of the dwell's power for each Hz² of offset.
    let stiffness = |burst: &BurstLayout| {
        burst.pulses.len() as f64 / pulses * (2.0 * PI * burst.rms_duration_s()).powi(2)
    };
    let total: f64 = bursts.iter().map(|burst| stiffness(burst)).sum();
    let folds = ((most_hz / reference.prf_hz) as u64).clamp(1, MAX_FOLDS);
    let alias = (1..=folds).find_map(|fold| {
        let near_hz = fold as f64 * reference.prf_hz;
        let pull: f64 = bursts.iter().map(|burst| stiffness(burst) * burst.fold_hz(near_hz)).sum();
        let shift_hz = near_hz - pull / total;
        let loss: f64 =
            bursts.iter().map(|burst| stiffness(burst) * burst.fold_hz(shift_hz).powi(2)).sum();
        (loss < ALIAS_LOSS).then_some(shift_hz)
    });
    alias.unwrap_or(f64::INFINITY)
}
