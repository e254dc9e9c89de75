use hopsim_base::Time;
use hopsim_base::params::{Invalid, Params, ensure, knob};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Setting;

/// Nodes elect a small dominating set, the core, and packets cross it by unicasts (Sivakumar,
/// Sinha and Bharghavan, 2003).
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CoreParams {
    /// The time between a node's beacons. Default: 1 s, or 25 hop times if that is longer.
    beacon_interval: Option<Time>,
    /// When a node chooses its dominator: "continuous", at every beacon; or "sticky", only on
    /// losing it or on dominating none but itself.
    pub(super) election: Election,
    /// Nodes with more battery left win the election. It needs `battery` in [energy].
    pub(super) battery: bool,
    /// Nodes take turns of this length in the core: the one that has rested longest wins the
    /// election. Default: no turns.
    pub(super) load_balancing: Option<Time>,
    /// A node sends one unicast, and trusts the rest of its forwarding set to overhear it.
    pub(super) lightweight: bool,
    /// Nodes listen to unicasts between others, and beacons are piggybacked on data.
    pub(super) overhearing: bool,
    /// The MAC refuses a needless copy with a negative CTS. Default: on 802.11, with overhearing.
    mac_support: Option<bool>,
    /// Without mac_support: each copy is first offered in a short packet.
    pub(super) handshake: bool,
    /// Each core node also sends an application's broadcast to the nodes that it dominates.
    pub(super) last_hop: bool,
    /// The most links a packet may cross. Default: no limit.
    hop_limit: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Election {
    Continuous,
    Sticky,
}

impl Default for CoreParams {
    fn default() -> Self {
        Self {
            beacon_interval: None,
            election: Election::Continuous,
            battery: false,
            load_balancing: None,
            lightweight: false,
            overhearing: true,
            mac_support: None,
            handshake: false,
            last_hop: true,
            hop_limit: None,
        }
    }
}

impl Params for CoreParams {
    fn knobs() -> Vec<(&'static str, Vec<toml::Value>)> {
        vec![knob("election", ["continuous", "sticky"])]
    }
}

/// The parameters, with every derived default worked out.
pub(super) struct Config {
    pub(super) params: CoreParams,
    pub(super) beacon_interval: Time,
    pub(super) mac_support: bool,
    pub(super) hop_limit: u32,
    pub(super) jitter: Time,
    pub(super) memory: Time,
    /// A broadcast has long passed by then, so who held it no longer matters.
    pub(super) holders_memory: Time,
    /// A neighbour that has been silent for this long has missed a beacon.
    pub(super) overdue_after: Time,
    /// Whether the link sends a unicast once, at once, so that the core must space and repeat them.
    pub(super) is_link_bare: bool,
    /// How long the answer to an offer may take.
    pub(super) patience: Time,
}

impl Config {
    pub(super) fn new(params: CoreParams, setting: &Setting) -> Result<Self, Invalid> {
        let beacon_interval = params.beacon_interval.unwrap_or(setting.beacon_interval());
        ensure(beacon_interval >= Time::from_millis(1), "beacon_interval", "at least 1 ms")?;
        ensure(params.hop_limit != Some(0), "hop_limit", "at least 1")?;
        ensure(
            !params.battery || setting.has_batteries,
            "battery",
            "left out unless [energy] gives a `battery`",
        )?;
        if let Some(turn) = params.load_balancing {
            ensure(!params.battery, "load_balancing", "left out with `battery`")?;
            ensure(turn >= beacon_interval * 10, "load_balancing", "at least 10 beacon intervals")?;
            let is_continuous = params.election == Election::Continuous;
            ensure(is_continuous, "election", "\"continuous\" with `load_balancing`")?;
        }
        ensure(
            !params.lightweight || (params.overhearing && !params.handshake),
            "lightweight",
            "false without `overhearing`, or with `handshake`",
        )?;
        let is_plain = !params.handshake && !params.lightweight;
        let mac_support =
            params.mac_support.unwrap_or(setting.has_rts && params.overhearing && is_plain);
        ensure(
            !mac_support || setting.has_rts,
            "mac_support",
            "false except on 802.11 with an `rts_threshold` of 0",
        )?;
        ensure(!(mac_support && params.handshake), "handshake", "false with `mac_support`")?;
        ensure(!(mac_support && params.lightweight), "lightweight", "false with `mac_support`")?;
        Ok(Self {
            beacon_interval,
            mac_support,
            hop_limit: params.hop_limit.unwrap_or(u32::MAX),
            jitter: setting.jitter,
            memory: setting.memory,
            holders_memory: Time::from_secs(5).max(setting.hop_time * 125),
            // Beacons are up to 1.1 intervals apart, and may wait for the channel.
            overdue_after: beacon_interval.scaled(1.2),
            is_link_bare: setting.modem.is_some(),
            patience: setting.hop_time * 4,
            params,
        })
    }
}
