//! What every call needs: to leave the interpreter free, to be interrupted, and to warn or fail.

use std::fmt::Display;
use std::io;
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use subpulse_drive::Stop;
use subpulse_present::messages::{Listener, explained, system_cause};

use crate::keywords::with_keywords;

/// How long Ctrl-C may go unnoticed.
const PATIENCE: Duration = Duration::from_millis(50);

/// The command's message, as an `OSError` where the system is the cause and else as a `ValueError`.
pub(crate) fn raised(error: impl Into<anyhow::Error>) -> PyErr {
    let error = error.into();
    let message = with_keywords(&explained(&error));
    match system_cause(&error) {
        Some(cause) => io::Error::new(cause.kind(), message).into(),
        None => PyValueError::new_err(message),
    }
}

pub(crate) fn locked<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` on a thread of its own, while this one waits without the GIL. A signal's exception is
/// raised at once, and `stop` tells the work that nobody wants it any more.
pub(crate) fn interruptibly<T: Send + 'static>(
    py: Python<'_>,
    stop: Stop,
    work: impl FnOnce(&Stop) -> anyhow::Result<T> + Send + 'static,
) -> PyResult<T> {
    let ((sender, receiver), seen) = (sync_channel(1), stop.clone());
    std::thread::Builder::new().spawn(move || drop(sender.send(work(&seen))))?;
    let receiver = Mutex::new(receiver);
    loop {
        match py.detach(|| locked(&receiver).recv_timeout(PATIENCE)) {
            Ok(outcome) => return outcome.map_err(raised),
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| stop.stop())?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("the work ended without a result"));
            }
        }
    }
}

/// For work that has steps of its own.
pub(crate) fn go_on(stop: &Stop) -> anyhow::Result<()> {
    anyhow::ensure!(!stop.is_stopped(), "interrupted");
    Ok(())
}

/// Collects what the command would print on standard error, each with whether it is a warning.
#[pyclass(frozen, from_py_object, module = "subpulse._native")]
#[derive(Clone, Default)]
pub(crate) struct Messages(Arc<Mutex<Vec<(bool, String)>>>);

#[pymethods]
impl Messages {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn take(&self) -> Vec<(bool, String)> {
        std::mem::take(&mut locked(&self.0))
    }
}

impl Listener for Messages {
    fn warn(&self, message: impl Display) {
        locked(&self.0).push((true, with_keywords(&message.to_string())));
    }

    fn remark(&self, message: impl Display) {
        locked(&self.0).push((false, with_keywords(&message.to_string())));
    }
}
