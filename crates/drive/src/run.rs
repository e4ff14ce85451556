use std::collections::VecDeque;
use std::fmt;
use std::io::Write;

use subpulse::Reason;
use subpulse_io::{Dwell, Format};

use crate::pool::{Pool, Work};
use crate::results::Columns;
use crate::{DwellReport, Error, Job, Notice, Record, Results, Source, Stop, Summary};

/// What a [`Run`] has to say, in the order of the recording.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Event<T> {
    /// A result.
    Report(T),
    /// A warning or a remark.
    Notice(Notice),
    /// While tracking: a dwell that had notes, without its targets.
    Noted(DwellReport),
    /// Another dwell is done.
    #[non_exhaustive]
    Progress {
        /// The dwells so far.
        done: u64,
        /// All that will be read; `None` for a pipe.
        total: Option<u64>,
    },
}

/// Where a stage leaves what it makes of the dwells.
pub(crate) struct Outbox<T> {
    pub(crate) source: Source,
    pub(crate) summary: Summary,
    events: VecDeque<Event<T>>,
    next_dwell: u64,
    is_cut_short: bool,
}

impl<T> Outbox<T> {
    pub(crate) fn send(&mut self, event: Event<T>) {
        self.events.push_back(event);
    }

    /// Puts all later targets in doubt, and says why once.
    pub(crate) fn doubt_the_sign(&mut self) {
        if self.source.doubt.replace(Reason::Mirror) != Some(Reason::Mirror) {
            self.tell([self.source.warning("an echo's range moves against the sign of its Doppler shift, so every speed has the wrong sign, also those that were given as sure; try <swap_iq>, or subpulse check")]);
        }
    }

    pub(crate) fn tell(&mut self, notices: impl IntoIterator<Item = Notice>) {
        self.events.extend(notices.into_iter().map(Event::Notice));
    }
}

/// One kind of run.
pub(crate) struct Stage<M, Deliver> {
    /// On any thread, for each dwell, with the memory that this takes.
    pub(crate) work: (Work<M>, u64),
    /// In the order of the dwells, and with `None` after the last.
    pub(crate) deliver: Deliver,
    pub(crate) columns: Columns,
    pub(crate) summary: Summary,
}

/// Delivers one more dwell, and says whether there was one.
type Step<T> = Box<dyn FnMut(&mut Outbox<T>) -> Result<bool, Error> + Send>;

/// A job under way: an iterator over its events, which holds only a few dwells at a time.
///
/// An error is its last item, after the tracks that were open. Dropping it stops the work.
#[must_use = "nothing is reported unless it is iterated over"]
pub struct Run<T> {
    step: Option<Step<T>>,
    outbox: Outbox<T>,
    columns: Columns,
    stop: Stop,
    total: Option<u64>,
    error: Option<Error>,
}

impl<T> fmt::Debug for Run<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Run({:?})", self.source().name())
    }
}

impl<T> Run<T> {
    pub(crate) fn start<M: Send + 'static>(
        job: Job,
        stage: Stage<M, impl FnMut(Option<(&Dwell, M)>, &mut Outbox<T>) + Send + 'static>,
    ) -> Result<Self, Error> {
        let Stage { work, mut deliver, columns, summary } = stage;
        let (mut done, total) = (0, job.reader.dwell_count());
        let mut pool = Pool::start(job.reader, job.threads, work)?;
        let stop = pool.stop();
        let step = move |outbox: &mut Outbox<T>| match pool.next().transpose() {
            Ok(Some((dwell, made))) => {
                deliver(Some((&dwell, made)), outbox);
                (done, outbox.next_dwell) = (done + 1, dwell.index() + 1);
                outbox.send(Event::Progress { done, total });
                Ok(true)
            }
            end => {
                deliver(None, outbox);
                outbox.is_cut_short =
                    end.is_err() || pool.stop().is_stopped() && total != Some(done);
                if !outbox.is_cut_short {
                    let ending = outbox.source.ending(&*pool.reader()?);
                    outbox.tell(ending);
                } else if end.is_ok() || done > 0 {
                    outbox.tell([outbox.source.stopping(done, total, outbox.next_dwell)]);
                }
                end.map(|_| false)
            }
        };
        let next_dwell = job.source.dwells().map_or(0, |dwells| dwells.start);
        let mut outbox = Outbox {
            source: job.source,
            summary,
            events: VecDeque::new(),
            next_dwell,
            is_cut_short: false,
        };
        outbox.tell(job.notices);
        Ok(Self { step: Some(Box::new(step)), outbox, columns, stop, total, error: None })
    }

    /// The recording.
    pub fn source(&self) -> &Source {
        &self.outbox.source
    }

    /// A handle that ends the run early.
    pub fn stopper(&self) -> Stop {
        self.stop.clone()
    }

    /// The whole dwells that are to be read; `None` for a pipe.
    pub fn dwell_count(&self) -> Option<u64> {
        self.total
    }

    /// Whether it has ended before its last dwell, by a stop or an error.
    pub fn is_cut_short(&self) -> bool {
        self.outbox.is_cut_short
    }

    /// The notes so far, counted by their kind.
    pub fn summary(&self) -> &Summary {
        &self.outbox.summary
    }

    /// A writer of its reports, in the command's formats.
    pub fn results<W: Write>(&self, out: W, format: Format) -> Results<W, T>
    where
        T: Record,
    {
        Results::new(out, format, &self.columns)
    }
}

impl<T> Iterator for Run<T> {
    type Item = Result<Event<T>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.outbox.events.is_empty()
            && let Some(mut step) = self.step.take()
        {
            match step(&mut self.outbox) {
                Ok(goes_on) => self.step = goes_on.then_some(step),
                Err(error) => self.error = Some(error),
            }
        }
        self.outbox.events.pop_front().map(Ok).or_else(|| self.error.take().map(Err))
    }
}
