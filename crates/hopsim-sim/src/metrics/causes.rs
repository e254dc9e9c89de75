//! Why nodes missed broadcasts.

use hopsim_base::NodeId;
use hopsim_proto::MissReason;
use hopsim_proto::driver::BroadcastResult;
use rustc_hash::FxHashMap;

use crate::outcome::MissCause;
use crate::world_cache::{Adjacency, Distances};

/// In a larger world the reasons would slow every broadcast, and only a map could show them.
pub(super) const MAX_NODES: usize = 500;
const MAX_CAUSES: usize = 100;
const MAX_OF_A_NODE: usize = 5;

/// A node, and why its neighbours may not have got one broadcast from it.
pub(crate) type RelayNote = (u32, MissReason);

pub(super) struct Causes {
    /// By the node that missed them, the neighbour that had them, and why.
    counts: FxHashMap<(u32, Option<u32>, MissReason), u64>,
    /// By node, for the current broadcast: why it would not have passed that on, if it has it.
    holders: Vec<Option<MissReason>>,
    is_accounted: Vec<bool>,
    /// The broadcasts that some node missed.
    broadcasts: u64,
    /// By node: those of them that it had, that it missed for a reason, or that died out on their
    /// way to it. The rest had no path, which in a wide mesh is too many to count one by one.
    accounted: Vec<u64>,
    /// By node: those that died out.
    died_out: Vec<u64>,
}

impl Causes {
    pub(super) fn new(nodes: usize) -> Self {
        Self {
            counts: FxHashMap::default(),
            holders: vec![None; nodes],
            is_accounted: vec![false; nodes],
            broadcasts: 0,
            accounted: vec![0; nodes],
            died_out: vec![0; nodes],
        }
    }

    pub(super) fn add(
        &mut self,
        result: &BroadcastResult,
        distances: &Distances,
        relay_notes: &[RelayNote],
        links: &mut impl Adjacency,
    ) {
        if result.receivers.len() + 1 == self.holders.len() {
            return;
        }
        self.holders.fill(None);
        self.is_accounted.fill(false);
        self.holders[distances.found[0] as usize] = Some(MissReason::StayedSilent);
        let mut start = 0;
        for &(end, hops) in &result.layers {
            let why = if hops >= distances.limit {
                MissReason::HopLimit
            } else {
                MissReason::StayedSilent
            };
            result.receivers[start..end]
                .iter()
                .for_each(|&node| self.holders[node as usize] = Some(why));
            start = end;
        }
        for &(node, why) in relay_notes {
            match &mut self.holders[node as usize] {
                None if why == MissReason::Off => self.explain(node, None, why),
                // One frame that went out outweighs a later one that did not.
                Some(known) if why != MissReason::Off && *known != MissReason::NotHeard => {
                    *known = why;
                }
                _ => {}
            }
        }
        for &holder in distances.found[..1].iter().chain(&result.receivers) {
            let Some(why) = self.holders[holder as usize].filter(|_| self.account(holder)) else {
                continue;
            };
            for node in links.around(holder) {
                if self.holders[node as usize].is_none() {
                    self.explain(node, Some(holder), why);
                }
            }
        }
        for &node in &distances.found {
            self.died_out[node as usize] += u64::from(self.account(node));
        }
        self.broadcasts += 1;
    }

    fn explain(&mut self, node: u32, neighbour: Option<u32>, why: MissReason) {
        *self.counts.entry((node, neighbour, why)).or_default() += 1;
        self.account(node);
    }

    /// Counts the current broadcast as accounted for at `node`, and tells whether that is new.
    fn account(&mut self, node: u32) -> bool {
        let is_new = !std::mem::replace(&mut self.is_accounted[node as usize], true);
        self.accounted[node as usize] += u64::from(is_new);
        is_new
    }

    fn cut_off(&self, node: usize) -> u64 {
        self.broadcasts.saturating_sub(self.accounted[node])
    }

    /// The broadcasts that neither `node` nor a neighbour had, while it was on.
    pub(super) fn stranded(&self, node: usize) -> u64 {
        self.cut_off(node) + self.died_out[node]
    }

    /// The commonest causes of all, and those of each node. `index` gives the number under which
    /// a node was recorded.
    pub(super) fn finish(self, index: impl Fn(NodeId) -> u32) -> [Vec<MissCause>; 2] {
        let mut nodes = vec![NodeId(0); self.holders.len()];
        (0..nodes.len() as u32).map(NodeId).for_each(|node| nodes[index(node) as usize] = node);
        let cause = |((node, neighbour, why), count): ((u32, Option<u32>, _), _)| MissCause {
            node: nodes[node as usize],
            neighbour: neighbour.map(|node| nodes[node as usize]),
            why,
            count,
        };
        let cut_off = (0..nodes.len())
            .map(|node| ((node as u32, None, MissReason::NoPath), self.cut_off(node)));
        let cut_off = Vec::from_iter(cut_off.filter(|entry| entry.1 > 0));
        let mut causes = Vec::from_iter(self.counts.into_iter().chain(cut_off).map(cause));
        causes.sort_unstable_by_key(|cause| {
            (std::cmp::Reverse(cause.count), cause.why, cause.node, cause.neighbour)
        });
        let mut kept = vec![0; nodes.len()];
        let has_room = |cause: &MissCause| {
            kept[cause.node.index()] += usize::from(cause.neighbour.is_some());
            cause.neighbour.is_none() || kept[cause.node.index()] <= MAX_OF_A_NODE
        };
        let of_nodes = causes.iter().copied().filter(has_room).collect();
        causes.truncate(MAX_CAUSES);
        [causes, of_nodes]
    }
}
