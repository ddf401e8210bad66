//! A live head tracker.

use std::io;
use std::sync::Arc;

use earframe_io::tracker::{Alignment, Endpoint, LatestPose, Receiver};

use crate::{Dialect, Orientation};

/// Follows a head tracker on a UDP port, until it is dropped. It never sends.
pub struct Tracker {
    receiver: Receiver,
    pose: Arc<LatestPose>,
    centre: LatestPose,
}

impl Tracker {
    /// Listens on `port`, or on the dialect's usual one; with 0, the system picks a free one. Only this machine is heard,
    /// unless `network` is set. It fails if another program holds the port, and for a dialect of MIDI.
    pub fn listen(dialect: Dialect, port: Option<u16>, network: bool) -> io::Result<Self> {
        let Some(usual) = dialect.usual_port() else {
            let cause =
                format!("{} speaks MIDI, not UDP; bridge it to OSC, or use the plugin", dialect.label());
            return Err(io::Error::new(io::ErrorKind::Unsupported, cause));
        };
        let (endpoint, pose) =
            (Endpoint { port: port.unwrap_or(usual), network }, Arc::<LatestPose>::default());
        Ok(Self {
            receiver: Receiver::open(endpoint, dialect, pose.clone())?,
            pose,
            centre: LatestPose::default(),
        })
    }

    /// Where it listens.
    pub fn port(&self) -> u16 {
        self.receiver.endpoint().port
    }

    /// The newest pose, for [`Controls::with_motion`](crate::Controls::with_motion), or `None` until one has come. Safe on
    /// the audio thread.
    pub fn head(&self) -> Option<Orientation> {
        let alignment = Alignment { centre: self.centre.get().unwrap_or_default(), ..Alignment::default() };
        self.pose.get().map(|pose| alignment.head(pose))
    }

    /// Takes the present pose as looking straight ahead. Safe on the audio thread.
    pub fn recentre(&self) {
        self.centre.set(self.pose.get().unwrap_or_default());
    }
}
