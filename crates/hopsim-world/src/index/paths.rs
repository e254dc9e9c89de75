//! Shortest paths in hops, found with global knowledge of the topology.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use hopsim_base::{NodeId, Time};
use rustc_hash::{FxHashMap, FxHashSet};

use super::neighbours::Source;
use crate::{LinkRule, Neighbours, SpatialIndex, World};

/// How a shortest path begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// The neighbour to go to.
    pub next: NodeId,
    /// The length of the whole path.
    pub hops: u32,
}

/// Answers kept; past this, they are forgotten and found again.
const MAX_REMEMBERED: usize = 1 << 20;
/// A search that has visited so many nodes looks whether its goal is on an island.
const LONG_SEARCH: usize = 256;

#[derive(Clone, Copy, Default)]
struct Visit {
    /// The search that last came by.
    search: u32,
    hops: u32,
    from: NodeId,
}

/// Finds shortest paths between nodes that are linked when within one range of each other.
pub struct Paths<'w> {
    neighbours: Neighbours<'w>,
    range: f64,
    remembered: Option<FxHashMap<(NodeId, NodeId), Option<Step>>>,
    /// Among moving nodes, the relays of each pair's last shortest path.
    relays: FxHashMap<(NodeId, NodeId), Vec<NodeId>>,
    visits: Vec<Visit>,
    search: u32,
    /// The least length of a path through the node, its distance from the goal, and the node.
    frontier: BinaryHeap<Reverse<(u32, u32, NodeId)>>,
    /// Spare space for the nodes that one step finds.
    opened: Vec<NodeId>,
}

impl<'w> Paths<'w> {
    /// Paths through `world`, over links of at most `range`.
    pub fn new(world: &'w World, range: f64) -> Self {
        Self {
            neighbours: Neighbours::new(world, range),
            range: SpatialIndex::reach_squared(range).sqrt(),
            remembered: world.is_static().then(FxHashMap::default),
            relays: FxHashMap::default(),
            visits: vec![Visit::default(); world.count()],
            search: 0,
            frontier: BinaryHeap::new(),
            opened: Vec::new(),
        }
    }

    /// The same, over only the links that `rule` allows.
    #[must_use]
    pub fn with_rule(self, rule: Option<LinkRule<'w>>) -> Self {
        Self { neighbours: self.neighbours.with_rule(rule), ..self }
    }

    /// Must be called whenever the rule changes its answer for nodes that have not moved.
    pub fn forget(&mut self) {
        self.remembered.iter_mut().for_each(FxHashMap::clear);
    }

