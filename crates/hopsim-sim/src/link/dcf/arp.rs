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
    asked: Vec<Question>,
}

#[derive(Clone)]
struct Question {
    neighbour: NodeId,
    held: PacketHandle,
    requests: u8,
}

/// What becomes of a packet for a neighbour.
pub(super) enum Lookup {
    Known,
    /// It is held, in place of any `displaced` one, and a request is to go out.
    Asking {
        displaced: Option<PacketHandle>,
    },
    /// The neighbour never answers: this packet fails, and so does the one that was `held`.
    Unanswered {
        held: PacketHandle,
    },
}

impl Arp {
    pub(super) fn look_up(&mut self, neighbour: NodeId, parcel: PacketHandle) -> Lookup {
        if self.known.contains(&neighbour) {
            return Lookup::Known;
        }
        let earlier = self.take(neighbour);
        let requests = earlier.as_ref().map_or(0, |question| question.requests);
        match earlier.map(|question| question.held) {
            Some(held) if requests >= MAX_REQUESTS => Lookup::Unanswered { held },
            displaced => {
                self.asked.push(Question { neighbour, held: parcel, requests: requests + 1 });
                Lookup::Asking { displaced }
            }
        }
    }

    /// Learns the address of the sender of an ARP packet, and frees what was held for it.
    pub(super) fn learn(&mut self, neighbour: NodeId) -> Option<PacketHandle> {
        self.known.insert(neighbour);
        self.take(neighbour).map(|question| question.held)
    }

    fn take(&mut self, neighbour: NodeId) -> Option<Question> {
        let index = self.asked.iter().position(|question| question.neighbour == neighbour)?;
        Some(self.asked.swap_remove(index))
    }
}
