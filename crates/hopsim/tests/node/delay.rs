//! Links on loopback that take time, as a simulated one does.

use std::net::{SocketAddr, UdpSocket};
use std::sync::mpsc::{self, TryRecvError};
use std::thread;
use std::time::{Duration, Instant};

/// Far more than a node needs to send to all its peers, and less than AODV allows a hop.
const HOP_TIME: Duration = Duration::from_millis(30);

/// A link between two addresses, which ends when this does.
pub(crate) struct SlowLink {
    /// What each end must list as its peer.
    pub(crate) peers: [SocketAddr; 2],
    _is_open: [mpsc::Sender<()>; 2],
}

impl SlowLink {
    pub(crate) fn between(ends: [SocketAddr; 2]) -> Self {
        let sockets = ends.map(|_| crate::mesh::free_socket());
        let socket = |side: usize| sockets[side].try_clone().unwrap();
        Self {
            peers: [0, 1].map(|side| sockets[side].local_addr().unwrap()),
            _is_open: [0, 1].map(|side| forward(socket(side), socket(1 - side), ends[1 - side])),
        }
    }
}

/// Passes datagrams on late and in order, until the result is dropped.
fn forward(inlet: UdpSocket, outlet: UdpSocket, to: SocketAddr) -> mpsc::Sender<()> {
    let ((is_open, closed), (post, posted)) = (mpsc::channel(), mpsc::channel());
    inlet.set_read_timeout(Some(HOP_TIME)).unwrap();
    thread::spawn(move || {
        let mut buffer = [0; 1 << 16];
        while closed.try_recv() == Err(TryRecvError::Empty) {
            if let Ok(length) = inlet.recv(&mut buffer) {
                post.send((Instant::now() + HOP_TIME, buffer[..length].to_vec())).unwrap();
            }
        }
    });
    thread::spawn(move || {
        for (due, datagram) in posted {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            _ = outlet.send_to(&datagram, to);
        }
    });
    is_open
}
