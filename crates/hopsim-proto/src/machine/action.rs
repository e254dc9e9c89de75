use hopsim_base::{NodeId, Time};

use crate::{LossReason, Measurement, Message, MessageId};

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
    Piggyback(P),
    /// Call back at this time.
    Wake(Time, T),
    /// Hand a message to the application.
    Deliver(Message),
    /// Note why a copy of a message was dropped.
    Lose(Message, LossReason),
    /// Tell the application that one of its messages has arrived.
    Confirm(MessageId),
    /// On a real node: keep this packet under this id, for after a restart; or forget it.
    Save(MessageId, Option<P>),
    /// Tell the application that the node has done all that it will for one of its messages.
    Settle(MessageId),
    /// Hand back every packet that is queued for this neighbour.
    Recall(NodeId),
    /// Note something for the results.
    Measure(Measurement),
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
            Self::Piggyback(packet) => Action::Piggyback(wrap_packet(packet)),
            Self::Wake(time, timer) => Action::Wake(time, wrap_timer(timer)),
            Self::Deliver(message) => Action::Deliver(message),
            Self::Lose(message, why) => Action::Lose(message, why),
            Self::Settle(id) => Action::Settle(id),
            Self::Save(id, packet) => Action::Save(id, packet.map(wrap_packet)),
            Self::Confirm(id) => Action::Confirm(id),
            Self::Recall(neighbour) => Action::Recall(neighbour),
            Self::Measure(measurement) => Action::Measure(measurement),
        }
    }
}
