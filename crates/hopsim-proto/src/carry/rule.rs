//! The interface of a forwarding rule: all in which one DTN router differs from another.

use dyn_clone::DynClone;
use hopsim_base::params::{Invalid, Params};
use hopsim_base::{NodeId, Time};

use super::node::Node;
use super::packet::Bundle;
use super::summary::Summary;
use crate::MessageId;

/// Who gets a copy of a message, besides its addressee, who always does.
///
/// Each node has a clone of its own, which outlasts an outage. hopsim keeps the buffer, finds the
/// neighbours and makes the transfers. With no method of its own, a rule is epidemic routing.
pub trait Forwarding: DynClone + Send + Sync {
    /// What it needs of its carrier. The answer never changes.
    fn manner(&self) -> Manner {
        Manner::default()
    }

    /// The number of copies that a new message may become.
    fn copies(&self) -> u16 {
        1
    }

    /// What a carrier keeps of its `copies`, and what it gives. A copy with none is not stored.
    fn split(&self, _copies: u16) -> (u16, u16) {
        (1, 1)
    }

    /// Why it may never deliver across a network whose links do not change, if it may not.
    #[doc(hidden)]
    fn needs_movement(&self, _has_beacons: bool) -> Option<&'static str> {
        None
    }

    /// The node is switched on.
    fn start(&mut self, _node: &mut Node<'_>) {}

    /// A time that the rule [asked for](Node::wake_at) has come. The node's neighbours then get its
    /// summary again, and the rule is asked again about the messages that it kept from them.
    fn timeout(&mut self, _node: &mut Node<'_>) {}

    /// What the node tells its neighbours, if the rule is [selective](Manner::selective).
    fn summary(&mut self, _node: &mut Node<'_>) -> Summary {
        Summary::default()
    }

    /// The node has met `peer` and has its summary, if the rule is [selective](Manner::selective).
    fn meet(&mut self, _node: &mut Node<'_>, _peer: Peer<'_>) {}

    /// Takes from a present neighbour's later summary the destinations that are new to this node,
    /// and tells whether there were any.
    #[doc(hidden)]
    fn learn(&mut self, _node: &mut Node<'_>, _peer: Peer<'_>) -> bool {
        false
    }

    /// After how long a contact that beacons keep up counts as a meeting again.
    #[doc(hidden)]
    fn renewal(&self) -> Option<Time> {
        None
    }

    /// A contact has ended, in which so many bytes of messages went either way.
    #[doc(hidden)]
    fn part(&mut self, _bytes: u64) {}

    /// The neighbour `to` has got a copy of a message from the node.
    fn sent(&mut self, _node: &mut Node<'_>, _to: NodeId, _message: MessageId) {}

    /// Whether `peer` is to carry a copy of a unicast `bundle`. Those with higher answers go first.
    ///
    /// It may be asked several times before one transfer.
    fn decide(&mut self, _node: &mut Node<'_>, _bundle: &Bundle, _peer: Peer<'_>) -> Option<f64> {
        Some(0.0)
    }

    /// If the rule [orders drops](Manner::ordering_drops), a full buffer drops the bundle with the
    /// lowest answer. Chance settles ties.
    fn worth(&mut self, _node: &mut Node<'_>, _bundle: &Bundle) -> f64 {
        0.0
    }
}

dyn_clone::clone_trait_object!(Forwarding);

/// A [`Forwarding`] rule that scenarios can name.
pub trait Named: Forwarding + Sized + 'static {
    /// Its `name` in a scenario.
    const NAME: &'static str;
    /// The name and the meaning of each metric that it [counts](Node::count).
    const METRICS: &'static [(&'static str, &'static str)] = &[];
    /// Its keys in a scenario. hopsim adds those of the buffer.
    type Params: Params;

    /// The rule of a new node, or why these parameters cannot work.
    fn new(params: Self::Params) -> Result<Self, Invalid>;
}

/// What a rule needs of its carrier. Each costs time or bytes, so none is on by default.
#[derive(Clone, Copy, Debug, Default)]
pub struct Manner {
    pub(crate) is_selective: bool,
    /// It treats all messages for one addressee alike, and neighbours should hear at once when its
    /// summary changes.
    pub(crate) goes_by_addressee: bool,
    pub(crate) records_path: bool,
    pub(crate) hands_over: bool,
    /// Nodes tell each other what has been delivered, and drop their copies of that.
    pub(crate) acknowledges: bool,
    pub(crate) orders_drops: bool,
}

impl Manner {
    /// Nodes that meet exchange summaries, and are offered only what the rule
    /// [decides](Forwarding::decide) on.
    #[must_use]
    pub fn selective(self) -> Self {
        Self { is_selective: true, ..self }
    }

    /// Each copy lists the nodes that it [has been at](Bundle::has_been_at).
    #[must_use]
    pub fn recording_paths(self) -> Self {
        Self { records_path: true, ..self }
    }

    /// A node that passes a message on keeps no copy. The rule must [split](Forwarding::split) so too.
    #[must_use]
    pub fn handing_over(self) -> Self {
        Self { hands_over: true, ..self }
    }

    /// A full buffer asks what each bundle is [worth](Forwarding::worth).
    #[must_use]
    pub fn ordering_drops(self) -> Self {
        Self { orders_drops: true, ..self }
    }
}

/// A neighbour.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Peer<'a> {
    /// Its address.
    pub id: NodeId,
    /// It is empty until the neighbour has given one.
    pub summary: &'a Summary,
    /// When it gave that.
    pub since: Time,
}

/// The next message for `node` to drop, while it has no room for `more` bytes. It is never `spared`.
pub(super) fn victim(
    rule: &mut dyn Forwarding,
    node: &mut Node<'_>,
    more: Option<u32>,
    spared: Option<MessageId>,
) -> Option<MessageId> {
    let buffer = node.buffer;
    if !buffer.lacks_room(more) {
        return None;
    } else if !rule.manner().orders_drops {
        return buffer.surplus(spared, node.rng);
    }
    let others = buffer.all().filter(|stored| Some(stored.bundle.message.id) != spared);
    let ranked = others.map(|stored| (rule.worth(node, &stored.bundle), node.rng.bits(), stored));
    let least = ranked.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    least.map(|(.., stored)| stored.bundle.message.id)
}
