//! Finds the sound records in a file that redb can no longer be trusted to read.
//!
//! Freed pages still hold their records, so a message that had gone may come back. That costs a
//! duplicate at worst, where a guess at which pages are live could cost a message.

use std::collections::{BTreeMap, BTreeSet};

use hopsim_base::NodeId;
use hopsim_proto::wire::Reader;

use super::Outcome;
use super::record::{Body, Bundle, Kind, MAGIC, Receipt, Record};
use super::tables::Tables;
use crate::clock::StoreAge;
use crate::control::InboxMessage;
use crate::payload::Payload;

/// An acknowledgement is a bundle with no payload, and has this bit in its id.
const ACKNOWLEDGEMENT: u64 = 1 << 62;

#[derive(Default)]
pub(super) struct Salvage {
    payloads: BTreeMap<u64, Payload>,
    bundles: BTreeMap<u64, Bundle>,
    arrivals: BTreeMap<u64, InboxMessage>,
    receipts: BTreeMap<u64, Receipt>,
    age: Option<StoreAge>,
    /// The messages of which any trace was found, other than in the inbox.
    traced: BTreeSet<u64>,
}

impl Salvage {
    /// `None` if `bytes` have no record of this `owner`.
    pub(super) fn scan(owner: NodeId, mut bytes: &[u8]) -> Option<Self> {
        let mut found = None;
        while let Some(start) = bytes.windows(MAGIC.len()).position(|window| window == MAGIC) {
            bytes = &bytes[start..];
            let record = Record::parse(owner, bytes);
            if let Some(record) = &record {
                found.get_or_insert_with(Self::default).add(record);
            }
            // A sound body is a user's bytes, whatever they look like.
            bytes = &bytes
                [record.filter(|record| record.body.is_some()).map_or(1, |record| record.length)..];
        }
        found
    }

    fn add(&mut self, &Record { kind, key, body, .. }: &Record<'_>) {
        fn read<B: Body>(key: u64, body: Option<&[u8]>) -> Option<(u64, B)> {
            Some((key, B::read(key, Reader::new(body?))?))
        }
        if matches!(kind, Kind::Payload | Kind::Bundle) && key & ACKNOWLEDGEMENT == 0 {
            self.traced.insert(key);
        }
        match kind {
            Kind::Payload => self.payloads.extend(read(key, body)),
            Kind::Bundle => self.bundles.extend(read(key, body)),
            Kind::Arrival => self.arrivals.extend(read(key, body)),
            Kind::Receipt => {
                if let Some((_, receipt)) = read::<Receipt>(key, body) {
                    self.receipts.entry(key).or_insert(receipt).is_read |= receipt.is_read;
                }
            }
            Kind::Age => {
                let ages = self.age.into_iter().chain(read(key, body).map(|(_, age)| age));
                self.age = ages.max_by_key(|age| age.age);
            }
        }
    }

    /// A payload is of use only with something that says where it is to go.
    fn is_whole(&self, id: u64) -> bool {
        self.payloads
            .get(&id)
            .is_some_and(|payload| payload.message.is_some() || self.bundles.contains_key(&id))
    }

    /// The unread messages of which only the receipt is left.
    fn is_missing(&self, place: u64, receipt: Receipt) -> bool {
        !receipt.is_read && !self.arrivals.contains_key(&place)
    }

    pub(super) fn sound(&self) -> usize {
        self.traced.iter().filter(|&&id| self.is_whole(id)).count() + self.arrivals.len()
    }

    pub(super) fn damaged(&self) -> Vec<u64> {
        let unread =
            self.receipts.iter().filter(|&(&place, &receipt)| self.is_missing(place, receipt));
        let ids = self.traced.iter().copied().chain(unread.map(|(_, receipt)| receipt.id));
        let arrived = BTreeSet::from_iter(self.arrivals.values().map(InboxMessage::number));
        ids.filter(|id| !self.is_whole(*id) && !arrived.contains(id)).collect()
    }

    pub(super) fn write(&self, tables: &mut Tables<'_>) -> Outcome<()> {
        for (&id, payload) in self.payloads.iter().filter(|&(&id, _)| self.is_whole(id)) {
            tables.put(id, payload)?;
        }
        let mut savings = 0;
        for (&id, bundle) in &self.bundles {
            if self.is_whole(id) || id & ACKNOWLEDGEMENT != 0 {
                tables.put(id, bundle)?;
                savings = bundle.order.max(savings);
            }
        }
        tables.numbers.insert("savings", savings)?;
        for (&place, message) in &self.arrivals {
            tables.put(place, message)?;
            tables.add_receipt(place, Receipt { id: message.number(), is_read: false })?;
        }
        // Without its receipt, a missing message is taken again if a neighbour still has it.
        for (&place, &receipt) in &self.receipts {
            if !self.is_missing(place, receipt) {
                tables.add_receipt(place, receipt)?;
            }
        }
        tables.put(0, &self.age.unwrap_or_default())
    }
}
