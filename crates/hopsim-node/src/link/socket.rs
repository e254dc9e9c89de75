//! The UDP socket.

use std::net::{Ipv4Addr, SocketAddr};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::{fmt, fs, io};

use mio::net::UdpSocket;
use socket2::{Domain, Socket, Type};

use crate::config::Addressing;
use crate::log::warning;

/// Room for bursts from several neighbours. The system may grant less.
const BUFFER: usize = 2 << 20;

impl Addressing {
    pub(crate) fn open(&self) -> io::Result<UdpSocket> {
        let address = match self {
            Self::Peers { listen, .. } => *listen,
            Self::Interface(_, port) => (Ipv4Addr::UNSPECIFIED, *port).into(),
        };
        let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
        if let Self::Interface(name, _) = self {
            let fix = "check its name with `ip link`";
            bind_to(&socket, name).map_err(|error| {
                io::Error::other(format!("cannot use the interface {name}: {error}\n  fix: {fix}"))
            })?;
            socket.set_broadcast(true)?;
        }
        let fix = "stop what is using that port, or choose another";
        socket.bind(&address.into()).map_err(|error| {
            io::Error::other(format!("cannot listen on {address}: {error}\n  fix: {fix}"))
        })?;
        socket.set_nonblocking(true)?;
        _ = socket.set_recv_buffer_size(BUFFER).and(socket.set_send_buffer_size(BUFFER));
        // Linux reports twice what it has granted, to allow for its own bookkeeping.
        let granted = socket.recv_buffer_size()? / if cfg!(target_os = "linux") { 2 } else { 1 };
        if granted < BUFFER {
            warning!(
                "the socket's buffer is {granted} bytes, not the {BUFFER} asked for, so bursts may overflow it; on Linux, run `sysctl net.core.rmem_max={BUFFER}`"
            );
        }
        Ok(UdpSocket::from_std(socket.into()))
    }

    /// Where a datagram for all neighbours goes.
    pub(super) fn everyone(&self) -> Vec<SocketAddr> {
        match self {
            Self::Peers { peers, .. } => peers.clone(),
            Self::Interface(_, port) => vec![(Ipv4Addr::BROADCAST, *port).into()],
        }
    }

    pub(super) fn admits(&self, address: SocketAddr) -> bool {
        match self {
            Self::Peers { peers, .. } => peers.binary_search(&address).is_ok(),
            Self::Interface(_, port) => address.port() == *port,
        }
    }
}

impl fmt::Display for Addressing {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Peers { listen, .. } => write!(out, "{listen}"),
            Self::Interface(interface, port) => write!(out, "{interface}, port {port}"),
        }
    }
}

/// The datagrams that the kernel has dropped for want of room at `socket`. Only Linux tells.
pub(crate) fn kernel_drops(socket: &UdpSocket) -> Option<u64> {
    const INODE_COLUMN: usize = 9;
    let inode =
        fs::metadata(format!("/proc/self/fd/{}", socket.as_raw_fd())).ok()?.ino().to_string();
    let table = if socket.local_addr().ok()?.is_ipv4() {
        "/proc/self/net/udp"
    } else {
        "/proc/self/net/udp6"
    };
    let rows = fs::read_to_string(table).ok()?;
    let row = rows.lines().find(|row| row.split_whitespace().nth(INODE_COLUMN) == Some(&inode))?;
    row.split_whitespace().last()?.parse().ok()
}

#[cfg(any(target_os = "linux", target_os = "android"))]
fn bind_to(socket: &Socket, interface: &str) -> io::Result<()> {
    socket.bind_device(Some(interface.as_bytes()))
}

#[cfg(not(any(target_os = "linux", target_os = "android")))]
fn bind_to(_: &Socket, _: &str) -> io::Result<()> {
    Err(io::Error::other("only Linux has this; list `peers` instead"))
}
