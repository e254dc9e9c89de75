//! Finds the nodes near a node, at a cost that follows their number and not the world's size.
//!
//! Nodes are sorted into horizontal strips, and by x within each; a node's place in that order is
//! its slot. Its candidates are then three runs of slots, noted once and good until some node may
//! have drifted too far.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use hopsim_base::prefetch::{Depth, prefetch};
use hopsim_base::{NodeId, Point, Time, parallel};
use multiversion::multiversion;

use super::lanes::{LANES, Legs, lanes};
use super::strips::{candidates, key};
use crate::{Leg, World};

/// The share of the radius that a node may drift before all are sorted again: least, first, most.
const DRIFT: [f64; 3] = [1.0 / 64.0, 1.0 / 16.0, 1.0 / 2.0];
/// What sorting one node costs, divided by what a drift of one radius adds to a query's cost.
const SORTING_COST: f64 = 1.0 / 16.0;
/// Keeps nodes placed exactly one radius apart in range, however their coordinates round.
const ROUNDING: f64 = 1.0 + 1e-9;

/// An index of a world's nodes for one radius. Time must not go backwards between calls.
pub struct SpatialIndex<'w> {
    world: &'w World,
    radius: f64,
    max_drift: f64,
    /// About how many queries there have been since the last sort.
    queries: u64,
    now: Time,
    secs: f64,
    /// Nothing needs attention before this time.
    quiet_until: Time,
    sorted_at: Time,
    sorted_until: Time,
    turns: BinaryHeap<Reverse<(Time, NodeId)>>,
    slot_of: Vec<u32>,
    // By slot:
    nodes: Vec<NodeId>,
    legs: Vec<Legs>,
    candidates: Vec<[Range<u32>; 3]>,
    found: Vec<NodeId>,
    /// The next sort's `legs`. Allocators reuse aligned memory badly, so fresh ones would pile up.
    spare: Vec<Legs>,
}

/// Everything needed to visit the nodes that may be near one node.
pub struct Candidates<'a> {
    /// Runs of blocks, in rising order and with none twice. They include the node itself.
    pub runs: &'a [Range<u32>; 3],
    /// The legs of all nodes, by block.
    pub legs: &'a [Legs],
    /// All nodes, by slot. The last block is filled up with node 0.
    pub nodes: &'a [NodeId],
    /// The node's own slot.
    pub slot: usize,
    /// Where it is.
    pub centre: Point,
    /// The present time, in seconds.
    pub secs: f64,
    /// A node is near if the square of its distance is at most this.
    pub limit: f64,
}

impl<'w> SpatialIndex<'w> {
    /// An index that finds nodes at most `radius` apart. At first, each node's slot is its address.
    pub fn new(world: &'w World, radius: f64) -> Self {
        let first = |node| world.leg(node, Time::ZERO);
        let turns = world.nodes().map(|node| Reverse((world.next_turn(node, Time::ZERO), node)));
        Self {
            world,
            radius: radius * ROUNDING,
            max_drift: if world.is_static() { 0.0 } else { radius * DRIFT[1] },
            queries: 0,
            now: Time::ZERO,
            secs: 0.0,
            quiet_until: Time::ZERO,
            sorted_at: Time::ZERO,
            sorted_until: Time::ZERO,
            turns: turns.filter(|turn| turn.0.0 != Time::NEVER).collect(),
            slot_of: world.nodes().map(|node| node.0).collect(),
            nodes: in_whole_blocks(world.nodes().collect()),
            legs: in_blocks(Vec::new(), world.count(), |slot| first(NodeId(slot as u32)).0),
            candidates: Vec::new(),
            found: Vec::new(),
            spare: Vec::new(),
        }
    }

    /// The square of the farthest distance that counts as within `radius`.
    pub fn reach_squared(radius: f64) -> f64 {
        (radius * ROUNDING) * (radius * ROUNDING)
    }

