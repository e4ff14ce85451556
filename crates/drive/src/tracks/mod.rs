//! Tracks through a recording: in one pass, or searched in pieces and joined afterwards.

mod report;

use ndarray::ArrayView2;
use subpulse::{Complex32, Workspace};
use subpulse_io::Dwell;
use subpulse_track::{Observation, Observer, Sightings, Track, Tracker};

pub use self::report::TrackReport;
use crate::pool::Work;
use crate::results::Columns;
use crate::run::{Outbox, Stage};
use crate::{DwellReport, Error, Event, Job, Run, Summary};

/// `None` for a spoiled dwell.
type Observed = Option<Observation>;

impl Job {
    /// Joins the dwells' targets into tracks, fits a smooth motion to each, and reports it as it ends.
    ///
    /// Fails as [`Observer::new`] does. The run ends in an error if the recording cannot be read.
    pub fn track(self) -> Result<Run<TrackReport>, Error> {
        self.track_watched(|_, _, _| None, |()| ())
    }

    /// Also shows `look` each sound dwell's number, time and samples, on any thread. What that makes of
    /// them goes to `take` in order, before the tracks that end there are reported.
    #[doc(hidden)]
    pub fn track_watched<W: Send + 'static>(
        self,
        look: impl Fn((u64, f64), ArrayView2<'_, Complex32>, &mut Workspace) -> Option<W>
        + Send
        + Sync
        + 'static,
        mut take: impl FnMut(W) + Send + 'static,
    ) -> Result<Run<TrackReport>, Error> {
        let observer = self.observer()?;
        let mut tracker = Tracker::new(&observer);
        let work = self.observing(observer, look);
        let deliver = move |next: Option<(&Dwell, (Observed, Option<W>))>,
                            outbox: &mut Outbox<TrackReport>| {
            let tracks = match next {
                Some((dwell, (observed, looked))) => {
                    looked.into_iter().for_each(&mut take);
                    account_for(dwell, observed, outbox).map(|observed| tracker.push(observed))
                }
                None => Some(tracker.end_all()),
            };
            tracks.into_iter().for_each(|tracks| hand_on(tracks, &tracker, outbox));
        };
        let (columns, summary) = (report::columns(&self.source), Summary::of_dwells(&self));
        Run::start(self.with_partial_dwell(), Stage { work, deliver, columns, summary })
    }

    /// The search of [`track`](Self::track), which needs no order: the dwells that have sightings.
    #[doc(hidden)]
    pub fn sight(self) -> Result<Run<Sightings>, Error> {
        let (work, summary) =
            (self.observing(self.observer()?, |_, _, _| None::<()>), Summary::of_dwells(&self));
        let deliver = |next: Option<(&Dwell, (Observed, _))>, outbox: &mut Outbox<Sightings>| {
            let observed =
                next.and_then(|(dwell, (observed, _))| account_for(dwell, observed, outbox));
            observed
                .and_then(Observation::into_sightings)
                .into_iter()
                .for_each(|seen| outbox.send(Event::Report(seen)));
        };
        Run::start(
            self.with_partial_dwell(),
            Stage { work, deliver, columns: Columns::default(), summary },
        )
    }

    /// The rest of [`track`](Self::track), which reads no samples. `sighted` are in order.
    #[doc(hidden)]
    pub fn track_sighted(mut self, mut sighted: Vec<Sightings>) -> Result<Run<TrackReport>, Error> {
        let mut tracker = Tracker::new(&self.observer()?);
        let deliver = move |_: Option<(&Dwell, ())>, outbox: &mut Outbox<TrackReport>| {
            sighted.drain(..).for_each(|seen| hand_on(tracker.push(seen.into()), &tracker, outbox));
            hand_on(tracker.end_all(), &tracker, outbox);
        };
        let (columns, summary) = (report::columns(&self.source), Summary::of_dwells(&self));
        self.reader = self.reader.with_range(0..0);
        Run::start(self, Stage { work: (Box::new(|_, _, _| Ok(())), 0), deliver, columns, summary })
    }

    fn observer(&self) -> Result<Observer, Error> {
        self.planned(Observer::new(&self.source.radar, &self.processing, &self.waveforms))
    }

    fn observing<W>(
        &self,
        observer: Observer,
        look: impl Fn((u64, f64), ArrayView2<'_, Complex32>, &mut Workspace) -> Option<W>
        + Send
        + Sync
        + 'static,
    ) -> (Work<(Observed, Option<W>)>, u64) {
        let (memory_bytes, source) = (observer.memory_bytes(), self.source.clone());
        let work: Work<_> = Box::new(move |dwell, samples, workspace| {
            if dwell.is_spoiled() {
                return Ok((None, None));
            }
            let (samples, start_s) =
                (samples.slice(ndarray::s![..dwell.pulses(), ..]), source.time_s(dwell));
            let observed =
                observer.observe(samples, dwell.index(), workspace)?.with_start_s(start_s);
            Ok((Some(observed), look((dwell.index(), start_s), samples, workspace)))
        });
        (work, memory_bytes)
    }
}

/// Tells of a dwell's faults and notes.
fn account_for<T>(dwell: &Dwell, observed: Observed, outbox: &mut Outbox<T>) -> Observed {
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
    observed
}

/// Reports the tracks that have just ended, and the sure targets that are in none.
fn hand_on(tracks: Vec<Track>, tracker: &Tracker, outbox: &mut Outbox<TrackReport>) {
    for untracked in tracker.untracked() {
        outbox.summary.add_untracked(untracked);
        outbox.send(Event::Noted(DwellReport::of_untracked(&outbox.source, untracked)));
    }
    if tracker.is_mirrored() {
        outbox.doubt_the_sign();
    }
    for mut track in tracks {
        outbox.source.doubt.into_iter().for_each(|reason| track.add_reason(reason));
        outbox.send(Event::Report(TrackReport::new(&outbox.source, track)));
    }
}
