use std::sync::Arc;

use ndarray::{ArrayView1, ArrayView2, Axis};
use num_complex::Complex32;
use subpulse_array::{Bearing, Sky};
use subpulse_compress::Compressor;
use subpulse_radar::{Burst, Clutter, Gate, Method, Processing, Radar, Waveform};
use subpulse_waveform::Shape;

use crate::error::check_memory;
use crate::model::renewal::{self, Sent};
use crate::model::{Motion, Plan, sky_of};
use crate::search;
use crate::{Error, Note, Report, Sighting, Workspace};

/// One echo in a single pulse.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Echo {
    range_m: f64,
    /// The range rate and its standard error.
    rate_mps: Option<(f64, f64)>,
    snr_db: f64,
    matched_snr_db: f64,
    bearing: Option<Bearing>,
}

impl Echo {
    /// The range at this pulse. Where there is no range rate, it is not corrected for
    /// range-Doppler coupling.
    pub fn range_m(&self) -> f64 {
        self.range_m
    }

    /// Positive when receding. `None` for a sweep, in which a shift cannot be told from a delay.
    pub fn range_rate_mps(&self) -> Option<f64> {
        self.rate_mps.map(|(rate, _)| rate)
    }

    /// The range rate's standard error: the Cramér-Rao bound at the measured SNR.
    pub fn range_rate_sigma_mps(&self) -> Option<f64> {
        self.rate_mps.map(|(_, sigma)| sigma)
    }

    /// The compressed echo's power over the noise's, at its own range and Doppler shift.
    pub fn snr_db(&self) -> f64 {
        self.snr_db
    }

    /// The same for the plain matched filter, at the same range.
    pub fn matched_snr_db(&self) -> f64 {
        self.matched_snr_db
    }

    /// With an array: its direction.
    pub fn bearing(&self) -> Option<Bearing> {
        self.bearing
    }
}

/// One pulse's power over noise against range, from lag 0 on: see [`Radar::range_m`].
#[derive(Debug, Clone, PartialEq)]
pub struct RangeProfiles {
    matched: Vec<f32>,
    subpulse: Vec<f32>,
}

impl RangeProfiles {
    /// From the plain matched filter.
    pub fn matched(&self) -> &[f32] {
        &self.matched
    }

    /// From the best Doppler filter at each range.
    pub fn subpulse(&self) -> &[f32] {
        &self.subpulse
    }
}

/// Measures range and speed within each single pulse, as meteor radars do.
///
/// Plan it once, and share it between threads. Each pulse is judged on its own.
///
/// ```
/// use subpulse::scene::{Scene, Target};
/// use subpulse::{Burst, Gate, Processing, PulseReceiver, Radar, Waveform};
/// let radar = Radar::builder(930e6, 1e6)
///     .waveform(Waveform::random_code(50, 1, 100e-6)?)
///     .gate(Gate::new(400, 500e-6)?)
///     .burst(Burst::new(500.0, 8)?)
///     .build()?;
/// let receiver = PulseReceiver::new(&radar, &Processing::new().with_max_speed_mps(7000.0)?)?;
/// let samples = Scene::new(radar).with_target(Target::new(100e3, -4000.0, 40.0)?).dwell(1, 0)?;
/// let echoes = receiver.process(samples.row(0), 0)?;
/// assert!(echoes[0].range_rate_mps().is_some_and(|rate| (rate + 4000.0).abs() < 100.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct PulseReceiver {
    radar: Radar,
    /// One for each waveform, planned as a radar of one pulse; only the first, where each pulse
    /// gets its own.
    plans: Vec<Plan>,
    single: Processing,
    subpulses: usize,
    sky: Option<Arc<Sky>>,
}

impl PulseReceiver {
    /// Plans for each waveform, with the subpulses and top speed of `processing`. Its false targets
    /// a dwell are shared among the dwell's pulses; its method and clutter filter need whole bursts,
    /// and do not apply.
    ///
    /// Fails if one pulse cannot resolve the top speed, or the plan would need more than 1 GiB.
    pub fn new(radar: &Radar, processing: &Processing) -> Result<Self, Error> {
        let subpulses = processing.subpulses_for(radar)?;
        let false_echoes = processing.false_targets_per_dwell() / radar.pulses_per_dwell() as f64;
        let single = processing
            .with_false_targets_per_dwell(false_echoes.max(1e-12))?
            .with_clutter(Clutter::None)
            .with_method(Method::Joint);
        let (mut receiver, mut memory_bytes) = (
            Self {
                radar: radar.clone(),
                plans: Vec::new(),
                single,
                subpulses,
                sky: sky_of(radar)?,
            },
            0,
        );
        for waveform in
            radar.waveforms().iter().take(if renewal::is_needed(radar, 1) { 1 } else { usize::MAX })
        {
            let plan = receiver.plan(waveform, radar.gate())?;
            memory_bytes +=
                plan.memory_bytes - if receiver.plans.is_empty() { 0 } else { plan.sky_bytes() };
            check_memory(memory_bytes as f64)?;
            receiver.plans.push(plan);
        }
        Ok(receiver)
    }