    /// Moves the clock on to `now`. If that moves nodes to other slots, gives each slot's old one.
    #[inline]
    pub fn advance(&mut self, now: Time) -> Option<Vec<u32>> {
        debug_assert!(now >= self.now);
        (self.now, self.queries) = (now, self.queries + 1);
        self.secs = now.as_secs_f64();
        if now >= self.quiet_until { self.catch_up() } else { None }
    }

    /// The present slot of `node`.
    #[inline]
    pub fn slot(&self, node: NodeId) -> usize {
        self.slot_of[node.index()] as usize
    }

    /// The node that has this `slot` now.
    #[inline]
    pub fn node(&self, slot: usize) -> NodeId {
        self.nodes[slot]
    }

    /// Where `node` is now.
    #[inline]
    pub fn position(&self, node: NodeId) -> Point {
        self.leg(self.slot(node)).at(self.secs)
    }

    /// The nodes that may be within the radius of `node` now.
    #[inline]
    pub fn candidates(&self, node: NodeId) -> Candidates<'_> {
        let (slot, centre, limit) =
            (self.slot(node), self.position(node), self.radius * self.radius);
        Candidates {
            runs: &self.candidates[slot],
            legs: &self.legs,
            nodes: &self.nodes,
            slot,
            centre,
            secs: self.secs,
            limit,
        }
    }

    /// Prefetches what a query about `node` will read.
    #[inline]
    pub fn prefetch(&self, node: NodeId, depth: Depth) {
        if depth == Depth::Outer {
            return prefetch(&self.slot_of[node.index()]);
        }
        let Some(runs) = self.candidates.get(self.slot(node)) else { return };
        if depth == Depth::Inner {
            return prefetch(runs);
        }
        for blocks in runs.iter().map(|run| run.start as usize..run.end as usize) {
            prefetch(&self.legs[blocks.clone()]);
            prefetch(&self.nodes[blocks.start * LANES..blocks.end * LANES]);
        }
    }

    /// The runs of [`Self::candidates`], if the nodes have been sorted yet.
    #[inline]
    pub fn runs(&self, node: NodeId) -> &[Range<u32>] {
        self.candidates.get(self.slot(node)).map_or(&[], |runs| runs)
    }

    /// The other nodes within the radius of `node` now, in no particular order.
    #[inline]
    pub fn around(&mut self, node: NodeId) -> &[NodeId] {
        let mut found = std::mem::take(&mut self.found);
        found.clear();
        self.queries += 1;
        gather(&self.candidates(node), &mut found);
        self.found = found;
        &self.found
    }

    #[inline]
    fn leg(&self, slot: usize) -> Leg {
        self.legs[slot / LANES].get(slot % LANES)
    }

    #[cold]
    fn catch_up(&mut self) -> Option<Vec<u32>> {
        while let Some(&Reverse((_, node))) = self.turns.peek().filter(|turn| turn.0.0 <= self.now)
        {
            self.turns.pop();
            self.turn(node);
        }
        let old_slots = (self.now >= self.sorted_until).then(|| self.sort());
        let next_turn = self.turns.peek().map_or(Time::NEVER, |turn| turn.0.0);
        self.quiet_until = self.sorted_until.min(next_turn);
        old_slots
    }

    fn turn(&mut self, node: NodeId) {
        let ((leg, until), slot) = (self.world.leg(node, self.now), self.slot(node));
        self.legs[slot / LANES].set(slot % LANES, leg);
        if until != Time::NEVER {
            self.turns.push(Reverse((until, node)));
        }
        // Jumps and whole legs may have passed unseen, so measure the drift so far.
        let drift = self.world.position(node, self.sorted_at).distance(leg.at(self.secs));
        let deadline = self.time_to_drift(self.max_drift - drift, leg.velocity.length());
        self.sorted_until = self.sorted_until.min(deadline);
    }

    fn time_to_drift(&self, metres: f64, speed: f64) -> Time {
        match metres {
            ..0.0 => self.now,
            _ if speed == 0.0 => Time::NEVER,
            _ => self.now + Time::from_nanos((metres / speed * 1e9) as u64),
        }
    }

    /// Balances the cost of sorting often against that of looking at more nodes each time.
    fn choose_drift(&mut self) {
        let queries = std::mem::take(&mut self.queries) as f64 / self.slot_of.len() as f64;
        if self.max_drift > 0.0 && !self.candidates.is_empty() {
            let share = (SORTING_COST * self.max_drift / self.radius / queries).sqrt();
            self.max_drift = self.radius * share.clamp(DRIFT[0], DRIFT[2]);
        }
    }

    fn sort(&mut self) -> Vec<u32> {
        self.choose_drift();
        let reach = (self.radius + 2.0 * self.max_drift) * ROUNDING;
        let count = self.slot_of.len();
        let fastest = |slots: Range<usize>| {
            slots.map(|slot| self.leg(slot).velocity.length()).fold(0.0, f64::max)
        };
        let top_speed = parallel::map_parts(count, fastest).into_iter().fold(0.0, f64::max);
        self.sorted_at = self.now;
        self.sorted_until = self.time_to_drift(self.max_drift, top_speed);

        let mut order = vec![0; count];
        parallel::fill_parts(&mut order, count, |first, order| {
            for (place, slot) in order.iter_mut().zip(first..) {
                *place = u128::from(key(self.leg(slot).at(self.secs), reach)) << 64 | slot as u128;
            }
        });
        parallel::sort(&mut order);
        let old_slots: Vec<_> = order.iter().map(|&place| place as u32).collect();
        let keys: Vec<_> = order.into_iter().map(|place| (place >> 64) as u64).collect();
        self.nodes =
            in_whole_blocks(old_slots.iter().map(|&slot| self.nodes[slot as usize]).collect());
        let spare = std::mem::take(&mut self.spare);
        let legs = in_blocks(spare, count, |slot| self.leg(old_slots[slot] as usize));
        let old = std::mem::replace(&mut self.legs, legs);
        // A static world is sorted once.
        self.spare = if self.world.is_static() { Vec::new() } else { old };
        for (node, slot) in self.nodes[..count].iter().zip(0..) {
            self.slot_of[node.index()] = slot;
        }
        candidates(keys, &mut self.candidates);
        old_slots
    }
}

