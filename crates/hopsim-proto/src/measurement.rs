//! What protocols report for a run's results. None of it changes what happens in the network.

use crate::MessageId;

/// One fact for the results. A driver passes it to its metrics, or ignores it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measurement {
    /// A message has come into the node's buffer (`true`), or has left it.
    Buffered(MessageId, bool),
    /// The node does not relay a message, for this reason.
    NotRelayed(MessageId, MissReason),
    /// Add one to a counter.
    Count(Counter),
    /// Add this to one of the protocol's own metrics.
    Own(&'static str, f64),
    /// The node has taken up a role (`true`), or has laid it down.
    Role(Role, bool),
    /// The goodput that the node predicts for the whole network, in messages a second.
    PredictedGoodput(f64),
}

/// Why a broadcast did not get from a node that had it to a neighbour that never did.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "snake_case")]
pub enum MissReason {
    /// It heard another node relay first.
    Cancelled,
    /// It is set never to relay.
    Muted,
    /// Its queue had no room.
    QueueFull,
    /// Its rule chose so.
    StayedSilent,
    /// The packet had crossed as many links as it may.
    HopLimit,
    /// It did relay, but the neighbour lost that frame.
    NotHeard,
    /// There was no such node, and no path within the hop limit either.
    NoPath,
    /// There was no such node, since the one that missed it was off.
    Off,
    /// It went off before it could relay.
    WentOff,
    /// It is selfish, or a grey or black hole.
    Misbehaved,
    /// It had used up its duty cycle.
    DutyCycle,
}

/// Something that a protocol counts for the results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counter {
    /// A node passed a packet on at the end of a wait.
    LateRelay,
    /// A node passed on a copy that it, or a node before it, had so held back.
    DelayedRelay,
    /// A source spread a packet again.
    Retry,
    /// A source started a route request.
    Request,
    /// That request was for the whole network, and not for a ring around its source.
    WideRequest,
}

/// A role that a protocol gives to some of its nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// A member of the core.
    Core,
    /// A node that floods what others route.
    Flooder,
}
