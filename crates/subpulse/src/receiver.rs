use ndarray::ArrayView2;
use num_complex::Complex32;
use subpulse_radar::{Method, Processing, Radar};

use crate::classic::Classic;
use crate::engine::{Engine, check_samples};
use crate::{Error, RangeSpeedMap, Target, Workspace};

/// Turns the samples of a dwell into targets. Plan it once, and share it between threads.
///
/// Each dwell is judged on its own, so results do not depend on order or on the number of threads.
#[derive(Debug, Clone)]
pub struct Receiver {
    engine: Engine,
    classic: Option<Classic>,
}

impl Receiver {
    /// Plans the filters and thresholds for a radar.
    ///
    /// Fails if the radar cannot resolve the top speed of `processing`, does not suit its method,
    /// or would need more than 1 GiB a thread.
    pub fn new(radar: &Radar, processing: &Processing) -> Result<Self, Error> {
        if radar.bursts().iter().all(|burst| burst.pulses() == 1) {
            let reason = "pulses is 1 in every burst, but it takes 2 or more to measure Doppler from \
                          pulse to pulse; raise it, or process single pulses";
            return Err(Error::Unsuitable { reason: reason.into() });
        }
        let engine = Engine::new(radar, processing, processing.subpulses_for(radar)?)?;
        let classic = processing.method() == Method::Classic;
        Ok(Self {
            classic: classic.then(|| Classic::new(&engine, processing)).transpose()?,
            engine,
        })
    }

    /// The radar that this receiver was planned for.
    pub fn radar(&self) -> &Radar {
        &self.engine.layout.radar
    }

    /// The top speed that is searched.
    pub fn max_speed_mps(&self) -> f64 {
        self.radar().range_rate_mps(-self.engine.coverage.span_hz)
    }

    /// The highest top speed that the PRFs and subpulses would allow.
    pub fn resolvable_speed_mps(&self) -> f64 {
        self.radar().range_rate_mps(-self.engine.coverage.resolvable_hz)
    }

    /// Whether the radar has one PRF only, so that speeds are reported folded into ±PRF/2.
    pub fn folds_speeds(&self) -> bool {
        self.engine.coverage.folded
    }

    /// What a target must exceed in the sum, over bursts, of its power over the noise's.
    pub fn threshold(&self) -> f64 {
        self.engine.thresholds.target
    }

    /// About how much memory the plan and one [`Workspace`] take.
    pub fn memory_bytes(&self) -> u64 {
        self.engine.memory_bytes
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
        let first_pulse = self.radar().first_pulse(dwell);
        if let Some(classic) = &self.classic {
            check_samples(&self.engine.layout, samples, first_pulse)?;
            return classic.process(&self.engine, samples, dwell);
        }
        let found = self.engine.search(samples, first_pulse, workspace)?;
        Ok(found.iter().map(|found| Target::new(&self.engine, found)).collect())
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
        RangeSpeedMap::new(&self.engine, samples, self.radar().first_pulse(dwell), speed_cells)
    }
}
