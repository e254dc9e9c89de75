//! The core's beacons, and what it adds to a copy.

use std::sync::Arc;

use hopsim_base::NodeId;

use super::Nodes;
use crate::relay::packet::MAX_HEADER;
use crate::toolkit::BroadcastId;
use crate::wire::{Field, Reader, Writer, own};
use crate::{IP_HEADER, Kind, Message, Packet};

/// The most nodes that a copy can name.
pub(super) const MAX_NAMED: usize = (MAX_HEADER as usize - 1) / 4;
/// A beacon has seven bits for the rank.
pub(super) const MAX_RANK: u8 = 127;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Beacon {
    pub(super) degree: u16,
    /// The nodes that have chosen the sender, itself included. It is core if there are any.
    pub(super) dominated: u16,
    /// What the election goes by first, from 0 to [`MAX_RANK`]: its battery, its rest, or nothing.
    pub(super) rank: u8,
    pub(super) dominator: Option<NodeId>,
    /// From a node outside the core: its core neighbours.
    pub(super) cores: Nodes,
    /// From such a node: the other dominators of its neighbours, each with one of those.
    pub(super) beyond: Vec<(NodeId, NodeId)>,
}

impl Beacon {
    /// The core nodes one and two hops from its sender.
    pub(super) fn leads_to(&self) -> impl Iterator<Item = NodeId> {
        self.cores.iter().chain(self.beyond.iter().map(|(core, _)| core)).copied()
    }
}

/// How a copy travels.
#[derive(Clone)]
pub(crate) enum ForwardingSet {
    /// Everyone relays it, since its source knew no core yet.
    Flood,
    /// From a core node to its domain, and no further.
    LastHop,
    /// A unicast to one of these nodes. Each must take it, unless it has the packet already.
    Named { named: Nodes, may_be_declined: bool },
}

impl ForwardingSet {
    pub(super) fn named(&self) -> &[NodeId] {
        match self {
            Self::Named { named, .. } => named,
            _ => &[],
        }
    }
}

impl Field for ForwardingSet {
    fn bytes(&self) -> u32 {
        1 + 4 * self.named().len() as u32
    }

    fn write(&self, out: &mut Writer<'_>) {
        let mode = match self {
            Self::Flood => 0,
            Self::LastHop => 1,
            Self::Named { may_be_declined, .. } => 2 + u8::from(*may_be_declined),
        };
        out.put(&mode).all(self.named());
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        match input.get::<u8>()? {
            0 => Some(Self::Flood),
            1 => Some(Self::LastHop),
            mode @ (2 | 3) => {
                Some(Self::Named { named: input.rest()?, may_be_declined: mode == 3 })
            }
            _ => None,
        }
    }
}

#[derive(Clone)]
pub(crate) enum Control {
    Beacon(Arc<Beacon>),
    Offer(BroadcastId),
    Answer { key: BroadcastId, is_wanted: bool },
}

impl Packet for Control {
    fn bytes(&self) -> u32 {
        IP_HEADER
            + match self {
                Self::Beacon(beacon) => {
                    let ids = usize::from(beacon.dominator.is_some())
                        + beacon.cores.len()
                        + 2 * beacon.beyond.len();
                    8 + 4 * ids as u32
                }
                Self::Offer(_) | Self::Answer { .. } => 10,
            }
    }

    fn message(&self) -> Option<&Message> {
        None
    }

    fn kind(&self) -> Kind {
        if matches!(self, Self::Beacon(_)) { Kind::Beacon } else { Kind::OtherControl }
    }

    fn encode(&self, out: &mut Writer<'_>) {
        out.one_hop(|out| {
            match self {
                Self::Beacon(beacon) => {
                    let flags = beacon.rank << 1 | u8::from(beacon.dominator.is_some());
                    out.raw(&[own::CORE_BEACON, flags]).put(&beacon.degree).put(&beacon.dominated);
                    out.put(&(beacon.cores.len() as u16)).all(&beacon.dominator);
                    out.all(&beacon.cores).all(&beacon.beyond)
                }
                Self::Offer(key) => out.raw(&[own::OFFER, 0]).put(key),
                Self::Answer { key, is_wanted } => {
                    out.raw(&[own::ANSWER, (*is_wanted).into()]).put(key)
                }
            };
        });
    }

    fn decode(packet: Reader<'_>) -> Option<Self> {
        let mut body = packet.one_hop()?;
        match body.get::<(u8, u8)>()? {
            (own::CORE_BEACON, flags) => {
                let ((degree, dominated), count) = body.get::<(_, u16)>()?;
                let dominator = if flags & 1 != 0 { Some(body.get()?) } else { None };
                let (cores, beyond) = (body.part(4 * usize::from(count))?.rest()?, body.rest()?);
                let rank = flags >> 1;
                Some(Self::Beacon(Arc::new(Beacon {
                    degree,
                    dominated,
                    rank,
                    dominator,
                    cores,
                    beyond,
                })))
            }
            (own::OFFER, _) => Some(Self::Offer(body.get()?)),
            (own::ANSWER, flag) => Some(Self::Answer { key: body.get()?, is_wanted: flag != 0 }),
            _ => None,
        }
    }
}
