//! The thread that keeps a session up with its parameters.

use std::cell::Cell;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::Session;

/// The audio thread may not wake another, so this one looks for itself.
const PERIOD: Duration = Duration::from_millis(10);
/// The least time between two reports of a change, and so between two frames of the panel.
const REPORT_PERIOD: Duration = Duration::from_millis(30);

/// Runs from the first [`start`](Self::start) until it is dropped.
pub struct Worker {
    session: Arc<Session>,
    report_change: Arc<dyn Fn() + Send + Sync>,
    stopping: Arc<AtomicBool>,
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl Worker {
    /// `report_change` is called on the worker's thread, soon after anything in the session has changed.
    pub fn new(session: Arc<Session>, report_change: impl Fn() + Send + Sync + 'static) -> Self {
        Self {
            session,
            report_change: Arc::new(report_change),
            stopping: Arc::default(),
            thread: Mutex::default(),
        }
    }

    pub fn start(&self) -> io::Result<()> {
        let mut thread = self.thread.lock();
        if thread.is_none() {
            let (session, stopping) = (Arc::clone(&self.session), Arc::clone(&self.stopping));
            let report_change = Arc::clone(&self.report_change);
            *thread = Some(
                thread::Builder::new()
                    .name("earframe-work".into())
                    .spawn(move || work(&session, &stopping, &*report_change))?,
            );
        }
        Ok(())
    }

    /// Waits until the filters that are asked for are with the audio thread, or for at most `limit`.
    /// Says whether they are.
    pub fn await_design(&self, limit: Duration) -> bool {
        let start = Instant::now();
        self.session.designer.wait(&self.session, || {
            let thread = self.thread.lock();
            let running = thread.as_ref().filter(|thread| !thread.is_finished());
            running.inspect(|thread| thread.thread().unpark()).is_some() && start.elapsed() < limit
        })
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.stopping.store(true, Relaxed);
        if let Some(thread) = self.thread.get_mut().take() {
            thread.thread().unpark();
            drop(thread.join());
        }
    }
}

fn work(session: &Session, stopping: &AtomicBool, report_change: &dyn Fn()) {
    let reported = Cell::new(Instant::now());
    // These go on during a slow design too, from its progress reports.
    let chores = || {
        session.link.players.free_spent();
        session.link.motion.free_spent();
        session.tracking.update(session);
        if reported.get().elapsed() >= REPORT_PERIOD && session.link.take_change() {
            reported.set(Instant::now());
            report_change();
        }
        !stopping.load(Relaxed)
    };
    while chores() {
        session.designer.follow(session, &chores);
        thread::park_timeout(PERIOD);
    }
}
