//! What a node remembers of a direct packet, to learn next hops and to tell a fallback flood.

use smallvec::SmallVec;

use super::packet::NO_NODE;
use crate::MessageId;

const MAX_RELAYERS: usize = 6;

#[derive(Clone, Default)]
pub(super) struct History {
    /// The next hop that its first copy asked for.
    asked: u8,
    /// The last byte of each node that it has heard send the packet, with the hops then left.
    relayers: SmallVec<[(u8, u32); MAX_RELAYERS]>,
    /// The hops left with which this node has sent it, or is about to.
    pub(super) sent_with: Option<u32>,
    /// At its origin, until it is acknowledged.
    pub(super) message: Option<MessageId>,
}

impl History {
    /// Notes a copy. True means that it floods what this node had left to a hop that never sent it.
    pub(super) fn hear(&mut self, relayer: u8, hops_left: u32, next_hop: u8) -> bool {
        let has_sent = |node| self.relayers.iter().any(|known| known.0 == node);
        let is_fallback = next_hop == NO_NODE
            && self.asked != NO_NODE
            && self.sent_with.is_none()
            && has_sent(relayer)
            && !has_sent(self.asked);
        if self.relayers.is_empty() || is_fallback {
            self.asked = next_hop;
        }
        if !self.relayers.iter().any(|known| known.0 == relayer) {
            self.relayers.truncate(MAX_RELAYERS - 1);
            self.relayers.insert(0, (relayer, hops_left));
        }
        is_fallback
    }

    /// Whether an acknowledgement that comes from `relayer` shows that to be a good next hop.
    pub(super) fn vouches_for(&self, relayer: u8, is_straight: bool, is_origin: bool) -> bool {
        let Some(own) = self.sent_with else { return false };
        // Those who sent it with more hops left were before this node on its way.
        let mut later = self.relayers.iter().filter(|known| known.1 <= own).peekable();
        // Without fading, two hidden relays can collide at an origin every time, as no real two do.
        (is_straight || is_origin) && later.peek().is_none()
            || later.any(|known| known.0 == relayer)
    }
}
