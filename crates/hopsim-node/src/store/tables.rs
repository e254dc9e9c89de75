//! The store's tables, within one transaction.

use hopsim_base::NodeId;
use hopsim_proto::wire::Reader;
use redb::{ReadableTable, ReadableTableMetadata, Table, TableDefinition, WriteTransaction};

use super::record::{Body, Bundle, Kind, Receipt, Record, seal};
use super::{Change, Outcome};

/// So many receipts are kept.
const MAX_RECEIPTS: u64 = 1_000_000;

pub(super) const NUMBERS: TableDefinition<&str, u64> = TableDefinition::new("numbers");
/// The ids in the receipts.
pub(super) const DELIVERED: TableDefinition<u64, ()> = TableDefinition::new("delivered");

type Rows<'a> = Table<'a, u64, &'static [u8]>;

/// The value in a `row` of its table, unless that is damaged.
pub(super) fn unseal<B: Body>(owner: NodeId, key: u64, row: &[u8]) -> Option<B> {
    let record =
        Record::parse(owner, row).filter(|record| record.kind == B::KIND && record.key == key)?;
    B::read(key, Reader::new(record.body?))
}

pub(super) struct Tables<'a> {
    pub(super) transaction: &'a WriteTransaction,
    pub(super) owner: NodeId,
    pub(super) numbers: Table<'a, &'static str, u64>,
    /// Each is opened when first needed, since most commits touch few.
    rows: [Option<Rows<'a>>; Kind::ALL.len()],
    delivered: Option<Table<'a, u64, ()>>,
}

impl<'a> Tables<'a> {
    pub(super) fn open(transaction: &'a WriteTransaction, owner: NodeId) -> Outcome<Self> {
        let numbers = transaction.open_table(NUMBERS)?;
        Ok(Self { transaction, owner, numbers, rows: Default::default(), delivered: None })
    }

    pub(super) fn rows(&mut self, kind: Kind) -> Outcome<&mut Rows<'a>> {
        Ok(match &mut self.rows[kind as usize] {
            Some(rows) => rows,
            unopened => unopened.insert(self.transaction.open_table(kind.table())?),
        })
    }

    fn delivered(&mut self) -> Outcome<&mut Table<'a, u64, ()>> {
        Ok(match &mut self.delivered {
            Some(table) => table,
            unopened => unopened.insert(self.transaction.open_table(DELIVERED)?),
        })
    }

    pub(super) fn put<B: Body>(&mut self, key: u64, value: &B) -> Outcome<()> {
        let row = seal(self.owner, B::KIND, key, &value.write());
        Ok(self.rows(B::KIND)?.insert(key, &row[..]).map(drop)?)
    }

    fn get<B: Body>(&mut self, key: u64) -> Outcome<Option<B>> {
        let owner = self.owner;
        Ok(self.rows(B::KIND)?.get(key)?.and_then(|row| unseal(owner, key, row.value())))
    }

    /// Adds one to a counter, and gives its new value.
    pub(super) fn count(&mut self, name: &str) -> Outcome<u64> {
        let count = self.numbers.get(name)?.map_or(0, |count| count.value()) + 1;
        self.numbers.insert(name, count)?;
        Ok(count)
    }

    pub(super) fn add_receipt(&mut self, place: u64, receipt: Receipt) -> Outcome<()> {
        self.put(place, &receipt)?;
        self.delivered()?.insert(receipt.id, ())?;
        let (owner, receipts) = (self.owner, self.rows(Kind::Receipt)?);
        if receipts.len()? > MAX_RECEIPTS {
            let oldest = receipts
                .pop_first()?
                .and_then(|(key, row)| unseal(owner, key.value(), row.value()));
            if let Some(Receipt { id, .. }) = oldest {
                self.delivered()?.remove(id)?;
            }
        }
        Ok(())
    }

    pub(super) fn apply(&mut self, change: &Change) -> Outcome<()> {
        match *change {
            Change::PacketNumber(number) => {
                _ = self.numbers.insert("next_packet", u64::from(number))?
            }
            Change::Age(ref age) => self.put(0, age)?,
            Change::Keep(ref payload) => self.put(payload.id, &**payload)?,
            Change::Save(id, store_origin, ref packet) => {
                let order = match self.get::<Bundle>(id)? {
                    Some(saved) => saved.order,
                    None => self.count("savings")?,
                };
                self.put(id, &Bundle { order, store_origin, packet: packet.clone() })?;
            }
            Change::Forget(id) => {
                self.rows(Kind::Bundle)?.remove(id)?;
                self.rows(Kind::Payload)?.remove(id)?;
            }
            Change::Deliver(id, ref message) => {
                self.put(message.place, message)?;
                self.add_receipt(message.place, Receipt { id, is_read: false })?;
            }
            Change::MarkRead(place) => {
                if let Some(receipt) = self.get::<Receipt>(place)? {
                    self.put(place, &Receipt { is_read: true, ..receipt })?;
                }
            }
            Change::Discard(place) => _ = self.rows(Kind::Arrival)?.remove(place)?,
        }
        Ok(())
    }
}