    /// The index that it searches with, moved on to `now`.
    pub fn neighbours(&mut self, now: Time) -> &mut Neighbours<'w> {
        self.neighbours.advance(now)
    }

    /// The same as [`Self::step`], but only if the path has at most `limit` hops.
    pub fn step_within(&mut self, now: Time, from: NodeId, to: NodeId, limit: u32) -> Option<Step> {
        if limit == u32::MAX {
            return self.step(now, from, to);
        }
        self.neighbours.advance(now);
        self.search(from, to, limit)
    }

    /// The start of a shortest path between two different nodes at `now`, if there is a path.
    pub fn step(&mut self, now: Time, from: NodeId, to: NodeId) -> Option<Step> {
        if let Some(&step) = self.remembered.as_ref().and_then(|known| known.get(&(from, to))) {
            return step;
        }
        self.neighbours.advance(now);
        let step = self.search(from, to, u32::MAX);
        if let Some(known) = &mut self.remembered {
            if known.len() >= MAX_REMEMBERED {
                known.clear();
            }
            known.insert((from, to), step);
        }
        step
    }

    /// The length of [`Self::step`]'s path. The last one mostly stands, and bounds the search.
    pub fn hops(&mut self, now: Time, from: NodeId, to: NodeId) -> Option<u32> {
        let Neighbours { source, rule, .. } = self.neighbours.advance(now);
        let (None, Source::Placed(spatial)) = (&self.remembered, source) else {
            return self.step(now, from, to).map(|step| step.hops);
        };
        let (limit, mut last) = (self.range * self.range, (from, spatial.position(from)));
        let mut reaches = |&node: &NodeId| {
            let here = spatial.position(node);
            let (before, there) = std::mem::replace(&mut last, (node, here));
            let length = there.distance_squared(here);
            length <= limit && rule.as_ref().is_none_or(|rule| rule(now, [before, node], length))
        };
        let relays = self.relays.get(&(from, to)).map_or(&[][..], Vec::as_slice);
        let most = (relays.iter().all(&mut reaches) && reaches(&to)).then_some(relays.len() as u32);
        let Some(Step { mut next, hops }) = self.search(from, to, most.unwrap_or(u32::MAX)) else {
            return most.map(|relays| relays + 1);
        };
        if self.relays.len() >= MAX_REMEMBERED / 8 {
            self.relays.clear();
        }
        let relays = self.relays.entry((from, to)).or_default();
        relays.clear();
        while next != to {
            relays.push(next);
            next = self.visits[next.index()].from;
        }
        Some(hops)
    }

    /// A* from `to` towards `from`, so that the last node on the way is the next hop.
    fn search(&mut self, from: NodeId, to: NodeId, limit: u32) -> Option<Step> {
        self.search = self.search.checked_add(1).unwrap_or_else(|| {
            self.visits.fill(Visit::default());
            1
        });
        let Neighbours { source: Source::Placed(spatial), rule, now, .. } = &mut self.neighbours
        else {
            return self.search_forwards(from, to, limit);
        };
        let works = |spatial: &SpatialIndex<'_>, ends: [NodeId; 2]| {
            let length = || spatial.position(ends[0]).distance_squared(spatial.position(ends[1]));
            rule.as_ref().is_none_or(|rule| rule(*now, ends, length()))
        };
        let goal = spatial.position(from);
        let per_metre = 1.0 / self.range;
        self.frontier.clear();
        self.opened.clear();
        self.opened.push(to);
        self.visits[to.index()] = Visit { search: self.search, hops: 0, from: to };
        for visited in 0usize.. {
            for node in self.opened.drain(..) {
                // No hop is longer than the range, so this never overestimates.
                let ranges = spatial.position(node).distance(goal) * per_metre;
                let left = (ranges as u32).saturating_add(1);
                let least = self.visits[node.index()].hops.saturating_add(left);
                if least <= limit {
                    self.frontier.push(Reverse((least, (ranges as f32).to_bits(), node)));
                }
            }
            let Reverse((least, _, node)) = self.frontier.pop()?;
            let hops = self.visits[node.index()].hops + 1;
            if least == hops && works(spatial, [from, node]) {
                return Some(Step { next: node, hops });
            }
            let is_long = visited >= LONG_SEARCH && visited.is_power_of_two();
            if is_long && is_cut_off(spatial, from, to, visited / 8) {
                break;
            }
            let is_shorter = |nearby: &&NodeId| {
                let visit = &self.visits[nearby.index()];
                visit.search != self.search || visit.hops > hops
            };
            self.opened.extend(spatial.around(node).iter().filter(is_shorter));
            self.opened.retain(|&nearby| works(spatial, [nearby, node]));
            for nearby in &self.opened {
                self.visits[nearby.index()] = Visit { search: self.search, hops, from: node };
            }
        }
        None
    }

    /// Breadth first, for links that may be one-way and have no length to steer by.
    fn search_forwards(&mut self, from: NodeId, to: NodeId, limit: u32) -> Option<Step> {
        self.visits[from.index()].search = self.search;
        let mut queue = VecDeque::from([(from, None, 1)]);
        while let Some((node, first, hops)) = queue.pop_front().filter(|entry| entry.2 <= limit) {
            for &nearby in self.neighbours.around(node) {
                let next = first.unwrap_or(nearby);
                if nearby == to {
                    return Some(Step { next, hops });
                }
                if std::mem::replace(&mut self.visits[nearby.index()].search, self.search)
                    != self.search
                {
                    queue.push_back((nearby, Some(next), hops + 1));
                }
            }
        }
        None
    }
}

/// Whether `node` can reach at most so many others, and not `other`.
#[cold]
fn is_cut_off(spatial: &mut SpatialIndex<'_>, node: NodeId, other: NodeId, most: usize) -> bool {
    let (mut found, mut open) = (FxHashSet::from_iter([node]), vec![node]);
    while let Some(next) = open.pop() {
        open.extend(spatial.around(next).iter().filter(|&&nearby| found.insert(nearby)));
        if found.len() > most {
            return false;
        }
    }
    !found.contains(&other)
}
