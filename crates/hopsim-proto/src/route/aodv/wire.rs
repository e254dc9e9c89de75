//! AODV's packets as bytes (sections 5 and 9).

use hopsim_base::{NodeId, Time};

use super::Discovery;
use super::packet::{
    AodvPacket, Domains, PathTag, Payload, Reply, Request, RouteError, Salvaged, Seq,
};
use crate::relay::{self, FloodPacket, RelayPacket};
use crate::toolkit::BroadcastId;
use crate::wire::{self, Field, Ip, Reader, Writer, own, protocol};
use crate::{IP_HEADER, Kind, Message, Packet, UDP_HEADER};

const PORT: u16 = 654;
const HEADERS: u32 = IP_HEADER + UDP_HEADER;

const REQUEST: u8 = 1;
const REPLY: u8 = 2;
const ERROR: u8 = 3;
const REPLY_ACK: u8 = 4;
/// Our extensions. A type below 128 may be skipped by a node that does not know it.
const STRATEGY: u8 = 126;
const MULTIPATH: u8 = 125;

const GRATUITOUS: u8 = 0x20;
const DESTINATION_ONLY: u8 = 0x10;
const UNKNOWN_SEQ: u8 = 0x08;
const WANTS_ACK: u8 = 0x40;
const NO_DELETE: u8 = 0x80;

impl Field for Seq {
    fn bytes(&self) -> u32 {
        4
    }

    fn write(&self, out: &mut Writer<'_>) {
        out.put(&self.0);
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        input.get().map(Self)
    }
}

fn flag(is_set: bool, bit: u8) -> u8 {
    if is_set { bit } else { 0 }
}

fn byte(count: u32) -> u8 {
    count.try_into().unwrap_or(u8::MAX)
}

fn write_extension(kind: u8, field: &impl Field, out: &mut Writer<'_>) {
    if field.bytes() > 0 {
        out.raw(&[kind, byte(field.bytes())]).put(field);
    }
}

