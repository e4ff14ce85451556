use serde::{Deserialize, Serialize};
use subpulse::ndarray::{Array2, ArrayView2, s};
use subpulse::{
    Complex32, Error, Method, Note, Processing, PulseReceiver, Radar, Receiver, Report, Sighting,
    Workspace,
};

use crate::detection::Detection;
use crate::rules::Rules;

/// Meteors are the fastest things that a radar sees, and nothing holds a hundredth of the speed of sound.
const FASTEST: (f64, f64) = (100e3, 0.01);

/// Finds what each dwell holds, for a [`Tracker`](crate::Tracker). Plan it once, and share it between threads.
///
/// The [crate's example](crate) shows it at work.
#[derive(Debug, Clone)]
pub struct Observer {
    pub(crate) rules: Rules,
    searcher: Searcher,
}

#[derive(Debug, Clone)]
enum Searcher {
    Dwells(Box<Receiver>),
    /// For a radar whose bursts are single pulses, with the waveforms in use.
    Pulses(Box<PulseReceiver>, Vec<usize>),
}

/// One dwell's detections and notes.
#[derive(Debug, Clone)]
pub struct Observation {
    pub(crate) sightings: Sightings,
    notes: Vec<Note>,
}

/// All that a tracker needs of a dwell. It is small, and can be sent to where that runs.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Sightings {
    pub(crate) start_s: f64,
    /// With times from the dwell's first pulse.
    pub(crate) detections: Vec<Detection>,
}

impl From<Sightings> for Observation {
    fn from(sightings: Sightings) -> Self {
        Self { sightings, notes: Vec::new() }
    }
}

impl Observation {
    /// `None` if there are none.
    #[doc(hidden)]
    pub fn into_sightings(self) -> Option<Sightings> {
        Some(self.sightings).filter(|seen| !seen.detections.is_empty())
    }

    /// What else the dwell held.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Puts the dwell's first pulse at this time, as after a pause in the recording.
    /// Default: the dwell's number times its duration.
    #[must_use]
    pub fn with_start_s(mut self, start_s: f64) -> Self {
        self.sightings.start_s = start_s;
        self
    }
}

impl Observer {
    /// Uses only the pulses that carry one of `waveforms`, or all if there are none. Speeds are
    /// always unfolded.
    ///
    /// Fails as [`Receiver::for_waveforms`] does, but takes a radar of single pulses.
    pub fn new(radar: &Radar, processing: &Processing, waveforms: &[usize]) -> Result<Self, Error> {
        // The classic method cannot unfold further, and its PRFs need not.
        let processing = &processing.with_unfold(processing.method() != Method::Classic);
        if radar.bursts().iter().any(|burst| burst.pulses() > 1) {
            let receiver = Receiver::for_waveforms(radar, processing, waveforms)?;
            let rules = Rules::new(radar, processing, Some(&receiver), receiver.max_speed_mps());
            return Ok(Self { rules, searcher: Searcher::Dwells(receiver.into()) });
        }
        let fastest_mps = FASTEST.0.min(FASTEST.1 * radar.propagation_speed_mps());
        Ok(Self {
            rules: Rules::new(
                radar,
                processing,
                None,
                processing.max_speed_mps().unwrap_or(fastest_mps),
            ),
            searcher: Searcher::Pulses(
                PulseReceiver::new(radar, processing)?.into(),
                waveforms.to_vec(),
            ),
        })
    }

    /// The radar that it was planned for.
    pub fn radar(&self) -> &Radar {
        &self.rules.radar
    }

    /// About how much memory the plan and one thread take.
    pub fn memory_bytes(&self) -> u64 {
        match &self.searcher {
            Searcher::Dwells(receiver) => receiver.memory_bytes(),
            Searcher::Pulses(receiver, _) => receiver.memory_bytes(),
        }
    }

    /// Looks at one dwell. The arguments and errors are those of [`Receiver::report`], but the
    /// dwell in which a recording ends may have fewer rows.
    pub fn observe(
        &self,
        samples: ArrayView2<'_, Complex32>,
        dwell: u64,
        workspace: &mut Workspace,
    ) -> Result<Observation, Error> {
        let (radar, rows) = (self.radar(), samples.nrows());
        let start_s = dwell as f64 * radar.dwell_duration_s();
        let mut observation = Observation::from(Sightings { start_s, detections: Vec::new() });
        let mut add = |report: Report<Sighting>, after_s: f64| {
            let detection =
                |one| Detection::new(one, (dwell, report.notes()), &self.rules).later_by(after_s);
            observation.sightings.detections.extend(report.targets().iter().map(detection));
            observation.notes.extend_from_slice(report.notes());
        };
        match &self.searcher {
            Searcher::Dwells(receiver) if rows < radar.pulses_per_dwell() => {
                let mut padded = Array2::zeros((radar.pulses_per_dwell(), samples.ncols()));
                padded.slice_mut(s![..rows, ..]).assign(&samples);
                add(receiver.sight(padded.view(), dwell, workspace)?, 0.0);
            }
            Searcher::Dwells(receiver) => add(receiver.sight(samples, dwell, workspace)?, 0.0),
            Searcher::Pulses(receiver, waveforms) => {
                for ((row, sent_s), index) in
                    samples.rows().into_iter().zip(radar.schedule().times_s()).zip(0..)
                {
                    let pulse = radar.first_pulse(dwell).wrapping_add(index);
                    if waveforms.is_empty() || waveforms.contains(&radar.waveform_index(pulse)) {
                        add(receiver.sight(row, pulse, workspace)?, *sent_s);
                    }
                }
            }
        }
        Ok(observation)
    }
}
