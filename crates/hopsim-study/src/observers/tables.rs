//! A run's figures for each node and for each flow.

use std::collections::BTreeMap;

use hopsim_base::{NodeId, Time};
use hopsim_proto::Kind;
use hopsim_sim::{ConnectionResult, Event, Observer, RadioUsage};
use hopsim_world::IdMap;

use crate::record::{FlowRow, NodeRow, Record, Tables};

type Ends = (NodeId, Option<NodeId>);

/// Fills both tables by watching a run.
pub(crate) struct TableRecorder {
    nodes: Vec<NodeRow>,
    /// Until the end, the means are sums.
    flows: BTreeMap<Ends, FlowRow>,
    /// By flow, the delay of its last delivery.
    last_delays: BTreeMap<Ends, f64>,
    /// By message: its ends, when it was made, and whether its addressee has it.
    messages: Vec<(Ends, Time, bool)>,
    /// How many broadcasts there were, and by node how many it made or got.
    broadcasts: (u64, Vec<u64>),
}

impl TableRecorder {
    pub(crate) fn new(nodes: usize) -> Self {
        Self {
            nodes: vec![NodeRow::default(); nodes],
            flows: BTreeMap::new(),
            last_delays: BTreeMap::new(),
            messages: Vec::new(),
            broadcasts: (0, vec![0; nodes]),
        }
    }

    pub(crate) fn add_to(mut self, record: &mut Record, wanted: Tables, ids: &IdMap) {
        for ((row, had), node) in self.nodes.iter_mut().zip(self.broadcasts.1).zip(0..) {
            (row.id, row.broadcasts_missed) =
                (ids.of(NodeId(node)), self.broadcasts.0.saturating_sub(had));
            row.role_share = record.role_usage.as_ref().map(|usage| {
                usage
                    .shares
                    .binary_search_by_key(&row.id, |share| share.0)
                    .map_or(0.0, |index| usage.shares[index].1)
            });
        }
        let finish = |((source, destination), row): (Ends, FlowRow)| FlowRow {
            source: ids.of(source),
            destination: destination.map(|node| ids.of(node)),
            delay_mean_s: row.delay_mean_s.map(|sum| sum / row.delivered as f64),
            hops_mean: row.hops_mean.map(|sum| sum / row.delivered as f64),
            jitter_s: row.jitter_s.map(|sum| sum / (row.delivered - 1) as f64),
            ..row
        };
        record.flows = wanted.flows.then(|| self.flows.into_iter().map(finish).collect());
        record.nodes = wanted.nodes.then_some(self.nodes);
    }
}

impl Observer for TableRecorder {
    fn event(&mut self, now: Time, node: NodeId, message: Option<u64>, event: Event) {
        let row = &mut self.nodes[node.index()];
        match event {
            // Nothing ever happens to the numbers in a gap.
            Event::Created { to, .. } => {
                self.messages.resize(message.unwrap_or(0) as usize + 1, ((node, to), now, false))
            }
            Event::Misbehaves(kind) => row.behaviour = Some(kind),
            _ => {}
        }
        let Some((ends, created, has_arrived)) =
            message.and_then(|number| self.messages.get_mut(number as usize))
        else {
            match event {
                // An acknowledgement of TCP, or its handshake.
                Event::Sent { kind: Kind::Data, .. } => row.data_tx += 1,
                Event::Sent { .. } => row.control_tx += 1,
                _ => {}
            }
            return;
        };
        let (flow, is_broadcast) = (self.flows.entry(*ends).or_default(), ends.1.is_none());
        match event {
            Event::Created { .. } => {
                (row.created, flow.sent) = (row.created + 1, flow.sent + 1);
                self.broadcasts.0 += u64::from(is_broadcast);
                self.broadcasts.1[node.index()] += u64::from(is_broadcast);
            }
            Event::Sent { .. } => {
                (row.data_tx, flow.data_tx) = (row.data_tx + 1, flow.data_tx + 1);
                row.relayed += u64::from(node != ends.0);
            }
            Event::Delivered(hops) if is_broadcast || !std::mem::replace(has_arrived, true) => {
                (row.received, flow.delivered) = (row.received + 1, flow.delivered + 1);
                let delay = (now - *created).as_secs_f64();
                *flow.delay_mean_s.get_or_insert(0.0) += delay;
                if !is_broadcast && let Some(last) = self.last_delays.insert(*ends, delay) {
                    *flow.jitter_s.get_or_insert(0.0) += (delay - last).abs();
                }
                *flow.hops_mean.get_or_insert(0.0) += f64::from(hops);
                self.broadcasts.1[node.index()] += u64::from(is_broadcast);
            }
            Event::Dropped(_) => row.dropped += 1,
            _ => {}
        }
    }

    fn connections(&mut self, connections: &[ConnectionResult]) {
        let mut by_flow = BTreeMap::<Ends, Vec<_>>::new();
        for connection in connections {
            by_flow
                .entry((connection.source, Some(connection.destination)))
                .or_default()
                .push(connection);
        }
        for (ends, own) in by_flow {
            let flow = self.flows.entry(ends).or_default();
            flow.tcp_goodput_kbps = ConnectionResult::joint_goodput_kbps(&own);
            flow.tcp_retransmissions = Some(own.iter().map(|one| one.retransmissions).sum());
            let (seconds, count) = own
                .iter()
                .fold((0.0, 0), |sum, one| (sum.0 + one.round_trips.0, sum.1 + one.round_trips.1));
            flow.tcp_rtt_mean_s = (count > 0).then(|| seconds / count as f64);
        }
    }

    fn end(&mut self, radios: &[RadioUsage]) {
        for (row, radio) in self.nodes.iter_mut().zip(radios) {
            row.collisions = radio.collisions;
            [row.channel_use, row.channel_use_peak] =
                [0, 1].map(|which| Some(radio.channel_use?[which]));
            [row.off_s, row.death_s] =
                [radio.off, radio.death].map(|time| time.map(Time::as_secs_f64));
            (row.airtime_s, row.energy_j) = (Some(radio.sending.as_secs_f64()), Some(radio.joules));
        }
    }
}
