//! DSR's parameters, and the settled form that its nodes share.

use hopsim_base::Time;
use hopsim_base::params::{Invalid, Params, ensure};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::preset::Rules;
use crate::Setting;
use crate::route::Preset;

/// An option's length is one byte, which leaves room for a route of so many nodes.
const LONGEST_ROUTE: u8 = 64;

/// The longest time that a scenario can give.
const FOR_EVER: Time = Time::from_secs(1_000_000_000);

/// Dynamic Source Routing (RFC 4728).
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct DsrParams {
    /// Whose constants and rules to start from: "rfc" or "ns-2".
    preset: Preset,
    /// The relay strategy that spreads route requests, as in { name = "core" }.
    #[schemars(schema_with = "crate::route::discovery_schema")]
    pub(crate) discovery: toml::Value,
    /// A carrying protocol that takes over each message that cannot be routed, as in
    /// { name = "epidemic" }. Default: none.
    #[schemars(schema_with = "crate::route::fallback_schema")]
    pub(crate) fallback: Option<toml::Value>,
    /// How long a cached route lasts after it was last learnt or used.
    pub(super) cache_timeout: Time,
    /// How many routes a node keeps of those that it asked for or has used.
    pub(super) primary_routes: u16,
    /// How many it keeps of those that it learnt in passing.
    pub(super) secondary_routes: u16,
    /// The most nodes in a route, both ends included.
    pub(super) max_route: u8,
    /// How long the neighbours get to answer before a request goes to all. 0 skips them.
    pub(super) nonprop_request_timeout: Time,
    /// The first wait for a reply from the whole network.
    pub(super) request_period: Time,
    /// Each wait is this many times the last.
    pub(super) backoff: u8,
    /// The longest wait.
    pub(super) max_request_period: Time,
    /// Network-wide requests after the first, before giving up.
    pub(super) max_request_retries: u16,
    /// Nodes answer requests from their caches.
    pub(super) cached_replies: bool,
    /// Such a reply waits this long for each hop of its route, and is dropped if a route as short
    /// is heard in use. Default: jitter.
    reply_holdoff: Option<Time>,
    /// A node that overhears a packet which would reach it later tells the source the shorter way.
    pub(super) gratuitous_reply: bool,
    /// Nodes learn routes and errors from packets between others.
    pub(super) promiscuous: bool,
    /// Once a route has been set up, packets carry a flow's id in place of it.
    pub(super) flow_state: bool,
    /// How often a packet may be given another route after a break, up to 15.
    pub(super) max_salvage: u8,
    /// How many messages may wait for a route.
    pub(super) buffer_messages: u32,
    /// How long each may wait.
    pub(super) buffer_timeout: Time,
    /// Buffered messages leave this far apart. Default: jitter.
    release_gap: Option<Time>,
    /// Relayed requests and the destination's replies wait a random time up to this. Default:
    /// 10 ms, or 0 on the ideal link.
    jitter: Option<Time>,
}

impl Default for DsrParams {
    /// RFC 4728, section 9. It leaves the sizes open, and those are ns-2's.
    fn default() -> Self {
        Self {
            preset: Preset::Rfc,
            discovery: "flood".into(),
            fallback: None,
            cache_timeout: Time::from_secs(300),
            primary_routes: 30,
            secondary_routes: 64,
            max_route: LONGEST_ROUTE,
            nonprop_request_timeout: Time::from_millis(30),
            request_period: Time::from_millis(500),
            backoff: 2,
            max_request_period: Time::from_secs(10),
            max_request_retries: 16,
            cached_replies: true,
            reply_holdoff: None,
            gratuitous_reply: true,
            promiscuous: true,
            flow_state: false,
            max_salvage: 15,
            buffer_messages: 64,
            buffer_timeout: Time::from_secs(30),
            release_gap: None,
            jitter: None,
        }
    }
}

impl Params for DsrParams {
    fn presets() -> Vec<(&'static str, Self)> {
        let ns2 = Self {
            preset: Preset::Ns2,
            cache_timeout: FOR_EVER,
            max_route: 16,
            backoff: 4,
            flow_state: true,
            max_request_retries: u16::MAX,
            reply_holdoff: Some(Time::ZERO),
            release_gap: Some(Time::from_millis(30)),
            ..Self::default()
        };
        vec![("ns-2", ns2)]
    }
}

impl DsrParams {
    pub(crate) fn check(&self) -> Result<(), Invalid> {
        let times = [
            ("cache_timeout", self.cache_timeout),
            ("request_period", self.request_period),
            ("max_request_period", self.max_request_period),
            ("buffer_timeout", self.buffer_timeout),
        ];
        for (key, time) in times {
            ensure(time >= Time::from_millis(1), key, "at least 1 ms")?;
        }
        let counts = [
            ("primary_routes", self.primary_routes.into()),
            ("secondary_routes", self.secondary_routes.into()),
            ("backoff", self.backoff.into()),
            ("buffer_messages", self.buffer_messages),
        ];
        for (key, count) in counts {
            ensure(count > 0, key, "at least 1")?;
        }
        ensure((2..=LONGEST_ROUTE).contains(&self.max_route), "max_route", "from 2 to 64")?;
        ensure(self.max_salvage <= 15, "max_salvage", "at most 15")
    }
}

/// The parameters, with every derived default worked out.
pub(super) struct Config {
    pub(super) params: DsrParams,
    pub(super) rules: Rules,
    pub(super) jitter: Time,
    pub(super) reply_holdoff: Time,
    pub(super) release_gap: Time,
    /// How many there are, in a simulation.
    pub(super) nodes: Option<u32>,
}

impl Config {
    pub(super) fn new(params: &DsrParams, setting: &Setting) -> Self {
        let jitter = params.jitter.unwrap_or(setting.jitter);
        let [reply_holdoff, release_gap] =
            [params.reply_holdoff, params.release_gap].map(|time| time.unwrap_or(jitter));
        Self {
            params: params.clone(),
            rules: Rules::of(params.preset),
            jitter,
            reply_holdoff,
            release_gap,
            nodes: setting.count,
        }
    }

    /// A route that never expires has no age, so the fresher of two is not preferred.
    pub(super) fn cache_timeout(&self) -> Time {
        if self.params.cache_timeout == FOR_EVER { Time::NEVER } else { self.params.cache_timeout }
    }

    /// The most nodes that may follow the first on a route.
    pub(super) fn max_hops(&self) -> usize {
        usize::from(self.params.max_route) - 1
    }
}
