//! What a node keeps on its disk, in one redb file.

mod format_1;
mod open;
mod record;
mod salvage;
mod tables;

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use hopsim_base::{NodeId, Time};
use redb::{Database, ReadOnlyTable, ReadableDatabase, ReadableTable, TableDefinition, Value};

pub(crate) use self::open::private_file;
use self::open::{CommitCount, connect};
pub(crate) use self::record::Bundle;
use self::record::{Body, Receipt};
use self::tables::{DELIVERED, NUMBERS, Tables, unseal};
use crate::clock::StoreAge;
use crate::control::InboxMessage;
use crate::payload::Payload;

/// One change to the store.
pub(crate) enum Change {
    /// One above all that the protocol has used.
    PacketNumber(u32),
    Age(StoreAge),
    /// The node takes custody of a message.
    Keep(Arc<Payload>),
    /// The protocol's packet for such a message, with the clock's origin for the store.
    Save(u64, Time, Vec<u8>),
    /// Undoes both.
    Forget(u64),
    Deliver(u64, InboxMessage),
    /// These two go by the place in the inbox.
    MarkRead(u64),
    Discard(u64),
}

/// A message in the inbox, without its content.
#[derive(Clone, Copy)]
pub(crate) struct InboxEntry {
    pub(crate) id: u64,
    pub(crate) size: u64,
    pub(crate) is_read: bool,
}

/// All that a node needs from its store at a start.
#[derive(Default)]
pub(crate) struct Contents {
    pub(crate) next_packet: u32,
    pub(crate) age: StoreAge,
    /// In the order in which they were first saved.
    pub(crate) bundles: Vec<(u64, Bundle)>,
    /// The messages in the node's custody that the protocol had not saved.
    pub(crate) unsaved: Vec<u64>,
    pub(crate) inbox: BTreeMap<u64, InboxEntry>,
    pub(crate) next_place: u64,
    pub(crate) delivered: Vec<u64>,
    /// The messages that damage to the store has taken.
    pub(crate) damaged: Vec<u64>,
}

pub(crate) struct Store {
    path: PathBuf,
    owner: NodeId,
    /// After a failed write redb must be opened again.
    database: Option<Database>,
    commits: CommitCount,
    damaged: Vec<u64>,
}

type Outcome<T> = Result<T, redb::Error>;

impl Store {
    fn with<T>(
        &mut self,
        doing: &str,
        work: impl FnOnce(&Database) -> Outcome<T>,
    ) -> io::Result<T> {
        let database = self.database.take().map_or_else(|| Ok(connect(&self.path)?), Outcome::Ok);
        let done = database
            .and_then(|database| work(&database).inspect(|_| self.database = Some(database)));
        done.map_err(|error| {
            io::Error::other(format!("cannot {doing} {}: {error}", self.path.display()))
        })
    }

    /// Reads from a table. One that was never written gives the default.
    fn read<K: redb::Key + 'static, V: Value + 'static, T: Default>(
        &mut self,
        table: TableDefinition<K, V>,
        work: impl FnOnce(&ReadOnlyTable<K, V>) -> Outcome<T>,
    ) -> io::Result<T> {
        self.with("read", |database| match database.begin_read()?.open_table(table) {
            Err(redb::TableError::TableDoesNotExist(_)) => Ok(T::default()),
            table => work(&table?),
        })
    }

    fn number(&mut self, name: &str) -> io::Result<Option<u64>> {
        self.read(NUMBERS, |table| Ok(table.get(name)?.map(|number| number.value())))
    }

    /// Shows `visit` each sound record of a kind, in the order of their keys.
    fn each<B: Body>(&mut self, mut visit: impl FnMut(u64, B)) -> io::Result<()> {
        let owner = self.owner;
        self.read(B::KIND.table(), |table| {
            for row in table.iter()? {
                let (key, row) = row?;
                unseal(owner, key.value(), row.value())
                    .into_iter()
                    .for_each(|body| visit(key.value(), body));
            }
            Ok(())
        })
    }

    /// The records with these `keys`, with `None` for each that is missing or damaged.
    fn get<B: Body>(&mut self, keys: &[u64]) -> io::Result<Vec<Option<B>>> {
        let owner = self.owner;
        let mut found: Vec<_> = self.read(B::KIND.table(), |table| {
            let get = |&key| Ok(table.get(key)?.and_then(|row| unseal(owner, key, row.value())));
            keys.iter().map(get).collect()
        })?;
        found.resize_with(keys.len(), || None);
        Ok(found)
    }

    fn write(&mut self, work: &dyn Fn(&mut Tables<'_>) -> Outcome<()>) -> io::Result<()> {
        let owner = self.owner;
        let count = self.with("write", |database| transact(database, owner, work))?;
        self.commits.set(count);
        Ok(())
    }

    pub(crate) fn contents(&mut self) -> io::Result<Contents> {
        let mut contents = Contents {
            next_packet: self.number("next_packet")?.unwrap_or(0) as u32,
            damaged: std::mem::take(&mut self.damaged),
            ..Contents::default()
        };
        self.each(|_, age| contents.age = age)?;
        self.each(|id, bundle| contents.bundles.push((id, bundle)))?;
        contents.bundles.sort_by_key(|(_, bundle)| bundle.order);
        let saved = BTreeSet::from_iter(contents.bundles.iter().map(|(id, _)| *id));
        self.each(|id, _: Payload| contents.unsaved.extend((!saved.contains(&id)).then_some(id)))?;
        self.each(|place, message: InboxMessage| {
            let entry =
                InboxEntry { id: message.number(), size: message.size as u64, is_read: false };
            contents.inbox.insert(place, entry);
            contents.next_place = place + 1;
        })?;
        self.each(|place, Receipt { id, is_read }| {
            contents.inbox.entry(place).and_modify(|entry| entry.is_read = is_read);
            contents.delivered.push(id);
            contents.next_place = contents.next_place.max(place + 1);
        })?;
        contents.delivered.sort_unstable();
        Ok(contents)
    }

    pub(crate) fn payload(&mut self, id: u64) -> io::Result<Option<Payload>> {
        Ok(self.get(&[id])?.pop().flatten())
    }

    /// The messages at these `places` of the inbox, with `None` for each that is damaged.
    pub(crate) fn messages(&mut self, places: &[u64]) -> io::Result<Vec<Option<InboxMessage>>> {
        self.get(places)
    }

    pub(crate) fn was_delivered(&mut self, id: u64) -> io::Result<bool> {
        self.read(DELIVERED, |table| Ok(table.get(id)?.is_some()))
    }

    /// Makes all of the `changes`, or none. When it returns, they are on the disk.
    pub(crate) fn commit(&mut self, changes: &[Change]) -> io::Result<()> {
        self.write(&|tables| changes.iter().try_for_each(|change| tables.apply(change)))
    }
}

/// Does `work` in one transaction, and gives the number of commits so far.
fn transact(
    database: &Database,
    owner: NodeId,
    work: &dyn Fn(&mut Tables<'_>) -> Outcome<()>,
) -> Outcome<u64> {
    let transaction = database.begin_write()?;
    let mut tables = Tables::open(&transaction, owner)?;
    work(&mut tables)?;
    let count = tables.count("commits")?;
    drop(tables);
    transaction.commit()?;
    Ok(count)
}
