//! Address resolution as ns-2 has it: entries never expire, and nothing is retried on a timer.

use hopsim_base::NodeId;
use hopsim_proto::driver::PacketHandle;
use rustc_hash::FxHashSet;

/// The length of an ARP packet.
pub(super) const ARP_BYTES: u32 = 28;
const MAX_REQUESTS: u8 = 3;

#[derive(Clone, Default)]
pub(super) struct Arp {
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
        self.known.contains(&neighbour)
    }

    pub(super) fn look_up(&mut self, neighbour: NodeId, packet: PacketHandle) -> Lookup {
        if self.known.contains(&neighbour) {
            return Lookup::Known;
        }
        let earlier = self.take(neighbour);
        let requests = earlier.as_ref().map_or(0, |request| request.requests);
        match earlier.map(|request| request.held) {
            Some(held) if requests >= MAX_REQUESTS => Lookup::Unanswered { held },
            displaced => {
                self.pending.push(PendingRequest {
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
        self.known.insert(neighbour);
        self.take(neighbour).map(|request| request.held)
    }

    /// The packets that wait for an address.
    pub(super) fn into_held(self) -> impl Iterator<Item = PacketHandle> {
        self.pending.into_iter().map(|request| request.held)
    }

    fn take(&mut self, neighbour: NodeId) -> Option<PendingRequest> {
        let index = self.pending.iter().position(|request| request.neighbour == neighbour)?;
        Some(self.pending.swap_remove(index))
    }
}
