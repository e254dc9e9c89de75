//! MeshCore's packets, and their sizes.

use hopsim_base::NodeId;
use smallvec::SmallVec;

use crate::toolkit::BroadcastId;
use crate::{IP_HEADER, Kind, Message, MessageId, Packet};

pub(super) const MAX_TEXT: u32 = 160;
pub(super) const MAX_PATH_BYTES: u32 = 64;

/// The hashes of some repeaters, in order.
pub(super) type Path = SmallVec<[u32; 8]>;

#[derive(Clone)]
pub(crate) struct MeshCorePacket {
    /// It stands for the hash of the payload, by which duplicates are known.
    pub(super) id: BroadcastId,
    /// A flood's path is where it has been, and a direct packet's is where it has yet to go.
    pub(super) is_flood: bool,
    pub(super) path: Path,
    pub(super) hash_size: u8,
    pub(super) body: Body,
}

#[derive(Clone)]
pub(super) enum Body {
    /// For one node, or for a channel.
    Text(Message),
    /// The path by which a flood `to` its origin has come, and perhaps that it has brought a message.
    Path {
        to: NodeId,
        path: Path,
        ack: Option<MessageId>,
    },
    Ack {
        to: NodeId,
        of: MessageId,
    },
    Advert,
}

impl MeshCorePacket {
    pub(super) fn addressee(&self) -> Option<NodeId> {
        match self.body {
            Body::Text(ref message) => message.destination,
            Body::Path { to, .. } | Body::Ack { to, .. } => Some(to),
            Body::Advert => None,
        }
    }

    pub(super) fn path_bytes(&self) -> u32 {
        self.path.len() as u32 * u32::from(self.hash_size)
    }

    /// The header, the path's length, the path and the payload, which is encrypted in blocks.
    pub(super) fn frame(&self) -> u32 {
        let padded = |bytes: u32| bytes.next_multiple_of(16);
        let payload = match &self.body {
            Body::Text(message) => {
                3 + u32::from(message.destination.is_some()) + padded(5 + message.size)
            }
            Body::Path { path, .. } => {
                4 + padded(8 + path.len() as u32 * u32::from(self.hash_size))
            }
            Body::Ack { .. } => 6,
            Body::Advert => 120,
        };
        2 + self.path_bytes() + payload
    }
}

impl Packet for MeshCorePacket {
    fn bytes(&self) -> u32 {
        IP_HEADER + self.frame()
    }

    fn message(&self) -> Option<&Message> {
        if let Body::Text(message) = &self.body { Some(message) } else { None }
    }

    fn kind(&self) -> Kind {
        match self.body {
            Body::Text(_) => Kind::Data,
            Body::Path { .. } => Kind::Reply,
            Body::Ack { .. } => Kind::OtherControl,
            Body::Advert => Kind::Beacon,
        }
    }
}
