//! Where ns-2's rules, and not just its constants, differ from the paper's.

use hopsim_base::Time;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::route::aodv::preset::SearchRules;

#[derive(Clone, Copy, Deserialize, Serialize, JsonSchema)]
pub(super) enum Preset {
    #[serde(rename = "paper")]
    Paper,
    #[serde(rename = "ns-2")]
    Ns2,
}

/// Each flag is set for ns-2.
pub(super) struct Rules {
    pub(super) search: SearchRules,
    pub(super) has_no_rate_limits: bool,
    /// Data takes the oldest path, and not the shortest.
    pub(super) uses_oldest_path: bool,
    /// The destination answers each copy that shows a way back, and not just `max_paths` of them.
    pub(super) answers_every_copy: bool,
    /// Nothing makes sure that a search is answered. A request that another has overtaken is dropped,
    /// and so is a reply that adds no path; and the destination keeps its sequence number.
    pub(super) may_starve_searches: bool,
    /// An error with an older sequence number than the route's is ignored.
    pub(super) ignores_stale_errors: bool,
    /// A source does not look for a new route for the messages that a break hands back.
    pub(super) break_drops_own_data: bool,
    /// A next hop that has never said hello is never missed.
    pub(super) watches_only_hello_senders: bool,
    /// Buffered messages leave all at once, and not `jitter` apart.
    pub(super) releases_at_once: bool,
}

impl Preset {
    pub(super) fn rules(self) -> Rules {
        let is_ns2 = matches!(self, Self::Ns2);
        let search = match self {
            Self::Paper => SearchRules::default(),
            Self::Ns2 => {
                SearchRules { measured_wait_limit: Some(Time::from_secs(1)), ..SearchRules::NS2 }
            }
        };
        Rules {
            search,
            has_no_rate_limits: is_ns2,
            uses_oldest_path: is_ns2,
            answers_every_copy: is_ns2,
            may_starve_searches: is_ns2,
            ignores_stale_errors: is_ns2,
            break_drops_own_data: is_ns2,
            watches_only_hello_senders: is_ns2,
            releases_at_once: is_ns2,
        }
    }
}
