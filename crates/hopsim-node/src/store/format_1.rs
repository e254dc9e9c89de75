//! Moves what release 0.1.0 stored into today's tables.

use hopsim_base::{NodeId, Time};
use hopsim_proto::{Message, MessageId};
use redb::{ReadableTable, TableDefinition};

use super::Outcome;
use super::record::{Bundle, Receipt};
use super::tables::Tables;
use crate::clock::unix_time;
use crate::control::InboxMessage;
use crate::payload::{Payload, checksum};

/// By message: the payloads of those in the next two tables.
const PAYLOADS: TableDefinition<u64, &[u8]> = TableDefinition::new("payloads");
/// By message: a packet that the protocol has saved, after the number of its saving.
const CARRIED: TableDefinition<u64, &[u8]> = TableDefinition::new("carried");
/// By message: the addressee and the priority of one that the protocol has not saved yet.
const OUTBOX: TableDefinition<u64, (Option<u32>, u8)> = TableDefinition::new("outbox");
/// By place: an unread message's details as JSON, and its payload.
const INBOX: TableDefinition<u64, (&str, &[u8])> = TableDefinition::new("inbox");
/// By place: the id of each message that was ever in the inbox.
const DELIVERED_IN_ORDER: TableDefinition<u64, u64> = TableDefinition::new("delivered_in_order");

pub(super) fn migrate(tables: &mut Tables<'_>) -> Outcome<()> {
    // Its packets have Unix times, and the store's age starts now.
    migrate_held(tables, unix_time())?;
    migrate_inbox(tables)?;
    let old = tables.transaction;
    old.delete_table(PAYLOADS)?;
    old.delete_table(CARRIED)?;
    old.delete_table(OUTBOX)?;
    old.delete_table(INBOX)?;
    Ok(old.delete_table(DELIVERED_IN_ORDER).map(drop)?)
}

fn migrate_held(tables: &mut Tables<'_>, store_origin: Time) -> Outcome<()> {
    let (old, owner) = (tables.transaction, tables.owner);
    let outbox = old.open_table(OUTBOX)?;
    for row in old.open_table(PAYLOADS)?.iter()? {
        let (id, bytes) = row.map(|(id, bytes)| (id.value(), bytes.value().to_vec()))?;
        let message = outbox.get(id)?.map(|entry| {
            let (to, priority) = entry.value();
            let mut message =
                Message::new(MessageId(id), owner, to.map(NodeId), bytes.len() as u32);
            message.priority = priority;
            message
        });
        tables.put(id, &Payload { id, message, checksum: checksum(id, &bytes), bytes })?;
    }
    for row in old.open_table(CARRIED)?.iter()? {
        let (id, saved) = row?;
        if let Some((order, packet)) = saved.value().split_first_chunk() {
            let bundle =
                Bundle { order: u64::from_be_bytes(*order), store_origin, packet: packet.to_vec() };
            tables.put(id.value(), &bundle)?;
        }
    }
    Ok(())
}

fn migrate_inbox(tables: &mut Tables<'_>) -> Outcome<()> {
    let old = tables.transaction;
    let inbox = old.open_table(INBOX)?;
    for row in inbox.iter()? {
        let (place, row) = row?;
        let (details, payload) = row.value();
        let message = serde_json::from_str(details)
            .map_err(|error| redb::Error::Corrupted(error.to_string()))?;
        tables.put(place.value(), &InboxMessage { payload: payload.to_vec(), ..message })?;
    }
    for row in old.open_table(DELIVERED_IN_ORDER)?.iter()? {
        let (place, id) = row.map(|(place, id)| (place.value(), id.value()))?;
        tables.put(place, &Receipt { id, is_read: inbox.get(place)?.is_none() })?;
    }
    Ok(())
}
