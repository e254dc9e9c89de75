//! The broadcast cache: what a node has heard and taken, and who else has it (section 3.2).

use hopsim_base::{NodeId, Time};

use super::Nodes;
use crate::Setting;
use crate::toolkit::{BroadcastId, DuplicateCache, ExpiringMap};

#[derive(Clone)]
pub(super) struct BroadcastCache {
    /// Messages that the application has had.
    pub(super) delivered: DuplicateCache,
    /// Packets that the node has already forwarded. Overhearing one does not put it here.
    pub(super) taken: DuplicateCache,
    holders: ExpiringMap<BroadcastId, Holders>,
    /// How long it matters who holds a packet.
    memory: Time,
}

/// The nodes that are known to have one packet, or to be due to get it.
#[derive(Clone, Default)]
struct Holders {
    /// Some node has undertaken to send it to each of these, so this node need not.
    named: Nodes,
    /// These have shown that they have it or need no copy, so even a copy that is queued can go.
    confirmed: Nodes,
}

fn insert(set: &mut Nodes, node: NodeId) {
    if !set.contains(&node) {
        set.push(node);
    }
}

impl BroadcastCache {
    pub(super) fn new(memory: Time, setting: &Setting) -> Self {
        let [delivered, taken] = [(); 2].map(|()| DuplicateCache::new(setting));
        Self { delivered, taken, holders: ExpiringMap::default(), memory }
    }

    fn entry(&mut self, now: Time, key: BroadcastId) -> &mut Holders {
        self.holders.renew(now, key, now + self.memory)
    }

    pub(super) fn add_named(&mut self, now: Time, key: BroadcastId, nodes: &[NodeId]) {
        let holders = self.entry(now, key);
        nodes.iter().for_each(|&node| insert(&mut holders.named, node));
    }

    /// The copy for `node` has failed.
    pub(super) fn remove_named(&mut self, now: Time, key: BroadcastId, node: NodeId) {
        self.entry(now, key).named.retain(|holder| *holder != node);
    }

    pub(super) fn confirm(&mut self, now: Time, key: BroadcastId, node: NodeId) {
        insert(&mut self.entry(now, key).confirmed, node);
    }

    pub(super) fn is_confirmed(&self, now: Time, key: BroadcastId, node: NodeId) -> bool {
        self.holders.get(now, &key).is_some_and(|holders| holders.confirmed.contains(&node))
    }

    /// The packet's source, and all that are named or confirmed. Some may be listed twice.
    pub(super) fn holders(&self, now: Time, key: BroadcastId) -> Vec<NodeId> {
        let known = self.holders.get(now, &key).into_iter();
        let known = known.flat_map(|holders| holders.named.iter().chain(&holders.confirmed));
        known.copied().chain([key.origin]).collect()
    }

    pub(super) fn remembers(&self, now: Time, key: BroadcastId) -> bool {
        self.holders.get(now, &key).is_some()
    }
}
