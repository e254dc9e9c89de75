//! Multipoint relaying: Qayyum, Viennot and Laouiti, "Multipoint Relaying for Flooding Broadcast
//! Messages in Mobile Wireless Networks", 2002.

use std::sync::Arc;

use hopsim_base::NodeId;
use hopsim_base::params::{Invalid, Params};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Setting;
use crate::relay::{Decision, Heard, Needs, Node, Relay};
use crate::toolkit::{WILL_DEFAULT, select_mprs};

/// So many addresses fit a rule's header.
const MAX_NAMED: usize = 58;

/// Each sender names the neighbours that are to relay: enough to reach all nodes two hops away.
#[derive(Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Mpr {}

impl Params for Mpr {}

/// The sender's multipoint relays. `None` asks every neighbour to relay.
type Named = Option<Arc<[NodeId]>>;

fn relays(node: &mut Node) -> Named {
    let known = node.two_hop()?;
    let listed = known.iter().map(|(id, beyond)| (*id, WILL_DEFAULT, beyond.iter().copied()));
    let relays = select_mprs(node.id(), listed);
    (relays.len() <= MAX_NAMED).then(|| relays.into())
}

impl Relay for Mpr {
    const NAME: &'static str = "mpr";
    type Params = Self;
    type Header = Named;
    type Memory = ();

    fn new(params: Self, _: &Setting) -> Result<Self, Invalid> {
        Ok(params)
    }

    fn needs(&self) -> Needs {
        Needs { has_no_spare_relays: true, ..Needs::default().two_hop() }
    }

    fn originate(&self, node: &mut Node) -> Option<Named> {
        Some(relays(node))
    }

    fn first_copy(&self, node: &mut Node, copy: Heard<'_, Self>) -> Decision<Self> {
        match copy.header {
            Some(named) if !named.contains(&node.id()) => Decision::Silent,
            _ => Decision::Send(relays(node)),
        }
    }
}
