//! What a node keeps on its disk, in one redb file.

use std::fs::DirBuilder;
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use hopsim_base::NodeId;
use redb::{
    Database, DatabaseError, ReadOnlyTable, ReadableDatabase, ReadableTable, ReadableTableMetadata,
    TableDefinition, Value, WriteTransaction,
};

use crate::control::InboxMessage;

const FORMAT: u64 = 1;
const CACHE: usize = 8 << 20;
/// So many ids of delivered messages are kept, by which a second copy is known.
const MAX_DELIVERED: u64 = 1_000_000;

type Blobs = TableDefinition<'static, u64, &'static [u8]>;

const NUMBERS: TableDefinition<&str, u64> = TableDefinition::new("numbers");
/// By message: the payloads of those in the next two tables.
const PAYLOADS: Blobs = TableDefinition::new("payloads");
/// By message: a packet that the protocol has saved, after the number of its saving.
const CARRIED: Blobs = TableDefinition::new("carried");
/// By message: the addressee and the priority of one that the protocol has not saved yet.
const OUTBOX: TableDefinition<u64, (Option<u32>, u8)> = TableDefinition::new("outbox");
/// By its place in the inbox: a message's details as JSON, and its payload.
const INBOX: TableDefinition<u64, (&str, &[u8])> = TableDefinition::new("inbox");
/// The delivered messages, by id and by their place in the inbox.
const DELIVERED: TableDefinition<u64, ()> = TableDefinition::new("delivered");
const DELIVERED_IN_ORDER: TableDefinition<u64, u64> = TableDefinition::new("delivered_in_order");

/// The counters that outlast a restart.
#[derive(Clone, Copy)]
pub(crate) enum Number {
    /// That of the node's next message.
    Message,
    /// One above all that its protocol has used.
    Packet,
    /// The next place in the inbox.
    Place,
}

impl Number {
    fn name(self) -> &'static str {
        ["next_message", "next_packet", "next_place"][self as usize]
    }
}

/// One change to the store.
pub(crate) enum Change {
    Number(Number, u64),
    Payload(u64, std::sync::Arc<[u8]>),
    AddToOutbox(u64, Option<NodeId>, u8),
    RemoveFromOutbox(u64),
    Save(u64, Vec<u8>),
    Unsave(u64),
    Deliver(u64, InboxMessage),
    Collect(u64),
}

/// All that a node needs from its store at a start.
#[derive(Default)]
pub(crate) struct Contents {
    pub(crate) numbers: [Option<u64>; 3],
    /// In the order in which they were first saved.
    pub(crate) carried: Vec<(u64, Vec<u8>)>,
    pub(crate) outbox: Vec<(u64, Option<NodeId>, u8)>,
    /// The place and the size of each message in the inbox.
    pub(crate) inbox: Vec<(u64, u64)>,
    pub(crate) delivered: Vec<u64>,
}

pub(crate) struct Store {
    path: PathBuf,
    /// After a failed write redb must be opened again.
    database: Option<Database>,
}

type Outcome<T> = Result<T, redb::Error>;

fn connect(path: &Path) -> Result<Database, DatabaseError> {
    Database::builder().set_cache_size(CACHE).create(path)
}

impl Store {
    /// Opens the store in `folder`, or makes one for the node `id`.
    pub(crate) fn open(folder: &Path, id: NodeId) -> io::Result<Self> {
        let path = folder.join("store.redb");
        let refusal = |cause: String, fix: &str| {
            io::Error::other(format!("{}: {cause}\n  fix: {fix}", path.display()))
        };
        DirBuilder::new().recursive(true).mode(0o700).create(folder).map_err(|error| {
            refusal(format!("cannot make the folder: {error}"), "check `store`")
        })?;
        let database = connect(&path).map_err(|error| match error {
            DatabaseError::DatabaseAlreadyOpen => refusal(
                "another node is using this store".to_owned(),
                "stop it, or give this one a `store` of its own",
            ),
            error => refusal(
                format!("cannot open the store: {error}"),
                "check the disk and the file's owner, or move the file away to start afresh",
            ),
        })?;
        let mut store = Self { path: path.clone(), database: Some(database) };
        let marks = store.read(NUMBERS, |table| {
            Ok([table.get("format")?, table.get("id")?].map(|mark| mark.map(|mark| mark.value())))
        })?;
        match marks {
            [Some(FORMAT), Some(owner)] if owner == u64::from(id.0) => {}
            [Some(FORMAT), Some(owner)] => {
                return Err(refusal(
                    format!("this is the store of node {owner}"),
                    "give each node a `store` of its own",
                ));
            }
            [Some(format), _] => {
                return Err(refusal(
                    format!("the store has format {format}, and this hopsim reads {FORMAT}"),
                    "upgrade hopsim",
                ));
            }
            [None, _] => store.write(|transaction| {
                let mut numbers = transaction.open_table(NUMBERS)?;
                numbers.insert("format", FORMAT)?;
                Ok(numbers.insert("id", u64::from(id.0)).map(drop)?)
            })?,
        }
        Ok(store)
    }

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

    fn write(&mut self, work: impl FnOnce(&WriteTransaction) -> Outcome<()>) -> io::Result<()> {
        self.with("write", |database| {
            let transaction = database.begin_write()?;
            work(&transaction)?;
            Ok(transaction.commit()?)
        })
    }

