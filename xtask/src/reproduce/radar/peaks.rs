//! The peaks of the range-speed panels, and the claims that they decide.

use serde::Serialize;

use super::{BURSTS, RANGE_RATE_MPS, SUBPULSES, extremes};
use crate::reproduce::study::Claim;

/// Noise alone passes this in one cell of a million.
const THRESHOLD_DB: f64 = 11.4;

/// The strongest cell near the target's range.
#[derive(Serialize)]
pub(super) struct Peak {
    pub(super) snr_db: f64,
    pub(super) range_m: f64,
    pub(super) range_rate_mps: f64,
    pub(super) expected_range_m: f64,
    pub(super) expected_range_rate_mps: f64,
    pub(super) speed_bin_mps: f64,
    /// How many other speed bins hold a cell within 6 dB of the peak, at any range shown.
    pub(super) rival_bins: usize,
}

/// Each row of panels, burst by burst.
#[derive(Serialize)]
pub(super) struct Peaks {
    pub(super) pulse: Vec<Peak>,
    pub(super) subpulse: Vec<Peak>,
    pub(super) combined: Vec<Peak>,
}

impl Peak {
    fn error_in_bins(&self) -> f64 {
        (self.range_rate_mps - self.expected_range_rate_mps).abs() / self.speed_bin_mps
    }
}

impl Peaks {
    fn gains_db(&self) -> (f64, f64) {
        let pairs = self.subpulse.iter().zip(&self.pulse);
        extremes(pairs.map(|(with, without)| with.snr_db - without.snr_db))
    }

    /// Whether the subpulse bins single out the speed, in words and as a verdict.
    fn coarse_speed(&self) -> (String, bool) {
        let hits = self.subpulse.iter().filter(|peak| peak.error_in_bins() <= 0.5).count();
        let rivals = self.subpulse.iter().map(|peak| peak.rival_bins).max().unwrap_or_default();
        let finding = format!(
            "The right bin is the strongest in {hits} of {} bursts. At worst, {rivals} of the \
             other {} bins come within 6 dB of the strongest.",
            BURSTS.len(),
            SUBPULSES - 1,
        );
        (finding, hits == BURSTS.len() && rivals == 0)
    }
}

pub(super) fn detection_claims(lfm: &Peaks, code: &Peaks) -> [Claim; 3] {
    let levels = |peaks: &[Peak]| extremes(peaks.iter().map(|peak| peak.snr_db));
    let span = |(low, high): (f64, f64)| format!("{low:.1} to {high:.1} dB");
    let (matched, compensated) = (levels(&lfm.pulse), levels(&lfm.subpulse));
    let offsets_m = lfm.pulse.iter().map(|peak| (peak.range_m - peak.expected_range_m).abs());
    [
        Claim::of_paper(
            "With pulse processing, the LFM pulse’s target is unlikely to be detected at any PRF.",
            format!(
                "Its peak has {}, at most {:.0} m from the true range. Noise passes \
                 {THRESHOLD_DB} dB in one cell of a million.",
                span(matched),
                extremes(offsets_m).1,
            ),
            matched.1 < THRESHOLD_DB,
        ),
        Claim::of_paper(
            "With subpulse processing the target is easily detected.",
            format!(
                "Its peak has {}, though that is a gain of at most {:.1} dB.",
                span(compensated),
                lfm.gains_db().1
            ),
            compensated.0 > THRESHOLD_DB + 6.0,
        ),
        Claim::of_project(
            "With a phase code, subpulses lift the target well clear of sidelobes and noise.",
            format!("The strongest cell near it rises by {}.", span(code.gains_db())),
            code.gains_db().0 > 6.0,
        ),
    ]
}

pub(super) fn speed_claims(lfm: &Peaks, code: &Peaks) -> [Claim; 3] {
    let (finest_mps, fine_mps) = extremes(lfm.pulse.iter().map(|peak| peak.speed_bin_mps));
    let coarse_mps = lfm.subpulse[0].speed_bin_mps;
    let spans =
        BURSTS.iter().zip(&lfm.pulse).map(|(burst, peak)| burst.1 as f64 * peak.speed_bin_mps);
    let fold_mps = extremes(spans).1 / 2.0;
    let is_fine = lfm.pulse.iter().all(|peak| peak.error_in_bins() < 1.0);
    let (lfm, code) = (lfm.coarse_speed(), code.coarse_speed());
    [
        Claim::of_paper(
            "Pulse processing measures speed finely but ambiguously; subpulses are too coarse for \
             an exact speed.",
            format!(
                "Pulse bins are {finest_mps:.1} to {fine_mps:.1} m/s wide and fold within \
                 ±{fold_mps:.0} m/s. Subpulse bins are {coarse_mps:.0} m/s wide."
            ),
            is_fine && fold_mps < RANGE_RATE_MPS && coarse_mps > 10.0 * fine_mps,
        ),
        Claim::of_paper(
            "Subpulses overcome the ambiguity in speed (tried with the LFM pulse).",
            lfm.0,
            lfm.1,
        ),
        Claim::of_project(
            "With a phase code, the subpulse bins single out a coarse speed.",
            code.0,
            code.1,
        ),
    ]
}
