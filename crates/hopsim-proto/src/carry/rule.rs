//! The interface of a forwarding rule: all in which one DTN router differs from another.

use dyn_clone::DynClone;
use hopsim_base::params::{Invalid, Params};
use hopsim_base::{NodeId, Rng, Time};

use super::buffer::Buffer;
use super::packet::Bundle;
use super::summary::Summary;
use crate::MessageId;

/// Who gets a copy of a message, besides its addressee, who always does. Each node has its own.
pub(crate) trait Forwarding: DynClone + Send + Sync {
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
    fn needs_movement(&self, _has_beacons: bool) -> Option<&'static str> {
        None
    }

    /// What this node tells its neighbours, if the rule is selective.
    fn summary(&mut self, _now: Time) -> Summary {
        Summary::default()
    }

    /// The node `own` has met `peer`, and has its summary.
    fn meet(&mut self, _now: Time, _own: NodeId, _peer: Peer<'_>) {}

    /// Takes from a present neighbour's later summary the destinations that are new to this node,
    /// and tells whether there were any.
    fn learn(&mut self, _now: Time, _own: NodeId, _peer: Peer<'_>) -> bool {
        false
    }

    /// After how long a contact that beacons keep up counts as a meeting again.
    fn renewal(&self) -> Option<Time> {
        None
    }

    /// A contact has ended, in which so many bytes of messages went either way.
    fn part(&mut self, _bytes: u64) {}

    /// A neighbour has got a copy of a message from this node.
    fn sent(&mut self, _to: NodeId, _message: MessageId) {}

    /// Whether `peer` is to carry a copy of a unicast `bundle`. Those with higher answers go first.
    fn decide(&mut self, _bundle: &Bundle, _peer: Peer<'_>, _own: Holdings<'_>) -> Option<f64> {
        Some(0.0)
    }

    /// If the rule orders drops, a full buffer drops the bundle with the lowest answer. Chance settles ties.
    fn worth(&mut self, _bundle: &Bundle, _own: Holdings<'_>) -> f64 {
        0.0
    }
}

dyn_clone::clone_trait_object!(Forwarding);

/// A [`Forwarding`] rule that scenarios can name.
pub(crate) trait Named: Forwarding + Sized + 'static {
    const NAME: &'static str;
    type Params: Params;

    fn new(params: Self::Params) -> Result<Self, Invalid>;
}

/// What a rule needs of its carrier. Each costs time or bytes, so none is on by default.
#[derive(Clone, Copy, Default)]
pub(crate) struct Manner {
    /// It tells one neighbour from another by their summaries.
    pub(crate) is_selective: bool,
    /// It treats all messages for one addressee alike, and neighbours should hear at once when its
    /// summary changes.
    pub(crate) goes_by_addressee: bool,
    /// Each copy lists the nodes that it has been through.
    pub(crate) records_path: bool,
    /// A node that passes a message on keeps no copy.
    pub(crate) hands_over: bool,
    /// Nodes tell each other what has been delivered, and drop their copies of that.
    pub(crate) acknowledges: bool,
    /// See [`Forwarding::worth`].
    pub(crate) orders_drops: bool,
}

/// A neighbour.
#[derive(Clone, Copy)]
pub(crate) struct Peer<'a> {
    pub(crate) id: NodeId,
    /// It is empty until the neighbour has given one.
    pub(crate) summary: &'a Summary,
    /// When it gave that.
    pub(crate) since: Time,
}

/// The node that a rule decides for.
#[derive(Clone, Copy)]
pub(crate) struct Holdings<'a> {
    pub(crate) id: NodeId,
    pub(super) buffer: &'a Buffer,
}

impl<'a> Holdings<'a> {
    /// In no particular order.
    pub(crate) fn bundles(self) -> impl Iterator<Item = &'a Bundle> {
        self.buffer.bundles()
    }

    /// The bytes that its buffer can hold.
    pub(crate) fn capacity(self) -> u64 {
        self.buffer.capacity()
    }

    /// A number that changes whenever its bundles do.
    pub(crate) fn version(self) -> u64 {
        self.buffer.version()
    }

    /// The next message to drop, while there is no room for `more` bytes. It is never `spared`.
    pub(super) fn victim(
        self,
        rule: &mut dyn Forwarding,
        more: Option<u32>,
        spared: Option<MessageId>,
        rng: &mut Rng,
    ) -> Option<MessageId> {
        if !self.buffer.lacks_room(more) {
            return None;
        } else if !rule.manner().orders_drops {
            return self.buffer.surplus(spared, rng);
        }
        let others = self.buffer.all().filter(|stored| Some(stored.bundle.message.id) != spared);
        let ranked = others.map(|stored| (rule.worth(&stored.bundle, self), rng.bits(), stored));
        let least = ranked.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        least.map(|(.., stored)| stored.bundle.message.id)
    }
}
