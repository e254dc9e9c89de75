//! DSR's packets (section 6).

use hopsim_base::NodeId;
use smallvec::SmallVec;

use super::Discovery;
use crate::Message;
use crate::relay::RelayPacket;
use crate::toolkit::Addressed;

pub(super) type Route = SmallVec<[NodeId; 10]>;

/// `parts` end to end. Copying slices is much quicker than collecting.
pub(super) fn joined(parts: &[&[NodeId]]) -> Route {
    let mut route = Route::new();
    parts.iter().for_each(|part| route.extend_from_slice(part));
    route
}

pub(super) fn reversed(nodes: &[NodeId]) -> Route {
    let mut route = Route::from_slice(nodes);
    route.reverse();
    route
}

pub(super) fn has_loop(route: &[NodeId]) -> bool {
    (1..route.len()).any(|index| route[..index].contains(&route[index]))
}

/// `from` could not reach its neighbour `to`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RouteError {
    pub(super) from: NodeId,
    pub(super) to: NodeId,
    /// Whom it is for: the node that gave the failed packet its route.
    pub(super) destination: NodeId,
    pub(super) salvage: u8,
}

impl RouteError {
    pub(super) fn is_on(self, path: &[NodeId]) -> bool {
        path.array_windows().any(|&link| link == [self.from, self.to])
    }
}

pub(super) type Errors = SmallVec<[RouteError; 1]>;

/// A route request. Its initiator, identification and TTL are on its flood header.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub(super) target: NodeId,
    /// The nodes that have passed it on.
    pub(super) record: Route,
    /// The last error that the initiator got, so that no cache answers with that link.
    pub(super) error: Option<RouteError>,
}

/// What DSR spreads through the whole network.
#[derive(Clone, Debug)]
pub(crate) enum Payload {
    Request(Request),
    Broadcast(Message),
}

/// A packet with a source route.
#[derive(Clone, Debug)]
pub(crate) struct Routed {
    /// IP's identification, which tells one node's control packets apart. 0 for data.
    pub(super) id: u16,
    pub(super) source: NodeId,
    /// From the node that gave it this route to its destination.
    pub(super) path: Route,
    /// The place in `path` of the node that this hop is for.
    pub(super) at: usize,
    pub(super) salvage: u8,
    /// The id of the flow that it sets up along its path, if it does.
    pub(super) flow: Option<u16>,
    pub(super) body: Body,
}

/// A packet that has no route yet, or has lost it.
#[derive(Clone)]
pub(super) struct Unrouted {
    pub(super) id: u16,
    pub(super) source: NodeId,
    pub(super) destination: NodeId,
    pub(super) salvage: u8,
    pub(super) body: Body,
}

impl Addressed for Unrouted {
    fn destination(&self) -> Option<NodeId> {
        Some(self.destination)
    }

    fn message(&self) -> Option<&Message> {
        match &self.body {
            Body::Data(message) => Some(message),
            _ => None,
        }
    }
}

/// A message on a flow whose path the nodes know.
#[derive(Clone, Debug)]
pub(crate) struct Flowing {
    pub(super) message: Message,
    pub(super) id: u16,
}

#[derive(Clone, Debug)]
pub(crate) enum Body {
    Data(Message),
    /// A route from the packet's destination, that one first.
    Reply(Route),
    /// An error, and behind it any that were lost with the packet that it is about.
    Error(Errors),
}

#[derive(Clone)]
pub(crate) enum DsrPacket<D: Discovery> {
    Routed(Routed),
    Flowing(Flowing),
    Flooded(RelayPacket<D>),
}

impl From<Message> for Payload {
    fn from(message: Message) -> Self {
        Self::Broadcast(message)
    }
}

impl<D: Discovery> From<RelayPacket<D>> for DsrPacket<D> {
    fn from(packet: RelayPacket<D>) -> Self {
        Self::Flooded(packet)
    }
}
