//! Tracks through a recording: in one pass, or searched in pieces and joined afterwards.

mod report;

use std::collections::BTreeMap;

use subpulse_io::Dwell;
use subpulse_track::{Observation, Observer, Sightings, Tracker};

pub use self::report::TrackReport;
use crate::pool::Work;
use crate::results::Columns;
use crate::run::{Outbox, Stage};
use crate::{DwellReport, Error, Event, Job, Run, Summary};

/// `None` for a spoiled dwell.
type Observed = Option<Observation>;

impl Job {
    /// Joins targets and echoes into tracks, refits each on the samples, and reports it as it ends.
    ///
    /// Fails as [`Observer::new`] does. The run ends in an error if the recording cannot be read.
    pub fn track(self) -> Result<Run<TrackReport>, Error> {
        let observer = self.observer()?;
        let tracker = Tracker::new(&observer);
        self.follow(tracker, observing(observer), true)
    }

    /// The search of [`track`](Self::track), which needs no order: the dwells that have sightings.
    #[doc(hidden)]
    pub fn sight(self) -> Result<Run<(u64, Sightings)>, Error> {
        let (work, summary) = (observing(self.observer()?), Summary::of_dwells(&self));
        let deliver = |next: Option<(&Dwell, Observed)>, outbox: &mut Outbox<(u64, Sightings)>| {
            let Some((dwell, observed)) = next else { return };
            account_for(dwell, &observed, outbox);
            if let Some(sightings) = observed.as_ref().and_then(Observation::sightings) {
                outbox.send(Event::Report((dwell.index(), sightings.clone())));
            }
        };
        Run::start(
            self.with_partial_dwell(),
            Stage { work, deliver, columns: Columns::default(), summary },
        )
    }

    /// The rest of [`track`](Self::track). A recording can be cut for it wherever no dwell within
    /// [`Observer::reach_dwells`] has sightings.
    #[doc(hidden)]
    pub fn track_sighted(
        self,
        sighted: BTreeMap<u64, Sightings>,
    ) -> Result<Run<TrackReport>, Error> {
        let observer = self.observer()?;
        let (tracker, memory_bytes) = (Tracker::new(&observer), observer.memory_bytes());
        let work: Work<Observed> = Box::new(move |dwell, samples, _| {
            let sightings = sighted.get(&dwell.index()).cloned().unwrap_or_default();
            Ok((!dwell.is_spoiled())
                .then(|| observer.recall(samples, dwell.index(), sightings))
                .transpose()?)
        });
        self.follow(tracker, (work, memory_bytes), false)
    }

    #[doc(hidden)]
    pub fn observer(&self) -> Result<Observer, Error> {
        self.planned(Observer::new(&self.source.radar, &self.processing, &self.waveforms))
    }

    fn follow(
        self,
        tracker: Tracker,
        work: (Work<Observed>, u64),
        is_first_look: bool,
    ) -> Result<Run<TrackReport>, Error> {
        let (mut tracker, mut count) = (Some(tracker), 0);
        let deliver = move |next: Option<(&Dwell, Observed)>, outbox: &mut Outbox<TrackReport>| {
            let tracks = match next {
                Some((dwell, observed)) => {
                    if is_first_look {
                        account_for(dwell, &observed, outbox);
                    }
                    let observed =
                        observed.map(|observed| observed.with_start_s(outbox.source.time_s(dwell)));
                    tracker.as_mut().zip(observed).map(|(tracker, observed)| tracker.push(observed))
                }
                None => tracker.take().map(Tracker::finish),
            };
            for track in tracks.into_iter().flatten() {
                outbox.send(Event::Report(TrackReport::new(&outbox.source, count, track)));
                count += 1;
            }
        };
        let (columns, summary) = (report::columns(&self.source), Summary::of_dwells(&self));
        Run::start(self.with_partial_dwell(), Stage { work, deliver, columns, summary })
    }
}

fn observing(observer: Observer) -> (Work<Observed>, u64) {
    let memory_bytes = observer.memory_bytes();
    let work: Work<Observed> = Box::new(move |dwell, samples, workspace| {
        let samples = samples.slice(ndarray::s![..dwell.pulses(), ..]);
        Ok((!dwell.is_spoiled())
            .then(|| observer.observe(samples, dwell.index(), workspace))
            .transpose()?)
    });
    (work, memory_bytes)
}

/// Tells of a dwell's faults and notes.
fn account_for<T>(dwell: &Dwell, observed: &Observed, outbox: &mut Outbox<T>) {
    outbox.tell(outbox.source.faults(dwell, "the dwell is skipped"));
    // The rows past a recording's end are fill of our own.
    if dwell.pulses() == outbox.source.radar.pulses_per_dwell() {
        let report =
            DwellReport::new(&outbox.source, dwell, observed.as_ref().map(Observation::notes));
        outbox.summary.add(dwell.index(), report.notes());
        if !report.notes().is_empty() {
            outbox.send(Event::Noted(report));
        }
    }
}
