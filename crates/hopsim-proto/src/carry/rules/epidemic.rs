//! Vahdat and Becker, "Epidemic Routing for Partially-Connected Ad Hoc Networks", 2000.

use std::collections::VecDeque;

use hopsim_base::params::{Invalid, Params, ensure};
use hopsim_base::{NodeId, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::carry::{Forwarding, Named, Predictabilities};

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

    fn split(&self, _: u16) -> (u16, u16) {
        (1, 1)
    }

    fn is_selective(&self) -> bool {
        self.list_length.is_some()
    }

    /// The list, with a figure that falls with each place, so that the likeliest messages go first.
    fn predictabilities(&mut self, _: Time) -> Vec<(NodeId, f32)> {
        let places = self.last_met.iter().zip(2_u32..);
        let mut list = Vec::from_iter(places.map(|(&node, place)| (node, 1.0 / place as f32)));
        list.sort_unstable_by_key(|entry| entry.0);
        list
    }

    fn meet(&mut self, _: Time, _: NodeId, peer: NodeId, _: &Predictabilities) {
        self.last_met.retain(|node| *node != peer);
        self.last_met.push_front(peer);
        self.last_met.truncate(self.list_length.unwrap_or(0));
    }

    fn utility(&self, theirs: &Predictabilities, _: Time, destination: NodeId) -> Option<f32> {
        if self.list_length.is_none() {
            return Some(0.0);
        }
        Some(theirs[theirs.binary_search_by_key(&destination, |entry| entry.0).ok()?].1)
    }
}
