//! What carriers send each other.

use std::sync::Arc;

use hopsim_base::{NodeId, Time};

use super::bloom::Bloom;
use super::ids::IdSet;
use super::summary::{Figures, Report, Summary};
use crate::wire::{Field, Ip, Reader, Writer, own, protocol};
use crate::{IP_HEADER, Kind, Message, MessageId, Packet};

/// Set in the id of an acknowledgement, whose other bits are those of its message.
const ACK: u64 = 1 << 62;
const ACK_SIZE: u32 = 8;
/// A longer path forgets its start.
const MAX_PATH: usize = 255;

#[derive(Clone)]
pub(crate) enum CarryPacket {
    Bundle(Bundle),
    Exchange(Arc<Exchange>),
    Advertisement(Advertisement),
}

/// A message, with what its carriers need to know of it.
#[derive(Clone, Debug)]
pub struct Bundle {
    pub(super) message: Message,
    pub(super) created: Time,
    /// What its age at a node is counted from. That is `created`, but for The ONE's hosts.
    pub(super) aged_from: Time,
    pub(super) copies: u16,
    /// The nodes that have passed this copy on, if the rule records them.
    pub(super) path: Option<Arc<[NodeId]>>,
}

/// All that a node has to say to one neighbour just now.
#[derive(Default)]
pub(crate) struct Exchange {
    pub(super) session_start: Option<SessionStart>,
    pub(super) summary: Option<Summary>,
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
    pub(super) fn new(message: Message, created: Time, copies: u16) -> Self {
        Self { message, created, aged_from: created, copies, path: None }
    }

    /// The message.
    pub fn message(&self) -> &Message {
        &self.message
    }

    /// When its source made it.
    pub fn created(&self) -> Time {
        self.created
    }

    /// The number of copies that this one stands for.
    pub fn copies(&self) -> u16 {
        self.copies
    }

    /// What `own` sends to a neighbour that is to get so many `copies`.
    pub(super) fn onward(&self, own: NodeId, copies: u16, records_path: bool) -> Self {
        let before = self.path.as_deref().unwrap_or_default();
        let recent = &before[before.len().saturating_sub(MAX_PATH - 1)..];
        let path = records_path.then(|| recent.iter().copied().chain([own]).collect());
        Self { message: self.message.clone(), copies, path, ..*self }
    }

    /// Whether `node` has passed this copy on, if the rule [records paths](super::Manner::recording_paths).
    pub fn has_been_at(&self, node: NodeId) -> bool {
        self.path.as_ref().is_some_and(|path| path.contains(&node))
    }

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
            && self.summary.is_none()
            && self.sets().iter().all(|set| set.is_empty())
    }

    fn figures(&self) -> Option<Figures> {
        self.summary.as_ref().map(|summary| summary.figures.clone())
    }

    fn reports(&self) -> Option<&Arc<[Report]>> {
        self.summary.as_ref().map(|summary| &summary.reports).filter(|reports| !reports.is_empty())
    }

    fn sets(&self) -> [&IdSet; 4] {
        [&self.offer, &self.request, &self.withdrawn, &self.delivered]
    }
}

/// Reports come last, and only if there are any, so that a node which knows none reads the rest.
impl Field for Exchange {
    fn bytes(&self) -> u32 {
        let sets: u32 = self.sets().map(Field::bytes).iter().sum();
        self.session_start.bytes()
            + self.figures().bytes()
            + sets
            + self.reports().map_or(0, Field::bytes)
    }

    fn write(&self, out: &mut Writer<'_>) {
        out.put(&self.session_start).put(&self.figures()).all(self.sets()).all(self.reports());
    }

    fn read(input: &mut Reader<'_>) -> Option<Self> {
        let (session_start, figures): (_, Option<Figures>) = input.get()?;
        let ((offer, request), (withdrawn, delivered)) = input.get()?;
        let summary =
            figures.map(|figures| Summary { figures, reports: input.get().unwrap_or_default() });
        let is_sound = summary.as_ref().is_none_or(Summary::is_sound);
        is_sound.then_some(Self { session_start, summary, offer, request, withdrawn, delivered })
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
                Self::Bundle(bundle) => {
                    22 + bundle.path.as_ref().map_or(0, Field::bytes) + bundle.message.size
                }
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
            Self::Bundle(Bundle { message, created, copies, path, .. }) => {
                out.ip(Ip { ttl: 1, ..message.ip(protocol::OWN) }, |out| {
                    let hops = message.hops.min(u16::MAX.into()) as u16;
                    let kind = if path.is_some() { own::BUNDLE_WITH_PATH } else { own::BUNDLE };
                    out.put(&kind).put(&message.priority).put(&hops).put(copies);
                    message
                        .write_payload(out.put(&message.id.0).put(&created.as_nanos()).all(path));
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
            kind @ (own::BUNDLE | own::BUNDLE_WITH_PATH) => {
                let (priority, (hops, copies)): (u8, (u16, u16)) = body.get()?;
                let (id, created) = (MessageId(body.get()?), body.instant()?);
                let path = if kind == own::BUNDLE { None } else { Some(body.get()?) };
                let message =
                    Message { id, priority, hops: hops.into(), ..Message::read_payload(ip, body) };
                Self::Bundle(Bundle { path, ..Bundle::new(message, created, copies) })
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
