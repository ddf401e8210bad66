//! One instance of the plugin, as every thread but the audio thread sees it.
//!
//! Nothing here is told of a change. The [`Worker`] compares what is asked for with what is there, a
//! hundred times a second, and closes the gap. That needs no event loop, and no design ever runs on a
//! thread of the host's.

mod designer;
mod request;
mod tracking;
mod worker;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

pub use self::designer::{Designer, Outcome, Watch};
pub use self::request::{Request, preset};
pub use self::tracking::{Reception, Tracking};
pub use self::worker::Worker;
use crate::audio::Link;
use crate::params::Parameters;
use crate::project::Project;

/// The rate that settings are checked at until the host has named one.
const ASSUMED_RATE_HZ: f64 = 48_000.0;

/// A new one designs nothing and starts nothing, as hosts make an instance just to scan it.
#[derive(Default)]
pub struct Session {
    pub params: Arc<Parameters>,
    pub link: Arc<Link>,
    pub designer: Designer,
    pub tracking: Tracking,
    rate_hz: Mutex<Option<f64>>,
    project: Mutex<Project>,
    is_edited: AtomicBool,
    /// Something that went wrong once, and stays on show until it is dismissed.
    notice: Mutex<Option<String>>,
}

impl Session {
    pub fn set_rate(&self, rate_hz: f64) {
        *self.rate_hz.lock() = Some(rate_hz);
        self.designer.discard_other_rates(self);
    }

    /// Whether the host has named a rate. Until then there is nothing to design for.
    pub fn has_rate(&self) -> bool {
        self.rate_hz.lock().is_some()
    }

    pub fn rate_hz(&self) -> f64 {
        self.rate_hz.lock().unwrap_or(ASSUMED_RATE_HZ)
    }

    /// What the parameters and the project ask for now.
    pub fn request(&self) -> Request {
        Request {
            choices: self.params.choices(),
            equipment: self.project().equipment,
            rate_hz: self.rate_hz(),
        }
    }

    pub fn project(&self) -> Project {
        self.project.lock().clone()
    }

    /// A change by the user, which the host must be told to save.
    pub fn edit_project(&self, edit: impl FnOnce(&mut Project)) {
        if self.change_project(edit) {
            self.is_edited.store(true, Relaxed);
            self.link.note_change();
        }
    }

    /// Puts a saved project in place, and says whether it differs from the last. It ends a take unsaved.
    pub fn open_project(&self, project: Project) -> bool {
        self.tracking.discard_take(&self.link);
        self.link.recentre.store(false, Relaxed);
        self.is_edited.store(false, Relaxed);
        self.set_notice(None);
        self.change_project(|current| *current = project)
    }

    /// Whether there is an edit of the project that the host has not been told of.
    pub fn is_edited(&self) -> bool {
        self.is_edited.load(Relaxed)
    }

    /// The same, for whoever tells it.
    pub fn take_edited(&self) -> bool {
        self.is_edited.swap(false, Relaxed)
    }

    fn change_project(&self, edit: impl FnOnce(&mut Project)) -> bool {
        let mut project = self.project.lock();
        let before = project.clone();
        edit(&mut project);
        if project.motion != before.motion {
            self.link.motion.offer(project.motion.clone());
        }
        *project != before
    }

    pub fn notice(&self) -> Option<String> {
        self.notice.lock().clone()
    }

    pub fn set_notice(&self, notice: Option<String>) {
        *self.notice.lock() = notice;
        self.link.note_change();
    }
}