    fn plan(&self, waveform: &Waveform, gate: Gate) -> Result<Plan, Error> {
        let radar = &self.radar;
        // Pulses that are planned for one at a time come tuned.
        let offset_hz = if renewal::is_needed(radar, 1) { 0.0 } else { radar.offset_hz() };
        let one_pulse = Radar::builder(radar.carrier_hz(), radar.sample_rate_hz())
            .offset_hz(offset_hz)
            .propagation_speed_mps(radar.propagation_speed_mps())
            .waveform(waveform.clone())
            .gate(gate)
            .array(radar.array().cloned())
            .burst(Burst::new(waveform.width_s().recip(), 1)?)
            .build()?;
        Plan::new(
            (&one_pulse, self.sky.clone()),
            &self.single,
            self.subpulses.min(one_pulse.longest_taps()),
            &[],
        )
    }

    /// Runs `work` on a pulse's plan and its gate's samples. The note says if the pulse is missing.
    fn with_plan<T>(
        &self,
        samples: ArrayView1<'_, Complex32>,
        pulse: u64,
        work: impl FnOnce(&Plan, ArrayView2<'_, Complex32>) -> Result<T, Error>,
    ) -> Result<(T, Option<Note>), Error> {
        let samples = samples.insert_axis(Axis(0));
        if self.plans.len() == self.radar.waveforms().len() && self.radar.recorded_pulse().is_none()
        {
            return Ok((work(&self.plans[self.radar.waveform_index(pulse)], samples)?, None));
        }
        if samples.ncols() != self.radar.row_values() {
            return Err(Error::Shape {
                rows: 1,
                columns: samples.ncols(),
                pulses: 1,
                samples: self.radar.row_values(),
            });
        }
        let sent = Sent::new(&self.radar, &[], samples, pulse)?;
        let plain = Waveform::rectangular(self.radar.waveforms()[0].width_s())?;
        let plan =
            self.plan(if sent.chosen.is_empty() { &plain } else { &sent.waveforms[0] }, sent.gate)?;
        Ok((work(&plan, sent.samples.view())?, sent.note))
    }

    /// The radar that this receiver was planned for.
    pub fn radar(&self) -> &Radar {
        &self.radar
    }

    /// About how much memory the plan and one [`Workspace`] take.
    pub fn memory_bytes(&self) -> u64 {
        self.plans.iter().map(|plan| plan.memory_bytes - plan.sky_bytes()).sum::<u64>()
            + self.plans[0].sky_bytes()
    }

    /// The echoes in one pulse's gate samples, strongest first.
    ///
    /// `pulse` is its number in the recording, which tells whose turn it is among the waveforms.
    ///
    /// Fails as [`report`](Self::report) does.
    pub fn process(
        &self,
        samples: ArrayView1<'_, Complex32>,
        pulse: u64,
    ) -> Result<Vec<Echo>, Error> {
        self.process_with(samples, pulse, &mut Workspace::default())
    }

    /// As [`process`](Self::process), reusing the caller's working memory.
    pub fn process_with(
        &self,
        samples: ArrayView1<'_, Complex32>,
        pulse: u64,
        workspace: &mut Workspace,
    ) -> Result<Vec<Echo>, Error> {
        self.report(samples, pulse, workspace).map(Report::into_targets)
    }

    /// The echoes of one pulse, with notes on what else it held. The arguments are those of
    /// [`process_with`](Self::process_with).
    ///
    /// Fails if the samples are not a row of the gate, or one is NaN or infinite.
    pub fn report(
        &self,
        samples: ArrayView1<'_, Complex32>,
        pulse: u64,
        workspace: &mut Workspace,
    ) -> Result<Report<Echo>, Error> {
        let (report, missing) = self.with_plan(samples, pulse, |plan, samples| {
            Self::echoes(plan, samples, pulse, workspace)
        })?;
        Ok(report.unless(missing))
    }

    /// The same, with each echo as a tracker needs it. Its times count from this pulse.
    #[doc(hidden)]
    pub fn sight(
        &self,
        samples: ArrayView1<'_, Complex32>,
        pulse: u64,
        workspace: &mut Workspace,
    ) -> Result<Report<Sighting>, Error> {
        let (report, missing) = self.with_plan(samples, pulse, |plan, samples| {
            let (outcome, mut residual) = search::run(plan, samples, pulse, workspace)?;
            Ok(Report::new(&mut residual, outcome, |residual, found| {
                Sighting::new(residual, found)
            }))
        })?;
        Ok(report.unless(missing))
    }

    /// The strongest echo, of whatever kind.
    #[doc(hidden)]
    pub fn glimpse(
        &self,
        samples: ArrayView1<'_, Complex32>,
        pulse: u64,
        workspace: &mut Workspace,
    ) -> Result<Option<crate::Glimpse>, Error> {
        Ok(self
            .with_plan(samples, pulse, |plan, samples| {
                search::glimpse(plan, samples, pulse, workspace)
            })?
            .0)
    }

    fn echoes(
        plan: &Plan,
        samples: ArrayView2<'_, Complex32>,
        pulse: u64,
        workspace: &mut Workspace,
    ) -> Result<Report<Echo>, Error> {
        let (outcome, mut residual) = search::calibrate(plan, samples, pulse, workspace)?;
        let (radar, layout) = (plan.layout.radar(), &plan.layout);
        let waveform = &layout.radar().waveforms()[0];
        let is_sweep =
            layout.bursts[0].is_coupled() || matches!(waveform.shape(), Shape::Lfm { .. });
        let decibels = |ratio: f64| 10.0 * ratio.max(1e-10).log10();
        let mut looks = Vec::new();
        let report = Report::new(&mut residual, outcome, |residual, found| {
            let (fit, motion) = (found.fit(), found.fit().motion);
            let lag = layout.apparent_lag(motion, &layout.bursts[0], 0.0);
            let sigma_hz =
                fit.information(residual, |look| look.snr()).of_coarse_shift().sqrt().recip();
            let path = layout.trajectory(motion);
            Echo {
                range_m: if is_sweep { radar.range_m(lag) } else { path.range_m() },
                rate_mps: (!is_sweep).then(|| {
                    (
                        path.range_rate_mps(),
                        radar.range_rate_mps(-sigma_hz.min(plan.coverage.limit_hz)),
                    )
                }),
                snr_db: decibels(fit.score),
                bearing: found.bearing(),
                matched_snr_db: decibels(
                    residual.measure(Motion { lag, ..Motion::default() }, &mut looks),
                ),
            }
        });
        Ok(report)
    }

    /// What the matched filter and the Doppler filters make of one pulse, for a picture. There is
    /// one value for each lag at which the radar's longest pulse lies wholly in the gate.
    pub fn range_profiles(
        &self,
        samples: ArrayView1<'_, Complex32>,
        pulse: u64,
        workspace: &mut Workspace,
    ) -> Result<RangeProfiles, Error> {
        self.wider_profiles((samples, pulse), 0, workspace)
    }

    /// The same with `margin` more lags on each side.
    #[doc(hidden)]
    pub fn wider_profiles(
        &self,
        (samples, pulse): (ArrayView1<'_, Complex32>, u64),
        margin: usize,
        workspace: &mut Workspace,
    ) -> Result<RangeProfiles, Error> {
        let profiles = |plan: &Plan, samples: ArrayView2<'_, Complex32>| {
            self.profiles(plan, (samples, pulse), margin, workspace)
        };
        Ok(self.with_plan(samples, pulse, profiles)?.0)
    }

    fn profiles(
        &self,
        plan: &Plan,
        (samples, pulse): (ArrayView2<'_, Complex32>, u64),
        margin: usize,
        workspace: &mut Workspace,
    ) -> Result<RangeProfiles, Error> {
        let (_, residual) = search::calibrate(plan, samples, pulse, workspace)?;
        let (layout, burst) = (&plan.layout, &plan.layout.bursts[0]);
        let step_hz = burst.band_hz / 2.0;
        let side =
            if burst.is_coupled() { 0 } else { (plan.coverage.span_hz / step_hz).round() as i32 };
        let shifts_hz = (-side..=side).map(|filter| f64::from(filter) * step_hz);
        let replicas = layout.templates.replicas((0, 0), shifts_hz, 0)?;
        let zeros = vec![Complex32::ZERO; margin + 1];
        let row = [&zeros[1..], residual.rows(burst), &zeros].concat();
        let outputs = Compressor::new(&replicas, row.len())?.compress(&row)?;
        let lags =
            0..=samples.len() / self.radar.channels() + 2 * margin - self.radar.longest_taps();
        let snr = |power: f32, lag: usize| {
            power
                / residual
                    .noise(burst, Motion { lag: lag as f64 - margin as f64, ..Motion::default() })
                    as f32
        };
        let best = |lag: usize| {
            outputs.column(lag).fold(0.0, |peak: f32, output| peak.max(output.norm_sqr()))
        };
        Ok(RangeProfiles {
            matched: lags
                .clone()
                .map(|lag| snr(outputs[[side as usize, lag]].norm_sqr(), lag))
                .collect(),
            subpulse: lags.map(|lag| snr(best(lag), lag)).collect(),
        })
    }
}
