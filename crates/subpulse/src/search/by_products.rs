//! Which echoes may be a stronger one's doing, once all are known. They are reported, but in doubt.

use super::found::Found;
use crate::Reason;
use crate::model::{Layout, Plan};
use crate::tuning::{
    BY_PRODUCT_SHARE, CLUSTER_BINS, FASTEST_MODULATION_PRFS, SIDE_BAND_BINS, SIDE_BANDS,
};

/// `found` is strongest first.
pub(super) fn mark(plan: &Plan, found: &mut [Found]) {
    for index in 0..found.len() {
        let (one, layout) = (&found[index], &plan.layout);
        let may_have_made = |other: &Found| {
            one.beam.overlap(&other.beam) > 0.5
                && (is_possible_line(layout, one, other, found) || is_side_band(layout, one, other))
                || one.strength() < BY_PRODUCT_SHARE * other.strength()
                    && is_image(layout, one, other)
        };
        if found[..index].iter().any(may_have_made) {
            found[index].reasons.add(Reason::ByProduct);
        }
        let is_twin = |other: &Found| {
            other.reasons.has(Reason::Mirror) && is_image(layout, &found[index], other)
        };
        if found.iter().any(is_twin) {
            found[index].reasons.add(Reason::Mirror);
        }
        if is_one_of_a_cluster(plan, &found[index], found) {
            found[index].reasons.add(Reason::Spread);
        }
    }
}

/// Two clean lines in a range cell are two targets. Three, or two that are hardly resolved, may be one
/// object's. So may a line on the other's comb, or one amid as much that the other's gain left unexplained.
fn is_possible_line(layout: &Layout, one: &Found, other: &Found, all: &[Found]) -> bool {
    let apart_hz =
        |one: &Found| (one.fit().motion.doppler_hz - other.fit().motion.doppler_hz).abs();
    let bin_hz = layout.bursts.len() as f64 / layout.radar().dwell_duration_s();
    let reach_hz =
        FASTEST_MODULATION_PRFS * bin_hz * (layout.times_s.len() / layout.bursts.len()) as f64;
    let is_near = |one: &&Found| apart_hz(one) < reach_hz && shares_cell(layout, one, other);
    let is_on_comb = |echo: &Found| {
        let off_hz =
            |(rate_hz, _): (f64, f64)| (apart_hz(one) + rate_hz / 2.0) % rate_hz - rate_hz / 2.0;
        echo.selection
            .gain
            .modulation_hz
            .is_some_and(|rate| off_hz(rate).abs() < SIDE_BAND_BINS * bin_hz)
    };
    let is_alike = apart_hz(one) < CLUSTER_BINS * bin_hz
        || is_on_comb(other)
        || is_on_comb(one)
        || all.iter().filter(is_near).count() > 2;
    is_alike && is_near(&one)
        || shares_cell(layout, one, other)
            && other.selection.gain.unexplained * other.strength()
                > BY_PRODUCT_SHARE * one.strength()
}

/// At their own speeds, or as a filter at rest sees them.
fn shares_cell(layout: &Layout, one: &Found, other: &Found) -> bool {
    let seen_at = |echo: &Found| layout.apparent_lag(echo.fit().motion, &layout.bursts[0], 0.0);
    other.adjoins(layout, one.fit()) || (seen_at(one) - seen_at(other)).abs() < 2.0 * layout.cell
}

/// With one PRF, echoes that overlap at one folded speed bend each other's envelopes, and nothing
/// else tells their folds. Two may be a coincidence; more are the scatterers of one return.
fn is_one_of_a_cluster(plan: &Plan, one: &Found, all: &[Found]) -> bool {
    let (layout, coverage, motion) = (&plan.layout, &plan.coverage, one.fit().motion);
    let is_alike = |other: &&Found| {
        let apart_hz = other.fit().motion.doppler_hz - motion.doppler_hz;
        (apart_hz - coverage.whole_aliases_hz(apart_hz)).abs() < CLUSTER_BINS * layout.bin_hz()
            && apart_hz.abs() < layout.bursts[0].band_hz / 2.0
            && layout.meets(motion, other.fit().motion.lag)
            && !one.dwarfs(other.fit())
    };
    coverage.has_one_prf && coverage.has_aliases() && all.iter().filter(is_alike).count() > 2
}

/// Where the radio's filter lets frequencies past half the sample rate through, an echo's shape repeats
/// with each sample that it walks. That gives it side bands, which fall off as a sawtooth's harmonics.
fn is_side_band(layout: &Layout, one: &Found, other: &Found) -> bool {
    let (own_hz, their_hz) = (one.fit().motion.doppler_hz, other.fit().motion.doppler_hz);
    let walk_hz = (layout.walk_per_hz * their_hz).abs();
    let is_at = |order: f64| {
        ((own_hz - their_hz).abs() - order * walk_hz).abs() < SIDE_BAND_BINS * layout.bin_hz()
            && order * order * one.strength() < BY_PRODUCT_SHARE * other.strength()
    };
    other.adjoins(layout, one.fit()) && (1..=SIDE_BANDS).map(f64::from).any(is_at)
}

/// Where I and Q are out of balance, a real-valued pulse's echo comes again at the opposite speed.
fn is_image(layout: &Layout, one: &Found, other: &Found) -> bool {
    let (own, theirs) = (one.fit().motion, other.fit().motion);
    // The image walks with the echo, not against it, so its own motion crosses theirs somewhere.
    let walked = (layout.walk_per_hz * theirs.doppler_hz * layout.radar().dwell_duration_s()).abs();
    (own.lag - theirs.lag).abs() < layout.cell + walked
        && (own.doppler_hz + theirs.doppler_hz).abs() < 0.5 * layout.bin_hz()
}
