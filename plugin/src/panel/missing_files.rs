//! Which of the project's files are not on this machine.

use std::path::Path;
use std::time::{Duration, Instant};

use super::files::Slot;
use super::job::Job;
use crate::session::Session;

/// The least time between two searches.
const PERIOD: Duration = Duration::from_secs(2);

/// Searches on another thread, as a path may be on a network drive that does not answer.
#[derive(Default)]
pub struct MissingFiles {
    pub paths: Vec<String>,
    searching: Job<Vec<String>>,
    searched: Option<Instant>,
}

impl MissingFiles {
    pub fn update(&mut self, session: &Session) {
        if let Some(Ok(missing)) = self.searching.poll() {
            self.paths = missing;
        }
        if self.searched.is_none_or(|time| time.elapsed() > PERIOD) {
            self.searched = Some(Instant::now());
            let project = session.project();
            let paths: Vec<_> =
                Slot::HELD.iter().filter_map(|slot| slot.stored(&project)?.path.clone()).collect();
            if !paths.is_empty() {
                self.searching.start(|| paths.into_iter().filter(|path| !Path::new(path).exists()).collect());
            }
        }
    }

    pub fn is_busy(&self) -> bool {
        !self.searching.is_idle()
    }
}
