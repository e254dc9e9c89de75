//! Link models: how a packet gets from a node to its neighbours, or fails to.
//!
//! A link sees handles and lengths only, so one compiled model serves every protocol.

mod contact;
mod dcf;
mod ideal;
mod lora;
mod outbox;
mod slotted;
mod spec;

use hopsim_base::prefetch::Depth;
use hopsim_base::{NodeId, Rng, Time};
use hopsim_proto::driver::{DynProtocol, Interface, PacketHandle};
use hopsim_proto::{Channel, Failure, LinkState, Loss};

pub use self::spec::LinkSpec;
use crate::energy::Airtime;
use crate::outcome::MetricValue;
use crate::world_cache::WorldCache;

/// What a link model needs to know of the run that it is built for.
pub(crate) struct LinkEnv<'w> {
    pub(crate) cache: &'w WorldCache,
    /// What the protocol asks of the link layer.
    pub(crate) interface: Interface,
    pub(crate) duration: Time,
    /// Whether the scenario has an `[energy]` section.
    pub(crate) tracks_energy: bool,
}

/// A packet on its way to one neighbour or, with no addressee, to all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Frame {
    pub(crate) to: Option<NodeId>,
    pub(crate) parcel: PacketHandle,
}

impl Frame {
    /// Puts in `hearers` those `around` who listen for it and do not miss it by chance.
    fn hearers(
        self,
        around: &[NodeId],
        promiscuous: bool,
        loss: impl Fn(NodeId) -> f64,
        rng: &mut Rng,
        hearers: &mut Vec<NodeId>,
    ) {
        hearers.clear();
        hearers.extend(
            around.iter().filter(|&&node| promiscuous || self.to.is_none_or(|to| to == node)),
        );
        // All arrive at one instant, so their order decides whose relay is heard first.
        hearers.sort_unstable();
        hearers.retain(|&node| match loss(node) {
            0.0 => true,
            loss => !rng.chance(loss),
        });
    }
}

/// What a link tells the layer above. Each frame ends in one of the last four.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Report {
    /// Some nodes have received or overheard the frame.
    Heard { from: NodeId, frame: Frame },
    /// What the link from `node` to `neighbour` can do has changed.
    Changed { node: NodeId, neighbour: NodeId, state: LinkState },
    /// It was broadcast, or acknowledged.
    Finished(PacketHandle),
    /// Its addressee answered the RTS with a negative CTS.
    Declined(PacketHandle),
    /// It was dropped without a word to the protocol.
    Dropped(PacketHandle, Loss),
    /// It goes back to the protocol.
    Returned { from: NodeId, to: NodeId, parcel: PacketHandle, why: Failure },
}

pub(crate) trait Link {
    fn send(&mut self, now: Time, from: NodeId, frame: Frame);

    /// Returns the frames that `from` has queued for `neighbour`.
    fn recall(&mut self, now: Time, from: NodeId, neighbour: NodeId);

    /// Works until it has a report, or up to `horizon`. For [`Report::Heard`], fills `receivers`.
    fn next_before(
        &mut self,
        horizon: Time,
        instances: &dyn DynProtocol,
        receivers: &mut Vec<NodeId>,
    ) -> Option<(Time, Report)>;

    /// Asks the processor for what a frame from `node` will need.
    fn prefetch(&self, _node: NodeId, _depth: Depth) {}

    /// What the radios have done so far, if the model keeps count.
    fn airtime(&self) -> Option<&Airtime>;

    /// See [`NodeEnv::channel`](hopsim_proto::Surroundings::channel).
    fn channel(&self, _now: Time, _node: NodeId, _detect: Time) -> Channel {
        Channel::default()
    }

    /// See [`NodeEnv::snr`](hopsim_proto::Surroundings::snr).
    fn snr(&self, _node: NodeId) -> Option<f64> {
        None
    }

    /// By node: the frames that it lost to others, if the model keeps count.
    fn collisions(&self) -> Option<Vec<u64>> {
        None
    }

    /// The model's own metrics.
    fn figures(&self) -> Vec<(&'static str, MetricValue)> {
        Vec::new()
    }
}
