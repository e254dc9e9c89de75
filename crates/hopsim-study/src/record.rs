//! The results of one run.

use std::sync::Arc;

use hopsim_proto::{Loss, MissReason, Role};
use hopsim_sim::{HopRing, MetricValue, MissCause, NodeTally, Outcome, Period};
use hopsim_world::IdMap;
use serde::{Deserialize, Serialize};

use crate::plan::{Plan, RunId};

/// A run's outcome with the user's ids. Result folders store it, so its fields may only grow.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Record {
    /// In the order of the plan's metrics.
    pub(crate) values: Vec<MetricValue>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) losses: Vec<(Loss, u64)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) own_metrics: Vec<(String, Option<f64>)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) own_losses: Vec<(String, u64)>,
    /// Steps of delay in nanoseconds, and the messages at each.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) delays: Vec<(u64, u64)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) coverage: Option<Coverage>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[serde(rename = "service")]
    pub(crate) role_usage: Option<RoleUsage>,
    /// Each node's share of the run on the air.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) airtime: Vec<(u64, f64)>,
    /// The same for which it sent or heard frames.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) channel_use: Vec<(u64, f64)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) periods: Vec<Period>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) windows: Vec<Window>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) nodes: Option<Vec<NodeRow>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) flows: Option<Vec<FlowRow>>,
}

/// See [`hopsim_sim::Coverage`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Coverage {
    pub(crate) rings: Vec<HopRing>,
    pub(crate) histogram: [u64; 10],
    pub(crate) missed: Vec<u64>,
    #[serde(default)]
    pub(crate) causes: Vec<Miss>,
    pub(crate) has_zone: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) tallies: Vec<(u64, NodeTally)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) node_causes: Vec<Miss>,
}

/// A node, its neighbour, why nothing came from there, and how often.
pub(crate) type Miss = (u64, Option<u64>, MissReason, u64);

/// See [`hopsim_sim::RoleUsage`]. Nodes that never had the role are left out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RoleUsage {
    pub(crate) role: Role,
    pub(crate) counts: Vec<u32>,
    pub(crate) shares: Vec<(u64, f64)>,
}

/// The congestion window of one TCP connection, at the end of each of some equal periods.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Window {
    pub(crate) source: u64,
    pub(crate) destination: u64,
    pub(crate) segments: Vec<f32>,
}

