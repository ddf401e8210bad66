//! One instance of the plugin, as every thread but the audio thread sees it.
//!
//! Nothing here is told of a change. The [`Worker`] compares what is asked for with what is there, a
//! hundred times a second, and closes the gap; [`Session::settle`] does the same at once, on the host's
//! thread, where the next sample must already be right. Neither needs an event loop.

mod designer;
mod request;
mod tracking;
mod worker;

use std::sync::Arc;

use parking_lot::Mutex;

pub use self::designer::{Designer, Outcome, Watch};
pub use self::request::Request;
pub use self::tracking::{Reception, Tracking};
pub use self::worker::Worker;
use crate::audio::Link;
use crate::params::Parameters;
use crate::project::Project;

/// The rate that settings are checked at until the host has named one.
const ASSUMED_RATE_HZ: f64 = 48_000.0;

pub struct Session {
    pub params: Arc<Parameters>,
    pub link: Arc<Link>,
    pub designer: Designer,
    pub tracking: Tracking,
    bus_channels: usize,
    rate_hz: Mutex<Option<f64>>,
    project: Mutex<Project>,
    /// Something that went wrong once, and stays on show until it is dismissed.
    notice: Mutex<Option<String>>,
}

impl Session {
    /// Designs nothing and starts nothing, as hosts make an instance just to scan it.
    pub fn new(bus_channels: usize) -> Self {
        Self {
            params: Arc::default(),
            link: Arc::default(),
            designer: Designer::default(),
            tracking: Tracking::default(),
            bus_channels,
            rate_hz: Mutex::default(),
            project: Mutex::default(),
            notice: Mutex::default(),
        }
    }

    pub fn set_rate(&self, rate_hz: f64) {
        *self.rate_hz.lock() = Some(rate_hz);
    }

    /// Whether the host has named a rate. Until then there is nothing to design for.
    pub fn has_rate(&self) -> bool {
        self.rate_hz.lock().is_some()
    }

    /// What the parameters and the project ask for now.
    pub fn request(&self) -> Request {
        Request {
            choices: self.params.choices(),
            sources: self.project().sources,
            rate_hz: self.rate_hz.lock().unwrap_or(ASSUMED_RATE_HZ),
            bus_channels: self.bus_channels,
        }
    }

    /// Makes what is asked for, however long that takes, and has it play from the next sample with no fade.
    pub fn settle(&self) {
        if self.has_rate() {
            self.designer.finish(self);
            self.tracking.update(self);
            self.link.restart();
        }
    }

    pub fn project(&self) -> Project {
        self.project.lock().clone()
    }

    pub fn edit_project(&self, edit: impl FnOnce(&mut Project)) {
        let mut project = self.project.lock();
        let motion = project.motion.clone();
        edit(&mut project);
        if project.motion != motion {
            self.link.motion.offer(project.motion.clone());
        }
    }

    pub fn notice(&self) -> Option<String> {
        self.notice.lock().clone()
    }

    pub fn set_notice(&self, notice: Option<String>) {
        *self.notice.lock() = notice;
    }
}
