//! Broadcast k rides on broadcast k + 1, so that a node must miss both to lose it.
//!
//! Haas, Halpern and Li, "Gossip-Based Ad Hoc Routing", 2006, section VII.

use hopsim_base::{NodeId, Time};
use rustc_hash::FxHashMap;

use super::FloodHeader;
use crate::Message;
use crate::relay::{FloodPacket, Payload};
use crate::toolkit::{BroadcastId, DuplicateCache};

type Copy<T> = FloodPacket<FloodHeader, T>;

#[derive(Clone)]
pub(super) struct Piggybacking<T> {
    /// By source: the broadcast that rides on its next one.
    riders: FxHashMap<NodeId, Copy<T>>,
    /// A broadcast can come both as a rider and by itself.
    delivered: DuplicateCache,
}

fn is_broadcast<T: Payload>(copy: &Copy<T>) -> bool {
    copy.payload.message().is_some_and(|message| message.destination.is_none())
}

impl<T: Payload> Piggybacking<T> {
    pub(super) fn new() -> Self {
        Self { riders: FxHashMap::default(), delivered: DuplicateCache::default() }
    }

    /// Keeps `copy` as its source's rider, if it is a broadcast and the latest.
    pub(super) fn keep(&mut self, copy: Copy<T>) {
        let kept = self.riders.get(&copy.key.origin);
        if is_broadcast(&copy) && kept.is_none_or(|kept| kept.key.number < copy.key.number) {
            let header = FloodHeader { is_piggybacked: true, ..FloodHeader::default() };
            self.riders.insert(copy.key.origin, FloodPacket { header, ..copy });
        }
    }

    /// What is to ride on `copy`.
    pub(super) fn rider_for(&self, copy: &Copy<T>) -> Option<Copy<T>> {
        let rider = self.riders.get(&copy.key.origin)?;
        (is_broadcast(copy) && rider.key.number < copy.key.number).then(|| rider.clone())
    }

    /// Notes a delivery, and tells whether it is the first.
    pub(super) fn deliver(&mut self, key: BroadcastId, now: Time, memory: Time) -> bool {
        self.delivered.insert(key, now, memory, true)
    }

    pub(super) fn held(&self) -> impl Iterator<Item = &Message> {
        self.riders.values().filter_map(|rider| rider.payload.message())
    }
}
