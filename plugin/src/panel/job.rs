//! Slow work, kept off the window's thread, which in most hosts is the host's own.

use std::thread::{self, JoinHandle};

use anyhow::{Result, anyhow};

/// At most one piece of work at a time. Dropping it waits for that, so no thread outlives the plugin.
pub struct Job<T>(Option<std::io::Result<JoinHandle<T>>>);

impl<T> Default for Job<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: Send + 'static> Job<T> {
    pub fn is_idle(&self) -> bool {
        self.0.is_none()
    }

    /// Does nothing unless it is idle.
    pub fn start(&mut self, work: impl FnOnce() -> T + Send + 'static) {
        self.0.get_or_insert_with(|| thread::Builder::new().name("earframe-panel".into()).spawn(work));
    }

    /// The result, once, when it is there.
    pub fn poll(&mut self) -> Option<Result<T>> {
        let ended = self.0.take_if(|started| started.as_ref().map_or(true, JoinHandle::is_finished))?;
        Some(
            ended
                .map_err(Into::into)
                .and_then(|thread| thread.join().map_err(|_| anyhow!("a fault in Earframe stopped it"))),
        )
    }

    /// Lets the work run on unwatched.
    pub fn abandon(&mut self) {
        self.0 = None;
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        if let Some(Ok(thread)) = self.0.take() {
            drop(thread.join());
        }
    }
}
