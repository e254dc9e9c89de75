//! What a node knows of other nodes: who is near, who is around, and the next hop to each.

use hopsim_base::{NodeId, Time};
use rustc_hash::FxHashMap;

use super::config::Config;
use super::packet::NO_NODE;

/// A node counts as there for so long after it was last heard.
const ONLINE: Time = Time::from_secs(2 * 3600);
/// A next hop that no acknowledgement has confirmed for so long is forgotten.
const ROUTE_LIFETIME: Time = Time::from_secs(30 * 60);
/// Background traffic goes as far as it takes to cover so many nodes,
const COVERED: usize = 40;
/// and one hop farther if that covers at most so many.
const MOST_COVERED: usize = 80;

#[derive(Clone, Default)]
pub(super) struct Directory {
    /// When each was last heard. Every frame updates this, and a sorted table of hundreds is slow.
    neighbours: FxHashMap<NodeId, Time>,
    /// By origin: when it was last heard, and over how many relays.
    origins: FxHashMap<NodeId, (Time, u8)>,
    /// By destination: the next hop's last byte, and when that is forgotten.
    routes: FxHashMap<NodeId, (u8, Time)>,
}

impl Directory {
    #[inline]
    pub(super) fn hear_neighbour(&mut self, now: Time, neighbour: NodeId) {
        self.neighbours.insert(neighbour, now);
    }

    fn neighbours_online(&self, now: Time) -> impl Iterator<Item = NodeId> {
        self.neighbours
            .iter()
            .filter(move |(_, heard)| now < **heard + ONLINE)
            .map(|entry| *entry.0)
    }

    pub(super) fn hear_origin(&mut self, now: Time, origin: NodeId, relays: u8) {
        self.origins.insert(origin, (now, relays));
    }

    pub(super) fn neighbour_count(&self, now: Time) -> usize {
        self.neighbours_online(now).count()
    }

    /// The nodes that have been heard of late.
    pub(super) fn online(&self, now: Time) -> usize {
        self.origins.values().filter(|(heard, _)| now < *heard + ONLINE).count()
    }

    /// Whether some known node other than `node` has its last byte.
    pub(super) fn is_ambiguous(&self, node: NodeId, config: &Config) -> bool {
        let mut known = self.origins.keys().chain(self.neighbours.keys()).copied();
        known.any(|other| other != node && config.last_byte(other) == config.last_byte(node))
    }

    /// The hop limit for background traffic, if the node's own is `most`.
    pub(super) fn scaled_hop_limit(&self, most: u32) -> u32 {
        let within =
            |limit| self.origins.values().filter(|known| u32::from(known.1) <= limit).count();
        match (0..most).find(|&limit| within(limit) >= COVERED) {
            Some(limit) => limit + u32::from(within(limit + 1) <= MOST_COVERED),
            None => most,
        }
    }

    pub(super) fn learn_route(&mut self, now: Time, destination: NodeId, next_hop: u8) {
        self.routes.insert(destination, (next_hop, now + ROUTE_LIFETIME));
    }

    pub(super) fn forget_route(&mut self, destination: NodeId) {
        self.routes.remove(&destination);
    }

    /// The stored next hop, if it is fresh and names just one neighbour.
    pub(super) fn next_hop(&self, now: Time, destination: NodeId, config: &Config) -> u8 {
        let stored =
            self.routes.get(&destination).filter(|route| now < route.1).map(|route| route.0);
        let fitting = |byte: &u8| {
            self.neighbours_online(now).filter(|node| config.last_byte(*node) == *byte).count()
        };
        stored.filter(|byte| fitting(byte) == 1).unwrap_or(NO_NODE)
    }
}
