//! The keys of `meshcore`, and what all of its nodes share.

use hopsim_base::params::{Invalid, Params, ensure, knob};
use hopsim_base::{Modem, NodeId, Nodes, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Setting;

/// MeshCore, as of firmware 1.17: repeaters flood, and direct messages follow the path that a flood found.
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MeshCoreParams {
    /// The nodes that relay. Default: a node list's routers, repeaters and bases; or, if it has
    /// none, all that are not muted.
    repeaters: Option<Nodes>,
    /// A repeater drops a flood that has been relayed so many times.
    pub(super) flood_max: u8,
    /// The same for an advert.
    pub(super) advert_max: u8,
    /// The bytes by which a path names each repeater: 1, 2 or 3.
    pub(super) hash_size: u8,
    /// A flood waits at each repeater for up to 5 times so many airtimes.
    pub(super) tx_delay: f64,
    /// The same for a direct packet.
    pub(super) direct_tx_delay: f64,
    /// The base of the time for which a weak flood is held back before it is looked at. 0 turns that off.
    pub(super) rx_delay: f64,
    /// A node may send for 1 / (1 + this) of the time.
    pub(super) airtime_factor: f64,
    /// How often the app sends a direct message again. The last time is by flood.
    pub(super) retries: u8,
    /// The time between the adverts that a repeater floods, which in the firmware is 47 h. Default: none.
    pub(super) flood_adverts: Option<Time>,
    /// The time between those that only its neighbours get. Default: none.
    pub(super) local_adverts: Option<Time>,
    /// In symbols, in place of the link's. Default: 32 up to spreading factor 8, else 16.
    preamble: Option<u16>,
}

impl Default for MeshCoreParams {
    fn default() -> Self {
        Self {
            repeaters: None,
            flood_max: 64,
            advert_max: 8,
            hash_size: 1,
            tx_delay: 0.5,
            direct_tx_delay: 0.3,
            rx_delay: 0.0,
            airtime_factor: 1.0,
            retries: 3,
            flood_adverts: None,
            local_adverts: None,
            preamble: None,
        }
    }
}

impl Params for MeshCoreParams {
    fn knobs() -> Vec<(&'static str, Vec<toml::Value>)> {
        vec![knob("flood_max", [0, 1, 2, 3, 4, 6, 8, 12, 16, 32, 64])]
    }
}

pub(super) struct Config {
    pub(super) params: MeshCoreParams,
    /// With MeshCore's preamble.
    pub(super) modem: Option<Modem>,
    /// In order.
    repeaters: Vec<NodeId>,
    pub(super) setting: Setting,
}

impl Config {
    pub(super) fn new(params: MeshCoreParams, setting: &Setting) -> Result<Self, Invalid> {
        if setting.resumes_at.is_some() {
            let cause = "`meshcore` has no wire format here, so it cannot run on a real node";
            return Err(Invalid::new(cause, "use another protocol").at("name"));
        }
        ensure((1..=3).contains(&params.hash_size), "hash_size", "1, 2 or 3")?;
        let factors = [
            ("tx_delay", params.tx_delay),
            ("direct_tx_delay", params.direct_tx_delay),
            ("rx_delay", params.rx_delay),
            ("airtime_factor", params.airtime_factor),
        ];
        for (key, factor) in factors {
            ensure((0.0..=100.0).contains(&factor), key, "from 0 to 100")?;
        }
        for (key, interval) in
            [("flood_adverts", params.flood_adverts), ("local_adverts", params.local_adverts)]
        {
            ensure(
                interval.is_none_or(|interval| interval >= Time::from_secs(1)),
                key,
                "at least 1 s",
            )?;
        }
        let modem = setting.modem.map(|modem| Modem {
            preamble: params.preamble.unwrap_or(if modem.spreading_factor <= 8 { 32 } else { 16 }),
            ..modem
        });
        let mut repeaters = match &params.repeaters {
            Some(named) => setting.nodes("repeaters", named)?,
            None => setting.repeaters(),
        };
        repeaters.sort_unstable();
        Ok(Self { params, modem, repeaters, setting: setting.clone() })
    }

    pub(super) fn is_repeater(&self, node: NodeId) -> bool {
        self.repeaters.binary_search(&node).is_ok()
    }

    pub(super) fn repeater_count(&self) -> usize {
        self.repeaters.len()
    }

    /// What a path has of a node. Here it is the end of its id's number, not the start of its key.
    pub(super) fn hash(&self, node: NodeId) -> u32 {
        (self.setting.roster.number(node) % (1 << (8 * self.params.hash_size))) as u32
    }

    /// How long a frame of so many `bytes` is on the air, or a hop time off LoRa.
    pub(super) fn airtime(&self, bytes: u32) -> Time {
        self.modem.map_or(self.setting.link_hop_time, |modem| modem.airtime(bytes))
    }
}
