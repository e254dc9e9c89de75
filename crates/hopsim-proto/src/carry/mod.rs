//! Protocols that store messages and carry them until they meet someone to give them to.
//!
//! One [`Carrier`] keeps the buffer and runs the exchanges. A [`Forwarding`] rule only says who
//! is worth a copy. `docs/protocols/carry.md` describes both.

mod bloom;
mod buffer;
mod carrier;
mod contact;
mod ids;
mod packet;
mod params;
mod rules;
mod session;
#[cfg(test)]
mod tests;

use dyn_clone::DynClone;
use hopsim_base::params::{Invalid, Params};
use hopsim_base::{NodeId, Time};

pub(crate) use self::carrier::{Carrier, Timer as CarryTimer};
pub(crate) use self::packet::CarryPacket;
pub(crate) use self::rules::{Direct, Epidemic, Prophet, SprayAndWait};

/// How good a node thinks itself as a carrier for each destination, in order of address.
type Predictabilities = [(NodeId, f32)];

/// Who gets a copy of a message, besides its addressee, who always does.
pub(crate) trait Forwarding: DynClone + Send + Sync {
    /// The number of copies that a new message may become.
    fn copies(&self) -> u16 {
        1
    }

    /// What a carrier keeps of its `copies`, and what it gives. A copy with none is not stored.
    fn split(&self, copies: u16) -> (u16, u16);

    /// Why it may never deliver across a network whose links do not change, if it may not.
    fn needs_movement(&self, _has_beacons: bool) -> Option<&'static str> {
        None
    }

    /// Whether it tells one neighbour from another, by their delivery predictabilities.
    fn is_selective(&self) -> bool {
        false
    }

    /// This node's delivery predictabilities, for its neighbours.
    fn predictabilities(&mut self, _now: Time) -> Vec<(NodeId, f32)> {
        Vec::new()
    }

    /// The node `own` has met `peer`, which has these delivery predictabilities.
    fn meet(&mut self, _now: Time, _own: NodeId, _peer: NodeId, _theirs: &Predictabilities) {}

    /// Takes from a present neighbour's later delivery predictabilities the destinations that are new to this node,
    /// and tells whether there were any.
    fn learn(
        &mut self,
        _now: Time,
        _own: NodeId,
        _peer: NodeId,
        _theirs: &Predictabilities,
    ) -> bool {
        false
    }

    /// After how long a contact that beacons keep up counts as a meeting again.
    fn renewal(&self) -> Option<Time> {
        None
    }

    /// How good a neighbour is for `destination`, by delivery predictabilities that it gave at `since`, or `None`
    /// if it should get no copy.
    fn utility(
        &self,
        _theirs: &Predictabilities,
        _since: Time,
        _destination: NodeId,
    ) -> Option<f32> {
        Some(0.0)
    }
}

dyn_clone::clone_trait_object!(Forwarding);

/// A [`Forwarding`] rule that scenarios can name.
pub(crate) trait Named: Forwarding + Sized + 'static {
    const NAME: &'static str;
    type Params: Params;

    fn new(params: Self::Params) -> Result<Self, Invalid>;
}
