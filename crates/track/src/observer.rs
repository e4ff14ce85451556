use serde::{Deserialize, Serialize};
use subpulse::ndarray::{Array2, ArrayView2, s};
use subpulse::{
    CleanDwell, Clutter, Complex32, Error, Method, Note, NoteKind, Probe, Processing,
    PulseReceiver, Radar, Receiver, Workspace,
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
    receiver: Option<Receiver>,
    by_pulse: Option<PulseReceiver>,
    probe: Probe,
}

/// One dwell's detections, notes and cleaned samples.
#[derive(Debug, Clone)]
pub struct Observation {
    pub(crate) start_s: f64,
    pub(crate) clean: CleanDwell,
    pub(crate) sightings: Sightings,
    notes: Vec<Note>,
}

/// What the search made of a dwell. It is small, and can be sent to where the tracker runs.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Sightings {
    /// With times from the dwell's first pulse.
    pub(crate) detections: Vec<Detection>,
    /// The nearest and farthest range of each spread return.
    spreads_m: Vec<(f64, f64)>,
}

impl Observation {
    /// `None` if there are none.
    #[doc(hidden)]
    pub fn sightings(&self) -> Option<&Sightings> {
        Some(&self.sightings)
            .filter(|seen| !seen.detections.is_empty() || !seen.spreads_m.is_empty())
    }

    /// What else the dwell held.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Whether the echo from a range shares samples with a spread return.
    pub(crate) fn is_amid_spread(&self, range_m: f64, radar: &Radar) -> bool {
        let reach_m = radar.longest_taps() as f64 * radar.range_step_m() / 2.0;
        self.sightings
            .spreads_m
            .iter()
            .any(|(near_m, far_m)| (near_m - reach_m..far_m + reach_m).contains(&range_m))
    }

    /// Puts the dwell's first pulse at this time, as after a pause in the recording.
    /// Default: the dwell's number times its duration.
    #[must_use]
    pub fn with_start_s(self, start_s: f64) -> Self {
        Self { start_s, ..self }
    }
}

impl Observer {
    /// Uses only the pulses that carry one of `waveforms`, or all if there are none. Speeds are
    /// always unfolded. Single pulses are searched too, unless clutter is filtered, ranges are
    /// unfolded or the pulses are recorded or of very many codes.
    ///
    /// Fails as [`Receiver::for_waveforms`] does, but takes a radar of single pulses.
    pub fn new(radar: &Radar, processing: &Processing, waveforms: &[usize]) -> Result<Self, Error> {
        // The classic method cannot unfold further, and its PRFs need not.
        let processing = &processing.with_unfold(processing.method() != Method::Classic);
        let has_bursts = radar.bursts().iter().any(|burst| burst.pulses() > 1);
        let receiver = has_bursts
            .then(|| Receiver::for_waveforms(radar, processing, waveforms))
            .transpose()?;
        let fastest_mps = || {
            processing
                .max_speed_mps()
                .unwrap_or(FASTEST.0.min(FASTEST.1 * radar.propagation_speed_mps()))
        };
        let max_speed_mps = receiver.as_ref().map_or_else(fastest_mps, Receiver::max_speed_mps);
        let probe = Probe::new(radar, processing, waveforms, max_speed_mps)?;
        let are_pulses_plain = |receiver: &Receiver| {
            processing.clutter() == Clutter::None
                && receiver.range_folds() == 0
                && !probe.renews_pulses()
        };
        let by_pulse = receiver
            .as_ref()
            .is_none_or(are_pulses_plain)
            .then(|| PulseReceiver::new(radar, processing))
            .transpose()?;
        Ok(Self {
            rules: Rules::new(radar, processing, receiver.as_ref(), max_speed_mps),
            receiver,
            by_pulse,
            probe,
        })
    }

    /// The radar that it was planned for.
    pub fn radar(&self) -> &Radar {
        &self.rules.radar
    }

