//! Which targets may be a stronger echo's doing, once all echoes are known.

use super::found::{Found, Kind};
use crate::model::{Layout, Track};
use crate::residual::Residual;
use crate::tuning::{CLUSTER_BINS, MOST_MIXED, SIDE_BAND_BINS, SIDE_BANDS, WEAKER_IMAGE};

/// Drops the products of clipping, and marks what lies where a subtraction cannot be trusted.
/// `found` is strongest first.
pub(super) fn doubt_by_products(residual: &Residual<'_>, found: &mut [Found]) {
    for index in 0..found.len() {
        let (one, layout) = (&found[index], residual.layout());
        let near = found[..index]
            .iter()
            .filter(|other| layout.meets(one.fit().track, other.fit().track.lag));
        let stronger: Vec<&Found> =
            near.filter(|other| WEAKER_IMAGE * other.strength() > one.strength()).collect();
        if residual.clipping_limit().is_some() && is_mixing_product(residual, one, &stronger) {
            found[index].kind = Kind::Unwanted;
        } else if stronger
            .iter()
            .any(|other| may_be_left_by(residual, one, other) || is_side_band(layout, one, other))
            || !one.stands() && !stronger.is_empty()
            || is_one_of_a_cluster(residual, one, found)
        {
            found[index].resolved.rival_odds = one.resolved.rival_odds.max(1.0);
        }
    }
}

/// With one PRF, echoes that overlap at one folded speed bend each other's envelopes, and nothing
/// else tells their folds. Two may be a coincidence; more are the knots of one return.
fn is_one_of_a_cluster(residual: &Residual<'_>, one: &Found, all: &[Found]) -> bool {
    let (layout, coverage, track) = (residual.layout(), &residual.plan().coverage, one.fit().track);
    let is_alike = |other: &&Found| {
        let apart_hz = other.fit().track.doppler_hz - track.doppler_hz;
        (apart_hz - coverage.whole_aliases_hz(apart_hz)).abs() < CLUSTER_BINS * layout.bin_hz()
            && apart_hz.abs() < layout.bursts[0].band_hz / 2.0
            && layout.meets(track, other.fit().track.lag)
            && !one.dwarfs(other.fit())
    };
    coverage.has_one_prf && coverage.has_aliases() && all.iter().filter(is_alike).count() > 2
}

/// Echoes that are clipped together make a third at the sum of two shifts, less another.
fn is_mixing_product(residual: &Residual<'_>, one: &Found, stronger: &[&Found]) -> bool {
    let shifts_hz =
        || stronger.iter().take(MOST_MIXED).map(|other| other.fit().track.doppler_hz).enumerate();
    let is_at =
        |hz: f64| (hz - one.fit().track.doppler_hz).abs() < 0.5 * residual.layout().bin_hz();
    shifts_hz().any(|(less, less_hz)| {
        let others = || shifts_hz().filter(|(index, _)| *index != less);
        others().any(|(_, a)| others().any(|(_, b)| is_at(a + b - less_hz)))
    })
}

/// Where the radio's filter lets frequencies past half the sample rate through, an echo's shape repeats
/// with each sample that it walks. That gives it side bands, which fall off as a sawtooth's harmonics.
fn is_side_band(layout: &Layout, one: &Found, other: &Found) -> bool {
    let (own_hz, their_hz) = (one.fit().track.doppler_hz, other.fit().track.doppler_hz);
    let walk_hz = (layout.walk_per_hz * their_hz).abs();
    let is_at = |order: f64| {
        ((own_hz - their_hz).abs() - order * walk_hz).abs() < SIDE_BAND_BINS * layout.bin_hz()
            && order * order * one.strength() < WEAKER_IMAGE * other.strength()
    };
    other.adjoins(layout, one.fit()) && (1..=SIDE_BANDS).map(f64::from).any(is_at)
}

/// An echo with no track of its own is subtracted only roughly. So is any whose gain changes from
/// pulse to pulse under a clutter filter, which mixes the pulses.
fn may_be_left_by(residual: &Residual<'_>, one: &Found, other: &Found) -> bool {
    let layout = residual.layout();
    let seen_at = |track: Track| layout.apparent_lag(track, &layout.bursts[0], 0.0);
    let is_in_cell = other.adjoins(layout, one.fit())
        || (seen_at(one.fit().track) - seen_at(other.fit().track)).abs() < 2.0 * layout.cell;
    let is_mixed =
        residual.plan().clutter == subpulse_radar::Clutter::Adaptive && residual.is_filtered();
    match other.kind {
        Kind::Incoherent(_) | Kind::Unresolved => is_in_cell || is_mixed && other.dwarfs(one.fit()),
        _ => is_in_cell && is_mixed && other.dwarfs(one.fit()),
    }
}
