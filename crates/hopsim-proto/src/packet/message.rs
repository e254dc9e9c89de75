use hopsim_base::NodeId;

use crate::Packet;
use crate::wire::{Ip, Reader, Writer, protocol};

/// The largest payload that fits an IP packet with room for any protocol's headers.
pub const MAX_DATAGRAM: u32 = 65_000;

/// No payload on a real link is this large, and no sum of lengths overflows with it.
const MAX_REAL_SIZE: u32 = 1 << 30;

/// Tells a message from every other in the network. The driver assigns it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MessageId(pub u64);

/// One copy of something that an application wants delivered.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Message {
    /// The same on every copy.
    pub id: MessageId,
    /// Who sent it.
    pub source: NodeId,
    /// Who it is for, or `None` for everyone.
    pub destination: Option<NodeId>,
    /// The payload in bytes.
    pub size: u32,
    /// The links this copy has crossed. A protocol adds one on receiving it.
    pub hops: u32,
    /// How much it matters to its source, from 0. Only fair queueing heeds that.
    pub priority: u8,
}

impl Message {
    /// A message that is still at its source.
    pub fn new(id: MessageId, source: NodeId, destination: Option<NodeId>, size: u32) -> Self {
        Self { id, source, destination, size, hops: 0, priority: 0 }
    }

    /// The copy that arrives at the other end of a link.
    #[must_use]
    pub fn one_hop_on(&self) -> Self {
        Self { hops: self.hops + 1, ..self.clone() }
    }

    /// The header of a packet that takes it from end to end. The TTL counts down from its most.
    pub(crate) fn ip(&self, protocol: u8) -> Ip {
        let ttl = u8::MAX - self.hops.min(254) as u8;
        Ip { source: self.source, destination: self.destination, ttl, protocol, id: 0 }
    }

    /// The IP protocol number of its payload.
    pub(crate) fn protocol(&self, out: &Writer<'_>) -> u8 {
        if out.is_segment(self.id.0) { protocol::TCP } else { protocol::DATA }
    }

    /// Adds the payload, which starts with as much of the id as fits.
    pub(crate) fn write_payload(&self, out: &mut Writer<'_>) {
        if out.is_segment(self.id.0) {
            return out.tcp([Some(self.source), self.destination], self.size);
        }
        if out.is_detached {
            out.put(&self.id.0).put(&self.size).put(&self.priority);
            return;
        }
        let (id, size) = (self.id.0.to_le_bytes(), self.size.min(MAX_DATAGRAM) as usize);
        out.raw(&id[..size.min(id.len())]).zeros(size.saturating_sub(id.len()));
    }

    pub(crate) fn read_payload(ip: Ip, mut payload: Reader<'_>) -> Self {
        let hops = (u8::MAX - ip.ttl).into();
        if payload.is_detached {
            // A real node checks the size against the payload that came with it.
            let (id, (size, priority)): (u64, (u32, u8)) =
                payload.get().unwrap_or((0, (MAX_REAL_SIZE, 0)));
            return Self {
                hops,
                priority,
                ..Self::new(MessageId(id), ip.source, ip.destination, size.min(MAX_REAL_SIZE))
            };
        }
        let (payload, mut id) = (payload.remaining(), [0; 8]);
        id.iter_mut().zip(payload).for_each(|(id, byte)| *id = *byte);
        let id = MessageId(u64::from_le_bytes(id));
        Self { hops, ..Self::new(id, ip.source, ip.destination, payload.len() as u32) }
    }
}

/// A message alone, behind an IP header.
impl Packet for Message {
    fn bytes(&self) -> u32 {
        crate::IP_HEADER + self.size
    }

    fn message(&self) -> Option<&Message> {
        Some(self)
    }

    fn encode(&self, out: &mut Writer<'_>) {
        out.ip(self.ip(self.protocol(out)), |out| self.write_payload(out));
    }

    fn decode(packet: Reader<'_>) -> Option<Self> {
        let (ip, payload) = packet.ip().filter(|(ip, _)| ip.protocol == protocol::DATA)?;
        Some(Self::read_payload(ip, payload))
    }
}
