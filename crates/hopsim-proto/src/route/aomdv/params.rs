//! AOMDV's parameters, and the settled form that its nodes share.

use hopsim_base::Time;
use hopsim_base::params::{Invalid, Params, ensure};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::preset::{Preset, Rules};
use crate::Setting;
use crate::route::aodv::params::{self as aodv, AodvParams, Breaks};

/// Ad hoc On-demand Multipath Distance Vector routing (Marina and Das, 2001).
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AomdvParams {
    /// Whose constants and rules to start from: "paper" or "ns-2".
    preset: Preset,
    /// The relay strategy that spreads route requests, as in { name = "gossip", p = 0.65 }.
    #[schemars(schema_with = "crate::route::discovery_schema")]
    pub(crate) discovery: toml::Value,
    /// A carrying protocol that takes over each message that cannot be routed, as in
    /// { name = "epidemic" }. Default: none.
    #[schemars(schema_with = "crate::route::fallback_schema")]
    pub(crate) fallback: Option<toml::Value>,
    /// What the paths to one destination may not share: any "link", or any "node".
    pub(super) disjoint: Disjoint,
    /// The most paths to one destination.
    pub(super) max_paths: u8,
    /// The most hops by which a path may be longer than the shortest.
    pub(super) max_extra_hops: u8,
    /// How a node learns that a link has broken: "link-layer" or "hello".
    breaks: Breaks,
    /// How long a path lasts after it was found or last used.
    active_route_timeout: Time,
    /// A cautious estimate of the time for one hop.
    node_traversal_time: Time,
    /// The TTL of a network-wide request.
    net_diameter: u8,
    /// The TTL of the first request for a destination. From net_diameter up, it is network-wide.
    ttl_start: u8,
    /// The widest ring; the next request is network-wide.
    ttl_threshold: u8,
    /// Network-wide requests after the first, before giving up.
    rreq_retries: u8,
    /// With breaks = "hello", the mean time between hellos.
    hello_interval: Time,
    /// How many messages may wait for a route.
    buffer_messages: u32,
    /// How long each may wait.
    buffer_timeout: Time,
    /// Relayed requests and errors wait a random time up to this. Default: 10 ms, or 0 on the
    /// ideal link.
    jitter: Option<Time>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Disjoint {
    Link,
    Node,
}

impl Default for AomdvParams {
    fn default() -> Self {
        let aodv = AodvParams::default();
        Self {
            preset: Preset::Paper,
            discovery: aodv.discovery,
            fallback: None,
            disjoint: Disjoint::Link,
            max_paths: 3,
            max_extra_hops: 1,
            breaks: aodv.breaks,
            active_route_timeout: Time::from_secs(10),
            node_traversal_time: aodv.node_traversal_time,
            net_diameter: aodv.net_diameter,
            ttl_start: aodv.ttl_start,
            ttl_threshold: aodv.ttl_threshold,
            rreq_retries: aodv.rreq_retries,
            hello_interval: aodv.hello_interval,
            buffer_messages: aodv.buffer_messages,
            buffer_timeout: aodv.buffer_timeout,
            jitter: None,
        }
    }
}

impl Params for AomdvParams {
    fn presets() -> Vec<(&'static str, Self)> {
        let ns2 = Self {
            preset: Preset::Ns2,
            disjoint: Disjoint::Node,
            breaks: Breaks::Hello,
            node_traversal_time: Time::from_millis(30),
            net_diameter: 30,
            ttl_start: 30,
            ttl_threshold: 8,
            rreq_retries: 3,
            ..Self::default()
        };
        vec![("ns-2", ns2)]
    }
}

impl AomdvParams {
    pub(crate) fn check(&self) -> Result<(), Invalid> {
        ensure(self.max_paths > 0, "max_paths", "at least 1")?;
        let outlasts_hellos =
            self.breaks != Breaks::Hello || self.active_route_timeout > self.hello_interval * 2;
        ensure(outlasts_hellos, "active_route_timeout", "more than twice hello_interval")?;
        self.shared().check()
    }

    /// Those that mean what AODV's do.
    fn shared(&self) -> AodvParams {
        AodvParams {
            breaks: self.breaks,
            active_route_timeout: self.active_route_timeout,
            node_traversal_time: self.node_traversal_time,
            net_diameter: self.net_diameter,
            ttl_start: self.ttl_start,
            ttl_threshold: self.ttl_threshold,
            rreq_retries: self.rreq_retries,
            hello_interval: self.hello_interval,
            buffer_messages: self.buffer_messages,
            buffer_timeout: self.buffer_timeout,
            jitter: self.jitter,
            ..AodvParams::default()
        }
    }
}

pub(super) struct Config {
    pub(super) params: AomdvParams,
    pub(super) rules: Rules,
    pub(super) aodv: aodv::Config,
}

impl Config {
    pub(super) fn new(params: &AomdvParams, setting: &Setting) -> Self {
        let (rules, mut aodv) =
            (params.preset.rules(), aodv::Config::new(&params.shared(), setting));
        aodv.search = rules.search;
        if rules.has_no_rate_limits {
            (aodv.params.rreq_ratelimit, aodv.params.rerr_ratelimit) = (0, 0);
        }
        Self { params: params.clone(), rules, aodv }
    }
}
