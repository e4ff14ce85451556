use ndarray::ArrayView2;
use num_complex::Complex32;
use subpulse_radar::{Method, Processing, Radar};

use crate::classic::Classic;
use crate::model::Plan;
use crate::search::{self, exhaustive};
use crate::{Error, RangeSpeedMap, Report, Target, Workspace};

/// Turns the samples of a dwell into targets. Plan it once, and share it between threads.
///
/// Each dwell is judged on its own, so results do not depend on order or on the number of threads.
#[derive(Debug, Clone)]
pub struct Receiver {
    plan: Plan,
    classic: Option<Classic>,
}

impl Receiver {
    /// Plans the filters and thresholds for a radar.
    ///
    /// Fails if the radar cannot resolve the top speed of `processing`, does not suit its method,
    /// or would need more than 1 GiB a thread.
    pub fn new(radar: &Radar, processing: &Processing) -> Result<Self, Error> {
        Self::for_waveforms(radar, processing, &[])
    }

    /// As [`new`](Self::new), but uses only the pulses that carry one of `waveforms`, by their
    /// index in the radar; all pulses if there are none. The other rows of a dwell are ignored.
    ///
    /// Also fails if the radar has no such waveform, or no burst keeps two pulses.
    pub fn for_waveforms(
        radar: &Radar,
        processing: &Processing,
        waveforms: &[usize],
    ) -> Result<Self, Error> {
        if radar.bursts().iter().all(|burst| burst.pulses() == 1) {
            let reason = "pulses is 1 in every burst, but it takes 2 or more to measure Doppler from \
                          pulse to pulse; raise it, or process single pulses";
            return Err(Error::Unsuitable { reason: reason.into() });
        }
        let plan = Plan::new(radar, processing, processing.subpulses_for(radar)?, waveforms)?;
        if plan.coverage.alias_hz == 0.0 {
            let reason = format!(
                "no burst has two pulses of the waveforms {waveforms:?}, as it takes to measure Doppler \
                 from pulse to pulse; choose more of them, or raise pulses"
            );
            return Err(Error::Unsuitable { reason });
        }
        if plan.is_exhaustive {
            exhaustive::check_size(&plan)?;
        }
        let classic =
            (processing.method() == Method::Classic).then(|| Classic::new(&plan, processing));
        Ok(Self { classic: classic.transpose()?, plan })
    }

    /// The radar that this receiver was planned for.
    pub fn radar(&self) -> &Radar {
        self.plan.layout.radar()
    }

    /// The top speed that is searched.
    pub fn max_speed_mps(&self) -> f64 {
        self.plan.coverage.max_speed_mps
    }

    /// The highest top speed that the PRFs and subpulses would allow.
    pub fn resolvable_speed_mps(&self) -> f64 {
        self.plan.coverage.resolvable_mps
    }

    /// The speed after which the pulse times see the same again, if that is less than twice the
    /// [resolvable speed](Self::resolvable_speed_mps) or about so. With one PRF it is `λ PRF / 2`.
    pub fn alias_speed_mps(&self) -> Option<f64> {
        Some(self.radar().range_rate_mps(-self.plan.coverage.alias_hz))
            .filter(|speed| speed.is_finite())
    }

    /// Whether all bursts have the same, even PRF.
    pub fn has_one_prf(&self) -> bool {
        self.plan.coverage.has_one_prf
    }

    /// Where the pulse times leave the fold open: the SNR of a burst, in dB, at which the echo itself
    /// rules out both neighbouring folds in nine dwells of ten.
    pub fn unfolding_snr_db(&self) -> Option<f64> {
        self.plan
            .unfolding_score()
            .map(|score| 10.0 * (score / self.plan.layout.bursts.len() as f64).log10())
    }

    /// The scan over range, speed and acceleration that each dwell gets.
    pub fn scan(&self) -> &subpulse_cube::Scan {
        &self.plan.scan
    }

    /// Whether speeds are reported folded into ±PRF/2: the radar has one PRF only, and
    /// [unfolding](Processing::with_unfold) is off.
    pub fn folds_speeds(&self) -> bool {
        self.plan.coverage.folded
    }

    /// What a target must exceed in the sum, over bursts, of its power over the noise's.
    pub fn threshold(&self) -> f64 {
        self.plan.thresholds.target
    }

    /// The most operations that one dwell takes, whatever it holds: about 100 times those of noise
    /// alone. A dwell that needs more keeps its strongest targets, and gets a note.
    pub fn work_limit(&self) -> u64 {
        self.plan.work_limit as u64
    }

    /// About how much memory the plan and one [`Workspace`] take.
    pub fn memory_bytes(&self) -> u64 {
        self.plan.memory_bytes
    }

    /// The targets of one dwell, strongest first; at most 1024.
    ///
    /// `samples` are `[pulse, gate sample]`, in any scale. `dwell` is the dwell's number in its
    /// recording, which tells whose turn it is when there are several waveforms.
    pub fn process(
        &self,
        samples: ArrayView2<'_, Complex32>,
        dwell: u64,
    ) -> Result<Vec<Target>, Error> {
        self.process_with(samples, dwell, &mut Workspace::default())
    }

    /// As [`process`](Self::process), reusing the caller's working memory.
    pub fn process_with(
        &self,
        samples: ArrayView2<'_, Complex32>,
        dwell: u64,
        workspace: &mut Workspace,
    ) -> Result<Vec<Target>, Error> {
        self.report(samples, dwell, workspace).map(Report::into_targets)
    }

    /// All that is made of one dwell. The arguments are those of [`process_with`](Self::process_with).
    ///
    /// Fails if the samples are not a dwell of the radar, or one is NaN or infinite.
    pub fn report(
        &self,
        samples: ArrayView2<'_, Complex32>,
        dwell: u64,
        workspace: &mut Workspace,
    ) -> Result<Report, Error> {
        if let Some(classic) = &self.classic {
            return Ok(Report::without_notes(classic.process(&self.plan, samples, dwell)?));
        }
        let (outcome, mut residual) =
            search::run(&self.plan, samples, self.radar().first_pulse(dwell), workspace)?;
        Ok(Report::new(&mut residual, outcome, |residual, found| Target::new(residual, found)))
    }

    /// A picture of one dwell against range and true speed, in at most `speed_cells` rows.
    ///
    /// It scores every range and speed, which takes several times as long as `process`.
    pub fn range_speed_map(
        &self,
        samples: ArrayView2<'_, Complex32>,
        dwell: u64,
        speed_cells: usize,
    ) -> Result<RangeSpeedMap, Error> {
        RangeSpeedMap::new(&self.plan, samples, self.radar().first_pulse(dwell), speed_cells)
    }
}
