//! Link models: how a packet gets from a node to its neighbours, or fails to.
//!
//! A link sees handles and lengths only, so one compiled model serves every protocol.

mod contact;
mod dcf;
mod explain;
mod ideal;
mod lora;
mod outbox;
mod slotted;
mod spec;
mod survey;

use hopsim_base::prefetch::Depth;
use hopsim_base::{NodeId, Rng, Time};
use hopsim_proto::driver::{DynProtocol, Interface, PacketHandle};
use hopsim_proto::{Channel, Failure, LinkState, Loss};

pub use self::explain::{Explanation, PresetMargin, Station};
pub use self::slotted::NodeQueue;
pub use self::spec::LinkSpec;
use crate::energy::{Airtime, EnergySpec, RadioUsage};
use crate::faults::Downtime;
use crate::outcome::MetricValue;
use crate::world_cache::WorldCache;

/// What a link model needs to know of the run that it is built for.
pub(crate) struct LinkEnv<'w> {
    pub(crate) cache: &'w WorldCache,
    /// What the protocol asks of the link layer.
    pub(crate) interface: Interface,
    pub(crate) duration: Time,
    pub(crate) energy: Option<&'w EnergySpec>,
    pub(crate) downtime: &'w Downtime,
}

impl LinkEnv<'_> {
    fn airtime(&self) -> Airtime {
        Airtime::new(self.cache.world.count(), self.energy.is_some_and(EnergySpec::overhears))
    }
}

/// A packet on its way to one neighbour or, with no addressee, to all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Frame {
    pub(crate) to: Option<NodeId>,
    pub(crate) packet: PacketHandle,
}

impl Frame {
    /// Fills `receivers` with the nodes `around` that listen for it and do not lose it at random.
    fn select_receivers(
        self,
        around: impl Iterator<Item = NodeId>,
        promiscuous: bool,
        loss: impl Fn(NodeId) -> f64,
        rng: &mut Rng,
        receivers: &mut Vec<NodeId>,
    ) {
        receivers.clear();
        receivers.extend(around.filter(|&node| promiscuous || self.to.is_none_or(|to| to == node)));
        // All arrive at one instant, so their order decides whose relay is heard first.
        receivers.sort_unstable();
        receivers.retain(|&node| match loss(node) {
            0.0 => true,
            loss => !rng.chance(loss),
        });
    }
}

/// What a link tells the layer above. Each frame ends in one of the last four.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum LinkEvent {
    /// Some nodes have received or overheard the frame.
    Received { from: NodeId, frame: Frame },
    /// What the link from `node` to `neighbour` can do has changed.
    StateChanged { node: NodeId, neighbour: NodeId, state: LinkState },
    /// Its transfer was under way when the contact ended. It is returned next.
    CutShort(PacketHandle),
    /// It was broadcast, or acknowledged.
    Finished(PacketHandle),
    /// It was not needed: its addressee answered with a negative CTS, or was known to have it.
    Declined(PacketHandle),
    /// It was dropped, and is not handed back to the protocol.
    Dropped(PacketHandle, Loss),
    /// It could not be delivered, and is handed back to the protocol.
    Returned { from: NodeId, to: NodeId, packet: PacketHandle, why: Failure },
}

/// A link model: the link and physical layers of all nodes.
pub(crate) trait Link {
    /// Takes a frame from the protocol at `from`.
    fn send(&mut self, now: Time, from: NodeId, frame: Frame);

    /// Returns the frames that `from` has queued for `neighbour`.
    fn recall(&mut self, now: Time, from: NodeId, neighbour: NodeId);

    /// `node` has come on or gone off, as [`LinkEnv::downtime`] now says. One that is off receives
    /// nothing and is given nothing to send, and its frames end as dropped.
    fn switch(&mut self, now: Time, node: NodeId, is_on: bool);

    /// Advances the link to its next event, if that is before `horizon`.
    /// For [`LinkEvent::Received`], fills `receivers`.
    fn next_before(
        &mut self,
        horizon: Time,
        protocol: &mut dyn DynProtocol,
        receivers: &mut Vec<NodeId>,
    ) -> Option<(Time, LinkEvent)>;

    /// Prefetches the memory that a frame from `node` will need.
    fn prefetch(&self, _node: NodeId, _depth: Depth) {}

    /// What the radios have done so far, if the model keeps count.
    fn airtime(&self) -> Option<&Airtime>;

    /// See [`hopsim_proto::NodeEnv::channel`].
    fn channel(&self, _now: Time, _node: NodeId, _detect: Time) -> Channel {
        Channel::default()
    }

    /// See [`hopsim_proto::NodeEnv::would_queue`].
    fn would_queue(&self, _node: NodeId, _to: NodeId) -> bool {
        false
    }

    /// See [`hopsim_proto::NodeEnv::rate`].
    fn rate(&self, _from: NodeId, _to: NodeId) -> Option<f64> {
        None
    }

    /// See [`hopsim_proto::NodeEnv::snr`].
    fn snr(&self, _node: NodeId) -> Option<f64> {
        None
    }

    /// Adds to each radio's `usage` what only this model counts.
    fn describe_radios(&self, _usage: &mut [RadioUsage]) {}

    /// The model's own metrics, in the order in which an outcome lists them.
    fn metrics(&self) -> Vec<(&'static str, MetricValue)> {
        Vec::new()
    }
}
