//! AODV's packets (RFC 3561, section 5), which AOMDV uses too.

use hopsim_base::{NodeId, Time};
use smallvec::SmallVec;

use super::Discovery;
use crate::relay::RelayPacket;
use crate::wire::Reader;
use crate::{Message, Packet};

/// A destination sequence number, which is compared in a circle (section 6.1).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Seq(pub(crate) u32);

impl Seq {
    pub(crate) fn next(self) -> Self {
        Self(self.0.wrapping_add(1))
    }

    pub(crate) fn is_after(self, other: Self) -> bool {
        (self.0.wrapping_sub(other.0) as i32) > 0
    }

    pub(crate) fn latest(self, other: Self) -> Self {
        if other.is_after(self) { other } else { self }
    }
}

/// A route request. Its originator, id, hop count and TTL are on its flood header.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub(crate) destination: NodeId,
    /// `None` is the U flag.
    pub(crate) destination_seq: Option<Seq>,
    pub(crate) origin_seq: Seq,
    pub(crate) destination_only: bool,
    pub(crate) gratuitous: bool,
    /// Under AOMDV, once it has been relayed: the neighbour of its originator that it went through.
    pub(crate) first_hop: Option<NodeId>,
}

impl Request {
    /// A black hole's sequence number, which leads the one asked for by more than any honest one does.
    pub(crate) fn forged_seq(&self) -> Seq {
        const LEAD: u32 = 1 << 16;
        Seq(self.destination_seq.unwrap_or_default().0.wrapping_add(LEAD))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Reply {
    pub(crate) destination: NodeId,
    pub(crate) destination_seq: Seq,
    pub(crate) origin: NodeId,
    pub(crate) hops: u32,
    pub(crate) lifetime: Time,
    pub(crate) wants_ack: bool,
    pub(crate) domains: Option<Domains>,
    pub(crate) path: Option<PathTag>,
}

/// What AOMDV adds to a reply.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PathTag {
    /// The number of the request that it answers.
    pub(crate) request: u32,
    /// The destination's neighbour on the path that it offers.
    pub(crate) last_hop: NodeId,
}

/// What a reply tells the core of the route that it offers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Domains {
    /// The dominator of its sender.
    pub(crate) here: NodeId,
    /// The next other dominator towards the destination, or the same if it knows none.
    pub(crate) next: NodeId,
}

/// A message that has lost its route, on its way along the core.
#[derive(Clone, Debug)]
pub(crate) struct Salvaged {
    pub(crate) message: Message,
    pub(crate) towards: NodeId,
    pub(crate) hops_left: u8,
}

/// An error's count of destinations is one byte; this many also fit an Ethernet frame.
pub(crate) const MAX_UNREACHABLE: usize = 180;

pub(crate) type Unreachable = SmallVec<[(NodeId, Seq); 4]>;

#[derive(Clone, Debug)]
pub(crate) struct RouteError {
    pub(crate) unreachable: Unreachable,
    /// The N flag: the routes were repaired, and have only grown longer.
    pub(crate) no_delete: bool,
}

/// What AODV spreads through the whole network.
#[derive(Clone, Debug)]
pub(crate) enum Payload {
    Request(Request),
    Broadcast(Message),
}

#[derive(Clone)]
pub(crate) enum AodvPacket<D: Discovery> {
    Data(Message),
    Flooded(RelayPacket<D>),
    Salvaged(Salvaged),
    Reply(Reply),
    ReplyAck,
    Error(RouteError),
    /// On the wire, a broadcast reply about its own sender.
    Hello {
        seq: Seq,
        lifetime: Time,
    },
}

impl From<Message> for Payload {
    fn from(message: Message) -> Self {
        Self::Broadcast(message)
    }
}

impl<D: Discovery> From<RelayPacket<D>> for AodvPacket<D> {
    fn from(packet: RelayPacket<D>) -> Self {
        Self::Flooded(packet)
    }
}

impl<D: Discovery> AodvPacket<D> {
    /// See [`Protocol::read_packet`](crate::Protocol::read_packet).
    pub(crate) fn read(bytes: Reader<'_>, strategy: &D) -> Option<Self> {
        Self::decode(bytes).filter(|packet| match packet {
            Self::Flooded(packet) => packet.is_readable_by(strategy),
            _ => true,
        })
    }
}
