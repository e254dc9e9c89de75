//! A packet in a node's hands, whether it has its host's payload or the firmware's own.

use hopsim_base::NodeId;

use super::packet::{Header, MeshControl, Service};
use crate::Message;
use crate::relay::flooder::Ack;
use crate::relay::{Dissemination, FloodPacket, Payload, RelayPacket};
use crate::wire::Field;

pub(super) type Frame<T> = FloodPacket<Header, Body<T>>;
/// All that decides how a frame travels. Its payload is its addressee.
pub(super) type Envelope = FloodPacket<Header, Option<NodeId>>;

#[derive(Clone)]
pub(super) enum Body<T> {
    Payload(T),
    Service(Service),
    /// See [`MeshControl::Receipt`].
    Receipt,
}

/// The order in which a queue serves packets, the lowest last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Priority {
    Background,
    Usual,
    Text,
    Ack,
}

impl<P> FloodPacket<Header, P> {
    /// The same packet with another `payload`.
    #[inline]
    pub(super) fn carrying<Q>(&self, payload: Q) -> FloodPacket<Header, Q> {
        let Self { key, hops, hops_left, header, .. } = *self;
        FloodPacket { key, hops, hops_left, header, payload }
    }
}

impl<T: Payload> Frame<T> {
    pub(super) fn message(&self) -> Option<&Message> {
        if let Body::Payload(payload) = &self.payload { payload.message() } else { None }
    }

    /// A route request has none, since its host decides who answers it.
    pub(super) fn addressee(&self) -> Option<NodeId> {
        match &self.payload {
            Body::Service(Service::Ack(of)) => Some(of.origin),
            _ => self.message()?.destination,
        }
    }

    pub(super) fn priority(&self) -> Priority {
        match &self.payload {
            Body::Service(Service::Report(_)) => Priority::Background,
            Body::Payload(payload) if payload.message().is_none() => Priority::Usual,
            Body::Payload(_) => Priority::Text,
            Body::Service(Service::Ack(_)) | Body::Receipt => Priority::Ack,
        }
    }

    /// Its bytes after the 16 of a LoRa frame's header.
    pub(super) fn body_size(&self) -> u32 {
        let payload = match &self.payload {
            Body::Service(service) => service.payload(),
            _ => self.message().map_or(0, |message| message.size),
        };
        payload + self.header.bytes()
    }

    pub(super) fn into_packet<D>(self) -> RelayPacket<D>
    where
        D: Dissemination<Payload = T, Header = Header, Control = MeshControl>,
    {
        let bare = self.carrying(());
        match self.payload {
            Body::Payload(payload) => RelayPacket::Copy(bare.carrying(payload)),
            Body::Service(service) => {
                RelayPacket::Control(MeshControl::Service(bare.carrying(service)))
            }
            Body::Receipt => {
                RelayPacket::Control(MeshControl::Receipt(Ack { key: bare.key, is_arrival: true }))
            }
        }
    }
}
