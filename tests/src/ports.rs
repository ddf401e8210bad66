//! UDP ports for the plugin to listen on.

use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

/// A port that nothing holds and that no other test gets. It lies below those that the system hands out
/// by itself, so nothing takes it before the plugin does.
pub fn unused_port() -> u16 {
    const PORTS_FOR_EACH_PROCESS: u16 = 100;
    static GIVEN: AtomicU16 = AtomicU16::new(0);
    let first = 12_000 + (std::process::id() % 200) as u16 * PORTS_FOR_EACH_PROCESS;
    std::iter::repeat_with(|| first + GIVEN.fetch_add(1, Relaxed))
        .find(|&port| holder(port).is_none())
        .unwrap()
}

/// The IPv4 address that a port is bound on, if it is. Looking does not take the port, as binding would.
pub fn holder(port: u16) -> Option<std::net::Ipv4Addr> {
    let sockets = std::fs::read_to_string("/proc/net/udp").unwrap();
    let mut addresses = sockets.lines().filter_map(|line| line.split_whitespace().nth(1));
    let address = addresses.find_map(|address| address.strip_suffix(&format!(":{port:04X}")))?;
    Some(u32::from_str_radix(address, 16).unwrap().to_ne_bytes().into())
}
