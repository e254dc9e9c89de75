//! Meshtastic's header, and the packets that its firmware sends for its own ends.

use hopsim_base::{LORA_HEADER, NodeId};

use crate::relay::FloodPacket;
use crate::relay::flooder::{Ack, Control};
use crate::toolkit::BroadcastId;
use crate::wire::{Field, Reader, Writer, own};
use crate::{IP_HEADER, Kind, Packet};

/// In a header, the last byte of no node's number.
pub(super) const NO_NODE: u8 = 0;
/// The port, the length and the flags round a payload.
const WRAPPER: u32 = 6;
pub(super) const SIGNATURE: u32 = 66;
pub(super) const PUBLIC_KEY_TAG: u32 = 12;
/// An acknowledgement is a frame of 29 bytes.
const ACK_PAYLOAD: u32 = 7;
const MAX_BODY: u32 = 255 - LORA_HEADER;
const FIELDS: u32 = 3;
/// A flood's number and hop count, which on LoRa are in the frame's own header.
const NUMBERING: u32 = 8;

/// What a frame has beyond its origin, number and hops. The default has no bytes: it is that of a
/// route request, of Meshtasticator, and of a real node of the first release.
#[derive(Clone, Copy, Default)]
pub(crate) struct Header {
    /// The one node that is to relay it.
    pub(super) next_hop: u8,
    /// The hops that it had left at its origin.
    pub(super) hop_start: u8,
    pub(super) wants_ack: bool,
    /// With the wrapper and any signature, which hopsim sends as zeros.
    length: u8,
}

impl Header {
    /// One for a `payload` of so many bytes. On LoRa it stands for the wrapper too, and for an
    /// `extra` such as a signature if the frame has room.
    pub(super) fn around(payload: u32, extra: u32, is_on_lora: bool) -> Self {
        let lengths = [WRAPPER + extra, WRAPPER, 0];
        let fitting = lengths.into_iter().find(|length| payload + length <= MAX_BODY);
        Self {
            length: if is_on_lora { fitting.unwrap_or(0) } else { FIELDS } as u8,
            ..Self::default()
        }
    }

    pub(super) fn is_bare(self) -> bool {
        self.length == 0
    }
}

impl Field for Header {
    fn bytes(&self) -> u32 {
        self.length.into()
    }

    fn write(&self, out: &mut Writer<'_>) {
        if !self.is_bare() {
            out.raw(&[self.next_hop, self.hop_start, self.wants_ack.into()]);
            out.zeros((self.bytes() - FIELDS) as usize);
        }
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        match *input.take(input.remaining().len())? {
            [] => Some(Self::default()),
            ref all @ [next_hop, hop_start, flags, ..] => {
                let length = all.len().try_into().ok()?;
                Some(Self { next_hop, hop_start, wants_ack: flags != 0, length })
            }
            _ => None,
        }
    }
}

/// What the firmware sends of itself. It travels as a message does.
#[derive(Clone, Copy)]
pub(crate) enum Service {
    /// Word to its origin that this packet has arrived.
    Ack(BroadcastId),
    /// Background traffic, with a payload of so many bytes.
    Report(u8),
}

impl Service {
    pub(super) fn payload(self) -> u32 {
        match self {
            Self::Ack(_) => ACK_PAYLOAD,
            Self::Report(size) => size.into(),
        }
    }
}

#[derive(Clone)]
pub(crate) enum MeshControl {
    Service(FloodPacket<Header, Service>),
    /// The addressee's answer to a bare header, which only its neighbours hear.
    Receipt(Ack),
}

/// What a [`Service`] takes on a real link before its header.
const SERVICE_FIELDS: u32 = 21;

impl Packet for MeshControl {
    fn bytes(&self) -> u32 {
        match self {
            Self::Receipt(ack) => Control::Ack(*ack).bytes(),
            Self::Service(FloodPacket { header, payload, .. }) => {
                IP_HEADER + (NUMBERING + header.bytes() + payload.payload()).max(SERVICE_FIELDS)
            }
        }
    }

    fn message(&self) -> Option<&crate::Message> {
        None
    }

    fn kind(&self) -> Kind {
        match self {
            Self::Service(FloodPacket { payload: Service::Report(_), .. }) => Kind::Beacon,
            _ => Kind::OtherControl,
        }
    }

    fn encode(&self, out: &mut Writer<'_>) {
        let FloodPacket { key, hops, hops_left, header, payload } = match self {
            Self::Receipt(ack) => return Control::Ack(*ack).encode(out),
            Self::Service(packet) => packet,
        };
        let byte = |count: u32| count.min(u8::MAX.into()) as u8;
        // A report has its size where an acknowledgement names its packet.
        let (flags, about) = match *payload {
            Service::Ack(of) => (u8::from(header.wants_ack), of),
            Service::Report(size) => (2, BroadcastId { origin: NodeId(0), number: size.into() }),
        };
        out.one_hop(|out| {
            let start = flags | header.hop_start.min(63) << 2;
            out.raw(&[own::MESH_SERVICE, start, byte(*hops), byte(*hops_left), header.next_hop]);
            out.put(key).put(&about).zeros((self.bytes() - IP_HEADER - SERVICE_FIELDS) as usize);
        });
    }

    fn decode(packet: Reader<'_>) -> Option<Self> {
        if let Some(Control::Ack(ack)) = Control::decode(packet) {
            return Some(Self::Receipt(ack));
        }
        let mut body = packet.one_hop()?;
        let &[own::MESH_SERVICE, start, hops @ 1..=u8::MAX, hops_left, next_hop] = body.take(5)?
        else {
            return None;
        };
        let (key, about): (_, BroadcastId) = body.get()?;
        let payload = match start & 2 {
            0 => Service::Ack(about),
            _ => Service::Report(about.number.try_into().ok()?),
        };
        let header = Header {
            next_hop,
            hop_start: start >> 2,
            wants_ack: start & 1 != 0,
            ..Header::around(0, 0, false)
        };
        Some(Self::Service(FloodPacket {
            key,
            hops: hops.into(),
            hops_left: hops_left.into(),
            header,
            payload,
        }))
    }
}
