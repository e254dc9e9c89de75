//! What node lists and link tables say about a real mesh.

use std::collections::BTreeMap;

use hopsim_base::{Id, MeshRole, NodeId};

/// What a node list says of one node, besides where it is.
#[derive(Clone, Debug, PartialEq)]
pub struct NodeAttributes {
    /// Its id.
    pub id: Id,
    /// What people call it.
    pub name: Option<String>,
    /// Its role.
    pub role: MeshRole,
    /// How often its packets may be relayed.
    pub hop_limit: Option<u8>,
    /// The nodes that it has marked as favourites. Some may not be in the list.
    pub favourites: Vec<Id>,
    /// Of its antenna above the ground, in metres.
    pub height: Option<f64>,
    /// Of its antenna, in dBi.
    pub gain: Option<f64>,
    /// In dBm.
    pub power: Option<f64>,
}

impl NodeAttributes {
    /// Its id, with its name beside it if that says more.
    pub fn label(&self) -> String {
        let id = self.id.to_string();
        match self.name.as_ref().filter(|name| **name != id) {
            Some(name) => format!("{id} ({name})"),
            None => id,
        }
    }

    pub(crate) fn plain(id: Id) -> Self {
        Self {
            id,
            name: None,
            role: MeshRole::Client,
            hop_limit: None,
            favourites: Vec::new(),
            height: None,
            gain: None,
            power: None,
        }
    }
}

/// One direction of a link, as it was measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MeasuredLink {
    /// The sender and the receiver.
    pub ends: [NodeId; 2],
    /// In dB.
    pub snr: Option<f64>,
    /// The probability that a frame arrives, if nothing collides with it.
    pub chance: f64,
}

impl MeasuredLink {
    /// The links of both lists in order of their ends. Where both have one, it is the `later`'s.
    pub(crate) fn overlay(earlier: Vec<Self>, later: Vec<Self>) -> Vec<Self> {
        let mut links = BTreeMap::new();
        links.extend(earlier.into_iter().chain(later).map(|link| (link.ends, link)));
        links.into_values().collect()
    }
}
