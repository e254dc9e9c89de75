//! How a MAC consults a protocol's broadcast cache in the middle of an exchange.

use hopsim_base::NodeId;

/// What a node's MAC has seen of a packet that its addressee may decline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MacEvent {
    /// This neighbour asks to send it to the node.
    Rts {
        /// The neighbour.
        from: NodeId,
    },
    /// A control frame between others shows that a neighbour has it, is getting it or declines it.
    Overheard {
        /// The neighbour.
        holder: NodeId,
    },
    /// It is the node's own, and its RTS is about to go.
    AboutToSend {
        /// Its addressee.
        to: NodeId,
        /// How many RTS for it have gone unanswered.
        tries: u8,
    },
}

/// What the MAC is to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Screening {
    /// Go on as for any packet.
    Proceed,
    /// The packet is needless: refuse it with a negative CTS, or do not send it.
    Skip,
    /// Its addressee has probably left: hand it back without more tries.
    GiveUp,
}
