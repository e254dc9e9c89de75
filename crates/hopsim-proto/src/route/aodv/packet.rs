//! AODV's packets (RFC 3561, section 5).

use hopsim_base::{NodeId, Time};
use smallvec::SmallVec;

use super::Discovery;
use crate::Message;
use crate::relay::RelayPacket;

/// A destination sequence number, which is compared in a circle (section 6.1).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Seq(pub(super) u32);

impl Seq {
    pub(super) fn next(self) -> Self {
        Self(self.0.wrapping_add(1))
    }

    pub(super) fn is_after(self, other: Self) -> bool {
        (self.0.wrapping_sub(other.0) as i32) > 0
    }

    pub(super) fn latest(self, other: Self) -> Self {
        if other.is_after(self) { other } else { self }
    }
}

/// A route request. Its originator, id, hop count and TTL are on its flood header.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub(super) destination: NodeId,
    /// `None` is the U flag.
    pub(super) destination_seq: Option<Seq>,
    pub(super) origin_seq: Seq,
    pub(super) destination_only: bool,
    pub(super) gratuitous: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Reply {
    pub(super) destination: NodeId,
    pub(super) destination_seq: Seq,
    pub(super) origin: NodeId,
    pub(super) hops: u32,
    pub(super) lifetime: Time,
    pub(super) wants_ack: bool,
    pub(super) domains: Option<Domains>,
}

/// What a reply tells the core of the route that it offers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Domains {
    /// The dominator of its sender.
    pub(super) here: NodeId,
    /// The next other dominator towards the destination, or the same if it knows none.
    pub(super) next: NodeId,
}

/// A message that has lost its route, on its way along the core.
#[derive(Clone, Debug)]
pub(crate) struct Salvaged {
    pub(super) message: Message,
    pub(super) towards: NodeId,
    pub(super) hops_left: u8,
}

pub(super) type Unreachable = SmallVec<[(NodeId, Seq); 4]>;

#[derive(Clone, Debug)]
pub(crate) struct RouteError {
    pub(super) unreachable: Unreachable,
    /// The N flag: the routes were repaired, and have only grown longer.
    pub(super) no_delete: bool,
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
