use hopsim_base::{NodeId, Point, Rng, Time};

use crate::classify::Network;
use crate::{Loss, Message, MessageId, Plans, Protocol};

/// What a driver knows of the world.
///
/// A real node knows its own position at most. The rest serves baselines and `state = "oracle"`.
pub trait NodeEnv {
    /// Where `node` is.
    fn position(&mut self, now: Time, node: NodeId) -> Point;

    /// The nodes in range of `node`, in no particular order.
    fn neighbours(&mut self, now: Time, node: NodeId) -> &[NodeId];

    /// The neighbour of `from` on a shortest path to `to`, if one has at most `limit` hops.
    fn next_hop(&mut self, now: Time, from: NodeId, to: NodeId, limit: u32) -> Option<NodeId>;

    /// The share of its battery that `node` has left.
    fn battery(&mut self, _now: Time, _node: NodeId) -> f64 {
        1.0
    }

    /// The links of the last `epoch`, looked at once each `interval`, and the next one's traffic.
    fn survey(&mut self, _now: Time, _epoch: Time, _interval: Time) -> Option<Network> {
        None
    }

    /// What the radio of `node` finds, if it takes this long to `detect` a frame.
    fn channel(&mut self, _now: Time, _node: NodeId, _detect: Time) -> Channel {
        Channel::default()
    }

    /// The signal-to-noise ratio in dB of the frame that `node` has just received, if it is known.
    fn snr(&mut self, _node: NodeId) -> Option<f64> {
        None
    }

    /// The node has used this number for a packet, and must start above it after a restart.
    fn number_used(&mut self, _number: u32) {}

    /// Where the nodes of a simulation may share work.
    fn plans(&mut self) -> Option<&mut Plans> {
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
}

/// A duty that a protocol gives to some of its nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// A member of the core.
    Core,
    /// A node that floods what others route.
    Flooder,
}

/// What a protocol asks its driver to do. `P` stands for a packet and `T` for a timer.
#[derive(Clone, Debug, PartialEq)]
pub enum Action<P, T> {
    /// Hand a packet to the link layer after `delay`, for one neighbour or for all.
    Transmit {
        /// The neighbour, or `None` for a broadcast.
        to: Option<NodeId>,
        /// The packet.
        packet: P,
        /// How long to hold it first.
        delay: Time,
    },
    /// Put this packet in the frame of the next one, for all who hear that.
    Ride(P),
    /// Call back at this time.
    Wake(Time, T),
    /// Hand a message to the application.
    Deliver(Message),
    /// Note why a copy of a message was dropped.
    Lose(Message, Loss),
    /// Note that a message has come into the node's buffer, or left it.
    Keep(MessageId, bool),
    /// Tell the application that one of its messages has arrived.
    Confirm(MessageId),
    /// On a real node: keep this packet under this id, for [`Protocol::restore`]; or forget it.
    Save(MessageId, Option<P>),
    /// Tell the application that the node has done all that it will for one of its messages.
    Settle(MessageId),
    /// Note why the node does not relay a message.
    Withhold(MessageId, MissReason),
    /// Hand back every packet that is queued for this neighbour.
    Recall(NodeId),
    /// Add one to a count.
    Count(Counter),
    /// Note that the node has taken up a role, or laid it down.
    Serve(Role, bool),
    /// Note the goodput that the node expects of the whole network, in messages a second.
    Forecast(f64),
}

impl<P, T> Action<P, T> {
    /// The same action, with its packet or timer in another form.
    #[inline]
    pub(crate) fn map<Q, U>(
        self,
        wrap_packet: impl FnOnce(P) -> Q,
        wrap_timer: impl FnOnce(T) -> U,
    ) -> Action<Q, U> {
        match self {
            Self::Transmit { to, packet, delay } => {
                Action::Transmit { to, packet: wrap_packet(packet), delay }
            }
            Self::Ride(packet) => Action::Ride(wrap_packet(packet)),
            Self::Wake(time, timer) => Action::Wake(time, wrap_timer(timer)),
            Self::Deliver(message) => Action::Deliver(message),
            Self::Lose(message, why) => Action::Lose(message, why),
            Self::Keep(id, keeps) => Action::Keep(id, keeps),
            Self::Settle(id) => Action::Settle(id),
            Self::Withhold(id, why) => Action::Withhold(id, why),
            Self::Save(id, packet) => Action::Save(id, packet.map(wrap_packet)),
            Self::Confirm(id) => Action::Confirm(id),
            Self::Recall(neighbour) => Action::Recall(neighbour),
            Self::Forecast(goodput) => Action::Forecast(goodput),
            Self::Count(tally) => Action::Count(tally),
            Self::Serve(role, serves) => Action::Serve(role, serves),
        }
    }
}

