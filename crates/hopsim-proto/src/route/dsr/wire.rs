//! DSR's packets as bytes (section 6).

use hopsim_base::NodeId;

use super::Discovery;
use super::flows::FLOW_TIMEOUT;
use super::packet::{
    Body, DsrPacket, Errors, Flowing, Payload, Request, Route, RouteError, Routed, joined,
};
use crate::relay::{self, FloodPacket, RelayPacket};
use crate::toolkit::BroadcastId;
use crate::wire::{self, Field, Ip, Reader, Writer, protocol};
use crate::{IP_HEADER, Kind, Message, Packet};

const REQUEST: u8 = 1;
const REPLY: u8 = 2;
const ERROR: u8 = 3;
const SOURCE_ROUTE: u8 = 96;
const TIMEOUT: u8 = 128;
const PAD_1: u8 = 224;

const NODE_UNREACHABLE: u8 = 1;
const OPTIONS_HEADER: u32 = 4;
const FLOW_HEADER: u32 = 4;
/// The flag that tells a flow state header from an options header.
const IS_FLOW: u8 = 0x80;
const ERROR_BYTES: u32 = 16;

/// The options of one packet, each still as bytes.
#[derive(Default)]
struct Options<'a> {
    flow: Option<u16>,
    request: Option<Reader<'a>>,
    reply: Option<Reader<'a>>,
    errors: Errors,
    source_route: Option<Reader<'a>>,
    strategy: Option<Reader<'a>>,
}

/// The IP header, the options, and what follows them.
fn open(packet: Reader<'_>) -> Option<(Ip, Options<'_>, Option<Reader<'_>>)> {
    let (ip, mut body) = packet.ip().filter(|(ip, _)| ip.protocol == protocol::DSR)?;
    let (mut options, ((mut next, flags), mut length)) =
        (Options::default(), body.get::<((u8, u8), u16)>()?);
    if flags & IS_FLOW != 0 {
        options.flow = Some(std::mem::take(&mut length));
        if next == protocol::DSR {
            ((next, _), length) = body.get::<((u8, u8), u16)>()?;
        }
    }
    let mut list = body.part(length.into())?;
    while let Some(kind) = list.get::<u8>() {
        let length = if kind == PAD_1 { 0 } else { list.get::<u8>()? };
        let content = Some(list.part(length.into())?);
        match kind {
            REQUEST => options.request = content,
            REPLY => options.reply = content,
            ERROR => options.errors.extend(content.and_then(RouteError::read)),
            SOURCE_ROUTE => options.source_route = content,
            _ => {}
        }
    }
    options.strategy = (next == protocol::OWN).then_some(body);
    Some((ip, options, (next == protocol::DATA).then_some(body)))
}

fn write_header(next: u8, length: u32, out: &mut Writer<'_>) {
    out.raw(&[next, 0]).put(&(length as u16));
}

fn write_flow_header(next: u8, message: &Message, id: u16, out: &mut Writer<'_>) {
    out.raw(&[next, IS_FLOW | message.hops as u8]).put(&id);
}

impl RouteError {
    fn write(&self, out: &mut Writer<'_>) {
        out.raw(&[ERROR, ERROR_BYTES as u8 - 2, NODE_UNREACHABLE, self.salvage]);
        out.all(&[self.from, self.destination, self.to]);
    }

    fn read(mut content: Reader<'_>) -> Option<Self> {
        let ((kind, salvage), (from, (destination, to))) = content.get::<((u8, u8), _)>()?;
        (kind == NODE_UNREACHABLE).then_some(Self { from, to, destination, salvage: salvage & 15 })
    }
}

