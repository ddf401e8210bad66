//! The tracker's socket, and the recording of takes.

use std::io::ErrorKind;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use earframe_io::tracker::{Dialect, Endpoint, Receiver, Rejects, Take};
use parking_lot::Mutex;

use super::Session;
use crate::audio::Link;
use crate::project::{Embedded, PoseFile};

/// How often a port that could not be opened is tried again, and the rate of poses is measured.
const PERIOD: Duration = Duration::from_secs(1);

/// How the tracker is doing.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Reception {
    /// Why the port is not open.
    pub port_error: Option<String>,
    /// Poses a second, lately.
    pub rate_hz: f64,
    /// Poses came, and have stopped.
    pub quiet: bool,
    pub rejects: Rejects,
    /// The length of the take that is being recorded.
    pub take_s: f64,
}

#[derive(Default)]
pub struct Tracking {
    connection: Mutex<Option<Connection>>,
    take: Mutex<Option<Take>>,
    reception: Mutex<Reception>,
}

struct Connection {
    dialect: Dialect,
    endpoint: Option<Endpoint>,
    /// `None` for MIDI, which comes in with the audio.
    receiver: Option<Result<Receiver, String>>,
    /// When the present period began, and the count of poses then.
    period: (Instant, u64),
}

impl Tracking {
    pub fn reception(&self) -> Reception {
        self.reception.lock().clone()
    }

    /// Has the next update open the port again, if it could not be opened.
    pub fn retry(&self) {
        self.connection.lock().take_if(|connection| connection.has_failed());
    }

    /// Drops the take in hand, so that it cannot replace the head motion of a project that is being opened.
    pub fn discard_take(&self, link: &Link) {
        let mut take = self.take.lock();
        link.recording.store(false, Relaxed);
        *take = None;
    }

    /// Brings the socket and the take in line with the session's parameters.
    pub fn update(&self, session: &Session) {
        let before = self.reception();
        self.listen(session);
        self.record(session);
        if self.reception() != before {
            session.link.note_change();
        }
    }

    fn listen(&self, session: &Session) {
        let (dialect, endpoint) = (session.params.dialect(), session.params.endpoint());
        let pose = &session.link.tracker;
        let mut connection = self.connection.lock();
        let is_stale = |old: &mut Connection| {
            (Some(old.dialect), old.endpoint) != (dialect, endpoint)
                || (old.has_failed() && old.period.0.elapsed() > PERIOD)
        };
        // The old socket is closed first, as the new one may want its port.
        if connection.take_if(is_stale).is_some() {
            pose.clear();
            *self.reception.lock() = Reception::default();
        }
        let Some(dialect) = dialect else { return };
        let connection = connection.get_or_insert_with(|| Connection::open(dialect, endpoint, session));

        let mut reception = self.reception.lock();
        match &connection.receiver {
            Some(Ok(receiver)) => (reception.port_error, reception.rejects) = (None, receiver.rejects()),
            Some(Err(reason)) => reception.port_error = Some(reason.clone()),
            None => {}
        }
        let (start, count) = connection.period;
        if start.elapsed() > PERIOD {
            connection.period = (Instant::now(), pose.count());
            reception.rate_hz = (connection.period.1 - count) as f64 / start.elapsed().as_secs_f64();
        }
        reception.quiet =
            pose.get().is_some() && reception.rate_hz == 0.0 && pose.count() == connection.period.1;
    }

    /// Gathers the audio thread's poses. A finished take becomes the project's head motion.
    fn record(&self, session: &Session) {
        let mut take = self.take.lock();
        let is_recording = session.link.recording.load(Relaxed);
        if is_recording {
            take.get_or_insert_default();
        }
        // A pose that straggles in after the end must not become a take of its own.
        while let Some((time_s, pose)) = session.link.moves.pop() {
            take.iter_mut().for_each(|take| take.push(time_s, pose));
        }
        if let Some(track) = take.take_if(|_| !is_recording).and_then(|take| take.track()) {
            let head = PoseFile { track: Some(Embedded::unsaved(track)), offset_s: 0.0 };
            session.edit_project(|project| project.motion.head = head);
        }
        self.reception.lock().take_s = take.as_ref().map_or(0.0, Take::duration_s);
    }
}

impl Connection {
    fn open(dialect: Dialect, endpoint: Option<Endpoint>, session: &Session) -> Self {
        let pose = &session.link.tracker;
        let period = (Instant::now(), pose.count());
        let receiver = endpoint.map(|endpoint @ Endpoint { port, .. }| {
            Receiver::open(endpoint, dialect, Arc::clone(pose)).map_err(|error| match error.kind() {
                ErrorKind::AddrInUse => {
                    format!("UDP port {port} is in use; close what holds it, or choose another")
                }
                _ => format!("UDP port {port} cannot be opened: {error}"),
            })
        });
        Self { dialect, endpoint, receiver, period }
    }

    fn has_failed(&self) -> bool {
        matches!(self.receiver, Some(Err(_)))
    }
}