/// A protocol's view of its node while it handles one input.
pub struct Context<'a, P: Protocol> {
    pub(crate) id: NodeId,
    pub(crate) now: Time,
    pub(crate) rng: &'a mut Rng,
    /// The parent of the generators that belong to one broadcast each.
    pub(crate) coins: &'a Rng,
    pub(crate) surroundings: &'a mut dyn NodeEnv,
    pub(crate) actions: &'a mut Vec<Action<P::Packet, P::Timer>>,
}

impl<P: Protocol> Context<'_, P> {
    /// This node's address.
    pub fn id(&self) -> NodeId {
        self.id
    }

    /// The present time.
    pub fn now(&self) -> Time {
        self.now
    }

    /// This node's own generator.
    pub fn rng(&mut self) -> &mut Rng {
        self.rng
    }

    /// Sends `packet` to one neighbour.
    pub fn unicast(&mut self, to: NodeId, packet: P::Packet) {
        self.transmit_after(Time::ZERO, Some(to), packet);
    }

    /// Sends `packet` to all neighbours, with no acknowledgement.
    pub fn broadcast(&mut self, packet: P::Packet) {
        self.transmit_after(Time::ZERO, None, packet);
    }

    /// Sends `packet` after `delay` to one neighbour or, with `None`, to all.
    pub fn transmit_after(&mut self, delay: Time, to: Option<NodeId>, packet: P::Packet) {
        self.actions.push(Action::Transmit { to, packet, delay });
    }

    /// Asks for [`Protocol::timeout`] at `time`, or at once if that has passed.
    pub fn wake_at(&mut self, time: Time, timer: P::Timer) {
        self.actions.push(Action::Wake(time.max(self.now), timer));
    }

    /// Hands `message` to this node's application.
    pub fn deliver(&mut self, message: Message) {
        self.actions.push(Action::Deliver(message));
    }

    /// Says why this copy of `message` goes no further.
    pub fn lose(&mut self, message: &Message, why: Loss) {
        self.actions.push(Action::Lose(message.clone(), why));
    }

    /// Gives an input to a protocol that is part of this one, and collects what it asks for.
    pub(crate) fn nested<Q: Protocol>(
        &mut self,
        input: impl FnOnce(&mut Context<'_, Q>),
    ) -> Vec<Action<Q::Packet, Q::Timer>> {
        let (id, now, coins, mut actions) = (self.id, self.now, self.coins, Vec::new());
        input(&mut Context {
            id,
            now,
            rng: self.rng,
            coins,
            surroundings: self.surroundings,
            actions: &mut actions,
        });
        actions
    }

    pub(crate) fn withhold(&mut self, message: Option<&Message>, why: MissReason) {
        self.actions.extend(message.map(|message| Action::Withhold(message.id, why)));
    }

    /// Moves one of the node's counters of packets on, and gives its new value.
    pub(crate) fn count_on(&mut self, counter: &mut u32, step: u32) -> u32 {
        *counter = counter.wrapping_add(step);
        self.surroundings.number_used(*counter);
        *counter
    }

    pub(crate) fn tally(&mut self, tally: Counter) {
        self.actions.push(Action::Count(tally));
    }

    pub(crate) fn serve(&mut self, role: Role, serves: bool) {
        self.actions.push(Action::Serve(role, serves));
    }

    /// Sends `packet` in the frame of the transmission that is asked for next.
    pub(crate) fn ride(&mut self, packet: P::Packet) {
        self.actions.push(Action::Ride(packet));
    }

    /// Has every packet queued for `neighbour` handed back to [`Protocol::undelivered`].
    pub fn recall(&mut self, neighbour: NodeId) {
        self.actions.push(Action::Recall(neighbour));
    }
}
