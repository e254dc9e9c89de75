//! The broadcast cache: what a node has heard and taken, and who else has it (section 3.2).

use hopsim_base::{NodeId, Time};

use super::Nodes;
use crate::toolkit::{BroadcastId, DuplicateCache, ExpiringMap};

#[derive(Clone, Default)]
pub(super) struct BroadcastCache {
    /// Messages that the application has had.
    pub(super) delivered: DuplicateCache,
    /// Packets that the node has already forwarded. Overhearing one does not put it here.
    pub(super) taken: DuplicateCache,
    holders: ExpiringMap<BroadcastId, Nodes>,
}

impl BroadcastCache {
    /// Notes that `nodes` have the packet or are being sent it, and keeps that for `memory`.
    pub(super) fn add_holders(
        &mut self,
        now: Time,
        memory: Time,
        key: BroadcastId,
        nodes: impl Iterator<Item = NodeId>,
    ) {
        let mut known = self.holders.remove(now, &key).unwrap_or_default();
        for node in nodes {
            if !known.contains(&node) {
                known.push(node);
            }
        }
        self.holders.insert(now, key, now + memory, known);
    }

    pub(super) fn remove_holder(&mut self, now: Time, key: BroadcastId, node: NodeId) {
        if let Some(known) = self.holders.get_mut(now, &key) {
            known.retain(|holder| *holder != node);
        }
    }

    pub(super) fn holders(&self, now: Time, key: BroadcastId) -> Nodes {
        self.holders.get(now, &key).cloned().unwrap_or_default()
    }
}
