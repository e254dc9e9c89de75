//! What a node can find out about the world, other than from the packets that it receives.

use std::any::Any;

use hopsim_base::{NodeId, Point, Time};

use crate::classify::Network;
use crate::{Loss, Message};

/// What a node's own hardware can tell it. A driver implements this.
pub trait NodeEnv {
    /// Where `node` is.
    fn position(&mut self, now: Time, node: NodeId) -> Point;

    /// The share of its battery that `node` has left.
    fn battery(&mut self, _now: Time, _node: NodeId) -> f64 {
        1.0
    }

    /// What the radio of `node` finds, if it takes this long to `detect` a frame.
    fn channel(&mut self, _now: Time, _node: NodeId, _detect: Time) -> Channel {
        Channel::default()
    }

    /// Whether a unicast from `node` `to` a neighbour would have to wait behind other frames.
    fn would_queue(&mut self, _node: NodeId, _to: NodeId) -> bool {
        false
    }

    /// The bits a second of the contact from `node` `to` a neighbour, if the link has contacts.
    fn rate(&mut self, _node: NodeId, _to: NodeId) -> Option<f64> {
        None
    }

    /// The signal-to-noise ratio in dB of the frame that `node` has just received, if it is known.
    fn snr(&mut self, _node: NodeId) -> Option<f64> {
        None
    }

    /// The node has used this number for a packet, and must start above it after a restart.
    fn number_used(&mut self, _number: u32) {}

    /// How `node` treats route discovery. Only a simulated node is ever other than honest.
    fn conduct(&mut self, _node: NodeId) -> Conduct {
        Conduct::Honest
    }

    /// The reason to give, if `node` misbehaves by dropping `message`. The answer never changes.
    fn discards(&mut self, _node: NodeId, _message: &Message) -> Option<Loss> {
        None
    }

    /// Knowledge of the whole network, which only a simulator has.
    fn oracle(&mut self) -> Option<&mut dyn Oracle> {
        None
    }
}

/// What no real node could know. It serves baselines and `state = "oracle"`.
pub trait Oracle {
    /// The nodes in range of `node`, in no particular order.
    fn neighbours(&mut self, now: Time, node: NodeId) -> &[NodeId];

    /// The neighbour of `from` on a shortest path to `to`, if one has at most `limit` hops.
    fn next_hop(&mut self, now: Time, from: NodeId, to: NodeId, limit: u32) -> Option<NodeId>;

    /// Where `node` is: a location service that costs nothing and is never out of date.
    fn locate(&mut self, _now: Time, _node: NodeId) -> Option<Point> {
        None
    }

    /// The links of the last `epoch`, looked at once each `interval`, and the next one's traffic.
    fn survey(&mut self, _now: Time, _epoch: Time, _interval: Time) -> Option<Network> {
        None
    }

    /// A place that all nodes of one run share, for results that each would work out alike.
    fn scratch(&mut self) -> Option<&mut Option<Box<dyn Any>>> {
        None
    }
}

/// What a radio can tell of its channel.
#[derive(Clone, Copy, Debug, Default)]
pub struct Channel {
    /// Whether it should not send now.
    pub is_busy: bool,
    /// How long it has sent or heard frames so far.
    pub used: Time,
    /// The share of the last minute for which it did, as Meshtastic's firmware counts that.
    pub recent_use: f64,
}

/// How a node treats the search for routes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Conduct {
    /// It follows its protocol.
    #[default]
    Honest,
    /// It neither relays nor answers requests for others, so that no route leads through it.
    AvoidsRoutes,
    /// It claims to be next to every destination, as a black hole does.
    AttractsRoutes,
}
