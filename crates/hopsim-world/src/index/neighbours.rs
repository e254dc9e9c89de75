//! Who can send to whom as time goes on, in any sort of world.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use hopsim_base::{NodeId, Point, Time};

use crate::{Contact, SpatialIndex, World};

/// Tells whether a link from one node to another works at some time, given the square of its
/// length. It can only take links away from those that a range or a trace gives.
pub type LinkRule<'w> = Rc<dyn Fn(Time, [NodeId; 2], f64) -> bool + 'w>;

/// Each node's neighbours. Time must not go backwards between calls.
pub struct Neighbours<'w> {
    pub(super) source: Source<'w>,
    pub(super) rule: Option<LinkRule<'w>>,
    pub(super) now: Time,
    found: Vec<NodeId>,
}

pub(super) enum Source<'w> {
    /// Those within a range.
    Placed(Box<SpatialIndex<'w>>),
    /// Those that a trace has in contact.
    Traced(ContactCursor<'w>),
}

/// A cursor over a list of contacts.
pub(super) struct ContactCursor<'w> {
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
        let source = match world.trace() {
            None => Source::Placed(Box::new(SpatialIndex::new(world, range))),
            Some(contacts) => Source::Traced(ContactCursor {
                world,
                contacts,
                begun: 0,
                ends: BinaryHeap::new(),
                reachable: vec![Vec::new(); world.count()],
            }),
        };
        Self { source, rule: None, now: Time::ZERO, found: Vec::new() }
    }

    /// The same, with only the links that `rule` allows.
    #[must_use]
    pub fn with_rule(self, rule: Option<LinkRule<'w>>) -> Self {
        Self { rule, ..self }
    }

    /// The index of positions, unless a trace gives the links.
    pub fn spatial_index(&self) -> Option<&SpatialIndex<'w>> {
        if let Source::Placed(spatial) = &self.source { Some(spatial) } else { None }
    }

    /// The time that it has been moved on to.
    pub fn now(&self) -> Time {
        self.now
    }

    /// Moves the clock on to `now`.
    #[inline]
    pub fn advance(&mut self, now: Time) -> &mut Self {
        self.now = now;
        match &mut self.source {
            Source::Placed(spatial) => _ = spatial.advance(now),
            Source::Traced(cursor) => cursor.advance(now),
        }
        self
    }

    /// The nodes that `node` can send to now, in no particular order.
    #[inline]
    pub fn around(&mut self, node: NodeId) -> &[NodeId] {
        let Some(rule) = &self.rule else { return self.source.around(node) };
        self.found.clear();
        self.found.extend(self.source.around(node));
        let (source, here) = (&self.source, self.source.position(node));
        self.found
            .retain(|&to| rule(self.now, [node, to], source.position(to).distance_squared(here)));
        &self.found
    }

    /// Where `node` is now. Nodes with a trace of their links never move.
    #[inline]
    pub fn position(&self, node: NodeId) -> Point {
        self.source.position(node)
    }
}

impl Source<'_> {
    #[inline]
    fn around(&mut self, node: NodeId) -> &[NodeId] {
        match self {
            Self::Placed(spatial) => spatial.around(node),
            Self::Traced(cursor) => &cursor.reachable[node.index()],
        }
    }

    #[inline]
    fn position(&self, node: NodeId) -> Point {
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
