//! What one run measured, as plain data.

use hopsim_base::{NodeId, Time};
use hopsim_proto::{Loss, MissReason, Role};
use serde::{Deserialize, Serialize};

/// Every metric, in the order in which results list them.
const METRIC_NAMES: &[&str] = &[
    // Unicast messages.
    "sent",
    "delivered",
    "pending",
    "delivery",
    "delay_mean_s",
    "delay_median_s",
    "delay_p95_s",
    "delay_max_s",
    "hops_mean",
    "hops_max",
    "route_stretch",
    "throughput_kbps",
    "goodput",
    "acknowledged",
    "ack_delay_mean_s",
    // Transmissions.
    "data_tx",
    "control_tx",
    "transmissions",
    "control_bytes",
    "routing_load",
    "request_tx",
    "reply_tx",
    "error_tx",
    "beacon_tx",
    // Broadcasts.
    "broadcasts",
    "reach",
    "band_reach",
    "zone_reach",
    "survival",
    "missed_nodes",
    "tx_per_broadcast",
    "broadcast_delay_mean_s",
    "broadcast_delay_last_s",
    "broadcast_stretch",
    "late_relays",
    "delayed_relays",
    // What protocols report, and their overhead.
    "goodput_predicted",
    "retries",
    "requests",
    "tx_per_request",
    "beacons_piggybacked",
    "byte_overhead",
    "core_size",
    "flooders",
    // Store-and-forward buffers.
    "dead_messages",
    "dead_copies",
    "dead_lifetime_s",
    "live_messages",
    "live_copies",
    "copies_max",
    // Energy and airtime.
    "energy_mean_j",
    "energy_max_j",
    "airtime_s",
    "airtime_mean",
    "airtime_max",
    // Link models.
    "mac_frames",
    "mac_unanswered",
    "mac_declined",
    "contacts",
    "transfers_aborted",
    "collisions",
    "collided",
    // Later additions go at the end, so that no column of a CSV file moves past another.
    "wide_requests",
    "tx_per_wide_request",
    "data_airtime_s",
    "airtime_per_wide_request_s",
    "dead_nodes",
    "first_death_s",
    "overdrawn_nodes",
    "jitter_s",
    "tcp_goodput_kbps",
    "tcp_retransmissions",
    "tcp_timeouts",
    "tcp_rtt_mean_s",
    "tcp_fairness",
    // Copies that are carried.
    "transfers",
    "overhead_ratio",
    "copies_dropped",
    // The LoRa channel.
    "channel_use_mean",
    "channel_use_max",
];

/// One measured value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum MetricValue {
    /// How often something happened.
    Count(u64),
    /// A measure, or `None` where it is undefined, as the delay is when nothing arrives.
    Real(Option<f64>),
}

impl MetricValue {
    /// The value, if it is defined.
    pub fn value(self) -> Option<f64> {
        match self {
            Self::Count(count) => Some(count as f64),
            Self::Real(value) => value,
        }
    }

    pub(crate) fn ratio(top: f64, bottom: f64) -> Self {
        Self::Real((bottom > 0.0).then(|| top / bottom))
    }
}

