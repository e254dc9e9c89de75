//! A simple model of the energy that each node's radio uses.

use hopsim_base::params::{Invalid, ensure, read};
use hopsim_base::prefetch::prefetch;
use hopsim_base::units::Watts;
use hopsim_base::{NodeId, Time};
use hopsim_proto::Kind;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::outcome::MetricValue;

/// A scenario's `[energy]` section.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct EnergySpec {
    /// The power drawn while sending.
    transmit: Watts,
    /// The power drawn while receiving.
    receive: Watts,
    /// The power drawn for the rest of the time.
    idle: Watts,
    /// The joules that each node starts with.
    battery: Option<f64>,
}

impl Default for EnergySpec {
    /// A 2 Mb/s 802.11 card, as Chen, Jamieson, Balakrishnan and Morris measured it in "Span", 2001.
    /// Idling is left out, since it is the same for every protocol and would hide their differences.
    fn default() -> Self {
        Self { transmit: Watts(1.4), receive: Watts(1.0), idle: Watts(0.0), battery: None }
    }
}

/// What one node's radio did in a run.
#[derive(Clone, Copy, Debug)]
pub struct RadioUsage {
    /// How long it sent.
    pub sending: Time,
    /// The energy that it used.
    pub joules: f64,
    /// The frames that it lost to collisions, on the LoRa link.
    pub collisions: Option<u64>,
}

/// How long the radios have been in use.
pub(crate) struct Airtime {
    /// How long each node has sent, and how long it has spent on frames that it received.
    by_node: Vec<[Time; 2]>,
    /// How long all nodes have sent data packets, with the control frames of their exchanges.
    pub(crate) data: Time,
    /// The same for route requests.
    pub(crate) requests: Time,
}

impl Airtime {
    pub(crate) fn new(nodes: usize) -> Self {
        Self { by_node: vec![[Time::ZERO; 2]; nodes], data: Time::ZERO, requests: Time::ZERO }
    }

    #[inline]
    pub(crate) fn prefetch(&self, node: NodeId) {
        prefetch(&self.by_node[node.index()]);
    }

    /// Adds a frame that was sent for the sake of a packet of this `kind`.
    #[inline]
    pub(crate) fn add(&mut self, sender: NodeId, receivers: &[NodeId], time: Time, kind: Kind) {
        self.by_node[sender.index()][0] += time;
        receivers.iter().for_each(|node| self.by_node[node.index()][1] += time);
        self.data += if kind == Kind::Data { time } else { Time::ZERO };
        self.requests += if kind == Kind::Request { time } else { Time::ZERO };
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

impl EnergySpec {
    /// Reads the section.
    pub fn read(section: &toml::Value) -> Result<Self, Invalid> {
        let spec: Self = read(section)?;
        ensure(
            spec.battery.is_none_or(|joules| joules > 0.0 && joules.is_finite()),
            "battery",
            "a number of joules above 0",
        )?;
        Ok(spec)
    }

    /// Whether nodes have batteries of a known size.
    pub fn has_batteries(&self) -> bool {
        self.battery.is_some()
    }

    fn joules(&self, now: Time, [sent, received]: [Time; 2]) -> f64 {
        let shares =
            [(self.transmit, sent), (self.receive, received), (self.idle, now - sent - received)];
        shares.iter().map(|(power, time)| power.0 * time.as_secs_f64()).sum()
    }

    /// The share of its battery that `node` has left.
    pub(crate) fn level(&self, now: Time, airtime: &Airtime, node: NodeId) -> f64 {
        self.battery.map_or(1.0, |full| {
            (1.0 - self.joules(now, airtime.by_node[node.index()]) / full).max(0.0)
        })
    }

    pub(crate) fn radios(&self, end: Time, airtime: Option<&Airtime>) -> Vec<RadioUsage> {
        let radio = |&times: &[Time; 2]| RadioUsage {
            sending: times[0],
            joules: self.joules(end, times),
            collisions: None,
        };
        airtime.into_iter().flat_map(|airtime| &airtime.by_node).map(radio).collect()
    }
}

pub(crate) fn metrics(end: Time, radios: &[RadioUsage]) -> [(&'static str, MetricValue); 5] {
    let (count, seconds) = (radios.len() as f64, end.as_secs_f64());
    let (used, sending) = (
        || radios.iter().map(|radio| radio.joules),
        || radios.iter().map(|radio| radio.sending.as_secs_f64()),
    );
    [
        ("energy_mean_j", MetricValue::ratio(used().sum(), count)),
        ("energy_max_j", MetricValue::Real(used().reduce(f64::max))),
        ("airtime_s", MetricValue::Real(sending().reduce(|a, b| a + b))),
        ("airtime_mean", MetricValue::ratio(sending().sum(), count * seconds)),
        ("airtime_max", MetricValue::Real(sending().reduce(f64::max).map(|most| most / seconds))),
    ]
}
