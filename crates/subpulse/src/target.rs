use std::f64::consts::TAU;

use crate::engine::{Engine, Found};

/// A burst saw a target if noise alone would reach its power less than once in 100 times.
const SEEN: f64 = 4.6;
/// A fold is in doubt if its best rival is more than 1/100 as likely.
const CLEAR_MARGIN: f64 = 4.6;

/// One target in one dwell.
#[derive(Debug, Clone, PartialEq)]
pub struct Target {
    pub(crate) range_m: f64,
    pub(crate) range_rate_mps: f64,
    pub(crate) doppler_hz: f64,
    pub(crate) snr_db: f64,
    pub(crate) range_sigma_m: f64,
    pub(crate) range_rate_sigma_mps: f64,
    pub(crate) bursts: Vec<usize>,
    pub(crate) ambiguous: bool,
    pub(crate) coarse_range_rate_mps: Option<f64>,
}

impl Target {
    pub(crate) fn new(engine: &Engine, found: &Found) -> Self {
        let (layout, track) = (&engine.layout, found.fit.track);
        let radar = &layout.radar;
        let snrs = found.burst_snrs();
        // Fisher information, less its common factor 2 (2π)².
        let (mut of_lag, mut of_doppler) = (0.0, 0.0);
        for (burst, snr) in layout.bursts.iter().zip(&snrs) {
            of_lag += snr * layout.main_model(burst).rms_bandwidth.powi(2);
            of_doppler += snr * burst.rms_duration_s().powi(2);
        }
        let sigma = |information: f64| (TAU * (2.0 * information.max(1e-30)).sqrt()).recip();
        let folded = engine.coverage.folded;
        let pulsed = layout.bursts.iter().find(|burst| burst.pulses.len() > 1).filter(|_| folded);
        let doppler_hz = pulsed.map_or(track.doppler_hz, |burst| burst.fold_hz(track.doppler_hz));
        let is_coded = layout.bursts.iter().any(|burst| !burst.is_coupled());
        Self {
            range_m: radar.range_m(layout.lag_at(track, -layout.middle_s)),
            range_rate_mps: radar.range_rate_mps(doppler_hz),
            doppler_hz,
            snr_db: 10.0 * found.mean_snr().log10(),
            range_sigma_m: radar.range_step_m() * sigma(of_lag).hypot(found.fold_doubt_samples),
            range_rate_sigma_mps: radar.range_rate_mps(-sigma(of_doppler)),
            bursts: (0..snrs.len()).filter(|&burst| snrs[burst] > SEEN).collect(),
            ambiguous: folded || found.margin < CLEAR_MARGIN,
            coarse_range_rate_mps: (folded && is_coded)
                .then(|| radar.range_rate_mps(track.doppler_hz)),
        }
    }

    /// The range at the dwell's first pulse, corrected for range-Doppler coupling.
    pub fn range_m(&self) -> f64 {
        self.range_m
    }

    /// Positive when receding. Folded into ±PRF/2 if the
    /// [receiver says so](crate::Receiver::folds_speeds).
    pub fn range_rate_mps(&self) -> f64 {
        self.range_rate_mps
    }

    /// The same speed as a Doppler shift, positive when closing.
    pub fn doppler_hz(&self) -> f64 {
        self.doppler_hz
    }

    /// The SNR of one coherently integrated burst, averaged over the dwell's bursts, as it would be
    /// without the clutter notch and the gate's edges.
    pub fn snr_db(&self) -> f64 {
        self.snr_db
    }

    /// The range's standard error: the Cramér-Rao bound at the measured SNR.
    pub fn range_sigma_m(&self) -> f64 {
        self.range_sigma_m
    }

    /// The range rate's standard error, if the fold is right: the Cramér-Rao bound at the
    /// measured SNR.
    pub fn range_rate_sigma_mps(&self) -> f64 {
        self.range_rate_sigma_mps
    }

    /// The bursts in which the target stands more than 6.6 dB above the noise.
    pub fn bursts(&self) -> &[usize] {
        &self.bursts
    }

    /// Whether the speed may be another fold: its best rival is more than 1/100 as likely, or the
    /// radar has one PRF only.
    pub fn is_ambiguous(&self) -> bool {
        self.ambiguous
    }

    /// Where speeds are folded and the pulse is coded: the unfolded range rate that Doppler inside
    /// the pulse suggests. Its standard error is about `0.4 / (width_s √snr)` in hertz.
    pub fn coarse_range_rate_mps(&self) -> Option<f64> {
        self.coarse_range_rate_mps
    }
}
