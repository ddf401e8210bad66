//! The thread that keeps a session up with its parameters.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use parking_lot::Mutex;

use super::Session;

/// The audio thread may not wake another, so this one looks for itself.
const PERIOD: Duration = Duration::from_millis(10);

/// Runs from the first [`start`](Self::start) until it is dropped.
pub struct Worker {
    session: Arc<Session>,
    stopping: Arc<AtomicBool>,
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl Worker {
    pub fn new(session: Arc<Session>) -> Self {
        Self { session, stopping: Arc::default(), thread: Mutex::default() }
    }

    pub fn start(&self) -> io::Result<()> {
        let mut thread = self.thread.lock();
        if thread.is_none() {
            let (session, stopping) = (Arc::clone(&self.session), Arc::clone(&self.stopping));
            *thread = Some(
                thread::Builder::new()
                    .name("earframe-work".into())
                    .spawn(move || work(&session, &stopping))?,
            );
        }
        Ok(())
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

fn work(session: &Session, stopping: &AtomicBool) {
    // These go on during a slow design too, from its progress reports.
    let chores = || {
        session.link.voices.free_spent();
        session.link.motion.free_spent();
        session.tracking.update(session);
        !stopping.load(Relaxed)
    };
    while chores() {
        session.designer.follow(session, &chores);
        thread::park_timeout(PERIOD);
    }
}
