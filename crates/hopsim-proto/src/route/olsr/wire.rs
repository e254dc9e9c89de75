//! OLSR's packets as bytes (sections 3.3, 6.1, 9.1 and 18.3).

use hopsim_base::{NodeId, Time};

use super::packet::{Body, ControlMessage, Hello, LinkCode, OlsrPacket, Tc};
use crate::wire::{Reader, Writer, protocol};
use crate::{IP_HEADER, Kind, Message, Packet, UDP_HEADER};

const PORT: u16 = 698;
const HELLO: u8 = 1;
const TC: u8 = 2;
/// The bytes of a packet before its first message.
pub(super) const PACKET_HEADERS: u32 = IP_HEADER + UDP_HEADER + 4;
const MESSAGE_HEADER: u32 = 12;
/// The most bytes of a message, other than its addresses: the headers, with four link codes.
pub(super) const MESSAGE_OVERHEAD: u32 = MESSAGE_HEADER + 4 + 4 * 4;
pub(super) const LONGEST_TIME: Time = TimeCode(0xff).time();

/// A time in one byte: a mantissa in the high four bits and an exponent in the low four.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct TimeCode(u8);

impl TimeCode {
    /// The shortest that is no shorter than `time`, or else the longest.
    pub(super) fn at_least(time: Time) -> Self {
        let mut rising = (0..=u8::MAX).map(|place| Self(place.rotate_left(4)));
        rising.find(|code| code.time() >= time).unwrap_or(Self(0xff))
    }

    pub(super) const fn time(self) -> Time {
        let sixteenths = (16 + (self.0 >> 4) as u64) << (self.0 & 15);
        // The unit C is a sixteenth of a second.
        Time::from_nanos(sixteenths * (1_000_000_000 / 256))
    }
}

impl Hello {
    /// The link codes that it has, in order.
    fn codes(&self) -> impl Iterator<Item = LinkCode> {
        let present = self.links.iter().fold(0_u16, |set, (_, code)| set | 1 << code.0);
        (0..16).filter(move |code| present >> code & 1 == 1).map(LinkCode)
    }

    fn write(&self, out: &mut Writer<'_>) {
        out.raw(&[0, 0, self.interval.0, self.willingness]);
        for code in self.codes() {
            let listed =
                || self.links.iter().filter(move |link| link.1 == code).map(|link| &link.0);
            out.raw(&[code.0, 0]).put(&(4 + 4 * listed().count() as u16)).all(listed());
        }
    }

    fn read(mut body: Reader<'_>) -> Option<Self> {
        let [_, _, interval, willingness] = *body.take(4)? else { return None };
        let mut links = Vec::new();
        while !body.is_empty() {
            let ((code, _), size) = body.get::<((u8, u8), u16)>()?;
            let listed: Vec<NodeId> = body.part(usize::from(size).checked_sub(4)?)?.rest()?;
            if LinkCode(code).is_valid() {
                links.extend(listed.into_iter().map(|node| (node, LinkCode(code))));
            }
        }
        links.sort_unstable();
        links.dedup_by_key(|link| link.0);
        Some(Self { interval: TimeCode(interval), willingness, links: links.into() })
    }
}

impl Tc {
    fn read(mut body: Reader<'_>) -> Option<Self> {
        let (ansn, _) = body.get::<(u16, u16)>()?;
        let mut neighbours: Vec<NodeId> = body.rest()?;
        neighbours.sort_unstable();
        neighbours.dedup();
        Some(Self { ansn, neighbours: neighbours.into() })
    }
}

impl ControlMessage {
    pub(super) fn bytes(&self) -> u32 {
        let words = match &self.body {
            Body::Hello(hello) => hello.codes().count() + hello.links.len(),
            Body::Tc(tc) => tc.neighbours.len(),
        };
        MESSAGE_HEADER + 4 + 4 * words as u32
    }

    fn write(&self, out: &mut Writer<'_>) {
        let kind = if matches!(self.body, Body::Hello(_)) { HELLO } else { TC };
        out.raw(&[kind, self.validity.0]).put(&(self.bytes() as u16)).put(&self.originator);
        out.raw(&[self.ttl, self.hops]).put(&self.seq);
        match &self.body {
            Body::Hello(hello) => hello.write(out),
            Body::Tc(tc) => _ = out.put(&(tc.ansn, 0_u16)).all(tc.neighbours.iter()),
        }
    }

    /// The inner `None` is a sound message of a type that is not implemented.
    fn read(input: &mut Reader<'_>) -> Option<Option<Self>> {
        let ((kind, validity), size) = input.get::<((u8, u8), u16)>()?;
        let (originator, ((ttl, hops), seq)) = input.get()?;
        let body = input.part(usize::from(size).checked_sub(MESSAGE_HEADER as usize)?)?;
        let body = match kind {
            HELLO => Body::Hello(Hello::read(body)?),
            TC => Body::Tc(Tc::read(body)?),
            _ => return Some(None),
        };
        Some(Some(Self { originator, seq, validity: TimeCode(validity), ttl, hops, body }))
    }
}

impl Packet for OlsrPacket {
    fn bytes(&self) -> u32 {
        match self {
            Self::Data(message) => message.bytes(),
            Self::Control { messages, .. } => {
                PACKET_HEADERS + messages.iter().map(ControlMessage::bytes).sum::<u32>()
            }
        }
    }

    fn message(&self) -> Option<&Message> {
        match self {
            Self::Data(message) => Some(message),
            Self::Control { .. } => None,
        }
    }

    fn kind(&self) -> Kind {
        let is_hello = |message: &ControlMessage| matches!(message.body, Body::Hello(_));
        match self {
            Self::Data(_) => Kind::Data,
            Self::Control { messages, .. } if messages.iter().any(is_hello) => Kind::Beacon,
            Self::Control { .. } => Kind::OtherControl,
        }
    }

    fn encode(&self, out: &mut Writer<'_>) {
        match self {
            Self::Data(message) => message.encode(out),
            Self::Control { seq, messages } => out.udp(PORT, 1, |out| {
                out.put(&((self.bytes() - IP_HEADER - UDP_HEADER) as u16)).put(seq);
                messages.iter().for_each(|message| message.write(out));
            }),
        }
    }

    fn decode(packet: Reader<'_>) -> Option<Self> {
        let Some((_, body)) = packet.ip().filter(|(ip, _)| ip.protocol == protocol::UDP) else {
            return Message::decode(packet).map(Self::Data);
        };
        let mut datagram = body.udp(PORT)?;
        let (length, seq) = datagram.get::<(u16, u16)>()?;
        let mut body = datagram.part(usize::from(length).checked_sub(4)?)?;
        let mut messages = smallvec::SmallVec::new();
        while !body.is_empty() {
            messages.extend(ControlMessage::read(&mut body)?);
        }
        Some(Self::Control { seq, messages })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_have_the_codes_of_section_18_3() {
        for (seconds, mantissa, exponent) in [(2, 0, 5), (6, 8, 6), (15, 14, 7), (30, 14, 8)] {
            let code = TimeCode::at_least(Time::from_secs(seconds));
            assert_eq!(code, TimeCode(mantissa << 4 | exponent));
            assert_eq!(code.time(), Time::from_secs(seconds));
        }
    }
}
