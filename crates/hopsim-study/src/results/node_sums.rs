//! What happened at each node of a LoRa mesh, summed over some runs.

use std::collections::BTreeMap;

use hopsim_proto::MissReason;
use hopsim_sim::{MAX_TALLIED, NodeTally};

use crate::record::Record;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct NodeSums {
    pub(crate) runs: usize,
    /// By id.
    pub(crate) nodes: BTreeMap<u64, NodeSum>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct NodeSum {
    pub(crate) tally: NodeTally,
    /// These two are sums of shares of a run.
    pub(crate) channel_use: f64,
    pub(crate) airtime: f64,
    /// The broadcasts that it missed, by the neighbour that had them and the reason.
    pub(crate) causes: BTreeMap<(Option<u64>, MissReason), u64>,
}

impl NodeSums {
    pub(super) fn add(&mut self, record: &Record) {
        if !(1..=MAX_TALLIED).contains(&record.channel_use.len()) {
            return;
        }
        self.runs += 1;
        record.channel_use.iter().for_each(|&(id, share)| self.node(id).channel_use += share);
        record.airtime.iter().for_each(|&(id, share)| self.node(id).airtime += share);
        let Some(coverage) = &record.coverage else { return };
        for (id, tally) in &coverage.tallies {
            let sum = &mut self.node(*id).tally;
            sum.sent += tally.sent;
            sum.reached += tally.reached;
            sum.received += tally.received;
            sum.missed += tally.missed;
            sum.stranded += tally.stranded;
        }
        for &(id, neighbour, why, count) in &coverage.node_causes {
            *self.node(id).causes.entry((neighbour, why)).or_default() += count;
        }
    }

    fn node(&mut self, id: u64) -> &mut NodeSum {
        self.nodes.entry(id).or_default()
    }
}
