//! The payloads of the messages that the protocol has, and which of them are on the disk.
//!
//! A protocol sees only a message's id and size. Those that it has saved leave memory.

use std::collections::{HashMap, HashSet};
use std::io;
use std::sync::Arc;

use hopsim_base::Time;

use crate::clock::StoreAge;
use crate::payload::Payload;
use crate::store::{Change, Store};

/// The least growth in bytes that makes it worth looking for payloads to drop.
const SLACK: usize = 1 << 20;
const ENTRY_COST: usize = 128;

pub(crate) struct Payloads {
    pub(crate) store: Store,
    /// What is yet to be written. Nothing that depends on it may leave the node before that.
    pub(crate) changes: Vec<Change>,
    /// It is written with the next changes, and is no reason to write by itself.
    pub(crate) age: Option<StoreAge>,
    store_origin: Time,
    in_memory: HashMap<u64, Arc<Payload>>,
    /// Their cost now, and after the last sweep.
    bytes: [usize; 2],
    /// Those on the disk that the protocol has not saved, and those that it has.
    pub(crate) unsaved: HashSet<u64>,
    pub(crate) saved: HashSet<u64>,
}

impl Payloads {
    pub(crate) fn new(store: Store, store_origin: Time) -> Self {
        let (changes, in_memory, bytes, unsaved, saved) = Default::default();
        Self { store, changes, age: None, store_origin, in_memory, bytes, unsaved, saved }
    }

    pub(crate) fn add(&mut self, payload: Arc<Payload>) {
        self.bytes[0] += payload.bytes.len() + ENTRY_COST;
        self.in_memory.insert(payload.id, payload);
    }

    /// `None` if it is missing or damaged.
    pub(crate) fn get(&mut self, id: u64) -> io::Result<Option<Arc<Payload>>> {
        match self.in_memory.get(&id) {
            Some(payload) => Ok(Some(Arc::clone(payload))),
            None => Ok(self.store.payload(id)?.map(Arc::new)),
        }
    }

    pub(crate) fn is_on_disk(&self, id: u64) -> bool {
        self.saved.contains(&id) || self.unsaved.contains(&id)
    }

    fn put_on_disk(&mut self, id: u64) {
        if !self.is_on_disk(id) {
            self.changes.extend(self.in_memory.get(&id).cloned().map(Change::Keep));
        }
    }

    /// Keeps a message on the disk for as long as the protocol has it, saved or not.
    pub(crate) fn take_custody(&mut self, id: u64) {
        self.put_on_disk(id);
        self.unsaved.extend((!self.saved.contains(&id)).then_some(id));
    }

    pub(crate) fn save(&mut self, id: u64, packet: Vec<u8>) {
        self.put_on_disk(id);
        self.unsaved.remove(&id);
        self.saved.insert(id);
        self.changes.push(Change::Save(id, self.store_origin, packet));
    }

    pub(crate) fn unsave(&mut self, id: u64) {
        if self.saved.remove(&id) {
            self.changes.push(Change::Forget(id));
        }
    }

    pub(crate) fn commit(&mut self) -> io::Result<()> {
        if !self.changes.is_empty() {
            self.changes.extend(self.age.take().map(Change::Age));
            self.store.commit(&self.changes)?;
            self.changes.clear();
        }
        Ok(())
    }

    pub(crate) fn has_grown(&self) -> bool {
        self.bytes[0] > 2 * self.bytes[1] + SLACK
    }

    pub(crate) fn has_any_to_sweep(&self) -> bool {
        !self.in_memory.is_empty() || !self.unsaved.is_empty()
    }

    /// Forgets what is not among those `held` by the protocol, and what is safely on the disk.
    pub(crate) fn sweep(&mut self, held: &HashSet<u64>) {
        if self.changes.is_empty() {
            self.changes
                .extend(self.unsaved.extract_if(|id| !held.contains(id)).map(Change::Forget));
            self.in_memory.retain(|id, _| held.contains(id) && !self.saved.contains(id));
            let costs = self.in_memory.values().map(|payload| payload.bytes.len() + ENTRY_COST);
            self.bytes = [costs.sum(); 2];
        }
    }
}
