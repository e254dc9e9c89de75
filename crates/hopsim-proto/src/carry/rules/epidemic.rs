//! Vahdat and Becker, "Epidemic Routing for Partially-Connected Ad Hoc Networks", 2000.

use std::collections::VecDeque;

use hopsim_base::NodeId;
use hopsim_base::params::{Invalid, Params, ensure};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::carry::node::Node;
use crate::carry::packet::Bundle;
use crate::carry::rule::{Forwarding, Manner, Named, Peer};
use crate::carry::summary::Summary;

/// Nodes that meet give each other every message that the other has not seen.
#[derive(Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct EpidemicParams {
    /// Nodes tell each other the last so many nodes that they have met, and a copy goes only to a
    /// neighbour that has its addressee among those. Default: a copy goes to every neighbour.
    last_met: Option<u16>,
}

impl Params for EpidemicParams {}

#[derive(Clone)]
pub(crate) struct Epidemic {
    list_length: Option<usize>,
    /// The latest first.
    last_met: VecDeque<NodeId>,
}

impl Named for Epidemic {
    const NAME: &'static str = "epidemic";
    type Params = EpidemicParams;

    fn new(EpidemicParams { last_met }: EpidemicParams) -> Result<Self, Invalid> {
        ensure(last_met != Some(0), "last_met", "at least 1")?;
        Ok(Self { list_length: last_met.map(usize::from), last_met: VecDeque::new() })
    }
}

impl Forwarding for Epidemic {
    fn needs_movement(&self, _: bool) -> Option<&'static str> {
        self.list_length
            .map(|_| "with `last_met`, a copy goes only to a node that has met the addressee")
    }

    fn manner(&self) -> Manner {
        let is_selective = self.list_length.is_some();
        Manner { is_selective, goes_by_addressee: is_selective, ..Manner::default() }
    }

    /// The list, with a figure that falls with each place, so that the likeliest messages go first.
    fn summary(&mut self, _: &mut Node<'_>) -> Summary {
        let places = self.last_met.iter().zip(2_u32..);
        let mut list = Vec::from_iter(places.map(|(&node, place)| (node, 1.0 / place as f32)));
        list.sort_unstable_by_key(|entry| entry.0);
        Summary { figures: list.into(), ..Summary::default() }
    }

    fn meet(&mut self, _: &mut Node<'_>, peer: Peer<'_>) {
        self.last_met.retain(|node| *node != peer.id);
        self.last_met.push_front(peer.id);
        self.last_met.truncate(self.list_length.unwrap_or(0));
    }

    fn decide(&mut self, _: &mut Node<'_>, bundle: &Bundle, peer: Peer<'_>) -> Option<f64> {
        match self.list_length {
            None => Some(0.0),
            Some(_) => peer.summary.figure(bundle.message.destination?).map(f64::from),
        }
    }
}
