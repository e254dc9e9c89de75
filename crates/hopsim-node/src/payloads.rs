//! The payloads of the messages that the protocol has, and which of them are on the disk.
//!
//! A protocol sees only a message's id and size. Those that it has saved leave memory.

use std::collections::{HashMap, HashSet};
use std::io;
use std::sync::Arc;

use hopsim_base::NodeId;
use hopsim_proto::driver::DynProtocol;

use crate::store::{Change, Store};

/// The least growth in bytes that makes it worth looking for payloads to drop.
const SLACK: usize = 1 << 20;
const ENTRY_COST: usize = 64;

pub(crate) struct Payloads {
    pub(crate) store: Store,
    /// What is yet to be written. Nothing that depends on it may leave the node before that.
    pub(crate) changes: Vec<Change>,
    in_memory: HashMap<u64, Arc<[u8]>>,
    /// Their cost now, and after the last sweep.
    bytes: [usize; 2],
    /// Those in the store's outbox, and those that the protocol has saved.
    pub(crate) in_outbox: HashSet<u64>,
    pub(crate) saved: HashSet<u64>,
}

impl Payloads {
    pub(crate) fn new(store: Store) -> Self {
        let (changes, in_memory, bytes, in_outbox, saved) = Default::default();
        Self { store, changes, in_memory, bytes, in_outbox, saved }
    }

    pub(crate) fn add(&mut self, id: u64, payload: &[u8]) {
        self.in_memory.entry(id).or_insert_with(|| {
            self.bytes[0] += payload.len() + ENTRY_COST;
            payload.into()
        });
    }

    pub(crate) fn get(&mut self, id: u64) -> io::Result<Arc<[u8]>> {
        match self.in_memory.get(&id) {
            Some(payload) => Ok(Arc::clone(payload)),
            None => self
                .store
                .payload(id)?
                .map(Arc::from)
                .ok_or_else(|| io::Error::other("a message's payload is not in the store")),
        }
    }

    /// The changes that put a new message of this node's on the disk.
    pub(crate) fn outbox_changes(
        id: u64,
        to: Option<NodeId>,
        priority: u8,
        payload: &[u8],
    ) -> [Change; 2] {
        [Change::Payload(id, payload.into()), Change::AddToOutbox(id, to, priority)]
    }

    pub(crate) fn save(&mut self, id: u64, packet: Vec<u8>) {
        let was_in_outbox = self.in_outbox.remove(&id);
        if self.saved.insert(id) && !was_in_outbox {
            self.changes.extend(
                self.in_memory.get(&id).map(|payload| Change::Payload(id, Arc::clone(payload))),
            );
        }
        self.changes.push(Change::Save(id, packet));
        self.changes.extend(was_in_outbox.then_some(Change::RemoveFromOutbox(id)));
    }

    pub(crate) fn unsave(&mut self, id: u64) {
        if self.saved.remove(&id) {
            self.changes.push(Change::Unsave(id));
        }
    }

    pub(crate) fn commit(&mut self) -> io::Result<()> {
        if !self.changes.is_empty() {
            self.store.commit(&self.changes)?;
            self.changes.clear();
        }
        Ok(())
    }

    pub(crate) fn has_grown(&self) -> bool {
        self.bytes[0] > 2 * self.bytes[1] + SLACK
    }

    /// Forgets what the protocol no longer has, and what is safely on the disk.
    pub(crate) fn sweep(&mut self, instances: &dyn DynProtocol) {
        if !self.changes.is_empty() || self.in_memory.is_empty() && self.in_outbox.is_empty() {
            return;
        }
        let mut held = HashSet::new();
        instances.held(&mut |message| _ = held.insert(message.id.0));
        self.changes.extend(
            self.in_outbox.extract_if(|id| !held.contains(id)).map(Change::RemoveFromOutbox),
        );
        self.in_memory.retain(|id, _| held.contains(id) && !self.saved.contains(id));
        self.bytes = [self.in_memory.values().map(|payload| payload.len() + ENTRY_COST).sum(); 2];
    }
}
