//! Jain, Fall and Patra, "Routing in a delay tolerant network", 2004.

use hopsim_base::params::{Invalid, Params};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::carry::node::Node;
use crate::carry::packet::Bundle;
use crate::carry::rule::{Forwarding, Manner, Named, Peer};

/// A message's only copy goes to the first neighbour that it has not been through.
#[derive(Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct FirstContact {}

impl Params for FirstContact {}

impl Named for FirstContact {
    const NAME: &'static str = "first-contact";
    type Params = Self;

    fn new(params: Self) -> Result<Self, Invalid> {
        Ok(params)
    }
}

impl Forwarding for FirstContact {
    fn manner(&self) -> Manner {
        Manner { records_path: true, hands_over: true, ..Manner::default() }
    }

    fn needs_movement(&self, _: bool) -> Option<&'static str> {
        Some(
            "its one copy wanders at random, and can get stuck among nodes that it has been through",
        )
    }

    fn split(&self, copies: u16) -> (u16, u16) {
        (0, copies)
    }

    fn decide(&mut self, _: &mut Node<'_>, bundle: &Bundle, peer: Peer<'_>) -> Option<f64> {
        (!bundle.has_been_at(peer.id)).then_some(0.0)
    }
}