    /// About how much memory the plan and one thread take.
    pub fn memory_bytes(&self) -> u64 {
        let of_receivers = self
            .receiver
            .iter()
            .map(Receiver::memory_bytes)
            .chain(self.by_pulse.iter().map(PulseReceiver::memory_bytes));
        of_receivers.sum::<u64>() + 8 * self.radar().samples_per_dwell() as u64
    }

    /// Looks at one dwell. The arguments and errors are those of [`Receiver::report`], but the
    /// dwell in which a recording ends may have fewer rows.
    pub fn observe(
        &self,
        samples: ArrayView2<'_, Complex32>,
        dwell: u64,
        workspace: &mut Workspace,
    ) -> Result<Observation, Error> {
        let (rows, whole) = (samples.nrows(), self.radar().pulses_per_dwell());
        let padded = (rows < whole).then(|| {
            let mut padded = Array2::zeros((whole, samples.ncols()));
            padded.slice_mut(s![..rows, ..]).assign(&samples);
            padded
        });
        let samples = padded.as_ref().map_or(samples.view(), |padded| padded.view());
        let (rules, clean) = (&self.rules, self.probe.clean(samples, dwell)?);
        let (mut detections, mut notes) = (Vec::new(), Vec::new());
        // A stub fits countless motions of a whole dwell's grid alike, and gains little on its pulses.
        let receiver =
            self.receiver.as_ref().filter(|_| 2 * rows >= whole || self.by_pulse.is_none());
        if let Some(receiver) = receiver {
            let report = receiver.report(samples, dwell, workspace)?;
            detections.extend(
                report.targets().iter().map(|target| Detection::of_target(target, &clean, rules)),
            );
            notes.extend_from_slice(report.notes());
        }
        // Single pulses cannot tell a point from a highlight of something spread.
        let is_crowded =
            notes.iter().any(|note| matches!(note.kind(), NoteKind::Spread | NoteKind::WorkLimit));
        if let Some(by_pulse) = self.by_pulse.as_ref().filter(|_| !is_crowded) {
            for row in clean.pulses() {
                let report = by_pulse.report(
                    samples.row(row),
                    rules.radar.first_pulse(dwell).wrapping_add(row as u64),
                    workspace,
                )?;
                detections.extend(
                    report
                        .targets()
                        .iter()
                        .map(|echo| Detection::of_echo(echo, row, &clean, rules)),
                );
                notes.extend(report.notes().iter().filter(|_| receiver.is_none()).cloned());
            }
        }
        detections.sort_by(|a, b| {
            a.sent_s.start.midpoint(a.sent_s.end).total_cmp(&b.sent_s.start.midpoint(b.sent_s.end))
        });
        let spreads_m = notes
            .iter()
            .filter(|note| note.kind() == NoteKind::Spread)
            .filter_map(|note| note.value("min_range_m").zip(note.value("max_range_m")));
        let sightings = Sightings { detections, spreads_m: spreads_m.collect() };
        Ok(Observation { start_s: self.start_s(dwell), clean, sightings, notes })
    }

    /// The observation of a dwell that has been searched elsewhere, without its notes.
    #[doc(hidden)]
    pub fn recall(
        &self,
        samples: ArrayView2<'_, Complex32>,
        dwell: u64,
        sightings: Sightings,
    ) -> Result<Observation, Error> {
        let clean = self.probe.clean(samples, dwell)?;
        Ok(Observation { start_s: self.start_s(dwell), clean, sightings, notes: Vec::new() })
    }

    /// A sighting has no effect on a tracker, and needs no samples, more than so many dwells from its own.
    #[doc(hidden)]
    pub fn reach_dwells(&self) -> u64 {
        // An echo's own time, the dwell that ends its track and the one that forgets it add three.
        ((self.rules.window_s + self.rules.gap_s) / self.radar().dwell_duration_s()).ceil() as u64
            + 3
    }

    fn start_s(&self, dwell: u64) -> f64 {
        dwell as f64 * self.radar().dwell_duration_s()
    }
}
