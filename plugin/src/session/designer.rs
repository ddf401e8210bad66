//! From a request to a voice that the audio thread can play.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use earframe_dsp::Error;
use earframe_dsp::design::{Design, Supervisor};
use earframe_io::Cache;
use parking_lot::Mutex;

use super::{Request, Session};
use crate::audio::Voice;

/// A design that has been overtaken may run this long, so that dragging a control is heard as it goes.
const GRACE: Duration = Duration::from_millis(150);
/// A refusal must stand this long before the sound stops: hosts change parameters one at a time, through
/// combinations that nobody meant.
const REFUSAL_DELAY: Duration = Duration::from_millis(150);

/// A request, and what came of it.
pub struct Outcome {
    pub request: Request,
    /// The filters that play, or the reason for silence.
    pub design: Result<Design, String>,
}

#[derive(Default)]
pub struct Designer {
    /// Held for the whole of a design. It keeps the time when the standing refusal was first met.
    turn: Mutex<Option<Instant>>,
    outcome: Mutex<Option<Arc<Outcome>>>,
    progress: Mutex<Option<(Instant, f64)>>,
}

impl Designer {
    /// What was last given to the audio thread.
    pub fn outcome(&self) -> Option<Arc<Outcome>> {
        self.outcome.lock().clone()
    }

    /// How long the design in hand has run, and how far it has come, from 0 to 1.
    pub fn progress(&self) -> Option<(Duration, f64)> {
        self.progress.lock().map(|(start, fraction)| (start.elapsed(), fraction))
    }

    /// Has the next design made from nothing, even if the request stays the same.
    pub fn forget(&self) {
        *self.outcome.lock() = None;
    }

    /// Meets the session's request before it returns.
    pub fn finish(&self, session: &Session) {
        let _turn = self.turn.lock();
        if let Some(request) = self.unmet_request(session) {
            self.meet(session, request, &|| true);
        }
    }

    /// Works towards the session's request, and gives up if that changes or `carry_on` says so.
    /// `carry_on` is called all through a design.
    pub fn follow(&self, session: &Session, carry_on: &dyn Fn() -> bool) {
        let Some(mut refused_since) = self.turn.try_lock() else { return };
        let Some(request) = self.unmet_request(session) else { return *refused_since = None };
        if request.plan().is_err() && refused_since.get_or_insert_with(Instant::now).elapsed() < REFUSAL_DELAY
        {
            return;
        }
        *refused_since = None;
        let start = Instant::now();
        self.meet(session, request.clone(), &|| {
            carry_on() && (start.elapsed() < GRACE || session.request() == request)
        });
    }

    fn unmet_request(&self, session: &Session) -> Option<Request> {
        let request = session.has_rate().then(|| session.request())?;
        self.outcome().is_none_or(|outcome| outcome.request != request).then_some(request)
    }

    fn meet(&self, session: &Session, request: Request, carry_on: &dyn Fn() -> bool) {
        let start = Instant::now();
        *self.progress.lock() = Some((start, 0.0));
        let watch = Watch::new(|fraction| {
            *self.progress.lock() = Some((start, fraction));
            carry_on()
        });
        let make = || {
            let (mut setup, _) = request.plan()?;
            // A slow search does its best for the angles that it starts with. They never start a new one.
            session.params.add_controls(&mut setup.settings);
            let design = Design::supervised(&setup, &watch)?;
            anyhow::Ok((Voice::new(&design, request.choices.clone(), request.bus_channels), design))
        };
        // A panic must not cross into the host.
        let made = catch_unwind(AssertUnwindSafe(make)).unwrap_or_else(|_| {
            Err(anyhow::anyhow!("a fault in Earframe stopped the design; try other settings"))
        });
        *self.progress.lock() = None;
        let (voice, design) = match made {
            Ok((voice, design)) => (voice, Ok(design)),
            Err(error) if error.downcast_ref() == Some(&Error::Cancelled) => return,
            Err(error) => (
                Voice::silent(request.choices.clone(), request.rate_hz, request.bus_channels),
                Err(error.to_string()),
            ),
        };
        session.link.voices.offer(voice);
        *self.outcome.lock() = Some(Arc::new(Outcome { request, design }));
    }
}

/// Supervises a design with a function that hears its progress, and gives it the user's cache.
pub struct Watch<F>(F, Cache);

impl<F: Fn(f64) -> bool> Watch<F> {
    pub fn new(proceed: F) -> Self {
        Self(proceed, Cache::user())
    }
}

impl<F: Fn(f64) -> bool> Supervisor for Watch<F> {
    fn proceed(&self, progress: f64) -> bool {
        self.0(progress)
    }

    fn recall(&self, key: &[u8; 32]) -> Option<Vec<u8>> {
        self.1.recall(key)
    }

    fn remember(&self, key: &[u8; 32], bytes: &[u8]) {
        self.1.remember(key, bytes);
    }
}
