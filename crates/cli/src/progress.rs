//! Standard error: warnings, notes, and a progress bar when it is a terminal.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::{LazyLock, OnceLock};

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use subpulse_drive::Run;
use subpulse_present::messages::Listener;

/// Draws on standard error, and only if that is a terminal.
static SCREEN: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Runs `print` with any progress bar off the screen.
pub(crate) fn hidden_while<T>(print: impl FnOnce() -> T) -> T {
    SCREEN.suspend(print)
}

/// Tells the user something that is not a result.
pub(crate) fn note(message: impl Display) {
    // A file's name may hold control characters, which a terminal would obey.
    let spell = |letter: char| {
        if letter.is_control() && letter != '\n' {
            letter.escape_default().to_string()
        } else {
            letter.into()
        }
    };
    let message: String = message.to_string().chars().map(spell).collect();
    // A closed standard error must not cost the results.
    let _ = hidden_while(|| writeln!(io::stderr(), "{message}"));
}

pub(crate) fn warn(message: impl Display) {
    note(format_args!("warning: {message}"));
}

/// Prints what a command hears of, with a bar for a run's dwells.
#[derive(Default)]
pub(crate) struct Console(OnceLock<Progress>);

impl Console {
    /// Sums up a run's notes. `in_full` says how to see each.
    pub(crate) fn finish<T>(self, run: &Run<T>, in_full: &str) {
        self.tell(run.summary().warning(in_full));
    }
}

impl Listener for Console {
    fn warn(&self, message: impl Display) {
        warn(message);
    }

    fn remark(&self, message: impl Display) {
        note(message);
    }

    fn progress(&self, done: u64, total: Option<u64>) {
        self.0.get_or_init(|| Progress::new(total, "dwells")).0.set_position(done);
    }
}

/// A progress bar that can be shared between threads, and vanishes when dropped.
pub(crate) struct Progress(ProgressBar);

impl Progress {
    /// `units` is a plural, such as "dwells". With no `total` the bar only counts.
    pub(crate) fn new(total: Option<u64>, units: &'static str) -> Self {
        let (bar, template) = match total {
            Some(total) => {
                (ProgressBar::new(total), "{wide_bar} {human_pos}/{human_len} {msg}, {eta} left")
            }
            None => (ProgressBar::no_length(), "{spinner} {human_pos} {msg} in {elapsed}"),
        };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        Self(SCREEN.add(bar.with_style(style).with_message(units)))
    }

    pub(crate) fn advance(&self, count: u64) {
        self.0.inc(count);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
