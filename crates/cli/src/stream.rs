//! Works through a recording on several threads, and hands the results on in order.

use std::sync::Mutex;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use anyhow::{Context, Result};
use ndarray::{Array2, ArrayView2};
use subpulse::{Complex32, Radar, Workspace};
use subpulse_io::{Dwell, DwellReader, UncheckedDwell};

use crate::progress::Progress;

/// Fewer threads run where their dwells and workspaces together would pass this.
const MEMORY_BYTES: u64 = 3 << 29;
/// Finished dwells that may wait, for each thread, behind a slow one.
const WAITING: usize = 8;

/// Where one dwell's result will arrive.
type Slot<T> = Receiver<Result<(Dwell, T)>>;

pub(crate) struct Stream<'a> {
    pub(crate) reader: &'a mut DwellReader,
    pub(crate) radar: &'a Radar,
    pub(crate) threads: usize,
    /// What each thread's receiver needs besides the samples.
    pub(crate) workspace_bytes: u64,
}

/// One thread's memory.
struct Worker {
    samples: Array2<Complex32>,
    workspace: Workspace,
}

impl Worker {
    fn new(radar: &Radar) -> Self {
        let samples = Array2::zeros((radar.pulses_per_dwell(), radar.row_samples()));
        Self { samples, workspace: Workspace::default() }
    }

    fn buffer(&mut self) -> &mut [Complex32] {
        self.samples.as_slice_mut().expect("a new array is contiguous")
    }

    fn finish<T>(&mut self, read: UncheckedDwell, work: &impl Work<T>) -> Result<(Dwell, T)> {
        let dwell = read.check(self.buffer());
        let result = work(&dwell, self.samples.view(), &mut self.workspace)?;
        Ok((dwell, result))
    }
}

/// What a thread does with one dwell.
pub(crate) trait Work<T>:
    Fn(&Dwell, ArrayView2<'_, Complex32>, &mut Workspace) -> Result<T> + Sync
{
}

impl<T, F: Fn(&Dwell, ArrayView2<'_, Complex32>, &mut Workspace) -> Result<T> + Sync> Work<T>
    for F
{
}

impl Stream<'_> {
    /// Runs `work` on every dwell, and gives each result to `deliver` as soon as it is next in line.
    pub(crate) fn run<T: Send>(
        self,
        work: impl Fn(&Dwell, ArrayView2<'_, Complex32>, &mut Workspace) -> Result<T> + Sync,
        mut deliver: impl FnMut(&Dwell, T) -> Result<()>,
    ) -> Result<()> {
        let progress = Progress::new(self.reader.dwell_count(), "dwells");
        let mut deliver = |(dwell, result)| deliver(&dwell, result).map(|()| progress.advance(1));
        let each_bytes = self.workspace_bytes + 8 * self.radar.samples_per_dwell() as u64;
        let useful = (MEMORY_BYTES / each_bytes).min(self.reader.dwell_count().unwrap_or(u64::MAX));
        let threads = useful.min(self.threads as u64) as usize;
        if threads <= 1 {
            let mut worker = Worker::new(self.radar);
            while let Some(read) = self.reader.read(worker.buffer())? {
                deliver(worker.finish(read, &work)?)?;
            }
            return Ok(());
        }
        let reader = Mutex::new(self.reader);
        std::thread::scope(|scope| {
            // Slots join this queue while the reader is locked, and so in the order of the dwells.
            let (queue, slots) = sync_channel::<Slot<T>>(WAITING * threads);
            for _ in 0..threads {
                let (queue, reader, work) = (queue.clone(), &reader, &work);
                std::thread::Builder::new()
                    .spawn_scoped(scope, move || {
                        serve(Worker::new(self.radar), reader, &queue, work)
                    })
                    .context("cannot start the worker threads; try a smaller --threads")?;
            }
            drop(queue);
            slots.into_iter().try_for_each(|slot| deliver(slot.recv()??))
        })
    }
}

/// Takes dwells until the recording ends or nobody is listening.
fn serve<T>(
    mut worker: Worker,
    reader: &Mutex<&mut DwellReader>,
    queue: &SyncSender<Slot<T>>,
    work: &impl Work<T>,
) {
    while let Ok(mut locked) = reader.lock() {
        let Some(read) = locked.read(worker.buffer()).transpose() else { return };
        let (sender, slot) = sync_channel(1);
        if queue.send(slot).is_err() {
            return;
        }
        drop(locked);
        if sender.send(read.map_err(Into::into).and_then(|read| worker.finish(read, work))).is_err()
        {
            return;
        }
    }
}
