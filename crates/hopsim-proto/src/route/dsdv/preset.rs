//! Where ns-2's rules, and not just its constants, differ from the paper's.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Deserialize, Serialize, JsonSchema)]
pub(super) enum Preset {
    #[serde(rename = "paper")]
    Paper,
    #[serde(rename = "ns-2")]
    Ns2,
}

/// Each flag is set for ns-2.
pub(super) struct Rules {
    /// Every route settles before it is advertised, even to a new destination. By the paper, only
    /// one that has grown longer does, since a better one is then likely to follow.
    pub(super) every_route_settles: bool,
    /// A fresher sequence number prompts no update, even if the route breaks or heals with it.
    pub(super) fresher_routes_wait: bool,
    /// A changed metric stays in each incremental update until the next full dump, and routes that
    /// prompt an update at one instant prompt a second one too.
    pub(super) repeats_changes: bool,
    /// A node that hears itself declared unreachable answers at once, whatever `min_update_gap` says.
    pub(super) answers_at_once: bool,
    /// A message that comes back to its source is dropped.
    pub(super) drops_at_source: bool,
    /// The most links that a message may cross.
    pub(super) hop_limit: u32,
}

impl Preset {
    pub(super) fn rules(self) -> Rules {
        let is_ns2 = matches!(self, Self::Ns2);
        Rules {
            every_route_settles: is_ns2,
            fresher_routes_wait: is_ns2,
            repeats_changes: is_ns2,
            answers_at_once: is_ns2,
            drops_at_source: is_ns2,
            hop_limit: if is_ns2 { 32 } else { 255 },
        }
    }
}
