//! Works through a recording's dwells on several threads, and hands the results on in order.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use ndarray::ArrayView2;
use rayon::iter::{ParallelIterator, repeat_n};
use rayon::{ThreadPool, ThreadPoolBuilder};
use subpulse::{Complex32, Radar, Workspace};
use subpulse_io::{Dwell, DwellReader, UncheckedDwell};

use crate::Error;

/// Fewer dwells are worked on at once where they and their workspaces together would pass this.
const MEMORY_BYTES: u64 = 3 << 29;
const LINE_SAMPLES: usize = 64 / size_of::<Complex32>();
/// A dwell seldom has more pieces than this.
const MOST_HELPERS: usize = 16;
/// Finished dwells that may wait, for each thread, behind a slow one.
const WAITING: usize = 8;
/// After a stop, a read that takes longer than this is taken to wait on a pipe, and is given up.
const PATIENCE: Duration = Duration::from_millis(100);

/// Ends a [`Run`](crate::Run) early, from any thread.
#[derive(Debug, Clone, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// No more dwells are read. Those under way are still reported, and open tracks are ended.
    pub fn stop(&self) {
        self.0.store(true, Relaxed);
    }

    /// Whether that has been asked for.
    pub fn is_stopped(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// What a thread makes of one dwell.
pub(crate) type Work<M> = Box<
    dyn Fn(&Dwell, ArrayView2<'_, Complex32>, &mut Workspace) -> Result<M, Error> + Send + Sync,
>;

type Outcome<M> = Result<(Dwell, M), Error>;

struct Shared<M> {
    reader: Mutex<DwellReader>,
    work: Work<M>,
    /// They share the steps of each dwell, where the dwells are fewer than the threads.
    helpers: Option<ThreadPool>,
    stop: Stop,
}

enum Workers<M> {
    /// The caller's own thread.
    Caller(Box<Worker>),
    /// Where each dwell's outcome will arrive, in the order of the dwells.
    Threads(Receiver<Receiver<Outcome<M>>>),
}

/// Its threads are not waited for, since one may be blocked on a pipe. They end with their dwell.
pub(crate) struct Pool<M> {
    shared: Arc<Shared<M>>,
    workers: Workers<M>,
}

/// One thread's memory.
struct Worker {
    /// A dwell's samples, from the start of a cache line on. Some processors copy from the page cache
    /// several times as slowly to the place that an allocator gives.
    storage: Vec<Complex32>,
    shape: (usize, usize),
    workspace: Workspace,
}

impl Worker {
    fn new<M>(radar: &Radar, shared: &Shared<M>) -> Self {
        let shape = (radar.pulses_per_dwell(), radar.row_values());
        let length = shape.0 * shape.1 + LINE_SAMPLES;
        let Some(helpers) = &shared.helpers else {
            return Self {
                storage: vec![Complex32::ZERO; length],
                shape,
                workspace: Workspace::default(),
            };
        };
        // Getting a large dwell's pages takes longer than reading into them.
        let storage = helpers.install(|| repeat_n(Complex32::ZERO, length).collect());
        Self { storage, shape, workspace: Workspace::parallel() }
    }

    fn place(&self) -> Range<usize> {
        let first =
            self.storage.as_ptr().addr().wrapping_neg() / size_of::<Complex32>() % LINE_SAMPLES;
        first..first + self.shape.0 * self.shape.1
    }

    fn buffer(&mut self) -> &mut [Complex32] {
        let place = self.place();
        &mut self.storage[place]
    }

    fn read(
        &mut self,
        reader: &mut DwellReader,
        stop: &Stop,
    ) -> Option<Result<UncheckedDwell, Error>> {
        if stop.is_stopped() {
            None
        } else {
            reader.read(self.buffer()).map_err(Error::Io).transpose()
        }
    }

    fn finish<M: Send>(
        &mut self,
        read: Result<UncheckedDwell, Error>,
        Shared { work, helpers, .. }: &Shared<M>,
    ) -> Outcome<M> {
        let dwell = read?.check(self.buffer());
        let samples = ArrayView2::from_shape(self.shape, &self.storage[self.place()]);
        let samples = samples.expect("there is a sample for each place");
        let mut work = || work(&dwell, samples, &mut self.workspace);
        let made = match helpers {
            Some(helpers) => helpers.install(work),
            None => work(),
        }?;
        Ok((dwell, made))
    }

    /// Takes dwells until the recording ends or nobody is listening.
    fn serve<M: Send>(mut self, shared: &Shared<M>, queue: &SyncSender<Receiver<Outcome<M>>>) {
        while let Ok(mut reader) = shared.reader.lock() {
            let Some(read) = self.read(&mut reader, &shared.stop) else { return };
            // Slots join the queue while the reader is locked, and so in the order of the dwells.
            let (sender, slot) = sync_channel(1);
            if queue.send(slot).is_err() {
                return;
            }
            drop(reader);
            if sender.send(self.finish(read, shared)).is_err() {
                return;
            }
        }
    }
}

/// How many dwells of this size are worked on at once, and how many threads share their steps if
/// that leaves at least half of the threads idle.
fn share_out(threads: usize, each_bytes: u64, dwells: Option<u64>) -> (usize, Option<usize>) {
    let affordable = (threads as u64).min(MEMORY_BYTES / each_bytes);
    let at_once = affordable.min(dwells.unwrap_or(u64::MAX)).max(1) as usize;
    // A helper needs only a part of a workspace, so there is always room for a second.
    let helpers = (affordable as usize).clamp(2, MOST_HELPERS).min(threads);
    (at_once, (helpers >= 2 * at_once).then_some(helpers))
}

fn cannot_start(cause: impl std::fmt::Display) -> Error {
    Error::unsuitable(&format!("cannot start the worker threads; try a smaller <threads>: {cause}"))
}

fn worker_died() -> Error {
    Error::unsuitable("a worker thread ended without its result")
}

impl<M: Send + 'static> Pool<M> {
    /// `workspace_bytes` is what `work` needs on each thread besides the samples.
    pub(crate) fn start(
        reader: DwellReader,
        threads: Option<NonZeroUsize>,
        (work, workspace_bytes): (Work<M>, u64),
    ) -> Result<Self, Error> {
        let radar = reader.radar().clone();
        let threads =
            threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from);
        let each_bytes = workspace_bytes + 8 * radar.samples_per_dwell() as u64;
        let (at_once, helpers) = share_out(threads, each_bytes, reader.dwell_count());
        let helpers = helpers
            .map(|count| ThreadPoolBuilder::new().num_threads(count).build().map_err(cannot_start))
            .transpose()?;
        let can_block = reader.dwell_count().is_none();
        let shared =
            Arc::new(Shared { reader: Mutex::new(reader), work, helpers, stop: Stop::default() });
        if at_once == 1 && !can_block {
            return Ok(Self {
                workers: Workers::Caller(Box::new(Worker::new(&radar, &shared))),
                shared,
            });
        }
        let (queue, slots) = sync_channel(WAITING * at_once);
        for _ in 0..at_once {
            let (worker, shared, queue) =
                (Worker::new(&radar, &shared), Arc::clone(&shared), queue.clone());
            std::thread::Builder::new()
                .spawn(move || worker.serve(&shared, &queue))
                .map_err(cannot_start)?;
        }
        Ok(Self { shared, workers: Workers::Threads(slots) })
    }

    pub(crate) fn stop(&self) -> Stop {
        self.shared.stop.clone()
    }

    /// To be asked for once the recording has ended, since a worker may hold it until then.
    pub(crate) fn reader(&self) -> Result<MutexGuard<'_, DwellReader>, Error> {
        self.shared.reader.lock().map_err(|_| worker_died())
    }
}

impl<M: Send> Iterator for Pool<M> {
    type Item = Outcome<M>;

    fn next(&mut self) -> Option<Outcome<M>> {
        match &mut self.workers {
            Workers::Threads(slots) => loop {
                let was_stopped = self.shared.stop.is_stopped();
                match slots.recv_timeout(PATIENCE) {
                    Ok(slot) => break Some(slot.recv().unwrap_or_else(|_| Err(worker_died()))),
                    Err(RecvTimeoutError::Timeout) if !was_stopped => {}
                    Err(_) => break None,
                }
            },
            Workers::Caller(worker) => {
                let read = worker.read(&mut *self.shared.reader.lock().ok()?, &self.shared.stop)?;
                Some(worker.finish(read, &self.shared))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_share_a_dwell_only_where_dwells_or_memory_are_short() {
        assert_eq!(share_out(8, 1000, None), (8, None));
        assert_eq!(share_out(8, 1000, Some(5)), (5, None));
        assert_eq!(share_out(8, 1000, Some(3)), (3, Some(8)));
        assert_eq!(share_out(8, 2 * MEMORY_BYTES, None), (1, Some(2)));
        assert_eq!(share_out(1, 1000, Some(0)), (1, None));
    }
}
