//! A row of the store that says what it is, and can be checked and found without redb's help.

use hopsim_base::{NodeId, Time};
use hopsim_proto::wire::Reader;
use hopsim_proto::{Message, MessageId};

use crate::clock::{StoreAge, Uptime};
use crate::control::InboxMessage;
use crate::payload::Payload;

pub(super) const MAGIC: [u8; 4] = *b"\xf0hsr";
/// The magic, the kind (1), the key (8), the body's length (4) and their checksum (4).
const HEADER: usize = 21;
const NO_NODE: u32 = u32::MAX;

/// Each kind has a table of its own, so that one bad page seldom takes every trace of a message.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    /// By message id: a [`Payload`] that the node holds.
    Payload,
    /// By message id: the [`Bundle`] of such a message, once the protocol has saved it.
    Bundle,
    /// By place: an [`InboxMessage`].
    Arrival,
    /// By place: the [`Receipt`] of a delivery, which outlasts the message.
    Receipt,
    /// Under the key 0: the [`StoreAge`].
    Age,
}

impl Kind {
    pub(super) const ALL: [Self; 5] =
        [Self::Payload, Self::Bundle, Self::Arrival, Self::Receipt, Self::Age];

    pub(super) fn table(self) -> redb::TableDefinition<'static, u64, &'static [u8]> {
        redb::TableDefinition::new(
            ["held", "bundles", "arrivals", "receipts", "age"][self as usize],
        )
    }
}

pub(super) struct Record<'a> {
    pub(super) kind: Kind,
    pub(super) key: u64,
    /// `None` if it fails its checksum.
    pub(super) body: Option<&'a [u8]>,
    /// All of its bytes.
    pub(super) length: usize,
}

/// It starts from the owner's id, so that no other node's records pass.
fn checksum(owner: NodeId, bytes: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new_with_initial(owner.0);
    hasher.update(bytes);
    hasher.finalize().to_be_bytes()
}

pub(super) fn seal(owner: NodeId, kind: Kind, key: u64, body: &[u8]) -> Vec<u8> {
    let header =
        [&MAGIC[..], &[kind as u8], &key.to_be_bytes(), &(body.len() as u32).to_be_bytes()]
            .concat();
    [&header, &checksum(owner, &header)[..], body, &checksum(owner, body)].concat()
}

impl<'a> Record<'a> {
    /// The record at the start of `bytes`, if its header is sound.
    pub(super) fn parse(owner: NodeId, bytes: &'a [u8]) -> Option<Self> {
        let mut input = Reader::new(bytes);
        let header = input.take(HEADER - 4)?;
        let fields = header
            .strip_prefix(&MAGIC)
            .filter(|_| input.take(4) == Some(&checksum(owner, header)))?;
        let (kind, (key, length)): (u8, (u64, u32)) = Reader::new(fields).get()?;
        let body = input
            .take(length as usize)
            .filter(|body| input.take(4) == Some(&checksum(owner, body)));
        Some(Self {
            kind: *Kind::ALL.get(usize::from(kind))?,
            key,
            body,
            length: HEADER + length as usize + 4,
        })
    }
}

/// What a record's body can hold.
pub(super) trait Body: Sized {
    const KIND: Kind;

    fn write(&self) -> Vec<u8>;
    fn read(key: u64, body: Reader<'_>) -> Option<Self>;
}

impl Body for Payload {
    const KIND: Kind = Kind::Payload;

    fn write(&self) -> Vec<u8> {
        let (numbers, priority) = self.message.as_ref().map_or(([NO_NODE; 3], 0), |message| {
            let to = message.destination.map_or(NO_NODE, |to| to.0);
            ([message.source.0, to, message.hops], message.priority)
        });
        let numbers = numbers.map(u32::to_be_bytes).concat();
        [&numbers, &[priority][..], &self.checksum.to_be_bytes(), &self.bytes].concat()
    }

    fn read(id: u64, mut body: Reader<'_>) -> Option<Self> {
        let (source, (to, hops)): (u32, (u32, u32)) = body.get()?;
        let (priority, checksum) = body.get()?;
        let bytes = body.remaining().to_vec();
        let to = (to != NO_NODE).then_some(NodeId(to));
        let mut message = Message::new(MessageId(id), NodeId(source), to, bytes.len() as u32);
        (message.hops, message.priority) = (hops, priority);
        Some(Self { id, message: (source != NO_NODE).then_some(message), checksum, bytes })
    }
}

/// A packet that the protocol has saved.
pub(crate) struct Bundle {
    /// Rises with each message that is saved for the first time.
    pub(super) order: u64,
    /// See [`Clock::store_origin`](crate::clock::Clock::store_origin), for the run that saved it.
    pub(crate) store_origin: Time,
    pub(crate) packet: Vec<u8>,
}

impl Body for Bundle {
    const KIND: Kind = Kind::Bundle;

    fn write(&self) -> Vec<u8> {
        [&self.order.to_be_bytes()[..], &self.store_origin.as_nanos().to_be_bytes(), &self.packet]
            .concat()
    }

    fn read(_: u64, mut body: Reader<'_>) -> Option<Self> {
        let (order, origin) = body.get()?;
        Some(Self {
            order,
            store_origin: Time::from_nanos(origin),
            packet: body.remaining().to_vec(),
        })
    }
}

impl Body for InboxMessage {
    const KIND: Kind = Kind::Arrival;

    fn write(&self) -> Vec<u8> {
        let details = serde_json::to_vec(self).unwrap_or_default();
        [&(details.len() as u32).to_be_bytes()[..], &details, &self.payload].concat()
    }

    fn read(_: u64, mut body: Reader<'_>) -> Option<Self> {
        let details = body.get::<u32>().and_then(|length| body.take(length as usize))?;
        Some(Self { payload: body.remaining().to_vec(), ..serde_json::from_slice(details).ok()? })
    }
}

/// That a message was delivered, by which a second copy is known.
#[derive(Clone, Copy)]
pub(crate) struct Receipt {
    pub(crate) id: u64,
    pub(crate) is_read: bool,
}

impl Body for Receipt {
    const KIND: Kind = Kind::Receipt;

    fn write(&self) -> Vec<u8> {
        [&self.id.to_be_bytes()[..], &[self.is_read.into()]].concat()
    }

    fn read(_: u64, mut body: Reader<'_>) -> Option<Self> {
        body.get().map(|(id, is_read): (u64, u8)| Self { id, is_read: is_read != 0 })
    }
}

impl Body for StoreAge {
    const KIND: Kind = Kind::Age;

    fn write(&self) -> Vec<u8> {
        [self.age.as_nanos(), self.at.boot.into(), self.at.time.as_nanos()]
            .map(u64::to_be_bytes)
            .concat()
    }

    fn read(_: u64, mut body: Reader<'_>) -> Option<Self> {
        let (age, (boot, time)): (u64, (u64, u64)) = body.get()?;
        let at = Uptime { boot: boot as u32, time: Time::from_nanos(time) };
        Some(Self { age: Time::from_nanos(age), at })
    }
}
