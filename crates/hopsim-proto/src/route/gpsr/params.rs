//! GPSR's parameters, and the settled form that its nodes share.

use hopsim_base::Time;
use hopsim_base::params::{Invalid, Params, ensure};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::planar::Planarization;
use crate::Setting;
use crate::relay::State;

/// Greedy Perimeter Stateless Routing (Karp and Kung, 2000). An oracle tells each source where its
/// destination is.
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GpsrParams {
    /// The planar graph of perimeter mode: "rng" (relative neighbourhood) or "gabriel".
    pub(super) planarization: Planarization,
    /// A message with no neighbour nearer to its destination goes round the void. If false, it is lost.
    pub(super) perimeter: bool,
    /// How nodes know their neighbours' positions: "measured" by beacons, or "oracle" for free.
    /// Default: "measured" on 802.11 and LoRa, else "oracle".
    state: Option<State>,
    /// The mean time between beacons. Default: 1.5 s, or more on a slow link.
    beacon_interval: Option<Time>,
    /// Nodes overhear data packets, which then serve as beacons.
    implicit_beacons: bool,
    /// The most links that a message may cross. Default: 128, or 16 for each node on the ideal link
    /// if that is more.
    hop_limit: Option<u16>,
}

impl Default for GpsrParams {
    fn default() -> Self {
        Self {
            planarization: Planarization::Rng,
            perimeter: true,
            state: None,
            beacon_interval: None,
            implicit_beacons: true,
            hop_limit: None,
        }
    }
}

impl Params for GpsrParams {}

pub(super) struct Config {
    pub(super) params: GpsrParams,
    /// `None` if the oracle tells each node its neighbours.
    pub(super) beacon_interval: Option<Time>,
    /// How long the oracle's word on a neighbour is doubted after a failure to reach it.
    pub(super) avoidance: Time,
    pub(super) hop_limit: u32,
    /// Never on the contact link, where no node overhears another.
    pub(super) has_implicit_beacons: bool,
}

impl Config {
    pub(super) fn new(params: GpsrParams, setting: &Setting) -> Result<Self, Invalid> {
        setting.allow_oracle(true).map_err(|error| error.at("name"))?;
        if !setting.has_positions {
            let fix = "give positions, or use another protocol";
            return Err(Invalid::new("`gpsr` needs positions, and none are given", fix));
        }
        let has_beacons = params.state.map_or(!setting.is_ideal, |state| state == State::Measured);
        for (key, is_set) in [
            ("beacon_interval", params.beacon_interval.is_some()),
            ("implicit_beacons", !params.implicit_beacons),
        ] {
            ensure(has_beacons || !is_set, key, "left out unless `state` is \"measured\"")?;
        }
        let interval = params.beacon_interval.unwrap_or(setting.beacon_interval().scaled(1.5));
        ensure(interval >= Time::from_millis(1), "beacon_interval", "at least 1 ms")?;
        ensure(params.hop_limit != Some(0), "hop_limit", "at least 1")?;
        let nodes = setting.count.filter(|_| setting.is_ideal).unwrap_or(0);
        Ok(Self {
            beacon_interval: has_beacons.then_some(interval),
            has_implicit_beacons: params.implicit_beacons && has_beacons && !setting.tells_contacts,
            avoidance: setting.hop_time * 25,
            hop_limit: params.hop_limit.map_or(nodes.saturating_mul(16).max(128), u32::from),
            params,
        })
    }
}
