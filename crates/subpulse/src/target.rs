use nalgebra::Vector3;

use crate::model::Motion;
use crate::residual::{Look, Residual};
use crate::search::{Found, Kind};
use crate::tuning::{SEEN, SURE_ODDS};
use crate::{Bearing, Reason};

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
    pub(crate) reasons: Vec<Reason>,
    pub(crate) extent_m: Option<f64>,
    pub(crate) bearing: Option<Bearing>,
    /// Each of these comes with its standard error.
    pub(crate) coarse_range_rate_mps: Option<(f64, f64)>,
    pub(crate) acceleration_mps2: Option<(f64, f64)>,
    pub(crate) modulation_hz: Option<(f64, f64)>,
}

/// The mean SNR of a burst, had the gate and the clutter filter left the echoes whole.
fn mean_snr(looks: &[Look]) -> f64 {
    let seen = || looks.iter().filter(|look| look.kept > 0.0);
    let signal: f64 = seen().map(|look| look.snr() - 1.0).sum();
    let kept: f64 = seen().map(|look| look.energy * look.kept).sum();
    let whole: f64 = looks.iter().map(|look| look.whole_energy).sum();
    (signal * whole / (kept * looks.len() as f64)).max(1e-3)
}

impl Target {
    pub(crate) fn new(residual: &Residual<'_>, found: &Found) -> Self {
        let (layout, coverage) = (residual.layout(), &residual.plan().coverage);
        let (radar, resolved, fit) = (layout.radar(), &found.resolved, found.fit());
        let state = |change: Vector3<f64>| {
            let Motion { lag, doppler_hz, rate_hz_per_s } = fit.motion;
            let path = layout.trajectory(Motion {
                lag: lag + change.x,
                doppler_hz: doppler_hz + change.y,
                rate_hz_per_s: rate_hz_per_s + change.z,
            });
            Vector3::new(path.range_m(), path.range_rate_mps(), path.acceleration_mps2())
        };

        // The covariance of the fit in the middle of the dwell, carried to its first pulse.
        let mut information = fit.information(residual, |look| (look.snr() - 1.0).max(0.0));
        let (gain, is_incoherent) =
            (&found.selection.gain, matches!(found.kind, Kind::Incoherent(_)));
        let along_ridge = Vector3::new(information.ridge_samples_per_hz(), 1.0, 0.0);
        let to_body = along_ridge * found.place_body(&mut information);
        let state = |change: Vector3<f64>| state(to_body + change);
        let fitted = state(Vector3::zeros());
        let rate_span = if fit.accelerates { coverage.tried_rate_hz_per_s } else { 0.0 };
        let covariance =
            information.covariance([layout.gate_samples() as f64, coverage.span_hz, rate_span]);
        let steps = Vector3::new(1.0, layout.bin_hz(), layout.bin_hz().powi(2)) * 1e-2;
        let slopes = nalgebra::Matrix3::from_fn(|row, column| {
            (state(Vector3::ith(column, steps[column]))[row] - fitted[row]) / steps[column]
        });
        let mut variances = (slopes * covariance * slopes.transpose()).diagonal();
        // An acceleration too slight to be reported would still move the speed at the first pulse.
        if let Some((other, odds)) = resolved.other_motion.filter(|_| !fit.accelerates) {
            let apart = Vector3::new(
                other.lag - fit.motion.lag,
                other.doppler_hz - fit.motion.doppler_hz,
                other.rate_hz_per_s,
            );
            variances += (slopes * apart).map(|apart| apart * apart) * odds / (1.0 + odds);
        }
        let sigmas = variances.map(f64::sqrt);

        // An unknown fold leaves the range in doubt too, through coupling and walk.
        let coarse_sigma_hz =
            (information.of_coarse_shift() + 3.0 / coverage.span_hz.powi(2)).sqrt().recip();
        let fold_is_open = coverage.folded
            && coverage.alias_hz < 6.0 * coarse_sigma_hz
            && coverage.alias_hz < 1.99 * coverage.span_hz;
        let fold_sigma_m = if fold_is_open || is_incoherent {
            (slopes * along_ridge).x * coarse_sigma_hz
        } else {
            0.0
        };
        let is_coded = layout.bursts.iter().any(|burst| !burst.is_coupled());
        let coarse_mps = |coarse_hz: f64| {
            (
                state(along_ridge * (coarse_hz - fit.motion.doppler_hz - to_body.y)).y,
                slopes[(1, 1)].abs() * coarse_sigma_hz,
            )
        };

        let mut doppler_hz = radar.doppler_hz(fitted.y);
        if coverage.folded {
            // What folds is the shift as the pulses see it.
            let seen_hz = radar
                .arrival(&layout.trajectory(fit.motion), 0.0)
                .map_or(doppler_hz, |echo| echo.doppler_hz() + to_body.y);
            let folds_hz = coverage.whole_aliases_hz(seen_hz);
            doppler_hz = if folds_hz == 0.0 { doppler_hz } else { seen_hz - folds_hz };
        }
        let seen = layout.bursts.iter().zip(&fit.looks).filter(|(_, look)| look.snr() > SEEN);
        let bursts: Vec<usize> = seen.map(|(burst, _)| burst.index).collect();
        // An acceleration can join the wrong folds of some bursts, so one that nobody asked for
        // needs them all.
        let is_forced = fit.accelerates
            && !coverage.searches_acceleration()
            && bursts.len() < layout.bursts.len();
        let mut reasons = found.reasons;
        for (reason, holds) in [
            (Reason::Folded, coverage.folded),
            (Reason::OtherFold, resolved.rival_odds > SURE_ODDS),
            (Reason::RangeFold, layout.ranges.has_alias(fit.motion.lag)),
            (Reason::Acceleration, is_forced),
            (Reason::Incoherent, is_incoherent),
            (Reason::Spread, found.kind == Kind::Highlight),
        ] {
            holds.then(|| reasons.add(reason));
        }
        let cell_m = layout.resolution * radar.range_step_m();
        let extent_m = found.selection.response.extent_cells.map(|cells| cells * cell_m);
        Self {
            range_m: fitted.x.max(0.0),
            range_rate_mps: radar.range_rate_mps(doppler_hz),
            doppler_hz,
            snr_db: 10.0 * (mean_snr(&fit.looks) * (found.strength() / fit.score).max(1.0)).log10(),
            range_sigma_m: (sigmas.x.max(found.least_lag_sigma(layout) * radar.range_step_m()))
                .hypot(fold_sigma_m)
                .hypot(cell_m * found.shape_sigma_cells()),
            range_rate_sigma_mps: if is_incoherent && !coverage.folded {
                slopes[(1, 1)].abs() * coarse_sigma_hz
            } else {
                sigmas.y
            },
            bursts,
            reasons: reasons.to_vec(),
            bearing: found.bearing(),
            // A limiter makes lines and echoes of its own.
            extent_m: extent_m.filter(|_| !found.is_clipped),
            modulation_hz: gain.modulation_hz.filter(|_| !is_incoherent && !found.is_clipped),
            coarse_range_rate_mps: resolved.coarse_hz.filter(|_| is_coded).map(coarse_mps),
            acceleration_mps2: (fit.accelerates && !is_incoherent).then_some((fitted.z, sigmas.z)),
        }
    }

