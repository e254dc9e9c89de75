//! What a [`RuleFlooder`](super::RuleFlooder) adds to a copy, and its other packets.

use super::retries::AckRequest;
use crate::relay::any_rule::AnyHeader;
use crate::relay::neighbours::Beacon;
use crate::toolkit::{BroadcastId, Hearers};
use crate::wire::{Field, Reader, Writer, own};
use crate::{IP_HEADER, Kind, Message, Packet};

const FLOODED: u8 = 1;
const HAS_ACK_REQUEST: u8 = 2;
const PIGGYBACKED: u8 = 4;

#[derive(Clone, Default)]
pub(crate) struct FloodHeader {
    /// `None` has the copy flooded, whatever the rule.
    pub(super) rule: Option<AnyHeader>,
    pub(super) ack_request: Option<AckRequest>,
    /// Whether it rides on a later broadcast, and so is only to be delivered. It then has no `rule`.
    pub(super) is_piggybacked: bool,
    /// Whether a node on its way sent it only after a wait. For statistics; not on the wire.
    pub(super) was_delayed: bool,
    /// For a request in a simulation. Not on the wire.
    pub(super) hearers: Option<Hearers>,
}

/// A byte of flags, the request for acknowledgements and the rule's header; or nothing, if all three say nothing.
impl Field for FloodHeader {
    fn bytes(&self) -> u32 {
        let rest = self.ack_request.map_or(0, |ack_request| ack_request.bytes())
            + self.rule.as_ref().map_or(0, Field::bytes);
        rest + u32::from(rest > 0 || self.rule.is_none())
    }

    fn write(&self, out: &mut Writer<'_>) {
        if self.bytes() > 0 {
            let flags = self.rule.as_ref().map_or(FLOODED, |_| 0)
                | self.ack_request.map_or(0, |_| HAS_ACK_REQUEST)
                | if self.is_piggybacked { PIGGYBACKED } else { 0 };
            out.put(&flags).all(&self.ack_request).all(&self.rule);
        }
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        let flags: u8 = input.get().unwrap_or(0);
        let ack_request = if flags & HAS_ACK_REQUEST != 0 { Some(input.get()?) } else { None };
        let rule = if flags & FLOODED == 0 { Some(input.get()?) } else { None };
        Some(Self {
            rule,
            ack_request,
            is_piggybacked: flags & PIGGYBACKED != 0,
            was_delayed: false,
            hearers: None,
        })
    }
}

/// An acknowledgement to the source of a flooded packet. It follows the reverse path.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ack {
    pub(crate) key: BroadcastId,
    /// Whether it is from the addressee, and not just from a node that was sampled.
    pub(crate) is_arrival: bool,
}

#[derive(Clone)]
pub(crate) enum Control {
    Beacon(Beacon),
    Ack(Ack),
}

impl Packet for Control {
    fn bytes(&self) -> u32 {
        IP_HEADER
            + match self {
                Self::Beacon(beacon) => {
                    4 + beacon.position.map_or(0, |_| 8) + 5 * beacon.zone().len() as u32
                }
                Self::Ack(_) => 12,
            }
    }

    fn message(&self) -> Option<&Message> {
        None
    }

    fn kind(&self) -> Kind {
        match self {
            Self::Beacon(_) => Kind::Beacon,
            Self::Ack(_) => Kind::OtherControl,
        }
    }

    fn encode(&self, out: &mut Writer<'_>) {
        out.one_hop(|out| {
            match self {
                Self::Beacon(beacon) => out
                    .raw(&[own::BEACON, beacon.position.is_some().into(), 0, 0])
                    .all(&beacon.position)
                    .all(beacon.zone()),
                Self::Ack(ack) => out.raw(&[own::ACK, ack.is_arrival.into(), 0, 0]).put(&ack.key),
            };
        });
    }

    fn decode(packet: Reader<'_>) -> Option<Self> {
        let mut body = packet.one_hop()?;
        match *body.take(4)? {
            [own::BEACON, has_position, ..] => {
                let position = if has_position != 0 { Some(body.get()?) } else { None };
                Some(Self::Beacon(Beacon::new(position, body.rest()?)))
            }
            [own::ACK, flag, ..] => {
                Some(Self::Ack(Ack { key: body.get()?, is_arrival: flag != 0 }))
            }
            _ => None,
        }
    }
}
