//! The route table (section 10).
//!
//! It is a breadth-first search that runs only when a message needs a route, and only as far as
//! that message's destination. A later message takes it up where it stopped.

use hopsim_base::{NodeId, Time};
use rustc_hash::FxHashMap;

use super::neighbours::Neighbours;
use super::topology::Topology;
use crate::KnownRoute;
use crate::toolkit::WILL_NEVER;

#[derive(Clone, Default)]
pub(super) struct Routes {
    /// In the order in which they were found, which is by length.
    found: Vec<KnownRoute>,
    next_hops: FxHashMap<NodeId, NodeId>,
    /// How many of `found` the search has gone on from.
    expanded: usize,
    /// When the first tuple expires on which one of them rests.
    valid_until: Time,
}

/// What routes are made from.
#[derive(Clone, Copy)]
pub(super) struct Knowledge<'a> {
    pub(super) own: NodeId,
    pub(super) now: Time,
    pub(super) neighbours: &'a Neighbours,
    pub(super) topology: &'a Topology,
}

impl Routes {
    pub(super) fn invalidate(&mut self) {
        self.valid_until = Time::ZERO;
    }

    pub(super) fn next_hop(&mut self, known: Knowledge<'_>, destination: NodeId) -> Option<NodeId> {
        if self.valid_until <= known.now {
            self.restart(known);
        }
        loop {
            if let Some(&next_hop) = self.next_hops.get(&destination) {
                return Some(next_hop);
            }
            self.expand(known)?;
        }
    }

    pub(super) fn all(known: Knowledge<'_>) -> Vec<KnownRoute> {
        let mut routes = Self::default();
        routes.restart(known);
        while routes.expand(known).is_some() {}
        routes.found
    }

    fn restart(&mut self, known: Knowledge<'_>) {
        self.found.clear();
        self.next_hops.clear();
        self.next_hops.insert(known.own, known.own);
        (self.expanded, self.valid_until) = (0, Time::NEVER);
        for (id, link) in known.neighbours.symmetric(known.now) {
            self.add(KnownRoute::new(id, id, 1), link.symmetric_until);
        }
        // Of equally short routes, that through the most willing neighbour is found first.
        let willingness =
            |id| known.neighbours.get_symmetric(known.now, id).map(|link| link.willingness);
        self.found.sort_by_cached_key(|route| std::cmp::Reverse(willingness(route.destination)));
    }

    /// Goes on from one more node, unless none is left.
    fn expand(&mut self, known: Knowledge<'_>) -> Option<()> {
        let KnownRoute { destination: via, next_hop, hops } = *self.found.get(self.expanded)?;
        self.expanded += 1;
        let mut add = |(node, until)| self.add(KnownRoute::new(node, next_hop, hops + 1), until);
        if hops > 1 {
            known.topology.links(known.now, via).for_each(add);
        } else if let Some(link) = known.neighbours.get_symmetric(known.now, via)
            && link.willingness != WILL_NEVER
        {
            link.two_hop.valid(known.now).for_each(&mut add);
        }
        Some(())
    }

    #[inline]
    fn add(&mut self, route: KnownRoute, until: Time) {
        self.next_hops.entry(route.destination).or_insert_with(|| {
            self.found.push(route);
            self.valid_until = self.valid_until.min(until);
            route.next_hop
        });
    }
}
