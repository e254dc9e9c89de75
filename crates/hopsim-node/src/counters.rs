//! The counters that `hopsim status` shows.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// What a node has done since it started. `docs/guides/real-nodes.md` says what each means.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Counters {
    pub(crate) sent: u64,
    pub(crate) delivered: u64,
    pub(crate) acknowledged: u64,
    pub(crate) lost: BTreeMap<String, u64>,
    pub(crate) not_passed_on: BTreeMap<String, u64>,
    pub(crate) data_tx: u64,
    pub(crate) control_tx: u64,
    pub(crate) datagrams_out: u64,
    pub(crate) datagrams_in: u64,
    pub(crate) fragments_resent: u64,
    pub(crate) unicasts_failed: u64,
    pub(crate) broadcasts_missed: u64,
    pub(crate) kernel_drops: u64,
    pub(crate) id_conflicts: u64,
    pub(crate) send_errors: u64,
    pub(crate) store_errors: u64,
    pub(crate) rejected: Rejected,
}

/// Datagrams and packets that were dropped, by cause.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Rejected {
    pub(crate) not_a_peer: u64,
    pub(crate) unauthentic: u64,
    pub(crate) replayed: u64,
    pub(crate) unverified: u64,
    pub(crate) own_id: u64,
    pub(crate) malformed: u64,
    pub(crate) no_room: u64,
}
