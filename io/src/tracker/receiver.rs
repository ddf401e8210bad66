//! UDP sockets. Receivers in one process share the socket of a port, and the thread that reads it.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, UdpSocket};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::packet::{NoPose, PacketDecoder};
use super::{Dialect, LatestPose};
use crate::sync::lock;

/// Longer packets are malformed. This also bounds how deep bundles can nest.
const MAX_PACKET_BYTES: usize = 2048;
/// At most `PACKETS_PER_WINDOW` are read in each `WINDOW`. The system drops what a flood sends beyond that.
const PACKETS_PER_WINDOW: usize = 50;
const WINDOW: Duration = Duration::from_millis(10);
/// How long closing a silent port may take.
const READ_TIMEOUT: Duration = Duration::from_millis(50);
/// How much of an unknown address is kept to show.
const SHOWN_ADDRESS_CHARS: usize = 60;

static OPEN_PORTS: Mutex<Vec<(Endpoint, Weak<Port>)>> = Mutex::new(Vec::new());

/// Where to listen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Endpoint {
    /// The UDP port. With 0, the system picks a free one.
    pub port: u16,
    /// Takes packets from other machines too, and not only from this one.
    pub network: bool,
}

impl Endpoint {
    fn interface(self) -> Ipv4Addr {
        if self.network { Ipv4Addr::UNSPECIFIED } else { Ipv4Addr::LOCALHOST }
    }
}

/// The packets that were dropped.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Rejects {
    /// How many could not be read.
    pub malformed: u64,
    /// The last OSC address that is not the dialect's, which is the best clue to the right dialect.
    pub unknown_address: Option<String>,
}

/// Keeps a [`LatestPose`] up to date from a UDP port, until it is dropped. It never sends.
pub struct Receiver {
    subscriber: Arc<Mutex<Subscriber>>,
    port: Arc<Port>,
}

impl Receiver {
    /// Fails if another program holds the port.
    pub fn open(endpoint: Endpoint, dialect: Dialect, pose: Arc<LatestPose>) -> io::Result<Self> {
        let port = Port::shared(endpoint)?;
        let decoder = PacketDecoder::new(dialect);
        let subscriber = Arc::new(Mutex::new(Subscriber { decoder, pose, rejects: Rejects::default() }));
        lock(&port.readers.subscribers).push(Arc::downgrade(&subscriber));
        Ok(Self { subscriber, port })
    }

    /// Where it listens.
    pub fn endpoint(&self) -> Endpoint {
        self.port.endpoint
    }

    /// What has been dropped since it was opened.
    pub fn rejects(&self) -> Rejects {
        lock(&self.subscriber).rejects.clone()
    }
}

struct Subscriber {
    decoder: PacketDecoder,
    pose: Arc<LatestPose>,
    rejects: Rejects,
}

impl Subscriber {
    fn receive(&mut self, packet: &[u8]) {
        let fits = packet.len() <= MAX_PACKET_BYTES;
        match if fits { self.decoder.decode(packet) } else { Err(NoPose::Malformed) } {
            Ok(pose) => self.pose.set(pose),
            Err(NoPose::Irrelevant) => {}
            Err(NoPose::Malformed) => self.rejects.malformed += 1,
            Err(NoPose::UnknownAddress(address)) => {
                let shown = address.chars().filter(|c| !c.is_control()).take(SHOWN_ADDRESS_CHARS);
                self.rejects.unknown_address = Some(shown.collect());
            }
        }
    }
}

/// A bound socket. It is free again by the time that dropping this returns.
struct Port {
    endpoint: Endpoint,
    readers: Arc<Readers>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Default)]
struct Readers {
    subscribers: Mutex<Vec<Weak<Mutex<Subscriber>>>>,
    closing: AtomicBool,
}

impl Port {
    fn shared(endpoint: Endpoint) -> io::Result<Arc<Self>> {
        let mut open = lock(&OPEN_PORTS);
        open.retain(|(_, port)| port.strong_count() > 0);
        if let Some(port) = open.iter().find(|entry| entry.0 == endpoint).and_then(|entry| entry.1.upgrade())
        {
            return Ok(port);
        }
        let socket = UdpSocket::bind((endpoint.interface(), endpoint.port))?;
        socket.set_read_timeout(Some(READ_TIMEOUT))?;
        let endpoint = Endpoint { port: socket.local_addr()?.port(), ..endpoint };
        let readers = Arc::new(Readers::default());
        let served = Arc::clone(&readers);
        let thread =
            thread::Builder::new().name("earframe-track".into()).spawn(move || served.serve(&socket))?;
        let port = Arc::new(Self { endpoint, readers, thread: Some(thread) });
        open.push((endpoint, Arc::downgrade(&port)));
        Ok(port)
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        self.readers.closing.store(true, Relaxed);
        self.thread.take().map(JoinHandle::join);
    }
}

