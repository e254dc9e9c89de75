//! One protocol's results at each node of a mesh.

use std::cmp::Reverse;
use std::collections::HashMap;

use hopsim_proto::MissReason;
use serde::Serialize;

use crate::report::text::rounded;
use crate::results::NodeSums;

/// The most neighbours' reasons that a node is given.
const REASONS: usize = 5;

/// Each list is by node.
#[derive(Default, Serialize)]
pub(super) struct Readings<'a> {
    pub(super) label: &'a str,
    pub(super) runs: usize,
    /// The share of the other nodes that its broadcasts reached.
    reach: Vec<Option<f64>>,
    /// The share of the others' broadcasts that it got.
    received: Vec<Option<f64>>,
    channel_use: Vec<Option<f64>>,
    airtime: Vec<Option<f64>>,
    /// The others' broadcasts, those that it missed, and those of them that no neighbour had.
    misses: Vec<[u64; 3]>,
    /// A neighbour's place among the nodes, the reason and how often, the commonest first.
    pub(super) reasons: Vec<Vec<(Option<usize>, MissReason, u64)>>,
}

impl<'a> Readings<'a> {
    /// `None` unless `sums` are of so many `nodes`, which are in the order of their ids.
    pub(super) fn of(label: &'a str, sums: &NodeSums, nodes: usize) -> Option<Self> {
        let places: HashMap<_, _> = sums.nodes.keys().copied().zip(0..).collect();
        let share = |part: f64, whole: u64| (whole > 0).then(|| rounded(part / whole as f64, 5));
        let mut all = Self { label, runs: sums.runs, ..Self::default() };
        for sum in sums.nodes.values() {
            let (tally, others) = (sum.tally, sum.tally.received + sum.tally.missed);
            all.reach.push(share(tally.reached as f64, tally.sent * (nodes as u64 - 1)));
            all.received.push(share(tally.received as f64, others));
            all.channel_use.push(share(sum.channel_use, sums.runs as u64));
            all.airtime.push(share(sum.airtime, sums.runs as u64));
            all.misses.push([others, tally.missed, tally.stranded]);
            let mut reasons = Vec::from_iter(sum.causes.iter().map(|(&(id, why), &count)| {
                (id.and_then(|id| places.get(&id).copied()), why, count)
            }));
            reasons.sort_by_key(|reason| (reason.0.is_some(), Reverse(reason.2)));
            reasons.truncate(reasons.partition_point(|reason| reason.0.is_none()) + REASONS);
            all.reasons.push(reasons);
        }
        (sums.nodes.len() == nodes).then_some(all)
    }

    /// The shares that are defined at `node`, by name.
    pub(super) fn shares(&self, node: usize) -> impl Iterator<Item = (&'static str, f64)> {
        let lists = [&self.reach, &self.received, &self.channel_use, &self.airtime];
        let named = ["reach", "received", "channel_use", "airtime"].into_iter().zip(lists);
        named.filter_map(move |(name, shares)| Some((name, shares[node]?)))
    }
}
