//! A relay strategy together with the settings that every strategy has.

use std::sync::Arc;

use hopsim_base::params::{
    Invalid, Parameter, Params, describe, ensure, read_params, read_with_common,
};
use hopsim_base::{MeshRole, NodeId, Nodes, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toml::Table;

use crate::Setting;
use crate::driver::{Extent, StaticBroadcast};
use crate::relay::any_rule::{AnyRule, Erased};

use crate::relay::{Needs, Relay};
use crate::toolkit::Hearers;

#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Common {
    /// The most links a packet may cross. Default: no limit.
    hop_limit: Option<u32>,
    /// The longest that a relay waits before it sends. Default: 10 ms, or 0 on the ideal link;
    /// more for a strategy that listens meanwhile.
    jitter: Option<Time>,
    /// The least time for which a node remembers each packet it has heard. Default: 60 s, or a
    /// routing protocol's own figure.
    memory: Option<Time>,
    /// For a strategy that needs to know its neighbours: "measured" by beacons, or "oracle" for
    /// free. Default: "measured" on 802.11 and LoRa, else "oracle".
    state: Option<State>,
    /// The time between beacons, if there are any. Default: 1 s, or 25 hop times if that is longer.
    beacon_interval: Option<Time>,
    /// The nodes that never relay. Default: those that a node list has as muted.
    mute: Option<Nodes>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum State {
    Oracle,
    Measured,
}

impl Params for Common {}

/// Makes a rule from its own keys.
type BuildRule = dyn Fn(&Table, &Setting) -> Result<Box<dyn AnyRule>, Invalid> + Send + Sync;

/// A rule whose keys have not been read yet.
#[derive(Clone)]
pub struct RuleMaker {
    /// See [`Relay::NAME`].
    pub name: &'static str,
    /// See [`Relay::own_jitter`].
    pub own_jitter: fn(&Setting) -> Option<Time>,
    /// See [`Relay::new`].
    pub build: Arc<BuildRule>,
}

impl RuleMaker {
    pub(crate) fn of<R: Relay>() -> Self {
        let build = |keys: &Table, setting: &Setting| {
            Ok(Box::new(Erased(R::new(read_params(keys)?, setting)?)) as _)
        };
        Self { name: R::NAME, own_jitter: R::own_jitter, build: Arc::new(build) }
    }
}

/// What all nodes of a flooder share.
pub(crate) struct FloodConfig {
    pub(super) rule: Box<dyn AnyRule>,
    /// See [`Relay::FLOODS_RINGS`].
    pub(super) floods_rings: bool,
    /// Set if a broadcast's course depends on nothing but the graph and its own random draws.
    pub(super) static_broadcast: Option<Arc<dyn StaticBroadcast>>,
    pub(super) needs: Needs,
    pub(super) hop_limit: u32,
    pub(super) jitter: Time,
    pub(super) memory: Time,
    /// How many nodes there are, in a simulation that is small enough for [`Hearers`].
    pub(super) simulated_nodes: Option<u32>,
    /// Set if nodes learn their neighbours from beacons.
    pub(super) beacon_interval: Option<Time>,
    /// In order.
    pub(super) muted: Vec<NodeId>,
    /// The most that a node waits once the rule has decided to send.
    pub(super) relay_jitter: Time,
    pub(super) is_on_lora: bool,
}

impl FloodConfig {
    pub(crate) fn read(
        maker: &RuleMaker,
        keys: &Table,
        setting: &Setting,
    ) -> Result<Self, Invalid> {
        let own_jitter = (maker.own_jitter)(setting);
        let jitter = |common: &Common| common.jitter.or(own_jitter).unwrap_or(setting.jitter);
        let (rule, common) = read_with_common(keys, |own, common: &Common| {
            (maker.build)(own, &Setting { jitter: jitter(common), ..setting.clone() })
        })?;
        ensure(common.hop_limit != Some(0), "hop_limit", "at least 1")?;
        let least = setting.least_memory;
        ensure(
            common.memory.is_none_or(|memory| memory >= least),
            "memory",
            &format!("at least {least}"),
        )?;

        let (jitter, memory) = (jitter(&common), common.memory.unwrap_or(setting.memory));
        let needs = rule.needs();
        if needs.position_error.is_some() && !setting.has_positions {
            let cause = format!("`{}` needs positions, and none are given", maker.name);
            return Err(Invalid::new(cause, "give positions, or use another protocol"));
        }

        ensure(
            common.state.is_none() || needs.radius > 0,
            "state",
            "left out, since this strategy needs no neighbours",
        )?;
        setting
            .allow_oracle(common.state == Some(State::Oracle))
            .map_err(|error| error.at("state"))?;
        let has_beacons = needs.radius > 0
            && common.state.map_or(!setting.is_ideal, |state| state == State::Measured);
        ensure(
            common.beacon_interval.is_none() || has_beacons,
            "beacon_interval",
            "left out unless `state` is \"measured\"",
        )?;
        let interval = common.beacon_interval.unwrap_or(setting.beacon_interval());
        ensure(interval >= Time::from_millis(1), "beacon_interval", "at least 1 ms")?;
        let hop_limit = common.hop_limit.unwrap_or(u32::MAX);
        let relay_jitter = if own_jitter.is_some() { Time::ZERO } else { jitter };
        let muted = setting.with_role(MeshRole::Mute, ("mute", common.mute.as_ref()), &[])?;
        let is_self_contained = relay_jitter == Time::ZERO
            && !has_beacons
            && needs.retry_params.is_none()
            && !needs.piggybacks
            && muted.is_empty();
        Ok(Self {
            floods_rings: rule.floods_rings(),
            static_broadcast: is_self_contained.then(|| rule.static_broadcast(hop_limit)).flatten(),
            rule,
            needs,
            hop_limit,
            jitter,
            memory,
            beacon_interval: has_beacons.then_some(interval),
            muted,
            relay_jitter,
            simulated_nodes: setting
                .count
                .filter(|&count| count <= Hearers::MAX_NODES && setting.resumes_at.is_none()),
            is_on_lora: setting.modem.is_some(),
        })
    }

    /// The keys that every rule has.
    pub(crate) fn common_parameters() -> Vec<Parameter> {
        describe::<Common>().1
    }

    pub(crate) fn extent(&self) -> Extent {
        Extent {
            hop_limit: self.hop_limit,
            zone: if self.needs.steers { self.needs.radius } else { 0 },
        }
    }

    pub(super) fn retries(&self) -> u8 {
        self.needs.retry_params.as_ref().map_or(0, |retry_params| retry_params.retries)
    }
}
