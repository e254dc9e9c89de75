//! The keys of `managed`.

use hopsim_base::params::{Invalid, Params, ensure, knob, refuse};
use hopsim_base::units::Probability;
use hopsim_base::{Nodes, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(super) const LEAST_SNR: f64 = -20.0;

/// Meshtastic, as of firmware 2.8.0: distant nodes relay first, and those who hear them cancel.
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ManagedParams {
    /// Whose constants and rules to follow: "firmware", or "meshtasticator" for that simulator's.
    pub(super) preset: Preset,
    /// How often a packet may be relayed, so it crosses one link more. Default: the source's own
    /// in a node list, else 3; for a route request, the router's own limit.
    pub(super) hop_limit: Option<u8>,
    /// The nodes that never relay. Default: those that a node list has as muted.
    pub(super) mute: Option<Nodes>,
    /// The nodes that relay first. Default: a node list's routers.
    pub(super) routers: Option<Nodes>,
    /// A client cancels its relay once it has heard so many copies in all.
    pub(super) cancel_after: u8,
    /// The same for a router. 0 is never.
    pub(super) router_cancel_after: u8,
    /// How often a source sends a message in all, if it hears no one relay it.
    pub(super) sends: u8,
    /// The least and the most bits of a wait in slots.
    pub(super) window: [u8; 2],
    /// The signal-to-noise ratio in dB from which a relay takes the widest window.
    pub(super) top_snr: f64,
    /// The unit of waiting. Default: 2.5 symbols + 7.6 ms, or 8.5 symbols for "meshtasticator".
    pub(super) slot: Option<Time>,
    /// The packets that may wait at a node.
    pub(super) queue: u32,
    /// The chance that a free channel seems busy.
    pub(super) interference: Probability,
    /// Whether direct messages follow the next hops that acknowledgements have shown.
    pub(super) next_hop: bool,
    /// Whether a duplicate with more hops left replaces the copy that waits in the queue.
    pub(super) hop_upgrade: bool,
    /// Whether a router spends no hop on a packet from a router that is its favourite.
    pub(super) free_hops: bool,
    /// Whether broadcasts are signed, which adds 66 bytes where they fit.
    pub(super) signing: bool,
    /// Whether direct messages are encrypted for their addressee, which adds 12 bytes.
    pub(super) public_keys: bool,
    /// Whether the roles REPEATER and ROUTER_CLIENT are routers, as in older firmware, and not clients.
    pub(super) repeaters_are_routers: bool,
    /// The firmware's own broadcasts: any of "node-info", "position", "telemetry" and "neighbour-info".
    pub(super) background: Vec<Report>,
    /// Whether those go only as many hops as cover about 40 nodes.
    pub(super) hop_scaling: bool,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Preset {
    Firmware,
    Meshtasticator,
}

/// What a node broadcasts of itself now and then.
#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Report {
    NodeInfo,
    Position,
    Telemetry,
    #[serde(alias = "neighbor-info")]
    NeighbourInfo,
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
            next_hop: true,
            hop_upgrade: true,
            free_hops: true,
            signing: true,
            public_keys: true,
            repeaters_are_routers: false,
            background: Vec::new(),
            hop_scaling: true,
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
            next_hop: false,
            hop_upgrade: false,
            free_hops: false,
            signing: false,
            public_keys: false,
            repeaters_are_routers: true,
            ..Self::default()
        };
        vec![("meshtasticator", simulator)]
    }

    fn knobs() -> Vec<(&'static str, Vec<toml::Value>)> {
        vec![knob("hop_limit", 0..=7)]
    }
}

impl ManagedParams {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        let [least, most] = self.window;
        ensure(1 <= least && least <= most && most <= 16, "window", "[least, most], from 1 to 16")?;
        ensure(self.top_snr > LEAST_SNR && self.top_snr < 1e3, "top_snr", "a number above -20")?;
        ensure(self.cancel_after != 1, "cancel_after", "at least 2, or 0 for never")?;
        ensure(self.router_cancel_after != 1, "router_cancel_after", "at least 2, or 0 for never")?;
        ensure(self.sends > 0, "sends", "at least 1")?;
        ensure(self.queue > 0, "queue", "at least 1")?;
        ensure(self.interference.0 <= 0.9, "interference", "at most 0.9")?;
        ensure(self.slot.is_none_or(|slot| slot >= Time::from_micros(1)), "slot", "at least 1 µs")?;
        let is_repeated = |(place, report)| self.background[..place].contains(report);
        ensure(
            !self.background.iter().enumerate().any(is_repeated),
            "background",
            "free of repeats",
        )?;
        if self.preset == Preset::Firmware {
            return Ok(());
        }
        let unknown = [
            ("next_hop", self.next_hop),
            ("signing", self.signing),
            ("public_keys", self.public_keys),
            ("background", !self.background.is_empty()),
        ];
        refuse(&unknown, "under this preset, whose frames have only the payload")
    }
}