/// Which tables are wanted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tables {
    /// A row for each node.
    pub nodes: bool,
    /// A row for each source and destination.
    pub flows: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct NodeRow {
    pub(crate) id: u64,
    /// Filled in for output, from the plan.
    pub(crate) name: Option<String>,
    pub(crate) created: u64,
    pub(crate) received: u64,
    pub(crate) data_tx: u64,
    pub(crate) relayed: u64,
    pub(crate) control_tx: u64,
    pub(crate) dropped: u64,
    pub(crate) broadcasts_missed: u64,
    pub(crate) role_share: Option<f64>,
    pub(crate) airtime_s: Option<f64>,
    pub(crate) energy_j: Option<f64>,
    pub(crate) collisions: Option<u64>,
    pub(crate) off_s: Option<f64>,
    pub(crate) death_s: Option<f64>,
    pub(crate) behaviour: Option<Loss>,
    pub(crate) channel_use: Option<f64>,
    pub(crate) channel_use_peak: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct FlowRow {
    pub(crate) source: u64,
    /// `None` for its broadcasts.
    pub(crate) destination: Option<u64>,
    pub(crate) sent: u64,
    pub(crate) delivered: u64,
    pub(crate) data_tx: u64,
    pub(crate) delay_mean_s: Option<f64>,
    pub(crate) hops_mean: Option<f64>,
    pub(crate) jitter_s: Option<f64>,
    pub(crate) tcp_goodput_kbps: Option<f64>,
    pub(crate) tcp_retransmissions: Option<u64>,
    pub(crate) tcp_rtt_mean_s: Option<f64>,
    /// Filled in for output, from the plan.
    pub(crate) source_name: Option<String>,
    pub(crate) destination_name: Option<String>,
}

impl Tables {
    /// Whether these include all of `other`.
    pub(crate) fn cover(self, other: Self) -> bool {
        self.nodes >= other.nodes && self.flows >= other.flows
    }
}

/// Values by node, each with its node's id.
fn by_id<T>(values: Vec<T>, names: &IdMap) -> Vec<(u64, T)> {
    (0..).zip(values).map(|(node, value)| (names.of(hopsim_base::NodeId(node)), value)).collect()
}

impl Record {
    pub(crate) fn new(outcome: Outcome, names: &IdMap) -> Self {
        let miss = |MissCause { node, neighbour, why, count }| {
            (names.of(node), neighbour.map(|node| names.of(node)), why, count)
        };
        let coverage = outcome.coverage.map(|coverage| Coverage {
            rings: coverage.rings,
            histogram: coverage.histogram,
            causes: coverage.causes.into_iter().map(miss).collect(),
            missed: coverage.missed.into_iter().map(|node| names.of(node)).collect(),
            has_zone: coverage.has_zone,
            tallies: by_id(coverage.tallies, names),
            node_causes: coverage.node_causes.into_iter().map(miss).collect(),
        });
        let role_usage =
            outcome.role_usage.map(|hopsim_sim::RoleUsage { role, counts, shares }| {
                let shares = (0..)
                    .map(|node| names.of(hopsim_base::NodeId(node)))
                    .take(shares.len())
                    .zip(shares);
                RoleUsage { role, counts, shares: shares.filter(|share| share.1 > 0.0).collect() }
            });
        let sampled =
            outcome.connections.into_iter().filter(|connection| !connection.windows.is_empty());
        let windows = sampled.map(|connection| Window {
            source: names.of(connection.source),
            destination: names.of(connection.destination),
            segments: connection.windows,
        });
        Self {
            windows: windows.collect(),
            values: outcome.metrics.into_iter().map(|metric| metric.1).collect(),
            losses: outcome.losses,
            own_metrics: outcome
                .own_metrics
                .iter()
                .map(|&(name, sum)| (name.to_owned(), sum.is_finite().then_some(sum)))
                .collect(),
            own_losses: outcome
                .own_losses
                .iter()
                .map(|&(name, count)| (name.to_owned(), count))
                .collect(),
            delays: outcome
                .delays
                .into_iter()
                .map(|(step, count)| (step.as_nanos(), count))
                .collect(),
            coverage,
            role_usage,
            airtime: by_id(outcome.airtime, names),
            channel_use: by_id(outcome.channel_use, names),
            periods: outcome.periods,
            nodes: None,
            flows: None,
        }
    }

    /// The metric at this `place` among those of the `plan`.
    pub(crate) fn figure(&self, plan: &Plan, place: usize) -> MetricValue {
        let Some(own) = place.checked_sub(plan.metrics.len()) else {
            return self.values.get(place).copied().unwrap_or(MetricValue::Real(None));
        };
        let found = self.own_metrics.iter().find(|metric| metric.0 == plan.own_metrics[own].0);
        MetricValue::Real(found.and_then(|metric| metric.1))
    }

    pub(crate) fn value(&self, plan: &Plan, place: usize) -> Option<f64> {
        self.figure(plan, place).value()
    }

    /// The messages lost for the reason of each name that has any.
    pub(crate) fn named_losses(&self) -> impl Iterator<Item = (&str, u64)> {
        let common = self.losses.iter().map(|&(why, count)| (why.name(), count));
        common.chain(self.own_losses.iter().map(|(name, count)| (name.as_str(), *count)))
    }

    pub(crate) fn lost(&self, reason: &str) -> u64 {
        self.named_losses().find(|loss| loss.0 == reason).map_or(0, |loss| loss.1)
    }
}

/// One protocol at one seed.
#[derive(Clone, Debug)]
pub struct RunResult {
    pub(crate) plan: Arc<Plan>,
    pub(crate) id: RunId,
    pub(crate) record: Record,
}

impl RunResult {
    /// The protocol's label.
    pub fn protocol(&self) -> &str {
        &self.plan.points[self.id.point].labels[self.id.protocol]
    }

    /// The run's seed.
    pub fn seed(&self) -> u64 {
        self.id.seed
    }

    /// The metric called `name`, if there is one and it is defined in this run.
    pub fn metric(&self, name: &str) -> Option<f64> {
        self.record.value(&self.plan, self.plan.metric(name)?)
    }

    /// The unicast messages lost for this reason.
    pub fn lost(&self, why: Loss) -> u64 {
        self.record.lost(why.name())
    }

    /// The same, for the `reason` of this name, which may be one of the protocol's own.
    pub fn lost_for(&self, reason: &str) -> u64 {
        self.record.lost(reason)
    }

    /// The ids of the nodes that missed a broadcast: the first 1000, if there are more.
    pub fn missed(&self) -> &[u64] {
        self.record.coverage.as_ref().map_or(&[], |coverage| &coverage.missed)
    }
}

/// Runs are equal if their label, seed and results are, whatever else was run beside each.
impl PartialEq for RunResult {
    fn eq(&self, other: &Self) -> bool {
        (self.protocol(), self.seed(), &self.record)
            == (other.protocol(), other.seed(), &other.record)
    }
}
