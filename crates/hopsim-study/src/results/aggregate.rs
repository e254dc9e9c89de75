//! The sums over one protocol's runs at one point, which take the same room for any number of runs.

use std::collections::BTreeMap;

use hopsim_proto::{MissReason, Role};
use hopsim_sim::{HopRing, Period};

use super::node_sums::NodeSums;
use crate::RunResult;
use crate::record::{Coverage, Record, RoleUsage, Window};
use crate::stats::Moments;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Aggregate {
    pub(crate) runs: usize,
    /// By metric: its values, and their differences from the first protocol's.
    pub(crate) metrics: Vec<[Moments; 2]>,
    /// In the order of the plan's causes.
    pub(crate) losses: Vec<Moments>,
    pub(crate) delays: BTreeMap<u64, u64>,
    pub(crate) sent: f64,
    pub(crate) rings: Vec<HopRing>,
    pub(crate) histogram: [u64; 10],
    pub(crate) has_zone: bool,
    /// By node: the runs in which it missed a broadcast.
    pub(crate) missed: BTreeMap<u64, usize>,
    /// Whether some run missed more nodes than it names.
    pub(crate) has_unnamed_misses: bool,
    pub(crate) causes: BTreeMap<(u64, Option<u64>, MissReason), u64>,
    /// By node: the sum of its shares of the time on the air.
    pub(crate) airtime: BTreeMap<u64, f64>,
    pub(crate) channel_use: BTreeMap<u64, f64>,
    /// The sums over all runs, if nodes could go off.
    pub(crate) periods: Vec<Period>,
    /// The lowest seed of a run with TCP, and that run's windows.
    pub(crate) windows: Option<(u64, Vec<Window>)>,
    pub(crate) role: Option<Role>,
    /// The sums of the nodes with that role at each instant, and of each node's share.
    pub(crate) role_counts: Vec<f64>,
    pub(crate) role_shares: BTreeMap<u64, f64>,
    /// For the map, and so only at its point: over all runs, and in that of the first seed.
    pub(crate) by_node: NodeSums,
    pub(crate) by_node_at_first_seed: NodeSums,
}

impl Aggregate {
    /// Adds a run, given the first protocol's at the same seed.
    pub(crate) fn add(&mut self, run: &RunResult, baseline: Option<&Record>) {
        let record = &run.record;
        self.runs += 1;
        self.metrics.resize(run.plan.metric_names().count(), Default::default());
        for (index, [own, difference]) in self.metrics.iter_mut().enumerate() {
            let Some(value) = record.value(&run.plan, index) else { continue };
            own.add(value);
            baseline
                .and_then(|baseline| baseline.value(&run.plan, index))
                .into_iter()
                .for_each(|first| difference.add(value - first));
        }
        self.losses.resize(run.plan.causes().count(), Moments::default());
        for (sum, cause) in self.losses.iter_mut().zip(run.plan.causes()) {
            sum.add(record.lost(cause.name) as f64);
        }
        record
            .delays
            .iter()
            .for_each(|&(step, count)| *self.delays.entry(step).or_default() += count);
        for (sums, shares) in
            [(&mut self.airtime, &record.airtime), (&mut self.channel_use, &record.channel_use)]
        {
            shares.iter().for_each(|&(node, share)| *sums.entry(node).or_default() += share);
        }
        self.periods.resize(self.periods.len().max(record.periods.len()), Period::default());
        for (sum, own) in self.periods.iter_mut().zip(&record.periods) {
            let add = |a: [u64; 2], b: [u64; 2]| [a[0] + b[0], a[1] + b[1]];
            sum.alive += own.alive;
            (sum.unicasts, sum.receptions) =
                (add(sum.unicasts, own.unicasts), add(sum.receptions, own.receptions));
        }
        if !record.windows.is_empty()
            && self.windows.as_ref().is_none_or(|(seed, _)| run.seed() < *seed)
        {
            self.windows = Some((run.seed(), record.windows.clone()));
        }
        if run.id.point == run.plan.shown_point() {
            self.by_node.add(record);
            if run.seed() == run.plan.seed {
                self.by_node_at_first_seed.add(record);
            }
        }
        self.sent += run.metric("sent").unwrap_or_default();
        if let Some(coverage) = &record.coverage {
            self.add_coverage(coverage);
            self.has_unnamed_misses |=
                run.metric("missed_nodes") > Some(coverage.missed.len() as f64);
        }
        if let Some(RoleUsage { role, counts, shares }) = &record.role_usage {
            self.role = Some(*role);
            self.role_counts.resize(counts.len(), 0.0);
            self.role_counts
                .iter_mut()
                .zip(counts)
                .for_each(|(sum, &count)| *sum += f64::from(count));
            shares
                .iter()
                .for_each(|&(node, share)| *self.role_shares.entry(node).or_default() += share);
        }
    }

    fn add_coverage(&mut self, coverage: &Coverage) {
        self.rings.resize(self.rings.len().max(coverage.rings.len()), HopRing::default());
        for (sum, ring) in self.rings.iter_mut().zip(&coverage.rings) {
            *sum = HopRing {
                nodes: sum.nodes + ring.nodes,
                reached: sum.reached + ring.reached,
                in_zone: sum.in_zone + ring.in_zone,
            };
        }
        self.histogram.iter_mut().zip(coverage.histogram).for_each(|(sum, count)| *sum += count);
        for &(node, neighbour, why, count) in &coverage.causes {
            *self.causes.entry((node, neighbour, why)).or_default() += count;
        }
        self.has_zone |= coverage.has_zone;
        coverage.missed.iter().for_each(|&node| *self.missed.entry(node).or_default() += 1);
    }
}
