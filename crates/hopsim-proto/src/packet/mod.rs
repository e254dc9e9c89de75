//! Messages, the packets that carry them, and the reasons for losing them.

mod loss;
mod message;

pub use self::loss::{Loss, LossReason};
pub use self::message::{MAX_DATAGRAM, Message, MessageId};
use crate::wire::{Reader, Writer};

/// What a link layer needs to know of a protocol's packets.
pub trait Packet: Clone {
    /// Its length with the IP header, without the link layer's.
    fn bytes(&self) -> u32;

    /// The application's message in it, if there is one.
    fn message(&self) -> Option<&Message>;

    /// What it is counted as.
    fn kind(&self) -> Kind {
        if self.message().is_some() { Kind::Data } else { Kind::OtherControl }
    }

    /// Whether, as a unicast, it must end in [`sent`](crate::Protocol::sent) or
    /// [`undelivered`](crate::Protocol::undelivered).
    fn wants_receipt(&self) -> bool {
        false
    }

    /// Writes it as an IP packet. The default is only so many zeros, which will do for a capture.
    fn encode(&self, out: &mut Writer<'_>) {
        out.one_hop(|out| out.zeros(self.bytes().saturating_sub(crate::IP_HEADER) as usize));
    }

    /// Reads what [`encode`](Self::encode) wrote, or gives `None` for anything else.
    fn decode(_packet: Reader<'_>) -> Option<Self> {
        None
    }

    /// Whether the MAC is to [screen](crate::Protocol::screen) it, so that it goes only if needed.
    #[doc(hidden)]
    fn may_be_declined(&self) -> bool {
        false
    }
}

/// The classes in which transmissions are counted. All but `Data` are control traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Kind {
    /// An application's message.
    Data,
    /// A route request.
    Request,
    /// A route reply.
    Reply,
    /// A route error.
    Error,
    /// A hello or beacon.
    Beacon,
    /// Anything else that a protocol sends for its own ends.
    OtherControl,
}
