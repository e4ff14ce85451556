//! What a radar can measure.

use std::ops::RangeInclusive;

use subpulse::radar::limits;
use subpulse::theory::{Detector, Swerling, marcum_q};
use subpulse::{Burst, Method, Processing, Radar, Receiver, Waveform};

use crate::loss::longest_waveform;
use crate::{BlindSpeeds, BlindZones, DopplerLoss, Error, prfs};

/// The figures of merit of a radar and its receiver settings.
///
/// Where bursts or waveforms differ, a figure is that of the worst. The top speed, threshold and
/// memory are those of the receiver itself, with its default method.
///
/// The [crate's example](crate) reads that of a design.
#[derive(Debug, Clone)]
pub struct Analysis {
    receiver: Receiver,
    processing: Processing,
    subpulses: usize,
    tolerance_hz: f64,
    tolerance_one_lost_hz: f64,
    classic_obstacle: Option<String>,
}

impl Analysis {
    /// Analyses a radar.
    ///
    /// # Errors
    /// The receiver cannot process it, for example because it cannot resolve the top speed.
    pub fn new(radar: &Radar, processing: &Processing) -> Result<Self, Error> {
        let receiver = Receiver::new(radar, &processing.with_method(Method::Joint))?;
        let classic_obstacle = if receiver.has_one_prf() {
            Some("one PRF gives only one remainder".into())
        } else {
            let classic = Receiver::new(radar, &processing.with_method(Method::Classic));
            classic.err().map(|cause| cause.to_string())
        };
        let max_doppler_hz = radar.doppler_hz(-receiver.max_speed_mps());
        // A single pulse has no remainder to give.
        let pulsed = (0..radar.bursts().len()).filter(|&burst| radar.bursts()[burst].pulses() > 1);
        let prfs_hz = pulsed.flat_map(|burst| match radar.schedule().intervals_s(burst) {
            [_] => vec![radar.bursts()[burst].prf_hz()],
            intervals_s => intervals_s.iter().map(|interval_s| interval_s.recip()).collect(),
        });
        // The first few intervals of a long stagger are proof enough.
        let prfs_hz: Vec<f64> = prfs_hz.take(limits::BURSTS).collect();
        let set = prfs::PrfSet::new(prfs_hz, max_doppler_hz)?;
        Ok(Self {
            receiver,
            processing: *processing,
            subpulses: processing.subpulses_for(radar)?,
            tolerance_hz: set.tolerance_hz,
            tolerance_one_lost_hz: set.tolerance_one_lost_hz,
            classic_obstacle,
        })
    }

    /// The radar.
    pub fn radar(&self) -> &Radar {
        self.receiver.radar()
    }

    /// Its receiver settings.
    pub fn processing(&self) -> &Processing {
        &self.processing
    }

    /// The subpulse count in use.
    pub fn subpulses(&self) -> usize {
        self.subpulses
    }

    /// `c / 2B`, for a sweep's width or a code's chip rate `B`.
    pub fn range_resolution_m(&self) -> f64 {
        let bandwidths_hz = self.radar().waveforms().iter().map(Waveform::bandwidth_hz);
        self.range_m(1.0 / bandwidths_hz.fold(f64::INFINITY, f64::min))
    }

    /// The ranges whose whole echo lies in the gate.
    pub fn gate_m(&self) -> RangeInclusive<f64> {
        let radar = self.radar();
        radar.range_m(0.0)..=radar.range_m((radar.gate().samples() - radar.longest_taps()) as f64)
    }

    /// `c τ / 2`: a nearer echo starts while the pulse is still being sent.
    pub fn eclipsed_range_m(&self) -> f64 {
        self.range_m(longest_waveform(self.radar()).width_s())
    }

    /// `c / (2 PRF)` at the highest PRF: a farther echo starts after the next pulse.
    pub fn unambiguous_range_m(&self) -> f64 {
        self.range_m(self.radar().schedule().shortest_interval_s())
    }

    /// How far a target at the top speed moves in one burst. Past about one resolution cell the
    /// scan follows it, along several [paths](Self::scan_paths).
    pub fn range_walk_m(&self) -> f64 {
        self.max_speed_mps() * self.greatest(|burst| burst.bin_hz().recip())
    }

    /// The paths through range that the scan follows in a burst. Its time grows with them.
    pub fn scan_paths(&self) -> usize {
        self.receiver.scan().grids().map(|grid| grid.paths()).max().unwrap_or(1)
    }

    /// The accelerations at which the scan focuses a burst. Its time grows with them too.
    pub fn scan_accelerations(&self) -> usize {
        self.receiver.scan().grids().map(|grid| grid.rates()).max().unwrap_or(1)
    }

    /// The acceleration that changes the speed by one of the finest Doppler bins in a dwell. A faint
    /// target beyond it is found only if accelerations are searched.
    pub fn tolerated_acceleration_mps2(&self) -> f64 {
        let bin_hz = self.greatest(|burst| burst.bin_hz().recip()).recip();
        self.radar().range_rate_mps(-bin_hz) / self.radar().dwell_duration_s()
    }

    /// As [`Receiver::unfolding_snr_db`].
    pub fn unfolding_snr_db(&self) -> Option<f64> {
        self.receiver.unfolding_snr_db()
    }