impl Request {
    fn option_bytes(&self) -> u32 {
        8 + 4 * self.record.len() as u32 + self.error.map_or(0, |_| ERROR_BYTES)
    }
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
            Self::Request(request) => Some(request.target),
            Self::Broadcast(_) => None,
        }
    }

    fn bytes(&self, header: u32) -> u32 {
        match self {
            Self::Request(request) => IP_HEADER + OPTIONS_HEADER + request.option_bytes() + header,
            Self::Broadcast(message) => relay::Payload::bytes(message, header),
        }
    }

    fn encode<H: Field>(copy: &FloodPacket<H, Self>, out: &mut Writer<'_>) {
        let request = match &copy.payload {
            Self::Request(request) => request,
            Self::Broadcast(message) => return copy.encode_message(message, out),
        };
        let (BroadcastId { origin, number }, header) = (copy.key, copy.header.bytes());
        // The identification has 16 bits, so IP's own takes the rest of the number.
        let (ttl, id) = (wire::ttl(copy.hops_left), (number >> 16) as u16);
        out.ip(Ip { source: origin, destination: None, ttl, protocol: protocol::DSR, id }, |out| {
            // The strategy's header follows the options, since tshark cannot skip an unknown one.
            let next = if header > 0 { protocol::OWN } else { protocol::NOTHING };
            write_header(next, request.option_bytes(), out);
            out.raw(&[REQUEST, 6 + 4 * request.record.len() as u8]).put(&(number as u16));
            out.put(&request.target).all(&request.record);
            request.error.inspect(|error| error.write(out));
            out.put(&copy.header);
        });
    }

    fn decode<H: Field>(packet: Reader<'_>) -> Option<FloodPacket<H, Self>> {
        let Some((ip, options, _)) = open(packet) else {
            return FloodPacket::decode_message(packet);
        };
        let mut content = options.request?;
        let ((low, target), record) = (content.get::<(u16, _)>()?, content.rest::<_, Route>()?);
        Some(FloodPacket {
            key: BroadcastId { origin: ip.source, number: u32::from(ip.id) << 16 | u32::from(low) },
            hops: record.len() as u32 + 1,
            hops_left: u32::from(ip.ttl) - 1,
            header: options.strategy.unwrap_or(Reader::new(&[])).get()?,
            payload: Self::Request(Request {
                target,
                record,
                error: options.errors.first().copied(),
            }),
        })
    }
}

impl Routed {
    /// The addresses in the source route: those between the ends, and first any salvager.
    fn listed(&self) -> &[NodeId] {
        &self.path[usize::from(self.salvage == 0)..self.path.len() - 1]
    }

    fn option_bytes(&self) -> u32 {
        let body = match &self.body {
            Body::Data(_) => self.flow.map_or(0, |_| 4),
            Body::Reply(route) => 3 + 4 * (route.len() as u32 - 1),
            Body::Error(errors) => ERROR_BYTES * errors.len() as u32,
        };
        body + if self.listed().is_empty() { 0 } else { 4 + 4 * self.listed().len() as u32 }
    }

    fn encode(&self, out: &mut Writer<'_>) {
        let (length, last) = (self.option_bytes(), self.path.len() - 1);
        let (ip, next) = match &self.body {
            Body::Data(message) if length == 0 => return message.encode(out),
            Body::Data(message) => (message.ip(protocol::DSR), message.protocol(out)),
            _ => {
                let (source, destination) = (self.source, Some(self.path[last]));
                let ttl = u8::MAX - (self.at - 1) as u8;
                (
                    Ip { source, destination, ttl, protocol: protocol::DSR, id: self.id },
                    protocol::NOTHING,
                )
            }
        };
        out.ip(ip, |out| {
            if let (Body::Data(message), Some(id)) = (&self.body, self.flow) {
                write_flow_header(protocol::DSR, message, id, out);
            }
            write_header(next, length, out);
            match &self.body {
                Body::Data(_) if self.flow.is_none() => {}
                Body::Data(_) => {
                    _ = out.raw(&[TIMEOUT, 2]).put(&(FLOW_TIMEOUT.as_secs_f64() as u16))
                }
                Body::Reply(route) => {
                    _ = out.raw(&[REPLY, (4 * route.len() - 3) as u8, 0]).all(&route[1..])
                }
                Body::Error(errors) => errors.iter().for_each(|error| error.write(out)),
            }
            if !self.listed().is_empty() {
                out.raw(&[SOURCE_ROUTE, 2 + 4 * self.listed().len() as u8]);
                out.put(&(u16::from(self.salvage) << 6 | (last - self.at) as u16))
                    .all(self.listed());
            }
            if let Body::Data(message) = &self.body {
                message.write_payload(out);
            }
        });
    }

