use hopsim_base::params::{Invalid, Params, ensure, knob};
use hopsim_base::units::Probability;
use hopsim_base::{LORA_HEADER, MeshRole, NodeId, Nodes, Rng, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Setting;

/// What a radio needs beyond its symbols to sense a frame and turn round.
const TURNAROUND: Time = Time::from_micros(7600);
/// What a relay is allowed for its own work, in a retry's timeout.
const PROCESSING: Time = Time::from_millis(4500);
const LEAST_SNR: f64 = -20.0;

/// Meshtastic's managed flooding: distant nodes relay first, and those who hear them cancel.
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ManagedParams {
    /// Whose constants and rules to follow: "firmware", or "meshtasticator" for that simulator's.
    preset: Preset,
    /// How often a packet may be relayed, so it crosses one link more. Default: the source's own
    /// in a node list, else 3; for a route request, the router's own limit.
    hop_limit: Option<u8>,
    /// The nodes that never relay. Default: those that a node list has as muted.
    mute: Option<Nodes>,
    /// The nodes that relay first. Default: a node list's routers and repeaters.
    routers: Option<Nodes>,
    /// A client cancels its relay once it has heard so many copies in all.
    pub(super) cancel_after: u8,
    /// The same for a router. 0 is never.
    pub(super) router_cancel_after: u8,
    /// How often a source sends a message in all, if it hears no one relay it.
    pub(super) sends: u8,
    /// The least and the most bits of a wait in slots.
    window: [u8; 2],
    /// The signal-to-noise ratio in dB from which a relay takes the widest window.
    top_snr: f64,
    /// The unit of waiting. Default: 2.5 symbols + 7.6 ms, or 8.5 symbols for "meshtasticator".
    slot: Option<Time>,
    /// The packets that may wait at a node.
    pub(super) queue: u32,
    /// The chance that a free channel seems busy.
    pub(super) interference: Probability,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Preset {
    Firmware,
    Meshtasticator,
}

impl Default for ManagedParams {
    fn default() -> Self {
        Self {
            preset: Preset::Firmware,
            hop_limit: None,
            mute: None,
            routers: None,
            cancel_after: 2,
            router_cancel_after: 0,
            sends: 3,
            window: [3, 8],
            top_snr: 10.0,
            slot: None,
            queue: 16,
            interference: Probability(0.0),
        }
    }
}

impl Params for ManagedParams {
    fn presets() -> Vec<(&'static str, Self)> {
        let simulator = Self {
            preset: Preset::Meshtasticator,
            router_cancel_after: 3,
            sends: 4,
            window: [2, 8],
            top_snr: 15.0,
            queue: 100_000,
            interference: Probability(0.1),
            ..Self::default()
        };
        vec![("meshtasticator", simulator)]
    }

    fn knobs() -> Vec<(&'static str, Vec<toml::Value>)> {
        vec![knob("hop_limit", 0..=7)]
    }
}

/// What a packet waits for before it goes.
#[derive(Clone, Copy)]
pub(super) enum RelayPriority {
    Own,
    /// With the bits of its window.
    Relay(u8),
    /// A late router's, after it has heard another.
    Late(u8),
}

pub(super) struct Config {
    pub(super) params: ManagedParams,
    pub(super) slot: Time,
    pub(super) setting: Setting,
    muted: Vec<NodeId>,
    routers: Vec<NodeId>,
}

impl Config {
    pub(super) fn new(params: ManagedParams, setting: &Setting) -> Result<Self, Invalid> {
        let [least, most] = params.window;
        ensure(1 <= least && least <= most && most <= 16, "window", "[least, most], from 1 to 16")?;
        ensure(
            params.top_snr > LEAST_SNR && params.top_snr < 1e3,
            "top_snr",
            "a number above -20",
        )?;
        ensure(params.cancel_after != 1, "cancel_after", "at least 2, or 0 for never")?;
        ensure(
            params.router_cancel_after != 1,
            "router_cancel_after",
            "at least 2, or 0 for never",
        )?;
        ensure(params.sends > 0, "sends", "at least 1")?;
        ensure(params.queue > 0, "queue", "at least 1")?;
        ensure(params.interference.0 <= 0.9, "interference", "at most 0.9")?;
        ensure(
            params.slot.is_none_or(|slot| slot >= Time::from_micros(1)),
            "slot",
            "at least 1 µs",
        )?;
        let symbols = if params.preset == Preset::Firmware { 2.5 } else { 8.5 };
        let elsewhere = setting.link_hop_time.scaled(if setting.is_ideal { 1.0 } else { 0.025 });
        let muted = setting.with_role(MeshRole::Mute, ("mute", params.mute.as_ref()), &[])?;
        let routers =
            setting.with_role(MeshRole::Router, ("routers", params.routers.as_ref()), &muted)?;
        let are_apart = params.mute.is_none()
            || params.routers.is_none()
            || !muted.iter().any(|node| routers.contains(node));
        ensure(are_apart, "routers", "free of nodes that are in `mute`")?;
        Ok(Self {
            slot: params.slot.unwrap_or(
                setting.modem.map_or(elsewhere, |modem| modem.symbols(symbols) + TURNAROUND),
            ),
            setting: setting.clone(),
            muted,
            routers,
            params,
        })
    }

    pub(super) fn is_firmware(&self) -> bool {
        self.params.preset == Preset::Firmware
    }

    pub(super) fn role(&self, node: NodeId) -> MeshRole {
        let [is_muted, is_router] =
            [&self.muted, &self.routers].map(|nodes| nodes.binary_search(&node).is_ok());
        match self.setting.roles.get(node.index()) {
            _ if is_muted && !(is_router && self.params.routers.is_some()) => MeshRole::Mute,
            _ if is_router => MeshRole::Router,
            Some((MeshRole::LateRouter, _)) => MeshRole::LateRouter,
            _ => MeshRole::Client,
        }
    }

    /// How often the packets of `node` may be relayed.
    pub(super) fn relays(&self, node: NodeId) -> u32 {
        self.params
            .hop_limit
            .or(self.setting.roles.get(node.index()).and_then(|own| own.1))
            .unwrap_or(3)
            .into()
    }

    /// How often a route request may be relayed, beside the router's own limit.
    pub(super) fn request_relays(&self) -> u32 {
        self.params.hop_limit.map_or(u32::MAX, u32::from)
    }

    /// The mean wait of a client's relay in the widest window.
    pub(super) fn mean_relay_wait(&self) -> Time {
        let bits = self.params.window[1];
        self.slot * (2 * u32::from(bits) + (1 << bits) / 2)
    }

    /// As [`relays`](Self::relays), for the node whose packets may go farthest.
    pub(super) fn most_relays(&self) -> u32 {
        (0..self.setting.count.unwrap_or(1).min(self.setting.roles.len() as u32 + 1))
            .map(|node| self.relays(NodeId(node)))
            .max()
            .unwrap_or(3)
    }

    /// The bits of the window at this `share` of the way from the narrowest to the widest.
    fn bits(&self, share: f64) -> u8 {
        let [least, most] = self.params.window;
        least + (share.clamp(0.0, 1.0) * f64::from(most - least)) as u8
    }

    /// The turn of a relay that heard its first copy at this `snr`.
    pub(super) fn relay_priority(&self, snr: Option<f64>) -> RelayPriority {
        RelayPriority::Relay(
            self.bits(snr.map_or(1.0, |snr| (snr - LEAST_SNR) / (self.params.top_snr - LEAST_SNR))),
        )
    }

    /// One draw of the wait, when the channel is in use for this `share` of the time.
    pub(super) fn wait(
        &self,
        priority: RelayPriority,
        role: MeshRole,
        share: f64,
        rng: &mut Rng,
    ) -> Time {
        // The firmware has clients wait until every router has had its turn.
        let head_start = if self.is_firmware() { 2 * u64::from(self.params.window[1]) } else { 0 };
        let slots = match priority {
            RelayPriority::Own => rng.below(1 << self.bits(share)),
            RelayPriority::Relay(bits) if role == MeshRole::Router => {
                rng.below(2 * u64::from(bits))
            }
            RelayPriority::Relay(bits) => head_start + rng.below(1 << bits),
            RelayPriority::Late(bits) => head_start + (1 << bits),
        };
        self.slot * slots as u32
    }

    /// How long a message of this `size` is on the air, or a hop time off LoRa.
    pub(super) fn airtime(&self, size: u32) -> Time {
        self.setting
            .modem
            .map_or(self.setting.link_hop_time, |modem| modem.airtime(LORA_HEADER + size))
    }

    /// How long a source listens for a relay of a message of this `airtime`.
    pub(super) fn patience(&self, airtime: Time, share: f64) -> Time {
        let slots = (1 << self.bits(share)) + if self.is_firmware() { 48 } else { 32 };
        airtime * 2 + self.slot * slots + PROCESSING
    }
}