/// What one run measured.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    /// Every metric by name. All runs have the same names in the same order.
    pub metrics: Vec<(&'static str, MetricValue)>,
    /// The unicast messages lost, for each reason that has any.
    pub losses: Vec<(Loss, u64)>,
    /// The sum of each metric that the protocol has named itself.
    pub own_metrics: Vec<(&'static str, f64)>,
    /// The same as `losses`, for the reasons that the protocol has named itself.
    pub own_losses: Vec<(&'static str, u64)>,
    /// A histogram of delays: each bin's upper bound, in rising order, and its number of messages.
    pub delays: Vec<(Time, u64)>,
    /// Whom its broadcasts reached, if it had any.
    pub coverage: Option<Coverage>,
    /// Who had the protocol's role, if it has one.
    pub role_usage: Option<RoleUsage>,
    /// On the LoRa link, by node: the share of the run for which it sent.
    pub airtime: Vec<f64>,
    /// The same for which it sent or heard frames.
    pub channel_use: Vec<f64>,
    /// If nodes could go off: the run in equal periods.
    pub periods: Vec<Period>,
    /// Its TCP connections.
    pub connections: Vec<ConnectionResult>,
}

/// What one TCP connection did.
#[derive(Clone, Debug, PartialEq)]
pub struct ConnectionResult {
    /// The node that sent the data.
    pub source: NodeId,
    /// The node that it was for.
    pub destination: NodeId,
    /// The payload that arrived, each byte counted once.
    pub bytes: u64,
    /// From its first send until its last byte arrived, or else the run ended.
    pub active: [Time; 2],
    /// The segments that were sent again.
    pub retransmissions: u64,
    /// The sum of the round trips that the sender measured, in seconds, and their number.
    pub round_trips: (f64, u64),
    /// For the first few connections: the congestion window at the end of each of some equal periods.
    pub windows: Vec<f32>,
}

impl ConnectionResult {
    /// Its own goodput, if it started.
    pub fn goodput_kbps(&self) -> Option<f64> {
        Self::joint_goodput_kbps(&[self])
    }

    /// The goodput of some `connections` together, over the time for which any was active.
    pub fn joint_goodput_kbps(connections: &[&Self]) -> Option<f64> {
        let mut spans = Vec::from_iter(connections.iter().map(|connection| connection.active));
        spans.sort_unstable();
        let (mut active, mut covered_until) = (Time::ZERO, Time::ZERO);
        for [start, end] in spans {
            active += end - start.max(covered_until);
            covered_until = covered_until.max(end);
        }
        let bytes: u64 = connections.iter().map(|connection| connection.bytes).sum();
        (active > Time::ZERO).then(|| bytes as f64 * 8.0 / 1e3 / active.as_secs_f64())
    }
}

/// One part of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Period {
    /// The nodes that were on in the middle of it.
    pub alive: u64,
    /// The unicast messages that were made in it, and how many of those ever arrived.
    pub unicasts: [u64; 2],
    /// The receptions that its broadcasts could have had, and how many they did.
    pub receptions: [u64; 2],
}

/// Which nodes had a role in one run.
#[derive(Clone, Debug, PartialEq)]
pub struct RoleUsage {
    /// The role.
    pub role: Role,
    /// How many had it at each of some evenly spaced times.
    pub counts: Vec<u32>,
    /// By node: the share of the time for which it had it, from when any node first did.
    pub shares: Vec<f64>,
}

/// The most nodes that a run names as missed.
pub const MAX_MISSED: usize = 1000;
/// The most nodes of a LoRa mesh whose broadcasts are tallied node by node.
pub const MAX_TALLIED: usize = 10_000;

/// Whom a run's broadcasts reached.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Coverage {
    /// By hops from the source, starting at 1.
    pub rings: Vec<HopRing>,
    /// How many broadcasts reached under a tenth of the nodes, under two tenths, and so on.
    pub histogram: [u64; 10],
    /// The first of the nodes that missed a broadcast.
    pub missed: Vec<NodeId>,
    /// Why they did, the commonest first. Large worlds have none.
    pub causes: Vec<MissCause>,
    /// Whether the protocol has zones.
    pub has_zone: bool,
    /// By node, in a LoRa mesh of up to [`MAX_TALLIED`] nodes.
    pub tallies: Vec<NodeTally>,
    /// There, the commonest few causes of each node.
    pub node_causes: Vec<MissCause>,
}

/// How broadcasts fared from one node, and to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct NodeTally {
    /// Its own broadcasts.
    pub sent: u64,
    /// The nodes that those reached, summed.
    pub reached: u64,
    /// The others' broadcasts that it got.
    pub received: u64,
    /// Those that it did not.
    pub missed: u64,
    /// Those of the missed that none of its neighbours had, while it was on.
    pub stranded: u64,
}

/// One reason for which a node missed broadcasts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MissCause {
    /// The node that missed them.
    pub node: NodeId,
    /// A neighbour that had them, if one did.
    pub neighbour: Option<NodeId>,
    /// Why they did not come from there.
    pub why: MissReason,
    /// How many there were.
    pub count: u64,
}

/// The nodes at one distance from the source, summed over broadcasts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct HopRing {
    /// How many there were.
    pub nodes: u64,
    /// How many got the broadcast.
    pub reached: u64,
    /// How many lay in the zone of a node that did.
    pub in_zone: u64,
}

impl Outcome {
    /// The names of every run's metrics.
    pub fn names() -> Vec<&'static str> {
        METRIC_NAMES.to_vec()
    }

    /// Fills in the metrics that this run did not measure as undefined, so that all runs have the same.
    pub(crate) fn with_all_metrics(self) -> Self {
        let mut metrics =
            Vec::from_iter(METRIC_NAMES.iter().map(|&name| (name, MetricValue::Real(None))));
        // Most come in order, so the search starts where the last one ended.
        let mut last = 0;
        for (name, value) in self.metrics {
            let mut places = (last..metrics.len()).chain(0..last);
            last = places.find(|&place| metrics[place].0 == name).expect("a name in METRIC_NAMES");
            metrics[last].1 = value;
        }
        Self { metrics, ..self }
    }

    /// The metric called `name`, if there is one and it is defined.
    pub fn metric(&self, name: &str) -> Option<f64> {
        self.metrics.iter().find(|(known, _)| *known == name)?.1.value()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn joint_goodput_counts_each_second_once() {
        let during = |span: [u64; 2]| ConnectionResult {
            source: NodeId(0),
            destination: NodeId(1),
            bytes: 1000,
            active: span.map(Time::from_secs),
            retransmissions: 0,
            round_trips: (0.0, 0),
            windows: Vec::new(),
        };
        let [a, b, c] = [[0, 2], [10, 11], [1, 3]].map(during);
        assert_eq!(ConnectionResult::joint_goodput_kbps(&[&a, &b, &c]), Some(24.0 / 4.0));
    }
}
