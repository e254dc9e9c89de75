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
    is_explained: Vec<bool>,
    /// By node: the broadcasts that neither it nor a neighbour had, while it was on.
    pub(super) stranded: Vec<u64>,
    /// Those of them that had no path to it. In a wide mesh that is most, too many to hash.
    cut_off: Vec<u64>,
}

impl Causes {
    pub(super) fn new(nodes: usize) -> Self {
        Self {
            counts: FxHashMap::default(),
            holders: vec![None; nodes],
            is_explained: vec![false; nodes],
            stranded: vec![0; nodes],
            cut_off: vec![0; nodes],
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
        self.is_explained.fill(false);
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
            if why == MissReason::Off {
                if self.holders[node as usize].is_none() {
                    *self.counts.entry((node, None, why)).or_default() += 1;
                }
                self.is_explained[node as usize] = true;
            // One frame that went out outweighs a later one that did not.
            } else if let Some(known) = &mut self.holders[node as usize]
                && *known != MissReason::NotHeard
            {
                *known = why;
            }
        }
        for (holder, why) in
            (0..).zip(&self.holders).filter_map(|(node, why)| Some((node, (*why)?)))
        {
            for node in links.around(holder).filter(|&node| self.holders[node as usize].is_none()) {
                *self.counts.entry((node, Some(holder), why)).or_default() += 1;
                self.is_explained[node as usize] = true;
            }
        }
        let is_stranded = |&node: &usize| self.holders[node].is_none() && !self.is_explained[node];
        for node in (0..self.holders.len()).filter(is_stranded) {
            self.stranded[node] += 1;
            self.cut_off[node] += u64::from(distances.ranks[node] == 0);
        }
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
        let cut_off = (0..).zip(self.cut_off).filter(|entry| entry.1 > 0);
        let cut_off = cut_off.map(|(node, count)| ((node, None, MissReason::NoPath), count));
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
