//! How long each radio has sent and received.

use hopsim_base::prefetch::prefetch;
use hopsim_base::{NodeId, Time};
use hopsim_proto::Kind;

use crate::outcome::MetricValue;

/// How long the radios have been in use.
pub(crate) struct Airtime {
    /// How long each node has sent, and how long it has spent on frames that it received.
    pub(super) by_node: Vec<[Time; 2]>,
    /// If radios pay for all that they take in: by node, the end of the last such frame or its own.
    busy_until: Option<Vec<Time>>,
    /// By node, as far as any has had one: the contacts that have begun.
    pub(super) contacts: Vec<u32>,
    /// How long all nodes have sent data packets, with the control frames of their exchanges.
    pub(crate) data: Time,
    /// The same for route requests.
    pub(crate) requests: Time,
}

impl Airtime {
    pub(crate) fn new(nodes: usize, overhears: bool) -> Self {
        let (by_node, busy_until) =
            (vec![[Time::ZERO; 2]; nodes], overhears.then(|| vec![Time::ZERO; nodes]));
        Self { by_node, busy_until, contacts: Vec::new(), data: Time::ZERO, requests: Time::ZERO }
    }

    /// Whether a link must tell of all who take in a frame, and not just of its receivers.
    #[inline]
    pub(crate) fn overhears(&self) -> bool {
        self.busy_until.is_some()
    }

    /// Charges all who sense a frame of `sender`. Frames that overlap at a radio cost it only once.
    pub(crate) fn overhear(
        &mut self,
        sender: NodeId,
        sensing: impl Iterator<Item = NodeId>,
        start: Time,
        end: Time,
    ) {
        let Some(busy_until) = &mut self.busy_until else { return };
        busy_until[sender.index()] = busy_until[sender.index()].max(end);
        for node in sensing.map(NodeId::index) {
            self.by_node[node][1] += end - busy_until[node].max(start);
            busy_until[node] = busy_until[node].max(end);
        }
    }

    /// The same for a link on which frames never disturb each other.
    pub(crate) fn overhear_whole(&mut self, in_range: impl Iterator<Item = NodeId>, time: Time) {
        if self.overhears() {
            in_range.for_each(|node| self.by_node[node.index()][1] += time);
        }
    }

    #[inline]
    pub(crate) fn prefetch(&self, node: NodeId) {
        prefetch(&self.by_node[node.index()]);
    }

    /// Adds a frame that was sent for the sake of a packet of this `kind`.
    #[inline]
    pub(crate) fn add(&mut self, sender: NodeId, receivers: &[NodeId], time: Time, kind: Kind) {
        self.by_node[sender.index()][0] += time;
        if !self.overhears() {
            receivers.iter().for_each(|node| self.by_node[node.index()][1] += time);
        }
        self.data += if kind == Kind::Data { time } else { Time::ZERO };
        self.requests += if kind == Kind::Request { time } else { Time::ZERO };
    }

    pub(crate) fn add_contact(&mut self, ends: [NodeId; 2]) {
        self.contacts.resize(self.by_node.len(), 0);
        ends.iter().for_each(|end| self.contacts[end.index()] += 1);
    }

    /// The metrics by kind of packet, in a run with so many network-wide requests.
    pub(crate) fn metrics(&self, wide_requests: f64) -> [(&'static str, MetricValue); 2] {
        [
            ("data_airtime_s", MetricValue::Real(Some(self.data.as_secs_f64()))),
            (
                "airtime_per_wide_request_s",
                MetricValue::ratio(self.requests.as_secs_f64(), wide_requests),
            ),
        ]
    }
}
