//! Whoever a job tells what it finds.

use std::path::Path;
use std::sync::Arc;

use crate::Loaded;

/// Hears what a job has to say, and may stop it. `()` hears nothing. A message may come more than once.
pub trait Reporter: Send + Sync {
    /// Something may be wrong, though the job goes on.
    fn warn(&self, _message: &str) {}

    /// The job has made a choice that was left to it.
    fn note(&self, _message: &str) {}

    /// How far a design is, from 0 to 1. The last call of each design gives 1, however it ends.
    fn designing(&self, _done: f64) {}

    /// It is asked often. Once it says yes, the job ends with an error, and leaves no file.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl Reporter for () {}

impl<T> Loaded<T> {
    /// The value, once the warnings about its file are passed on.
    pub(super) fn reported(self, path: &Path, reporter: &dyn Reporter) -> Arc<T> {
        self.warnings.iter().for_each(|warning| reporter.warn(&format!("{}: {warning}", path.display())));
        self.value
    }
}
