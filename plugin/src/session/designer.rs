//! From a request to a player that the audio thread can play.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use earframe_dsp::Error;
use earframe_dsp::design::{Design, Supervisor};
use earframe_io::Cache;
use parking_lot::Mutex;

use super::{Request, Session};
use crate::audio::Player;

/// A design that has been overtaken may run this long, so that dragging a control is heard as it goes.
const GRACE: Duration = Duration::from_millis(150);
/// A refusal must stand this long before the sound stops: hosts change parameters one at a time, through
/// combinations that nobody meant.
const REFUSAL_DELAY: Duration = Duration::from_millis(150);
/// How often a thread that waits for a design looks for it.
const WAITING_PERIOD: Duration = Duration::from_micros(500);

/// A request, and what came of it.
pub struct Outcome {
    pub request: Request,
    /// The filters that play, or the reason for silence.
    pub design: Result<Design, String>,
}

#[derive(Default)]
pub struct Designer {
    outcome: Mutex<Option<Arc<Outcome>>>,
    progress: Mutex<Option<(Instant, f64)>>,
    /// When the standing refusal was first met.
    refused_since: Mutex<Option<Instant>>,
    /// Whether a thread is waiting for a design. It cannot stop waiting while the worker holds this.
    is_awaited: Mutex<bool>,
    is_offline: AtomicBool,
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

    /// During an offline render, designs start only while they are waited for. Each then sees the
    /// parameters as they are at one frame, whatever the speed of the threads. Safe on the audio thread.
    pub fn set_offline(&self, is_offline: bool) {
        self.is_offline.store(is_offline, Relaxed);
    }

    pub fn is_offline(&self) -> bool {
        self.is_offline.load(Relaxed)
    }

    /// Replaces filters that were made for another rate with silence, until there are new ones.
    pub(super) fn discard_other_rates(&self, session: &Session) {
        let (request, mut outcome) = (session.request(), self.outcome.lock());
        if outcome.as_ref().is_none_or(|outcome| outcome.request.rate_hz != request.rate_hz) {
            *outcome = None;
            session.link.players.offer(Player::silent(request.rate_hz, request.latency_frames()));
        }
    }

    /// Says whether the session's request was met before `keep_waiting` gave up. Another thread must be
    /// calling [`Self::follow`].
    pub(super) fn wait(&self, session: &Session, keep_waiting: impl Fn() -> bool) -> bool {
        loop {
            let is_met = self.unmet_request(session).is_none();
            *self.is_awaited.lock() = !is_met;
            if is_met || !keep_waiting() {
                *self.is_awaited.lock() = false;
                return is_met;
            }
            thread::sleep(WAITING_PERIOD);
        }
    }

    /// Works towards the session's request, and gives up if that changes or `carry_on` says so.
    /// `carry_on` is called all through a design.
    pub(super) fn follow(&self, session: &Session, carry_on: &dyn Fn() -> bool) {
        if let Some(request) = self.due_request(session) {
            let start = Instant::now();
            self.meet(session, request.clone(), &|| {
                carry_on() && (start.elapsed() < GRACE || session.request() == request)
            });
            session.link.note_change();
        }
    }

    fn unmet_request(&self, session: &Session) -> Option<Request> {
        let request = session.has_rate().then(|| session.request())?;
        self.outcome().is_none_or(|outcome| outcome.request != request).then_some(request)
    }

    /// The unmet request, if its design may start now: at once while a thread waits for it, and otherwise only
    /// in real time, and for a refused one only after [`REFUSAL_DELAY`].
    fn due_request(&self, session: &Session) -> Option<Request> {
        let mut refused_since = self.refused_since.lock();
        let since = refused_since.take();
        let is_awaited = self.is_awaited.lock();
        let request = self.unmet_request(session)?;
        if *is_awaited {
            return Some(request);
        }
        if request.plan().is_err() {
            *refused_since =
                Some(since.unwrap_or_else(Instant::now)).filter(|since| since.elapsed() < REFUSAL_DELAY);
        }
        (refused_since.is_none() && !self.is_offline()).then_some(request)
    }

    /// Designs for `request` and offers the player to the audio thread, or a silent one if the design fails.
    fn meet(&self, session: &Session, request: Request, carry_on: &dyn Fn() -> bool) {
        let start = Instant::now();
        let watch = Watch::new(|fraction| {
            *self.progress.lock() = Some((start, fraction));
            session.link.note_change();
            carry_on()
        });
        *self.progress.lock() = Some((start, 0.0));
        session.link.note_change();
        let make = || {
            let (mut setup, _) = request.plan()?;
            // An iterative design optimises for the head angles at its start. Changing them starts no new one.
            session.params.add_controls(&mut setup.settings);
            let design = Design::supervised(&setup, &watch)?;
            anyhow::Ok((Player::new(&design), design))
        };
        // A panic must not cross into the host.
        let made = catch_unwind(AssertUnwindSafe(make)).unwrap_or_else(|_| {
            Err(anyhow::anyhow!("a fault in Earframe stopped the design; try other settings"))
        });
        *self.progress.lock() = None;
        let (player, design) = match made {
            Ok((player, design)) => (player, Ok(design)),
            Err(error) if error.downcast_ref() == Some(&Error::Cancelled) => return,
            Err(error) => (Player::silent(request.rate_hz, request.latency_frames()), Err(error.to_string())),
        };
        let mut outcome = self.outcome.lock();
        if session.rate_hz() == request.rate_hz {
            session.link.players.offer(player);
            *outcome = Some(Arc::new(Outcome { request, design }));
        }
    }
}

/// Supervises a design with the user's cache. `proceed` gets the progress, from 0 to 1, and cancels by
/// returning false.
pub struct Watch<F> {
    proceed: F,
    cache: Cache,
}

impl<F: Fn(f64) -> bool> Watch<F> {
    pub fn new(proceed: F) -> Self {
        Self { proceed, cache: Cache::user() }
    }
}

impl<F: Fn(f64) -> bool> Supervisor for Watch<F> {
    fn proceed(&self, progress: f64) -> bool {
        (self.proceed)(progress)
    }

    fn recall(&self, key: &[u8; 32]) -> Option<Vec<u8>> {
        self.cache.recall(key)
    }

    fn remember(&self, key: &[u8; 32], bytes: &[u8]) {
        self.cache.remember(key, bytes);
    }
}
