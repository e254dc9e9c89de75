//! Address resolution as ns-2 has it: entries never expire, and nothing is retried on a timer.

use hopsim_base::NodeId;
use hopsim_proto::driver::PacketHandle;
use rustc_hash::FxHashSet;

/// The length of an ARP packet.
pub(super) const ARP_BYTES: u32 = 28;
const MAX_REQUESTS: u8 = 3;

#[derive(Clone, Default)]
pub(super) struct Arp(Option<Box<Tables>>);

/// Made on first use, since a station that only broadcasts needs none.
#[derive(Clone, Default)]
struct Tables {
    known: FxHashSet<NodeId>,
    pending: Vec<PendingRequest>,
}

#[derive(Clone)]
struct PendingRequest {
    neighbour: NodeId,
    held: PacketHandle,
    requests: u8,
}

/// What becomes of a packet for a neighbour.
pub(super) enum Lookup {
    Known,
    /// It is held, in place of any `displaced` one, and a request is to go out.
    Requesting {
        displaced: Option<PacketHandle>,
    },
    /// The neighbour never answers: this packet fails, and so does the one that was `held`.
    Unanswered {
        held: PacketHandle,
    },
}

impl Arp {
    pub(super) fn knows(&self, neighbour: NodeId) -> bool {
        self.0.as_ref().is_some_and(|tables| tables.known.contains(&neighbour))
    }

    pub(super) fn look_up(&mut self, neighbour: NodeId, packet: PacketHandle) -> Lookup {
        let tables = self.0.get_or_insert_default();
        if tables.known.contains(&neighbour) {
            return Lookup::Known;
        }
        let earlier = tables.take(neighbour);
        let requests = earlier.as_ref().map_or(0, |request| request.requests);
        match earlier.map(|request| request.held) {
            Some(held) if requests >= MAX_REQUESTS => Lookup::Unanswered { held },
            displaced => {
                tables.pending.push(PendingRequest {
                    neighbour,
                    held: packet,
                    requests: requests + 1,
                });
                Lookup::Requesting { displaced }
            }
        }
    }

    /// Learns the address of the sender of an ARP packet, and frees what was held for it.
    pub(super) fn learn(&mut self, neighbour: NodeId) -> Option<PacketHandle> {
        let tables = self.0.get_or_insert_default();
        tables.known.insert(neighbour);
        tables.take(neighbour).map(|request| request.held)
    }

    /// The packets that wait for an address.
    pub(super) fn into_held(self) -> impl Iterator<Item = PacketHandle> {
        self.0.into_iter().flat_map(|tables| tables.pending).map(|request| request.held)
    }
}

impl Tables {
    fn take(&mut self, neighbour: NodeId) -> Option<PendingRequest> {
        let index = self.pending.iter().position(|request| request.neighbour == neighbour)?;
        Some(self.pending.swap_remove(index))
    }
}
