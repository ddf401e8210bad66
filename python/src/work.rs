//! Work with the interpreter released: its messages, its errors, and Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use earframe::{FileError, Reporter};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// How often the work takes the interpreter back, to let it handle signals.
const SIGNAL_PERIOD: Duration = Duration::from_millis(100);

/// Keeps what the library says until the interpreter is held again.
pub struct BufferedReporter(Mutex<State>);

struct State {
    /// Each once, with whether it is a warning.
    messages: Vec<(bool, String)>,
    /// How many of them Python has been given.
    passed_on: usize,
    last_signal_check: Instant,
    interrupt: Option<PyErr>,
}

impl BufferedReporter {
    pub fn new() -> Arc<Self> {
        let state =
            State { messages: Vec::new(), passed_on: 0, last_signal_check: Instant::now(), interrupt: None };
        Arc::new(Self(Mutex::new(state)))
    }

    /// Does `work`, and then passes on what was said. A panic becomes a `RuntimeError`.
    pub fn run<T: Send>(&self, py: Python, work: impl FnOnce() -> PyResult<T> + Send) -> PyResult<T> {
        let outcome = py.detach(|| catch_unwind(AssertUnwindSafe(work)));
        let (messages, interrupt) = {
            let state = &mut *self.state();
            let passed_on = std::mem::replace(&mut state.passed_on, state.messages.len());
            (state.messages[passed_on..].to_vec(), state.interrupt.take())
        };
        interrupt.map_or(Ok(()), Err)?;
        if !messages.is_empty() {
            py.import("earframe._messages")?.call_method1("pass_on", (messages,))?;
        }
        outcome.unwrap_or_else(|_| {
            Err(PyRuntimeError::new_err("a fault in Earframe stopped the work; try other settings"))
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn keep(&self, is_warning: bool, message: &str) {
        let (messages, message) = (&mut self.state().messages, (is_warning, message.to_owned()));
        if !messages.contains(&message) {
            messages.push(message);
        }
    }
}

impl Reporter for BufferedReporter {
    fn warn(&self, message: &str) {
        self.keep(true, message);
    }

    fn note(&self, message: &str) {
        self.keep(false, message);
    }

    fn is_cancelled(&self) -> bool {
        // The lock is not held while the interpreter is waited for.
        if self.state().last_signal_check.elapsed() > SIGNAL_PERIOD {
            let interrupt = Python::try_attach(|py| py.check_signals().err()).flatten();
            let mut state = self.state();
            (state.last_signal_check, state.interrupt) =
                (Instant::now(), state.interrupt.take().or(interrupt));
        }
        self.state().interrupt.is_some()
    }
}

/// The `OSError` of its kind where the system failed, and else a `ValueError`.
pub fn exception(error: FileError) -> PyErr {
    match error.io_kind() {
        Some(kind) => std::io::Error::new(kind, error.to_string()).into(),
        None => PyValueError::new_err(error.to_string()),
    }
}
