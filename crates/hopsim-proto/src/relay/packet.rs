//! What nodes send each other to spread a packet, by whatever strategy.

use hopsim_base::NodeId;

use crate::toolkit::BroadcastId;
use crate::wire::{self, Field, Ip, Reader, Writer, own, protocol};
use crate::{Message, Packet};

/// The most bytes in a strategy's header, since packets give it a length of one byte.
pub(super) const MAX_HEADER: u32 = 255;

/// Something that can be spread: a message, or a routing protocol's request.
pub(crate) trait Payload: From<Message> + Clone + Send + Sync + 'static {
    fn message(&self) -> Option<&Message>;

    /// The one node that it has to reach, if there is one.
    fn target(&self) -> Option<NodeId>;

    /// The length of a copy whose header has so many bytes.
    fn bytes(&self, header: u32) -> u32;

    fn encode<H: Field>(copy: &FloodPacket<H, Self>, out: &mut Writer<'_>);

    fn decode<H: Field>(packet: Reader<'_>) -> Option<FloodPacket<H, Self>>;
}

/// A packet that is being spread, and how far it has come.
#[derive(Clone)]
pub(crate) struct FloodPacket<H, T> {
    pub(crate) key: BroadcastId,
    /// The links it has crossed on arrival.
    pub(crate) hops: u32,
    /// The links it may still cross after that.
    pub(crate) hops_left: u32,
    pub(crate) header: H,
    pub(crate) payload: T,
}

impl<H, T> FloodPacket<H, T> {
    /// The copy for the next hop, unless it may go no further.
    #[inline]
    pub(super) fn onward(&self, header: H, payload: T) -> Option<Self> {
        let hops_left = self.hops_left.checked_sub(1)?;
        Some(Self { key: self.key, hops: self.hops + 1, hops_left, header, payload })
    }
}

impl<H: Field, T: Payload> FloodPacket<H, T> {
    /// Writes a copy whose payload is `message`.
    pub(crate) fn encode_message(&self, message: &Message, out: &mut Writer<'_>) {
        out.ip(Ip { ttl: wire::ttl(self.hops_left), ..message.ip(protocol::OWN) }, |out| {
            let hops = self.hops.min(u16::MAX.into()) as u16;
            out.put(&own::FLOODED_MESSAGE).put(&(self.header.bytes() as u8)).put(&hops);
            message.write_payload(out.put(&self.key.number).put(&self.header));
        });
    }

    pub(crate) fn decode_message(packet: Reader<'_>) -> Option<Self> {
        let (ip, mut body) = packet.ip().filter(|(ip, _)| ip.protocol == protocol::OWN)?;
        let (own::FLOODED_MESSAGE, length) = body.get::<(u8, u8)>()? else { return None };
        let (hops, number) = body.get::<(u16, u32)>()?;
        let (hops, header) = (u32::from(hops), body.part(length.into())?.get()?);
        let message = Message { hops: hops.checked_sub(1)?, ..Message::read_payload(ip, body) };
        // The largest TTL stands for no limit.
        let hops_left = if ip.ttl == u8::MAX { u32::MAX } else { u32::from(ip.ttl) - 1 };
        let key = BroadcastId { origin: ip.source, number };
        Some(Self { key, hops, hops_left, header, payload: message.into() })
    }
}

impl Payload for Message {
    fn message(&self) -> Option<&Message> {
        Some(self)
    }

    fn target(&self) -> Option<NodeId> {
        self.destination
    }

    fn bytes(&self, header: u32) -> u32 {
        Packet::bytes(self) + 8 + header
    }

    fn encode<H: Field>(copy: &FloodPacket<H, Self>, out: &mut Writer<'_>) {
        copy.encode_message(&copy.payload, out);
    }

    fn decode<H: Field>(packet: Reader<'_>) -> Option<FloodPacket<H, Self>> {
        FloodPacket::decode_message(packet)
    }
}
