//! AODV's parameters, and the settled form that its nodes share.

use hopsim_base::Time;
use hopsim_base::params::{Invalid, Params, ensure};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::preset::{Rules, SearchRules, rules};
use crate::Setting;
use crate::route::Preset;

/// Ad hoc On-Demand Distance Vector routing (RFC 3561).
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AodvParams {
    /// Whose constants and rules to start from: "rfc" or "ns-2".
    pub(crate) preset: Preset,
    /// The relay strategy that spreads route requests, as in { name = "gossip", p = 0.65 }.
    #[schemars(schema_with = "crate::route::discovery_schema")]
    pub(crate) discovery: toml::Value,
    /// A carrying protocol that takes over each message that cannot be routed, as in
    /// { name = "epidemic" }. Default: none.
    #[schemars(schema_with = "crate::route::fallback_schema")]
    pub(crate) fallback: Option<toml::Value>,
    /// How a node learns that a link has broken: "link-layer" or "hello".
    pub(crate) breaks: Breaks,
    /// How long a route lasts after its last use.
    pub(crate) active_route_timeout: Time,
    /// The lifetime in a destination's reply. Default: 2 active_route_timeout.
    pub(crate) my_route_timeout: Option<Time>,
    /// How long a broken route's sequence number is kept. Default: 5 times the larger of
    /// active_route_timeout and hello_interval.
    pub(crate) delete_period: Option<Time>,
    /// A cautious estimate of the time for one hop.
    pub(crate) node_traversal_time: Time,
    /// The TTL of a network-wide request.
    pub(crate) net_diameter: u8,
    /// The TTL of the first request for a destination. From net_diameter up, it is network-wide.
    pub(crate) ttl_start: u8,
    /// How much each ring is wider than the last.
    pub(crate) ttl_increment: u8,
    /// The widest ring; the next request is network-wide.
    pub(crate) ttl_threshold: u8,
    /// Network-wide requests after the first, before giving up.
    pub(crate) rreq_retries: u8,
    /// The most requests a node starts in a second. 0 is no limit.
    pub(crate) rreq_ratelimit: u32,
    /// The most errors a node sends in a second. 0 is no limit.
    pub(crate) rerr_ratelimit: u32,
    /// Only the destination may reply (the D flag).
    pub(crate) destination_only: bool,
    /// A node that replies for the destination also tells it the way back (the G flag).
    pub(crate) gratuitous_reply: bool,
    /// A relay that loses its next hop looks for a new route itself.
    pub(crate) local_repair: bool,
    /// Over the core: a message whose next hop fails goes on from core node to core node.
    /// Default: true.
    pub(crate) salvage: Option<bool>,
    /// Replies must be acknowledged (the A flag). Default: only with breaks = "hello".
    pub(crate) reply_ack: Option<bool>,
    /// How long requests are ignored from a neighbour that a reply did not reach. 0 is never.
    /// Default: 2 rreq_retries node_traversal_time net_diameter.
    pub(crate) blacklist_timeout: Option<Time>,
    /// With breaks = "hello", the time between hellos.
    pub(crate) hello_interval: Time,
    /// With breaks = "hello", the silent intervals after which a link counts as broken.
    pub(crate) allowed_hello_loss: u32,
    /// How many messages may wait for a route.
    pub(crate) buffer_messages: u32,
    /// How long each may wait.
    pub(crate) buffer_timeout: Time,
    /// Relayed requests and errors wait a random time up to this, and buffered messages leave
    /// this far apart. Default: 10 ms, or 0 on the ideal link.
    pub(crate) jitter: Option<Time>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Breaks {
    LinkLayer,
    Hello,
}

impl Default for AodvParams {
    /// RFC 3561, section 10.
    fn default() -> Self {
        Self {
            preset: Preset::Rfc,
            discovery: "flood".into(),
            fallback: None,
            breaks: Breaks::LinkLayer,
            active_route_timeout: Time::from_secs(3),
            my_route_timeout: None,
            delete_period: None,
            node_traversal_time: Time::from_millis(40),
            net_diameter: 35,
            ttl_start: 1,
            ttl_increment: 2,
            ttl_threshold: 7,
            rreq_retries: 2,
            rreq_ratelimit: 10,
            rerr_ratelimit: 10,
            destination_only: false,
            gratuitous_reply: false,
            local_repair: false,
            salvage: None,
            reply_ack: None,
            blacklist_timeout: None,
            hello_interval: Time::from_secs(1),
            allowed_hello_loss: 2,
            buffer_messages: 64,
            buffer_timeout: Time::from_secs(30),
            jitter: None,
        }
    }
}

impl Params for AodvParams {
    fn presets() -> Vec<(&'static str, Self)> {
        let ns2 = Self {
            preset: Preset::Ns2,
            active_route_timeout: Time::from_secs(10),
            my_route_timeout: Some(Time::from_secs(10)),
            delete_period: Some(Time::from_secs(1_000_000_000)),
            node_traversal_time: Time::from_millis(30),
            net_diameter: 30,
            ttl_start: 30,
            ttl_threshold: 8,
            rreq_retries: 3,
            local_repair: true,
            rreq_ratelimit: 0,
            rerr_ratelimit: 0,
            blacklist_timeout: Some(Time::ZERO),
            ..Self::default()
        };
        vec![("ns-2", ns2)]
    }
}

impl AodvParams {
    pub(crate) fn check(&self) -> Result<(), Invalid> {
        let times = [
            ("active_route_timeout", Some(self.active_route_timeout)),
            ("my_route_timeout", self.my_route_timeout),
            ("node_traversal_time", Some(self.node_traversal_time)),
            ("hello_interval", Some(self.hello_interval)),
            ("buffer_timeout", Some(self.buffer_timeout)),
        ];
        for (key, time) in times {
            ensure(time.is_none_or(|time| time >= Time::from_millis(1)), key, "at least 1 ms")?;
        }
        let defaults = Self::default();
        let hello_keys = [
            ("hello_interval", self.hello_interval != defaults.hello_interval),
            ("allowed_hello_loss", self.allowed_hello_loss != defaults.allowed_hello_loss),
        ];
        for (key, is_set) in hello_keys {
            ensure(
                !is_set || self.breaks == Breaks::Hello,
                key,
                "left out unless breaks = \"hello\"",
            )?;
        }
        ensure(
            self.breaks != Breaks::Hello
                || self.active_route_timeout > self.hello_interval * self.allowed_hello_loss,
            "active_route_timeout",
            "more than allowed_hello_loss × hello_interval",
        )?;
        let counts = [
            ("net_diameter", self.net_diameter.into()),
            ("ttl_start", self.ttl_start.into()),
            ("ttl_increment", self.ttl_increment.into()),
            ("allowed_hello_loss", self.allowed_hello_loss),
            ("buffer_messages", self.buffer_messages),
        ];
        counts.into_iter().try_for_each(|(key, count)| ensure(count > 0, key, "at least 1"))
    }
}

/// The parameters, with every derived default worked out.
pub(crate) struct Config {
    pub(crate) params: AodvParams,
    pub(crate) search: SearchRules,
    pub(super) rules: Rules,
    pub(crate) my_route_timeout: Time,
    pub(crate) delete_period: Time,
    pub(crate) net_traversal_time: Time,
    pub(crate) blacklist_timeout: Time,
    pub(crate) hello_timeout: Time,
    pub(crate) jitter: Time,
    pub(crate) reply_ack: bool,
    pub(crate) is_real: bool,
}

impl Config {
    pub(crate) fn new(params: &AodvParams, setting: &Setting) -> Self {
        let net_traversal_time = params.node_traversal_time * 2 * params.net_diameter.into();
        let longest_lease = params.active_route_timeout.max(params.hello_interval);
        let (search, rules) = rules(params.preset);
        Self {
            params: params.clone(),
            search,
            rules,
            my_route_timeout: params.my_route_timeout.unwrap_or(params.active_route_timeout * 2),
            delete_period: params.delete_period.unwrap_or(longest_lease * 5),
            net_traversal_time,
            blacklist_timeout: params
                .blacklist_timeout
                .unwrap_or(net_traversal_time * params.rreq_retries.into()),
            hello_timeout: params.hello_interval * params.allowed_hello_loss,
            jitter: params.jitter.unwrap_or(setting.jitter),
            reply_ack: params.reply_ack.unwrap_or(params.breaks == Breaks::Hello),
            is_real: setting.resumes_at.is_some(),
        }
    }

    /// The IP TTL that data starts with: the usual one, unless the network is wider.
    pub(crate) fn data_ttl(&self) -> u32 {
        const USUAL: u32 = 64;
        USUAL.max(self.params.net_diameter.into())
    }

    pub(crate) fn max_repair_ttl(&self) -> u32 {
        u32::from(self.params.net_diameter) * 3 / 10
    }

    pub(crate) fn uses_hellos(&self) -> bool {
        self.params.breaks == Breaks::Hello
    }

    pub(crate) fn path_discovery_time(&self) -> Time {
        self.search.request_life.unwrap_or(self.net_traversal_time * 2)
    }

    /// How long the route back to a request's source lasts, `hops` away from it (section 6.5).
    pub(crate) fn reverse_route_life(&self, hops: u32) -> Time {
        let way_left = self.net_traversal_time * 2 - self.params.node_traversal_time * 2 * hops;
        self.search.request_life.unwrap_or(way_left)
    }

    /// What the strategy that spreads requests may assume.
    pub(crate) fn strategy_setting(&self, setting: &Setting) -> Setting {
        let mut setting = setting.for_requests();
        (setting.hop_time, setting.jitter) = (self.params.node_traversal_time, self.jitter);
        setting.memory = self.path_discovery_time().max(setting.least_memory);
        setting
    }
}