    pub(crate) fn contents(&mut self) -> io::Result<Contents> {
        let numbers = self.read(NUMBERS, |table| {
            let get =
                |number: Number| Outcome::Ok(table.get(number.name())?.map(|value| value.value()));
            Ok([get(Number::Message)?, get(Number::Packet)?, get(Number::Place)?])
        })?;
        let mut carried: Vec<(u64, Vec<u8>)> = self.read(CARRIED, |table| {
            table
                .iter()?
                .map(|row| Ok(row.map(|(id, saved)| (id.value(), saved.value().to_vec()))?))
                .collect()
        })?;
        carried.sort_by(|a, b| a.1.cmp(&b.1));
        carried.iter_mut().for_each(|(_, saved)| _ = saved.drain(..saved.len().min(8)));
        let outbox = self.read(OUTBOX, |table| {
            table
                .iter()?
                .map(|row| {
                    Ok(row.map(|(id, entry)| {
                        (id.value(), entry.value().0.map(NodeId), entry.value().1)
                    })?)
                })
                .collect()
        })?;
        let inbox = self.read(INBOX, |table| {
            table
                .iter()?
                .map(|row| {
                    Ok(row
                        .map(|(place, message)| (place.value(), message.value().1.len() as u64))?)
                })
                .collect()
        })?;
        let delivered =
            self.read(DELIVERED, |table| table.iter()?.map(|row| Ok(row?.0.value())).collect())?;
        Ok(Contents { numbers, carried, outbox, inbox, delivered })
    }

    pub(crate) fn payload(&mut self, id: u64) -> io::Result<Option<Vec<u8>>> {
        self.read(PAYLOADS, |table| Ok(table.get(id)?.map(|payload| payload.value().to_vec())))
    }

    pub(crate) fn was_delivered(&mut self, id: u64) -> io::Result<bool> {
        self.read(DELIVERED, |table| Ok(table.get(id)?.is_some()))
    }

    /// The messages of the inbox from the place `first` on, up to about so many `bytes`.
    pub(crate) fn messages(
        &mut self,
        first: u64,
        mut bytes: usize,
    ) -> io::Result<Vec<InboxMessage>> {
        self.read(INBOX, |table| {
            let mut messages = Vec::new();
            for row in table.range(first..)? {
                let (_, row) = row?;
                let (details, payload) = row.value();
                let message = serde_json::from_str(details)
                    .map_err(|error| redb::Error::Corrupted(error.to_string()))?;
                messages.push(InboxMessage { payload: payload.to_vec(), ..message });
                bytes = bytes.saturating_sub(details.len() + payload.len());
                if bytes == 0 {
                    break;
                }
            }
            Ok(messages)
        })
    }

    /// Makes all of the `changes`, or none. When it returns, they are on the disk.
    pub(crate) fn commit(&mut self, changes: &[Change]) -> io::Result<()> {
        self.write(|transaction| {
            let (mut numbers, mut payloads) =
                (transaction.open_table(NUMBERS)?, transaction.open_table(PAYLOADS)?);
            let (mut carried, mut outbox, mut inbox) = (
                transaction.open_table(CARRIED)?,
                transaction.open_table(OUTBOX)?,
                transaction.open_table(INBOX)?,
            );
            let (mut delivered, mut in_order) =
                (transaction.open_table(DELIVERED)?, transaction.open_table(DELIVERED_IN_ORDER)?);
            let mut savings = numbers.get("savings")?.map_or(0, |count| count.value());
            for change in changes {
                match *change {
                    Change::Number(number, value) => _ = numbers.insert(number.name(), value)?,
                    Change::Payload(id, ref payload) => _ = payloads.insert(id, &payload[..])?,
                    Change::AddToOutbox(id, to, priority) => {
                        _ = outbox.insert(id, (to.map(|to| to.0), priority))?
                    }
                    Change::RemoveFromOutbox(id) => _ = outbox.remove(id)?,
                    Change::Save(id, ref packet) => {
                        savings += 1;
                        let first =
                            carried.get(id)?.and_then(|saved| saved.value().first_chunk().copied());
                        carried.insert(
                            id,
                            &[&first.unwrap_or(savings.to_be_bytes())[..], packet].concat()[..],
                        )?;
                    }
                    Change::Unsave(id) => _ = carried.remove(id)?,
                    Change::Deliver(id, ref message) => {
                        inbox.insert(
                            message.place,
                            (
                                &*serde_json::to_string(message).unwrap_or_default(),
                                &message.payload[..],
                            ),
                        )?;
                        delivered.insert(id, ())?;
                        in_order.insert(message.place, id)?;
                    }
                    Change::Collect(place) => _ = inbox.remove(place)?,
                }
            }
            for change in changes {
                if let Change::RemoveFromOutbox(id) | Change::Unsave(id) = *change
                    && carried.get(id)?.is_none()
                    && outbox.get(id)?.is_none()
                {
                    payloads.remove(id)?;
                }
            }
            while in_order.len()? > MAX_DELIVERED
                && let Some((_, id)) = in_order.pop_first()?
            {
                delivered.remove(id.value())?;
            }
            Ok(numbers.insert("savings", savings).map(drop)?)
        })
    }
}
