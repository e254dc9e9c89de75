//! Who rebroadcasts.
//!
//! A relay strategy takes a packet through the whole network. It serves for broadcasts, for unicast
//! messages flooded to their addressee, and for route requests, and its host sees it only as a
//! `Dissemination`. There are three: the core (`cedar`), Meshtastic's flooding (`managed`), and the
//! `flooder`, which applies any [`Relay`] rule, such as those in `rules`.

mod any_rule;
mod cedar;
mod dissemination;
mod fixed_graph;
mod flooder;
mod flooding;
mod managed;
mod neighbours;
mod node;
mod packet;
mod rule;
mod rules;
mod strategy;

pub(crate) use self::cedar::CoreBroadcast;
pub(crate) use self::dissemination::{
    BackboneView, CopyOf, Dissemination, FloodTimer, Hop, Reception, RelayPacket, Scope,
};
pub(crate) use self::flooder::{RuleFlooder, State};
pub(crate) use self::flooding::AsProtocol;
#[cfg(test)]
pub(crate) use self::flooding::Flooding;
pub use self::neighbours::Neighbour;
pub use self::node::{Needs, Node};
pub(crate) use self::packet::{FloodPacket, Payload};
pub use self::rule::{Decision, Heard, Relay};
pub(crate) use self::rules::{CounterBased, Flood, Gossip, Mpr, Ofp};
pub(crate) use self::strategy::{HostBuilder, Strategy};
