//! Runs that may not reach their end: a signal stops them, or an error does.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::sleep;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use subpulse_drive::{Run, Stop};
use subpulse_present::messages::Listener;

use crate::output::Destination;
use crate::progress::{self, Console};

/// Signals within this time are one: `timeout` sends its own to the process, and again to its group.
const TICK: Duration = Duration::from_millis(20);

/// The first signal ends the run in good order, and the second ends the process.
pub(crate) struct Live {
    console: Console,
    files: Vec<Destination>,
    signal: Arc<AtomicUsize>,
    has_reports: bool,
}

/// A recording was not read to its end. A pipe has none, so there a signal is no failure.
#[derive(Debug)]
pub(crate) struct Interrupted {
    pub(crate) exit_code: u8,
}

impl fmt::Display for Interrupted {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("interrupted")
    }
}

impl std::error::Error for Interrupted {}

impl Live {
    /// `files` are all that the run writes.
    pub(crate) fn begin<T>(
        run: &Run<T>,
        console: Console,
        files: impl IntoIterator<Item = Destination>,
    ) -> anyhow::Result<Self> {
        let live = Self {
            console,
            files: files.into_iter().collect(),
            signal: Arc::default(),
            has_reports: false,
        };
        let caught = Arc::new(AtomicUsize::new(0));
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register_usize(signal, Arc::clone(&caught), signal as usize)?;
        }
        let (signal, stop, files) = (
            Arc::clone(&live.signal),
            run.stopper(),
            live.files.iter().map(Destination::salvage).collect(),
        );
        std::thread::Builder::new().spawn(move || watch(&caught, &signal, &stop, files))?;
        Ok(live)
    }

    /// Gives `take` each report, and sums up the notes. `in_full` says how to see each of those.
    pub(crate) fn follow<T>(
        &mut self,
        run: &mut Run<T>,
        in_full: &str,
        mut take: impl FnMut(&T) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let mut take_all = || {
            while let Some(report) = self.console.next_report(run)? {
                self.has_reports = true;
                take(&report)?;
            }
            anyhow::Ok(())
        };
        let outcome = take_all();
        std::mem::take(&mut self.console).finish(run, in_full);
        outcome
    }

    /// After an error, results so far get a name of their own. An older file stays as it was.
    pub(crate) fn or_keep<T>(&self, outcome: anyhow::Result<T>) -> anyhow::Result<T> {
        if outcome.is_err() && self.has_reports {
            self.files.iter().for_each(|file| file.salvage()());
        }
        outcome
    }

    pub(crate) fn end<T>(self, run: &Run<T>) -> anyhow::Result<()> {
        match self.signal.load(Relaxed) {
            signal @ 1.. if run.is_cut_short() && run.dwell_count().is_some() => {
                Err(Interrupted { exit_code: 128 + signal as u8 }.into())
            }
            _ => Ok(()),
        }
    }
}

fn watch(caught: &AtomicUsize, first: &AtomicUsize, stop: &Stop, salvages: Vec<impl Fn()>) {
    let next = || loop {
        sleep(TICK);
        if caught.load(Relaxed) != 0 {
            break caught.load(Relaxed);
        }
    };
    first.store(next(), Relaxed);
    stop.stop();
    sleep(TICK);
    caught.store(0, Relaxed);
    let second = next();
    progress::note("stopped at once");
    salvages.iter().for_each(|salvage| salvage());
    std::process::exit(128 + second as i32);
}