    /// The range at the dwell's first pulse, corrected for range-Doppler coupling.
    pub fn range_m(&self) -> f64 {
        self.range_m
    }

    /// At the dwell's first pulse, and positive when receding. Folded into ±PRF/2 if the
    /// [receiver says so](crate::Receiver::folds_speeds).
    pub fn range_rate_mps(&self) -> f64 {
        self.range_rate_mps
    }

    /// The range rate's change a second, where accelerations are searched or the target clearly
    /// needs one.
    pub fn acceleration_mps2(&self) -> Option<f64> {
        self.acceleration_mps2.map(|(value, _)| value)
    }

    /// The acceleration's standard error, if the fold is right.
    pub fn acceleration_sigma_mps2(&self) -> Option<f64> {
        self.acceleration_mps2.map(|(_, sigma)| sigma)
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

    /// The range's standard error: the Cramér-Rao bound at the measured SNR, widened where the echo
    /// is not of the pulse's own shape.
    pub fn range_sigma_m(&self) -> f64 {
        self.range_sigma_m
    }

    /// The range rate's standard error, if the fold is right: the Cramér-Rao bound at the
    /// measured SNR, widened where the pulses' phases scatter more than noise makes them.
    pub fn range_rate_sigma_mps(&self) -> f64 {
        self.range_rate_sigma_mps
    }

    /// The bursts in which the target stands more than 6.6 dB above the noise.
    pub fn bursts(&self) -> &[usize] {
        &self.bursts
    }

    /// Whether its speed or range is in doubt, or that it is a target at all: see [`reasons`](Self::reasons).
    pub fn is_ambiguous(&self) -> bool {
        !self.reasons.is_empty()
    }

    /// Why it is [ambiguous](Self::is_ambiguous); none if it is sure.
    pub fn reasons(&self) -> &[Reason] {
        &self.reasons
    }

    /// The spacing of the lines into which a tumble or a rotor splits its echo. Range and speed are
    /// then those of the body, in the middle of the lines.
    pub fn modulation_hz(&self) -> Option<f64> {
        self.modulation_hz.map(|(value, _)| value)
    }

    /// That spacing's standard error.
    pub fn modulation_sigma_hz(&self) -> Option<f64> {
        self.modulation_hz.map(|(_, sigma)| sigma)
    }

    /// Its length in range, unless it is a point: that of an even body whose echo spreads as widely.
    /// The range is then that of its brightest part.
    pub fn extent_m(&self) -> Option<f64> {
        self.extent_m
    }

    /// With an array: its direction in the middle of the dwell.
    pub fn bearing(&self) -> Option<Bearing> {
        self.bearing
    }

    /// With one PRF and a coded pulse: the range rate that Doppler inside the pulse and the walk in
    /// range suggest. It is coarse, but not folded.
    pub fn coarse_range_rate_mps(&self) -> Option<f64> {
        self.coarse_range_rate_mps.map(|(value, _)| value)
    }

    /// The coarse range rate's standard error: the Cramér-Rao bound at the measured SNR.
    pub fn coarse_range_rate_sigma_mps(&self) -> Option<f64> {
        self.coarse_range_rate_mps.map(|(_, sigma)| sigma)
    }
}
