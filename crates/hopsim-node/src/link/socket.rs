//! The UDP socket.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};

use mio::net::UdpSocket;
use socket2::{Domain, Socket, Type};

use crate::config::Addressing;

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

#[cfg(any(target_os = "linux", target_os = "android"))]
fn bind_to(socket: &Socket, interface: &str) -> io::Result<()> {
    socket.bind_device(Some(interface.as_bytes()))
}

#[cfg(not(any(target_os = "linux", target_os = "android")))]
fn bind_to(_: &Socket, _: &str) -> io::Result<()> {
    Err(io::Error::other("only Linux has this; list `peers` instead"))
}
