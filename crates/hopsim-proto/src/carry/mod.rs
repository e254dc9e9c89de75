//! Protocols that store messages and carry them until they meet someone to give them to.
//!
//! One [`Carrier`] keeps the buffer and runs the exchanges. A [`Forwarding`] rule only says who
//! is worth a copy. `docs/protocols/carry.md` describes both.

mod bloom;
mod buffer;
mod carrier;
mod direct;
mod epidemic;
mod hybrid;
mod ids;
mod meeting;
mod packet;
mod params;
mod prophet;
mod session;
mod spray_and_wait;
#[cfg(test)]
mod tests;

use dyn_clone::DynClone;
use hopsim_base::params::{Invalid, Params};
use hopsim_base::{NodeId, Time};

pub(crate) use self::carrier::Carrier;
pub(crate) use self::direct::Direct;
pub(crate) use self::epidemic::Epidemic;
pub(crate) use self::hybrid::with_fallback;
pub(crate) use self::prophet::Prophet;
pub(crate) use self::spray_and_wait::SprayAndWait;

/// How good a node thinks itself as a carrier for each destination, in order of address.
type Prospects = [(NodeId, f32)];

/// Who gets a copy of a message, besides its addressee, who always does.
pub(crate) trait Forwarding: DynClone + Send + Sync {
    /// The tokens that a new message has.
    fn tokens(&self) -> u16 {
        1
    }

    /// What a carrier keeps of its `tokens`, and what it gives. A copy with none is not stored.
    fn split(&self, tokens: u16) -> (u16, u16);

    /// Whether it tells one neighbour from another, by their prospects.
    fn is_choosy(&self) -> bool {
        false
    }

    /// This node's prospects, for its neighbours.
    fn prospects(&mut self, _now: Time) -> Vec<(NodeId, f32)> {
        Vec::new()
    }

    /// The node `own` has met `peer`, which has these prospects.
    fn meet(&mut self, _now: Time, _own: NodeId, _peer: NodeId, _theirs: &Prospects) {}

    /// Takes from a present neighbour's later prospects the destinations that are new to this node,
    /// and tells whether there were any.
    fn learn(&mut self, _now: Time, _own: NodeId, _peer: NodeId, _theirs: &Prospects) -> bool {
        false
    }

    /// After how long a contact that beacons keep up counts as a meeting again.
    fn renewal(&self) -> Option<Time> {
        None
    }

    /// How good a neighbour is for `destination`, by prospects that it gave at `since`, or `None`
    /// if it should get no copy.
    fn merit(&self, _theirs: &Prospects, _since: Time, _destination: NodeId) -> Option<f32> {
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
