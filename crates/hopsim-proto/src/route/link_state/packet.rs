use std::sync::Arc;

use hopsim_base::NodeId;

use crate::relay::{FloodPacket, Payload};
use crate::wire::{Field, Reader, Writer, own};
use crate::{IP_HEADER, Kind, Message, Packet};

#[derive(Clone)]
pub(crate) enum LinkStatePacket {
    Data(FloodPacket<(), Message>),
    /// With its number, from which a neighbour tells how many it has missed.
    Hello(u32),
    Update(Update),
}

/// What one node tells all the others, once an epoch.
#[derive(Clone)]
pub(crate) struct Update {
    pub(super) origin: NodeId,
    pub(super) number: u32,
    pub(super) capacity: f32,
    /// Each node that it hears, and how well, in 255ths.
    pub(super) heard: Arc<[(NodeId, u8)]>,
    /// Each node that it sends to, and how many messages a second.
    pub(super) rates: Arc<[(NodeId, f32)]>,
}

impl Packet for LinkStatePacket {
    fn bytes(&self) -> u32 {
        match self {
            Self::Data(copy) => Payload::bytes(&copy.payload, 0),
            Self::Hello(_) => IP_HEADER + 5,
            Self::Update(update) => IP_HEADER + 13 + update.heard.bytes() + update.rates.bytes(),
        }
    }

    fn message(&self) -> Option<&Message> {
        if let Self::Data(copy) = self { Some(&copy.payload) } else { None }
    }

    fn kind(&self) -> Kind {
        match self {
            Self::Data(_) => Kind::Data,
            Self::Hello(_) => Kind::Beacon,
            Self::Update(_) => Kind::OtherControl,
        }
    }

    fn encode(&self, out: &mut Writer<'_>) {
        match self {
            Self::Data(copy) => copy.encode_message(&copy.payload, out),
            Self::Hello(number) => out.one_hop(|out| _ = out.put(&own::HELLO).put(number)),
            Self::Update(Update { origin, number, capacity, heard, rates }) => out.one_hop(|out| {
                out.put(&own::UPDATE).put(origin).put(number).put(capacity).put(heard).put(rates);
            }),
        }
    }

    fn decode(packet: Reader<'_>) -> Option<Self> {
        let mut body = packet.one_hop()?;
        match body.get()? {
            own::HELLO => body.get().map(Self::Hello),
            own::UPDATE => {
                let ((origin, number), (capacity, (heard, rates))) = body.get()?;
                let update = Update { origin, number, capacity, heard, rates };
                let is_sound = |number: f32| (1e-12..1e12).contains(&number);
                (is_sound(capacity) && update.rates.iter().all(|rate| is_sound(rate.1)))
                    .then_some(Self::Update(update))
            }
            _ => FloodPacket::decode_message(packet).map(Self::Data),
        }
    }
}
