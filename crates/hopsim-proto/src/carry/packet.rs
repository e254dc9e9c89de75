//! What carriers send each other.

use std::sync::Arc;

use hopsim_base::{NodeId, Time};

use super::Predictabilities;
use super::bloom::Bloom;
use super::ids::IdSet;
use crate::wire::{Field, Ip, Reader, Writer, own, protocol};
use crate::{IP_HEADER, Kind, Message, MessageId, Packet};

/// Set in the id of an acknowledgement, whose other bits are those of its message.
const ACK: u64 = 1 << 62;
const ACK_SIZE: u32 = 8;

#[derive(Clone)]
pub(crate) enum CarryPacket {
    Bundle(Bundle),
    Exchange(Arc<Exchange>),
    Advertisement(Advertisement),
}

/// A message, with what its carriers need to know of it.
#[derive(Clone, Debug)]
pub(crate) struct Bundle {
    pub(super) message: Message,
    pub(super) created: Time,
    pub(super) copies: u16,
}

/// All that a node has to say to one neighbour just now.
#[derive(Default)]
pub(crate) struct Exchange {
    pub(super) session_start: Option<SessionStart>,
    pub(super) predictabilities: Option<Arc<Predictabilities>>,
    /// The summary vector, or an addition to it.
    pub(super) offer: IdSet,
    pub(super) request: IdSet,
    /// What was requested, and will not come.
    pub(super) withdrawn: IdSet,
    pub(super) delivered: IdSet,
}

/// How each side begins a session.
pub(super) struct SessionStart {
    /// Whether it starts the session afresh. If not, it answers one that does.
    pub(super) opens: bool,
    /// That of the sender's latest [`Advertisement`].
    pub(super) serial: u16,
    pub(super) policy: AcceptPolicy,
    /// What the sender does not want. It asks for all else.
    pub(super) unwanted: Option<Bloom>,
}

/// What a node is willing to carry for others.
#[derive(Clone)]
pub(super) struct AcceptPolicy {
    pub(super) max_size: u32,
    pub(super) addressees: Option<Arc<[NodeId]>>,
}

/// A beacon, or word of new messages, for all neighbours at once.
#[derive(Clone)]
pub(crate) struct Advertisement {
    pub(super) is_beacon: bool,
    /// How many times the sender has had news.
    pub(super) serial: u16,
    /// The last few of those.
    pub(super) offer: IdSet,
}

impl Bundle {
    /// The application's message, unless this is an acknowledgement.
    pub(super) fn payload(&self) -> Option<&Message> {
        self.acknowledges().is_none().then_some(&self.message)
    }

    pub(super) fn acknowledges(&self) -> Option<MessageId> {
        (self.message.id.0 & ACK != 0).then_some(MessageId(self.message.id.0 & !ACK))
    }

    /// What `own` sends back on receiving this.
    pub(super) fn acknowledgement(&self, own: NodeId) -> Message {
        let Message { id, source, priority, .. } = self.message;
        Message { priority, ..Message::new(MessageId(id.0 | ACK), own, Some(source), ACK_SIZE) }
    }
}

impl AcceptPolicy {
    pub(super) fn admit(&self, message: &Message) -> bool {
        let named = self.addressees.as_deref().zip(message.destination);
        message.size <= self.max_size && named.is_none_or(|(nodes, to)| nodes.contains(&to))
    }
}

impl Exchange {
    pub(super) fn is_empty(&self) -> bool {
        self.session_start.is_none()
            && self.predictabilities.is_none()
            && self.sets().iter().all(|set| set.is_empty())
    }

    fn sets(&self) -> [&IdSet; 4] {
        [&self.offer, &self.request, &self.withdrawn, &self.delivered]
    }
}

impl Field for Exchange {
    fn bytes(&self) -> u32 {
        self.session_start.bytes()
            + self.predictabilities.bytes()
            + self.sets().map(Field::bytes).iter().sum::<u32>()
    }

