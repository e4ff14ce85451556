//! Trials on simulated samples: make a dwell, process it, and score the result against the truth.

mod known_gate;
mod receiver;

use rayon::prelude::*;
use subpulse::scene::{Scene, Target};
use subpulse::{Processing, Radar};

use crate::error::{Error, require};
pub use known_gate::GateScore;
pub use receiver::ReceiverScore;

/// Seeded dwells of the same targets in new noise, run on rayon's current thread pool.
///
/// ```
/// use subpulse::scene::Target;
/// use subpulse::{Burst, Gate, Processing, Radar, Waveform};
/// use subpulse_montecarlo::waveform::Trials;
///
/// let radar = Radar::builder(6e9, 4e6)
///     .waveform(Waveform::random_code(50, 1, 25e-6)?)
///     .gate(Gate::new(128, 64e-6)?)
///     .burst(Burst::new(700.0, 7)?)
///     .build()?;
/// let (processing, target) = (Processing::new().with_subpulses(8)?, Target::new(10e3, 900.0, 20.0)?);
/// let trials = Trials::new(radar, processing, 200, 1)?.with_target(target);
/// assert!(trials.at_known_gate(0)?.plane().value() > 0.8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Trials {
    radar: Radar,
    processing: Processing,
    targets: Vec<Target>,
    dwells: u64,
    seed: u64,
}

impl Trials {
    /// `dwells` dwells of noise alone, processed as `processing` says.
    pub fn new(
        radar: Radar,
        processing: Processing,
        dwells: u64,
        seed: u64,
    ) -> Result<Self, Error> {
        require(dwells > 0, "dwells", 0.0, "at least 1")?;
        Ok(Self { radar, processing, targets: Vec::new(), dwells, seed })
    }

    /// Adds a target to every dwell.
    #[must_use]
    pub fn with_target(mut self, target: Target) -> Self {
        self.targets.push(target);
        self
    }

    fn scene(&self) -> Scene {
        self.targets.iter().copied().fold(Scene::new(self.radar.clone()), Scene::with_target)
    }

    /// Adds up the `length` counts that `score` gives for each dwell's number.
    fn count(
        &self,
        length: usize,
        score: impl Fn(u64) -> Result<Vec<u64>, Error> + Send + Sync,
    ) -> Result<Vec<u64>, Error> {
        let add = |a: Vec<u64>, b: Vec<u64>| Ok(a.iter().zip(b).map(|(a, b)| a + b).collect());
        (0..self.dwells).into_par_iter().map(score).try_reduce(|| vec![0; length], add)
    }
}