impl Readers {
    fn serve(&self, socket: &UdpSocket) {
        let mut buffer = [0; MAX_PACKET_BYTES + 1];
        let (mut window_start, mut reads) = (Instant::now(), 0);
        while !self.closing.load(Relaxed) {
            match socket.recv(&mut buffer) {
                Ok(bytes) => self.deliver(&buffer[..bytes]),
                Err(error)
                    if matches!(
                        error.kind(),
                        ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
                    ) => {}
                // Windows reports a packet that is too long as an error.
                Err(_) => self.deliver(&buffer),
            }
            reads += 1;
            if reads == PACKETS_PER_WINDOW {
                thread::sleep(WINDOW.saturating_sub(window_start.elapsed()));
                (window_start, reads) = (Instant::now(), 0);
            }
        }
    }

    fn deliver(&self, packet: &[u8]) {
        lock(&self.subscribers)
            .retain(|subscriber| subscriber.upgrade().map(|alive| lock(&alive).receive(packet)).is_some());
    }
}

#[cfg(test)]
mod tests {
    use super::super::packet::tests::floats;
    use super::*;

    const ANY_PORT: Endpoint = Endpoint { port: 0, network: false };

    /// A loopback socket on a port that the system chose, and that port.
    fn held_port() -> (UdpSocket, Endpoint) {
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let port = socket.local_addr().unwrap().port();
        (socket, Endpoint { port, network: false })
    }

    fn listen(endpoint: Endpoint) -> (Receiver, Arc<LatestPose>) {
        let pose = Arc::new(LatestPose::default());
        (Receiver::open(endpoint, Dialect::Sparta, Arc::clone(&pose)).unwrap(), pose)
    }

    fn send(endpoint: Endpoint, packets: impl IntoIterator<Item = Vec<u8>>) {
        let (sender, _) = held_port();
        for packet in packets {
            sender.send_to(&packet, (Ipv4Addr::LOCALHOST, endpoint.port)).unwrap();
        }
    }

    /// Polls until `attempt` gives something.
    #[track_caller]
    fn wait_for<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
        let deadline = Instant::now() + Duration::from_secs(30);
        loop {
            match attempt() {
                Some(result) => return result,
                None => assert!(Instant::now() < deadline, "it never came to be"),
            }
            thread::park_timeout(Duration::from_millis(1));
        }
    }

    /// Binds a port that has been released. Another test's socket may have been given it for a moment.
    #[track_caller]
    fn when_free<T>(mut bind: impl FnMut() -> io::Result<T>) -> T {
        wait_for(|| bind().ok())
    }

    /// Sends again and again, since a flood may have filled the socket's buffer.
    #[track_caller]
    fn turn_to(yaw_deg: f64, endpoint: Endpoint, pose: &LatestPose) {
        wait_for(|| {
            send(endpoint, [floats("/yaw", &[yaw_deg])]);
            pose.get().filter(|pose| (pose.degrees()[0] - yaw_deg).abs() < 0.01)
        });
    }

    #[test]
    fn receivers_share_a_port_and_the_last_to_leave_frees_it() {
        let (first, first_pose) = listen(ANY_PORT);
        let endpoint = first.endpoint();
        let (second, second_pose) = listen(endpoint);
        turn_to(30.0, endpoint, &second_pose);
        assert_eq!(first_pose.get(), second_pose.get());
        drop(first);
        turn_to(60.0, endpoint, &second_pose);
        assert_ne!(first_pose.get(), second_pose.get());
        drop(second);
        when_free(|| UdpSocket::bind((Ipv4Addr::LOCALHOST, endpoint.port)));
    }

    #[test]
    fn a_port_in_use_is_refused_until_it_is_free() {
        let (holder, endpoint) = held_port();
        let refusal = Receiver::open(endpoint, Dialect::Sparta, Arc::default()).err().unwrap();
        assert_eq!(refusal.kind(), ErrorKind::AddrInUse);
        drop(holder);
        let pose = Arc::new(LatestPose::default());
        let _receiver = when_free(|| Receiver::open(endpoint, Dialect::Sparta, Arc::clone(&pose)));
        turn_to(30.0, endpoint, &pose);
    }

    #[test]
    fn only_loopback_is_bound_unless_the_network_is_asked_for() {
        assert!(Endpoint { port: 9000, network: false }.interface().is_loopback());
        assert!(Endpoint { port: 9000, network: true }.interface().is_unspecified());
    }

    #[test]
    fn rejects_are_counted_and_named() {
        let (receiver, pose) = listen(ANY_PORT);
        let endpoint = receiver.endpoint();
        send(endpoint, [vec![1, 2, 3], floats("/ypr", &[0.0; 600]), floats("/gyrosc/gyro", &[0.0; 3])]);
        turn_to(30.0, endpoint, &pose);
        assert_eq!(
            receiver.rejects(),
            Rejects { malformed: 2, unknown_address: Some("/gyrosc/gyro".into()) }
        );
    }

    #[test]
    fn a_flood_is_read_at_a_bounded_rate_and_tracking_survives_it() {
        let start = Instant::now();
        let (receiver, pose) = listen(ANY_PORT);
        let endpoint = receiver.endpoint();
        send(endpoint, std::iter::repeat_n(vec![0xff; 16], 20_000));
        turn_to(30.0, endpoint, &pose);
        let (read, windows) = (receiver.rejects().malformed as f64, start.elapsed().div_duration_f64(WINDOW));
        assert!(
            read > 0.0 && read <= (windows + 1.0) * PACKETS_PER_WINDOW as f64,
            "{read} in {windows} windows"
        );
    }
}
