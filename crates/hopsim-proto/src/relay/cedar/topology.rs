//! What beacons teach a node: its dominator, and the core within three hops (section 3).

use std::cmp::Reverse;
use std::sync::Arc;

use hopsim_base::{NodeId, Time};

use super::Nodes;
use super::packet::Beacon;
use super::params::Election;
use crate::relay::BackboneView;
use crate::toolkit::NeighbourTable;

#[derive(Clone, Default)]
pub(crate) struct Topology {
    own: NodeId,
    dominator: Option<NodeId>,
    /// The rank, the dominated nodes and the degree in its last beacon.
    told: (u8, u16, u16),
    neighbours: NeighbourTable<Neighbour>,
}

#[derive(Clone)]
struct Neighbour {
    /// Its last beacon.
    beacon: Arc<Beacon>,
    /// When a packet of any kind last came from it.
    heard: Time,
    /// The unicasts to it that have failed since.
    misses: u8,
}

impl Topology {
    pub(super) fn new(own: NodeId) -> Self {
        Self { own, ..Self::default() }
    }

    pub(super) fn hear(&mut self, now: Time, id: NodeId, until: Time, beacon: Arc<Beacon>) {
        self.neighbours.insert(id, until, Neighbour { beacon, heard: now, misses: 0 });
    }

    #[inline]
    pub(super) fn note_heard(&mut self, now: Time, id: NodeId, until: Time) {
        if let Some(neighbour) = self.neighbours.renew(id, until) {
            (neighbour.heard, neighbour.misses) = (now, 0);
        }
    }

    /// Counts a failed unicast, and tells how many there have been since `id` was last heard.
    pub(super) fn note_miss(&mut self, id: NodeId) -> u8 {
        self.neighbours.get_mut(id).map_or(0, |neighbour| {
            neighbour.misses += 1;
            neighbour.misses
        })
    }

    /// Whether `id` is a neighbour that has been heard `since`.
    pub(super) fn is_fresh(&self, id: NodeId, since: Time) -> bool {
        self.neighbours.get(id).is_some_and(|neighbour| neighbour.heard >= since)
    }

    fn beacons(&self) -> impl Iterator<Item = (NodeId, &Beacon)> {
        self.neighbours.iter().map(|(id, neighbour)| (id, &*neighbour.beacon))
    }

    pub(super) fn expire(&mut self, now: Time) {
        self.neighbours.expire(now);
    }

    /// Drops a neighbour, and replaces it at once if it was the dominator.
    pub(super) fn forget(&mut self, id: NodeId) {
        self.neighbours.remove(id);
        if self.dominator == Some(id) {
            self.elect(Election::Continuous);
        }
    }

    /// The neighbours that have chosen this node.
    pub(super) fn domain(&self) -> impl Iterator<Item = NodeId> {
        let members = self.beacons().filter(|(_, beacon)| beacon.dominator == Some(self.own));
        members.map(|(id, _)| id)
    }

    fn dominated(&self) -> u16 {
        short(self.domain().count() + usize::from(self.dominator == Some(self.own)))
    }

    pub(super) fn is_core(&self) -> bool {
        self.dominated() > 0
    }

    fn is_in_core(&self, id: NodeId, beacon: &Beacon) -> bool {
        beacon.dominated > 0 || self.dominator == Some(id)
    }

    /// Whether `id` is a core node within three hops, by the beacons.
    pub(super) fn knows_as_core(&self, id: NodeId) -> bool {
        self.beacons().any(|(neighbour, beacon)| match neighbour == id {
            true => self.is_in_core(id, beacon),
            false => beacon.leads_to().any(|core| core == id),
        })
    }

    pub(super) fn elect(&mut self, election: Election) {
        let is_content = self.dominator.is_some_and(|dominator| match dominator == self.own {
            true => self.dominated() > 1,
            false => self.is_neighbour(dominator),
        });
        if election == Election::Continuous || !is_content {
            // Its own figures as it last told them, so that it compares what its neighbours do.
            let own = (self.told.0, self.told.1, self.told.2, self.own);
            let others = self
                .beacons()
                .map(|(id, beacon)| (beacon.rank, beacon.dominated, beacon.degree, id));
            self.dominator = Some(others.fold(own, Ord::max).3);
        }
    }

