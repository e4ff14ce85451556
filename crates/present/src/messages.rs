//! What a user is told besides results. Options are named by their flags.

use std::fmt::Display;

use subpulse_drive::{DwellReport, Event, Notice, Run};

/// Where a front end takes that.
pub trait Listener {
    fn warn(&self, message: impl Display);

    /// Of what was done, where nothing is wrong.
    fn remark(&self, message: impl Display);

    fn progress(&self, _done: u64, _total: Option<u64>) {}

    /// Of a dwell that had notes while tracks were followed.
    fn noted(&self, _dwell: DwellReport) {}

    /// Whether nobody waits for reports any more.
    fn has_left(&self) -> bool {
        false
    }

    fn tell(&self, notices: impl IntoIterator<Item = Notice>) {
        for notice in notices {
            let message = notice.message().spelt(flag);
            if notice.is_warning() { self.warn(message) } else { self.remark(message) }
        }
    }

    /// Goes on to a run's next report, and takes in all that comes before it.
    fn next_report<T>(&self, run: &mut Run<T>) -> Result<Option<T>, subpulse_drive::Error> {
        while let Some(event) = (!self.has_left()).then(|| run.next()).flatten() {
            match event? {
                Event::Report(report) => return Ok(Some(report)),
                Event::Notice(notice) => self.tell([notice]),
                Event::Noted(dwell) => self.noted(dwell),
                Event::Progress { done, total, .. } => self.progress(done, total),
                _ => {}
            }
        }
        Ok(None)
    }
}

pub fn flag(option: &str) -> String {
    format!("--{}", option.replace('_', "-"))
}

/// An error and its causes on one line.
pub fn explained(error: &anyhow::Error) -> String {
    let spelt = |cause: &(dyn std::error::Error + 'static)| {
        let of_io = cause.downcast_ref::<subpulse_io::Error>().map(|ours| ours.spelt(flag));
        let of_drive =
            || cause.downcast_ref::<subpulse_drive::Error>().map(|ours| ours.spelt(flag));
        of_io.or_else(of_drive).unwrap_or_else(|| cause.to_string())
    };
    error.chain().map(spelt).collect::<Vec<_>>().join(": ")
}

/// The operating system's reason for an error, if it has one.
pub fn system_cause(error: &anyhow::Error) -> Option<&std::io::Error> {
    use subpulse_io::Error::Write;
    error.chain().find_map(|cause| match (cause.downcast_ref(), cause.downcast_ref()) {
        (Some(Write(cause)), _) | (_, Some(subpulse_drive::Error::Io(Write(cause)))) => Some(cause),
        _ => cause.downcast_ref(),
    })
}