    fn decode(packet: Reader<'_>) -> Option<Self> {
        if let Some(message) = Message::decode(packet) {
            let path = joined(&[&[message.source, message.destination?]]);
            return Some(Self {
                id: 0,
                source: message.source,
                path,
                at: 1,
                salvage: 0,
                flow: None,
                body: Body::Data(message),
            });
        }
        let (ip, options, payload) =
            open(packet).filter(|(_, options, _)| options.request.is_none())?;
        let destination = ip.destination?;
        let (fields, listed) = match options.source_route {
            Some(mut content) => (content.get::<u16>()?, content.rest()?),
            None => (0, Route::new()),
        };
        let (salvage, segments_left) = ((fields >> 6) as u8 & 15, usize::from(fields & 63));
        let path = joined(&[&[ip.source][usize::from(salvage > 0)..], &listed, &[destination]]);
        let at = (path.len() - 1).checked_sub(segments_left).filter(|&at| at > 0)?;
        let body = match (payload, options.reply) {
            (Some(payload), _) => Body::Data(Message::read_payload(ip, payload)),
            (None, Some(mut content)) => {
                let (_flags, route) = (content.get::<u8>()?, content.rest::<_, Route>()?);
                Body::Reply(joined(&[&[destination], &route]))
            }
            (None, None) if options.errors.is_empty() => return None,
            (None, None) => Body::Error(options.errors),
        };
        Some(Self {
            id: if payload.is_some() { 0 } else { ip.id },
            source: ip.source,
            path,
            at,
            salvage,
            flow: options.flow.filter(|_| payload.is_some()),
            body,
        })
    }
}

impl Flowing {
    fn decode(packet: Reader<'_>) -> Option<Self> {
        let (ip, options, payload) =
            open(packet).filter(|(_, options, _)| options.source_route.is_none())?;
        Some(Self { id: options.flow?, message: Message::read_payload(ip, payload?) })
    }
}

impl<D: Discovery> Packet for DsrPacket<D> {
    fn bytes(&self) -> u32 {
        let routed = match self {
            Self::Routed(routed) => routed,
            Self::Flowing(packet) => return packet.message.bytes() + FLOW_HEADER,
            Self::Flooded(packet) => return packet.bytes(),
        };
        let options = routed.option_bytes();
        self.message().map_or(IP_HEADER, Message::bytes)
            + routed.flow.map_or(0, |_| FLOW_HEADER)
            + if options > 0 { OPTIONS_HEADER + options } else { 0 }
    }

    fn message(&self) -> Option<&Message> {
        match self {
            Self::Routed(Routed { body: Body::Data(message), .. }) => Some(message),
            Self::Routed(_) => None,
            Self::Flowing(packet) => Some(&packet.message),
            Self::Flooded(packet) => packet.message(),
        }
    }

    fn kind(&self) -> Kind {
        match self {
            Self::Routed(routed) => match routed.body {
                Body::Data(_) => Kind::Data,
                Body::Reply(_) => Kind::Reply,
                Body::Error(_) => Kind::Error,
            },
            Self::Flowing(_) => Kind::Data,
            Self::Flooded(packet) => packet.kind(),
        }
    }

    fn encode(&self, out: &mut Writer<'_>) {
        match self {
            Self::Routed(routed) => routed.encode(out),
            Self::Flowing(Flowing { message, id }) => out.ip(message.ip(protocol::DSR), |out| {
                write_flow_header(message.protocol(out), message, *id, out);
                message.write_payload(out);
            }),
            Self::Flooded(packet) => packet.encode(out),
        }
    }

    fn decode(packet: Reader<'_>) -> Option<Self> {
        Flowing::decode(packet)
            .map(Self::Flowing)
            .or_else(|| Routed::decode(packet).map(Self::Routed))
            .or_else(|| RelayPacket::decode(packet).map(Self::Flooded))
    }

    fn may_be_declined(&self) -> bool {
        matches!(self, Self::Flooded(packet) if packet.may_be_declined())
    }
}