fn in_whole_blocks(mut nodes: Vec<NodeId>) -> Vec<NodeId> {
    nodes.resize(nodes.len().next_multiple_of(LANES), NodeId(0));
    nodes
}

/// The `leg` of each of `count` slots. `blocks` is empty, or has held as many before.
fn in_blocks(mut blocks: Vec<Legs>, count: usize, leg: impl Fn(usize) -> Leg + Sync) -> Vec<Legs> {
    blocks.resize(count.div_ceil(LANES), Legs::EMPTY);
    parallel::fill_parts(&mut blocks, count, |first, blocks| {
        for slot in first * LANES..count.min((first + blocks.len()) * LANES) {
            blocks[slot / LANES - first].set(slot % LANES, leg(slot));
        }
    });
    blocks
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw+bmi1", "x86_64+avx2+bmi1"))]
fn gather(candidates: &Candidates, found: &mut Vec<NodeId>) {
    let &Candidates { runs, legs, nodes, slot, centre, secs, limit } = candidates;
    for block in runs.iter().flat_map(Range::clone).map(|block| block as usize) {
        let (legs, mut near) = (&legs[block], 0);
        for lane in 0..LANES {
            near |= u64::from(legs.distance_squared(lane, secs, centre) <= limit) << lane;
        }
        near &= !(u64::from(block == slot / LANES) << (slot % LANES));
        found.extend(lanes(near).map(|lane| nodes[block * LANES + lane]));
    }
}