    pub(super) fn beacon(&mut self, rank: u8, counts_votes: bool) -> Beacon {
        let degree = short(self.neighbours.len());
        let dominated = if counts_votes { self.dominated() } else { 0 };
        self.told = (rank, dominated, degree);
        let mut beacon =
            Beacon { degree, dominated, rank, dominator: self.dominator, ..Beacon::default() };
        if dominated == 0 {
            let (cores, others): (Vec<_>, Vec<_>) =
                self.beacons().partition(|(id, beacon)| self.is_in_core(*id, beacon));
            beacon.cores = cores.iter().map(|(id, _)| *id).collect();
            let far = others.iter().filter_map(|(id, beacon)| Some((beacon.dominator?, *id)));
            beacon.beyond =
                far.filter(|(dominator, _)| !beacon.cores.contains(dominator)).collect();
            beacon.beyond.sort_unstable();
            beacon.beyond.dedup_by_key(|(dominator, _)| *dominator);
        }
        beacon
    }

    /// Every core neighbour, and few others that lead to each core node known beyond them.
    ///
    /// `holders` have the packet or are being sent it, so they are left out and relied on.
    /// Among the others, those that have been heard `since` are chosen first.
    pub(super) fn forwarding_set(&self, holders: &[NodeId], since: Time) -> Nodes {
        let (mut set, mut ways) = (Nodes::new(), Vec::new());
        for (id, beacon) in self.beacons() {
            if self.is_in_core(id, beacon) {
                set.push(id);
            }
            let Beacon { cores, beyond, .. } = beacon;
            ways.extend(cores.iter().map(|&core| (core, 2, id)));
            ways.extend(beyond.iter().map(|&(core, _)| (core, 3, id)));
        }
        ways.retain(|(core, ..)| {
            *core != self.own && !set.contains(core) && !holders.contains(core)
        });
        // Only along shortest ways is each relay nearer than the last, and so sure to arrive.
        ways.sort_unstable();
        let shortest =
            |same: &[(NodeId, u8, NodeId)]| same.partition_point(|way| way.1 == same[0].1);
        let mut wanted: Vec<_> =
            ways.chunk_by(|a, b| a.0 == b.0).map(|same| &same[..shortest(same)]).collect();
        loop {
            wanted.retain(|ways| {
                !ways.iter().any(|(.., first)| set.contains(first) || holders.contains(first))
            });
            let mut firsts: Nodes = wanted.iter().copied().flatten().map(|way| way.2).collect();
            firsts.sort_unstable();
            let best = firsts
                .chunk_by(NodeId::eq)
                .max_by_key(|same| (self.is_fresh(same[0], since), same.len(), Reverse(same[0])));
            let Some(best) = best else { break };
            set.push(best[0]);
        }
        set.retain(|id| !holders.contains(id));
        set
    }
}

impl BackboneView for Topology {
    fn is_neighbour(&self, id: NodeId) -> bool {
        self.neighbours.contains(id)
    }

    fn dominator(&self) -> Option<NodeId> {
        self.dominator
    }

    fn path_to(&self, target: NodeId) -> Option<Nodes> {
        if self.is_neighbour(target) {
            return Some(Nodes::from_slice(&[target]));
        }
        let two_hops = self.beacons().find(|(_, beacon)| {
            beacon.dominator == Some(target)
                || beacon.cores.contains(&target)
                || beacon.beyond.iter().any(|&(_, via)| via == target)
        });
        let three_hops = |(first, beacon): (NodeId, &Beacon)| {
            let mut beyond = beacon.beyond.iter();
            let &(_, via) = beyond.find(|&&(core, via)| core == target && via != self.own)?;
            Some(Nodes::from_slice(&[first, via, target]))
        };
        let path = two_hops.map(|(first, _)| Nodes::from_slice(&[first, target]));
        path.or_else(|| self.beacons().find_map(three_hops)).filter(|_| target != self.own)
    }
}

fn short(count: usize) -> u16 {
    count.try_into().unwrap_or(u16::MAX)
}
