//! Observing a run, with no effect on it.

use hopsim_base::{NodeId, Time};
use hopsim_proto::driver::{Action, DynProtocol, PacketHandle, TimerHandle};
use hopsim_proto::wire::Writer;
use hopsim_proto::{Failure, Kind, LinkState, Loss, LossReason, Measurement, MessageId, Role};
use rustc_hash::FxHashMap;

use crate::energy::RadioUsage;
use crate::link::{Frame, LinkEvent};
use crate::outcome::ConnectionResult;

/// Something that watches a run.
pub trait Observer: Send {
    /// A packet is counted as sent. `encode` writes it, and then any that is piggybacked on it.
    fn packet(
        &mut self,
        _now: Time,
        _from: NodeId,
        _to: Option<NodeId>,
        _encode: &dyn Fn(&mut Writer<'_>),
    ) {
    }

    /// Something has happened at `node`. `message` numbers messages from 0 in order of creation.
    /// One that a node would have made, had it been on, leaves a gap; so all protocols agree on them.
    fn event(&mut self, _now: Time, _node: NodeId, _message: Option<u64>, _event: Event) {}

    /// The run is over, with copies of the messages `held`, in rising order, still in some node.
    /// One that is neither held, delivered nor dropped counts as lost for `silent_loss`.
    fn still_held(&mut self, _held: &[u64], _silent_loss: Loss) {}

    /// The run is over, and its TCP connections did this.
    fn connections(&mut self, _connections: &[ConnectionResult]) {}

    /// The run is over. Each node's radio did this, if the link keeps count.
    fn end(&mut self, _radios: &[RadioUsage]) {}
}

/// What can happen at a node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    /// Its application made a message, for one node or for all.
    Created {
        /// The addressee.
        to: Option<NodeId>,
        /// The payload in bytes.
        size: u32,
        /// Whether TCP made it.
        is_segment: bool,
    },
    /// It handed a packet to the link.
    Sent {
        /// The neighbour, or `None` for all.
        to: Option<NodeId>,
        /// What it counts as.
        kind: Kind,
        /// Its length.
        bytes: u32,
    },
    /// It got a packet that was for it, or for all, from this neighbour.
    Received(NodeId, Kind),
    /// The link handed back a packet for this neighbour.
    Returned(NodeId, Failure),
    /// Its application got the message, over so many hops.
    Delivered(u32),
    /// It dropped a copy of the message.
    Dropped(LossReason),
    /// The message came into its store-and-forward buffer, or left it.
    Stored(bool),
    /// It took a role, or gave it up.
    Role(Role, bool),
    /// Its contact with this neighbour changed.
    Link(NodeId, LinkState),
    /// It came on, or went off.
    Power(bool),
    /// It misbehaves all through the run, and causes losses for this reason.
    Misbehaves(Loss),
}

/// The observers of one run.
pub(crate) struct Observers<'a, 'o> {
    pub(crate) list: &'a mut [&'o mut dyn Observer],
    /// `None` is for one that is no message to the application, such as an acknowledgement of TCP.
    numbers: FxHashMap<MessageId, Option<u64>>,
    /// It also counts the messages that were not made because their source was off.
    pub(crate) next_number: u64,
}

impl<'a, 'o> Observers<'a, 'o> {
    pub(crate) fn new(observers: &'a mut [&'o mut dyn Observer]) -> Self {
        Self { list: observers, numbers: FxHashMap::default(), next_number: 0 }
    }

    #[inline]
    pub(crate) fn is_active(&self) -> bool {
        !self.list.is_empty()
    }

    #[cold]
    pub(crate) fn notify(
        &mut self,
        now: Time,
        node: NodeId,
        message: Option<MessageId>,
        event: Event,
    ) {
        let number = message.and_then(|id| {
            *self.numbers.entry(id).or_insert_with(|| {
                self.next_number += 1;
                Some(self.next_number - 1)
            })
        });
        self.list.iter_mut().for_each(|observer| observer.event(now, node, number, event));
    }

    /// What happens to `id` is to be told of the `original`, or of no message.
    pub(crate) fn stand_in(&mut self, id: MessageId, original: Option<MessageId>) {
        if self.is_active() {
            let number = original.and_then(|original| *self.numbers.get(&original)?);
            self.numbers.insert(id, number);
        }
    }

    #[cold]
    pub(crate) fn still_held(&mut self, protocol: &dyn DynProtocol, silent_loss: Loss) {
        let mut held = Vec::<u64>::new();
        protocol.held(&mut |message| held.extend(self.numbers.get(&message.id).copied().flatten()));
        held.sort_unstable();
        self.list.iter_mut().for_each(|observer| observer.still_held(&held, silent_loss));
    }

    #[cold]
    pub(crate) fn link_event(
        &mut self,
        now: Time,
        event: LinkEvent,
        receivers: &[NodeId],
        protocol: &dyn DynProtocol,
    ) {
        let message = |packet| protocol.message(packet).map(|message| message.id);
        match event {
            LinkEvent::Received { from, frame: Frame { to, packet } } => {
                for &node in receivers.iter().filter(|&&node| to.is_none_or(|to| to == node)) {
                    self.notify(now, node, message(packet), Event::Received(from, packet.kind));
                }
            }
            LinkEvent::StateChanged { node, neighbour, state } => {
                self.notify(now, node, None, Event::Link(neighbour, state))
            }
            LinkEvent::Dropped(packet, why) => self.notify(
                now,
                protocol.sender(packet),
                message(packet),
                Event::Dropped(why.into()),
            ),
            LinkEvent::Returned { from, to, packet, why } => {
                self.notify(now, from, message(packet), Event::Returned(to, why))
            }
            LinkEvent::CutShort(_) | LinkEvent::Finished(_) | LinkEvent::Declined(_) => {}
        }
    }

    #[cold]
    pub(crate) fn action(
        &mut self,
        now: Time,
        node: NodeId,
        action: &Action<PacketHandle, TimerHandle>,
    ) {
        let (message, event) = match *action {
            Action::Deliver(ref message) => (Some(message.id), Event::Delivered(message.hops)),
            Action::Lose(ref message, why) => (Some(message.id), Event::Dropped(why)),
            Action::Measure(Measurement::Buffered(message, keeps)) => {
                (Some(message), Event::Stored(keeps))
            }
            Action::Measure(Measurement::Role(role, serves)) => (None, Event::Role(role, serves)),
            _ => return,
        };
        self.notify(now, node, message, event);
    }
}