    /// One Doppler bin, `λ PRF / (2 pulses)`.
    pub fn speed_resolution_mps(&self) -> f64 {
        self.radar().range_rate_mps(-self.greatest(Burst::bin_hz))
    }

    /// `λ PRF / 4` at the lowest PRF: the top speed that every burst measures without folding.
    pub fn unfolded_speed_mps(&self) -> f64 {
        self.radar().range_rate_mps(-0.5 / self.greatest(|burst| 1.0 / burst.prf_hz()))
    }

    /// The top speed that the receiver searches, closing or receding.
    pub fn max_speed_mps(&self) -> f64 {
        self.receiver.max_speed_mps()
    }

    /// The unambiguous speed: the highest top speed that the PRFs and subpulses allow. Where speeds
    /// are reported folded, this is the [unfolded speed](Self::unfolded_speed_mps).
    pub fn unambiguous_speed_mps(&self) -> f64 {
        if self.receiver.folds_speeds() {
            self.unfolded_speed_mps()
        } else {
            self.receiver.resolvable_speed_mps()
        }
    }

    /// Errors in each burst's Doppler below this never change the fold, up to the top speed. Zero
    /// means that the PRFs alone cannot tell some speeds apart. Subpulses only add to the margin.
    pub fn tolerance_hz(&self) -> f64 {
        self.tolerance_hz
    }

    /// The same, when any one burst is blind or jammed.
    pub fn tolerance_one_lost_hz(&self) -> f64 {
        self.tolerance_one_lost_hz
    }

    /// Why the classic Chinese remainder theorem does not apply, or `None` if it does.
    pub fn classic_obstacle(&self) -> Option<&str> {
        self.classic_obstacle.as_deref()
    }

    /// The speeds that a clutter notch would hide, up to the top speed.
    pub fn blind_speeds(&self) -> BlindSpeeds {
        BlindSpeeds::new(self.radar(), self.radar().doppler_hz(-self.max_speed_mps()))
    }

    /// The farthest range that is searched: `max_range_m`, or else the gate's end.
    pub fn searched_range_m(&self) -> f64 {
        self.processing.max_range_m().unwrap_or(*self.gate_m().end())
    }

    /// As [`Receiver::range_folds`]. The time of the search grows with them.
    pub fn range_folds(&self) -> usize {
        self.receiver.range_folds()
    }

    /// Where bursts are eclipsed or blind, up to the range and speed that are searched.
    pub fn blind_zones(&self) -> BlindZones {
        BlindZones::new(self.radar(), self.searched_range_m(), self.max_speed_mps())
    }

    /// The loss at a range rate, with and without subpulses, computed from the sampled pulse.
    ///
    /// # Errors
    /// The Doppler shift is more than half the sample rate.
    pub fn doppler_loss(&self, range_rate_mps: f64) -> Result<DopplerLoss, Error> {
        DopplerLoss::new(self.radar(), self.subpulses, range_rate_mps)
    }

    /// The SNR, in dB, of an ideally integrated burst of mean length, at which the bursts' summed
    /// power passes the receiver's threshold with probability `pd`.
    ///
    /// Swerling cases 2 and 4 fluctuate from burst to burst. The figure is ideal: filtering, wrong
    /// folds and the receiver's shortened search all add to it.
    ///
    /// # Errors
    /// `pd` is not between the false-alarm rate of a cell and 1.
    pub fn required_snr_db(&self, pd: f64, swerling: Swerling) -> Result<f64, Error> {
        let bursts = self.radar().bursts().len();
        let noise_alone = marcum_q(bursts, 0.0, (2.0 * self.receiver.threshold()).sqrt())?;
        Ok(Detector::new(noise_alone.probability(), bursts)?.required_snr_db(pd, swerling)?)
    }

    /// With an array: the [widths](subpulse::array::Sky::beam_widths_deg) of its beam, narrowest first.
    pub fn beam_widths_deg(&self) -> Option<[f64; 2]> {
        self.receiver.sky()?.beam_widths_deg()
    }

    /// With an array: the [highest lobe](subpulse::array::Sky::highest_lobe) beside an echo's own, in dB. It comes
    /// with the SNR of a burst that rules it out in nine dwells of ten, unless the two are alike.
    pub fn highest_lobe_db(&self) -> Option<(f64, Option<f64>)> {
        let share = self.receiver.sky()?.highest_lobe()?;
        let snr = subpulse::settling_score(1.0 - share) / self.radar().bursts().len() as f64;
        Some((10.0 * share.log10(), (share < 0.9999).then(|| 10.0 * snr.log10())))
    }

    /// What ideal compression and integration of a burst of mean length add to a sample's SNR.
    pub fn processing_gain_db(&self) -> f64 {
        let radar = self.radar();
        let mean_pulses = radar.pulses_per_dwell() as f64 / radar.bursts().len() as f64;
        10.0 * (mean_pulses * radar.longest_taps() as f64).log10()
    }

    /// About how much memory the receiver takes on one thread.
    pub fn memory_bytes(&self) -> u64 {
        self.receiver.memory_bytes()
    }

    fn range_m(&self, delay_s: f64) -> f64 {
        0.5 * self.radar().propagation_speed_mps() * delay_s
    }

    fn greatest(&self, figure: impl Fn(&Burst) -> f64) -> f64 {
        self.radar().bursts().iter().map(figure).fold(0.0, f64::max)
    }
}
