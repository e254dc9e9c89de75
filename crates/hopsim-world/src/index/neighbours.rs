//! Who can send to whom as time goes on, in any sort of world.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hopsim_base::{NodeId, Point, Time};

use crate::{Contact, SpatialIndex, World};

/// Each node's neighbours. Time must not go backwards between calls.
pub enum Neighbours<'w> {
    /// Those within a range.
    Placed(Box<SpatialIndex<'w>>),
    /// Those that a trace has in contact.
    Traced(ContactCursor<'w>),
}

/// A cursor over a list of contacts.
pub struct ContactCursor<'w> {
    world: &'w World,
    contacts: &'w [Contact],
    begun: usize,
    ends: BinaryHeap<Reverse<(Time, usize)>>,
    /// By node: those that it can send to.
    reachable: Vec<Vec<NodeId>>,
}

impl<'w> Neighbours<'w> {
    /// By the world's trace if it has one, and else within `range`.
    pub fn new(world: &'w World, range: f64) -> Self {
        match world.trace() {
            None => Self::Placed(Box::new(SpatialIndex::new(world, range))),
            Some(contacts) => Self::Traced(ContactCursor {
                world,
                contacts,
                begun: 0,
                ends: BinaryHeap::new(),
                reachable: vec![Vec::new(); world.count()],
            }),
        }
    }

    /// Moves the clock on to `now`.
    #[inline]
    pub fn advance(&mut self, now: Time) -> &mut Self {
        match self {
            Self::Placed(spatial) => _ = spatial.advance(now),
            Self::Traced(cursor) => cursor.advance(now),
        }
        self
    }

    /// The nodes that `node` can send to now, in no particular order.
    #[inline]
    pub fn around(&mut self, node: NodeId) -> &[NodeId] {
        match self {
            Self::Placed(spatial) => spatial.around(node),
            Self::Traced(cursor) => &cursor.reachable[node.index()],
        }
    }

    /// Where `node` is now. Nodes with a trace of their links never move.
    #[inline]
    pub fn position(&self, node: NodeId) -> Point {
        match self {
            Self::Placed(spatial) => spatial.position(node),
            Self::Traced(cursor) => cursor.world.path(node)[0].at,
        }
    }
}

impl ContactCursor<'_> {
    fn advance(&mut self, now: Time) {
        while let Some(&Reverse((_, index))) = self.ends.peek().filter(|end| end.0.0 <= now) {
            self.ends.pop();
            for [from, to] in self.contacts[index].directions() {
                self.reachable[from.index()].retain(|&other| other != to);
            }
        }
        while let Some(contact) = self.contacts.get(self.begun).filter(|next| next.start <= now) {
            if contact.end > now {
                contact.directions().for_each(|[from, to]| self.reachable[from.index()].push(to));
                self.ends.push(Reverse((contact.end, self.begun)));
            }
            self.begun += 1;
        }
    }
}
