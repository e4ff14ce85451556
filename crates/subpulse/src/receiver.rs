use std::sync::Arc;

use ndarray::ArrayView2;
use num_complex::Complex32;
use subpulse_array::Sky;
use subpulse_radar::{Method, Processing, Radar};

use crate::classic::Classic;
use crate::model::renewal::{self, Sent};
use crate::model::{Plan, sky_of};
use crate::residual::{Residual, check_shape};
use crate::scan::exhaustive;
use crate::search::{self, Found};
use crate::{Error, Glimpse, RangeSpeedMap, Report, Sighting, Target, Workspace};

/// Turns the samples of a dwell into targets. Plan it once, and share it between threads.
///
/// Each dwell is judged on its own, so results do not depend on order or on the number of threads.
///
/// The [crate's example](crate) shows it at work.
#[derive(Debug, Clone)]
pub struct Receiver {
    /// Where it is renewed for each dwell, that of the first.
    plan: Plan,
    renewal: Option<Renewal>,
    classic: Option<Classic>,
}

/// What a plan for one dwell is made from.
#[derive(Debug, Clone)]
struct Renewal {
    radar: Radar,
    processing: Processing,
    chosen: Vec<usize>,
    sky: Option<Arc<Sky>>,
}

impl Renewal {
    /// `None` if no two pulses are in use.
    fn plan(&self, sent: &Sent<'_>) -> Result<Option<Plan>, Error> {
        if sent.chosen.len() < 2 {
            return Ok(None);
        }
        let subpulses = self.processing.subpulses_for(&self.radar)?;
        let plan = Plan::new(
            (&sent.radar(&self.radar)?, self.sky.clone()),
            &self.processing,
            subpulses,
            sent.chosen_waveforms(),
        )?;
        Ok(Some(plan).filter(|plan| plan.coverage.alias_hz > 0.0))
    }

    /// The plan that stands for all. A recorded pulse counts as a plain one.
    fn typical(&self) -> Result<Plan, Error> {
        let (radar, subpulses) = (&self.radar, self.processing.subpulses_for(&self.radar)?);
        let indices = 0..radar.waveforms().len();
        let chosen = indices.filter(|index| self.chosen.is_empty() || self.chosen.contains(index));
        let waveforms =
            chosen.take(radar.pulses_per_dwell()).map(|index| radar.waveforms()[index].clone());
        Plan::new(
            (&renewal::tuned_radar(radar, waveforms.collect(), radar.gate())?, self.sky.clone()),
            &self.processing,
            subpulses,
            &[],
        )
    }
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
        let sky = sky_of(radar)?;
        let is_known = waveforms.iter().all(|&index| index < radar.waveforms().len());
        let renewal = (is_known
            && processing.method() != Method::Classic
            && renewal::is_needed(radar, radar.pulses_per_dwell()))
        .then(|| Renewal {
            radar: radar.clone(),
            processing: *processing,
            chosen: waveforms.to_vec(),
            sky: sky.clone(),
        });
        let plan = match &renewal {
            Some(renewal) => renewal.typical()?,
            None => {
                Plan::new((radar, sky), processing, processing.subpulses_for(radar)?, waveforms)?
            }
        };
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
        Ok(Self { classic: classic.transpose()?, plan, renewal })
    }

    /// The radar that this receiver was planned for.
    pub fn radar(&self) -> &Radar {
        self.renewal.as_ref().map_or(self.plan.layout.radar(), |renewal| &renewal.radar)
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

    /// With an array: the search of its field of view.
    pub fn sky(&self) -> Option<&Sky> {
        self.plan.sky.as_deref()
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

    /// The most pulses that leave while an echo that is searched for is on its way; 0 unless
    /// [ranges are unfolded](Processing::with_max_range_m).
    pub fn range_folds(&self) -> usize {
        self.plan.layout.ranges.folds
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
    /// `samples` are one [row](Radar::row_values) a pulse, in any scale. `dwell` is the dwell's number in its
    /// recording, which tells whose turn it is when there are several waveforms.
    ///
    /// Fails as [`report`](Self::report) does.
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
        self.describe((samples, dwell), workspace, |target| target, Target::new)
    }

    /// The same, with each target as a tracker needs it.
    #[doc(hidden)]
    pub fn sight(
        &self,
        samples: ArrayView2<'_, Complex32>,
        dwell: u64,
        workspace: &mut Workspace,
    ) -> Result<Report<Sighting>, Error> {
        self.describe(
            (samples, dwell),
            workspace,
            |target| Sighting::of_target(target, self.radar()),
            Sighting::new,
        )
    }

    /// The strongest echo, of whatever kind.
    #[doc(hidden)]
    pub fn glimpse(
        &self,
        samples: ArrayView2<'_, Complex32>,
        dwell: u64,
        workspace: &mut Workspace,
    ) -> Result<Option<Glimpse>, Error> {
        let first_pulse = self.radar().first_pulse(dwell);
        let Some(renewal) = &self.renewal else {
            return search::glimpse(&self.plan, samples, first_pulse, workspace);
        };
        check_shape(&renewal.radar, samples)?;
        let sent = Sent::new(&renewal.radar, &renewal.chosen, samples, first_pulse)?;
        renewal
            .plan(&sent)?
            .map_or(Ok(None), |plan| search::glimpse(&plan, sent.samples.view(), 0, workspace))
    }

    fn describe<T>(
        &self,
        (samples, dwell): (ArrayView2<'_, Complex32>, u64),
        workspace: &mut Workspace,
        of_classic: impl Fn(Target) -> T,
        of_found: fn(&Residual<'_>, &Found) -> T,
    ) -> Result<Report<T>, Error> {
        if let Some(classic) = &self.classic {
            let targets = classic.process(&self.plan, samples, dwell)?;
            return Ok(Report::without_notes(targets.into_iter().map(of_classic).collect()));
        }
        let first_pulse = self.radar().first_pulse(dwell);
        let mut run = |plan: &Plan, samples: ArrayView2<'_, Complex32>, first_pulse| {
            let (outcome, mut residual) = search::run(plan, samples, first_pulse, workspace)?;
            Ok(Report::new(&mut residual, outcome, |residual, found| of_found(residual, found)))
        };
        let Some(renewal) = &self.renewal else { return run(&self.plan, samples, first_pulse) };
        check_shape(&renewal.radar, samples)?;
        let sent = Sent::new(&renewal.radar, &renewal.chosen, samples, first_pulse)?;
        let report =
            renewal.plan(&sent)?.map(|plan| run(&plan, sent.samples.view(), 0)).transpose()?;
        Ok(report.unwrap_or_else(|| Report::without_notes(Vec::new())).with_note(sent.note))
    }

    /// A picture of one dwell against range and true speed, in at most `speed_cells` rows.
    ///
    /// It scores every range and speed, which takes several times as long as `process`. With an array it is that
    /// of the beam on the strongest echo.
    pub fn range_speed_map(
        &self,
        samples: ArrayView2<'_, Complex32>,
        dwell: u64,
        speed_cells: usize,
    ) -> Result<RangeSpeedMap, Error> {
        let first_pulse = self.radar().first_pulse(dwell);
        let Some(renewal) = &self.renewal else {
            return RangeSpeedMap::new(&self.plan, samples, first_pulse, speed_cells);
        };
        check_shape(&renewal.radar, samples)?;
        let sent = Sent::new(&renewal.radar, &renewal.chosen, samples, first_pulse)?;
        RangeSpeedMap::new(
            renewal.plan(&sent)?.as_ref().unwrap_or(&self.plan),
            sent.samples.view(),
            0,
            speed_cells,
        )
    }
}