/// The content of the `wanted` extension, which is empty if that is not there.
fn extension(wanted: u8, mut rest: Reader<'_>) -> Option<Reader<'_>> {
    while !rest.is_empty() {
        let (kind, length) = rest.get::<(u8, u8)>()?;
        match (kind, rest.part(length.into())?) {
            (_, content) if kind == wanted => return Some(content),
            (128.., _) => return None,
            _ => {}
        }
    }
    Some(rest)
}

/// The IP header, the first four bytes or as many as there are, and the rest.
fn open(packet: Reader<'_>) -> Option<(Ip, [u8; 4], Reader<'_>)> {
    let (ip, body) = packet.ip().filter(|(ip, _)| ip.protocol == protocol::UDP)?;
    let mut body = body.udp(PORT)?;
    let (kind, flags) = body.get()?;
    let (reserved, count) = if kind == REPLY_ACK { (0, 0) } else { body.get()? };
    Some((ip, [kind, flags, reserved, count], body))
}

impl relay::Payload for Payload {
    fn message(&self) -> Option<&Message> {
        match self {
            Self::Request(_) => None,
            Self::Broadcast(message) => Some(message),
        }
    }

    fn target(&self) -> Option<NodeId> {
        match self {
            Self::Request(request) => Some(request.destination),
            Self::Broadcast(_) => None,
        }
    }

    fn bytes(&self, header: u32) -> u32 {
        match self {
            Self::Request(request) => {
                HEADERS
                    + 24
                    + request.first_hop.map_or(0, |_| 6)
                    + if header > 0 { 2 + header } else { 0 }
            }
            Self::Broadcast(message) => relay::Payload::bytes(message, header),
        }
    }

    fn encode<H: Field>(copy: &FloodPacket<H, Self>, out: &mut Writer<'_>) {
        let request = match &copy.payload {
            Self::Request(request) => request,
            Self::Broadcast(message) => return copy.encode_message(message, out),
        };
        let flags = flag(request.gratuitous, GRATUITOUS)
            | flag(request.destination_only, DESTINATION_ONLY)
            | flag(request.destination_seq.is_none(), UNKNOWN_SEQ);
        out.udp(PORT, wire::ttl(copy.hops_left), |out| {
            out.raw(&[REQUEST, flags, 0, byte(copy.hops - 1)]).put(&copy.key.number);
            out.put(&request.destination).put(&request.destination_seq.unwrap_or_default());
            write_extension(
                STRATEGY,
                &copy.header,
                out.put(&copy.key.origin).put(&request.origin_seq),
            );
            if let Some(first_hop) = request.first_hop {
                write_extension(MULTIPATH, &first_hop, out);
            }
        });
    }

    fn decode<H: Field>(packet: Reader<'_>) -> Option<FloodPacket<H, Self>> {
        let Some((ip, [REQUEST, flags, _, hops], mut body)) = open(packet) else {
            return FloodPacket::decode_message(packet);
        };
        let (number, ((destination, seq), (origin, origin_seq))) = body.get()?;
        let request = Request {
            destination,
            destination_seq: (flags & UNKNOWN_SEQ == 0).then_some(seq),
            origin_seq,
            destination_only: flags & DESTINATION_ONLY != 0,
            gratuitous: flags & GRATUITOUS != 0,
            first_hop: extension(MULTIPATH, body)?.get(),
        };
        Some(FloodPacket {
            key: BroadcastId { origin, number },
            hops: u32::from(hops) + 1,
            hops_left: u32::from(ip.ttl) - 1,
            header: extension(STRATEGY, body)?.get()?,
            payload: Self::Request(request),
        })
    }
}

impl Reply {
    fn encode(&self, out: &mut Writer<'_>) {
        let millis = u32::try_from(self.lifetime.as_nanos() / 1_000_000).unwrap_or(u32::MAX);
        out.udp(PORT, 1, |out| {
            out.raw(&[REPLY, flag(self.wants_ack, WANTS_ACK), 0, byte(self.hops)]);
            out.put(&self.destination).put(&self.destination_seq).put(&self.origin).put(&millis);
            if let Some(Domains { here, next }) = self.domains {
                write_extension(STRATEGY, &(here, next), out);
            }
            if let Some(PathTag { request, last_hop }) = self.path {
                write_extension(MULTIPATH, &(request, last_hop), out);
            }
        });
    }

    fn read(flags: u8, hops: u8, mut body: Reader<'_>) -> Option<Self> {
        let ((destination, destination_seq), (origin, millis)) = body.get::<(_, (_, u32))>()?;
        Some(Self {
            destination,
            destination_seq,
            origin,
            hops: hops.into(),
            lifetime: Time::from_millis(millis.into()),
            wants_ack: flags & WANTS_ACK != 0,
            domains: extension(STRATEGY, body)?.get().map(|(here, next)| Domains { here, next }),
            path: extension(MULTIPATH, body)?
                .get()
                .map(|(request, last_hop)| PathTag { request, last_hop }),
        })
    }
}

impl Salvaged {
    fn decode(packet: Reader<'_>) -> Option<Self> {
        let (ip, mut body) = packet.ip().filter(|(ip, _)| ip.protocol == protocol::OWN)?;
        let [own::SALVAGED, hops_left, ..] = *body.take(4)? else { return None };
        Some(Self { hops_left, towards: body.get()?, message: Message::read_payload(ip, body) })
    }
}

impl<D: Discovery> Packet for AodvPacket<D> {
    fn bytes(&self) -> u32 {
        match self {
            Self::Data(message) => message.bytes(),
            Self::Flooded(packet) => packet.bytes(),
            Self::Salvaged(salvaged) => salvaged.message.bytes() + 8,
            Self::Reply(reply) => {
                HEADERS + 20 + reply.domains.map_or(0, |_| 10) + reply.path.map_or(0, |_| 10)
            }
            Self::Hello { .. } => HEADERS + 20,
            Self::ReplyAck => HEADERS + 2,
            Self::Error(error) => HEADERS + 4 + 8 * error.unreachable.len() as u32,
        }
    }

    fn message(&self) -> Option<&Message> {
        match self {
            Self::Data(message) | Self::Salvaged(Salvaged { message, .. }) => Some(message),
            Self::Flooded(packet) => packet.message(),
            _ => None,
        }
    }

    fn kind(&self) -> Kind {
        match self {
            Self::Data(_) | Self::Salvaged(_) => Kind::Data,
            Self::Flooded(packet) => packet.kind(),
            Self::Reply(_) => Kind::Reply,
            Self::ReplyAck => Kind::OtherControl,
            Self::Error(_) => Kind::Error,
            Self::Hello { .. } => Kind::Beacon,
        }
    }

    fn encode(&self, out: &mut Writer<'_>) {
        match *self {
            Self::Data(ref message) => message.encode(out),
            Self::Flooded(ref packet) => packet.encode(out),
            Self::Salvaged(Salvaged { ref message, towards, hops_left }) => {
                out.ip(message.ip(protocol::OWN), |out| {
                    message.write_payload(out.raw(&[own::SALVAGED, hops_left, 0, 0]).put(&towards));
                });
            }
            Self::Reply(ref reply) => reply.encode(out),
            Self::Hello { seq: destination_seq, lifetime } => {
                let (destination, origin, wants_ack) = (out.from, out.from, false);
                Reply {
                    destination,
                    destination_seq,
                    origin,
                    hops: 0,
                    lifetime,
                    wants_ack,
                    domains: None,
                    path: None,
                }
                .encode(out);
            }
            Self::ReplyAck => out.udp(PORT, 1, |out| _ = out.raw(&[REPLY_ACK, 0])),
            Self::Error(ref error) => out.udp(PORT, 1, |out| {
                out.raw(&[
                    ERROR,
                    flag(error.no_delete, NO_DELETE),
                    0,
                    error.unreachable.len() as u8,
                ]);
                out.all(&error.unreachable);
            }),
        }
    }

    fn decode(packet: Reader<'_>) -> Option<Self> {
        match open(packet) {
            Some((ip, [REPLY, flags, _, hops], body)) => {
                let reply = Reply::read(flags, hops, body)?;
                Some(match ip.destination {
                    None => Self::Hello { seq: reply.destination_seq, lifetime: reply.lifetime },
                    Some(_) => Self::Reply(reply),
                })
            }
            Some((_, [ERROR, flags, _, count @ 1..=u8::MAX], mut body)) => {
                let unreachable = body.part(8 * usize::from(count))?.rest()?;
                Some(Self::Error(RouteError { unreachable, no_delete: flags & NO_DELETE != 0 }))
            }
            Some((_, [REPLY_ACK, ..], _)) => Some(Self::ReplyAck),
            _ => Message::decode(packet)
                .map(Self::Data)
                .or_else(|| Salvaged::decode(packet).map(Self::Salvaged))
                .or_else(|| RelayPacket::decode(packet).map(Self::Flooded)),
        }
    }

    fn may_be_declined(&self) -> bool {
        matches!(self, Self::Flooded(packet) if packet.may_be_declined())
    }
}