    fn write(&self, out: &mut Writer<'_>) {
        out.put(&self.session_start).put(&self.predictabilities).all(self.sets());
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        let (session_start, predictabilities): (_, Option<Arc<Predictabilities>>) = input.get()?;
        let is_sound = |list: &Predictabilities| {
            list.is_sorted_by(|a, b| a.0 < b.0)
                && list.iter().all(|entry| (0.0..=1.0).contains(&entry.1))
        };
        let ((offer, request), (withdrawn, delivered)) = input.get()?;
        (predictabilities.as_deref().is_none_or(is_sound)).then_some(Self {
            session_start,
            predictabilities,
            offer,
            request,
            withdrawn,
            delivered,
        })
    }
}

impl Field for SessionStart {
    fn bytes(&self) -> u32 {
        7 + self.policy.addressees.bytes() + self.unwanted.bytes()
    }

    fn write(&self, out: &mut Writer<'_>) {
        out.put(&u8::from(self.opens)).put(&self.serial).put(&self.policy.max_size);
        out.put(&self.policy.addressees).put(&self.unwanted);
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        let (opens, serial): (u8, u16) = input.get()?;
        let policy = AcceptPolicy { max_size: input.get()?, addressees: input.get()? };
        Some(Self { opens: opens != 0, serial, policy, unwanted: input.get()? })
    }
}

impl Packet for CarryPacket {
    fn bytes(&self) -> u32 {
        IP_HEADER
            + match self {
                Self::Bundle(bundle) => 22 + bundle.message.size,
                Self::Exchange(exchange) => 1 + exchange.bytes(),
                Self::Advertisement(advertisement) => 4 + advertisement.offer.bytes(),
            }
    }

    fn message(&self) -> Option<&Message> {
        if let Self::Bundle(bundle) = self { bundle.payload() } else { None }
    }

    fn kind(&self) -> Kind {
        match self {
            Self::Advertisement(Advertisement { is_beacon: true, .. }) => Kind::Beacon,
            _ => self.message().map_or(Kind::OtherControl, Message::kind),
        }
    }

    fn wants_receipt(&self) -> bool {
        !matches!(self, Self::Advertisement(_))
    }

    fn encode(&self, out: &mut Writer<'_>) {
        match self {
            Self::Bundle(Bundle { message, created, copies }) => {
                out.ip(Ip { ttl: 1, ..message.ip(protocol::OWN) }, |out| {
                    let hops = message.hops.min(u16::MAX.into()) as u16;
                    out.put(&own::BUNDLE).put(&message.priority).put(&hops).put(copies);
                    message.write_payload(out.put(&message.id.0).put(&created.as_nanos()));
                });
            }
            Self::Exchange(exchange) => {
                out.one_hop(|out| _ = out.put(&own::EXCHANGE).put(&**exchange))
            }
            Self::Advertisement(Advertisement { is_beacon, serial, offer }) => out.one_hop(|out| {
                out.put(&own::ADVERTISEMENT).put(&u8::from(*is_beacon)).put(serial).put(offer);
            }),
        }
    }

    fn decode(packet: Reader<'_>) -> Option<Self> {
        let (ip, mut body) = packet.ip().filter(|(ip, _)| ip.protocol == protocol::OWN)?;
        Some(match body.get()? {
            own::BUNDLE => {
                let (priority, (hops, copies)): (u8, (u16, u16)) = body.get()?;
                let (id, created) = (MessageId(body.get()?), body.instant()?);
                let message =
                    Message { id, priority, hops: hops.into(), ..Message::read_payload(ip, body) };
                Self::Bundle(Bundle { message, created, copies })
            }
            own::EXCHANGE => Self::Exchange(Arc::new(body.get()?)),
            own::ADVERTISEMENT => {
                let (is_beacon, serial): (u8, u16) = body.get()?;
                Self::Advertisement(Advertisement {
                    is_beacon: is_beacon != 0,
                    serial,
                    offer: body.get()?,
                })
            }
            _ => return None,
        })
    }
}
